"""Finds the notebook in a student's folder by its content, and the files that go with it."""

import hashlib
from itertools import islice
from pathlib import Path

from coursekit.classroom.files import files_under
from coursekit.classroom.notebooks.cells import Unreadable, read_cells
from coursekit.classroom.notebooks.master import Master
from coursekit.classroom.notebooks.repair import Repaired, repair
from coursekit.classroom.sandbox.job import Limits

RECEIPTS = ("timestamp.txt", "submission_secret.txt")
RENAMED = "The notebook was handed in as"
MOST_FILES, MOST_NOTEBOOKS, SIDE_BYTES = 500, 20, 20 << 20


def find_notebook(master: Master, folder: Path, limits: Limits) -> tuple[Path, Repaired]:
    """The notebook with the most answers. Raises Unreadable rather than guess."""
    files = dict(islice(files_under(folder), MOST_FILES))
    expected = f"{master.name}.ipynb"
    names = sorted((n for n in files if _may_be_notebook(files[n])), key=lambda n: n != expected)
    found, failures = {}, []
    for name in names[:MOST_NOTEBOOKS]:
        try:
            work = repair(master, read_cells(files[name], limits.notebook_mb))
        except (Unreadable, OSError) as error:
            failures += [str(error)] if ".ipynb" in name.lower() else []
            continue
        if work.recognized:
            found[name] = work
    most = max((work.answered for work in found.values()), default=0)
    if failures and not most:
        raise Unreadable(failures[0])
    if not found:
        held = ", ".join([name for name in files if name not in RECEIPTS][:5]) or "nothing"
        raise Unreadable(f"no notebook of this assignment was handed in (the folder holds {held})")
    best = [name for name, work in found.items() if work.answered == most]
    if best[0] != expected and len({_content(found[name]) for name in best}) > 1:
        raise Unreadable(f"{' and '.join(best)} both answer the assignment: remove all but one")
    work = found[best[0]]
    if others := [name for name in found if name != best[0]]:
        work.notes.insert(0, f"{best[0]} was graded, and not {' or '.join(others)}.")
    elif best[0] != expected:
        work.notes.insert(0, f"{RENAMED} {best[0]}.")
    work.notes += [f"{failure}." for failure in failures]
    return files[best[0]], work


def side_files(notebook: Path) -> dict[str, bytes]:
    """The modules and data beside ``notebook``, as far as there is room, modules first."""
    found, room = {}, SIDE_BYTES
    files = islice(files_under(notebook.parent), MOST_FILES)
    for name, path in sorted(files, key=lambda file: file[1].suffix != ".py"):
        try:
            if path.suffix != ".ipynb" and name not in RECEIPTS and path.stat().st_size <= room:
                found[name] = path.read_bytes()
                room -= len(found[name])
        except OSError:
            continue
    return found


def receipts(folder: Path) -> dict[str, bytes]:
    """The files that the exchange needs in order to return feedback."""
    paths = [folder / name for name in RECEIPTS]
    return {p.name: p.read_bytes()[:1000] for p in paths if p.is_file() and not p.is_symlink()}


def digest(folder: Path) -> str:
    """Changes whenever the work in ``folder`` does."""
    total = hashlib.sha256()
    for name, path in islice(files_under(folder), MOST_FILES):
        if name not in RECEIPTS:
            total.update(ascii(name).encode())
            try:
                with path.open("rb") as file:
                    total.update(hashlib.file_digest(file, "sha256").digest())
            except OSError:
                continue
    return total.hexdigest()


def _may_be_notebook(path: Path) -> bool:
    """Browsers and mail programs add endings, and people drop them."""
    return ".ipynb" in path.name.lower() or path.suffix.lower() in ("", ".json", ".txt")


def _content(work: Repaired) -> tuple[str, ...]:
    return tuple(cell.source for cell in work.cells)
