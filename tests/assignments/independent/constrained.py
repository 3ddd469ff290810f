"""A synthetic solution of 09-constrained, written by a model from the student notebook and the
book alone.
"""

import numpy as np
from scipy.linalg import null_space


def active_set(problem, x, tol):
    return [i for i, c in enumerate(problem.values(x)) if problem.equality[i] or c <= tol]


def kkt_residuals(problem, x, multipliers):
    force = problem.objective.grad(x) - problem.jacobian(x).T @ multipliers
    primal = dual = slack = 0.0
    for c, lam, is_equality in zip(problem.values(x), multipliers, problem.equality):
        if is_equality:
            primal = max(primal, abs(c))
        else:
            primal = max(primal, -c)
            dual = max(dual, -lam)
            slack = max(slack, abs(lam * c))
    return np.abs(force).max(), primal, dual, slack


def second_order_check(problem, x, multipliers, tol):
    W = problem.objective.hess(x)
    for lam, constraint in zip(multipliers, problem.constraints):
        W = W - lam * constraint.hess(x)
    held = [i for i in active_set(problem, x, tol) if problem.equality[i] or multipliers[i] > tol]
    Z = null_space(problem.jacobian(x)[held]) if held else np.eye(len(x))
    if Z.shape[1] == 0:
        return "strict minimizer"
    least = np.linalg.eigvalsh(Z.T @ W @ Z)[0]
    if abs(least) <= tol:
        return "inconclusive"
    return "strict minimizer" if least > 0 else "not a minimizer"


def equality_newton(f, grad, hess, A, b, x0, c1, rho, tol, max_iter):
    m, n = A.shape

    def residual(x, lam):
        return np.concatenate([grad(x) - A.T @ lam, b - A @ x])

    x, lam = np.array(x0, dtype=float), np.zeros(m)
    path = [(x, lam)]
    for _ in range(max_iter):
        r = residual(x, lam)
        size = np.linalg.norm(r)
        if size <= tol:
            break
        move = np.linalg.solve(np.block([[hess(x), -A.T], [-A, np.zeros((m, m))]]), -r)
        alpha = 1.0
        while True:
            new_x, new_lam = x + alpha * move[:n], lam + alpha * move[n:]
            inside = np.isfinite(f(new_x))
            if inside and np.linalg.norm(residual(new_x, new_lam)) <= (1 - c1 * alpha) * size:
                break
            alpha *= rho
        x, lam = new_x, new_lam
        path.append((x, lam))
    return path
