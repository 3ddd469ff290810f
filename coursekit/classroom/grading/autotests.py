"""Turns a master's AUTOTEST lines into tests, by having nbgrader run the model answers."""

import contextlib
import logging
from dataclasses import replace

import nbformat
from nbgrader.preprocessors import IncludeHeaderFooter, InstantiateTests

from coursekit.classroom.course import Course
from coursekit.classroom.notebooks.master import Master
from coursekit.errors import CourseError


def instantiate(course: Course, assignment: str, master: Master) -> Master:
    """``master`` with the tests that ``nbgrader generate_assignment`` writes into it."""
    if master.templates is None:
        return master
    path = course.source(assignment) / f"{master.name}.ipynb"
    if not master.templates:
        raise CourseError(f"{path} has autotests, but there is no {course.conventions.templates}")
    notebook, resources = nbformat.read(path, 4), {"metadata": {"path": str(path.parent)}}
    try:
        with contextlib.chdir(course.root):
            for kind in (IncludeHeaderFooter, InstantiateTests):
                step = kind(config=course.config, log=logging.getLogger(__name__))
                notebook, resources = step.preprocess(notebook, resources)
    except Exception as error:
        last = (str(error).strip().splitlines() or [type(error).__name__])[-1]
        raise CourseError(f"the autotests of {path} could not be made: {last[:300]}") from None
    cells = [replace(p.cell, source=c.source) for p, c in zip(master.parts, notebook.cells)]
    return replace(master, parts=Master.from_cells("", cells, course.conventions).parts)
