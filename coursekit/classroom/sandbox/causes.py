"""Tells the exceptions that the grader may have caused from those that are the code's own."""

import dis
import re
import socket
from collections.abc import Callable, Iterator
from traceback import walk_tb
from types import FrameType, ModuleType

# What the standard library gained after Python 3.11, and numerical code may use.
NEWER = ("batched", "fma", "kde", "sumprod", "binomialvariate", "replace", "process_cpu_count")
WITHDRAWN = re.compile("was removed in|was a deprecated alias")
NOT_HANDED_IN = "was not handed in"
NOT_FOUND = re.compile(r"File `'?(.*?)'?` not found|(.*) not found")


def causes(
    error: BaseException, is_students: Callable[[FrameType], bool], skipped_a_command: bool
) -> dict[str, str]:
    """``lack`` completes "the answer ...", if the student's code has missed something here.

    ``missing`` is then the name of the file, if it is one. A name that a library does not have is
    ``renamed``: it may be a slip, or another version's.
    """
    if not any(is_students(frame) for frame, _ in walk_tb(error.__traceback__)):
        return {}
    shell = ", or that a shell command makes, and those are skipped" if skipped_a_command else ""
    for link in (link for link in _chain(error) if not _raised_on_purpose(link, is_students)):
        told, named = f"({type(link).__name__}: {str(link)[:200]})", NOT_FOUND.match(str(link))
        if isinstance(link, ModuleNotFoundError):
            lack = f"needs a module that is not installed here, or handed in {told}"
            return {"lack": lack, "missing": f"{link.name}.py"}
        if isinstance(link, FileNotFoundError) or (named and named[1]):
            name = getattr(link, "filename", None) or (named and (named[1] or named[2])) or ""
            return {
                "lack": f"needs a file that {NOT_HANDED_IN}{shell} {told}",
                "missing": str(name),
            }
        if isinstance(link, PermissionError | socket.gaierror):
            return {"lack": f"does something that the sandbox forbids {told}"}
        of_module = isinstance(link, AttributeError) and isinstance(link.obj, ModuleType)
        withdrawn = isinstance(link, AttributeError) and WITHDRAWN.search(str(link))
        if of_module or withdrawn or isinstance(link, ImportError):
            found = re.search(r"(?:attribute|import name) '(\w+)'", str(link))
            certain = withdrawn or not found or found[1] in NEWER
            text = f"may need another version of Python or of a library {told}"
            return {"lack" if certain else "renamed": text}
    return {}


def _raised_on_purpose(error: BaseException, is_students: Callable[[FrameType], bool]) -> bool:
    """Whether it began at a ``raise`` of the student's."""
    last = error.__traceback__
    while last and last.tb_next:
        last = last.tb_next
    if last is None or not is_students(last.tb_frame):
        return False
    return dis.opname[last.tb_frame.f_code.co_code[last.tb_lasti]] == "RAISE_VARARGS"


def _chain(error: BaseException | None) -> Iterator[BaseException]:
    """Libraries wrap such errors in their own."""
    for _ in range(5):
        if error is None:
            return
        yield error
        error = error.__cause__ or error.__context__
