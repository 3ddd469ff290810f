"""A synthetic solution of 02-line-search, written by a model from the student notebook and the book
alone."""

import numpy as np


def slope_at(grad, x, d, alpha):
    return np.dot(grad(x + alpha * d), d)


def satisfies_armijo(f, grad, x, d, alpha, c1):
    return f(x + alpha * d) - f(x) <= c1 * alpha * slope_at(grad, x, d, 0)


def satisfies_wolfe(f, grad, x, d, alpha, c1, c2):
    if not satisfies_armijo(f, grad, x, d, alpha, c1):
        return False
    return slope_at(grad, x, d, alpha) / slope_at(grad, x, d, 0) <= c2


def satisfies_strong_wolfe(f, grad, x, d, alpha, c1, c2):
    if not satisfies_wolfe(f, grad, x, d, alpha, c1, c2):
        return False
    return slope_at(grad, x, d, alpha) <= -c2 * slope_at(grad, x, d, 0)


def exact_step(Q, b, x, d):
    return (b - Q @ x) @ d / (d @ Q @ d)


def backtracking(f, grad, x, d, alpha0, c1, rho):
    k = 0
    while not satisfies_armijo(f, grad, x, d, alpha0 * rho**k, c1):
        k += 1
    return alpha0 * rho**k


def strong_wolfe_search(f, grad, x, d, alpha0, c1, c2):
    low, high, alpha = 0.0, np.inf, alpha0
    for _ in range(200):
        if satisfies_strong_wolfe(f, grad, x, d, alpha, c1, c2):
            return alpha
        if not satisfies_armijo(f, grad, x, d, alpha, c1) or f(x + alpha * d) > f(x + low * d):
            high = alpha
        elif (slope_at(grad, x, d, alpha) > 0) == (high > low):
            low, high = alpha, low
        else:
            low = alpha
        alpha = 3 * low if high == np.inf else (low + high) / 2
    raise RuntimeError("no strong Wolfe step was found")
