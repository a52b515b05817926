"""How a payload is cut into LDPC codewords (IEEE 802.11, 19.3.11.7.5)."""

from dataclasses import dataclass
from functools import cache, cached_property
from itertools import pairwise

import numpy as np

from turbomimo._core.arrays import Indices
from turbomimo.codes import Code
from turbomimo.wifi.modes import Mode

# Up to so many coded bits: the codewords, their length, and the room that earns the next length.
_SHORT_FRAMES = (
    (648, 1, 648, 912),
    (1296, 1, 1296, 1464),
    (1944, 1, 1944, 0),
    (2592, 2, 1296, 2916),
)
_load = cache(Code.load)


@dataclass(frozen=True)
class Codewords:
    """The codewords of one frame. Each total is shared out evenly, and the first take the rest.

    Attributes:
        n, k: The length and the information bits of the code.
        shortened: Zeros that end the information and are not sent.
        punctured: Last parity bits that are not sent.
        repeated: Bits that are sent again, from the codeword's start.
        symbols: The OFDM symbols that they fill.
        extra: Whether that is more than the data needs, as puncturing would have been too heavy.
    """

    count: int
    n: int
    k: int
    shortened: int
    punctured: int
    repeated: int
    symbols: int
    extra: bool

    @staticmethod
    def of(mode: Mode, payload_bits: int) -> "Codewords":
        """The codewords for so many bits, those of the SERVICE field included."""
        step, top, bottom = 1 + mode.stbc, mode.code_rate.numerator, mode.code_rate.denominator
        symbols = step * -(-payload_bits // (step * mode.data_bits))
        available = symbols * mode.coded_bits
        count, n = -(-payload_bits * bottom // (1944 * top)), 1944
        if short := next((row for row in _SHORT_FRAMES if available <= row[0]), None):
            _, count, n, margin = short
            if n < 1944 and (available - payload_bits) * bottom >= margin * (bottom - top):
                n += 648
        k = n * top // bottom
        shortened, parity = count * k - payload_bits, count * (n - k)
        punctured = payload_bits + parity - available
        little_shortened = 10 * shortened * (n - k) < 12 * punctured * k
        extra = (10 * punctured > parity and little_shortened) or 10 * punctured > 3 * parity
        symbols += step * extra
        spare = symbols * mode.coded_bits - payload_bits - parity
        return Codewords(count, n, k, shortened, max(-spare, 0), max(spare, 0), symbols, extra)

    @property
    def code(self) -> Code:
        """The LDPC code."""
        return _load(f"wifi-{self.n}-{self.k}")

    def carried(self) -> np.ndarray:
        """[count, k]: whether each information bit belongs to the payload."""
        return np.arange(self.k) < self.payload_bits[:, None]

    @cached_property
    def payload_bits(self) -> Indices:
        """[count]: how many of each codeword's information bits belong to the payload."""
        return (self.k - self._shares(self.shortened)).astype(np.int32)

    def zeros(self, count: int) -> np.ndarray:
        """The shortened bits of the first `count` codewords, each as codeword * n + position."""
        shares = self._shares(self.shortened)[:count]
        ends = np.arange(count) * self.n + self.k - shares.cumsum()
        return np.repeat(ends, shares) + np.arange(shares.sum())

    def sent(self, most: int | None = None) -> np.ndarray:
        """The bits in the order of sending, each as codeword * n + position; the first `most`."""
        totals = self.shortened, self.punctured, self.repeated
        # At most four kinds of codeword follow one another, as each share drops by one.
        edges = sorted({0, self.count, *(total % self.count for total in totals)})
        left = self.count * self.n + self.repeated if most is None else most
        parts = []
        for first, last in pairwise(edges):
            zeros, dropped, again = (-(-(total - first) // self.count) for total in totals)
            kept = np.arange(self.n - zeros - dropped + again, dtype=np.int32)
            if again:
                kept %= self.n - zeros
            kept += (kept >= self.k - zeros) * np.int32(zeros)
            rows = np.arange(first, min(last, first - -left // len(kept)), dtype=np.int32)
            parts.append((rows[:, None] * np.int32(self.n) + kept).ravel()[:left])
            left -= len(parts[-1])
        return np.concatenate(parts)

    def _shares(self, total: int) -> np.ndarray:
        return -(-(total - np.arange(self.count)) // self.count)
