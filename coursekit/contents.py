"""What belongs to the course: the pages in _toc.yml, and the assignments that have a master.

The book, the student notebooks, feedback, the wheel and ``coursekit init`` all ask here. The
wheel's build runs this file by itself, so it imports only the standard library.
"""

import json
import re
from collections.abc import Iterator
from fnmatch import fnmatchcase
from pathlib import Path
from typing import Any

PARTS = ("_config.yml", "_toc.yml", "book", "exercises")
# The book's build notes here what a page or an assignment was, for the day that its files are gone.
LABELS = "book/_labels.json"
TOC_ENTRY = re.compile(r"""\b(?:root|file|glob)["']? *: *["']?(?:\./)?([^\n"',\]}]+)""")


def installed() -> Path:
    """A wheel carries the course inside the package. In a checkout it lies beside the package."""
    package = Path(__file__).resolve().parent
    return package / "course" if (package / "course").is_dir() else package.parent


def recorded(root: Path) -> dict[str, Any]:
    """The ids under "assignments" and, under "pages", what each label of each page stands for."""
    if not (root / LABELS).exists():
        return {"assignments": [], "pages": {}}
    try:
        return json.loads((root / LABELS).read_text(encoding="utf-8"))
    except ValueError as error:
        raise ValueError(f"{root / LABELS} is damaged: restore it with git ({error})") from None


def omitted_pages(root: Path) -> set[str]:
    """The pages, such as "13-proximal", that the book has or once had and _toc.yml lacks."""
    toc = re.sub(r"(?m)(^|\s)#.*", "", (root / "_toc.yml").read_text(encoding="utf-8"))
    listed = [entry.strip().removesuffix(".md") for entry in TOC_ENTRY.findall(toc)]
    known = {*recorded(root)["pages"], *(path.stem for path in root.glob("book/*.md"))}
    return {page for page in known if not any(fnmatchcase(f"book/{page}", e) for e in listed)}


def omitted_assignments(root: Path) -> set[str]:
    """The assignments whose master is gone or, in a student's copy, whose notebook is."""
    known = {*recorded(root)["assignments"], *assignments_in(root / "exercises")}
    masters = root / "solutions"
    return known - assignments_in(masters if masters.is_dir() else root / "exercises")


def assignments_in(folder: Path) -> set[str]:
    """The names of the subfolders that hold a notebook."""
    return {path.parent.name for path in folder.glob("[!.]*/*.ipynb")}


def student_files(root: Path) -> Iterator[Path]:
    """The files that students get, relative to ``root``."""
    omitted = {("book", f"{page}.md") for page in omitted_pages(root)}
    omitted |= {("exercises", assignment) for assignment in omitted_assignments(root)}
    for part in PARTS:
        for path in [root / part, *sorted((root / part).rglob("*"))]:
            name = path.relative_to(root)
            litter = any(step.startswith(".") or step == "__pycache__" for step in name.parts)
            if path.is_file() and not litter and name.parts[:2] not in omitted:
                yield name
