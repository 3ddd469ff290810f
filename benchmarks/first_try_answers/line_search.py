"""Synthetic answers to 02-line-search. A model wrote and labelled them, blind."""

ANSWERS = [
    (
        "satisfies_armijo",
        "correct",
        "explicit finiteness guard, slope summed in a generator",
        """
            def satisfies_armijo(f, grad, x, d, alpha, c1):
                import math
                trial = f(x + alpha * d)
                if not math.isfinite(trial):
                    return False
                slope = sum(float(gi) * float(di) for gi, di in zip(grad(x), d))
                return bool(f(x) - trial >= c1 * alpha * abs(slope))
            """,
    ),
    (
        "satisfies_armijo",
        "wrong",
        "returns True unless the value is above the bound, so NaN passes",
        """
            def satisfies_armijo(f, grad, x, d, alpha, c1):
                lhs = f(x + alpha * d)
                rhs = f(x) + c1 * alpha * np.dot(grad(x), d)
                if lhs == np.inf or lhs == np.nan or lhs > rhs:
                    return False
                return True
            """,
    ),
    (
        "satisfies_armijo",
        "wrong",
        "takes the slope as -d'd, which holds only for d = -grad",
        """
            def satisfies_armijo(f, grad, x, d, alpha, c1):
                promised = alpha * np.linalg.norm(d) ** 2
                return f(x + alpha * d) <= f(x) - c1 * promised
            """,
    ),
    (
        "satisfies_wolfe",
        "correct",
        "lambdas for phi and its slope, strict inequalities, all()",
        """
            def satisfies_wolfe(f, grad, x, d, alpha, c1, c2):
                phi = lambda t: f(x + t * d)
                dphi = lambda t: np.inner(grad(x + t * d), d)
                tests = [phi(alpha) < phi(0) + c1 * alpha * dphi(0), dphi(alpha) > c2 * dphi(0)]
                return all(tests)
            """,
    ),
    (
        "satisfies_wolfe",
        "wrong",
        "divides the curvature test by the negative slope without flipping it",
        """
            def satisfies_wolfe(f, grad, x, d, alpha, c1, c2):
                if not satisfies_armijo(f, grad, x, d, alpha, c1):
                    return False
                ratio = (grad(x + alpha * d) @ d) / (grad(x) @ d)
                return bool(ratio >= c2)
            """,
    ),
    (
        "satisfies_strong_wolfe",
        "correct",
        "weak Wolfe plus an upper bound on the slope",
        """
            def satisfies_strong_wolfe(f, grad, x, d, alpha, c1, c2):
                if satisfies_wolfe(f, grad, x, d, alpha, c1, c2):
                    return grad(x + alpha * d).dot(d) <= -c2 * grad(x).dot(d)
                return False
            """,
    ),
    (
        "satisfies_strong_wolfe",
        "wrong",
        "adds a tolerance of 1e-12 to the curvature test",
        """
            def satisfies_strong_wolfe(f, grad, x, d, alpha, c1, c2):
                EPS = 1e-12
                s0, s1 = grad(x) @ d, grad(x + alpha * d) @ d
                flat = abs(s1) - c2 * abs(s0) <= EPS
                return bool(satisfies_armijo(f, grad, x, d, alpha, c1) and flat)
            """,
    ),
    (
        "exact_step",
        "correct",
        "normalizes d, solves along the unit vector and scales back",
        """
            def exact_step(Q, b, x, d):
                length = np.linalg.norm(np.asarray(d, dtype=float))
                u = d / length
                residual = b - np.asarray(Q, dtype=float) @ x
                t = np.einsum("i,i", residual, u) / np.einsum("i,ij,j", u, Q, u)
                return float(t / length)
            """,
    ),
    (
        "exact_step",
        "wrong",
        "returns 0 when the curvature d'Qd is close to zero, so for short d",
        """
            def exact_step(Q, b, x, d):
                curvature = d.T @ Q @ d
                if np.isclose(curvature, 0):
                    return 0.0  # avoid dividing by zero
                return (b @ d - x @ Q @ d) / curvature
            """,
    ),
    (
        "exact_step",
        "wrong",
        "conjugate gradient numerator r'r in place of r'd",
        """
            def exact_step(Q, b, x, d):
                r = b - np.dot(Q, x)
                Qd = np.dot(Q, d)
                return np.dot(r, r) / np.dot(d, Qd)
            """,
    ),
    (
        "backtracking",
        "correct",
        "powers of rho from itertools.count, calls satisfies_armijo",
        """
            from itertools import count

            def backtracking(f, grad, x, d, alpha0, c1, rho):
                steps = (alpha0 * rho**k for k in count())
                return next(a for a in steps if satisfies_armijo(f, grad, x, d, a, c1))
            """,
    ),
    (
        "backtracking",
        "correct",
        "cached values, gives up only after 200 reductions and below 1e-30",
        """
            def backtracking(f, grad, x, d, alpha0, c1, rho):
                fx, slope = f(x), np.sum(grad(x) * d)
                t, cuts = float(alpha0), 0
                while True:
                    value = f(x + t * d)
                    if np.isfinite(value) and value <= fx + c1 * t * slope:
                        break
                    if cuts > 200 and t < 1e-30:
                        print("warning: no step found")
                        break
                    t *= rho
                    cuts += 1
                return t
            """,
    ),
    (
        "backtracking",
        "wrong",
        "loops while the value is above the bound, so accepts a step to NaN",
        """
            def backtracking(f, grad, x, d, alpha0, c1, rho):
                t = alpha0
                y, m = f(x), c1 * grad(x).dot(d)
                while f(x + t * d) - y > t * m:
                    t = rho * t
                return t
            """,
    ),
    (
        "backtracking",
        "wrong",
        "stops shrinking when the move alpha*d is shorter than 1e-12",
        """
            def backtracking(f, grad, x, d, alpha0, c1, rho):
                alpha = alpha0
                while not satisfies_armijo(f, grad, x, d, alpha, c1):
                    if np.linalg.norm(alpha * d) < 1e-12:
                        break
                    alpha *= rho
                return alpha
            """,
    ),
    (
        "backtracking",
        "wrong",
        "computes the Armijo bound once, for alpha0, and never updates it",
        """
            def backtracking(f, grad, x, d, alpha0, c1, rho):
                alpha = alpha0
                bound = f(x) + c1 * alpha * (grad(x) @ d)
                for _ in range(1000):
                    if f(x + alpha * d) <= bound:
                        return alpha
                    alpha = alpha * rho
                return alpha
            """,
    ),
    (
        "backtracking",
        "wrong",
        "allows only 30 reductions",
        """
            def backtracking(f, grad, x, d, alpha0, c1, rho, max_cuts=30):
                alpha, k = alpha0, 0
                while k < max_cuts and not satisfies_armijo(f, grad, x, d, alpha, c1):
                    alpha, k = rho * alpha, k + 1
                return alpha
            """,
    ),
    (
        "strong_wolfe_search",
        "correct",
        "one loop for both phases, with b = None until bracketed",
        """
            def strong_wolfe_search(f, grad, x, d, alpha0, c1, c2):
                a, b, t = 0.0, None, alpha0
                while not satisfies_strong_wolfe(f, grad, x, d, t, c1, c2):
                    if not satisfies_armijo(f, grad, x, d, t, c1) or f(x + t * d) > f(x + a * d):
                        b = t
                    else:
                        side = 1.0 if b is None else np.sign(b - a)
                        if side * (grad(x + t * d) @ d) > 0:
                            b = a
                        a = t
                    t = 2 * t if b is None else (a + b) / 2
                return t
            """,
    ),
    (
        "strong_wolfe_search",
        "correct",
        "triples, then zooms by safeguarded quadratic interpolation",
        """
            def strong_wolfe_search(f, grad, x, d, alpha0, c1, c2):
                def probe(t):
                    return t, f(x + t * d), grad(x + t * d) @ d

                _, f0, s0 = lo = probe(0.0)
                hi = None
                t = float(alpha0)
                while True:
                    _, ft, st = new = probe(t)
                    armijo = ft <= f0 + c1 * t * s0
                    if armijo and abs(st) <= -c2 * s0:
                        return t
                    if not armijo or ft > lo[1]:
                        hi = new
                    elif (st > 0) == (hi is None or hi[0] > lo[0]):
                        lo, hi = new, lo
                    else:
                        lo = new
                    if hi is None:
                        t *= 3
                        continue
                    w = hi[0] - lo[0]
                    bend = hi[1] - lo[1] - lo[2] * w
                    share = -lo[2] * w / (2 * bend) if bend > 0 else 0.5
                    t = lo[0] + min(max(share, 0.1), 0.9) * w
            """,
    ),
    (
        "strong_wolfe_search",
        "correct",
        "separate zoom helper, 200 rounds in each loop",
        """
            def _worse(f, grad, x, d, t, a, c1):
                return not satisfies_armijo(f, grad, x, d, t, c1) or f(x + t * d) > f(x + a * d)

            def _zoom(f, grad, x, d, a, b, c1, c2):
                for _ in range(200):
                    mid = a + (b - a) / 2
                    if satisfies_strong_wolfe(f, grad, x, d, mid, c1, c2):
                        return mid
                    if _worse(f, grad, x, d, mid, a, c1):
                        b = mid
                    elif np.dot(grad(x + mid * d), d) * (b - a) > 0:
                        a, b = mid, a
                    else:
                        a = mid
                raise RuntimeError("zoom failed")

            def strong_wolfe_search(f, grad, x, d, alpha0, c1, c2):
                a = 0
                for k in range(200):
                    t = alpha0 * 2.0**k
                    if satisfies_strong_wolfe(f, grad, x, d, t, c1, c2):
                        return t
                    if _worse(f, grad, x, d, t, a, c1):
                        return _zoom(f, grad, x, d, a, t, c1, c2)
                    if np.dot(grad(x + t * d), d) > 0:
                        return _zoom(f, grad, x, d, t, a, c1, c2)
                    a = t
                raise RuntimeError("no bracket")
            """,
    ),
    (
        "strong_wolfe_search",
        "wrong",
        "zoom loops while b - a > 1e-12, so ends when a is right of b",
        """
            def strong_wolfe_search(f, grad, x, d, alpha0, c1, c2):
                phi = lambda t: f(x + t * d)
                dphi = lambda t: grad(x + t * d) @ d
                ok = lambda t: satisfies_strong_wolfe(f, grad, x, d, t, c1, c2)
                worse = lambda t, a: not satisfies_armijo(f, grad, x, d, t, c1) or phi(t) > phi(a)
                a, alpha = 0, alpha0
                while True:
                    if ok(alpha):
                        return alpha
                    if worse(alpha, a):
                        b = alpha
                        break
                    if dphi(alpha) > 0:
                        a, b = alpha, a
                        break
                    a, alpha = alpha, 2 * alpha
                while b - a > 1e-12:
                    alpha = (a + b) / 2
                    if ok(alpha):
                        return alpha
                    if worse(alpha, a):
                        b = alpha
                    elif dphi(alpha) * (b - a) > 0:
                        a, b = alpha, a
                    else:
                        a = alpha
                return (a + b) / 2
            """,
    ),
    (
        "strong_wolfe_search",
        "wrong",
        "bisection for the weak Wolfe conditions: accepts a steep climb",
        """
            def strong_wolfe_search(f, grad, x, d, alpha0, c1, c2):
                lo, hi, t = 0.0, np.inf, alpha0
                f0, s0 = f(x), grad(x) @ d
                while True:
                    if f(x + t * d) > f0 + c1 * t * s0:
                        hi = t
                    elif grad(x + t * d) @ d < c2 * s0:
                        lo = t
                    else:
                        return t
                    t = 2 * lo if np.isinf(hi) else (lo + hi) / 2
            """,
    ),
    (
        "strong_wolfe_search",
        "wrong",
        "Nocedal-Wright style with the step capped at alpha_max = 100",
        """
            def strong_wolfe_search(f, grad, x, d, alpha0, c1, c2):
                alpha_max = 100.0
                f0, g0 = f(x), np.dot(grad(x), d)

                def zoom(lo, hi):
                    for _ in range(100):
                        t = 0.5 * (lo + hi)
                        ft, gt = f(x + t * d), np.dot(grad(x + t * d), d)
                        if ft > f0 + c1 * t * g0 or ft >= f(x + lo * d):
                            hi = t
                            continue
                        if abs(gt) <= -c2 * g0:
                            break
                        if gt * (hi - lo) >= 0:
                            hi = lo
                        lo = t
                    return t

                prev, f_prev, t = 0.0, f0, alpha0
                for i in range(100):
                    ft, gt = f(x + t * d), np.dot(grad(x + t * d), d)
                    if ft > f0 + c1 * t * g0 or (i > 0 and ft >= f_prev):
                        return zoom(prev, t)
                    if abs(gt) <= -c2 * g0:
                        return t
                    if gt >= 0:
                        return zoom(t, prev)
                    if t >= alpha_max:
                        break
                    prev, f_prev, t = t, ft, min(2 * t, alpha_max)
                return t
            """,
    ),
    (
        "strong_wolfe_search",
        "wrong",
        "zoom tests the slope's sign without the factor (b - a)",
        """
            def strong_wolfe_search(f, grad, x, d, alpha0, c1, c2):
                a, b, alpha = 0.0, None, alpha0
                for _ in range(300):
                    if satisfies_strong_wolfe(f, grad, x, d, alpha, c1, c2):
                        break
                    y = x + alpha * d
                    if not satisfies_armijo(f, grad, x, d, alpha, c1) or f(y) > f(x + a * d):
                        b = alpha
                    elif grad(y) @ d > 0:
                        a, b = alpha, a
                    else:
                        a = alpha
                    alpha = 2 * alpha if b is None else 0.5 * (a + b)
                return alpha
            """,
    ),
    (
        "strong_wolfe_search",
        "wrong",
        "zoom allows only 20 bisections",
        """
            def strong_wolfe_search(f, grad, x, d, alpha0, c1, c2):
                ray = (f, grad, x, d)

                def update(t, a, b):
                    if not satisfies_armijo(*ray, t, c1) or f(x + t * d) > f(x + a * d):
                        return a, t
                    if np.sign(grad(x + t * d) @ d) == np.sign(b - a):
                        return t, a
                    return t, b

                a, b, t = 0.0, np.inf, alpha0
                while b == np.inf:
                    if satisfies_strong_wolfe(*ray, t, c1, c2):
                        return t
                    a, b = update(t, a, b)
                    t = 2 * t
                for _ in range(20):
                    t = (a + b) / 2
                    if satisfies_strong_wolfe(*ray, t, c1, c2):
                        return t
                    a, b = update(t, a, b)
                return t
            """,
    ),
]
