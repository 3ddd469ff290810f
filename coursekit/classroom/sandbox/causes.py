"""Tells the exceptions that the grader may have caused from those that are the code's own."""

import re
import socket
from collections.abc import Iterator
from types import ModuleType

# What the standard library gained after Python 3.11, and numerical code may use.
NEWER = ("batched", "fma", "kde", "sumprod", "binomialvariate", "replace", "process_cpu_count")
WITHDRAWN = re.compile("was removed in|was a deprecated alias")


def causes(error: BaseException) -> dict[str, str]:
    """``lack`` completes "the answer ...", if ``error`` says that the grader lacks something.

    A name that a library does not have is ``renamed``: it may be a slip, or another version's.
    """
    for link in _chain(error):
        told = f"({type(link).__name__}: {str(link)[:200]})"
        if isinstance(link, ModuleNotFoundError):
            return {"lack": f"needs a module that is not installed here, or handed in {told}"}
        if isinstance(link, FileNotFoundError) or re.match(r"File `.*` not found", str(link)):
            return {"lack": f"needs a file that was not handed in {told}"}
        if isinstance(link, PermissionError | socket.gaierror):
            return {"lack": f"does something that the sandbox forbids {told}"}
        of_module = isinstance(link, AttributeError) and isinstance(link.obj, ModuleType)
        withdrawn = isinstance(link, AttributeError) and WITHDRAWN.search(str(link))
        if of_module or withdrawn or isinstance(link, ImportError):
            name = re.search(r"(?:attribute|import name) '(\w+)'", str(link))
            certain = withdrawn or not name or name[1] in NEWER
            text = f"may need another version of Python or of a library {told}"
            return {"lack" if certain else "renamed": text}
    return {}


def _chain(error: BaseException | None) -> Iterator[BaseException]:
    """Libraries wrap such errors in their own."""
    for _ in range(5):
        if error is None:
            return
        yield error
        error = error.__cause__ or error.__context__
