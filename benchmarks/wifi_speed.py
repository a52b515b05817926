"""The sample rate that the Wi-Fi receiver sustains, on 1,500-byte frames and on an idle channel.

Frames are 16 samples apart, each with its own multipath, 6 dB above the SNR that loses a tenth of
them. The peer is GNU Radio's ofdm_rx, which has one antenna, QPSK and no code, on a clean signal.
"""

import argparse
from functools import partial

import numpy as np

from gnuradio import blocks, gr, turbomimo
from link_speed import compare, peer, replay, timed
from turbomimo import simd
from turbomimo.ofdm import BackgroundReceiver
from turbomimo.wifi import WifiReceiver, WifiTransmitter
from wifi_errors import on_air

FRAMES = 200
# The MCS, whether the code is LDPC, the SNR in dB, and the bytes in a frame.
TRAFFIC = {"2x2 MCS 12, LDPC": (12, True, 22.5, 1500), "1x1 MCS 7, BCC": (7, False, 34, 1500)}
HARDER = {
    "4x4 MCS 28, LDPC": (28, True, 21.1, 1500),
    "2x2 MCS 12, 4 dB weaker": (12, True, 18.5, 1500),
    "2x2 MCS 12, 200 bytes": (12, True, 22.5, 200),
}


def streams(traffic):
    """Each case's name, samples and number of frames."""
    for name, (mcs, ldpc, snr_db, length) in traffic.items():
        transmitter = WifiTransmitter("ht", mcs, ldpc=ldpc)
        yield name, on_air(transmitter, FRAMES, snr_db, length=length, gap=16)[1], FRAMES
    noise = np.random.default_rng(0).standard_normal((2, 1 << 21), np.float32)
    yield "idle, two antennas", noise.view(np.complex64), 0


def block(stream, repeats):
    graph, receiver = gr.top_block(), turbomimo.wifi_receiver(len(stream))
    replay(graph, stream, repeats, receiver)
    return timed(graph.run), repeats * stream.shape[1], receiver.packets_received()


def sources_alone(stream, repeats):
    graph = gr.top_block()
    replay(graph, stream, repeats, blocks.null_sink(gr.sizeof_gr_complex))
    return timed(graph.run), repeats * stream.shape[1], 0


def library(stream, repeats):
    receiver = WifiReceiver(len(stream))

    def run():
        with BackgroundReceiver(receiver, lambda frame: None) as background:
            for chunk in np.array_split(stream, stream.shape[1] >> 16, axis=1) * repeats:
                background.feed(chunk)
            background.finish()

    return timed(run), repeats * stream.shape[1], receiver.counts["good"]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--repeats", type=int, default=20, help=f"of {FRAMES} frames")
    parser.add_argument("--rounds", type=int, default=5)
    parser.add_argument("--simd", choices=simd.targets(), default=simd.target())
    parser.add_argument("--harder", action="store_true", help="more streams, noise or frames")
    options = parser.parse_args()
    simd.use(options.simd)
    works = {"digital.ofdm_rx": (partial(peer, max(options.repeats // 4, 1)), None)}
    for name, stream, frames in streams(HARDER if options.harder else TRAFFIC):
        repeats = options.repeats * (1 if frames else 5)
        for way in [block, library] + [sources_alone] * (not frames):
            works[f"{name}: {way.__name__}"] = partial(way, stream, repeats), repeats * frames
    compare(works, options.rounds)


if __name__ == "__main__":
    main()
