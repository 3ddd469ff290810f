"""Rewriting any linear program with equations and nonnegative variables alone."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from coursekit.problems.linear import DenseOrSparse, StandardForm, linear_program


def to_standard_form(
    c: ArrayLike,
    A_ub: DenseOrSparse = None,
    b_ub: ArrayLike | None = None,
    A_eq: DenseOrSparse = None,
    b_eq: ArrayLike | None = None,
    bounds: Any = (0, None),
) -> StandardForm:
    """An equivalent program in standard form, from the arguments of ``linprog``.

    Columns: one for each variable, the negative parts of the free ones, then the slacks.
    Rows: the inequalities, one for each variable with two finite bounds, then the equations.
    """
    program = linear_program(c, A_ub, b_ub, A_eq, b_eq, bounds)
    lower, upper = program.bounds.T
    if (lower == np.inf).any() or (upper == -np.inf).any():
        raise ValueError("bounds must not hold a lower bound of +∞ or an upper bound of −∞")
    has_lower, has_upper = np.isfinite(lower), np.isfinite(upper)
    identity = np.eye(program.c.size)

    # x = lower + z if there is a lower bound, else upper − z, else z⁺ − z⁻.
    shift = np.where(has_lower, lower, np.where(has_upper, upper, 0.0))
    signs = np.where(has_upper & ~has_lower, -1.0, 1.0)
    substitution = np.hstack([np.diag(signs), -identity[:, ~has_lower & ~has_upper]])

    # An upper bound that the substitution did not absorb is one more inequality.
    boxed, k = has_lower & has_upper, program.b_ub.size
    rows, right = program.rows()
    A = np.vstack([rows[:k].toarray(), identity[boxed], rows[k:].toarray()])
    b = np.concatenate([right[:k], upper[boxed], right[k:]])

    slacks = np.eye(len(b), k + boxed.sum())
    transform = np.pad(substitution, [(0, 0), (0, slacks.shape[1])])
    return StandardForm(
        A=np.hstack([A @ substitution, slacks]),
        b=b - A @ shift,
        c=program.c @ transform,
        offset=float(program.c @ shift),
        shift=shift,
        transform=transform,
    )
