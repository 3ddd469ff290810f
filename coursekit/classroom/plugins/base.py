"""What the plugins share."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from logging import Logger
from typing import Any

from nbgrader.converters import NbGraderException

from coursekit.errors import CourseError


@contextmanager
def reported(log: Logger) -> Iterator[None]:
    """Report a CourseError as nbgrader reports its own: one line, and exit status 1."""
    try:
        yield
    except CourseError as error:
        log.error("%s", error)
        raise NbGraderException(str(error)) from None


def ids(converter: Any, folder: str) -> tuple[str, str]:
    """The assignment and the student to which one of a converter's input folders belongs."""
    found = converter.init_single_notebook_resources(os.path.join(folder, "_.ipynb"))["nbgrader"]
    return found["assignment"], found["student"]
