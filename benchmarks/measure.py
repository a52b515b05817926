"""What the benchmarks share: frames, timing and tables."""

import os
import platform
import re
import statistics
import subprocess
import sys
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

import numpy as np

import turbomimo as tm

T = TypeVar("T")
Row = tuple[str, str, str, str, str]
CODE = tm.Code.load("regular-256-128")
_FILLER = """
import os, sys
core, parent = map(int, sys.argv[1:])
os.sched_setaffinity(0, [core])
os.sched_setscheduler(0, os.SCHED_IDLE, os.sched_param(0))
while os.getppid() == parent:
    pass
"""


class Frames(NamedTuple):
    words: np.ndarray
    y: np.ndarray
    h: np.ndarray
    noise_var: float
    code: tm.Code = CODE

    def signals(self) -> tuple[np.ndarray, np.ndarray, float]:
        return self.y, self.h, self.noise_var

    def fer(self, codewords: np.ndarray) -> float:
        """Over as many frames as there are codewords."""
        return float((codewords != self.words[: len(codewords)]).any(axis=1).mean())


def random_words(code: tm.Code, count: int) -> np.ndarray:
    return code.encode(np.random.default_rng(0).integers(0, 2, (count, code.k), np.uint8))


def rayleigh(
    count: int,
    snr_db: float,
    nt: int = 4,
    nr: int = 0,
    code: tm.Code = CODE,
    modulation: str = "qpsk",
) -> Frames:
    words = random_words(code, count)
    symbols = tm.Mapper(code, nt, modulation).map(words)
    return Frames(words, *tm.Channel(nt, nr or nt, seed=1).apply(symbols, snr_db), code)


def bpsk(code: tm.Code, count: int, ebn0_db: float) -> tuple[np.ndarray, np.ndarray]:
    """Codewords and their LLRs over AWGN."""
    words, mean = random_words(code, count), 4 * code.rate * 10 ** (ebn0_db / 10)
    noise = np.random.default_rng(1).standard_normal(words.shape)
    return words, (mean * (2.0 * words - 1) + np.sqrt(2 * mean) * noise).astype(np.float32)


def timed(
    work: Callable[[], T], repeats: int = 5, clock: Callable[[], float] = time.perf_counter
) -> tuple[T, float]:
    """The result and the median seconds, by default on the wall clock."""
    seconds = []
    for _ in range(repeats):
        began = clock()
        result = work()
        seconds.append(clock() - began)
    return result, statistics.median(seconds)


def cpu_timed(work: Callable[[], T], repeats: int = 5) -> tuple[T, float]:
    """As `timed`, in this process's CPU time, which other programs disturb far less."""
    return timed(work, repeats, time.process_time)


def use_cores(count: int, _allowed: Sequence[int] = tuple(sorted(os.sched_getaffinity(0)))) -> None:
    """Holds this thread, and the threads and processes that it starts, to so many cores."""
    os.sched_setaffinity(0, _allowed[:count])


@contextmanager
def awake_cores() -> Iterator[None]:
    """Gives each core a loop of the lowest priority, unless LET_CORES_SLEEP is set.

    A virtual core that sleeps is lent to other guests. Threads then wait for the host, and GNU
    Radio's own OFDM receiver, which has the most of them, runs at less than half its speed.
    """
    with ExitStack() as stack:
        for core in () if os.environ.get("LET_CORES_SLEEP") else os.sched_getaffinity(0):
            line = [sys.executable, "-c", _FILLER, str(core), str(os.getpid())]
            stack.callback(stack.enter_context(subprocess.Popen(line)).kill)
        yield


def memory_bytes(field: str) -> int:
    """VmRSS or VmHWM. Unlike getrusage, the peak leaves out the process that started this one."""
    return int(Path("/proc/self/status").read_text().split(f"{field}:")[1].split()[0]) * 1024


def duration(seconds: float) -> str:
    scale, unit = (1, "s") if seconds >= 1 else (1e3, "ms") if seconds >= 1e-3 else (1e6, "µs")
    return f"{figure(seconds * scale)} {unit}"


def figure(value: float) -> str:
    """Three significant digits, without an exponent."""
    return f"{float(f'{value:.3g}'):,g}"


def compare(work: str, ours: float, peer: str, theirs: float, errors: str) -> Row:
    return work, duration(ours), f"{peer}: {duration(theirs)}", f"{figure(theirs / ours)}×", errors


def machine() -> str:
    named = re.search(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text())
    processor = named[1] if named else platform.machine()
    return f"turbomimo {tm.__version__} on {processor}, SIMD target {tm.simd.target()}"


def print_table(header: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
    """Markdown, a row at a time."""
    print("\n| " + " | ".join(header) + " |\n|" + "---|" * len(header), flush=True)
    for row in rows:
        print("| " + " | ".join(map(str, row)) + " |", flush=True)
