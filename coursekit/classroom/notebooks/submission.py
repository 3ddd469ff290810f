"""Finds the notebook in a student's folder by its content, and the files that go with it."""

import hashlib
import os
from collections.abc import Sequence
from itertools import islice
from pathlib import Path

from coursekit.classroom.files import files_under, passed_over
from coursekit.classroom.notebooks.cells import Unreadable, read_cells
from coursekit.classroom.notebooks.master import Master, Role
from coursekit.classroom.notebooks.other_files import account_for, listed
from coursekit.classroom.notebooks.repair import Repaired, repair
from coursekit.classroom.sandbox.job import Limits

RECEIPTS = ("timestamp.txt", "submission_secret.txt")
RENAMED = "The notebook was handed in as"
MOST_FILES, MOST_NOTEBOOKS, SIDE_BYTES = 500, 20, 20 << 20


class NotHandedIn(Unreadable):
    """One notebook of several is absent. ``work`` is blank, and knows of the other files."""

    def __init__(self, work: Repaired) -> None:
        super().__init__(f"{work.master.name}.ipynb was not handed in")
        self.work = work


def find_notebook(
    master: Master, folder: Path, limits: Limits, others: Sequence[Master] = ()
) -> tuple[Path, Repaired]:
    """The notebook with the most answers. Raises Unreadable rather than guess.

    ``others`` are the other notebooks of the assignment.
    """
    files = dict(islice(files_under(folder), MOST_FILES))
    expected = f"{master.name}.ipynb"
    theirs = {f"{other.name}.ipynb" for other in others}
    names = [name for name in files if _may_be_notebook(files[name])]
    names = sorted(names, key=lambda name: (name != expected, name not in theirs))
    found, taken = {}, set()
    failures: dict[str, str] = {}
    for name in names[: MOST_NOTEBOOKS + len(others)]:
        try:
            cells = read_cells(files[name], limits.notebook_mb)
        except (Unreadable, OSError) as error:
            failures |= {name: str(error)} if ".ipynb" in name.lower() else {}
            continue
        work = _best_fit(name, [repair(each, cells) for each in (master, *others)])
        if work and work.master is master:
            found[name] = work
        elif work:
            taken.add(name)
    taken |= failures.keys() & theirs
    damage = [error for name, error in failures.items() if name not in taken]
    rest = {name: path for name, path in files.items() if name not in (*RECEIPTS, *taken)}

    most = max((work.answered for work in found.values()), default=0)
    if damage and not most and master.tasks:
        raise Unreadable(damage[0])
    if not found and taken:
        work = Repaired(master, [], {}, written={p.name: [] for p in master.having(Role.WRITTEN)})
        account_for(work, folder, rest, {}, limits)
        raise NotHandedIn(work)
    if not found:
        held = ", ".join(list(rest)[:5]) or "nothing"
        raise Unreadable(f"no notebook of this assignment was handed in (the folder holds {held})")
    best = [name for name, work in found.items() if work.answered == most]
    if best[0] != expected and len({_content(found[name]) for name in best}) > 1:
        raise Unreadable(f"{' and '.join(best)} both answer the assignment: remove all but one")
    work, path = found.pop(best[0]), rest.pop(best[0])
    if found:
        work.notes.insert(0, f"{best[0]} was graded, and not {' or '.join(found)}.")
    elif best[0] != expected:
        work.notes.insert(0, f"{RENAMED} {best[0]}.")
    work.notes += [f"{error}." for error in damage]
    account_for(work, path.parent, rest, found, limits)
    if unread := passed_over(folder, MOST_FILES):
        work.unsure |= {name for name, cells in work.written.items() if not cells}
        work.notes.append(f"Not read, as links or as too many or too deep: {listed(unread)}.")
    return path, work


def side_files(notebook: Path) -> dict[str, bytes]:
    """The modules and data beside ``notebook``, as far as there is room, modules first."""
    found, room = {}, SIDE_BYTES
    files = islice(files_under(notebook.parent), MOST_FILES)
    text = notebook.read_bytes()
    for name, path in sorted(files, key=lambda file: file[1].suffix != ".py"):
        try:
            # Another notebook may be one that this one runs.
            wanted = path.suffix != ".ipynb" or (path != notebook and os.fsencode(name) in text)
            if wanted and name not in RECEIPTS and path.stat().st_size <= room:
                found[name] = path.read_bytes()
                room -= len(found[name])
        except OSError:
            continue
    return found


def receipts(folder: Path) -> dict[str, bytes]:
    """The files that the exchange needs in order to return feedback."""
    paths = [folder / name for name in RECEIPTS]
    return {p.name: p.read_bytes()[:1000] for p in paths if p.is_file() and not p.is_symlink()}


def digest(folder: Path, notebooks: bool = True) -> str:
    """Changes whenever the work in ``folder`` does, with or without its ``notebooks``."""
    total = hashlib.sha256()
    for name, path in islice(files_under(folder), MOST_FILES):
        if name not in RECEIPTS and (notebooks or ".ipynb" not in name):
            total.update(ascii(name).encode())
            try:
                with path.open("rb") as file:
                    total.update(hashlib.file_digest(file, "sha256").digest())
            except OSError:
                continue
    return total.hexdigest()


def _best_fit(name: str, works: list[Repaired]) -> Repaired | None:
    """Of the notebooks of one assignment, which may share ids, the one that the file is."""

    def named(work: Repaired) -> bool:
        return Path(name).stem == work.master.name

    fitting = [work for work in works if work.recognized or (named(work) and not work.master.tasks)]
    if len(fitting) < 2:
        return next(iter(fitting), None)
    # The file's name decides, unless the content is clearly against it.
    return max(
        fitting,
        key=lambda work: (
            work.likeness + 1.5 * named(work),
            -len(work.master.parts),
            work.master.name,
        ),
    )


def _may_be_notebook(path: Path) -> bool:
    """Browsers and mail programs add endings, and people drop them."""
    return ".ipynb" in path.name.lower() or path.suffix.lower() in ("", ".json", ".txt")


def _content(work: Repaired) -> tuple[str, ...]:
    return tuple(cell.source for cell in work.cells)
