"""Turns a repaired notebook into a job for the sandbox."""

from collections.abc import Collection
from dataclasses import replace
from pathlib import PurePosixPath

from coursekit.classroom.notebooks.master import Master, Role
from coursekit.classroom.notebooks.repair import Repaired, repair
from coursekit.classroom.notebooks.syntax import analyze
from coursekit.classroom.notebooks.syntax import needed_by as needed_by
from coursekit.classroom.running.programs import program
from coursekit.classroom.sandbox.job import Job, Limits

NBGRADER_SECONDS = 30.0


def usual_limits(master: Master) -> Limits:
    """The default limits. An ordinary notebook has as long for a step as nbgrader gives a cell."""
    programs = [program(master, part, hidden=True) for part in master.having(Role.TEST)]
    judged = any(each.judged for each in programs) and not any(each.shared for each in programs)
    return Limits() if judged else Limits(seconds=NBGRADER_SECONDS)


def plan(
    work: Repaired,
    files: dict[str, bytes],
    limits: Limits,
    seed: int | None,
    demos: bool = False,
    editable: Collection[str] = (),
) -> Job:
    """The job that grades ``work``. With no ``seed``, it has only what the student can see.

    The master's files replace the student's ``files`` of the same name, but for the ``editable``.
    """
    files = files | work.master.files | {name: files[name] for name in editable if name in files}
    return Job(_without_outputs(work), files, _libraries(work.master), seed, limits, demos)


def model_job(
    master: Master, limits: Limits, seed: int | None, private: tuple[str, ...] = ()
) -> Job:
    """The job that grades the master's own answers."""
    work = repair(master, [part.cell for part in master.parts])
    return replace(plan(work, {}, limits, seed), private=private)


def _without_outputs(work: Repaired) -> Repaired:
    lean = {cell: replace(cell, outputs=(), attachments={}) for cell in work.cells}
    origin = {lean[cell]: part for cell, part in work.origin.items()}
    answers = {name: lean[cell] for name, cell in work.answers.items()}
    return Repaired(work.master, list(lean.values()), origin, answers)


def _libraries(master: Master) -> tuple[str, ...]:
    own = {
        PurePosixPath(f).parts[0].removesuffix(".py") for f in master.files | master.hidden_files
    }
    sources = [part.cell.source for part in master.having(Role.SETUP, Role.TEST)]
    names = [name for source in sources for name in analyze(source).libraries]
    return tuple({name: None for name in names if name.partition(".")[0] not in own})
