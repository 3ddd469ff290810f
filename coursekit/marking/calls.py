"""One call of a student's function: on copies of its arguments, and with its prints caught."""

import inspect
import io
from collections.abc import Callable, Collection, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager, redirect_stderr, redirect_stdout
from copy import deepcopy
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np

from coursekit.marking.failure import Crash, Failure
from coursekit.marking.guard import Budget, Guard, Stopped, is_function


@dataclass
class Call:
    """How a call went. ``changed`` names an argument that it changed in place."""

    value: Any = None
    error: Stopped | Failure | Crash | None = None
    printed: str = ""
    changed: str = ""


class Caller(Protocol):
    """The way to a student's functions: in this process in a notebook, in another in grading."""

    @property
    def shortcut(self) -> str:
        """The first forbidden function that was called, or ""."""

    def find(self, name: str) -> Any:
        """The notebook's variable ``name``, or None."""

    def parameters(self, name: str) -> list[str]:
        """Those of the notebook's function ``name``, as far as they can be told."""

    def call(self, function: Any, args: Sequence[Any], budget: Budget) -> Call:
        """Call ``function``. Functions among ``args`` are counted against the budget."""

    def named(self, names: Collection[str]) -> list[str]:
        """Those of ``names`` that the code which ran refers to, defined or not."""

    def replacing(self, functions: dict[str, Callable[..., Any]]) -> AbstractContextManager[None]:
        """Let ``functions`` take the place of the notebook's own inside the block."""


class LocalCaller:
    """The ``Caller`` for a notebook that runs in this process."""

    def __init__(self, guard: Guard) -> None:
        self.guard = guard

    @property
    def shortcut(self) -> str:
        return self.guard.shortcut

    def find(self, name: str) -> Any:
        return self.guard.namespace.get(name)

    def parameters(self, name: str) -> list[str]:
        if not inspect.isfunction(function := self.find(name)):
            return []
        return list(function.__code__.co_varnames[: function.__code__.co_argcount])

    def call(self, function: Any, args: Sequence[Any], budget: Budget) -> Call:
        copies = [a if is_function(a) or inspect.isgenerator(a) else deepcopy(a) for a in args]
        call, tail = Call(), _Tail()
        try:
            with redirect_stdout(tail), redirect_stderr(tail):
                call.value = self.guard.call(function, copies, budget)
        except (Stopped, Failure) as error:
            # A Failure is from a function that the check passed in, and that judges its calls.
            call.error = error
        except (Exception, SystemExit) as error:
            call.error = self.crashed(error)
        else:
            for position, (before, after) in enumerate(zip(args, copies)):
                if before is not after and not _same(before, after):
                    call.changed = _parameter(function, position)
        call.printed = "\n".join(tail.text.splitlines()[-8:])
        return call

    def crashed(self, error: BaseException) -> Crash:
        """What is kept of an exception."""
        return Crash.of(error, self.guard.namespace)

    def named(self, names: Collection[str]) -> list[str]:
        return [name for name in names if any(name in code.co_names for code in self.guard.entered)]

    @contextmanager
    def replacing(self, functions: dict[str, Callable[..., Any]]) -> Iterator[None]:
        namespace = self.guard.namespace
        originals = {name: namespace[name] for name in functions if name in namespace}
        namespace.update({name: self.guard.trusted(f) for name, f in functions.items()})
        try:
            yield
        finally:
            for name in functions:
                namespace.pop(name, None)
            namespace.update(originals)


class _Tail(io.TextIOBase):
    """A stream that keeps only the end of what is written to it."""

    text = ""

    def write(self, text: str) -> int:
        self.text = (self.text + text)[-1000:]
        return len(text)


def _same(before: Any, after: Any) -> bool:
    if isinstance(before, np.ndarray):
        return before.shape == after.shape and before.tobytes() == after.tobytes()
    if isinstance(before, list | tuple):
        return len(before) == len(after) and all(map(_same, before, after))
    if isinstance(before, int | float | np.generic):
        return repr(before) == repr(after)
    return True


def _parameter(function: Callable[..., Any], position: int) -> str:
    try:
        return list(inspect.signature(function).parameters)[position][:40]
    except (IndexError, TypeError, ValueError):
        return f"number {position + 1}"
