"""Files that hold a code. The content says which format is read, the suffix which is written."""

import os
from collections.abc import Callable
from functools import partial
from pathlib import Path

from scipy import sparse

from turbomimo.codes.formats import (
    alist,
    arrays,
    check_list,
    dense,
    matlab,
    matrix_market,
    quasi_cyclic,
    text,
)
from turbomimo.codes.matrix import MAX_BYTES, Definition

_MATRIX_WRITERS: dict[str, Callable[[sparse.csr_matrix], bytes]] = {
    ".alist": alist.write,
    ".mtx": matrix_market.write,
    ".mat": matlab.write,
    ".npy": arrays.write_npy,
    ".csv": partial(dense.write, separator=","),
    ".txt": partial(dense.write, separator=" "),
}
_DENSE_SUFFIXES = ".npy", ".csv", ".txt"
MATRIX_SUFFIXES = tuple(_MATRIX_WRITERS)  # these hold only H
SUFFIXES = (".npz", *MATRIX_SUFFIXES)


def read(path: Path) -> Definition:
    with path.open("rb") as file:
        if path.stat().st_size > MAX_BYTES or len(data := file.read(MAX_BYTES + 1)) > MAX_BYTES:
            raise ValueError(f"the file is over {MAX_BYTES >> 20} MiB; save H in a sparse format")
    if data.startswith(b"\x93NUMPY"):
        return Definition(arrays.read_npy(data))
    if data.startswith((b"PK\3\4", b"PK\5\6")):
        return arrays.read_npz(data)
    if matlab.recognises(data):
        return Definition(arrays.the_matrix(matlab.variables(data)))
    content = text.decode(data)
    if "\0" in content or data.startswith(b"\x1f\x8b"):
        raise ValueError(
            "the file is neither text nor .npy, .npz or .mat (version 5 to 7); "
            "if it is compressed, unpack it"
        )
    lines = text.data_lines(content)
    if (banner := matrix_market.banner(content)) is not None:
        return Definition(matrix_market.read(banner, lines))
    return _read_numbers(lines)


def write(path: Path, code: Definition) -> None:
    suffix, (m, n) = path.suffix.lower(), code.parity_check.shape
    if suffix not in SUFFIXES:
        raise ValueError(f"{path}: the name must end in one of {', '.join(SUFFIXES)}")
    if suffix in _DENSE_SUFFIXES and 2 * m * n > MAX_BYTES:
        raise ValueError(f"a {m} x {n} matrix is too large for {suffix}; use .alist or .npz")
    if suffix == ".npz":
        replace_file(path, arrays.write_npz(code))
    else:
        replace_file(path, _MATRIX_WRITERS[suffix](code.parity_check))


def replace_file(path: Path, data: bytes) -> None:
    """A write that fails leaves the old file as it was."""
    target = path.resolve()
    draft = target.with_name(f".{target.name}.{os.getpid()}")
    try:
        draft.write_bytes(data)
        draft.replace(target)
    except OSError as error:
        raise OSError(error.errno, error.strerror, str(path)) from None
    finally:
        draft.unlink(missing_ok=True)


def _read_numbers(lines: list[text.Line]) -> Definition:
    widths = [len(line.fields) for line in lines[:3]]
    if quasi_cyclic.fits_header(lines) or (
        widths[0] != 2 and quasi_cyclic.has_zero_blocks(lines[:2])
    ):
        return quasi_cyclic.read(lines)
    if dense.recognises(lines):
        return Definition(dense.read(lines))
    try:
        return Definition(check_list.read(lines))
    except ValueError:
        # No alist is a valid list of checks, as its weights repeat.
        if widths[0] == 2 and widths[1:2] in ([], [2]):
            return Definition(alist.read(lines))
        if widths[:2] == [3, 2] and widths[2:] == lines[0].integers[:1]:
            raise lines[0].error(
                f"this is an alist over GF({lines[0].integers[2]}); only binary codes are supported"
            ) from None
        if widths[0] == 3 and len(lines) > 1 and widths[1] in lines[0].integers[:2]:
            return quasi_cyclic.read(lines)
        raise
