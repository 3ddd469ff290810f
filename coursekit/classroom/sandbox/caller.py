"""Calls a student's functions in the kernel, on behalf of the checks in the judge."""

import os
import re
from collections.abc import Callable, Collection, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import astuple, dataclass, field, replace
from pathlib import Path
from typing import Any

from coursekit.classroom.sandbox.connection import Connection, Counted, Reply
from coursekit.marking.calls import Call
from coursekit.marking.failure import Crash, Failure
from coursekit.marking.guard import Budget, Stopped, is_function

UNDEFINED = ("NameError", "NotImplementedError")


@dataclass
class Witness:
    """Keeps what the exceptions of one test tell about its failure.

    ``code`` is all that the student wrote, and ``master`` the master's code. A ``discreet`` witness
    drops the text that the kernel chooses freely, which could carry a hidden test out, and is then
    ``muted``. ``lacks`` says what the code missed in the sandbox, and ``renamed`` which name it
    missed in a library.
    """

    code: str
    master: str
    discreet: bool
    muted: bool = False
    undefined: bool = False
    lacks: list[str] = field(default_factory=list)
    renamed: list[str] = field(default_factory=list)

    def crash(self, reply: Reply) -> Crash | None:
        """The exception in ``reply``, fit to be shown to the student."""
        if not (crash := reply.crash):
            return None
        self.undefined |= crash.family in UNDEFINED
        # The master does without a file that it names: the answer is to make it, or to cope.
        missing = re.escape(reply.text("missing"))
        if not (missing and re.search(rf"""["' ]{missing}(["']|$)""", self.master, re.MULTILINE)):
            self.lacks += filter(None, [reply.text("lack", 400)])
        self.renamed += filter(None, [reply.text("renamed", 400)])
        function, line = (s if s in self.code else "" for s in (crash.function, crash.line))
        text = "" if crash.unwritten else self.heard(crash.text)
        kind, family = (_as_name(name, "an error") for name in (crash.kind, crash.family))
        return replace(crash, kind=kind, family=family, function=function, line=line, text=text)

    def heard(self, text: str) -> str:
        """``text``, unless it must be dropped."""
        self.muted |= self.discreet and bool(text)
        return "" if self.discreet else text


class RemoteCaller:
    """The ``Caller`` of grading. It counts evaluations itself, whatever the kernel may say."""

    def __init__(self, connection: Connection, witness: Witness) -> None:
        self._connection, self._witness = connection, witness
        self.shortcut = ""
        connection.revoke()
        connection.ask("watch")

    def find(self, name: str) -> Any:
        function = self._connection.ask("find", name).fields.get("value")
        self._witness.undefined |= not callable(function)
        return function

    def parameters(self, name: str) -> list[str]:
        names = self._connection.ask("parameters", name).get("names", list)[:20]
        plain = all(type(each) is str and each.isidentifier() for each in names)
        return [each[:40] for each in names] if plain else []

    def call(self, function: Any, args: Sequence[Any], budget: Budget) -> Call:
        self._connection.evaluations_left = budget.evaluations
        if files := _files_among(args):
            self._connection.ask("write", files)
        passed = [Counted(arg) if is_function(arg) else arg for arg in args]
        reply = self._connection.ask("call", function, passed, *astuple(budget))
        self.shortcut = self.shortcut or _as_name(reply.text("shortcut", 80), "a function")
        error: Stopped | Failure | Crash | None
        if self._connection.evaluations_left < 0:
            error = Stopped(budget.overspent)
        elif stop := reply.text("stopped", 120):
            known = (budget.overspent, budget.overrun, f"called {self.shortcut}.")
            error = Stopped(stop if stop in known else "was stopped.")
        elif isinstance(original := reply.fields.get("original"), Failure):
            error = original
        else:
            error = self._witness.crash(reply)
        printed = self._witness.heard(reply.text("printed", 1000))
        changed = _as_name(reply.text("changed", 40), "of this call")
        return Call(reply.fields.get("value"), error, printed, changed)

    def named(self, names: Collection[str]) -> list[str]:
        found = self._connection.ask("named", list(names)).get("names", list) if names else []
        return [name for name in names if name in (n for n in found if type(n) is str)]

    @contextmanager
    def replacing(self, functions: dict[str, Callable[..., Any]]) -> Iterator[None]:
        self._connection.ask("replace", {name: Counted(f) for name, f in functions.items()})
        yield
        self._connection.ask("put_back")


def _as_name(text: str, otherwise: str) -> str:
    """``text``, if it looks like a name and not like a test's numbers."""
    return (
        text if re.fullmatch(r"[\w .]*", text) and sum(map(str.isdigit, text)) <= 3 else otherwise
    )


def _files_among(args: Sequence[Any]) -> dict[str, bytes]:
    """The files of the judge's folder that a check passes by name."""
    names = [os.fspath(arg) for arg in args if isinstance(arg, str | Path)]
    inside = (name for name in names if not os.path.isabs(name) and ".." not in name)
    return {name: Path(name).read_bytes() for name in inside if os.path.isfile(name)}
