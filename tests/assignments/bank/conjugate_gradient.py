"""Synthetic answers to 04-conjugate-gradient."""

from tests.assignments.answers import edited, rewritten

BASIS, LINEAR, NONLINEAR = "conjugate_basis", "linear_cg", "nonlinear_cg"
FR, PR = "beta_fletcher_reeves", "beta_polak_ribiere_plus"

STOP, SQUARE = "np.linalg.norm(g) <= tol", "(g_old @ g_old)"
RATIO, RULE = "(g_new @ g_new) / (g @ g)", "beta(g, g_old)"
PERIOD, UPHILL = "(k + 1) % x.size == 0", "g @ d >= 0"

# With the residual b − Ax, and every update in place.
IN_PLACE = """
    def linear_cg(A, b, x0, tol=1e-8, max_iter=1000):
        x = x0.astype(float)
        r = b - A.dot(x)
        p, rr, path = r.copy(), r.dot(r), [x.copy()]
        while np.sqrt(rr) >= tol and len(path) <= max_iter:
            alpha = rr / p.dot(A.dot(p))
            x += alpha * p
            r -= alpha * A.dot(p)
            rr, old = r.dot(r), rr
            p = r + rr / old * p
            path.append(x.copy())
        return np.array(path)
"""

WRONG = [
    edited(BASIS, "orthogonal, not conjugate", (" @ Q @ ", " @ ")),
    edited(BASIS, "only the last direction", ("in directions)", "in directions[-1:])")),
    edited(BASIS, "projects on the inputs", ("in directions)", "in vectors[: len(directions)])")),
    edited(BASIS, "returns columns", ("np.array(directions)", "np.array(directions).T")),
    edited(BASIS, "keeps an integer dtype", ("(directions)", "(directions, dtype=vectors.dtype)")),
    edited(BASIS, "a padded denominator", ("(d @ Q @ d)", "(d @ Q @ d + 1e-14)")),
    edited(BASIS, "returns eigenvectors", ("np.array(directions)", "np.linalg.eigh(Q)[1].T")),
    edited(LINEAR, "the direction aliases the residual", ("r.copy()", "r"), source=IN_PLACE),
    edited(LINEAR, "changes x0", ("x0.astype(float)", "np.asarray(x0, float)"), source=IN_PLACE),
    edited(LINEAR, "keeps an integer dtype", ("x0.astype(float)", "x0.copy()"), source=IN_PLACE),
    edited(LINEAR, "compares ‖r‖² with tol", (STOP, "g @ g <= tol")),
    edited(LINEAR, "a relative tolerance", (STOP, f"{STOP} * np.linalg.norm(b)")),
    edited(LINEAR, "divides by zero at the solution", (STOP, f"len(iterates) > 1 and {STOP}")),
    edited(LINEAR, "an absolute guard", (STOP, f"{STOP} or d @ A @ d < 1e-20")),
    edited(LINEAR, "assumes x0 = 0", ("A @ x - b", "-b")),
    edited(LINEAR, "unsquared norms", (RATIO, f"np.sqrt({RATIO})")),
    edited(LINEAR, "steepest descent", (RATIO, "0")),
    edited(LINEAR, "at most n steps", ("range(max_iter)", "range(min(max_iter, len(b)))")),
    edited(
        LINEAR, "jumps to the solution", ("return iterates", "return [x0, np.linalg.solve(A, b)]")
    ),
    rewritten(
        LINEAR,
        "calls the library",
        """
        def linear_cg(A, b, x0, tol, max_iter):
            from coursekit.methods.linear_cg import linear_cg as solve
            return solve(A, b, x0, tol=tol, max_iter=max_iter).iterates
    """,
    ),
    edited(FR, "unsquared norms", ("return ", "return np.sqrt("), (SQUARE, f"{SQUARE})")),
    edited(FR, "a padded denominator", (SQUARE, "(g_old @ g_old + 1e-16)")),
    edited(FR, "capped at 1", ("return ", "return min(1, "), (SQUARE, f"{SQUARE})")),
    edited(FR, "the visible answer", ("return ", "return 0.2 or ")),
    edited(PR, "no plus", ("0.0", "-np.inf")),
    edited(PR, "an absolute value for the plus", ("max(", "abs("), (", 0.0", "")),
    edited(PR, "the wrong sign", ("g_new - g_old", "g_old - g_new")),
    edited(PR, "divides by the new gradient", (SQUARE, "(g_new @ g_new)")),
    edited(NONLINEAR, "the sign of β", (RULE, f"-{RULE}")),
    edited(NONLINEAR, "swaps the gradients", (RULE, "beta(g_old, g)")),
    edited(NONLINEAR, "divides by the old direction's norm", (RULE, "beta(g, d)")),
    edited(NONLINEAR, "ignores beta", (RULE, "beta_fletcher_reeves(g, g_old)")),
    edited(NONLINEAR, "drops the sign of β", (RULE, f"abs({RULE})")),
    edited(NONLINEAR, "caps β", (RULE, f"min({RULE}, 1)")),
    edited(NONLINEAR, "remembers the gradient", (f"{RULE} * d", f"{RULE} * -g_old")),
    edited(NONLINEAR, "no descent check", (UPHILL, "False")),
    edited(NONLINEAR, "a stale descent check", (UPHILL, "g_old @ d >= 0")),
    edited(NONLINEAR, "an absolute descent margin", (UPHILL, "g @ d >= -1e-12")),
    edited(
        NONLINEAR,
        "turns an uphill direction around",
        (f"if {PERIOD} or {UPHILL}", f"d = -d if {UPHILL} else d\n        if {PERIOD}"),
    ),
    edited(NONLINEAR, "no periodic restart", (PERIOD, "False")),
    edited(NONLINEAR, "restarts a step late", (PERIOD, "k > 0 and k % x.size == 0")),
    edited(NONLINEAR, "restarts only once", (PERIOD, "k + 1 == x.size")),
    edited(NONLINEAR, "assumes n = 2", ("x.size", "2")),
    edited(NONLINEAR, "stops on the direction", ("norm(g)", "norm(d)")),
    edited(
        BASIS,
        "skips small products",
        ("in directions)", "in directions if abs(v @ Q @ d) > 1e-40)"),
    ),
    edited(LINEAR, "at most 2n steps", ("range(max_iter)", "range(min(max_iter, 2 * len(b)))")),
    edited(LINEAR, "restarts every 20 steps", (RATIO, f"{RATIO} if len(iterates) % 20 else 0")),
    edited(NONLINEAR, "a period of at least 2", ("% x.size", "% max(x.size, 2)")),
    edited(NONLINEAR, "a period of at most 20", ("% x.size", "% min(x.size, 20)")),
    edited(NONLINEAR, "stops when f rises", (STOP, f"{STOP} or f(x) > f(x0)")),
    edited(BASIS, "rounds to 6 decimals", ("np.array(directions)", "np.round(directions, 6)")),
    edited(BASIS, "reads columns", ("in vectors:", "in vectors.T:")),
    edited(LINEAR, "lists one array", ("append(x.copy())", "append(x)"), source=IN_PLACE),
    edited(LINEAR, "rounds to 6 decimals", ("append(x)", "append(np.round(x, 6))")),
    edited(LINEAR, "returns a pair", ("return iterates", "return iterates, len(iterates)")),
    edited(LINEAR, "the sign of the residual's update", ("g + alpha * Ad", "g - alpha * Ad")),
    edited(LINEAR, "one step short", ("range(max_iter)", "range(max_iter - 1)")),
    edited(FR, "rounds to 6 decimals", ("return ", "return round("), (SQUARE, f"{SQUARE}, 6)")),
    edited(PR, "rounds to 6 decimals", ("max(", "round(max("), ("0.0)", "0.0), 6)")),
    edited(NONLINEAR, "lists one array", ("x = x + ", "x += ")),
    edited(NONLINEAR, "rounds to 6 decimals", ("append(x)", "append(np.round(x, 6))")),
    edited(NONLINEAR, "returns columns", ("return iterates", "return np.array(iterates).T")),
    edited(NONLINEAR, "restarts after the first step", (PERIOD, "k % x.size == 0")),
    edited(NONLINEAR, "demands sufficient descent", (UPHILL, "g @ d >= -0.01 * (g @ g)")),
    edited(NONLINEAR, "searches along −g", ("(f, grad, x, d)", "(f, grad, x, -g)")),
    edited(
        BASIS,
        "skips a coefficient that is close to zero",
        ("in directions)", "in directions if not np.isclose((v @ Q @ d) / (d @ Q @ d), 0))"),
    ),
    edited(LINEAR, "a relative floor", (STOP, f"{STOP} + 1e-14 * np.linalg.norm(b)")),
    edited(NONLINEAR, "clips β at 0", (RULE, f"max({RULE}, 0)")),
    edited(NONLINEAR, "clips β at −1", (RULE, f"max({RULE}, -1)")),
]

CORRECT = [
    edited(LINEAR, "only restarts after n steps", (RATIO, f"(len(iterates) < x.size) * {RATIO}")),
    edited(LINEAR, "restarts every n steps", (RATIO, f"{RATIO} if len(iterates) % len(b) else 0")),
    rewritten(
        BASIS,
        "by a Cholesky factor, normalized",
        """
        def conjugate_basis(Q, vectors):
            return list(-np.linalg.solve(np.linalg.cholesky(vectors @ Q @ vectors.T), vectors))
    """,
    ),
    rewritten(LINEAR, "the other sign, in place", IN_PLACE),
    rewritten(
        LINEAR,
        "recomputed residuals, and the unsimplified formulas",
        """
        def linear_cg(A, b, x0, tol, max_iter):
            path, d = [x0], None
            while len(path) <= max_iter and np.linalg.norm(r := b - A @ path[-1]) > tol:
                d = r if d is None else r - (r @ A @ d) / (d @ A @ d) * d
                path.append(path[-1] + (r @ d) / (d @ A @ d) * d)
            return tuple(path)
    """,
    ),
    rewritten(
        FR,
        "a squared quotient of norms",
        """
        def beta_fletcher_reeves(g_new, g_old):
            return float(np.linalg.norm(g_new) / np.linalg.norm(g_old)) ** 2
    """,
    ),
    rewritten(
        PR,
        "a correction to Fletcher-Reeves",
        """
        def beta_polak_ribiere_plus(g_new, g_old):
            value = beta_fletcher_reeves(g_new, g_old) - np.sum(g_new * g_old) / np.sum(g_old**2)
            return value if value > 0 else 0
    """,
    ),
    rewritten(
        NONLINEAR,
        "counts from the last restart, with a margin on the angle",
        """
        def nonlinear_cg(f, grad, x0, beta, line_search, tol=1e-6, max_iter=500):
            path, age, norm = [x0], len(x0), np.linalg.norm
            while norm(g := grad(path[-1])) > tol and len(path) <= max_iter:
                if age < len(x0):
                    d = -g + beta(g_new=g, g_old=grad(path[-2])) * d
                if age == len(x0) or np.dot(g, d) > -1e-10 * norm(g) * norm(d):
                    d, age = -g, 0
                path.append(path[-1] + line_search(f, grad, path[-1], d) * d)
                age += 1
            return np.vstack(path)
    """,
    ),
]

EQUIVALENT = {}
