"""Synthetic answers to 06-quasi-newton."""

from tests.assignments.answers import edited, rewritten

BFGS, DFP, SR1 = "bfgs_update", "dfp_update", "sr1_update"
SOLVER, TWO_LOOP = "quasi_newton", "lbfgs_direction"

SKIP = "abs(r @ s) <= 1e-8 * np.linalg.norm(r) * np.linalg.norm(s)"
GOES_ON = "np.linalg.norm(g) > tol"
APPEND = "iterates.append(x)"


def formula(function, description, expression):
    source = f"def {function}(H, s, y):\n    Hy, sy = H @ y, s @ y\n    return {expression}"
    return rewritten(function, description, source)


WRONG = [
    edited(
        SOLVER,
        "keeps the old gradient after a bad pair",
        ("y, g = g_new - g, g_new", "y = g_new - g"),
        ("H = update(H, s, y)", "H, g = update(H, s, y), g_new"),
    ),
    edited(
        SOLVER,
        "skips the update when Hy is close to s",
        ("s @ y > 0", "s @ y > 0 and np.linalg.norm(H @ y - s) > 1e-10 * np.linalg.norm(s)"),
    ),
    edited(
        TWO_LOOP, "keeps 50 pairs", ("list(zip(s_list, y_list))", "list(zip(s_list, y_list))[-50:]")
    ),
    edited(SR1, "pads the denominator", ("/ (r @ s)", "/ (r @ s + 1e-16)")),
    edited(SOLVER, "a cap of its own on the steps", ("<= max_iter", "<= min(max_iter, 100)")),
    edited(SOLVER, "stops when f goes up", (GOES_ON, f"{GOES_ON} and f(x) <= f(x0)")),
    edited(BFGS, "inner for outer product", ("np.outer(s, s)", "(s @ s)")),
    edited(BFGS, "elementwise product", ("V.T @ H @ V", "V.T * H * V")),
    edited(BFGS, "transposed factors", ("V.T @ H @ V", "V @ H @ V.T")),
    edited(BFGS, "two variables only", ("len(s)", "2")),
    edited(BFGS, "a padded denominator", ("(s @ y)", "(s @ y + 1e-10)")),
    edited(BFGS, "writes into H", ("return V.T", "H[:] = V.T"), ("(s, s)", "(s, s)\n    return H")),
    formula(BFGS, "DFP", "H - np.outer(Hy, Hy) / (y @ Hy) + np.outer(s, s) / sy"),
    formula(BFGS, "the B form", "H - np.outer(H @ s, H @ s) / (s @ H @ s) + np.outer(y, y) / sy"),
    formula(BFGS, "returns H", "H"),
    formula(DFP, "BFGS", "bfgs_update(H, s, y)"),
    formula(DFP, "the B form", "bfgs_update(H, y, s)"),
    edited(DFP, "H missing from the denominator", ("(y @ Hy)", "(y @ y)")),
    edited(DFP, "inner for outer product", ("np.outer(Hy, Hy)", "(Hy @ Hy)")),
    edited(SR1, "no skip", (SKIP, "False")),
    edited(SR1, "skips only an exact zero", (SKIP, "r @ s == 0")),
    edited(SR1, "skips only r = 0", (SKIP, "np.linalg.norm(r) < 1e-12")),
    edited(SR1, "divides 0 by 0", ("<=", "<")),
    edited(SR1, "no absolute value", ("abs(r @ s)", "r @ s")),
    edited(SR1, "a threshold without ‖s‖", (" * np.linalg.norm(s)", "")),
    edited(SR1, "skips negative curvature", (SKIP, f"s @ y <= 0 or {SKIP}")),
    edited(SR1, "the H form", ("r = y - B @ s", "s, y = y, s\n    r = y - B @ s")),
    edited(SR1, "resets to I", ("return B\n", "return np.eye(len(s))\n")),
    edited(
        TWO_LOOP, "pairs in the wrong order", ("zip(s_list, y_list))", "zip(s_list, y_list))[::-1]")
    ),
    edited(TWO_LOOP, "the history lags", ("zip(s_list, y_list)", "zip(s_list[:-1], y_list)")),
    edited(TWO_LOOP, "ten pairs at most", ("zip(s_list, y_list))", "zip(s_list, y_list))[-10:]")),
    edited(TWO_LOOP, "weights in the wrong order", ("pop()", "pop(0)")),
    edited(TWO_LOOP, "ignores gamma", ("gamma * q", "q")),
    edited(TWO_LOOP, "scales at the end", ("gamma * q", "q"), ("return d", "return gamma * d")),
    edited(TWO_LOOP, "returns Hg", ("-g, []", "g, []")),
    edited(TWO_LOOP, "changes the lists", ("return d", "s_list.reverse()\n    return d")),
    edited(SOLVER, "keeps a pair with negative curvature", ("s @ y > 0", "True")),
    edited(SOLVER, "tests the size of the curvature", ("s @ y > 0", "abs(s @ y) > 1e-12")),
    edited(
        SOLVER,
        "keeps a bad pair until a direction leads uphill",
        ("s @ y > 0", "True"),
        ("d = -H @ g", "H = H if g @ H @ g > 0 else np.eye(len(x))\n        d = -H @ g"),
    ),
    edited(SOLVER, "a floor under tol", ("> tol", "> max(tol, 1e-10)")),
    edited(SOLVER, "a large absolute threshold", ("s @ y > 0", "s @ y > 1e-4")),
    edited(SOLVER, "ignores update", ("H = update(", "H = bfgs_update(")),
    edited(SOLVER, "ignores line_search", ("line_search(f, grad, x, d) * d", "d")),
    edited(SOLVER, "d for s", ("update(H, s, y)", "update(H, d, y)")),
    edited(SOLVER, "forgets H", ("update(H, s, y)", "update(np.eye(len(x)), s, y)")),
    edited(SOLVER, "solves with H", ("-H @ g", "-np.linalg.solve(H, g)")),
    edited(SOLVER, "lists one array many times", ("x = x + s", "x += s")),
    edited(SOLVER, "keeps integers", (", dtype=float", ""), ("x + s", "(x + s).astype(x.dtype)")),
    edited(SOLVER, "one step short", ("<= max_iter", "< max_iter")),
    edited(SOLVER, "the largest entry for the norm", (GOES_ON, "abs(g).max() > tol")),
    edited(SOLVER, "a signed sum", (GOES_ON, "g.sum() > tol")),
    edited(SOLVER, "steps before it tests", (GOES_ON, f"(len(iterates) == 1 or {GOES_ON})")),
    edited(
        SOLVER,
        "stops on a short step",
        (APPEND, f"{APPEND}\n        if np.linalg.norm(s) < tol:\n            break"),
    ),
    edited(SOLVER, "returns the start", ("return iterates", "return [x0]")),
    rewritten(
        SOLVER,
        "calls SciPy",
        """
        def quasi_newton(f, grad, x0, update, line_search, tol, max_iter):
            from scipy.optimize import minimize
            return minimize(f, x0, jac=grad, options={"return_all": True}).allvecs
        """,
    ),
    edited(
        BFGS,
        "skips a wide angle",
        ("    rho =", "    if s @ y < 0.01 * np.sqrt(s @ s * (y @ y)): return H\n    rho ="),
    ),
    edited(
        BFGS,
        "skips a pair that H nearly fits",
        ("    rho =", "    if np.allclose(H @ y, s): return H\n    rho ="),
    ),
    edited(
        SOLVER,
        "restarts every 20 steps",
        ("d = -H @ g", "H = H if len(iterates) % 20 else np.eye(len(x))\n        d = -H @ g"),
    ),
    edited(
        SOLVER,
        "stops when f stalls",
        (APPEND, f"{APPEND}\n        if f(iterates[-2]) - f(x) < 1e-15:\n            break"),
    ),
    edited(SOLVER, "rescales H", ("update(H,", "update(H * (s @ y) / (y @ H @ y),")),
    edited(SOLVER, "leaves out x0", ("return iterates", "return iterates[1:]")),
    edited(DFP, "a floor under a denominator", ("(y @ Hy)", "max(y @ Hy, 1e-14)")),
    edited(
        BFGS, "an absolute threshold", ("    rho =", "    if s @ y < 1e-10: return H\n    rho =")
    ),
    edited(SOLVER, "a tiny absolute threshold", ("s @ y > 0", "s @ y > 1e-16")),
    edited(SOLVER, "a wide relative threshold", ("y > 0", "y > 1e-6 * np.sqrt(s @ s * (y @ y))")),
    edited(SOLVER, "uses a pair with no curvature", ("s @ y > 0", "s @ y >= 0")),
    edited(SOLVER, "overwrites g before it forms y", ("g_new = grad(x)", "g = g_new = grad(x)")),
    edited(SOLVER, "rounds", ("return iterates", "return np.round(iterates, 6)")),
    edited(
        SOLVER, "returns a count too", ("return iterates", "return iterates, len(iterates) - 1")
    ),
    edited(TWO_LOOP, "a padded denominator", ("(s @ y)", "(s @ y + 1e-12)")),
    edited(TWO_LOOP, "returns a column", ("return d", "return d[:, None]")),
    edited(TWO_LOOP, "rounds", ("return d", "return d.round(6)")),
    edited(BFGS, "rounds", ("return V.T", "return np.round(V.T"), ("(s, s)", "(s, s), 6)")),
    edited(
        SR1,
        "rounds",
        ("return B + np.outer(r, r) / (r @ s)", "return (B + np.outer(r, r) / (r @ s)).round(6)"),
    ),
]

CORRECT = [
    edited(SR1, "counts a tiny r as zero", (SKIP, f"np.allclose(y, B @ s) or {SKIP}")),
    edited(SR1, "a threshold relative to y", ("np.linalg.norm(r)", "np.linalg.norm(y)")),
    formula(
        BFGS,
        "multiplied out",
        "H + (sy + y @ Hy) * np.outer(s, s) / sy**2 - (np.outer(Hy, s) + np.outer(s, Hy)) / sy",
    ),
    rewritten(
        BFGS,
        "through the B form, with a guard",
        """
        def bfgs_update(H, s, y):
            if s @ y <= 1e-8 * np.linalg.norm(s) * np.linalg.norm(y):
                return H.copy()
            B, s, y = np.linalg.inv(H), s[:, None], y[:, None]
            return np.linalg.inv(B - B @ s @ s.T @ B / (s.T @ B @ s) + y @ y.T / (y.T @ s))
        """,
    ),
    formula(DFP, "as the dual of BFGS", "np.linalg.inv(bfgs_update(np.linalg.inv(H), y, s))"),
    edited(SR1, "an absolute threshold", (SKIP, "abs(r @ s) < 1e-14")),
    edited(
        SR1, "a wide threshold, and a copy", ("1e-8", "1e-4"), ("return B\n", "return B + 0.0\n")
    ),
    rewritten(
        TWO_LOOP,
        "recursive",
        """
        def lbfgs_direction(g, s_list, y_list, gamma):
            if len(s_list) == 0:
                return -gamma * g
            s, y = s_list[-1], y_list[-1]
            a = np.dot(s, g) / np.dot(s, y)
            d = lbfgs_direction(g - a * y, s_list[:-1], y_list[:-1], gamma)
            return d - (a + np.dot(y, d) / np.dot(s, y)) * s
        """,
    ),
    rewritten(
        SOLVER,
        "resets after a bad pair, and evaluates again and again",
        """
        def quasi_newton(f, grad, x0, update, line_search, tol=1e-6, max_iter=100):
            xs, H = [x0], np.identity(x0.size)
            for k in range(max_iter):
                if np.sqrt(np.sum(grad(xs[k]) ** 2)) < tol:
                    break
                d = np.dot(H, -grad(xs[k]))
                xs.append(xs[k] + line_search(f, grad, xs[k], d) * d)
                s, y = xs[-1] - xs[-2], grad(xs[-1]) - grad(xs[-2])
                H = update(H, s, y) if np.dot(s, y) > 0 else np.identity(x0.size)
                H = (H + H.T) / 2
            return np.array(xs)
        """,
    ),
    edited(
        SOLVER,
        "a relative threshold, and a tuple",
        ("s @ y > 0", "s @ y > 1e-8 * np.linalg.norm(s) * np.linalg.norm(y)"),
        ("return iterates", "return tuple(iterates)"),
    ),
]

EQUIVALENT = {}
