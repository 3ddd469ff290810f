"""The quasi-Newton updates, which the solvers share with the plain loop of chapter 11."""

from coursekit.textbook.ch11_quasi_newton import (
    bfgs_update,
    bfgs_update_b,
    broyden_update,
    dfp_update,
    dfp_update_b,
    sr1_update,
    sr1_update_h,
)

__all__ = [
    "bfgs_update",
    "bfgs_update_b",
    "broyden_update",
    "dfp_update",
    "dfp_update_b",
    "sr1_update",
    "sr1_update_h",
]
