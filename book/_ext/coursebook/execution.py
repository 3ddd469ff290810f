"""Running a page's cells in a fresh kernel, and knowing when an earlier run still stands."""

import hashlib
import json
import os
import re
import sys
from importlib.metadata import version
from pathlib import Path
from tempfile import TemporaryDirectory

import nbformat
from jupyter_client.kernelspec import KernelSpecManager
from jupyter_client.manager import AsyncKernelManager
from nbclient import NotebookClient
from nbclient.exceptions import CellExecutionError, CellTimeoutError, DeadKernelError
from nbformat import NotebookNode
from nbformat.v4 import new_code_cell, new_notebook

import coursekit
from coursebook import numbers
from coursebook.syntax import BookError
from coursekit.figures.explorer import STATIC_VARIABLE

LIBRARY = Path(coursekit.__file__).parent
PACKAGES = ("numpy", "scipy", "matplotlib", "scikit-learn", "pillow")
CELL_SECONDS = 300

# These run in the kernel, and leave no name behind that a chapter could come to rely on.
PRINT_VALUES = """print(__import__("json").dumps([
    f"{{v:.4g}}" if isinstance(v, float) else str(v) for v in [{}]]))"""
PRINT_MODULES = """print(__import__("json").dumps([
    m.__file__ for n, m in list(__import__("sys").modules.items())
    if n.split(".")[0] == "coursekit" and m.__file__]))"""


def digest(content: object) -> str:
    """A short fingerprint of bytes, or of anything with a stable ``repr``."""
    data = content if isinstance(content, bytes) else repr(content).encode()
    return hashlib.sha256(data).hexdigest()[:16]


def fingerprints(folder: Path) -> dict[str, str]:
    """The fingerprint of each file under ``folder``, by its relative path."""
    files = (p for p in sorted(folder.rglob("*")) if p.is_file() and "__pycache__" not in p.parts)
    return {p.relative_to(folder).as_posix(): digest(p.read_bytes()) for p in files}


def toolchain() -> list[str]:
    """The versions of all else that an output depends on."""
    return [sys.version, *map(version, PACKAGES)]


class Runner:
    """Runs pages, and keeps the last run of each in ``cache``.

    A run stands while its code, the toolchain, coursekit's data files and the coursekit modules
    that it imported are unchanged. So a change to prose alone runs nothing.
    """

    def __init__(self, cache: Path) -> None:
        self.cache = cache
        self.library = fingerprints(LIBRARY)
        data = {name: mark for name, mark in self.library.items() if not name.endswith(".py")}
        self.setting = [toolchain(), data, digest(Path(__file__).read_bytes())]

    def is_current(self, page: str, cells: list[NotebookNode]) -> bool:
        """Whether ``run`` would start no kernel."""
        return not any(_program(cells)) or self._recall(page, _program(cells)) is not None

    def run(self, page: str, cells: list[NotebookNode]) -> None:
        """Give the code cells their outputs, and put computed values into the text."""
        program = _program(cells)
        if not any(program):
            return
        outputs = self._recall(page, program) or self._execute(page, cells, program)
        for cell, shown, printed in zip(cells, outputs[::2], outputs[1::2]):
            values = iter(_printed(printed) if printed else [])
            if cell.cell_type == "code":
                cell.outputs = shown
                for key in ("caption", "alt"):
                    if key in cell.metadata:
                        cell.metadata[key] = numbers.fill(cell.metadata[key], values)
            else:
                cell.source = numbers.fill(cell.source, values)

    def _file(self, page: str) -> Path:
        return self.cache / f"{Path(page).name}.json"

    def _recall(self, page: str, program: list[str]) -> list[list[NotebookNode]] | None:
        try:
            record = json.loads(self._file(page).read_text(encoding="utf-8"))
        except (OSError, ValueError):
            return None
        current = record["key"] == digest([program, self.setting])
        if current and record["modules"].items() <= self.library.items():
            return nbformat.from_dict(record["outputs"])
        return None

    def _execute(
        self, page: str, cells: list[NotebookNode], program: list[str]
    ) -> list[list[NotebookNode]]:
        notebook = new_notebook(cells=[new_code_cell(code) for code in [*program, PRINT_MODULES]])
        # With no folders to search, "python3" is this interpreter and not one the user registered.
        manager = AsyncKernelManager(kernel_spec_manager=KernelSpecManager(kernel_dirs=[]))
        manager.transport_encryption = "auto"
        started: list[int] = []
        client = NotebookClient(
            notebook,
            km=manager,
            timeout=CELL_SECONDS,
            record_timing=False,
            coalesce_streams=True,
            on_cell_execute=lambda cell, cell_index: started.append(cell_index),
        )
        with TemporaryDirectory(ignore_cleanup_errors=True) as folder:
            env = os.environ | {
                STATIC_VARIABLE: "1",
                "IPYTHONDIR": folder,
                "MPLBACKEND": "module://matplotlib_inline.backend_inline",
                # The kernel must import the very coursekit whose fingerprints were taken.
                "PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path)),
                "OMP_NUM_THREADS": "1",
                "OPENBLAS_NUM_THREADS": "1",
            }
            try:
                client.execute(cwd=folder, env=env, cleanup_kc=True)
            except (CellExecutionError, CellTimeoutError, DeadKernelError) as error:
                line = cells[min(started[-1] // 2, len(cells) - 1)].metadata.line
                message = re.sub(r"\x1b\[[\d;]*m", "", str(error))
                raise BookError(f"{page}.md failed after line {line}.\n{message}") from None
        *outputs, loaded = (cell.outputs for cell in notebook.cells)
        names = [Path(file).relative_to(LIBRARY).as_posix() for file in _printed(loaded)]
        modules = {name: self.library.get(name) for name in names}
        record = {"key": digest([program, self.setting]), "modules": modules, "outputs": outputs}
        self.cache.mkdir(parents=True, exist_ok=True)
        self._file(page).write_text(json.dumps(record), encoding="utf-8")
        return outputs


def _program(cells: list[NotebookNode]) -> list[str]:
    """Two pieces of code for each cell: its own, and one that prints the values its text needs."""
    program = []
    for cell in cells:
        is_code = cell.cell_type == "code"
        text = cell.metadata.get("caption", "") + cell.metadata.get("alt", "")
        wanted = ", ".join(f"({e})" for e in numbers.expressions(text if is_code else cell.source))
        program += [cell.source if is_code else "", PRINT_VALUES.format(wanted) if wanted else ""]
    return program


def _printed(outputs: list[NotebookNode]) -> list[str]:
    return json.loads("".join(o.text for o in outputs if o.get("name") == "stdout"))
