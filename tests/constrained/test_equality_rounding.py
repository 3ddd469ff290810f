from dataclasses import replace

import numpy as np
from scipy.linalg import null_space

from coursekit.methods.equality_newton import equality_newton
from coursekit.methods.null_space_newton import null_space_newton
from coursekit.problems import quadratic
from coursekit.problems.cones import independent, orthogonal_to
from coursekit.problems.constrained import equality_constrained
from coursekit.theorems import equality_newton as theorems
from tests.constrained.tally import powers, require_mostly
from tests.theorems.awkward import awkward

SEEDS = range(18)
IN_X = (
    theorems.newton_steps,
    theorems.infeasibility_shrinks,
    theorems.feasible_after_full_step,
    theorems.equality_newton_rate,
)


class System:
    """An awkward problem under Ax = b, with rows of any size, and a start near its solution."""

    def __init__(self, seed, scale_variables=True):
        rng, a = np.random.default_rng([seed, 3]), awkward(seed, scale_variables=scale_variables)
        f, n = a.problem, a.units.size
        m = int(rng.integers(1, n))
        self.frame = np.linalg.qr(rng.standard_normal((n, n)))[0]
        self.a, self.sizes = a, powers(rng, m) if scale_variables else a.height / a.units[:m]
        self.A = self.sizes[:, None] * self.frame[:m] / a.units
        x = a.point(rng.uniform(-0.3, 0.3, n))
        tilt = f.grad(x) - (a.height * rng.uniform(-1, 1, m) / self.sizes) @ self.A
        self.f = replace(
            f,
            f=lambda z: f.f(z) - tilt @ (z - x),
            grad=lambda z: f.grad(z) - tilt,
            x0=x + 0.4 * (f.x0 - a.shift),
            x_star=None,
        )
        self.b = self.A @ x
        self.problem = equality_constrained(self.f, self.A, self.b, x)
        self.units = np.append(a.units, a.height / self.sizes)

    def run(self, alphas, solve=np.linalg.solve):
        """The xₖ and the λₖ for these step lengths. ``solve`` gets the system in good units."""
        (m, n), u = self.A.shape, self.units
        zs = [np.append(self.f.x0, np.zeros(m))]
        for alpha in alphas:
            x, lam = np.split(zs[-1], [n])
            K = np.block([[self.f.hess(x), -self.A.T], [-self.A, np.zeros((m, m))]])
            r = np.append(self.f.grad(x) - lam @ self.A, self.b - self.A @ x)
            height = self.a.height
            zs.append(zs[-1] - alpha * u * solve(K * np.outer(u, u) / height, u * r / height))
        return np.split(np.array(zs), [n], axis=1)


def correct_runs(seed):
    s = System(seed)
    solve = [np.linalg.solve, lambda K, r: np.linalg.inv(K) @ r][seed // 6 % 2]
    xs, lams = s.run([0.25, 0.5] + [1] * 10, solve)
    for check in IN_X:
        yield check.__name__, check(s.problem, xs)
    for check in (theorems.newton_steps, theorems.residual_bound):
        yield f"{check.__name__} with λ", check(s.problem, xs, lams)
    if independent(s.A) and orthogonal_to(s.A).shape[1] + len(s.A) == s.a.units.size:
        f = s.f
        ours = equality_newton(
            f.f, f.x0, grad=f.grad, hess=f.hess, A=s.A, b=s.b, tol=0, max_iter=12
        )
        if ours.nit:
            for check in (
                theorems.newton_steps,
                theorems.residual_decrease,
                theorems.residual_bound,
            ):
                verdict = check(s.problem, ours.iterates, ours.multiplier_iterates)
                yield f"our {check.__name__}", verdict
            for check in IN_X[:2]:
                yield f"our {check.__name__} in x", check(s.problem, ours.iterates)
        x0 = s.problem.x_star + 0.3 * s.a.units * s.frame[-1]
        ours = null_space_newton(f.f, x0, grad=f.grad, hess=f.hess, A=s.A, b=s.b, tol=0, max_iter=8)
        for check in IN_X:
            yield f"our {check.__name__} by elimination", check(s.problem, ours.iterates)
    s = System(seed, scale_variables=False)
    Z = null_space(s.A)
    xs = [s.problem.x_star + 0.3 * s.a.units * Z[:, 0]]
    for _ in range(10):
        xs.append(xs[-1] - Z @ np.linalg.solve(Z.T @ s.f.hess(xs[-1]) @ Z, s.f.grad(xs[-1]) @ Z))
    for check in IN_X:
        yield f"{check.__name__} by elimination", check(s.problem, xs)


def wrong_runs(seed):
    s = System(seed)
    xs, lams = s.run([1] * 6)
    for name, direction in {"along": s.frame[-1], "across": s.frame[0]}.items():
        off = [*xs, xs[-1] + 1e-2 * s.a.units * direction]
        for check in IN_X[: 1 if name == "along" else 3]:
            yield f"{check.__name__}, {name}", check(s.problem, off)
    yield (
        "λ",
        theorems.newton_steps(
            s.problem, xs, np.vstack([lams[:-1], 1.5 * lams[-1:] + s.units[xs.shape[1] :]])
        ),
    )
    s = System(seed, scale_variables=False)
    xs, lams = s.run([1] * 6)
    off = [*xs, xs[-1] + 0.1 * s.a.units * s.frame[-1]]
    yield "decrease", theorems.residual_decrease(s.problem, off, [*lams, lams[-1]])
    yield (
        "bound",
        theorems.residual_bound(
            s.problem, [*xs, xs[-1]], [*lams, lams[-1] + s.units[xs.shape[1] :]]
        ),
    )
    elsewhere = replace(s.problem, x_star=s.problem.x_star + 1e-4 * s.a.units)
    yield "rate", theorems.equality_newton_rate(elsewhere, xs)


def test_a_correct_run_never_fails():
    require_mostly("holds", correct_runs, SEEDS, share=0.6)


def test_a_clear_violation_never_holds():
    require_mostly("fails", wrong_runs, SEEDS)


def test_a_large_row_excuses_no_error_in_a_small_one():
    A = np.array([[1e8, 0, 0], [0, 1e-8, 0]])
    problem = equality_constrained(quadratic(np.eye(3)), A, A @ np.ones(3))
    for check in IN_X[:3]:
        check(problem, [[1, 1, 1], [1, 1, 0]]).require()
        assert check(problem, [[1, 1, 1], [1, 1.001, 0]]).fails
