"""A synthetic solution of 10-simplex, written by a model from the student notebook and the
book alone.
"""

import numpy as np

TOL = 1e-9


def to_standard_form(c, A_ub, b_ub, A_eq, b_eq, free):
    rows = np.vstack([A_ub, A_eq])
    A = np.hstack([rows, -rows[:, free], np.eye(len(rows), len(b_ub))])
    return A, np.concatenate([b_ub, b_eq]), np.concatenate([c, -c[free], np.zeros(len(b_ub))])


def basic_solution(A, b, basis):
    x = np.zeros(A.shape[1])
    x[basis] = np.linalg.solve(A[:, basis], b)
    return x


def reduced_costs(A, c, basis):
    return c - A.T @ np.linalg.solve(A[:, basis].T, c[basis])


def simplex_step(A, b, c, basis):
    downhill = np.flatnonzero(reduced_costs(A, c, basis) < -TOL)
    if len(downhill) == 0:
        return "optimal", basis
    j = downhill[0]
    x, d = basic_solution(A, b, basis), basic_solution(A, -A[:, j], basis)
    ratios = {i: max(x[i], 0) / -d[i] for i in basis if d[i] < -TOL}
    if not ratios:
        return "unbounded", basis
    least = min(ratios.values())
    leaving = min(i for i in ratios if ratios[i] <= least + TOL)
    return "pivoted", sorted(set(basis) - {leaving} | {j})


def simplex(A, b, c, basis):
    bases = [list(basis)]
    while True:
        status, basis = simplex_step(A, b, c, basis)
        if status != "pivoted":
            return status, bases
        bases.append(basis)
