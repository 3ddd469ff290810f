"""A tiny random change in a linear program, to settle the ties that rounding cannot."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from coursekit.arrays import Vector
from coursekit.methods.scaled_program import LEEWAY, ScaledProgram


def perturbed(
    program: ScaledProgram, x: Vector, y: Vector, basis: NDArray[np.int_], share: float
) -> ScaledProgram:
    """The program with wider bounds on the basic variables, and slightly different costs.

    Each change is about ``share`` of the terms that it joins in Ax = b or in c − Aᵀy, whatever
    their units. Feasible points stay feasible, and the cost along an endless edge cannot fall.
    """
    shares = share * np.random.default_rng(0).uniform(0.5, 1, (2, x.size))
    size = abs(program.A).tocoo()

    row_terms = size @ abs(x) + abs(program.b) + program.b_leeway / LEEWAY
    reach, room = np.full(x.size, np.inf), np.zeros(x.size)
    np.minimum.at(reach, size.col, row_terms[size.row] / size.data)
    room[basis] = (shares[0] * reach)[basis]

    column_terms = size.T @ abs(y) + abs(program.c) + program.c_leeway / LEEWAY
    signs = np.select([program.lower > -np.inf, program.upper < np.inf], [1, -1])
    c = program.c + shares[1] * signs * column_terms
    return replace(program, c=c, lower=program.lower - room, upper=program.upper + room)
