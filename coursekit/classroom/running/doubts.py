"""Tells when a failure may be the grader's doing, and so is for a person to judge."""

from collections.abc import Callable

from coursekit.classroom.notebooks.master import Part, Role
from coursekit.classroom.running.attempts import Attempts
from coursekit.classroom.running.plan import model_job
from coursekit.classroom.sandbox.job import Job, Tested

# For each master, seed and limits that this judge has met, the tests that the model answers fail.
_model_failures: dict[object, dict[str, str]] = {}


def raise_doubts(attempts: Attempts, play: Callable[[Job], Attempts]) -> None:
    """Give each failure its ``doubt``, if any. ``play`` runs the model answers when need be."""
    job = attempts.job
    for part in job.work.master.having(Role.TEST):
        tested = attempts.outcome.tests.get(part.name)
        if tested is None or tested.passed or tested.fault:
            continue
        if job.seed is not None and _attempted(job, part):
            key = (job.work.master.digest, job.seed, job.limits)
            if key not in _model_failures:
                model = play(model_job(job.work.master, job.limits, job.seed, job.private))
                tests = job.work.master.having(Role.TEST)
                _model_failures[key] = {test.name: _failure(model, test) for test in tests}
            tested.doubt = _model_failures[key][part.name] or tested.doubt
        tested.doubt = tested.doubt or _lack(attempts, part)


def _lack(attempts: Attempts, part: Part) -> str:
    """What the failing answer missed here, and may have had on the student's machine."""
    work, links, run = attempts.job.work, attempts.links, attempts.runs[part.name]
    witnesses = [run.witnesses[part.name]] if _attempted(attempts.job, part) else []
    for mishap in run.mishaps.values():
        changed = links.changes(mishap.statement.names)
        anything = "*" in changed and run.tests[part.name].undefined
        if anything or (changed - {"*"}) & links.needs[part.name]:
            witnesses.append(mishap.witness)
    lacks = [lack for witness in witnesses for lack in witness.lacks]
    # A name that a library lacks is a slip, unless the student's own run had no such error.
    visible = [test for test in links.tests_of(part.function) if test.visible]
    if any(cell.ran_cleanly for test in visible for cell in work.copies(test)):
        lacks += [name for witness in witnesses for name in witness.renamed]
    return f"{work.master.label(part.function) or part.name} {lacks[0]}" if lacks else ""


def _failure(model: Attempts, part: Part) -> str:
    """How the master's own answers fail ``part``, or "" if they do not, or were never written."""
    work, outcome = model.job.work, model.outcome
    tested = outcome.tests.get(part.name, Tested(fault=outcome.problem))
    judged = model.links.programs[part.name].judged
    unwritten = not all(map(work.attempted, work.master.having(Role.ANSWER)))
    if tested.passed or (tested.share and not judged) or (tested.undefined and unwritten):
        return ""
    failed = [check for report in tested.reports for check in report.checks if not check.passed]
    causes = [
        tested.fault,
        _lack(model, part) if part.name in model.runs else "",
        tested.stopped and f"it {tested.stopped}",
        *(outcome.notes[:1] if tested.undefined else []),
        tested.detail,
        *(f"{check.title}: {check.message}" for check in failed),
    ]
    secret = " under this course's secret" if judged and part.hidden else ""
    cause = next(filter(None, causes), "").rstrip(".")
    return f"the master's own answer fails {part.name}{secret}: {cause}"


def _attempted(job: Job, test: Part) -> bool:
    answers = [part for part in job.work.master.having(Role.ANSWER) if part.name == test.function]
    return all(map(job.work.attempted, answers))
