"""Random composite and equality-constrained problems whose solutions are known exactly."""

from dataclasses import replace

import numpy as np

from coursekit.methods.prox import project_ball, project_box, project_simplex, soft_threshold
from coursekit.problems import random_convex
from coursekit.problems.composite import planted
from coursekit.problems.constrained import equality_constrained
from coursekit.problems.penalties import (
    Penalty,
    ball_indicator,
    box_indicator,
    l1_penalty,
    simplex_indicator,
)

PENALTIES = {
    "l1": (l1_penalty(0.7), lambda v, step: soft_threshold(v, 0.7 * step)),
    "box": (box_indicator(-0.5, 1), lambda v, step: project_box(v, -0.5, 1)),
    "ball": (ball_indicator(1.5), lambda v, step: project_ball(v, 1.5)),
    "simplex": (simplex_indicator(2), lambda v, step: project_simplex(v, 2)),
}


def scaled(problem, scale, shift=0.0):
    return replace(
        problem,
        f=lambda x: scale * (problem.f(x) + shift),
        grad=lambda x: scale * problem.grad(x),
        hess=lambda x: scale * problem.hess(x),
        **{c: scale * getattr(problem, c) for c in ("L", "mu", "M") if getattr(problem, c)},
    )


def composite(kind, seed, scale=1.0, shift=0.0, n=5, kappa=20):
    """The problem and its prox, with F multiplied by ``scale`` after adding ``shift``."""
    rng = np.random.default_rng(seed)
    h, prox = PENALTIES[kind]
    base = planted(random_convex(n, kappa, rng), h, prox(rng.standard_normal(n), 1.0), rng)
    penalty = Penalty(
        value=lambda x: scale * h(x),
        nearest_subgradient=lambda x, v, e: scale * h.nearest_subgradient(x, v / scale, e),
    )
    problem = replace(base, smooth=scaled(base.smooth, scale, shift), h=penalty)
    return problem, lambda v, step: prox(v, step * scale)


def solve(method, problem, prox, x0=None, **options):
    f = problem.smooth
    start = f.x0 if x0 is None else x0
    return method(f.f, start, grad=f.grad, h=problem.h, prox=prox, **options)


def with_equalities(seed, scale=1.0, shift=0.0, n=6, m=2):
    """The problem, A and b. The gradient at the chosen solution is put in the row space of A."""
    rng = np.random.default_rng(seed)
    f = random_convex(n, 60, rng)
    x_star, A = rng.standard_normal(n), rng.standard_normal((m, n))
    A[0] = f.grad(x_star) / 50 - A[1:].sum(axis=0)
    return equality_constrained(scaled(f, scale, shift), A, A @ x_star, x_star), A, A @ x_star
