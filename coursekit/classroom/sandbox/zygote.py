"""A process that loads the libraries once, and forks a kernel for each submission.

It is never sent a notebook, a test or the seed, so a kernel inherits nothing of another student.
"""

import gc
import json
import os
import shutil
import signal
import socket
import sys
from contextlib import suppress
from importlib import import_module

from coursekit.classroom.sandbox import kernel
from coursekit.classroom.sandbox.shell import start_shell
from coursekit.marking.failure import as_svg

LIBRARIES = ("matplotlib.pyplot", "scipy.linalg", "coursekit.marking.stand_ins")


def main() -> None:
    """Serve the socket on standard input. When the grader ends, in any way, clean up after it."""
    control = socket.socket(fileno=os.dup(0))
    children: set[int] = set()
    try:
        start_shell()
        loaded = _load(LIBRARIES)
        # The first plot loads fonts, and costs several times as much as the second.
        as_svg(lambda ax: ax.semilogy([1, 1e3], label="warm"))
        while True:
            message, channels, _, _ = socket.recv_fds(control, 1 << 16, 1)
            if not message:
                break
            request = json.loads(message)
            if channels:
                loaded |= _load(tuple(set(request) - loaded))
                request = _fork(control, channels[0])
                children.add(request)
            elif request in children:
                children.remove(request)
                _end(request)
            control.send(str(request).encode())
    except ConnectionError:
        pass
    finally:
        for pid in children:
            _end(pid)
        shutil.rmtree(sys.argv[-1], ignore_errors=True)
        os._exit(0)


def _load(libraries: tuple[str, ...]) -> set[str]:
    for name in libraries:
        with suppress(Exception):  # the cell that needs it will say what is wrong
            import_module(name)
    return set(libraries)


def _fork(control: socket.socket, channel: int) -> int:
    # A collection in the child would otherwise touch, and so copy, every page of the libraries.
    gc.freeze()
    pid = os.fork()
    if pid == 0:
        try:
            control.close()
            os.setsid()
            kernel.serve(os.fdopen(channel, "rb"), os.fdopen(os.dup(channel), "wb"))
        finally:
            os._exit(1)
    os.close(channel)
    return pid


def _end(pid: int) -> None:
    for kill in (os.killpg, os.kill):
        with suppress(ProcessLookupError):
            kill(pid, signal.SIGKILL)
    os.waitpid(pid, 0)
