"""The result of grading one submission: its scores, and all that its feedback is made from."""

import json
from dataclasses import dataclass, field, replace

from coursekit.classroom.grading.review import findings
from coursekit.classroom.notebooks.master import Master, Part, Role
from coursekit.classroom.notebooks.repair import Repaired
from coursekit.classroom.notebooks.syntax import analyze
from coursekit.classroom.sandbox.job import Job, Outcome, Tested
from coursekit.marking.report import Report

MOST_NOTES = 40


@dataclass(frozen=True)
class Result:
    """One test cell. ``score`` is None if it did not run, and ``stopped`` says which limit the
    student's code broke. ``detail`` may quote a hidden line, and is for the instructor alone."""

    name: str
    function: str
    hidden: bool
    score: float | None = None
    reports: tuple[Report, ...] = ()
    stopped: str = ""
    detail: str = ""

    @property
    def passed(self) -> bool:
        """Whether it ran, and all its checks passed."""
        return bool(self.reports) and all(report.passed for report in self.reports)


@dataclass(frozen=True)
class Written:
    """A written answer and its question, as safe HTML. Only a ``blank`` one needs no marking.

    A task, or an answer that was not found, may be ``anywhere`` in the submission.
    """

    name: str
    question: str
    answer: str
    blank: bool
    outputs: str = ""
    anywhere: bool = False


@dataclass(frozen=True)
class Record:
    """One notebook. Its ``problem``, and what there is to ``review``, are for the instructor alone.

    ``digest`` identifies the submitted files, ``beside`` those that are no notebooks, ``master``
    the master, and ``fingerprint`` all that the scores depend on. The cells in ``revised`` were
    marked by hand before the student changed them.
    """

    results: tuple[Result, ...]
    problem: str = ""
    notes: tuple[str, ...] = ()
    code: dict[str, str] = field(default_factory=dict)
    written: tuple[Written, ...] = ()
    digest: str = ""
    fingerprint: str = ""
    revised: tuple[str, ...] = ()
    master: str = ""
    review: tuple[str, ...] = ()
    beside: str = ""

    def to_json(self) -> str:
        """The record as text."""
        return json.dumps(self, default=vars)

    @classmethod
    def from_json(cls, text: str) -> "Record":
        """The record that ``to_json`` wrote."""
        data = json.loads(text)
        results = tuple(
            Result(**result | {"reports": tuple(map(Report.from_dict, result["reports"]))})
            for result in data.pop("results")
        )
        written = tuple(Written(**answer) for answer in data.pop("written"))
        lists = {key: tuple(data.get(key, ())) for key in ("notes", "revised", "review")}
        return cls(results, written=written, **data | lists)


def ungraded(master: Master, problem: str) -> Record:
    """The record of a submission that could not be run."""
    return Record(tuple(_result(part) for part in master.having(Role.TEST)), printable(problem))


def absent(work: Repaired) -> Record:
    """The record of a notebook that is missing, from a submission that has the others."""
    missing = f"{work.master.name}.ipynb was not handed in"
    results, problems = [], []
    for part in work.master.having(Role.TEST):
        other = work.elsewhere.get(part.function)
        results.append(replace(_result(part), score=None if other else 0.0))
        problems += [f"{missing}, but {other} may hold its answers"] if other else []
    notes = tuple(map(printable, [f"{missing}.", *work.notes]))
    return Record(tuple(results), _joined(problems), notes)


def score(work: Repaired, job: Job, outcome: Outcome) -> Record:
    """Marks come from what the judge reports of each test cell, and from nothing else.

    ``work.answers`` is brought up to date with the cells that counted.
    """
    master = work.master
    work.answers |= {name: work.cells[number - 1] for name, number in outcome.counted.items()}
    results, problems = [], [outcome.problem] if outcome.problem else []
    for part in master.having(Role.TEST):
        if job.seed is None and not part.visible:
            continue
        if outcome.problem:
            results.append(_result(part))
            continue
        tested = outcome.tests.get(part.name, Tested(fault="it has no code"))
        result, problem = _scored(work, part, tested)
        results.append(replace(result, reports=tested.reports) if job.seed is None else result)
        problems += [problem] if problem else []
    notes = list(work.notes)
    for part in master.having(Role.ANSWER):
        notes += work.choice_notes(part, work.answers.get(part.name))
    if any(tested.undefined for tested in outcome.tests.values()):
        others = [c for c in work.cells if c.kind == "code" and c not in work.answers.values()]
        errors = {cell.number: analyze(cell.source).error for cell in others}
        notes += [f"Cell {n} is not Python: {error}." for n, error in errors.items() if error]
    notes = [*notes, *outcome.notes][:MOST_NOTES]
    notes += [f"{r.name} was stopped: the code {r.stopped}." for r in results if r.stopped]
    return Record(
        tuple(results),
        _joined(problems),
        tuple(map(printable, notes)),
        {name: cell.source for name, cell in work.answers.items()},
        review=tuple(map(printable, findings(work, job.files))),
    )


def _result(part: Part) -> Result:
    return Result(part.name, part.function, part.hidden)


def _scored(work: Repaired, part: Part, tested: Tested) -> tuple[Result, str]:
    """The result of a test, or else why a person must give it its score."""
    if tested.fault or tested.doubt:
        # Its reports would blame the student.
        broken = f"the test {part.name} could not be run: {tested.fault}"
        return _result(part), "" if not part.points else broken if tested.fault else tested.doubt
    result = replace(
        _result(part), reports=tested.reports, stopped=tested.stopped, detail=tested.detail
    )
    if part.points and not tested.passed and (other := work.elsewhere.get(part.function)):
        name = work.master.label(part.function)
        return result, f"{name} loses points, and {other} may hold another version of it"
    # A share, so that an instructor who changes a cell's points need not change its checks.
    return replace(result, score=round(part.points * tested.share, 6)), ""


def _joined(problems: list[str]) -> str:
    return printable("; ".join(list(dict.fromkeys(problems))[:3]))


def printable(text: str) -> str:
    """File names and error messages are the student's, and must not steer a terminal."""
    return "".join(c if c.isprintable() else " " for c in text)
