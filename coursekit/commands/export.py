"""``coursekit export ID``: write the scores, or fill them into an LMS gradebook."""

import argparse
import math
from pathlib import Path

from coursekit.classroom.course import Course
from coursekit.classroom.files import write_atomically
from coursekit.classroom.gradebook.status import Status, graded_masters, tasks
from coursekit.classroom.lms import latest
from coursekit.classroom.lms.scores import plain_csv, results
from coursekit.classroom.lms.summary import section, show
from coursekit.classroom.upload import advice
from coursekit.classroom.upload.entries import Request, Rows, absence, enter, unsettled
from coursekit.errors import CourseError

TEXT_FILES = (".csv", ".tsv", ".txt", ".xls")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("assignment", metavar="ID", help="such as 02-line-search")
    add("--into", type=Path, metavar="LMS.csv", help="the gradebook that you downloaded")
    add("--out", type=Path, metavar="FILLED.csv", help="default: grades-ID.csv, or with the LMS")
    add_filling_arguments(parser)


def add_filling_arguments(parser: argparse.ArgumentParser) -> None:
    """The options that ``coursekit return`` has too."""
    add = parser.add_argument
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
    rows = rows_to_fill(course, assignment, args)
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
        used = [found.student for _, found in rows if found.score is not None]
        lines += absence(latest.absent(course, assignment, used))
    out = args.out or out
    if out.exists() and args.into and out.samefile(args.into):
        raise CourseError(f"{out} is the file that you downloaded: give another --out")
    if out.is_dir() or (out.exists() and out.suffix.lower() not in TEXT_FILES):
        raise CourseError(f"{out} exists, and is not a CSV file: give another --out")
    write_atomically(out, content, course.file_mode(0o644))
    show([*lines, *unsettled(course, assignment, rows, args.only_marked), f"Wrote {out}"])
    return 0


def rows_to_fill(course: Course, assignment: str, args: argparse.Namespace) -> Rows:
    """The class's results, if there are any and the options make sense."""
    if args.out_of is not None and not 0 < args.out_of < math.inf:
        raise CourseError(f"--out-of must be more than 0, not {args.out_of:g}")
    rows = results(course, assignment)
    if all(found.status is Status.MISSING for _, found in rows):
        raise CourseError(f"nobody has handed in {assignment}: collect and grade it first")
    return rows


def request(args: argparse.Namespace) -> Request:
    """The options of the command line."""
    choices = (args.column, args.out_of, args.keep_existing, args.only_marked)
    return Request(args.into, args.encoding, *choices)


def _fill(
    course: Course, assignment: str, rows: Rows, args: argparse.Namespace
) -> tuple[Path, bytes, list[str]]:
    entries = enter(course, assignment, rows, request(args))
    filling, file = entries.filling, entries.filling.file
    if entries.scored and not any(entry.person for entry in entries.scored):
        raise CourseError(
            f"no student fits {args.into}, because the work is anonymous: show the names in "
            "Canvas, then download and collect again"
        )
    lines = [
        f"{assignment}: filled {len(filling.values)} of {len(file.people)} rows in the "
        f'{file.system} column "{filling.column.heading}".'
    ]
    lines += [f"Rows that already had their score: {filling.agreed}."] if filling.agreed else []
    if any("," in value for value in filling.values.values()):
        lines.append("The scores have decimal commas, to go with the file's numbers or semicolons.")
    lines += entries.lines + advice.double_penalty(entries)
    title = "Warning: coursekit return writes a safer file to upload. The hazards of this one"
    lines += section(title, advice.hazards(filling))
    suffix = args.into.suffix if args.into.suffix.lower() in TEXT_FILES else ".csv"
    return Path(f"grades-{assignment}-{file.system.lower()}{suffix}"), filling.content(), lines
