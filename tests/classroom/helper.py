"""A tiny course that grades in moments, and ways to run the real commands in it.

Its one assignment has ``length`` (2 visible and 4 hidden points), ``unit`` (1 and 3), and the
written answer ``why`` (5). All its students and submissions are synthetic.
"""

import contextlib
import io
import json
import logging
import shutil
import sys
from pathlib import Path

import nbformat
from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook
from nbgrader.apps import NbGraderApp

from coursekit import cli
from coursekit.classroom.course import CONFIG_FILE, Course
from coursekit.classroom.files import write_all
from coursekit.classroom.gradebook.status import standings
from coursekit.classroom.notebooks.master import Master
from coursekit.classroom.samples.synthetic import Draft, scratch_course

ROOT = Path(__file__).resolve().parents[2]
ID = "01-tiny"
FULL = 10.0
HIDDEN_MARK = "only_in_a_hidden_test"
MODEL_MARK = "only in the model answer"

LENGTH = "def length(x):\n    return np.sqrt(sum(v * v for v in x))"
WRONG_LENGTH = "def length(x):\n    return max(abs(v) for v in x) + 1.0"  # right on (3, 4) only
UNIT = "def unit(x):\n    return x / np.linalg.norm(x)"


def _cell(make, name, source, tags=(), **grading):
    flags = {"grade": False, "solution": False, "locked": False, "task": False}
    cell = make(source, id=name)
    cell.metadata.nbgrader = {"grade_id": name, "schema_version": 3, **flags, **grading}
    if tags:
        cell.metadata.tags = list(tags)
    return cell


def _answer(name, source):
    head, body = source.split("\n", 1)
    source = f"{head}\n    ### BEGIN SOLUTION\n{body}\n    ### END SOLUTION"
    return _cell(new_code_cell, name, source, solution=True)


def checks(function, points, expected, hidden):
    """A test cell, in which ``expected`` is the right answer for ``x``."""
    x = "t.rng.uniform(-9, -5, size=7)" if hidden else "np.array([3.0, 4.0])"
    source = f"""from coursekit.marking import run_checks


def {HIDDEN_MARK if hidden else "check"}(function, t):
    with t.check("The value is right", {points}, see="05-line-search#def-armijo"):
        x = {x}
        t.close(function(x), {expected}, "the value")


run_checks("{function}", {HIDDEN_MARK if hidden else "check"}, hidden={hidden})"""
    if hidden:
        source = f"### BEGIN HIDDEN TESTS\n{source}\n### END HIDDEN TESTS"
    name = f"{function}-{'hidden' if hidden else 'visible'}"
    return _cell(new_code_cell, name, source, grade=True, locked=True, points=points)


def tiny_notebook():
    model = f"### BEGIN SOLUTION\nThis is {MODEL_MARK}.\n### END SOLUTION"
    demo = "import matplotlib.pyplot as plt\nplt.plot(unit(np.ones(2)))\nprint('drawn')"
    cells = [
        new_markdown_cell(
            "# Lengths\n\nRead [the book](../../_build/html/book/05-line-search.html).", id="title"
        ),
        _cell(new_code_cell, "setup", "import numpy as np", locked=True),
        _answer("length", LENGTH),
        checks("length", 2, "5.0", hidden=False),
        checks("length", 4, "np.sqrt(x @ x)", hidden=True),
        _answer("unit", UNIT),
        checks("unit", 1, "x / 5", hidden=False),
        checks("unit", 3, "x / np.sqrt(x @ x)", hidden=True),
        _cell(new_code_cell, "picture", demo, tags=["demo"], locked=True),
        _cell(new_markdown_cell, "question", "Why is $\\|x\\| \\ge 0$?", locked=True),
        _cell(new_markdown_cell, "why", model, grade=True, solution=True, points=5),
    ]
    kernel = {"display_name": "Python 3", "language": "python", "name": "python3"}
    return new_notebook(cells=cells, metadata={"kernelspec": kernel})


def given(name, source):
    """A read-only code cell."""
    return _cell(new_code_cell, name, source, locked=True)


def answer(name, source):
    """An answer cell, all of which is the model answer."""
    return _cell(new_code_cell, name, source, solution=True)


def asserts(name, points, source="", hidden=""):
    """An ordinary test cell."""
    source += f"\n### BEGIN HIDDEN TESTS\n{hidden}\n### END HIDDEN TESTS" if hidden else ""
    return _cell(new_code_cell, name, source, grade=True, locked=True, points=points)


def marked(name, points, source, code=False):
    """An answer that a person marks."""
    make = new_code_cell if code else new_markdown_cell
    return _cell(make, name, source, grade=True, solution=True, points=points)


def notebook_of(*cells):
    return new_notebook(cells=list(cells), metadata=tiny_notebook().metadata)


def course_of(folder, *cells, settings="", files=None):
    """The tiny course, with other cells in its master and ``files`` beside that."""
    course = tiny_course(folder, settings)
    write_master(course.source(ID), notebook_of(*cells))
    write_all(course.source(ID), {name: text.encode() for name, text in (files or {}).items()})
    return course


def line_search_course(folder):
    """The tiny course, with the real line search assignment, whose code is worth 90 points."""
    course = tiny_course(folder)
    shutil.copy(
        ROOT / "solutions/02-line-search/02-line-search.ipynb", course.source(ID) / f"{ID}.ipynb"
    )
    return course


def write_master(folder, notebook=None):
    """Write the tiny master, or ``notebook``, into ``folder``, and load it."""
    folder.mkdir(parents=True, exist_ok=True)
    nbformat.write(notebook or tiny_notebook(), folder / f"{folder.name}.ipynb")
    return Master.load(folder)


def tiny_course(folder, settings=""):
    """A course in ``folder``/course, with the project's own nbgrader_config.py."""
    write_master(folder / "master" / ID)
    root = scratch_course(folder / "course", ROOT / CONFIG_FILE, folder / "master" / ID, settings)
    course = Course.load(root)
    course.root.joinpath("gradebook.db").write_bytes(_empty_gradebook(course))
    return course


_EMPTY = []


def _empty_gradebook(course):
    """nbgrader takes seconds to create one, so it is done once."""
    if not _EMPTY:
        with course.gradebook():
            pass
        _EMPTY.append(course.root.joinpath("gradebook.db").read_bytes())
    return _EMPTY[0]


def solved(course):
    """A draft with right answers, to which a test can then do things."""
    return Draft(course.master(ID)).solve()


def blank(course):
    """A draft as it was released."""
    return Draft(course.master(ID))


def hand_in(course, student, draft=None, name="", timestamp=""):
    """Put a draft, by default a right one, under submitted/. Returns the notebook's path."""
    path = (draft or solved(course)).save(course.submitted(student, ID), name)
    if timestamp:
        (course.submitted(student, ID) / "timestamp.txt").write_text(timestamp, encoding="utf-8")
    return path


def by_student(course, assignment=ID):
    return {found.student: found for found in standings(course, assignment)}


def results(course, drafts):
    """Hand in and grade these drafts, and return the standing of each."""
    for student, draft in drafts.items():
        hand_in(course, student, draft)
    grade(course)
    return by_student(course)


def scores(found):
    return {student: standing.score for student, standing in found.items()}


def mark(course, student, cell, score, comment=None):
    """Do what the Formgrader does."""
    with course.gradebook() as gradebook:
        entry = gradebook.find_grade(cell, ID, ID, student)
        entry.manual_score, entry.needs_manual_grade = score, False
        if comment:
            gradebook.find_comment(cell, ID, ID, student).manual_comment = comment
        gradebook.db.commit()


def edit_master(course, change):
    notebook = tiny_notebook()
    change(notebook.cells)
    write_master(course.source(ID), notebook)


def page(course, student, name=ID):
    """The student's feedback."""
    return (course.feedback(student, ID) / f"{name}.html").read_text(encoding="utf-8")


def for_the_marker(course, student):
    """The cells of the notebook that the Formgrader shows."""
    path = course.autograded(student, ID) / f"{ID}.ipynb"
    return json.loads(path.read_text(encoding="utf-8"))["cells"]


def coursekit(folder, *words):
    """Run ``coursekit`` in ``folder``. Returns its exit status and all that it printed."""
    printed = io.StringIO()
    with (
        contextlib.chdir(folder),
        contextlib.redirect_stdout(printed),
        contextlib.redirect_stderr(printed),
    ):
        return cli.main(list(map(str, words))), printed.getvalue()


def grade(course, *options):
    """Run ``coursekit grade``, which must succeed, and return what it printed."""
    status, printed = coursekit(course.root, "grade", ID, *options)
    assert status == 0, printed
    return printed


def nbgrader(folder, *words, status=0):
    """Run the real ``nbgrader`` in ``folder``, in this process, and return what it printed."""
    printed, path, ended = io.StringIO(), list(sys.path), 0
    with contextlib.chdir(folder), contextlib.redirect_stdout(printed):
        app = NbGraderApp.instance()
        try:
            app.initialize(list(map(str, words)))
            innermost = app
            while innermost.subapp:
                innermost = innermost.subapp
            innermost.log.addHandler(handler := logging.StreamHandler(printed))
            try:
                innermost.start()
            finally:
                innermost.log.removeHandler(handler)
        except SystemExit as exit:
            ended = exit.code
        finally:
            app.reset()
            sys.path[:] = path
    assert ended == status, printed.getvalue()
    return printed.getvalue()
