"""Programs on which some pivot rule cycles: (c, A, b, optimal cost) for Ax ≤ b and x ≥ 0."""

from math import inf

from coursekit.problems.linear_examples import beale

KUHN = [[-2, -9, 1, 9], [1 / 3, 1, -1 / 3, -2], [2, 3, -1, -12]]
CHVATAL = [[0.5, -5.5, -2.5, 9], [0.5, -1.5, -0.5, 1]]

CYCLING = {
    "beale_1955": (
        [-0.75, 150, -0.02, 6],
        [[0.25, -60, -0.04, 9], [0.5, -90, -0.02, 3], [0, 0, 1, 0]],
        [0, 0, 1],
        -0.05,
    ),
    "beale_textbook": (*beale()[:3], -1.25),
    "kuhn_bounded": ([-2, -3, 1, 12], KUHN, [0, 0, 2], -2),
    "kuhn_unbounded": ([-2, -3, 1, 12], KUHN[:2], [0, 0], -inf),
    "chvatal": ([-10, 57, 9, 24], [*CHVATAL, [1, 0, 0, 0]], [0, 0, 1], -1),
    "marshall_suurballe_3x7": ([-1, 7, 1, 2], [[1, 1, 1, 1], *CHVATAL], [1, 0, 0], 0),
    "marshall_suurballe_4x7": (
        [-0.4, -0.4, 1.8],
        [[0.6, -6.4, 4.8], [0.2, -1.8, 0.6], [0.4, -1.6, 0.2], [0, 1, 0]],
        [0, 0, 0, 1],
        -2,
    ),
    "hall_mckinnon": (
        [-2.3, -2.15, 13.55, 0.4],
        [[0.4, 0.2, -1.4, -0.2], [-7.8, -1.4, 7.8, 0.4]],
        [0, 0],
        -inf,
    ),
}
