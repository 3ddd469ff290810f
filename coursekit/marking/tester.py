"""The object ``t`` that a test cell's function works with."""

import hashlib
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Any, NoReturn

import numpy as np

from coursekit.marking.calls import Caller, LocalCaller
from coursekit.marking.examples import Examples
from coursekit.marking.failure import CallFailure, Crash, Drawing, Failure, Unwritten, as_svg
from coursekit.marking.guard import Budget, Guard, Stopped
from coursekit.marking.mending import entries
from coursekit.marking.paste import Invocation, Unwritable
from coursekit.marking.report import CheckResult
from coursekit.marking.slips import FORM

ENDLESS = "# This call may never end. To stop it, interrupt the kernel.\n"


@dataclass(frozen=True)
class Overwritten:
    """Evidence of aliasing. It is beyond doubt if copying ends the ``repeats`` in the list."""

    paste: str
    repeats: bool


class Enough(BaseException):
    """Ends a brief run at its first failure."""


class Tester(Examples):
    """Runs the itemized checks of one test cell, and collects their results.

    ``rng`` starts afresh in each check, from the seed and the check's title, so an instance never
    depends on how an earlier check went. ``parameters`` names the function's arguments. With
    ``gallery`` a check that passes shows its verdict, and ``mend`` is that of each ``Budget``.
    ``overwritten`` is the first failed call whose list differs if its entries are copied.
    ``shares`` tells that the first one gives another list if nothing is done in place.
    """

    def __init__(
        self,
        name: str,
        guard: Guard | Caller,
        seed: int,
        hidden: bool,
        brief: bool,
        plots: bool,
        *,
        parameters: Sequence[str] = (),
        gallery: bool = False,
        mend: str = "",
        handout: str = "",
    ) -> None:
        self.results: list[CheckResult] = []
        self.slips: dict[str, CheckResult] = {}
        self.overwritten: Overwritten | None = None
        self.shares = False
        self._latest: tuple[Any, Sequence[Any], Any] | None = None
        self._parameters, self._gallery, self._mend = parameters, gallery, mend
        self._handout, self._slip_places = handout, list[int]()
        self._calls: list[Invocation] = []
        self._blamed: Invocation | None = None
        self._changing: Invocation | None = None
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

        ``see`` ("page#label") and ``hint`` explain a failure that brings none of its own. Such a
        hint is a guess, so prefer the ``causes`` of a comparison, which are named on evidence.
        ``evaluations`` and ``lines`` are the budget of each call in the block.
        """
        outer_rng, self.rng = self.rng, self._generator(title)
        self._budget = Budget(evaluations, lines, self._mend)
        self._called, self.statements, self.shown = False, 0, ("", None)
        self._calls, self._blamed, self._latest = [], None, None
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
            caption, drawing = self.shown if self._gallery else ("", None)
            self.results.append(
                CheckResult(title, float(points), True, caption, plot=_plot(drawing))
            )
        finally:
            self._budget, self.rng = None, outer_rng

    def guarded(self, function: Any) -> Callable[..., Any]:
        """The student's ``function``, called on copies of its arguments and within the budget."""
        after = self._calls[-1] if self._calls else None

        def call(*args: Any, **keywords: Any) -> Any:
            # The student may have renamed a parameter, so it is passed by position.
            named = self._parameters[len(args) :][: len(keywords)]
            if set(named) != set(keywords):
                raise RuntimeError(f"{self._name} is not known to take {', '.join(keywords)} here")
            args = (*args, *(keywords[name] for name in named))
            if not callable(function):
                raise Unwritten(f"The notebook defines no function {self._name}. Did its cell run?")
            self._calls.append(Invocation(self._name, self._parameters, args, after))
            self._blamed = None
            return self._call(function, args)

        return call

    def itemized(self) -> list[CheckResult]:
        """The results, with each slip just before the check in which it first showed."""
        items = list(self.results)
        for place, slip in reversed(list(zip(self._slip_places, self.slips.values()))):
            items.insert(place, slip)
        return items

    def was_told(self, words: str) -> bool:
        """Whether the graded notebook came with these words, which today's master may have lost."""
        return words in self._handout

    def blame(self, call: int) -> None:
        """A failure is to repeat this call, counted within the check, and not the latest."""
        self._blamed = self._calls[call]

    def shrink(self, failure: Failure, smaller: Callable[[], object]) -> NoReturn:
        """Fail as ``smaller()`` does, which tries a smaller input, or else with ``failure``."""
        if not (self._hidden or self._brief):
            culprit = self._blamed or self._calls[-1]
            smaller()
            self._blamed = culprit
        raise failure

    def slip(self, message: str, hint: str = "", title: str = FORM) -> None:
        """Note a fault of form, and go on. All such faults together cost a tenth of the cell."""
        if title not in self.slips:
            self._look_for_aliasing()
            paste = self._paste()
            self.slips[title] = CheckResult(title, 0, False, message, hint, paste=paste, slip=True)
            self._slip_places.append(len(self.results))

    def inputs_unchanged(self) -> None:
        """No call so far in this cell changed an argument. Such a slip costs this one check."""
        self._blamed = self._changing
        self.expect(
            not self._changed,
            f"{self._name} changed its argument {self._changed}.",
            "an operation in place, such as +=, on what the caller passed. Work on a copy.",
        )

    def _call(self, function: Any, args: Sequence[Any]) -> Any:
        if self._budget is None:
            raise RuntimeError(f"call {self._name} inside a `with t.check(...)` block")
        self._called, self._latest = True, None
        made = self._caller.call(function, args, self._budget)
        self._printed = made.printed
        if made.changed and not self._changed:
            self._changed, self._changing = made.changed, self._calls[-1]
        if isinstance(made.error, Stopped):
            failure = Failure(f"{self._name} {made.error}")
            failure.paste = (paste := self._paste()) and ENDLESS + paste
            raise failure
        if isinstance(made.error, Crash):
            raise made.error.failure(self._name, self._hidden)
        if made.error:
            raise made.error
        self._latest = function, args, made.value
        return made.value

    def _look_for_aliasing(self) -> None:
        """Repeat the latest call, with every entry copied as it is listed."""
        if self.overwritten or self._mend or self._brief or not (self._latest and self._budget):
            return
        function, args, value = self._latest
        if len(before := entries(value)) > 1:
            again = self._caller.call(function, args, replace(self._budget, mend="aliasing"))
            if (after := entries(again.value)) and after != before:
                repeated = len(set(before)) < len(before) and len(set(after)) > len(set(before))
                self.overwritten = Overwritten(self._paste(), repeated)
            elif all(check.passed for check in self.results):
                again = self._caller.call(function, args, replace(self._budget, mend="in place"))
                self.shares = entries(again.value) not in ([], before)

    def _exhausted(self, generator: Any) -> list[Any]:
        """A generator's code runs only now, and must do so under the guard."""
        return self._call(list, [generator])

    def _paste(self) -> str:
        try:
            return "" if self._hidden else (self._blamed or self._calls[-1]).lines()
        except (IndexError, Unwritable):
            return ""

    def _record(self, failure: Failure, title: str, points: float, see: str, hint: str) -> None:
        self._look_for_aliasing()
        claim = None if failure.verdict is None else failure.verdict.claim
        # If the cell's first, plainest check failed, the others may fail for the same reason.
        if isinstance(failure, CallFailure) or (self.results and not self.results[0].passed):
            hint = ""
        paste = self._paste() if failure.paste is None else failure.paste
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
                plot=_plot(failure.plot) if self._plots else "",
                printed="" if self._hidden else self._printed,
                paste="" if isinstance(failure, Unwritten) else paste,
                comparison="" if self._hidden else failure.comparison,
            )
        )
        if self._brief:
            raise Enough

    def _generator(self, title: str) -> np.random.Generator:
        digest = hashlib.sha256(f"{self._seed}/{self._name}/{title}".encode()).digest()
        return np.random.default_rng(int.from_bytes(digest))


def _plot(drawing: Drawing | None) -> str:
    try:
        return as_svg(drawing) if drawing else ""
    except (ArithmeticError, ValueError):
        return ""  # an answer too wild to draw still gets its message and its score
