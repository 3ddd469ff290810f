"""``coursekit export ID``: write the scores, or fill them into an LMS gradebook."""

import argparse
import math
from pathlib import Path

from coursekit.classroom.course import Course
from coursekit.classroom.files import write_atomically
from coursekit.classroom.gradebook.deadlines import Deadline
from coursekit.classroom.gradebook.status import Standing, Status, graded_masters, tasks
from coursekit.classroom.lms import columns
from coursekit.classroom.lms.filling import Filling
from coursekit.classroom.lms.gradebooks import read_gradebook
from coursekit.classroom.lms.matching import Known, match
from coursekit.classroom.lms.receipt import System
from coursekit.classroom.lms.scores import plain_csv, results
from coursekit.classroom.lms.summary import section, show
from coursekit.errors import CourseError

TEXT_FILES = (".csv", ".tsv", ".txt", ".xls")
Rows = list[tuple[Known, Standing]]


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("assignment", metavar="ID", help="such as 02-line-search")
    add("--into", type=Path, metavar="LMS.csv", help="the gradebook that you downloaded")
    add("--out", type=Path, metavar="FILLED.csv", help="default: grades-ID.csv, or with the LMS")
    add("--column", default="", metavar="NAME", help="its title or its number in the LMS")
    add("--out-of", type=float, metavar="POINTS", help="default: the column's maximum")
    add("--encoding", metavar="NAME", help="the gradebook's code page, such as cp1251")
    add("--keep-existing", action="store_true", help="change no grade that the file already has")
    add("--only-marked", action="store_true", help="no total while a written answer is unmarked")


def run(args: argparse.Namespace) -> int:
    course, assignment = Course.load(), args.assignment.rstrip("/\\")
    cells = list(tasks(graded_masters(course, assignment)))
    for option in ("column", "out_of", "encoding", "keep_existing"):
        if getattr(args, option) and not args.into:
            raise CourseError(f"--{option.replace('_', '-')} needs --into")
    if args.out_of is not None and not 0 < args.out_of < math.inf:
        raise CourseError(f"--out-of must be more than 0, not {args.out_of:g}")
    rows = results(course, assignment)
    if all(found.status is Status.MISSING for _, found in rows):
        raise CourseError(f"nobody has handed in {assignment}: collect and grade it first")
    if args.into:
        out, content, lines = _fill(course, assignment, rows, args)
    else:
        out, content = Path(f"grades-{assignment}.csv"), plain_csv(cells, rows, args.only_marked)
        graded = sum(found.score is not None for _, found in rows)
        lines = [f"{assignment}: {graded} of {len(rows)} students are graded."]
        missing = [found.student for _, found in rows if found.status is Status.MISSING]
        lines += section("Missing, and left empty", missing)
        causes = [f"{found.student}: {found.cause}" for _, found in rows if found.cause]
        lines += section("Needs attention, and left empty", causes)
    out = args.out or out
    if out.exists() and args.into and out.samefile(args.into):
        raise CourseError(f"{out} is the file that you downloaded: give another --out")
    if out.is_dir() or (out.exists() and out.suffix.lower() not in TEXT_FILES):
        raise CourseError(f"{out} exists, and is not a CSV file: give another --out")
    write_atomically(out, content, course.file_mode(0o644))

    unmarked = [
        f"{s.student}: {', '.join(s.unmarked)}" for _, s in rows if s.unmarked and not s.cause
    ]
    effect = "were left empty" if args.only_marked else "are NOT FINAL"
    lines += section(f"Written answers still unmarked, so these totals {effect}", unmarked)
    strangers = set(Deadline(course, assignment).extensions) - {found.student for _, found in rows}
    lines += section("In c.LatePolicy.extensions, but not a student's id", sorted(strangers))
    show([*lines, f"Wrote {out}"])
    return 0


def _fill(
    course: Course, assignment: str, rows: Rows, args: argparse.Namespace
) -> tuple[Path, bytes, list[str]]:
    file = read_gradebook(args.into, args.encoding)
    titles = {name: course.master(name).title for name in course.assignments()}
    column = columns.choose(file, assignment, titles, args.column)
    most, possible = args.out_of or columns.maximum(column), rows[0][1].max_score
    if not possible:
        raise CourseError(f"{assignment} has no points to scale")
    standings = {found.student: found for _, found in rows if found.status is not Status.MISSING}
    matches = match(file, [known for known, _ in rows if known.student in standings])
    if not matches.students:
        student, reason = min(matches.unmatched.items())
        whose = "assignment's worksheet" if file.system is System.MOODLE else "class's gradebook"
        raise CourseError(f"no student fits {args.into} ({student} {reason}). Is it this {whose}?")
    filling = Filling(file, column, most, args.keep_existing, args.only_marked)
    for person in file.people:
        filling.enter(person, standings.get(matches.students.get(person.key, "")))

    lines = [
        f"{assignment}: filled {len(filling.values)} of {len(file.people)} rows in the "
        f'{file.system} column "{column.heading}".'
    ]
    lines += [f"Rows that already had their score: {filling.agreed}."] if filling.agreed else []
    if most != possible:
        lines.append(f"The scores were scaled from {possible:g} to {most:g} points.")
    if any("," in value for value in filling.values.values()):
        lines.append("The scores have decimal commas, to go with the file's numbers or semicolons.")
    lines += section("Missing, and left empty", filling.missing)
    lines += section("Needs attention, and left empty", filling.attention)
    lines += section("Left as the file had it", filling.kept)
    lines += section("Replaced, which --keep-existing would prevent", filling.replaced)
    lines += section("Matched by name alone", matches.by_name)
    unmatched = [
        f"{student} ({_result(standings[student])}) {reason}"
        for student, reason in sorted(matches.unmatched.items())
    ]
    lines += section("Handed in, but NOT EXPORTED", unmatched)
    suffix = args.into.suffix if args.into.suffix.lower() in TEXT_FILES else ".csv"
    return Path(f"grades-{assignment}-{file.system.lower()}{suffix}"), filling.content(), lines


def _result(found: Standing) -> str:
    return found.cause if found.score is None else f"{found.score:g} of {found.max_score:g}"
