"""``coursekit check NOTEBOOK``: run the visible tests, and exit with 1 if one fails."""

import argparse
from pathlib import Path

from coursekit.classroom.grading.checking import check, notebooks_at
from coursekit.classroom.notebooks.master import Role
from coursekit.classroom.running.programs import program


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("notebook", type=Path, metavar="NOTEBOOK", help="or its folder")


def run(args: argparse.Namespace) -> int:
    notebooks, status = notebooks_at(args.notebook), 0
    for notebook in notebooks:
        if len(notebooks) > 1:
            print(f"\n=== {notebook.name} ===\n")
        status |= _check(notebook)
    return status


def _check(notebook: Path) -> int:
    master, record = check(notebook)
    points = {part.name: part.points for part in master.tasks}
    for result in record.results:
        for report in result.reports:
            print(report.text(), end="\n\n")
        if result.stopped:
            name = master.label(result.function) or result.name
            print(f"{name}: 0 of {points[result.name]:g} points")
            print(f"  FAIL The test was stopped: the code {result.stopped}.\n")
    for note in record.notes:
        print(f"Note: {note}")
    if record.problem:
        print(f"Problem: {record.problem}.")

    earned = sum(result.score or 0 for result in record.results)
    possible = sum(points[result.name] for result in record.results)
    failing = dict.fromkeys(
        master.label(r.function) or r.name for r in record.results if not r.passed
    )
    verdict = "Not all could be run." if record.problem else "All passed."
    verdict = verdict if record.results or record.problem else "This notebook has none."
    print(f"Visible tests: {earned:g} of {possible:g} points.", end=" ")
    print(f"Still failing: {', '.join(failing)}." if failing else verdict)
    if rest := sum(points.values()) - possible:
        print(f"The other {rest:g} points are for hidden tests and written answers.")
    if any(program(master, test, hidden=False).shared for test in master.having(Role.TEST)):
        print("In grading, these test cells may have hidden lines too.")
    return 1 if failing or record.problem else 0
