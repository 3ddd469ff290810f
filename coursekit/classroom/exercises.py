"""Regenerates exercises/ from the masters with nbgrader, and leaves the gradebook alone.

Run it as ``python -m coursekit.classroom.exercises``. With ``--check`` it only compares.
"""

import argparse
import logging
import shutil
import sys
import tempfile
from copy import deepcopy
from datetime import date
from pathlib import Path

from nbgrader.converters import GenerateAssignment, NbGraderException
from nbgrader.coursedir import CourseDirectory

from coursekit.classroom.course import Course
from coursekit.classroom.files import files_under, write_atomically
from coursekit.classroom.plugins.release import holds_work
from coursekit.contents import assignments_in
from coursekit.errors import CourseError

Folder = dict[str, bytes]
SET_ASIDE = ".left-out"


def generate(course: Course, assignment: str) -> Folder:
    """The files that ``nbgrader generate_assignment`` would release."""
    with tempfile.TemporaryDirectory() as scratch:
        config = deepcopy(course.config)
        config.CourseDirectory.update(
            assignment_id=assignment, release_directory=scratch, db_url="sqlite://"
        )
        config.GenerateAssignment.no_database = True
        config.SaveCells.enabled = config.ReleaseExporter.rehearse = False
        directory = CourseDirectory(config=config)
        try:
            GenerateAssignment(directory, config=config, log=logging.getLogger(__name__)).start()
        except NbGraderException:
            raise CourseError(f"nbgrader could not generate {assignment}") from None
        return _contents(Course(config, directory).release(assignment))


def stale(course: Course, assignments: list[str]) -> dict[str, Folder]:
    """What each folder under exercises/ should hold, if it holds something else."""
    fresh = {assignment: generate(course, assignment) for assignment in assignments}
    return {a: files for a, files in fresh.items() if files != _contents(course.release(a))}


def main(argv: list[str] | None = None) -> int:
    """Bring exercises/ up to date. With ``--check``, exit with 1 if it is not."""
    parser = argparse.ArgumentParser(description="Regenerate the student notebooks.")
    parser.add_argument("assignments", nargs="*", metavar="ID", help="default: all")
    parser.add_argument("--check", action="store_true", help="change nothing")
    args = parser.parse_args(argv)
    course = Course.load()
    for assignment in args.assignments:
        course.master(assignment)
    changes = stale(course, args.assignments or course.assignments())
    for assignment, files in changes.items():
        folder = course.release(assignment)
        if args.check:
            print(f"{folder} is stale: run `make exercises`")
        elif holds_work(folder):
            print(f"{folder} holds somebody's answers, and was left as it is")
        else:
            shutil.rmtree(folder, ignore_errors=True)
            for name, content in files.items():
                write_atomically(folder / name, content)
            print(f"Generated {folder}")
    orphans = [] if args.assignments else _orphans(course)
    for folder in orphans:
        if args.check:
            print(f"{folder} has no master: run `make exercises`")
        elif holds_work(folder):
            print(f"{folder} has no master but holds somebody's answers, and was left as it is")
        else:
            print(f"{folder} has no master, and was moved to {_set_aside(folder)}")
    if not (changes or orphans):
        print("The student notebooks are up to date.")
    return int(args.check and bool(changes or orphans))


def _orphans(course: Course) -> list[Path]:
    """The folders of student notebooks whose master is gone."""
    names = assignments_in(course.root / course.directory.release_directory)
    folders = map(course.release, sorted(names - set(course.assignments())))
    return [folder for folder in folders if folder.is_dir()]


def _set_aside(folder: Path) -> Path:
    """With no master to compare it with, a folder cannot be shown to hold nothing of value."""
    write_atomically(folder.parent / SET_ASIDE / ".gitignore", b"*\n")
    place = tempfile.mkdtemp(prefix=f"{date.today()}-", dir=folder.parent / SET_ASIDE)
    return folder.rename(Path(place, folder.name))


def _contents(folder: Path) -> Folder:
    """Line ends in a notebook are the system's, or git's, and mean nothing."""
    files = {name: path.read_bytes() for name, path in files_under(folder)}
    return {n: c.replace(b"\r\n", b"\n") if n.endswith(".ipynb") else c for n, c in files.items()}


if __name__ == "__main__":
    try:
        sys.exit(main())
    except CourseError as error:
        sys.exit(f"coursekit: {error}")
