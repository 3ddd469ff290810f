"""Lines to paste, slips that cost a tenth, examples, and theorem checks before hand-in."""

import re

import numpy as np
import pytest

from coursekit.classroom.notebooks.cells import read_cells
from coursekit.classroom.notebooks.repair import repair
from coursekit.classroom.running.plan import plan
from coursekit.classroom.samples.synthetic import Draft
from coursekit.classroom.sandbox.job import Limits
from coursekit.classroom.sandbox.launcher import Launcher
from coursekit.marking import expect, recording
from coursekit.marking.formulas import formula, library_problem
from coursekit.marking.paste import Invocation, Unwritable
from coursekit.marking.report import Report
from tests.assignments.master import compiled
from tests.classroom import helper

HALVE = """
def halve(grad, x0, steps):
    x = np.array(x0, dtype=float)
    iterates = [x]
    for _ in range(steps):
        x = x - grad(x) / 6
        iterates.append(x)
    return iterates
"""
CHECKS = """
from coursekit.marking import run_checks, run_theorems

def checks(halve, t):
    from coursekit.marking.formulas import formula

    grad = formula("lambda x: c * x", c=3.0)
    for title, scale in [("plain", 1.0), ("tiny", 1e-9)]:
        with t.check(title, 5):
            x0 = scale * t.rng.uniform(1, 2, 2)
            right = np.array([x0, x0 / 2, x0 / 4, x0 / 8])
            causes = {"uphill.": [x0 * 1.5**k for k in range(4)]}
            t.follows(t.iterates(halve(grad, x0, 3), x0), right, causes=causes)
            t.show("It halves.", lambda ax: ax.plot(right))

def examples():
    grad = lambda x: 3 * x
    expect(halve(grad, np.array([8.0]), 0), iterates=[[8]])
    expect(halve(grad, np.array([8.0]), steps=1), iterates=[[8], [4]])
"""


def run(call='run_checks("halve", checks)', *edits):
    answer = HALVE
    for old, new in edits:
        assert old in answer
        answer = answer.replace(old, new)
    namespace = {"np": np}
    exec(compiled(answer + CHECKS), namespace)
    return eval(call, namespace), namespace


@pytest.mark.parametrize(
    ("edit", "words"),
    [
        (("x = x - ", "x -= "), "aliasing"),
        (("x = x - grad(x) / 6", "x -= grad(x) / 6; x = 1 * x"), "aliasing"),
        (("return iterates", "return np.round(iterates, 6)"), "round"),
        (("append(x)", "append(x.round(decimals=5))"), "round"),
        (("dtype=float", "dtype=np.float32"), "single precision"),
        (("return iterates", "return (x for x in iterates)"), "generator"),
        (("return iterates", "return iterates, steps"), "the iterates alone"),
        (("return iterates", "return np.transpose(iterates)"), "column"),
        (("append(x)", "append(x[:, None])"), "iterate 1 has (2, 1)"),
        (("return iterates", "return iterates[1:]"), "must start with x0"),
    ],
)
def test_a_slip_is_named_first_and_costs_a_tenth(edit, words):
    report, _ = run('run_checks("halve", checks)', edit)
    first = report.first_failure
    assert report.earned == 9 and first.slip and words in first.message + first.hint
    assert Report.from_dict(report.to_dict()) == report and first.paste


@pytest.mark.parametrize(
    "slip", [("x = x - ", "x -= "), ("return iterates", "return np.round(iterates, 6)")]
)
def test_a_slip_does_not_excuse_wrong_steps(slip):
    assert run('run_checks("halve", checks)', slip, ("/ 6", "/ 5"))[0].earned == 0


def test_two_names_for_one_array_are_named_and_earn_nothing():
    step = "y = x; y -= grad(x) / 3; x = (x + y) / 2"
    edits = ("x = x - grad(x) / 6", step), ("[x]", "[x.copy()]"), ("append(x)", "append(x.copy())")
    report, _ = run('run_checks("halve", checks)', *edits)
    assert report.earned == 0 and "two names stand for one array" in report.first_failure.hint


def test_a_generator_is_run_under_the_guard():
    shortcut = "from scipy.optimize import rosen\n    return (x + 0 * rosen(x) for x in iterates)"
    report, _ = run('run_checks("halve", checks)', ("return iterates", shortcut))
    assert report.earned == 0 and "earns nothing" in report.text()


def test_a_failure_shows_the_first_wrong_step_and_lines_that_repeat_it():
    report, namespace = run('run_checks("halve", checks)', ("/ 6", "/ (6 + len(iterates) // 2)"))
    first = report.first_failure
    assert first.message.startswith("Step 1 goes to") and first.hint == ""
    *_, before, departure = first.comparison.splitlines()
    assert before.split()[0] == "1" and departure.endswith("first difference")
    *setup, call = first.paste.splitlines()
    exec("\n".join(setup), namespace)
    assert "({:.6g}, {:.6g})".format(*eval(call, namespace)[2]) in departure
    assert f"\n{first.paste}\n" in report.text() and report.html().count("<details>") == 1


def test_a_cause_is_named_if_it_alone_fits():
    assert run('run_checks("halve", checks)', ("x - ", "x + "))[0].checks[0].hint == "uphill."
    tied = """
def tie(halve, t):
    with t.check("tie", 1):
        t.close(halve(abs, [1.0], 0)[0], [2], "x", causes={"one.": [1], "other.": [1]})
"""
    namespace = run()[1]
    exec(tied, namespace)
    assert eval('run_checks("halve", tie)', namespace).checks[0].hint == ""


def test_a_hidden_failure_gives_no_input_away():
    report, _ = run('run_checks("halve", checks, hidden=True)', ("/ 6", "/ 5"))
    assert not any(check.paste or check.comparison for check in report.checks)


def test_the_lines_for_an_endless_call_say_so():
    report, _ = run('run_checks("halve", checks)', ("for _ in range(steps)", "while True"))
    assert report.first_failure.paste.startswith("# This call may never end.")


def test_a_failed_example_gives_its_own_lines():
    call = 'run_checks("halve", checks, examples=examples)'
    assert run(call)[0].earned == 10.5
    example = run(call, ("/ 6", "/ 5"))[0].checks[-1]
    assert example.paste == "grad = lambda x: 3 * x\nhalve(grad, np.array([8.0]), steps=1)"


def test_expect_works_in_a_cell_of_ones_own():
    expect(("optimal", [2, 0], None), ("optimal", {0, 2}, ...))
    expect(0.65, 0.7, within=0.07)
    for value, expected in [(1.001, 1), (False, True), ("unbounded", "optimal"), (0, None)]:
        with pytest.raises(AssertionError, match="Expected the result to be"):
            expect(value, expected)


def test_pasted_values_are_exact():
    args = [np.array([0.1 + 0.2, -np.inf, np.nan]), np.zeros((0, 2)), [1, (2.5,)], np.eye(9) / 3]
    *setup, call = Invocation("list", ["a", "b", "c", "d"], args).lines().splitlines()
    exec("\n".join(setup), scope := {"np": np})
    assert call == "list(a, b, c, d)" and max(map(len, setup)) <= 88
    np.testing.assert_equal([scope[name] for name in "abcd"], args)
    assert scope["b"].shape == (0, 2)


def test_a_problem_of_the_library_is_named_and_a_closure_is_refused():
    p = library_problem("problems.rosenbrock()")
    assert Invocation("g", ["f"], [p.f]).lines().splitlines() == [
        "from coursekit import problems",
        "problem = problems.rosenbrock()",
        "f = problem.f",
        "g(f)",
    ]
    for args in ([lambda x: x], [formula("lambda x: b", b=1), np.ones(2)]):
        with pytest.raises(Unwritable):
            Invocation("g", ["f", "b"], args).lines()


def test_theorems_are_drawn_in_a_notebook_and_secret_in_grading():
    call = 'run_theorems("halve", checks)'
    report, _ = run(call)
    assert report.html().count("<img") == 2 and "It halves." in report.html()
    messages = []
    for seed in (None, None, 1, 2):
        with recording(seed):
            report, _ = run(call, ("/ 6", "/ 5"))
        assert report.hidden == (seed is not None) and bool(report.checks[0].paste) != report.hidden
        messages.append(report.checks[0].message)
    assert messages[0] == messages[1] and len(set(messages)) == 3


def test_the_grader_gives_a_theorem_cell_the_secret_and_mends_across_processes(tmp_path):
    notebook = helper.notebook_of(
        helper.given("setup", "import numpy as np"),
        helper.answer("halve", HALVE),
        helper.asserts("halve-theorems", 10, f'{CHECKS}\nrun_theorems("halve", checks)'),
    )
    master = helper.write_master(tmp_path / "halving", notebook)

    def graded(seed, old, new):
        draft = Draft(master).answer("halve", HALVE.replace(old, new))
        work = repair(master, read_cells(draft.save(tmp_path), 1))
        (report,) = launcher.run(plan(work, {}, Limits(), seed)).tests["halve-theorems"].reports
        return report

    with Launcher() as launcher:
        reports = [graded(seed, "/ 6", "/ 5") for seed in (None, 1, 2)]
        assert [report.hidden for report in reports] == [False, True, True]
        assert len({report.checks[0].message for report in reports}) == 3
        assert reports[0].checks[0].paste.endswith("halve(grad, x0, steps)")
        assert graded(1, "x = x - ", "x -= ").earned == 9
        for result in ("np.round(iterates, 6)", "(x for x in iterates)"):
            assert graded(1, "return iterates", f"return {result}").earned == 9


def test_the_manuals_visible_cell_passes_the_manuals_answer(root):
    page = (root / "docs" / "writing-assignments.md").read_text(encoding="utf-8")
    answer = re.search(r"```python\n(.*?)```", page, re.S)[1]
    examples = re.search(r"```py\n(.*?)run_checks", page, re.S)[1]
    exec(answer + examples, namespace := {"np": np, "expect": expect})
    namespace["examples"]()
    exec(answer.replace("x - grad", "x + grad"), namespace)
    with pytest.raises(AssertionError):
        namespace["examples"]()
