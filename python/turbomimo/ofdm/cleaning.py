"""Takes interference out of a stream. Each kind is probed for cheaply, and treated only if seen."""

from collections import Counter
from itertools import pairwise

import numpy as np

from turbomimo._core import native
from turbomimo._core.arrays import Samples
from turbomimo.ofdm.estimation import mix, whiten

_SEGMENT = 64  # symbol bodies; a tone is fitted to no fewer, if the stream has as many
_GROUP = 16  # segments that share a probe while nothing changes
_MOST_TONES = 4
_PLACES = 1024  # in which the band is divided to report tones

_PROBE, _PROBE_SPACING = 64, 1024
# -log det of the antennas' correlation matrix. Two antennas reach it at a correlation of 0.8.
_DIRECTIONAL = 1.0
_WHITENED = 512  # samples that share a whitener


class ToneCanceller:
    """Subtracts steady tones, a DC offset among them.

    A line in a periodogram gives a rough frequency. A sinusoid is then fitted to each segment by
    weighted least squares, and followed for as long as it is significant. Unlike a notch filter,
    this takes only one of a segment's thousands of dimensions from the signal.

    Args:
        antennas: Of the stream.
        fft_length: Of its symbols, which sets the scale.

    Attributes:
        seen: The samples from which a tone was taken, by its frequency in cycles per sample.
    """

    def __init__(self, antennas: int, fft_length: int) -> None:
        self.seen: Counter[float] = Counter()
        self._block, self._segment = fft_length, _SEGMENT * fft_length
        self._history = np.zeros((antennas, 0), np.complex64)  # as it arrived
        self._tones: list[float] = []
        self._unprobed = 0

    def restart(self) -> None:
        """Forgets the stream so far, as what follows does not continue it."""
        self._history, self._tones = self._history[:, :0], []

    def clean(self, samples: Samples) -> None:
        """Takes the next [antennas, samples] of the stream, and changes them in place."""
        count, segment = samples.shape[1], self._segment
        self._unprobed += count
        if self._history.shape[1] < segment <= self._history.shape[1] + count:
            self._tones = []  # in so few samples, a preamble's line may have passed for one
        due = self._history.shape[1] < segment or self._unprobed >= segment
        if due:
            self._unprobed = 0
        self._history = np.concatenate([self._history, samples[:, -segment:]], 1)[:, -segment:]
        if count >= segment:
            for group in _split(samples, _GROUP * segment):
                self._clean(group, group.shape[1], probe=True)
        elif count and (due or self._tones):
            recent = self._history.copy()
            self._clean(recent, count, due)
            samples[:] = recent[:, -count:]

    def _clean(self, group: Samples, count: int, probe: bool) -> None:
        known = len(self._tones)
        self._tones = [f for tone in self._tones if (f := self._cancel(group, tone)) is not None]
        if probe and (self._discover(group, group) or len(self._tones) < known):
            # The air has changed, so any segment may hold a tone of its own.
            for segment in _split(group, self._segment)[:-1]:
                self._discover(group, segment)
        for tone in {round(tone * _PLACES) / _PLACES for tone in self._tones}:
            self.seen[tone] += count

    def _discover(self, group: Samples, probed: Samples) -> bool:
        """Cancels the lines that stand out at the end of `probed`. True if there was any."""
        last = None
        for _ in range(_MOST_TONES):
            line = native.ofdm.find_line(probed[:, -self._segment :], self._segment)
            if line in (-1, last):
                break
            tone, last = self._cancel(group, line / self._segment), line
            if tone is not None and len(self._tones) < _MOST_TONES:
                self._tones.append(tone)
        return last is not None

    def _cancel(self, group: Samples, frequency: float) -> float | None:
        """The tone's frequency in the last segment, or None if it is not there."""
        for segment in _split(group, self._segment):
            frequency, present = native.ofdm.cancel_tone(segment, self._block, frequency)
        return frequency if present else None


def _split(samples: Samples, least: int) -> list[Samples]:
    length = samples.shape[1]
    parts = max(length // least, 1)
    return [samples[:, a:b] for a, b in pairwise(length * i // parts for i in range(parts + 1))]


def probe_positions(first: int, last: int) -> range:
    """Where `directional` should look, to cover the samples from `first` up to `last`."""
    return range(first, last, _PROBE_SPACING * (4 if last - first > 64 * _PROBE_SPACING else 1))


def directional(samples: Samples, positions: np.ndarray) -> np.ndarray:
    """Whether one direction dominates [antennas, samples] just after each position."""
    probes = np.lib.stride_tricks.sliding_window_view(samples, _PROBE, 1)[:, positions]
    return whiten(probes.swapaxes(0, 1)[:, None])[1] > _DIRECTIONAL


def levelled(samples: Samples) -> Samples:
    """The stream with all directions equally strong (power inversion; Compton, 1979).

    That brings an interferer down to the level of the bursts, so that they can be detected. It
    changes every few hundred samples, so nothing can be demodulated from it.
    """
    antennas, length = samples.shape
    padded = np.pad(samples, [(0, 0), (0, -length % _WHITENED)])
    pieces = padded.reshape(antennas, -1, 1, _WHITENED).transpose(1, 2, 0, 3)
    mixed = mix(whiten(pieces[..., ::4])[0], pieces)
    return mixed.transpose(2, 0, 1, 3).reshape(antennas, -1)[:, :length]
