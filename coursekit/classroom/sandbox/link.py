"""The kernel's end of the line to the judge, whose requests it obeys one at a time."""

import json
import os
import pickle
import sys
import threading
from collections.abc import Callable
from typing import IO, Any, ClassVar, NoReturn

from coursekit.classroom.sandbox import plain
from coursekit.classroom.sandbox.processes import read_message, write_message
from coursekit.classroom.sandbox.references import READING, Lent, Proxy, exception, proxy

# A message that starts with this is a call on one packed argument, or the packed value of one.
SHORT = b"!"
TOO_LARGE = {
    "kind": "ValueError",
    "family": "ValueError",
    "text": f"what it returned is over {plain.MOST_BYTES >> 20} MB, or is nested without end",
}


class Link:
    """``handle(method, args)`` answers a request. ``lent`` has the objects that it returned."""

    current: ClassVar["Link"]

    def __init__(
        self, requests: IO[bytes], replies: IO[bytes], handle: Callable[[str, Any], dict[str, Any]]
    ) -> None:
        self._requests, self._replies, self._handle = requests, replies, handle
        self.lent = Lent()
        # For each function that is really the judge's, its number there.
        self.functions: dict[Callable[..., Any], int] = {}
        self._pid = os.getpid()
        # An answer may call the judge's functions from several threads.
        self._turn = threading.RLock()
        Link.current = self

    def serve(self) -> NoReturn:
        """Answer requests until the judge hangs up."""
        request = _loads(read_message(self._requests))
        while True:
            reply = self._answer(*request[1:])
            with self._turn:
                request = _loads(self._exchange(reply))

    def use(self, number: int, operation: str, args: Any, keywords: dict[str, Any]) -> Any:
        """Have the judge carry out an operation on its object ``number``."""
        tracer = sys.gettrace()
        sys.settrace(None)
        try:
            simple = operation == "__call__" and len(args) == 1 and not keywords
            if packed := simple and plain.pack(args[0]):
                asking = SHORT + number.to_bytes(4) + packed
            else:
                asking = self._encoded("use", number, operation, args, keywords)
            with self._turn:
                while True:
                    if (answer := self._exchange(asking))[:1] == SHORT:
                        return plain.unpack(answer[1:])
                    if (message := _loads(answer))[0] != "request":
                        break
                    asking = self._answer(*message[1:])
        finally:
            sys.settrace(tracer)
        if message[0] == "value":
            return message[1]
        if message[0] == "raise":
            raise message[1]
        kind, family, text, original = message[1:]
        raise exception(kind, family, text, Proxy(self.use, original))

    def _answer(self, token: str, method: str, args: Any) -> bytes:
        reply = self._handle(method, args)
        try:
            return self._encoded("reply", token, reply)
        except (OverflowError, RecursionError, MemoryError):
            return self._encoded("reply", token, TOO_LARGE)

    def _encoded(self, *parts: Any) -> bytes:
        message = _dumps([plain.encode(part, self._refer) for part in parts]).encode()
        if len(message) > plain.MOST_BYTES:
            raise OverflowError("the data is too large")
        return message

    def _refer(self, value: Any) -> list[Any]:
        if isinstance(value, Proxy):
            return ["judge", value._number]
        if type(value) is type(own) and value in self.functions:
            return ["judge", self.functions[value]]
        return ["kernel", *self.lent.lend(value, READING)]

    def _exchange(self, message: bytes) -> bytes:
        if os.getpid() != self._pid:  # a copy that the notebook forked
            _leave(0)
        write_message(self._replies, message)
        return read_message(self._requests)


# Taken now, before a notebook can replace them.
_dumps, _loads, _leave = json.JSONEncoder(check_circular=False).encode, pickle.loads, os._exit


def own(number: int) -> Any:
    """One of the kernel's objects, which the judge has handed back."""
    return Link.current.lent[number]


def borrowed(number: int, name: str, operations: list[str]) -> Proxy:
    """One of the judge's objects."""
    return proxy(Link.current.use, number, name, operations)


def function(number: int) -> Callable[..., Any]:
    """One of the judge's functions. It holds a number, and nothing of the instance."""
    link = Link.current

    def given(*args: Any, **keywords: Any) -> Any:
        return link.use(number, "__call__", args, keywords)

    link.functions[given] = number
    return given
