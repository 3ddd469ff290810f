"""What a student's process gives up before any of their code runs."""

import ctypes
import os
import signal
import site
import struct
import sys
from collections.abc import Iterator, Sequence
from contextlib import suppress
from pathlib import Path

import psutil

from coursekit.classroom.sandbox import landlock, seccomp
from coursekit.classroom.sandbox.job import Limits
from coursekit.classroom.sandbox.processes import PACKAGE

FILES = "read and write your files, the solutions and the gradebook among them"
CALLS = "use the network, and start processes that outlive it"
SYSTEM = (
    "/lib /lib64 /usr/lib /usr/lib64 /usr/local/lib /usr/share/fonts /usr/share/zoneinfo "
    "/etc/ld.so.cache /etc/localtime /dev/urandom /proc/self /proc/cpuinfo /proc/meminfo "
    "/sys/devices/system/cpu"
)
SET_PARENT_DEATH_SIGNAL, SET_NO_NEW_PRIVILEGES = 1, 38
CAPABILITIES_VERSION, READ_ANY_FILE = 0x20080522, 1 << 2


def contain(scratch: Path, private: Sequence[str], limits: Limits) -> list[str]:
    """Confine this process as far as the system allows, and return what it can still do."""
    if sys.platform != "linux":
        return [FILES, CALLS]
    limit_address_space(limits)
    _limit("RLIMIT_FSIZE", limits.disk_mb << 20)
    _limit("RLIMIT_CORE", 0)
    libc = ctypes.CDLL(None)
    _drop_capabilities(libc)
    for option, value in ((SET_PARENT_DEATH_SIGNAL, signal.SIGKILL), (SET_NO_NEW_PRIVILEGES, 1)):
        libc.prctl(option, *map(ctypes.c_ulong, (value, 0, 0, 0)))
    gaps = []
    try:
        landlock.restrict(readable(private), [scratch, Path(os.devnull)])
    except OSError:
        gaps.append(FILES)
    try:
        seccomp.restrict()
    except OSError:
        gaps.append(CALLS)
    return gaps


def readable(private: Sequence[str]) -> list[Path]:
    """Python and its libraries, less the ``private`` folders, wherever those lie.

    An editable install puts the whole checkout on ``sys.path``. Only the package is kept of that.
    """
    closed = [Path(path).resolve() for path in private]
    folders = [PACKAGE.parent, *(Path(entry).resolve() for entry in sys.path)]
    closed += [folder for folder in folders if os.path.exists(folder / "nbgrader_config.py")]
    prefixes = [Path(prefix, "lib").resolve() for prefix in (sys.prefix, sys.base_prefix)]
    installed = [*prefixes, Path(site.getusersitepackages()).resolve(), PACKAGE]
    others = [Path(entry).resolve() for entry in (*sys.path, *SYSTEM.split()) if entry]
    others = [path for path in others if not any(map(path.is_relative_to, closed))]
    return [part for path in {*installed, *others} for part in _without(path, closed)]


def _without(path: Path, closed: Sequence[Path]) -> Iterator[Path]:
    """``path``, in pieces if need be: Landlock can open a folder, but not make a hole in it."""
    if not any(folder.is_relative_to(path) for folder in closed):
        yield path
    elif path not in closed and path.is_dir():
        for child in path.iterdir():
            if not child.is_symlink():
                yield from _without(child, closed)


def limit_address_space(limits: Limits, for_good: bool = True) -> None:
    """Refuse at once an allocation that could do harm before the process is next measured."""
    if sys.platform == "linux":
        space = psutil.Process().memory_info().vms + (2 * limits.memory_mb << 20)
        _limit("RLIMIT_AS", space, for_good)


def _limit(name: str, most: int, for_good: bool = True) -> None:
    import resource

    kind = getattr(resource, name)
    with suppress(ValueError):  # a lower limit is in force already
        resource.setrlimit(kind, (most, most if for_good else resource.getrlimit(kind)[1]))


def _drop_capabilities(libc: ctypes.CDLL) -> None:
    """Leave root no power but to read the libraries, which another user may own."""
    header = ctypes.create_string_buffer(struct.pack("Ii", CAPABILITIES_VERSION, 0))
    held = ctypes.create_string_buffer(24)
    libc.capget(header, held)
    kept = struct.unpack_from("I", held)[0] & READ_ANY_FILE
    libc.capset(header, struct.pack("6I", kept, kept, 0, 0, 0, 0))
