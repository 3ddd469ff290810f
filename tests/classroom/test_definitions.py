"""A notebook is graded as Run All runs it, and the best of several definitions counts."""

import pytest

from tests.classroom.helper import (
    FULL,
    LENGTH,
    WRONG_LENGTH,
    answer,
    asserts,
    blank,
    course_of,
    line_search_course,
    page,
    results,
    scores,
    solved,
    tiny_course,
    tiny_notebook,
)

pytestmark = pytest.mark.usefixtures("warm")
BAD = "def length(x):\n    return 0.0"
NORM = "def length(x):\n    return np.linalg.norm(x, {})"


def test_a_correction_above_the_test_and_an_experiment_at_the_end(tmp_path):
    course = line_search_course(tmp_path)
    name = "backtracking"
    right, spoiled = (d.cell(name)["source"] for d in (solved(course), solved(course).slip(name)))
    experiment = solved(course).duplicate(name, spoiled)
    experiment.cells.append(experiment.cells.pop(experiment.cells.index(experiment.cell(name)) + 1))
    drafts = {
        "corrected": solved(course).answer(name, spoiled).add(right, name),
        "experiment": experiment,
        "spoiled": solved(course).answer(name, spoiled),
    }
    found = results(course, drafts)
    assert found["corrected"].score == found["experiment"].score == 90 > found["spoiled"].score
    for student in ("corrected", "experiment"):
        assert "no other does better on the visible tests" in found[student].notes[0]


def test_constants_and_helpers_are_as_they_were_at_the_visible_test(tmp_path):
    course = tiny_course(tmp_path)

    def with_order(order, setting):
        return solved(course).answer("length", f"{setting}\n{NORM.format(order)}")

    drafts = {
        "mended-constant": with_order("P", "P = 1").add("P = 2", "length"),
        "spoiled-later": with_order("P", "P = 2").add("P = 1", "length-visible"),
        "mended-item": with_order("O['p']", "O = {'p': 1}").add("O['p'] = 2", "length"),
        "item-spoiled-later": with_order("O['p']", "O = {'p': 2}").add(
            "O.clear()", "length-visible"
        ),
        "set-by-a-call": with_order("P", "def init():\n    global P\n    P = 2").add(
            "init()", "length"
        ),
        "wrapped": with_order("2", "").add(
            "inner = length\ndef length(x):\n    return float(inner(x))", "length"
        ),
        "spoiled-before-the-test": with_order("P", "P = 2").add("P = 1", "length"),
        "mended-at-the-end": with_order("P", "P = 1").add("P = 2"),
    }
    assert scores(results(course, drafts)) == dict.fromkeys(drafts, FULL)


def test_hidden_tests_at_the_end_judge_what_the_visible_ones_saw(tmp_path):
    cells = tiny_notebook().cells
    cells.append(cells.pop(4))
    course = course_of(tmp_path, *cells)
    assert results(course, {"a": solved(course).add(BAD, "unit")})["a"].score == FULL


def test_the_visible_tests_choose_and_the_hidden_ones_do_not(tmp_path):
    course = tiny_course(tmp_path)
    drafts = {
        "right-above": solved(course).add(LENGTH, "setup").answer("length", BAD),
        "right-below": solved(course).answer("length", BAD).add(LENGTH).add(BAD),
        "spoiled-above-the-test": solved(course).add(BAD, "length"),
        "tie": solved(course).answer("length", WRONG_LENGTH).add(LENGTH),
        "all-bad": solved(course).answer("length", BAD).add(BAD.replace("0.0", "1.0")),
    }
    found = results(course, drafts)
    assert scores(found) == dict.fromkeys(drafts, FULL) | {"tie": 6, "all-bad": 4}
    assert "cell 12 counts" in found["right-below"].notes[0]
    assert "sqrt" in page(course, "right-below") and "cell 3 counts" in found["tie"].notes[0]


def test_too_many_versions_to_try_are_left_to_a_person(tmp_path):
    course = tiny_course(tmp_path)
    draft = solved(course).answer("length", BAD).add(LENGTH)
    for number in range(31):
        draft.add(BAD.replace("0.0", f"-{number}.5"))
    assert "more versions" in results(course, {"a": draft})["a"].cause


def test_ordinary_answers_are_repaired_in_the_same_way(tmp_path):
    right, bad = "def twice(x):\n    return 2 * x", "def twice(x):\n    return 0"
    tests = asserts("t", 1, "assert twice(2) == 4"), asserts("u", 2, hidden="assert twice(5) == 10")
    course = course_of(tmp_path, answer("cell-7f3a", right), *tests)
    backwards = solved(course)
    backwards.cells.reverse()
    drafts = {
        "retyped-at-the-end": blank(course).add(right),
        "copied-and-spoiled": solved(course).duplicate("cell-7f3a", bad),
        "spoiled-between-tests": solved(course).add(bad, "t"),
        "helper-below": blank(course).answer("cell-7f3a", "twice = lambda x: K * x").add("K = 2"),
        "no-ids": solved(course).strip(),
        "no-tests": solved(course).delete("t").delete("u"),
        "backwards": backwards,
    }
    assert scores(results(course, drafts)) == dict.fromkeys(drafts, 3)
    assert "<code>twice</code>" in page(course, "no-ids")
