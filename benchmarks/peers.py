"""Us and each peer on the same frames and one core, from NumPy arrays in to arrays out.

benchmarks/setup-peers
.venv/bin/python benchmarks/peers.py [--quick] [--only sionna itpp ...]
"""

import argparse
import sys
import tempfile
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

import turbomimo as tm
from measure import (
    CODE,
    Frames,
    Row,
    awake_cores,
    bpsk,
    compare,
    cpu_timed,
    figure,
    machine,
    print_table,
    rayleigh,
    timed,
    use_cores,
)
from peer_detection import itpp, run_sionna, sionna_qam

HERE = Path(__file__).resolve().parent
AFF3CT_MEGABITS = 28  # published, coded, for one server core


def receive(receiver: tm.Receiver, frames: Frames) -> np.ndarray:
    return receiver.receive(*frames.signals()).codewords


def receive_without_early_stop(frames: Frames) -> np.ndarray:
    """Sionna's own work: all 3 x 30 iterations for every frame."""
    detector, decoder = tm.detector("full-list", CODE), tm.Decoder(CODE, 30, early_stop=False)
    step = detector.start(detector.observe(*frames.signals()))
    rows, prior = np.arange(len(frames.y), dtype=np.int32), None
    for _ in range(3):
        decoded = decoder.decode(step(rows, prior))
        prior = decoded.extrinsic
    return decoded.codewords


def sionna(options: argparse.Namespace) -> Iterator[Row]:
    if not options.sionna_python.exists():
        print("Sionna's rows are skipped: run benchmarks/setup-peers first.", file=sys.stderr)
        return
    for nt, detector, peer in (4, "ml", "Sionna max-log ML"), (16, "mmse-pic", "Sionna MMSE-PIC"):
        frames = rayleigh(options.frames // 2, 5, nt)
        their_words, theirs = run_sionna(options.sionna_python, frames, detector)
        their_fer = frames.fer(their_words)
        ours = {"`cascade`": partial(receive, tm.Receiver(CODE))}
        if nt == 4:
            ours["`multi-sdr`"] = partial(receive, tm.Receiver(CODE, "multi-sdr"))
            ours["`full-list`, no early stop"] = receive_without_early_stop
        for label, work in ours.items():
            words, seconds = cpu_timed(partial(work, frames))
            errors = f"FER {frames.fer(words):.4f} against {their_fer:.4f}"
            yield compare(f"{label}, {nt}x{nt}", seconds / len(words), peer, theirs, errors)


def gr_fec(options: argparse.Namespace) -> Iterator[Row]:
    """The peer's time is that of a flowgraph between a vector source and sink, made beforehand."""
    from gnuradio import blocks, fec, gr

    code = CODE.with_gr_fec_order()
    words, llr = bpsk(code, options.frames, 2.5)
    with tempfile.TemporaryDirectory() as folder:
        code.save(path := f"{folder}/code.alist", matrix_only=True)
        try:
            decoder = fec.ldpc_decoder.make(path, 0.5**0.5, 30)
        except TypeError:  # GNU Radio 3.10.8 dropped sigma
            decoder = fec.ldpc_decoder.make(path, 30)
    top, sink = gr.top_block(), blocks.vector_sink_b(1, llr.size)
    top.connect(blocks.vector_source_f(llr.ravel().tolist()), fec.decoder(decoder, 4, 1), sink)
    theirs = cpu_timed(top.run, repeats=1)[1] / len(llr)
    their_bits = np.reshape(sink.data(), (-1, code.k))
    for label, schedule in ("SPA", "flooding"), ("Layered SPA", "layered"):
        ours = tm.Decoder(code, 30, schedule=schedule)
        bits, seconds = cpu_timed(lambda ours=ours: ours.decode(llr).bits)
        fers = [(found != code.extract(words)).any(axis=1).mean() for found in (bits, their_bits)]
        errors = "FER {:.4f} against {:.4f}".format(*fers)
        yield compare(f"{label}, BPSK, Eb/N0 2.5 dB", seconds / len(llr), "gr-fec", theirs, errors)


def min_sum(options: argparse.Namespace) -> Iterator[Row]:
    code = tm.Code.load("wifi-1944-972")
    words, llr = bpsk(code, options.frames // 8, 1.5)
    settings = {"schedule": "layered", "rule": "normalised-min-sum", "early_stop": False}
    decoder = tm.Decoder(code, 50, precision="int16", **settings)
    out, seconds = cpu_timed(lambda: decoder.decode(llr))
    exact = tm.Decoder(code, 50, **settings).decode(llr)
    fers = [(found.codewords != words).any(axis=1).mean() for found in (out, exact)]
    megabits = llr.size / seconds / 1e6
    yield (
        "Layered min-sum, 16-bit, `wifi-1944-972`, 50 iterations, no early stop",
        f"{figure(megabits)} coded Mb/s",
        f"AFF3CT, published: {AFF3CT_MEGABITS} Mb/s",
        f"{figure(megabits / AFF3CT_MEGABITS)}×",
        "FER {:.4f} at 1.5 dB; our float32 has {:.4f}".format(*fers),
    )


def threads(options: argparse.Namespace) -> Iterator[Row]:
    """The last row is one kernel call on each thread: all that the machine's two cores allow."""
    frames = rayleigh(2 * options.frames, 5)
    use_cores(2)

    def race(work: str, count: int, one: Callable[[], Any], two: Callable[[], Any]) -> Row:
        # The fastest of alternating runs, since other guests of a host share its cores.
        with awake_cores():
            runs = [(timed(one, 1)[1], timed(two, 1)[1]) for _ in range(15)]
        slow, fast = np.min(runs, axis=0) / count
        errors = "the same output" if np.array_equal(one(), two()) else "DIFFERENT output"
        return compare(f"{work}, two threads", fast, "one thread", slow, errors)

    for name in "multi-sdr", "cascade":
        one, two = (partial(receive, tm.Receiver(CODE, name, threads=n), frames) for n in (1, 2))
        yield race(f"`{name}`", len(frames.y), one, two)
    decoder, halves = tm.Decoder(CODE, 100), [bpsk(CODE, 4096, -3)[1]] * 2
    with ThreadPoolExecutor(2) as pool:
        one, two = (
            lambda each=each: [out.ok for out in each(decoder.decode, halves)]
            for each in (map, pool.map)
        )
        yield race("Control: SPA alone", 8192, one, two)


def main() -> None:
    groups = {
        "sionna": sionna,
        "sionna-qam": sionna_qam,
        "itpp": itpp,
        "gr-fec": gr_fec,
        "min-sum": min_sum,
        "threads": threads,
    }
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--quick", action="store_true", help="fewer frames")
    parser.add_argument("--only", nargs="+", choices=groups, default=list(groups))
    parser.add_argument(
        "--sionna-python", type=Path, default=HERE.parent / ".venv-peers/bin/python"
    )
    options = parser.parse_args()
    options.frames = 2048 if options.quick else 16_384

    def rows() -> Iterator[Row]:
        for name in options.only:
            use_cores(1)
            yield from groups[name](options)

    print(machine())
    print_table(["Work", "Ours, a frame", "Peer", "Ratio", "Errors"], rows())


if __name__ == "__main__":
    main()
