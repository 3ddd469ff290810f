"""Synthetic answers to 05-newton."""

from tests.assignments.answers import edited, rewritten

PURE, MODIFIED, DECREMENT = "newton", "modified_newton", "newton_decrement"
CLIP, SHIFT = "clip_eigenvalues", "shifted_cholesky"

STEP = "np.linalg.solve(hess(x), grad(x))"
LARGE = "np.linalg.norm(grad(x)) > tol"
LISTED = "iterates.append(x)"
RAISED = "np.maximum(eigenvalues, delta)"
GROWTH = "max(2 * tau, shift0)"


def stopping_when(condition):
    return LISTED, f"{LISTED}\n        if {condition}:\n            break"


WRONG = [
    edited(PURE, "a cutoff in pinv", (STEP, "np.linalg.pinv(hess(x), 1e-12) @ grad(x)")),
    edited(MODIFIED, "stops when f rises", stopping_when("f(x) > f(iterates[-2])")),
    edited(MODIFIED, "stops when x stays", stopping_when("np.array_equal(x, iterates[-2])")),
    edited(CLIP, "a relative floor", ("delta))", "max(delta, 1e-10 * eigenvalues[-1])))")),
    edited(PURE, "elementwise reciprocal", (STEP, "(1 / hess(x)) @ grad(x)")),
    edited(PURE, "the diagonal only", (STEP, "grad(x) / np.diag(hess(x))")),
    edited(PURE, "the Hessian frozen at x0", ("hess(x)", "hess(x0)")),
    edited(PURE, "a padded Hessian", ("hess(x)", "hess(x) + 1e-8 * np.eye(len(x))")),
    edited(PURE, "a capped step", (STEP, f"np.clip({STEP}, -100, 100)")),
    edited(PURE, "keeps integers", (", dtype=float", ""), (STEP, f"{STEP}.astype(x.dtype)")),
    edited(
        PURE,
        "changes x0",
        ("np.array(", "np.asarray("),
        ("x = x - ", "x -= "),
        ("[x]", "[x.copy()]"),
        ("append(x)", "append(x.copy())"),
    ),
    edited(PURE, "compares the squared norm", (LARGE, "grad(x) @ grad(x) > tol")),
    edited(PURE, "a relative tolerance", ("> tol", "> tol * np.linalg.norm(grad(x0))")),
    edited(PURE, "stops on a tiny step", stopping_when("np.linalg.norm(x - iterates[-2]) < 1e-6")),
    edited(PURE, "ignores max_iter", ("<= max_iter", "<= 50")),
    edited(PURE, "lists the last iterate twice", ("return iterates", "return iterates + [x]")),
    edited(PURE, "lists the ends only", ("return iterates", "return [x0, x][: len(iterates)]")),
    edited(DECREMENT, "the square", ("np.sqrt", "float")),
    edited(DECREMENT, "B for its inverse", ("np.linalg.solve(B, g)", "B @ g")),
    edited(DECREMENT, "elementwise reciprocal", ("np.linalg.solve(B, g)", "(1 / B) @ g")),
    edited(DECREMENT, "the length of the step", ("np.sqrt(g @ ", "np.linalg.norm(")),
    edited(
        CLIP, "raises only negative ones", (RAISED, "np.where(eigenvalues < 0, delta, eigenvalues)")
    ),
    edited(CLIP, "flips", (RAISED, "np.maximum(abs(eigenvalues), delta)")),
    edited(CLIP, "shifts", (RAISED, "eigenvalues + max(0, delta - eigenvalues[0])")),
    edited(CLIP, "eigenvectors as rows", ("return V @", "V = V.T\n    return V @")),
    edited(CLIP, "eig for eigh", ("eigh", "eig")),
    edited(CLIP, "leaves any definite B", ("return V", "return B if eigenvalues[0] > 0 else V")),
    rewritten(CLIP, "clips entries", "def clip_eigenvalues(B, delta): return np.maximum(B, delta)"),
    edited(SHIFT, "a huge shift", (GROWTH, "max(2 * tau, 1e6)")),
    edited(SHIFT, "grows by 100", ("2 * tau", "100 * tau")),
    edited(SHIFT, "always shifts", ("tau = 0.0", "tau = shift0")),
    edited(SHIFT, "ignores shift0", (GROWTH, "max(2 * tau, 1e-3)")),
    edited(SHIFT, "never leaves zero", (GROWTH, "2 * tau")),
    edited(SHIFT, "the upper factor", ("))), tau", "))).T, tau")),
    edited(SHIFT, "shifts every entry", (" * np.eye(len(B))", "")),
    edited(
        SHIFT,
        "the shifts pile up",
        ("        try:", "        B = B + tau * np.eye(len(B))\n        try:"),
    ),
    edited(SHIFT, "gives up early", ("while True", "for _ in range(20)")),
    edited(MODIFIED, "the indefinite Hessian as it is", ("modify(hess(x))", "hess(x)")),
    edited(MODIFIED, "ignores modify", ("modify(hess(x))", "clip_eigenvalues(hess(x), 1e-6)")),
    edited(MODIFIED, "the Hessian frozen at x0", ("hess(x)", "hess(x0)")),
    edited(MODIFIED, "ignores line_search", ("line_search(f, grad, x, d) * d", "d")),
    edited(MODIFIED, "searches along the gradient", ("x, d)", "x, -grad(x))")),
    edited(MODIFIED, "one step too many", ("<= max_iter", "<= max_iter + 1")),
    edited(MODIFIED, "stops on a small change", stopping_when("f(iterates[-2]) - f(x) < 1e-10")),
    edited(
        MODIFIED,
        "stops on the decrement",
        (LARGE, "newton_decrement(grad(x), modify(hess(x))) > tol"),
    ),
    edited(MODIFIED, "pads the list", ("return iterates", "return [x0] * (max_iter + 1)")),
    edited(
        PURE,
        "stops when the gradient leaps",
        stopping_when("np.linalg.norm(grad(x)) > 1e3 * np.linalg.norm(grad(x0))"),
    ),
    edited(PURE, "stops far from the origin", stopping_when("np.linalg.norm(x) > 1e6")),
    edited(PURE, "leaves out x0", ("return iterates", "return iterates[1:]")),
    edited(
        CLIP, "caps the condition number", (", delta))", ", max(delta, 1e-6 * eigenvalues[-1])))")
    ),
    edited(
        MODIFIED,
        "stops on a small relative change",
        stopping_when("f(iterates[-2]) - f(x) < 1e-9 * abs(f(x))"),
    ),
    edited(PURE, "lists one array again and again", ("x = x - ", "x -= ")),
    edited(PURE, "rounds the iterates", (LISTED, "iterates.append(np.round(x, 6))")),
    edited(PURE, "at most 100 steps", ("<= max_iter", "<= min(max_iter, 100)")),
    edited(DECREMENT, "rounds", ("np.sqrt(", "round(np.sqrt("), ("(B, g))", "(B, g)), 6)")),
    edited(CLIP, "rounds", ("return V", "return (V"), ("@ V.T", "@ V.T).round(6)")),
    edited(SHIFT, "rounds", ("))), tau", "))).round(6), tau")),
    edited(SHIFT, "returns tau first", ("return np", "return tau, np"), ("))), tau", ")))")),
    edited(SHIFT, "adds shift0 each time", (GROWTH, "tau + shift0")),
    edited(MODIFIED, "lists one array again and again", ("x = x + ", "x += ")),
    edited(MODIFIED, "returns a pair", ("return iterates", "return x, iterates")),
    edited(
        MODIFIED,
        "repairs only an indefinite Hessian",
        ("modify(hess(x))", "hess(x) if np.linalg.eigvalsh(hess(x))[0] > 0 else modify(hess(x))"),
    ),
    edited(
        MODIFIED,
        "caps the step",
        ("line_search(f, grad, x, d)", "min(line_search(f, grad, x, d), 1)"),
    ),
]

CORRECT = [
    edited(PURE, "by least squares", (STEP, "np.linalg.lstsq(hess(x), grad(x))[0]")),
    edited(DECREMENT, "by pinv", ("solve(B, g)", "pinv(B) @ g")),
    edited(MODIFIED, "by least squares", ("solve(", "lstsq("), ("-grad(x))", "-grad(x))[0]")),
    edited(CLIP, "eig, with an inverse", ("eigh", "eig"), ("V.T", "np.linalg.inv(V)")),
    rewritten(
        PURE,
        "an inverse, and rows of an array",
        """
        def newton(grad, hess, x0, tol=1e-8, max_iter=50):
            xs = np.zeros((max_iter + 1, len(x0)))
            xs[0] = x0
            for k in range(max_iter):
                g = grad(xs[k])
                if np.dot(g, g) ** 0.5 < tol:
                    return xs[: k + 1]
                xs[k + 1] = xs[k] - np.linalg.inv(hess(xs[k])).dot(g)
            return xs
        """,
    ),
    rewritten(
        DECREMENT,
        "by a triangular solve",
        """
        def newton_decrement(g, B):
            from scipy.linalg import cholesky, solve_triangular
            return float(np.linalg.norm(solve_triangular(cholesky(B), g, trans="T")))
        """,
    ),
    rewritten(
        CLIP,
        "adds what each eigenvalue lacks",
        """
        def clip_eigenvalues(B, delta):
            values, vectors = np.linalg.eigh(B)
            lacks = np.clip(delta - values, 0, None)
            return B + sum(lack * np.outer(v, v) for lack, v in zip(lacks, vectors.T))
        """,
    ),
    edited(SHIFT, "grows by 10", ("2 * tau", "10 * tau")),
    edited(
        SHIFT,
        "starts from the diagonal",
        ("= 0.0", "= 0 if min(np.diag(B)) > 0 else shift0 - min(np.diag(B))"),
    ),
    rewritten(
        SHIFT,
        "from the least eigenvalue",
        """
        def shifted_cholesky(B, shift0):
            least = np.linalg.eigvalsh(B).min()
            tau = 0 if least > 0 else shift0 - least
            return [np.linalg.cholesky(B + np.diag([tau] * len(B))), tau]
        """,
    ),
    rewritten(
        MODIFIED,
        "recursive, with a Cholesky solve",
        """
        def modified_newton(f, grad, hess, x0, modify, line_search, tol, max_iter):
            from scipy.linalg import cho_solve
            if max_iter == 0 or np.linalg.norm(grad(x0)) <= tol:
                return (x0,)
            L, _ = shifted_cholesky(modify(hess(x0)), 1e-3)
            d = -cho_solve((L, True), grad(x0))
            x = x0 + d * line_search(f, grad, x0, d)
            return (x0, *modified_newton(f, grad, hess, x, modify, line_search, tol, max_iter - 1))
        """,
    ),
]

EQUIVALENT = {f"{SHIFT}: tau = max(3 * tau, shift0)": "any growth from 2 to 10 is allowed"}
