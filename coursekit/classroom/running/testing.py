"""Runs one test cell against a live kernel, and says what it has proved."""

import linecache
import math
import os
import random
import time
import traceback
from contextlib import suppress
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from coursekit.classroom.notebooks.master import Part
from coursekit.classroom.notebooks.mentions import mentioned
from coursekit.classroom.notebooks.repair import Repaired
from coursekit.classroom.running.programs import Program
from coursekit.classroom.sandbox.caller import RemoteCaller, Witness
from coursekit.classroom.sandbox.connection import Connection, Reply
from coursekit.classroom.sandbox.job import TEST_FILE, Tested
from coursekit.classroom.sandbox.shell import start_shell
from coursekit.marking import recording
from coursekit.marking.failure import Crash
from coursekit.marking.report import CheckResult, Report

REST = "The rest of its points"


class Examination:
    """One run of ``part``. ``seed`` is None unless hidden lines are run."""

    def __init__(
        self, work: Repaired, part: Part, program: Program, seed: int | None, witness: Witness
    ) -> None:
        self._master, self._part, self._program = work.master, part, program
        self._handout = work.handout
        self._seed, self._witness = seed, witness
        self.seconds = 0.0

    def run(self, connection: Connection) -> Tested:
        """The result. Raises Lost if the kernel is."""
        if self._program.fault:
            return Tested(fault=self._program.fault)
        tested = self.run_shared(connection) if self._program.shared else None
        if self._program.judged and (tested is None or tested.passed):
            tested = self._run_judged(connection)
        assert tested
        return replace(tested, undefined=self._witness.undefined and not tested.passed)

    def run_shared(self, connection: Connection) -> Tested:
        """Marks come from word that the cell ran to its end, and from its last value."""
        if self._seed is not None and self._master.hidden_files:
            files = self._master.hidden_files
            named = mentioned("\n".join(self._program.lines), {name: Path(name) for name in files})
            connection.ask("write", {name: files[name] for name in named})
        reply = connection.ask("test", self._program.shared)
        self._add_seconds(reply)
        value = reply.fields.get("value")
        if crash := self._witness.crash(reply):
            return self._failed(
                self._told(crash, reply), self._account(reply.crash or crash, reply)
            )
        if complaint := reply.text("complaint").strip():
            shown = self._witness.heard(complaint)
            told = f"The test reported a failure. {shown}".strip()
            return self._failed(told, f"It wrote to stderr: {complaint}")
        if not reply.get("ended", bool):
            return self._failed(*["The test did not run to its end."] * 2)
        if value is False or (type(value) is float and not 0 <= value < math.inf):
            return self._failed(*[f"The last line of the test gave {value}."] * 2)
        points = self._part.points
        return self._scored(min(value, points) if type(value) is float else points)

    def _run_judged(self, connection: Connection) -> Tested:
        started, namespace = time.process_time(), start_shell().user_ns
        before = dict(namespace)
        connection.ask("begin_checks")
        # A failed example quotes its own lines.
        lines = [f"{line}\n" for line in self._program.lines]
        linecache.cache[TEST_FILE] = (0, None, lines, TEST_FILE)
        random.seed(0)
        np.random.seed(0)
        try:
            for code in self._program.prelude:
                with suppress(Exception):  # the test will say so, if it misses anything
                    exec(code, namespace)
            connect = partial(RemoteCaller, connection, self._witness)
            with recording(self._seed, connect=connect, handout=self._handout) as reports:
                exec(self._program.judged or "", namespace)
            tested = Tested(tuple(reports), fault="" if reports else "it made no report")
        except (Exception, SystemExit) as error:
            tested = Tested(fault=_fault(error))
        finally:
            connection.revoke()
            namespace.clear()
            namespace.update(before)
        self._add_seconds(connection.ask("end_checks"))
        self.seconds += time.process_time() - started
        return tested

    def _scored(self, earned: float) -> Tested:
        title, points = f"The test cell {self._part.name}", self._part.points
        if earned == points:
            return self._report(CheckResult(title, points, True))
        message = "The test gave only part of its points." if earned else "The test gave no points."
        if not earned:
            return self._failed(message, message)
        lost = CheckResult(REST, round(points - earned, 6), False, message)
        return self._report(CheckResult(title, earned, True), lost)

    def _failed(self, message: str, detail: str) -> Tested:
        check = CheckResult(f"The test cell {self._part.name}", self._part.points, False, message)
        return replace(self._report(check), detail=detail)

    def _report(self, *checks: CheckResult) -> Tested:
        label = self._master.label(self._part.function) or self._part.name
        return Tested((Report(label, self._part.hidden, checks),))

    def _told(self, crash: Crash, reply: Reply) -> str:
        """What the student may know of a failure."""
        if crash.unwritten:
            return f"{crash.function or 'The answer'} is not written yet."
        if self._seed is None:
            return self._account(crash, reply)
        own = f" at your line `{crash.line}`" if crash.line else ""
        return f"A hidden test failed, with {crash.family}{own}."

    def _account(self, crash: Crash, reply: Reply) -> str:
        lines, numbers = self._program.lines, reply.get("lines", list)
        known = numbers and type(numbers[0]) is int and 0 < numbers[0] <= len(lines)
        line = f"`{lines[numbers[0] - 1].strip()[:200]}`" if known else "The test"
        what = "failed" if crash.family == "AssertionError" else f"raised {crash.kind}"
        what += f" at your line `{crash.line}`" if crash.line else ""
        return f"{line} {what}: {crash.text.strip()}" if crash.text else f"{line} {what}."

    def _add_seconds(self, reply: Reply) -> None:
        seconds = reply.get("seconds", float)
        self.seconds += seconds if 0 < seconds < 1e4 else 0.0


def _fault(error: BaseException) -> str:
    frame, line = list(traceback.walk_tb(error.__traceback__))[-1]
    file = frame.f_code.co_filename
    place = f"line {line}" if file == TEST_FILE else f"{os.path.basename(file)}, line {line}"
    return f"{traceback.format_exception_only(error)[-1].strip()[:300]} ({place})"
