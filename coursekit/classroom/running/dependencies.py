"""Which statements of a notebook each test depends on, and where it leaves room for doubt."""

import builtins
from functools import cached_property

from coursekit.classroom.notebooks.cells import Cell
from coursekit.classroom.notebooks.master import Part, Role
from coursekit.classroom.notebooks.repair import LOCKED, Repaired
from coursekit.classroom.notebooks.syntax import Names, analyze, effects, needed_by
from coursekit.classroom.running.programs import program


class Dependencies:
    """``needs`` has the global names on which each test depends, and ``needed`` all of them.

    ``everything`` are the statements that can run in the kernel, and ``tests`` those of the tests.
    ``changes`` gives the names whose value a statement sets or changes.
    """

    def __init__(self, work: Repaired, hidden: bool) -> None:
        self.work, master = work, work.master
        self.programs = {p.name: program(master, p, hidden) for p in master.having(Role.TEST)}
        self.tests = [s for each in self.programs.values() for s in each.statements]
        provided = [s for p in master.having(Role.SETUP, Role.DEMO) for s in statements(p.cell)]
        self._own = {cell: self._students(cell) for cell in work.cells if cell.kind == "code"}
        self.everything = [*provided, *self.tests, *(s for own in self._own.values() for s in own)]
        self.needs = {n: needed_by(p.wanted, self.everything) for n, p in self.programs.items()}
        self.needed = set().union(*self.needs.values())
        self.changes = effects(self.everything)

    def own(self, cell: Cell) -> list[Names]:
        """The statements of ``cell`` that are the student's. The master's are run from there."""
        return self._own.get(cell, [])

    def tests_of(self, answer: str) -> list[Part]:
        """The tests of an answer cell that have anything to run."""
        tests = self.work.master.having(Role.TEST)
        return [p for p in tests if p.function == answer and not self.programs[p.name].empty]

    def needs_of(self, answer: str) -> set[str]:
        """The names on which the tests of an answer cell depend."""
        return set().union(*(self.needs[part.name] for part in self.tests_of(answer)))

    def contested(self, answer: str) -> set[str]:
        """Those of them that the student has given more than one meaning."""
        return self.needs_of(answer) & self._contested

    def reused_below(self, answer: str) -> set[Part]:
        """The master's later cells that put a name of these tests to another use."""
        master, tests = self.work.master, self.tests_of(answer)
        last = max(test.cell.number for test in tests)
        above = [s for p in master.parts if p.cell.number <= last for s in statements(p.cell)]
        used = needed_by({name for t in tests for name in self.programs[t.name].wanted}, above)
        return {
            part
            for part in master.parts
            if part.cell.number > last
            and any((self.changes(s) - s.imports) & used - {"*"} for s in statements(part.cell))
        }

    @cached_property
    def _contested(self) -> set[str]:
        meanings = {name: {""} for name in (*vars(builtins), "*")}
        for statement in self.everything:
            for name in self.changes(statement):
                meanings.setdefault(name, set()).add(statement.text)
        seen, unexpected = set(), set[str]()
        for cell, own in self._own.items():
            part = self.work.origin.get(cell)
            model = statements(part.cell) if part and part not in seen else ()
            seen.add(part)
            expected = {name for statement in model for name in self.changes(statement)}
            unexpected |= {name for s in own for name in self.changes(s)} - expected
        return {name for name in unexpected if len(meanings[name]) > 1}

    def _students(self, cell: Cell) -> list[Names]:
        """In a read-only cell, only what was added, and leaves the master's values alone."""
        part, found = self.work.origin.get(cell), statements(cell)
        if part is None or part.role not in LOCKED:
            return list(found)
        original = (*statements(part.cell), *analyze(part.released).statements)
        texts = {statement.text for statement in original}
        bound = {name for statement in original for name in statement.binds}
        fixed = {name for s in original for name in (s.binds - s.imports) | s.mutates}
        return [
            s
            for s in found
            if s.text not in texts and not (s.binds | s.mutates) & fixed
            if (s.binds | s.mutates) - bound or (s.mutates and part.role is Role.SETUP)
            if not (s.binds - s.imports) & bound
        ]


def statements(cell: Cell) -> tuple[Names, ...]:
    """The top-level statements of a code cell."""
    return analyze(cell.source).statements if cell.kind == "code" else ()
