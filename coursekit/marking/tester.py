"""The object ``t`` that a test cell's function works with."""

import hashlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from coursekit.marking.assertions import Assertions
from coursekit.marking.calls import Caller, LocalCaller
from coursekit.marking.failure import CallFailure, Crash, Failure, as_svg
from coursekit.marking.guard import Budget, Guard, Stopped
from coursekit.marking.report import CheckResult
from coursekit.marking.returned import Reader


class Enough(BaseException):
    """Ends a brief run at its first failure."""


class Tester(Reader, Assertions):
    """Runs the itemized checks of one test cell, and collects their results.

    ``rng`` starts afresh in each check, from the seed and the check's title, so an instance never
    depends on how an earlier check went.
    """

    def __init__(
        self, name: str, guard: Guard | Caller, seed: int, hidden: bool, brief: bool, plots: bool
    ) -> None:
        self.results: list[CheckResult] = []
        self._name, self._seed = name, seed
        self._caller = LocalCaller(guard) if isinstance(guard, Guard) else guard
        self._hidden, self._brief, self._plots = hidden, brief, plots and not brief
        self._budget: Budget | None = None
        self._called = False
        self._changed = self._printed = ""
        self.rng = self._generator("")

    @contextmanager
    def check(
        self,
        title: str,
        points: float,
        see: str = "",
        hint: str = "",
        evaluations: int = Budget.evaluations,
        lines: int = Budget.lines,
    ) -> Iterator[None]:
        """Award ``points`` if the block gets to its end.

        ``see`` ("page#label") and ``hint`` explain a failure that brings none of its own.
        ``evaluations`` and ``lines`` are the budget of each call in the block.
        """
        outer_rng, self.rng = self.rng, self._generator(title)
        self._budget, self._called, self.statements = Budget(evaluations, lines), False, 0
        try:
            yield
        except Failure as failure:
            self._record(failure, title, points, see, hint)
        except (ArithmeticError, LookupError, TypeError, ValueError) as error:
            if not self._called:
                raise
            message = f"What {self._name} returned could not be used ({type(error).__name__})."
            self._record(Failure(message), title, points, see, hint)
        else:
            if not (self._called and self.statements):
                raise RuntimeError(f'the check "{title}" must call {self._name} and judge it')
            self.results.append(CheckResult(title, float(points), True))
        finally:
            self._budget, self.rng = None, outer_rng

    def guarded(self, function: Any) -> Callable[..., Any]:
        """The student's ``function``, called on copies of its arguments and within the budget."""

        def call(*args: Any) -> Any:
            if self._budget is None:
                raise RuntimeError(f"call {self._name} inside a `with t.check(...)` block")
            if not callable(function):
                raise CallFailure(
                    f"The notebook defines no function {self._name}. Did its cell run?"
                )
            self._called = True
            made = self._caller.call(function, args, self._budget)
            self._printed, self._changed = made.printed, made.changed or self._changed
            if isinstance(made.error, Stopped):
                raise Failure(f"{self._name} {made.error}")
            if isinstance(made.error, Crash):
                raise made.error.failure(self._name, self._hidden)
            if made.error:
                raise made.error
            return made.value

        return call

    def inputs_unchanged(self) -> None:
        """No call so far in this cell changed an argument. Such a slip costs this one check."""
        self.expect(
            not self._changed,
            f"{self._name} changed its argument {self._changed}.",
            "an operation in place, such as +=, on what the caller passed. Work on a copy.",
        )

    def _record(self, failure: Failure, title: str, points: float, see: str, hint: str) -> None:
        claim = None if failure.verdict is None else failure.verdict.claim
        # If the cell's first, plainest check failed, the others may fail for the same reason.
        if isinstance(failure, CallFailure) or (self.results and not self.results[0].passed):
            hint = ""
        broke = claim is not None and failure.verdict is not None and failure.verdict.fails
        self.results.append(
            CheckResult(
                title,
                float(points),
                passed=False,
                message=failure.message,
                hint=failure.hint or hint,
                reference=claim.reference if claim else see,
                theorem=claim.name if claim and broke else "",
                plot=_plot(failure) if self._plots else "",
                printed="" if self._hidden else self._printed,
            )
        )
        if self._brief:
            raise Enough

    def _generator(self, title: str) -> np.random.Generator:
        digest = hashlib.sha256(f"{self._seed}/{self._name}/{title}".encode()).digest()
        return np.random.default_rng(int.from_bytes(digest))


def _plot(failure: Failure) -> str:
    try:
        return as_svg(failure.plot) if failure.plot else ""
    except (ArithmeticError, ValueError):
        return ""  # an answer too wild to draw still gets its message and its score
