"""The notebooks that the first release handed out still run, and are graded by today's masters."""

import json
import zipfile
from pathlib import Path

import pytest

from coursekit.classroom.grading.record import score
from coursekit.classroom.notebooks.cells import read_cells
from coursekit.classroom.notebooks.master import Master
from coursekit.classroom.notebooks.repair import repair
from coursekit.classroom.running.plan import plan
from coursekit.classroom.sandbox.job import Limits
from coursekit.classroom.sandbox.launcher import Launcher
from coursekit.marking import recording
from tests.assignments.answers import edited
from tests.assignments.master import SOLUTIONS, compiled, load

with zipfile.ZipFile(Path(__file__).with_name("released.zip")) as archive:
    NOTEBOOKS = {Path(n).stem: archive.read(n) for n in archive.namelist() if n.endswith(".ipynb")}
each_assignment = pytest.mark.parametrize("assignment", NOTEBOOKS)


def released(assignment):
    cells = json.loads(NOTEBOOKS[assignment])["cells"]
    return {cell["metadata"]["nbgrader"]["grade_id"]: cell for cell in cells}


@each_assignment
def test_every_cell_keeps_its_id_its_kind_and_its_points(assignment):
    now = {c.metadata.nbgrader.grade_id: c for c in load(assignment).notebook.cells}
    for name, cell in released(assignment).items():
        assert (now[name].id, now[name].cell_type) == (cell["id"], cell["cell_type"])
        for key in ("grade", "solution", "points"):
            assert now[name].metadata.nbgrader.get(key) == cell["metadata"]["nbgrader"].get(key)


@each_assignment
def test_its_own_visible_tests_pass_right_answers(assignment):
    answers, namespace = load(assignment).answers, {"__name__": "__main__"}
    with recording(None) as reports:
        for name, cell in released(assignment).items():
            if cell["cell_type"] == "code" and "demo" not in cell["metadata"].get("tags", []):
                exec(compiled(answers.get(name, "".join(cell["source"]))), namespace)
    assert [report.passed for report in reports] == [True] * len(answers)


@pytest.fixture(scope="module")
def launcher():
    with Launcher() as launcher:
        yield launcher


def handed_in(assignment, answers, launcher, folder):
    cells = released(assignment)
    for name, source in (load(assignment).answers | answers).items():
        cells[name]["source"] = source
    path = folder / "handed-in.ipynb"
    path.write_text(json.dumps({"cells": list(cells.values())}), encoding="utf-8")
    work = repair(Master.load(SOLUTIONS / assignment), read_cells(path, 1))
    job = plan(work, {}, Limits(seconds=60), seed=3)
    return work, score(work, job, launcher.run(job))


def test_only_a_freedom_that_its_text_gave_costs_nothing(launcher, tmp_path):
    assignment = "06-quasi-newton"
    answer = edited("quasi_newton", "", ("s @ y > 0", "s @ y > 1e-8")).cell(assignment)
    assert load(assignment).first_loss(answer, only="quasi_newton")
    _, record = handed_in(assignment, answer, launcher, tmp_path)
    assert sum(result.score for result in record.results) == 90
    skip = "    if s @ y < 1e-10: return H\n    rho ="
    answer = edited("bfgs_update", "", ("    rho =", skip)).cell(assignment)
    _, record = handed_in(assignment, answer, launcher, tmp_path)
    assert sum(result.score for result in record.results) < 90


@each_assignment
def test_handed_in_with_right_answers_it_earns_90_without_a_remark(assignment, launcher, tmp_path):
    work, record = handed_in(assignment, {}, launcher, tmp_path)
    assert sum(result.score for result in record.results) == 90
    assert (record.problem, record.notes, record.review) == ("", (), ())
    assert [cells for cells in work.written.values() if cells] == [] and not work.unsure
