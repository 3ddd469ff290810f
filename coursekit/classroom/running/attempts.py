"""Decides which run of a notebook counts.

The notebook is graded as Run All runs it. Only an answer that fails there is tried again, after
each cell that defines it or what it uses, and the run that does best on the visible tests counts.
"""

from dataclasses import dataclass, replace

from coursekit.classroom.notebooks.cells import Cell
from coursekit.classroom.notebooks.master import Part, Role
from coursekit.classroom.running.playing import Abandoned, Player, Run
from coursekit.classroom.running.scripts import Block, Script, Scripts
from coursekit.classroom.sandbox.job import Job, Outcome, Tested
from coursekit.classroom.sandbox.processes import Starter
from coursekit.marking.report import CheckResult, Report

# Of one answer; and no more once the notebook has used this many times the limit for one step.
MOST_DEFINITIONS, PATIENCE = 30, 20


@dataclass
class _Attempt:
    """A run, with the share that each test earned of its ``visible`` lines."""

    script: Script
    run: Run
    visible: dict[str, float]

    def merit(self, tests: list[Part]) -> tuple[float, int, bool]:
        shares = [(self.visible.get(test.name, 0.0), test.points) for test in tests]
        points, passed = sum(s * p for s, p in shares), sum(s == 1 for s, _ in shares)
        return round(points, 6), passed, not self.undefined(tests)

    def undefined(self, tests: list[Part]) -> bool:
        return any(self.run.tests[test.name].undefined for test in tests)

    def is_enough(self, tests: list[Part]) -> bool:
        """Whether no other could have more merit."""
        return all(self.visible.get(t.name, 1) == 1 for t in tests) and not self.undefined(tests)


class Attempts:
    """Runs a job. ``runs`` then has, for each test in the ``outcome``, the run that counted."""

    def __init__(self, job: Job, starter: Starter, contain: bool) -> None:
        self.job, self._work, self._master = job, job.work, job.work.master
        self._scripts = Scripts(job)
        self.links = self._scripts.links
        self._player = Player(job, self.links, starter, contain)
        self.runs: dict[str, Run] = {}
        self.outcome = self._best_runs()

    def _best_runs(self) -> Outcome:
        outcome, player = Outcome(), self._player
        try:
            first = self._attempt(self._scripts.run_all(), to_the_end=True)
            outcome.outputs = first.run.outputs
            outcome.notes = [mishap.note for mishap in first.run.mishaps.values() if mishap.note]
            self.runs = dict.fromkeys(first.run.tests, first.run)
            for answer in self._master.having(Role.ANSWER):
                self._choose(answer, first, outcome)
            outcome.tests = {name: run.tests[name] for name, run in self.runs.items()}
        except Abandoned as error:
            outcome.problem = str(error)
        outcome.notes += player.dropped.values()
        if player.abridged:
            cause = "The notebook was slow or kept crashing"
            outcome.notes.append(f"{cause}, so only what the answers need was run of the rest.")
        return replace(outcome, gaps=player.gaps, cpu_seconds=player.cpu_seconds)

    def _choose(self, answer: Part, first: _Attempt, outcome: Outcome) -> None:
        tests, best, point = self.links.tests_of(answer.name), first, None
        name, patience = self._master.label(answer.name), PATIENCE * self.job.limits.seconds
        untried = f"{name} fails, and has more versions than there was time to try"
        if not first.is_enough(tests):
            cells = self._scripts.definitions(answer, first.undefined(tests))
            for tried, cell in enumerate(cells):
                if best.is_enough(tests):
                    break
                if tried == MOST_DEFINITIONS or self._player.spent > patience:
                    for test in (t for t in tests if not best.run.tests[t.name].passed):
                        best.run.tests[test.name].doubt = untried
                    break
                attempt = self._attempt(self._scripts.up_to(cell, answer))
                if attempt.merit(tests) > best.merit(tests):
                    best, point = attempt, cell
        if point:
            self.runs |= dict.fromkeys(best.run.tests, best.run)
            outcome.notes.append(
                f"Run from top to bottom, the notebook fails a test of {name}. "
                f"Its tests do best just after cell {point.number}, and were run there."
            )
        if tests and (counted := self._counted(answer, best.script, tests[0])):
            outcome.counted[answer.name] = counted.number

    def _counted(self, answer: Part, script: Script, test: Part) -> Cell | None:
        """The last cell to define ``answer`` before ``test``."""
        cells = [s.cell for s in script.steps[: script.steps.index(test)] if isinstance(s, Block)]
        definitions = self._work.definitions(answer)
        return next((cell for cell in reversed(cells) if cell in definitions), None)

    def _attempt(self, script: Script, to_the_end: bool = False) -> _Attempt:
        """Play ``script``. What went wrong is learned from a kernel that sees no hidden test."""
        run = self._player.play(script, self.job.seed, to_the_end)
        parts = [p for p in self._master.having(Role.TEST) if p.name in script.scored]
        parts = [part for part in parts if part.visible and not part.theorems]
        visible = {part.name: float(run.tests[part.name].share) for part in parts}
        again = frozenset(
            part.name
            for part in parts
            if self.job.seed is not None and not run.tests[part.name].passed
            if part.hidden or run.witnesses[part.name].muted
        )
        untold = to_the_end and any(m.note and m.witness.muted for m in run.mishaps.values())
        if again or untold:
            steps = tuple(step for step in script.steps if isinstance(step, Block) or step.visible)
            public = self._player.play(replace(script, steps=steps, scored=again), None, untold)
            for name, tested in public.tests.items():
                visible[name] = float(tested.share)
                run.tests[name] = _retold(run.tests[name], tested)
            for spot in run.mishaps.keys() & public.mishaps.keys():
                run.mishaps[spot] = public.mishaps[spot]
        return _Attempt(script, run, visible)


def _retold(tested: Tested, public: Tested) -> Tested:
    """``tested`` with its points, and with the words of ``public`` for each failure that it has."""
    told = {
        (report.function, report.hidden, check.title): check
        for report in public.reports
        for check in report.checks
        if not check.passed
    }

    def retell(report: Report, check: CheckResult) -> CheckResult:
        twin = told.get((report.function, report.hidden, check.title))
        return replace(twin, points=check.points) if twin and not check.passed else check

    reports = (replace(r, checks=tuple(retell(r, c) for c in r.checks)) for r in tested.reports)
    return replace(tested, reports=tuple(reports))
