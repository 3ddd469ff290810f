"""The small table with which results and verdicts show themselves in a notebook."""

from collections.abc import Mapping
from html import escape

import numpy as np


def short(value: object) -> str:
    """``value`` on one line, with six significant digits and long arrays abridged."""
    if isinstance(value, np.ndarray):
        text = np.array2string(value, precision=6, threshold=12, separator=", ")
        return " ".join(text.split())
    return f"{value:.6g}" if isinstance(value, float) else str(value)


def text_table(rows: Mapping[str, object]) -> str:
    """One aligned line for each name and value."""
    width = max(map(len, rows))
    return "\n".join(f"{name:>{width}}: {short(value)}" for name, value in rows.items())


def html_table(rows: Mapping[str, object]) -> str:
    """One table row for each name and value."""
    body = "".join(
        f'<tr><th scope="row">{escape(name)}</th>'
        f'<td style="text-align:left">{escape(short(value))}</td></tr>'
        for name, value in rows.items()
    )
    return f'<table class="coursekit-table"><tbody>{body}</tbody></table>'
