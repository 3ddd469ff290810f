import re

import pytest
from IPython.core.inputtransformer2 import TransformerManager

from coursekit.marking import stand_ins
from coursekit.marking.book import LOCAL_BOOK
from tests.assignments.answers import bank, independent
from tests.assignments.master import ASSIGNMENTS, load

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
            assert report.hidden == ("### BEGIN HIDDEN TESTS" in cell.source)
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
    for name in used:
        assert callable(stand_ins.find(name))


@each_assignment
def test_every_link_and_reference_points_into_the_book(assignment, root):
    text = "\n".join(cell.source for cell in load(assignment).notebook.cells)
    links = re.findall(re.escape(LOCAL_BOOK) + r"book/([\w-]+)\.html#?([\w-]*)", text)
    assert links
    for page, label in links + re.findall(r'"(\d\d-[\w-]+)#([\w-]+)"', text):
        source = (root / "book" / f"{page}.md").read_text(encoding="utf-8")
        assert not label or re.search(rf"(label: *|name: *|\(){label}(\)=|\s*$)", source, re.M), (
            label
        )


@each_assignment
@pytest.mark.filterwarnings("ignore:.*non-interactive")
def test_the_demonstrations_run_with_the_masters_answers(assignment):
    import matplotlib.pyplot as plt

    namespace = {"__name__": "__main__"}
    plt.close("all")
    for cell in load(assignment).cells(grade=False).values():
        assert not cell.outputs
        exec(TransformerManager().transform_cell(cell.source), namespace)
    assert plt.get_fignums()
    plt.close("all")


@each_answer("WRONG")
def test_a_wrong_answer_loses_marks_on_its_function_and_only_there(assignment, answer):
    master, cell = load(assignment), answer.cell(assignment)
    assert master.first_loss(cell, SEEDS[0], only=answer.function)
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
