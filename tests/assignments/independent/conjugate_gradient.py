"""A synthetic solution of 04-conjugate-gradient, written by a model from the student notebook and
the book alone."""

import numpy as np


def conjugate_basis(Q, vectors):
    found = []
    for v in vectors:
        d = np.array(v, dtype=float)
        for unit in found:
            d -= (d @ Q @ unit) * unit
        found.append(d / np.sqrt(d @ Q @ d))
    return found


def linear_cg(A, b, x0, tol, max_iter):
    path = [np.array(x0, dtype=float)]
    r = d = b - A @ path[0]
    while len(path) <= max_iter and np.linalg.norm(r) > tol:
        path.append(path[-1] + (r @ r) / (d @ A @ d) * d)
        r_old, r = r, b - A @ path[-1]
        d = r + (r @ r) / (r_old @ r_old) * d
    return path


def beta_fletcher_reeves(g_new, g_old):
    return (np.linalg.norm(g_new) / np.linalg.norm(g_old)) ** 2


def beta_polak_ribiere_plus(g_new, g_old):
    return max(0.0, beta_fletcher_reeves(g_new, g_old) - (g_new @ g_old) / (g_old @ g_old))


def nonlinear_cg(f, grad, x0, beta, line_search, tol, max_iter):
    path = [np.array(x0, dtype=float)]
    g = grad(path[0])
    d = -g
    for k in range(1, max_iter + 1):
        if np.linalg.norm(g) <= tol:
            break
        path.append(path[-1] + line_search(f, grad, path[-1], d) * d)
        g_old, g = g, grad(path[-1])
        d = beta(g, g_old) * d - g
        if k % len(x0) == 0 or g @ d >= 0:
            d = -g
    return path
