"""Runs the checks of one test cell, and hands the report to whoever is grading."""

import builtins
import sys
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from types import FunctionType
from typing import Any, TypeAlias

import numpy as np

from coursekit.marking import stand_ins
from coursekit.marking.guard import Guard
from coursekit.marking.report import CheckResult, Report
from coursekit.marking.tester import Enough, Tester

Checks: TypeAlias = Callable[[Callable[..., Any], Tester], None]

PUBLIC_SEED = 0


@dataclass(frozen=True)
class _Recording:
    seed: int = PUBLIC_SEED
    brief: bool = False
    namespace: dict[str, Any] | None = None
    reports: list[Report] = field(default_factory=list)


_recordings: list[_Recording] = []


@contextmanager
def recording(
    seed: int, brief: bool = False, namespace: dict[str, Any] | None = None
) -> Iterator[list[Report]]:
    """Collect the reports made inside the block, with hidden instances drawn from ``seed``.

    A ``brief`` run only finds out whether a cell passes: it ends at the first failure, unplotted.
    ``namespace`` holds the notebook's globals, when the test cell runs apart from them.
    """
    _recordings.append(_Recording(seed, brief, namespace))
    try:
        yield _recordings[-1].reports
    finally:
        _recordings.pop()


def run_checks(name: str, checks: Checks, hidden: bool = False, uses: Sequence[str] = ()) -> Report:
    """Run ``checks(function, t)`` on the function called ``name`` in the calling notebook.

    ``checks`` sees the builtins, ``np`` and what it imports itself, and none of the notebook's
    names. ``uses`` lists earlier graded functions that an answer may call. If an answer that calls
    one loses points, it is tried again with correct ones, so that one mistake is charged once.
    """
    grading = _recordings[-1] if _recordings else _Recording()
    namespace = sys._getframe(1).f_globals if grading.namespace is None else grading.namespace
    guard = Guard(namespace)
    report = _attempt(name, checks, guard, hidden, grading)
    borrowed = [other for other in uses if _leans_on(guard, other)]
    if borrowed and not report.passed:
        guard = Guard(namespace)
        correct = {other: guard.trusted(stand_ins.find(other)) for other in uses}
        with _replaced(namespace, correct):
            # Drawing is slow, and this attempt seldom does better.
            second = _attempt(name, checks, guard, hidden, grading, plots=False)
            if second.earned > report.earned and not second.passed:
                second = _attempt(name, checks, guard, hidden, grading)
        if second.earned > report.earned or second.passed:
            note = (
                f"Graded with a correct {' and '.join(borrowed)} in place of yours, "
                "so that a mistake there costs nothing here."
            )
            report = Report(name, hidden, second.checks, note)
    grading.reports.append(report)
    return report


def _attempt(
    name: str, checks: Checks, guard: Guard, hidden: bool, grading: _Recording, plots: bool = True
) -> Report:
    t = Tester(name, guard, grading.seed if hidden else PUBLIC_SEED, hidden, grading.brief, plots)
    isolated = FunctionType(
        checks.__code__,
        {"__builtins__": builtins, "__name__": "checks", "np": np},
        closure=checks.__closure__,
    )
    with np.errstate(all="ignore"), warnings.catch_warnings(action="ignore"), suppress(Enough):
        isolated(t.guarded(guard.namespace.get(name)), t)
    if not t.results:
        raise RuntimeError(f"the test cell for {name} holds no check")
    if not guard.shortcut:
        return Report(name, hidden, tuple(t.results))
    message = (
        f"{name} calls {guard.shortcut}, so it earns nothing: the task is to write it yourself. "
        "You may use that library outside the graded functions, to compare."
    )
    refused = (CheckResult(check.title, check.points, False, message) for check in t.results)
    return Report(name, hidden, tuple(refused))


def _leans_on(guard: Guard, other: str) -> bool:
    """Whether code that ran names the function ``other``, which need not even be defined."""
    return any(other in code.co_names for code in guard.entered)


@contextmanager
def _replaced(namespace: dict[str, Any], values: dict[str, Any]) -> Iterator[None]:
    originals = {name: namespace[name] for name in values if name in namespace}
    namespace.update(values)
    try:
        yield
    finally:
        for name in values:
            namespace.pop(name, None)
        namespace.update(originals)
