"""The page that a student gets back: one file, with no script, made from the gradebook alone."""

import functools
from pathlib import Path

from jinja2 import Environment, FileSystemLoader, StrictUndefined, Template
from markupsafe import Markup
from pygments import highlight
from pygments.formatters import HtmlFormatter
from pygments.lexers import PythonLexer

from coursekit.classroom.course import Course
from coursekit.classroom.files import keep_only, write_atomically
from coursekit.classroom.gradebook.scores import Sheet
from coursekit.classroom.gradebook.status import unfinished
from coursekit.classroom.gradebook.times import duration
from coursekit.classroom.grading.record import Result
from coursekit.classroom.notebooks import submission
from coursekit.classroom.notebooks.master import Master
from coursekit.classroom.pages import markdown
from coursekit.errors import CourseError


def page(course: Course, assignment: str, master: Master, student: str, sheet: Sheet) -> str:
    """The feedback for ``student``, with links that work from its folder."""
    if sheet.record is None:
        raise CourseError(f"{student} has no feedback yet: grade {assignment} first")
    functions: dict[str, list[Result]] = {}
    for result in sheet.record.results:
        if result.name in sheet.points:
            functions.setdefault(result.function, []).append(result)
    html = template("feedback.html").render(
        title=master.title,
        sheet=sheet,
        record=sheet.record,
        functions=functions,
        written=[answer for answer in sheet.record.written if answer.name in sheet.points],
        unfinished=bool(unfinished(sheet)),
    )
    return course.with_book_links(html, course.feedback(student, assignment))


def write(course: Course, assignment: str, master: Master, student: str, sheet: Sheet) -> None:
    """Leave in the student's feedback folder the page, the exchange's receipts, and no more."""
    folder = course.feedback(student, assignment)
    files = submission.receipts(course.submitted(student, assignment))
    html = page(course, assignment, master, student, sheet)
    files[f"{master.name}.html"] = html.encode(errors="replace")
    keep_only(folder, set(files))
    for name, content in files.items():
        write_atomically(folder / name, content, course.file_mode(0o644))


@functools.cache
def template(name: str) -> Template:
    """One of the pages beside this file. It escapes all that it is given."""
    environment = Environment(
        loader=FileSystemLoader(Path(__file__).parent),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters.update(
        number=lambda value: f"{round(value, 2):g}",
        markdown=lambda text: Markup(markdown.to_html(text)),
        python=_python,
        duration=duration,
        kind=_kind,
    )
    return environment.get_template(name)


def _python(source: str) -> Markup:
    return Markup(highlight(source[:50_000], PythonLexer(), HtmlFormatter(nowrap=True)))


def _kind(result: Result) -> str:
    if result.name.endswith("-theorems"):
        return "Theorem checks"
    return "Hidden tests" if result.hidden else "Visible tests"
