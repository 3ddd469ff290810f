"""Ten problems from the collection of Hock and Schittkowski, with solutions and multipliers.

The constraints come in this order: equalities, inequalities, lower bounds, upper bounds.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import permutations

import numpy as np
from numpy.typing import ArrayLike

from coursekit.arrays import Matrix, Vector
from coursekit.problems.constrained import (
    Constrained,
    Constraint,
    bound_constraints,
    linear_constraint,
    quadratic_constraint,
)
from coursekit.problems.problem import Problem
from coursekit.problems.quadratics import quadratic

_Parts = tuple[Problem, Sequence[Constraint], Sequence[float], Sequence[float] | None]


def _quadratic(Q: ArrayLike, a: Sequence[float], constant: float, x0: ArrayLike) -> Problem:
    """½xᵀQx + aᵀx + constant."""
    q = quadratic(Q, -np.array(a), x0)
    return Problem(f=lambda x: q.f(x) + constant, grad=q.grad, hess=q.hess, x0=q.x0, L=q.L, mu=q.mu)


def _hs6() -> _Parts:
    parabola = quadratic_constraint(np.diag([-20, 0]), [0, 10], 0, equality=True)
    return _quadratic(np.diag([2, 0]), [-2, 0], 1, [-1.2, 1]), [parabola], [1, 1], [0]


def _hs7() -> _Parts:
    objective = Problem(
        f=lambda x: float(np.log1p(x[0] ** 2) - x[1]),
        grad=lambda x: np.array([2 * x[0] / (1 + x[0] ** 2), -1.0]),
        hess=lambda x: np.diag([2 * (1 - x[0] ** 2) / (1 + x[0] ** 2) ** 2, 0.0]),
        x0=np.array([2.0, 2.0]),
    )
    oval = Constraint(
        c=lambda x: float((1 + x[0] ** 2) ** 2 + x[1] ** 2 - 4),
        grad=lambda x: np.array([4 * x[0] * (1 + x[0] ** 2), 2 * x[1]]),
        hess=lambda x: np.diag([4 + 12 * x[0] ** 2, 2.0]),
        equality=True,
    )
    return objective, [oval], [0, 3**0.5], [-0.5 / 3**0.5]


def _hs13() -> _Parts:
    cusp = Constraint(
        c=lambda x: float((1 - x[0]) ** 3 - x[1]),
        grad=lambda x: np.array([-3 * (1 - x[0]) ** 2, -1.0]),
        hess=lambda x: np.diag([6 * (1 - x[0]), 0.0]),
    )
    objective = _quadratic(2 * np.eye(2), [-4, 0], 4, [-2, -2])
    return objective, [cusp, *bound_constraints(2, 0, np.inf)], [1, 0], None


def _hs14() -> _Parts:
    constraints = [
        linear_constraint([1, -2], -1, equality=True),
        quadratic_constraint(np.diag([-0.5, -2]), [0, 0], -1),
    ]
    objective = _quadratic(2 * np.eye(2), [-4, -2], 5, [2, 2])
    x_star = [(7**0.5 - 1) / 2, (7**0.5 + 1) / 4]
    return objective, constraints, x_star, [-1.594491118252, 1.846591439606]


def _hs21() -> _Parts:
    constraints = [linear_constraint([10, -1], 10), *bound_constraints(2, [2, -50], 50)]
    objective = _quadratic(np.diag([0.02, 2]), [0, 0], -100, [-1, -1])
    return objective, constraints, [2, 0], [0, 0.04, 0, 0, 0]


def _hs28() -> _Parts:
    objective = _quadratic([[2, 2, 0], [2, 4, 2], [0, 2, 2]], [0, 0, 0], 0, [-4, 1, 1])
    return objective, [linear_constraint([1, 2, 3], 1, equality=True)], [0.5, -0.5, 0.5], [0]


def _hs35() -> _Parts:
    objective = _quadratic([[4, 2, 2], [2, 4, 0], [2, 0, 2]], [-8, -6, -4], 9, [0.5] * 3)
    constraints = [linear_constraint([-1, -1, -2], -3), *bound_constraints(3, 0, np.inf)]
    return objective, constraints, [4 / 3, 7 / 9, 4 / 9], [2 / 9, 0, 0, 0]


def _hs43() -> _Parts:
    constraints = [
        quadratic_constraint(-np.diag([2, 2, 2, 2]), [-1, 1, -1, 1], -8),
        quadratic_constraint(-np.diag([2, 4, 2, 4]), [1, 0, 0, 1], -10),
        quadratic_constraint(-np.diag([4, 2, 2, 0]), [-2, 1, 0, 1], -5),
    ]
    objective = _quadratic(np.diag([2, 2, 4, 2]), [-5, -5, -21, 7], 0, [0] * 4)
    return objective, constraints, [0, 1, 2, -1], [1, 0, 2]


def _hs71() -> _Parts:
    def grad(x: Vector) -> Vector:
        total = x[:3].sum()
        return np.array([x[3] * (x[0] + total), x[0] * x[3], x[0] * x[3] + 1, x[0] * total])

    def hess(x: Vector) -> Matrix:
        upper = np.zeros((4, 4))
        upper[0] = x[3], x[3], x[3], x[0] + x[:3].sum()
        upper[1:3, 3] = x[0]
        return upper + upper.T

    def product_hess(x: Vector) -> Matrix:
        H = np.zeros((4, 4))
        for i, j in permutations(range(4), 2):
            H[i, j] = np.delete(x, [i, j]).prod()
        return H

    objective = Problem(
        f=lambda x: float(x[0] * x[3] * x[:3].sum() + x[2]),
        grad=grad,
        hess=hess,
        x0=np.array([1.0, 5.0, 5.0, 1.0]),
    )
    product = Constraint(
        c=lambda x: float(x.prod() - 25),
        grad=lambda x: np.array([np.delete(x, i).prod() for i in range(4)]),
        hess=product_hess,
    )
    sphere = quadratic_constraint(2 * np.eye(4), [0] * 4, 40, equality=True)
    x_star = [1, 4.742999637264, 3.821149984185, 1.379408293173]
    multipliers = [-0.161468566771, 0.552293660121, 1.087871228667] + [0.0] * 7
    return objective, [sphere, product, *bound_constraints(4, 1, 5)], x_star, multipliers


def _hs76() -> _Parts:
    Q = [[2, 0, -1, 0], [0, 1, 0, 0], [-1, 0, 2, 1], [0, 0, 1, 1]]
    constraints = [
        linear_constraint([-1, -2, -1, -1], -5),
        linear_constraint([-3, -1, -2, 1], -4),
        linear_constraint([0, 1, 4, 0], 1.5),
        *bound_constraints(4, 0, np.inf),
    ]
    objective = _quadratic(Q, [-1, -3, 1, -1], 0, [0.5] * 4)
    return objective, constraints, [3 / 11, 23 / 11, 0, 6 / 11], [5 / 11, 0, 0, 0, 0, 19 / 11, 0]


_PROBLEMS: dict[int, Callable[[], _Parts]] = {
    6: _hs6,
    7: _hs7,
    13: _hs13,
    14: _hs14,
    21: _hs21,
    28: _hs28,
    35: _hs35,
    43: _hs43,
    71: _hs71,
    76: _hs76,
}
NUMBERS = tuple(_PROBLEMS)


def hock_schittkowski(number: int) -> Constrained:
    """The problem with this number, one of ``NUMBERS``. Problem 13 has no multipliers."""
    if number not in _PROBLEMS:
        raise ValueError(f"number must be one of {NUMBERS}, but it is {number!r}")
    objective, constraints, x_star, multipliers = _PROBLEMS[number]()
    return Constrained(
        name=f"HS{number}",
        objective=replace(objective, name=f"HS{number}"),
        constraints=tuple(constraints),
        x_star=np.array(x_star, dtype=float),
        multipliers=None if multipliers is None else np.array(multipliers, dtype=float),
    )
