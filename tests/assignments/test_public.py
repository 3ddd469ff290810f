"""What a student sees before handing in: examples, lines to paste, and theorems."""

import ast
import re

import numpy as np
import pytest

from coursekit.classroom.notebooks.syntax import analyze
from coursekit.marking import public, recording, tester
from coursekit.marking.tester import Tester as Checks
from tests.assignments.master import ASSIGNMENTS, compiled, load, module_name

OURS = [a for a in ASSIGNMENTS if module_name(a) in public.CONTRACTS]
pytestmark = pytest.mark.parametrize("assignment", OURS)
LONGEST_TEST, LONGEST_PASTE = 24, {"run_checks": 22, "run_theorems": 45}


def cells_ending_in(assignment, kind):
    cells = load(assignment).cells(grade=True).items()
    return {name.rpartition("-")[0]: cell.source for name, cell in cells if name.endswith(kind)}


def solved(assignment):
    namespace = {"__name__": "__main__"}
    for cell in load(assignment).cells(grade=False).values():
        if "demo" not in cell.metadata.get("tags", []):
            exec(compiled(cell.source), namespace)
    return namespace


def names_that_later_cells_need(assignment):
    """Those that one cell gives a value, and another reads. Pasted lines must leave them alone."""
    needed = set(load(assignment).answers)
    for cell in load(assignment).cells(grade=False).values():
        bound = set()
        for statement in analyze(cell.source).statements:
            needed |= statement.uses - bound - statement.binds
            bound |= statement.binds
    return needed - {"np", "problems", "textbook"}


def same(a, b):
    if callable(a) or callable(b):
        return callable(a) and callable(b)
    if isinstance(a, dict):
        return a.keys() == b.keys() and all(same(a[key], b[key]) for key in a)
    if isinstance(a, list | tuple):
        return len(a) == len(b) and all(map(same, a, b))
    if a is None or isinstance(a, str | set):
        return a == b
    return np.allclose(a, b, rtol=1e-7, atol=1e-10 * np.abs(a).max(initial=0), equal_nan=True)


def test_the_contracts_are_those_of_the_answer_cells(assignment):
    for name, source in load(assignment).answers.items():
        function = next(n for n in ast.parse(source).body if getattr(n, "name", "") == name)
        assert tuple(a.arg for a in function.args.args) == public.PARAMETERS[name]


def test_a_visible_test_is_a_few_examples_and_one_line(assignment):
    cells = cells_ending_in(assignment, "-visible")
    assert cells.keys() == load(assignment).answers.keys()
    for name, source in cells.items():
        examples, run = ast.parse(source).body
        assert examples.name == "examples" and "expect(" in source
        assert ast.unparse(run) == f"run_checks('{name}', examples=examples)"
        assert len(source.splitlines()) <= LONGEST_TEST, name
        namespace = solved(assignment)
        exec(compiled(ast.unparse(examples)), namespace)
        namespace["examples"]()


def test_every_theorem_check_shows_its_plot_when_it_passes(assignment, monkeypatch):
    from matplotlib.figure import Figure

    def drawn(drawing):
        drawing(ax := Figure().subplots())
        return "a plot" if ax.has_data() and ax.get_xlabel() + ax.get_ylabel() else ""

    monkeypatch.setattr(tester, "as_svg", drawn)
    namespace = solved(assignment)
    for name, source in cells_ending_in(assignment, "-theorems").items():
        assert ast.unparse(ast.parse(source)) == f"run_theorems('{name}')"
        report = eval(source.splitlines()[-1], namespace)
        assert report.passed and not report.hidden, report.text()
        assert [c.title for c in report.checks if not (c.plot and c.message)] == []


def test_every_public_call_can_be_pasted_and_gives_the_same_result(assignment, monkeypatch):
    made, call = {}, Checks._call

    def recorded(t, function, args):
        value = call(t, function, args)
        made[t._calls[-1].lines()] = value, LONGEST_PASTE[run]
        return value

    monkeypatch.setattr(Checks, "_call", recorded)
    namespace = solved(assignment)
    for kind, run in (("-visible", "run_checks"), ("-theorems", "run_theorems")):
        for name in cells_ending_in(assignment, kind):
            with recording(None):
                assert eval(f"{run}({name!r})", namespace).passed
    assert made
    taken = names_that_later_cells_need(assignment)
    for lines, (value, most) in made.items():
        *setup, last = lines.splitlines()
        assert len(setup) < most and not re.search(r"marking|argument_\d", lines), lines
        scope = {name: namespace[name] for name in ("np", *load(assignment).answers)}
        exec("\n".join(setup), scope)
        rebound = {name for name in scope.keys() & taken if scope[name] is not namespace.get(name)}
        assert not rebound, lines
        with np.errstate(all="ignore"):
            assert same(value, eval(last, scope)), lines


def test_no_check_guesses_a_cause(assignment, monkeypatch):
    check = Checks.check

    def without_a_guess(t, title, points, see="", hint="", **budget):
        assert not hint, title
        return check(t, title, points, see, **budget)

    monkeypatch.setattr(Checks, "check", without_a_guess)
    assert load(assignment).first_loss() is None


def test_the_student_reads_no_name_from_the_graders_insides(assignment):
    for cell in load(assignment).notebook.cells:
        shown = re.sub(r"### BEGIN HIDDEN.*?### END HIDDEN", "", cell.source, flags=re.S)
        assert not re.search(r"coursekit\.(marking\.|classroom)|book's listing", shown), shown
