"""Links from feedback to the book. A reference is "page#label", as in a ``Claim``."""

import os
import re
from functools import cache
from pathlib import Path

from coursekit import contents

# The built book as seen from exercises/ID/. A course that publishes the book replaces this prefix.
LOCAL_BOOK = "../../_build/html/"
LINK_TEXT = r"\[((?:[^\[\]]|\[[^\[\]]*\])*)\]"
MARKDOWN_LINK = re.compile(rf"{LINK_TEXT}\({re.escape(LOCAL_BOOK)}book/([\w-]+)\.html[^)]*\)")
OMITTED = " (omitted from the book)"


def link(reference: str) -> str:
    """The address of ``reference``, under the variable COURSEKIT_BOOK if that is set."""
    page, mark, label = reference.partition("#")
    return os.environ.get("COURSEKIT_BOOK", LOCAL_BOOK) + f"book/{page}.html{mark}{label}"


def chapter(reference: str) -> str:
    """The chapter of ``reference`` in words, such as "chapter 5"."""
    number = reference.partition("-")[0]
    return f"chapter {int(number)}" if number.isdecimal() else "the book"


def is_omitted(reference: str) -> bool:
    """Whether the instructor has left the page of ``reference`` out of the book."""
    return reference.partition("#")[0] in _installed_omissions()


def without_dead_links(markdown: str, root: Path) -> str:
    """``markdown`` with words for its links to pages that the course in ``root`` leaves out."""
    has_book = (root / "_toc.yml").exists()
    omitted = contents.omitted_pages(root) if has_book else _installed_omissions()
    return MARKDOWN_LINK.sub(lambda m: m[1] + OMITTED if m[2] in omitted else m[0], markdown)


@cache
def _installed_omissions() -> set[str]:
    try:
        return contents.omitted_pages(contents.installed())
    except (OSError, ValueError):  # a sandbox hides the course, and no report may fail for that
        return set()
