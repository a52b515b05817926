id: turbomimo_soft_detector
label: Soft Detector
category: '[Turbo MIMO]'
flags: [python]

parameters:
-   id: code
    label: Code
    dtype: raw
    default: code
-   id: ports
    label: Ports
    dtype: enum
    default: stream
    options: [stream, loop]
    option_labels: [Streams, Turbo loop]
-   id: nt
    label: TX Antennas
    dtype: int
    default: '4'
    hide: ${ 'none' if ports == 'stream' else 'all' }
-   id: nr
    label: RX Antennas
    dtype: int
    default: '4'
    hide: ${ 'none' if ports == 'stream' else 'all' }
-   id: modulation
    label: Modulation
    dtype: enum
    default: qpsk
    options: [bpsk, qpsk, 16qam, 64qam]
    option_labels: [BPSK, QPSK, 16-QAM, 64-QAM]
-   id: interleaver
    label: Interleaver Seed
    dtype: raw
    default: None
    hide: ${ 'part' if interleaver is None else 'none' }
-   id: detector
    label: Detector
    dtype: enum
    default: multi-sdr
    options: [multi-sdr, single-sdr, full-list, joint-sdr, disjoint-sdr, joint-box, nekuii-list,
        nekuii-single, zf, mmse, mmse-pic, ep, k-best]
    option_attributes:
        takes:
        - clip radius solver_iterations
        - clip radius solver_iterations first
        - clip exact
        - symbols trials solver_iterations
        - symbols trials solver_iterations
        - ''
        - clip trials enriched solver_iterations
        - clip trials enriched solver_iterations
        - clip
        - clip
        - clip
        - clip refinements damping
        - clip survivors
-   id: radius
    label: List Radius
    dtype: int
    default: '2'
    hide: ${ 'none' if 'radius' in detector.takes.split() else 'all' }
-   id: clip
    label: LLR Clip
    dtype: raw
    default: None
    hide: ${ 'part' if 'clip' in detector.takes.split() else 'all' }
-   id: first
    label: First Detector
    dtype: enum
    default: "'multi-sdr'"
    options: ["'multi-sdr'", "'single-sdr'", "'full-list'", "'joint-sdr'", "'disjoint-sdr'",
        "'joint-box'", "'nekuii-list'", "'nekuii-single'", "'zf'", "'mmse'", "'mmse-pic'", "'ep'",
        "'k-best'"]
    option_labels: [multi-sdr, single-sdr, full-list, joint-sdr, disjoint-sdr, joint-box,
        nekuii-list, nekuii-single, zf, mmse, mmse-pic, ep, k-best]
    hide: ${ 'none' if 'first' in detector.takes.split() else 'all' }
-   id: symbols
    label: Symbols
    dtype: enum
    default: "'last-column'"
    options: ["'last-column'", "'rank-1'", "'randomisation'"]
    option_labels: [Last column, Rank-1, Randomisation]
    hide: ${ 'none' if 'symbols' in detector.takes.split() else 'all' }
-   id: trials
    label: Randomisations
    dtype: int
    default: '25'
    hide: ${ 'part' if 'trials' in detector.takes.split() else 'all' }
-   id: enriched
    label: Enriched
    dtype: int
    default: '5'
    hide: ${ 'part' if 'enriched' in detector.takes.split() else 'all' }
-   id: solver_iterations
    label: Solver Iterations
    dtype: raw
    default: None
    hide: ${ 'part' if 'solver_iterations' in detector.takes.split() else 'all' }
-   id: exact
    label: Exact Sum
    dtype: enum
    default: 'False'
    options: ['False', 'True']
    option_labels: ['No', 'Yes']
    hide: ${ 'part' if 'exact' in detector.takes.split() else 'all' }
-   id: refinements
    label: Refinements
    dtype: raw
    default: None
    hide: ${ 'part' if 'refinements' in detector.takes.split() else 'all' }
-   id: damping
    label: Damping
    dtype: raw
    default: None
    hide: ${ 'part' if 'damping' in detector.takes.split() else 'all' }
-   id: survivors
    label: Survivors
    dtype: int
    default: '16'
    hide: ${ 'none' if 'survivors' in detector.takes.split() else 'all' }
-   id: batch
    label: Largest Batch
    category: Advanced
    dtype: raw
    default: None
    hide: ${ 'part' if ports == 'stream' else 'all' }

inputs:
-   label: rx
    domain: stream
    dtype: complex
    multiplicity: ${ nr }
    hide: ${ ports != 'stream' }
-   label: H
    domain: stream
    dtype: complex
    vlen: ${ nr * nt }
    hide: ${ ports != 'stream' }
-   label: noise
    domain: stream
    dtype: float
    hide: ${ ports != 'stream' }
-   id: in
    domain: message
    hide: ${ ports != 'loop' }

outputs:
-   label: LLR
    domain: stream
    dtype: float
    hide: ${ ports != 'stream' }
-   id: out
    domain: message
    hide: ${ ports != 'loop' }

asserts:
- ${ isinstance(code, turbomimo.Code) }
- ${ 1 <= nt <= 64 }
- ${ 1 <= nr <= 64 }
- ${ interleaver is None or (isinstance(interleaver, int) and interleaver >= 0) }
- ${ radius >= 1 }
- ${ clip is None or clip > 0 }
- ${ 1 <= trials <= 1000 }
- ${ enriched >= 0 }
- ${ solver_iterations is None or solver_iterations >= 1 }
- ${ refinements is None or 0 <= refinements <= 1000 }
- ${ damping is None or 0 <= damping <= 1 }
- ${ 1 <= survivors <= 1024 }
- ${ batch is None or (isinstance(batch, int) and batch >= 1) }

templates:
    imports: from gnuradio import turbomimo
    make: |-
        % if ports == 'loop':
        turbomimo.loop_detector(
            ${code}, '${detector}',
        % else:
        turbomimo.soft_detector(
            ${code}, ${nt}, ${nr}, '${detector}', batch=${batch},
        % endif
        % for option in detector.takes.split():
        % if context[option] != 'None':
            ${option}=${context[option]},
        % endif
        % endfor
            modulation='${modulation}', interleaver=${interleaver})

documentation: |-
    A MIMO detector with soft output. Code, antennas, modulation and interleaver must be those of the transmitter. multi-sdr is the joint SDR soft detector of Wang and Ding. SDR here means semidefinite relaxation.

    With Ports = Streams it makes one pass:
    rx: the signal of each receive antenna.
    H: the channel matrix of each snapshot, as a vector of RX x TX values, row by row.
    noise: the complex noise variance per receive antenna, for each snapshot.
    LLR: log P(1)/P(0) for each coded bit, for the LDPC Decoder or a gr-fec decoder.

    With Ports = Turbo loop, `in` comes from the Turbo Controller and `out` goes to the LDPC Decoder.

    An option that is None or Default takes the value that suits the chosen method.

    Largest Batch bounds the frames per call, and with them the buffers. None picks a fast size. The block never waits for a batch to fill.

file_format: 1
