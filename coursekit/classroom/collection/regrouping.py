"""Follows groups from one collection to the next. Marks and repairs stay with the work."""

import shutil
from dataclasses import dataclass, replace

from nbgrader.api import Gradebook

from coursekit.classroom.collection.arrival import Arrival
from coursekit.classroom.collection.resubmissions import TIMESTAMP, Change, Shelf
from coursekit.classroom.course import Course
from coursekit.classroom.files import keep_only, write_atomically
from coursekit.classroom.gradebook.transfer import dismiss, forget, hand_over, marks
from coursekit.classroom.lms.receipt import Receipt, System, receipts
from coursekit.classroom.lms.table import words
from coursekit.classroom.notebooks.submission import digest


@dataclass(frozen=True)
class _Group:
    """Students who share the work with this ``digest``. The first has the marked copy."""

    name: str
    members: tuple[str, ...]
    digest: str


def stand_ins(before: dict[str, Receipt], arrivals: list[Arrival]) -> dict[str, str]:
    """The ids under which a group's folder was once collected as a student's, with that group."""
    own = {(a.receipt.key, a.receipt.group) for a in arrivals if a.receipt.system is System.FOLDER}
    origins = {
        (sent.system, sent.key, sent.name): arrival.receipt.group
        for arrival in arrivals
        if arrival.origin and not arrival.origin.person
        if ((sent := arrival.origin.receipt).key, arrival.receipt.group) not in own
    }
    return {
        student: origins[old.system, old.key, old.name]
        for student, old in before.items()
        if not old.group and (old.system, old.key, old.name) in origins
    }


def is_made_up(student: str, receipt: Receipt) -> bool:
    """Whether a stand-in's id was made from the group's name, and is not some student's."""
    name = words(receipt.name) or words(receipt.key)
    return words(student)[: len(name)] == name


class Regrouping:
    """Pairs each group of a download with what it was ``before``, and ``finish`` acts on that."""

    def __init__(
        self, course: Course, assignment: str, before: dict[str, Receipt], arrivals: list[Arrival]
    ) -> None:
        self._course, self._assignment, self._before = course, assignment, before
        self._arrivals = {arrival.student: arrival for arrival in arrivals}
        self._stand_ins = stand_ins(before, arrivals)
        self._former = _groups({s: (old.lead, old) for s, old in before.items() if old.lead})
        # If the groups have ended, a member who arrives alone is what is left of theirs.
        ended = not any(arrival.receipt.group for arrival in arrivals)
        self._fresh = _groups(
            {
                a.student: (a.receipt.group or a.student, a.receipt)
                for a in arrivals
                if a.receipt.group or (ended and a.student in before and before[a.student].lead)
            }
        )
        self._was: dict[_Group, _Group] = {}
        pairs = [(old, new) for old in self._former for new in self._fresh]
        for old, new in sorted(pairs, key=lambda pair: self._likeness(*pair), reverse=True):
            if any(self._likeness(old, new)) and not (
                new in self._was or old in self._was.values()
            ):
                self._was[new] = old
        for new in self._fresh:
            if new not in self._was and (alone := self._collected_alone(new)):
                self._was[new] = _Group(new.name, (alone,), before[alone].digest)
        self._stayers = {
            s for new, old in self._was.items() for s in new.members if s in old.members
        }

    def has_moved(self, student: str) -> bool:
        """Whether ``student`` now has other people's work, which then counts however old it is."""
        was_grouped = student in self._before and self._before[student].lead
        grouped = was_grouped or self._arrivals[student].receipt.group
        return bool(grouped) and student not in self._stayers

    def finish(self) -> list[str]:
        """Once the arrivals are placed, settle the marks, and say what a person should know."""
        if not (self._fresh or self._former):
            return []
        for new, old in self._was.items():
            self._copy_for_newcomers(new, old)
        with self._course.gradebook() as gradebook:
            return self._settle(gradebook)

    def _likeness(self, old: _Group, new: _Group) -> tuple[bool, int, bool]:
        """The same work, members in common, and the same name. All are false if it is another."""
        work, name = old.digest == new.digest, words(old.name) == words(new.name)
        common = len(set(old.members) & set(new.members))
        dispersed = self._arrivals.keys() >= set(old.members)
        related = (work or name or 2 * common > len(old.members)) if common else work and dispersed
        return (work, common, name) if related else (False, 0, False)

    def _collected_alone(self, group: _Group) -> str:
        """The id under which the group's work was collected while the group was unknown."""
        found = [student for student, name in self._stand_ins.items() if name == group.name]
        for student in group.members:
            old, origin = self._before.get(student), self._arrivals[student].origin
            if old and origin and not old.lead and student not in self._stand_ins:
                sender = (old.system, old.key) == (origin.receipt.system, origin.receipt.key)
                found += [student] if sender or old.digest == group.digest else []
        with self._course.gradebook() as gradebook:
            return max(found, key=lambda s: bool(marks(gradebook, self._assignment, s)), default="")

    def _copy_for_newcomers(self, new: _Group, old: _Group) -> None:
        """The group's copy may have been repaired, given a time, or replaced by newer work."""
        sources = [student for student in old.members if student in new.members]
        if not sources and old.members[0] not in self._arrivals and old.digest == new.digest:
            sources = [old.members[0]]
        if not sources:
            return
        source = self._course.submitted(sources[0], self._assignment)
        theirs = Receipt.read(source) or self._before[sources[0]]
        for student in set(new.members) - self._stayers:
            folder, own = self._course.submitted(student, self._assignment), self._arrivals[student]
            if own.change is not Change.UNCHANGED and digest(folder) != digest(source):
                keep_only(folder, {TIMESTAMP})
                stamps = shutil.ignore_patterns(TIMESTAMP)
                shutil.copytree(source, folder, ignore=stamps, dirs_exist_ok=True)
                self._write(student, own.receipt)
            if theirs.digest != new.digest:
                (folder / TIMESTAMP).unlink(missing_ok=True)
                newer = replace(own.receipt, system=theirs.system, stamp=theirs.stamp)
                newer.digest, newer.order, newer.late = theirs.digest, theirs.order, theirs.late
                self._write(student, newer)
            if (source / TIMESTAMP).exists() and (theirs.digest != new.digest or not theirs.stamp):
                shutil.copy(source / TIMESTAMP, folder)

    def _settle(self, gradebook: Gradebook) -> list[str]:
        now, remarks = receipts(self._course, self._assignment), []
        given = {student: marks(gradebook, self._assignment, student) for student in now}
        pairs = [(new, self._was.get(new)) for new in self._fresh]
        leavers = set(self._stand_ins)
        for old in self._former:
            rest = tuple(student for student in old.members if student not in self._arrivals)
            if old in self._was.values():
                leavers |= set(rest)
            elif rest:
                pairs.append((replace(old, members=rest), old))
        leavers -= self._arrivals.keys()
        moved = {s for s in self._arrivals if self.has_moved(s) and s in self._before}
        moved = {s for s in moved if self._before[s].digest != now[s].digest}
        heirs: dict[str, str | None] = dict.fromkeys(moved | leavers)
        for group, was in pairs:
            own = {s for s in group.members if given[s] and s not in moved}
            lead = min(group.members, key=lambda s: (s in own, s not in self._stayers))
            if was and was.members[0] in group.members:
                lead = was.members[0]
            elif was and given.get(was.members[0]):
                heirs[was.members[0]] = lead
            if lead in own and not (was and lead == was.members[0]):
                heirs.setdefault(lead, None)  # or one member's marks would count for all
            for student in group.members:
                first = lead if group.name else ""
                self._write(student, replace(now[student], group=group.name, lead=first))
        for student in sorted(s for s, heir in heirs.items() if heir is None and given[s]):
            remarks.append(f"the group of {student} has changed: {self._set_aside(student, given)}")
        hand_over(gradebook, self._assignment, heirs)
        return remarks + [self._retire(gradebook, student) for student in sorted(leavers)]

    def _set_aside(self, student: str, given: dict[str, list[str]]) -> str:
        path = self._course.earlier(student, self._assignment) / "marks.txt"
        earlier = path.read_bytes() if path.exists() else b""
        text = "".join(f"{line}\n" for line in given[student])
        write_atomically(path, earlier + text.encode(), self._course.file_mode(0o644))
        place = path.relative_to(self._course.root)
        return f"the marks on their copy no longer count, and are in {place}"

    def _retire(self, gradebook: Gradebook, student: str) -> str:
        """The folder of somebody who has left a group, or of a stand-in, is not their work."""
        course, assignment, old = self._course, self._assignment, self._before[student]
        kept = Shelf(course, assignment).keep(student, course.submitted(student, assignment), True)
        for made in (course.autograded(student, assignment), course.feedback(student, assignment)):
            shutil.rmtree(made, ignore_errors=True)
        forget(gradebook, assignment, student)
        if student not in self._stand_ins:
            return f"{student} has left {old.group}, and is now missing. Their copy is in {kept}"
        if is_made_up(student, old):
            dismiss(course, gradebook, student)
        return f"what was collected as {student} is {self._stand_ins[student]}'s, and is in {kept}"

    def _write(self, student: str, receipt: Receipt) -> None:
        folder = self._course.submitted(student, self._assignment)
        receipt.write(folder, self._course.file_mode(0o644))


def _groups(students: dict[str, tuple[str, Receipt]]) -> list[_Group]:
    """From each student's receipt, and a label that their group shares, perhaps its lead's id."""
    members: dict[str, list[str]] = {}
    for student in sorted(students, key=lambda s: (s != students[s][0], s)):
        members.setdefault(students[student][0], []).append(student)
    firsts = ((students[ids[0]][1], tuple(ids)) for ids in members.values())
    return [_Group(receipt.group, ids, receipt.digest) for receipt, ids in firsts]
