"""Links from feedback to the book. A reference is "page#label", as in a ``Claim``."""

import os

# The built book as seen from exercises/ID/. A course that publishes the book replaces this prefix.
LOCAL_BOOK = "../../_build/html/"


def link(reference: str) -> str:
    """The address of ``reference``, under the variable COURSEKIT_BOOK if that is set."""
    page, mark, label = reference.partition("#")
    return os.environ.get("COURSEKIT_BOOK", LOCAL_BOOK) + f"book/{page}.html{mark}{label}"


def chapter(reference: str) -> str:
    """The chapter of ``reference`` in words, such as "chapter 5"."""
    number = reference.partition("-")[0]
    return f"chapter {int(number)}" if number.isdecimal() else "the book"
