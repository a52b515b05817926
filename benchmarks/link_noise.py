"""Noise alone into the receiver block: it must give no packet, and its memory must stay flat."""

import argparse
import threading

from gnuradio import blocks, channels, gr
from gnuradio.turbomimo.link import burst_receiver
from measure import memory_bytes


def listen(antennas, samples):
    """The block afterwards, and the process's memory at every tenth of a second."""
    graph, receiver = gr.top_block(), burst_receiver(antennas)
    for antenna in range(antennas):
        graph.connect(
            blocks.null_source(gr.sizeof_gr_complex),
            channels.channel_model(1.0, noise_seed=antenna + 1),
            blocks.head(gr.sizeof_gr_complex, samples),
            (receiver, antenna),
        )
    runner = threading.Thread(target=graph.run, daemon=True)
    runner.start()
    memory = []
    while runner.is_alive():
        memory.append(memory_bytes("VmRSS") / 1e6)
        runner.join(0.1)
    return receiver, memory


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--samples", type=float, default=1e8, help="per antenna")
    options = parser.parse_args()
    for antennas in (2, 4):
        receiver, memory = listen(antennas, int(options.samples))
        quarters = [memory[len(memory) * q // 4 : -(-len(memory) * (q + 1) // 4)] for q in range(4)]
        print(
            f"{antennas} antennas, {options.samples:.0e} samples each: "
            f"{receiver.packets_received()} packets, {receiver.packets_failed()} false bursts; "
            f"peak memory in each quarter {', '.join(f'{max(q):.0f}' for q in quarters)} MB",
            flush=True,
        )


if __name__ == "__main__":
    main()
