"""How results and verdicts show themselves, in a terminal and in a notebook."""

from collections.abc import Mapping
from html import escape

import numpy as np

from coursekit.links import location_html
from coursekit.typesetting.sentences import as_html

# These can be told apart on light and dark pages alike.
GREEN, RED, GRAY = "#1b8a5a", "#d55e00", "#8a8a8a"
COLORS = {"holds": GREEN, "fails": RED, "does not apply": GRAY}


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


def verdict_html(name: str, outcome: str, detail: str, reference: str, more: str = "") -> str:
    """A verdict, typeset, above its place in the book. ``more`` is HTML that goes between them."""
    place = location_html(reference)
    return (
        f'<div class="coursekit-verdict" style="border-left:4px solid {COLORS[outcome]};'
        'margin:.4em 0;padding:.2em .8em;max-width:52em;line-height:1.6;overflow-x:auto">'
        f"<strong>{escape(name)} {outcome}:</strong> {as_html(f'{detail}.')}{more}"
        + (f'<div style="font-size:.9em">See {place}.</div>' if place else "")
        + "</div>"
    )
