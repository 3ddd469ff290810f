import numpy as np
import pytest
from matplotlib.figure import Figure

from coursekit.figures.bounds import plot_verdict
from coursekit.figures.contours import Contours, plot_path
from coursekit.figures.line_search import plot_wolfe_regions
from coursekit.figures.profiles import performance_ratios, plot_profiles
from coursekit.problems import log_barrier, quadratic
from coursekit.theorems.verdict import Claim

CLAIM = Claim("Sample", "page#label", "error", "limit")


@pytest.fixture
def ax():
    return Figure().subplots()


def test_contours_lie_on_their_level(ax):
    problem = quadratic([[1, 0], [0, 9]], [1, 0])
    Contours(problem, (-3, 4), (-1, 2), levels=[1.0]).draw(ax)
    points = ax.collections[0].get_paths()[0].vertices
    assert [problem.f(x) for x in points] == pytest.approx([1.0] * len(points), abs=0.01)
    assert ax.lines[0].get_xydata().tolist() == [[1, 0]]


def test_contours_skip_what_is_outside_the_domain():
    levels = Contours(lambda x: x[1] - np.log(x[0]), (-1, 1), (-1, 1), levels=5).levels
    assert len(levels) == 5 and np.isfinite(levels).all()


def test_paths_differ_by_more_than_color(ax):
    plot_path(ax, [[0, 1], [2, 3]], "a")
    plot_path(ax, [[0, 1], [4, 5]], "b", series=1)
    a, b = ax.get_legend_handles_labels()[0]
    assert b.get_xydata().tolist() == [[0, 1], [4, 5]]
    assert a.get_marker() != b.get_marker() and a.get_color() != b.get_color()


def test_verdict_is_drawn_with_its_first_failure(ax):
    plot_verdict(ax, CLAIM.at_most([1, 0.5, 1e-4], [2, 0.1, 1e-3], steps=[3, 5, 8]))
    measured, bound, failure = (line.get_xydata().tolist() for line in ax.lines)
    assert (measured[2], bound[2], failure) == ([8, 1e-4], [8, 1e-3], [[5, 0.5]])
    assert ax.get_yscale() == "log"


def test_negative_values_stay_visible_and_nan_is_marked(ax):
    plot_verdict(ax, CLAIM.at_least([-1, 1000, np.nan], -2))
    assert ax.get_yscale() == "linear"
    assert ax.lines[-1].get_xydata().tolist() == [[2, -2]]


@pytest.mark.parametrize(
    ("options", "interval"),
    [({}, (0, 1.6)), ({"c2": 0.3}, (0.7, 1.6)), ({"c2": 0.3, "strong": True}, (0.7, 1.3))],
)
def test_wolfe_regions_of_a_parabola(ax, options, interval):
    passes = plot_wolfe_regions(ax, quadratic([[1]]), [1], [-1], 3, c1=0.2, samples=301, **options)
    accepted = np.linspace(0, 3, 301)[passes["accepted"]]
    shaded = ax.collections[0].get_paths()[0].vertices[:, 0]
    for steps in (accepted, shaded):
        assert (steps.min(), steps.max()) == pytest.approx(interval, abs=0.011)


def test_no_step_outside_the_domain_is_accepted(ax):
    passes = plot_wolfe_regions(ax, log_barrier(), [0.9], [-1], 2, c1=0.1, c2=0.9, samples=201)
    assert passes["accepted"][:90].any() and not passes["accepted"][90:].any()


def test_profiles_count_failures_against_a_method(ax):
    costs = {"a": [1, 8, np.inf, np.nan], "b": [2, 2, 5, np.inf]}
    assert performance_ratios(costs)["a"].tolist() == [1, 4, np.inf, np.inf]
    plot_profiles(ax, costs)
    assert ax.lines[0].get_xydata().tolist() == [[1, 0.25], [4, 0.5], [8, 0.5]]
    assert ax.lines[1].get_xydata().tolist() == [[1, 0.5], [2, 0.75], [8, 0.75]]


@pytest.mark.parametrize(
    ("attempt", "message"),
    [
        (lambda ax: Contours(log_barrier(), (0, 1), (0, 1)), "2 variables"),
        (lambda ax: Contours(lambda x: np.nan, (0, 1), (0, 1)), "not finite anywhere"),
        (lambda ax: plot_path(ax, [1, 2, 3]), "points in the plane"),
        (lambda ax: plot_verdict(ax, CLAIM.does_not_apply("L is unknown")), "L is unknown"),
        (lambda ax: plot_wolfe_regions(ax, log_barrier(), [1], [1], 1, c1=0.1), "descent"),
        (lambda ax: plot_wolfe_regions(ax, log_barrier(), [1], [-1], 0, c1=0.1), "limit"),
        (lambda ax: plot_profiles(ax, {"a": [1, 2], "b": [1]}), "one cost for each"),
        (lambda ax: plot_profiles(ax, {"a": [0]}), "positive"),
    ],
)
def test_bad_input(ax, attempt, message):
    with pytest.raises(ValueError, match=message):
        attempt(ax)
