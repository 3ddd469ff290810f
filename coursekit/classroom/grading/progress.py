"""What ``coursekit grade`` tells the instructor, while it runs and at the end."""

import os
from typing import TextIO

from tqdm import tqdm

from coursekit.classroom.course import Course
from coursekit.classroom.gradebook.status import graded_masters
from coursekit.classroom.grading.batch import grade_class
from coursekit.classroom.grading.grader import gap_warning
from coursekit.classroom.grading.secret import SECRET_FILE
from coursekit.classroom.notebooks.submission import RENAMED
from coursekit.classroom.running.workers import Workers


def grade_aloud(
    course: Course, assignment: str, students: list[str], workers: Workers, force: bool, log: TextIO
) -> str:
    """Grade with a progress bar on ``log``, and return the summary."""
    had_secret = (course.root / SECRET_FILE).exists()
    repairs, attention, review = [], [], []
    unchanged = unmarked = renamed = 0
    warned, seconds = False, 0.0
    interval = 0.1 if log.isatty() else 10
    with tqdm(total=len(students), unit=" students", file=log, mininterval=interval) as bar:
        for done in grade_class(course, assignment, students, workers, force):
            if done.outcome.gaps and not warned:
                bar.write(gap_warning(done.outcome.gaps), file=log)
                warned = True
            if done.attention:
                attention.append(f"  {done.student}: {done.attention}")
            elif not done.unchanged:
                repairs += [
                    (done.student, note) for note in done.notes if not note.startswith(RENAMED)
                ]
                renamed += any(note.startswith(RENAMED) for note in done.notes)
            review += [f"  {done.student}: {finding}" for finding in done.review]
            unchanged += done.unchanged and not done.attention
            unmarked += 0 if done.attention else done.unmarked
            seconds += done.outcome.cpu_seconds
            bar.update()

    lines = ["Notes:"] if repairs or renamed else []
    lines += [f"  Notebooks handed in under another name: {renamed}."] if renamed else []
    lines += [f"  {student}: {note}" for student, note in sorted(repairs, key=lambda r: r[0])]
    lines += ["Read this code, which has cost no marks:", *sorted(review)] if review else []
    lines += [
        f"{name}.ipynb has not been released, and was not graded: run nbgrader generate_assignment."
        for name in _unreleased(course, assignment)
    ]
    lines += ["Needs attention:", *sorted(attention)] if attention else []
    lines.append(
        f"{assignment}: {len(students) - len(attention) - unchanged} graded, "
        f"{unchanged} unchanged, {len(attention)} in need of attention. "
        f"The tests took {seconds:.1f} s of CPU."
    )
    lines.append(f"Feedback: {os.path.relpath(course.feedback('STUDENT', assignment))}")
    if unmarked:
        lines.append(f"Written answers to mark in the Formgrader: {unmarked}.")
    if not had_secret:
        lines.append(f"Created {SECRET_FILE}. Keep it private, and keep a copy: regrades need it.")
    return "\n".join(lines)


def _unreleased(course: Course, assignment: str) -> list[str]:
    if len(course.notebook_names(assignment)) == 1:
        return []
    graded = [master.name for master in graded_masters(course, assignment)]
    return [master.name for master in course.masters(assignment) if master.name not in graded]
