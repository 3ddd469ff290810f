"""``coursekit totals``: the term in one CSV file and one page."""

import argparse
import os
from pathlib import Path

from coursekit.classroom.course import Course
from coursekit.classroom.files import write_atomically
from coursekit.classroom.lms.summary import section, show
from coursekit.classroom.pages.feedback import template
from coursekit.classroom.term.totals import term
from coursekit.classroom.upload.entries import absence
from coursekit.errors import CourseError


def add_arguments(parser: argparse.ArgumentParser) -> None:
    help = "default: reports/totals.csv. The page goes beside it"
    parser.add_argument("--out", type=Path, metavar="TOTALS.csv", help=help)


def run(args: argparse.Namespace) -> int:
    course = Course.load()
    out = args.out or course.root / "reports" / "totals.csv"
    if out.suffix.lower() != ".csv":
        raise CourseError(f"--out must end in .csv, and {out} does not")
    found, page, mode = term(course), out.with_suffix(".html"), course.file_mode(0o644)
    html = template("totals.html").render(term=found)
    write_atomically(out, found.as_csv(), mode)
    write_atomically(page, html.encode(errors="replace"), mode)

    settled = sum(line.total is not None for line in found.lines)
    lines = [
        f"{settled} of {len(found.lines)} students have a total, over {', '.join(found.weights)}."
    ]
    open_lines = [line for line in found.lines if line.status != "complete"]
    lines += section(
        "Not complete", [f"{line.known.student}: {line.status}" for line in open_lines]
    )
    lines += section("Not collected yet, and left out", found.awaited)
    lines += section("Collected, but without a weight in c.Totals.weights", found.uncounted)
    show(
        [
            *lines,
            *absence(found.absent),
            f"Wrote {os.path.relpath(out)} and {os.path.relpath(page)}",
        ]
    )
    return 0
