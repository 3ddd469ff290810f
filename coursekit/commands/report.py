"""``coursekit report ID``: write one HTML page about the class."""

import argparse
import os
from pathlib import Path

from coursekit.classroom.course import Course
from coursekit.classroom.files import write_atomically
from coursekit.classroom.pages import class_report
from coursekit.errors import CourseError


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("assignment", metavar="ID", help="such as 02-line-search")
    parser.add_argument("--out", type=Path, metavar="PAGE.html", help="default: reports/ID.html")


def run(args: argparse.Namespace) -> int:
    course, assignment = Course.load(), args.assignment.rstrip("/\\")
    out = args.out or course.root / "reports" / f"{assignment}.html"
    if out.suffix.lower() not in (".html", ".htm"):
        raise CourseError(f"--out must end in .html, and {out} does not")
    html = class_report.page(course, assignment, out.absolute().parent)
    write_atomically(out, html.encode(errors="replace"), course.file_mode(0o644))
    print(f"Wrote {args.out or os.path.relpath(out)}")
    return 0
