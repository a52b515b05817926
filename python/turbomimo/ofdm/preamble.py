"""From a likely start to a header's soft symbols, by a known symbol that is sent twice.

Every step works on all candidates at once, with one in each SIMD lane.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from turbomimo._core import native
from turbomimo._core.arrays import Samples
from turbomimo.ofdm.estimation import smoothing, timing
from turbomimo.ofdm.frame import Locks
from turbomimo.ofdm.numerology import Numerology


@dataclass
class Heard:
    """The symbols that follow a preamble, after maximum-ratio combining."""

    matched: Samples  #: [bursts, symbols, carriers] of conj(h) y / noise; a BPSK LLR is 4 Re
    locks: Locks
    samples: Samples  #: the stream
    windows: list[int]  #: of the two known symbols and of those heard

    def __getitem__(self, bursts: np.ndarray | slice) -> "Heard":
        return replace(self, matched=self.matched[bursts], locks=self.locks[bursts])


class Preamble:
    """A known symbol that all antennas send twice.

    Args:
        numerology: Of that symbol and of the header behind it.
        known: [carriers], of unit magnitude.
        windows: Of the two copies.
        whole_offsets: The carrier offsets, in whole subcarriers, that detection leaves open.
        search: The samples by which a detected start may be late.
        weight: Of the carrier offset between the two copies, against the detected one.
    """

    def __init__(
        self,
        numerology: Numerology,
        known: np.ndarray,
        windows: Sequence[int],
        whole_offsets: Sequence[int] = (0,),
        search: int = 12,
        weight: float = 0.9,
    ) -> None:
        self._windows, carriers = [int(window) for window in windows], numerology.carriers
        shifted = np.array(whole_offsets)[:, None] + carriers
        reached = np.unique(shifted)
        tables = known, numerology.pilots, whole_offsets, reached, reached.searchsorted(shifted)
        self._native = native.ofdm.Preamble(
            timing(numerology),
            smoothing(numerology, tuple(carriers.tolist()), len(carriers)),
            *(np.ravel(each).tolist() for each in tables),
            search,
            numerology.prefix,
            weight,
        )

    def lock(self, samples: Samples, starts: np.ndarray, frequencies: np.ndarray) -> Locks:
        """Keeps the candidates whose known symbols look like a channel: a short train of echoes.

        Args:
            samples: [antennas, samples].
            starts: [candidates], from detection.
            frequencies: [candidates], their carrier offsets in subcarriers.
        """
        unknown = np.zeros((len(starts), len(samples), len(samples)), np.complex64)
        locks, found = self._native.lock(samples, self._windows, (starts, frequencies, unknown))
        return Locks(*locks)[found]

    def hear(
        self, samples: Samples, locks: Locks, windows: np.ndarray, pilots: np.ndarray
    ) -> Heard:
        """Demodulates the symbols at `windows`, whose pilots are [symbols, pilots].

        A weak burst's channel estimate is smoothed, a symbol that a pulse has hit counts for less,
        and the pilots correct the carrier offset.
        """
        symbols = self._windows + windows.tolist()
        better, matched = self._native.hear(samples, symbols, _arrays(locks), pilots)
        return Heard(matched, Locks(*better), samples, symbols)

    def retrain(self, heard: Heard, sent: Samples) -> Locks:
        """Better carrier offsets and noise, with a decoded header as further training.

        Args:
            heard: From `hear`.
            sent: [bursts, symbols, carriers] of unit magnitude: the first symbols that were heard.
        """
        symbols = heard.windows[: 2 + sent.shape[1]]
        return Locks(*self._native.retrain(heard.samples, symbols, _arrays(heard.locks), sent))


def _arrays(locks: Locks) -> tuple[np.ndarray, np.ndarray, Samples]:
    return locks.starts, locks.frequencies, locks.whiteners
