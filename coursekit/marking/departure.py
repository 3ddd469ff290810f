"""A student's run beside a right one, up to the first entry where they part."""

from collections.abc import Sequence
from typing import Any

import numpy as np

ROWS, ENTRIES = 4, 6


def side_by_side(yours: Sequence[Any], right: Sequence[Any], k: int, unit: str = "iterate") -> str:
    """A table that ends at entry ``k``. Either run may have ended before it."""
    digits = 6
    while digits < 17 and _cell(yours, k, digits) == _cell(right, k, digits):
        digits += 3
    rows = [(unit, "yours", "a right run")]
    for j in range(max(0, k + 1 - ROWS), k + 1):
        shown = digits if j == k else 6
        rows.append((str(j), _cell(yours, j, shown), _cell(right, j, shown)))
    widths = [max(len(row[column]) for row in rows) for column in range(2)]
    lines = [f"{a:>{widths[0]}}   {b:<{widths[1]}}   {c}" for a, b, c in rows]
    return "\n".join(lines) + "   ← first difference"


def point(value: Any, digits: int = 6) -> str:
    """A number, or a vector as (1, 2.5). Text stays as it is."""
    if isinstance(value, str):
        return value
    entries = [f"{entry + 0.0:.{digits}g}" for entry in np.ravel(value)]
    listed = ", ".join(entries[:ENTRIES] + ["…"] * (len(entries) > ENTRIES))
    return f"({listed})" if np.ndim(value) else listed


def _cell(run: Sequence[Any], k: int, digits: int) -> str:
    return point(run[k], digits) if k < len(run) else "(has stopped)"
