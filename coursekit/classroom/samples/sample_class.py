"""Grades a synthetic class with nbgrader, in a scratch course under _build/.

``make sample`` runs it. The scratch course has a gradebook, submissions and a secret of its own.
"""

import argparse
import os
import subprocess
import sys
from pathlib import Path

from nbgrader.utils import rmtree

from coursekit.classroom.course import CONFIG_FILE, Course
from coursekit.classroom.gradebook.status import standings
from coursekit.classroom.notebooks.master import Master, Role
from coursekit.classroom.samples.synthetic import Draft, scratch_course
from coursekit.errors import CourseError

FOLDER = Path("_build", "sample-class")
USUAL = "02-line-search"


def hand_in(course: Course, assignment: str, master: Master) -> dict[str, str]:
    """Write the class's submissions, and return what each student did."""
    functions = [part.name for part in master.having(Role.ANSWER)]
    first, middle, last = functions[0], functions[len(functions) // 2], functions[-1]

    def solved() -> Draft:
        return Draft(master).solve()

    endless = f"def {last}(*args):\n    while True:\n        pass"
    drafts = {
        "answered everything": solved(),
        f"slipped in {first}": solved().slip(first),
        f"slipped in {middle}": solved().slip(middle, which=1),
        "wrote an endless loop": solved().answer(last, endless),
        "duplicated a cell, deleted a test": solved().duplicate(first).delete(f"{last}-visible"),
        "retyped it all in a new notebook": solved().strip(),
        "handed in the blank notebook": Draft(master),
        "handed in half a file": solved(),
    }
    stories = {}
    for number, (story, draft) in enumerate(drafts.items(), start=1):
        stories[student := f"student-{number:02}"] = story
        name = "Untitled.ipynb" if story.startswith("retyped") else ""
        path = draft.save(course.submitted(student, assignment), name)
        if story.endswith("half a file"):
            os.truncate(path, path.stat().st_size // 2)
    return stories


def main(argv: list[str] | None = None) -> None:
    """Grade the sample class, and print its scores and where to look."""
    parser = argparse.ArgumentParser(description="Grade a synthetic class with nbgrader.")
    parser.add_argument(
        "assignment", nargs="?", metavar="ID", help=f"default: {USUAL}, or the first"
    )
    assignment = parser.parse_args(argv).assignment
    real = Course.load()
    known = real.assignments()
    if not (assignment or known):
        print("The course has no assignments, so there is no sample class to grade.")
        return
    assignment = assignment or (USUAL if USUAL in known else known[0])
    master = real.master(assignment)
    if FOLDER.exists():
        rmtree(str(FOLDER))
    book = real.settings.book or "../../../../html/"
    settings = f"c.Classroom.book_url = {book!r}"
    scratch_course(FOLDER, real.root / CONFIG_FILE, real.source(assignment), settings)
    course = Course.load(FOLDER)
    stories = hand_in(course, assignment, master)
    for command in ("generate_assignment", "autograde", "generate_feedback"):
        _nbgrader(command, assignment)

    print(f"\nA synthetic class for {assignment}. Written answers are not marked yet.\n")
    width = max(map(len, stories.values()))
    for found in standings(course, assignment):
        result = f"{found.status}: {found.cause.partition(' (')[0]}"
        if found.score is not None:
            result = f"{found.score:5.1f} of {found.max_score:g}"
        print(f"  {found.student}  {stories[found.student]:{width}}  {result}")
    page = course.feedback("student-03", assignment) / f"{master.name}.html"
    print(f"\nA feedback page: {os.path.relpath(page)}")
    print(f"The whole scratch course, with its gradebook: {FOLDER}")


def _nbgrader(*words: str) -> None:
    print("nbgrader", *words, flush=True)
    done = subprocess.run(
        [sys.executable, "-m", "nbgrader", *words],
        cwd=FOLDER,
        capture_output=True,
        encoding="utf-8",
        errors="replace",
    )
    if done.returncode:
        raise CourseError(f"nbgrader {words[0]} failed:\n{done.stderr}")


if __name__ == "__main__":
    try:
        main()
    except CourseError as error:
        sys.exit(f"coursekit: {error}")
