"""Moves a download into submitted/. Whatever that replaces is kept under downloaded/."""

import tempfile
from contextlib import ExitStack
from dataclasses import dataclass, field, replace
from pathlib import Path

from coursekit.classroom.collection.allowances import Decisions
from coursekit.classroom.collection.arrival import Arrival
from coursekit.classroom.collection.clock import Clock
from coursekit.classroom.collection.enrolling import Enrollment
from coursekit.classroom.collection.refusals import (
    SAMPLE,
    refuse_lookalike,
    refuse_other_assignment,
)
from coursekit.classroom.collection.regrouping import Regrouping
from coursekit.classroom.collection.resubmissions import Change, Shelf
from coursekit.classroom.collection.staging import Stager, refuse_packed_downloads
from coursekit.classroom.course import Course
from coursekit.classroom.lms import attempts, latest
from coursekit.classroom.lms.archive import MB, Listing, Refused, open_download
from coursekit.classroom.lms.attempts import Attempt
from coursekit.classroom.lms.gradebook_file import GradebookFile
from coursekit.classroom.lms.receipt import System
from coursekit.classroom.notebooks.submission import digest
from coursekit.errors import CourseError

__all__ = ["SAMPLE", "Arrival", "Collected", "Options", "collect"]


@dataclass
class Collected:
    """What happened. ``unplaced`` are files with the reason, and ``absent`` sent nothing.

    ``remarks`` are about groups, and about students who are not in the download.
    """

    system: System
    arrivals: list[Arrival]
    unplaced: list[tuple[str, str]]
    absent: list[str] = field(default_factory=list)
    remarks: list[str] = field(default_factory=list)


@dataclass(frozen=True)
class Options:
    """``system`` overrules the detection, and ``force`` lets an older download replace a newer.

    ``groups`` is a CSV file, and ``matches`` has the login of some Brightspace user numbers.
    """

    clock: Clock
    most_mb: int
    roster: GradebookFile | None = None
    system: System | None = None
    force: bool = False
    groups: Path | None = None
    matches: dict[str, str] = field(default_factory=dict)
    decisions: Decisions = Decisions()


def collect(course: Course, assignment: str, path: Path, options: Options) -> Collected:
    """Unpack all of ``path`` first, so that a refusal leaves submitted/ as it was."""
    shelf = Shelf(course, assignment)
    submitted = (course.root / course.directory.submitted_directory).resolve()
    if submitted.is_relative_to(path.resolve()) or path.resolve().is_relative_to(submitted):
        raise CourseError(f"{path} overlaps {submitted}, which is where the work is collected to")
    with ExitStack() as stack:
        listing = open_download(path, options.most_mb, stack)
        try:
            system, found = _attempts(course, assignment, listing, options)
            if not found:
                names = ", ".join(member.path for member in listing.members[:5]) or "no files"
                raise CourseError(f"{path} holds no submissions that can be placed: {names}")
            shelf.folder.mkdir(parents=True, exist_ok=True)
            stage = stack.enter_context(tempfile.TemporaryDirectory(dir=shelf.folder, prefix="."))
            given = [name for master in course.masters(assignment) for name in master.files]
            stager = Stager(options.most_mb * MB - listing.size, course.file_mode(0o644), given)
            arrivals = _stage(found, stager, Path(stage))
        except Refused as error:
            raise Refused(f"{path} was refused, and nothing was collected: {error}") from None
        refuse_other_assignment(course, assignment, Path(stage))
        placed = {id(member) for attempt in found for _, member in attempt.files}
        why = "its name does not say whose work for this assignment it is"
        unplaced = [
            (member.path, why)
            for member in listing.members
            if id(member) not in placed
            if not (system is System.BRIGHTSPACE and member.parts[-1] == "index.html")
        ]
        enrollment = Enrollment(course, assignment, system, options.roster)
        enrollment.join(arrivals, options.matches)
        arrivals = enrollment.share(arrivals, options.groups, Path(stage), options.force)
        absent = enrollment.enroll(arrivals, options.clock, options.decisions, options.force)
        unplaced = sorted(unplaced + listing.skipped)
        regrouping = Regrouping(course, assignment, enrollment.before, arrivals)
        for arrival in arrivals:
            *earlier, last = arrival.staged
            for folder in earlier:
                kept = shelf.keep(arrival.student, folder)
                arrival.notes.append(f"an earlier attempt is kept in {kept}")
            told = (arrival.receipt, arrival.time, arrival.notes, options.force)
            moved = regrouping.has_moved(arrival.student)
            arrival.change = shelf.place(arrival.student, last, *told, moved)
    remarks = enrollment.remarks + regrouping.finish()
    partly_old = any(arrival.change is Change.OLDER for arrival in arrivals)
    latest.remember(course, assignment, system, {a.student for a in arrivals}, partly_old)
    return Collected(system, arrivals, unplaced, absent, remarks)


def _attempts(
    course: Course, assignment: str, listing: Listing, options: Options
) -> tuple[System, list[Attempt]]:
    system, roster = options.system or attempts.detect(listing.members), options.roster
    if roster and system not in (roster.system, System.FOLDER) and listing.members:
        raise CourseError(f"the download is from {system}, but the gradebook from {roster.system}")
    if system is System.MOODLE:
        return system, attempts.moodle(listing.members)
    if system is System.BRIGHTSPACE:
        found = attempts.brightspace(listing.members)
        refuse_lookalike(system, listing.members, found)
        return system, found
    if system is System.FOLDER:
        notebook = f"{course.master(assignment).name}.ipynb"
        found = attempts.folder(listing.members, assignment, notebook)
        if not options.system:
            refuse_packed_downloads(found)
            refuse_lookalike(system, listing.members, found)
        return system, found
    with course.gradebook() as gradebook:
        known = {(row.lms_user_id or row.id).casefold() for row in gradebook.students}
    known = {person.key for person in roster.people} if roster else known
    if system is System.CANVAS:
        notebooks = [f"{name}.ipynb" for name in course.notebook_names(assignment)]
        found = attempts.canvas(listing.members, known, notebooks)
        refuse_lookalike(system, listing.members, found)
        return system, found
    return system, attempts.blackboard(listing.members, known)


def _stage(found: list[Attempt], stager: Stager, stage: Path) -> list[Arrival]:
    arrivals: dict[str, Arrival] = {}
    for number, attempt in enumerate(sorted(found, key=lambda attempt: attempt.receipt.order)):
        folder, key = stage / str(number), attempt.receipt.key
        notes = stager.stage(attempt, folder)
        earlier = arrivals[key].staged if key in arrivals else []
        receipt = replace(attempt.receipt, digest=digest(folder))
        arrivals[key] = Arrival(receipt, [*earlier, folder], notes)
    return [arrivals[key] for key in sorted(arrivals)]
