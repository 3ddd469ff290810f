"""``coursekit check NOTEBOOK``: run the visible tests, and exit with 1 if one fails."""

import argparse
import os
import sys
from pathlib import Path

from coursekit.classroom.grading.checking import check, locate, notebooks_at
from coursekit.classroom.grading.record import Record, Result
from coursekit.classroom.notebooks.master import Master, Role
from coursekit.classroom.running.programs import program


def add_arguments(parser: argparse.ArgumentParser) -> None:
    what = "its id, such as 02-line-search, or its file or folder"
    parser.add_argument("notebook", type=Path, metavar="NOTEBOOK", help=what)
    full = "in a clone: run the hidden tests too, and write the feedback page"
    parser.add_argument("--full", action="store_true", help=full)


def run(args: argparse.Namespace) -> int:
    status = 0
    for number, notebook in enumerate(notebooks_at(locate(args.notebook))):
        page = None
        if args.full:
            from coursekit.classroom.grading.self_study import grade_alone

            master, record, page = grade_alone(notebook)
        else:
            master, record = check(notebook)
        lines = [*[""] * bool(number), *_summary(notebook, master, record, page)]
        _say("\n".join([*lines, *([] if page else _details(master, record))]))
        status |= bool(record.problem) or not all(result.passed for result in record.results)
    return status


def _summary(notebook: Path, master: Master, record: Record, page: Path | None) -> list[str]:
    """The total, a line for each function, and the notes. With a ``page``, all tests were run."""
    points = {part.name: part.points for part in master.tasks}
    functions = _by_function(master, record)

    def score(results: list[Result]) -> str:
        earned = round(sum(result.score or 0 for result in results), 2)
        return f"{earned:g} of {sum(points[result.name] for result in results):g}"

    failing = [name for name, results in functions.items() if not all(r.passed for r in results)]
    verdict = "Not all could be run." if record.problem else "All passed."
    verdict = verdict if record.results or record.problem else "This notebook has none."
    verdict = f"Still failing: {', '.join(failing)}." if failing else verdict
    total = f"{'All' if page else 'Visible'} tests: {score(list(record.results))} points."
    lines, width = [str(notebook), f"{total} {verdict}"], max(map(len, functions), default=0)
    for name, results in functions.items():
        lines.append(f"  {'FAIL' if name in failing else 'ok  '} {name:{width}}  {score(results)}")
    if rest := sum(points.values()) - sum(points[result.name] for result in record.results):
        kinds = "written answers" if page else "hidden tests and written answers"
        lines.append(f"The other {rest:g} points are for {kinds}.")
    if page:
        lines.append(f"Feedback, with the rubrics for those that you wrote: {_near(page)}")
    elif any(program(master, test, hidden=False).shared for test in master.having(Role.TEST)):
        lines.append("In grading, these test cells may have hidden lines too.")
    lines += [f"Note: {note}" for note in record.notes]
    return lines + [f"Problem: {record.problem}."] * bool(record.problem)


def _details(master: Master, record: Record) -> list[str]:
    """For each function, the first test cell that it fails."""
    lines = []
    for name, results in _by_function(master, record).items():
        for result in [result for result in results if not result.passed][:1]:
            lines += [f"\n{report.text()}" for report in result.reports]
            if result.stopped:
                lines.append(f"\n{name}: the test was stopped, as the code {result.stopped}.")
    return lines


def _by_function(master: Master, record: Record) -> dict[str, list[Result]]:
    functions: dict[str, list[Result]] = {}
    for result in record.results:
        functions.setdefault(master.label(result.function) or result.name, []).append(result)
    return functions


def _near(path: Path) -> Path:
    return path.relative_to(Path.cwd()) if path.is_relative_to(Path.cwd()) else path


def _say(text: str) -> None:
    """A reader such as ``head`` may have had enough. That is no error, now or at exit."""
    try:
        print(text, flush=True)
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
