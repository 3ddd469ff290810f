"""How many of NIST's 27 nonlinear regressions reach 6 certified digits in every parameter.

Run as `python benchmarks/nist.py`. The files are read from nist/ in the folder COURSEKIT_DATA.
"""

import argparse
import os
import sys
from pathlib import Path

import numpy as np
from nist_problems import read_fit
from side_by_side import COUNTERPARTS, MAX_ITER, ours, scipys

DIGITS = 6
TOL = 1e-12  # so small that most runs go on until rounding stops them


def main() -> int:
    default = Path(__file__).resolve().parents[2] / "shared" / "data"
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", type=Path, default=os.environ.get("COURSEKIT_DATA", default))
    parser.add_argument("--methods", nargs="+", choices=COUNTERPARTS, default=list(COUNTERPARTS))
    options = parser.parse_args()
    paths = sorted((options.data / "nist").glob("*.dat"))
    if not paths:
        parser.error(f"no .dat files in {options.data / 'nist'}: set COURSEKIT_DATA or --data")

    print(f"{len(paths)} fits, tol {TOL:g}, at most {MAX_ITER} steps, the same derivatives.\n")
    print("| method | start | coursekit | SciPy | coursekit misses |\n|---|---|---|---|---|")
    for method in options.methods:
        for start in (1, 2):
            fits = [read_fit(path, start) for path in paths]
            mine, theirs = (
                [
                    fit.name
                    for fit in fits
                    if not np.abs(solve(method, fit, fit.x0, TOL).x / fit.x_star - 1).max()
                    <= 10.0**-DIGITS
                ]
                for solve in (ours, scipys)
            )
            reached = f"{len(fits) - len(mine)} | {len(fits) - len(theirs)}"
            print(f"| {method} | {start} | {reached} | {', '.join(mine)} |", flush=True)
    return 0


if __name__ == "__main__":
    sys.exit(main())
