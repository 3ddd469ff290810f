"""Links from feedback to the book. A reference is "page#label", as in a ``Claim``."""

# The built book as seen from exercises/ID/. A course that publishes the book replaces this prefix.
LOCAL_BOOK = "../../_build/html/"


def link(reference: str) -> str:
    """The address of ``reference``."""
    page, mark, label = reference.partition("#")
    return f"{LOCAL_BOOK}book/{page}.html{mark}{label}"


def chapter(reference: str) -> str:
    """The chapter of ``reference`` in words, such as "chapter 5"."""
    number = reference.partition("-")[0]
    return f"chapter {int(number)}" if number.isdecimal() else "the book"
