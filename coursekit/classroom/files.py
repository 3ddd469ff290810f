"""Walking a folder of somebody else's files, and writing a file all at once."""

import os
import secrets
import stat
from collections.abc import Iterator
from pathlib import Path

LITTER = ("__MACOSX", "__pycache__", "feedback", "node_modules", "venv")
DEPTH = 4


def files_under(folder: Path) -> Iterator[tuple[str, Path]]:
    """Each ordinary file with its relative name, shallow ones first.

    Links are left out, since one could point at the solutions.
    """
    level = [folder]
    for _ in range(DEPTH):
        paths = [path for parent in level for path in _entries(parent)]
        for path in paths:
            if path.is_file():
                yield path.relative_to(folder).as_posix(), path
        level = [path for path in paths if path.is_dir()]


def write_atomically(path: Path, content: bytes, mode: int = 0o644) -> None:
    """Give ``path`` this content, or leave it as it was if the process is killed."""
    if path.is_file() and path.read_bytes() == content:
        return
    path.parent.mkdir(parents=True, exist_ok=True)
    draft = path.with_name(f".{path.name}.{secrets.token_hex(4)}")
    draft.write_bytes(content)
    draft.chmod(mode)
    if os.name == "nt" and path.exists():
        path.chmod(stat.S_IWRITE)
    draft.replace(path)


def keep_only(folder: Path, names: set[str]) -> list[str]:
    """Remove every file under ``folder`` but these, and return the names of those removed."""
    removed = []
    for path in sorted(folder.rglob("*"), reverse=True):
        name = path.relative_to(folder).as_posix()
        if path.is_dir() and not path.is_symlink():
            if not any(path.iterdir()):
                path.rmdir()
        elif name not in names:
            if os.name == "nt":
                path.chmod(stat.S_IWRITE)
            path.unlink()
            removed.append(name)
    return removed


def _entries(folder: Path) -> list[Path]:
    try:
        paths = sorted(folder.iterdir())
    except OSError:
        return []
    return [p for p in paths if not (p.name.startswith(".") or p.name in LITTER or p.is_symlink())]
