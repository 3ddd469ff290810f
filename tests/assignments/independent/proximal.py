"""A synthetic solution of 08-proximal, written by a model from the student notebook and the
book alone.
"""

import numpy as np


def soft_threshold(v, threshold):
    return np.where(v > threshold, v - threshold, np.where(v < -threshold, v + threshold, 0.0))


def project_box(v, lower, upper):
    return np.maximum(lower, np.minimum(v, upper))


def proximal_gradient(grad, prox, x0, step, n_steps):
    xs = [np.array(x0, dtype=float)]
    while len(xs) <= n_steps:
        xs.append(prox(xs[-1] - step * grad(xs[-1]), step))
    return xs


def accelerated_proximal_gradient(grad, prox, x0, step, n_steps):
    xs = [np.array(x0, dtype=float)]
    y = xs[0]
    for k in range(n_steps):
        xs.append(proximal_gradient(grad, prox, y, step, 1)[1])
        y = xs[-1] + k / (k + 3) * (xs[-1] - xs[-2])
    return xs
