"""``coursekit return ID --into LMS.csv``: write the grades and the feedback to upload."""

import argparse
import os
from dataclasses import replace
from pathlib import Path

from coursekit.classroom.course import Course
from coursekit.classroom.files import write_atomically
from coursekit.classroom.gradebook.status import Status
from coursekit.classroom.lms.receipt import System, groups_in
from coursekit.classroom.lms.summary import section, show
from coursekit.classroom.upload import advice
from coursekit.classroom.upload.entries import Rows, enter, unsettled
from coursekit.classroom.upload.feedback import Feedback, gather
from coursekit.classroom.upload.grades import grades_csv
from coursekit.commands.export import add_filling_arguments, request, rows_to_fill
from coursekit.errors import CourseError

GRADES, FEEDBACK, BY_HAND = "grades.csv", "feedback.zip", "by-hand"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("assignment", metavar="ID", help="such as 02-line-search")
    add("--into", type=Path, metavar="LMS.csv", required=True, help="the gradebook you downloaded")
    add("--out", type=Path, metavar="FOLDER", help="default: returned/ID")
    add("--student", action="append", metavar="ID", help="only this student, or their group")
    add_filling_arguments(parser)


def run(args: argparse.Namespace) -> int:
    course, assignment = Course.load(), args.assignment.rstrip("/\\")
    course.master(assignment)
    out = args.out or course.root / "returned" / assignment
    if (out / GRADES).resolve() == args.into.resolve():
        raise CourseError(f"{args.into} would be overwritten: give the file that you downloaded")
    if out.exists() and not out.is_dir():
        raise CourseError(f"{out} is a file: --out names a folder")
    if args.out and (out / GRADES).exists() and not (out / FEEDBACK).exists():
        raise CourseError(f"{out / GRADES} was not written by this command: give another --out")
    rows = rows_to_fill(course, assignment, args)
    chosen = _chosen(course, assignment, rows, args.student or [])
    entries = enter(course, assignment, rows, replace(request(args), students=chosen))
    filling, system = entries.filling, entries.filling.file.system
    feedback = gather(course, assignment, system, entries.scored)
    receipts = {e.person: e.receipt for e in entries.scored if e.person and e.receipt}
    files = {GRADES: grades_csv(filling, receipts, feedback.comments), FEEDBACK: feedback.zipped()}
    files |= {f"{BY_HAND}/{name}": content for name, content in feedback.by_hand.items()}
    _write(out, files, course.file_mode(0o644))

    def shown(name: str) -> str:
        return os.path.relpath(out / name)

    reached = len(entries.scored) - len(feedback.unreached)
    lines = [
        f"{assignment}: grades for {len(filling.scores)} in the {system} column "
        f'"{filling.column.heading}", and feedback for {reached}.',
        *entries.lines,
        *unsettled(course, assignment, rows, args.only_marked, chosen),
        *_by_hand(feedback, system, shown(BY_HAND)),
        *advice.double_penalty(entries),
    ]
    if not course.settings.book:
        lines.append("The feedback has no links to the book: set c.Classroom.book_url.")
    names = (shown(GRADES) if filling.scores else "", shown(FEEDBACK) if feedback.files else "")
    show([*lines, *advice.steps(system, *names)])
    return 0


def _chosen(course: Course, assignment: str, rows: Rows, students: list[str]) -> set[str]:
    handed_in = {found.student for _, found in rows if found.status is not Status.MISSING}
    if strangers := set(students) - handed_in:
        raise CourseError(f"--student: no student {min(strangers)!r} has handed in {assignment}")
    groups = groups_in(course, assignment)
    return {member for student in students for member in groups.get(student, [student])}


def _write(out: Path, files: dict[str, bytes], mode: int) -> None:
    for stale in (out / BY_HAND).glob("*/feedback*.html"):
        stale.unlink()
    for folder in [*(out / BY_HAND).glob("*/"), out / BY_HAND]:
        if folder.is_dir() and not any(folder.iterdir()):
            folder.rmdir()
    for name, content in files.items():
        write_atomically(out / name, content, mode)


def _by_hand(feedback: Feedback, system: System, folder: str) -> list[str]:
    causes = [f"{student}: {cause}" for student, cause in sorted(feedback.unreached.items())]
    lines = section(f"Could not be reached, so send their pages from {folder}", causes)
    title = f"Reached only if {system} has this as a group assignment. Else send from {folder}"
    return lines + section(title, sorted(feedback.in_group))
