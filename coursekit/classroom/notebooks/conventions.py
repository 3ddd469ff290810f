"""How nbgrader makes a student's notebook from a master, under the course's settings."""

from dataclasses import dataclass
from pathlib import Path

from coursekit.classroom.notebooks.cells import Cell

CODE_STUB, TEXT_STUB = "# YOUR CODE HERE\nraise NotImplementedError()", "YOUR ANSWER HERE"


@dataclass(frozen=True)
class Conventions:
    """The markers of the regions that are withheld, and what is added. The defaults are nbgrader's.

    ``templates`` is the file of autotest templates, in the master's folder or else in ``root``.
    """

    solution: tuple[str, str] = ("BEGIN SOLUTION", "END SOLUTION")
    hidden: tuple[str, str] = ("BEGIN HIDDEN TESTS", "END HIDDEN TESTS")
    scheme: tuple[str, str] = ("BEGIN MARK SCHEME", "END MARK SCHEME")
    code_stub: str = CODE_STUB
    text_stub: str = TEXT_STUB
    header: str = ""
    footer: str = ""
    autotest: str = "AUTOTEST"
    templates: str = "autotests.yml"
    ignore: tuple[str, ...] = ()
    root: Path = Path()

    def released(self, cell: Cell) -> str:
        """What ``nbgrader generate_assignment`` leaves of ``cell``."""
        stub = self.code_stub if cell.kind == "code" else self.text_stub
        whole = cell.grading.get("solution") and self.solution[0] not in cell.source
        if whole and not cell.as_released:
            return stub
        source = replace_between(cell.source, *self.solution, stub)
        return replace_between(replace_between(source, *self.hidden), *self.scheme)


def replace_between(source: str, begin: str, end: str, stub: str = "") -> str:
    """``source`` with ``stub`` in place of the lines from each ``begin`` to its ``end``."""
    lines, inside = [], False
    for line in source.split("\n"):
        if begin in line:
            inside = True
            indent = line[: len(line) - len(line.lstrip())]
            lines += [indent + stub_line for stub_line in stub.splitlines()]
        elif end in line:
            inside = False
        elif not inside:
            lines.append(line)
    return "\n".join(lines)
