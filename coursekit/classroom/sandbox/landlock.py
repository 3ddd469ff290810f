"""Linux's Landlock, with which a process gives up all files but the ones that it names."""

import ctypes
import os
import struct
from collections.abc import Iterable
from pathlib import Path

CREATE_RULESET, ADD_RULE, RESTRICT_SELF = 444, 445, 446
EXECUTE, WRITE_FILE, READ_FILE, READ_DIR = 1, 2, 4, 8
MAKE_DEVICES = 1 << 6 | 1 << 11
TRUNCATE = 1 << 14
FILE_RIGHTS = WRITE_FILE | READ_FILE | TRUNCATE
# How many kinds of file access each version of the interface can refuse.
RIGHTS_KNOWN = {1: 13, 2: 14, 3: 15, 4: 15}
NO_TCP, NO_SIGNALS_OR_ABSTRACT_SOCKETS = 3, 3


def restrict(readable: Iterable[Path], writable: Iterable[Path]) -> None:
    """Keep only these files and folders, for good. Raises OSError if the kernel cannot."""
    version = system_call(CREATE_RULESET, None, 0, 1)
    handled = (1 << RIGHTS_KNOWN.get(version, 16)) - 1
    attributes = struct.pack(
        "QQQ",
        handled,
        NO_TCP if version >= 4 else 0,
        NO_SIGNALS_OR_ABSTRACT_SOCKETS if version >= 6 else 0,
    )
    ruleset = system_call(CREATE_RULESET, attributes, len(attributes), 0)
    try:
        for path in readable:
            _allow(ruleset, path, READ_FILE | READ_DIR)
        for path in writable:
            _allow(ruleset, path, handled & ~(EXECUTE | MAKE_DEVICES))
        system_call(RESTRICT_SELF, ruleset, 0)
    finally:
        os.close(ruleset)


def system_call(number: int, *args: int | bytes | None) -> int:
    """The result of a Linux system call, or OSError."""
    call = ctypes.CDLL(None, use_errno=True).syscall
    result = call(*(ctypes.c_long(a) if isinstance(a, int) else a for a in (number, *args)))
    if result < 0:
        raise OSError(ctypes.get_errno(), os.strerror(ctypes.get_errno()))
    return result


def _allow(ruleset: int, path: Path, rights: int) -> None:
    try:
        handle = os.open(path, os.O_PATH)
    except OSError:
        return
    try:
        rights = rights if path.is_dir() else rights & FILE_RIGHTS
        system_call(ADD_RULE, ruleset, 1, struct.pack("=Qi", rights, handle), 0)
    finally:
        os.close(handle)
