import re
import sys
from pathlib import Path

import pytest
from IPython.core.inputtransformer2 import TransformerManager

from coursekit.figures.explorer import Explorer
from coursekit.marking import public, stand_ins
from coursekit.marking.book import LOCAL_BOOK
from tests.assignments.answers import bank, independent
from tests.assignments.master import ASSIGNMENTS, load, module_name

SEEDS = (11, 12, 13)
each_assignment = pytest.mark.parametrize("assignment", ASSIGNMENTS)


def each_answer(kind):
    pairs = [
        (assignment, answer) for assignment in ASSIGNMENTS for answer in bank(assignment)[kind]
    ]
    return pytest.mark.parametrize(("assignment", "answer"), pairs, ids=str)


@each_assignment
def test_the_master_earns_exactly_the_points_of_each_cell(assignment):
    master = load(assignment)
    for seed in SEEDS:
        for name, report in master.reports(seed=seed):
            cell = master.cells()[name]
            assert report.earned == report.possible == cell.metadata.nbgrader.points, report.text()
            assert report.hidden == bool(re.search(r"BEGIN HIDDEN|run_theorems\(", cell.source))
            assert report.function == name.rpartition("-")[0]


@each_assignment
def test_the_points_add_up_to_100_and_written_answers_have_a_rubric(assignment):
    graded = [
        c for c in load(assignment).notebook.cells if c.metadata.get("nbgrader", {}).get("grade")
    ]
    written = [cell for cell in graded if cell.metadata.nbgrader.solution]
    assert sum(cell.metadata.nbgrader.points for cell in graded) == 100
    assert written and all("Rubric" in cell.source for cell in written)


@each_assignment
def test_the_blank_notebook_earns_nothing(assignment):
    master = load(assignment)
    assert {report.earned for _, report in master.reports(master.blank)} == {0}


@each_assignment
def test_a_blank_function_costs_only_its_own_marks(assignment):
    master = load(assignment)
    for function, stub in master.blank.items():
        reports = master.reports({function: stub}, brief=True)
        assert {report.function for _, report in reports if not report.passed} == {function}


@each_assignment
def test_a_function_uses_only_earlier_ones_and_each_has_a_stand_in(assignment):
    master = load(assignment)
    order, used = list(master.answers), set()
    for name, cell in master.cells(grade=True).items():
        for listed in re.findall(r"uses=\[(.*?)\]", cell.source, re.S):
            names = set(re.findall(r"\w+", listed))
            assert names <= set(order[: order.index(name.rpartition("-")[0])])
            used |= names
    for name in set(order) & set(public.MODULES):
        assert set(public.uses(name)) <= set(order[: order.index(name)])
        used |= set(public.uses(name))
    for name in used:
        assert callable(stand_ins.find(name))


@each_assignment
def test_every_link_and_reference_points_into_the_book(assignment, root):
    text = "\n".join(cell.source for cell in load(assignment).notebook.cells)
    checks = Path(public.__file__).with_name(f"{module_name(assignment)}.py")
    text += checks.read_text(encoding="utf-8") if checks.exists() else ""
    links = re.findall(re.escape(LOCAL_BOOK) + r"book/([\w-]+)\.html#?([\w-]*)", text)
    assert links
    for page, label in links + re.findall(r'"(\d\d-[\w-]+)#([\w-]+)"', text):
        source = (root / "book" / f"{page}.md").read_text(encoding="utf-8")
        assert not label or re.search(rf"(label: *|name: *|\(){label}(\)=|\s*$)", source, re.M), (
            label
        )


@each_assignment
@pytest.mark.filterwarnings("ignore:.*non-interactive")
def test_the_demonstrations_run_and_an_explorer_drives_the_answers(assignment, monkeypatch):
    import matplotlib.pyplot as plt

    master, namespace, explorers = load(assignment), {"__name__": "__main__"}, []
    start = Explorer.__init__

    def remembered(explorer, *args, **controls):
        explorers.append(explorer)
        start(explorer, *args, **controls)

    monkeypatch.setattr(Explorer, "__init__", remembered)
    plt.close("all")
    for cell in master.cells(grade=False).values():
        assert not cell.outputs
        exec(TransformerManager().transform_cell(cell.source), namespace)
    assert plt.get_fignums()
    plt.close("all")
    assert explorers or module_name(assignment) not in public.CONTRACTS
    for explorer in explorers:
        called, controls = set(), explorer.controls.values()
        sys.setprofile(lambda frame, *_, called=called: called.add(frame.f_code.co_name))
        try:
            explorer.draw(**{name: c.values[-1] for name, c in explorer.controls.items()})
        finally:
            sys.setprofile(None)
        plt.close("all")
        assert called & master.answers.keys()
        assert explorer.frame(0 for _ in controls).png


@each_answer("WRONG")
def test_a_wrong_answer_loses_marks_on_its_function_and_only_there(assignment, answer):
    master, cell = load(assignment), answer.cell(assignment)
    assert master.first_loss(cell, SEEDS[0], only=answer.function)
    if not master.first_loss(cell, only=answer.function, hidden=False):
        reports = [report for _, report in master.reports(cell, SEEDS[0], answer.function)]
        kept = sum(r.earned for r in reports) / sum(r.possible for r in reports)
        assert kept >= 0.5, "it lost most marks unwarned"
    # Only code that names the function can be affected by it.
    sources = master.answers
    for other in sources.keys() - {answer.function}:
        if any(re.search(rf"\b{name}\b", sources[other]) for name in sources.keys() - {other}):
            loss = master.first_loss(cell, SEEDS[0], only=other)
            assert loss is None, loss.text()


@each_answer("CORRECT")
def test_a_correct_answer_keeps_full_marks(assignment, answer):
    for seed in SEEDS[:2]:
        loss = load(assignment).first_loss(answer.cell(assignment), seed, only=answer.function)
        assert loss is None, loss.text()


@pytest.mark.parametrize("assignment", [name for name in ASSIGNMENTS if independent(name)])
def test_the_independent_solution_earns_full_marks(assignment):
    for seed in SEEDS[:2]:
        loss = load(assignment).first_loss(independent(assignment), seed)
        assert loss is None, loss.text()


@pytest.mark.parametrize("assignment", [name for name in ASSIGNMENTS if bank(name)["WRONG"]])
def test_the_bank_has_a_wrong_answer_for_every_function(assignment):
    assert {answer.function for answer in bank(assignment)["WRONG"]} == set(
        load(assignment).answers
    )
