"""Objects that stay in their own process, and the proxies by which the other one uses them."""

import builtins
import functools
import itertools
from collections.abc import Callable, Collection
from typing import Any

import numpy as np
from numpy.lib.mixins import NDArrayOperatorsMixin


def _special(names: str) -> frozenset[str]:
    return frozenset(f"__{name}__" for name in names.split())


# What the judge may ask of a student's object. No comparison and no subtraction is among them:
# the object would be handed the expected value, and could agree with it.
READING = _special("call getattr getitem len iter next array float bool matmul rmatmul")
# What a student may ask of an object that a check passed in.
USING = READING | _special("setitem contains neg add radd sub rsub mul rmul truediv")
CALLING = _special("call")
COUNTED = CALLING | {"counted"}

Use = Callable[[int, str, tuple[Any, ...], dict[str, Any]], Any]


class Proxy:
    """Stands for object ``_number`` of the other process, to which ``_use`` passes operations."""

    def __init__(self, use: Use, number: int) -> None:
        self._use, self._number = use, number

    def __deepcopy__(self, memo: object) -> "Proxy":
        return self


class Lent:
    """The objects to which the other process has references, and what it may do with each."""

    def __init__(self) -> None:
        self._entries: dict[int, tuple[Any, frozenset[str]]] = {}
        self._numbers: dict[tuple[int, frozenset[str]], int] = {}
        self._fresh = itertools.count()

    def lend(self, value: Any, allowed: frozenset[str]) -> tuple[int, str, list[str]]:
        """The number of ``value``, its type's name, and which of ``allowed`` it supports."""
        number = self._numbers.setdefault((id(value), allowed), next(self._fresh))
        self._entries[number] = value, allowed
        kind: Any = type(value)
        return number, kind.__name__, _supported(kind, allowed)

    def revoke(self) -> None:
        """Take everything back."""
        self._entries.clear()
        self._numbers.clear()

    def allows(self, number: int, operation: str) -> bool:
        """Whether that object is still lent, and for this use."""
        return number in self._entries and operation in self._entries[number][1]

    def __getitem__(self, number: int) -> Any:
        return self._entries[number][0] if number in self._entries else None

    def use(self, number: int, operation: str, args: Any, keywords: Any) -> Any:
        """Carry out an operation for the other process. Private attributes stay closed."""
        if not self.allows(number, operation):
            raise TypeError(f"this is from an earlier test, or does not support {operation}")
        value = self[number]
        if operation == "__call__":
            return value(*args, **keywords)
        if operation == "__getattr__":
            return getattr(value, _public(value, args[0]))
        return getattr(type(value), operation)(value, *args, **keywords)


def proxy(use: Use, number: int, name: str, operations: Collection[str]) -> Proxy:
    """A proxy whose type has this ``name``, and supports these operations and no other."""
    return _proxy_type(name[:40], frozenset(operations))(use, number)


def exception(kind: str, family: str, text: str, original: object) -> Exception:
    """An exception that reads, and is caught, as the ``original`` of the other process would be."""
    base = np.linalg.LinAlgError if family == "LinAlgError" else getattr(builtins, family, None)
    usable = isinstance(base, type) and issubclass(base, Exception) and base is not ExceptionGroup
    members = {"__init__": lambda self: None, "__str__": lambda self: text, "original": original}
    return type(kind, (base if usable else RuntimeError,), members)()  # type: ignore[arg-type]


@functools.lru_cache(maxsize=256)
def _supported(kind: type, allowed: frozenset[str]) -> list[str]:
    has = {name for base in kind.__mro__ for name in allowed if vars(base).get(name)}
    return sorted(has | (allowed & {"__getattr__"}))


def _public(value: Any, name: str) -> str:
    if name.startswith(("_", "gi_", "cr_", "ag_")):  # the last three lead to a generator's frame
        raise AttributeError(f"{type(value).__name__!r} object has no attribute {name!r}")
    return name


@functools.lru_cache(maxsize=256)
def _proxy_type(name: str, operations: frozenset[str]) -> type:
    def passing_on(operation: str) -> Callable[..., Any]:
        def method(self: Proxy, *args: Any, **keywords: Any) -> Any:
            if operation == "__getattr__":
                _public(self, args[0])
            if operation == "__array__":
                return np.asarray(self._use(self._number, operation, (), {}), *args)
            return self._use(self._number, operation, args, keywords)

        return method

    members: dict[str, Any] = {operation: passing_on(operation) for operation in operations}
    if "__len__" in operations and "__iter__" in operations:
        members.setdefault("__contains__", lambda self, item: item in iter(self))
    if "__array__" in operations:
        members["__hash__"] = object.__hash__
        return type(name, (Proxy, NDArrayOperatorsMixin), members)
    if "__rmatmul__" in operations:
        members["__array_ufunc__"] = None  # so that `array @ proxy` is left to the proxy
    return type(name, (Proxy,), members)
