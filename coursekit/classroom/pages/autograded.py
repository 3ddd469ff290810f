"""The notebook under autograded/: the master's cells, the student's work, and the reports.

It is for the instructor, and shows the model answers. The Formgrader displays a notebook's HTML
with the instructor's rights, so none of the student's goes into it.
"""

import functools
import re
from collections.abc import Iterable, Mapping
from html import escape
from typing import Any
from urllib.parse import quote

from coursekit.classroom.grading.record import Record, Result, Written
from coursekit.classroom.notebooks.cells import Cell
from coursekit.classroom.notebooks.master import Master, Part, Role
from coursekit.classroom.notebooks.repair import Repaired
from coursekit.classroom.pages import markdown
from coursekit.classroom.pages.outputs import IMAGES_PER_NOTEBOOK as IMAGES_PER_NOTEBOOK
from coursekit.classroom.pages.outputs import TEXT_PER_CELL as TEXT_PER_CELL
from coursekit.classroom.pages.outputs import Json as Json
from coursekit.classroom.pages.outputs import Outputs, display, inert
from coursekit.classroom.running.scripts import place_of

Files = Mapping[str, bytes]
KERNEL = {"display_name": "Python 3 (ipykernel)", "language": "python", "name": "python3"}
NOT_FOUND = "No answer was found in its place. It may be elsewhere in the notebook, or in a file."
# A browser shows these, and runs nothing in them. Any other file is offered as a download.
VIEWABLE = (".pdf", ".png", ".jpg", ".jpeg", ".gif", ".webp")
MOST_LINKS = 50


def written_answers(work: Repaired, files: Files | None = None) -> tuple[Written, ...]:
    """The answers that a person marks, with their questions, as HTML."""
    answers, outputs = [], Outputs()
    for part in work.master.having(Role.WRITTEN):
        cells, question = work.written[part.name], work.master.question(part)
        answers.append(
            Written(
                part.name,
                question=_question(question, work.master.files) if question else "",
                answer="".join(_as_html(cell, part, files) for cell in cells),
                blank=not cells and part.name not in work.unsure,
                outputs=outputs.html(output for cell in cells for output in cell.outputs),
                anywhere=not cells or question is part,
            )
        )
    return tuple(answers)


def rebuild(
    master: Master,
    work: Repaired | None,
    record: Record,
    demos: dict[str, list[Any]],
    files: Files | None = None,
    links: Mapping[str, str] | None = None,
) -> Json:
    """The notebook for ``record``. A cell without fresh outputs in ``demos`` shows what was saved.

    ``files`` lay beside the student's notebook, and ``links`` lead to all that was handed in.
    """
    builder = _Builder(work or Repaired(master, [], {}), record, demos, files)
    own = builder.work.own_cells()
    cells = [*_summary(record, links or {}), *map(builder.own, own.get(None, []))]
    for part in master.parts:
        cells += [*builder.part(part), *map(builder.own, own.get(part, []))]
    for number, cell in enumerate(cells):
        cell["id"] = f"cell-{number}"
    metadata = {"kernelspec": KERNEL, "language_info": {"name": "python"}}
    return {"cells": cells, "metadata": metadata, "nbformat": 4, "nbformat_minor": 5}


class _Builder:
    def __init__(
        self, work: Repaired, record: Record, fresh: dict[str, list[Any]], files: Files | None
    ) -> None:
        self.work, self._fresh, self._files = work, fresh, files
        self._results = {result.name: result for result in record.results}
        self._written = {answer.name: answer for answer in record.written}
        self._outputs = Outputs()

    def own(self, cell: Cell) -> Json:
        if cell.kind == "code":
            return _code(cell.source, self._shown(place_of(cell), cell.outputs))
        return _html(markdown.to_html(cell.source, cell.attachments, self._files))

    def part(self, part: Part) -> list[Json]:
        below = []
        if part.role is Role.ANSWER:
            chosen = self.work.answers.get(part.name)
            cell = self.own(chosen) if chosen else _code(part.released, [])
        elif part.role is Role.TEST:
            result = self._results.get(part.name)
            cell = _code(part.cell.source if result and result.detail else part.released, [])
            cell["outputs"] = _report(result)
        elif part.role is Role.WRITTEN:
            cell, *below = self._marked(part)
        elif part.cell.kind == "code":
            copy = self.work.copies(part)[-1:]
            place = place_of(copy[0] if copy and part.role is Role.TEXT else part)
            cell = _code(part.released, self._shown(place, copy[0].outputs if copy else ()))
        else:
            cell = _given(part)
        if part.cell.grading:
            cell["metadata"]["nbgrader"] = part.cell.grading
        return [cell, *below]

    def _marked(self, part: Part) -> list[Json]:
        """The cell that has the marking box, and those that go with it."""
        answer, cells = self._written.get(part.name), self.work.written.get(part.name, [])
        if [cell.kind for cell in cells] == ["code"] == [part.cell.kind]:
            shown = self.own(cells[0])
        else:
            missing = "" if answer and answer.blank else f"<p><em>{NOT_FOUND}</em></p>"
            shown = _html((answer and answer.answer + answer.outputs) or missing)
        task = [_given(part)] if part.cell.grading.get("task") else []
        return [*task, shown, _html(model_answer(part))]

    def _shown(self, place: str, saved: Iterable[Any]) -> list[Json]:
        """What the cell showed in grading, and what the student saved if that is not the same."""
        fresh, kept = self._outputs.clean(self._fresh.get(place, ())), list(saved)
        if not fresh:
            return self._outputs.clean(kept)
        if not kept or self._outputs.clean(kept) == fresh:
            return fresh
        folded = _folded("As the student saved it", self._outputs.html(kept))
        return [*fresh, display({"text/html": inert(folded)})]


def _question(part: Part, files: Files) -> str:
    if part.cell.attachments or files:
        return markdown.to_html(part.released, part.attachments, files)
    return _rendered(part.released)


_rendered = functools.lru_cache(maxsize=64)(markdown.to_html)


def _as_html(cell: Cell, part: Part, files: Files | None) -> str:
    if cell.kind == "code" == part.cell.kind:
        return f"<pre>{escape(cell.source)}</pre>"
    withheld = part.cell.attachments.items()  # which an earlier release may have let out
    pasted = {
        n: b for n, b in cell.attachments.items() if (n, b) not in withheld or n in cell.source
    }
    return markdown.to_html(cell.source, pasted, files)


def _summary(record: Record, links: Mapping[str, str]) -> list[Json]:
    body = f"<p><strong>Needs attention:</strong> {escape(record.problem)}.</p>" * bool(
        record.problem
    )
    body += _list(record.notes)
    if record.review:
        body += (
            f"<p><strong>Read this code.</strong> It has cost no marks.</p>{_list(record.review)}"
        )
    if links:
        anchors = [_anchor(name, copy) for name, copy in list(links.items())[:MOST_LINKS]]
        rest = f", and {len(links) - MOST_LINKS} more files" if len(links) > MOST_LINKS else ""
        body += f"<p>Handed in: {', '.join(anchors)}{rest}.</p>"
    level = "danger" if record.problem else "warning" if record.review else "info"
    return [_html(f'<div class="alert alert-{level}">{body}</div>')] if body else []


def _list(lines: tuple[str, ...]) -> str:
    return f"<ul>{''.join(f'<li>{escape(line)}</li>' for line in lines)}</ul>" if lines else ""


def _anchor(name: str, copy: str) -> str:
    how = 'target="_blank"' if name.lower().endswith(VIEWABLE) else "download"
    return f'<a href="./{quote(copy, errors="replace")}" {how}>{escape(name)}</a>'


@functools.lru_cache(maxsize=32)
def model_answer(part: Part) -> str:
    """The model answer and the rubric of a written question, as folded HTML."""
    source = re.sub(r".*(BEGIN|END) (SOLUTION|MARK SCHEME).*", "", part.cell.source)
    is_code = part.cell.kind == "code"
    html = (
        f"<pre>{escape(source)}</pre>"
        if is_code
        else markdown.to_html(source, part.cell.attachments)
    )
    return _folded("Model answer and rubric", html)


def _folded(title: str, html: str) -> str:
    summary = f'<summary style="cursor:pointer;display:list-item">{title}</summary>'
    return f"<details>{summary}{html}</details>"


def _report(result: Result | None) -> list[Json]:
    if result is None:
        return []
    html = "".join(report.html() for report in result.reports)
    if result.detail and result.hidden:
        html += f"<p>Not shown to the student: {escape(result.detail)}</p>"
    if result.stopped:
        html = f"<p>Stopped: the code {escape(result.stopped)}.</p>"
    html = html or "<p>This test has no result.</p>"
    shown = display({"text/plain": repr(result.score or 0.0), "text/html": inert(html)})
    return [shown | {"output_type": "execute_result", "execution_count": None}]


def _given(part: Part) -> Json:
    cell = {"cell_type": part.cell.kind, "metadata": {}, "source": part.released}
    if part.cell.kind == "code":
        return _code(part.released, [])
    return cell | ({"attachments": part.cell.attachments} if part.cell.attachments else {})


def _code(source: str, outputs: list[Json]) -> Json:
    cell = {"cell_type": "code", "metadata": {}, "source": source}
    return cell | {"execution_count": None, "outputs": outputs}


def _html(html: str) -> Json:
    return {"cell_type": "markdown", "metadata": {}, "source": inert(html)}
