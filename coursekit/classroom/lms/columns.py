"""Chooses the column of a gradebook file that an assignment's scores belong in."""

import re

from coursekit.classroom.lms.gradebooks import Column, GradebookFile
from coursekit.classroom.lms.receipt import System
from coursekit.classroom.lms.table import number, words
from coursekit.errors import CourseError

GENERIC = {"a", "assignment", "exercise", "homework", "hw", "lab", "notebook", "problem", "set"}


def choose(file: GradebookFile, assignment: str, titles: dict[str, str], wanted: str) -> Column:
    """The column called ``wanted``, or else the one named after the assignment, or the only one.

    ``titles`` has the title of each assignment in the course.
    """
    if wanted:
        found = _called(file.columns, wanted)
        problem = f"--column {wanted!r} fits {len(found)} columns"
    else:
        usable = [column for column in file.columns if not column.calculated]
        found = [c for c in usable if _is_named(c, assignment, titles[assignment])]
        if not found and len(usable) == 1:
            taken = any(_is_named(usable[0], *other) for other in titles.items())
            found = [] if taken or _is_in_other_use(file, usable[0]) else usable
        problem = f"{len(found) or 'no'} columns are named after {assignment}: give --column"
    if not file.columns:
        raise CourseError(
            f"the gradebook has no assignments: create {assignment} in {file.system}, "
            "and download the gradebook again"
        )
    if len(found) != 1:
        choices = "".join(f"\n  {column.heading}" for column in found or file.columns)
        raise CourseError(f"{problem}. The choices are:{choices}")
    if fault := "it is calculated" if found[0].calculated else found[0].fault:
        raise CourseError(f"the column {found[0].heading!r} cannot be filled: {fault}")
    return found[0]


def maximum(column: Column) -> float:
    """The most points in ``column``, which the scores are scaled to."""
    most = number(column.maximum)
    if not most or most < 0 or re.fullmatch(r"\d{1,2}[.,]\d{3}", column.maximum):
        seen = (
            f"its maximum {column.maximum!r} is unclear" if column.maximum else "it has no maximum"
        )
        raise CourseError(f"the column {column.heading!r} needs --out-of POINTS, because {seen}")
    return most


def decimal_mark(file: GradebookFile, column: Column) -> str:
    """The mark that the file's own numbers use. Where it has none, a semicolon implies a comma."""
    grades = [
        person.row[other.index] for other in (column, *file.columns) for person in file.people
    ]
    # A spreadsheet leaves Blackboard's headings as they were, whatever it does to the numbers.
    in_cells = [other.maximum for other in file.columns if other.maximum not in other.heading]
    marks = [
        re.search(r"([.,])(\d{1,2}|\d{4,})$", c) for c in in_cells + grades if number(c) is not None
    ]
    if seen := next(filter(None, marks), None):
        return seen[1]
    return "," if file.table.delimiter == ";" or re.search(r",\d\d?$", column.maximum) else "."


def _called(columns: list[Column], wanted: str) -> list[Column]:
    asked = " ".join(words(wanted))
    tests = (
        lambda column: column.heading == wanted,
        lambda column: asked in (" ".join(words(column.heading)), " ".join(words(column.title))),
        lambda column: words(column.heading)[-1:] == [asked],
        lambda column: f" {asked} " in f" {' '.join(words(column.heading))} ",
    )
    return next(filter(None, ([c for c in columns if test(c)] for test in tests)), [])


def _is_in_other_use(file: GradebookFile, column: Column) -> bool:
    """A lone "Quiz 1" that has grades is no place for these. A lone "Homework 1" is."""
    if file.system is System.MOODLE or all(map(str.isdigit, _terms(column.title))):
        return False
    return any(number(person.row[column.index]) for person in file.people)


def _is_named(column: Column, assignment: str, title: str) -> bool:
    """For 02-line-search, "HW 2: Line search" is, and "Line search quiz" and "HW 2" are not."""
    if f" {' '.join(words(assignment))} " in f" {' '.join(words(column.title))} ":
        return True
    heading, names = _terms(column.title), (_terms(assignment), _terms(title))
    topics = [{term for term in name if not term.isdigit()} for name in names]
    return heading <= names[0] | names[1] and any(topic and topic <= heading for topic in topics)


def _terms(text: str) -> set[str]:
    terms = re.findall(r"\d+|[^\d ]+", " ".join(words(text)))
    return {term.lstrip("0") or "0" for term in terms} - GENERIC
