"""Plain data as JSON: all that a student's process can say to the judge.

Decoding makes only numbers, text, arrays and built-in containers, so no code of the student's, not
even an ``__eq__``, comes to run in the judge. Any other object stays behind, as a reference.
"""

import functools
import numbers
import re
import struct
from binascii import a2b_base64, b2a_base64
from collections import namedtuple
from collections.abc import Callable
from decimal import Decimal
from fractions import Fraction
from typing import Any

import numpy as np

MOST_BYTES = 32 << 20
MOST_DIGITS, LONGEST_AXIS = 20_000, 1 << 25
CONTAINERS: dict[str, Any] = {kind.__name__: kind for kind in (list, tuple, set, frozenset)}
CONSTANTS = {"Ellipsis": ..., "NotImplemented": NotImplemented}
FLOAT64, NUMBER = np.dtype(float), struct.Struct("d")


class Bunch(dict):
    """Stands for a subclass of dict, such as SciPy's results, whose keys may be attributes."""

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_") or name not in self:
            raise AttributeError(name)
        return self[name]


def encode(value: Any, refer: Callable[[Any], list[Any]]) -> Any:
    """``value`` in a form fit for JSON. ``refer`` gives the form of what is not plain data."""
    kind = type(value)
    if value is None or kind in (bool, float, str) or (kind is int and abs(value) < 1 << 63):
        return value
    if packed := pack(value):
        return ["packed", _text(packed)]
    if isinstance(value, np.ndarray | np.generic):
        array = np.asarray(value)
        if array.nbytes > MOST_BYTES:
            raise OverflowError("the array is too large")
        if array.dtype.kind in "biufcSU" and array.itemsize:
            tag = "array" if isinstance(value, np.ndarray) else "scalar"
            order: Any = "C" if array.flags.c_contiguous or not array.flags.f_contiguous else "F"
            return [tag, array.dtype.str, array.shape, order, _text(array.tobytes(order))]
        if array.dtype.kind == "O":
            return ["objects", array.shape, [encode(item, refer) for item in array.flat]]
    if kind is dict:
        return ["dict", [[encode(key, refer), encode(item, refer)] for key, item in value.items()]]
    if isinstance(value, tuple) and hasattr(kind, "_fields"):
        return ["named", kind.__name__, kind._fields, [encode(item, refer) for item in value]]
    for tag, container in CONTAINERS.items():
        if isinstance(value, container):
            return [tag, [encode(item, refer) for item in value]]
    if isinstance(value, dict):
        return ["bunch", encode(dict(value), refer)[1]]
    return _encode_atom(value, refer)


def decode(data: Any, resolve: Callable[..., Any]) -> Any:
    """The value that ``encode`` wrote, with ``resolve`` for references. Other input raises."""
    if type(data) is not list:
        if type(data) is dict:
            raise ValueError("not plain data")
        return data
    if data[0] == "packed":
        return unpack(a2b_base64(data[1]))
    match data:
        case ["array" | "scalar" as tag, dtype, shape, "C" | "F" as order, content]:
            flat = np.frombuffer(bytearray(a2b_base64(content)), _dtype(dtype))
            array = flat.reshape(_shape(shape), order=order)
            return array if tag == "array" else array[()]
        case [str(tag), list(items)] if tag in CONTAINERS:
            return CONTAINERS[tag](decode(item, resolve) for item in items)
        case ["dict" | "bunch" as tag, list(pairs)]:
            entries = {decode(key, resolve): decode(item, resolve) for key, item in pairs}
            return entries if tag == "dict" else Bunch(entries)
        case ["objects", shape, list(items)]:
            objects = (decode(item, resolve) for item in items)
            return np.fromiter(objects, object, len(items)).reshape(_shape(shape))
        case ["named", str(name), list(fields), list(items)] if len(fields) <= 256:
            return _named(name, tuple(fields))._make(decode(item, resolve) for item in items)
        case ["int", str(digits)] if len(digits) <= MOST_DIGITS:
            return int(digits, 16)
        case ["fraction", numerator, denominator]:
            return Fraction(int(decode(numerator, resolve)), int(decode(denominator, resolve)))
        case ["complex", float(real), float(imaginary)]:
            return complex(real, imaginary)
        case ["bytes", str(content)]:
            return a2b_base64(content)
        case ["slice", list(parts)]:
            return slice(*(decode(part, resolve) for part in parts))
        case ["constant", str(name)]:
            return CONSTANTS[name]
    return resolve(*data)


def pack(value: Any) -> bytes:
    """A float, or a vector or matrix of them, as bytes. Anything else gives no bytes.

    These are nearly all that f and its gradient take and give, many thousand times in one test.
    """
    kind = type(value)
    if kind is np.ndarray and value.dtype is FLOAT64 and value.nbytes < 1 << 20:
        if value.ndim == 1:
            return b"v" + value.tobytes()
        if value.ndim == 2 and value.size and value.flags.c_contiguous:
            return b"m" + len(value).to_bytes(4) + value.tobytes()
    elif kind is float or kind is np.float64:
        return (b"f" if kind is float else b"n") + NUMBER.pack(value)
    return b""


def unpack(data: bytes) -> Any:
    """The value that ``pack`` wrote. Other input raises."""
    tag = data[:1]
    if tag == b"v":
        return np.frombuffer(bytearray(data[1:]))
    if tag == b"m":
        return np.frombuffer(bytearray(data[5:])).reshape(_shape([int.from_bytes(data[1:5]), -1]))
    (number,) = NUMBER.unpack_from(data, 1)
    return number if tag == b"f" else np.float64(number)


def _encode_atom(value: Any, refer: Callable[[Any], list[Any]]) -> Any:
    if isinstance(value, str):
        return str.__str__(value)
    if isinstance(value, bytes | bytearray):
        return ["bytes", _text(value)]
    if isinstance(value, numbers.Integral):
        if len(digits := hex(int(value))) > MOST_DIGITS:
            raise OverflowError("the integer is too large")
        return ["int", digits]
    if isinstance(value, Fraction):
        return ["fraction", encode(value.numerator, refer), encode(value.denominator, refer)]
    if isinstance(value, numbers.Real | Decimal):
        return float(value)
    if isinstance(value, complex):
        return ["complex", float(value.real), float(value.imag)]
    if isinstance(value, slice):
        return ["slice", [encode(part, refer) for part in (value.start, value.stop, value.step)]]
    return ["constant", repr(value)] if value is ... or value is NotImplemented else refer(value)


def _text(content: bytes | bytearray) -> str:
    return b2a_base64(content, newline=False).decode()


@functools.lru_cache(maxsize=64)
def _dtype(name: str) -> np.dtype:
    if not re.fullmatch(r"[<>|][biufcSU]\d{1,7}", name):
        raise ValueError("not a plain dtype")
    return np.dtype(name)


def _shape(shape: list[int]) -> list[int]:
    if max(shape, default=0) > LONGEST_AXIS:  # which an empty array could have for free
        raise ValueError("not a plain shape")
    return shape


@functools.lru_cache(maxsize=64)
def _named(name: str, fields: tuple[str, ...]) -> Any:
    kind = namedtuple("Named", [str(field)[:100] for field in fields], rename=True)  # type: ignore[misc]
    kind.__name__ = name[:40]
    return kind
