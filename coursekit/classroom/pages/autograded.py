"""The notebook under autograded/: the master's cells, the student's work, and the reports.

It is for the instructor, and shows the model answers. The Formgrader displays a notebook's HTML
with the instructor's rights, so none of the student's goes into it.
"""

import functools
import re
from collections.abc import Iterable
from html import escape
from typing import Any

from coursekit.classroom.grading.record import Record, Result, Written
from coursekit.classroom.notebooks.cells import Cell, text
from coursekit.classroom.notebooks.master import Master, Part, Role
from coursekit.classroom.notebooks.repair import Repaired
from coursekit.classroom.pages import markdown

Json = dict[str, Any]
TEXT_PER_CELL, IMAGES_PER_NOTEBOOK = 10_000, 10 << 20
KERNEL = {"display_name": "Python 3 (ipykernel)", "language": "python", "name": "python3"}
NOT_FOUND = "No answer was found in its place. It may be elsewhere in the notebook."


def written_answers(work: Repaired) -> tuple[Written, ...]:
    """The written answers with their questions, as HTML."""
    answers = []
    for part in work.master.having(Role.WRITTEN):
        cells, question = work.written[part.name], work.master.question(part)
        answers.append(
            Written(
                part.name,
                question=markdown.to_html(question.released) if question else "",
                answer="".join(_as_html(cell, part.cell.kind) for cell in cells),
                blank=not cells and part.name not in work.unsure,
            )
        )
    return tuple(answers)


def rebuild(
    master: Master, work: Repaired | None, record: Record, demos: dict[str, list[Any]]
) -> Json:
    """The notebook for ``record``. A demonstration not in ``demos`` shows what was saved."""
    builder = _Builder(work or Repaired(master, [], {}), record, demos)
    own = builder.work.own_cells()
    cells = [*_summary(record), *map(builder.own, own.get(None, []))]
    for part in master.parts:
        cells += [*builder.part(part), *map(builder.own, own.get(part, []))]
    for number, cell in enumerate(cells):
        cell["id"] = f"cell-{number}"
    metadata = {"kernelspec": KERNEL, "language_info": {"name": "python"}}
    return {"cells": cells, "metadata": metadata, "nbformat": 4, "nbformat_minor": 5}


class _Builder:
    def __init__(self, work: Repaired, record: Record, demos: dict[str, list[Any]]) -> None:
        self.work, self._demos = work, demos
        self._results = {result.name: result for result in record.results}
        self._written = {answer.name: answer for answer in record.written}
        self._room = IMAGES_PER_NOTEBOOK

    def own(self, cell: Cell) -> Json:
        if cell.kind == "code":
            return _code(cell.source, self._outputs(cell.outputs))
        return _html(_as_html(cell, "markdown"))

    def part(self, part: Part) -> list[Json]:
        model = []
        if part.role is Role.ANSWER:
            chosen = self.work.answers.get(part.name)
            cell = self.own(chosen) if chosen else _code(part.released, [])
        elif part.role is Role.TEST:
            cell = _code(part.released, _report(self._results.get(part.name)))
        elif part.role is Role.WRITTEN:
            answer = self._written.get(part.name)
            missing = "" if answer and answer.blank else f"<p><em>{NOT_FOUND}</em></p>"
            cell = _html((answer and answer.answer) or missing)
            model = [_html(_model_answer(part))]
        elif part.cell.kind == "code":
            saved = [cell.outputs for cell in self.work.copies(part)][-1:] or [()]
            outputs = self._demos.get(str(part.cell.number), saved[0])
            cell = _code(part.released, self._outputs(outputs))
        else:
            cell = {"cell_type": part.cell.kind, "metadata": {}, "source": part.released}
            cell |= {"attachments": part.cell.attachments} if part.cell.attachments else {}
        if part.cell.grading:
            cell["metadata"]["nbgrader"] = part.cell.grading
        return [cell, *model]

    def _outputs(self, outputs: Iterable[Any]) -> list[Json]:
        """The plain text and the pictures among ``outputs``, within the limits."""
        kept: list[Json] = []
        room = TEXT_PER_CELL
        for output in (output for output in outputs if isinstance(output, dict)):
            data = output["data"] if isinstance(output.get("data"), dict) else {}
            if picture := markdown.image(data):
                self._room -= len(picture[1])
                described = {"metadata": {picture[0]: {"alt": "A picture drawn by the cell"}}}
                kept += [_display(dict([picture])) | described] if self._room >= 0 else []
            elif room > 0 and (words := text(output.get("text") or data.get("text/plain"))):
                shown = words[:room] + ("\n[the rest is left out]" if len(words) > room else "")
                kept.append({"output_type": "stream", "name": "stdout", "text": shown})
                room -= max(len(words), 100)
        return kept


def _as_html(cell: Cell, kind: str) -> str:
    if kind == "code":
        return f"<pre>{escape(cell.source)}</pre>"
    return markdown.to_html(cell.source, cell.attachments)


def _summary(record: Record) -> list[Json]:
    problem = f"<p><strong>Needs attention:</strong> {escape(record.problem)}.</p>"
    notes = "".join(f"<li>{escape(note)}</li>" for note in record.notes)
    body = (problem if record.problem else "") + (f"<ul>{notes}</ul>" if notes else "")
    level = "danger" if record.problem else "info"
    return [_html(f'<div class="alert alert-{level}">{body}</div>')] if body else []


@functools.lru_cache(maxsize=32)
def _model_answer(part: Part) -> str:
    source = re.sub(r".*(BEGIN|END) (SOLUTION|MARK SCHEME).*", "", part.cell.source)
    summary = '<summary style="cursor:pointer;display:list-item">Model answer and rubric</summary>'
    return f"<details>{summary}{markdown.to_html(source)}</details>"


def _report(result: Result | None) -> list[Json]:
    if result is None:
        return []
    html = "".join(report.html() for report in result.reports)
    if result.stopped:
        html = f"<p>Stopped: the code {escape(result.stopped)}.</p>"
    html = html or "<p>This test did not run.</p>"
    shown = _display({"text/plain": repr(result.score or 0.0), "text/html": _inert(html)})
    return [shown | {"output_type": "execute_result", "execution_count": None}]


def _display(data: Json) -> Json:
    return {"output_type": "display_data", "data": data, "metadata": {}}


def _code(source: str, outputs: list[Json]) -> Json:
    cell = {"cell_type": "code", "metadata": {}, "source": source}
    return cell | {"execution_count": None, "outputs": outputs}


def _html(html: str) -> Json:
    return {"cell_type": "markdown", "metadata": {}, "source": _inert(html)}


def _inert(html: str) -> str:
    """``html`` on one line, in which neither Markdown nor MathJax finds anything to interpret."""
    line = html.translate({ord(character): f"&#{ord(character)};" for character in "\n$\\`"})
    line = re.sub("[\r\v\f\x1c-\x1e\x85\u2028\u2029]", " ", line)
    return f'<div class="tex2jax_ignore mathjax_ignore">{line}</div>'
