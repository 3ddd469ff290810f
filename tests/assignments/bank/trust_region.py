"""Synthetic answers to 07-trust-region."""

from tests.assignments.answers import edited, rewritten

CAUCHY, DOGLEG, EXACT, METHOD = "cauchy_point", "dogleg_step", "solve_subproblem", "trust_region"

SECOND_LEG = "corner + (np.sqrt(b * b - a * c) - b) / a * leg"
BISECT = "    low, high = 0.0"
POOR = "not ratio >= 0.25"
ROUNDED = "np.round(min(slope / curvature, radius) * u, 6)"
ON_BOUNDARY = "np.linalg.norm(p) > 0.99 * radius"

# The three cases one by one, with Newton's method for λ inside a bracket.
BY_CASES = """
    def solve_subproblem(g, B, radius):
        w, V = np.linalg.eigh(B)
        c, floor = V.T @ g, max(0, -w[0])
        flat = w + floor < 1e-10
        if np.all(abs(c[flat]) < 1e-10):
            p = -V[:, ~flat] @ (c[~flat] / (w[~flat] + floor))
            if p @ p <= radius**2:
                return p + (w[0] < 0) * np.sqrt(radius**2 - p @ p) * V[:, 0]
        lo, hi = floor, floor + np.linalg.norm(g) / radius
        lam = hi
        for _ in range(200):
            z = -c / (w + lam)
            size = np.linalg.norm(z)
            if abs(size - radius) < 1e-6 * radius:
                break
            lo, hi = (lam, hi) if size > radius else (lo, lam)
            lam += (size / radius - 1) * size**2 / np.sum(z**2 / (w + lam))
            if not lo < lam < hi:
                lam = (lo + hi) / 2
        return V @ z
"""

WRONG = [
    edited(
        METHOD,
        "stores the f of a rejected trial",
        ("iterates = [x]", "iterates, value = [x], f(x)"),
        ("(f(x) - f(x + p))", "(value - (value := f(x + p)))"),
    ),
    edited(METHOD, "never renews the stored f", ("(f(x) - f(x + p))", "(f(x0) - f(x + p))")),
    edited(
        EXACT, "returns early for g = 0", (BISECT, f"    if not g.any(): return 0.0 * g\n{BISECT}")
    ),
    edited(CAUCHY, "ignores negative curvature", ("curvature <= 0", "False")),
    edited(CAUCHY, "the size of the curvature", ("= u @ B @ u", "= abs(u @ B @ u)")),
    edited(CAUCHY, "ignores the radius", ("min(slope / curvature, radius)", "slope / curvature")),
    edited(CAUCHY, "tests B, not gᵀBg", ("curvature <= 0", "np.linalg.eigvalsh(B)[0] <= 0")),
    edited(CAUCHY, "an absolute threshold", ("<= 0", "<= 1e-10")),
    edited(CAUCHY, "the square of the norm", ("min(slope", "min(slope**2")),
    edited(CAUCHY, "changes g", ("u = -g / slope", "g *= -1\n    u = g / slope")),
    edited(DOGLEG, "the negative root", ("(np.sqrt", "(-np.sqrt")),
    edited(DOGLEG, "no second leg", (SECOND_LEG, "corner")),
    edited(
        DOGLEG, "scales the Newton step", (SECOND_LEG, "radius * newton / np.linalg.norm(newton)")
    ),
    edited(DOGLEG, "the radius not squared", ("radius**2", "radius")),
    edited(DOGLEG, "no first leg", ("np.linalg.norm(corner) >= radius", "False")),
    edited(DOGLEG, "a box for the ball", ("np.linalg.norm(newton)", "abs(newton).max()")),
    edited(EXACT, "no hard case", ("if eigenvalues[0] < 0", "if False")),
    edited(EXACT, "always on the boundary", ("if eigenvalues[0] < 0", "if True")),
    edited(
        EXACT,
        "accepts the Newton point of an indefinite model",
        (
            BISECT,
            f"    if np.linalg.norm(z := -c / eigenvalues) < radius: return V @ z\n{BISECT}",
        ),
    ),
    edited(EXACT, "lets B + λI be indefinite", (" + max(0, -eigenvalues[0])", "")),
    edited(EXACT, "ten halvings", ("range(60)", "range(10)")),
    edited(EXACT, "a fixed bracket", ("np.linalg.norm(g) / radius or 1.0", "1000.0")),
    edited(EXACT, "divides by zero at g = 0", (" or 1.0", "")),
    edited(EXACT, "forgets to rotate back", ("return V @ z", "return z")),
    edited(
        EXACT,
        "an exact test for the hard case",
        ("abs(c[flat]) < 1e-10", "c[flat] == 0"),
        source=BY_CASES,
    ),
    rewritten(
        EXACT, "the Cauchy point", "def solve_subproblem(*model): return cauchy_point(*model)"
    ),
    edited(METHOD, "a NaN ratio shrinks nothing", (POOR, "ratio < 0.25")),
    edited(METHOD, "takes rejected steps", ("ratio > 0.1", "np.isfinite(ratio)")),
    edited(METHOD, "takes a step to NaN", ("ratio > 0.1", "not ratio <= 0.1")),
    edited(METHOD, "the size of the ratio", ("(f(x) - f(x + p))", "abs(f(x) - f(x + p))")),
    edited(METHOD, "a linear prediction", (" + p @ B @ p / 2", "")),
    edited(METHOD, "no half in the model", ("p / 2", "p")),
    edited(METHOD, "never grows", ("2 * radius", "radius")),
    edited(METHOD, "an exact test of the boundary", (ON_BOUNDARY, "np.linalg.norm(p) == radius")),
    edited(
        METHOD,
        "rejects some trials without shrinking",
        ("ratio > 0.1", "ratio > 0.25"),
        (POOR, "not ratio >= 0.1"),
    ),
    edited(METHOD, "the Hessian frozen at x0", ("hess(x)", "hess(x0)")),
    edited(METHOD, "ignores subproblem", ("p = subproblem", "p = solve_subproblem")),
    edited(METHOD, "ignores the first radius", ("iterates = [x]", "iterates, radius = [x], 1.0")),
    edited(METHOD, "stops on a small radius", ("> tol and", "> tol and radius > tol and")),
    edited(METHOD, "one trial short", ("<= max_iter", "< max_iter")),
    edited(METHOD, "returns the start", ("return iterates", "return [x0]")),
    edited(
        DOGLEG,
        "lets the Newton step overshoot",
        ("(newton) <= radius", "(newton) <= 1.01 * radius"),
    ),
    edited(
        EXACT,
        "an absolute tolerance for λ",
        ("        middle =", "        if high - low < 1e-6: break\n        middle ="),
    ),
    edited(EXACT, "overlooks slight negative curvature", ("[0] < 0", "[0] < -1e-3")),
    edited(
        METHOD,
        "a floor under the radius",
        ("np.linalg.norm(p) / 4", "max(np.linalg.norm(p) / 4, 1e-6)"),
    ),
    edited(METHOD, "leaves out x0", ("return iterates", "return iterates[1:]")),
    edited(EXACT, "a row of V for v₁", ("* V[:, 0]", "* V[0]"), source=BY_CASES),
    edited(EXACT, "c from the rows of V", ("V.T @ g", "V @ g")),
    edited(EXACT, "rounds the step", ("return V @ z", "return np.round(V @ z, 3)")),
    edited(CAUCHY, "rounds the step", ("min(slope / curvature, radius) * u", ROUNDED)),
    edited(DOGLEG, "returns a column", ("return newton", "return newton[:, None]")),
    edited(DOGLEG, "no factor 2 in the equation", ("corner @ leg,", "corner @ leg / 2,")),
    edited(METHOD, "aliases its iterates", ("x = x + p", "x += p")),
    edited(METHOD, "rounds its iterates", ("append(x)", "append(np.round(x, 6))")),
    edited(METHOD, "returns a pair", ("return iterates", "return iterates, radius")),
    edited(
        METHOD,
        "counts only accepted trials",
        ("iterates.append(x)", "iterates += [x] * bool(ratio > 0.1)"),
    ),
    edited(
        METHOD,
        "lists x before each trial",
        ("iterates = [x]", "iterates = []"),
        ("<= max_iter:", "< max_iter:\n        iterates.append(x)"),
        ("        iterates.append(x)\n    return iterates", "    return iterates or [x]"),
    ),
    edited(METHOD, "stops at a tiny radius", ("<= max_iter:", "<= max_iter and radius >= 1e-10:")),
    edited(METHOD, "a cap of 100 trials", ("<= max_iter:", "<= min(max_iter, 100):")),
    edited(CAUCHY, "a threshold of 1e-16", ("<= 0", "<= 1e-16")),
    edited(
        DOGLEG,
        "skips a short second leg",
        (SECOND_LEG, f"corner if a < 1e-3 * radius**2 else {SECOND_LEG}"),
    ),
    edited(EXACT, "overlooks a small negative eigenvalue", ("[0] < 0", "[0] < -1e-6")),
]

CORRECT = [
    edited(
        METHOD, "a tiny floor under the radius", ("np.linalg.norm(p) / 4", "max(radius / 4, 1e-12)")
    ),
    rewritten(
        CAUCHY,
        "as a share of the radius",
        """
        def cauchy_point(g, B, radius):
            size, bend = np.sqrt(g.dot(g)), g.dot(B).dot(g)
            share = min(size**3 / (radius * bend), 1) if bend > 0 else 1
            return list(-share * radius / size * g)
        """,
    ),
    rewritten(
        DOGLEG,
        "by bisection along the path",
        """
        def dogleg_step(g, B, radius):
            corner, newton = cauchy_point(g, B, 1e300), -np.linalg.inv(B) @ g
            point = lambda t: t * corner if t < 1 else corner + (t - 1) * (newton - corner)
            t = 0
            for halvings in range(30):
                if np.linalg.norm(point(t + 0.5**halvings)) < radius:
                    t += 0.5**halvings
            return point(t)
        """,
    ),
    edited(DOGLEG, "by np.roots", (SECOND_LEG, "corner + np.roots([a, 2 * b, c]).max() * leg")),
    rewritten(EXACT, "case by case, with Newton's method", BY_CASES),
    rewritten(
        METHOD,
        "other constants, a ceiling, and no repeats",
        """
        def trust_region(f, grad, hess, x0, subproblem, radius, tol, max_iter):
            xs = [x0]
            for _ in range(max_iter):
                x = xs[-1]
                if np.linalg.norm(grad(x)) < tol:
                    break
                p = subproblem(grad(x), hess(x), radius)
                gain, promise = f(x) - f(x + p), -np.dot(p, grad(x) + 0.5 * hess(x) @ p)
                if np.isfinite(gain) and gain > 0:
                    xs.append(x + p)
                if not np.isfinite(gain) or gain < 0.1 * promise:
                    radius /= 2
                elif gain > 0.9 * promise:
                    radius = min(max(radius, 3 * np.linalg.norm(p)), 10)
            return np.array(xs)
        """,
    ),
    edited(
        METHOD,
        "lists only accepted steps, and grows inside the region too",
        ("iterates = [x]", "iterates, trials = [x], 0"),
        ("len(iterates) <= max_iter", "(trials := trials + 1) <= max_iter"),
        (f" and {ON_BOUNDARY}", ""),
        ("iterates.append(x)", "iterates += [x] * bool(ratio > 0.25)"),
        ("ratio > 0.1", "ratio > 0.25"),
    ),
    edited(
        METHOD,
        "the most cautious constants",
        ("ratio > 0.1", "ratio > 0.25"),
        (POOR, "not ratio >= 0.4"),
        ("np.linalg.norm(p) / 4", "np.linalg.norm(p) / 10"),
        ("ratio > 0.75", "ratio > 0.9"),
        ("2 * radius", "1.2 * radius"),
    ),
    edited(
        METHOD,
        "the boldest constants",
        ("ratio > 0.1", "ratio > 0"),
        (POOR, "not ratio >= 0.1"),
        ("np.linalg.norm(p) / 4", "radius / 1.2"),
        (f"ratio > 0.75 and {ON_BOUNDARY}", "ratio > 0.6"),
        ("2 * radius", "10 * radius"),
    ),
]

HALVINGS, CONSTANT = (
    "as accurate, to far more than six digits",
    "a constant within the stated range",
)
EQUIVALENT = {
    f"{EXACT}: for _ in range(59):": HALVINGS,
    f"{EXACT}: for _ in range(61):": HALVINGS,
    f"{EXACT}: low, high = (0.0, np.linalg.norm(g) / radius or 2.0)": "any bracket suits g = 0",
    f"{METHOD}: if ratio > 0.0:": CONSTANT,
    f"{METHOD}: radius = np.linalg.norm(p) / 3": CONSTANT,
    f"{METHOD}: radius = np.linalg.norm(p) / 5": CONSTANT,
    f"{METHOD}: radius = 3 * radius": CONSTANT,
    f"{METHOD}: elif ratio > 0.75 and np.linalg.norm(p) > 0.0 * radius:": (
        "the region may also grow after a very good step inside it"
    ),
}
