"""The process that holds the tests and the seed. It takes one job after another."""

import contextlib
import importlib
import os
import pickle
import sys
import tempfile
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import IO, NoReturn

from coursekit.classroom.files import write_all
from coursekit.classroom.running.attempts import Attempts
from coursekit.classroom.running.doubts import raise_doubts
from coursekit.classroom.sandbox.containment import limit_address_space
from coursekit.classroom.sandbox.job import Job, Outcome
from coursekit.classroom.sandbox.processes import (
    Spawner,
    Starter,
    read_message,
    scratch_root,
    write_message,
)
from coursekit.classroom.sandbox.shell import SCREEN, start_shell


def serve(requests: IO[bytes], replies: IO[bytes], starter: Starter | None = None) -> NoReturn:
    """Be a judge until the grader hangs up, or until no kernel can be started."""
    try:
        start_shell()
        sys.stdout = sys.stderr = SCREEN
        sys.dont_write_bytecode = True
        warnings.simplefilter("ignore")
        while True:
            job, contain = pickle.loads(read_message(requests))
            outcome = _grade(job, starter or Spawner(scratch_root()), contain)
            write_message(replies, pickle.dumps(outcome))
    finally:
        os._exit(0)


def _grade(job: Job, starter: Starter, contain: bool) -> Outcome:
    try:
        limit_address_space(job.limits, for_good=False)
        with _among_the_masters_files(job):
            attempts = Attempts(job, starter, contain)
            raise_doubts(attempts, lambda model: Attempts(model, starter, contain))
            return attempts.outcome
    except ConnectionError:
        raise
    except Exception as error:  # one submission must not stop the class
        return Outcome(problem=f"grading failed with {type(error).__name__}: {str(error)[:200]}")


@contextlib.contextmanager
def _among_the_masters_files(job: Job) -> Iterator[None]:
    """None of the student's files is there, so none can be imported into the judge."""
    master, path = job.work.master, list(sys.path)
    with (
        tempfile.TemporaryDirectory(dir=scratch_root(), ignore_cleanup_errors=True) as folder,
        contextlib.chdir(folder),
    ):
        if not (files := master.files | master.hidden_files):
            yield
            return
        write_all(Path(folder), files)
        sys.path.append(folder)
        loaded = set(sys.modules)
        try:
            yield
        finally:
            for name in sys.modules.keys() - loaded:
                if folder in repr(getattr(sys.modules[name], "__spec__", None)):
                    del sys.modules[name]
            sys.path[:] = path
            importlib.invalidate_caches()
