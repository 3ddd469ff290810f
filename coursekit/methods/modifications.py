"""Ways to make a Hessian positive definite. Each leaves a safely definite one as it is."""

import numpy as np

from coursekit.arguments import check_between
from coursekit.arrays import Matrix, as_symmetric
from coursekit.textbook import ch10_modified_newton as textbook
from coursekit.textbook.ch10_modified_newton import cholesky_or_none as cholesky_or_none
from coursekit.textbook.ch10_modified_newton import clip_eigenvalues as clip_eigenvalues
from coursekit.textbook.ch10_modified_newton import definite_step as definite_step
from coursekit.textbook.ch10_modified_newton import flip_eigenvalues as flip_eigenvalues


def shifted_cholesky(B: Matrix, shift0: float = 1e-3, growth: float = 2.0) -> tuple[Matrix, float]:
    """L and τ with LLᵀ = B + τI, for the first τ of 0, shift0, growth·shift0, … that allows it."""
    check_between("shift0", shift0)
    check_between("growth", growth, 1)
    R, tau = textbook.shifted_cholesky(as_symmetric(B, "B"), shift0, growth)
    return R.T, tau


def add_shift(B: Matrix, shift0: float = 1e-3, growth: float = 2.0) -> Matrix:
    """B + τI, with τ from ``shifted_cholesky``."""
    _, tau = shifted_cholesky(B, shift0, growth)
    return B + tau * np.eye(len(B)) if tau else B
