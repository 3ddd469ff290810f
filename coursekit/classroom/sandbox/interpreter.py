"""Runs cells in the kernel as Jupyter would, one statement at a time."""

import ast
import asyncio
import functools
import inspect
import linecache
import marshal
import sys
import traceback
import warnings
from collections.abc import Collection
from contextlib import ExitStack, suppress
from pathlib import Path
from types import CodeType, FrameType
from typing import Any

from IPython.display import display
from IPython.utils.capture import capture_output

from coursekit.classroom.sandbox import figures
from coursekit.classroom.sandbox.namespace import Libraries, Namespace
from coursekit.classroom.sandbox.shell import ERRORS, SCREEN, start_shell


class Interpreter:
    """Cells are saved under ``scratch``, since compilers such as Numba ask for their files.

    The notebook lies in ``home``, among files of which those named in ``given`` are the master's.
    """

    def __init__(self, scratch: Path, home: Path, given: Collection[str]) -> None:
        self.shell = start_shell()
        self.names = Namespace(self.shell.user_ns, (), ())
        self._scratch, self._home = scratch, str(home)
        self._given, self._own_cells = {str(home / name) for name in given}, set[str]()
        self._flags = ast.PyCF_ALLOW_TOP_LEVEL_AWAIT
        self._libraries, self._recursion_limit = Libraries(), sys.getrecursionlimit()
        self._capture, self._last_value = ExitStack(), self.names.live.get("_")
        sys.stdout, sys.stderr = SCREEN, ERRORS

    def provide(self, names: Collection[str]) -> None:
        """Take note that these files are the master's too."""
        self._given |= {str(Path(self._home, name)) for name in names}

    def is_students(self, frame: FrameType) -> bool:
        """Whether ``frame`` runs code that the student wrote."""
        file = frame.f_code.co_filename
        return file in self._own_cells or (file.startswith(self._home) and file not in self._given)

    def start_cell(self, source: str, provided: bool) -> None:
        """Before the master's code, undo what the notebook did to the libraries and to Python."""
        self._capture.close()
        SCREEN.outputs = None
        if provided:
            self._libraries.restore()
            sys.settrace(None)
            sys.setprofile(None)
            sys.setrecursionlimit(max(self._recursion_limit, sys.getrecursionlimit()))
        figures.end_cell()
        history: Any = self.shell.history_manager
        self.names.live["_i"] = history.input_hist_parsed[-1]
        history.input_hist_parsed.append(source)

    def open_cell(self, place: str, source: str, capture: str, provided: bool, show: bool) -> None:
        """Take up a cell, whose statements ``run`` can then run."""
        self.start_cell(source, provided)
        SCREEN.outputs = [] if show else None
        path = self._scratch / f"{''.join(filter(str.isalnum, place))}.py"
        with suppress(OSError):
            path.write_text(source, encoding="utf-8")
        self._filename, self._source, self._provided = str(path), source, provided
        self._own_cells |= set() if provided else {str(path)}
        # A report quotes the student's line from here.
        linecache.cache[str(path)] = (len(source), None, source.splitlines(True), str(path))
        with warnings.catch_warnings(action="ignore"):
            self._body = ast.parse(source).body
        if capture:
            self.names.live[capture] = self._capture.enter_context(capture_output())

    def run(self, index: int, binds: frozenset[str]) -> None:
        """Run one statement of the cell."""
        node = self._body[index]
        try:
            if isinstance(node, ast.Expr) and node is self._body[-1]:
                self._output(self._run(self._compile(ast.Expression(node.value), "eval")))
                return
            code = self._compile(ast.Module([node], []), "exec")
            if isinstance(node, ast.ImportFrom) and node.module == "__future__":
                self._flags |= code.co_flags
            self._run(code)
        finally:
            self.names.note(binds, self._provided)
            if self._provided:
                self._libraries = Libraries()

    def outputs(self) -> list[Any] | None:
        """What the cell has shown."""
        figures.end_cell()
        outputs, SCREEN.outputs = SCREEN.outputs, None
        return outputs

    def test(self, codes: list[bytes]) -> tuple[Any, str]:
        """Run an ordinary test cell. Returns its last value, and what it wrote to stderr."""
        self.start_cell("", provided=True)
        ERRORS.counts, ERRORS.complaint, self.shell.testing = self._is_the_tests_own, "", True
        try:
            return [self._run(marshal.loads(code)) for code in codes][-1], ERRORS.complaint
        finally:
            ERRORS.counts, self.shell.testing = None, False
            self._libraries = Libraries()

    def _is_the_tests_own(self) -> bool:
        """Whether what is being written is neither a warning nor the student's doing."""
        frames = [frame for frame, _ in traceback.walk_stack(sys._getframe())]
        warns = any("warnings" in str(frame.f_globals.get("__name__")) for frame in frames)
        return not (warns or any(map(self.is_students, frames)))

    def _output(self, value: Any) -> None:
        if value is None or self._source.rstrip().endswith(";"):
            return
        if self.names.live.get("_", self._last_value) is self._last_value:
            self.names.live["_"] = self._last_value = value
        if SCREEN.outputs is not None:
            display(value)

    def _compile(self, tree: Any, mode: str) -> CodeType:
        return compile(tree, self._filename, mode, self._flags)

    def _run(self, code: CodeType) -> Any:
        self.shell.swallowed = None
        value = eval(code, self.names.live)
        if code.co_flags & inspect.CO_COROUTINE:
            value = self._loop.run_until_complete(value)
        if self.shell.swallowed:
            raise self.shell.swallowed
        return value

    @functools.cached_property
    def _loop(self) -> asyncio.AbstractEventLoop:
        return asyncio.new_event_loop()
