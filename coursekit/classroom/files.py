"""Walking a folder of somebody else's files, and writing a file all at once."""

import os
import secrets
import shutil
import stat
from collections.abc import Iterator
from pathlib import Path

LITTER = ("__MACOSX", "__pycache__", "feedback", "node_modules", "venv")
DEPTH = 4


def files_under(folder: Path) -> Iterator[tuple[str, Path]]:
    """Each ordinary file with its relative name, shallow ones first.

    Links are left out, since one could point at the solutions.
    """
    for path, _ in _walk(folder):
        if path.is_file() and not path.is_symlink():
            yield path.relative_to(folder).as_posix(), path


def passed_over(folder: Path, most: int) -> list[str]:
    """The links, the folders that lie too deep, and the files after the first ``most``."""
    left, count = [], 0
    for path, depth in _walk(folder):
        count += path.is_file() and not path.is_symlink()
        if path.is_symlink() or (depth == DEPTH if path.is_dir() else count > most):
            left.append(path.relative_to(folder).as_posix())
    return left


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


def copy_file(source: Path, path: Path, mode: int) -> None:
    """Copy a file of any size, over one that may be read-only."""
    path.parent.mkdir(parents=True, exist_ok=True)
    if os.name == "nt" and path.exists():
        path.chmod(stat.S_IWRITE)
    path.unlink(missing_ok=True)
    shutil.copyfile(source, path)
    path.chmod(mode)


def write_all(folder: Path, files: dict[str, bytes]) -> None:
    """Write ``files``, by their relative names, under ``folder``."""
    for name, content in files.items():
        path = folder / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content)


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


def _walk(folder: Path) -> Iterator[tuple[Path, int]]:
    level = [folder]
    for depth in range(1, DEPTH + 1):
        paths = [path for parent in level for path in _entries(parent)]
        yield from ((path, depth) for path in paths)
        level = [path for path in paths if path.is_dir() and not path.is_symlink()]


def _entries(folder: Path) -> list[Path]:
    try:
        paths = sorted(folder.iterdir())
    except OSError:
        return []
    return [p for p in paths if not (p.name.startswith(".") or p.name in LITTER)]
