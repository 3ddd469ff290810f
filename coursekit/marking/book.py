"""Links from assignments and feedback to the book."""

import re
from pathlib import Path

from coursekit import contents, links
from coursekit.links import LOCAL_BOOK as LOCAL_BOOK
from coursekit.links import chapter as chapter
from coursekit.links import is_omitted as is_omitted
from coursekit.links import link as link

LINK_TEXT = r"\[((?:[^\[\]]|\[[^\[\]]*\])*)\]"
MARKDOWN_LINK = re.compile(rf"{LINK_TEXT}\({re.escape(LOCAL_BOOK)}book/([\w-]+)\.html[^)]*\)")
OMITTED = " (omitted from the book)"


def without_dead_links(markdown: str, root: Path) -> str:
    """``markdown`` with words for its links to pages that the course in ``root`` leaves out."""
    has_book = (root / "_toc.yml").exists()
    omitted = contents.omitted_pages(root) if has_book else links.installed_omissions()
    return MARKDOWN_LINK.sub(lambda m: m[1] + OMITTED if m[2] in omitted else m[0], markdown)
