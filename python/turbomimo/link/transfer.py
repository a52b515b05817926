"""A file as packets. Each one describes the whole file, so any that is lost can be named."""

import struct
import zlib
from bisect import bisect_right
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO, NamedTuple

TRANSFER_VERSION = 1
MAX_FILE_BYTES = 2**32 - 1
_MARK = b"F"
_PREFIX = struct.Struct(">cBHIII")  # mark, version, the three fields of Transfer, piece number
PREFIX_BYTES = _PREFIX.size


class Transfer(NamedTuple):
    piece_bytes: int
    size: int
    crc: int

    @property
    def pieces(self) -> int:
        return max(1, -(-self.size // self.piece_bytes))

    def position(self, piece: int) -> int:
        return min(piece * self.piece_bytes, self.size)


def _crc(file: BinaryIO, size: int) -> int:
    file.seek(0)
    crc = 0
    for done in range(0, size, 1 << 20):
        crc = zlib.crc32(file.read(min(size - done, 1 << 20)), crc)
    return crc


def describe(file: BinaryIO, packet_bytes: int) -> Transfer:
    size = file.seek(0, 2)
    if size > MAX_FILE_BYTES:
        raise ValueError(f"the file is too large: a transfer holds {MAX_FILE_BYTES:,} bytes")
    return Transfer(packet_bytes - PREFIX_BYTES, size, _crc(file, size))


def file_packets(file: BinaryIO, transfer: Transfer) -> Iterator[bytes]:
    file.seek(0)
    for piece in range(transfer.pieces):
        data = file.read(transfer.position(piece + 1) - transfer.position(piece))
        yield _PREFIX.pack(_MARK, TRANSFER_VERSION, *transfer, piece) + data


class FileAssembler:
    """Writes each piece at its place, in any order. The first packet decides which file it is.

    The file is created with that packet, and holds zeros where pieces are missing.
    """

    def __init__(self, path: Path) -> None:
        self.path = path
        self.transfer: Transfer | None = None
        self.foreign = 0  # packets that are no part of this file
        self._file: BinaryIO | None = None
        self._gaps: list[range] = []

    @property
    def missing(self) -> list[range]:
        """The runs of pieces that have not come."""
        return list(self._gaps)

    def add(self, packet: bytes) -> None:
        parsed = _parse(packet)
        if parsed is None or self.transfer not in (None, parsed[0]):
            self.foreign += 1
            return
        transfer, piece = parsed
        if self._file is None:
            self._file = open(self.path, "w+b")  # noqa: SIM115 - until close()
            self.transfer, self._gaps = transfer, [range(transfer.pieces)]
            if self.path.is_file():
                self._file.truncate(transfer.size)
        index = bisect_right(self._gaps, piece, key=lambda gap: gap.start) - 1
        if index >= 0 and piece in (gap := self._gaps[index]):
            self._file.seek(transfer.position(piece))
            self._file.write(packet[PREFIX_BYTES:])
            rest = range(gap.start, piece), range(piece + 1, gap.stop)
            self._gaps[index : index + 1] = filter(None, rest)

    def verified(self) -> bool:
        """Whether the file is whole and, read back, has the sender's CRC."""
        if self._file is None or self.transfer is None or self._gaps:
            return False
        return not self.path.is_file() or _crc(self._file, self.transfer.size) == self.transfer.crc

    def close(self) -> None:
        if self._file:
            self._file.close()


def _parse(packet: bytes) -> tuple[Transfer, int] | None:
    if len(packet) < PREFIX_BYTES:
        return None
    mark, version, *fields, piece = _PREFIX.unpack_from(packet)
    transfer = Transfer(*fields)
    if (mark, version) != (_MARK, TRANSFER_VERSION) or not transfer.piece_bytes:
        return None
    expected = transfer.position(piece + 1) - transfer.position(piece)
    fits = piece < transfer.pieces and len(packet) - PREFIX_BYTES == expected
    return (transfer, piece) if fits else None
