"""Flowgraphs beside the library call that they wrap: regular-256-128, QPSK, 4x4, 5 dB.

    python benchmarks/flowgraphs.py [--quick] [--cpu-time]
    python benchmarks/flowgraphs.py --latency [--against PYTHON]

Ratio rows give the flowgraph's throughput over the library's, the median of alternating runs.
"""

import argparse
import multiprocessing
import os
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

import turbomimo as tm
from gnuradio import blocks, gr, turbomimo
from measure import CODE, awake_cores, memory_bytes

ANTENNAS, SNAPSHOTS, SNR_DB = 4, 32, 5
RECORDED_FRAMES = 16_384


class Row(NamedTuple):
    work: str
    value: float
    unit: str
    target: str
    detail: str


class Bench:
    """Times the library and flowgraphs on one recording, which File Sources repeat."""

    def __init__(self, folder: str, seconds: float, clock: Callable[[], float]) -> None:
        self.seconds, self.clock = seconds, clock
        bits = np.random.default_rng(0).integers(0, 2, (RECORDED_FRAMES, CODE.k), np.uint8)
        words = CODE.encode(bits)
        symbols = tm.Mapper(CODE, ANTENNAS).map(words)
        self.signals = y, h, noise_var = tm.Channel(ANTENNAS, ANTENNAS).apply(symbols, SNR_DB)
        streams = {
            "encoder": [bits.ravel()],
            "mapper": [words.ravel()],
            "channel": list(symbols.reshape(-1, ANTENNAS).T),
            "receiver": [
                *y.reshape(-1, ANTENNAS).T,
                h.reshape(-1, ANTENNAS**2),
                np.full(y.size // ANTENNAS, noise_var, np.float32),
            ],
        }
        self.files: dict[str, list[tuple[int, str]]] = {name: [] for name in streams}
        for name, ports in streams.items():
            for index, items in enumerate(ports):
                path = str(Path(folder, f"{name}{index}"))
                np.ascontiguousarray(items).tofile(path)
                self.files[name].append((items[0].nbytes, path))

    def library(self, name: str) -> float:
        """Seconds a frame."""
        receiver = tm.Receiver(CODE, name)
        frames, began = 0, self.clock()
        while (spent := self.clock() - began) < self.seconds:
            frames += len(receiver.receive(*self.signals).ok)
        return spent / frames

    def flowgraph(self, inputs: str, build: Callable[[Any], Any], length: int) -> float:
        """Seconds a frame in the steady state, with `length` items a frame on output 0."""
        top = gr.top_block()
        block = build(top)
        for index, (size, path) in enumerate(self.files[inputs]):
            top.connect(blocks.file_source(size, path, True), (block, index))
        outputs = block.output_signature()
        sinks = [
            blocks.null_sink(outputs.sizeof_stream_item(i)) for i in range(outputs.max_streams())
        ]
        for index in range(outputs.max_streams() if inputs != "receiver" else 1):
            top.connect((block, index), sinks[index])
        top.start()
        _next_batch(block, sinks[0], RECORDED_FRAMES * length)
        first, began = _next_batch(block, sinks[0], 1), self.clock()
        while self.clock() - began < self.seconds:
            time.sleep(0.05)
        last, ended = _next_batch(block, sinks[0], 1), self.clock()
        top.stop()
        top.wait()
        return (ended - began) * length / (last - first)


def _next_batch(block: Any, sink: Any, items: int) -> int:
    """Waits for that many more items, so that timing starts and ends between batches."""
    wanted = sink.nitems_read(0) + items
    while (arrived := sink.nitems_read(0)) < wanted:
        if block.error:
            raise block.error
        time.sleep(0.0005)
    return int(arrived)


def _fused(name: str) -> Callable[[Any], Any]:
    return lambda top: turbomimo.turbo_receiver(CODE, ANTENNAS, ANTENNAS, name)


def _wired(top: Any) -> Any:
    controller = turbomimo.turbo_controller(CODE, ANTENNAS, ANTENNAS)
    detector, decoder = turbomimo.loop_detector(CODE), turbomimo.loop_decoder(CODE)
    top.msg_connect(controller, "detect", detector, "in")
    top.msg_connect(detector, "out", decoder, "in")
    top.msg_connect(decoder, "out", controller, "decoded")
    return controller


@contextmanager
def _cores(count: int) -> Iterator[None]:
    allowed = os.sched_getaffinity(0)
    os.sched_setaffinity(0, sorted(allowed)[:count])  # threads that start later inherit it
    try:
        yield
    finally:
        os.sched_setaffinity(0, allowed)


def throughput_rows(bench: Bench, repeats: int) -> Iterator[Row]:
    """On one core the File Sources and the sink take their time from the block; on two, not."""
    for label, name, build, target in [
        ("Fused block, multi-sdr", "multi-sdr", _fused("multi-sdr"), "80"),
        ("Fused block, cascade", "cascade", _fused("cascade"), "80"),
        ("Wired loop, multi-sdr", "multi-sdr", _wired, "50"),
    ]:
        for count, cores in (1, "one core"), (2, "two cores"):
            with _cores(count):
                pairs = [
                    (bench.library(name), bench.flowgraph("receiver", build, CODE.k))
                    for _ in range(repeats)
                ]
            library, flowgraph = sorted(pairs, key=lambda pair: pair[0] / pair[1])[repeats // 2]
            detail = f"{flowgraph * 1e6:.3g} us a frame against {library * 1e6:.3g}"
            yield Row(f"{label}, {cores}", 100 * library / flowgraph, "%", target, detail)


def transmitter_rows(bench: Bench, repeats: int) -> Iterator[Row]:
    """A block limits a flowgraph if it is slower than the fastest receiver's block."""
    stages = {
        "receiver": (_fused("cascade"), CODE.k),
        "encoder": (lambda top: turbomimo.ldpc_encoder(CODE), CODE.n),
        "mapper": (lambda top: turbomimo.mimo_mapper(CODE, ANTENNAS), SNAPSHOTS),
        "channel": (lambda top: turbomimo.mimo_channel(ANTENNAS, ANTENNAS, SNR_DB), SNAPSHOTS),
    }
    with _cores(1):
        runs = [
            {name: bench.flowgraph(name, *stages[name]) for name in stages} for _ in range(repeats)
        ]
    seconds = {name: statistics.median(run[name] for run in runs) for name in stages}
    receiver = seconds.pop("receiver")
    for name, spent in seconds.items():
        work = f"{name.capitalize()} block against the cascade block, one core"
        yield Row(work, receiver / spent, "x", "1", f"{spent * 1e6:.2g} us a frame")


def _link(top: Any, bits: Any, receiver: Any, snr_db: float) -> None:
    mapper = turbomimo.mimo_mapper(CODE, ANTENNAS)
    channel = turbomimo.mimo_channel(ANTENNAS, ANTENNAS, snr_db)
    top.connect(bits, turbomimo.ldpc_encoder(CODE), mapper)
    for index in range(ANTENNAS):
        top.connect((mapper, index), (channel, index))
    for index in range(ANTENNAS + 2):
        top.connect((channel, index), (receiver, index))


def latency_row(label: str, build: Callable[[Any], Any], frames: int) -> Row:
    """One frame at a time goes by pipe through encoder, mapper, channel and receiver."""
    (source_end, to_link), (from_link, sink_end) = os.pipe(), os.pipe()
    top = gr.top_block()
    receiver = build(top)
    _link(top, blocks.file_descriptor_source(1, source_end), receiver, SNR_DB)
    top.connect(receiver, blocks.file_descriptor_sink(1, sink_end))
    top.start()
    delays = []
    for bits in np.random.default_rng(0).integers(0, 2, (frames, CODE.k), np.uint8):
        began = time.perf_counter()
        os.write(to_link, bits.tobytes())
        os.read(from_link, CODE.k)
        delays.append(time.perf_counter() - began)
    os.close(to_link)
    top.wait()
    os.close(from_link)
    detail = f"median of {frames}; nine in ten under {np.quantile(delays, 0.9) * 1e3:.2g} ms"
    return Row(f"Latency of one frame, {label}", 1e3 * statistics.median(delays), "ms", "", detail)


def latency_rows(frames: int) -> list[Row]:
    forms = ("cascade block", _fused("cascade")), ("wired loop", _wired)
    return [latency_row(label, build, frames) for label, build in forms]


def compare_latency(other_python: str) -> None:
    """Alternates between this installation and another one, such as that of an earlier release."""

    def medians(python: str) -> list[float]:
        printed = subprocess.check_output([python, __file__, "--latency"], text=True)
        return [float(line.split(" ms")[0].split()[-1]) for line in printed.splitlines()]

    runs = [[medians(python) for python in (sys.executable, other_python)] for _ in range(3)]
    for label, ours, theirs in zip(
        ("cascade block", "wired loop"), *np.median(runs, 0), strict=True
    ):
        print(
            f"One frame, {label}: {ours:.2f} ms against {theirs:.2f} ms, {ours / theirs:.2f} times"
        )


def endurance_row(frames: int) -> Row:
    """The whole link with cascade. A lost frame would make every later one wrong."""
    top, head = gr.top_block(), blocks.head(1, frames * CODE.k)
    bits = np.random.default_rng(0).integers(0, 2, 100_003)  # no multiple of a frame
    receiver, probe = _fused("cascade")(top), turbomimo.error_rate(CODE.k)
    top.connect(blocks.vector_source_b(bits.tolist(), True), head, (probe, 0))
    _link(top, head, receiver, SNR_DB)
    top.connect(receiver, (probe, 1))
    began = time.perf_counter()
    top.start()
    while probe.counts().frames < frames // 10 and not probe.detail().done():
        time.sleep(0.05)
    early = memory_bytes("VmHWM") / 1e6
    top.wait()
    detail = (
        f"{early:.0f} MB after a tenth; {frames - probe.counts().frames} frames lost, "
        f"FER {probe.fer():.1e}, {time.perf_counter() - began:.0f} s"
    )
    return Row(
        f"Peak memory over {frames:,} frames",
        memory_bytes("VmHWM") / 1e6,
        "MB",
        "300 at most",
        detail,
    )


def rows(quick: bool = False, clock: Callable[[], float] = time.perf_counter) -> list[Row]:
    """Every flowgraph row of the benchmark."""
    repeats = 1 if quick else 5
    # A process of its own holds only the flowgraph's memory.
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        endurance = pool.submit(endurance_row, 300_000 if quick else 10_000_000).result()
    with tempfile.TemporaryDirectory() as folder:
        bench = Bench(folder, 0.3 if quick else 1.0, clock)
        found = [*throughput_rows(bench, repeats), *transmitter_rows(bench, repeats)]
    return [*found, *latency_rows(100 * repeats), endurance]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--quick", action="store_true", help="short runs, and 300,000 frames")
    parser.add_argument("--cpu-time", action="store_true", help="for a machine that is not idle")
    parser.add_argument("--latency", action="store_true", help="only the delay of one frame")
    parser.add_argument("--against", metavar="PYTHON", help="compare that with another release")
    options = parser.parse_args()
    if options.against:
        return compare_latency(options.against)
    clock = time.process_time if options.cpu_time else time.perf_counter
    with awake_cores():
        measured = latency_rows(200) if options.latency else rows(options.quick, clock)
    for row in measured:
        target = f"target {row.target}" if row.target else ""
        print(f"{row.work:52}{row.value:7.3g} {row.unit:3} {target:19}{row.detail}")


if __name__ == "__main__":
    main()
