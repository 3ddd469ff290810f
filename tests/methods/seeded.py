"""Seeded problems for the property tests, and ways to run a method on one."""

from inspect import signature

import numpy as np
from hypothesis import strategies as st

from coursekit import minimize
from coursekit.problems import random_convex, random_quadratic

generators = st.integers(0, 2**32).map(np.random.default_rng)
convex_problems = st.builds(random_convex, st.integers(2, 6), st.floats(4, 60), generators)
quadratics = st.builds(random_quadratic, st.integers(2, 6), st.floats(4, 60), generators)


def run(method, problem, /, **options):
    if "hess" in signature(method).parameters:
        options["hess"] = problem.hess
    return method(problem.f, options.pop("x0", problem.x0), grad=problem.grad, **options)


def minimized(problem, method):
    result = run(minimize, problem, method=method)
    assert result.success
    return result
