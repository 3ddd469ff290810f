"""The three problems that open and close the course: a classifier, a sparse fit and a diet.

Both data sets ship with scikit-learn, so nothing is downloaded.
"""

from dataclasses import dataclass, field

import numpy as np
from scipy.special import expit

from coursekit.arguments import as_size
from coursekit.arrays import Matrix, Vector
from coursekit.problems.composite import Composite, lasso
from coursekit.problems.problem import Problem


@dataclass(frozen=True, kw_only=True, eq=False)
class LogisticRegression(Problem):
    """The mean of ln(1 + exp(−yᵢaᵢᵀx)) over the rows aᵢ of A, plus ½·penalty·‖x‖²."""

    A: Matrix = field(repr=False)
    y: Vector = field(repr=False)
    penalty: float
    features: tuple[str, ...] = field(repr=False)


@dataclass(frozen=True, kw_only=True, eq=False)
class LassoRegression(Composite):
    """F(x) = ‖Ax − b‖²/(2m) + penalty·‖x‖₁, where A has m rows."""

    A: Matrix = field(repr=False)
    b: Vector = field(repr=False)
    penalty: float
    features: tuple[str, ...]


@dataclass(frozen=True, kw_only=True, eq=False)
class Diet:
    """Minimize costᵀx subject to content @ x ≥ need and x ≥ 0, where x counts servings."""

    foods: tuple[str, ...]
    nutrients: tuple[str, ...]
    cost: Vector
    content: Matrix
    need: Vector


def logistic_regression(penalty: float = 0.01) -> LogisticRegression:
    """Tell malignant tumors (y = 1) from benign ones (y = −1), by 30 measurements of 569 samples.

    The data are Breast Cancer Wisconsin (Diagnostic), by Wolberg, Street and Mangasarian. The
    columns are standardized, and a last column of ones carries the intercept. That is penalized
    like the other weights, which makes f strongly convex with ``mu`` = penalty.
    """
    from sklearn.datasets import load_breast_cancer

    penalty = as_size(penalty, "penalty")
    data = load_breast_cancer()
    m = len(data.data)
    A = np.column_stack([_standardized(data.data), np.ones(m)])
    y = np.where(data.target_names[data.target] == "malignant", 1.0, -1.0)
    signed = y[:, None] * A

    def f(x: Vector) -> float:
        return float(np.logaddexp(0, -(signed @ x)).mean() + 0.5 * penalty * (x @ x))

    def hess(x: Vector) -> Matrix:
        margins = signed @ x
        return (A.T * (expit(margins) * expit(-margins))) @ A / m + penalty * np.eye(x.size)

    # The second derivative of ln(1 + e⁻ᵗ) is at most 1/4, and the third at most 1/√108 in size.
    spread = float(np.linalg.norm(A, 2) ** 2 / m)
    return LogisticRegression(
        name="logistic regression",
        f=f,
        grad=lambda x: penalty * x - signed.T @ expit(-(signed @ x)) / m,
        hess=hess,
        x0=np.zeros(A.shape[1]),
        L=spread / 4 + penalty,
        mu=penalty,
        M=spread * float(np.linalg.norm(A, axis=1).max()) / 108**0.5,
        A=A,
        y=y,
        penalty=penalty,
        features=(*map(str, data.feature_names), "intercept"),
    )


def lasso_regression(penalty: float = 5.0) -> LassoRegression:
    """Predict a year's progression of diabetes from 10 measurements of 442 patients.

    The data are from Efron, Hastie, Johnstone and Tibshirani, "Least Angle Regression" (2004).
    The columns are standardized and b is centered, so no intercept is needed. The penalty means
    the same as scikit-learn's ``alpha``.
    """
    from sklearn.datasets import load_diabetes

    penalty = as_size(penalty, "penalty")
    data = load_diabetes()
    A, b = _standardized(data.data), data.target - data.target.mean()
    scaled = lasso(A / len(A) ** 0.5, b / len(A) ** 0.5, penalty)
    return LassoRegression(
        name="lasso regression",
        smooth=scaled.smooth,
        h=scaled.h,
        A=A,
        b=b,
        penalty=penalty,
        features=tuple(data.feature_names),
    )


def diet() -> Diet:
    """The cheapest day's food. All numbers are invented for teaching: they are not food data.

    To solve it, call ``linprog(cost, A_ub=-content, b_ub=-need)``.
    """
    return Diet(
        foods=("oats", "milk", "beans", "eggs", "spinach", "bread"),
        nutrients=("energy (kcal)", "protein (g)", "calcium (mg)", "iron (mg)"),
        cost=np.array([0.30, 0.35, 0.50, 0.60, 0.70, 0.25]),
        content=np.array(
            [
                [200.0, 120.0, 220.0, 150.0, 20.0, 180.0],
                [6.0, 8.0, 15.0, 12.0, 3.0, 5.0],
                [25.0, 300.0, 60.0, 50.0, 120.0, 40.0],
                [2.0, 0.0, 4.0, 1.5, 3.0, 1.0],
            ]
        ),
        need=np.array([2000.0, 70.0, 1000.0, 18.0]),
    )


def _standardized(columns: Matrix) -> Matrix:
    return (columns - columns.mean(axis=0)) / columns.std(axis=0)
