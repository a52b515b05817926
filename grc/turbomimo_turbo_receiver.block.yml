id: turbomimo_turbo_receiver
label: Turbo Receiver
category: '[Turbo MIMO]'
flags: [python]

parameters:
-   id: code
    label: Code
    dtype: raw
    default: code
-   id: nt
    label: TX Antennas
    dtype: int
    default: '4'
-   id: nr
    label: RX Antennas
    dtype: int
    default: '4'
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
-   id: receiver
    label: Receiver
    dtype: enum
    default: cascade
    options: [cascade, multi-sdr, single-sdr, full-list, joint-sdr, disjoint-sdr, joint-box,
        nekuii-list, nekuii-single, zf, mmse, mmse-pic, ep, k-best]
    option_attributes:
        takes:
        - iterations effort
        - iterations decoder decoder_iterations schedule scale offset precision early_stop carry
            clip radius solver_iterations
        - iterations decoder decoder_iterations schedule scale offset precision early_stop carry
            clip radius solver_iterations first
        - iterations decoder decoder_iterations schedule scale offset precision early_stop carry
            clip exact
        - iterations decoder decoder_iterations schedule scale offset precision early_stop carry
            symbols trials solver_iterations
        - iterations decoder decoder_iterations schedule scale offset precision early_stop carry
            symbols trials solver_iterations
        - iterations decoder decoder_iterations schedule scale offset precision early_stop carry
        - iterations decoder decoder_iterations schedule scale offset precision early_stop carry
            clip trials enriched solver_iterations
        - iterations decoder decoder_iterations schedule scale offset precision early_stop carry
            clip trials enriched solver_iterations
        - iterations decoder decoder_iterations schedule scale offset precision early_stop carry
            clip
        - iterations decoder decoder_iterations schedule scale offset precision early_stop carry
            clip
        - iterations decoder decoder_iterations schedule scale offset precision early_stop carry
            clip
        - iterations decoder decoder_iterations schedule scale offset precision early_stop carry
            clip refinements damping
        - iterations decoder decoder_iterations schedule scale offset precision early_stop carry
            clip survivors
-   id: iterations
    label: Turbo Iterations
    dtype: raw
    default: None
    hide: ${ 'part' if iterations is None else 'none' }
-   id: effort
    label: Effort
    dtype: int
    default: '3'
    hide: ${ 'none' if 'effort' in receiver.takes.split() else 'all' }
-   id: radius
    label: List Radius
    dtype: int
    default: '2'
    hide: ${ 'none' if 'radius' in receiver.takes.split() else 'all' }
-   id: clip
    label: LLR Clip
    dtype: raw
    default: None
    hide: ${ 'part' if 'clip' in receiver.takes.split() else 'all' }
-   id: first
    label: First Detector
    dtype: enum
    default: "'multi-sdr'"
    options: ["'multi-sdr'", "'single-sdr'", "'full-list'", "'joint-sdr'", "'disjoint-sdr'",
        "'joint-box'", "'nekuii-list'", "'nekuii-single'", "'zf'", "'mmse'", "'mmse-pic'", "'ep'",
        "'k-best'"]
    option_labels: [multi-sdr, single-sdr, full-list, joint-sdr, disjoint-sdr, joint-box,
        nekuii-list, nekuii-single, zf, mmse, mmse-pic, ep, k-best]
    hide: ${ 'none' if 'first' in receiver.takes.split() else 'all' }
-   id: symbols
    label: Symbols
    dtype: enum
    default: "'last-column'"
    options: ["'last-column'", "'rank-1'", "'randomisation'"]
    option_labels: [Last column, Rank-1, Randomisation]
    hide: ${ 'none' if 'symbols' in receiver.takes.split() else 'all' }
-   id: trials
    label: Randomisations
    dtype: int
    default: '25'
    hide: ${ 'part' if 'trials' in receiver.takes.split() else 'all' }
-   id: enriched
    label: Enriched
    dtype: int
    default: '5'
    hide: ${ 'part' if 'enriched' in receiver.takes.split() else 'all' }
-   id: solver_iterations
    label: Solver Iterations
    dtype: raw
    default: None
    hide: ${ 'part' if 'solver_iterations' in receiver.takes.split() else 'all' }
-   id: exact
    label: Exact Sum
    dtype: enum
    default: 'False'
    options: ['False', 'True']
    option_labels: ['No', 'Yes']
    hide: ${ 'part' if 'exact' in receiver.takes.split() else 'all' }
-   id: refinements
    label: Refinements
    dtype: raw
    default: None
    hide: ${ 'part' if 'refinements' in receiver.takes.split() else 'all' }
-   id: damping
    label: Damping
    dtype: raw
    default: None
    hide: ${ 'part' if 'damping' in receiver.takes.split() else 'all' }
-   id: survivors
    label: Survivors
    dtype: int
    default: '16'
    hide: ${ 'none' if 'survivors' in receiver.takes.split() else 'all' }
-   id: decoder
    label: Decoder
    category: Decoder
    dtype: enum
    default: None
    options: [None, "'spa'", "'normalised-min-sum'", "'offset-min-sum'", "'bit-flip'", "'hard'"]
    option_labels: [Default, SPA, Normalised min-sum, Offset min-sum, Bit flipping, Hard decision]
    hide: ${ 'part' if 'decoder' in receiver.takes.split() else 'all' }
-   id: decoder_iterations
    label: Decoder Iterations
    category: Decoder
    dtype: raw
    default: None
    hide: ${ 'part' if 'decoder_iterations' in receiver.takes.split() else 'all' }
-   id: schedule
    label: Schedule
    category: Decoder
    dtype: enum
    default: None
    options: [None, "'flooding'", "'layered'"]
    option_labels: [Default, Flooding, Layered]
    hide: ${ 'part' if 'schedule' in receiver.takes.split() else 'all' }
-   id: scale
    label: Min-Sum Scale
    category: Decoder
    dtype: raw
    default: None
    hide: ${ 'part' if 'scale' in receiver.takes.split() else 'all' }
-   id: offset
    label: Min-Sum Offset
    category: Decoder
    dtype: raw
    default: None
    hide: ${ 'part' if 'offset' in receiver.takes.split() else 'all' }
-   id: precision
    label: Precision
    category: Decoder
    dtype: enum
    default: None
    options: [None, "'float32'", "'int16'"]
    option_labels: [Default, 32-bit float, 16-bit integer]
    hide: ${ 'part' if 'precision' in receiver.takes.split() else 'all' }
-   id: early_stop
    label: Early Stop
    category: Decoder
    dtype: enum
    default: None
    options: [None, 'False', 'True']
    option_labels: [Default, 'No', 'Yes']
    hide: ${ 'part' if 'early_stop' in receiver.takes.split() else 'all' }
-   id: carry
    label: Carry State
    category: Decoder
    dtype: enum
    default: None
    options: [None, 'False', 'True']
    option_labels: [Default, 'No', 'Yes']
    hide: ${ 'part' if 'carry' in receiver.takes.split() else 'all' }
-   id: threads
    label: Threads
    category: Advanced
    dtype: int
    default: '1'
    hide: part
-   id: batch
    label: Largest Batch
    category: Advanced
    dtype: raw
    default: None
    hide: part

inputs:
-   label: rx
    domain: stream
    dtype: complex
    multiplicity: ${ nr }
-   label: H
    domain: stream
    dtype: complex
    vlen: ${ nr * nt }
-   label: noise
    domain: stream
    dtype: float

outputs:
-   label: bits
    domain: stream
    dtype: byte

asserts:
- ${ isinstance(code, turbomimo.Code) }
- ${ 1 <= nt <= 64 }
- ${ 1 <= nr <= 64 }
- ${ interleaver is None or (isinstance(interleaver, int) and interleaver >= 0) }
- ${ iterations is None or 1 <= iterations <= 1000 }
- ${ 0 <= effort <= 5 }
- ${ radius >= 1 }
- ${ clip is None or clip > 0 }
- ${ 1 <= trials <= 1000 }
- ${ enriched >= 0 }
- ${ solver_iterations is None or solver_iterations >= 1 }
- ${ refinements is None or 0 <= refinements <= 1000 }
- ${ damping is None or 0 <= damping <= 1 }
- ${ 1 <= survivors <= 1024 }
- ${ decoder_iterations is None or decoder_iterations >= 1 }
- ${ scale is None or 0.01 <= scale <= 1 }
- ${ offset is None or 0 <= offset <= 16 }
- ${ 'int16' not in precision or 'min-sum' in decoder }
- ${ not ('symbols' in receiver.takes and 'random' in symbols) or decoder in ("'bit-flip'", "'hard'") }
- ${ threads >= 1 }
- ${ batch is None or (isinstance(batch, int) and batch >= 1) }

templates:
    imports: from gnuradio import turbomimo
    make: |-
        turbomimo.turbo_receiver(
            ${code}, ${nt}, ${nr}, '${receiver}',
        % for option in receiver.takes.split():
        % if context[option] != 'None':
            ${option}=${context[option]},
        % endif
        % endfor
            modulation='${modulation}', interleaver=${interleaver}, threads=${threads}, batch=${batch})

documentation: |-
    Detector, decoder and turbo loop in one block. Code, antennas, modulation and interleaver must be those of the transmitter.

    rx: the signal of each receive antenna.
    H: the channel matrix of each snapshot, as a vector of RX x TX values, row by row.
    noise: the complex noise variance per receive antenna, for each snapshot.
    bits: code.k information bits a frame. The first bit of each frame has the tag `decoded`, a dictionary of ok, status and iterations. The status is converged, rescued (found by cascade's search) or failed.

    cascade has the lowest error rate, and Effort (0 to 5) bounds its work on a hard frame. multi-sdr is the joint SDR turbo receiver of Wang and Ding. SDR here means semidefinite relaxation.
    An option that is None or Default takes the value that suits the chosen method. Randomisation needs the decoder Bit flipping or Hard decision.

    Largest Batch bounds the frames per call, and with them the buffers. None picks a fast size. The block never waits for a batch to fill.

file_format: 1
