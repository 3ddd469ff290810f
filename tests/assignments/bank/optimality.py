"""Synthetic answers to 01-optimality."""

from tests.assignments.answers import edited, rewritten

MODEL, CLASSIFY = "taylor_model", "classify_point"
QUADRATIC, ORDER = "minimize_quadratic", "convergence_order"

ZERO = "1e-10 * np.abs(eigenvalues).max()"
ESTIMATE = "np.log(new / middle) / np.log(middle / old)"

WRONG = [
    edited(MODEL, "drops a short step", ("s = y - x", "s = (y - x) * (abs(y - x).max() > 1e-12)")),
    edited(CLASSIFY, "a padded threshold", (ZERO, f"{ZERO} + np.finfo(float).eps")),
    edited(QUADRATIC, "a padded norm of b", ("np.linalg.norm(b)", "np.linalg.norm(b) + 1e-16")),
    edited(ORDER, "caps the order", (ESTIMATE, f"min({ESTIMATE}, 10)")),
    edited(MODEL, "no factor ½", (" / 2", "")),
    edited(MODEL, "takes the step", ("y - x", "y")),
    edited(MODEL, "the gradient at y", ("g @ s", "grad(y) @ s")),
    edited(MODEL, "only the diagonal", ("s @ B @ s", "np.diag(B) @ s**2")),
    edited(MODEL, "an elementwise product", ("s @ B @ s", "np.sum(s * B * s)")),
    edited(MODEL, "assumes n = 2", ("(len(x), len(x))", "(2, 2)")),
    edited(MODEL, "changes y", ("s = y - x", "y -= x\n        s = y")),
    edited(
        MODEL,
        "keeps its data in globals",
        ("    value, g =", "    global value, g\n    value, g ="),
    ),
    edited(MODEL, "returns f", ("return model", "return f")),
    edited(MODEL, "returns a value", ("return model", "return model(x)")),
    edited(CLASSIFY, "reads the diagonal", ("np.linalg.eigvalsh", "np.diag")),
    edited(CLASSIFY, "exact signs", (ZERO, "0")),
    edited(CLASSIFY, "an absolute threshold", (ZERO, "1e-10")),
    edited(CLASSIFY, "tol for the eigenvalues", ("1e-10 *", "tol *")),
    edited(CLASSIFY, "ignores tol", ("> tol", "> 1e-8")),
    edited(CLASSIFY, "a signed sum", ("np.linalg.norm(g)", "g.sum()")),
    edited(CLASSIFY, "the largest entry", ("np.linalg.norm(g)", "abs(g).max()")),
    edited(CLASSIFY, "semidefinite is enough", ("if positive.all()", "if not negative.any()")),
    edited(
        CLASSIFY, "no singular saddles", ("and negative.any()", "and (positive | negative).all()")
    ),
    edited(
        CLASSIFY,
        "a saddle by its determinant",
        ("positive.any() and negative.any()", "np.linalg.det(hessian) < -1e-9"),
    ),
    edited(QUADRATIC, "exact signs", (ZERO, "0")),
    edited(QUADRATIC, "an absolute threshold", (ZERO, "1e-10")),
    edited(QUADRATIC, "an absolute threshold for b", ("1e-10 * np.linalg.norm(b)", "1e-10")),
    edited(QUADRATIC, "eigenvectors from the rows", ("V[:, 0]", "V[0]")),
    edited(QUADRATIC, "no test of b", ("np.linalg.norm(tilt) >", "0 >")),
    edited(QUADRATIC, "a null vector of any sign", ('"unbounded", tilt', '"unbounded", V[:, 0]')),
    edited(
        QUADRATIC,
        "only the first null vector",
        ("V[:, ~curved] @ c[~curved]", "V[:, 0] * c[0] * ~curved[0]"),
    ),
    edited(QUADRATIC, "escapes along b", ('"unbounded", tilt', '"unbounded", b')),
    edited(QUADRATIC, "the sign of b", ("x = V", "x = -V")),
    edited(QUADRATIC, "always unique", ("curved.all()", "True")),
    edited(QUADRATIC, "keeps an integer dtype", ('"many"), x', '"many"), x.astype(b.dtype)')),
    rewritten(
        QUADRATIC,
        "calls SciPy",
        """
        def minimize_quadratic(Q, b):
            from scipy.optimize import minimize
            return "unique", minimize(lambda x: x @ Q @ x / 2 - b @ x, 0 * b).x
    """,
    ),
    edited(ORDER, "the first three errors", ("kept[-3:]", "kept[:3]")),
    edited(ORDER, "filters, and does not cut", ("break", "continue")),
    edited(ORDER, "a floor of its own", ("<= floor", "<= 1e-12")),
    edited(ORDER, "a relative floor", ("<= floor", "<= floor * errors[0]")),
    edited(ORDER, "forgets the constant", (ESTIMATE, "np.log(new) / np.log(middle)")),
    edited(ORDER, "rounds", (ESTIMATE, f"round({ESTIMATE}, 2)")),
    edited(ORDER, "accepts a stall", ("old > middle > new", "old >= middle >= new")),
    edited(ORDER, "wants all errors to fall", ("old > middle > new", "(np.diff(kept) < 0).all()")),
    edited(
        MODEL,
        "rounds to 6 decimals",
        ("value + g @ s + s @ B @ s / 2", "round(value + g @ s + s @ B @ s / 2, 6)"),
    ),
    edited(MODEL, "the Hessian at y", ("s @ B @ s", "s @ (hess(y) if hess else B) @ s")),
    edited(CLASSIFY, "a capital letter", ('"saddle"', '"Saddle"')),
    edited(CLASSIFY, "no absolute value in the threshold", (ZERO, "1e-10 * eigenvalues.max()")),
    edited(CLASSIFY, "a threshold of at least 1e-10", (ZERO, f"max(1e-10, {ZERO})")),
    edited(QUADRATIC, "rounds to 6 decimals", ('"many"), x', '"many"), x.round(6)')),
    edited(QUADRATIC, "a column for x", ('"many"), x', '"many"), x[:, None]')),
    edited(QUADRATIC, "V for its transpose", ("V.T @ b", "V @ b")),
    edited(QUADRATIC, "an exact test of b", ("1e-10 * np.linalg.norm(b)", "0")),
    edited(QUADRATIC, "the cutoff of pinv", (ZERO, "1e-15 * np.abs(eigenvalues).max()")),
    edited(ORDER, "wants four errors", ("len(kept) < 3", "len(kept) < 4")),
    edited(
        ORDER,
        "keeps the error at the cut",
        ("            break", "            kept.append(error)\n            break"),
    ),
]

CORRECT = [
    edited(ORDER, "strict at the floor", ("error <= floor", "error < floor")),
    rewritten(
        MODEL,
        "lambdas that evaluate late",
        """
        def taylor_model(f, grad, x, hess=None):
            linear = lambda y: f(x) + np.dot(y - x, grad(x))
            if not hess:
                return linear
            return lambda y: linear(y) + 0.5 * np.sum(hess(x) * np.outer(y - x, y - x))
    """,
    ),
    rewritten(
        CLASSIFY,
        "a set of signs, with another threshold",
        """
        def classify_point(g, hessian, tol):
            if g @ g >= tol**2:
                return "not stationary"
            values = np.linalg.eigvals(hessian).real
            signs = {np.sign(v) * (abs(v) > 1e-9 * np.linalg.norm(hessian)) for v in values}
            if {1, -1} <= signs:
                return "saddle"
            return "inconclusive" if 0 in signs else "minimizer" if 1 in signs else "maximizer"
    """,
    ),
    rewritten(
        QUADRATIC,
        "classify_point, an inverse and least squares",
        """
        def minimize_quadratic(Q, b):
            if classify_point(0 * b, Q, 1) == "minimizer":
                return ["unique", np.linalg.inv(Q) @ b]
            values, V = np.linalg.eigh(Q)
            if values.min() < -1e-10 * abs(values).max():
                return ["unbounded", -7 * V[:, values.argmin()]]
            x = np.linalg.lstsq(Q, b, rcond=1e-10)[0]
            if np.linalg.norm(Q @ x - b) <= 1e-10 * np.linalg.norm(b):
                return ["many", x]
            return ["unbounded", b - Q @ x]
    """,
    ),
    rewritten(
        QUADRATIC,
        "one variable at a time, and a minimizer that is not the shortest",
        """
        def minimize_quadratic(Q, b):
            values, V = np.linalg.eigh(Q)
            zero, kind, x = 1e-11 * np.linalg.norm(Q, 2), "unique", np.zeros(len(b))
            for value, v in zip(values, V.T):
                if value > zero:
                    x += (v @ b) / value * v
                elif value < -zero or abs(v @ b) > 1e-9 * np.linalg.norm(b):
                    return "unbounded", v if v @ b > 0 else -v
                else:
                    kind = "many"
            return kind, list(x + (kind == "many") * V[:, 0])
    """,
    ),
    rewritten(
        ORDER,
        "differences of logarithms",
        """
        def convergence_order(errors, floor):
            e = errors[np.cumsum(errors <= floor) == 0][-3:]
            drops = np.diff(np.log10(e))
            if len(e) == 3 and (drops < 0).all():
                return float(drops[1] / drops[0])
    """,
    ),
    edited(
        ORDER,
        "a fitted slope",
        (ESTIMATE, "np.polyfit(np.log([old, middle]), np.log([middle, new]), 1)[0]"),
    ),
]

EQUIVALENT = {
    f"{QUADRATIC}: zero = 1e-10 * eigenvalues.max()": (
        "it differs only if the eigenvalue of largest size is negative, which is found either way"
    ),
}
