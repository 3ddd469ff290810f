"""Starts judges and kernels: forked from a warm process on Linux, as new interpreters elsewhere."""

import json
import os
import signal
import socket
import subprocess
import sys
import threading
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import IO, Any, Protocol

import psutil

PACKAGE = Path(__file__).resolve().parents[2]
# The instructor's other variables may hold tokens, and stay behind.
INHERITED = (
    "APPDATA CONDA_PREFIX DYLD_LIBRARY_PATH HOME LANG LC_ALL LD_LIBRARY_PATH LOCALAPPDATA "
    "MPLCONFIGDIR PATH PYTHONHOME PYTHONPATH PYTHONUSERBASE SYSTEMROOT TEMP TMP TMPDIR USERPROFILE "
    "WINDIR XDG_CACHE_HOME"
)
FIXED = {
    "MKL_NUM_THREADS": "1",
    "MPLBACKEND": "module://coursekit.classroom.sandbox.figures",
    "NBGRADER_EXECUTION": "autograde",
    "OMP_NUM_THREADS": "1",
    "OPENBLAS_NUM_THREADS": "1",
    "PYTHONBREAKPOINT": "0",
    "PYTHONHASHSEED": "0",
    "PYTHONUTF8": "1",
    "VECLIB_MAXIMUM_THREADS": "1",
}
START = """
import os, sys
if sys.argv[1] not in sys.path:
    sys.path.insert(0, sys.argv[1])
requests, replies = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
os.dup2(os.open(os.devnull, os.O_WRONLY), 1)
from {} import serve
serve(requests, replies)
"""
JUDGE, KERNEL = "coursekit.classroom.running.judge", "coursekit.classroom.sandbox.kernel"
ZYGOTE = "coursekit.classroom.sandbox.zygote"


@dataclass(frozen=True)
class Child:
    """A running process, and the two directions of its channel. Any thread may ``kill`` it."""

    pid: int
    requests: IO[bytes]
    replies: IO[bytes]
    kill: Callable[[], None]

    def close(self) -> None:
        """End it."""
        self.kill()
        for stream in (self.requests, self.replies):
            with suppress(OSError):  # a request to a dead process is still in the buffer
                stream.close()


class Starter(Protocol):
    """A way to start processes."""

    def start(self, module: str, libraries: Sequence[str]) -> Child:
        """A process that runs ``module.serve``, and may have loaded ``libraries`` already."""


class Forker:
    """Has the zygote at the other end of ``control`` fork them."""

    def __init__(self, control: socket.socket) -> None:
        self.control, self._lock = control, threading.Lock()

    def start(self, module: str, libraries: Sequence[str]) -> Child:
        (read_requests, requests), (replies, write_replies) = os.pipe(), os.pipe()
        streams = os.fdopen(requests, "wb"), os.fdopen(replies, "rb")
        try:
            pid = self._ask([module, *libraries], read_requests, write_replies)
        finally:
            os.close(read_requests)
            os.close(write_replies)

        def kill() -> None:
            with suppress(OSError):
                self._ask(pid)

        return Child(pid, *streams, kill)

    def _ask(self, request: object, *channels: int) -> int:
        with self._lock:
            socket.send_fds(self.control, [json.dumps(request).encode()], channels)
            if reply := self.control.recv(32):
                return int(reply)
        raise ConnectionError("the process that starts kernels has ended")


class Spawner:
    """Starts a new interpreter each time. ``folder`` is for their scratch files."""

    def __init__(self, folder: str) -> None:
        self._folder = folder

    def start(self, module: str, libraries: Sequence[str]) -> Child:
        process = self.python(module, stdin=subprocess.PIPE, stdout=subprocess.PIPE)
        assert process.stdin and process.stdout
        return Child(process.pid, process.stdin, process.stdout, lambda: _kill_tree(process))

    def python(self, module: str, **streams: Any) -> "subprocess.Popen[bytes]":
        """An interpreter that runs ``module.serve`` on these standard streams."""
        environment = {name: os.environ[name] for name in INHERITED.split() if name in os.environ}
        return subprocess.Popen(
            [sys.executable, "-P", "-c", START.format(module), str(PACKAGE.parent), self._folder],
            env=environment | FIXED | {"IPYTHONDIR": os.path.join(self._folder, "ipython")},
            cwd=os.path.dirname(sys.executable),
            start_new_session=True,
            **streams,
        )


def scratch_root() -> str:
    """In a process that was started here, the folder for scratch files."""
    return sys.argv[-1]


def write_message(stream: IO[bytes], message: bytes) -> None:
    """Send ``message`` after its length."""
    stream.write(len(message).to_bytes(8) + message)
    stream.flush()


def read_message(stream: IO[bytes], most: int = sys.maxsize) -> bytes:
    """The next message. Raises EOFError if there is none of at most ``most`` bytes."""
    size = int.from_bytes(stream.read(8))
    if not 0 < size <= most or len(message := stream.read(size)) < size:
        raise EOFError("the other process has ended")
    return message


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
