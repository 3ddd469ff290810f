"""Moves a download into submitted/. Whatever that replaces is kept under downloaded/."""

import re
import tempfile
from contextlib import ExitStack
from dataclasses import dataclass, field, replace
from datetime import datetime
from pathlib import Path

from coursekit.classroom.course import Course
from coursekit.classroom.lms import attempts
from coursekit.classroom.lms.archive import MB, Listing, Refused, open_download
from coursekit.classroom.lms.attempts import Attempt
from coursekit.classroom.lms.clock import Clock
from coursekit.classroom.lms.gradebooks import GradebookFile
from coursekit.classroom.lms.identity import Registry
from coursekit.classroom.lms.receipt import Receipt, System
from coursekit.classroom.lms.resubmissions import Change, Shelf
from coursekit.classroom.lms.staging import Stager, refuse_packed_downloads
from coursekit.classroom.notebooks.master import Role
from coursekit.classroom.notebooks.submission import digest
from coursekit.errors import CourseError

SAMPLE = 30


@dataclass
class Arrival:
    """One student's part of a download. ``staged`` holds the attempts, the latest last."""

    receipt: Receipt
    staged: list[Path]
    notes: list[str]
    student: str = ""
    time: datetime | None = None
    change: Change = Change.NEW


@dataclass
class Collected:
    """What happened. ``unplaced`` are files with the reason, and ``absent`` sent nothing."""

    system: System
    arrivals: list[Arrival]
    unplaced: list[tuple[str, str]]
    absent: list[str] = field(default_factory=list)


@dataclass(frozen=True)
class Options:
    """``system`` overrules the detection, and ``force`` lets an older download replace a newer."""

    clock: Clock
    most_mb: int
    roster: GradebookFile | None = None
    system: System | None = None
    force: bool = False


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
            stager = Stager(options.most_mb * MB - listing.size, course.file_mode(0o644))
            arrivals = _stage(found, stager, Path(stage))
        except Refused as error:
            raise Refused(f"{path} was refused, and nothing was collected: {error}") from None
        _refuse_other_assignment(course, assignment, Path(stage))
        placed = {id(member) for attempt in found for _, member in attempt.files}
        why = "its name does not say whose work for this assignment it is"
        unplaced = [(member.path, why) for member in listing.members if id(member) not in placed]
        collected = Collected(system, arrivals, sorted(unplaced + listing.skipped))
        _identify(course, assignment, collected, options)
        for arrival in arrivals:
            *earlier, latest = arrival.staged
            for folder in earlier:
                kept = shelf.keep(arrival.student, folder)
                arrival.notes.append(f"an earlier attempt is kept in {kept}")
            arrival.change = shelf.place(
                arrival.student, latest, arrival.receipt, arrival.time, arrival.notes, options.force
            )
    return collected


def _attempts(
    course: Course, assignment: str, listing: Listing, options: Options
) -> tuple[System, list[Attempt]]:
    system, roster = options.system or attempts.detect(listing.members), options.roster
    if roster and system not in (roster.system, System.FOLDER) and listing.members:
        raise CourseError(f"the download is from {system}, but the gradebook from {roster.system}")
    if system is System.MOODLE:
        return system, attempts.moodle(listing.members)
    if system is System.FOLDER:
        notebook = f"{course.master(assignment).name}.ipynb"
        found = attempts.folder(listing.members, assignment, notebook)
        if not options.system:
            refuse_packed_downloads(found)
        return system, found
    with course.gradebook() as gradebook:
        known = {(row.lms_user_id or row.id).casefold() for row in gradebook.students}
    known = {person.key for person in roster.people} if roster else known
    if system is System.CANVAS:
        notebooks = [f"{name}.ipynb" for name in course.notebook_names(assignment)]
        return system, attempts.canvas(listing.members, known, notebooks)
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


def _refuse_other_assignment(course: Course, assignment: str, stage: Path) -> None:
    """The wrong download would replace a whole class's work."""
    cells: set[str] = set()
    for folder in sorted(stage.iterdir())[:SAMPLE]:
        for path in folder.glob("*.ipynb"):
            ids = re.findall(
                rb'"grade_id": *"([\w-]+)"', path.read_bytes() if path.is_file() else b""
            )
            cells |= {name.decode() for name in ids}

    def is_answered(name: str) -> bool:
        answers = (part for master in course.masters(name) for part in master.having(Role.ANSWER))
        return any(part.name in cells for part in answers)

    if cells and not is_answered(assignment):
        for other in filter(is_answered, course.assignments()):
            raise CourseError(f"nothing was collected: these are notebooks of {other}")


def _identify(course: Course, assignment: str, collected: Collected, options: Options) -> None:
    """Give each arrival its student and its time, and enroll the class."""
    roster = options.roster
    people = {person.key: person for person in roster.people} if roster else {}
    logins = {login: person for person in people.values() for login in person.logins}
    lookup = logins | people if collected.system is System.FOLDER else people
    rows = [lookup.get(arrival.receipt.key.casefold()) for arrival in collected.arrivals]
    if roster and not any(rows):
        raise CourseError("nothing was collected: the gradebook lists nobody in this download")
    sent = {row.key for row in rows if row}
    absent = [
        (Receipt(roster.system, person.key, person.name), person)
        for person in people.values()
        if roster and person.key not in sent and person.name != "Test Student"
    ]
    senders = [arrival.receipt for arrival in collected.arrivals] + [pair[0] for pair in absent]
    with course.gradebook() as gradebook:
        registry = Registry(course, gradebook, assignment, senders)
        for arrival, person in zip(collected.arrivals, rows):
            receipt = arrival.receipt
            arrival.student = registry.identify(receipt, person)
            arrival.time = options.clock.time(arrival.student, receipt, person, arrival.notes)
            registry.enroll(arrival.student, receipt, person)
            if roster and not person:
                arrival.notes.append("is not in the gradebook file")
        for receipt, person in absent:
            registry.enroll(student := registry.identify(receipt, person), receipt, person)
            if not course.submitted(student, assignment).is_dir():
                collected.absent.append(student)
        gradebook.db.commit()
