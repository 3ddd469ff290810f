"""Taylor models, and the test of a gradient by the order of its model's error."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from coursekit.arrays import EPS, Gradient, Hessian, Objective, Vector, as_symmetric, as_vector

# The steps halve from 1 to about 1e-12. The shortest ones only measure the rounding in f.
STEPS = 0.5 ** np.arange(41)
NOISE_STEPS = 8
# A remainder counts when it is this many times the rounding, which then barely moves its slope.
MARGIN = 30.0


def taylor_model(
    f: Objective, grad: Gradient, x: ArrayLike, hess: Hessian | None = None
) -> Objective:
    """The function y ↦ f(x) + gᵀ(y − x), plus ½(y − x)ᵀ∇²f(x)(y − x) if ``hess`` is given."""
    center = as_vector(x, "x")
    n = center.size
    value = as_vector(f(center), "f(x)", 1)[0]
    g = as_vector(grad(center), "grad(x)", n)
    B = None if hess is None else as_symmetric(hess(center), "hess(x)", n)

    def model(y: ArrayLike) -> float:
        s = as_vector(y, "y", n) - center
        return float(value + g @ s + (0.0 if B is None else 0.5 * (s @ B @ s)))

    return model


@dataclass(frozen=True, eq=False, repr=False)
class GradientCheck:
    """The remainders |f(x + αd) − f(x) − αgᵀd| for the ``steps`` α, and their ``order`` in α.

    The order is NaN if no remainder stands above the rounding, as when f is affine.
    """

    order: float
    steps: Vector
    remainders: Vector

    @property
    def passed(self) -> bool:
        """Whether no error showed. A right gradient has order 2 or more, a wrong one order 1."""
        return not self.order < 1.5

    def __bool__(self) -> bool:
        return self.passed

    def __repr__(self) -> str:
        if np.isnan(self.order):
            return "No error shows in the gradient: the remainder is lost in the rounding of f."
        finding = "passes" if self.passed else "does not match f"
        return f"The gradient {finding}: the remainder has order {self.order:.2f}."


def check_gradient(
    f: Objective, grad: Gradient, x: ArrayLike, d: ArrayLike | None = None
) -> GradientCheck:
    """Test ``grad`` at x along d, by default a fixed pseudorandom direction on the scale of x.

    An error orthogonal to d goes unseen, and so does one too small to show above the rounding.
    Outside its domain f may return NaN or infinity.
    """
    x = as_vector(x, "x")
    if d is None:
        d = np.random.default_rng(0).standard_normal(x.size) * np.maximum(np.abs(x), 1)
    d = as_vector(d, "d", x.size)
    if not d.any():
        raise ValueError("d must not be zero")
    value = as_vector(f(x), "f(x)", 1)[0]
    g = as_vector(grad(x), "grad(x)", x.size)

    with np.errstate(all="ignore"):
        changes = np.array([f(x + alpha * d) for alpha in STEPS]).ravel() - value
    remainders = np.abs(changes - STEPS * (g @ d))

    rounding = _noise(changes) + EPS * (abs(value) + np.abs(g) @ np.abs(x))
    floor = MARGIN * rounding + STEPS * EPS**0.5 * (np.abs(g) @ np.abs(d))
    clear = np.flatnonzero((np.isfinite(remainders) & (remainders > floor))[:-NOISE_STEPS])
    if clear.size < 3:
        return GradientCheck(np.nan, STEPS.copy(), remainders)
    shortest = clear[-3:]
    order = np.polyfit(np.log(STEPS[shortest]), np.log(remainders[shortest]), 1)[0]
    return GradientCheck(float(order), STEPS.copy(), remainders)


def _noise(changes: Vector) -> float:
    """The rounding in f, measured from its values alone, since the gradient is under suspicion."""
    tail = changes[-NOISE_STEPS:]
    if not np.isfinite(tail).all():
        raise ValueError("f must be finite near x, but it is NaN or infinite just beside it")
    # On steps α, α/2 and α/4, these weights cancel the linear and the quadratic term.
    scatter = np.abs(tail[:-2] - 6 * tail[1:-1] + 8 * tail[2:]).max()
    # If f stops moving altogether, its smallest move is its resolution.
    moves = np.abs(changes[np.isfinite(changes) & (changes != 0)])
    resolution = moves.min() if moves.size and not tail.all() else 0.0
    return float(max(scatter, resolution))
