"""Accounts for the files that were handed in with a notebook, so that none is lost in silence."""

import ast
import re
from collections.abc import Iterable, Mapping
from pathlib import Path

from coursekit.classroom.notebooks.cells import Unreadable, read_cells
from coursekit.classroom.notebooks.master import Role
from coursekit.classroom.notebooks.mentions import mentioned
from coursekit.classroom.notebooks.repair import Repaired
from coursekit.classroom.notebooks.syntax import analyze
from coursekit.classroom.sandbox.job import Limits

SCRIPTS, ARCHIVES = (".py", ".txt", ".md", ""), (".zip", ".tar", ".gz", ".tgz", ".7z", ".rar")
DOCUMENTS = re.compile(r".*\.(pdf|html?|docx?|odt|rtf|png|jpe?g|gif|webp|svg|hei[cf]|tiff?)", re.I)
SCRIPT_BYTES = 1 << 20


def account_for(
    work: Repaired,
    home: Path,
    files: Mapping[str, Path],
    versions: Mapping[str, Repaired],
    limits: Limits,
) -> None:
    """Note each of ``files`` that ``work`` does not use, and the answers that it may hold.

    The notebook lies in ``home``, and ``versions`` are the other copies of it among ``files``.
    """
    near = {p.relative_to(home).as_posix(): p for p in files.values() if p.is_relative_to(home)}
    code = "\n".join(_uncommented(cell.source) for cell in work.cells if cell.kind == "code")
    given = near.keys() & work.master.files.keys()
    used = {near[name] for name in given | mentioned(code, near)}
    unused = {name: path for name, path in files.items() if path not in used}
    if changed := [name for name in given if _differs(near[name], work.master.files[name])]:
        work.notes.append(f"These files differ from the assignment's own: {listed(changed)}.")
    if others := [name for name in unused if name not in versions]:
        work.notes.append(f"Handed in too, and not used by the notebook's code: {listed(others)}.")
    # A cell may name a picture only to display it.
    documents = any(map(DOCUMENTS.fullmatch, near.keys() - given))
    for name, cells in work.written.items():
        if not cells and (
            others or documents or any(other.written[name] for other in versions.values())
        ):
            work.unsure.add(name)
    for name, path in unused.items():
        for answer in _answers_in(work, path, versions.get(name), limits):
            work.elsewhere.setdefault(answer, name)


def listed(names: Iterable[str]) -> str:
    """The first few of ``names``, and how many more there are."""
    names = sorted(names)
    return ", ".join(names[:10]) + (f" and {len(names) - 10} more" if len(names) > 10 else "")


def _answers_in(work: Repaired, path: Path, version: Repaired | None, limits: Limits) -> list[str]:
    """The answers of which the file may hold a version that ``work`` lacks."""
    answers = work.master.having(Role.ANSWER)
    untouched = not any(map(work.attempted, answers))
    if path.suffix.lower() in ARCHIVES or (untouched and DOCUMENTS.fullmatch(path.name)):
        return [part.name for part in answers if not work.attempted(part)]
    known = {shape for cell in work.cells for shape in _shapes(cell.source)}
    if version:
        tried = [part.name for part in answers if version.attempted(part)]
        return [name for name in tried if _shapes(version.answers[name].source).keys() - known]
    try:
        if ".ipynb" in path.name.lower():
            sources = [cell.source for cell in read_cells(path, limits.notebook_mb)]
        elif path.suffix.lower() in SCRIPTS and path.stat().st_size <= SCRIPT_BYTES:
            sources = [path.read_text(encoding="utf-8-sig", errors="replace")]
        else:
            return []
    except (Unreadable, OSError):
        return [part.name for part in answers]
    new = [names for s in sources for shape, names in _shapes(s).items() if shape not in known]
    unparsed = [code for code in map(analyze, sources) if code.error]
    return [
        part.name
        for part in answers
        for name in work.master.graded_names[part.name]
        if any(name in names for names in new) or any(code.defines(name) for code in unparsed)
    ]


def _shapes(source: str) -> dict[str, frozenset[str]]:
    """Each statement, whatever its layout and comments, with the names that it really defines."""
    code = analyze(source)
    nodes = ast.parse(code.python).body if code.statements else []
    return {
        ast.dump(node): names.binds - names.stubs for node, names in zip(nodes, code.statements)
    }


def _uncommented(source: str) -> str:
    return "\n".join(line for line in source.split("\n") if not line.lstrip().startswith("#"))


def _differs(path: Path, content: bytes) -> bool:
    """Line ends are the system's, and mean nothing."""
    if path.stat().st_size > 2 * len(content):
        return True
    return path.read_bytes().replace(b"\r\n", b"\n") != content.replace(b"\r\n", b"\n")
