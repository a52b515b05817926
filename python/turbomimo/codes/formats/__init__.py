"""Files that hold a code."""

from pathlib import Path

from turbomimo.codes.formats import alist, text
from turbomimo.codes.matrix import Definition


def read(path: Path) -> Definition:
    matrix = alist.read(text.data_lines(text.decode(path.read_bytes())))
    return Definition(matrix.T if matrix.shape[0] > matrix.shape[1] else matrix)
