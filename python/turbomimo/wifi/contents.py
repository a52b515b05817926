"""From the decoder's bits to a PSDU and its MPDUs."""

from typing import NamedTuple

import numpy as np

from turbomimo._core.arrays import Bits
from turbomimo._core.native import kernels
from turbomimo.wifi import mpdus, scrambler
from turbomimo.wifi.header import Header

FCS_FAILED, NO_MPDU = "FCS failed", "no MPDU"


class Contents(NamedTuple):
    """What a payload holds. The fields are those of `WifiFrame`."""

    psdu: bytes
    subframes: list[tuple[bytes, bool]]
    failure: str | None
    seed: int

    def worth(self) -> tuple[bool, int]:
        """Greater for the better of two attempts at one frame."""
        return self.failure is None, sum(good for _, good in self.subframes)


def read(header: Header, bits: Bits) -> Contents:
    """The contents of scrambled bits from the SERVICE field on, which may end early.

    For LDPC they are [codewords, k], with the zeros of shortening.
    """
    kept = header.codewords.payload_bits if header.mode.ldpc else None
    scrambled = kernels.pack_bits(bits, kept, scrambler.SERVICE_BITS // 8 + header.length, True)
    contents = _with_seed(header, scrambled, scrambler.seed_of(scrambled))
    if header.aggregated and contents.failure and not contents.worth()[1]:
        for seed in mpdus.likely_seeds(np.frombuffer(scrambled, np.uint8)):
            return _with_seed(header, scrambled, seed)
    return contents


def _with_seed(header: Header, scrambled: bytes, seed: int) -> Contents:
    psdu = scrambler.descramble(scrambled, seed)
    if not header.aggregated:
        good = mpdus.fcs_holds(psdu)
        return Contents(psdu, [(psdu, good)], None if good else FCS_FAILED, seed)
    subframes, intact = mpdus.split(psdu)
    if not subframes and not intact:
        # IEEE's own VHT generator sends an MPDU with no delimiter, and pads it with zeros.
        least = len(psdu.rstrip(b"\0"))
        for mpdu in filter(mpdus.fcs_holds, (psdu[: least + zeros] for zeros in range(5))):
            return Contents(psdu, [(mpdu, True)], None, seed)
    failure = FCS_FAILED if not intact else None if subframes else NO_MPDU
    return Contents(psdu, subframes, failure, seed)
