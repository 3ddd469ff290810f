"""The same problem in other units, which no verdict may depend on."""

from dataclasses import replace

import pytest

in_other_units = pytest.mark.parametrize("scale, shift", [(1, 0), (1e8, 0), (1e-8, 0), (1, 1e8)])


def rescaled(problem, scale, shift=0.0):
    """scale·f + shift."""
    constants = {name: getattr(problem, name) for name in ("L", "mu", "M")}
    return replace(
        problem,
        f=lambda x: scale * problem.f(x) + shift,
        grad=lambda x: scale * problem.grad(x),
        hess=lambda x: scale * problem.hess(x),
        f_star=None if problem.f_star is None else scale * problem.f_star + shift,
        **{name: scale * value for name, value in constants.items() if value is not None},
    )
