"""``nbgrader generate_feedback``, with the course's page in place of the whole notebook."""

from typing import Any

from nbconvert.exporters import Exporter
from traitlets import default

from coursekit.classroom.course import Course
from coursekit.classroom.files import keep_only
from coursekit.classroom.gradebook.scores import Ledger
from coursekit.classroom.notebooks.submission import RECEIPTS
from coursekit.classroom.pages import feedback
from coursekit.classroom.plugins.base import reported
from coursekit.errors import CourseError


class FeedbackExporter(Exporter):
    """Makes the page from the gradebook, which holds no test code that could leak into it."""

    parent: Any  # nbgrader's converter

    @default("file_extension")
    def _html(self) -> str:
        return ".html"

    def from_filename(self, filename: str, resources: Any = None, **options: Any) -> Any:
        """The page for the student whose autograded notebook is ``filename``."""
        assignment, student = (resources["nbgrader"][key] for key in ("assignment", "student"))
        with reported(self.log):
            course = Course(self.config, self.parent.coursedir)
            keep_only(course.feedback(student, assignment), set(RECEIPTS))
            with course.gradebook() as gradebook:
                sheet = Ledger(course, gradebook, assignment).sheet(student)
            if sheet is None:
                raise CourseError(f"the gradebook has no {assignment} for {student}: grade it")
            page = feedback.page(course, assignment, course.master(assignment), student, sheet)
        return page, self._init_resources(resources)
