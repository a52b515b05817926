"""Matrix Market. SciPy's reader trusts the header's size and cannot name a bad entry's line."""

import io
import re

import numpy as np
import scipy.io
from scipy import sparse

from turbomimo.codes.formats.text import Line
from turbomimo.codes.matrix import check_size, from_ones


def banner(text: str) -> list[str] | None:
    """The words after `%%MatrixMarket`, if the file has that line."""
    match = re.search(r"%MatrixMarket([^\r\n]*)", text[:2000], re.IGNORECASE)
    return re.findall(r"[\w-]+", match[1].lower())[:4] if match else None


def read(words: list[str], lines: list[Line]) -> sparse.csr_matrix:
    kind = (
        r"matrix (coordinate|array) (pattern|real|double|(unsigned-)?integer) (general|symmetric)"
    )
    if not re.fullmatch(kind, " ".join(words)):
        raise ValueError(f"Matrix Market's {' '.join(words)[:60]!r} is not a real, binary matrix")
    header, *entries = lines
    listed, symmetric = words[1] == "coordinate", words[3] == "symmetric"
    if len(header.fields) != 2 + listed:
        raise header.error(f"expected {2 + listed} numbers for the size of the matrix")
    m, n, *announced = header.integers
    with header.blamed():
        check_size(m, n, *announced)
    if symmetric and m != n:
        raise header.error("a symmetric matrix must be square")
    count = announced[0] if listed else n * (n + 1) // 2 if symmetric else m * n
    if len(entries) != count:
        cause = "; it is truncated" if len(entries) < count else ""
        raise lines[-1].error(f"the file has {len(entries)} entries, not {count}{cause}")

    if listed:
        rows, columns = _listed_ones(entries, m, n, 2 if words[2] == "pattern" else 3, symmetric)
    else:
        ones = np.flatnonzero([_entry(line, 1)[0] for line in entries])
        columns, rows = np.array(np.triu_indices(n))[:, ones] if symmetric else divmod(ones, m)
    matrix = from_ones(rows, columns, (m, n))
    return matrix.maximum(matrix.T) if symmetric else matrix


def write(matrix: sparse.csr_matrix) -> bytes:
    file = io.BytesIO()
    scipy.io.mmwrite(file, matrix.astype(np.int32), field="integer", symmetry="general")
    return file.getvalue()


def _entry(line: Line, width: int) -> list[int]:
    numbers = line.integers
    if len(numbers) != width:
        raise line.error(f"expected {width} numbers, found {len(numbers)}")
    if width != 2 and numbers[-1] not in (0, 1):
        raise line.error(f"the matrix is not binary: it holds {numbers[-1]}")
    return numbers


def _listed_ones(entries: list[Line], m: int, n: int, width: int, symmetric: bool) -> np.ndarray:
    values: dict[tuple[int, int], int] = {}
    for line in entries:
        row, column, value = [*_entry(line, width), 1][:3]
        if not (1 <= row <= m and 1 <= column <= n):
            raise line.error(f"row {row}, column {column} is outside the {m} x {n} matrix")
        if (row, column) in values or (symmetric and (column, row) in values):
            raise line.error(f"row {row}, column {column} is listed twice")
        values[row, column] = value
    ones = [place for place, value in values.items() if value]
    return np.array(ones, np.int64).reshape(-1, 2).T - 1
