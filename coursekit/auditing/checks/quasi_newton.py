"""BFGS, DFP, L-BFGS and SR1."""

from collections.abc import Iterator

from coursekit.auditing.run import Run, needs, unless_given
from coursekit.theorems import quasi_newton, secant_steps
from coursekit.theorems.verdict import Verdict

# Rebuilding a direction is slow, and by this step any usual memory has been renewed many times.
LBFGS_STEPS = 500


def bfgs(run: Run) -> Iterator[Verdict]:
    """The directions come from BFGS updates."""
    yield secant_steps.quasi_newton_directions(run.problem, run.head.x, "bfgs")


def dfp(run: Run) -> Iterator[Verdict]:
    """The directions come from DFP updates."""
    yield secant_steps.quasi_newton_directions(run.problem, run.head.x, "dfp")


def lbfgs(run: Run, memory: int | None = None) -> Iterator[Verdict]:
    """The directions come from the last ``memory`` pairs."""
    if len(run.x) > LBFGS_STEPS + 1:
        run.note(f"The directions are judged on the first {LBFGS_STEPS} steps.")
    yield secant_steps.lbfgs_directions(run.problem, run.x[: LBFGS_STEPS + 1], memory)


def curvature(run: Run, c2: float | None = None) -> Iterator[Verdict]:
    """A Wolfe search gives each pair positive curvature."""
    if c2 is None:
        yield needs(quasi_newton.CURVATURE, "c2")
    else:
        yield quasi_newton.positive_curvature(run.problem, run.x, c2=c2)


def termination(run: Run, step: float | str | None = None) -> Iterator[Verdict]:
    """With exact searches, a quadratic is minimized in n steps."""
    verdict = quasi_newton.terminates_on_quadratic(run.problem, run.x)
    yield unless_given(verdict, step == "exact" and run.from_start, 'step="exact"', "x0")


def superlinear(run: Run, c1: float | None = None, c2: float | None = None) -> Iterator[Verdict]:
    """The theorem asks for a Wolfe search that tries α = 1 first, which only the caller knows."""
    verdict = quasi_newton.superlinear_rate(run.problem, run.x)
    yield unless_given(verdict, c1 is not None and c1 < 0.5 and c2 is not None, "c1", "c2")


def sr1(run: Run) -> Iterator[Verdict]:
    """Its matrix cannot be rebuilt, and the reader should know how little is judged."""
    run.note(
        "SR1 learns from rejected steps, which iterates do not show: its update is not judged."
    )
    yield from ()
