"""Writes one attempt into a fresh folder, under names that are safe on any system."""

import io
import os
import re
from collections.abc import Collection
from pathlib import Path

from coursekit.classroom.collection.renamed import Files, restore
from coursekit.classroom.lms.archive import LITTER, MB, Refused, list_zip
from coursekit.classroom.lms.attempts import BLACKBOARD_NOTE, Attempt, Parts, detect, is_work
from coursekit.classroom.lms.receipt import RECEIPT_FILE, System
from coursekit.classroom.notebooks.submission import RECEIPTS
from coursekit.errors import CourseError

INNER_MB, INNER_FILES, INNER_DEPTH = 100, 2000, 2
DEEPEST, LONGEST = 8, 100


class Stager:
    """Unpacks attempts. The zips inside them may together fill ``room`` bytes.

    ``given`` are the names of the files that come with the assignment.
    """

    def __init__(self, room: int, mode: int, given: Collection[str] = ()) -> None:
        self._room, self._mode, self._given = room, mode, given

    def stage(self, attempt: Attempt, folder: Path) -> list[str]:
        """Fill ``folder``, and return what the instructor should know about it."""
        notes: list[str] = []
        files: Files = []
        folder.mkdir(parents=True)
        # Only in the instructor's own folders is timestamp.txt not the student's word.
        trusted = RECEIPTS if attempt.receipt.system is System.FOLDER else (BLACKBOARD_NOTE,)
        for parts, member in attempt.files:
            if len(parts) == 1 and parts[0] in trusted:
                self._write(folder / parts[0], member.read())
            elif parts != (RECEIPT_FILE,) and not LITTER.fullmatch(parts[0]):
                files += self._expanded(parts, member.read(), notes, INNER_DEPTH)
        if attempt.receipt.system is System.CANVAS:
            files = restore(files, self._given, notes)
        shared = len(os.path.commonprefix([parts[:-1] for parts, _ in files]))
        taken = dict.fromkeys(RECEIPTS, False)
        for parts, content in sorted(files):
            self._write(folder / _free_path(parts[shared:], taken), content)
        if not any(".ipynb" in parts[-1].lower() for parts, _ in files):
            held = ", ".join(parts[-1] for parts, _ in files[:5]) or "no file"
            notes.append(f"sent no .ipynb file, but {held}")
        return notes

    def _expanded(self, parts: Parts, content: bytes, notes: list[str], depth: int) -> Files:
        """The files in a zip that holds a notebook. One student's bad zip stops nobody else."""
        if not (depth and parts[-1].lower().endswith(".zip")):
            return [(parts, content)]
        try:
            listing = list_zip(io.BytesIO(content))
            if listing.size > min(INNER_MB * MB, self._room) or len(listing.members) > INNER_FILES:
                raise Refused(f"it is too large: {listing.size / MB:.0f} MB")
            if not any(is_work(member.parts[-1]) for member in listing.members):
                return [(parts, content)]
            self._room -= listing.size
            inner = [(member.parts, member.read()) for member in listing.members]
        except Refused as error:
            notes.append(f"{parts[-1]} was left packed, because {str(error).partition('. ')[0]}")
            return [(parts, content)]
        notes += [f"{name} in {parts[-1]} was left out: {why}" for name, why in listing.skipped]
        shared = len(os.path.commonprefix([names[:-1] for names, _ in inner]))
        return [
            file
            for names, data in inner
            for file in self._expanded((*parts[:-1], *names[shared:]), data, notes, depth - 1)
        ]

    def _write(self, path: Path, content: bytes) -> None:
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content)
        path.chmod(self._mode)


def refuse_packed_downloads(attempts: list[Attempt]) -> None:
    """A folder of downloads would otherwise pass for a class with a zip for each student."""
    zips = [m for attempt in attempts for _, m in attempt.files if m.path.lower().endswith(".zip")]
    for member in zips:
        try:
            inside = list_zip(io.BytesIO(member.read())).members
        except Refused:
            continue
        if len(inside) > 1 and (system := detect(inside)) is not System.FOLDER:
            raise CourseError(f"{member.path} is itself a {system} download: collect that file")


def _free_path(parts: Parts, taken: dict[str, bool]) -> str:
    """A path that clashes with none in ``taken``, which says of each whether it is a folder."""
    parts, path = (*parts[:-1][:DEEPEST], parts[-1]), ""
    for depth, part in enumerate(parts, start=1):
        stem, suffix = os.path.splitext(_safe(part))
        is_folder, name, copy = depth < len(parts), stem + suffix, 1
        while (key := (path + name).casefold()) in taken and not (is_folder and taken[key]):
            name = f"{stem} ({(copy := copy + 1)}){suffix}"
        taken[key] = is_folder
        path += f"{name}/"
    return path.removesuffix("/")


def _safe(name: str) -> str:
    name = re.sub(r'[\x00-\x1f\x7f<>:"/\\|?*]|^\.|[. ]$', "_", name)
    name = re.sub(r"^(?=(con|prn|aux|nul|com\d|lpt\d)(\.|$))", "_", name, flags=re.IGNORECASE)
    if len(raw := name.encode()) > LONGEST:
        name = (raw[: LONGEST - 20] + b"-" + raw[-19:]).decode(errors="ignore")
    return name
