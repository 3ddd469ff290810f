"""Synthetic answers to 04-conjugate-gradient. A model wrote and labelled them, blind."""

ANSWERS = [
    (
        "conjugate_basis",
        "correct",
        "modified Gram-Schmidt that updates all later rows at once, Q-normalized",
        """
        def conjugate_basis(Q, vectors):
            Q = np.asarray(Q, dtype=float)
            W = np.array(vectors, dtype=float)
            for k in range(len(W)):
                W[k] /= np.sqrt(W[k] @ Q @ W[k])
                W[k + 1:] -= np.outer(W[k + 1:] @ (Q @ W[k]), W[k])
            return W
        """,
    ),
    (
        "conjugate_basis",
        "correct",
        "an inner-product helper and a sum over a generator, returns a list",
        """
        def q_dot(Q, u, w):
            return float(np.dot(u, np.dot(Q, w)))

        def conjugate_basis(Q, vectors):
            found = []
            for row in vectors:
                v = row.astype(np.float64)
                found.append(v - sum(q_dot(Q, v, d) / q_dot(Q, d, d) * d for d in found))
            return found
        """,
    ),
    (
        "conjugate_basis",
        "wrong",
        "stores the rows in zeros_like(vectors), which truncates for integer vectors",
        """
        def conjugate_basis(Q, vectors):
            D = np.zeros_like(vectors)
            for k, v in enumerate(vectors):
                correction = np.zeros(len(v))
                for j in range(k):
                    correction += (v @ Q @ D[j]) / (D[j] @ Q @ D[j]) * D[j]
                D[k] = v - correction
            return D
        """,
    ),
    (
        "conjugate_basis",
        "wrong",
        "projects on the original vectors, not the new directions: fails from the third row on",
        """
        def conjugate_basis(Q, vectors):
            V = np.array(vectors, dtype=float)
            out = V.copy()
            for i in range(1, V.shape[0]):
                for j in range(i):
                    Qv = Q.dot(V[j])
                    out[i] = out[i] - V[i].dot(Qv) / V[j].dot(Qv) * V[j]
            return out
        """,
    ),
    (
        "conjugate_basis",
        "wrong",
        "loops over the size of Q, so it raises IndexError when m < n",
        """
        def conjugate_basis(Q, vectors):
            n = Q.shape[0]
            dirs = [1.0 * vectors[0]]
            for k in range(1, n):
                P = np.array(dirs)
                PQ = P @ Q
                weights = (PQ @ vectors[k]) / np.sum(PQ * P, axis=1)
                dirs.append(vectors[k] - weights @ P)
            return np.vstack(dirs)
        """,
    ),
    (
        "linear_cg",
        "correct",
        "residual b - Ax recomputed at each step, with a restart every n steps",
        """
        def linear_cg(A, b, x0, tol, max_iter):
            xs = [np.array(x0, dtype=float)]
            r = b - A @ xs[0]
            p = r
            for step in range(1, max_iter + 1):
                if np.linalg.norm(r) < tol:
                    break
                rho = r @ r
                xs.append(xs[-1] + rho / (p @ A @ p) * p)
                r = b - A @ xs[-1]
                p = r if step % len(b) == 0 else r + (r @ r) / rho * p
            return xs
        """,
    ),
    (
        "linear_cg",
        "correct",
        "a generator cut off by islice, in-place updates of private copies",
        """
        from itertools import islice

        def cg_points(A, b, x, tol):
            g = A @ x - b
            d = -g
            size = g @ g
            yield x.copy()
            while np.sqrt(size) > tol:
                w = A @ d
                step = size / (d @ w)
                x += step * d
                g += step * w
                previous, size = size, g @ g
                d *= size / previous
                d -= g
                yield x.copy()

        def linear_cg(A, b, x0, tol, max_iter):
            return list(islice(cg_points(A, b, x0.astype(float), tol), max_iter + 1))
        """,
    ),
    (
        "linear_cg",
        "correct",
        "the Templates layout, direction first, with a print when the steps run out",
        """
        def linear_cg(A, b, x0, tol, max_iter):
            x = x0 * 1.0
            history = [x]
            res = b - np.matmul(A, x)
            p, last = None, None
            while np.linalg.norm(res) > tol:
                if len(history) > max_iter:
                    print("CG: not converged after", max_iter, "steps")
                    break
                now = np.inner(res, res)
                p = res if p is None else res + now / last * p
                q = np.matmul(A, p)
                a = now / np.inner(p, q)
                x, res, last = x + a * p, res - a * q, now
                history.append(x)
            return history
        """,
    ),
    (
        "linear_cg",
        "wrong",
        "stops on the relative residual tol * norm(b), as SciPy does",
        """
        def linear_cg(A, b, x0, tol, max_iter):
            x = np.array(x0, float)
            r = b - A.dot(x)
            p = r.copy()
            goal = tol * np.linalg.norm(b * 1.0)
            path = [x]
            for _ in range(max_iter):
                if np.linalg.norm(r) <= goal:
                    return path
                Ap = A.dot(p)
                alpha = r.dot(r) / p.dot(Ap)
                x = x + alpha * p
                r_next = r - alpha * Ap
                p = r_next + r_next.dot(r_next) / r.dot(r) * p
                r = r_next
                path.append(x)
            return path
        """,
    ),
    (
        "linear_cg",
        "wrong",
        "tests the residual only after a step, so it steps from an x0 that is good enough",
        """
        def linear_cg(A, b, x0, tol, max_iter):
            x = x0.astype(float)
            iterates = [x]
            r = b - A @ x
            p = r
            rsold = r @ r
            for i in range(max_iter):
                Ap = A @ p
                alpha = rsold / (p @ Ap)
                x = x + alpha * p
                r = r - alpha * Ap
                iterates.append(x)
                rsnew = r @ r
                if np.sqrt(rsnew) < tol:
                    break
                p = r + (rsnew / rsold) * p
                rsold = rsnew
            return iterates
        """,
    ),
    (
        "linear_cg",
        "wrong",
        "a breakdown guard stops when the curvature is below machine epsilon",
        """
        def linear_cg(A, b, x0, tol, max_iter):
            X = [np.array(x0, dtype=np.float64)]
            g = A @ X[0] - b
            d = -g
            while len(X) <= max_iter and np.linalg.norm(g) > tol:
                curvature = d @ A @ d
                if curvature < np.finfo(float).eps:
                    break  # avoid dividing by zero
                gg = g @ g
                X.append(X[-1] + gg / curvature * d)
                g = g + gg / curvature * (A @ d)
                d = (g @ g) / gg * d - g
            return X
        """,
    ),
    (
        "linear_cg",
        "wrong",
        "restarts when k % n == 0 after step k, so d_1 is a negative gradient",
        """
        def linear_cg(A, b, x0, tol, max_iter):
            n = len(x0)
            x = np.array(x0, dtype=float)
            g = A @ x - b
            d = -g
            result = [x]
            k = 0
            while k < max_iter and np.linalg.norm(g) > tol:
                alpha = np.sum(g**2) / (d @ (A @ d))
                x = x + alpha * d
                g1 = A @ x - b
                beta = 0 if k % n == 0 else np.sum(g1**2) / np.sum(g**2)
                d = -g1 + beta * d
                g = g1
                result.append(x)
                k += 1
            return result
        """,
    ),
    (
        "beta_fletcher_reeves",
        "correct",
        "the square of a ratio of math.hypot lengths",
        """
        import math

        def beta_fletcher_reeves(g_new, g_old):
            ratio = math.hypot(*g_new) / math.hypot(*g_old)
            return ratio * ratio
        """,
    ),
    (
        "beta_fletcher_reeves",
        "wrong",
        "floors the denominator at 1e-30, which is reached by gradients below 1e-15",
        """
        def beta_fletcher_reeves(g_new, g_old):
            top = np.linalg.norm(g_new) ** 2
            bottom = np.linalg.norm(g_old) ** 2
            return top / max(bottom, 1e-30)
        """,
    ),
    (
        "beta_polak_ribiere_plus",
        "correct",
        "plain Python loop, returns the integer 0 for a negative numerator",
        """
        def beta_polak_ribiere_plus(g_new, g_old):
            num = den = 0.0
            for new, old in zip(map(float, g_new), map(float, g_old)):
                num += new * (new - old)
                den += old * old
            if num <= 0:
                return 0
            return num / den
        """,
    ),
    (
        "beta_polak_ribiere_plus",
        "wrong",
        "caps the value at Fletcher-Reeves, which is the hybrid rule",
        """
        def beta_polak_ribiere_plus(g_new, g_old):
            y = g_new - g_old
            pr = np.dot(g_new, y) / np.dot(g_old, g_old)
            return float(np.clip(pr, 0.0, beta_fletcher_reeves(g_new, g_old)))
        """,
    ),
    (
        "beta_polak_ribiere_plus",
        "wrong",
        "returns 0 when np.allclose finds the gradients equal, as it does for all tiny ones",
        """
        def beta_polak_ribiere_plus(g_new, g_old):
            if np.allclose(g_new, g_old):
                return 0.0  # no change in the gradient
            value = (g_new @ (g_new - g_old)) / (g_old @ g_old)
            return value if value > 0 else 0.0
        """,
    ),
    (
        "nonlinear_cg",
        "correct",
        "counts the n steps afresh after any restart, and skips beta on periodic ones",
        """
        def nonlinear_cg(f, grad, x0, beta, line_search, tol, max_iter):
            x = np.array(x0, dtype=float)
            g = np.array(grad(x), dtype=float)
            d, left = -g, x.size
            trail = [x]
            while len(trail) - 1 < max_iter and not np.linalg.norm(g) <= tol:
                x = x + line_search(f, grad, x, d) * d
                trail.append(x)
                g_prev, g = g, np.array(grad(x), dtype=float)
                left -= 1
                if left:
                    d = beta(g, g_prev) * d - g
                if not left or g @ d >= 0:
                    d, left = -g, x.size
            return trail
        """,
    ),
    (
        "nonlinear_cg",
        "correct",
        "keeps all gradients, and chooses the direction in a helper at the top of the loop",
        """
        def next_direction(k, grads, d, beta):
            g = grads[-1]
            if k % len(g) != 0:
                candidate = -g + beta(g, grads[-2]) * d
                if np.dot(candidate, g) < 0:
                    return candidate
            return -g

        def nonlinear_cg(f, grad, x0, beta, line_search, tol, max_iter):
            points, grads, d = [x0.astype(float)], [], None
            for k in range(max_iter):
                here = points[k]
                grads.append(np.array(grad(here), dtype=float))
                if np.sqrt(np.sum(grads[k] ** 2)) < tol:
                    break
                d = next_direction(k, grads, d, beta)
                points.append(here + line_search(f, grad, here, d) * d)
            return points
        """,
    ),
    (
        "nonlinear_cg",
        "wrong",
        "stops on the largest entry of the gradient instead of its 2-norm",
        """
        def nonlinear_cg(f, grad, x0, beta, line_search, tol, max_iter):
            xk = np.array(x0, dtype=float)
            gfk = grad(xk)
            pk = -gfk
            allvecs = [xk]
            k = 0
            while np.amax(np.abs(gfk)) > tol and k < max_iter:
                xk = xk + line_search(f, grad, xk, pk) * pk
                allvecs.append(xk)
                gfkp1 = grad(xk)
                pk = -gfkp1 + beta(gfkp1, gfk) * pk
                gfk = gfkp1
                k += 1
                if k % len(xk) == 0 or np.dot(gfk, pk) >= 0:
                    pk = -gfk
            return allvecs
        """,
    ),
    (
        "nonlinear_cg",
        "wrong",
        "tests descent with the old gradient",
        """
        def nonlinear_cg(f, grad, x0, beta, line_search, tol, max_iter):
            x = x0.astype(float)
            out = [x]
            g = grad(x)
            d = -g
            for k in range(max_iter):
                if np.linalg.norm(g) <= tol:
                    break
                t = line_search(f, grad, x, d)
                x = x + t * d
                g_new = grad(x)
                d = -g_new + beta(g_new, g) * d
                uphill = g @ d >= 0
                if uphill or (k + 1) % x.size == 0:
                    d = -g_new
                g = g_new
                out.append(x)
            return out
        """,
    ),
    (
        "nonlinear_cg",
        "wrong",
        "a restart for non-descent does not reset the counter, but skips its periodic reset",
        """
        def nonlinear_cg(f, grad, x0, beta, line_search, tol, max_iter):
            n = len(x0)
            xs = [np.array(x0, dtype=float)]
            g = grad(xs[0])
            d = -g
            count = 0
            for _ in range(max_iter):
                if np.linalg.norm(g) <= tol:
                    break
                alpha = line_search(f, grad, xs[-1], d)
                xs.append(xs[-1] + alpha * d)
                g_old, g = g, grad(xs[-1])
                d = -g + beta(g, g_old) * d
                count += 1
                if g @ d >= 0:
                    d = -g
                elif count == n:
                    d = -g
                    count = 0
            return xs
        """,
    ),
    (
        "nonlinear_cg",
        "wrong",
        "replaces a negative beta by zero, whatever the rule",
        """
        def nonlinear_cg(f, grad, x0, beta, line_search, tol, max_iter):
            x = np.array(x0, dtype=float)
            r = -grad(x)
            s = r
            steps = [x]
            for it in range(1, max_iter + 1):
                if np.linalg.norm(r) <= tol:
                    return steps
                x = x + s * line_search(f, grad, x, s)
                steps.append(x)
                r_new = -grad(x)
                s = r_new + max(0.0, beta(-r_new, -r)) * s
                if it % len(x) == 0 or r_new.dot(s) <= 0:
                    s = r_new
                r = r_new
            return steps
        """,
    ),
    (
        "nonlinear_cg",
        "wrong",
        "also stops when the step is shorter than 1e-14, and restarts every n + 1 steps",
        """
        def nonlinear_cg(f, grad, x0, beta, line_search, tol, max_iter):
            x = np.array(x0, dtype=float)
            g = grad(x)
            d = -g
            log = [x.copy()]
            age = 0
            while np.linalg.norm(g) > tol and len(log) <= max_iter:
                move = line_search(f, grad, x, d) * d
                x = x + move
                log.append(x.copy())
                if np.linalg.norm(move) < 1e-14:
                    break
                g_next = grad(x)
                d = beta(g_next, g) * d - g_next
                age += 1
                if age > len(x) or np.dot(g_next, d) >= 0:
                    d, age = -g_next, 0
                g = g_next
            return log
        """,
    ),
]
