"""LDPC codes: built-in ones, files, construction, encoding and the outer CRC."""

from turbomimo.codes.catalogue import CODES
from turbomimo.codes.code import Code
from turbomimo.codes.crc import CRCS

__all__ = ["CODES", "CRCS", "Code"]
