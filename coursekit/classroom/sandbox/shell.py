"""An IPython shell with nobody at the keyboard, so that a notebook's magics mean what they did."""

from typing import Any, NoReturn

from IPython.core.interactiveshell import InteractiveShell
from traitlets.config import Config

# These wait for a person, install things or only burn time, and none defines an answer.
IGNORED_MAGICS = ("conda", "debug", "mamba", "matplotlib", "pdb", "pip", "timeit", "uv")


class Shell(InteractiveShell):
    """Runs no shell command, and opens no window."""

    def system(self, cmd: str) -> None:
        """Ignore ``!command``."""

    def enable_gui(self, gui: Any = None) -> None:
        """Start no event loop."""


def start_shell() -> InteractiveShell:
    """The process's one shell. It starts no thread, so the process can still fork."""
    shell = Shell.instance(config=Config(HistoryManager={"enabled": False}))
    for name in IGNORED_MAGICS:
        shell.register_magic_function(lambda line, cell=None: None, "line_cell", name)
    return shell


def refuse_input(prompt: object = "") -> NoReturn:
    """Stands in for ``input``."""
    raise EOFError("nobody is there to answer input() in grading")
