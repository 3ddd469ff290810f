"""Keeps the gradebook's list of an assignment's cells in step with its master.

nbgrader refuses to add or remove a cell once there are submissions, which is when a fault in a
master tends to be found.
"""

from dataclasses import replace
from typing import Any

from nbgrader import api

from coursekit.classroom.notebooks.master import Master, Part
from coursekit.errors import CourseError


def known_notebooks(gradebook: api.Gradebook, assignment: str) -> list[str]:
    """The names of the notebooks that the gradebook has for ``assignment``, if any."""
    return [n.name for a in gradebook.assignments if a.name == assignment for n in a.notebooks]


def released(gradebook: api.Gradebook, assignment: str, masters: list[Master]) -> list[Master]:
    """The notebooks that students were given. One that appeared beside them later is not."""
    known = known_notebooks(gradebook, assignment)
    return [master for master in masters if master.name in known] or masters


def synchronize_all(gradebook: api.Gradebook, assignment: str, masters: list[Master]) -> None:
    """Synchronize each notebook. Raises CourseError if one that the gradebook has is gone."""
    known = {n.name for n in gradebook.update_or_create_assignment(assignment).notebooks}
    if gone := known - {master.name for master in masters}:
        raise CourseError(
            f"the gradebook knows {assignment} as having {min(gone)}.ipynb: keep that notebook "
            "under that name, with 0 points if you like"
        )
    for master in masters:
        synchronize(gradebook, assignment, master)


def synchronize(gradebook: api.Gradebook, assignment: str, master: Master) -> None:
    """Add, update and remove cells. Raises CourseError rather than lose a mark or a comment."""
    submissions = gradebook.update_or_create_assignment(assignment).submissions
    notebook = gradebook.update_or_create_notebook(master.name, assignment)
    if submissions and not notebook.submissions:
        with gradebook.db.no_autoflush:
            for submission in submissions:
                row = api.SubmittedNotebook(notebook=notebook, assignment=submission)
                gradebook.db.add(row)
        gradebook.db.commit()
    parts = [part for part in master.parts if part.name]
    tasks = [part for part in parts if part.cell.grading.get("task")]
    grades = [part for part in parts if part.cell.grading.get("grade")]
    solutions = [part for part in parts if part.cell.grading.get("solution")]
    sources = [part for part in parts if part.cell.locked or part in tasks + grades + solutions]
    tables: list[tuple[Any, list[Any], dict[str, dict[str, Any]]]] = [
        (api.GradeCell, notebook.grade_cells, {p.name: _worth(p) for p in grades}),
        (api.TaskCell, notebook.task_cells, {p.name: _worth(p) for p in tasks}),
        (api.SolutionCell, notebook.solution_cells, {p.name: {} for p in solutions}),
        (api.SourceCell, notebook.source_cells, {p.name: _source(p) for p in sources}),
    ]
    for table, rows, wanted in tables:
        present = {row.name: row for row in rows}
        for name in present.keys() - wanted.keys():
            _remove(gradebook, present[name])
        for name, columns in wanted.items():
            row = present.get(name) or _add(gradebook, table, name, notebook)
            if table is api.SourceCell and name in present and master.templates is not None:
                continue  # it has the autotests as they were made for the release
            for column, value in columns.items():
                setattr(row, column, value)
    gradebook.db.commit()


def _worth(part: Part) -> dict[str, Any]:
    return {"max_score": part.points, "cell_type": part.cell.kind}


def _source(part: Part) -> dict[str, Any]:
    cell = part.cell if part.cell.locked else replace(part.cell, source=part.released)
    columns = {"source": cell.source, "checksum": cell.checksum}
    return columns | {"cell_type": cell.kind, "locked": cell.locked}


def _add(gradebook: api.Gradebook, table: Any, name: str, notebook: api.Notebook) -> Any:
    with gradebook.db.no_autoflush:
        row = table(id=api.new_uuid(), name=name, notebook=notebook)
        gradebook.db.add(row)
        for submission in notebook.submissions:
            if table in (api.GradeCell, api.TaskCell):
                gradebook.db.add(api.Grade(cell=row, notebook=submission))
            if table in (api.SolutionCell, api.TaskCell):
                gradebook.db.add(api.Comment(cell=row, notebook=submission))
    return row


def _remove(gradebook: api.Gradebook, row: Any) -> None:
    grades = gradebook.db.query(api.Grade).filter_by(cell_id=row.id).all()
    comments = gradebook.db.query(api.Comment).filter_by(cell_id=row.id).all()
    if any(g.manual_score is not None or g.extra_credit for g in grades) or any(
        comment.manual_comment for comment in comments
    ):
        name = row.name
        gradebook.db.rollback()
        raise CourseError(
            f"the master no longer has the cell {name}, for which you have entered marks or "
            "comments. Put it back, with 0 points if you like, or clear them in the Formgrader"
        )
    for entry in (*grades, *comments, row):
        gradebook.db.delete(entry)
