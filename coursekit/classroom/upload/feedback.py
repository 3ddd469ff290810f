"""The zip of feedback. A file is addressed only where it is sure to reach its owners alone."""

import io
import re
import zipfile
from dataclasses import dataclass, field, replace

from nbgrader.api import Gradebook

from coursekit.classroom.course import Course
from coursekit.classroom.gradebook.scores import Ledger, Sheet
from coursekit.classroom.gradebook.sync import released
from coursekit.classroom.lms.attempts import BRIGHTSPACE
from coursekit.classroom.lms.gradebook_file import Person
from coursekit.classroom.lms.receipt import Receipt, System, receipts
from coursekit.classroom.pages import conversion
from coursekit.classroom.pages.feedback import page_to_send
from coursekit.classroom.upload.entries import Entry

CANVAS = re.compile(r"(?:x|anon)_([^_]+)_\d+_(.*)", re.DOTALL)
BEFORE_PENALTY = ", before any late penalty, which is not the same for all its members"
Pages = dict[str, str]


class Unreachable(Exception):
    """Why the zip has no file for a student."""


@dataclass
class Feedback:
    """The zip's ``files``, and those to be sent ``by_hand``.

    ``unreached`` has the cause for each student who gets nothing from the zip. Those ``in_group``
    get the file of the member who handed in, if the LMS knows of their group.
    """

    files: dict[str, bytes] = field(default_factory=dict)
    by_hand: dict[str, bytes] = field(default_factory=dict)
    comments: dict[Person, str] = field(default_factory=dict)
    unreached: dict[str, str] = field(default_factory=dict)
    in_group: list[str] = field(default_factory=list)

    def zipped(self) -> bytes:
        """The same files always make the same bytes."""
        return _zip(self.files)


def gather(course: Course, assignment: str, system: System, entries: list[Entry]) -> Feedback:
    """Each page is made afresh, so that it has the marks and the penalty that the grade has."""
    done = Feedback()
    with course.gradebook() as gradebook:
        author = _Author(course, gradebook, assignment)
        collected = receipts(course, assignment)
        shared: dict[str, list[Entry]] = {}
        for entry in entries:
            try:
                shared.setdefault(_address(course, assignment, system, entry), []).append(entry)
            except Unreachable as cause:
                done.unreached[entry.standing.student] = str(cause)
        for address, owners in shared.items():
            students = [entry.standing.student for entry in owners]
            group = owners[0].receipt.group if owners[0].receipt else ""
            try:
                if others := _other_readers(system, owners, collected):
                    pages = author.for_group(group, [students[0], *others])
                else:
                    pages = author.for_student(students[0])
                done.files |= _files(system, address, pages)
            except Unreachable as cause:
                done.unreached |= dict.fromkeys(students, str(cause))
                continue
            if system is System.BLACKBOARD and owners[0].person:
                done.comments[owners[0].person] = conversion.as_one_line(list(pages.values()))
            if system in (System.CANVAS, System.BRIGHTSPACE) and group:
                done.in_group += [e.standing.student for e in owners if not _is_sender(system, e)]
        for student in (*done.unreached, *done.in_group):
            done.by_hand |= _in_folder(student, author.for_student(student))
    return done


class _Author:
    """Makes the pages, one for each notebook of the assignment."""

    def __init__(self, course: Course, gradebook: Gradebook, assignment: str) -> None:
        self._course, self._assignment = course, assignment
        self._masters = released(gradebook, assignment, course.masters(assignment))
        self._ledgers = [Ledger(course, gradebook, assignment, m.name) for m in self._masters]

    def for_student(self, student: str) -> Pages:
        return self._pages(student, self._sheets(student))

    def for_group(self, group: str, students: list[str]) -> Pages:
        """One page for all, which therefore has nothing that concerns one member."""
        first, *others = map(self._sheets, students)

        def differ(*fields: str) -> bool:
            pairs = (pair for sheets in others for pair in zip(first, sheets))
            return any(getattr(a, name) != getattr(b, name) for a, b in pairs for name in fields)

        if not all(others) or differ("scores", "comments"):
            raise Unreachable(f"the members of {group} have different marks or comments")
        if differ("penalty", "seconds_late"):
            group += BEFORE_PENALTY
            first = [replace(s, penalty=0, seconds_late=0, flagged_late=False) for s in first]
        return self._pages(students[0], [replace(sheet, name=group) for sheet in first])

    def _sheets(self, student: str) -> list[Sheet]:
        return [sheet for ledger in self._ledgers if (sheet := ledger.sheet(student))]

    def _pages(self, student: str, sheets: list[Sheet]) -> Pages:
        return {
            master.name: page_to_send(self._course, self._assignment, master, student, sheet)
            for master, sheet in zip(self._masters, sheets, strict=True)
        }


def _address(course: Course, assignment: str, system: System, entry: Entry) -> str:
    receipt, person = entry.receipt or Receipt(System.FOLDER, ""), entry.person
    if system is System.BLACKBOARD:
        return entry.standing.student
    if system is System.MOODLE and person:
        return _moodle_folder(receipt, person) + "_assignsubmission_file_"
    if system is System.BRIGHTSPACE and BRIGHTSPACE.fullmatch(receipt.address):
        return receipt.address
    if system is System.CANVAS and CANVAS.fullmatch(receipt.address):
        return receipt.address
    if system is receipt.system is System.CANVAS and receipt.marks:
        # The first format kept the attachments' numbers, but not which file had which.
        names = [
            p.name for p in course.submitted(entry.standing.student, assignment).glob("*.ipynb")
        ]
        if len(receipt.marks) == len(names) == 1:
            sender = "anon" if receipt.anonymous else "x"
            return f"{sender}_{receipt.key}_{receipt.marks[0]}_{names[0]}"
        raise Unreachable("which upload to answer is unknown: collect the download again")
    raise Unreachable(f"there is no file of theirs in {system} to answer")


def _moodle_folder(receipt: Receipt, person: Person) -> str:
    """In a group assignment Moodle takes any number for a group's id, a participant's too."""
    alone = receipt.system is System.MOODLE and not receipt.group
    if not person.group or alone:
        name, number = person.name or "Participant", person.key
    elif found := re.fullmatch(r"(.*)_(\d+)", receipt.address):
        name, number = found.groups()
    else:
        raise Unreachable(f"Moodle's zip gave no number for {person.group}")
    name = re.sub(r'[_/\\:*?"<>|\x00-\x1f\udc80-\udcff]', " ", name).strip(" .~") or "Participant"
    return f"{name}_{number}"


def _other_readers(system: System, owners: list[Entry], collected: dict[str, Receipt]) -> list[str]:
    """Who else gets the first owner's file, with a score or not. No stranger may."""
    groups = {entry.receipt.group if entry.receipt else "" for entry in owners}
    if len(owners) > 1 and (len(groups) > 1 or not min(groups)):
        raise Unreachable("their file in the LMS is another student's too")
    receipt, person = owners[0].receipt, owners[0].person
    # Outside a group assignment, Moodle has an address for each member.
    alone = system is System.BLACKBOARD or (system is System.MOODLE and person and not person.group)
    if not (receipt and receipt.group) or alone:
        return []
    if system is System.CANVAS and not any(_is_sender(system, entry) for entry in owners):
        raise Unreachable("the member who handed in has left the group")
    readers = {student for student, other in collected.items() if other.address == receipt.address}
    return sorted(readers - {owners[0].standing.student})


def _is_sender(system: System, entry: Entry) -> bool:
    """Whether the upload at the receipt's address is the student's own."""
    receipt = entry.receipt or Receipt(system, "")
    if system is System.CANVAS:
        return receipt.address.split("_")[1] == (entry.person or receipt).key
    return receipt.key.isdigit()


def _files(system: System, address: str, pages: Pages) -> dict[str, bytes]:
    if system is not System.CANVAS:
        return _in_folder(address, pages)
    # Canvas shows the file under the name of the student's upload, so it must be of that kind.
    sender, kind = "_".join(address.split("_")[:3]), address.rpartition(".")[2].lower()
    if kind in ("ipynb", "json"):
        content = conversion.as_notebook(list(pages.values()))
    elif kind in ("html", "htm"):
        content = "\n".join(pages.values()).encode(errors="replace")
    elif kind == "zip":
        content = _zip(_in_folder("feedback", pages))
    elif kind in ("txt", "md"):
        content = conversion.as_text(list(pages.values())).encode(errors="replace")
    else:
        raise Unreachable(f"no feedback would open under the name {address.split('_', 3)[3]}")
    return {f"{sender}_feedback.{kind}": content}


def _in_folder(folder: str, pages: Pages) -> dict[str, bytes]:
    names = {name: f"feedback-{name.replace('_', '-')}" for name in pages}
    return {
        f"{folder}/{names[name] if len(pages) > 1 else 'feedback'}.html": page.encode(
            errors="replace"
        )
        for name, page in pages.items()
    }


def _zip(files: dict[str, bytes]) -> bytes:
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        for name, content in sorted(files.items()):
            info = zipfile.ZipInfo(name)
            info.external_attr = 0o644 << 16
            archive.writestr(info, content, zipfile.ZIP_DEFLATED)
    return buffer.getvalue()
