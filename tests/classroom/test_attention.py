"""A person decides where the grader may be the cause, or where the work may be in another file."""

import base64
import io
import json
import re
import sys

import pytest
from PIL import Image

from coursekit.classroom.gradebook.status import Status
from coursekit.classroom.grading import secret
from tests.classroom.helper import (
    FULL,
    ID,
    LENGTH,
    WRONG_LENGTH,
    blank,
    by_student,
    coursekit,
    edit_master,
    for_the_marker,
    grade,
    hand_in,
    line_search_course,
    nbgrader,
    page,
    results,
    scores,
    solved,
    tiny_course,
)

pytestmark = pytest.mark.usefixtures("warm")
USES_NORM = "def length(x):\n    return norm(x)"
before_3_12 = pytest.mark.skipif(sys.version_info >= (3, 12), reason="the syntax is valid here")


@pytest.fixture
def course(tmp_path):
    return tiny_course(tmp_path)


@before_3_12
def test_newer_syntax_beside_an_answer_costs_nothing(tmp_path):
    course = line_search_course(tmp_path)
    draft = solved(course)
    draft.cell("backtracking")["source"] += '\ninfo = {"c1": 0.1}\nprint(f"{info["c1"]}")'
    found = results(course, {"a": draft})["a"]
    assert found.score == 90 and "needs Python 3.12" in found.notes[0]


@before_3_12
def test_newer_python_inside_an_answer_needs_attention(course):
    sources = {
        "syntax": 'def length(x):\n    print(f"{"x"}")\n    return np.sqrt(x @ x)',
        "helper": f"def norm[T](x: T):\n    return np.sqrt(x @ x)\n{USES_NORM}",
        "library": "import math\ndef length(x):\n    return math.sumprod(x, x) ** 0.5",
    }
    found = results(course, {s: solved(course).answer("length", c) for s, c in sources.items()})
    for student in sources:
        assert found[student].score is None and "Python" in found[student].cause
        assert not re.search("NameError|not Python|defines no", page(course, student))


def test_what_the_grader_lacks_is_named_and_the_students_own_errors_are_not(course):
    def length(body):
        return solved(course).answer("length", f"def length(x):\n    {body}")

    def needing(above):
        return solved(course).add(above, "setup").answer("length", USES_NORM)

    ran = length("return np.brand_new_norm(x)")
    ran.cell("length-visible")["execution_count"] = 3
    causes = {
        "run": (needing("%run mine.py"), "mine.py"),
        "run-for-all": (blank(course).add("%run mine.py", "length"), "mine.py"),
        "exec": (needing("exec(open('mine.py').read())"), "mine.py"),
        "star": (needing("from mine import *"), "'mine'"),
        "data": (needing("w = np.loadtxt('w.txt')\nnorm = lambda x: w @ x"), "w.txt"),
        "data-inside": (length("return np.load('w.npy')"), "w.npy"),
        "process": (length("import os; os.fork()"), "the sandbox forbids"),
        "old-numpy": (length("return min(np.Inf, np.sqrt(x @ x))"), "another version"),
        "new-numpy": (ran, "another version"),
    }
    own = {
        "typo": length("return np.linalg.nrom(x)"),
        "unrelated": length("return 0").add("%run mine.py\nimport absent", "setup"),
    }
    found = results(course, {student: draft for student, (draft, _) in causes.items()} | own)
    assert scores(found) == dict.fromkeys(causes) | dict.fromkeys(own, 4)
    for student, (_, cause) in causes.items():
        assert cause in found[student].cause, student
        assert "NameError" not in found[student].cause + page(course, student), student


def test_a_file_that_was_handed_in_is_not_said_to_be_missing(course):
    running = solved(course).add("%run helpers.ipynb", "setup").answer("length", USES_NORM)
    cell = {"cell_type": "code", "source": "norm = np.linalg.norm", "metadata": {}, "outputs": []}
    helpers = json.dumps({"cells": [cell], "metadata": {}, "nbformat": 4, "nbformat_minor": 2})
    hand_in(course, "runs", running).with_name("helpers.ipynb").write_text(helpers)
    loading = solved(course).answer("length", "def length(x):\n    open('big.bin')")
    hand_in(course, "loads", loading).with_name("big.bin").write_bytes(bytes(21 << 20))
    found = results(course, {})
    assert found["runs"].score == FULL and "beyond its 20 MB" in found["loads"].cause


def test_a_helper_may_be_compiled_and_cached_by_numba(tmp_path):
    course = line_search_course(tmp_path)
    helper_cell = "import numba\n@numba.njit(cache=True)\ndef same(v):\n    return v\n"
    draft = solved(course)
    source = draft.cell("exact_step")["source"].replace("def exact_step", "def plain")
    wrapper = "def exact_step(*args):\n    return same(float(plain(*args)))"
    draft.answer("exact_step", f"{helper_cell}{source}\n{wrapper}")
    assert results(course, {"a": draft})["a"].score == 90


def test_a_master_that_fails_under_this_secret_blames_nobody(course):
    def unlucky(cells):
        cells[4].source = cells[4].source.replace(
            "np.sqrt(x @ x)", "np.sqrt(x @ x) + t.rng.random()"
        )

    edit_master(course, unlucky)
    found = results(course, {"right": solved(course), "blank": blank(course)})
    assert scores(found) == {"right": None, "blank": 0}
    assert "own answer fails length-hidden under this course's secret" in found["right"].cause
    assert "Expected the value" not in page(course, "right")
    assert "own answer fails" in nbgrader(course.root, "generate_assignment", ID, status=1)


def test_a_lost_secret_stops_grading_until_a_new_one_is_asked_for(course):
    results(course, {"a": solved(course)})
    assert "is not lost" in coursekit(course.root, "grade", ID, "--new-secret")[1]
    (course.root / secret.SECRET_FILE).unlink()
    status, printed = coursekit(course.root, "grade", ID)
    assert status == 2 and "may get another score" in printed
    assert "may get another score" in nbgrader(course.root, "autograde", ID, status=1)
    assert not secret.exists(course.root) and by_student(course)["a"].score == FULL
    assert "1 graded" in grade(course, "--new-secret")


def test_written_answers_in_a_pdf_are_left_to_the_marker(course):
    code_only = blank(course).answer("length", LENGTH)
    hand_in(course, "pdf", code_only).with_name("my answers.pdf").write_bytes(b"%PDF-1.7")
    shows = blank(course).answer("length", LENGTH).add("open('scan.png')", "setup")
    hand_in(course, "shown", shows).with_name("scan.png").write_bytes(b"")
    found = results(course, {"none": code_only})
    assert found["shown"].unmarked == ("why",)
    assert (found["pdf"].unmarked, found["none"].unmarked) == (("why",), ())
    assert found["pdf"].status is Status.GRADED and "my answers.pdf" in found["pdf"].notes[0]
    assert 'href="./my%20answers.pdf"' in for_the_marker(course, "pdf")[0]["source"]
    assert (course.autograded("pdf", ID) / "my answers.pdf").read_bytes() == b"%PDF-1.7"


def test_code_that_may_be_in_another_file_is_left_to_a_person(course):
    wrong = solved(course).answer("length", WRONG_LENGTH)
    hand_in(course, "script", blank(course)).with_name("work.py").write_text(LENGTH)
    hand_in(course, "archive", blank(course)).with_name("work.zip").write_bytes(b"PK")
    hand_in(course, "page", blank(course)).with_name("work.html").write_text(LENGTH)
    hand_in(course, "export", wrong).with_name("work.py").write_text(f"# In[1]:\n{WRONG_LENGTH}")
    for student, (first, second) in {"newer": (wrong, None), "older": (None, wrong)}.items():
        hand_in(course, student, first)
        hand_in(course, student, second, f"{ID} (1).ipynb")
    hand_in(course, "link").with_name("more.pdf").symlink_to("elsewhere.pdf")
    found = results(course, {})
    undecided = {"script": "work.py", "archive": "work.zip", "newer": "(1).ipynb"}
    undecided["page"] = "work.html"
    assert scores(found) == dict.fromkeys(undecided) | {"export": 6, "older": FULL, "link": FULL}
    assert all(name in found[student].cause for student, name in undecided.items())
    assert "work.py" in found["export"].notes[0] and "more.pdf" in found["link"].notes[0]
    assert (course.autograded("newer", ID) / "handed-in" / f"{ID} (1).ipynb").exists()


def test_the_marker_sees_pictures_wherever_they_were_put(course):
    Image.new("RGB", (40, 30), "red").save(file := io.BytesIO(), "WEBP")
    pasted = {"proof.webp": {"image/webp": base64.b64encode(file.getvalue()).decode()}}
    tag = '<img src="attachment:proof.webp" width="400">'
    drafts = {"tag": blank(course).answer("why", tag), "bare": blank(course).answer("why", "")}
    drafts["title"] = blank(course)
    for cell in (drafts["tag"].cell("why"), drafts["bare"].cell("why"), drafts["title"].cells[0]):
        cell["attachments"] = pasted
    path = hand_in(course, "beside", blank(course).answer("why", "![](proof.webp)"))
    path.with_name("proof.webp").write_bytes(file.getvalue())
    for student, found in results(course, drafts).items():
        assert found.unmarked == ("why",), student
        assert "data:image/jpeg" in json.dumps(for_the_marker(course, student)), student


def test_the_manual_names_the_cause_for_which_nbgrader_refuses_a_roster(course, root):
    (course.root / "roster.csv").write_text("id,first_name\na,Synthetic", encoding="utf-8-sig")
    refusal = nbgrader(course.root, "db", "student", "import", "roster.csv", status=1)
    manual = " ".join((root / "docs" / "instructors.md").read_text(encoding="utf-8").split())
    words = "Malformatted CSV file"
    assert words in refusal and words in manual and "byte-order mark" in manual
