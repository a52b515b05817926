"""The scrambler x^7 + x^4 + 1 (IEEE 802.11, 17.3.5.5).

A seed is the register's first state, from 1 to 127, with x7 as its highest bit. Octets are sent
lowest bit first, and the 16 bits of the SERVICE field come before the PSDU.
"""

import numpy as np

from turbomimo._core.arrays import Bits
from turbomimo._core.native import kernels

PERIOD = 127
SERVICE_BITS = 16


def _periods() -> Bits:
    state, outputs = np.arange(PERIOD + 1), []
    for _ in range(PERIOD):
        outputs.append((state >> 6 ^ state >> 3) & 1)
        state = (state << 1 | outputs[-1]) & PERIOD
    return np.array(outputs, np.uint8).T.copy()


_BITS = _periods()  # [seed, PERIOD]
#: [seed, PERIOD]: the sequences packed into octets, which also repeat after PERIOD.
OCTETS = np.packbits(np.tile(_BITS, 8), axis=1, bitorder="little")
# The SERVICE field starts with seven zeros, so a frame's first seven bits are the scrambler's.
_SEED_OF_START = np.argsort(OCTETS[:, 0] & PERIOD).tolist()


def sequence(seed: int, length: int) -> Bits:
    """The scrambler's first `length` bits."""
    return np.frombuffer(_BITS[seed].tobytes() * (length // PERIOD + 1), np.uint8, length)


def seed_of(scrambled: bytes) -> int:
    """The seed that a frame's first octet reveals. It is 0 only if that octet is wrong."""
    return _SEED_OF_START[scrambled[0] & PERIOD]


def descramble(scrambled: bytes, seed: int) -> bytes:
    """The PSDU, from the octets of the SERVICE field and the PSDU as they were sent."""
    return kernels.scramble(scrambled, OCTETS[seed])[SERVICE_BITS // 8 :]
