"""The strong Wolfe search on the 24 cases of Moré and Thuente, beside their own counts.

Run as `python benchmarks/more_thuente.py`. Exits with 1 if a step breaks the conditions.
"""

import sys

from coursekit.methods.line import Line
from coursekit.methods.strong_wolfe import strong_wolfe_search
from coursekit.problems.more_thuente import more_thuente_cases


def main() -> int:
    print("| function | first step | step found | evaluations | theirs | strong Wolfe |")
    print("|---" * 6 + "|")
    cases, total, solved = more_thuente_cases(), 0, 0
    for case in cases:
        line = Line.of(case.phi, case.slope)
        alpha = strong_wolfe_search(line, case.alpha0, case.c1, case.c2)
        decrease = case.phi(alpha) <= case.phi(0) + case.c1 * alpha * case.slope(0)
        good = decrease and abs(case.slope(alpha)) <= case.c2 * abs(case.slope(0))
        total, solved = total + len(line.trials), solved + good
        print(
            f"| {case.function} | {case.alpha0:g} | {alpha:.5g} | {len(line.trials)} "
            f"| {case.evaluations} | {'yes' if good else 'NO'} |"
        )
    theirs = sum(case.evaluations for case in cases)
    print(f"\n{solved} of {len(cases)} solved, in {total} evaluations against {theirs}.")
    return 0 if solved == len(cases) else 1


if __name__ == "__main__":
    sys.exit(main())
