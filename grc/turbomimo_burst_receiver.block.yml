id: turbomimo_burst_receiver
label: MIMO Burst Receiver
category: '[Turbo MIMO]/Link'
flags: [python]

parameters:
-   id: antennas
    label: Antennas
    dtype: int
    default: '2'
-   id: receiver
    label: Receiver
    dtype: enum
    default: cascade
    options: [cascade, multi-sdr, single-sdr, full-list, joint-sdr, disjoint-sdr, joint-box,
        nekuii-list, nekuii-single, zf, mmse, mmse-pic, ep, k-best]
-   id: iterations
    label: Turbo Iterations
    dtype: raw
    default: None
    hide: ${ 'part' if iterations is None else 'none' }
-   id: effort
    label: Effort
    dtype: int
    default: '3'
    hide: ${ 'none' if receiver == 'cascade' else 'all' }
-   id: retries
    label: Retries
    dtype: int
    default: '4'
-   id: code
    label: Private Code
    dtype: raw
    default: None
    hide: ${ 'part' if code is None else 'none' }
-   id: threads
    label: Threads
    category: Advanced
    dtype: int
    default: '2'
    hide: part
-   id: options
    label: Receiver Options
    category: Advanced
    dtype: raw
    default: '{}'
    hide: part

inputs:
-   label: ant
    domain: stream
    dtype: complex
    multiplicity: ${ antennas }

outputs:
-   id: pdus
    domain: message
    optional: true
-   id: failed
    domain: message
    optional: true
-   id: channel
    domain: message
    optional: true

asserts:
- ${ 1 <= antennas <= 16 }
- ${ iterations is None or 1 <= iterations <= 1000 }
- ${ 0 <= effort <= 5 }
- ${ 0 <= retries <= 100 }
- ${ code is None or isinstance(code, (str, turbomimo.Code)) }
- ${ 1 <= threads <= 64 }
- ${ isinstance(options, dict) }

templates:
    imports: from gnuradio import turbomimo
    make: |-
        turbomimo.burst_receiver(
            ${antennas}, '${receiver}', ${iterations}, code=${code}, retries=${retries},
        % if receiver == 'cascade':
            effort=${effort},
        % endif
            threads=${threads}, **${options})

documentation: |-
    Finds and decodes the bursts of a MIMO Burst Transmitter. It learns the timing, the carrier and clock offsets, the channel and the noise from each burst, and the code, modulation and transmit antennas from its header.

    ant: the samples of each receive antenna, aligned in time and from one oscillator.
    pdus: the packets that passed their CRC. The metadata has snr_db, frequency_offset (in subcarriers), clock_offset_ppm, iterations, retries, sequence and more.
    failed: an empty PDU for every other burst, with the reason as `failure`.
    channel: each burst's estimated response, as receive x transmit x 52 complex values.

    Effort (0 to 5) bounds cascade's work on a hard codeword.
    Retries: the most times that a failed packet's channel is estimated again, from the decoder's soft symbols.
    Private Code: the transmitter's code, needed only if it is not an 802.11n, CCSDS or built-in regular code.
    Receiver Options: further options of the chosen receiver, such as {'decoder_iterations': 20}.

    packets_received() and packets_failed() give counts, for a Function Probe.

file_format: 1
