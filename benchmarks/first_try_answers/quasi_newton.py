"""Synthetic answers to 06-quasi-newton. A model wrote and labelled them, blind."""

ANSWERS = [
    (
        "bfgs_update",
        "correct",
        "the multiplied-out form, with a guard on the sign",
        """
        def bfgs_update(H, s, y):
            sy = float(np.dot(s, y))
            if sy <= 0:
                return np.array(H, dtype=float)
            u = s / sy
            Hy = np.dot(H, y)
            cross = np.outer(u, Hy) + np.outer(Hy, u)
            return H - cross + (1 + np.dot(y, Hy) / sy) * np.outer(u, s)
        """,
    ),
    (
        "bfgs_update",
        "correct",
        "column vectors, and a symmetrized result",
        """
        def bfgs_update(H, s, y):
            S = np.asarray(s, dtype=float).reshape(-1, 1)
            Y = np.asarray(y, dtype=float).reshape(-1, 1)
            rho = 1 / (Y.T @ S).item()
            V = np.identity(len(S)) - rho * Y @ S.T
            new = V.T @ H @ V + rho * S @ S.T
            return 0.5 * (new + new.T)
        """,
    ),
    (
        "bfgs_update",
        "wrong",
        "uses the same factor on both sides of H, without the transpose",
        """
        def bfgs_update(H, s, y):
            rho = 1.0 / np.dot(y, s)
            A = np.eye(s.size) - rho * np.outer(s, y)
            return A.dot(H).dot(A) + rho * np.outer(s, s)
        """,
    ),
    (
        "bfgs_update",
        "wrong",
        "skips the update when s.y is below an absolute 1e-10",
        """
        def bfgs_update(H, s, y):
            ys = y @ s
            if ys < 1e-10:
                return H.copy()
            I = np.eye(H.shape[0])
            left = I - s[:, None] * y[None, :] / ys
            right = I - y[:, None] * s[None, :] / ys
            return left @ H @ right + s[:, None] * s[None, :] / ys
        """,
    ),
    (
        "dfp_update",
        "correct",
        "fills a float matrix entry by entry",
        """
        def dfp_update(H, s, y):
            n = len(s)
            v = [sum(float(H[i][j]) * y[j] for j in range(n)) for i in range(n)]
            yv = sum(y[i] * v[i] for i in range(n))
            sy = sum(float(s[i]) * y[i] for i in range(n))
            out = np.zeros((n, n))
            for i in range(n):
                for j in range(n):
                    out[i, j] = H[i][j] - v[i] * v[j] / yv + s[i] * s[j] / sy
            return out
        """,
    ),
    (
        "dfp_update",
        "wrong",
        "updates a copy of H in place, which raises an error for an integer H",
        """
        def dfp_update(H, s, y):
            H_new = H.copy()
            Hy = H @ y
            H_new -= np.outer(Hy, Hy) / (y @ Hy)
            H_new += np.outer(s, s) / (s @ y)
            return H_new
        """,
    ),
    (
        "dfp_update",
        "wrong",
        "multiplies H, y y^T and H entry by entry",
        """
        def dfp_update(H, s, y):
            term1 = H * np.outer(y, y) * H / (y.T @ H @ y)
            term2 = np.outer(s, s) / (s.T @ y)
            return H - term1 + term2
        """,
    ),
    (
        "sr1_update",
        "correct",
        "the allowed allclose test, then a threshold of 1e-6 with the norm of y",
        """
        def sr1_update(B, s, y):
            predicted = B @ s
            if np.allclose(y, predicted):
                return B
            r = y - predicted
            den = np.sum(r * s)
            if abs(den) <= 1e-6 * np.linalg.norm(y) * np.linalg.norm(s):
                return B
            return B + np.einsum("i,j->ij", r, r) / den
        """,
    ),
    (
        "sr1_update",
        "correct",
        "the allowed absolute test, with 1e-12",
        """
        def sr1_update(B, s, y):
            B = np.array(B, dtype=float)
            res = y - B.dot(s)
            if np.abs(res.dot(s)) > 1e-12:
                B += np.outer(res, res / res.dot(s))
            else:
                print("SR1 update skipped")
            return B
        """,
    ),
    (
        "sr1_update",
        "wrong",
        "a strict < in the relative test, so r = 0 gives 0/0",
        """
        def sr1_update(B, s, y):
            r = y - B @ s
            if abs(s @ r) < 1e-8 * np.linalg.norm(s) * np.linalg.norm(r):
                return B
            return B + np.outer(r, r) / (s @ r)
        """,
    ),
    (
        "sr1_update",
        "wrong",
        "no absolute value in the test, so every negative r.s is skipped",
        """
        def sr1_update(B, s, y):
            from numpy.linalg import norm

            v = y - np.matmul(B, s)
            vs = np.inner(v, s)
            correction = np.outer(v, v) / vs if vs > 1e-8 * norm(v) * norm(s) else 0.0
            return B + correction
        """,
    ),
    (
        "quasi_newton",
        "correct",
        "goes back to the identity after a bad pair, with a relative threshold",
        """
        def quasi_newton(f, grad, x0, update, line_search, tol, max_iter):
            norm = np.linalg.norm
            x = np.array(x0, dtype=float)
            H, g, xs = np.eye(x.size), grad(x), [x]
            while norm(g) > tol and len(xs) - 1 < max_iter:
                d = -(H @ g)
                x_next = x + line_search(f, grad, x, d) * d
                g_next = grad(x_next)
                s, y = x_next - x, g_next - g
                H = update(H, s, y) if s @ y > 1e-10 * norm(s) * norm(y) else np.eye(x.size)
                x, g = x_next, g_next
                xs.append(x)
            return xs
        """,
    ),
    (
        "quasi_newton",
        "correct",
        "updates H at the top of the next pass, from the stored iterates",
        """
        def quasi_newton(f, grad, x0, update, line_search, tol, max_iter):
            path = [x0.astype(float)]
            Hk = np.identity(len(x0))
            for k in range(max_iter):
                gk = grad(path[k])
                if np.sqrt(np.dot(gk, gk)) <= tol:
                    print(f"converged in {k} iterations")
                    break
                if k >= 1:
                    sk = path[k] - path[k - 1]
                    yk = gk - grad(path[k - 1])
                    if np.dot(sk, yk) > 0:
                        Hk = update(Hk, sk, yk)
                pk = -np.dot(Hk, gk)
                path.append(path[k] + line_search(f, grad, path[k], pk) * pk)
            return path
        """,
    ),
    (
        "quasi_newton",
        "wrong",
        "rescales H by s.y / y.y before the first update",
        """
        def quasi_newton(f, grad, x0, update, line_search, tol, max_iter):
            x = np.array(x0, dtype=float)
            H = np.eye(len(x))
            iterates = [x]
            for k in range(max_iter):
                g = grad(x)
                if np.linalg.norm(g) <= tol:
                    break
                d = -H @ g
                s = line_search(f, grad, x, d) * d
                x = x + s
                y = grad(x) - g
                if s @ y > 0:
                    if k == 0:
                        H = H * (s @ y) / (y @ y)  # Nocedal and Wright (6.20)
                    H = update(H, s, y)
                iterates.append(x)
            return iterates
        """,
    ),
    (
        "quasi_newton",
        "wrong",
        "a bad pair continues the loop before the gradient is refreshed, so g is stale",
        """
        def quasi_newton(f, grad, x0, update, line_search, tol, max_iter):
            x = x0.astype(float)
            g = grad(x)
            H = np.eye(len(x))
            hist = [x]
            for _ in range(max_iter):
                if np.linalg.norm(g) <= tol:
                    break
                d = -H.dot(g)
                s = line_search(f, grad, x, d) * d
                x = x + s
                hist.append(x)
                g_new = grad(x)
                y = g_new - g
                if s.dot(y) <= 0:
                    continue
                H = update(H, s, y)
                g = g_new
            return hist
        """,
    ),
    (
        "quasi_newton",
        "wrong",
        "tests s.y against machine epsilon, an absolute threshold",
        """
        def quasi_newton(f, grad, x0, update, line_search, tol, max_iter):
            eps = np.finfo(float).eps
            pts = [np.array(x0, dtype=float)]
            inv_hess = np.eye(len(x0))
            while len(pts) <= max_iter:
                old = pts[-1]
                if np.linalg.norm(grad(old)) <= tol:
                    break
                p = -inv_hess @ grad(old)
                new = old + line_search(f, grad, old, p) * p
                dx, dg = new - old, grad(new) - grad(old)
                if dx @ dg > eps:
                    inv_hess = update(inv_hess, dx, dg)
                pts.append(new)
            return pts
        """,
    ),
    (
        "quasi_newton",
        "wrong",
        "passes the direction d to the update in place of the step alpha d",
        """
        def quasi_newton(f, grad, x0, update, line_search, tol, max_iter):
            x, H, k = 1.0 * x0, np.eye(x0.shape[0]), 0
            out = [x]
            while k < max_iter and np.linalg.norm(grad(x)) > tol:
                s = -H @ grad(x)
                alpha = line_search(f, grad, x, s)
                y = grad(x + alpha * s) - grad(x)
                x = x + alpha * s
                if y @ s > 0:
                    H = update(H, s, y)
                out.append(x)
                k += 1
            return out
        """,
    ),
    (
        "quasi_newton",
        "wrong",
        "only guards against s.y = 0, so it updates with pairs of negative curvature",
        """
        def quasi_newton(f, grad, x0, update, line_search, tol, max_iter):
            xk = np.array(x0, float)
            Hk = np.eye(xk.size)
            allvecs = [xk]
            gfk = grad(xk)
            for _ in range(max_iter):
                if np.linalg.norm(gfk) <= tol:
                    return allvecs
                pk = -np.dot(Hk, gfk)
                sk = line_search(f, grad, xk, pk) * pk
                xk = xk + sk
                yk = grad(xk) - gfk
                gfk = grad(xk)
                allvecs.append(xk)
                if np.dot(sk, yk) != 0:
                    Hk = update(Hk, sk, yk)
            return allvecs
        """,
    ),
    (
        "lbfgs_direction",
        "correct",
        "a stack of coefficients, starting from +g and negating at the end",
        """
        def lbfgs_direction(g, s_list, y_list, gamma):
            q = np.array(g, dtype=float)
            stack = []
            for s, y in zip(s_list[::-1], y_list[::-1]):
                stack.append(s.dot(q) / y.dot(s))
                q -= stack[-1] * y
            q *= gamma
            for s, y in zip(s_list, y_list):
                q += s * (stack.pop() - y.dot(q) / y.dot(s))
            return -q
        """,
    ),
    (
        "lbfgs_direction",
        "correct",
        "forms the dense H with bfgs_update",
        """
        def lbfgs_direction(g, s_list, y_list, gamma):
            H = gamma * np.eye(len(g))
            for i in range(len(s_list)):
                H = bfgs_update(H, s_list[i], y_list[i])
            return -(H @ g)
        """,
    ),
    (
        "lbfgs_direction",
        "wrong",
        "the coefficients are stored newest first but read oldest first",
        """
        def lbfgs_direction(g, s_list, y_list, gamma):
            rhos = [1 / (s @ y) for s, y in zip(s_list, y_list)]
            q, alphas = -g, []
            for i in reversed(range(len(rhos))):
                a = rhos[i] * (s_list[i] @ q)
                alphas.append(a)
                q = q - a * y_list[i]
            d = gamma * q
            for s, y, rho, a in zip(s_list, y_list, rhos, alphas):
                d = d + (a - rho * (y @ d)) * s
            return d
        """,
    ),
    (
        "lbfgs_direction",
        "wrong",
        "replaces the given gamma by s.y / y.y of the newest pair",
        """
        def lbfgs_direction(g, s_list, y_list, gamma):
            m = len(s_list)
            a = np.zeros(m)
            q = -g.astype(float)
            for i in range(m - 1, -1, -1):
                a[i] = np.dot(s_list[i], q) / np.dot(s_list[i], y_list[i])
                q -= a[i] * y_list[i]
            if m > 0:
                gamma = np.dot(s_list[-1], y_list[-1]) / np.dot(y_list[-1], y_list[-1])
            z = gamma * q
            for i in range(m):
                beta = np.dot(y_list[i], z) / np.dot(s_list[i], y_list[i])
                z += (a[i] - beta) * s_list[i]
            return z
        """,
    ),
    (
        "lbfgs_direction",
        "wrong",
        "adds 1e-20 to the denominator of rho",
        """
        def lbfgs_direction(g, s_list, y_list, gamma):
            memory = [(s, y, 1.0 / (np.vdot(s, y) + 1e-20)) for s, y in zip(s_list, y_list)]
            d, coeff = -1.0 * g, {}
            for i, (s, y, rho) in reversed(list(enumerate(memory))):
                coeff[i] = rho * np.vdot(s, d)
                d = d - coeff[i] * y
            d = d * gamma
            for i, (s, y, rho) in enumerate(memory):
                d = d + (coeff[i] - rho * np.vdot(y, d)) * s
            return d
        """,
    ),
    (
        "bfgs_update",
        "wrong",
        "writes the result into the caller's H",
        """
        def bfgs_update(H, s, y):
            H = np.asarray(H, dtype=float)
            rho = 1 / s.dot(y)
            w = H.dot(y)
            H += (rho + rho**2 * y.dot(w)) * np.outer(s, s)
            H -= rho * (np.outer(w, s) + np.outer(s, w))
            return H
        """,
    ),
]
