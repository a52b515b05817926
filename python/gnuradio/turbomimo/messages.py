"""NumPy arrays in PMT messages, at the speed of a memory copy."""

import ctypes
from collections.abc import Mapping
from typing import Any

import numpy as np
import pmt
from numpy.typing import NDArray

_VECTORS: dict[np.dtype[Any], tuple[Any, Any]] = {
    np.dtype(np.uint8): (pmt.make_u8vector, pmt.is_u8vector),
    np.dtype(np.int32): (pmt.make_s32vector, pmt.is_s32vector),
    np.dtype(np.float32): (pmt.make_f32vector, pmt.is_f32vector),
    np.dtype(np.complex64): (pmt.make_c32vector, pmt.is_c32vector),
}
_address = ctypes.PYFUNCTYPE(ctypes.c_void_p, ctypes.py_object, ctypes.c_char_p)(
    ("PyCapsule_GetPointer", ctypes.pythonapi)
)


class _Elements:
    """A vector's own memory, for NumPy; pmt.to_python would convert it element by element."""

    def __init__(self, vector: Any, dtype: np.dtype[Any], read_only: bool) -> None:
        self.vector = vector
        self.__array_interface__ = {
            "data": (_address(pmt.blob_data(vector), None), read_only),
            "shape": (pmt.length(vector),),
            "typestr": dtype.str,
            "version": 3,
        }


def to_vector(array: NDArray[Any]) -> Any:
    """A flat uniform vector from a bool, uint8, int32, float32 or complex64 array."""
    dtype = np.dtype(np.uint8) if array.dtype == np.bool_ else array.dtype
    vector = _VECTORS[dtype][0](array.size, 0)
    if array.size:
        np.asarray(_Elements(vector, dtype, read_only=False)).reshape(array.shape)[...] = array
    return vector


def from_vector(vector: Any) -> NDArray[Any]:
    """A read-only view of a uniform vector."""
    for dtype, (_, matches) in _VECTORS.items():
        if matches(vector):
            empty = pmt.length(vector) == 0
            return np.empty(0, dtype) if empty else np.asarray(_Elements(vector, dtype, True))
    raise ValueError("expected a vector of bytes, 32-bit integers, floats or complex floats")


def with_fields(message: Any, fields: Mapping[str, Any]) -> Any:
    """A copy of a PMT dictionary with these arrays, numbers and strings added."""
    for key, value in fields.items():
        converted = to_vector(value) if isinstance(value, np.ndarray) else pmt.to_pmt(value)
        message = pmt.dict_add(message, pmt.intern(key), converted)
    return message
