"""The process in which one student's code runs. It obeys the grader, one request at a time."""

import ast
import builtins
import functools
import io
import json
import linecache
import marshal
import mmap
import os
import pickle
import random
import sys
import tempfile
import time
import traceback
import warnings
from base64 import b64encode
from contextlib import redirect_stdout
from importlib import import_module
from pathlib import Path
from typing import IO, Any, NoReturn

import numpy as np

from coursekit.classroom.sandbox.containment import contain
from coursekit.classroom.sandbox.job import Limits, Statement
from coursekit.classroom.sandbox.namespace import Namespace
from coursekit.classroom.sandbox.shell import refuse_input, start_shell
from coursekit.marking import recording

Reply = dict[str, Any]
TRUSTED_MODULES = ("builtins", "math", "numpy", "numpy.linalg", "numpy.random", "scipy.linalg")
HEADROOM = 64 << 20


class Kernel:
    """Each public method is a request, and they come in the order in which they stand here."""

    def __init__(self) -> None:
        self._shell = start_shell()
        self._flags = 0

    def enter(self, scratch: str, private: list[str] | None, limits: Limits) -> Reply:
        """Move into the scratch folder, and give up everything else unless ``private`` is None."""
        # Matplotlib looks for its font cache in the home folder, which is about to close.
        import_module("matplotlib.font_manager")
        self._scratch = tempfile.tempdir = scratch
        os.environ.update(dict.fromkeys(("HOME", "TMPDIR", "TEMP", "TMP"), scratch))
        os.chdir(scratch)
        sys.dont_write_bytecode = True
        builtins.input = refuse_input
        return {"gaps": [] if private is None else contain(Path(scratch), private, limits)}

    def set_up(
        self,
        cells: tuple[str, ...],
        files: dict[str, bytes],
        called: frozenset[str],
        dotted: frozenset[str],
    ) -> Reply:
        """Run the master's own cells, and remember the world as they leave it."""
        self._write(files)
        sys.path.append(self._scratch)
        for source in cells:
            exec(self._shell.transform_cell(source), self._shell.user_ns)
        self._names = Namespace(self._shell.user_ns, called, dotted)
        self._recursion_limit = sys.getrecursionlimit()
        self._modules = [
            (name, module, dict(vars(module)))
            for name, module in sys.modules.items()
            if name in TRUSTED_MODULES or name.startswith("coursekit.")
        ]
        _reseed()
        return {}

    def run(self, statement: Statement) -> Reply:
        """Run one of the student's statements."""
        if statement.answers:
            self._names.heal()
        filename = f"<cell {statement.cell}>"
        node = _parsed(statement.source, filename)[statement.index]
        try:
            code = compile(ast.Module([node], []), filename, "exec", self._flags)
            if isinstance(node, ast.ImportFrom) and node.module == "__future__":
                self._flags |= code.co_flags
            exec(code, self._names.live)
        finally:
            self._names.note(statement)
        return {}

    def demonstrate(self, source: str) -> Reply:
        """Run a demonstration, and return its text and figures as notebook outputs."""
        from matplotlib import pyplot

        self._restore()
        self._names.restore_answers()
        pyplot.close("all")
        with redirect_stdout(io.StringIO()) as printed:
            self._shell.run_cell(source)
        outputs: list[Reply] = [{"text": printed.getvalue()[:10_000]}]
        for number in pyplot.get_fignums():
            image = io.BytesIO()
            pyplot.figure(number).savefig(image, format="png", bbox_inches="tight")
            outputs.append({"data": {"image/png": b64encode(image.getvalue()).decode()}})
        return {"outputs": outputs}

    def test(self, code: bytes, function: str, seed: int, files: dict[str, bytes]) -> Reply:
        """Run a compiled test cell. Its text is never here, and its names stay its own."""
        self._restore()
        self._write(files)
        self._names.focus(function)
        started = time.process_time()
        with recording(seed) as reports:
            exec(marshal.loads(code), self._names.live, {})
        seconds = time.process_time() - started
        return {"reports": [report.to_dict() for report in reports], "seconds": seconds}

    def _restore(self) -> None:
        """Undo what the notebook did to the libraries and to the interpreter."""
        for name, module, contents in self._modules:
            sys.modules[name] = module
            vars(module).update(contents)
        sys.settrace(None)
        sys.setprofile(None)
        sys.setrecursionlimit(max(self._recursion_limit, sys.getrecursionlimit()))
        _silence()
        warnings.simplefilter("ignore")
        np.seterr(all="ignore")
        os.chdir(self._scratch)
        _reseed()

    def _write(self, files: dict[str, bytes]) -> None:
        for name, content in files.items():
            path = Path(self._scratch, name)
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_bytes(content)


def serve(requests: IO[bytes], replies: IO[bytes]) -> NoReturn:
    """Answer requests until the grader hangs up. Replies are JSON, which can do it no harm."""
    nowhere = os.open(os.devnull, os.O_RDWR)
    for standard in range(3):
        os.dup2(nowhere, standard)
    _silence()
    kernel, pid, encode, leave = Kernel(), os.getpid(), json.dumps, os._exit
    try:
        while os.getpid() == pid:
            token, method, args = pickle.load(requests)
            try:
                reply = getattr(kernel, method)(*args)
            except BaseException as error:
                reply = {"error": _describe(error), "where": _place(error)}
            if os.getpid() == pid:  # and not a copy that the notebook forked
                reply.update(token=token, full=_out_of_memory())
                replies.write(encode(reply).encode() + b"\n")
                replies.flush()
    finally:
        leave(0)


def main() -> NoReturn:
    """Serve on the standard streams."""
    serve(os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb"))


@functools.lru_cache(maxsize=1)
def _parsed(source: str, filename: str) -> list[ast.stmt]:
    # A report quotes the student's line from here.
    linecache.cache[filename] = (len(source), None, source.split("\n"), filename)
    with warnings.catch_warnings(action="ignore"):
        return ast.parse(source).body


def _silence() -> None:
    sys.stdout = sys.stderr = open(os.devnull, "w", encoding="utf-8", errors="replace")  # noqa: SIM115


def _reseed() -> None:
    """An answer that draws random numbers gets the same ones in a regrade."""
    random.seed(0)
    np.random.seed(0)


def _describe(error: BaseException) -> str:
    return traceback.format_exception_only(error)[-1].strip()[:300]


def _place(error: BaseException) -> str:
    frame, line = list(traceback.walk_tb(error.__traceback__))[-1]
    return f"{Path(frame.f_code.co_filename).name}, line {line}"


def _out_of_memory() -> bool:
    """Whether what the notebook holds on to leaves too little for the next test."""
    try:
        mmap.mmap(-1, HEADROOM).close()
    except (MemoryError, OSError):
        return True
    return False
