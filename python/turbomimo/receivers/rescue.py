"""The search for frames that the turbo loop leaves undecoded.

One attempt restarts the turbo loop with a little noise on its LLRs, and runs ordered-statistics
decoding on the sum of its posteriors. Many shallow attempts find more than a few deep ones. The
joint SDR's solution gives one more order of reliability, whose errors differ from the loop's.
"""

from dataclasses import dataclass

import numpy as np

from turbomimo import arguments
from turbomimo.arguments import Flags, Floats, Indices
from turbomimo.codes import Code
from turbomimo.decoders import Decoder
from turbomimo.detectors import Step
from turbomimo.detectors.base import Clipped
from turbomimo.observation import Layout, Observation
from turbomimo.receivers import evidence
from turbomimo.receivers.loop import TurboLoop
from turbomimo.receivers.search import Search, Standings
from turbomimo.relaxation.admm import Admm


@dataclass(frozen=True)
class Plan:
    attempts: int
    depth: float = 4.0  # of each search; see include/turbomimo/search.h
    shortlist: int = 16
    noise: float = 0.6  # the standard deviation of what a restart adds to each LLR
    turns: int = 4  # turbo iterations of a restart
    sdr: bool = True


EFFORTS = (
    Plan(0),
    Plan(1, sdr=False),
    Plan(8),
    Plan(48),
    Plan(192, depth=4.5, shortlist=32),
    Plan(768, depth=5, shortlist=48),
)

# A codeword is trusted if it leads the next best, and beats random codewords, by so many nats.
_MARGIN = 9
_LOG_ODDS = 4
# With less than this share of k bits of information, a frame is past any search.
_HOPELESS = 0.75
_LLRS_AT_ONCE = 2**18


class Rescue:
    def __init__(self, layout: Layout, plan: Plan) -> None:
        self._code = code = layout.code
        self._plan = plan
        self.attempts = _affordable_attempts(code, plan)
        self._decoder = Decoder(code, 3, schedule="layered")
        self._search = Search(code, plan.depth, plan.shortlist)
        self._admm = Admm.for_receiver(layout.modulation, 64, signs_only=True)

    def run(
        self, observation: Observation, detector: Clipped, rows: Indices, llr: Floats
    ) -> tuple[Floats, Flags]:
        """Turns the frames' LLRs towards the best codewords found, and says which to trust."""
        rescued = np.zeros(len(rows), bool)
        if not self.attempts:
            return llr, rescued
        step = detector.start(observation)
        standings = Standings(len(rows), self._code.n)
        belief, score = self._restart(step, rows, np.zeros_like(llr))
        hopeful = evidence.information(score / self._plan.turns) > _HOPELESS * self._code.k
        searched = pending = arguments.indices(hopeful)

        def search(frames: Indices, belief: Floats, score: Floats) -> None:
            repeated = np.tile(rows[frames], len(belief) // len(frames))
            standings.enter(frames, *self._search.run(observation, repeated, belief, score))

        for attempts in self._rounds():
            if not pending.size:
                break
            if attempts.start == 0:
                search(pending, belief[pending], score[pending])
            else:
                noise = np.stack([self._noise(attempt) for attempt in attempts])
                for frames in _groups(pending, _LLRS_AT_ONCE // noise.size):
                    repeated = np.tile(rows[frames], len(attempts))
                    search(
                        frames, *self._restart(step, repeated, noise.repeat(len(frames), axis=0))
                    )
            if attempts.start == 1 and self._plan.sdr:
                search(pending, self._sdr_belief(observation, step, rows[pending]), score[pending])
            clear = pending[standings.margin(pending) > _MARGIN]
            odds = evidence.log_odds(observation, detector, rows[clear], standings.words[clear])
            rescued[clear[odds > _LOG_ODDS]] = True
            pending = pending[~rescued[pending]]

        signs = 2 * standings.words[searched].astype(np.float32) - 1
        least = np.clip(standings.margin(searched), 1e-3, np.where(rescued[searched], 30, 1))
        llr[searched] = signs * np.maximum(signs * llr[searched], least[:, None])
        return llr, rescued

    def _rounds(self) -> list[range]:
        """Attempts 0, 1 to 3, 4 to 7, ...: a frame that is rescued skips the later rounds."""
        starts = [
            start for start in (0, 1, 4, 8, *range(16, self.attempts, 16)) if start < self.attempts
        ]
        return [range(a, b) for a, b in zip(starts, [*starts[1:], self.attempts], strict=True)]

    def _noise(self, attempt: int) -> Floats:
        """The same for every frame, so that none depends on its batch."""
        normal = np.random.default_rng(attempt).standard_normal(self._code.n, np.float32)
        return normal * np.float32(self._plan.noise)

    def _restart(self, step: Step, rows: Indices, noise: Floats) -> tuple[Floats, Floats]:
        """The sums of the decoder's posteriors and of the detector's LLRs over a short run."""
        belief, score = np.zeros_like(noise), np.zeros_like(noise)

        def noisy_step(active: Indices, prior: Floats | None) -> Floats:
            added = noise[active]
            llr = step(rows[active], None if prior is None else prior + added)
            score[active] += llr
            return llr + added

        loop = TurboLoop(self._code, len(rows), self._plan.turns)
        for _ in loop.run(noisy_step, self._decoder, carry=True):
            belief += loop.llr
        converged = loop.result().ok
        belief[converged] = loop.llr[converged]
        return belief, score

    def _sdr_belief(self, observation: Observation, step: Step, rows: Indices) -> Floats:
        """The detector's LLRs order the many bits that the relaxation leaves at exactly +-1."""
        return step(rows, None) / 32 - self._admm.solve(observation, rows, None).codeword


def _affordable_attempts(code: Code, plan: Plan) -> int:
    """Elimination costs m^2 n, so a long code gets fewer attempts, or none, for the same work.

    The unit is an attempt on a (256, 128) code, and the budget is eight for each planned attempt.
    """
    checks = code.m + code.crc_checks.shape[0]
    work = code.n / 256 * (1 + (checks / 512) ** 2)
    return min(plan.attempts, int(8 * plan.attempts / work))


def _groups(frames: Indices, size: int) -> list[Indices]:
    size = max(size, 1)
    return [frames[first : first + size] for first in range(0, len(frames), size)]
