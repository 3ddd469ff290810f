"""Synthetic answers to 10-simplex. A model wrote and labelled them, blind."""

ANSWERS = [
    (
        "to_standard_form",
        "correct",
        "puts the equations first, and negates rows with a negative right-hand side",
        """
        def to_standard_form(c, A_ub, b_ub, A_eq, b_eq, free):
            p, q = len(b_eq), len(b_ub)
            M = np.concatenate([A_eq, A_ub]).astype(float)
            A = np.c_[M, -M[:, free], np.eye(p + q)[:, p:]]
            b = np.r_[b_eq, b_ub].astype(float)
            flip = np.where(b < 0, -1.0, 1.0)
            return flip[:, None] * A, flip * b, np.r_[c, -c[free], np.zeros(q)]
        """,
    ),
    (
        "to_standard_form",
        "correct",
        "substitutes x = T z",
        """
        def to_standard_form(c, A_ub, b_ub, A_eq, b_eq, free):
            n, m = c.size, b_ub.size
            T = np.hstack([np.eye(n), -np.eye(n)[:, np.flatnonzero(free)], np.zeros((n, m))])
            A = np.vstack([A_ub, A_eq]) @ T
            for i in range(m):
                A[i, T.shape[1] - m + i] = 1
            return A, np.append(b_ub, b_eq), c @ T
        """,
    ),
    (
        "to_standard_form",
        "wrong",
        "b takes the dtype of b_ub, so a fractional b_eq is truncated when b_ub is integer",
        """
        def to_standard_form(c, A_ub, b_ub, A_eq, b_eq, free):
            m, p = len(b_ub), len(b_eq)
            rows = np.vstack((A_ub, A_eq))
            A = np.hstack((rows, -rows[:, free], np.eye(m + p, m)))
            b = np.pad(b_ub, (0, p))
            b[m:] = b_eq
            return A, b, np.concatenate((c, -c[free], np.zeros(m)))
        """,
    ),
    (
        "to_standard_form",
        "wrong",
        "negates rows with negative b before adding the slacks, which reverses inequalities",
        """
        def to_standard_form(c, A_ub, b_ub, A_eq, b_eq, free):
            A = np.vstack([A_ub, A_eq]).astype(float)
            b = np.hstack([b_ub, b_eq]).astype(float)
            for i in range(len(b)):
                if b[i] < 0:
                    A[i], b[i] = -A[i], -b[i]
            slack = np.eye(len(b))[:, : len(b_ub)]
            cost = np.hstack([c, -c[free], np.zeros(len(b_ub))])
            return np.hstack([A, -A[:, free], slack]), b, cost
        """,
    ),
    (
        "to_standard_form",
        "wrong",
        "puts each negative part right after its positive part",
        """
        def to_standard_form(c, A_ub, b_ub, A_eq, b_eq, free):
            M = np.vstack([A_ub, A_eq])
            columns, costs = [], []
            for j, is_free in enumerate(free):
                for sign in (1, -1) if is_free else (1,):
                    columns.append(sign * M[:, j])
                    costs.append(sign * c[j])
            for unit in np.eye(len(M))[: len(b_ub)]:
                columns.append(unit)
                costs.append(0.0)
            return np.column_stack(columns), np.concatenate([b_ub, b_eq]), np.array(costs)
        """,
    ),
    (
        "basic_solution",
        "correct",
        "LU factors, and sets entries below 1e-12 to zero",
        """
        from scipy.linalg import lu_factor, lu_solve

        def basic_solution(A, b, basis):
            values = dict(zip(basis, lu_solve(lu_factor(1.0 * A[:, basis]), 1.0 * b)))
            x = np.array([values.get(j, 0.0) for j in range(A.shape[1])])
            x[np.abs(x) < 1e-12] = 0.0
            return x
        """,
    ),
    (
        "basic_solution",
        "wrong",
        "a determinant guard rejects invertible bases with small entries",
        """
        def basic_solution(A, b, basis):
            B = A[:, basis]
            if abs(np.linalg.det(B)) < 1e-12:
                raise ValueError("singular basis")
            x = np.zeros(A.shape[1])
            x[basis] = np.linalg.inv(B) @ b
            return x
        """,
    ),
    (
        "basic_solution",
        "wrong",
        "the cleanup lacks abs, so negative entries become zero",
        """
        def basic_solution(A, b, basis):
            m, n = A.shape
            x = np.zeros(n)
            np.put(x, basis, np.linalg.solve(A[:, basis], b))
            return np.where(x < 1e-9, 0.0, x)
        """,
    ),
    (
        "reduced_costs",
        "correct",
        "from the tableau, with exact zeros on the basis",
        """
        def reduced_costs(A, c, basis):
            tableau = np.linalg.solve(A[:, basis], A)
            r = c.astype(float)
            for row, j in zip(tableau, basis):
                r -= c[j] * row
            r[basis] = 0
            return r
        """,
    ),
    (
        "reduced_costs",
        "wrong",
        "takes the basic costs by a mask, in sorted order, but the columns in the given order",
        """
        def reduced_costs(A, c, basis):
            in_basis = np.isin(np.arange(len(c)), basis)
            y = np.linalg.solve(A[:, basis].T, c[in_basis])
            return c - y @ A
        """,
    ),
    (
        "reduced_costs",
        "wrong",
        "writes into a copy of c, which truncates when c holds integers",
        """
        def reduced_costs(A, c, basis):
            prices = c[basis] @ np.linalg.inv(A[:, basis])
            c_bar = c.copy()
            for j in range(A.shape[1]):
                c_bar[j] = 0 if j in basis else c[j] - prices @ A[:, j]
            return c_bar
        """,
    ),
    (
        "simplex_step",
        "correct",
        "sorts the basis, so that the first tied row has the smallest variable",
        """
        def simplex_step(A, b, c, basis):
            order = sorted(basis)
            T = np.linalg.solve(A[:, order], np.column_stack([A, b]))
            improving = np.flatnonzero(c - c[order] @ T[:, :-1] < -1e-9)
            if improving.size == 0:
                return "optimal", list(basis)
            u = T[:, improving[0]]
            rows = np.flatnonzero(u > 1e-9)
            if rows.size == 0:
                return "unbounded", list(basis)
            ratios = np.maximum(T[rows, -1], 0) / u[rows]
            order[rows[np.argmax(ratios <= ratios.min() + 1e-9)]] = int(improving[0])
            return "pivoted", sorted(order)
        """,
    ),
    (
        "simplex_step",
        "correct",
        "looks for a ray among all improving variables first; ratios in a dict",
        """
        def simplex_step(A, b, c, basis):
            x, r = basic_solution(A, b, basis), reduced_costs(A, c, basis)
            candidates = [j for j in range(len(c)) if j not in basis and r[j] < -1e-8]
            if not candidates:
                return "optimal", basis
            rates = {j: -np.linalg.solve(A[:, basis], A[:, j]) for j in candidates}
            if any(d.min() >= -1e-8 for d in rates.values()):
                return "unbounded", basis
            enter = candidates[0]
            ratio = {i: max(x[i], 0) / -d for i, d in zip(basis, rates[enter]) if d < -1e-8}
            least = min(ratio.values())
            leave = min(i for i in ratio if ratio[i] <= least + 1e-9)
            return "pivoted", [i for i in basis if i != leave] + [enter]
        """,
    ),
    (
        "simplex_step",
        "correct",
        "the least (ratio, variable) pair, without a tolerance for ties",
        """
        def simplex_step(A, b, c, basis):
            for j, slope in enumerate(reduced_costs(A, c, basis)):
                if slope < -1e-9:
                    break
            else:
                return ("optimal", basis[:])
            x = basic_solution(A, b, basis)
            d = basic_solution(A, -A[:, j], basis)
            pairs = [(max(0.0, x[i]) / -d[i], i) for i in basis if d[i] < -1e-9]
            if len(pairs) == 0:
                return ("unbounded", basis[:])
            out = min(pairs)[1]
            return ("pivoted", [j if i == out else i for i in basis])
        """,
    ),
    (
        "simplex_step",
        "wrong",
        "breaks ties by the position in the list, not by the number of the variable",
        """
        def simplex_step(A, b, c, basis):
            negative = reduced_costs(A, c, basis) < -1e-9
            if not negative.any():
                return "optimal", basis
            q = int(negative.argmax())
            u = np.linalg.solve(A[:, basis], A[:, q])
            if (u <= 1e-9).all():
                return "unbounded", basis
            theta = np.full(len(basis), np.inf)
            theta[u > 1e-9] = basic_solution(A, b, basis)[basis][u > 1e-9] / u[u > 1e-9]
            new = list(basis)
            new[np.flatnonzero(theta <= theta.min() + 1e-9)[0]] = q
            return "pivoted", new
        """,
    ),
    (
        "simplex_step",
        "wrong",
        "skips negative ratios, so an x_i rounded just below zero misses the ratio test",
        """
        def simplex_step(A, b, c, basis):
            B = A[:, basis]
            xB = np.linalg.solve(B, b)
            entering = [j for j, r in enumerate(reduced_costs(A, c, basis)) if r < -1e-9]
            if not entering:
                return "optimal", basis
            d = -np.linalg.solve(B, A[:, entering[0]])
            ratios = [(xB[k] / -d[k], v) for k, v in enumerate(basis) if d[k] < -1e-9]
            ratios = [(t, v) for t, v in ratios if t >= 0]
            if not ratios:
                return "unbounded", basis
            best = min(ratios)[0]
            leaving = min(v for t, v in ratios if t <= best + 1e-9)
            return "pivoted", [entering[0] if v == leaving else v for v in basis]
        """,
    ),
    (
        "simplex_step",
        "wrong",
        "starts the least ratio at 1e10, so larger ratios are taken for unboundedness",
        """
        def simplex_step(A, b, c, basis):
            EPS, BIG = 1e-9, 1e10
            cbar = reduced_costs(A, c, basis)
            j = next((k for k in range(len(c)) if cbar[k] < -EPS), None)
            if j is None:
                return "optimal", list(basis)
            x = basic_solution(A, b, basis)
            d = -np.linalg.solve(A[:, basis], A[:, j])
            best, leaving = BIG, -1
            for var, rate in sorted(zip(basis, d)):
                if rate < -EPS and x[var] / -rate < best - EPS:
                    best, leaving = x[var] / -rate, var
            if leaving == -1:
                return "unbounded", list(basis)
            return "pivoted", sorted(set(basis) - {leaving} | {j})
        """,
    ),
    (
        "simplex_step",
        "wrong",
        "the most negative reduced cost enters (Dantzig's rule)",
        """
        def simplex_step(A, b, c, basis):
            B_inv = np.linalg.inv(A[:, basis])
            r = c - c[basis] @ B_inv @ A
            j = int(np.argmin(r))
            if r[j] >= -1e-9:
                return "optimal", basis
            x, d = B_inv @ b, -B_inv @ A[:, j]
            blocking = d < -1e-9
            if not blocking.any():
                return "unbounded", basis
            t = x[blocking] / -d[blocking]
            out = np.array(basis)[blocking][np.isclose(t, t.min())].min()
            return "pivoted", [j if k == out else k for k in basis]
        """,
    ),
    (
        "simplex_step",
        "wrong",
        "has no tolerance on d, so it pivots on rounding noise",
        """
        def simplex_step(A, b, c, basis):
            x = np.maximum(basic_solution(A, b, basis), 0)
            (down,) = np.where(reduced_costs(A, c, basis) < -1e-9)
            if len(down) == 0:
                return "optimal", basis
            d = np.zeros(len(c))
            d[basis] = np.linalg.solve(A[:, basis], -A[:, down[0]])
            (falling,) = np.where(d < 0)
            if len(falling) == 0:
                return "unbounded", basis
            steps = -x[falling] / d[falling]
            new_basis = list(basis)
            new_basis.remove(falling[steps <= steps.min() + 1e-9][0])
            new_basis.append(int(down[0]))
            return "pivoted", new_basis
        """,
    ),
    (
        "simplex",
        "correct",
        "a generous cap on the pivots, and sorted copies of the bases",
        """
        def simplex(A, b, c, basis, max_pivots=100000):
            path = [sorted(basis)]
            for _ in range(max_pivots):
                status, following = simplex_step(A, b, c, list(path[-1]))
                if status in ("optimal", "unbounded"):
                    return status, path
                path.append(sorted(following))
            raise RuntimeError("too many pivots")
        """,
    ),
    (
        "simplex",
        "correct",
        "records each basis before the step, and prints a summary",
        """
        def simplex(A, b, c, basis):
            status, visited = "pivoted", []
            while status == "pivoted":
                visited += [[int(j) for j in basis]]
                status, basis = simplex_step(A, b, c, list(basis))
            print(f"{status} after {len(visited) - 1} pivots")
            return status, visited
        """,
    ),
    (
        "simplex",
        "wrong",
        "stops after 2(m + n) iterations, and calls that optimal",
        """
        def simplex(A, b, c, basis):
            m, n = A.shape
            bases = [list(basis)]
            for _ in range(2 * (m + n)):
                status, basis = simplex_step(A, b, c, basis)
                if status != "pivoted":
                    return status, bases
                bases.append(list(basis))
            return "optimal", bases
        """,
    ),
    (
        "simplex",
        "wrong",
        "lists the last basis twice when the program is unbounded",
        """
        def simplex(A, b, c, basis):
            history = [list(basis)]
            while True:
                status, current = simplex_step(A, b, c, history[-1])
                if status == "optimal":
                    break
                history.append(list(current))
                if status == "unbounded":
                    break
            return status, history
        """,
    ),
    (
        "simplex",
        "wrong",
        "stops as optimal when a pivot does not lower the cost",
        """
        def simplex(A, b, c, basis):
            bases = [list(basis)]
            cost = c @ basic_solution(A, b, basis)
            while True:
                status, basis = simplex_step(A, b, c, basis)
                if status != "pivoted":
                    return status, bases
                bases.append(list(basis))
                previous, cost = cost, c @ basic_solution(A, b, basis)
                if abs(previous - cost) < 1e-12:
                    return "optimal", bases
        """,
    ),
]
