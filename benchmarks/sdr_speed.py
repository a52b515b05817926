"""The native joint SDR against Clarabel and SCS, on the same frames and one core.

.venv/bin/python benchmarks/sdr_speed.py [--full]
"""

import argparse
import os
import statistics
import time
from collections.abc import Iterator

# Idle BLAS threads spin, which would add half again to Clarabel's CPU time at 16x16.
os.environ["OPENBLAS_NUM_THREADS"] = "1"

import numpy as np

import turbomimo as tm
from measure import CODE, Frames, duration, figure, machine, print_table, rayleigh, use_cores
from turbomimo.relaxation import Relaxed
from turbomimo.relaxation.reference import Program
from turbomimo.signals.observation import Layout, Observation

TARGETS = {"AVX3": "AVX-512", "AVX2": "AVX2"}
# Antennas, the peer, and the frames that it solves in a short and in a full run.
PEERS = (4, "Clarabel", 8, 32), (16, "Clarabel", 2, 6), (4, "SCS", 0, 8)


def solve_with_peer(peer: str, frames: Frames, count: int) -> tuple[np.ndarray, float]:
    """The f of the first frames, and the solver's own CPU seconds a frame, without cvxpy's."""
    observation = Observation(Layout(CODE, "qpsk", None).signals(*frames.signals()))
    program = Program(peer.lower(), observation.mapper, parity=True, cone=True)
    cpu, wall = time.process_time(), time.perf_counter()
    results = program.solve_frames(observation, np.arange(count, dtype=np.int32), None)
    # The solvers report wall-clock time, which on a busy machine includes other programs'.
    share = (time.process_time() - cpu) / (time.perf_counter() - wall)
    seconds = [share * problem.solver_stats.solve_time for _, _, problem in results]
    return np.array([relaxed for relaxed, _, _ in results]), float(np.mean(seconds))


def solve_natively(frames: Frames) -> tuple[Relaxed, float]:
    """The solution, and the median CPU seconds a frame of five calls."""
    solver, seconds = tm.JointSdr(CODE), []
    for _ in range(5):
        began = time.process_time()
        out = solver.solve(*frames.signals())
        seconds.append(time.process_time() - began)
    return out, statistics.median(seconds) / len(frames.y)


def rows(full: bool) -> Iterator[tuple[str, ...]]:
    targets = [target for target in tm.simd.targets() if target in TARGETS] or [tm.simd.target()]
    for nt, peer, few, many in PEERS:
        count = many if full else few
        if not count:
            continue
        frames = rayleigh(16_384 // nt, 5, nt)
        optima, theirs = solve_with_peer(peer, frames, count)
        for target in targets:
            tm.simd.use(target)
            out, ours = solve_natively(frames)
            squares = np.mean((out.relaxed[:count] - optima) ** 2, axis=1)
            yield (
                f"{nt}x{nt}, {TARGETS.get(target, target)}",
                duration(ours),
                f"{out.iterations.mean():.0f}",
                f"{peer}: {duration(theirs)}",
                f"{figure(theirs / ours)}×",
                f"{np.sqrt(squares.mean()):.4f}, worst frame {np.sqrt(squares.max()):.4f}",
            )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--full", action="store_true", help="more frames for Clarabel, and SCS")
    options = parser.parse_args()
    use_cores(1)
    print(machine())
    header = ["Link", "Ours, a frame", "Iterations", "Peer", "Ratio", "The rms error of f"]
    print_table(header, rows(options.full))


if __name__ == "__main__":
    main()
