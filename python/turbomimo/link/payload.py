"""The payload: bytes, their CRC-32, the scrambler, codewords and their place on the subcarriers."""

import zlib
from functools import cache, lru_cache

import numpy as np

from turbomimo._core.arrays import Bits, Samples
from turbomimo._core.native import kernels
from turbomimo.codes import Code
from turbomimo.link import fields
from turbomimo.signals.bit_map import BitMap
from turbomimo.signals.mapper import Mapper

_CRC_BYTES = 4


class PayloadFormat:
    """One combination of code, transmit antennas and modulation."""

    def __init__(self, code: Code, antennas: int, modulation: str) -> None:
        self.code, self.antennas, self.modulation = code, antennas, modulation
        self.mapper = Mapper(code, antennas, modulation)
        most = fields.MAX_PAYLOAD_SYMBOLS * len(fields.DATA) // self.mapper.snapshots
        #: Bytes in the longest packet.
        self.max_length = min(most * code.k // 8 - _CRC_BYTES, fields.MAX_PACKET_BYTES)

    def codewords(self, length: int) -> int:
        """How many a packet of `length` bytes takes."""
        return -(-8 * (length + _CRC_BYTES) // self.code.k)

    def symbols(self, codewords: int) -> int:
        """OFDM symbols in a payload of so many codewords."""
        return -(-codewords * self.mapper.snapshots // len(fields.DATA))

    def signal_length(self, length: int) -> int:
        """Samples in the burst of a packet, without the guard."""
        symbols = self.symbols(self.codewords(length))
        return fields.payload_start(self.antennas) + symbols * fields.SYMBOL_LENGTH

    def spectra(self, data: bytes) -> Samples:
        """[antennas, symbols, carriers], pilots included."""
        codewords = self.codewords(len(data))
        count = codewords * self.code.k
        checked = np.frombuffer((data + _crc(data)).ljust(-(-count // 8), b"\0"), np.uint8)
        bits = np.unpackbits(checked ^ _scrambler(len(checked)), count=count)
        snapshots = self.mapper.map(self.code.encode(bits.reshape(codewords, -1)))
        grid = np.zeros((self.symbols(codewords), len(fields.DATA), self.antennas), np.complex64)
        grid.reshape(-1)[: snapshots.size] = snapshots.reshape(-1)
        spectra = np.empty((self.antennas, len(grid), len(fields.CARRIERS)), np.complex64)
        spectra[..., fields.DATA] = grid.transpose(2, 0, 1)
        spectra[..., fields.PILOTS] = fields.pilots(self.antennas, len(grid))
        return spectra

    def bit_map(self, codewords: int) -> BitMap:
        """Which bit each slot of such a payload carries."""
        return _bit_map(self, codewords)


@lru_cache(maxsize=32)
def _bit_map(form: PayloadFormat, codewords: int) -> BitMap:
    mapper = form.mapper
    slots = form.symbols(codewords) * len(fields.DATA) * mapper.bits_per_snapshot
    places = np.full(slots, BitMap.FREE, np.int32)
    words = places[: codewords * mapper.slots].reshape(codewords, -1)
    words[:] = BitMap.ZERO
    words[:, : len(mapper.positions)] = mapper.positions + form.code.n * np.c_[:codewords]
    return BitMap(form.code.n, places, codewords)


def checked_bytes(bits: Bits, length: int) -> bytes | None:
    """The packet in these decoded bits, or None if its CRC fails."""
    count = length + _CRC_BYTES
    checked = kernels.scramble(kernels.pack_bits(bits, None, count, False), _scrambler(count))
    return checked[:length] if _crc(checked[:length]) == checked[length:] else None


def _crc(data: bytes) -> bytes:
    return zlib.crc32(data).to_bytes(_CRC_BYTES, "little")


def _scrambler(count: int) -> Bits:
    """The first bytes of the scrambling sequence."""
    return _scrambler_bytes(count.bit_length())[:count]


@cache
def _scrambler_bytes(exponent: int) -> Bits:
    return np.packbits(fields.random_bits(500, 8 << exponent))
