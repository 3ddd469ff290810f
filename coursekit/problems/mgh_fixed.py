"""Problems 1 to 19 of Moré, Garbow and Hillstrom, each as x ↦ (residuals, their Jacobian).

All of them accept a complex x and are analytic in it, which is how their Hessians are computed.
"""

from typing import Any, TypeAlias

import numpy as np
from numpy import exp

from coursekit.arrays import Matrix, Vector
from coursekit.problems import mgh_data as data

Residuals: TypeAlias = tuple[Vector, Matrix]


def rosenbrock(x: Vector) -> Residuals:
    return np.array([10 * (x[1] - x[0] ** 2), 1 - x[0]]), np.array([[-20 * x[0], 10], [-1, 0]])


def freudenstein_roth(x: Vector) -> Residuals:
    a, b = x
    r = [-13 + a + ((5 - b) * b - 2) * b, -29 + a + ((b + 1) * b - 14) * b]
    return np.array(r), np.array([[1, (10 - 3 * b) * b - 2], [1, (3 * b + 2) * b - 14]])


def powell_badly_scaled(x: Vector) -> Residuals:
    e = exp(-x)
    return np.array([1e4 * x[0] * x[1] - 1, e.sum() - 1.0001]), np.array([1e4 * x[::-1], -e])


def brown_badly_scaled(x: Vector) -> Residuals:
    a, b = x
    return np.array([a - 1e6, b - 2e-6, a * b - 2]), np.array([[1, 0], [0, 1], [b, a]])


def beale(x: Vector) -> Residuals:
    i = np.arange(1, 4)
    r = np.array([1.5, 2.25, 2.625]) - x[0] * (1 - x[1] ** i)
    return r, _columns(x[1] ** i - 1, x[0] * i * x[1] ** (i - 1))


def jennrich_sampson(x: Vector) -> Residuals:
    i = np.arange(1, 11)
    e = exp(np.outer(i, x))
    return 2 + 2 * i - e.sum(axis=1), -i[:, None] * e


def helical_valley(x: Vector) -> Residuals:
    a, b, c = x
    if abs(a) >= abs(b):
        angle = np.arctan(b / a) + np.pi * (a.real < 0)
    else:  # the same angle, in a form that stays accurate near a = 0
        angle = np.pi / 2 - np.arctan(a / b)
        if b.real < 0:
            angle += np.pi if a.real < 0 else -np.pi
    radius = np.sqrt(a * a + b * b)
    twist = 50 / (np.pi * radius**2)
    J = [[twist * b, -twist * a, 10], [10 * a / radius, 10 * b / radius, 0], [0, 0, 1]]
    return np.array([10 * c - 50 * angle / np.pi, 10 * (radius - 1), c]), np.array(J)


def bard(x: Vector) -> Residuals:
    u = np.arange(1, 16)
    v, w = 16 - u, np.minimum(u, 16 - u)
    below = v * x[1] + w * x[2]
    return data.BARD_Y - x[0] - u / below, _columns(-1, u * v / below**2, u * w / below**2)


def gaussian(x: Vector) -> Residuals:
    z = (8 - np.arange(1, 16)) / 2 - x[2]
    e = exp(-x[1] * z**2 / 2)
    return x[0] * e - data.GAUSSIAN_Y, _columns(e, -x[0] * e * z**2 / 2, x[0] * x[1] * e * z)


def meyer(x: Vector) -> Residuals:
    z = 45 + 5 * np.arange(1, 17) + x[2]
    e = exp(x[1] / z)
    return x[0] * e - data.MEYER_Y, _columns(e, x[0] * e / z, -x[0] * x[1] * e / z**2)


def gulf(x: Vector) -> Residuals:
    t = np.arange(1, 100) / 100
    z = 25 + (-50 * np.log(t)) ** (2 / 3) - x[1]
    log_distance = np.log(z * np.sign(z.real))
    power = exp(x[2] * log_distance) / x[0]
    e = exp(-power)
    return e - t, _columns(e * power / x[0], e * power * x[2] / z, -e * power * log_distance)


def box_3d(x: Vector) -> Residuals:
    t = np.arange(1, 11) / 10
    a, b, c = exp(-t * x[0]), exp(-t * x[1]), exp(-t) - exp(-10 * t)
    return a - b - x[2] * c, _columns(-t * a, t * b, -c)


def powell_singular(x: Vector) -> Residuals:
    u, v, p, q = x[1] - 2 * x[2], x[0] - x[3], 5**0.5, 10**0.5
    J = [[1, 10, 0, 0], [0, 0, p, -p], [0, 2 * u, -4 * u, 0], [2 * q * v, 0, 0, -2 * q * v]]
    return np.array([x[0] + 10 * x[1], p * (x[2] - x[3]), u * u, q * v * v]), np.array(J)


def wood(x: Vector) -> Residuals:
    a, b, c, d = x
    p, q = 90**0.5, 10**0.5
    r = [10 * (b - a * a), 1 - a, p * (d - c * c), 1 - c, q * (b + d - 2), (b - d) / q]
    J = [
        [-20 * a, 10, 0, 0],
        [-1, 0, 0, 0],
        [0, 0, -2 * p * c, p],
        [0, 0, -1, 0],
        [0, q, 0, q],
        [0, 1 / q, 0, -1 / q],
    ]
    return np.array(r), np.array(J)


def kowalik_osborne(x: Vector) -> Residuals:
    u = data.KOWALIK_OSBORNE_U
    below = u * (u + x[2]) + x[3]
    ratio = u * (u + x[1]) / below
    J = _columns(-ratio, -x[0] * u / below, x[0] * ratio * u / below, x[0] * ratio / below)
    return data.KOWALIK_OSBORNE_Y - x[0] * ratio, J


def brown_dennis(x: Vector) -> Residuals:
    t = np.arange(1, 21) / 5
    a, b = x[0] + t * x[1] - exp(t), x[2] + x[3] * np.sin(t) - np.cos(t)
    return a * a + b * b, 2 * _columns(a, a * t, b, b * np.sin(t))


def osborne1(x: Vector) -> Residuals:
    t = 10 * np.arange(33)
    a, b = exp(-t * x[3]), exp(-t * x[4])
    r = data.OSBORNE1_Y - (x[0] + x[1] * a + x[2] * b)
    return r, _columns(-1, -a, -b, t * x[1] * a, t * x[2] * b)


def biggs_exp6(x: Vector) -> Residuals:
    t = np.arange(1, 14) / 10
    a, b, c = exp(-t * x[0]), exp(-t * x[1]), exp(-t * x[4])
    r = x[2] * a - x[3] * b + x[5] * c - (exp(-t) - 5 * exp(-10 * t) + 3 * exp(-4 * t))
    return r, _columns(-t * x[2] * a, t * x[3] * b, a, -b, -t * x[5] * c, c)


def osborne2(x: Vector) -> Residuals:
    t = np.arange(65) / 10
    heights, widths, z = x[1:4], x[5:8], t[:, None] - x[8:]
    decay, bumps = exp(-t * x[4]), exp(-z * z * widths)
    peaks = heights * bumps
    J = np.column_stack([-decay, -bumps, t * x[0] * decay, peaks * z * z, -2 * peaks * widths * z])
    return data.OSBORNE2_Y - x[0] * decay - peaks.sum(axis=1), J


def _columns(*columns: Any) -> Matrix:
    """A matrix from its columns, where all but the last may be constants."""
    matrix = np.empty((len(columns[-1]), len(columns)), dtype=np.result_type(*columns))
    for j, column in enumerate(columns):
        matrix[:, j] = column
    return matrix
