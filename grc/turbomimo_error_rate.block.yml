id: turbomimo_error_rate
label: Error Rate
category: '[Turbo MIMO]'
flags: [python]

parameters:
-   id: frame_length
    label: Frame Length
    dtype: int
    default: code.k
-   id: window
    label: Window (Frames)
    dtype: int
    default: '0'
    hide: ${ 'none' if window else 'part' }
-   id: report
    label: Report As
    dtype: string
    default: ''
    hide: ${ 'none' if report else 'part' }
-   id: outputs
    label: Rate Outputs
    dtype: enum
    default: 'False'
    options: ['False', 'True']
    option_labels: ['No', 'Yes']
    hide: part
-   id: batch
    label: Largest Batch
    category: Advanced
    dtype: raw
    default: None
    hide: part

inputs:
-   label: sent
    domain: stream
    dtype: byte
-   label: received
    domain: stream
    dtype: byte

outputs:
-   label: BER
    domain: stream
    dtype: float
    hide: ${ outputs == 'False' }
-   label: FER
    domain: stream
    dtype: float
    optional: true
    hide: ${ outputs == 'False' }

asserts:
- ${ 1 <= frame_length <= 2**24 }
- ${ 0 <= window <= 2**22 }
- ${ batch is None or (isinstance(batch, int) and batch >= 1) }

templates:
    imports: from gnuradio import turbomimo
    make: |-
        turbomimo.error_rate(${frame_length}, window=${window}, report=${report}, batch=${batch})

documentation: |-
    Counts bit and frame errors between two streams of bits, one per byte.

    BER, FER: the error rates after each frame, over the last Window frames or, if that is 0, over all of them.
    Report As: if not empty, the totals are printed under this title when the flowgraph ends.

    In Python, ber(), fer() and counts() give the totals, and reset() clears them.

    Largest Batch bounds the frames per call, and with them the buffers. None picks a fast size. The block never waits for a batch to fill.

file_format: 1
