"""A process that loads the libraries once, and forks the judges and a kernel for each notebook.

It is never sent a notebook, a test or the seed, so a kernel inherits nothing of them.
"""

import gc
import json
import os
import select
import shutil
import signal
import socket
from contextlib import suppress
from importlib import import_module
from typing import IO, NoReturn

from coursekit.classroom.sandbox.processes import JUDGE, KERNEL, Forker, scratch_root
from coursekit.classroom.sandbox.shell import start_shell
from coursekit.marking.failure import as_svg

LIBRARIES = (JUDGE, KERNEL, "matplotlib.pyplot", "scipy.linalg", "coursekit.marking.stand_ins")


class _Zygote:
    """Takes orders from the grader and from each judge. ``children`` has what each has started."""

    def __init__(self, grader: socket.socket) -> None:
        self.children: dict[socket.socket, set[int]] = {grader: set()}
        self._loaded: set[str] = set()

    def load(self, libraries: tuple[str, ...]) -> None:
        for name in (name for name in libraries if name not in self._loaded):
            with suppress(Exception):  # the cell that needs it will say what is wrong
                import_module(name)
        self._loaded.update(libraries)

    def obey(self, control: socket.socket) -> None:
        """Start a process, or end one. If the other side has gone, end all that it started."""
        with suppress(ConnectionError):
            message, channels, _, _ = socket.recv_fds(control, 1 << 16, 2)
            if message:
                request = json.loads(message)
                if channels:
                    self.load(tuple(request))
                    self.children[control].add(request := self._fork(request[0], channels))
                elif request in self.children[control]:
                    self.children[control].remove(request)
                    _end(request)
                control.send(str(request).encode())
                return
        for pid in self.children.pop(control):
            _end(pid)
        control.close()

    def _fork(self, module: str, channels: list[int]) -> int:
        pair = socket.socketpair(type=socket.SOCK_SEQPACKET) if module == JUDGE else ()
        # A collection in the child would otherwise touch, and so copy, every page of the libraries.
        gc.freeze()
        pid = os.fork()
        if pid == 0:
            try:
                for control in (*self.children, *pair[:1]):
                    control.close()
                os.setsid()
                streams = os.fdopen(channels[0], "rb"), os.fdopen(channels[1], "wb")
                import_module(module).serve(*streams, *map(Forker, pair[1:]))
            finally:
                os._exit(1)
        for channel in channels:
            os.close(channel)
        if pair:
            self.children[pair[0]] = set()
            pair[1].close()
        return pid


def serve(requests: IO[bytes], replies: IO[bytes]) -> NoReturn:
    """Serve the socket on standard input. When the grader ends, in any way, clean up after it."""
    grader = socket.socket(fileno=os.dup(0))
    requests.close()
    replies.close()
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    zygote = _Zygote(grader)
    try:
        start_shell()
        zygote.load(LIBRARIES)
        # The first plot loads fonts, and costs several times as much as the second.
        as_svg(lambda ax: ax.semilogy([1, 1e3], label="warm"))
        while grader in zygote.children:
            for control in select.select(list(zygote.children), [], [])[0]:
                zygote.obey(control)
    finally:
        for pids in zygote.children.values():
            for pid in pids:
                _end(pid)
        shutil.rmtree(scratch_root(), ignore_errors=True)
        os._exit(0)


def _end(pid: int) -> None:
    for kill in (os.killpg, os.kill):
        with suppress(ProcessLookupError):
            kill(pid, signal.SIGKILL)
    os.waitpid(pid, 0)
