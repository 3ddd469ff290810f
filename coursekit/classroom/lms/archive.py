"""Lists the files of a zip or a folder that other people filled, without trusting any of it."""

import os
import re
import stat
import time
import unicodedata
import zipfile
import zlib
from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import IO

from coursekit.errors import CourseError

MB = 1_000_000
MOST_ENTRIES = 50_000
LITTER = re.compile(
    r"__MACOSX|__pycache__|\.ipynb_checkpoints|\.virtual_documents|\.git|\.venv"
    r"|\.DS_Store|Thumbs\.db|desktop\.ini|\._.*|~\$.*",
    re.IGNORECASE,
)
DAMAGE = (zipfile.BadZipFile, zlib.error, EOFError, NotImplementedError, ValueError)
LINK = "it is a link or a special file, which is never followed"


class Refused(CourseError):
    """An archive that is unsafe or damaged."""


@dataclass(frozen=True)
class Member:
    """One file. ``modified`` can put two downloads in order, but is no time of submission."""

    parts: tuple[str, ...]
    size: int
    modified: float
    open: Callable[[], IO[bytes]]

    @property
    def path(self) -> str:
        """Its name in the download."""
        return "/".join(self.parts)

    def read(self) -> bytes:
        """Its content, of which a zip yields no more than the size that it declared."""
        try:
            with self.open() as file:
                return file.read(self.size + 1)
        except DAMAGE as error:
            raise Refused(f"{self.path} is damaged in the zip ({error})") from None


@dataclass
class Listing:
    """The files, less the system's litter, and those that were ``skipped`` with the reason."""

    members: list[Member] = field(default_factory=list)
    skipped: list[tuple[str, str]] = field(default_factory=list)

    @property
    def size(self) -> int:
        """The bytes that unpacking would write."""
        return sum(member.size for member in self.members)


def open_download(path: Path, most_mb: int, stack: ExitStack) -> Listing:
    """The files in the zip or folder ``path``. They can be read until ``stack`` closes."""
    if not path.exists():
        raise CourseError(f"there is no file or folder {path}")
    try:
        if path.is_dir():
            listing = _list_folder(path)
        elif path.is_file():
            listing = list_zip(stack.enter_context(path.open("rb")))
        else:
            raise Refused("it is neither a zip nor a folder")
        largest = max((member.size for member in listing.members), default=0)
        if listing.size > most_mb * MB or largest > most_mb * MB / 5:
            raise Refused(
                f"it is too large. It unpacks to {listing.size / MB:.0f} MB, with "
                f"{largest / MB:.0f} MB in one file, and the limit is {most_mb} MB, with "
                f"{most_mb / 5:g} MB in one file. If you trust it, raise --max-mb"
            )
    except Refused as error:
        raise Refused(f"{path} was refused, and nothing was collected: {error}") from None
    return listing


def list_zip(file: IO[bytes]) -> Listing:
    """The files in a zip, from its directory alone. Raises Refused."""
    signature = file.read(2)
    try:
        archive = zipfile.ZipFile(file)
    except (*DAMAGE, OSError):
        cause = "the zip is cut short or damaged" if signature == b"PK" else "it is not a zip"
        raise Refused(cause) from None
    if len(archive.infolist()) > MOST_ENTRIES:
        raise Refused(f"it has more than {MOST_ENTRIES} entries")
    listing = Listing()
    for info in archive.infolist():
        name = _zip_name(info).replace("\\", "/")
        parts = tuple(part for part in name.split("/") if part not in ("", "."))
        if ".." in parts or re.match(r"/|[A-Za-z]:/", name):
            raise Refused(f"the path {name!r} escapes from the folder that it is unpacked in")
        if name.endswith("/") or not parts or any(map(LITTER.fullmatch, parts)):
            continue
        if info.flag_bits & 1:
            raise Refused("it is encrypted. Unzip it with its password, and collect the folder")
        # Python puts no bound on the memory that the other methods take.
        if info.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
            raise Refused("its compression is unusual. Unzip it, and collect the folder")
        if stat.S_ISLNK(info.external_attr >> 16):
            listing.skipped.append((name, LINK))
        else:
            modified = time.mktime((*info.date_time, 0, 0, -1))
            opener = partial(archive.open, info)
            listing.members.append(Member(parts, info.file_size, modified, opener))
    return listing


def _list_folder(root: Path) -> Listing:
    listing = Listing()
    folders: list[tuple[Path, tuple[str, ...]]] = [(root, ())]
    while folders:
        folder, above = folders.pop()
        paths = [path for path in sorted(folder.iterdir()) if not LITTER.fullmatch(path.name)]
        if len(above) == 1 and not paths:
            listing.skipped.append((f"{above[0]}/", "the folder is empty"))
        for path in paths:
            parts, status = (*above, _decoded(os.fsencode(path.name))), path.lstat()
            if stat.S_ISDIR(status.st_mode):
                folders.append((path, parts))
            elif stat.S_ISREG(status.st_mode):
                opener = partial(_open_binary, path)
                listing.members.append(Member(parts, status.st_size, status.st_mtime, opener))
            else:
                listing.skipped.append(("/".join(parts), LINK))
        if len(listing.members) + len(folders) > MOST_ENTRIES:
            raise Refused(f"it has more than {MOST_ENTRIES} entries")
    return listing


def _open_binary(path: Path) -> IO[bytes]:
    return path.open("rb")


def _zip_name(info: zipfile.ZipInfo) -> str:
    """Many programs write UTF-8 and do not set the flag that says so."""
    if not info.flag_bits & 0x800 and info.filename == info.orig_filename.replace(os.sep, "/"):
        return _decoded(info.filename.encode("cp437"))
    return unicodedata.normalize("NFC", info.filename)


def _decoded(name: bytes) -> str:
    try:
        return unicodedata.normalize("NFC", name.decode("utf-8"))
    except UnicodeDecodeError:
        return name.decode("cp437")
