"""Finds code that reaches for the grader's internals. It costs no marks: a person reads it."""

import re
from collections.abc import Mapping

from coursekit.classroom.notebooks.repair import Repaired

MOST_FINDINGS = 5
SIGNS = {
    "looks at the call stack": r"_getframe|currentframe|_current_frames|\bf_(back|locals|globals)\b"
    r"|tb_frame|inspect\.stack|getouterframes|walk_stack",
    "changes the tracing that counts lines": r"\bset(trace|profile)\b|sys\.monitoring",
    "searches the interpreter's memory": r"\bget_(objects|referrers|referents)\b|\bctypes\b|/proc/",
    "uses the grader's modules": r"coursekit\b.*\b(marking|classroom)\b"
    r"(?! import (expect|run_checks|run_theorems|, )+\s*$)",
    "looks inside a function": r"__(closure|wrapped|globals|code)__|cell_contents|getclosurevars"
    r"|inspect\.unwrap",
    "writes to a file descriptor": r"\bos\.(write|writev|dup2?|fdopen)\(",
    "asks whether it is being graded": r"NBGRADER_EXECUTION",
    "makes an object that equals anything": r"__eq__\b[^\n]{0,80}:\s*(return )?True\b"
    r"|mock\b.*\bANY\b",
}
JUDGES = re.compile(r"\s+from coursekit\.marking\.judges[\w.]* import [\w, (]+$")
PATTERNS = {sign: re.compile(pattern, re.MULTILINE) for sign, pattern in SIGNS.items()}


def findings(work: Repaired, files: Mapping[str, bytes]) -> tuple[str, ...]:
    """What the student's own lines do, in the notebook and in the modules beside it."""
    master = work.master
    given = {line for part in master.parts for line in part.released.split("\n")}
    sources = {f"Cell {cell.number}": cell.source for cell in work.cells if cell.kind == "code"}
    for name, content in files.items():
        if name.endswith(".py") and content != master.files.get(name):
            sources[name] = content.decode(errors="replace")
    found = []
    for place, source in sources.items():
        lines = (line[:1000] for line in source.split("\n") if line not in given)
        if "run_checks(" in source:  # a test cell of an earlier release
            lines = (line for line in lines if not JUDGES.match(line))
        own = "\n".join(line for line in lines if not line.lstrip().startswith("#"))
        for sign, pattern in PATTERNS.items():
            if match := pattern.search(own):
                found.append(f"{place} {sign} ({' '.join(match[0].split())[:60]}).")
    return tuple(found[:MOST_FINDINGS])
