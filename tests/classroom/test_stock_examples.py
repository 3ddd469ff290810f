"""nbgrader's own example courses get the scores that nbgrader itself gives them."""

import csv
import shutil
from pathlib import Path

import nbformat
import nbgrader as package
import pytest

from coursekit.classroom.course import CONFIG_FILE, Course
from tests.classroom.helper import ROOT, by_student, coursekit, nbgrader

GUIDE = Path(package.__file__).parent / "docs" / "source" / "user_guide"
PLUGINS = (
    "# The course's plugins" + (ROOT / CONFIG_FILE).read_text().split("# The course's plugins")[1]
)
pytestmark = [
    pytest.mark.usefixtures("warm"),
    pytest.mark.filterwarnings("ignore::sqlalchemy.exc.SAWarning"),
]


def twins(stock):
    """``stock``, and a copy of it with the course's plugins."""
    ours = shutil.copytree(stock, stock.with_name("ours"))
    with open(ours / CONFIG_FILE, "a", encoding="utf-8") as config:
        config.write(f"\n{PLUGINS}")
    for root in (stock, ours):
        nbgrader(root, "generate_assignment", "ps1")
    return Course.load(stock), Course.load(ours)


def grades(course):
    with course.gradebook() as gradebook:
        return {
            (submission.student_id, notebook.name, grade.name): (
                grade.auto_score,
                grade.needs_manual_grade,
            )
            for submission in gradebook.assignment_submissions("ps1")
            for notebook in submission.notebooks
            for grade in notebook.grades
        }


def test_the_example_gets_stocks_scores_by_both_routes(tmp_path):
    root = tmp_path / "stock"
    shutil.copytree(GUIDE / "source" / "ps1", root / "source" / "ps1")
    shutil.copytree(GUIDE / "submitted", root / "submitted")
    shutil.copy(GUIDE / "source" / "header.ipynb", root / "source")
    (root / CONFIG_FILE).write_text("c.IncludeHeaderFooter.header = 'source/header.ipynb'")
    stock, ours = twins(root)
    nbgrader(stock.root, "autograde", "ps1")
    expected = grades(stock)
    assert {score for score, _ in expected.values()} >= {None, 0.0, 0.5, 1.0}

    assert coursekit(ours.root, "grade", "ps1")[0] == 0
    assert grades(ours) == expected
    found = by_student(ours, "ps1")
    nbgrader(ours.root, "autograde", "ps1", "--force")
    assert grades(ours) == expected and by_student(ours, "ps1") == found

    nbgrader(ours.root, "generate_feedback", "ps1")
    pages = sorted(path.name for path in ours.feedback("hacker", "ps1").glob("*.html"))
    assert pages == ["problem1.html", "problem2.html"]
    assert (ours.autograded("hacker", "ps1") / "jupyter.png").exists()
    totals = []
    for course in (stock, ours):
        nbgrader(course.root, "export")
        with open(course.root / "grades.csv", encoding="utf-8") as file:
            rows = csv.DictReader(file)
            totals.append({r["student_id"]: (r["score"], r["max_score"]) for r in rows})
    assert totals[0] == totals[1]
    for command in ("export", "report"):
        assert coursekit(ours.root, command, "ps1")[0] == 0


@pytest.mark.parametrize("options", [[], ["--autotest"]], ids=["plain", "autotests"])
def test_the_quickstart_course_gets_stocks_scores(tmp_path, options):
    nbgrader(tmp_path, "quickstart", "stock", *options)
    stock, ours = twins(tmp_path / "stock")
    for course in (stock, ours):
        for student, slip in (("right", "n + 1"), ("wrong", "n + 2"), ("blank", "")):
            folder = shutil.copytree(course.release("ps1"), course.submitted(student, "ps1"))
            model = nbformat.read(course.source("ps1") / "problem1.ipynb", 4).cells
            answers = iter(
                c.source for c in model if c.metadata.get("nbgrader", {}).get("solution")
            )
            notebook = nbformat.read(folder / "problem1.ipynb", 4)
            for cell in notebook.cells:
                if slip and cell.metadata.get("nbgrader", {}).get("solution"):
                    cell.source = next(answers).replace("n + 1", slip)
            nbformat.write(notebook, folder / "problem1.ipynb")
            (folder / "problem2.ipynb").unlink()
    nbgrader(stock.root, "autograde", "ps1")
    assert coursekit(ours.root, "grade", "ps1")[0] == 0
    assert grades(ours) == grades(stock)
    found = by_student(ours, "ps1")
    assert found["right"].score > found["wrong"].score > found["blank"].score == 0
    assert found["right"].notes == ("problem2.ipynb was not handed in.",)
    checked = {s: coursekit(tmp_path, "check", ours.submitted(s, "ps1"))[0] for s in found}
    assert checked == {"right": 0, "wrong": 1, "blank": 1}
