"""Sends a kernel one request at a time, and holds it to the limits while it works."""

import json
import os
import pickle
import queue
import secrets
import sys
import threading
import time
from contextlib import suppress
from typing import Any

import psutil

from coursekit.classroom.sandbox.job import Limits
from coursekit.classroom.sandbox.launcher import Child

POLL_SECONDS = 0.05
REPLY_BYTES = 8 << 20
# Where a sleeping process cannot be told from one that waits for a core, the clock decides.
CLOCK_FACTOR = 30 if sys.platform == "linux" else 6
ASLEEP = (psutil.STATUS_SLEEPING, psutil.STATUS_STOPPED)


class Lost(Exception):
    """The kernel is of no further use. The message completes "the code ..."."""


class TimedOut(Lost):
    """The request used up its time, so a second try would only cost as much again."""


class Watch:
    """The grader's end of one kernel. ``spent`` adds up the time of its slow requests."""

    def __init__(self, child: Child, limits: Limits) -> None:
        self.spent = 0.0
        self._child, self._limits = child, limits
        self._requests: queue.SimpleQueue[bytes] = queue.SimpleQueue()
        self._replies: queue.SimpleQueue[bytes] = queue.SimpleQueue()
        self._family: list[psutil.Process] = []
        # A pipe has no timeout on Windows, so a thread does the waiting.
        threading.Thread(target=self._carry, daemon=True).start()

    def close(self) -> None:
        """Let the thread end."""
        self._requests.put(b"")

    def ask(self, method: str, *args: object, seconds: float | None = None) -> dict[str, Any]:
        """The reply of ``Kernel.method(*args)``. Raises Lost if it does not come."""
        token = secrets.token_hex(8)
        self._requests.put(pickle.dumps((token, method, args)))
        try:
            reply = json.loads(self._wait(seconds or self._limits.seconds))
        except (ValueError, RecursionError, psutil.Error):
            reply = None
        if not isinstance(reply, dict) or reply.get("token") != token:
            raise Lost("crashed or ended Python")
        if reply.get("full"):
            raise self._too_much_memory()
        return reply

    def _carry(self) -> None:
        while request := self._requests.get():
            try:
                self._child.requests.write(request)
                self._child.requests.flush()
                self._replies.put(self._child.replies.readline(REPLY_BYTES))
            except (OSError, ValueError):
                self._replies.put(b"")

    def _wait(self, seconds: float) -> bytes:
        started = time.monotonic()
        used, cpu = 0.0, None
        try:
            while True:
                with suppress(queue.Empty):
                    reply = self._replies.get(timeout=POLL_SECONDS)
                    if reply and cpu is not None:
                        self._measure()  # or the next request would answer for this one's excess
                    return reply
                before, (cpu, asleep) = cpu, self._measure()
                busy = 0.0 if before is None else cpu - before
                used += max(busy, POLL_SECONDS if asleep else 0.0)
                if used > seconds or time.monotonic() - started > CLOCK_FACTOR * seconds:
                    raise TimedOut(f"ran for more than {seconds:g} seconds")
        finally:
            self.spent += used

    def _measure(self) -> tuple[float, bool]:
        """The kernel's CPU time, and whether it is asleep. Raises Lost if it holds too much."""
        if not self._family or sys.platform != "linux":
            # On Windows a virtual environment's python.exe only starts the real one.
            process = psutil.Process(self._child.pid)
            self._family = [process, *process.children(recursive=True)]
        if sum(p.memory_info().rss for p in self._family) > self._limits.memory_mb << 20:
            raise self._too_much_memory()
        if _size(self._child.scratch) > self._limits.disk_mb << 20:
            raise Lost(f"wrote more than {self._limits.disk_mb} MB of files")
        cpu = sum(sum(p.cpu_times()[:2]) for p in self._family)
        return cpu, all(p.status() in ASLEEP for p in self._family)

    def _too_much_memory(self) -> Lost:
        return Lost(f"used more than {self._limits.memory_mb} MB of memory")


def _size(folder: str) -> int:
    total = 0
    for parent, folders, files in os.walk(folder):
        for name in folders + files:
            with suppress(OSError):
                total += max(4096, os.lstat(os.path.join(parent, name)).st_size)
    return total
