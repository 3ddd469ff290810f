"""An IPython shell with nobody at the keyboard, so that a notebook's magics mean what they did."""

import io
import sys
from base64 import b64encode
from typing import Any, NoReturn

from IPython.core.displaypub import DisplayPublisher
from IPython.core.interactiveshell import InteractiveShell
from traitlets.config import Config

# These wait for a person, install things or only burn time, and none defines an answer.
IGNORED_MAGICS = ("conda", "debug", "mamba", "matplotlib", "pdb", "pip", "timeit", "uv")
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

    def flush_figures(self) -> None:
        """Show and close the open figures, as Jupyter does at ``show()`` and after each cell."""
        pyplot = sys.modules["matplotlib.pyplot"]
        for number in pyplot.get_fignums():
            if self.outputs is not None:
                pyplot.figure(number).savefig(
                    png := io.BytesIO(), format="png", bbox_inches="tight"
                )
                self.show({"image/png": png.getvalue()})
            pyplot.close(number)


SCREEN = Screen()


class _Publisher(DisplayPublisher):
    def publish(self, data: Any, *args: Any, **options: Any) -> None:
        SCREEN.show(data)


class Shell(InteractiveShell):
    """Runs no shell command, and opens no window."""

    def system(self, cmd: str) -> None:
        """Ignore ``!command``."""

    def enable_gui(self, gui: Any = None) -> None:
        """Start no event loop."""


def start_shell() -> InteractiveShell:
    """The process's one shell. It starts no thread, so the process can still fork."""
    config = Config(HistoryManager={"enabled": False})
    shell = Shell.instance(config=config, display_pub_class=_Publisher)
    for name in IGNORED_MAGICS:
        shell.register_magic_function(lambda line, cell=None: None, "line_cell", name)
    return shell


def refuse_input(prompt: object = "") -> NoReturn:
    """Stands in for ``input``."""
    raise EOFError("nobody is there to answer input() in grading")
