"""Runs the checks of one test cell, and hands the report to whoever is grading."""

import builtins
import sys
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field, replace
from types import FunctionType
from typing import Any, TypeAlias

import numpy as np

from coursekit.marking import public, stand_ins
from coursekit.marking.calls import Caller, LocalCaller
from coursekit.marking.examples import lines_up_to
from coursekit.marking.failure import Failure
from coursekit.marking.guard import Guard
from coursekit.marking.mending import ROUNDING_NAMES
from coursekit.marking.report import CheckResult, Report
from coursekit.marking.slips import ALIASING, PRECISION
from coursekit.marking.tester import ENDLESS, Enough, Overwritten, Tester

Checks: TypeAlias = Callable[[Callable[..., Any], Tester], None]

PUBLIC_SEED = 0
EXAMPLE_POINTS = 0.5


@dataclass(frozen=True)
class _Recording:
    seed: int | None = None
    brief: bool = False
    namespace: dict[str, Any] | None = None
    connect: Callable[[], Caller] | None = None
    handout: str = ""
    reports: list[Report] = field(default_factory=list)


_recordings: list[_Recording] = []


@contextmanager
def recording(
    seed: int | None,
    brief: bool = False,
    namespace: dict[str, Any] | None = None,
    connect: Callable[[], Caller] | None = None,
    handout: str = "",
) -> Iterator[list[Report]]:
    """Collect the reports made inside the block, with secret instances drawn from ``seed``.

    With no seed, theorem checks run on their public instances.
    A ``brief`` run only finds out whether a cell passes: it ends at the first failure, unplotted.
    ``namespace`` holds the notebook's globals, when the test cell runs apart from them. If they
    are in another process, ``connect`` makes a new caller of their functions. ``handout`` is the
    text of the notebook as this student received it.
    """
    _recordings.append(_Recording(seed, brief, namespace, connect, handout))
    try:
        yield _recordings[-1].reports
    finally:
        _recordings.pop()


def run_checks(
    name: str,
    checks: Checks | None = None,
    hidden: bool = False,
    uses: Sequence[str] = (),
    *,
    examples: Callable[[], None] | None = None,
) -> Report:
    """Run ``checks(function, t)`` on the function called ``name`` in the calling notebook.

    ``checks`` sees the builtins, ``np`` and what it imports itself, and none of the notebook's
    names. By default they are the course's public checks of that function. ``examples`` also sees
    ``expect`` and the function. ``uses`` lists earlier graded functions that an answer may call. If
    an answer that calls one loses points, it is tried again with correct ones, so that one mistake
    is charged once.
    """
    if checks is None:
        checks, uses = public.find(name, "check"), uses or public.uses(name)
    return _Cell(name, checks, hidden, examples).run(uses, sys._getframe(1).f_globals)


def run_theorems(name: str, checks: Checks | None = None, uses: Sequence[str] = ()) -> Report:
    """Like ``run_checks``, on public instances in a notebook and on secret ones in grading.

    In a notebook, each check that passes shows its verdict and its plot.
    """
    if checks is None:
        checks, uses = public.find(name, "theorems"), uses or public.uses(name)
    hidden = bool(_recordings) and _recordings[-1].seed is not None
    cell = _Cell(name, checks, hidden, gallery=not _recordings)
    return cell.run(uses, sys._getframe(1).f_globals)


@dataclass
class _Cell:
    name: str
    checks: Checks
    hidden: bool
    examples: Callable[[], None] | None = None
    gallery: bool = False
    grading: _Recording = field(default_factory=lambda: (_recordings or [_Recording()])[-1])

    def run(self, uses: Sequence[str], namespace: dict[str, Any]) -> Report:
        notebook = namespace if self.grading.namespace is None else self.grading.namespace
        connect = self.grading.connect or (lambda: LocalCaller(Guard(notebook)))
        caller = connect()
        report = self._report(caller)
        if not report.passed and (borrowed := caller.named(uses)):
            caller = connect()
            with caller.replacing({other: stand_ins.find(other) for other in uses}):
                # Drawing is slow, and this attempt seldom does better.
                second = self._report(caller, plots=False)
                if second.earned > report.earned and (self.gallery or not second.passed):
                    second = self._report(caller)
            if second.earned > report.earned or second.passed:
                note = (
                    f"Graded with a correct {' and '.join(borrowed)} in place of yours, "
                    "so that a mistake there costs nothing here."
                )
                report = Report(self.name, self.hidden, second.checks, note)
        self.grading.reports.append(report)
        return report

    def _report(self, caller: Caller, plots: bool = True) -> Report:
        t, mended = self._attempt(caller, plots), []
        if not (self.grading.brief or caller.shortcut):
            if found := t.overwritten:
                second = self._attempt(caller, plots, "aliasing")
                if (_merit(second), found.repeats) > (_merit(t), False):
                    t, mended = second, [self._aliasing(found)]
            if not (mended or all(c.passed for c in t.results)) and caller.named(ROUNDING_NAMES):
                second = self._attempt(caller, plots, "rounding")
                if _merit(second)[0] > _merit(t)[0]:
                    t, mended = second, [t.slips.get(PRECISION) or self._rounding(t, second)]
            if t.shares and not mended:
                self._blame_sharing(t, self._attempt(caller, False, "in place"))
        results = [*mended, *t.itemized()]
        if caller.shortcut:
            message = (
                f"{self.name} calls {caller.shortcut}, so it earns nothing: the task is to write "
                "it yourself. You may use that library outside the graded functions, to compare."
            )
            results = [CheckResult(c.title, c.points, False, message) for c in t.results]
        return Report(self.name, self.hidden, tuple(results))

    def _blame_sharing(self, t: Tester, mended: Tester) -> None:
        """The steps are wrong, so the marks stay. But the cause is known if ``mended`` passes."""
        cause = (
            "two names stand for one array, so `+=` or `-=` on one changes the other too. "
            "This check passes when each `a += b` is written as `a = a + b`."
        )
        for place, (check, twin) in enumerate(zip(t.results, mended.results)):
            if twin.passed and not (check.passed or check.hint):
                t.results[place] = replace(check, hint=cause)

    def _aliasing(self, found: Overwritten) -> CheckResult:
        return CheckResult(
            ALIASING,
            0,
            False,
            f"The list that {self.name} returns "
            + ("holds the same entry more than once" if found.repeats else "has wrong entries")
            + ". That changes when each entry is copied as it is listed.",
            "aliasing. Something is changed in place, as by `+=`, after it was put in the list, "
            "which holds that very object. For each array or list that you put there, write "
            "`a = a + step` in place of `a += step`, or list `a.copy()`.",
            paste=found.paste,
            slip=True,
        )

    def _rounding(self, t: Tester, mended: Tester) -> CheckResult:
        pairs = zip(t.results, mended.results)
        cured = next(a for a, b in pairs if b.passed and not a.passed)
        return CheckResult(
            PRECISION,
            0,
            False,
            f'As it is, {self.name} fails the check "{cured.title}". It passes when its rounding '
            "is taken out.",
            "`round`, or single precision, throws digits away. Round only what you print.",
            paste=cured.paste,
            slip=True,
        )

    def _attempt(self, caller: Caller, plots: bool, mend: str = "") -> Tester:
        seed = self.grading.seed if self.hidden else None
        ours = str(self.checks.__module__).startswith(public.__name__)
        t = Tester(
            self.name,
            caller,
            PUBLIC_SEED if seed is None else seed,
            self.hidden,
            self.grading.brief,
            plots,
            parameters=public.PARAMETERS[self.name] if ours else caller.parameters(self.name),
            gallery=self.gallery and plots,
            mend=mend,
            handout=self.grading.handout,
        )
        answer = t.guarded(caller.find(self.name))
        with np.errstate(all="ignore"), warnings.catch_warnings(action="ignore"), suppress(Enough):
            (self.checks if ours else _isolated(self.checks))(answer, t)
            if self.examples:
                with t.check("The examples in this cell", EXAMPLE_POINTS):
                    self._run_examples(self.examples, answer, t)
        if not t.results:
            raise RuntimeError(f"the test cell for {self.name} holds no check")
        return t

    def _run_examples(self, examples: Callable[[], None], answer: Any, t: Tester) -> None:
        def call(*args: Any, **keywords: Any) -> Any:
            # A function that the answer returns is the student's code too.
            value = answer(*args, **keywords)
            return t.guarded(value) if callable(value) else value

        try:
            _isolated(examples, {self.name: call, "expect": t.example})()
        except Failure as failure:
            lines = lines_up_to(examples, failure)
            failure.paste = lines and ENDLESS * (failure.paste is not None) + lines
            raise


def _merit(t: Tester) -> tuple[float, int]:
    return sum(check.points for check in t.results if check.passed), -len(t.slips)


def _isolated(function: Any, names: dict[str, Any] | None = None) -> Callable[..., None]:
    """``function``, out of reach of whatever the notebook has defined."""
    scope = {"__builtins__": builtins, "__name__": "checks", "np": np, **(names or {})}
    return FunctionType(function.__code__, scope, closure=function.__closure__)
