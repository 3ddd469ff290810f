import numpy as np
import pytest
from matplotlib.figure import Figure

from coursekit.figures.constraints import FeasibleSet, plot_arrow, plot_cone
from coursekit.problems.cones import Cone
from coursekit.problems.hock_schittkowski import hock_schittkowski


@pytest.fixture
def ax():
    return Figure().subplots()


@pytest.mark.parametrize(
    "equalities, inequalities, degrees, rays",
    [
        ([], [], 360, 0),
        ([], [[1, 0]], 180, 2),
        ([], [[1, 0], [0, 1]], 90, 2),
        ([], [[0, 1], [0, -1]], 0, 2),
        ([[0, 1]], [[1, 0]], 0, 1),
        ([[0, 1], [1, 0]], [], 0, 0),
    ],
)
def test_every_kind_of_plane_cone(ax, equalities, inequalities, degrees, rays):
    cone = Cone(*(np.reshape(rows, (-1, 2)) for rows in (equalities, inequalities)))
    plot_cone(ax, [1, 1], cone, "cone")
    assert sum(wedge.theta2 - wedge.theta1 for wedge in ax.patches) == pytest.approx(degrees)
    assert len(ax.lines) == rays
    assert ax.get_legend_handles_labels()[1] == (["cone"] if degrees or rays else [])


def test_the_tint_covers_the_feasible_points_only(ax):
    FeasibleSet(hock_schittkowski(13), (-1, 2), (-1, 2), samples=30).draw(ax)
    (tint,) = ax.collections[0].get_paths()
    assert tint.contains_points([[0.1, 0.2], [0.8, 0.5], [-0.5, 0.5]]).tolist() == [1, 0, 0]


def test_an_arrow_is_rescaled_and_a_zero_vector_is_left_out(ax):
    plot_arrow(ax, [1, 1], [30, 40], "g", length=1)
    plot_arrow(ax, [1, 1], [0, 0], "zero")
    assert [text.xy for text in ax.texts] == [pytest.approx((1.6, 1.8))]


def test_more_than_two_variables_are_refused():
    with pytest.raises(ValueError, match="2 variables"):
        FeasibleSet(hock_schittkowski(28), (0, 1), (0, 1))
