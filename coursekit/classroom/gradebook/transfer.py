"""Moves a submission, with its marks and comments, from one student id to another."""

import shutil
from collections.abc import Mapping
from contextlib import suppress

from nbgrader.api import Gradebook, MissingEntry, Student, SubmittedAssignment

from coursekit.classroom.course import Course


def marks(gradebook: Gradebook, assignment: str, student: str) -> list[str]:
    """Each score, extra credit and comment that a person has given the submission, in words."""
    found, lines = _submission(gradebook, assignment, student), []
    for notebook in found.notebooks if found else ():
        given = [(g.name, "score", g.manual_score) for g in notebook.grades]
        given += [(g.name, "extra credit", g.extra_credit or None) for g in notebook.grades]
        given += [(c.name, "comment", c.manual_comment or None) for c in notebook.comments]
        lines += [
            f"{notebook.name}, {cell}, {kind}: {x}" for cell, kind, x in given if x is not None
        ]
    return sorted(lines)


def forget(gradebook: Gradebook, assignment: str, student: str) -> None:
    """Remove the submission from the gradebook, if it is there."""
    if _submission(gradebook, assignment, student):
        gradebook.remove_submission(assignment, student)


def hand_over(gradebook: Gradebook, assignment: str, heirs: Mapping[str, str | None]) -> None:
    """Each student's submission replaces their heir's, all at once. Without an heir it goes.

    An extension stays with the student who was given it.
    """
    everyone = {*heirs, *filter(None, heirs.values())}
    found = {s: row for s in everyone if (row := _submission(gradebook, assignment, s))}
    extensions = {student: row.extension for student, row in found.items() if row.extension}
    moving = {student: heir for student, heir in heirs.items() if heir and student in found}
    for student in found.keys() - moving.keys():
        forget(gradebook, assignment, student)
    # A student has one submission at a time, so two that change places need a third id.
    parked = [Student(id=f".{student}") for student in moving]
    gradebook.db.add_all(parked)
    for student in moving:
        found[student].student_id = f".{student}"
    gradebook.db.flush()
    for student, heir in moving.items():
        if not gradebook.db.get(Student, heir):
            gradebook.db.add(Student(id=heir))
        found[student].student_id, found[student].extension = heir, extensions.pop(heir, None)
    gradebook.db.flush()
    gradebook.db.expire_all()
    for row in parked:
        gradebook.db.delete(row)
    gradebook.db.commit()
    for student, extension in extensions.items():
        gradebook.add_submission(assignment, student, extension=extension)


def merge(course: Course, gradebook: Gradebook, student: str, heir: str) -> None:
    """``student`` has turned out to be ``heir``, who gets all their work and has none beside it."""
    for assignment in course.assignments():
        if course.submitted(student, assignment).is_dir():
            hand_over(gradebook, assignment, {student: heir})
            forget(gradebook, assignment, student)
            for place in (course.submitted, course.autograded, course.feedback, course.earlier):
                old, new = place(student, assignment), place(heir, assignment)
                if old.is_dir() and not new.exists():
                    new.parent.mkdir(parents=True, exist_ok=True)
                    shutil.move(old, new)
                    with suppress(OSError):
                        old.parent.rmdir()
    dismiss(course, gradebook, student)


def dismiss(course: Course, gradebook: Gradebook, student: str) -> None:
    """An id that is nobody's goes. While it has work, it only loses what could match a row."""
    for row in [row for row in gradebook.students if row.id == student]:
        row.email = row.lms_user_id = row.first_name = row.last_name = None
        gradebook.db.commit()
        has_work = any(course.submitted(student, name).is_dir() for name in course.assignments())
        if not (has_work or row.submissions):
            gradebook.remove_student(student)


def _submission(gradebook: Gradebook, assignment: str, student: str) -> SubmittedAssignment | None:
    try:
        return gradebook.find_submission(assignment, student)
    except MissingEntry:
        return None
