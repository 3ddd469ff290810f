"""Synthetic answers to 09-constrained. A model wrote and labelled them, blind."""

ANSWERS = [
    (
        "active_set",
        "correct",
        "equalities first, then the tight inequalities",
        """
        def active_set(problem, x, tol):
            c = problem.values(x)
            equalities = [i for i, flag in enumerate(problem.equality) if flag]
            tight = [i for i in range(len(c)) if i not in equalities and abs(c[i]) <= tol]
            return equalities + tight
        """,
    ),
    (
        "active_set",
        "wrong",
        "np.isclose with tol as rtol: compares with the default 1e-8, not with tol",
        """
        def active_set(problem, x, tol):
            on_boundary = np.isclose(problem.values(x), 0, tol)
            return np.flatnonzero(np.logical_or(problem.equality, on_boundary)).tolist()
        """,
    ),
    (
        "active_set",
        "wrong",
        "numbers the inequalities among themselves, as if the equalities came first",
        """
        def active_set(problem, x, tol):
            eq = np.asarray(problem.equality, dtype=bool)
            n_eq = int(eq.sum())
            slack = problem.values(x)[~eq]
            return list(range(n_eq)) + [n_eq + j for j, s in enumerate(slack) if s <= tol]
        """,
    ),
    (
        "kkt_residuals",
        "correct",
        "one pass over the constraints with running maxima",
        """
        def kkt_residuals(problem, x, multipliers):
            force = np.array(problem.objective.grad(x), dtype=float)
            primal = dual = slack = 0.0
            rows = zip(problem.values(x), problem.jacobian(x), multipliers, problem.equality)
            for c, normal, lam, is_equality in rows:
                force -= lam * normal
                if is_equality:
                    primal = max(primal, abs(c))
                    continue
                primal = max(primal, -c)
                dual = max(dual, -lam)
                slack = max(slack, abs(lam * c))
            return max(abs(force)), primal, dual, slack
        """,
    ),
    (
        "kkt_residuals",
        "correct",
        "a named tuple of max norms of violation vectors",
        """
        from collections import namedtuple

        Residuals = namedtuple("Residuals", "stationarity primal dual complementarity")

        def kkt_residuals(problem, x, multipliers):
            c, eq = problem.values(x), problem.equality
            parts = [
                problem.objective.grad(x) - multipliers @ problem.jacobian(x),
                np.where(eq, c, np.minimum(c, 0)),
                np.where(eq, 0, np.minimum(multipliers, 0)),
                np.where(eq, 0, multipliers * c),
            ]
            return Residuals(*(float(np.abs(p).max(initial=0)) for p in parts))
        """,
    ),
    (
        "kkt_residuals",
        "wrong",
        "complementarity is the duality gap |sum of lambda_i c_i|, not the largest term",
        """
        def kkt_residuals(problem, x, multipliers):
            c, E = problem.values(x), problem.equality
            grad_L = problem.objective.grad(x) - problem.jacobian(x).T @ multipliers
            r1 = np.linalg.norm(grad_L, np.inf)
            r2 = max(np.max(np.abs(c[E]), initial=0), np.max(-c[~E], initial=0))
            r3 = np.max(-multipliers[~E], initial=0)
            r4 = abs(multipliers[~E] @ c[~E])
            return r1, r2, r3, r4
        """,
    ),
    (
        "kkt_residuals",
        "wrong",
        "dual residual lacks the floor at 0: negative if all multipliers are positive",
        """
        def kkt_residuals(problem, x, multipliers):
            c = problem.values(x)
            ineq = [i for i in range(len(c)) if not problem.equality[i]]
            g = problem.objective.grad(x) - np.dot(multipliers, problem.jacobian(x))
            primal = max([0] + [-c[i] if i in ineq else abs(c[i]) for i in range(len(c))])
            dual = max((-multipliers[i] for i in ineq), default=0)
            comp = max((abs(multipliers[i] * c[i]) for i in ineq), default=0)
            return (np.abs(g).max(), primal, dual, comp)
        """,
    ),
    (
        "kkt_residuals",
        "wrong",
        "adds the equality and inequality violations instead of taking the larger",
        """
        def kkt_residuals(problem, x, multipliers):
            def worst(v):
                return float(np.max(v, initial=0))

            values, eq = problem.values(x), problem.equality
            mu, g = multipliers[~eq], values[~eq]
            force = problem.objective.grad(x) - problem.jacobian(x).T @ multipliers
            stationarity = worst(abs(force))
            feasibility = worst(abs(values[eq])) + worst(-g)
            return stationarity, feasibility, worst(-mu), worst(abs(mu * g))
        """,
    ),
    (
        "second_order_check",
        "correct",
        "null space from a complete QR factorization",
        """
        def second_order_check(problem, x, multipliers, tol):
            n = len(x)
            held = [i for i, lam in enumerate(multipliers) if problem.equality[i] or lam > tol]
            if len(held) == n:
                return "strict minimizer"
            W = problem.objective.hess(x) - sum(
                lam * con.hess(x) for lam, con in zip(multipliers, problem.constraints)
            )
            if held:
                Q, _ = np.linalg.qr(problem.jacobian(x)[held].T, mode="complete")
                Z = Q[:, len(held):]
                W = Z.T @ W @ Z
            least = np.linalg.eigvalsh(W)[0]
            if abs(least) <= tol:
                return "inconclusive"
            return "strict minimizer" if least > 0 else "not a minimizer"
        """,
    ),
    (
        "second_order_check",
        "correct",
        "null_space, with all and any over the eigenvalues, and a print",
        """
        import scipy.linalg as sla

        def lagrangian_hessian(problem, x, lam):
            W = np.array(problem.objective.hess(x), dtype=float)
            for i in range(len(lam)):
                W -= lam[i] * problem.constraints[i].hess(x)
            return (W + W.T) / 2

        def second_order_check(problem, x, multipliers, tol):
            held = np.logical_or(problem.equality, multipliers > tol)
            Z = sla.null_space(problem.jacobian(x)[held]) if held.any() else np.eye(x.size)
            reduced = Z.T @ lagrangian_hessian(problem, x, multipliers) @ Z
            curvatures = np.linalg.eigvalsh(reduced) if reduced.size else []
            print("curvatures:", curvatures)
            if all(c > tol for c in curvatures):
                return "strict minimizer"
            if any(c < -tol for c in curvatures):
                return "not a minimizer"
            return "inconclusive"
        """,
    ),
    (
        "second_order_check",
        "correct",
        "basis from the eigenvectors of the tangent projector",
        """
        def second_order_check(problem, x, multipliers, tol):
            W = 1.0 * problem.objective.hess(x)
            J, rows = problem.jacobian(x), []
            for i, con in enumerate(problem.constraints):
                W = W - multipliers[i] * con.hess(x)
                if problem.equality[i] or multipliers[i] > tol:
                    rows.append(J[i])
            projector = np.identity(len(x))
            if rows:
                A = np.array(rows, dtype=float)
                projector -= np.linalg.pinv(A) @ A
            ones_and_zeros, V = np.linalg.eigh(projector)
            Z = V[:, ones_and_zeros > 0.5]
            mu = min(np.linalg.eigvalsh(Z.T @ W @ Z)) if Z.shape[1] else np.inf
            if mu > tol:
                return "strict minimizer"
            elif mu < -tol:
                return "not a minimizer"
            else:
                return "inconclusive"
        """,
    ),
    (
        "second_order_check",
        "wrong",
        "holds every active constraint, also one with a zero multiplier",
        """
        from scipy.linalg import null_space

        def second_order_check(problem, x, multipliers, tol):
            W = problem.objective.hess(x).astype(float)
            for lam, c in zip(multipliers, problem.constraints):
                W -= lam * c.hess(x)
            active = active_set(problem, x, tol)
            Z = null_space(problem.jacobian(x)[active]) if active else np.eye(len(x))
            if Z.size == 0:
                return "strict minimizer"
            low = np.linalg.eigvalsh(Z.T @ W @ Z).min()
            if low > tol:
                return "strict minimizer"
            return "not a minimizer" if low < -tol else "inconclusive"
        """,
    ),
    (
        "second_order_check",
        "wrong",
        "uses the projector for Z: its zero eigenvalues hide strict minimizers",
        """
        def second_order_check(problem, x, multipliers, tol):
            n = x.shape[0]
            H = problem.objective.hess(x)
            for i, c in enumerate(problem.constraints):
                H = H - multipliers[i] * c.hess(x)
            A = problem.jacobian(x)[problem.equality | (multipliers > tol)]
            if len(A) >= n:
                return "strict minimizer"
            P = np.eye(n) - A.T @ np.linalg.solve(A @ A.T, A) if len(A) else np.eye(n)
            smallest = np.linalg.eigvalsh(P @ H @ P)[0]
            if smallest < -tol:
                return "not a minimizer"
            if smallest > tol:
                return "strict minimizer"
            return "inconclusive"
        """,
    ),
    (
        "second_order_check",
        "wrong",
        "takes the first eigenvalue of eigvals, which is not sorted",
        """
        def second_order_check(problem, x, multipliers, tol):
            terms = [m * c.hess(x) for m, c in zip(multipliers, problem.constraints)]
            W = problem.objective.hess(x) - sum(terms)
            held = np.flatnonzero(problem.equality | (multipliers > tol))
            Z = np.eye(len(x))
            if held.size:
                Z = np.linalg.svd(problem.jacobian(x)[held])[2][held.size:].T
            if Z.shape[1] == 0:
                return "strict minimizer"
            lam_min = np.linalg.eigvals(Z.T @ W @ Z)[0].real
            if lam_min > tol:
                return "strict minimizer"
            if lam_min < -tol:
                return "not a minimizer"
            return "inconclusive"
        """,
    ),
    (
        "second_order_check",
        "wrong",
        "holds by |lambda| > tol alone: drops an equality with a zero multiplier",
        """
        import scipy.linalg

        def second_order_check(problem, x, multipliers, tol):
            W = np.array(problem.objective.hess(x), float)
            normals = []
            for i, lam in enumerate(multipliers):
                W -= lam * problem.constraints[i].hess(x)
                if abs(lam) > tol:  # equalities may have either sign
                    normals.append(problem.jacobian(x)[i])
            Z = scipy.linalg.null_space(np.vstack(normals)) if normals else np.eye(len(x))
            verdict = "strict minimizer"
            if Z.shape[1] > 0:
                e = np.linalg.eigvalsh(Z.T @ W @ Z)[0]
                if e < -tol:
                    verdict = "not a minimizer"
                elif e <= tol:
                    verdict = "inconclusive"
            return verdict
        """,
    ),
    (
        "equality_newton",
        "correct",
        "block elimination with a Cholesky factor and the Schur complement",
        """
        from scipy.linalg import cho_factor, cho_solve

        def equality_newton(f, grad, hess, A, b, x0, c1, rho, tol, max_iter):
            A = np.asarray(A, dtype=float)

            def size(x, lam):
                return np.hypot(np.linalg.norm(grad(x) - A.T @ lam), np.linalg.norm(b - A @ x))

            x, lam = np.array(x0, dtype=float), np.zeros(len(b))
            path = [(x, lam)]
            while len(path) <= max_iter and (now := size(x, lam)) > tol:
                factor = cho_factor(hess(x))
                u, V = cho_solve(factor, grad(x) - A.T @ lam), cho_solve(factor, A.T)
                dlam = np.linalg.solve(A @ V, b - A @ x + A @ u)
                d = V @ dlam - u
                a = 1.0
                while not (
                    np.isfinite(f(x + a * d))
                    and size(x + a * d, lam + a * dlam) <= (1 - c1 * a) * now
                ):
                    a *= rho
                x, lam = x + a * d, lam + a * dlam
                path.append((x, lam))
            return path
        """,
    ),
    (
        "equality_newton",
        "correct",
        "one stacked vector, lstsq, and the allowed floor of 1e-7 on the step",
        """
        def equality_newton(f, grad, hess, A, b, x0, c1, rho, tol, max_iter):
            m, n = A.shape

            def r(z):
                return np.r_[grad(z[:n]) - A.T @ z[n:], b - A @ z[:n]]

            K = np.zeros((n + m, n + m))
            K[:n, n:], K[n:, :n] = -A.T, -A
            zs = [np.r_[x0, np.zeros(m)]]
            for _ in range(max_iter):
                z = zs[-1]
                norm = np.linalg.norm(r(z))
                if norm <= tol:
                    break
                K[:n, :n] = hess(z[:n])
                dz = np.linalg.lstsq(K, -r(z), rcond=None)[0]
                t = 1.0
                while t >= 1e-7:
                    trial = z + t * dz
                    if f(trial[:n]) < np.inf and np.linalg.norm(r(trial)) <= (1 - c1 * t) * norm:
                        break
                    t *= rho
                zs.append(z + t * dz)
            return [(z[:n].copy(), z[n:].copy()) for z in zs]
        """,
    ),
    (
        "equality_newton",
        "correct",
        "Boyd's symmetric system for nu = -lambda, with at most 50 trials",
        """
        import math

        def boyd_residual(grad, A, b, x, nu):
            return np.concatenate((grad(x) + A.T.dot(nu), A.dot(x) - b))

        def equality_newton(f, grad, hess, A, b, x0, c1, rho, tol, max_iter):
            p = A.shape[0]
            x, nu = x0.astype(float), np.zeros(p)
            history = []
            for k in range(max_iter + 1):
                history.append((x.copy(), 0.0 - nu))
                r = boyd_residual(grad, A, b, x, nu)
                if k == max_iter or math.sqrt(r @ r) <= tol:
                    return history
                KKT = np.block([[hess(x), A.T], [A, np.zeros((p, p))]])
                dx, dnu = np.split(-np.linalg.inv(KKT) @ r, [len(x)])
                for j in range(50):
                    t = rho**j
                    if not math.isfinite(f(x + t * dx)):
                        continue
                    new = boyd_residual(grad, A, b, x + t * dx, nu + t * dnu)
                    if math.sqrt(new @ new) <= (1 - c1 * t) * math.sqrt(r @ r):
                        break
                x, nu = x + t * dx, nu + t * dnu
        """,
    ),
    (
        "equality_newton",
        "wrong",
        "tests the domain with isinf only, so it accepts points where f is NaN",
        """
        def equality_newton(f, grad, hess, A, b, x0, c1, rho, tol, max_iter):
            m, n = A.shape
            res = lambda x, lam: np.hstack([grad(x) - A.T @ lam, b - A @ x])
            norm = np.linalg.norm
            x, lam = x0.astype(float), np.zeros(m)
            out = [(x, lam)]
            for _ in range(max_iter):
                r = res(x, lam)
                if norm(r) <= tol:
                    break
                s = np.linalg.solve(np.block([[hess(x), -A.T], [-A, np.zeros((m, m))]]), -r)
                t = 1.0
                while np.isinf(f(x + t * s[:n])):
                    t *= rho
                while norm(res(x + t * s[:n], lam + t * s[n:])) > (1 - c1 * t) * norm(r):
                    t *= rho
                x, lam = x + t * s[:n], lam + t * s[n:]
                out.append((x, lam))
            return out
        """,
    ),
    (
        "equality_newton",
        "wrong",
        "the search compares squared norms, but does not square 1 - c1 * alpha",
        """
        def equality_newton(f, grad, hess, A, b, x0, c1, rho, tol, max_iter):
            def residual(x, lam):
                return np.append(grad(x) - lam @ A, b - A @ x)

            m, n = A.shape
            path = [(np.array(x0, dtype=float), np.zeros(m))]
            for _ in range(max_iter):
                x, lam = path[-1]
                r = residual(x, lam)
                if r @ r <= tol**2:
                    break
                M = np.vstack([np.hstack([hess(x), -A.T]), np.hstack([-A, np.zeros((m, m))])])
                delta = np.linalg.solve(M, -r)
                alpha = 1.0
                while True:
                    pair = (x + alpha * delta[:n], lam + alpha * delta[n:])
                    if np.isfinite(f(pair[0])):
                        s = residual(*pair)
                        if s @ s <= (1 - c1 * alpha) * (r @ r):
                            break
                    alpha *= rho
                path.append(pair)
            return path
        """,
    ),
    (
        "equality_newton",
        "wrong",
        "stops when the dual and primal norms are each below tol, not their joint norm",
        """
        from numpy.linalg import norm, solve

        def equality_newton(f, grad, hess, A, b, x0, c1, rho, tol, max_iter):
            def parts(x, lam):
                return grad(x) - A.T @ lam, b - A @ x

            x, lam = x0 * 1.0, np.zeros(b.size)
            iterates = [(x, lam)]
            for it in range(max_iter):
                r_dual, r_pri = parts(x, lam)
                if norm(r_dual) <= tol and norm(r_pri) <= tol:
                    break
                r = np.concatenate([r_dual, r_pri])
                K = np.block([[hess(x), -A.T], [-A, np.zeros((b.size, b.size))]])
                dx, dlam = np.split(solve(K, -r), [x.size])
                t = 1
                while not np.isfinite(f(x + t * dx)) or (
                    norm(np.concatenate(parts(x + t * dx, lam + t * dlam))) > (1 - c1 * t) * norm(r)
                ):
                    t = t * rho
                x, lam = x + t * dx, lam + t * dlam
                iterates.append((x, lam))
            return iterates
        """,
    ),
    (
        "equality_newton",
        "wrong",
        "updates lam in place, so all pairs share the last multipliers",
        """
        def equality_newton(f, grad, hess, A, b, x0, c1, rho, tol, max_iter):
            m, n = A.shape

            def r(x, lam):
                return np.concatenate([grad(x) - A.T @ lam, b - A @ x])

            def merit(x, lam):
                return np.linalg.norm(r(x, lam)) if np.isfinite(f(x)) else np.inf

            x = np.array(x0, dtype=float)
            lam = np.zeros(m)
            path = [(x.copy(), lam)]
            k = 0
            while k < max_iter and merit(x, lam) > tol:
                J = np.block([[hess(x), -A.T], [-A, np.zeros((m, m))]])
                p = -np.linalg.solve(J, r(x, lam))
                alpha = 1.0
                old = merit(x, lam)
                while merit(x + alpha * p[:n], lam + alpha * p[n:]) > (1 - c1 * alpha) * old:
                    alpha *= rho
                x += alpha * p[:n]
                lam += alpha * p[n:]
                path.append((x.copy(), lam))
                k += 1
            return path
        """,
    ),
    (
        "equality_newton",
        "wrong",
        "takes the full step in lambda after a damped step in x",
        """
        def equality_newton(f, grad, hess, A, b, x0, c1, rho, tol, max_iter):
            def rnorm(x, lam):
                return np.linalg.norm(np.r_[grad(x) - A.T @ lam, b - A @ x])

            m = len(b)
            x, lam = np.asarray(x0, float).copy(), np.zeros(m)
            steps = [(x, lam)]
            for _ in range(max_iter):
                current = rnorm(x, lam)
                if current <= tol:
                    break
                K = np.block([[hess(x), -A.T], [-A, np.zeros((m, m))]])
                sol = np.linalg.solve(K, np.r_[-grad(x), A @ x - b])
                d, lam_plus = sol[: len(x)], sol[len(x) :]
                for trial in range(60):
                    a = rho**trial
                    if np.isfinite(f(x + a * d)):
                        if rnorm(x + a * d, lam + a * (lam_plus - lam)) <= (1 - c1 * a) * current:
                            break
                x, lam = x + a * d, lam_plus
                steps.append((x, lam))
            return steps
        """,
    ),
    (
        "equality_newton",
        "wrong",
        "adds 1e-12 to the Hessian's diagonal, which ruins tiny problems",
        """
        def equality_newton(f, grad, hess, A, b, x0, c1, rho, tol, max_iter):
            m, n = np.shape(A)
            F = lambda w: np.concatenate((grad(w[:n]) - A.T @ w[n:], b - A @ w[:n]))
            w = np.concatenate((x0, np.zeros(m)))
            path = [(w[:n], w[n:])]
            for _ in range(max_iter):
                size = np.linalg.norm(F(w))
                if size <= tol:
                    return path
                H = hess(w[:n]) + 1e-12 * np.eye(n)  # for numerical stability
                dw = np.linalg.solve(np.block([[H, -A.T], [-A, np.zeros((m, m))]]), -F(w))
                alpha = 1.0
                for _ in range(40):
                    new = w + alpha * dw
                    inside = np.isfinite(f(new[:n]))
                    if inside and np.linalg.norm(F(new)) <= (1 - c1 * alpha) * size:
                        break
                    alpha *= rho
                w = new
                path.append((w[:n], w[n:]))
            return path
        """,
    ),
]
