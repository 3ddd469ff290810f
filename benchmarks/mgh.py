"""The 35 problems of Moré, Garbow and Hillstrom: coursekit beside SciPy.

The first table counts evaluations. The second compares wall times, on those problems and on
functions so cheap that the solver's own work is nearly all there is.

Run as `python benchmarks/mgh.py`. Exits with 1 if a target is missed.
"""

import argparse
import sys
from statistics import geometric_mean

import numpy as np
import scipy.optimize
from side_by_side import MAX_ITER, ours, scipys, time_ratio

from coursekit.arrays import Vector
from coursekit.problems import Problem
from coursekit.problems.mgh import SumOfSquares, mgh_problems

TOL = 1e-6

# The fewest problems to solve, and the largest ratio of evaluations to SciPy's.
TARGETS = {
    "bfgs": (35, 1.0),
    "lbfgs": (34, 1.1),
    "cg": (32, 1.0),
    "modified-newton": (34, 1.0),
    "trust-region": (34, 1.0),
}

TIME_TARGET = 1.2  # the largest geometric mean of our wall time over SciPy's
SIZES = (2, 10, 50, 200)


def cheap_problems(n: int) -> list[Problem]:
    """Two quadratics, a sum of exponentials and Rosenbrock's chain, each a few microseconds."""

    def bowl(w: Vector) -> Problem:
        return Problem(
            f=lambda x: w @ x**2 / 2, grad=lambda x: w * x, hess=lambda x: np.diag(w), x0=np.ones(n)
        )

    def chain(x: Vector) -> float:
        r, s = x[1:] - x[:-1] ** 2, 1 - x[:-1]
        return 100 * (r @ r) + s @ s

    def chain_grad(x: Vector) -> Vector:
        r, g = x[1:] - x[:-1] ** 2, np.zeros(n)
        g[1:] = 200 * r
        g[:-1] -= 400 * r * x[:-1] + 2 * (1 - x[:-1])
        return g

    w = np.linspace(1, 100, n)
    exponentials = Problem(
        f=lambda x: w @ (np.expm1(x) - x),
        grad=lambda x: w * np.expm1(x),
        hess=lambda x: np.diag(w * np.exp(x)),
        x0=np.ones(n),
    )
    valley = Problem(f=chain, grad=chain_grad, hess=scipy.optimize.rosen_hess, x0=np.zeros(n))
    return [bowl(w), bowl(np.geomspace(1, 1000, n)), exponentials, valley]


def perturbed(x0: Vector, size: float, rng: np.random.Generator) -> Vector:
    """x0 with relative normal errors of this size. Entries that are zero get absolute ones."""
    return x0 + size * np.where(x0 == 0, 1, x0) * rng.standard_normal(x0.size)


def compare(method: str, label: str, starts: list[tuple[SumOfSquares, Vector]]) -> bool:
    """Print one row of the table, and return whether it meets its targets."""
    unsolved, scipy_solved, false_successes, counts = [], 0, 0, []
    for problem, x0 in starts:
        mine, theirs = ours(method, problem, x0, TOL), scipys(method, problem, x0, TOL)
        solved, scipy_too = (problem.solved(problem.f(run.x)) for run in (mine, theirs))
        earned = np.isfinite(problem.f(mine.x)) and np.linalg.norm(problem.grad(mine.x)) <= TOL
        false_successes += mine.success and not earned
        scipy_solved += scipy_too
        if not solved:
            unsolved.append(problem.name)
        elif scipy_too:
            counts.append([(run.nfev, run.njev, run.nfev + run.njev) for run in (mine, theirs)])

    ratios = [geometric_mean(a[k] / b[k] for a, b in counts) for k in range(3)]
    fewest, largest = TARGETS[method]
    count = len(starts) - len(unsolved)
    met = count >= fewest and max(ratios) <= largest and not false_successes
    cells = [method, label, count, scipy_solved, *(f"{ratio:.2f}" for ratio in ratios)]
    cells += [false_successes, "met" if met else "MISSED", ", ".join(unsolved)]
    print("|", " | ".join(map(str, cells)), "|", flush=True)
    return met


def compare_times(method: str, repeats: int) -> bool:
    """Print one row of the table of wall times, and return whether it meets its target."""
    groups = [mgh_problems(), *map(cheap_problems, SIZES)]
    timed = [[time_ratio(method, problem, TOL, repeats) for problem in group] for group in groups]
    mgh, *by_size = ([ratio for ratio in group if ratio is not None] for group in timed)
    cheap = [ratio for group in by_size for ratio in group]
    met = max(geometric_mean(mgh), geometric_mean(cheap)) <= TIME_TARGET
    cells = [f"{geometric_mean(group):.2f} ({len(group)})" for group in (mgh, cheap, *by_size)]
    cells += [f"{max(mgh + cheap):.2f}", "met" if met else "MISSED"]
    print("|", " | ".join([method, *cells]), "|", flush=True)
    return met


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--methods", nargs="+", choices=TARGETS, default=list(TARGETS))
    parser.add_argument("--seeds", type=int, default=3, help="sets of perturbed starts")
    parser.add_argument("--size", type=float, default=0.01, help="relative size of a perturbation")
    parser.add_argument("--repeats", type=int, default=5, help="timings of each run, or 0 for none")
    options = parser.parse_args()

    problems = mgh_problems()
    sets = {"standard": [(problem, problem.x0) for problem in problems]}
    for seed in range(options.seeds):
        rng = np.random.default_rng(seed)
        sets[f"seed {seed}"] = [(p, perturbed(p.x0, options.size, rng)) for p in problems]

    print(f"tol {TOL:g}, at most {MAX_ITER} steps, perturbations of {options.size:.1%}.")
    print(f"Evaluations are geometric means over SciPy {scipy.__version__}'s, where both solve.\n")
    print("| method | starts | solved | SciPy | f | grad | both | false | targets | unsolved |")
    print("|---" * 10 + "|")
    with np.errstate(all="ignore"):
        met = [compare(method, *entry) for method in options.methods for entry in sets.items()]
        if options.repeats:
            print(f"\nWall time over SciPy's, best of {options.repeats}, to the same accuracy.")
            print("Geometric means, over the number of problems in brackets.\n")
            sizes = " | ".join(f"n = {n}" for n in SIZES)
            print(f"| method | MGH | cheap | {sizes} | worst | target |")
            print("|---" * (len(SIZES) + 5) + "|")
            met += [compare_times(method, options.repeats) for method in options.methods]
    return 0 if all(met) else 1


if __name__ == "__main__":
    sys.exit(main())
