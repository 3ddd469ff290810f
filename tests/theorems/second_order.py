"""Problems and runs shared by the tests of the second-order checks."""

import warnings
from dataclasses import replace

import numpy as np
import scipy.optimize

from coursekit.problems import random_convex

SCALES = [1e-8, 1.0, 1e8]


def convex(seed):
    return random_convex(4, 10, np.random.default_rng(seed))


def scaled(p, scale):
    """The problem scale·(f + 3)."""
    constants = {name: getattr(p, name) for name in ("L", "mu", "M")}
    return replace(
        p,
        f=lambda x: scale * (p.f(x) + 3),
        grad=lambda x: scale * p.grad(x),
        hess=lambda x: scale * p.hess(x),
        f_star=scale * (p.f_star + 3),
        **{name: value and scale * value for name, value in constants.items()},
    )


def run(method, p, **options):
    return method(p.f, p.x0, grad=p.grad, hess=p.hess, **options)


def walk(p, step, count):
    iterates = [p.x0]
    for _ in range(count):
        iterates.append(iterates[-1] + step(iterates[-1]))
    return iterates


def scipy_run(p, method, **options):
    xs, hess = [p.x0], p.hess if method.startswith(("trust", "Newton")) else None
    with warnings.catch_warnings(action="ignore"):
        scipy.optimize.minimize(
            p.f,
            p.x0,
            jac=p.grad,
            hess=hess,
            method=method,
            options=options,
            callback=lambda x: xs.append(+x),
        )
    return [x for x in xs if np.isfinite(x).all()]  # far past convergence, BFGS may overflow
