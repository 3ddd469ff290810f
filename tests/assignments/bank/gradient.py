"""Synthetic answers to 03-gradient."""

from tests.assignments.answers import edited, rewritten

DESCENT, COUNT = "gradient_descent", "iterations_needed"
SCALED, BB = "scaled_gradient", "barzilai_borwein"

START, STOP = "x = np.array(x0, dtype=float)", "np.linalg.norm(g) <= tol"
SEARCH = "line_search(f, grad, x, d)"
MOVE = f"x = x + {SEARCH} * d"
LONG, CURVED = "(s @ s) / (s @ y)", "if s @ y > 0"

WRONG = [
    edited(
        DESCENT,
        "changes x0",
        (START, "x = x0"),
        ("[x]", "[x.copy()]"),
        ("x = x + ", "x += "),
        ("append(x)", "append(x.copy())"),
    ),
    edited(DESCENT, "lists one array many times", ("x = x + ", "x += ")),
    edited(
        DESCENT,
        "keeps an integer dtype",
        (START, "x = np.array(x0)"),
        (MOVE, f"x = (x + {SEARCH} * d).astype(x.dtype)"),
    ),
    edited(DESCENT, "stops on a signed sum", (STOP, "g.sum() <= tol")),
    edited(DESCENT, "stops on the largest entry", (STOP, "abs(g).max() <= tol")),
    edited(DESCENT, "stops on the squared norm", (STOP, "g @ g <= tol")),
    edited(DESCENT, "a relative tolerance", (STOP, f"{STOP} * np.linalg.norm(grad(x0))")),
    edited(
        DESCENT,
        "also stops on a small change",
        (STOP, f"{STOP} or len(iterates) > 1 and abs(f(x) - f(iterates[-2])) < 1e-9"),
    ),
    edited(DESCENT, "always takes a step", (STOP, f"len(iterates) > 1 and {STOP}")),
    edited(DESCENT, "counts x0 as a step", ("range(max_iter)", "range(max_iter - 1)")),
    edited(DESCENT, "at most 100 steps", ("range(max_iter)", "range(min(max_iter, 100))")),
    edited(DESCENT, "pads the list", ("break", "iterates.append(x)\n            continue")),
    edited(DESCENT, "leaves x0 out", ("[x]", "[]")),
    edited(DESCENT, "ignores the search", (SEARCH, "0.01")),
    edited(DESCENT, "searches from x0", (SEARCH, "line_search(f, grad, x0, d)")),
    edited(DESCENT, "searches uphill", (SEARCH, "line_search(f, grad, x, g)")),
    edited(DESCENT, "caps the step", (SEARCH, f"min({SEARCH}, 1)")),
    edited(DESCENT, "normalizes after the search", (MOVE, f"{MOVE} / np.linalg.norm(d)")),
    edited(DESCENT, "returns only x0", ("return iterates", "return [x0]")),
    edited(DESCENT, "hides all but the last iterate", ("return iterates", "return [x0, x]")),
    rewritten(
        DESCENT,
        "calls SciPy",
        """
        def gradient_descent(f, grad, x0, line_search, tol, max_iter):
            from scipy.optimize import minimize
            return [x0, minimize(f, x0, jac=grad).x]
    """,
    ),
    edited(COUNT, "rounds down", ("math.ceil", "int")),
    edited(COUNT, "rounds to the nearest", ("math.ceil", "round")),
    edited(COUNT, "does not round", ("math.ceil", "")),
    edited(COUNT, "ignores the gap", ("epsilon / gap", "epsilon")),
    edited(COUNT, "approximates the logarithm", ("math.log(rate)", "(rate - 1)")),
    edited(COUNT, "negative counts", ("gap <= epsilon", "gap == 0")),
    edited(COUNT, "no case for rate 0", ("rate == 0", "False")),
    edited(SCALED, "ignores D", ("-D @ g", "-g")),
    edited(SCALED, "an elementwise product", ("-D @ g", "-D * g")),
    edited(SCALED, "solves with D", ("-D @ g", "-np.linalg.solve(D, g)")),
    edited(SCALED, "uses the diagonal", ("-D @ g", "-np.diag(D) * g")),
    edited(SCALED, "searches along −g", (SEARCH, "line_search(f, grad, x, -g)")),
    edited(SCALED, "stops on ‖Dg‖", ("norm(g)", "norm(D @ g)")),
    edited(SCALED, "normalizes D", ("-D @ g", "-D @ g / np.linalg.norm(D)")),
    edited(BB, "the short step", (LONG, "(s @ y) / (y @ y)")),
    edited(BB, "upside down", (LONG, "(s @ y) / (s @ s)")),
    edited(BB, "no test of curvature", (CURVED, "if s.any()")),
    edited(BB, "an absolute value for the test", (f"{LONG} {CURVED}", f"abs({LONG}) if s.any()")),
    edited(BB, "an absolute threshold", (CURVED, "if s @ y > 1e-14")),
    edited(BB, "clips the step", (LONG, f"min({LONG}, 1e6)")),
    edited(BB, "y from the first gradient", ("g_new - g", "g_new - grad(x0)")),
    edited(BB, "always searches", (CURVED, "if False")),
    edited(BB, "refuses a rise", (CURVED, f"{CURVED} and f(x - {LONG} * g) < f(x)")),
    edited(
        BB,
        "keeps the old step where sᵀy ≤ 0",
        ("else line_search", "else alpha if s.any() else line_search"),
    ),
    edited(DESCENT, "stops when f rises", (STOP, f"{STOP} or f(x) > f(x0)")),
    edited(SCALED, "stops when f rises", (STOP, f"{STOP} or f(x) > f(x0)")),
    edited(
        BB,
        "wants a small angle between s and y",
        (CURVED, "if s @ y > 0.01 * np.linalg.norm(s) * np.linalg.norm(y)"),
    ),
    edited(
        BB,
        "forgets the pair after a fallback",
        ("s = -alpha * g", "fell_back = s @ y < 0\n        s = -alpha * g"),
        ("g_new - g\n", "(g_new - g) * (not fell_back)\n"),
    ),
    edited(BB, "an absolute threshold of 1e-16", (CURVED, "if s @ y > 1e-16")),
    edited(BB, "pads the denominator", (LONG, "(s @ s) / (s @ y + 1e-12)")),
    edited(BB, "divides by sᵀy = 0", (CURVED, "if s.any() and s @ y >= 0")),
    edited(BB, "lists one array many times", ("x = x + s", "x += s")),
    edited(SCALED, "lists one array many times", ("x = x + ", "x += ")),
    edited(SCALED, "rounds to 6 decimals", ("append(x)", "append(np.round(x, 6))")),
    edited(DESCENT, "rounds to 6 decimals", ("append(x)", "append(x.round(6))")),
    edited(BB, "returns a pair", ("return iterates", "return x, iterates")),
    edited(
        DESCENT,
        "tests the gradient after the step",
        (f"        if {STOP}:\n            break\n", ""),
        ("append(x)", f"append(x)\n        if {STOP}:\n            break"),
    ),
    edited(DESCENT, "gives up on a huge x", (STOP, f"{STOP} or np.linalg.norm(x) > 1e10")),
    edited(COUNT, "a tolerance on the gap", ("gap <= epsilon", "gap <= epsilon + 1e-12")),
    rewritten(
        COUNT,
        "counts up",
        """
        def iterations_needed(rate, gap, epsilon):
            k = 0
            while gap > epsilon:
                gap, k = rate * gap, k + 1
            return k
    """,
    ),
    edited(DESCENT, "a cap of 1000 steps", ("range(max_iter)", "range(min(max_iter, 1000))")),
    edited(
        DESCENT,
        "stops when x repeats",
        ("append(x)", "append(x)\n        if (x == iterates[-2]).all():\n            break"),
    ),
    edited(SCALED, "adds a little to D", ("-D @ g", "-D @ g - 1e-12 * g")),
    edited(BB, "clips the step very widely", (LONG, f"np.clip({LONG}, 1e-30, 1e30)")),
    edited(
        COUNT,
        "a floor under the rate",
        ("rate == 0", "False"),
        ("log(rate)", "log(max(rate, 1e-16))"),
    ),
]

CORRECT = [
    edited(
        BB,
        "the largest threshold allowed",
        (CURVED, "if s @ y > 1e-8 * np.linalg.norm(s) * np.linalg.norm(y)"),
    ),
    edited(
        COUNT,
        "logarithms of reciprocals",
        ("epsilon / gap", "gap / epsilon"),
        ("log(rate)", "log(1 / rate)"),
    ),
    rewritten(
        DESCENT,
        "a while loop, in place, returning an array",
        """
        def gradient_descent(f, grad, x0, line_search, tol=1e-6, max_iter=1000):
            x = x0.astype(float)
            path = [x.copy()]
            while len(path) <= max_iter and not np.sqrt(np.sum(grad(x) ** 2)) < tol:
                x -= line_search(f=f, grad=grad, x=x, d=-grad(x)) * grad(x)
                print(f(x))
                path.append(x.copy())
            return np.array(path)
    """,
    ),
    rewritten(
        DESCENT,
        "recursive, with a guard on the step",
        """
        def gradient_descent(f, grad, x0, line_search, tol, max_iter):
            g = grad(x0)
            if max_iter == 0 or g @ g <= tol**2:
                return (x0,)
            alpha = line_search(f, grad, x0, -g)
            if not 0 < alpha < np.inf:
                raise RuntimeError("the search failed")
            return (x0, *gradient_descent(f, grad, x0 - alpha * g, line_search, tol, max_iter - 1))
    """,
    ),
    rewritten(
        COUNT,
        "NumPy logarithms, returning a float",
        """
        def iterations_needed(rate, gap, epsilon):
            if gap < epsilon:
                return 0
            return max(1.0, np.ceil((np.log10(gap) - np.log10(epsilon)) / -np.log10(rate)))
    """,
    ),
    rewritten(
        COUNT,
        "doubling and bisection",
        """
        def iterations_needed(rate, gap, epsilon):
            low, high = -1, 1
            while rate**high * gap > epsilon:
                high *= 2
            while high - low > 1:
                k = (low + high) // 2
                low, high = (k, high) if rate**k * gap > epsilon else (low, k)
            return high
    """,
    ),
    rewritten(
        SCALED,
        "gradient steps in the new variables",
        """
        def scaled_gradient(f, grad, x0, D, line_search, tol, max_iter):
            S = np.linalg.cholesky(D)
            h, dh = (lambda y: f(S @ y)), (lambda y: S.T @ grad(S @ y))
            search = lambda h, dh, y, d: line_search(f, grad, S @ y, S @ d)
            path = [x0]
            while len(path) <= max_iter and np.linalg.norm(grad(path[-1])) > tol:
                y = np.linalg.solve(S, path[-1])
                path.append(S @ gradient_descent(h, dh, y, search, 0, 1)[-1])
            return path
    """,
    ),
    rewritten(
        BB,
        "gradient_descent with a search that remembers",
        """
        def barzilai_borwein(f, grad, x0, line_search, tol, max_iter):
            seen = []

            def step(f, grad, x, d):
                seen.append(np.array(x))
                if len(seen) > 1:
                    s, y = x - seen[-2], grad(x) - grad(seen[-2])
                    if np.dot(s, y) > 0:
                        return np.linalg.norm(s) ** 2 / np.dot(s, y)
                return line_search(f, grad, x, d)

            return gradient_descent(f, grad, x0, step, tol, max_iter)
    """,
    ),
    edited(
        BB,
        "a threshold on the angle",
        (CURVED, "if s @ y > 1e-12 * np.linalg.norm(s) * np.linalg.norm(y)"),
    ),
]

EQUIVALENT = {}
