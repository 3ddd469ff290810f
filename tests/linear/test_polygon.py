import pytest
from matplotlib.figure import Figure

from coursekit.figures.polygon import plot_cost, plot_pivots, plot_polygon
from coursekit.problems.linear import linear_program
from coursekit.problems.linear_examples import beale, workshop


@pytest.fixture
def ax():
    return Figure().subplots()


@pytest.mark.parametrize(
    ("program", "inside", "outside"),
    [
        (workshop(), (3, 3.9), (3.1, 4)),
        (linear_program([1, 1], bounds=[(None, None), (0, 1)]), (-0.9, 0.5), (2, 1.1)),
    ],
)
def test_the_shaded_set_is_the_feasible_set(ax, program, inside, outside):
    plot_polygon(ax, program, (-1, 8), (-1, 8))
    outline = ax.patches[0].get_path()
    assert outline.contains_point(inside) and not outline.contains_point(outside)


def test_an_empty_set_is_not_shaded(ax):
    plot_polygon(ax, linear_program([1, 1], [[1, 1]], [-1]), (-2, 2), (-2, 2))
    assert not ax.patches


def test_a_degenerate_pivot_shares_its_label(ax):
    plot_pivots(ax, [(0, 0, 9), (0, 0, 9), (1, 1, 0)])
    assert [text.get_text() for text in ax.texts] == ["", "0, 1", "2"]


def test_the_arrow_points_downhill(ax):
    plot_cost(ax, [0, 5], (1, 1), length=2)
    assert ax.texts[0].xy == (1, -1)


def test_only_two_variables_can_be_drawn(ax):
    with pytest.raises(ValueError, match="program must have 2 variables"):
        plot_polygon(ax, beale(), (0, 1), (0, 1))
