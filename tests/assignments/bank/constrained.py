"""Synthetic answers to 09-constrained."""

from tests.assignments.answers import edited, rewritten

ACTIVE, KKT = "active_set", "kkt_residuals"
SECOND, NEWTON = "second_order_check", "equality_newton"

NO_SLACK = "problem.values(x) <= tol"
HELD = "problem.equality | (multipliers > tol)"
REDUCED = "np.linalg.eigvalsh(Z.T @ W @ Z)"
TRIAL = "size(x + alpha * d, lam + alpha * dlam)"
TEST = f"{TRIAL} > (1 - c1 * alpha) * current"
MOVE = "x, lam = x + alpha * d, lam + alpha * dlam"
STOP = "if current <= tol:"
FOUR = "return stationarity, primal, dual, complementarity"
SOLVE = "np.linalg.solve(K, -residual(x, lam))"

WRONG = [
    edited(ACTIVE, "exact equality of floats", (NO_SLACK, "problem.values(x) == 0")),
    edited(
        ACTIVE,
        "numbers the equalities first",
        ("flatnonzero(", "flatnonzero(("),
        ("<= tol))", "<= tol))[np.argsort(~problem.equality, kind='stable')])"),
    ),
    edited(ACTIVE, "only values up to zero", ("<= tol", "<= 0")),
    edited(ACTIVE, "a fixed tolerance", ("<= tol", "<= 1e-8")),
    edited(ACTIVE, "a relative tolerance", ("<= tol", "<= tol * max(1, *problem.values(x))")),
    edited(ACTIVE, "no equalities", ("problem.equality |", "~problem.equality &")),
    edited(ACTIVE, "a mask", ("np.flatnonzero", "np.array")),
    edited(KKT, "the multiplier's sign", ("grad(x) - problem", "grad(x) + problem")),
    edited(KKT, "the 2-norm", ("np.max(np.abs(imbalance))", "np.linalg.norm(imbalance)")),
    edited(KKT, "equalities fail on one side", ("np.where(equality, np.abs(c), -c)", "-c")),
    edited(KKT, "slack counts as violation", ("np.abs(c), -c", "np.abs(c), np.abs(c)")),
    edited(KKT, "equality multipliers restricted", ("-multipliers[~equality]", "-multipliers")),
    edited(KKT, "no dual feasibility", ("primal, dual, comp", "primal, 0.0, comp")),
    edited(KKT, "no complementarity", ("dual, complementarity\n", "dual, 0.0\n")),
    edited(KKT, "complementarity of equalities", ("* c)[~equality]", "* c)")),
    edited(KKT, "a sum of products", ("np.max(np.abs(multipliers", "np.sum(np.abs(multipliers")),
    edited(KKT, "needs an inequality", ("[~equality], initial=0", "[~equality]")),
    edited(KKT, "rounds", ("return stationarity,", "return round(stationarity, 8),")),
    edited(SECOND, "the Hessian of f alone", ("W - lam * constraint.hess(x)", "W")),
    edited(SECOND, "the multiplier's sign", ("W - lam", "W + lam")),
    edited(SECOND, "the whole space", (REDUCED, "np.linalg.eigvalsh(W)")),
    edited(SECOND, "the diagonal", (REDUCED, "np.diag(Z.T @ W @ Z)")),
    edited(SECOND, "the determinant", (REDUCED, "np.linalg.det(Z.T @ W @ Z)")),
    edited(SECOND, "holds every active constraint", (HELD, "active_set(problem, x, tol)")),
    edited(SECOND, "holds by multiplier alone", (HELD, "np.abs(multipliers) > tol")),
    edited(SECOND, "an exact test of multipliers", ("multipliers > tol", "multipliers > 0")),
    edited(SECOND, "no tolerance", ("least > tol", "least > 0"), ("< -tol", "< 0")),
    edited(SECOND, "a fixed tolerance", ("least > tol", "least > 1e-8")),
    edited(SECOND, "no direction is inconclusive", ("if least > tol", "if np.inf > least > tol")),
    edited(NEWTON, "no search", (TEST, "False")),
    edited(NEWTON, "a search on f", (TEST, "f(x + alpha * d) > f(x) and alpha > 1e-3")),
    edited(NEWTON, "any decrease", ("(1 - c1 * alpha) * current", "current")),
    edited(NEWTON, "α missing from the bound", ("c1 * alpha)", "c1)")),
    edited(NEWTON, "ignores rho", ("*= rho", "*= 0.5")),
    edited(NEWTON, "no domain test", ("np.isfinite(f(x))", "True")),
    edited(NEWTON, "NaN accepted", ("np.isfinite(f(x))", "f(x) != np.inf")),
    edited(NEWTON, "the max norm", ("norm(residual(x, lam))", "norm(residual(x, lam), np.inf)")),
    edited(NEWTON, "a full step in λ", (MOVE, "x, lam = x + alpha * d, lam + dlam")),
    edited(NEWTON, "the multiplier's sign", ("append((x, lam))", "append((x, -lam))")),
    edited(NEWTON, "assumes a feasible start", ("b - A @ x]", "0 * b]")),
    edited(NEWTON, "a frozen Hessian", ("hess(x)", "hess(x0)")),
    edited(NEWTON, "stops on stationarity", (STOP, "if max(abs(residual(x, lam)[:n])) <= tol:")),
    edited(NEWTON, "stops on the squared norm", (STOP, "if current**2 <= tol:")),
    edited(NEWTON, "a floor under tol", (STOP, "if current <= max(tol, 1e-8):")),
    edited(NEWTON, "one step short", ("range(max_iter)", "range(max_iter - 1)")),
    edited(NEWTON, "keeps the dtype", ("append((x, lam))", "append((x.astype(x0.dtype), lam))")),
    edited(NEWTON, "changes x0", ("return path", "x0[:] = x\n    return path")),
    edited(NEWTON, "only the start", ("return path", "return path[:1]")),
    edited(NEWTON, "jumps to the solution", ("return path", "return path[:1] + path[1:][-1:]")),
    edited(
        NEWTON,
        "calls scipy.optimize",
        ("m, n = A.shape", "from scipy.optimize import root\n    m, n = A.shape"),
        (SOLVE, "root(lambda z: K @ z + residual(x, lam), np.zeros(n + m)).x"),
    ),
    edited(SECOND, "held by a fixed tolerance", ("multipliers > tol", "multipliers > 1e-8")),
    edited(SECOND, "a relative tolerance", ("least > tol", "least > tol * np.linalg.norm(W)")),
    edited(SECOND, "f's Hessian at the origin", ("objective.hess(x)", "objective.hess(0 * x)")),
    edited(SECOND, "c's Hessian at the origin", ("constraint.hess(x)", "constraint.hess(0 * x)")),
    edited(
        SECOND,
        "Z is not orthonormal",
        ("    least =", "    Z = Z @ np.linalg.inv(Z[len(held) :])\n    least ="),
    ),
    edited(
        NEWTON,
        "halves outside the domain",
        ("*= rho", "*= rho if np.isfinite(f(x + alpha * d)) else 0.5"),
    ),
    edited(NEWTON, "gives up after ten trials", (TEST, f"alpha > rho**9.5 and {TEST}")),
    edited(
        NEWTON, "squares the norms alone", (TEST, f"{TRIAL}**2 > (1 - c1 * alpha) * current**2")
    ),
    edited(KKT, "rounds to 6 decimals", (FOUR, f"return tuple(np.round([{FOUR[7:]}], 6))")),
    edited(KKT, "a dict", (FOUR, f"return dict(zip('spdc', [{FOUR[7:]}]))")),
    edited(KKT, "another order", ("primal, dual, comp", "dual, primal, comp")),
    edited(SECOND, "capitals", ('"strict minimizer"', '"Strict minimizer"')),
    edited(NEWTON, "aliasing", (MOVE, "x += alpha * d\n        lam += alpha * dlam")),
    edited(NEWTON, "rounds to 6 decimals", ("append((x, lam))", "append((x.round(6), lam))")),
    edited(NEWTON, "two lists", ("return path", "return tuple(map(list, zip(*path)))")),
    edited(NEWTON, "leaves out the start", ("return path", "return path[1:]")),
    edited(NEWTON, "the sign of the second row", ("[-A, np.zeros", "[A, np.zeros")),
    edited(NEWTON, "the sign of the transpose", ("hess(x), -A.T", "hess(x), A.T")),
    edited(NEWTON, "gives up after 20 trials", (TEST, f"alpha > rho**19.5 and {TEST}")),
    edited(NEWTON, "searches at the old λ", (TRIAL, "alpha > 1e-9 and size(x + alpha * d, lam)")),
    edited(
        ACTIVE,
        "lists the equalities twice",
        (".tolist()", ".tolist() + np.flatnonzero(problem.equality).tolist()"),
    ),
    edited(KKT, "zero below machine epsilon", ("primal, dual,", "primal, dual * (dual > 2e-16),")),
    edited(SECOND, "only held terms in W", ("W - lam *", "W - lam * (abs(lam) > tol) *")),
    edited(NEWTON, "slack in the test", (TEST, f"{TEST} + 1e-14")),
]

CORRECT = [
    rewritten(
        ACTIVE,
        "a set, from absolute values",
        """
        def active_set(problem, x, tol=1e-8):
            return {i for i, each in enumerate(problem.constraints) if abs(each.c(x)) < tol}
        """,
    ),
    edited(ACTIVE, "an array, backwards", (".tolist()", "[::-1]")),
    rewritten(
        KKT,
        "one loop",
        """
        def kkt_residuals(problem, x, multipliers):
            g, worst = problem.objective.grad(x), [0, 0, 0]
            for lam, each in zip(multipliers, problem.constraints):
                g, c = g - lam * each.grad(x), each.c(x)
                new = [abs(c), 0, 0] if each.equality else [-c, -lam, abs(lam * c)]
                worst = np.maximum(worst, new)
            return np.array([np.linalg.norm(g, np.inf), *worst])
        """,
    ),
    rewritten(
        SECOND,
        "null_space, on the active set",
        """
        from scipy.linalg import null_space

        def second_order_check(problem, x, multipliers, tol):
            active = active_set(problem, x, tol)
            held = [i for i in active if problem.equality[i] or multipliers[i] > tol]
            W = problem.objective.hess(x) - sum(
                multipliers[i] * problem.constraints[i].hess(x) for i in active
            )
            Z = null_space(problem.jacobian(x)[held]) if held else np.eye(len(x))
            values = np.linalg.eigvals(Z.T @ W @ Z).real
            if any(values < -tol):
                return "not a minimizer"
            return "strict minimizer" if all(values > tol) else "inconclusive"
        """,
    ),
    edited(
        SECOND,
        "a QR factorization",
        ("directions[len", "np.linalg.qr(held.T, 'complete')[0].T[len"),
    ),
    edited(SECOND, "W in place", ("W = W - lam", "W -= lam")),
    edited(NEWTON, "the tightest caps", (TEST, f"alpha > max(rho**28.5, 1e-7) and {TEST}")),
    edited(NEWTON, "an inverse", (SOLVE, "-np.linalg.inv(K) @ residual(x, lam)")),
    edited(NEWTON, "a pseudoinverse", (SOLVE, "-np.linalg.pinv(K) @ residual(x, lam)")),
    edited(NEWTON, "least squares", (SOLVE, "np.linalg.lstsq(K, -residual(x, lam))[0]")),
    rewritten(
        NEWTON,
        "a Schur complement for the new λ, and a capped search",
        """
        def equality_newton(f, grad, hess, A, b, x0, c1=0.01, rho=0.5, tol=1e-8, max_iter=50):
            def merit(x, lam):
                return np.hypot(np.linalg.norm(A.T @ lam - grad(x)), np.linalg.norm(A @ x - b))

            path = [[x0, np.zeros(len(b))]]
            while len(path) <= max_iter and merit(*path[-1]) >= tol:
                x, lam = path[-1]
                inverse = np.linalg.inv(hess(x))
                target = np.linalg.solve(A @ inverse @ A.T, b - A @ x + A @ inverse @ grad(x))
                d = inverse @ (A.T @ target - grad(x))
                for j in range(40):
                    a = rho**j
                    trial = [x + a * d, (1 - a) * lam + a * target]
                    if f(trial[0]) < np.inf and merit(*trial) < (1 - c1 * a) * merit(x, lam):
                        break
                path.append(trial)
            return tuple(path)
        """,
    ),
]

EQUIVALENT = {}
