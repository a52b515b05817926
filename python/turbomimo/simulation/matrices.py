"""The user's own channel matrices, from arrays and from NumPy or MATLAB files."""

import math
import os
import re
import zipfile
from collections.abc import Mapping
from typing import Any, BinaryIO

import numpy as np
import scipy.io
import scipy.sparse
from numpy.typing import NDArray

from turbomimo import arguments
from turbomimo.arguments import Samples

MAX_ENTRIES = 2**27
AXES = ("count", "rx", "tx")
_USUAL_ORDERS = {2: [("rx", "tx")], 3: [("count", "rx", "tx"), ("rx", "tx", "count")]}


def load_matrices(
    source: Any,
    antennas: tuple[int, int] | None = None,
    axes: str | None = None,
    variable: str | None = None,
) -> Samples:
    """[count, nr, nt] from an array or a .npy, .npz or .mat file.

    Both [count, rx, tx] and MATLAB's [rx, tx, count] are recognised. A shape that fits both is
    refused until `antennas`, as (nt, nr), or `axes`, such as "rx,tx,count", settles it.
    """
    is_file = isinstance(source, str | os.PathLike)
    try:
        array = _read(source, variable) if is_file else np.asarray(source)
        if array.dtype.kind not in "iufc":
            raise ValueError(f"the entries must be numbers, not {array.dtype}")
        _check_size(array.shape)
        order = _guess_order(array, antennas) if axes is None else _parse_order(axes, array)
        if "count" not in order:
            array, order = array[np.newaxis], ("count", *order)
        with np.errstate(over="ignore"):
            matrices = np.ascontiguousarray(array.transpose([*map(order.index, AXES)]), "complex64")
        _check_values(matrices, antennas)
    except ValueError as error:
        raise ValueError(f"{os.fspath(source) if is_file else 'matrices'}: {error}") from None
    return matrices


def _read(path: str | os.PathLike[str], variable: str | None) -> NDArray[Any]:
    with open(os.path.expanduser(path), "rb") as file:
        start = file.read(128)
        file.seek(0)
        if start.startswith((b"MATLAB 7.3", b"\x89HDF")):
            raise ValueError("HDF5 and MATLAB 7.3 files are not read; use save(..., '-v7')")
        try:
            if start.startswith(b"\x93NUMPY"):
                return _read_npy(file)
            if start.startswith(b"PK"):
                return _read_npz(file, variable)
            if start[126:] in (b"IM", b"MI"):
                return _read_mat(file, variable)
        except (ValueError, MemoryError):
            raise
        except Exception as error:  # The libraries raise many kinds for a damaged file.
            raise ValueError(f"the file is damaged or cut short ({error})") from None
    raise ValueError("not a .npy, .npz or .mat file; use numpy.save, or save(..., '-v7')")


def _npy_shape(file: Any) -> tuple[int, ...]:
    npy = np.lib.format
    old = npy.read_magic(file) == (1, 0)
    shape, _, dtype = (npy.read_array_header_1_0 if old else npy.read_array_header_2_0)(file)
    file.seek(0)
    return shape if dtype.kind in "iufc" else (0,)


def _read_npy(file: Any) -> NDArray[Any]:
    shape = _npy_shape(file)
    if 0 in shape:
        raise ValueError("holds no array of numbers (pickled objects are never loaded)")
    _check_size(shape)
    try:
        array = np.lib.format.read_array(file, allow_pickle=False)
    except ValueError as error:
        raise ValueError(f"the file is damaged or cut short ({error})") from None
    if file.read(1):
        raise ValueError("more data follows the first array; stack the matrices and save once")
    return array


def _read_npz(file: BinaryIO, variable: str | None) -> NDArray[Any]:
    with zipfile.ZipFile(file) as archive:
        names = [name[:-4] for name in archive.namelist() if name.endswith(".npy")]
        shapes = {name: _npy_shape(archive.open(f"{name}.npy")) for name in names}
        return _read_npy(archive.open(f"{_pick(shapes, variable)}.npy"))


def _read_mat(file: BinaryIO, variable: str | None) -> NDArray[Any]:
    numeric = re.compile(r"double|single|sparse|u?int\d+")
    shapes = {name: shape for name, shape, kind in scipy.io.whosmat(file) if numeric.match(kind)}
    name = _pick(shapes, variable)
    _check_size(shapes[name])
    array = scipy.io.loadmat(file, variable_names=[name])[name]
    return array.toarray() if scipy.sparse.issparse(array) else array


def _pick(shapes: Mapping[str, tuple[int, ...]], variable: str | None) -> str:
    if not shapes:
        raise ValueError("holds no numeric array; save the matrices outside any cell or struct")
    if variable is not None:
        return variable if variable in shapes else arguments.choice("variable", variable, shapes)
    arrays = [name for name, shape in shapes.items() if math.prod(shape) > 1] or list(shapes)
    if len(arrays) > 1:
        raise ValueError(f"holds {', '.join(arrays)}; choose one with --matrix-variable")
    return arrays[0]


def _check_size(shape: tuple[int, ...]) -> None:
    if not 0 < math.prod(shape) <= MAX_ENTRIES:
        raise ValueError(f"shape {list(shape)} must hold from 1 to {MAX_ENTRIES:,} entries")


def _parse_order(axes: str, array: NDArray[Any]) -> tuple[str, ...]:
    order = tuple(arguments.choice("axis", name, AXES) for name in re.findall(r"\w+", str(axes)))
    if len(order) != array.ndim or sorted(order) not in (["rx", "tx"], list(AXES)):
        raise ValueError(
            f"--matrix-axes must name each axis of shape {list(array.shape)} once, "
            f"as in rx,tx or rx,tx,count, not {axes!r}"
        )
    return order


def _guess_order(array: NDArray[Any], antennas: tuple[int, int] | None) -> tuple[str, ...]:
    shape = list(array.shape)
    if array.ndim not in _USUAL_ORDERS:
        raise ValueError(f"shape {shape} is not [rx, tx], [count, rx, tx] or [rx, tx, count]")
    readings = {}
    for order in _USUAL_ORDERS[array.ndim]:
        found = shape[order.index("tx")], shape[order.index("rx")]
        if max(found) <= arguments.MAX_ANTENNAS and antennas in (None, found):
            readings[order] = f"{','.join(order)} ({found[0]}x{found[1]})"
    if not readings:
        wanted = "{}x{}".format(*antennas) if antennas else f"at most {arguments.MAX_ANTENNAS}"
        raise ValueError(
            f"shape {shape} does not fit {wanted} antennas as [count, rx, tx] or [rx, tx, count]; "
            "give any other order with --matrix-axes"
        )
    if len(readings) > 1:
        raise ValueError(
            f"shape {shape} could be {' or '.join(readings.values())}; say which with --matrix-axes"
        )
    order = next(iter(readings))
    if "count" in order and shape[order.index("count")] == 2 and array.dtype.kind != "c":
        raise ValueError(
            f"shape {shape} could hold real and imaginary parts; save one complex array, "
            f"or confirm two real matrices with --matrix-axes {','.join(order)}"
        )
    return order


def _check_values(matrices: Samples, antennas: tuple[int, int] | None) -> None:
    _, nr, nt = matrices.shape
    if antennas not in (None, (nt, nr)):
        raise ValueError(f"the matrices are for {nt}x{nr} antennas, which --antennas contradicts")
    finite = np.isfinite(matrices).all(axis=(1, 2))
    if not finite.all():
        raise ValueError(f"matrix {finite.argmin()} (counting from 0) holds NaN or Inf")
    if not matrices.any():
        raise ValueError("every entry is zero, so there is no SNR to set")
