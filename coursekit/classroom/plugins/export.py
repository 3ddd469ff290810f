"""``nbgrader export``, with a status beside each score, and no zero for work that has none."""

import csv
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from nbgrader.api import Assignment, Gradebook
from nbgrader.plugins import ExportPlugin

from coursekit.classroom.course import Course
from coursekit.classroom.gradebook.deadlines import Deadline
from coursekit.classroom.gradebook.status import standings_in
from coursekit.classroom.lms.table import as_text

COLUMNS = (
    "assignment duedate timestamp student_id last_name first_name email raw_score "
    "late_submission_penalty score max_score status cause unmarked"
)


class StatusExport(ExportPlugin):
    """Writes nbgrader's own columns, and then the status, its cause and the unmarked answers."""

    def export(self, gradebook: Gradebook) -> None:
        course = Course(self.config, self.parent.coursedir)
        chosen = [a for a in gradebook.assignments if _is_among(a.name, self.assignment)]
        rows = [row for assignment in chosen for row in self._rows(course, gradebook, assignment)]
        path = self.to or "grades.csv"
        if not self.to and _is_foreign(Path(path)):
            self.parent.fail("%s is not an earlier export, and was kept: give --to FILE", path)
        self.log.info("Exporting grades to %s", path)
        with open(path, "w", encoding="utf-8", newline="") as file:
            csv.writer(file).writerows([COLUMNS.split(), *rows])

    def _rows(self, course: Course, gradebook: Gradebook, task: Assignment) -> Iterator[list[Any]]:
        due = Deadline(course, task.name).due(task.duedate)
        people = {s.id: (s.last_name, s.first_name, s.email) for s in gradebook.students}
        masters = course.masters(task.name) if task.name in course.assignments() else []
        for found in standings_in(course, gradebook, task.name, masters):
            if _is_among(student := found.student, self.student):
                penalty = None if found.score is None else found.penalty
                row = [task.name, due, found.timestamp, student]
                row += [*people.get(student, ("", "", "")), found.raw_score, penalty, found.score]
                row += [found.max_score, found.status, found.cause, " ".join(found.unmarked)]
                yield list(map(as_text, row))


def _is_foreign(path: Path) -> bool:
    """Whether ``path`` holds something other than an export, such as an LMS's gradebook."""
    start = path.read_bytes()[:200] if path.is_file() else b""
    return bool(start) and b"duedate" not in start


def _is_among(name: str, chosen: list[object]) -> bool:
    return not chosen or name in map(str, chosen)
