"""Which frames to run next, and how finished batches join the results."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

from turbomimo.simulation.batches import FIRST_BATCH, Batch
from turbomimo.simulation.counts import Errors, Outcomes, Point
from turbomimo.simulation.results import Results

BATCH_SECONDS = 0.5
_EFFICIENT_BATCH = 1024
_LARGEST_BATCH = 2**16


class Task(NamedTuple):
    point: Point
    start: int
    frames: int


@dataclass
class _Progress:
    point: Point
    handed_out: int
    early: dict[int, Batch] = field(default_factory=dict)


class Schedule:
    """Hands out ranges of frames and counts them strictly in order.

    The results therefore always cover frames 0 to some count, which is all that resuming needs.
    """

    def __init__(self, results: Results, ebn0_offset: float) -> None:
        self._results = results
        self._settings = settings = results.settings
        self._curves: dict[str, dict[float, _Progress]] = {}
        for label, setup in settings["receivers"].items():
            self._curves[label] = curve = {}
            for decibels in settings["decibels"]:
                snr_db, ebn0_db = decibels, round(decibels + ebn0_offset, 6)
                if settings["axis"] == "ebn0":
                    snr_db, ebn0_db = round(decibels - ebn0_offset, 6), decibels
                stages = dict.fromkeys(setup["stages"], Errors())
                point = results.get(label, decibels) or Point(
                    label, snr_db, ebn0_db, settings["k"], settings["n"], 0, Outcomes(), stages
                )
                curve[point.snr_db] = _Progress(point, point.frames)

    @property
    def done(self) -> bool:
        return next(self._unfinished(), None) is None

    @property
    def share_done(self) -> float:
        """From 0 to 1, with every point weighing the same."""
        left = sum(1 - self._share(progress.point) for progress in self._unfinished(ahead=True))
        return 1 - left / sum(map(len, self._curves.values()))

    def next_task(self) -> Task | None:
        """The next range, or None while the running ones are likely to be enough."""
        for progress in sorted(self._unfinished(), key=lambda progress: progress.point.snr_db):
            point, start = progress.point, progress.handed_out
            frames = min(self._frames_wanted(point, start), self._settings["frames"] - start)
            if frames > 0:
                progress.handed_out += frames
                return Task(point, start, frames)
        return None

    def add(self, task: Task, batch: Batch) -> Point:
        progress = self._curves[task.point.receiver][task.point.snr_db]
        progress.early[task.start] = batch
        while progress.point.frames in progress.early:
            batch = progress.early.pop(progress.point.frames)
            if not self._results.is_finished(progress.point):
                progress.point = batch.added_to(progress.point, self._settings["frame_errors"])
                self._results.put(progress.point)
        return progress.point

    def _unfinished(self, ahead: bool = False) -> Iterator[_Progress]:
        """With `stop_ber`, a point waits for the one before it, unless we look `ahead`."""
        stop_ber = self._settings["stop_ber"]
        for curve in self._curves.values():
            for progress in curve.values():
                if not self._results.is_finished(progress.point):
                    yield progress
                    if stop_ber and not ahead:
                        break
                elif stop_ber and progress.point.ber < stop_ber:
                    break

    def _share(self, point: Point) -> float:
        by_errors = point.errors().frame_errors / (self._settings["frame_errors"] or math.inf)
        return max(by_errors, point.frames / self._settings["frames"])

    def _frames_wanted(self, point: Point, handed_out: int) -> int:
        if point.frames == 0:
            return 0 if handed_out else FIRST_BATCH
        expected = self._settings["frames"]
        if limit := self._settings["frame_errors"]:
            expected = point.frames * (limit + 1) / (point.errors().frame_errors + 1)
        if handed_out >= expected:
            return 0
        affordable = BATCH_SECONDS / max(point.seconds_per_frame, 1e-9)
        frames = min(max(expected - handed_out, _EFFICIENT_BATCH), affordable, _LARGEST_BATCH)
        return FIRST_BATCH * math.ceil(frames / FIRST_BATCH)
