"""Synthetic answers to 10-simplex."""

from tests.assignments.answers import edited, rewritten

FORM, POINT, COSTS = "to_standard_form", "basic_solution", "reduced_costs"
STEP, SIMPLEX = "simplex_step", "simplex"

SLACKS = "np.eye(len(rows), len(A_ub))"
RIGHT = "np.concatenate([b_ub, b_eq])"
FALLING = "if d[i] < -tol}"
TIES = "(i for i in ratios if ratios[i] <= least + tol)"
ENTERING = "int(downhill[0])"
PIVOTED = 'return "pivoted", [entering if i == leaving else i for i in basis]'
APPEND = "bases.append(basis)"

# Carries one tableau through the whole run, and calls no other graded function.
TABLEAU = """
    def simplex(A, b, c, basis, tol=1e-10):
        basis = list(basis)
        T = np.linalg.solve(A[:, basis], np.column_stack([A, b]))
        T = np.vstack([T, np.append(c, 0) - c[basis] @ T])
        bases = [tuple(basis)]
        for _ in range(1000):
            negative = [j for j in range(len(c)) if T[-1, j] < -tol]
            if not negative:
                return "optimal", bases
            j = negative[0]
            rows = [i for i in range(len(b)) if T[i, j] > tol]
            if not rows:
                return "unbounded", bases
            p = min(rows, key=lambda i: (round(T[i, -1] / T[i, j], 9), basis[i]))
            T[p] /= T[p, j]
            for i in range(len(T)):
                if i != p:
                    T[i] -= T[i, j] * T[p]
            basis[p] = j
            bases.append(tuple(basis))
"""


def tableau(description, *edits):
    return edited(SIMPLEX, description, *edits, source=TABLEAU)


WRONG = [
    edited(STEP, "takes a tied variable from a set", (f"min{TIES}", f"set{TIES}.pop()")),
    edited(STEP, "1e12 for infinity", (FALLING, "if d[i] < -tol and x[i] / -d[i] < 1e12}")),
    edited(
        POINT,
        "takes a small determinant for zero",
        ("return x", "return x * (abs(np.linalg.det(A[:, basis])) > 1e-12)"),
    ),
    edited(FORM, "slacks subtracted", (SLACKS, f"-{SLACKS}")),
    edited(FORM, "slacks in the last rows", (SLACKS, "np.eye(len(rows), len(A_ub), -len(A_eq))")),
    edited(FORM, "x⁻ keeps the sign of its cost", ("-c[free]", "c[free]")),
    edited(FORM, "x⁻ keeps the sign of its column", ("-rows[:, free]", "rows[:, free]")),
    edited(FORM, "b made positive alone", (RIGHT, f"abs({RIGHT})")),
    edited(FORM, "b in another order", ("[b_ub, b_eq]", "[b_eq, b_ub]")),
    edited(FORM, "keeps the dtype of A_ub", ("return A,", "return A.astype(A_ub.dtype),")),
    edited(POINT, "values in sorted order", ("x[basis] =", "x[sorted(basis)] =")),
    edited(POINT, "keeps the dtype", ("A.shape[1])", "A.shape[1], dtype=b.dtype)")),
    edited(POINT, "cuts off negative entries", ("return x", "return np.maximum(x, 0)")),
    edited(POINT, "assumes B = I", ("np.linalg.solve(A[:, basis], b)", "b")),
    edited(POINT, "sorts the caller's basis", ("x = np.zeros", "basis.sort()\n    x = np.zeros")),
    edited(COSTS, "B for its transpose", ("basis].T", "basis]")),
    edited(COSTS, "the sign of a maximization", ("c - A.T @ y", "A.T @ y - c")),
    edited(COSTS, "costs in sorted order", ("c[basis]", "c[sorted(basis)]")),
    edited(COSTS, "keeps the dtype", ("c - A.T @ y", "(c - A.T @ y).astype(c.dtype)")),
    edited(COSTS, "returns c", ("c - A.T @ y", "c")),
    edited(STEP, "zero ratios dropped", (FALLING, "if d[i] < -tol and x[i] > tol}")),
    edited(STEP, "a ratio just below zero dropped", (FALLING, "if d[i] < -tol and x[i] >= 0}")),
    edited(
        STEP,
        "rising rows in the ratio test",
        (FALLING, "if abs(d[i]) > tol}"),
        ("-d[i]", "abs(d[i])"),
    ),
    edited(STEP, "ties go to the first row", (f"min{TIES}", f"next{TIES}")),
    edited(STEP, "ties go to the last row", (f"min{TIES}", f"list{TIES}[-1]")),
    edited(
        STEP, "ties go to the largest pivot", (f"min{TIES}", f"min({TIES}, key=lambda i: d[i])")
    ),
    edited(STEP, "Dantzig's rule", (ENTERING, "int(np.argmin(reduced_costs(A, c, basis)))")),
    edited(STEP, "no unboundedness test", ("if not ratios:", "if False:")),
    edited(STEP, "unbounded is called optimal", ('return "unbounded"', 'return "optimal"')),
    edited(STEP, "unbounded only if all rise", ("if not ratios:", "if (d[basis] > tol).all():")),
    edited(STEP, "no tolerance", ("tol = 1e-9", "tol = 0")),
    edited(STEP, "no tolerance on r", ("basis) < -tol", "basis) < 0")),
    edited(STEP, "no tolerance on d", (FALLING, "if d[i] < 0}")),
    edited(STEP, "a coarse tolerance", ("tol = 1e-9", "tol = 1e-3")),
    edited(STEP, "ratios from b", ("x = basic_solution(A, b, basis)", "x = dict(zip(basis, b))")),
    edited(STEP, "ratios cut to integers", ("x[i] / -d[i]", "b.dtype.type(x[i] / -d[i])")),
    edited(
        STEP,
        "changes the caller's basis",
        (PIVOTED, 'basis[basis.index(leaving)] = entering\n    return "pivoted", basis'),
    ),
    edited(STEP, "always optimal", ("downhill.size == 0", "True")),
    edited(SIMPLEX, "leaves out the first basis", ("[list(basis)]", "[]")),
    edited(
        SIMPLEX, "lists the last twice", ("return status, bases", "return status, [*bases, basis]")
    ),
    edited(SIMPLEX, "always optimal", ("return status,", 'return "optimal",')),
    edited(SIMPLEX, "goes on when unbounded", ('status != "pivoted"', 'status == "optimal"')),
    edited(SIMPLEX, "jumps to the end", ("status, bases", "status, bases[:1] + bases[1:][-1:]")),
    edited(
        SIMPLEX,
        "gives up after 20 pivots",
        (APPEND, f'{APPEND}\n        if len(bases) > 20:\n            return "optimal", bases'),
    ),
    edited(
        SIMPLEX,
        "stops when the point stalls",
        (
            APPEND,
            "if np.allclose(basic_solution(A, b, basis), basic_solution(A, b, bases[-1])):\n"
            f'            return "optimal", bases\n        {APPEND}',
        ),
    ),
    tableau("ties go to the first row", (", basis[i]))", ", i))")),
    tableau("no tolerance", ("tol=1e-10", "tol=0")),
    edited(
        SIMPLEX,
        "calls scipy.optimize",
        (
            "while True:",
            "from scipy.optimize import linprog\n    while linprog(c, A_eq=A, b_eq=b):",
        ),
    ),
    edited(
        STEP,
        "a long edge is endless",
        ("if not ratios:", "if min(ratios.values(), default=1e9) >= 1e9:"),
    ),
    edited(
        SIMPLEX,
        "lists a basis only if the point moves",
        (
            APPEND,
            "if not np.allclose(basic_solution(A, b, bases[-1]), basic_solution(A, b, basis)):\n"
            f"            {APPEND}",
        ),
    ),
    edited(
        SIMPLEX,
        "at most 100 pivots",
        (APPEND, f"{APPEND}\n        if len(bases) > 100:\n            return 'optimal', bases"),
    ),
    edited(
        FORM,
        "flips rows with b < 0 before it adds slacks",
        ("    A = np", f"    rows = np.where({RIGHT}[:, None] < 0, -rows, rows)\n    A = np"),
        (f"A, {RIGHT}", f"A, abs({RIGHT})"),
    ),
    edited(FORM, "rounded to 6 decimals", ("return A,", "return np.round(A, 6),")),
    edited(POINT, "rounded to 6 decimals", ("return x", "return np.round(x, 6)")),
    edited(POINT, "a column", ("return x", "return x[:, None]")),
    edited(COSTS, "rounded to 6 decimals", ("c - A.T @ y", "np.round(c - A.T @ y, 6)")),
    edited(STEP, "no basis when unbounded", ('"unbounded", list(basis)', '"unbounded", None')),
    tableau("lists one basis, changed in place", ("tuple(basis)", "basis")),
    tableau("Dantzig's rule", ("negative[0]", "np.argmin(T[-1, :-1])")),
    tableau(
        "sorts once, and then ties go to the first row",
        ("= list(basis)", "= sorted(basis)"),
        (", basis[i]))", ", i))"),
    ),
    edited(SIMPLEX, "the status comes second", ("return status, bases", "return bases, status")),
]

CORRECT = [
    rewritten(
        FORM,
        "row by row, equations first, with b made positive",
        """
        def to_standard_form(c, A_ub, b_ub, A_eq, b_eq, free):
            def widen(row, slack):
                negative = [-a for a, is_free in zip(row, free) if is_free]
                return [*row, *negative, *(int(i == slack) for i in range(len(b_ub)))]

            A = [widen(row, None) for row in A_eq] + [widen(row, i) for i, row in enumerate(A_ub)]
            b = [*b_eq, *b_ub]
            A = [[-a for a in row] if level < 0 else row for row, level in zip(A, b)]
            return [A, np.abs(b), widen(c, None)]
        """,
    ),
    edited(
        POINT, "an inverse", ("np.linalg.solve(A[:, basis], b)", "np.linalg.inv(A[:, basis]) @ b")
    ),
    rewritten(
        COSTS,
        "the slope along each basic direction",
        """
        def reduced_costs(A, c, basis):
            return [c[j] - c @ basic_solution(A, A[:, j], basis) for j in range(len(c))]
        """,
    ),
    edited(STEP, "a loose tolerance", ("tol = 1e-9", "tol = 1e-6")),
    rewritten(
        STEP,
        "an inverse, a tight tolerance, exact ties and a sorted array",
        """
        def simplex_step(A, b, c, basis, eps=1e-12):
            basis = np.sort(basis)
            inverse = np.linalg.inv(A[:, basis])
            r = c - c[basis] @ inverse @ A
            j = next((j for j in range(len(c)) if j not in basis and r[j] < -eps), None)
            if j is None:
                return "optimal", basis
            u = inverse @ A[:, j]
            if np.all(u <= eps):
                return "unbounded", basis
            basis[np.argmin(np.where(u > eps, inverse @ b / u, np.inf))] = j
            return "pivoted", np.sort(basis)
        """,
    ),
    edited(
        STEP,
        "isclose for ties, and the entering variable last",
        ("ratios[i] <= least + tol", "np.isclose(ratios[i], least)"),
        (PIVOTED, 'return ["pivoted", (*(i for i in basis if i != leaving), entering)]'),
    ),
    rewritten(
        STEP,
        "Gauss-Jordan elimination in fractions",
        """
        from fractions import Fraction

        def simplex_step(A, b, c, basis):
            rows = [[*row, level] for row, level in zip(A, b)] + [[*c, 0]]
            T = [[Fraction(float(a)).limit_denominator(10**6) for a in row] for row in rows]
            m = len(b)
            for i, j in enumerate(basis):
                p = next(k for k in range(i, m) if T[k][j])
                T[i], T[p] = T[p], T[i]
                top = [a / T[i][j] for a in T[i]]
                T = [[a - row[j] * e for a, e in zip(row, top)] for row in T]
                T[i] = top
            j = next((j for j in range(len(c)) if T[m][j] < 0), None)
            if j is None:
                return "optimal", basis
            ratios = [(T[i][-1] / T[i][j], basis[i]) for i in range(m) if T[i][j] > 0]
            if not ratios:
                return "unbounded", basis
            return "pivoted", sorted({*basis, j} - {min(ratios)[1]})
        """,
    ),
    tableau("one tableau throughout"),
    rewritten(
        SIMPLEX,
        "recursion",
        """
        def simplex(A, b, c, basis):
            status, new = simplex_step(A, b, c, basis)
            if status == "pivoted":
                status, rest = simplex(A, b, c, new)
                return status, np.vstack([sorted(basis), rest])
            return status, np.array([basis])
        """,
    ),
    edited(POINT, "least squares", ("solve(A[:, basis], b)", "lstsq(A[:, basis], b)[0]")),
    rewritten(
        SIMPLEX,
        "a pseudoinverse, exact ties, and sets",
        """
        def simplex(A, b, c, basis, eps=1e-11):
            bases = [set(basis)]
            while True:
                basis = sorted(bases[-1])
                inverse = np.linalg.pinv(A[:, basis])
                r = c - c[basis] @ inverse @ A
                downhill = [j for j in np.flatnonzero(r < -eps) if j not in basis]
                if not downhill:
                    return "optimal", bases
                rows = zip(basis, inverse @ b, inverse @ A[:, downhill[0]])
                ratios = [(max(x, 0) / u, i) for i, x, u in rows if u > eps]
                if not ratios:
                    return "unbounded", bases
                bases.append(bases[-1] ^ {downhill[0], min(ratios)[1]})
        """,
    ),
]

EQUIVALENT = {}
