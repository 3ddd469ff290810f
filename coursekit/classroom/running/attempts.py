"""Decides which run of a notebook counts, and whether a failure in it is really the student's.

The notebook is graded as Run All runs it. Only an answer that fails there is tried again, after
each cell that defines it or what it uses, and the run that does best on the visible tests counts.
"""

from dataclasses import dataclass, replace

from coursekit.classroom.notebooks.cells import Cell
from coursekit.classroom.notebooks.master import Part, Role
from coursekit.classroom.running.plan import model_job
from coursekit.classroom.running.playing import Abandoned, Player, Run
from coursekit.classroom.running.programs import program
from coursekit.classroom.running.scripts import Block, Script, Scripts
from coursekit.classroom.sandbox.job import Job, Outcome, Tested
from coursekit.classroom.sandbox.processes import Starter
from coursekit.marking.report import CheckResult, Report

# Of one answer; and no more once the notebook has used this many times the limit for one step.
MOST_DEFINITIONS, PATIENCE = 12, 20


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


class Grading:
    """The grading of one job, in the judge."""

    _models: dict[object, dict[str, str]] = {}

    def __init__(self, job: Job, starter: Starter, contain: bool) -> None:
        self._job, self._work, self._master = job, job.work, job.work.master
        self._starter, self._contain = starter, contain
        self._scripts = Scripts(job)
        self._links = self._scripts.links
        self._player = Player(job, self._links, starter, contain)

    def outcome(self) -> Outcome:
        """The results of the tests, with a doubt on each failure that may be the grader's doing."""
        outcome = self._best_runs()
        for part in self._master.having(Role.TEST):
            tested = outcome.tests.get(part.name)
            if tested and not tested.passed and not tested.fault and self._attempted(part):
                tested.doubt = self._model_failures().get(part.name) or tested.doubt
        return outcome

    def _best_runs(self) -> Outcome:
        outcome, player = Outcome(), self._player
        try:
            first = self._attempt(self._scripts.run_all(), to_the_end=True)
            outcome.outputs = first.run.outputs
            outcome.notes = [mishap.note for mishap in first.run.mishaps.values() if mishap.note]
            self._take(first, self._master.having(Role.TEST), outcome)
            for answer in self._master.having(Role.ANSWER):
                self._choose(answer, first, outcome)
        except Abandoned as error:
            outcome.problem, outcome.tests = str(error), {}
        outcome.notes += player.dropped.values()
        if player.abridged:
            slow = "The notebook was slow, so only what the answers need was run of the rest."
            outcome.notes.append(slow)
        return replace(outcome, gaps=player.gaps, cpu_seconds=player.cpu_seconds)

    def _choose(self, answer: Part, first: _Attempt, outcome: Outcome) -> None:
        tests, best, point = self._links.tests_of(answer.name), first, None
        if not first.is_enough(tests):
            cells = self._scripts.definitions(answer, first.undefined(tests))
            for cell in cells[:MOST_DEFINITIONS]:
                if (
                    best.is_enough(tests)
                    or self._player.spent > PATIENCE * self._job.limits.seconds
                ):
                    break
                attempt = self._attempt(self._scripts.up_to(cell, answer))
                if attempt.merit(tests) > best.merit(tests):
                    best, point = attempt, cell
        if point:
            self._take(best, tests, outcome)
            outcome.notes.append(
                f"Run from top to bottom, the notebook fails a test of "
                f"{self._master.label(answer.name)}. Its tests do best just after cell "
                f"{point.number}, and were run there."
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
        run = self._player.play(script, self._job.seed, to_the_end)
        parts = [p for p in self._master.having(Role.TEST) if p.name in script.scored]
        parts = [p for p in parts if not program(self._master, p, hidden=False).empty]
        visible = {part.name: float(run.tests[part.name].share) for part in parts}
        again = frozenset(
            part.name
            for part in parts
            if self._job.seed is not None and not run.tests[part.name].passed
            if part.hidden or run.witnesses[part.name].muted
        )
        untold = to_the_end and any(m.note and m.witness.muted for m in run.mishaps.values())
        if again or untold:
            steps = tuple(step for step in script.steps if self._is_public(step))
            public = self._player.play(replace(script, steps=steps, scored=again), None, untold)
            for name, tested in public.tests.items():
                visible[name] = float(tested.share)
                run.tests[name] = _retold(run.tests[name], tested)
            for spot in run.mishaps.keys() & public.mishaps.keys():
                run.mishaps[spot] = public.mishaps[spot]
        return _Attempt(script, run, visible)

    def _is_public(self, step: Block | Part) -> bool:
        return isinstance(step, Block) or not program(self._master, step, hidden=False).empty

    def _take(self, attempt: _Attempt, tests: list[Part], outcome: Outcome) -> None:
        for part in tests:
            if tested := attempt.run.tests.get(part.name):
                doubt = "" if tested.passed else self._lack(part, attempt.run)
                outcome.tests[part.name] = replace(tested, doubt=doubt)

    def _lack(self, part: Part, run: Run) -> str:
        """What the failing answer missed here, and may have had on the student's machine."""
        needs, tested = self._links.needs[part.name], run.tests[part.name]
        witnesses = [run.witnesses[part.name]] if self._attempted(part) else []
        for mishap in run.mishaps.values():
            changed = self._links.changes(mishap.statement.names)
            if (changed - {"*"}) & needs or ("*" in changed and tested.undefined):
                witnesses.append(mishap.witness)
        lacks = [lack for witness in witnesses for lack in witness.lacks]
        siblings = self._links.tests_of(part.function)
        shown = [p for p in siblings if not program(self._master, p, hidden=False).empty]
        if any(cell.ran_cleanly for test in shown for cell in self._work.copies(test)):
            lacks += [name for witness in witnesses for name in witness.renamed]
        label = self._master.label(part.function) or part.name
        return f"{label} {lacks[0]}" if lacks else ""

    def _attempted(self, test: Part) -> bool:
        answers = [p for p in self._master.having(Role.ANSWER) if p.name == test.function]
        return all(map(self._work.attempted, answers))

    def _model_failures(self) -> dict[str, str]:
        """The tests that the master's own answers fail, on this machine and with this seed."""
        job = self._job
        key = (self._master.digest, job.seed, job.limits)
        if job.seed is not None and key not in self._models:
            own = replace(model_job(self._master, job.limits, job.seed), private=job.private)
            model = Grading(own, self._starter, self._contain)
            outcome = model._best_runs()
            causes = {p.name: model._failure(p, outcome) for p in self._master.having(Role.TEST)}
            self._models[key] = {name: cause for name, cause in causes.items() if cause}
        return self._models.get(key, {})

    def _failure(self, part: Part, outcome: Outcome) -> str:
        tested = outcome.tests.get(part.name, Tested(fault=outcome.problem))
        judged = self._links.programs[part.name].judged
        unwritten = not all(map(self._work.attempted, self._master.having(Role.ANSWER)))
        if tested.passed or (tested.share and not judged) or (tested.undefined and unwritten):
            return ""
        failed = [c for report in tested.reports for c in report.checks if not c.passed]
        stopped = tested.stopped and f"it {tested.stopped}"
        notes = outcome.notes[:1] if tested.undefined else []
        causes = [tested.doubt, tested.fault, stopped, *notes, tested.detail]
        cause = next(filter(None, [*causes, *(f"{c.title}: {c.message}" for c in failed)]), "")
        secret = " under this course's secret" if judged and part.hidden else ""
        return f"the master's own answer fails {part.name}{secret}: {cause.rstrip('.')}"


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
