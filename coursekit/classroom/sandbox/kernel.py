"""The process in which one student's code runs. It holds nothing of a test that the judge runs."""

import ast
import asyncio
import builtins
import functools
import inspect
import io
import linecache
import marshal
import mmap
import os
import random
import sys
import tempfile
import time
import traceback
import warnings
from collections.abc import Callable
from contextlib import ExitStack, redirect_stderr, suppress
from dataclasses import asdict
from importlib import import_module
from pathlib import Path
from types import CodeType
from typing import IO, Any, NoReturn

import numpy as np
from IPython.display import display

from coursekit.classroom.files import write_all
from coursekit.classroom.sandbox.causes import causes
from coursekit.classroom.sandbox.containment import contain
from coursekit.classroom.sandbox.job import TEST_FILE, Limits
from coursekit.classroom.sandbox.link import Link
from coursekit.classroom.sandbox.namespace import Libraries, Namespace
from coursekit.classroom.sandbox.references import Proxy
from coursekit.classroom.sandbox.shell import SCREEN, refuse_input, start_shell
from coursekit.marking.calls import LocalCaller
from coursekit.marking.failure import Crash
from coursekit.marking.guard import Budget, Guard, Stopped

Reply = dict[str, Any]
HEADROOM = 64 << 20


class Kernel:
    """Each public method but ``handle`` is a request."""

    def __init__(self) -> None:
        self._shell = start_shell()
        self._names = Namespace(self._shell.user_ns, (), ())
        self._flags = ast.PyCF_ALLOW_TOP_LEVEL_AWAIT
        self._undo = ExitStack()

    def handle(self, method: str, args: Any) -> Reply:
        """The reply to a request, whatever it raises."""
        try:
            reply = getattr(self, method)(*args) or {}
        except BaseException as error:
            reply = _describe(error, self._names.live)
        return (
            reply | {"full": True}
            if method in ("run", "test", "end_checks") and _out_of_memory()
            else reply
        )

    def enter(
        self, scratch: str, private: list[str] | None, limits: Limits, files: dict[str, bytes]
    ) -> Reply:
        """Move into the scratch folder, and give up everything else unless ``private`` is None."""
        # Matplotlib looks for its font cache in the home folder, which is about to close.
        vars(import_module("matplotlib.pyplot"))["show"] = lambda *_, **__: SCREEN.flush_figures()
        self._scratch, self._home = Path(scratch), Path(scratch, "home")
        self._home.mkdir()
        self.write(files)
        tempfile.tempdir = scratch
        os.environ.update(dict.fromkeys(("HOME", "TMPDIR", "TEMP", "TMP"), scratch))
        os.chdir(self._home)
        sys.dont_write_bytecode = True
        builtins.input = refuse_input
        gaps = [] if private is None else contain(self._scratch, private, limits)
        # As in Jupyter, the notebook's folder comes after Python's own and before the libraries.
        installed = (i for i, entry in enumerate(sys.path) if entry.endswith("-packages"))
        sys.path.insert(next(installed, len(sys.path)), str(self._home))
        self._libraries, self._recursion_limit = Libraries(), sys.getrecursionlimit()
        _reseed()
        return {"gaps": gaps}

    def write(self, files: dict[str, bytes]) -> None:
        """Put files beside the notebook."""
        write_all(self._home, files)

    def track(self, called: frozenset[str], dotted: frozenset[str]) -> None:
        """From now on, remember what ``heal`` needs."""
        self._names = Namespace(self._names.live, called, dotted)

    def heal(self) -> None:
        """Give names that were rebound or deleted the meaning that the answers need."""
        self._names.heal()

    def open_cell(self, place: str, source: str, provided: bool, show: bool) -> None:
        """Take up a cell. It is saved as a file, which compilers such as Numba ask for."""
        self._start_cell(provided)
        SCREEN.outputs = [] if show else None
        path = self._scratch / f"{''.join(filter(str.isalnum, place))}.py"
        with suppress(OSError):
            path.write_text(source, encoding="utf-8")
        self._filename, self._source, self._provided = str(path), source, provided
        # A report quotes the student's line from here.
        linecache.cache[str(path)] = (len(source), None, source.splitlines(True), str(path))
        with warnings.catch_warnings(action="ignore"):
            self._body = ast.parse(source).body

    def run(self, index: int, binds: frozenset[str]) -> None:
        """Run one statement of the cell."""
        node = self._body[index]
        shown = SCREEN.outputs is not None and node is self._body[-1]
        try:
            if shown and isinstance(node, ast.Expr) and not self._source.rstrip().endswith(";"):
                value = self._run(self._compile(ast.Expression(node.value), "eval"))
                if value is not None:
                    display(value)
                return
            code = self._compile(ast.Module([node], []), "exec")
            if isinstance(node, ast.ImportFrom) and node.module == "__future__":
                self._flags |= code.co_flags
            self._run(code)
        finally:
            self._names.note(binds, self._provided)
            if self._provided:
                self._libraries = Libraries()

    def display(self, text: str) -> None:
        """Add ``text`` to what the cell has shown."""
        SCREEN.show({"text/plain": text})

    def outputs(self) -> Reply:
        """What the cell has shown."""
        SCREEN.flush_figures()
        outputs, SCREEN.outputs = SCREEN.outputs, None
        return {"outputs": outputs}

    def test(self, codes: list[bytes]) -> Reply:
        """Run an ordinary test cell, which comes compiled, and return its last value if a score."""
        self._start_cell(provided=True)
        started, value = time.process_time(), None
        try:
            with redirect_stderr(complaints := _Complaints()):
                for code in codes:
                    value = self._run(marshal.loads(code))
        finally:
            self._libraries = Libraries()
        reply = {"ended": True, "value": _as_score(value), "complaint": complaints.text}
        return reply | {"seconds": time.process_time() - started}

    def begin_checks(self) -> None:
        """Make ready for the judge's calls. ``end_checks`` leaves the notebook as it was."""
        self._start_cell(provided=True)
        self._started, self._checking = time.process_time(), ExitStack()
        self._checking.enter_context(np.errstate(all="ignore"))
        self._checking.enter_context(warnings.catch_warnings(action="ignore"))
        self._checking.callback(random.setstate, random.getstate())
        self._checking.callback(np.random.set_state, np.random.get_state())
        _reseed()

    def watch(self) -> None:
        """Start a new guard."""
        self._caller = _Caller(_Guard(self._names.live))

    def find(self, name: str) -> Reply:
        """The function ``name``, if there is one."""
        return {"value": found if callable(found := self._caller.find(name)) else None}

    def call(self, function: Any, args: list[Any], evaluations: int, lines: int) -> Reply:
        """Call a function under the guard."""
        caller = self._caller
        call = caller.call(function, args, Budget(evaluations, lines))
        reply = {"value": call.value}
        if isinstance(call.error, Stopped):
            reply = {"stopped": str(call.error)}
        elif call.error:
            error = call.error if isinstance(call.error, Exception) else caller.error
            reply = _describe(error, self._names.live)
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

    def _start_cell(self, provided: bool) -> None:
        """Before the master's code, undo what the notebook did to the libraries and to Python."""
        SCREEN.outputs = None
        if provided:
            self._libraries.restore()
            sys.settrace(None)
            sys.setprofile(None)
            sys.setrecursionlimit(max(self._recursion_limit, sys.getrecursionlimit()))
        sys.stdout = sys.stderr = SCREEN
        SCREEN.flush_figures()

    def _compile(self, tree: Any, mode: str) -> CodeType:
        return compile(tree, self._filename, mode, self._flags)

    def _run(self, code: CodeType) -> Any:
        value = eval(code, self._names.live)
        awaits = code.co_flags & inspect.CO_COROUTINE
        return self._loop.run_until_complete(value) if awaits else value

    @functools.cached_property
    def _loop(self) -> asyncio.AbstractEventLoop:
        return asyncio.new_event_loop()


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


class _Complaints(io.TextIOBase):
    """What a test cell itself prints to stderr, by which it fails. A warning does not count."""

    text = ""

    def write(self, text: str) -> int:
        if sys._getframe(1).f_code.co_filename == TEST_FILE:
            self.text = (self.text + text)[:300]
        return len(text)


def serve(requests: IO[bytes], replies: IO[bytes]) -> NoReturn:
    """Be a kernel until the judge hangs up."""
    leave = os._exit
    try:
        nowhere = os.open(os.devnull, os.O_RDWR)
        for standard in range(3):
            os.dup2(nowhere, standard)
        sys.stdout = sys.stderr = SCREEN
        Link(requests, replies, Kernel().handle).serve()
    finally:
        leave(0)


def _reseed() -> None:
    """An answer that draws random numbers gets the same ones in a regrade."""
    random.seed(0)
    np.random.seed(0)


def _describe(error: BaseException, namespace: dict[str, Any]) -> Reply:
    frames = traceback.walk_tb(error.__traceback__)
    lines = [line for frame, line in frames if frame.f_code.co_filename == TEST_FILE]
    original = getattr(type(error), "original", None)
    known = {"original": original if isinstance(original, Proxy) else error, "lines": lines}
    return asdict(Crash.of(error, namespace)) | causes(error) | known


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
