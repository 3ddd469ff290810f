"""Decides which attempt stands in submitted/, and keeps every other one."""

import os
import shutil
from dataclasses import replace
from datetime import UTC, datetime
from enum import StrEnum
from pathlib import Path

from coursekit.classroom.course import Course
from coursekit.classroom.files import write_atomically
from coursekit.classroom.lms.receipt import Receipt, System
from coursekit.classroom.notebooks.cells import Unreadable
from coursekit.classroom.notebooks.submission import digest

TIMESTAMP = "timestamp.txt"
# Their file names put the attempts in order.
NUMBERED = (System.CANVAS, System.BLACKBOARD, System.BRIGHTSPACE)
STALE_WORKSHEET = (
    "the work has changed, but its time has not: download the worksheet again, "
    "or give its time with --times"
)


class Change(StrEnum):
    """What a download meant for one student."""

    NEW = "new"
    RESUBMITTED = "resubmitted"
    UNCHANGED = "unchanged"
    OLDER = "older than what was there"


class Shelf:
    """The attempts that do not count, under downloaded/ID/earlier/STUDENT/."""

    def __init__(self, course: Course, assignment: str) -> None:
        self._course, self._assignment = course, assignment
        self._mode = course.file_mode(0o644)
        self.folder = course.root / "downloaded" / assignment

    def keep(self, student: str, folder: Path, precious: bool = False) -> str:
        """Move ``folder`` here, and say where. A second copy is dropped, unless ``precious``."""
        first = target = self._place(student, digest(folder))
        copy = 1
        while precious and target.exists():
            target = first.with_name(f"{first.name}-{(copy := copy + 1)}")
        if not target.exists():
            target.parent.mkdir(parents=True, exist_ok=True)
            shutil.move(folder, target)
        return os.path.relpath(target, self._course.root)

    def place(
        self,
        student: str,
        staged: Path,
        receipt: Receipt,
        time: datetime | None,
        notes: list[str],
        force: bool,
        regrouped: bool = False,
    ) -> Change:
        """Make ``staged`` the student's submission, unless a later one is there.

        The work of a student who has been ``regrouped`` is not compared with the former group's.
        """
        target = self._course.submitted(student, self._assignment)
        if receipt.system is System.FOLDER and not time:
            receipt.stamp = _stamp_in(staged)
        if time:
            write_atomically(staged / TIMESTAMP, time.isoformat().encode(), self._mode)
        change = Change.NEW
        if target.is_dir():
            present = Receipt.read(target)
            older = not (force or regrouped) and self._is_older(student, receipt, time, present)
            # The receipt's digest, so that a repair made by hand survives the same download.
            same = receipt.digest == (present.digest if present and not force else digest(target))
            if present and not force and _is_same_upload(receipt, present):
                same = same or digest(target) != present.digest
            if older and not same:
                receipt.write(staged, self._mode)
                kept = self.keep(student, staged)
                notes.append(f"this looks like an older attempt, so it went to {kept}")
                return Change.OLDER
            if present and receipt.system is System.MOODLE and not (force or regrouped):
                receipt.outdated = ("" if same else present.stamp) or present.outdated
                if receipt.stamp and receipt.stamp == receipt.outdated:
                    receipt.stamp = ""
                    (staged / TIMESTAMP).unlink()
                    notes.append(STALE_WORKSHEET)
            if same:
                if not older:
                    self._renew(target, staged, receipt, present)
                return Change.UNCHANGED
            if receipt.system is System.FOLDER and not _stamp_in(staged):
                was_timed = _stamp_in(target) or (present and present.late)
                notes += ["now counts as on time: --times can say otherwise"] if was_timed else []
            notes.append(f"what this replaces is kept in {self.keep(student, target, True)}")
            change = Change.RESUBMITTED
        receipt.write(staged, self._mode)
        target.parent.mkdir(parents=True, exist_ok=True)
        shutil.move(staged, target)
        return change

    def _renew(self, target: Path, staged: Path, receipt: Receipt, present: Receipt | None) -> None:
        """The same files may bring a time that was unknown, or a flag that has been lifted."""
        old, new = _stamp_in(target), _stamp_in(staged)
        if present and receipt.system is System.FOLDER:
            new = "" if receipt.stamp and old not in ("", present.stamp) else new
            receipt = replace(present, stamp=receipt.stamp or present.stamp, group=receipt.group)
        elif present and receipt.anonymous and not present.anonymous:
            receipt = replace(present, late=receipt.late)
        elif present and receipt.system in NUMBERED and present.order < receipt.order:
            (target / TIMESTAMP).unlink(missing_ok=True)  # the same files, handed in once more
        elif present and (not new or (receipt.stamp and old not in ("", present.stamp))):
            # A time that the instructor gave outranks the LMS's.
            receipt, new = replace(receipt, stamp=present.stamp), ""
        receipt.write(target, self._mode)
        if new:
            write_atomically(target / TIMESTAMP, new.encode(), self._mode)

    def _is_older(
        self, student: str, receipt: Receipt, time: datetime | None, present: Receipt | None
    ) -> bool:
        comparable = present is not None and present.system is receipt.system
        if present and comparable and receipt.system in NUMBERED:
            return receipt.order < present.order
        if present and receipt.digest == present.digest:
            return False
        replaced = self._place(student, receipt.digest).exists()
        if replaced and present and not comparable:
            return True
        if time and (there := self._time(student)) and _utc(time) != there:
            return _utc(time) < there
        # Copying a folder renews its dates, so having been replaced once is the better evidence.
        return replaced or bool(present and comparable and receipt.order < present.order)

    def _time(self, student: str) -> datetime | None:
        try:
            return self._course.timestamp(student, self._assignment)
        except Unreadable:
            return None

    def _place(self, student: str, content: str) -> Path:
        return self._course.earlier(student, self._assignment) / content[:10]


def _is_same_upload(receipt: Receipt, present: Receipt) -> bool:
    """Canvas's numbers tell, also where a file has since been given its own name back."""
    from_canvas = receipt.system is present.system is System.CANVAS
    return from_canvas and bool(receipt.marks) and sorted(receipt.marks) == sorted(present.marks)


def _utc(time: datetime) -> datetime:
    return time.astimezone(UTC).replace(tzinfo=None)


def _stamp_in(folder: Path) -> str:
    path = folder / TIMESTAMP
    return path.read_text(encoding="utf-8-sig", errors="replace") if path.is_file() else ""
