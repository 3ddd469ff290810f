"""Links to the book. A reference is "page#label", as in a ``Claim``."""

import os
from functools import cache
from html import escape
from pathlib import Path

from coursekit import contents

# The built book as seen from exercises/ID/. A course that publishes the book replaces this prefix.
LOCAL_BOOK = "../../_build/html/"


def link(reference: str, book: str = LOCAL_BOOK) -> str:
    """The address of ``reference``, under the variable COURSEKIT_BOOK or else under ``book``."""
    page, mark, label = reference.partition("#")
    return os.environ.get("COURSEKIT_BOOK", book) + f"book/{page}.html{mark}{label}"


def resolve(reference: str) -> str:
    """The address of ``reference`` in the published book, or in a copy built in or above the
    current folder. It is empty if there is neither."""
    page = reference.partition("#")[0]
    if "COURSEKIT_BOOK" in os.environ:
        return link(reference) if page in _pages() and not is_omitted(reference) else ""
    books = (f"{'../' * levels}_build/html/" for levels in range(4))
    built = (book for book in books if os.path.isfile(Path(book, "book", f"{page}.html")))
    return next((link(reference, book) for book in built), "")


def chapter(reference: str) -> str:
    """The chapter of ``reference`` in words, such as "chapter 5"."""
    number = reference.partition("-")[0]
    return f"chapter {int(number)}" if number.isdecimal() else "the book"


def location(reference: str) -> str:
    """Where ``reference`` is, as in "Lemma “Descent”, chapter 2". Empty if it is not the book's."""
    page, _, label = reference.partition("#")
    if page not in _pages():
        return ""
    title = _pages()[page].get(label, "")
    return f"{title}, {chapter(reference)}" if "“" in title else chapter(reference)


def location_html(reference: str, brief: bool = False) -> str:
    """``location`` as a link where that can be resolved. The book's build resolves the others.

    A ``brief`` one names only the chapter.
    """
    words, address = escape(location(reference)), resolve(reference)
    words = chapter(reference) if brief and words else words
    inner = f'<a href="{escape(address)}">{words}</a>' if address else words
    return words and f'<span data-reference="{escape(reference)}">{inner}</span>'


def is_omitted(reference: str) -> bool:
    """Whether the instructor has left the page of ``reference`` out of the book."""
    return reference.partition("#")[0] in installed_omissions()


@cache
def installed_omissions() -> set[str]:
    """The pages that the installed course leaves out."""
    try:
        return contents.omitted_pages(contents.installed())
    except (OSError, ValueError):  # a sandbox hides the course, and no report may fail for that
        return set()


@cache
def _pages() -> dict[str, dict[str, str]]:
    try:
        return contents.recorded(contents.installed())["pages"]
    except (OSError, ValueError):
        return {}
