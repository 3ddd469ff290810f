"""An IPython shell with nobody at the keyboard, so that a notebook's magics mean what they did."""

import functools
import io
import re
import sys
from base64 import b64encode
from collections.abc import Callable
from typing import Any, NoReturn

from IPython.core.displaypub import DisplayPublisher
from IPython.core.interactiveshell import InteractiveShell
from IPython.core.magic import needs_local_scope
from traitlets.config import Config

# These wait for a person or install things, and none defines an answer.
IGNORED_MAGICS = ("conda", "debug", "mamba", "matplotlib", "pdb", "pip", "uv")
MOST_OUTPUTS, MOST_TEXT = 200, 20_000


class Screen(io.TextIOBase):
    """Where prints, displays and figures go. They are kept only while ``outputs`` is a list."""

    encoding = "utf-8"
    outputs: list[dict[str, Any]] | None = None

    def write(self, text: str) -> int:
        if self.outputs is not None:
            if not (self.outputs and "text" in self.outputs[-1]):
                self.outputs.append({"text": ""})
            self.outputs[-1]["text"] += text[: max(0, MOST_TEXT - len(self.outputs[-1]["text"]))]
        return len(text)

    def show(self, data: dict[str, Any]) -> None:
        """Keep the text and the pictures of a MIME bundle."""
        if self.outputs is not None and len(self.outputs) < MOST_OUTPUTS:
            texts = {k: b64encode(v).decode() if type(v) is bytes else v for k, v in data.items()}
            self.outputs.append({"data": {k: v for k, v in texts.items() if type(v) is str}})


class Errors(io.TextIOBase):
    """The standard error. What is written while ``counts()`` is true is kept as a ``complaint``."""

    encoding = "utf-8"
    counts: Callable[[], bool] | None = None
    complaint = ""

    def write(self, text: str) -> int:
        if self.counts and self.counts():
            self.complaint = (self.complaint + text)[-300:]
        return SCREEN.write(text)


SCREEN, ERRORS = Screen(), Errors()


class _Publisher(DisplayPublisher):
    def publish(self, data: Any, *args: Any, **options: Any) -> None:
        SCREEN.show(data)


class Shell(InteractiveShell):
    """Runs no shell command, and opens no window. Outside a test it times nothing in vain."""

    skipped_a_command = testing = False
    swallowed: BaseException | None = None

    def system(self, cmd: str) -> None:
        """Ignore ``!command``."""
        self.skipped_a_command = True

    def showtraceback(self, *args: Any, **options: Any) -> None:
        """Keep an error that a magic such as ``%run`` displays, and does not raise."""
        self.swallowed = sys.exception() or RuntimeError("an error was displayed")

    showsyntaxerror = showindentationerror = showtraceback

    def enable_gui(self, gui: Any = None) -> None:
        """Start no event loop."""


@functools.cache
def start_shell() -> Shell:
    """The process's one shell. It starts no thread, so the process can still fork."""
    config = Config(HistoryManager={"enabled": False})
    shell = Shell.instance(config=config, display_pub_class=_Publisher)
    for name in IGNORED_MAGICS:
        shell.register_magic_function(lambda line, cell=None: None, "line_cell", name)
    timeit: Any = shell.find_line_magic("timeit")

    @needs_local_scope
    def timeit_if_used(line: str, cell: str | None = None, local_ns: Any = None) -> Any:
        kept = re.search(r"(^|\s)-[a-z]*[ov]", line)
        return timeit(line, cell, local_ns) if kept or shell.testing else None

    shell.register_magic_function(timeit_if_used, "line_cell", "timeit")
    return shell


def refuse_input(prompt: object = "") -> NoReturn:
    """Stands in for ``input``."""
    raise EOFError("nobody is there to answer input() in grading")
