"""One check on each line, as the columns that it holds."""

from scipy import sparse

from turbomimo.codes.formats.text import Line
from turbomimo.codes.matrix import MAX_LENGTH, check_size, from_rows


def read(lines: list[Line]) -> sparse.csr_matrix:
    """Columns count from 0 if one is 0, and otherwise from 1. Nothing else marks this format, so
    it is strict: no column may be missing from the file or repeated on a line."""
    rows = [_columns(line) for line in lines]
    if _is_padded(lines, rows):
        rows = [[column for column in row if column] for row in rows]
    if _has_header(rows):
        lines, rows = lines[1:], rows[1:]
    for line, row in zip(lines, rows, strict=True):
        if row.count(0) > 1:
            raise line.error("read as a list of the columns of a check, this line repeats 0")

    used = set().union(*rows)
    first, last = 0 if 0 in used else 1, max(used, default=0)
    check_size(len(rows), last - first + 1, sum(map(len, rows)))
    if len(used) <= last - first:
        missing = next(column for column in range(first, last) if column not in used)
        line = next(line for line, row in zip(lines, rows, strict=True) if last in row)
        raise line.error(
            f"read as one check per line, the file reaches column {last} here but never uses "
            f"column {missing}; it is truncated or in another format"
        )
    return from_rows([[column - first for column in row] for row in rows], len(used))


def _columns(line: Line) -> list[int]:
    columns = line.integers
    seen = {0}
    for column in filter(None, columns):
        if not 0 < column <= MAX_LENGTH:
            raise line.error(f"{column} is not a column number from 0 to {MAX_LENGTH:,}")
        if column in seen:
            raise line.error(
                f"this is neither a row of 0 and 1 nor a list of columns: it repeats {column}"
            )
        seen.add(column)
    return columns


def _is_padded(lines: list[Line], rows: list[list[int]]) -> bool:
    """Whether zeros only fill lines to an equal length."""
    with_zeros = [(line, row) for line, row in zip(lines, rows, strict=True) if 0 in row]
    if len(set(map(len, rows))) > 1 or any(any(row[row.index(0) :]) for _, row in with_zeros):
        return False
    if any(row.count(0) > 1 for _, row in with_zeros):
        return True
    for line, row in with_zeros:
        if row[:-1] != sorted(row[:-1]):
            raise line.error("the last 0 could be a column or padding; sort each line's columns")
    return True


def _has_header(rows: list[list[int]]) -> bool:
    """Whether the first line gives the size of the rest, in either order."""
    return len(rows[0]) == 2 and sorted(rows[0]) == sorted(
        [len(rows) - 1, len(set().union(*rows[1:]))]
    )
