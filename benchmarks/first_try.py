"""The grader on answers that were written and labelled without it, graded in its sandbox.

python -m benchmarks.first_try [--messages] [--folder FOLDER] [ID ...]
"""

import argparse
import runpy
from dataclasses import dataclass, replace
from pathlib import Path
from textwrap import dedent

from coursekit.classroom.grading.record import Record, score
from coursekit.classroom.notebooks.master import Master, Role
from coursekit.classroom.notebooks.repair import repair
from coursekit.classroom.running.plan import plan
from coursekit.classroom.sandbox.job import Limits
from coursekit.classroom.sandbox.launcher import Launcher
from tests.assignments.master import ASSIGNMENTS, SOLUTIONS, module_name

FOLDER = Path(__file__).with_name("first_try_answers")
SEED = 2026


@dataclass(frozen=True)
class Graded:
    """``warned`` tells that a test fails before hand-in. ``kept`` is a share of the points."""

    name: str
    correct: bool
    warned: bool
    kept: float
    first_message: str


def run(launcher: Launcher, master: Master, name: str, source: str, seed: int | None) -> Record:
    """The tests of the function ``name``. The other answers are the master's."""
    parts = [p for p in master.parts if p.role is not Role.TEST or p.function == name]
    cells = [replace(p.cell, source=source) if p.name == name else p.cell for p in parts]
    work = repair(replace(master, parts=tuple(parts)), cells)
    job = plan(work, {}, Limits(), seed)
    return score(work, job, launcher.run(job))


def grade(launcher: Launcher, master: Master, answer: tuple[str, str, str, str]) -> Graded:
    name, label, description, source = answer
    public, secret = (run(launcher, master, name, dedent(source), seed) for seed in (None, SEED))
    if problem := public.problem or secret.problem:
        raise SystemExit(f"{name}, {description}: {problem}")
    points = sum(part.points for part in master.tasks if part.name.rpartition("-")[0] == name)
    failed = [result for result in (*public.results, *secret.results) if not result.passed]
    message = failed[0].stopped if failed else ""
    if failed and failed[0].reports and (first := failed[0].reports[0].first_failure):
        cause = f" Likely cause: {first.hint}" if first.hint else ""
        message = f"[{first.title}] {first.message}{cause}"
    return Graded(
        f"{name} ({label}): {description}",
        {"correct": True, "wrong": False}[label],
        not all(result.passed for result in public.results),
        round(sum(result.score or 0 for result in secret.results) / points, 6),
        message,
    )


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("assignments", nargs="*", default=ASSIGNMENTS, metavar="ID")
    parser.add_argument("--folder", type=Path, default=FOLDER, help="of the answers")
    parser.add_argument("--messages", action="store_true", help="print each first message")
    args = parser.parse_args()
    graded = []
    with Launcher() as launcher:
        for assignment in args.assignments:
            if not (path := args.folder / f"{module_name(assignment)}.py").exists():
                continue
            master = Master.load(SOLUTIONS / assignment)
            for answer in runpy.run_path(str(path))["ANSWERS"]:
                graded.append(g := grade(launcher, master, answer))
                expected = (g.kept == 1, g.warned) == (g.correct, not g.correct)
                if not expected or (args.messages and g.first_message):
                    when = "fails before hand-in" if g.warned else "passes before hand-in"
                    print(f"{g.name}\n    {when}, keeps {g.kept:.0%}. {g.first_message}")
    right, wrong = ([g for g in graded if g.correct is label] for label in (True, False))
    unfair, caught = sum(g.kept < 1 or g.warned for g in right), sum(g.kept < 1 for g in wrong)
    warned, ambushed = (
        sum(g.warned for g in wrong),
        sum(g.kept < 0.5 and not g.warned for g in wrong),
    )
    print(f"Correct answers that lost a mark: {unfair} of {len(right)}.")
    print(f"Wrong answers that lost marks: {caught} of {len(wrong)}.")
    print(f"Wrong answers that failed before hand-in: {warned} of {len(wrong)}.")
    print(f"Wrong answers that passed there, and then lost over half: {ambushed}.")
    met = caught >= 0.98 * len(wrong) and warned >= 0.8 * len(wrong)
    return 0 if graded and met and not (unfair or ambushed) else 1


if __name__ == "__main__":
    raise SystemExit(main())
