"""Synthetic answers to 03-gradient. A model wrote and labelled them, blind."""

ANSWERS = [
    (
        "gradient_descent",
        "correct",
        "while loop with a float copy and a progress message",
        """
        def gradient_descent(f, grad, x0, line_search, tol, max_iter):
            xs = [np.array(x0, dtype=float)]
            g = grad(xs[-1])
            while len(xs) <= max_iter and np.sqrt(np.sum(g**2)) > tol:
                t = line_search(f, grad, xs[-1], -g)
                xs.append(xs[-1] - t * g)
                g = grad(xs[-1])
            print("finished after", len(xs) - 1, "steps")
            return xs
        """,
    ),
    (
        "gradient_descent",
        "correct",
        "a generator cut off by islice, with a strict test",
        """
        import math
        from itertools import islice

        def _downhill(f, grad, x, search, tol):
            while True:
                yield x
                d = -grad(x)
                if math.hypot(*d) < tol:
                    return
                x = x + search(f, grad, x, d) * d

        def gradient_descent(f, grad, x0, line_search, tol, max_iter):
            return list(islice(_downhill(f, grad, 1.0 * x0, line_search, tol), max_iter + 1))
        """,
    ),
    (
        "gradient_descent",
        "correct",
        "updates a private array in place and stores copies",
        """
        def gradient_descent(f, grad, x0, line_search, tol, max_iter):
            x = x0.astype(np.float64)
            history = [x.copy()]
            for it in range(1, max_iter + 1):
                p = -1.0 * grad(x)
                if p.dot(p) <= tol**2:
                    return history
                x += line_search(f, grad, x, p) * p
                history.append(x.copy())
            return history
        """,
    ),
    (
        "gradient_descent",
        "wrong",
        "tests the old gradient after stepping, so it takes one step too many",
        """
        def gradient_descent(f, grad, x0, line_search, tol, max_iter):
            x = np.array(x0, float)
            out = [x]
            for i in range(max_iter):
                g = grad(x)
                lr = line_search(f, grad, x, -g)
                x = x - lr * g
                out.append(x)
                if np.linalg.norm(g) <= tol:
                    break
            return out
        """,
    ),
    (
        "gradient_descent",
        "wrong",
        "also stops when a step leaves x unchanged",
        """
        def gradient_descent(f, grad, x0, line_search, tol, max_iter):
            points = [x0.astype(float)]
            for _ in range(max_iter):
                current = points[-1]
                direction = -grad(current)
                if np.linalg.norm(direction) <= tol:
                    break
                following = current + line_search(f, grad, current, direction) * direction
                if np.array_equal(following, current):
                    break  # stuck
                points.append(following)
            return points
        """,
    ),
    (
        "gradient_descent",
        "wrong",
        "stores the iterates in an array of x0's dtype, which truncates for an integer start",
        """
        def gradient_descent(f, grad, x0, line_search, tol, max_iter):
            X = np.tile(x0, (max_iter + 1, 1))
            k = 0
            while k < max_iter and np.linalg.norm(grad(X[k])) > tol:
                d = -grad(X[k])
                X[k + 1] = X[k] + line_search(f, grad, X[k], d) * d
                k += 1
            return list(X[: k + 1])
        """,
    ),
    (
        "gradient_descent",
        "wrong",
        "appends at the top of the loop, so the last iterate is lost when max_iter is reached",
        """
        def gradient_descent(f, grad, x0, line_search, tol, max_iter):
            trajectory = []
            xk = np.copy(x0)
            for k in range(max_iter):
                trajectory.append(xk)
                gk = grad(xk)
                if np.linalg.norm(gk, 2) <= tol:
                    break
                ak = line_search(f, grad, xk, -gk)
                xk = xk - ak * gk
            return trajectory
        """,
    ),
    (
        "gradient_descent",
        "wrong",
        "stops on the largest entry of the gradient, not on its 2-norm",
        """
        def gradient_descent(f, grad, x0, line_search, tol, max_iter):
            x, steps = x0 * 1.0, 0
            res = [x]
            while np.any(np.abs(grad(x)) > tol) and steps < max_iter:
                d = -grad(x)
                x = x + d * line_search(f, grad, x, d)
                res += [x]
                steps += 1
            return res
        """,
    ),
    (
        "iterations_needed",
        "correct",
        "base-10 logarithms taken separately, both edge cases handled",
        """
        def iterations_needed(rate, gap, epsilon):
            if not gap > epsilon:
                return 0
            if rate > 0:
                digits = np.log10(gap) - np.log10(epsilon)
                return int(np.ceil(digits / -np.log10(rate)))
            return 1
        """,
    ),
    (
        "iterations_needed",
        "correct",
        "doubling and then bisection on k",
        """
        def iterations_needed(rate, gap, epsilon):
            def enough(k):
                return float(rate) ** k * gap <= epsilon

            if enough(0):
                return 0
            lo, hi = 0, 1
            while not enough(hi):
                lo, hi = hi, 2 * hi
            while hi - lo > 1:
                mid = (lo + hi) // 2
                if enough(mid):
                    hi = mid
                else:
                    lo = mid
            return hi
        """,
    ),
    (
        "iterations_needed",
        "wrong",
        "tests rate == 0 first, so returns 1 even when the gap is already small enough",
        """
        import math

        def iterations_needed(rate, gap, epsilon):
            if rate == 0:
                return 1
            elif gap <= epsilon:
                return 0
            else:
                return math.ceil(math.log(epsilon / gap, rate))
        """,
    ),
    (
        "iterations_needed",
        "wrong",
        "uses the textbook bound log(gap/epsilon)/(1 - rate), which is not the least k",
        """
        def iterations_needed(rate, gap, epsilon):
            if gap <= epsilon:
                return 0
            if rate == 0:
                return 1
            # r^k <= exp(-k (1 - r))
            return int(np.ceil(np.log(gap / epsilon) / (1 - rate)))
        """,
    ),
    (
        "iterations_needed",
        "wrong",
        "no guard for gap = 0, where it divides by zero or takes an infinite logarithm",
        """
        import math

        def iterations_needed(rate, gap, epsilon):
            if rate == 0:
                return int(gap > epsilon)
            k = math.log(epsilon / gap) / math.log(rate)
            return max(0, math.ceil(k))
        """,
    ),
    (
        "scaled_gradient",
        "correct",
        "a plain loop with g D for D g, and SciPy's norm",
        """
        def scaled_gradient(f, grad, x0, D, line_search, tol, max_iter):
            from scipy.linalg import norm

            M = np.asarray(D, dtype=float)
            seq = [np.array(x0, dtype=float)]
            for _ in range(max_iter):
                x = seq[-1]
                g = grad(x)
                if norm(g) < tol:
                    break
                d = -np.dot(g, M)  # D is symmetric
                seq.append(x + line_search(f, grad, x, d) * d)
            return seq
        """,
    ),
    (
        "scaled_gradient",
        "correct",
        "forms the direction through the Cholesky factor of D",
        """
        def scaled_gradient(f, grad, x0, D, line_search, tol, max_iter):
            S = np.linalg.cholesky(D)
            x = x0.astype(float)
            iterates = [x]
            k = 0
            while True:
                g = grad(x)
                if k == max_iter or np.linalg.norm(g) <= tol:
                    return iterates
                grad_z = S.T @ g
                d = -(S @ grad_z)
                alpha = line_search(f, grad, x, d)
                x = x + alpha * d
                iterates.append(x)
                k += 1
        """,
    ),
    (
        "scaled_gradient",
        "wrong",
        "hands D @ grad to gradient_descent, so the stop and the search see the scaled gradient",
        """
        def scaled_gradient(f, grad, x0, D, line_search, tol, max_iter):
            def scaled(x):
                return D @ grad(x)

            return gradient_descent(f, scaled, x0, line_search, tol, max_iter)
        """,
    ),
    (
        "scaled_gradient",
        "wrong",
        "uses only the diagonal of D",
        """
        def scaled_gradient(f, grad, x0, D, line_search, tol, max_iter):
            weights = np.diag(D)
            path = [np.array(x0, dtype=float)]
            while len(path) < max_iter + 1:
                g = grad(path[-1])
                if np.linalg.norm(g) <= tol:
                    break
                d = -weights * g
                path.append(path[-1] + line_search(f, grad, path[-1], d) * d)
            return path
        """,
    ),
    (
        "scaled_gradient",
        "wrong",
        "falls back to -g when the slope is above an absolute -1e-12",
        """
        def scaled_gradient(f, grad, x0, D, line_search, tol, max_iter):
            x = np.array(x0, dtype=float)
            hist = [x.copy()]
            for _ in range(max_iter):
                g = grad(x)
                if np.linalg.norm(g) <= tol:
                    break
                d = -D.dot(g)
                if g.dot(d) > -1e-12:  # not a descent direction
                    d = -g
                x = x + line_search(f, grad, x, d) * d
                hist.append(x.copy())
            return hist
        """,
    ),
    (
        "barzilai_borwein",
        "correct",
        "keeps lists of points and gradients, with a relative threshold of 1e-12",
        """
        def _long_step(s, y):
            curvature = np.inner(s, y)
            if curvature > 1e-12 * np.linalg.norm(s) * np.linalg.norm(y):
                return np.inner(s, s) / curvature
            return None

        def barzilai_borwein(f, grad, x0, line_search, tol, max_iter):
            X = [np.array(x0, dtype=float)]
            G = [np.array(grad(X[0]), dtype=float)]
            for k in range(max_iter):
                if np.linalg.norm(G[k]) <= tol:
                    break
                alpha = _long_step(X[k] - X[k - 1], G[k] - G[k - 1]) if k else None
                if alpha is None:
                    alpha = line_search(f, grad, X[k], -G[k])
                X.append(X[k] - alpha * G[k])
                G.append(np.array(grad(X[-1]), dtype=float))
            return X
        """,
    ),
    (
        "barzilai_borwein",
        "correct",
        "gives gradient_descent a line search that remembers the last point",
        """
        def barzilai_borwein(f, grad, x0, line_search, tol, max_iter):
            last = {}

            def bb_search(f, grad, x, d):
                before = last.get("point")
                last["point"] = (np.array(x, dtype=float), np.array(d, dtype=float))
                if before is not None:
                    s, y = x - before[0], before[1] - d
                    if s @ y > 0:
                        return (s @ s) / (s @ y)
                return line_search(f, grad, x, d)

            return gradient_descent(f, grad, x0, bb_search, tol, max_iter)
        """,
    ),
    (
        "barzilai_borwein",
        "wrong",
        "clips the Barzilai-Borwein step to [1e-10, 1e10]",
        """
        def barzilai_borwein(f, grad, x0, line_search, tol, max_iter):
            ALPHA_MIN, ALPHA_MAX = 1e-10, 1e10
            x = np.array(x0, dtype=float)
            g = grad(x)
            s = y = np.zeros_like(x)
            xs = [x]
            while len(xs) <= max_iter and np.linalg.norm(g) > tol:
                if s @ y > 0:
                    alpha = min(ALPHA_MAX, max(ALPHA_MIN, (s @ s) / (s @ y)))
                else:
                    alpha = line_search(f, grad, x, -g)
                x_new = x - alpha * g
                g_new = grad(x_new)
                s, y, x, g = x_new - x, g_new - g, x_new, g_new
                xs.append(x)
            return xs
        """,
    ),
    (
        "barzilai_borwein",
        "wrong",
        "reuses the previous step length when s.y <= 0, and does not search",
        """
        def barzilai_borwein(f, grad, x0, line_search, tol, max_iter):
            iters = [x0.astype(float)]
            for k in range(max_iter):
                x = iters[k]
                g = grad(x)
                if np.linalg.norm(g) <= tol:
                    break
                if k == 0:
                    step = line_search(f, grad, x, -g)
                else:
                    dx = x - iters[k - 1]
                    dg = g - grad(iters[k - 1])
                    if np.dot(dx, dg) > 0:
                        step = np.dot(dx, dx) / np.dot(dx, dg)
                iters.append(x - step * g)
            return iters
        """,
    ),
    (
        "barzilai_borwein",
        "wrong",
        "takes the first step before the loop, even if x0 is good enough or max_iter is 0",
        """
        def barzilai_borwein(f, grad, x0, line_search, tol, max_iter):
            x_old = np.array(x0, dtype=float)
            g_old = grad(x_old)
            x = x_old - line_search(f, grad, x_old, -g_old) * g_old
            result = [x_old, x]
            for _ in range(1, max_iter):
                g = grad(x)
                if np.linalg.norm(g) <= tol:
                    break
                s, y = x - x_old, g - g_old
                a = s @ s / (s @ y) if s @ y > 0 else line_search(f, grad, x, -g)
                x_old, g_old = x, g
                x = x - a * g
                result.append(x)
            return result
        """,
    ),
    (
        "barzilai_borwein",
        "wrong",
        "takes the short step s.y / y.y, and tests s.y against an absolute 1e-14",
        """
        def barzilai_borwein(f, grad, x0, line_search, tol, max_iter):
            w = np.array(x0, dtype=float)
            log, prev = [w], None
            for _ in range(max_iter):
                g = grad(w)
                if np.linalg.norm(g) <= tol:
                    break
                eta = None
                if prev is not None:
                    s, y = w - prev[0], g - prev[1]
                    if s @ y > 1e-14:
                        eta = (s @ y) / (y @ y)
                if eta is None:
                    eta = line_search(f, grad, w, -g)
                prev = (w, g)
                w = w - eta * g
                log.append(w)
            return log
        """,
    ),
]
