"""The outcome of one test cell, as points, as text and as HTML."""

import math
import re
from base64 import b64encode
from dataclasses import asdict, dataclass, fields
from html import escape
from typing import Any

from coursekit.display import GREEN, RED
from coursekit.links import chapter, is_omitted, link
from coursekit.typesetting.sentences import message_html, prose

# The share of a cell's points that its slips cost, however many there are.
SLIP_COST = 0.1
PASTE = "To repeat the call, paste this into a new cell:"
CODE_STYLE = "margin:.3em 0;padding:.5em;background:#8882;white-space:pre;overflow-x:auto"


@dataclass(frozen=True)
class CheckResult:
    """One itemized check. The fields after ``passed`` explain a failure, or show a theorem hold.

    ``theorem`` names the claim that broke, ``plot`` is an SVG document, and ``printed`` is the
    end of what the function printed. Only visible tests keep that, the lines to ``paste``, and the
    ``comparison`` with a right run. A ``slip`` has no points of its own, and costs a share of all.
    """

    title: str
    points: float
    passed: bool
    message: str = ""
    hint: str = ""
    reference: str = ""
    theorem: str = ""
    plot: str = ""
    printed: str = ""
    paste: str = ""
    comparison: str = ""
    slip: bool = False

    def __post_init__(self) -> None:
        if type(self.points) not in (int, float) or not 0 <= self.points < math.inf:
            raise ValueError(f"points must be a finite number, at least 0, not {self.points!r}")
        if type(self.passed) is not bool or type(self.slip) is not bool:
            raise ValueError("passed and slip must be True or False")
        for field in fields(self):
            if field.type is str and type(getattr(self, field.name)) is not str:
                raise ValueError(f"{field.name} must be text")
        if not re.fullmatch(r"([\w-]+(#[\w-]+)?)?", self.reference):
            raise ValueError(f'a reference has the form "page#label", not {self.reference!r}')


@dataclass(frozen=True, repr=False)
class Report:
    """The checks of one test cell. It holds no test code, so any report may go to the student."""

    function: str
    hidden: bool
    checks: tuple[CheckResult, ...]
    note: str = ""

    @property
    def earned(self) -> float:
        """The points of the checks that passed, less the cost of a slip."""
        kept = 1 - SLIP_COST * any(check.slip for check in self.checks)
        return round(kept * math.fsum(check.points for check in self.checks if check.passed), 6)

    @property
    def possible(self) -> float:
        """The points of all the checks."""
        return round(math.fsum(check.points for check in self.checks), 6)

    @property
    def passed(self) -> bool:
        """Whether every check passed."""
        return all(check.passed for check in self.checks)

    @property
    def first_failure(self) -> CheckResult | None:
        """The failure to read first."""
        return next((check for check in self.checks if not check.passed), None)

    def to_dict(self) -> dict[str, Any]:
        """The report as plain data, fit for JSON."""
        return {**asdict(self), "checks": [asdict(check) for check in self.checks]}

    @classmethod
    def from_dict(cls, data: Any) -> "Report":
        """The report that ``to_dict`` wrote. Anything else raises ValueError."""
        try:
            checks = tuple(CheckResult(**check) for check in data["checks"])
            report = cls(**{**data, "checks": checks})
        except (KeyError, TypeError) as error:
            raise ValueError(f"not a report: {error}") from None
        if (type(report.function), type(report.hidden), type(report.note)) != (str, bool, str):
            raise ValueError("not a report: a field has the wrong type")
        return report

    def text(self) -> str:
        """The report for a terminal. Only the first failure is told in full."""
        lines = [self._heading()]
        lines += [f"  {remark}" for remark in self._remarks()]
        for check in () if self._common_cause() else self.checks:
            lines.append(f"  {'ok  ' if check.passed else 'FAIL'} {check.title} {_score(check)}")
            if check.passed:
                continue
            details = [check.message]
            if check.hint:
                details.append(f"Likely cause: {check.hint}")
            first = check is self.first_failure
            details += check.comparison.splitlines() * first
            if check.printed:
                details += ["It printed:", *(f"  {line}" for line in check.printed.splitlines())]
            if check.reference:
                details.append(_see(check.reference))
            lines += [f"       {detail}" for detail in details]
            if first and check.paste:  # not indented, so that it can be pasted
                lines += [f"       {PASTE}", "", check.paste, ""]
        if self._common_cause() and self.checks[0].reference:
            lines.append(f"  {_see(self.checks[0].reference)}")
        return "\n".join(lines)

    def html(self, points: bool = True) -> str:
        """The report as an HTML fragment that needs no style sheet, on light or dark pages.

        Leave out the ``points`` where they are not the score that counts.
        """
        remarks = "".join(_paragraph(message_html(remark)) for remark in self._remarks())
        explain, first = not self._common_cause(), self.first_failure
        items = "".join(_item(check, explain, points, check is first) for check in self.checks)
        if self._common_cause() and self.checks[0].reference:
            items += _paragraph(_anchor(self.checks[0].reference))
        return (
            f'<div class="coursekit-report" style="border-left:4px solid '
            f"{GREEN if self.passed else RED};padding:.3em .9em;max-width:52em;line-height:1.45;"
            f'white-space:normal;overflow-wrap:anywhere;overflow-x:auto">'
            f"<strong>{escape(self._heading() if points else self.function)}</strong>"
            f"{remarks}{items}</div>"
        )

    def _heading(self) -> str:
        return f"{self.function}: {self.earned:g} of {self.possible:g} points"

    def _remarks(self) -> list[str]:
        return [remark for remark in (self.note, self._common_cause()) if remark]

    def _common_cause(self) -> str:
        """The bare message that all checks failed with, which is then said only once."""
        causes = {(check.message, check.printed) for check in self.checks}
        bare = not any(c.passed or c.hint or c.plot or c.paste for c in self.checks)
        message, printed = causes.pop() if bare and len(causes) == 1 else ("", "")
        return "" if printed or len(self.checks) == 1 else message

    def __repr__(self) -> str:
        # nbgrader reads the plain text of a cell's result as its partial credit.
        return repr(self.earned)

    def _repr_html_(self) -> str:
        return self.html()


def _score(check: CheckResult) -> str:
    if check.slip:
        return f"(costs {SLIP_COST:.0%}; the rest is judged as if it were mended)"
    return f"({check.points if check.passed else 0:g}/{check.points:g})"


def _see(reference: str) -> str:
    if is_omitted(reference):
        return f"This comes from {chapter(reference)}, which your course leaves out."
    return f"See {chapter(reference)}: {link(reference)}"


def _anchor(reference: str) -> str:
    if is_omitted(reference):
        return _see(reference)
    return f'<a href="{escape(link(reference))}">Read about this in {chapter(reference)}</a>'


def _paragraph(content: str) -> str:
    return f'<div style="margin:.25em 0">{content}</div>'


def _item(check: CheckResult, explain: bool, points: bool, first: bool) -> str:
    sign, word, color = ("✓", "passed", GREEN) if check.passed else ("✗", "failed", RED)
    line = _paragraph(
        f'<span role="img" aria-label="{word}" style="color:{color};font-weight:bold">{sign}</span>'
        f" {escape(check.title)} {_score(check) if points else ''}"
    )
    if not explain or (check.passed and not check.message):
        return line
    parts = [message_html(check.message)]
    if check.hint:
        parts.append(f"<em>Likely cause:</em> {prose(check.hint)}")
    evidence = "".join(map(_paragraph, _evidence(check)))
    if evidence and not (first or check.passed):
        summary = '<summary style="cursor:pointer;display:list-item">Details</summary>'
        evidence = f"<details>{summary}{evidence}</details>"
    body = "".join(map(_paragraph, parts)) + evidence
    body += _paragraph(_anchor(check.reference)) if check.reference else ""
    return f'{line}<div style="margin:0 0 .7em 1.3em">{body}</div>'


def _evidence(check: CheckResult) -> list[str]:
    parts = []
    for heading, text in (("", check.comparison), (PASTE, check.paste)):
        parts += [f'{heading}<pre style="{CODE_STYLE}">{escape(text)}</pre>'] if text else []
    if check.printed:
        parts.append(f'It printed:<pre style="white-space:pre-wrap">{escape(check.printed)}</pre>')
    if check.plot:
        # As an image, an SVG document can run no script.
        source = "data:image/svg+xml;base64," + b64encode(check.plot.encode()).decode()
        alt = escape(f"Plot of the {'result' if check.passed else 'failure'}: {check.message}")
        parts.append(f'<img src="{source}" alt="{alt}" style="max-width:100%">')
    return parts
