"""The page that a student gets back: one file, with no script, made from the gradebook alone."""

import functools
import re
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

from jinja2 import Environment, FileSystemLoader, StrictUndefined, Template
from markupsafe import Markup
from pygments import highlight
from pygments.formatters import HtmlFormatter
from pygments.lexers import PythonLexer

from coursekit.classroom.course import Course
from coursekit.classroom.files import keep_only, write_atomically
from coursekit.classroom.gradebook.scores import Sheet
from coursekit.classroom.gradebook.status import master_changed, unfinished
from coursekit.classroom.gradebook.times import duration
from coursekit.classroom.grading.record import Result
from coursekit.classroom.notebooks import submission
from coursekit.classroom.notebooks.master import Master, Role
from coursekit.classroom.pages import markdown
from coursekit.errors import CourseError
from coursekit.marking.book import LOCAL_BOOK

LEXER, FORMATTER = PythonLexer(), HtmlFormatter(nowrap=True)


def page(course: Course, assignment: str, master: Master, student: str, sheet: Sheet) -> str:
    """The feedback for ``student``, with links that work from its folder."""
    html = _render(course, assignment, master, student, sheet)
    return course.with_book_links(html, course.feedback(student, assignment))


def page_to_send(
    course: Course, assignment: str, master: Master, student: str, sheet: Sheet
) -> str:
    """The same for another machine, where only a published book can be linked to."""
    html = _render(course, assignment, master, student, sheet)
    if course.settings.book:
        return course.with_book_links(html, course.root)
    return re.sub(rf'<a href="{re.escape(LOCAL_BOOK)}[^>]*>(.*?)</a>', r"\1", html, flags=re.DOTALL)


def _render(course: Course, assignment: str, master: Master, student: str, sheet: Sheet) -> str:
    if sheet.record is None:
        raise CourseError(f"{student} has no feedback yet: grade {assignment} first")
    if outdated := master_changed(course, assignment, master, sheet):
        sheet = replace(sheet, scores=dict.fromkeys(sheet.scores), by_hand={}, extra={})
    return render(master, sheet, bool(outdated), len(course.notebook_names(assignment)) > 1)


def render(
    master: Master,
    sheet: Sheet,
    outdated: bool = False,
    one_of_several: bool = False,
    models: Mapping[str, str] | None = None,
) -> str:
    """The page for ``sheet``. ``models`` has the model answers, if nobody else is to mark it."""
    record = sheet.record
    assert record
    functions: dict[str, list[Result]] = {}
    for result in record.results:
        if result.name in sheet.points:
            functions.setdefault(result.function, []).append(result)
    for part in master.having(Role.ANSWER):
        if part.name in sheet.comments:
            functions.setdefault(part.name, [])
    return template("feedback.html").render(
        title=master.title,
        sheet=sheet,
        record=record,
        functions=functions,
        labels={function: master.label(function) or "Tests" for function in functions},
        kinds={result.name: _kind(master, result) for result in record.results},
        written=[answer for answer in record.written if answer.name in sheet.points],
        unfinished=bool(outdated or unfinished(sheet)),
        notebook=master.name if one_of_several else "",
        models=models,
    )


def write(course: Course, assignment: str, master: Master, student: str, sheet: Sheet) -> None:
    """Put the page, and the exchange's receipts, into the student's feedback folder."""
    folder = course.feedback(student, assignment)
    files = submission.receipts(course.submitted(student, assignment))
    html = page(course, assignment, master, student, sheet)
    files[f"{master.name}.html"] = html.encode(errors="replace")
    tidy(course, assignment, student)
    for name, content in files.items():
        write_atomically(folder / name, content, course.file_mode(0o644))


def tidy(course: Course, assignment: str, student: str) -> None:
    """Leave in the student's feedback folder nothing but pages and receipts."""
    pages = (f"{name}.html" for name in course.notebook_names(assignment))
    keep_only(course.feedback(student, assignment), {*pages, *submission.RECEIPTS})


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
    )
    return environment.get_template(name)


def _python(source: str) -> Markup:
    return Markup(highlight(source[:50_000], LEXER, FORMATTER))


def _kind(master: Master, result: Result) -> str:
    if result.name.endswith("-theorems"):
        return "Theorem checks"
    shown = any(p.visible for p in master.tasks if p.name == result.name)
    return (
        ("Visible and hidden tests" if shown else "Hidden tests")
        if result.hidden
        else "Visible tests"
    )
