"""Finds a student's answers in their notebook, whatever has happened to it.

Only answers and the student's own cells are taken from it. Tests, their order and their points
come from the master.
"""

import functools
import re
from collections import defaultdict
from dataclasses import dataclass, field, replace

from coursekit.classroom.notebooks.cells import Cell
from coursekit.classroom.notebooks.master import TEXT_STUB, Master, Part, Role
from coursekit.classroom.notebooks.syntax import analyze
from coursekit.marking.book import LINK_TEXT, OMITTED

LOCKED = (Role.SETUP, Role.DEMO, Role.TEST)


@dataclass
class Repaired:
    """A notebook laid over its master.

    ``origin`` says which part of the master a cell is a copy of. ``answers`` has the likeliest
    cell for each answer in code, and ``written`` the cells that make up each answer that a person
    marks. One in ``unsure`` has none, but may be elsewhere, so that person must look. ``elsewhere``
    names a file that may hold another version of an answer. ``notes`` says what was repaired.
    """

    master: Master
    cells: list[Cell]
    origin: dict[Cell, Part]
    answers: dict[str, Cell] = field(default_factory=dict)
    written: dict[str, list[Cell]] = field(default_factory=dict)
    unsure: set[str] = field(default_factory=set)
    notes: list[str] = field(default_factory=list)
    elsewhere: dict[str, str] = field(default_factory=dict)

    def copies(self, part: Part) -> list[Cell]:
        """The cells that are copies of ``part``."""
        return [cell for cell, original in self.origin.items() if original is part]

    def first_test(self, function: str) -> int:
        """The number of the cell at which the student first tested ``function``, or 0."""
        tests = [p for p in self.master.having(Role.TEST) if p.function == function]
        return min((cell.number for test in tests for cell in self.copies(test)), default=0)

    def definitions(self, part: Part) -> list[Cell]:
        """The cells that give a value to a name by which the answer ``part`` is known."""
        names = self.master.graded_names[part.name]
        return [
            cell
            for cell in self.cells
            if cell.kind == "code"
            and any(analyze(cell.source).binds(name) for name in names)
            and not self.belongs_elsewhere(cell, part)
            and (self.origin.get(cell) is not part or _edited(cell, part))
        ]

    def belongs_elsewhere(self, cell: Cell, part: Part) -> bool:
        """Whether ``cell`` serves another question, for which the master reuses such a name."""
        master, names = self.master, self.master.graded_names[part.name]
        if other := self.origin.get(cell):
            return other is not part and any(map(analyze(other.cell.source).binds, names))
        sharing = [a for a, own in master.graded_names.items() if set(own) & set(names)]
        if len(sharing) < 2:
            return False
        # An added cell serves the next of those questions to be tested below it.
        above = [p.cell.number for c, p in self.origin.items() if c.number < cell.number] or [0]
        below = (test.function for test in master.tasks if test.cell.number > above[-1])
        return part.name != next((name for name in below if name in sharing), sharing[-1])

    def attempted(self, part: Part) -> bool:
        """Whether the answer ``part`` has been worked on."""
        if (cell := self.answers.get(part.name)) is None:
            return False
        code, names = analyze(cell.source), self.master.graded_names[part.name]
        if code.error or cell in self.definitions(part):
            return True
        return not any(map(code.defines, names)) and _edited(cell, part)

    def choice_notes(self, part: Part, chosen: Cell | None) -> list[str]:
        """What to tell the student when the cell ``chosen`` has counted for the answer ``part``."""
        name, copies = self.master.label(part.name), self.copies(part)
        if chosen is None:
            return [f"No cell defines {name}."]
        where, notes = f"cell {chosen.number}", []
        why = "as no other does better on the visible tests"
        if len(copies) > 1 and chosen in copies:
            notes += [f"The cell for {name} appears {len(copies)} times: {where} counts, {why}."]
        elif rivals := [cell for cell in self.definitions(part) if cell is not chosen]:
            notes += [f"Cell {rivals[-1].number} also defines {name}, but {where} counts, {why}."]
        elif chosen not in copies and any(cell.name for cell in self.cells):
            notes += [f"{name} was not in its answer cell, and was taken from {where}."]
        if error := analyze(chosen.source).error:
            notes += [f"The cell for {name} ({where}) is not Python: {error}."]
        return notes

    def own_cells(self) -> dict[Part | None, list[Cell]]:
        """The cells that were added or changed, under the part of the master that they follow."""
        used = {*self.answers.values(), *(c for cells in self.written.values() for c in cells)}
        added: dict[Part | None, list[Cell]] = defaultdict(list)
        above = None
        for cell in self.cells:
            part = self.origin.get(cell)
            above = part or above
            if cell not in used and (part is None or _edited(cell, part)):
                added[above] += [cell] if cell.source.strip() or cell.attachments else []
        return added

    @functools.cached_property
    def handout(self) -> str:
        """The text cells that are as they were released, perhaps from an earlier master."""
        return "\n".join(c.source for c in self.cells if c.kind == "markdown" and c.as_released)

    @property
    def answered(self) -> int:
        """How many functions and written questions have been worked on."""
        functions = sum(map(self.attempted, self.master.having(Role.ANSWER)))
        return functions + sum(map(bool, self.written.values()))

    @property
    def recognized(self) -> bool:
        """Whether this is the master's assignment, and not another that shares a function."""
        own = {part.name for part in self.master.having(Role.ANSWER, Role.TEST)}
        ids = {cell.name for cell in self.cells if cell.grading.get("solution")}
        if any(cell.name in own for cell in self.cells) or (self.answers and not ids):
            return True
        return not own and 2 * len(set(self.origin.values())) >= len(self.master.parts)

    @property
    def likeness(self) -> int:
        """How many of the master's texts, ids and answers the notebook has."""
        # The text of an autotest is known only once it has been made.
        parts = [
            p for p in self.master.parts if not (self.master.templates and p.role is Role.TEST)
        ]
        texts = {_gist(part.released) for part in parts} & {_gist(c.source) for c in self.cells}
        ids = {part.name for part in self.master.parts} & {cell.name for cell in self.cells}
        defined = [part for part in self.master.having(Role.ANSWER) if self.definitions(part)]
        return len(texts - {""}) + len(ids - {""}) + len(defined)


def repair(master: Master, cells: list[Cell]) -> Repaired:
    """Lay ``cells`` over ``master``."""
    by_name = {part.name: part for part in master.parts if part.name}
    by_id = {part.cell.id: part for part in master.parts if part.cell.id}
    texts = [_gist(part.released) for part in master.parts]
    by_text = {t: part for t, part in zip(texts, master.parts) if t and texts.count(t) == 1}
    work, last = Repaired(master, [], {}), 0
    for cell in cells:
        part = by_name.get(cell.name) or by_id.get(cell.id) or by_text.get(_gist(cell.source))
        if part is None and _gist(cell.source):  # a text that recurs, such as a rule
            same = [p for t, p in zip(texts, master.parts) if t == _gist(cell.source)]
            part = next((p for p in same if p.role is Role.TEXT and p.cell.number > last), None)
        if part and part.role is Role.ANSWER and cell.kind != "code":
            work.notes.append(f"The cell for {part.name} was no longer a code cell, but was run.")
            cell = replace(cell, kind="code")
        work.cells.append(cell)
        if part:
            work.origin[cell], last = part, part.cell.number
    anonymous = not any(cell.name for cell in cells)
    if anonymous and by_name:
        work.notes.append("The cells had lost their ids, so answers were found by their content.")
    for part in master.having(Role.ANSWER):
        _find_answer(work, part)
    for part in master.having(Role.WRITTEN):
        _find_written(work, part, anonymous)
    _note_restored(work, anonymous)
    return work


def _find_answer(work: Repaired, part: Part) -> None:
    names, copies = work.master.graded_names[part.name], work.copies(part)
    code = {cell: analyze(cell.source) for cell in work.cells if cell.kind == "code"}
    headed = [cell for cell in code if any(map(code[cell].defines, names))]
    binding = work.definitions(part)
    defining = [cell for cell in binding if cell in headed]
    edited = [cell for cell in copies if _edited(cell, part)]
    choices = (
        [cell for cell in copies if cell in binding],
        [cell for cell in defining if cell.number < work.first_test(part.name)],
        defining,
        edited,
        binding,
        [cell for cell in headed if code[cell].error],
        copies,
        headed,
    )
    if chosen := next((cells[-1] for cells in choices if cells), None):
        work.answers[part.name] = chosen


def _find_written(work: Repaired, part: Part, anonymous: bool) -> None:
    copies, question = work.copies(part), work.master.question(part)
    edited = [cell for cell in copies if _edited(cell, part)]
    if len(copies) > 1:
        work.notes.append(
            f"The cell for {part.name} appears {len(copies)} times. The last edited copy counts."
        )
    beside = _added_beside(work, part, question)
    found = edited[-1:] or [cell for cell in beside if cell.kind != "code"]
    if not found and question:
        longer = len(_gist(question.released))
        written_into = (cell for cell in work.copies(question) if _edited(cell, question))
        found = [cell for cell in written_into if len(_gist(cell.source)) > longer][-1:]
    if found and not edited and not anonymous and question is not part:
        where = f"cell {found[0].number}"
        work.notes.append(f"{part.name} was not in its answer cell, and was taken from {where}.")
    work.written[part.name] = found
    if not copies and not found and not anonymous:
        work.notes.append(f"The cell for {part.name} was missing.")
    new = [cell for cell in work.cells if _is_new(work, cell)]
    if part.cell.kind == "code":
        above = [c.number for c, p in work.origin.items() if p.cell.number < part.cell.number]
        new = [c for c in new if c.kind == "code" and c.number > max(above, default=0)]
    else:
        new = [cell for cell in new if cell.kind != "code" or cell.attachments]
    if not found and (beside or new or part.cell.grading.get("task")):
        work.unsure.add(part.name)


def _added_beside(work: Repaired, part: Part, question: Part | None) -> list[Cell]:
    """The cells that the student added after the question or its answer cell."""
    found, above = [], None
    for cell in work.cells:
        above = work.origin.get(cell, above)
        if above and above in (part, question) and _is_added(work, cell):
            found.append(cell)
    return found


def _is_added(work: Repaired, cell: Cell) -> bool:
    filled = bool(cell.attachments) or _gist(cell.source) not in ("", TEXT_STUB)
    return cell not in work.origin and filled


def _is_new(work: Repaired, cell: Cell) -> bool:
    """Whether it was added, or is a text cell of the master that was written into."""
    part = work.origin.get(cell)
    return _is_added(work, cell) or bool(part and part.role is Role.TEXT and _edited(cell, part))


def _note_restored(work: Repaired, anonymous: bool) -> None:
    deleted, changed, repeated = [], [], []
    earlier_release = any(
        cell.as_released and part.role in LOCKED and _gist(cell.source) != _gist(part.released)
        for cell, part in work.origin.items()
        if part.name != "setup"  # a release adds the book's address to it
    )
    for part in work.master.having(*LOCKED):
        copies, forms = work.copies(part), (_gist(part.released), _gist(part.cell.source))
        if not copies and part.role is Role.DEMO and earlier_release:
            continue
        if not copies and (_gist(part.released) or not anonymous):
            deleted.append(part.name)
        elif any(not cell.as_released and _gist(cell.source) not in forms for cell in copies):
            changed.append(part.name)
        elif len(copies) > 1:
            repeated.append(part.name)
    for names, what in ((deleted, "missing"), (changed, "changed"), (repeated, "duplicated")):
        if named := ", ".join(filter(None, names)):
            work.notes.append(
                f"These cells were {what}, and were taken from the original: {named}."
            )
    seen = list(dict.fromkeys(part.cell.number for part in work.origin.values() if part.name))
    if seen != sorted(seen):
        work.notes.append("The cells were out of order. That cost nothing.")


def _edited(cell: Cell, part: Part) -> bool:
    pasted = cell.attachments.keys() - part.attachments.keys()
    if pasted and not (part.cell.attachments and cell.as_released):
        return True
    return not cell.as_released and _gist(cell.source) not in ("", _gist(part.released), TEXT_STUB)


@functools.lru_cache(maxsize=512)
def _gist(source: str) -> str:
    """``source`` without what an editor, or the book's address or contents, may have changed."""
    unlinked = re.sub(rf"{LINK_TEXT}\([^()\s]*\.html[^()\s]*\)", r"\1", source)
    return " ".join(unlinked.replace(OMITTED, "").split())
