"""Runs one submission to its end, in as many kernels as that takes.

The notebook's statements come first and the hidden tests last, so that nothing which goes back to
the student as free text was made by a process that had seen a hidden test. When a kernel is lost,
the next one runs the notebook again, without the statement or the test that was to blame.
"""

import marshal
import os
from contextlib import closing
from typing import Any

from coursekit.classroom.sandbox.containment import CALLS, FILES
from coursekit.classroom.sandbox.job import Job, Outcome, Step
from coursekit.classroom.sandbox.launcher import Launcher
from coursekit.classroom.sandbox.watch import Lost, TimedOut, Watch

START_SECONDS = 120.0
# After this many times the limit, or this many lost kernels, only essential statements run.
NOTEBOOK_FACTOR, TOLERATED_LOSSES = 3, 3
MOST_LOSSES = 10


class _Abandoned(Exception):
    """The submission cannot be graded. The message says why."""


def run(job: Job, launcher: Launcher) -> Outcome:
    """The outcome of ``job``, whatever the student's code does."""
    session = _Session(job)
    failed_starts = 0
    while True:
        try:
            with launcher.kernel(job.libraries) as child, closing(Watch(child, job.limits)) as w:
                session.start(w, child.scratch, launcher.contains)
                if session.run_notebook(w) and session.run_steps(w):
                    return session.outcome
        except (Lost, ConnectionError) as error:
            failed_starts += 1
            if failed_starts < 3:
                continue
            session.outcome.problem = f"the grader's kernel did not start ({error})"
            return session.outcome
        except _Abandoned as error:
            session.outcome.problem = str(error)
            return session.outcome


class _Session:
    def __init__(self, job: Job) -> None:
        self.job, self.outcome = job, Outcome()
        self.pending = sorted(job.steps, key=lambda step: (step.hidden, not step.demo))
        self.suspects: set[int | str] = set()
        self.notebook_seconds = 0.0

    @property
    def on_trial(self) -> bool:
        """Whether the next step has lost a kernel. It gets one more, free of scratch work."""
        return bool(self.pending) and self.pending[0].name in self.suspects

    def start(self, watch: Watch, scratch: str, contain: bool) -> None:
        job = self.job
        private = [*job.private, os.path.dirname(scratch)] if contain else None
        reply = watch.ask("enter", scratch, private, job.limits, seconds=START_SECONDS)
        if "error" not in reply:
            self.outcome.gaps = tuple(reply["gaps"]) if contain else (FILES, CALLS)
            reply = watch.ask(
                "set_up", job.setup, job.files, job.called, job.dotted, seconds=START_SECONDS
            )
        if "error" in reply:
            raise _Abandoned(f"the assignment's setup failed: {reply['error']}")

    def run_notebook(self, watch: Watch) -> bool:
        """Run the student's statements. False if that cost the kernel."""
        positions = range(len(self.job.statements))
        if not all(self._run_statement(watch, position) for position in positions):
            return False
        # A definition may rest on a cell below it, which the student ran first.
        early = [p for p, text in self.outcome.errors.items() if text.startswith("NameError")]
        return all(self._run_statement(watch, position) for position in sorted(early))

    def run_steps(self, watch: Watch) -> bool:
        """Run the tests that are still to do. False if the rest need a new kernel."""
        while self.pending:
            step, alone = self.pending[0], self.on_trial
            try:
                self._run_step(watch, step)
            except Lost as loss:
                if self._is_to_blame(step.name, loss):
                    self.outcome.stopped[self.pending.pop(0).name] = str(loss)
                return not self.pending
            self.pending.pop(0)
            if alone:
                return not self.pending
        return True

    def _run_statement(self, watch: Watch, position: int) -> bool:
        statement, outcome = self.job.statements[position], self.outcome
        allowance = NOTEBOOK_FACTOR * self.job.limits.seconds
        if position in outcome.dropped or (self.on_trial and not statement.essential):
            return True
        if not statement.essential and (
            self.notebook_seconds > allowance or len(outcome.dropped) >= TOLERATED_LOSSES
        ):
            outcome.abridged = True
            return True
        before = watch.spent
        try:
            reply = watch.ask("run", statement)
        except Lost as loss:
            if not statement.essential or self._is_to_blame(position, loss):
                outcome.dropped[position] = str(loss)
            if len(outcome.dropped) > MOST_LOSSES:
                raise _Abandoned(f"more than {MOST_LOSSES} statements broke a limit") from None
            return False
        finally:
            self.notebook_seconds += watch.spent - before
        if self.notebook_seconds > 2 * MOST_LOSSES * allowance:
            raise _Abandoned("the definitions in the notebook take too long to run")
        outcome.errors.pop(position, None)
        if "error" in reply and statement.essential:
            outcome.errors[position] = str(reply["error"])[:300]
        return True

    def _run_step(self, watch: Watch, step: Step) -> None:
        if step.demo:
            self.outcome.outputs[step.name] = _items(
                watch.ask("demonstrate", step.source), "outputs"
            )
            return
        try:
            code = marshal.dumps(compile(step.source, step.name, "exec"))
        except SyntaxError as error:
            self.outcome.faults[step.name] = f"SyntaxError ({step.name}, line {error.lineno})"
            return
        seed, files = (self.job.seed, self.job.hidden_files) if step.hidden else (0, {})
        reply = watch.ask("test", code, step.function, seed, files)
        if "error" in reply:
            self.outcome.faults[step.name] = f"{reply['error']} ({reply.get('where')})"[:400]
            return
        self.outcome.reports[step.name] = _items(reply, "reports")
        if isinstance(reply.get("seconds"), float):
            self.outcome.cpu_seconds += reply["seconds"]

    def _is_to_blame(self, suspect: int | str, loss: Lost) -> bool:
        """An earlier test, or the machine, may have caused a crash. It must happen twice."""
        again = suspect in self.suspects
        self.suspects.add(suspect)
        return again or isinstance(loss, TimedOut)


def _items(reply: dict[str, Any], key: str) -> list[Any]:
    return reply[key] if isinstance(reply.get(key), list) else []
