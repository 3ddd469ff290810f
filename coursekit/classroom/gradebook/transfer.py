"""Moves a submission, with its marks and comments, from one student id to another."""

import shutil
from contextlib import suppress

from nbgrader.api import Gradebook, MissingEntry, SubmittedAssignment

from coursekit.classroom.course import Course


def is_marked(gradebook: Gradebook, assignment: str, student: str) -> bool:
    """Whether a person has given the submission a score, extra credit or a comment."""
    found = _submission(gradebook, assignment, student)
    return any(
        any(grade.manual_score is not None or grade.extra_credit for grade in notebook.grades)
        or any(comment.manual_comment for comment in notebook.comments)
        for notebook in (found.notebooks if found else ())
    )


def forget(gradebook: Gradebook, assignment: str, student: str) -> None:
    """Remove the submission from the gradebook, if it is there."""
    if _submission(gradebook, assignment, student):
        gradebook.remove_submission(assignment, student)


def hand_over(gradebook: Gradebook, assignment: str, student: str, heir: str) -> None:
    """The submission of ``student`` replaces that of ``heir``, who keeps any extension."""
    if found := _submission(gradebook, assignment, student):
        own = _submission(gradebook, assignment, heir)
        extension = own.extension if own else found.extension
        forget(gradebook, assignment, heir)
        found.student_id, found.extension = gradebook.update_or_create_student(heir).id, extension
        gradebook.db.commit()
        gradebook.db.expire_all()


def merge(course: Course, gradebook: Gradebook, student: str, heir: str) -> None:
    """``student`` has turned out to be ``heir``, who gets all their work and has none beside it."""
    for assignment in course.assignments():
        if course.submitted(student, assignment).is_dir():
            hand_over(gradebook, assignment, student, heir)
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
