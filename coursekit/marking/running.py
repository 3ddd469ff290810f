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
from coursekit.marking.calls import Caller, LocalCaller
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
    connect: Callable[[], Caller] | None = None
    reports: list[Report] = field(default_factory=list)


_recordings: list[_Recording] = []


@contextmanager
def recording(
    seed: int,
    brief: bool = False,
    namespace: dict[str, Any] | None = None,
    connect: Callable[[], Caller] | None = None,
) -> Iterator[list[Report]]:
    """Collect the reports made inside the block, with hidden instances drawn from ``seed``.

    A ``brief`` run only finds out whether a cell passes: it ends at the first failure, unplotted.
    ``namespace`` holds the notebook's globals, when the test cell runs apart from them. If they
    are in another process, ``connect`` makes a new caller of their functions.
    """
    _recordings.append(_Recording(seed, brief, namespace, connect))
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
    connect = grading.connect or (lambda: LocalCaller(Guard(namespace)))
    caller = connect()
    report = _attempt(name, checks, caller, hidden, grading)
    if not report.passed and (borrowed := caller.named(uses)):
        caller = connect()
        with caller.replacing({other: stand_ins.find(other) for other in uses}):
            # Drawing is slow, and this attempt seldom does better.
            second = _attempt(name, checks, caller, hidden, grading, plots=False)
            if second.earned > report.earned and not second.passed:
                second = _attempt(name, checks, caller, hidden, grading)
        if second.earned > report.earned or second.passed:
            note = (
                f"Graded with a correct {' and '.join(borrowed)} in place of yours, "
                "so that a mistake there costs nothing here."
            )
            report = Report(name, hidden, second.checks, note)
    grading.reports.append(report)
    return report


def _attempt(
    name: str, checks: Checks, caller: Caller, hidden: bool, grading: _Recording, plots: bool = True
) -> Report:
    t = Tester(name, caller, grading.seed if hidden else PUBLIC_SEED, hidden, grading.brief, plots)
    isolated = FunctionType(
        checks.__code__,
        {"__builtins__": builtins, "__name__": "checks", "np": np},
        closure=checks.__closure__,
    )
    with np.errstate(all="ignore"), warnings.catch_warnings(action="ignore"), suppress(Enough):
        isolated(t.guarded(caller.find(name)), t)
    if not t.results:
        raise RuntimeError(f"the test cell for {name} holds no check")
    if not caller.shortcut:
        return Report(name, hidden, tuple(t.results))
    message = (
        f"{name} calls {caller.shortcut}, so it earns nothing: the task is to write it yourself. "
        "You may use that library outside the graded functions, to compare."
    )
    refused = (CheckResult(check.title, check.points, False, message) for check in t.results)
    return Report(name, hidden, tuple(refused))
