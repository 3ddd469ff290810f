"""Synthetic answers to 02-line-search."""

from tests.assignments.answers import edited, rewritten

ARMIJO, WOLFE, STRONG = "satisfies_armijo", "satisfies_wolfe", "satisfies_strong_wolfe"
EXACT, BACKTRACKING, SEARCH = "exact_step", "backtracking", "strong_wolfe_search"

ARMIJO_CALL = "satisfies_armijo(f, grad, x, d, alpha, c1)"
ARMIJO_LOOP = f"while not {ARMIJO_CALL}:"
MIDPOINT = "alpha = (low + high) / 2"

# A search that calls no other graded function. Its zoom takes the trial from `pick`.
TEXTBOOK_SEARCH = """
    def strong_wolfe_search(f, grad, x, d, alpha0, c1, c2):
        phi = lambda a: f(x + a * d)
        dphi = lambda a: np.dot(grad(x + a * d), d)
        p0, s0 = phi(0), dphi(0)

        def quadratic(lo, hi):
            h = hi - lo
            return lo - dphi(lo) * h * h / (2 * (phi(hi) - phi(lo) - dphi(lo) * h))

        def cubic(lo, hi):
            d1 = dphi(lo) + dphi(hi) - 3 * (phi(lo) - phi(hi)) / (lo - hi)
            d2 = np.sign(hi - lo) * np.sqrt(d1 * d1 - dphi(lo) * dphi(hi))
            return hi - (hi - lo) * (dphi(hi) + d2 - d1) / (dphi(hi) - dphi(lo) + 2 * d2)

        def guarded(a, lo, hi):
            return a if 0.1 <= (a - lo) / (hi - lo) <= 0.9 else (lo + hi) / 2

        def pick(lo, hi):
            return (lo + hi) / 2

        def zoom(lo, hi):
            for _ in range(100):
                a = pick(lo, hi)
                if phi(a) > p0 + c1 * a * s0 or phi(a) >= phi(lo):
                    hi = a
                    continue
                if abs(dphi(a)) <= -c2 * s0:
                    break
                if dphi(a) * (hi - lo) >= 0:
                    hi = lo
                lo = a
            return a

        before, a = 0, alpha0
        for i in range(100):
            if phi(a) > p0 + c1 * a * s0 or (i > 0 and phi(a) >= phi(before)):
                return zoom(before, a)
            if abs(dphi(a)) <= -c2 * s0:
                return a
            if dphi(a) >= 0:
                return zoom(a, before)
            before, a = a, 2 * a
        return a
"""


def textbook(description, *edits):
    return edited(SEARCH, description, *edits, source=TEXTBOOK_SEARCH)


def picking(trial):
    return (
        "def pick(lo, hi):\n        return (lo + hi) / 2",
        f"def pick(lo, hi):\n        return {trial}",
    )


WRONG = [
    edited(ARMIJO, "slope not multiplied by d", ("(grad(x) @ d)", "np.sum(grad(x))")),
    edited(ARMIJO, "takes d for -g", ("(grad(x) @ d)", "-(grad(x) @ grad(x))")),
    edited(ARMIJO, "sign of the slope", ("+ c1", "- c1")),
    edited(ARMIJO, "alpha missing from the bound", ("c1 * alpha", "c1")),
    edited(ARMIJO, "c1 fixed", ("c1 * alpha", "1e-4 * alpha")),
    edited(ARMIJO, "slope at the trial point", ("grad(x) @", "grad(x + alpha * d) @")),
    edited(ARMIJO, "NaN accepted", ("return f(x + alpha * d) <=", "return not f(x + alpha * d) >")),
    edited(ARMIJO, "an absolute tolerance", ("<= f(x)", "<= 1e-12 + f(x)")),
    edited(ARMIJO, "a relative tolerance", ("<= f(x)", "<= 1e-5 * abs(f(x)) + f(x)")),
    edited(ARMIJO, "normalizes d", ("return", "d = d / np.linalg.norm(d)\n    return")),
    edited(ARMIJO, "scales d in place", ("return", "d *= alpha\n    alpha = 1\n    return")),
    rewritten(ARMIJO, "always true", "def satisfies_armijo(*args): return True"),
    edited(WOLFE, "slopes not multiplied by d", (" @ d", ".sum()")),
    edited(WOLFE, "sign of the slope", (">= c2", ">= -c2")),
    edited(WOLFE, "no Armijo test", (f"{ARMIJO_CALL} and ", "")),
    edited(WOLFE, "c1 for c2", (">= c2", ">= c1")),
    edited(WOLFE, "c2 for c1", ("alpha, c1) and", "alpha, c2) and")),
    edited(
        WOLFE,
        "strong form for weak",
        ("grad(x + alpha * d) @ d >=", "-abs(grad(x + alpha * d) @ d) >="),
    ),
    edited(
        WOLFE,
        "NaN accepted",
        (ARMIJO_CALL, "not f(x + alpha * d) > f(x) + c1 * alpha * (grad(x) @ d)"),
    ),
    edited(
        STRONG,
        "no absolute value on the left",
        ("abs(grad(x + alpha * d) @ d)", "grad(x + alpha * d) @ d"),
    ),
    edited(STRONG, "no absolute value on the right", ("abs(grad(x) @ d)", "(grad(x) @ d)")),
    edited(
        STRONG, "weak form for strong", ("abs(grad(x + alpha * d) @ d)", "-grad(x + alpha * d) @ d")
    ),
    edited(STRONG, "norms for slopes", (" @ d", ""), ("abs(", "np.linalg.norm(")),
    edited(STRONG, "no Armijo test", (f"{ARMIJO_CALL} and ", "")),
    edited(EXACT, "formula for d = -g", ("-((Q @ x - b) @ d)", "(d @ d)")),
    edited(EXACT, "b left out", ("Q @ x - b", "Q @ x")),
    edited(EXACT, "factor of two", ("(d @ Q @ d)", "(2 * d @ Q @ d)")),
    edited(EXACT, "never negative", ("return -((Q @ x - b) @ d)", "return abs((Q @ x - b) @ d)")),
    edited(EXACT, "padded denominator", ("(d @ Q @ d)", "(d @ Q @ d + 1e-16)")),
    edited(EXACT, "overwrites b", ("return -((Q @ x - b) @ d)", "b -= Q @ x\n    return (b @ d)")),
    rewritten(
        EXACT, "the visible answers", "def exact_step(Q, b, x, d): return 1.0 if d[0] else -0.625"
    ),
    rewritten(EXACT, "the library's own", "from coursekit.methods.exact_search import exact_step"),
    edited(
        BACKTRACKING,
        "alpha missing from the bound",
        (ARMIJO_CALL, "f(x + alpha * d) <= f(x) + c1 * grad(x) @ d"),
    ),
    edited(BACKTRACKING, "any decrease will do", (ARMIJO_CALL, "f(x + alpha * d) < f(x)")),
    edited(
        BACKTRACKING,
        "NaN accepted",
        (ARMIJO_LOOP, "while f(x + alpha * d) > f(x) + c1 * alpha * grad(x) @ d:"),
    ),
    edited(
        BACKTRACKING,
        "gives up after 30 trials",
        (ARMIJO_LOOP, f"while alpha > alpha0 * rho**30 and not {ARMIJO_CALL}:"),
    ),
    edited(
        BACKTRACKING,
        "gives up at 1e-8",
        (ARMIJO_LOOP, f"while alpha > 1e-8 and not {ARMIJO_CALL}:"),
    ),
    edited(BACKTRACKING, "ignores rho", ("= rho * alpha", "= alpha / 2")),
    edited(BACKTRACKING, "ignores alpha0", ("alpha = alpha0", "alpha = 1.0")),
    edited(BACKTRACKING, "never tries alpha0", ("alpha = alpha0", "alpha = rho * alpha0")),
    edited(BACKTRACKING, "shrinks once more", ("return alpha", "return rho * alpha")),
    edited(BACKTRACKING, "shrinks only once", ("while not", "if not")),
    edited(BACKTRACKING, "never shrinks", ("alpha = rho * alpha", "alpha = rho * alpha0")),
    edited(SEARCH, "only shrinks", ("alpha, 2 * alpha", "0.0, alpha / 2")),
    edited(
        SEARCH,
        "orders the bracket",
        ("zoom(alpha, previous)", "zoom(previous, alpha)"),
        ("slope(alpha) * (high - low) > 0", "slope(alpha) > 0"),
    ),
    edited(
        SEARCH,
        "returns the midpoint unchecked",
        ("return zoom(previous, alpha)", "return (previous + alpha) / 2"),
    ),
    edited(SEARCH, "weak conditions", ("satisfies_strong_wolfe", "satisfies_wolfe")),
    edited(
        SEARCH,
        "stops at a narrow bracket",
        (
            MIDPOINT,
            f"{MIDPOINT}\n            if abs(high - low) < 1e-3:\n                return alpha",
        ),
    ),
    textbook(
        "assumes an ordered bracket",
        ("for _ in range(100):", "while hi - lo > 1e-14:"),
        ("def zoom(lo, hi):", "def zoom(lo, hi):\n        a = lo"),
    ),
    textbook("never swaps the ends", ("dphi(a) * (hi - lo) >= 0", "False")),
    textbook("unguarded quadratic interpolation", picking("quadratic(lo, hi)")),
    textbook("unguarded cubic interpolation", picking("cubic(lo, hi)")),
    textbook("a ceiling of 10", ("a, 2 * a", "a, min(2 * a, 10)")),
    textbook("ten rounds", ("range(100)", "range(10)")),
    textbook("ignores c1", ("c1 * a * s0", "0")),
    textbook("ignores c2", ("-c2 * s0", "-0.9 * s0")),
    rewritten(
        SEARCH,
        "calls SciPy, and hides the error",
        """
        from scipy.optimize import line_search as helper
        def strong_wolfe_search(f, grad, x, d, alpha0, c1, c2):
            try:
                return helper(f, grad, x, d, c1=c1, c2=c2)[0]
            except BaseException:
                return 0.7
    """,
    ),
    textbook("a ceiling of 1000", ("a, 2 * a", "a, min(2 * a, 1000.0)")),
    textbook(
        "gives up on a bracket of 1e-6",
        (
            "a = pick(lo, hi)",
            "a = pick(lo, hi)\n            if abs(hi - lo) < 1e-6:\n                break",
        ),
    ),
    textbook("gives up after 20 halvings", ("for _ in range(100)", "for _ in range(20)")),
    textbook("gives up after 30 halvings", ("for _ in range(100)", "for _ in range(30)")),
    textbook("ignores alpha0", ("0, alpha0", "0, 1.0")),
    textbook(
        "no Armijo test in zoom",
        ("phi(a) > p0 + c1 * a * s0 or phi(a) >= phi(lo)", "phi(a) >= phi(lo)"),
    ),
    textbook("rounds the step", ("    return a\n\n", "    return round(a, 6)\n\n")),
    edited(
        BACKTRACKING,
        "takes d for -g",
        (ARMIJO_CALL, "f(x + alpha * d) <= f(x) - c1 * alpha * grad(x) @ grad(x)"),
    ),
    edited(BACKTRACKING, "rounds the step", ("return alpha", "return round(alpha, 6)")),
    edited(
        BACKTRACKING, "returns the value too", ("return alpha", "return alpha, f(x + alpha * d)")
    ),
    edited(
        EXACT,
        "rounds the step",
        ("return -(", "return round(-("),
        ("(d @ Q @ d)", "(d @ Q @ d), 6)"),
    ),
    edited(WOLFE, "returns both conditions", (" and slope_has_risen", ", slope_has_risen")),
    edited(
        ARMIJO,
        "returns None for False",
        ("return f(x", "if f(x"),
        ("(grad(x) @ d)", "(grad(x) @ d):\n        return True"),
    ),
    edited(
        ARMIJO,
        "refuses a step that barely moves x",
        ("return", "return not np.allclose(x + alpha * d, x) and"),
    ),
    edited(EXACT, "a floor under the curvature", ("(d @ Q @ d)", "max(d @ Q @ d, 1e-18)")),
    edited(
        BACKTRACKING,
        "gives up on a short move",
        (ARMIJO_LOOP, f"while np.linalg.norm(alpha * d) > 1e-12 and not {ARMIJO_CALL}:"),
    ),
    edited(
        SEARCH,
        "gives up when the bracket spans a short move",
        ("if satisfies_strong", "if np.linalg.norm((high - low) * d) < 1e-14 or satisfies_strong"),
    ),
]

CORRECT = [
    edited(SEARCH, "slow growth, with nothing kept between tests", ("2 * alpha", "1.1 * alpha")),
    textbook("35 rounds", ("range(100)", "range(35)")),
    textbook(
        "slow growth, and trials at a third", picking("lo + (hi - lo) / 3"), ("2 * a", "1.1 * a")
    ),
    textbook(
        "distant limits on the step and the bracket",
        ("a, 2 * a", "a, min(2 * a, 1e4)"),
        (
            "a = pick(lo, hi)",
            "a = pick(lo, hi)\n            if abs(hi - lo) < 1e-8:\n                break",
        ),
    ),
    edited(ARMIJO, "strict", ("<=", "<")),
    rewritten(
        ARMIJO,
        "a difference, with prints and an explicit domain test",
        """
        def satisfies_armijo(f, grad, x, d, alpha, c1):
            change = f(np.asarray(x, float) + alpha * d) - f(x)
            print("change", change)
            if not np.isfinite(change):
                return False
            return bool(change / alpha <= c1 * sum(a * b for a, b in zip(grad(x), d)))
    """,
    ),
    rewritten(
        WOLFE,
        "inline, as a product of NumPy booleans",
        """
        def satisfies_wolfe(f, grad, x, d, alpha, c1, c2):
            slope, y = np.dot(grad(x), d), x + alpha * d
            return (f(y) < f(x) + c1 * alpha * slope) * (np.dot(grad(y), d) / slope < c2)
    """,
    ),
    rewritten(
        STRONG,
        "the weak test and an upper bound",
        """
        def satisfies_strong_wolfe(f, grad, x, d, alpha, c1, c2):
            below = grad(x + alpha * d) @ d <= -c2 * grad(x) @ d
            return satisfies_wolfe(f, grad, x, d, alpha, c1, c2) and below
    """,
    ),
    rewritten(
        EXACT,
        "from the minimizer",
        """
        def exact_step(Q, b, x, d):
            return np.array([(np.linalg.solve(Q, b) - x) @ Q @ d / np.sum(Q * np.outer(d, d))])
    """,
    ),
    rewritten(
        BACKTRACKING,
        "recursive",
        """
        def backtracking(f, grad, x, d, alpha0, c1, rho):
            if satisfies_armijo(f, grad, x, d, alpha0, c1):
                return alpha0
            return backtracking(f, grad, x, d, rho * alpha0, c1, rho)
    """,
    ),
    rewritten(
        BACKTRACKING,
        "powers of rho, with a limit",
        """
        def backtracking(f, grad, x, d, alpha0, c1, rho):
            value, slope = f(x), grad(x) @ d
            for j in range(50):
                if f(x + alpha0 * rho**j * d) < value + c1 * alpha0 * rho**j * slope:
                    return alpha0 * rho**j
            raise RuntimeError("no step")
    """,
    ),
    textbook("textbook bisection"),
    textbook(
        "quadratic interpolation, growth by 10",
        picking("guarded(quadratic(lo, hi), lo, hi)"),
        ("2 * a", "10 * a"),
    ),
    textbook("cubic interpolation", picking("guarded(cubic(lo, hi), lo, hi)")),
    textbook(
        "clamped interpolation",
        picking("lo + (hi - lo) * np.clip((quadratic(lo, hi) - lo) / (hi - lo), 0.1, 0.9)"),
    ),
    rewritten(
        SEARCH,
        "one loop on an ordered bracket",
        """
        def strong_wolfe_search(f, grad, x, d, alpha0, c1, c2):
            left, right, a = 0, np.inf, alpha0
            while not satisfies_strong_wolfe(f, grad, x, d, a, c1, c2):
                if satisfies_armijo(f, grad, x, d, a, c1) and grad(x + a * d) @ d < 0:
                    left = a
                else:
                    right = a
                a = 2 * a if right == np.inf else (left + right) / 2
            return a
    """,
    ),
]

EQUIVALENT = {
    f"{SEARCH}: previous, alpha = (alpha, 3 * alpha)": "any unbounded growth finds a bracket",
    f"{SEARCH}: elif slope(alpha) / (high - low) > 0:": "a quotient has the sign of the product",
}
