"""Synthetic answers to 01-optimality. A model wrote and labelled them, blind."""

ANSWERS = [
    (
        "taylor_model",
        "correct",
        "evaluates once, and returns one of two lambdas",
        """
        def taylor_model(f, grad, x, hess=None):
            value, slope = f(x), grad(x)
            linear = lambda y: value + np.inner(slope, y - x)
            if hess is None:
                return linear
            H = hess(x)
            return lambda y: linear(y) + np.sum(H * np.outer(y - x, y - x)) / 2
        """,
    ),
    (
        "taylor_model",
        "correct",
        "loops over the lower triangle, with functools.partial",
        """
        from functools import partial

        def evaluate_model(f0, g, H, center, y):
            total = float(f0)
            s = [float(p) - float(q) for p, q in zip(y, center)]
            for i in range(len(s)):
                total += g[i] * s[i]
                if H is not None:
                    total += 0.5 * H[i][i] * s[i] ** 2
                    for j in range(i):
                        total += H[i][j] * s[i] * s[j]
            return total

        def taylor_model(f, grad, x, hess=None):
            return partial(evaluate_model, f(x), grad(x), hess(x) if hess else None, x)
        """,
    ),
    (
        "taylor_model",
        "wrong",
        "evaluates the Hessian at y instead of x",
        """
        def taylor_model(f, grad, x, hess=None):
            def m(y):
                s = y - x
                out = f(x) + grad(x).dot(s)
                if hess is not None:
                    out = out + 0.5 * s.dot(hess(y)).dot(s)
                return out
            return m
        """,
    ),
    (
        "taylor_model",
        "wrong",
        "the model adds the curvature to the stored gradient in place, so later calls drift",
        """
        def taylor_model(f, grad, x, hess=None):
            fx = f(x)
            gx = np.array(grad(x), dtype=float)
            Hx = None if hess is None else hess(x)
            def model(y):
                step = y - x
                slope = gx
                if Hx is not None:
                    slope += 0.5 * (Hx @ step)
                return fx + slope @ step
            return model
        """,
    ),
    (
        "taylor_model",
        "wrong",
        "stores the step in zeros_like(x), which truncates it when x holds integers",
        """
        def taylor_model(f, grad, x, hess=None):
            n = len(x)
            g = grad(x)
            B = np.zeros((n, n)) if hess is None else hess(x)
            def approximation(y):
                s = np.zeros_like(x)
                for i in range(n):
                    s[i] = y[i] - x[i]
                return f(x) + g @ s + s @ B @ s / 2
            return approximation
        """,
    ),
    (
        "classify_point",
        "correct",
        "scales the eigenvalues, and looks at the set of their signs",
        """
        def classify_point(g, hessian, tol):
            from math import hypot
            from scipy.linalg import eigh
            if hypot(*g) > tol:
                return "not stationary"
            w = eigh(hessian.astype(float), eigvals_only=True)
            top = max(abs(w))
            signs = {0 if abs(v) <= 1e-9 * top else (1 if v > 0 else -1) for v in w}
            if signs == {1}:
                return "minimizer"
            if signs == {-1}:
                return "maximizer"
            return "saddle" if {1, -1} <= signs else "inconclusive"
        """,
    ),
    (
        "classify_point",
        "correct",
        "uses only the extreme eigenvalues, and the spectral norm for the scale",
        """
        def classify_point(g, hessian, tol):
            lo, hi = np.linalg.eigvalsh(hessian)[[0, -1]]
            eps = 1e-11 * np.linalg.norm(hessian, 2)
            table = [
                (np.linalg.norm(g) > tol, "not stationary"),
                (lo > eps, "minimizer"),
                (hi < -eps, "maximizer"),
                (lo < -eps and hi > eps, "saddle"),
                (True, "inconclusive"),
            ]
            return next(word for holds, word in table if holds)
        """,
    ),
    (
        "classify_point",
        "wrong",
        "any zero eigenvalue gives inconclusive, even at a singular saddle",
        """
        def classify_point(g, hessian, tol):
            if np.linalg.norm(g) > tol:
                return "not stationary"
            eigs = np.linalg.eigvalsh(hessian)
            if np.abs(eigs).min() <= 1e-10 * np.abs(eigs).max():
                return "inconclusive"
            if (eigs > 0).all():
                return "minimizer"
            if (eigs < 0).all():
                return "maximizer"
            return "saddle"
        """,
    ),
    (
        "classify_point",
        "wrong",
        "the scale is at least 1, so a tiny Hessian counts as zero",
        """
        def classify_point(g, hessian, tol):
            if np.sqrt(np.sum(g**2.0)) > tol:
                return "not stationary"
            lam = np.linalg.eigvalsh(hessian)
            cutoff = 1e-10 * max(1.0, np.max(np.abs(lam)))
            pos, neg = np.sum(lam > cutoff), np.sum(lam < -cutoff)
            if pos == len(lam):
                return "minimizer"
            elif neg == len(lam):
                return "maximizer"
            elif pos and neg:
                return "saddle"
            return "inconclusive"
        """,
    ),
    (
        "classify_point",
        "wrong",
        "tests each entry of the gradient against tol, instead of its 2-norm",
        """
        def classify_point(g, hessian, tol):
            if not np.allclose(g, 0, atol=tol):
                return "not stationary"
            w = np.linalg.eigvalsh(hessian)
            w[np.abs(w) <= 1e-10 * np.abs(w).max()] = 0
            if min(w) > 0:
                return "minimizer"
            if max(w) < 0:
                return "maximizer"
            if min(w) < 0 < max(w):
                return "saddle"
            return "inconclusive"
        """,
    ),
    (
        "minimize_quadratic",
        "correct",
        "goes through the eigenvectors one by one, and prints the eigenvalues",
        """
        def minimize_quadratic(Q, b):
            lam, V = np.linalg.eigh(Q)
            print("eigenvalues:", lam)
            zero = 1e-10 * max(abs(lam))
            x, escape, word = np.zeros(len(b)), np.zeros(len(b)), "unique"
            for value, v in zip(lam, V.T):
                if value < -zero:
                    return "unbounded", v if v @ b >= 0 else -v
                if value <= zero:
                    word = "many"
                    escape += (v @ b) * v
                else:
                    x += (v @ b) / value * v
            size = np.linalg.norm(escape)
            if size > 1e-10 * np.linalg.norm(b):
                return "unbounded", escape / size
            return word, x
        """,
    ),
    (
        "minimize_quadratic",
        "correct",
        "null_space and pinv with the stated cutoff",
        """
        from scipy.linalg import null_space

        def minimize_quadratic(Q, b):
            Q, b = np.array(Q, float), np.array(b, float)
            w, U = np.linalg.eigh(Q)
            if w[0] < -1e-10 * np.abs(w).max():
                return ("unbounded", U[:, 0])
            N = null_space(Q, rcond=1e-10)
            if N.shape[1] == 0:
                return ("unique", np.linalg.solve(Q, b))
            if np.linalg.norm(N.T @ b) <= 1e-10 * np.linalg.norm(b):
                return ("many", np.linalg.pinv(Q, 1e-10) @ b)
            return ("unbounded", N @ (N.T @ b))
        """,
    ),
    (
        "minimize_quadratic",
        "correct",
        "masks in the eigenbasis; sums all the directions of negative curvature",
        """
        def minimize_quadratic(Q, b):
            w, V = np.linalg.eigh(Q)
            w = np.where(np.abs(w) > 1e-9 * np.abs(w).max(), w, 0.0)
            c = V.T @ b
            if (w < 0).any():
                return "unbounded", V[:, w < 0].sum(axis=1)
            flat = c * (w == 0)
            if np.linalg.norm(flat) > 1e-10 * np.linalg.norm(c):
                return "unbounded", V @ flat
            z = np.divide(c, w, out=np.zeros(len(w)), where=w > 0)
            return ("unique" if w.all() else "many"), V @ z
        """,
    ),
    (
        "minimize_quadratic",
        "wrong",
        "returns a null eigenvector without choosing its sign so that b @ d > 0",
        """
        def minimize_quadratic(Q, b):
            vals, vecs = np.linalg.eigh(Q)
            eps = 1e-10 * np.max(np.abs(vals))
            if vals[0] < -eps:
                return "unbounded", vecs[:, 0]
            c = vecs.T @ b
            null = vals <= eps
            if np.linalg.norm(c[null]) > 1e-10 * np.linalg.norm(b):
                return "unbounded", vecs[:, np.argmax(np.abs(c) * null)]
            x = vecs[:, ~null] @ (c[~null] / vals[~null])
            return ("many" if null.any() else "unique"), x
        """,
    ),
    (
        "minimize_quadratic",
        "wrong",
        "a strict test for solvability, so b = 0 with a singular Q is called unbounded",
        """
        def minimize_quadratic(Q, b):
            L, V = np.linalg.eigh(Q)
            cut = 1e-10 * abs(L).max()
            if L.min() > cut:
                return "unique", np.linalg.solve(Q, b)
            if L.min() < -cut:
                return "unbounded", V[:, L.argmin()]
            R, N = V[:, L > cut], V[:, L <= cut]
            b_null = N @ N.T @ b
            if np.linalg.norm(b_null) < 1e-10 * np.linalg.norm(b):
                return "many", R @ (R.T @ b / L[L > cut])
            return "unbounded", b_null
        """,
    ),
    (
        "minimize_quadratic",
        "wrong",
        "decides solvability by np.allclose, so a small b always counts as solvable",
        """
        def minimize_quadratic(Q, b):
            eigenvalues, eigenvectors = np.linalg.eigh(Q)
            threshold = 1e-10 * np.abs(eigenvalues).max()
            if eigenvalues[0] < -threshold:
                return ("unbounded", eigenvectors[:, 0])
            if eigenvalues[0] > threshold:
                return ("unique", np.linalg.solve(Q, b))
            x = np.linalg.lstsq(Q, b, rcond=1e-10)[0]
            if np.allclose(Q @ x, b):
                return ("many", x)
            return ("unbounded", b - Q @ x)
        """,
    ),
    (
        "minimize_quadratic",
        "wrong",
        "takes a successful Cholesky as definiteness, which rounding grants some singular Q",
        """
        def minimize_quadratic(Q, b):
            try:
                C = np.linalg.cholesky(Q)
                return "unique", np.linalg.solve(C.T, np.linalg.solve(C, b))
            except np.linalg.LinAlgError:
                pass
            w, V = np.linalg.eigh(Q)
            keep = np.abs(w) > 1e-10 * np.abs(w).max()
            if keep[0] and w[0] < 0:
                return "unbounded", V[:, 0]
            d = V[:, ~keep] @ (b @ V[:, ~keep])
            if np.linalg.norm(d) > 1e-10 * np.linalg.norm(b):
                return "unbounded", d
            return "many", V[:, keep] @ (b @ V[:, keep] / w[keep])
        """,
    ),
    (
        "minimize_quadratic",
        "wrong",
        "returns a row of V, not a column, as the direction of negative curvature",
        """
        def minimize_quadratic(Q, b):
            lam, V = np.linalg.eigh(Q)
            tiny = 1e-10 * max(abs(lam))
            c = V.T @ b
            z, rest = np.zeros(len(b)), np.zeros(len(b))
            for i in range(len(b)):
                if lam[i] < -tiny:
                    return "unbounded", V[i]
                elif lam[i] > tiny:
                    z[i] = c[i] / lam[i]
                else:
                    rest[i] = c[i]
            if np.linalg.norm(rest) > 1e-10 * np.linalg.norm(b):
                return "unbounded", V @ rest
            return "unique" if lam[0] > tiny else "many", V @ z
        """,
    ),
    (
        "convergence_order",
        "correct",
        "takewhile, and differences of base-10 logarithms",
        """
        import math
        from itertools import takewhile

        def convergence_order(errors, floor):
            kept = list(takewhile(lambda e: e > floor, errors))
            if len(kept) >= 3 and kept[-3] > kept[-2] > kept[-1]:
                a, b, c = map(math.log10, kept[-3:])
                return (c - b) / (b - a)
        """,
    ),
    (
        "convergence_order",
        "correct",
        "a running minimum as the mask",
        """
        def convergence_order(errors, floor):
            tail = errors[np.minimum.accumulate(errors) > floor][-3:].astype(float)
            if tail.size < 3 or np.any(np.diff(tail) >= 0):
                return None
            gains = np.log(tail[:-1] / tail[1:])
            return gains[1] / gains[0]
        """,
    ),
    (
        "convergence_order",
        "wrong",
        "argmax is 0 when no error reaches the floor, so it returns None then",
        """
        def convergence_order(errors, floor):
            e = errors[: np.argmax(errors <= floor)]
            if len(e) < 3 or not e[-3] > e[-2] > e[-1]:
                return None
            return np.log(e[-1] / e[-2]) / np.log(e[-2] / e[-3])
        """,
    ),
    (
        "convergence_order",
        "wrong",
        "asks all the remaining errors to decrease, not just the last three",
        """
        def convergence_order(errors, floor):
            good = []
            for err in errors:
                if err <= floor:
                    break
                good.append(err)
            if len(good) < 3:
                return None
            if any(later >= earlier for earlier, later in zip(good, good[1:])):
                return None
            return float(np.log(good[-1] / good[-2]) / np.log(good[-2] / good[-3]))
        """,
    ),
    (
        "convergence_order",
        "wrong",
        "keeps errors that rise above the floor again, and lets equal errors pass",
        """
        def convergence_order(errors, floor):
            usable = [e for e in errors if e > floor]
            if len(usable) < 3:
                return None
            e0, e1, e2 = usable[-3:]
            if e1 > e0 or e2 > e1:
                return None
            return np.log(e2 / e1) / np.log(e1 / e0)
        """,
    ),
    (
        "minimize_quadratic",
        "wrong",
        "an absolute cutoff for zero eigenvalues, instead of one relative to the largest",
        """
        def minimize_quadratic(Q, b):
            TOL = 1e-10
            d, P = np.linalg.eigh(Q)
            if np.any(d < -TOL):
                return "unbounded", P[:, np.argmin(d)]
            if np.all(d > TOL):
                return "unique", np.linalg.solve(Q, b)
            kernel = P[:, d <= TOL]
            leftover = kernel @ (kernel.T @ b)
            if np.linalg.norm(leftover) > TOL * np.linalg.norm(b):
                return "unbounded", leftover
            inverse = np.array([1 / v if v > TOL else 0.0 for v in d])
            return "many", P @ (inverse * (P.T @ b))
        """,
    ),
]
