"""Keeps a judge for each job that runs at once, and hands it its work."""

import os
import pickle
import shutil
import socket
import subprocess
import sys
import tempfile
import threading
from contextlib import suppress
from typing import Self

from coursekit.classroom.sandbox.job import Job, Outcome
from coursekit.classroom.sandbox.processes import (
    JUDGE,
    ZYGOTE,
    Child,
    Forker,
    Spawner,
    read_message,
    write_message,
)

TRIES = 3


class Launcher:
    """Runs jobs for any number of threads.

    Without ``fork`` and ``contain`` it works as it must on macOS and Windows.
    """

    def __init__(self, fork: bool = True, contain: bool = True) -> None:
        self._folder = os.path.realpath(tempfile.mkdtemp(prefix="coursekit-"))
        self._contains = contain
        self._lock = threading.Lock()
        self._closed = False
        self._judges: set[Child] = set()
        self._idle: list[Child] = []
        self._spawner = Spawner(self._folder)
        self._forks = fork and sys.platform == "linux"
        if self._forks:
            self._start_zygote()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def close(self) -> None:
        """End every process, and remove the scratch folders."""
        with self._lock:
            self._closed = True
            if self._forks:
                self._forker.control.close()
                self._zygote.wait()
            for judge in self._judges:
                judge.kill()
            while self._idle:
                self._idle.pop().close()
        shutil.rmtree(self._folder, ignore_errors=True)

    def run(self, job: Job) -> Outcome:
        """The outcome of ``job``, whatever the student's code does."""
        request = pickle.dumps((job, self._contains))
        for _ in range(TRIES):
            judge = None
            with suppress(EOFError, OSError):
                judge = self._take(job)
                write_message(judge.requests, request)
                outcome = pickle.loads(read_message(judge.replies))
                with self._lock:
                    self._idle.append(judge)
                return outcome
            with self._lock:
                # What ended this one may have ended the idle ones too.
                dead, self._idle = [*filter(None, [judge]), *self._idle], []
                for each in dead:
                    self._judges.discard(each)
                    each.close()
                if self._closed:
                    raise InterruptedError("grading was stopped")
        return Outcome(problem=f"the process that runs the tests ended, {TRIES} times in a row")

    def _take(self, job: Job) -> Child:
        with self._lock:
            if self._closed:
                raise InterruptedError
            if self._idle:
                return self._idle.pop()
            os.makedirs(self._folder, mode=0o700, exist_ok=True)
            if self._forks and self._zygote.poll() is not None:
                self._forker.control.close()
                self._start_zygote()
            judge = (self._forker if self._forks else self._spawner).start(JUDGE, job.libraries)
            self._judges.add(judge)
            return judge

    def _start_zygote(self) -> None:
        ours, theirs = socket.socketpair(type=socket.SOCK_SEQPACKET)
        with theirs:
            self._zygote = self._spawner.python(ZYGOTE, stdin=theirs, stdout=subprocess.DEVNULL)
        self._forker = Forker(ours)
