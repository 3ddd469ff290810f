"""The CPU time of a BFGS step beside SciPy's, and the memory of L-BFGS on a million variables.

Run as `python benchmarks/quasi_newton_cost.py`. Exits with 1 if a target is missed.
"""

import sys
import time
import tracemalloc
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import scipy.optimize

import coursekit
from coursekit.arrays import Vector

STEPS = 20
MEMORY = 10  # the pairs that L-BFGS keeps by default


def f(x: Vector) -> float:
    """Rosenbrock's function on each pair of variables."""
    a, b = x[::2], x[1::2]
    return float((100 * (b - a * a) ** 2 + (1 - a) ** 2).sum())


def grad(x: Vector) -> Vector:
    a, wall = x[::2], x[1::2] - x[::2] ** 2
    return np.column_stack([-400 * a * wall - 2 * (1 - a), 200 * wall]).ravel()


def start(n: int) -> Vector:
    return np.tile([-1.2, 1.0], n // 2) + 0.01 * np.random.default_rng(0).standard_normal(n)


def seconds_per_step(solve: Callable[[], Any]) -> float:
    """The best of three runs."""
    times = []
    for _ in range(3):
        began = time.process_time()
        steps = solve().nit
        times.append((time.process_time() - began) / steps)
    return min(times)


def bfgs_speedup(n: int) -> float:
    """Print a row of times, and return SciPy's over ours."""
    mine = seconds_per_step(partial(coursekit.minimize, f, start(n), grad=grad, max_iter=STEPS))
    settings = {"jac": grad, "method": "BFGS", "options": {"maxiter": STEPS}}
    theirs = seconds_per_step(partial(scipy.optimize.minimize, f, start(n), **settings))
    print(f"| {n} | {1000 * mine:.2f} | {1000 * theirs:.2f} | {theirs / mine:.1f} |", flush=True)
    return theirs / mine


def lbfgs_fits(n: int) -> bool:
    """Print a row of memory, and return whether the run converged within 2m + 20 vectors."""
    x0 = start(n)
    tracemalloc.start()
    result = coursekit.minimize(f, x0, grad=grad, method="lbfgs", trace=False)
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    vectors = peak / x0.nbytes
    print(f"| {n} | {result.status} | {result.nit} | {peak / 1e6:.1f} | {vectors:.1f} |")
    return result.success and vectors <= 2 * MEMORY + 20


def main() -> int:
    print("| n | BFGS, ms a step | SciPy | ratio |\n|---|---|---|---|")
    speedups = {n: bfgs_speedup(n) for n in (250, 500, 1000)}
    print(f"\n| n | L-BFGS, m = {MEMORY} | steps | peak MB | in n-vectors |\n|---|---|---|---|---|")
    fits = [lbfgs_fits(n) for n in (10**4, 10**5, 10**6)]
    return 0 if speedups[1000] >= 10 and all(fits) else 1


if __name__ == "__main__":
    sys.exit(main())
