"""The process in which one student's code runs. It holds nothing of a test that the judge runs."""

import builtins
import mmap
import os
import random
import sys
import tempfile
import time
import traceback
import warnings
from collections.abc import Callable
from contextlib import ExitStack, suppress
from dataclasses import asdict
from importlib import import_module
from pathlib import Path
from typing import IO, Any, NoReturn

import numpy as np

from coursekit.classroom.files import write_all
from coursekit.classroom.sandbox.causes import causes
from coursekit.classroom.sandbox.containment import contain
from coursekit.classroom.sandbox.interpreter import Interpreter
from coursekit.classroom.sandbox.job import TEST_FILE, Limits
from coursekit.classroom.sandbox.link import Link
from coursekit.classroom.sandbox.namespace import Namespace
from coursekit.classroom.sandbox.references import Proxy
from coursekit.classroom.sandbox.shell import SCREEN, refuse_input
from coursekit.marking.calls import LocalCaller
from coursekit.marking.failure import Crash
from coursekit.marking.guard import Budget, Guard, Stopped

Reply = dict[str, Any]
HEADROOM = 64 << 20


class Kernel:
    """Each public method but ``handle`` is a request."""

    def handle(self, method: str, args: Any) -> Reply:
        """The reply to a request, whatever it raises."""
        try:
            reply = getattr(self, method)(*args) or {}
        except BaseException as error:
            reply = asdict(Crash.of(error, {})) if method == "enter" else self._describe(error)
        ends_a_step = method in ("run", "test", "end_checks")
        return reply | {"full": True} if ends_a_step and _out_of_memory() else reply

    def enter(
        self,
        scratch: str,
        private: list[str] | None,
        limits: Limits,
        files: dict[str, bytes],
        given: set[str],
    ) -> Reply:
        """Move into the scratch folder, and give up everything else unless ``private`` is None."""
        # Matplotlib looks for its font cache in the home folder, which is about to close.
        import_module("matplotlib.font_manager")
        self._home, self._undo = Path(scratch, "home"), ExitStack()
        self._home.mkdir()
        write_all(self._home, files)
        self._cells = Interpreter(Path(scratch), self._home, given)
        tempfile.tempdir = scratch
        os.environ.update(dict.fromkeys(("HOME", "TMPDIR", "TEMP", "TMP"), scratch))
        os.chdir(self._home)
        sys.dont_write_bytecode = True
        gaps = [] if private is None else contain(Path(scratch), private, limits)
        # As in Jupyter, the notebook's folder comes after Python's own and before the libraries.
        installed = (i for i, entry in enumerate(sys.path) if entry.endswith("-packages"))
        sys.path.insert(next(installed, len(sys.path)), str(self._home))
        _reseed()
        return {"gaps": gaps}

    def write(self, files: dict[str, bytes]) -> None:
        """Put files of the master's beside the notebook."""
        write_all(self._home, files)
        self._cells.provide(files)

    def track(self, called: frozenset[str], dotted: frozenset[str]) -> None:
        """From now on, remember what ``heal`` needs."""
        self._cells.names = Namespace(self._cells.names.live, called, dotted)

    def heal(self) -> None:
        """Give names that were rebound or deleted the meaning that the answers need."""
        self._cells.names.heal()

    def open_cell(self, *cell: Any) -> None:
        """Take up a cell."""
        self._cells.open_cell(*cell)

    def run(self, index: int, binds: frozenset[str]) -> None:
        """Run one of its statements."""
        self._cells.run(index, binds)

    def display(self, text: str) -> None:
        """Add ``text`` to what it has shown."""
        SCREEN.show({"text/plain": text})

    def outputs(self) -> Reply:
        """What it has shown."""
        return {"outputs": self._cells.outputs()}

    def test(self, codes: list[bytes]) -> Reply:
        """Run an ordinary test cell, which comes compiled, and return its last value if a score."""
        started = time.process_time()
        value, complaint = self._cells.test(codes)
        reply = {"ended": True, "value": _as_score(value), "complaint": complaint}
        return reply | {"seconds": time.process_time() - started}

    def begin_checks(self) -> None:
        """Make ready for the judge's calls. ``end_checks`` leaves the notebook as it was."""
        self._cells.start_cell("", provided=True)
        self._started, self._checking = time.process_time(), ExitStack()
        self._checking.enter_context(np.errstate(all="ignore"))
        self._checking.enter_context(warnings.catch_warnings(action="ignore"))
        self._checking.callback(random.setstate, random.getstate())
        self._checking.callback(np.random.set_state, np.random.get_state())
        _reseed()

    def watch(self) -> None:
        """Start a new guard."""
        self._caller = _Caller(_Guard(self._cells.names.live))

    def find(self, name: str) -> Reply:
        """The function ``name``, if there is one."""
        return {"value": found if callable(found := self._caller.find(name)) else None}

    def parameters(self, name: str) -> Reply:
        """The names of that function's parameters."""
        return {"names": self._caller.parameters(name)}

    def call(self, function: Any, args: list[Any], *budget: Any) -> Reply:
        """Call a function under the guard."""
        caller = self._caller
        call = caller.call(function, args, Budget(*budget))
        reply = {"value": call.value}
        if isinstance(call.error, Stopped):
            reply = {"stopped": str(call.error)}
        elif call.error:
            error = call.error if isinstance(call.error, Exception) else caller.error
            reply = self._describe(error)
        told = {"printed": call.printed, "changed": call.changed, "shortcut": caller.shortcut}
        return reply | {key: text for key, text in told.items() if text}

    def use(self, number: int, operation: str, args: Any, keywords: Any) -> Reply:
        """Carry out an operation on something that the code returned, or passed to the judge."""
        return {"value": Link.current.lent.use(number, operation, args, keywords)}

    def named(self, names: list[str]) -> Reply:
        """Those of ``names`` that the code which ran refers to."""
        return {"names": self._caller.named(names)}

    def replace(self, functions: dict[str, Any]) -> None:
        """Let the judge's functions stand in for the student's, until ``put_back``."""
        self._undo.enter_context(self._caller.replacing(functions))

    def put_back(self) -> None:
        """End ``replace``."""
        self._undo.close()

    def end_checks(self) -> Reply:
        """End ``begin_checks``."""
        self._undo.close()
        self._checking.close()
        return {"seconds": time.process_time() - self._started}

    def _describe(self, error: BaseException) -> Reply:
        cells, frames = self._cells, traceback.walk_tb(error.__traceback__)
        lines = [line for frame, line in frames if frame.f_code.co_filename == TEST_FILE]
        original = getattr(type(error), "original", None)
        known = {"original": original if isinstance(original, Proxy) else error, "lines": lines}
        doubts = causes(error, cells.is_students, cells.shell.skipped_a_command)
        return asdict(Crash.of(error, cells.names.live)) | doubts | known


class _Guard(Guard):
    def trusted(self, function: Callable[..., Any]) -> Callable[..., Any]:
        """Handed back to the judge, as f is to a line search, it is again the judge's own."""
        counted, known = super().trusted(function), Link.current.functions
        if function in known:
            known[counted] = known[function]
        return counted


class _Caller(LocalCaller):
    def crashed(self, error: BaseException) -> Crash:
        self.error = error
        return super().crashed(error)


def serve(requests: IO[bytes], replies: IO[bytes]) -> NoReturn:
    """Be a kernel until the judge hangs up."""
    leave = os._exit
    try:
        nowhere = os.open(os.devnull, os.O_RDWR)
        for standard in range(3):
            os.dup2(nowhere, standard)
        builtins.input = refuse_input
        Link(requests, replies, Kernel().handle).serve()
    finally:
        leave(0)


def _reseed() -> None:
    """An answer that draws random numbers gets the same ones in a regrade."""
    random.seed(0)
    np.random.seed(0)


def _as_score(value: Any) -> float | bool | None:
    """What nbgrader would read as partial credit, and NumPy's numbers and booleans too."""
    if isinstance(value, np.generic):
        value = value.item()
    if value is None or isinstance(value, bool):
        return value
    with suppress(Exception):
        return float(repr(value))
    return None


def _out_of_memory() -> bool:
    """Whether what the notebook holds on to leaves too little for the next test."""
    try:
        mmap.mmap(-1, HEADROOM).close()
    except (MemoryError, OSError):
        return True
    return False
