"""The native joint SDR against Clarabel and SCS, on the same frames and one core.

.venv/bin/python benchmarks/sdr_speed.py [--full]
"""

import argparse
import os
import time
from collections import defaultdict
from collections.abc import Iterator
from functools import partial
from itertools import islice

# Idle BLAS threads spin, which would add half again to Clarabel's CPU time at 16x16.
os.environ["OPENBLAS_NUM_THREADS"] = "1"

import numpy as np

import turbomimo as tm
from measure import (
    CODE,
    Frames,
    cpu_timed,
    duration,
    figure,
    machine,
    print_table,
    rayleigh,
    use_cores,
)
from turbomimo.relaxation.reference import Program
from turbomimo.signals.observation import Layout, Observation

TARGETS = {"AVX3": "AVX-512", "AVX2": "AVX2"}
# Antennas, the peer, and the frames that it solves in a short and in a full run.
PEERS = (4, "Clarabel", 16, 32), (16, "Clarabel", 5, 12), (4, "SCS", 0, 8)


def peer_solutions(peer: str, frames: Frames) -> Iterator[tuple[np.ndarray, float]]:
    """The f of each frame in turn, and the solver's own CPU seconds, without cvxpy's."""
    observation = Observation(Layout(CODE, "qpsk", None).signals(*frames.signals()))
    program = Program(peer.lower(), observation.mapper, parity=True, cone=True)
    for row in np.arange(observation.frames, dtype=np.int32)[:, None]:
        cpu, wall = time.process_time(), time.perf_counter()
        ((relaxed, _, problem),) = program.solve_frames(observation, row, None)
        # The solvers report wall-clock time, which on a busy machine includes other programs'.
        share = (time.process_time() - cpu) / (time.perf_counter() - wall)
        yield relaxed, share * problem.solver_stats.solve_time


def rows(full: bool) -> Iterator[tuple[str, ...]]:
    targets = [target for target in tm.simd.targets() if target in TARGETS] or [tm.simd.target()]
    for nt, peer, few, many in PEERS:
        count = many if full else few
        if not count:
            continue
        frames, solver = rayleigh(16_384 // nt, 5, nt), tm.JointSdr(CODE)
        optima, theirs, ours, outs = [], [], defaultdict(list), {}
        # The solvers take turns, so that a change in the machine's speed meets them all.
        for optimum, seconds in islice(peer_solutions(peer, frames), count):
            optima.append(optimum)
            theirs.append(seconds)
            for target in targets:
                tm.simd.use(target)
                outs[target], seconds = cpu_timed(partial(solver.solve, *frames.signals()), 1)
                ours[target].append(seconds / len(frames.y))
        for target, out in outs.items():
            squares = np.mean((out.relaxed[:count] - optima) ** 2, axis=1)
            yield (
                f"{nt}x{nt}, {TARGETS.get(target, target)}",
                duration(np.mean(ours[target])),
                f"{out.iterations.mean():.0f}",
                f"{peer}: {duration(np.mean(theirs))}",
                f"{figure(np.mean(theirs) / np.mean(ours[target]))}×",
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
