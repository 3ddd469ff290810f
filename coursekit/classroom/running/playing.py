"""Runs a script to its end, in as many kernels as that takes.

When a kernel is lost, the next one starts the script again, without the statement or the test that
was to blame. Once a kernel has met a hidden test, no free text of its reaches the student.
"""

import os
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager
from dataclasses import dataclass, field
from typing import Any

from coursekit.classroom.notebooks.master import Part
from coursekit.classroom.running.dependencies import Dependencies
from coursekit.classroom.running.programs import program
from coursekit.classroom.running.scripts import Block, Script, Statement
from coursekit.classroom.running.testing import Examination
from coursekit.classroom.sandbox.caller import Witness
from coursekit.classroom.sandbox.connection import Connection
from coursekit.classroom.sandbox.containment import CALLS, FILES
from coursekit.classroom.sandbox.job import Job, Tested
from coursekit.classroom.sandbox.processes import KERNEL, Starter, scratch_root
from coursekit.classroom.sandbox.watch import Lost, TimedOut, Watch

START_SECONDS, STARTS = 120.0, 3
# After this many times the limit, or this many lost kernels, only essential statements run.
NOTEBOOK_FACTOR, TOLERATED_LOSSES = 3, 3
MOST_LOSSES = 10

Spot = tuple[str, int]  # the place of a block, and the index of a statement


class Abandoned(Exception):
    """The notebook cannot be graded. The message says why."""


@dataclass(frozen=True)
class Mishap:
    """A statement that failed. ``note`` tells the student, and is "" if they need not know."""

    statement: Statement
    note: str
    witness: Witness


@dataclass
class Run:
    """What came of a script. Each scored test has a result and a witness."""

    tests: dict[str, Tested] = field(default_factory=dict)
    witnesses: dict[str, Witness] = field(default_factory=dict)
    mishaps: dict[Spot, Mishap] = field(default_factory=dict)
    outputs: dict[str, list[Any]] = field(default_factory=dict)
    seconds: float = 0.0


class Player:
    """Plays the scripts of one job. What has broken a limit in one is left out of the next."""

    def __init__(self, job: Job, links: Dependencies, starter: Starter, contain: bool) -> None:
        self._job, self._links, self._starter, self._contain = job, links, starter, contain
        sources = [cell.source for cell in job.work.cells]
        self._code = "\n".join([*sources, *(part.released for part in job.work.master.parts)])
        code = [part.cell for part in job.work.master.parts if part.cell.kind == "code"]
        self._masters_code = "\n".join(cell.source for cell in code)
        self.dropped: dict[Spot, str] = {}
        self.abridged = False
        self.gaps: tuple[str, ...] = ()
        self.cpu_seconds = self.spent = 0.0
        self._stopped: set[str] = set()

    def play(self, script: Script, seed: int | None, to_the_end: bool = False) -> Run:
        """Run ``script``, with its hidden lines if there is a ``seed``. Raises Abandoned."""
        self._script, self._seed, self._run = script, seed, Run()
        self._suspects: set[Spot | str] = set()
        while True:
            with self._kernel():
                if self._play(to_the_end):
                    return self._run

    def _play(self, to_the_end: bool) -> bool:
        """False if the rest needs a new kernel."""
        run, scored = self._run, self._script.scored
        # A test that has lost a kernel gets one more, free of scratch work.
        self._alone = any(name in self._suspects for name in scored - run.tests.keys())
        self._tainted = False
        for step in self._script.steps:
            if len(run.tests) == len(scored) and not to_the_end:
                break
            if isinstance(step, Block):
                if not self._block(step):
                    return False
                continue
            waiting = step.name in scored and step.name not in run.tests
            if not self._test(step, waiting) or (waiting and step.name in self._suspects):
                return len(run.tests) == len(scored)
        return True

    def _block(self, block: Block) -> bool:
        opened = False
        for statement in block.statements:
            spot = (block.place, statement.index)
            if not self._admits(spot, statement):
                continue
            before = self._watch.spent
            try:
                with self._watch.step():
                    if not opened:
                        self._heal()
                        provided = block.cell is None
                        cell = (block.place, block.code.python, block.code.capture)
                        self._ask("open_cell", *cell, provided, block.show)
                    opened, halted = True, self._statement(block, statement)
                    if block.show and (halted or statement is block.statements[-1]):
                        self._run.outputs[block.place] = self._ask("outputs").get("outputs", list)
            except Lost as loss:
                if not statement.essential or self._is_to_blame(spot, loss):
                    self.dropped[spot] = f"{_where(block, statement)}, {loss}, and was left out."
                if len(self.dropped) > MOST_LOSSES:
                    raise Abandoned(f"more than {MOST_LOSSES} statements broke a limit") from None
                return False
            finally:
                self._run.seconds += self._watch.spent - before
            if self._run.seconds > 2 * MOST_LOSSES * NOTEBOOK_FACTOR * self._job.limits.seconds:
                raise Abandoned("the definitions in the notebook take too long to run")
            if halted:
                break
        return True

    def _admits(self, spot: Spot, statement: Statement) -> bool:
        if spot in self.dropped or statement.essential or self._alone:
            return statement.essential and spot not in self.dropped
        slow = self._run.seconds > NOTEBOOK_FACTOR * self._job.limits.seconds
        crowded = slow or len(self.dropped) >= TOLERATED_LOSSES
        self.abridged |= crowded
        return not crowded

    def _statement(self, block: Block, statement: Statement) -> bool:
        """Run it, and tell whether that ends its cell."""
        spot, names = (block.place, statement.index), statement.names
        witness, where = (
            Witness(self._code, self._masters_code, self._tainted),
            _where(block, statement),
        )
        self._run.mishaps.pop(spot, None)
        if names.newer:
            lack = f"needs Python {names.newer}, which is newer than the grader's"
            witness.lacks.append(f"{lack} ({where})")
            self._run.mishaps[spot] = Mishap(
                statement, f"{where}, {lack}, and was not run.", witness
            )
            return False
        reply = self._ask("run", statement.index, names.binds)
        if not (crash := witness.crash(reply)):
            return False
        if block.show and (raw := reply.crash):
            self._ask("display", f"{raw.kind}: {raw.text}")
        note = f"{where}, raised {crash.kind}{': ' if crash.text else ''}{crash.text}."
        told = statement.essential and not crash.unwritten
        self._run.mishaps[spot] = Mishap(statement, note if told else "", witness)
        # The student's own run went on past what only the grader lacks.
        return block.halts and not (witness.lacks or crash.family == "EOFError")

    def _test(self, part: Part, scoring: bool) -> bool:
        master, hidden = self._job.work.master, self._seed is not None and part.hidden
        code = program(master, part, hidden)
        if not scoring and (not code.shared or part.name in self._stopped):
            return True
        self._tainted |= hidden
        witness = Witness(self._code, self._masters_code, self._tainted)
        test = Examination(self._job.work, part, code, self._seed if hidden else None, witness)
        try:
            with self._watch.step():
                self._heal()
                tested = (test.run if scoring else test.run_shared)(self._connection)
        except Lost as loss:
            if not scoring or self._is_to_blame(part.name, loss):
                self._stopped.add(part.name)
                if scoring:
                    self._run.tests[part.name] = Tested(stopped=str(loss))
                    self._run.witnesses[part.name] = witness
            return False
        if scoring:
            self._run.tests[part.name], self._run.witnesses[part.name] = tested, witness
            self.cpu_seconds += test.seconds
        return True

    def _heal(self) -> None:
        if self._script.heals:
            self._ask("heal")

    def _is_to_blame(self, suspect: Spot | str, loss: Lost) -> bool:
        """An earlier step, or the machine, may have caused a crash. It must happen twice."""
        again = suspect in self._suspects
        self._suspects.add(suspect)
        return again or isinstance(loss, TimedOut)

    @contextmanager
    def _kernel(self) -> Iterator[None]:
        """A kernel that is ready for the notebook, and is killed when the block ends."""
        for _ in range(STARTS):
            with ExitStack() as stack:
                try:
                    self._start(stack)
                except Lost as loss:
                    cause = loss
                    continue
                yield
                self.spent += self._watch.spent
                return
        raise Abandoned(f"the grader's kernel did not start: it {cause}")

    def _start(self, stack: ExitStack) -> None:
        job, root = self._job, scratch_root()
        folder = tempfile.TemporaryDirectory(dir=root, ignore_cleanup_errors=True)
        scratch = stack.enter_context(folder)
        child = stack.enter_context(closing(self._starter.start(KERNEL, job.libraries)))
        self._watch = stack.enter_context(closing(Watch(child, scratch, job.limits)))
        hidden = {os.path.abspath(name) for name in job.work.master.hidden_files}
        self._connection = Connection(child, self._watch, hidden)
        self._ask = self._connection.ask
        with self._watch.step(START_SECONDS):
            given = {n for n, c in job.work.master.files.items() if job.files[n] == c}
            private = [*job.private, root] if self._contain else None
            reply = self._ask("enter", scratch, private, job.limits, job.files, given)
            if crash := reply.crash:
                raise Abandoned(f"the sandbox failed, with {crash.kind}: {crash.text}")
            self.gaps = tuple(reply.get("gaps", list)) if self._contain else (FILES, CALLS)
            if self._script.heals:
                links = self._links
                vital = [s for s in links.everything if s.binds & links.needed or s in links.tests]
                called = frozenset(name for names in vital for name in names.called)
                self._ask("track", called, frozenset(n for names in vital for n in names.dotted))


def _where(block: Block, statement: Statement) -> str:
    return f"{block.place}, line {statement.names.line}"
