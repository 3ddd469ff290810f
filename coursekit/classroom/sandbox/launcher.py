"""Starts kernels: forked from a warm process on Linux, and as new interpreters elsewhere."""

import json
import os
import shutil
import signal
import socket
import subprocess
import sys
import tempfile
import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from typing import IO, Any, Self

import psutil

from coursekit.classroom.sandbox.containment import PACKAGE

# The instructor's other variables may hold tokens, and stay behind.
INHERITED = (
    "APPDATA CONDA_PREFIX DYLD_LIBRARY_PATH HOME LANG LC_ALL LD_LIBRARY_PATH LOCALAPPDATA "
    "MPLCONFIGDIR PATH PYTHONHOME PYTHONPATH PYTHONUSERBASE SYSTEMROOT TEMP TMP TMPDIR USERPROFILE "
    "WINDIR XDG_CACHE_HOME"
)
FIXED = {
    "MKL_NUM_THREADS": "1",
    "MPLBACKEND": "agg",
    "NBGRADER_EXECUTION": "autograde",
    "OMP_NUM_THREADS": "1",
    "OPENBLAS_NUM_THREADS": "1",
    "PYTHONBREAKPOINT": "0",
    "PYTHONHASHSEED": "0",
    "PYTHONUTF8": "1",
    "VECLIB_MAXIMUM_THREADS": "1",
}
START = """
import sys
if sys.argv[1] not in sys.path:
    sys.path.insert(0, sys.argv[1])
from coursekit.classroom.sandbox.{} import main
main()
"""


@dataclass(frozen=True)
class Child:
    """A running kernel, the two directions of its channel, and its empty scratch folder."""

    pid: int
    requests: IO[bytes]
    replies: IO[bytes]
    scratch: str


class Launcher:
    """Hands out kernels to any number of threads.

    Without ``fork`` and ``contain`` it works as it must on macOS and Windows.
    """

    def __init__(self, fork: bool = True, contain: bool = True) -> None:
        self._folder = tempfile.mkdtemp(prefix="coursekit-")
        self.contains = contain
        self._lock = threading.Lock()
        self._closed = False
        self._spawned: set[subprocess.Popen[bytes]] = set()
        self._forks = fork and sys.platform == "linux"
        if self._forks:
            self._start_zygote()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def close(self) -> None:
        """End every kernel, and remove the scratch folders."""
        with self._lock:
            self._closed = True
            if self._forks:
                self._control.close()
                self._zygote.wait()
            for process in list(self._spawned):
                _kill_tree(process)
        shutil.rmtree(self._folder, ignore_errors=True)

    @contextmanager
    def kernel(self, libraries: Sequence[str]) -> Iterator[Child]:
        """A new kernel, which is killed when the block ends."""
        os.makedirs(self._folder, mode=0o700, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=self._folder, ignore_cleanup_errors=True) as scratch:
            start = self._fork(libraries) if self._forks else self._spawn()
            with start as (pid, requests, replies):
                yield Child(pid, requests, replies, scratch)

    @contextmanager
    def _fork(self, libraries: Sequence[str]) -> Iterator[tuple[int, IO[bytes], IO[bytes]]]:
        ours, theirs = socket.socketpair()
        with ours, ours.makefile("wb") as requests, ours.makefile("rb") as replies:
            with theirs, self._lock:
                self._refuse_if_closed()
                if self._zygote.poll() is not None:
                    self._control.close()
                    self._start_zygote()
                pid = self._ask(list(libraries), theirs.fileno())
            try:
                yield pid, requests, replies
            finally:
                with self._lock, suppress(OSError):
                    self._ask(pid)
                ours.shutdown(socket.SHUT_RDWR)
                with suppress(OSError):  # a request to a dead kernel is still in the buffer
                    requests.close()

    @contextmanager
    def _spawn(self) -> Iterator[tuple[int, IO[bytes], IO[bytes]]]:
        with self._lock:
            self._refuse_if_closed()
            process = self._python("kernel", stdin=subprocess.PIPE, stdout=subprocess.PIPE)
            self._spawned.add(process)
        assert process.stdin and process.stdout
        try:
            yield process.pid, process.stdin, process.stdout
        finally:
            _kill_tree(process)
            self._spawned.discard(process)
            for pipe in (process.stdin, process.stdout):
                with suppress(OSError):
                    pipe.close()

    def _start_zygote(self) -> None:
        self._control, theirs = socket.socketpair(type=socket.SOCK_SEQPACKET)
        with theirs:
            self._zygote = self._python("zygote", stdin=theirs, stdout=subprocess.DEVNULL)

    def _ask(self, request: object, *channels: int) -> int:
        socket.send_fds(self._control, [json.dumps(request).encode()], channels)
        if reply := self._control.recv(32):
            return int(reply)
        raise ConnectionError("the process that starts kernels has ended")

    def _python(self, module: str, **streams: Any) -> "subprocess.Popen[bytes]":
        environment = {name: os.environ[name] for name in INHERITED.split() if name in os.environ}
        return subprocess.Popen(
            [sys.executable, "-P", "-c", START.format(module), str(PACKAGE.parent), self._folder],
            env=environment | FIXED | {"IPYTHONDIR": os.path.join(self._folder, "ipython")},
            cwd=os.path.dirname(sys.executable),
            start_new_session=True,
            **streams,
        )

    def _refuse_if_closed(self) -> None:
        if self._closed:
            raise InterruptedError("grading was stopped")


def _kill_tree(process: "subprocess.Popen[bytes]") -> None:
    if process.returncode is not None:
        return
    with suppress(psutil.Error):
        for child in psutil.Process(process.pid).children(recursive=True):
            with suppress(psutil.Error):
                child.kill()
    if sys.platform != "win32":
        with suppress(OSError):
            os.killpg(process.pid, signal.SIGKILL)
    process.kill()
    process.wait()
