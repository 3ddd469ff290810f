"""Synthetic answers to 05-newton. A model wrote and labelled them, blind."""

ANSWERS = [
    (
        "newton",
        "correct",
        "grows a list, explicit inverse, strict test of the norm",
        """
            def newton(grad, hess, x0, tol, max_iter):
                xs = [np.array(x0, dtype=float)]
                while len(xs) <= max_iter:
                    g = grad(xs[-1])
                    if np.linalg.norm(g, 2) < tol:
                        break
                    xs.append(xs[-1] - np.linalg.inv(hess(xs[-1])).dot(g))
                return xs
            """,
    ),
    (
        "newton",
        "correct",
        "generator with an LU factorization, cut by islice",
        """
            from itertools import islice
            from scipy.linalg import lu_factor, lu_solve

            def newton(grad, hess, x0, tol, max_iter):
                def walk(x):
                    yield x
                    while np.linalg.norm(g := grad(x)) > tol:
                        x = x + lu_solve(lu_factor(hess(x)), -g)
                        yield x

                return list(islice(walk(x0.astype(float)), max_iter + 1))
            """,
    ),
    (
        "newton",
        "wrong",
        "updates a copy of x0 in place without converting it, so fails on integers",
        """
            def newton(grad, hess, x0, tol, max_iter):
                x = x0.copy()
                history = [x.copy()]
                for _ in range(max_iter):
                    if np.linalg.norm(grad(x)) <= tol:
                        break
                    x -= np.linalg.solve(hess(x), grad(x))
                    history.append(x.copy())
                return history
            """,
    ),
    (
        "newton",
        "wrong",
        "also stops when the new point is allclose to the old one",
        """
            def newton(grad, hess, x0, tol, max_iter):
                x = np.array(x0, float)
                out = [x]
                while len(out) - 1 < max_iter and np.linalg.norm(grad(x)) > tol:
                    x_new = x + np.linalg.solve(hess(x), -grad(x))
                    out.append(x_new)
                    if np.allclose(x_new, x):
                        break  # stalled
                    x = x_new
                return out
            """,
    ),
    (
        "newton",
        "wrong",
        "tests the old gradient after stepping, so takes one step too many",
        """
            def newton(grad, hess, x0, tol, max_iter):
                iterates = [1.0 * x0]
                for k in range(max_iter):
                    g, H = grad(iterates[k]), hess(iterates[k])
                    iterates.append(iterates[k] + np.linalg.solve(H, -g))
                    if np.linalg.norm(g) <= tol:
                        break
                return iterates
            """,
    ),
    (
        "newton",
        "wrong",
        "falls back to a gradient step if the condition number is above 1e12",
        """
            def newton(grad, hess, x0, tol, max_iter):
                x = np.asarray(x0, dtype=float)
                path = [x.copy()]
                for _ in range(max_iter):
                    g = grad(x)
                    if np.linalg.norm(g) <= tol:
                        return path
                    H = hess(x)
                    d = -g if np.linalg.cond(H) > 1e12 else np.linalg.solve(H, -g)
                    x = x + d
                    path.append(x)
                return path
            """,
    ),
    (
        "newton_decrement",
        "correct",
        "norm of the gradient after a triangular solve",
        """
            from scipy.linalg import solve_triangular

            def newton_decrement(g, B):
                L = np.linalg.cholesky(B)
                return float(np.linalg.norm(solve_triangular(L, g, lower=True)))
            """,
    ),
    (
        "newton_decrement",
        "wrong",
        "returns 0 for any gradient that is allclose to zero",
        """
            def newton_decrement(g, B):
                if np.allclose(g, 0):
                    return 0.0
                return (g @ np.linalg.inv(B) @ g) ** 0.5
            """,
    ),
    (
        "newton_decrement",
        "wrong",
        "solves with SciPy's upper Cholesky factor as if it were the lower",
        """
            import scipy.linalg as sla

            def newton_decrement(g, B):
                L = sla.cholesky(B)
                w = np.linalg.solve(L, g)
                return np.sqrt(w @ w)
            """,
    ),
    (
        "clip_eigenvalues",
        "correct",
        "sums outer products in a loop",
        """
            def clip_eigenvalues(B, delta):
                values, vectors = np.linalg.eigh(B)
                total = np.zeros(B.shape)
                for lam, v in zip(values, vectors.T):
                    total += (delta if lam < delta else lam) * np.outer(v, v)
                return total
            """,
    ),
    (
        "clip_eigenvalues",
        "correct",
        "returns a copy if nothing is low, else rebuilds and symmetrizes",
        """
            def clip_eigenvalues(B, delta):
                w, V = np.linalg.eigh(B)
                if w[0] >= delta:
                    return np.array(B, dtype=float)
                M = (V * w.clip(min=delta)) @ V.T
                return (M + M.T) / 2
            """,
    ),
    (
        "clip_eigenvalues",
        "wrong",
        "leaves any definite matrix alone, even with eigenvalues below delta",
        """
            def clip_eigenvalues(B, delta):
                lam, V = np.linalg.eigh(B)
                if np.all(lam > 0):
                    return B.copy()
                lam[lam < delta] = delta
                return V @ np.diag(lam) @ V.T
            """,
    ),
    (
        "clip_eigenvalues",
        "wrong",
        "floors the absolute values, so flips large negative eigenvalues",
        """
            def clip_eigenvalues(B, delta):
                w, U = np.linalg.eigh(B)
                D = np.diag([max(abs(wi), delta) for wi in w])
                return U.dot(D).dot(U.T)
            """,
    ),
    (
        "shifted_cholesky",
        "correct",
        "recursive, growth factor 10, SciPy's lower factor",
        """
            import scipy.linalg

            def shifted_cholesky(B, shift0, tau=0.0):
                try:
                    return scipy.linalg.cholesky(B + tau * np.identity(len(B)), lower=True), tau
                except np.linalg.LinAlgError:
                    return shifted_cholesky(B, shift0, max(10 * tau, shift0))
            """,
    ),
    (
        "shifted_cholesky",
        "correct",
        "after one failure, takes the shift from the least eigenvalue",
        """
            def shifted_cholesky(B, shift0):
                tau = 0.0
                for _ in range(100):
                    try:
                        L = np.linalg.cholesky(B + tau * np.eye(B.shape[0]))
                    except np.linalg.LinAlgError:
                        if tau == 0:
                            tau = shift0 / 2 + 2 * abs(np.linalg.eigvalsh(B)[0])
                        else:
                            tau *= 2
                    else:
                        return L, tau
                raise RuntimeError("no shift found")
            """,
    ),
    (
        "shifted_cholesky",
        "wrong",
        "adds the shifts up on the diagonal but reports only the last",
        """
            def shifted_cholesky(B, shift0):
                A, tau = np.array(B, dtype=float), 0.0
                while True:
                    try:
                        return np.linalg.cholesky(A), tau
                    except np.linalg.LinAlgError:
                        tau = max(2 * tau, shift0)
                        A += tau * np.eye(len(A))
            """,
    ),
    (
        "shifted_cholesky",
        "wrong",
        "doubles at most 30 times, too few for a shift of 1e12 times shift0",
        """
            def shifted_cholesky(B, shift0):
                shifts = [0.0] + [shift0 * 2.0**k for k in range(31)]
                for tau in shifts:
                    try:
                        return np.linalg.cholesky(B + np.eye(len(B)) * tau), tau
                    except np.linalg.LinAlgError:
                        pass
                raise np.linalg.LinAlgError("could not make B positive definite")
            """,
    ),
    (
        "shifted_cholesky",
        "wrong",
        "fills the diagonal of a copy of B, which truncates for integer B",
        """
            def shifted_cholesky(B, shift0):
                tau, L = 0, None
                while L is None:
                    M = B.copy()
                    np.fill_diagonal(M, np.diag(B) + tau)
                    try:
                        L = np.linalg.cholesky(M)
                    except np.linalg.LinAlgError:
                        tau = max(4 * tau, shift0)
                return (L, tau)
            """,
    ),
    (
        "modified_newton",
        "correct",
        "helper for one step, prints a summary",
        """
            def _newton_move(f, grad, hess, x, modify, line_search):
                d = -np.linalg.solve(modify(hess(x)), grad(x))
                return line_search(f, grad, x, d) * d

            def modified_newton(f, grad, hess, x0, modify, line_search, tol, max_iter):
                x, trail = np.array(x0, dtype=float), []
                for k in range(max_iter + 1):
                    trail.append(x.copy())
                    if k == max_iter or np.linalg.norm(grad(x)) <= tol:
                        break
                    x = x + _newton_move(f, grad, hess, x, modify, line_search)
                print(f"stopped after {k} steps")
                return trail
            """,
    ),
    (
        "modified_newton",
        "correct",
        "Cholesky solve with the repaired matrix, gradient cached",
        """
            from scipy.linalg import cho_factor, cho_solve

            def modified_newton(f, grad, hess, x0, modify, line_search, tol, max_iter):
                points = [x0.astype(float)]
                g, left = grad(points[0]), max_iter
                while left > 0 and np.sqrt(np.sum(g**2)) > tol:
                    x = points[-1]
                    p = cho_solve(cho_factor(modify(hess(x))), -g)
                    points += [x + line_search(f, grad, x, p) * p]
                    g, left = grad(points[-1]), left - 1
                return points
            """,
    ),
    (
        "modified_newton",
        "wrong",
        "calls modify only when the Hessian is not positive definite",
        """
            def modified_newton(f, grad, hess, x0, modify, line_search, tol, max_iter):
                x = np.array(x0, dtype=float)
                xs = [x]
                for _ in range(max_iter):
                    g = grad(x)
                    if np.linalg.norm(g) <= tol:
                        break
                    B = hess(x)
                    if np.linalg.eigvalsh(B).min() <= 0:
                        B = modify(B)
                    d = np.linalg.solve(B, -g)
                    x = x + line_search(f, grad, x, d) * d
                    xs.append(x)
                return xs
            """,
    ),
    (
        "modified_newton",
        "wrong",
        "uses -g whenever the slope g'd is above -1e-12",
        """
            def modified_newton(f, grad, hess, x0, modify, line_search, tol, max_iter):
                path = [np.array(x0, float)]
                while len(path) <= max_iter and np.linalg.norm(grad(path[-1])) > tol:
                    x = path[-1]
                    g = grad(x)
                    d = np.linalg.solve(modify(hess(x)), -g)
                    if g @ d > -1e-12:  # not a descent direction
                        d = -g
                    path.append(x + line_search(f, grad, x, d) * d)
                return path
            """,
    ),
    (
        "modified_newton",
        "wrong",
        "stops on the largest entry of the gradient, not its 2-norm",
        """
            def modified_newton(f, grad, hess, x0, modify, line_search, tol, max_iter):
                xk = x0 * 1.0
                allvecs = [xk]
                k = 0
                while np.abs(grad(xk)).max() > tol and k < max_iter:
                    pk = -np.linalg.inv(modify(hess(xk))) @ grad(xk)
                    alpha_k = line_search(f, grad, xk, pk)
                    xk = xk + alpha_k * pk
                    allvecs.append(xk)
                    k += 1
                return allvecs
            """,
    ),
    (
        "modified_newton",
        "wrong",
        "records before stepping, so drops the last iterate at max_iter",
        """
            def modified_newton(f, grad, hess, x0, modify, line_search, tol, max_iter):
                iterates = []
                x = np.array(x0, dtype=np.float64)
                for i in range(max_iter):
                    iterates.append(x)
                    gradient = grad(x)
                    if np.linalg.norm(gradient) <= tol:
                        break
                    direction = np.linalg.solve(modify(hess(x)), -gradient)
                    step = line_search(f, grad, x, direction)
                    x = x + step * direction
                return iterates
            """,
    ),
]
