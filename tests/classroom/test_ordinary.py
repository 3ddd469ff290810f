"""Assignments made of nbgrader's own kinds of cell, alone and beside ``run_checks``."""

import csv
import json

import nbformat
import pytest
from nbformat.v4 import new_markdown_cell

from coursekit.classroom.files import write_all
from coursekit.classroom.gradebook.status import Status
from coursekit.classroom.samples.synthetic import Draft
from tests.classroom import helper
from tests.classroom.helper import (
    FULL,
    HIDDEN_MARK,
    ID,
    answer,
    asserts,
    blank,
    by_student,
    course_of,
    coursekit,
    for_the_marker,
    given,
    grade,
    hand_in,
    marked,
    nbgrader,
    notebook_of,
    page,
    results,
    scores,
    solved,
    tiny_course,
)

pytestmark = pytest.mark.usefixtures("warm")
RIGHT = "def twice(x):\n    return 2 * x"
TWICE = answer("twice", RIGHT)


def twice(course, body):
    return solved(course).answer("twice", "def twice(x):\n    " + body.replace("\n", "\n    "))


@pytest.mark.parametrize("rest", [0, FULL])
def test_an_assert_cell_is_graded_alone_or_added_to_a_course_assignment(tmp_path, rest):
    above = helper.tiny_notebook().cells if rest else []
    course = course_of(tmp_path, *above, TWICE, asserts("t", 5, "assert twice(2) == 4"))
    nbgrader(course.root, "generate_assignment", ID)
    found = results(course, {"right": solved(course), "wrong": twice(course, "return 3 * x")})
    assert scores(found) == {"right": rest + 5, "wrong": rest}
    assert "<code>assert twice(2) == 4</code> failed." in page(course, "wrong")
    checked = {s: coursekit(tmp_path, "check", course.submitted(s, ID)) for s in found}
    assert (checked["right"][0], checked["wrong"][0]) == (0, 1)
    assert "Still failing: twice." in checked["wrong"][1]


def test_marks_need_proof_that_the_cell_ran_to_its_end(tmp_path):
    test = asserts("t", 5, "assert twice(2) == 4")
    course = course_of(tmp_path, TWICE, test, settings="c.Classroom.seconds = 1")
    skipping = twice(course, "return 0")
    skipping.cell("t")["metadata"]["tags"] = ["skip-execution"]
    drafts = {
        "skips": skipping,
        "edits": twice(course, "return 0").answer("t", "assert True"),
        "exits": twice(course, "raise SystemExit(0)"),
        "interrupts": twice(course, "raise KeyboardInterrupt"),
        "dies": twice(course, "import os\nos._exit(0)"),
        "loops": twice(course, "while True: pass"),
        "silences": twice(course, "get_ipython().showtraceback = print\nreturn 0"),
        "warns": twice(course, "import sys\nprint('x', file=sys.stderr)\nreturn 2 * x"),
    }
    assert scores(results(course, drafts)) == dict.fromkeys(drafts, 0) | {"warns": 5}


def test_the_last_value_is_partial_credit(tmp_path):
    course = course_of(tmp_path, answer("a", "credit = 4"), asserts("t", 4, "credit"))
    worth = {"1.5": 1.5, "np.float64(0)": 0, "np.int64(3)": 3, "99": 4, "True": 4, "None": 4}
    worth |= dict.fromkeys(["False", "np.False_", "-1", "np.nan", "np.inf"], 0)
    drafts = {v: blank(course).answer("a", f"import numpy as np\ncredit = {v}") for v in worth}
    assert scores(results(course, drafts)) == worth


def test_a_semicolon_and_a_complaint_mean_what_they_do_to_nbgrader(tmp_path):
    complaining = "import sys\nif twice(2) != 4:\n    print('Not 4.', file=sys.stderr)"
    course = course_of(tmp_path, TWICE, asserts("t", 9, "twice(1);"), asserts("u", 1, complaining))
    found = results(course, {"right": solved(course), "wrong": twice(course, "return 0")})
    assert scores(found) == {"right": 10, "wrong": 9} and "Not 4." in page(course, "wrong")


def test_a_test_fails_in_every_way_that_it_does_in_nbgrader(tmp_path):
    helper_cell = given(
        "s", "import logging, sys, traceback\ndef fail(): print('No', file=sys.stderr)"
    )
    tests = [
        "%run -i check.py",
        "%%timeit -n1 -r1\nassert twice(2) == 4",
        "if twice(2) != 4: fail()",
        "if twice(2) != 4: logging.error('No')",
        "if twice(3) != 6: logging.error('No again')",
        "try:\n    assert twice(2) == 4\nexcept AssertionError:\n    traceback.print_exc()",
        "import warnings\nwarnings.warn('Only a warning')\nassert twice(2) == 4",
    ]
    cells = [asserts(f"t{number}", 1, test) for number, test in enumerate(tests)]
    files = {"check.py": "assert twice(2) == 4"}
    course = course_of(tmp_path, helper_cell, TWICE, *cells, files=files)
    found = results(course, {"right": solved(course), "wrong": twice(course, "return 0")})
    assert scores(found) == {"right": len(tests), "wrong": 0}


@pytest.mark.parametrize(
    ("source", "test"),
    [
        ("%%capture out\nprint(10)", "assert out.stdout == '10\\n'"),
        ("t = %timeit -o -n1 -r1 1 + 1", "assert t.best >= 0"),
        ("6 * 7", "assert _ == 42"),
        ("x = 6 * 7", "assert '*' in In[-2] and '*' in _i"),
        ("import matplotlib.pyplot as plt\nplt.plot([1])", "assert not plt.get_fignums()"),
        (
            "import matplotlib\nmatplotlib.use('Agg')\nimport matplotlib.pyplot as plt\n"
            "plt.plot([1])\nplt.show()",
            "assert plt.gca().lines",
        ),
    ],
)
def test_jupyters_conveniences_work(tmp_path, source, test):
    course = course_of(tmp_path, answer("a", source), asserts("t", 1, test))
    assert results(course, {"a": solved(course)})["a"].score == 1


def test_an_error_about_a_file_that_the_task_is_about_is_just_a_wrong_answer(tmp_path):
    read = "def read(name):\n    import os\n    if os.path.exists(name): return open(name).read()"
    course = course_of(
        tmp_path,
        answer("a", "open('clean.csv', 'w').close()"),
        given("s", "text = open('clean.csv').read()"),
        asserts("t", 1, "assert text == ''"),
        answer("read", read),
        asserts("u", 2, "assert read('absent.txt') is None"),
        answer("b", "%%writefile shapes.py\nSIDES = 4"),
        asserts("v", 4, "import shapes"),
    )
    drafts = {
        "blank": blank(course),
        "forgets": solved(course).answer("a", "x = 1").answer("b", "SIDES = 4"),
        "uncaught": solved(course).answer("read", "def read(name):\n    return open(name).read()"),
        "raises": solved(course).answer(
            "read", "def read(name):\n    raise PermissionError(1, 'No')"
        ),
        "shell": solved(course).answer(
            "read", "!touch mine.txt\ndef read(name):\n    open('mine.txt')"
        ),
    }
    found = results(course, drafts)
    assert scores(found) == {"blank": 0, "forgets": 2, "uncaught": 5, "raises": 5, "shell": None}
    assert "shell command" in found["shell"].cause


def test_the_masters_own_text_is_no_answer_where_cells_have_no_ids(tmp_path):
    cells = [
        marked("a", 1, "x"),
        new_markdown_cell("---"),
        marked("b", 1, "y"),
        new_markdown_cell("---"),
    ]
    course = course_of(tmp_path, *cells)
    draft = blank(course)
    for cell in draft.cells:
        del cell["id"]
    found = results(course, {"a": draft})["a"]
    assert (found.notes, found.unmarked) == ((), ())
    assert "Note" not in coursekit(tmp_path, "check", course.submitted("a", ID))[1]


def test_hidden_lines_count_and_reach_only_the_marker(tmp_path):
    hidden = f"assert twice(731) == 1462, '{HIDDEN_MARK}'"
    cells = TWICE, asserts("t", 3, "assert twice(2) == 4", hidden)
    course = course_of(tmp_path, *cells, asserts("u", 2, "assert twice(1) == 2, twice(1)"))
    carrying = "seen = []\ndef twice(x):\n    seen.append(x)\n    return 4 if x == 2 else str(seen)"
    drafts = {"a": solved(course).answer("twice", carrying), "b": twice(course, "return 0")}
    assert scores(results(course, drafts)) == {"a": 0, "b": 0}
    assert "A hidden test failed" in page(course, "a") and "failed: [2, 1, 1]" in page(course, "a")
    assert "<code>assert twice(2) == 4</code> failed" in page(course, "b")
    assert "731" not in page(course, "a") and HIDDEN_MARK not in page(course, "a")
    assert HIDDEN_MARK in json.dumps(for_the_marker(course, "a"))


def test_cells_share_their_variables_as_in_jupyter(tmp_path):
    course = course_of(
        tmp_path,
        given("setup", "import numpy as np\nnp.random.seed(3)\nLIMIT = 10"),
        TWICE,
        given("uses", "drawn = twice(np.random.randint(1000))\nreached = True"),
        asserts("t", 1, "def close(a, b): return abs(a - b) < LIMIT\nassert reached"),
        asserts("u", 2, "assert close(drawn, 2 * np.random.RandomState(3).randint(1000))"),
        answer("first", "x = 1"),
        asserts("v", 4, "assert x == 1"),
        answer("second", "import asyncio\nx = await asyncio.sleep(0, 2)"),
        asserts("w", 8, "assert x == 2"),
    )
    drafts = {
        "right": solved(course),
        "blank": blank(course),
        "edits": twice(course, "return 0").answer("setup", "LIMIT = 10**9"),
        "swaps": solved(course).answer("first", "x = 2").answer("second", "x = 1"),
        "leaves-one": blank(course).answer("second", "x = 1"),
        "adds-one": blank(course).add("x = 1", "second"),
        "raises": solved(course).answer("first", "1 / 0\nx = 1"),
    }
    expected = {"right": 15, "blank": 0, "edits": 13, "swaps": 3, "leaves-one": 0, "raises": 11}
    assert scores(results(course, drafts)) == expected | {"adds-one": 0}


def test_a_read_only_cell_may_call_an_answer_of_a_course_assignment(tmp_path):
    cells = helper.tiny_notebook().cells
    cells.insert(5, given("try-it", "print(length(np.ones(3)))"))
    course = course_of(tmp_path, *cells)
    drafts = {"right": solved(course), "half": blank(course).answer("unit", helper.UNIT)}
    assert scores(results(course, drafts)) == {"right": FULL, "half": 4}


def test_one_cell_may_hold_an_assert_and_run_checks(tmp_path):
    cells = helper.tiny_notebook().cells
    cells[3].source = f"one = np.ones(1)\nassert length(one) == 1\n{cells[3].source}"
    course = course_of(tmp_path, *cells)
    wrong = solved(course).answer("length", helper.WRONG_LENGTH)
    assert scores(results(course, {"right": solved(course), "wrong": wrong})) == {
        "right": FULL,
        "wrong": 4,
    }


def test_data_files_and_modules_are_released_and_restored(tmp_path):
    files = {"week1.csv": "1", "in/b.txt": "2", "tools/__init__.py": "open('c.txt')", "c.txt": ""}
    files["a b.png"], picture = "", new_markdown_cell("![](a%20b.png)")
    reading = "import os, tools\nn = int(open(f'week{1}.csv').read())\n"
    reading += "n += int(open(os.path.join('in', 'b.txt')).read())"
    test = asserts("t", 5, hidden="assert twice(n) == int(open('expected.txt').read())")
    private = {"expected.txt": "6", "model.py": RIGHT}
    course = course_of(tmp_path, picture, given("s", reading), TWICE, test, files=files | private)
    nbgrader(course.root, "generate_assignment", ID)
    release = course.release(ID)
    assert {p.relative_to(release).as_posix() for p in release.rglob("*.*")} == {
        *files,
        f"{ID}.ipynb",
    }
    hand_in(course, "edits", twice(course, "return 3 * x")).with_name("week1.csv").write_text("0")
    found = results(course, {"right": solved(course)})
    assert scores(found) == {"right": 5, "edits": 0} and "week1.csv" in found["edits"].notes[0]


def test_the_marker_sees_what_manually_graded_code_prints_and_plots(tmp_path):
    course = course_of(tmp_path, TWICE, marked("plot", 5, "print(1)", code=True))
    code = "import matplotlib.pyplot as plt\nprint('got', twice(4))\n"
    code += "plt.plot([1, 2])\nplt.show()\nplt.plot([2, 1])\ntwice(21)"
    saved = solved(course).answer("plot", "import only_on_my_laptop")
    svg = '<svg xmlns="http://www.w3.org/2000/svg"/>'
    saved.cell("plot")["outputs"] = [{"text": "as saved"}, {"data": {"image/svg+xml": svg}}]
    found = results(
        course, {"a": solved(course).answer("plot", code), "b": saved, "c": blank(course)}
    )
    assert [found[s].unmarked for s in "abc"] == [("plot",), ("plot",), ()]
    a, b = (next(c for c in for_the_marker(course, s)[2:] if c["metadata"]) for s in "ab")
    shown = [output.get("text") or list(output["data"]) for output in a["outputs"]]
    assert shown == ["got 8\n", ["image/png"], "42", ["image/png"]] and a["source"] == code
    for words in ("only_on_my_laptop", "as saved", "data:image/svg+xml"):
        assert words in json.dumps(b["outputs"]) and words in page(course, "b")


def test_a_task_keeps_its_text_and_its_mark_scheme_stays_back(tmp_path):
    text = f"Draw it.\n=== BEGIN MARK SCHEME ===\n{HIDDEN_MARK}\n=== END MARK SCHEME ==="
    task = helper._cell(new_markdown_cell, "task", text, task=True, locked=True, points=4)
    course = course_of(tmp_path, new_markdown_cell("# Drawing"), task)
    found = results(course, {"a": blank(course).add("print(6 * 7)", "task")})
    assert (found["a"].status, found["a"].unmarked) == (Status.GRADED, ("task",))
    shown = for_the_marker(course, "a")
    assert shown[2]["source"] == "Draw it." and shown[-1]["outputs"][0]["text"] == "42\n"
    assert "Draw it." in page(course, "a") and HIDDEN_MARK not in page(course, "a")


@pytest.fixture
def two_notebooks(tmp_path):
    """They use the same ids, and the first is named after the folder."""
    title = new_markdown_cell("# Doubling")
    course = course_of(tmp_path, title, answer("a", RIGHT), asserts("t", 5, "assert twice(2) == 4"))
    other = (
        new_markdown_cell("# Sums"),
        answer("a", "total = 6"),
        asserts("t", 2, "assert total == 6"),
    )
    nbformat.write(notebook_of(*other), course.source(ID) / "sums.ipynb")
    return course


@pytest.mark.parametrize("route", ["coursekit", "nbgrader"])
def test_every_notebook_is_released_and_graded(two_notebooks, route):
    course = two_notebooks
    nbgrader(course.root, "generate_assignment", ID)
    assert {path.stem for path in course.release(ID).iterdir()} == {ID, "sums"}
    first, second = (Draft(master).solve() for master in course.masters(ID))
    names = {"both": ("", ""), "swapped": ("sums.ipynb", f"{ID}.ipynb"), "damaged": ("", "")}
    for student, (one, other) in names.items():
        hand_in(course, student, first, one)
        path = hand_in(course, student, second, other)
    path.write_text("{")
    hand_in(course, "only-one", second, "Untitled.ipynb")
    if route == "coursekit":
        grade(course)
    else:
        nbgrader(course.root, "autograde", ID)
        nbgrader(course.root, "generate_feedback", ID)
    found = by_student(course)
    assert scores(found) == {"both": 7, "swapped": 7, "damaged": None, "only-one": 2}
    assert found["damaged"].cause.startswith("sums.ipynb is damaged")
    assert f"{ID}.ipynb was not handed in." in found["only-one"].notes
    assert "5 of 5" in page(course, "both") and "2 of 2" in page(course, "both", "sums")
    assert coursekit(course.root, "export", ID)[0] == 0
    with open(course.root / f"grades-{ID}.csv", encoding="utf-8") as file:
        row = next(csv.DictReader(file))
    assert [float(row[key]) for key in (f"{ID}/t", "sums/t", "max_score")] == [5, 2, 7]


def test_no_notebook_of_several_is_lost_on_its_way_from_an_lms(two_notebooks, tmp_path):
    course = two_notebooks
    for number, name in enumerate((ID, "sums"), start=1):
        (course.source(ID) / f"{name}.ipynb").rename(course.source(ID) / f"part-{number}.ipynb")
    first, second = (Draft(master).solve().text() for master in course.masters(ID))
    canvas = {
        "a_4021_991_part-1.ipynb": first,
        "a_4021_992_part-2.ipynb": second,
        "b_4022_993_Untitled.ipynb": first,
        "b_4022_994_Untitled-1.ipynb": second,
        "c_4023_995_part-1.ipynb": first.replace("2 * x", "0"),
        "c_4023_996_part-2.ipynb": second,
        "c_4023_997_part-1-1.ipynb": first,
    }
    blackboard = {
        "HW_d_attempt_2027-02-05-23-10-00_part-1.ipynb": first,
        "HW_d_attempt_2027-02-05-23-12-00_part-2.ipynb": second,
    }
    for name, files in (("canvas", canvas), ("blackboard", blackboard)):
        write_all(tmp_path / name, {file: text.encode() for file, text in files.items()})
        assert coursekit(course.root, "collect", ID, tmp_path / name, "--timezone", "UTC")[0] == 0
    found = results(course, {})
    assert list(scores(found).values()) == [7, 7, 7, None] and "downloaded/" in found["d"].cause


@pytest.mark.parametrize("route", ["coursekit", "nbgrader"])
def test_marks_from_before_the_plugins_stay_with_the_work_that_they_judged(tmp_path, route):
    course = course_of(tmp_path, marked("why", 5, "Because."))
    nbgrader(course.root, "generate_assignment", ID)
    for student, day in (("same", 1), ("again", 2)):
        with course.gradebook() as gradebook:
            gradebook.add_student(student)
            gradebook.add_submission(ID, student, timestamp="2030-01-01 12:00:00")
        helper.mark(course, student, "why", 3)
        hand_in(course, student, timestamp=f"2030-01-0{day} 12:00:00")
        solved(course).save(course.autograded(student, ID))
    write_all(course.feedback("same", ID), {f"{ID}.html": b"as it was"})
    assert "same is passed over" in nbgrader(course.root, "generate_feedback", ID)
    assert page(course, "same") == "as it was"
    grade(course) if route == "coursekit" else nbgrader(course.root, "autograde", ID)
    found = by_student(course)
    assert [(found[s].score, found[s].unmarked) for s in ("same", "again")] == [
        (3, ()),
        (3, ("why",)),
    ]


def test_the_students_check_names_an_answer_that_it_cannot_test(tmp_path):
    course = course_of(
        tmp_path, TWICE, asserts("t", 1, "twice(1);"), answer("b", "y = 1"), asserts("u", 1, "y")
    )
    printed = coursekit(tmp_path, "check", hand_in(course, "a", solved(course).delete("u")))[1]
    assert "No visible test here covers b" in printed


def test_a_notebook_that_was_never_released_counts_only_once_it_is(tmp_path):
    course = tiny_course(tmp_path)
    results(course, {"a": solved(course)})
    nbformat.write(
        notebook_of(TWICE, asserts("t", 5, "twice(1);")), course.source(ID) / "new.ipynb"
    )
    assert "new.ipynb has not been released" in grade(course)
    assert (by_student(course)["a"].score, by_student(course)["a"].max_score) == (FULL, 15)
    nbgrader(course.root, "generate_assignment", ID)
    assert by_student(course)["a"].score is None
    grade(course)
    assert (by_student(course)["a"].score, by_student(course)["a"].max_score) == (FULL, 20)


@pytest.mark.parametrize(
    ("settings", "seconds"),
    [
        ("", 30),
        ("c.ExecutePreprocessor.timeout = 45", 45),
        ("c.Execute.timeout = None", 3600),
        ("c.ExecutePreprocessor.timeout = 45\nc.Classroom.seconds = 5", 5),
    ],
)
def test_nbgraders_timeout_counts(tmp_path, settings, seconds):
    course = course_of(tmp_path, TWICE, asserts("t", 5, "twice(1);"), settings=settings)
    assert course.limits(course.master(ID)).seconds == seconds


def test_nbgraders_timeout_stops_a_test(tmp_path):
    course = tiny_course(tmp_path, "c.ExecutePreprocessor.timeout = 1")
    slow = solved(course).answer("unit", "import time\ndef unit(x):\n    time.sleep(3)")
    assert "more than 1 seconds" in results(course, {"a": slow})["a"].notes[0]
