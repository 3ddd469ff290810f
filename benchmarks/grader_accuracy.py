"""The grader as a classifier: correct answers that lose marks, and wrong ones that keep them all.

python -m benchmarks.grader_accuracy [--secrets 200] [--mutants] [ID ...]
"""

import argparse
import hashlib
import os
import time
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from functools import cache

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
os.environ.setdefault("MPLBACKEND", "agg")

from coursekit.marking.report import Report  # noqa: E402
from tests.assignments.answers import bank, independent  # noqa: E402
from tests.assignments.master import ASSIGNMENTS, load  # noqa: E402
from tests.assignments.mutation import mutants  # noqa: E402


def seed_of(assignment: str, secret: int) -> int:
    return int.from_bytes(hashlib.sha256(f"{secret}/{assignment}".encode()).digest()[:16])


def cause(loss: Report) -> str:
    check = next(check for check in loss.checks if not check.passed)
    return f"{loss.function}, {check.title}: {check.message}"


@cache
def visible_loss(
    assignment: str, only: str | None, cells: tuple[tuple[str, str], ...]
) -> Report | None:
    return load(assignment).first_loss(dict(cells), only=only, hidden=False)


def first_loss(
    assignment: str, answers: dict[str, str], only: str | None, seed: int
) -> Report | None:
    """The visible tests are the same for every secret, so each answer meets them only once."""
    loss = visible_loss(assignment, only, tuple(answers.items()))
    return loss or load(assignment).first_loss(answers, seed, only, hidden=True)


def one_secret(assignment: str, secret: int) -> tuple[Counter[str], list[str]]:
    """Grade the master, the independent solution and the bank with one secret."""
    seed, faults = seed_of(assignment, secret), []
    correct = [("the master", {}, None)]
    if solution := independent(assignment):
        correct.append(("the independent solution", solution, None))
    correct += [(str(a), a.cell(assignment), a.function) for a in bank(assignment)["CORRECT"]]
    for name, answers, only in correct:
        if loss := first_loss(assignment, answers, only, seed):
            faults.append(f"  secret {secret}: {name} lost marks in {cause(loss)}")
    failed = len(faults)
    wrong = bank(assignment)["WRONG"]
    for answer in wrong:
        if not first_loss(assignment, answer.cell(assignment), answer.function, seed):
            faults.append(f"  secret {secret}: not caught: {answer}")
    tally = Counter(
        correct=len(correct), failed=failed, wrong=len(wrong), missed=len(faults) - failed
    )
    return tally, faults


def mutation(assignment: str) -> tuple[Counter[str], list[str]]:
    """Grade every mutant of the master's answers with one secret."""
    master, excused = load(assignment), dict(bank(assignment)["EQUIVALENT"])
    tally, faults = Counter[str](), []
    for mutant in mutants(assignment):
        tally["mutants"] += 1
        if master.first_loss(mutant.cell(assignment), seed_of(assignment, 0), mutant.function):
            tally["caught"] += 1
        elif excused.pop(str(mutant), None):
            tally["equivalent"] += 1
        else:
            faults.append(f"  survivor: {mutant}")
    return tally, faults + [f"  listed as equivalent, but no survivor: {name}" for name in excused]


def cpu_time(assignment: str) -> float:
    """The CPU seconds of all the checks on the master's answers, once the imports are done."""
    load(assignment).first_loss()
    start = time.process_time()
    load(assignment).first_loss(seed=1)
    return time.process_time() - start


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("assignments", nargs="*", default=ASSIGNMENTS, metavar="ID")
    parser.add_argument("--secrets", type=int, default=200)
    parser.add_argument("--first", type=int, default=0, help="the number of the first secret")
    parser.add_argument("--mutants", action="store_true", help="grade mutants, not the bank")
    parser.add_argument("--jobs", type=int, default=os.cpu_count())
    args = parser.parse_args()
    total, clean = Counter[str](), True
    with ProcessPoolExecutor(args.jobs) as pool:
        secrets = range(args.first, args.first + args.secrets)
        jobs = {
            name: [pool.submit(mutation, name)]
            if args.mutants
            else [pool.submit(one_secret, name, secret) for secret in secrets]
            for name in args.assignments
        }
        for name, futures in jobs.items():
            results = [future.result() for future in futures]
            tally = sum((counts for counts, _ in results), Counter[str]())
            faults = [fault for _, found in results for fault in found]
            print(f"{name}: {dict(tally)}; checks take {cpu_time(name):.2f} s", flush=True)
            print("".join(f"{fault}\n" for fault in faults), end="")
            total += tally
            clean &= not (faults if args.mutants else tally["failed"])
    if args.mutants:
        real = total["mutants"] - total["equivalent"]
        print(
            f"Caught {total['caught']} of {total['mutants']} mutants, and of {real} not equivalent."
        )
        return 0 if clean else 1
    rate = 1 - total["missed"] / max(total["wrong"], 1)
    print(f"Correct answers lost marks in {total['failed']} of {total['correct']} gradings.")
    print(f"Wrong answers were caught in {rate:.3%} of {total['wrong']} gradings.")
    return 0 if clean and rate >= 0.99 else 1


if __name__ == "__main__":
    raise SystemExit(main())
