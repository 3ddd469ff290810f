"""The orders in which a notebook is run: as Run All would, and up to each of its definitions."""

import builtins
from collections.abc import Collection, Iterable
from dataclasses import dataclass, replace
from typing import TypeAlias

from coursekit.classroom.notebooks.cells import Cell
from coursekit.classroom.notebooks.master import Part, Role
from coursekit.classroom.notebooks.repair import LOCKED
from coursekit.classroom.notebooks.syntax import (
    RUN_CHECKS,
    RUN_THEOREMS,
    Code,
    Names,
    analyze,
    needed_by,
)
from coursekit.classroom.running.dependencies import Dependencies, statements
from coursekit.classroom.running.programs import is_declaration
from coursekit.classroom.sandbox.job import Job

Item: TypeAlias = Cell | Part


@dataclass(frozen=True)
class Statement:
    """Statement number ``index`` of its cell. It is ``essential`` if a test may depend on it."""

    index: int
    names: Names
    essential: bool


@dataclass(frozen=True)
class Block:
    """Statements of the student's ``cell``, or of one that the master has provided.

    An error ``halts`` it, as in Jupyter, or costs only its own statement. ``place`` names it in a
    note, and ``show`` asks for its outputs.
    """

    place: str
    code: Code
    statements: tuple[Statement, ...]
    cell: Cell | None = None
    halts: bool = False
    show: bool = False


@dataclass(frozen=True)
class Script:
    """Blocks and test cells. A test that is not ``scored`` runs only for what it defines.

    If it ``heals``, rebound names get their needed meaning back before each step.
    """

    steps: tuple[Block | Part, ...]
    scored: frozenset[str]
    heals: bool = False


def place_of(item: Item) -> str:
    """What a note calls a student's cell, or one of the master's."""
    if isinstance(item, Cell):
        return f"Cell {item.number}"
    return f"The provided cell {item.name or item.cell.number}"


class Scripts:
    """The scripts for one job."""

    def __init__(self, job: Job) -> None:
        self._job, self._work, self._master = job, job.work, job.work.master
        self.links = Dependencies(job.work, hidden=job.seed is not None)
        written = self._master.having(Role.WRITTEN)
        self._shows = any(p.cell.kind == "code" or p.cell.grading.get("task") for p in written)
        self._ranks: dict[Item, int] = {part: part.cell.number for part in self._master.parts}
        for part in reversed(self._master.parts):
            if first := next(iter(self._work.copies(part)), self._work.answers.get(part.name)):
                self._ranks[first] = part.cell.number
        self._items = self._in_the_students_order()

    def run_all(self) -> Script:
        """The notebook from top to bottom, with the master's cells in place of their copies."""
        steps = [step for item in self._items for step in self._steps(item, showing=True)]
        return Script(tuple(steps), frozenset(s.name for s in steps if isinstance(s, Part)))

    def definitions(self, part: Part, undefined: bool) -> list[Cell]:
        """The cells after which the tests of the answer ``part`` might do better than in Run All.

        ``undefined`` tells that they met a stub there, or a name without a value.
        """
        work, contested = self._work, self.links.contested(part.name)
        if not (work.attempted(part) and (undefined or contested or self._is_rearranged())):
            return []
        changing = [
            cell
            for cell in work.cells
            if any(contested & self.links.changes(s) - s.stubs for s in self.links.own(cell))
            and not work.belongs_elsewhere(cell, part)
        ]
        ranked = [work.answers[part.name], *work.definitions(part)[::-1], *changing[::-1]]
        reused = self.links.reused_below(part.name)
        return [cell for cell in dict.fromkeys(ranked) if work.origin.get(cell) not in reused]

    def up_to(self, point: Cell, answer: Part) -> Script:
        """The notebook in the master's order as far as ``point``, and then the answer's tests.

        What they need from further down comes first, as if the student had run that before.
        """
        tests, reused = self.links.tests_of(answer.name), self.links.reused_below(answer.name)
        first, last = answer.cell.number, max(test.cell.number for test in tests)
        items = [
            item
            for item in self._in_the_masters_order()
            if (self._work.origin.get(item) if isinstance(item, Cell) else item) not in reused
        ]
        parts = [item for item in items if isinstance(item, Part) and item.cell.number <= last]
        cut = items.index(point) + 1
        tail = [p for p in parts if p in tests or p.cell.number > first or p not in items[:cut]]
        late = [item for item in items if isinstance(item, Part) and item.role is Role.TEST]
        left_out = {*tail, *(test for test in late if test not in parts)}
        above = [item for item in items[:cut] if item not in left_out]
        steps = [step for item in (*above, *tail) for step in self._steps(item)]
        steps = [_without_stubs(step) if isinstance(step, Block) else step for step in steps]
        steps[:0] = self._borrowed(items, steps, self.links.needs_of(answer.name))
        return Script(tuple(steps), frozenset(test.name for test in tests), heals=True)

    def _in_the_students_order(self) -> list[Item]:
        """Each of the master's cells goes where its copy is, or else where it would be."""
        items: list[Item] = []
        followers = self._followers()
        for cell in self._work.cells:
            part = self._work.origin.get(cell)
            if part is None or part.role not in LOCKED or part in followers:
                items.append(cell)
            elif part.role is Role.TEST:
                items += [cell] if part in items else [cell, part]
            else:
                items += [part, cell]
        for part in (part for part in self._master.having(*LOCKED) if part not in items):
            ranks = [self._ranks.get(item, 0) for item in items]
            earlier = [i for i, rank in enumerate(ranks) if 0 < rank < part.cell.number]
            place = earlier[-1] + 1 if earlier else 0
            if part in followers:
                place = items.index(followers[part]) + 1
            elif part.role is Role.TEST:
                place = next((i for i in range(place, len(items)) if ranks[i]), len(items))
            items.insert(place, part)
        return items

    def _followers(self) -> dict[Part, Part]:
        """Each secret test that is to judge the very code that its answer's last test saw."""
        links, parts, found = self.links, self._master.parts, {}
        for answer in self._master.having(Role.ANSWER):
            tests = [p for p in self._master.having(Role.TEST) if p.function == answer.name]
            for before, part in zip(tests, tests[1:]):
                between = parts[parts.index(before) + 1 : parts.index(part)]
                passed = [s for p in between if p.role is not Role.DEMO for s in statements(p.cell)]
                waits = any((links.changes(s) - s.imports) & links.needs[part.name] for s in passed)
                hidden = part.theorems or (part.hidden and not part.visible)
                at_risk = links.programs[part.name].judged or links.contested(answer.name)
                if hidden and at_risk and not waits:
                    found[part] = before
        return found

    def _in_the_masters_order(self) -> list[Item]:
        """The student's own cells stay below the cell that they follow."""
        rank, ranks = 0, {}
        for item in self._items:
            rank = ranks[item] = self._ranks.get(item, rank)
        return sorted(ranks, key=ranks.__getitem__)

    def _is_rearranged(self) -> bool:
        ranks = [self._ranks[cell] for cell in self._work.cells if cell in self._ranks]
        return ranks != sorted(ranks)

    def _borrowed(
        self, items: list[Item], steps: Iterable[Block | Part], needs: set[str]
    ) -> list[Block]:
        """The statements that give a value to the ``needs`` to which ``steps`` give none."""
        present = [s.names for step in steps if isinstance(step, Block) for s in step.statements]
        known = {*vars(builtins), *(name for names in present for name in names.binds)}
        known |= {n for p in self.links.programs.values() for s in p.statements for n in s.binds}
        if not (missing := needs - known - {"*"}):
            return []
        wanted = needed_by(missing, self.links.everything)
        blocks = [s for item in items for s in self._steps(item) if isinstance(s, Block)]
        return [_only(_without_stubs(block), wanted, self.links) for block in blocks]

    def _steps(self, item: Item, showing: bool = False) -> list[Block | Part]:
        if isinstance(item, Cell):
            return [self._students(item, showing)] if self.links.own(item) else []
        if "skip-execution" in item.cell.tags and item.role is not Role.TEST:
            return []
        # A test cell's own source may be hidden, and a student's code may use what it imports.
        code = analyze(item.released if item.role is Role.TEST else item.cell.source)
        whole = item.role is Role.SETUP or (item.role is Role.DEMO and showing and self._job.demos)
        program = self.links.programs[item.name] if item.role is Role.TEST else None
        chosen = tuple(
            Statement(index, names, item.role is Role.SETUP or self._matters(names))
            for index, names in enumerate(code.statements)
            if whole or (self._matters(names) and not _runs_checks(names))
            if not (program and program.shared and names in program.statements)
        )
        block = Block(place_of(item), code, chosen, halts=True)
        block = replace(block, show=whole and item.role is Role.DEMO)
        return [*([block] if chosen else []), *([item] if program and not program.empty else [])]

    def _students(self, cell: Cell, showing: bool) -> Block:
        part, own = self._work.origin.get(cell), self.links.own(cell)
        tests = self.links.tests_of(part.name) if part and part.role is Role.ANSWER else []
        ordinary = any(self.links.programs[test.name].shared for test in tests)
        chosen = tuple(
            Statement(index, names, ordinary or self._matters(names))
            for index, names in enumerate(statements(cell))
            if names in own and not _runs_checks(names)
        )
        show = showing and self._shows and not (part and part.role in LOCKED)
        return Block(place_of(cell), analyze(cell.source), chosen, cell, ordinary, show)

    def _matters(self, names: Names) -> bool:
        return bool(self.links.changes(names) & self.links.needed)


def _runs_checks(statement: Names) -> bool:
    calls = any(f"{name}(" in statement.text for name in (RUN_CHECKS, RUN_THEOREMS))
    return calls and not is_declaration(statement)


def _without_stubs(block: Block) -> Block:
    return replace(block, statements=tuple(s for s in block.statements if not s.names.stubs))


def _only(block: Block, names: Collection[str], links: Dependencies) -> Block:
    kept = (s for s in block.statements if not links.changes(s.names).isdisjoint(names))
    return replace(block, statements=tuple(kept))
