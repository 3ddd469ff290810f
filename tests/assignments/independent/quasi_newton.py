"""A synthetic solution of 06-quasi-newton, written by a model from the student notebook and the
book alone."""

import numpy as np


def bfgs_update(H, s, y):
    rho = 1 / (s @ y)
    Hy = H @ y
    cross = np.outer(s, Hy)
    return H - rho * (cross + cross.T) + rho * (1 + rho * (y @ Hy)) * np.outer(s, s)


def dfp_update(H, s, y):
    Hy = H @ y
    return H - np.outer(Hy, Hy) / (y @ Hy) + np.outer(s, s) / (s @ y)


def sr1_update(B, s, y):
    r = y - B @ s
    if abs(r @ s) <= 1e-8 * np.linalg.norm(r) * np.linalg.norm(s):
        return B
    return B + np.outer(r, r) / (r @ s)


def quasi_newton(f, grad, x0, update, line_search, tol, max_iter):
    xs = [np.array(x0, dtype=float)]
    H = np.identity(len(x0))
    g = grad(xs[0])
    while len(xs) <= max_iter and np.linalg.norm(g) > tol:
        d = -H @ g
        s = line_search(f, grad, xs[-1], d) * d
        xs.append(xs[-1] + s)
        g_old, g = g, grad(xs[-1])
        if s @ (g - g_old) > 0:
            H = update(H, s, g - g_old)
    return xs


def lbfgs_direction(g, s_list, y_list, gamma):
    q = -np.array(g, dtype=float)
    stack = []
    for s, y in zip(s_list[::-1], y_list[::-1]):
        stack.append((s @ q) / (s @ y))
        q -= stack[-1] * y
    d = gamma * q
    for s, y in zip(s_list, y_list):
        d += (stack.pop() - (y @ d) / (s @ y)) * s
    return d
