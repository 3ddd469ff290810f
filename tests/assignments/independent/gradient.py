"""A synthetic solution of 03-gradient, written by a model from the student notebook and the book
alone."""

import math

import numpy as np


def gradient_descent(f, grad, x0, line_search, tol, max_iter):
    path = [np.array(x0, dtype=float)]
    while len(path) <= max_iter and np.linalg.norm(grad(path[-1])) > tol:
        d = -grad(path[-1])
        path.append(path[-1] + line_search(f, grad, path[-1], d) * d)
    return path


def iterations_needed(rate, gap, epsilon):
    if gap <= epsilon:
        return 0
    if rate == 0:
        return 1
    return math.ceil((math.log10(epsilon) - math.log10(gap)) / math.log10(rate))


def scaled_gradient(f, grad, x0, D, line_search, tol, max_iter):
    path = [np.array(x0, dtype=float)]
    while len(path) <= max_iter and np.linalg.norm(grad(path[-1])) > tol:
        d = -D @ grad(path[-1])
        path.append(path[-1] + line_search(f, grad, path[-1], d) * d)
    return path


def barzilai_borwein(f, grad, x0, line_search, tol, max_iter):
    visited = []

    def long_step(f, grad, x, d):
        visited.append(x)
        if len(visited) > 1:
            s, y = x - visited[-2], grad(x) - grad(visited[-2])
            if s @ y > 0:
                return (s @ s) / (s @ y)
        return line_search(f, grad, x, d)

    return gradient_descent(f, grad, x0, long_step, tol, max_iter)
