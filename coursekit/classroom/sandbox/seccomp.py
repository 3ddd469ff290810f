"""A seccomp filter for what Landlock leaves open: sockets, new processes and file attributes."""

import ctypes
import errno
import os
import platform
import struct

from coursekit.classroom.sandbox.landlock import system_call

# For each processor: its audit code, and its column in the tables of system call numbers.
MACHINES = {"x86_64": (0xC000003E, 0), "aarch64": (0xC00000B7, 1)}
NO_CALL = 0xFFFF
# fmt: off
REFUSED = {
    # the network
    "socket": (41, 198), "io_uring_setup": (425, 425),
    # new processes, and ways to outlive the grader
    "fork": (57, NO_CALL), "vfork": (58, NO_CALL), "execve": (59, 221), "execveat": (322, 281),
    "prctl": (157, 167), "unshare": (272, 97),
    # other processes
    "ptrace": (101, 117), "process_vm_readv": (310, 270), "process_vm_writev": (311, 271),
    "tkill": (200, 130), "rt_sigqueueinfo": (129, 138), "rt_tgsigqueueinfo": (297, 240),
    "pidfd_open": (434, 434), "pidfd_send_signal": (424, 424), "setpriority": (141, 140),
    "sched_setscheduler": (144, 119), "sched_setattr": (314, 274),
    # changes to a file that need no open file
    "chmod": (90, NO_CALL), "fchmod": (91, 52), "fchmodat": (268, 53), "fchmodat2": (452, 452),
    "chown": (92, NO_CALL), "fchown": (93, 55), "lchown": (94, NO_CALL), "fchownat": (260, 54),
    "utime": (132, NO_CALL), "utimes": (235, NO_CALL), "futimesat": (261, NO_CALL),
    "utimensat": (280, 88), "setxattr": (188, 5), "lsetxattr": (189, 6), "fsetxattr": (190, 7),
    "removexattr": (197, 14), "lremovexattr": (198, 15), "fremovexattr": (199, 16),
    "setxattrat": (463, 463), "removexattrat": (466, 466), "file_setattr": (469, 469),
    "truncate": (76, 45), "open_by_handle_at": (304, 265),
    # storage that no limit counts, or that the next student could read
    "shmget": (29, 194), "msgget": (68, 186), "semget": (64, 190), "mq_open": (240, 180),
    "add_key": (248, 217), "request_key": (249, 218), "keyctl": (250, 219),
    "memfd_create": (319, 279),
}
ONLY_ON_ITSELF = {
    "kill": (62, 129), "tgkill": (234, 131), "prlimit64": (302, 261),
    "sched_setaffinity": (203, 122),
}
# fmt: on
CLONE, CLONE3, SOCKETPAIR, SECCOMP = (56, 220), 435, (53, 199), (317, 277)
OPEN, OPENAT, OPENAT2 = (2, NO_CALL), (257, 56), 437
CLONE_THREAD, SOCK_STREAM, X32_CALLS = 0x10000, 1, 0x40000000
ACCESS_MODE = 3

LOAD, AND, IF_EQUAL, IF_AT_LEAST, IF_ANY_BIT, RETURN = 0x20, 0x54, 0x15, 0x35, 0x45, 0x06
NUMBER, MACHINE, FIRST_ARGUMENT, SECOND_ARGUMENT, THIRD_ARGUMENT = 0, 4, 16, 24, 32


def restrict() -> None:
    """Install the filter, for good. Raises OSError if the kernel or the processor is unknown."""
    if platform.machine() not in MACHINES or ctypes.sizeof(ctypes.c_void_p) != 8:
        raise OSError(errno.ENOSYS, "no filter for this processor")
    machine, column = MACHINES[platform.machine()]
    allow, refuse = _op(RETURN, 0x7FFF0000), _fail(errno.EPERM)
    first, second = _op(LOAD, FIRST_ARGUMENT), _op(LOAD, SECOND_ARGUMENT)

    program = [_op(LOAD, MACHINE), _op(IF_EQUAL, machine, yes=1), refuse]
    program += [_op(LOAD, NUMBER), _op(IF_AT_LEAST, X32_CALLS, no=1), refuse]
    for numbers in REFUSED.values():
        program += _on(numbers[column], refuse)
    # Process 0 is the caller, or its group, in which it is alone.
    itself = [_op(IF_EQUAL, 0, yes=2), _op(IF_EQUAL, os.getpid(), yes=1), refuse, allow]
    for numbers in ONLY_ON_ITSELF.values():
        program += _on(numbers[column], first, *itself)
    # Threads are allowed. A filter cannot read clone3's flags, so the C library must use clone.
    program += _on(CLONE3, _fail(errno.ENOSYS))
    program += _on(CLONE[column], first, _op(IF_ANY_BIT, CLONE_THREAD, yes=1), refuse, allow)
    # Before its ABI 3, Landlock lets O_TRUNC empty a file that is opened only for reading, or in
    # mode 3, for neither reading nor writing. A filter cannot read openat2's flags.
    emptying = [_op(AND, os.O_TRUNC | ACCESS_MODE), _op(IF_EQUAL, os.O_TRUNC, yes=1)]
    emptying += [_op(IF_EQUAL, os.O_TRUNC | ACCESS_MODE, no=1), refuse, allow]
    program += _on(OPEN[column], second, *emptying)
    program += _on(OPENAT[column], _op(LOAD, THIRD_ARGUMENT), *emptying)
    program += _on(OPENAT2, _fail(errno.ENOSYS))
    # asyncio needs a pair of streams, which unlike datagram sockets can reach nothing else.
    stream = [_op(AND, 0xF), _op(IF_EQUAL, SOCK_STREAM, yes=1), refuse, allow]
    program += [*_on(SOCKETPAIR[column], second, *stream), allow]

    code = ctypes.create_string_buffer(b"".join(program))
    system_call(SECCOMP[column], 1, 0, struct.pack("HP", len(program), ctypes.addressof(code)))


def _op(code: int, value: int, yes: int = 0, no: int = 0) -> bytes:
    """One instruction. A test skips ``yes`` or ``no`` instructions."""
    return struct.pack("HBBI", code, yes, no, value)


def _fail(code: int) -> bytes:
    return _op(RETURN, 0x00050000 | code)


def _on(number: int, *body: bytes) -> list[bytes]:
    return [_op(IF_EQUAL, number, no=len(body)), *body]
