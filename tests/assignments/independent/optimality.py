"""A synthetic solution of 01-optimality, written by a model from the student notebook and the book
alone."""

import math

import numpy as np


def taylor_model(f, grad, x, hess=None):
    center = np.array(x, dtype=float)
    value, slope = f(center), grad(center)
    curvature = np.zeros((len(center), len(center))) if hess is None else hess(center)

    def model(y):
        s = y - center
        return value + s @ (slope + curvature @ s / 2)

    return model


def signs_of(eigenvalues):
    cutoff = 1e-10 * max(abs(eigenvalues))
    return [0 if abs(value) <= cutoff else int(np.sign(value)) for value in eigenvalues]


def classify_point(g, hessian, tol):
    if math.hypot(*g) > tol:
        return "not stationary"
    signs = set(signs_of(np.linalg.eigvalsh(hessian)))
    if signs == {1}:
        return "minimizer"
    if signs == {-1}:
        return "maximizer"
    return "saddle" if {1, -1} <= signs else "inconclusive"


def minimize_quadratic(Q, b):
    eigenvalues, V = np.linalg.eigh(Q)
    signs = signs_of(eigenvalues)
    x, leftover = np.zeros(len(b)), np.zeros(len(b))
    for value, sign, v in zip(eigenvalues, signs, V.T):
        if sign < 0:
            return "unbounded", v
        if sign == 0:
            leftover += (v @ b) * v
        else:
            x += (v @ b) / value * v
    if np.linalg.norm(leftover) > 1e-10 * np.linalg.norm(b):
        return "unbounded", leftover
    return ("many" if 0 in signs else "unique"), x


def convergence_order(errors, floor):
    kept = []
    for error in errors:
        if error <= floor:
            break
        kept.append(error)
    if len(kept) < 3:
        return None
    old, middle, new = kept[-3:]
    if not old > middle > new:
        return None
    return math.log(new / middle) / math.log(middle / old)
