"""The scrambler x^7 + x^4 + 1 (IEEE 802.11, 17.3.5.5).

A seed is the register's first state, from 1 to 127, with x7 as its highest bit. Octets are sent
lowest bit first, and the 16 bits of the SERVICE field come before the PSDU.
"""

import numpy as np

from turbomimo._core.arrays import Bits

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
_OCTET_BYTES = [row.tobytes() for row in OCTETS]
# The SERVICE field starts with seven zeros, so a frame's first seven bits are the scrambler's.
_SEED_OF_START = np.argsort(OCTETS[:, 0] & PERIOD).tolist()


def _repeated(period: bytes, length: int) -> Bits:
    return np.frombuffer(period * (length // PERIOD + 1), np.uint8, length)


def sequence(seed: int, length: int) -> Bits:
    """The scrambler's first `length` bits."""
    return _repeated(_BITS[seed].tobytes(), length)


def seed_of(scrambled: Bits) -> int:
    """The seed that a frame's first octet reveals. It is 0 only if that octet is wrong."""
    return _SEED_OF_START[scrambled.item(0) & PERIOD]


def descramble(scrambled: Bits, seed: int) -> bytes:
    """The PSDU, from the octets of the SERVICE field and the PSDU as they were sent."""
    return (scrambled ^ _repeated(_OCTET_BYTES[seed], len(scrambled))).tobytes()[
        SERVICE_BITS // 8 :
    ]
