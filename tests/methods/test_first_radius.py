import numpy as np
import pytest

from coursekit import minimize
from coursekit.methods.run import Point
from coursekit.methods.trust_region import natural_radius


def cosine_chain(n, f_scale, x_scale):
    """Σ cos(xᵢ² − xᵢ₊₁/2), whose curved valleys run off to infinity well above its minimum."""

    def parts(x):
        z = x / x_scale
        return z[:-1] ** 2 - z[1:] / 2, 2 * z * np.eye(n - 1, n) - np.eye(n - 1, n, 1) / 2

    def grad(x):
        r, J = parts(x)
        return -f_scale / x_scale * np.sin(r) @ J

    def hess(x):
        r, J = parts(x)
        return -f_scale / x_scale**2 * (J.T * np.cos(r) @ J + np.diag([*2 * np.sin(r), 0]))

    return {"f": lambda x: f_scale * np.cos(parts(x)[0]).sum(), "grad": grad, "hess": hess}


@pytest.mark.parametrize("n", [2, 5, 10, 20, 50, 100])
@pytest.mark.parametrize("f_scale, x_scale", [(1, 1), (1e8, 1), (1e-8, 1), (1, 1e4), (1, 1e-4)])
def test_a_concave_start_is_not_thrown_into_a_far_valley(n, f_scale, x_scale):
    settings = {"method": "trust-region", "tol": 1e-6 * f_scale / x_scale, "max_iter": 50}
    result = minimize(x0=np.full(n, x_scale), **cosine_chain(n, f_scale, x_scale), **settings)
    assert result.success
    assert result.fun / f_scale == pytest.approx(1 - n)


@pytest.mark.parametrize("other, radius", [(8, 3), (0, 3), (-8, 3 / 8)])
def test_curvature_across_the_gradient_counts_only_if_the_model_is_not_convex(other, radius):
    start = Point(np.zeros(2), 0.0, np.array([3.0, 0.0]))
    assert natural_radius(start, np.diag([1.0, other])) == pytest.approx(radius)
