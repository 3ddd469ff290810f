"""The judge's end of the line to a kernel. Nothing that arrives on it is trusted or unpickled."""

import inspect
import io
import json
import pickle
import secrets
import sys
from collections.abc import Callable, Collection, Iterator
from copy import deepcopy
from dataclasses import dataclass
from typing import Any

from coursekit.classroom.sandbox import link, plain
from coursekit.classroom.sandbox.processes import Child, read_message, write_message
from coursekit.classroom.sandbox.references import (
    CALLING,
    COUNTED,
    READING,
    USING,
    Lent,
    Proxy,
    exception,
    proxy,
)
from coursekit.classroom.sandbox.watch import Lost, Watch
from coursekit.marking.failure import Crash, Failure
from coursekit.marking.guard import is_function

FORMS = {"use": (int, str, tuple, dict), "reply": (str, dict)}


class Reply:
    """What a kernel answered. A field of the wrong type reads as an empty one."""

    def __init__(self, fields: dict[Any, Any]) -> None:
        self.fields = fields

    def get(self, key: str, kind: type) -> Any:
        """The field ``key``, which is of this ``kind``."""
        value = self.fields.get(key)
        return value if type(value) is kind else kind()

    def text(self, key: str, longest: int = 300) -> str:
        """The field ``key``, as text that can be saved."""
        return self.get(key, str)[:longest].encode(errors="replace").decode()

    @property
    def crash(self) -> Crash | None:
        """The exception in which the request ended, if it did."""
        if "kind" not in self.fields:
            return None
        kind, family, function = (self.text(key, 40) for key in ("kind", "family", "function"))
        return Crash(kind, family, self.text("text"), function, self.text("line", 120))


@dataclass(frozen=True)
class Counted:
    """A function to pass to the kernel, each of whose calls from there is one evaluation."""

    function: Callable[..., Any]


class Connection:
    """Sends requests, and while it waits serves the functions that it has passed to the kernel.

    ``hidden`` has the paths of the files that the judge has, and the kernel does not. A call
    of a counted function is refused once ``evaluations_left`` has run out, which makes it negative.
    """

    def __init__(self, child: Child, watch: Watch, hidden: Collection[str]) -> None:
        self._child, self._watch, self._hidden = child, watch, hidden
        self._lent = Lent()
        self.evaluations_left = 0
        # What a line search does with the student's own f is not counted against the student.
        self._arguments: Collection[Any] = ()
        self._on_our_behalf = False

    def revoke(self) -> None:
        """Take back all that was lent. A correct function could be kept to answer a later test."""
        self._lent.revoke()

    def ask(self, method: str, *args: object) -> Reply:
        """The reply of ``Kernel.method(*args)``. Raises Lost if it does not come."""
        token = secrets.token_hex(8)
        request = self._pickled(("request", token, method, args))
        while True:
            kind, *parts = self._exchange(request)
            if kind == "use":
                request = self._serve(*parts)
            elif kind == "reply" and parts[0] == token:
                if parts[1].get("full") is True:
                    raise self._watch.too_much_memory()
                return Reply(parts[1])
            else:
                raise Lost("crashed or ended Python")

    def _exchange(self, request: bytes) -> list[Any]:
        """Send ``request``, and return the parts of the next message if it is well formed."""
        watch = self._watch
        watch.messages, watch.waiting = watch.messages + 1, True
        try:
            write_message(self._child.requests, request)
            message = read_message(self._child.replies, plain.MOST_BYTES)
            if message[:1] == link.SHORT:
                number, argument = int.from_bytes(message[1:5]), plain.unpack(message[5:])
                return ["use", number, "__call__", (argument,), {}]
            parts = [plain.decode(part, self._resolve) for part in json.loads(message.decode())]
            return parts if FORMS[parts[0]] == tuple(map(type, parts[1:])) else ["nonsense"]
        except Exception:
            return ["nonsense"]
        finally:
            watch.waiting = False

    def _serve(self, number: int, operation: str, args: Any, keywords: Any) -> bytes:
        outer, self._arguments = self._arguments, (*args, *keywords.values())
        try:
            if self._lent.allows(number, "counted") and not self._on_our_behalf:
                self.evaluations_left -= 1
                if self.evaluations_left < 0:
                    raise RuntimeError("the budget of evaluations is spent")
            value = self._lent.use(number, operation, args, keywords)
            packed = plain.pack(value)
            return link.SHORT + packed if packed else self._pickled(("value", value))
        except Exception as error:
            if isinstance(original := getattr(type(error), "original", None), Proxy):
                return self._pickled(("raise", original))
            crash, reference = Crash.of(error, {}), self._lent.lend(error, frozenset())[0]
            # A check's own complaint may hold what it expected.
            text = "the check has refused this call" if isinstance(error, Failure) else crash.text
            return self._pickled(("error", crash.kind, crash.family, text, reference))
        finally:
            self._arguments = outer

    def _use(self, number: int, operation: str, args: Any, keywords: dict[str, Any]) -> Any:
        given = any(isinstance(each, Proxy) and each._number == number for each in self._arguments)
        outer, self._on_our_behalf = self._on_our_behalf, given and operation == "__call__"
        try:
            reply = self.ask("use", number, operation, args, keywords)
        finally:
            self._on_our_behalf = outer
        if not (crash := reply.crash):
            return reply.fields.get("value")
        if isinstance(original := reply.fields.get("original"), Exception):
            raise original
        raise exception(crash.kind, crash.family, crash.text, reply.fields.get("original"))

    def _resolve(self, owner: str, number: int, name: str = "", operations: Any = ()) -> Any:
        if type(number) is not int or owner not in ("judge", "kernel"):
            raise ValueError("not a reference")
        if owner == "judge":
            return self._lent[number]
        return proxy(self._use, number, name, READING.intersection(operations))

    def _pickled(self, message: object) -> bytes:
        file = io.BytesIO()
        _Pickler(file, self._lent, self._hidden).dump(message)
        return file.getvalue()


class _Pickler(pickle.Pickler):
    """Copies data and the libraries' objects. What the test itself defines is only lent."""

    def __init__(self, file: io.BytesIO, lent: Lent, hidden: Collection[str]) -> None:
        super().__init__(file, pickle.HIGHEST_PROTOCOL)
        self._lent, self._hidden = lent, hidden

    def reducer_override(self, value: Any) -> Any:
        if packed := plain.pack(value):
            return plain.unpack, (packed,)
        if isinstance(value, Proxy):
            return link.own, (value._number,)
        if isinstance(value, Counted):
            return link.function, (self._lent.lend(value.function, COUNTED)[0],)
        if is_function(value) or inspect.isclass(value):
            if self._is_public(value):
                return NotImplemented
            return link.function, (self._lent.lend(value, CALLING)[0],)
        if isinstance(value, Iterator):
            return link.borrowed, self._lent.lend(value, USING)
        if self._is_public(type(value)) or type(value).__module__ == "builtins":
            return NotImplemented
        return link.borrowed, self._lent.lend(deepcopy(value), USING)

    def _is_public(self, value: Any) -> bool:
        """Whether the kernel can import this function or class by its name."""
        found: Any = sys.modules.get(getattr(value, "__module__", None) or "")
        if found is sys.modules["__main__"] or getattr(found, "__file__", None) in self._hidden:
            return False
        for name in getattr(value, "__qualname__", "<none>").split("."):
            found = getattr(found, name, None)
        return found is value
