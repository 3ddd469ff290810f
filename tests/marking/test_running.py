import json
import re
import sys
from textwrap import dedent

import pytest

from coursekit.marking import recording
from coursekit.marking.report import Report

CELL = """
from coursekit.marking import run_checks

def checks(double, t):
    with t.check("small", 1, see="05-line-search#def-armijo"):
        t.close(t.number(double(lambda v: v, 1.0)), 2.0, "the result")
    with t.check("random", 2, hint="it is not doubled."):
        x = 5 + t.rng.random()
        t.close(t.number(double(lambda v: v, x)), 2 * x, "the result", causes={"squared.": x * x})

run_checks("double", checks, hidden=HIDDEN, uses=["satisfies_armijo"])
"""
RIGHT = "def double(f, x): return 2 * f(x)"


def grade(answer, hidden=False, seed=1, cell=CELL):
    namespace = {"__name__": "__main__"}
    exec(dedent(answer), namespace)
    with recording(seed) as reports:
        exec(dedent(cell).replace("HIDDEN,", f"{hidden},"), namespace)
    (report,) = reports
    return report


def test_checks_earn_their_points_one_by_one():
    assert grade(RIGHT).earned == 3
    report = grade("def double(f, x): return x + 1")
    assert (report.earned, report.possible, repr(report)) == (1, 3, "1.0")
    assert "Likely cause: it is not doubled." in report.text()


def test_a_known_wrong_value_names_its_cause_and_the_book():
    report = grade("def double(f, x): return x * x")
    assert report.checks[1].hint == "squared."
    assert "book/05-line-search.html#def-armijo" in report.html()


def test_a_special_checks_hint_is_withheld_when_the_plain_check_failed_too():
    assert grade("def double(f, x): return 0").checks[1].hint == ""


def test_only_hidden_instances_depend_on_the_seed():
    def message(hidden, seed):
        return grade("def double(f, x): return 0", hidden, seed).checks[1].message

    assert message(False, 1) == message(False, 2)
    assert message(True, 1) == message(True, 1) != message(True, 2)


@pytest.mark.parametrize(
    ("body", "words"),
    [
        ("raise NotImplementedError()", "not written yet"),
        ("pass", "it is None"),
        ("return 'two'", "to be a number"),
        ("return [2, 2]", "to be a number"),
        ("return float('nan')", "finite"),
        ("return 2j", "to be a number"),
        ("return 1 / 0", "ZeroDivisionError"),
        ("raise SystemExit", "SystemExit"),
        ("return double(f, x)", "RecursionError"),
        ("return float(input())", "input()"),
        ("while True: f(x)", "3,000 calls"),
        ("while True: x = -x", "300,000 lines"),
    ],
)
def test_a_broken_answer_earns_nothing_and_is_told_why(body, words):
    tracer = sys.gettrace()
    report = grade(f"def double(f, x):\n    {body}")
    assert report.earned == 0 and words in report.text()
    assert all("html#def-armijo" in form for form in (report.text(), report.html()))
    assert sys.gettrace() is tracer


def test_a_missing_function_is_named():
    assert "defines no function double" in grade("double = 3").text()


@pytest.mark.parametrize(
    "answer",
    [
        "from scipy.optimize import brentq as b\ndef double(f, x): return b(f, -1, 1) + 2 * x",
        """
        import scipy.optimize
        def double(f, x):
            if x > 2:
                try:
                    scipy.optimize.minimize_scalar(abs)
                except BaseException:
                    pass
            return 2 * x
        """,
        "from coursekit.marking.stand_ins import find\ndef double(f, x): find.__wrapped__('')",
        "from coursekit.methods.conditions import satisfies_armijo as double",
        "from coursekit.methods.nonlinear_cg import beta_fletcher_reeves as double",
        """
        from coursekit.textbook import newton
        def double(f, x): return 2 * next(newton(f, f, x))
        """,
    ],
)
def test_a_shortcut_voids_the_whole_cell(answer):
    report = grade(answer)
    assert report.earned == 0 and "earns nothing" in report.text()


def test_ordinary_habits_cost_nothing():
    answer = """
        import warnings
        import numpy
        from scipy.optimize import minimize_scalar
        compared = minimize_scalar(abs)
        np = range = max = float = None
        def double(f, x):
            import scipy.optimize.cython_optimize
            print("debug", numpy.log(-1.0))
            warnings.warn("careful")
            return numpy.array([2 * x])
    """
    assert grade(answer).passed


def test_hidden_reports_carry_no_text_that_the_student_chose():
    answer = "def double(f, x):\n    print('LE' + 'AK')\n    raise ValueError('LE' + 'AK')"
    assert grade(answer).text().count("LEAK") == 4
    assert "LEAK" not in json.dumps(grade(answer, hidden=True).to_dict())


def test_a_students_text_stays_text():
    html = grade("def double(f, x): raise ValueError('<script>')").html()
    assert "&lt;script&gt;" in html and "<script>" not in html


def test_a_wrong_earlier_function_is_charged_once():
    answer = """
        def satisfies_armijo(*args): return False
        def double(f, x):
            downhill = satisfies_armijo(lambda v: v @ v, lambda v: 2 * v, [1.0], [-1.0], 0.5, 0.1)
            return FACTOR * x if downhill else 0
    """
    report = grade(answer.replace("FACTOR", "2"))
    assert report.passed and "correct satisfies_armijo" in report.note
    assert grade(answer.replace("FACTOR", "3")).earned == 0


@pytest.mark.parametrize("block", ["pass", "double(abs, 1)", "t.expect(True, '')"])
def test_a_check_that_proves_nothing_is_an_error_of_the_test(block):
    cell = f"""
        from coursekit.marking import run_checks
        def checks(double, t):
            with t.check("empty", 1):
                {block}
        run_checks("double", checks)
    """
    with pytest.raises(RuntimeError, match="must call double and judge it"):
        grade(RIGHT, cell=cell)


@pytest.mark.parametrize(
    ("norms", "earned"),
    [([3, 2, 0.5], 1), ([3, 3, 3, 3], 1), ([3, 0.5, 0.1], 0), ([3, 2], 0), ([3, 3, 3, 3, 0], 0)],
)
def test_a_solver_must_stop_at_the_right_iterate(norms, earned):
    cell = """
        from coursekit.marking import run_checks
        def checks(solver, t):
            with t.check("stops", 1):
                t.stopped(solver(), tol=1, max_iter=3)
        run_checks("solver", checks)
    """
    assert grade(f"def solver(): return {norms}", cell=cell).earned == earned


@pytest.mark.parametrize(
    ("body", "earned"),
    [("pass", 1), ("basis[0] = 7", 0), ("basis.pop()", 0), ("x += 1", 0), ("x = x + 1", 1)],
)
def test_a_changed_argument_is_noticed(body, earned):
    cell = """
        from coursekit.marking import run_checks
        def checks(step, t):
            with t.check("unchanged", 1):
                step([0, 1], np.ones(2))
                t.inputs_unchanged()
        run_checks("step", checks)
    """
    assert grade(f"def step(basis, x): {body}", cell=cell).earned == earned


def test_a_report_survives_json_and_refuses_impossible_data():
    report = grade("def double(f, x): return x + 1")
    data = json.loads(json.dumps(report.to_dict()))
    assert Report.from_dict(data) == report
    for change in ({"points": float("nan")}, {"passed": 1}, {"reference": '"><b'}, {"extra": 1}):
        with pytest.raises(ValueError):
            Report.from_dict({**data, "checks": [{**data["checks"][0], **change}]})


def test_the_manuals_example_grades_as_it_says(root):
    page = (root / "docs" / "writing-assignments.md").read_text(encoding="utf-8")
    answer, cell = re.findall(r"```python\n(.*?)```", page, re.S)
    assert grade(answer, cell=cell).earned == 5
    one_step, theorem = grade(answer.replace("x - grad", "x + grad"), cell=cell).checks
    assert one_step.hint == "it goes uphill."
    assert theorem.theorem == "Sufficient decrease" and "at step 0" in theorem.message
    assert "<svg" in theorem.plot
