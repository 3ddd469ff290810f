"""``nbgrader generate_feedback``, with the course's page in place of the whole notebook."""

import functools
from typing import Any

from nbconvert.exporters import Exporter
from traitlets import default

from coursekit.classroom.course import Course
from coursekit.classroom.gradebook.scores import Ledger
from coursekit.classroom.pages import feedback
from coursekit.classroom.plugins.base import ids, reported
from coursekit.errors import CourseError


class FeedbackExporter(Exporter):
    """Makes the page from the gradebook, which holds no test code that could leak into it."""

    parent: Any  # nbgrader's converter

    def __init__(self, **options: Any) -> None:
        super().__init__(**options)
        with reported(self.log):
            course = Course(self.config, self.parent.coursedir)
            with course.gradebook() as gradebook:
                ledger = functools.cache(lambda assignment: Ledger(course, gradebook, assignment))
                # nbgrader would remove their present pages first.
                for folder in list(self.parent.assignments):
                    assignment, student = ids(self.parent, folder)
                    if ledger(assignment).record(student) is None:
                        self.log.warning("%s is passed over: grade %s first", student, assignment)
                        del self.parent.assignments[folder]

    @default("file_extension")
    def _html(self) -> str:
        return ".html"

    def from_filename(self, filename: str, resources: Any = None, **options: Any) -> Any:
        """The page for the student whose autograded notebook is ``filename``."""
        who = resources["nbgrader"]
        assignment, student, name = who["assignment"], who["student"], who["notebook"]
        with reported(self.log):
            course = Course(self.config, self.parent.coursedir)
            feedback.tidy(course, assignment, student)
            with course.gradebook() as gradebook:
                sheet = Ledger(course, gradebook, assignment, name).sheet(student)
            master = next((m for m in course.masters(assignment) if m.name == name), None)
            if sheet is None or master is None:
                raise CourseError(f"the gradebook has no {name} for {student}: grade {assignment}")
            page = feedback.page(course, assignment, master, student, sheet)
        return page, self._init_resources(resources)
