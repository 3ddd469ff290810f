"""The 35 unconstrained test problems of Moré, Garbow and Hillstrom (ACM TOMS 7, 1981)."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from coursekit.arrays import Matrix, Vector
from coursekit.problems import mgh_fixed as fixed
from coursekit.problems import mgh_scalable as scalable
from coursekit.problems.problem import Problem


@dataclass(frozen=True, kw_only=True, eq=False)
class SumOfSquares(Problem):
    """f = r₁² + … + r_m². ``minima`` holds f*, then other values where a local method may end."""

    minima: tuple[float, ...]

    def solved(self, fun: float) -> bool:
        """Whether fun ≤ v + 1e-5|v| + 1e-8 for one of the accepted values v."""
        return any(fun <= value + 1e-5 * abs(value) + 1e-8 for value in self.minima)


def mgh_problems() -> list[SumOfSquares]:
    """The problems in the paper's order, from their standard starts. None has n above 12."""
    j = np.arange(1, 11)
    t = j / 11
    return [
        _problem(fixed.rosenbrock, [-1.2, 1], 0),
        _problem(fixed.freudenstein_roth, [0.5, -2], 0, 48.98425368),
        _problem(fixed.powell_badly_scaled, [0, 1], 0),
        _problem(fixed.brown_badly_scaled, [1, 1], 0),
        _problem(fixed.beale, [1, 1], 0),
        _problem(fixed.jennrich_sampson, [0.3, 0.4], 124.3621824),
        _problem(fixed.helical_valley, [-1, 0, 0], 0),
        _problem(fixed.bard, [1, 1, 1], 0.008214877307, 17.42869333),
        _problem(fixed.gaussian, [0.4, 1, 0], 1.12793277e-08),
        _problem(fixed.meyer, [0.02, 4000, 250], 87.94585517),
        _problem(fixed.gulf, [5, 2.5, 0.15], 0),
        _problem(fixed.box_3d, [0, 10, 20], 0),
        _problem(fixed.powell_singular, [3, -1, 0, 1], 0),
        _problem(fixed.wood, [-3, -1, -3, -1], 0),
        _problem(fixed.kowalik_osborne, [0.25, 0.39, 0.415, 0.39], 0.0003075056038, 0.001027343049),
        _problem(fixed.brown_dennis, [25, 5, -5, -1], 85822.20163),
        _problem(fixed.osborne1, [0.5, 1.5, -1, 0.01, 0.02], 5.464894697e-05),
        _problem(fixed.biggs_exp6, [1, 2, 1, 1, 1, 1], 0, 0.005655649925),
        _problem(fixed.osborne2, [1.3, 0.65, 0.65, 0.7, 0.6, 3, 5, 7, 2, 4.5, 5.5], 0.04013773629),
        _problem(scalable.watson, np.zeros(6), 0.002287670054),
        _problem(scalable.extended_rosenbrock, [-1.2, 1] * 5, 0),
        _problem(scalable.extended_powell_singular, [3, -1, 0, 1] * 3, 0),
        _problem(scalable.penalty1, j, 7.087651467e-05),
        _problem(scalable.penalty2, [0.5] * 10, 0.0002936605375),
        _problem(scalable.variably_dimensioned, 1 - j / 10, 0),
        _problem(scalable.trigonometric, [0.1] * 10, 0, 2.795056122e-05),
        _problem(scalable.brown_almost_linear, [0.5] * 10, 0, 1),
        _problem(scalable.discrete_boundary_value, t * (t - 1), 0),
        _problem(scalable.discrete_integral_equation, t * (t - 1), 0),
        _problem(scalable.broyden_tridiagonal, [-1] * 10, 0),
        _problem(scalable.broyden_banded, [-1] * 10, 0),
        _problem(scalable.linear_full_rank, [1] * 10, 10),
        _problem(scalable.linear_rank1, [1] * 10, 4.634146341),
        _problem(scalable.linear_rank1_zero, [1] * 10, 6.135135135),
        _problem(scalable.chebyquad, j[:8] / 9, 0.003516873726),
    ]


def _problem(
    residuals: Callable[[Vector], fixed.Residuals], x0: ArrayLike, *minima: float
) -> SumOfSquares:
    def f(x: Vector) -> float:
        r, _ = residuals(x * 1.0)
        return float(r @ r)

    def grad(x: Vector) -> Vector:
        r, J = residuals(x * 1.0)
        return 2 * (r @ J)

    def hess(x: Vector) -> Matrix:
        # Im ∇f(x + ihe)/h is a derivative with no subtraction in it, so it is exact to rounding.
        h = 1e-30
        B = np.array([grad(x + 1j * h * e).imag for e in np.eye(x.size)]) / h
        return (B + B.T) / 2

    return SumOfSquares(
        name=residuals.__name__,
        f=f,
        grad=grad,
        hess=hess,
        x0=np.array(x0, dtype=float),
        f_star=float(minima[0]),
        minima=minima,
    )
