"""Gives files back the names that Canvas changed, as from data.csv to data-1.csv."""

import json
import re
from collections.abc import Collection
from pathlib import PurePosixPath

from coursekit.classroom.lms.attempts import COPY_NUMBER, Parts

Files = list[tuple[Parts, bytes]]


def restore(files: Files, given: Collection[str], notes: list[str]) -> Files:
    """``files`` come newest first, and ``given`` are the names of the assignment's own files.

    A student may have chosen part-1.csv too, so a name changes only if the code asks for the other.
    """
    names = ["/".join(parts) for parts, _ in files]
    sources = [_code(name, content) for name, (_, content) in zip(names, files)]
    for place, name in enumerate(list(names)):
        original = COPY_NUMBER.sub("", name)
        if "/" in name or original == name or original in names[:place] or name in given:
            continue
        code = "\n".join(sources[:place] + sources[place + 1 :])
        numbered = re.escape(original.partition(".")[0]) + r"""-[{%*?\["']"""  # f"part-{n}.csv"
        if _asks_for(code, name) or re.search(numbered, code):
            continue
        if _asks_for(code, original) or original in given:
            if original in names:
                names[names.index(original)] = f"earlier {original}"
            names[place] = original
            notes.append(f"Canvas had renamed {original} to {name}")
    return [(tuple(name.split("/")), content) for name, (_, content) in zip(names, files)]


def _asks_for(code: str, name: str) -> bool:
    """By its whole name, or by a string to which the code then adds the ending."""
    whole, stem = re.escape(name), re.escape(PurePosixPath(name).stem)
    return bool(re.search(rf"""(?<![\w.-]){whole}(?![\w-])|["']{stem}["']""", code))


def _code(name: str, content: bytes) -> str:
    if name.endswith(".py"):
        return content.decode(errors="replace")
    if ".ipynb" not in name.lower():
        return ""
    try:
        return "\n".join("".join(cell["source"]) for cell in json.loads(content)["cells"])
    except (KeyError, RecursionError, TypeError, ValueError):
        return content.decode(errors="replace")
