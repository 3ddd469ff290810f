"""The result of grading one submission: its scores, and all that its feedback is made from."""

import json
import re
from dataclasses import asdict, dataclass, field, replace

from coursekit.classroom.notebooks.master import Master, Part, Role
from coursekit.classroom.notebooks.repair import Repaired
from coursekit.classroom.notebooks.syntax import analyze
from coursekit.classroom.running.plan import needed_by
from coursekit.classroom.sandbox.job import Job, Outcome
from coursekit.marking.report import Report

MOST_NOTES = 40
FAILED_IMPORT = re.compile(r" raised (ModuleNotFoundError(?: at the line `.*?`)?)")


@dataclass(frozen=True)
class Result:
    """One test cell. ``score`` is None if it did not run, and ``stopped`` says which limit the
    student's code broke."""

    name: str
    function: str
    hidden: bool
    score: float | None = None
    reports: tuple[Report, ...] = ()
    stopped: str = ""

    @property
    def passed(self) -> bool:
        """Whether it ran, and all its checks passed."""
        return bool(self.reports) and all(report.passed for report in self.reports)


@dataclass(frozen=True)
class Written:
    """A written answer and its question, as safe HTML. Only a ``blank`` one needs no marking."""

    name: str
    question: str
    answer: str
    blank: bool


@dataclass(frozen=True)
class Record:
    """``problem`` is why it needs attention, and is for the instructor alone.

    ``digest`` identifies the submitted files, and ``fingerprint`` all that the scores depend on.
    The cells in ``revised`` were marked by hand before the student changed them.
    """

    results: tuple[Result, ...]
    problem: str = ""
    notes: tuple[str, ...] = ()
    code: dict[str, str] = field(default_factory=dict)
    written: tuple[Written, ...] = ()
    digest: str = ""
    fingerprint: str = ""
    revised: tuple[str, ...] = ()

    def to_json(self) -> str:
        """The record as text."""
        return json.dumps(asdict(self))

    @classmethod
    def from_json(cls, text: str) -> "Record":
        """The record that ``to_json`` wrote."""
        data = json.loads(text)
        results = tuple(
            Result(**result | {"reports": tuple(map(Report.from_dict, result["reports"]))})
            for result in data.pop("results")
        )
        written = tuple(Written(**answer) for answer in data.pop("written"))
        lists = {key: tuple(data[key]) for key in ("notes", "revised")}
        return cls(results, written=written, **data | lists)


def ungraded(master: Master, problem: str) -> Record:
    """The record of a submission that could not be run."""
    return Record(tuple(_result(part) for part in master.having(Role.TEST)), printable(problem))


def score(work: Repaired, job: Job, outcome: Outcome) -> Record:
    """Marks come from the reports that a test cell made, and from nothing else."""
    tested = {step.name for step in job.steps}
    results, problems = [], [outcome.problem] if outcome.problem else []
    for part in (part for part in work.master.having(Role.TEST) if part.name in tested):
        result = _scored(part, outcome)
        if result.score is None and not outcome.problem:
            fault = outcome.faults.get(part.name, "it made no report with run_checks")
            problems.append(f"the test {part.name} did not run to its end: {fault}")
        elif not result.passed and (error := _missing_module(work, job, outcome, result)):
            problems.append(f"{part.function} needs what is not installed here ({error})")
            result = replace(result, score=None)
        results.append(result)
    problem = "; ".join(list(dict.fromkeys(problems))[:3])
    notes = [*work.notes, *_run_notes(job, outcome)][:MOST_NOTES]
    notes += [f"{r.name} was stopped: the code {r.stopped}." for r in results if r.stopped]
    code = {name: cell.source for name, cell in work.answers.items()}
    return Record(tuple(results), printable(problem), tuple(map(printable, notes)), code)


def _result(part: Part) -> Result:
    return Result(part.name, part.function, part.hidden)


def _scored(part: Part, outcome: Outcome) -> Result:
    if part.name in outcome.stopped:
        return replace(_result(part), score=0.0, stopped=outcome.stopped[part.name])
    try:
        data = json.dumps(outcome.reports.get(part.name, []), ensure_ascii=False)
        reports = tuple(map(Report.from_dict, json.loads(data.encode(errors="replace"))))
        share = sum(r.earned for r in reports) / sum(r.possible for r in reports)
    except (ValueError, OverflowError):
        return _result(part)
    except ZeroDivisionError:
        if part.points or not reports:
            return _result(part)
        share = 0.0
    # A share, so that an instructor who changes a cell's points need not change its checks.
    earned = round(part.points * min(1.0, max(0.0, share)), 6)
    return replace(_result(part), score=earned, reports=reports)


def _missing_module(work: Repaired, job: Job, outcome: Outcome, result: Result) -> str:
    """An answer may be right, and yet import what only the student's machine has."""
    # An import inside a function fails only when a test calls it.
    for check in (check for report in result.reports for check in report.checks):
        if found := FAILED_IMPORT.search(check.message):
            return found[1]
    failed = {p: e for p, e in outcome.errors.items() if e.startswith("ModuleNotFoundError")}
    if not failed:
        return ""
    cells = [analyze(cell.source) for cell in work.cells if cell.kind == "code"]
    needed = needed_by({result.function}, [names for code in cells for names in code.statements])
    return next((error for p, error in failed.items() if job.statements[p].binds & needed), "")


def _run_notes(job: Job, outcome: Outcome) -> list[str]:
    events = {position: f"raised {error}" for position, error in outcome.errors.items()}
    events |= {position: f"{loss}, and was left out" for position, loss in outcome.dropped.items()}
    notes = [
        f"Cell {job.statements[position].cell}, line {job.statements[position].line}, {event}."
        for position, event in sorted(events.items())
    ]
    if outcome.abridged:
        notes.append("The notebook was slow, so only what the answers need was run of the rest.")
    return notes


def printable(text: str) -> str:
    """File names and error messages are the student's, and must not steer a terminal."""
    return "".join(c if c.isprintable() else " " for c in text)
