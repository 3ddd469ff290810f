"""Calls a student's function under budgets, and notices when it hands the work to a library.

The budgets count evaluations and executed lines, so they do not depend on the machine's speed.
"""

import builtins
import dis
import functools
import inspect
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext
from dataclasses import dataclass
from types import CodeType, FrameType
from typing import Any, NoReturn

from coursekit.marking.mending import REWRITERS, Copier, rewritten

FORBIDDEN = (
    "coursekit.marking",
    "coursekit.methods",
    "coursekit.textbook",
    "coursekit.theorems",
    "highspy",
    "scipy.optimize",
    "scipy.sparse.linalg._isolve",
)
# These two run inside a call on the grader's behalf: to count evaluations, and to catch prints.
PLUMBING = ("coursekit.marking.guard", "coursekit.marking.calls")


class Stopped(BaseException):
    """Ends a call. It is no ``Exception``, so that a student's ``except Exception`` lets it by."""


@dataclass(frozen=True)
class Budget:
    """What one call may spend: calls of the functions passed to it, and lines of its own code.

    ``mend`` names a slip that is put right for the call: "aliasing", "in place" or "rounding".
    """

    evaluations: int = 3_000
    lines: int = 300_000
    mend: str = ""

    @property
    def overspent(self) -> str:
        """What is said of a call that used up its evaluations."""
        return (
            f"was stopped after {self.evaluations:,} calls of the functions "
            "that it was given, far more than it needs."
        )

    @property
    def overrun(self) -> str:
        """What is said of a call that used up its lines."""
        return (
            f"was stopped after {self.lines:,} lines of code, "
            "far more than it needs. Does every loop end?"
        )


class Guard:
    """Watches the code whose globals are ``namespace``.

    ``shortcut`` names the first forbidden function that it called, and ``entered`` holds the code
    of its own functions that ran.
    """

    def __init__(self, namespace: dict[str, Any]) -> None:
        self.namespace = namespace
        self.shortcut = ""
        self.entered: set[CodeType] = set()
        self._budget = Budget()
        self._evaluations = self._lines = 0
        self._reason = ""
        self._trusting = False
        self._copier: Copier | None = None

    def call(self, function: Callable[..., Any], args: list[Any], budget: Budget) -> Any:
        """``function(*args)``, or Stopped. Functions among ``args`` are trusted and counted."""
        self._budget, self._evaluations, self._lines, self._reason = budget, 0, 0, ""
        self._copier = Copier() if budget.mend == "aliasing" else None
        args = [self.trusted(arg) if is_function(arg) else arg for arg in args]
        tracer = sys.gettrace()
        mended = (
            rewritten(self.namespace, budget.mend) if budget.mend in REWRITERS else nullcontext()
        )
        with _no_keyboard(), mended:
            sys.settrace(self._on_call)
            try:
                return function(*args)
            finally:
                sys.settrace(tracer)
                # A bare `except:` can swallow the stop, but the call has failed all the same.
                if self._reason:
                    raise Stopped(self._reason)

    def trusted(self, function: Callable[..., Any]) -> Callable[..., Any]:
        """``function``, counted as one evaluation a call and free to use any library."""

        @functools.wraps(function)
        def counted(*args: Any, **kwargs: Any) -> Any:
            if self._trusting:
                return function(*args, **kwargs)
            self._evaluations += 1
            if self._evaluations > self._budget.evaluations:
                self._stop(self._budget.overspent)
            tracer = sys.gettrace()
            sys.settrace(None)
            self._trusting = True
            try:
                return function(*args, **kwargs)
            finally:
                self._trusting = False
                sys.settrace(tracer)

        return counted

    def _on_call(self, frame: FrameType, event: str, arg: Any) -> Any:
        if frame.f_globals is self.namespace:
            self.entered.add(frame.f_code)
            return self._on_line
        module = frame.f_globals.get("__name__")
        if isinstance(module, str) and module.startswith(FORBIDDEN) and _is_use(frame, module):
            package = next(name for name in FORBIDDEN if module.startswith(name)).split("._")[0]
            self.shortcut = self.shortcut or f"{frame.f_code.co_name} from {package}"
            self._stop(f"called {self.shortcut}.")
        return None

    def _on_line(self, frame: FrameType, event: str, arg: Any) -> Any:
        self._lines += 1
        if self._lines > self._budget.lines:
            self._stop(self._budget.overrun)
        if self._copier:
            self._copier.visit(frame)
        return self._on_line

    def _stop(self, reason: str) -> NoReturn:
        self._reason = self._reason or reason
        raise Stopped(self._reason)


def is_function(value: object) -> bool:
    """Whether ``value`` is a plain function, and not merely callable as an operator is."""
    return callable(value) and (inspect.isroutine(value) or isinstance(value, functools.partial))


def _is_use(frame: FrameType, module: str) -> bool:
    """Whether the student's code is using ``module``, which is on the forbidden list."""
    # The garbage collector can wake an abandoned generator, or a finalizer, at any moment.
    by_chance = frame.f_code.co_flags & inspect.CO_GENERATOR or frame.f_code.co_name == "__del__"
    # The plain loops are generators too. To ask one for an iterate resumes it; closing does not.
    resumed = dis.opname[frame.f_code.co_code[frame.f_lasti]] == "RESUME"
    if resumed and module.startswith("coursekit.textbook"):
        by_chance = False
    return not (by_chance or module in PLUMBING or _importing(frame))


def _importing(frame: FrameType | None) -> bool:
    """Whether ``frame`` runs for an import. To import a library is not yet to use it."""
    while frame is not None and frame.f_code is not Guard.call.__code__:
        if frame.f_code.co_filename.startswith("<frozen importlib"):
            return True
        frame = frame.f_back
    return False


@contextmanager
def _no_keyboard() -> Iterator[None]:
    """Make ``input()`` fail in a notebook as it does in grading."""

    def refuse(prompt: object = "") -> NoReturn:
        raise EOFError("input() is not available, because nobody is there to answer in grading")

    original, builtins.input = builtins.input, refuse
    try:
        yield
    finally:
        builtins.input = original
