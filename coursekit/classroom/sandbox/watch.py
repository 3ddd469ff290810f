"""Holds a kernel, and the judge's work on its behalf, to the limits."""

import _thread
import os
import signal
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress

import psutil

from coursekit.classroom.sandbox.job import Limits
from coursekit.classroom.sandbox.processes import Child

POLL_SECONDS = 0.05
# Where a sleeping process cannot be told from one that waits for a core, the clock decides.
CLOCK_FACTOR = 30 if sys.platform == "linux" else 6
# Messages between judge and kernel are the grader's cost. They earn this much time each, up to so
# many times the limit.
MESSAGE_SECONDS, MESSAGE_FACTOR = 2e-4, 3
ASLEEP = (psutil.STATUS_SLEEPING, psutil.STATUS_STOPPED)


class Lost(BaseException):
    """The kernel is of no further use. The message completes "the code ...".

    It is no ``Exception``, so that it passes through a check's own ``except``.
    """


class TimedOut(Lost):
    """The step used up its time, so a second try would only cost as much again."""


class Watch:
    """A thread that kills the kernel when a step breaks a limit. For a judge's main thread only.

    ``spent`` adds up the time of slow steps. The connection counts its ``messages``, and says when
    it is ``waiting`` for one.
    """

    def __init__(self, child: Child, scratch: str, limits: Limits) -> None:
        self.spent, self.messages, self.waiting = 0.0, 0, False
        self._child, self._scratch, self._limits = child, scratch, limits
        self._family: list[psutil.Process] = []
        self._loss: Lost | None = None
        self._allowed = self._used = self._started = 0.0
        self._last: tuple[float, int] | None = None
        self._lock, self._closed = threading.Lock(), threading.Event()
        signal.signal(signal.SIGINT, self._interrupt)
        threading.Thread(target=self._patrol, daemon=True).start()

    def close(self) -> None:
        """Let the thread end."""
        self._allowed = 0.0
        self._closed.set()

    @contextmanager
    def step(self, seconds: float | None = None) -> Iterator[None]:
        """Run the block under the limits. Raises Lost, with the cause, if it breaks one."""
        with self._lock:
            self._used, self._last, self._started = 0.0, None, time.monotonic()
            self._allowed, self.messages = seconds or self._limits.seconds, 0
        try:
            yield
        finally:
            with self._lock:
                self._allowed, self.spent = 0.0, self.spent + self._used
                if self._loss:
                    raise self._loss
                if self._last:
                    self._measure()  # or the next step would answer for this one's excess

    def too_much_memory(self) -> Lost:
        """The loss of a kernel that holds too much."""
        return Lost(f"used more than {self._limits.memory_mb} MB of memory")

    def _patrol(self) -> None:
        while not self._closed.wait(POLL_SECONDS):
            with self._lock:
                if self._allowed and self._loss:
                    _thread.interrupt_main()  # a check is still at work on what it was given
                elif self._allowed:
                    try:
                        self._account()
                    except Lost as loss:
                        self._loss = loss
                        self._child.kill()

    def _interrupt(self, *signal_and_frame: object) -> None:
        if self._allowed and self._loss:
            raise self._loss

    def _account(self) -> None:
        cpu, asleep = self._measure()
        cpu += time.process_time()
        if self._last:
            idle = asleep and self.waiting and self.messages == self._last[1]
            self._used += max(cpu - self._last[0], POLL_SECONDS if idle else 0.0)
        self._last = cpu, self.messages
        clock = time.monotonic() - self._started
        credit = min(MESSAGE_SECONDS * self.messages, MESSAGE_FACTOR * self._allowed)
        if self._used - credit > self._allowed or clock > CLOCK_FACTOR * self._allowed:
            # A thread that some other cell has left running may have taken the time.
            kind = Lost if self._threads > 1 and sys.platform == "linux" else TimedOut
            raise kind(f"ran for more than {self._allowed:g} seconds")

    def _measure(self) -> tuple[float, bool]:
        """The kernel's CPU time, and whether it is asleep. Raises Lost if it holds too much."""
        try:
            if not self._family or sys.platform != "linux":
                # On Windows a virtual environment's python.exe only starts the real one.
                process = psutil.Process(self._child.pid)
                children = [] if sys.platform == "linux" else process.children(recursive=True)
                self._family = [process, *children]
            memory = sum(p.memory_info().rss for p in self._family)
            cpu = sum(sum(p.cpu_times()[:2]) for p in self._family)
            self._threads = self._family[0].num_threads()
            asleep = all(p.status() in ASLEEP for p in self._family)
        except psutil.Error:
            raise Lost("crashed or ended Python") from None
        if memory > self._limits.memory_mb << 20:
            raise self.too_much_memory()
        if _size(self._scratch) > self._limits.disk_mb << 20:
            raise Lost(f"wrote more than {self._limits.disk_mb} MB of files")
        return cpu, asleep


def _size(folder: str) -> int:
    total = 0
    for parent, folders, files in os.walk(folder):
        for name in folders + files:
            with suppress(OSError):
                total += max(4096, os.lstat(os.path.join(parent, name)).st_size)
    return total
