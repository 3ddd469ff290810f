"""A synthetic solution of 05-newton, written by a model from the student notebook and the book
alone."""

import numpy as np


def newton(grad, hess, x0, tol, max_iter):
    xs = [np.array(x0, dtype=float)]
    while len(xs) <= max_iter and np.linalg.norm(grad(xs[-1])) > tol:
        xs.append(xs[-1] - np.linalg.solve(hess(xs[-1]), grad(xs[-1])))
    return xs


def newton_decrement(g, B):
    return np.linalg.norm(np.linalg.solve(np.linalg.cholesky(B), g))


def clip_eigenvalues(B, delta):
    values, V = np.linalg.eigh(B)
    return V @ np.diag(np.clip(values, delta, None)) @ V.T


def shifted_cholesky(B, shift0):
    tau = 0
    while True:
        try:
            return np.linalg.cholesky(B + tau * np.identity(len(B))), tau
        except np.linalg.LinAlgError:
            tau = 4 * tau if tau else shift0


def modified_newton(f, grad, hess, x0, modify, line_search, tol, max_iter):
    x = np.array(x0, dtype=float)
    xs = [x]
    for _ in range(max_iter):
        g = grad(x)
        if np.linalg.norm(g) <= tol:
            break
        d = np.linalg.solve(modify(hess(x)), -g)
        x = x + line_search(f, grad, x, d) * d
        xs.append(x)
    return xs
