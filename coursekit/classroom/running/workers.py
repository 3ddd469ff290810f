"""Where jobs run: on this machine's cores, or on anything else that offers the same methods."""

import functools
import hashlib
import os
from concurrent.futures import Future, ThreadPoolExecutor
from itertools import chain
from typing import Protocol

from coursekit.classroom.sandbox.job import Job, Outcome
from coursekit.classroom.sandbox.launcher import Launcher
from coursekit.classroom.sandbox.processes import PACKAGE

DECIDES_SCORES = ("classroom", "marking", "methods", "problems", "textbook", "theorems")


class Workers(Protocol):
    """Runs jobs, several at a time."""

    def submit(self, job: Job) -> Future[Outcome]:
        """Queue ``job``."""

    def capacity(self) -> int:
        """How many jobs can run at once."""

    def close(self) -> None:
        """Stop all jobs."""


class LocalWorkers:
    """Threads that each wait for a judge. By default there is one for each core."""

    def __init__(self, jobs: int | None = None, launcher: Launcher | None = None) -> None:
        usable = os.sched_getaffinity(0) if hasattr(os, "sched_getaffinity") else ()
        self._jobs = jobs or len(usable) or os.cpu_count() or 1
        self._launcher = launcher or Launcher()
        self._threads = ThreadPoolExecutor(self._jobs)

    def submit(self, job: Job) -> Future[Outcome]:
        """Queue ``job``."""
        return self._threads.submit(self._launcher.run, job)

    def capacity(self) -> int:
        """How many jobs can run at once."""
        return self._jobs

    def close(self) -> None:
        """Stop all jobs."""
        self._threads.shutdown(wait=False, cancel_futures=True)
        self._launcher.close()
        self._threads.shutdown()


@functools.cache
def code_version() -> str:
    """Changes with any source file that a score may depend on."""
    paths = chain(PACKAGE.glob("*.py"), *((PACKAGE / f).rglob("*.py") for f in DECIDES_SCORES))
    sources = sorted(path.read_text(encoding="utf-8") for path in paths)
    return hashlib.sha256("".join(sources).encode()).hexdigest()
