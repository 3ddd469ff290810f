"""Which files a piece of code or text refers to."""

import re
from collections.abc import Mapping
from fnmatch import fnmatchcase
from pathlib import Path, PurePosixPath
from urllib.parse import unquote

# A string such as "runs/*.csv", f"week{n}.csv" or "week%d.csv".
PATTERN = re.compile(r"""["']([^"'\s]{0,200}\.\w+)["']""")
GAP = re.compile(r"\{[^{}]*\}|%\d*[ds]")


def mentioned(source: str, files: Mapping[str, Path]) -> set[str]:
    """The names among ``files`` that ``source`` refers to, or that the modules among those do."""
    found: set[str] = set()
    pending = [source]
    while pending:
        text = pending.pop()
        text += f"\n{unquote(text)}" if "%" in text else ""
        patterns = [p for quoted in PATTERN.findall(text) if "*" in (p := GAP.sub("*", quoted))]
        for name in files.keys() - found:
            if _refers(text, patterns, PurePosixPath(name)):
                found.add(name)
                if name.endswith(".py"):
                    pending.append(files[name].read_text(encoding="utf-8", errors="replace"))
    return found


def _refers(text: str, patterns: list[str], path: PurePosixPath) -> bool:
    top = path.parts[0].removesuffix(".py")
    if any(fnmatchcase(str(path), p) and p.count("/") == len(path.parts) - 1 for p in patterns):
        return True
    if top not in text:
        return False
    forms = [rf"""["'(`](\./)?{re.escape(str(path))}["')`]"""]
    if path.suffix:
        forms.append(rf"(?<![\w/.-])(\./)?{re.escape(str(path))}(?![\w-]|\.\w)")
    if len(path.parts) > 1:
        forms.append(rf"""["'`](\./)?{re.escape(top)}/?["'`]""")
    if path.suffix == ".py":
        forms.append(rf"^\s*(from|%run|import( [\w. ,]*,)?) *{re.escape(top)}\b")
    return bool(re.search("|".join(forms), text, re.MULTILINE))
