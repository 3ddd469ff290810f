"""A term in small: the real nbgrader and the line-search assignment, on a temporary exchange."""

import csv
import json
import sys

import pytest

from coursekit.classroom.course import CONFIG_FILE, Course
from coursekit.classroom.notebooks.master import Role
from coursekit.classroom.samples.synthetic import Draft
from tests.classroom.helper import ROOT, nbgrader

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="nbgrader has no exchange there")

ID = "02-line-search"
# For each wrong student: the function, and a classic mistake in it.
MISTAKES = {
    "no-alpha": (
        "satisfies_armijo",
        "def satisfies_armijo(f, grad, x, d, alpha, c1):\n"
        "    return f(x + alpha * d) <= f(x) + c1 * (grad(x) @ d)",
    ),
    "wrong-sign": (
        "exact_step",
        "def exact_step(Q, b, x, d):\n    return -((Q @ x + b) @ d) / (d @ Q @ d)",
    ),
    "only-shrinks": (
        "strong_wolfe_search",
        "def strong_wolfe_search(f, grad, x, d, alpha0, c1, c2):\n"
        "    return backtracking(f, grad, x, d, alpha0, c1, 0.5)",
    ),
}


@pytest.fixture(scope="module")
def term(tmp_path_factory):
    """The course, each student's fetched feedback, and the exported rows."""
    folder = tmp_path_factory.mktemp("term")
    root, exchange = folder / "course", folder / "exchange"
    exchange.mkdir()
    for name in (CONFIG_FILE, f"solutions/{ID}/{ID}.ipynb", f"exercises/{ID}/{ID}.ipynb"):
        (root / name).parent.mkdir(parents=True, exist_ok=True)
        (root / name).write_bytes((ROOT / name).read_bytes())
    (root / "solutions" / ID / "notes.txt").write_text("for the instructor alone")
    course = Course.load(root)
    master = course.master(ID)
    answers = {"right": Draft(master).solve(), "blank": Draft(master)}
    answers |= {who: Draft(master).solve().answer(*slip) for who, slip in MISTAKES.items()}

    def as_student(student, *words):
        where = [f"--Exchange.root={exchange}", f"--Exchange.cache={folder / student / 'cache'}"]
        nbgrader(folder / student, *words, ID, "--course=optimization", *where)

    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("COURSEKIT_EXCHANGE", str(exchange))
        nbgrader(root, "generate_assignment", ID)
        nbgrader(root, "release_assignment", ID)
        for student, draft in answers.items():
            (folder / student).mkdir()
            as_student(student, "fetch_assignment")
            path = folder / student / ID / f"{ID}.ipynb"
            notebook = json.loads(path.read_text(encoding="utf-8"))
            for fetched, typed in zip(notebook["cells"], draft.cells, strict=True):
                if fetched["metadata"].get("nbgrader", {}).get("solution"):
                    fetched["source"] = typed["source"]
            path.write_text(json.dumps(notebook), encoding="utf-8")
            as_student(student, "submit", f"--student={student}")
        Draft(master).save(course.submitted("by-mail", ID))
        for command in ("collect", "autograde", "generate_feedback", "release_feedback"):
            nbgrader(root, command, ID)
        for student in answers:
            as_student(student, "fetch_feedback", f"--student={student}")
        nbgrader(root, "db", "student", "add", "absent", "--last-name==Doe, Jr.")
        nbgrader(root, "export")

    pages = {}
    for student in answers:
        (page,) = (folder / student / ID / "feedback").glob("*/*.html")
        pages[student] = page.read_text(encoding="utf-8")
    with open(root / "grades.csv", encoding="utf-8", newline="") as file:
        return course, pages, {row["student_id"]: row for row in csv.DictReader(file)}


def test_right_answers_get_all_automatic_marks_and_blank_ones_none(term):
    course, _, rows = term
    automatic = sum(part.points for part in course.master(ID).having(Role.TEST))
    assert float(rows["right"]["score"]) == automatic
    assert (rows["blank"]["score"], rows["blank"]["status"]) == ("0.0", "graded")
    assert rows["right"]["unmarked"] and not rows["blank"]["unmarked"]


@pytest.mark.parametrize("student", MISTAKES)
def test_a_mistake_costs_part_of_the_marks_of_its_own_function(term, student):
    course, pages, rows = term
    assert 0 < float(rows[student]["score"]) < float(rows["right"]["score"])
    with course.gradebook() as gradebook:
        grades = gradebook.find_submission_notebook(ID, ID, student).grades
        lost = {g.name.rpartition("-")[0] for g in grades if g.failed_tests}
    assert lost == {MISTAKES[student][0]}
    assert "book/05-line-search.html" in pages[student]


def test_a_student_who_sent_nothing_is_missing_and_has_no_zero(term):
    row = term[2]["absent"]
    assert (row["status"], row["score"], row["last_name"]) == ("missing", "", "'=Doe, Jr.")


def test_work_that_came_by_mail_holds_up_no_feedback(term):
    course, pages, _ = term
    exchange = course.root.parent / "exchange"
    printed = nbgrader(course.root, "release_feedback", ID, f"--Exchange.root={exchange}")
    (warning,) = (line for line in printed.splitlines() if "send that page yourself" in line)
    assert "by-mail" in warning
    assert len(list(exchange.glob("*/feedback/*.html"))) == len(pages)


def test_export_replaces_an_earlier_export_and_not_a_downloaded_gradebook(term):
    root = term[0].root
    nbgrader(root, "export")
    (root / "grades.csv").write_bytes(b"Student,ID,Quiz 1 (310)")
    assert "--to" in nbgrader(root, "export", status=1)
    assert (root / "grades.csv").read_bytes() == b"Student,ID,Quiz 1 (310)"


def test_nothing_private_reaches_a_student(term):
    course, pages, _ = term
    parts = course.master(ID).parts
    public = "\n".join(part.released for part in parts)
    private = {
        line.strip()
        for part in parts
        if part.hidden or part.role is Role.WRITTEN
        for line in part.cell.source.split("\n")
        if len(line.strip()) > 40 and line.strip() not in public and '"' not in line
    }
    assert len(private) > 10
    home = course.root.parent / "blank"
    received = [path for path in home.rglob("*") if path.is_file()]
    texts = [*pages.values(), *(path.read_text(encoding="utf-8") for path in received)]
    secret = (course.root / ".course-secret").read_text().strip()
    assert not [line for line in {*private, secret} for text in texts if line in text]
    assert not [
        path for path in course.root.parent.rglob("notes.txt") if "solutions" not in path.parts
    ]


def test_nbgrader_releases_what_the_repair_takes_to_be_released(term):
    course = term[0]
    generated = json.loads((course.release(ID) / f"{ID}.ipynb").read_text(encoding="utf-8"))
    sources = ["".join(cell["source"]) for cell in generated["cells"]]
    assert sources == [part.released for part in course.master(ID).parts]
