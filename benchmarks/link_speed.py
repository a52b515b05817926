"""The sample rate that the link sustains with back-to-back bursts of 1,500 bytes, 2x2 QPSK.

Every burst has its own multipath and offsets. The peer is GNU Radio's ofdm_rx, which has one
antenna, QPSK and no code, on a clean signal.
"""

import argparse
import time
from functools import partial

import numpy as np

from gnuradio import blocks, digital, gr, pdu
from gnuradio.turbomimo.link import burst_receiver, burst_transmitter
from link_air import multipath, noise_voltage, propagate, unit_noise
from measure import awake_cores, machine, print_table
from turbomimo.link import BackgroundReceiver, BurstReceiver, BurstTransmitter

ANTENNAS, BYTES, BURSTS = 2, 1500, 200
LENGTHS = (1500, 8000, 65535)
SNR_DB = 8.3  # 3 dB or more above a packet error rate of 1e-2


def recording(snr_db, count=BURSTS):
    rng, transmitter = np.random.default_rng(0), BurstTransmitter(ANTENNAS)
    bursts = [
        propagate(
            transmitter.transmit(rng.bytes(BYTES)),
            multipath(rng, ANTENNAS, ANTENNAS),
            rng.uniform(-0.4, 0.4),
            20,
        )[:, : transmitter.burst_length(BYTES)]
        for _ in range(count)
    ]
    stream = np.hstack(bursts)
    return stream + noise_voltage(snr_db, transmitter) * unit_noise(ANTENNAS, stream.shape[1], 0)


def timed(action):
    wall, processor = time.perf_counter(), time.process_time()
    action()
    return time.perf_counter() - wall, time.process_time() - processor


def replay(graph, stream, repeats, block):
    for port, row in enumerate(stream):
        source = blocks.vector_source_c(row.tolist(), True)
        head = blocks.head(gr.sizeof_gr_complex, repeats * len(row))
        graph.connect(source, head, (block, port))


def receiver_block(stream, repeats):
    graph, receiver = gr.top_block(), burst_receiver(ANTENNAS)
    replay(graph, stream, repeats, receiver)
    return timed(graph.run), repeats * stream.shape[1], receiver.packets_received()


def library(stream, repeats):
    delivered = []

    def run():
        with BackgroundReceiver(BurstReceiver(ANTENNAS), lambda p: delivered.append(p.ok)) as link:
            for chunk in np.array_split(stream, stream.shape[1] >> 16, axis=1) * repeats:
                link.feed(chunk)
            link.finish()

    return timed(run), repeats * stream.shape[1], sum(delivered)


def cost_by_length(length):
    """CPU seconds for each sample, which stay level if time is linear in a packet's length."""
    rng = np.random.default_rng(0)
    burst = BurstTransmitter(ANTENNAS).transmit(rng.bytes(length))
    stream = np.tile(burst, 4 * max(LENGTHS) // length)
    stream += 0.05 * rng.standard_normal((ANTENNAS, 2 * stream.shape[1]), np.float32).view("c8")
    receiver, chunks = BurstReceiver(ANTENNAS), np.array_split(stream, stream.shape[1] >> 13, 1)
    return timed(lambda: list(map(receiver.push, chunks)))[1] / stream.shape[1]


def transmitter_block(count):
    graph, transmitter = gr.top_block(), burst_transmitter(ANTENNAS)
    samples = count * transmitter.link.burst_length(BYTES)
    for port in range(ANTENNAS):
        graph.connect((transmitter, port), blocks.null_sink(gr.sizeof_gr_complex))
    packets = pdu.tagged_stream_to_pdu(gr.types.byte_t, "length")
    cut = blocks.stream_to_tagged_stream(1, 1, BYTES, "length")
    graph.connect(blocks.null_source(1), blocks.head(1, count * BYTES), cut, packets)
    graph.msg_connect(packets, "pdus", transmitter, "pdus")
    return timed(graph.run), samples, transmitter.packets_sent()


def peer(repeats):
    data = np.random.default_rng(0).integers(0, 256, BYTES * BURSTS).tolist()
    graph, samples, received = gr.top_block(), blocks.vector_sink_c(), blocks.vector_sink_b()
    packets = blocks.stream_to_tagged_stream(1, 1, 500, "packet_length")
    graph.connect(blocks.vector_source_b(data), packets, digital.ofdm_tx(bps_payload=2), samples)
    graph.run()
    stream = np.array([samples.data()])
    graph, receiver = gr.top_block(), digital.ofdm_rx(bps_payload=2)
    replay(graph, stream, repeats, receiver)
    graph.connect(receiver, received)
    return timed(graph.run), repeats * stream.shape[1], len(received.data()) // BYTES


def compare(works, rounds):
    """Prints the medians of some rounds, in each of which the peer, the first, runs with the rest.

    `works` gives each name a function and the packets that it should count.
    """
    with awake_cores():
        runs = [[work() for work, _ in works.values()] for _ in range(rounds)]
    costs = np.array([[np.divide(times, samples) for times, samples, _ in run] for run in runs])
    rates, processor = 1e-6 / costs[..., 0], 1e9 * costs[..., 1]
    rows = (
        (
            name,
            f"{np.median(rate):.1f} ({rate.min():.1f} to {rate.max():.1f})",
            f"{np.median(rate / rates[:, 0]):.1f}",
            f"{np.median(processor[:, index]):.0f}",
            "" if sent is None else f"{min(run[index][2] for run in runs)} of {sent}",
        )
        for index, ((name, (_, sent)), rate) in enumerate(zip(works.items(), rates.T, strict=True))
    )
    print(machine())
    print_table(["Work", "MS/s", "To the peer", "CPU ns/sample", "Packets"], rows)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--snr", type=float, default=SNR_DB, help="in dB")
    parser.add_argument("--repeats", type=int, default=20, help=f"of {BURSTS} bursts")
    parser.add_argument("--rounds", type=int, default=5)
    options = parser.parse_args()
    stream, sent = recording(options.snr), options.repeats * BURSTS
    repeats = options.repeats
    works = {
        "digital.ofdm_rx": (partial(peer, max(repeats // 4, 1)), None),
        "burst_receiver": (partial(receiver_block, stream, repeats), sent),
        "the same, idle": (partial(receiver_block, unit_noise(*stream.shape, 1), 2 * repeats), 0),
        "BackgroundReceiver": (partial(library, stream, repeats), sent),
        "burst_transmitter": (partial(transmitter_block, sent), sent),
    }
    compare(works, options.rounds)
    costs = (f"{length} bytes {1e9 * cost_by_length(length):.0f}" for length in LENGTHS)
    print("CPU ns/sample of BurstReceiver, fed 8,192 samples at a time:", ", ".join(costs))


if __name__ == "__main__":
    main()
