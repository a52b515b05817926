"""NumPy arrays in PMT messages, at the speed of a memory copy."""

import ctypes
import struct
from collections.abc import Callable, Collection, Iterable, Mapping
from functools import lru_cache, partial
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
_PLAIN = {
    int: pmt.from_long,
    bool: pmt.from_bool,
    str: pmt.intern,
}  # to_pmt tries each type in turn
_address = ctypes.PYFUNCTYPE(ctypes.c_void_p, ctypes.py_object, ctypes.c_char_p)(
    ("PyCapsule_GetPointer", ctypes.pythonapi)
)

# Unlike ctypes.memmove this keeps Python's lock, which can take milliseconds to get back.
_copy = ctypes.PYFUNCTYPE(None, ctypes.c_void_p, ctypes.c_char_p, ctypes.c_size_t)(
    ctypes.cast(ctypes.memmove, ctypes.c_void_p).value or 0
)


class _Memory:
    def __init__(self, interface: dict[str, Any], owner: Any) -> None:
        self.__array_interface__, self.owner = interface, owner


def view(
    capsule: Any, dtype: np.dtype[Any], count: int, read_only: bool = False, owner: Any = None
) -> NDArray[Any]:
    """The `count` items that a capsule from GNU Radio points at. The array keeps `owner` alive."""
    data, shape = (_address(capsule, None), read_only), (count, *dtype.shape)
    interface = {"data": data, "shape": shape, "typestr": dtype.base.str, "version": 3}
    return np.asarray(_Memory(interface, owner))


def _elements(vector: Any, dtype: np.dtype[Any], read_only: bool) -> NDArray[Any]:
    """A vector's own memory; pmt.to_python would convert it element by element."""
    return view(pmt.blob_data(vector), dtype, pmt.length(vector), read_only, vector)


def to_vector(array: NDArray[Any]) -> Any:
    """A flat uniform vector from a bool, uint8, int32, float32 or complex64 array."""
    dtype = np.dtype(np.uint8) if array.dtype == np.bool_ else array.dtype
    vector = _VECTORS[dtype][0](array.size, 0)
    if array.size:
        _elements(vector, dtype, read_only=False).reshape(array.shape)[...] = array
    return vector


def byte_vector(data: bytes) -> Any:
    """A uniform vector of these bytes."""
    vector = pmt.make_u8vector(len(data), 0)
    if data:
        _copy(_address(pmt.blob_data(vector), None), data, len(data))
    return vector


def pdu_bytes(pdu: Any) -> bytes:
    """What a PDU of bytes holds, or a ValueError."""
    if not (pmt.is_pdu(pdu) and pmt.is_u8vector(pmt.cdr(pdu))):
        raise ValueError("it is not a PDU of bytes")
    return from_vector(pmt.cdr(pdu)).tobytes()


def from_vector(vector: Any) -> NDArray[Any]:
    """A read-only view of a uniform vector."""
    for dtype, (_, matches) in _VECTORS.items():
        if matches(vector):
            empty = pmt.length(vector) == 0
            return np.empty(0, dtype) if empty else _elements(vector, dtype, read_only=True)
    raise ValueError("expected a vector of bytes, 32-bit integers, floats or complex floats")


def with_fields(message: Any, fields: Mapping[str, Any]) -> Any:
    """A copy of a PMT dictionary with these arrays, numbers and strings added."""
    for key, value in fields.items():
        convert = (
            to_vector if isinstance(value, np.ndarray) else _PLAIN.get(type(value), pmt.to_pmt)
        )
        message = pmt.dict_add(message, pmt.intern(key), convert(value))
    return message


def to_dictionary(fields: Mapping[str, Any], varying: Collection[str] = ()) -> Any:
    """A PMT dictionary of numbers, flags, strings and times, as tuples of UHD's kind.

    If `varying` names the fields that change from call to call, the others are converted once. A
    PMT dictionary is a list that nothing alters, so several can end in the same entries.
    """
    steady = dict(fields)
    own = [(key, steady.pop(key)) for key in varying if key in steady]
    if not own:
        return _dictionary(fields.items())
    dictionary = _dictionary(own)
    pmt.set_cdr(pmt.nthcdr(len(own) - 1, dictionary), _shared(**steady))
    return dictionary


def _dictionary(items: Iterable[tuple[str, Any]]) -> Any:
    """Writes PMT's serial form and reads it in one call, ten times as fast as key by key."""
    entries = [_entry(key) + _SERIAL.get(type(value), _serial)(value) for key, value in items]
    return pmt.deserialize_str(b"".join(entries) + _END)


@lru_cache(256, typed=True)
def _shared(**fields: Any) -> Any:
    return _dictionary(fields.items())


def _serial(value: Any) -> bytes:
    plain = value.item() if isinstance(value, np.generic) else value
    return bytes(pmt.serialize_str(pmt.to_pmt(plain)))


@lru_cache(256)
def _entry(key: str) -> bytes:
    """All of a dictionary's entry but its value."""
    return _serial({key: None}).removesuffix(2 * _END)


_END = _serial(None)
_INT32, _DOUBLE, _UINT64, _TUPLE = 0x03, 0x04, 0x0B, 0x0C  # PMT's marks for these types
_SERIAL: dict[type, Callable[[Any], bytes]] = {
    bool: lru_cache(2)(_serial),
    str: lru_cache(256)(_serial),
    int: lambda n: struct.pack(">Bi", _INT32, n) if abs(n) < 2**31 else _serial(n),
    float: partial(struct.Struct(">Bd").pack, _DOUBLE),
    tuple: lambda time: struct.pack(">BIBQBd", _TUPLE, 2, _UINT64, time[0], _DOUBLE, time[1]),
}
