"""Gives each collected group the member whose copy is marked. Marks stay with the work."""

import shutil
from collections.abc import Collection
from dataclasses import replace

from nbgrader.api import Gradebook

from coursekit.classroom.collection.arrival import Arrival
from coursekit.classroom.collection.resubmissions import Shelf
from coursekit.classroom.course import Course
from coursekit.classroom.gradebook.transfer import dismiss, forget, hand_over, is_marked
from coursekit.classroom.lms.receipt import Receipt, System, receipts
from coursekit.classroom.lms.table import words

LEFT_GROUP = "it is the work of {}, of which the student is no longer a member: remove the folder"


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


def regroup(
    course: Course, assignment: str, before: dict[str, Receipt], arrivals: list[Arrival]
) -> list[str]:
    """Bring the groups of ``before`` into line with the arrivals, and say what that changed."""
    if not any(receipt.group for receipt in (*before.values(), *(a.receipt for a in arrivals))):
        return []
    with course.gradebook() as gradebook:
        return _Regrouping(course, gradebook, assignment, before, arrivals).remarks


class _Regrouping:
    def __init__(
        self,
        course: Course,
        gradebook: Gradebook,
        assignment: str,
        before: dict[str, Receipt],
        arrivals: list[Arrival],
    ) -> None:
        self._course, self._gradebook, self._assignment = course, gradebook, assignment
        self._before, self._now = before, receipts(course, assignment)
        self._arrived = {arrival.student for arrival in arrivals}
        self.remarks: list[str] = []
        fresh: dict[str, list[str]] = {}
        for arrival in sorted(arrivals, key=lambda arrival: arrival.student):
            if arrival.receipt.group:
                fresh.setdefault(arrival.receipt.group, []).append(arrival.student)
        former: dict[str, list[str]] = {}
        for student, old in before.items():
            if old.group:
                former.setdefault(old.lead or old.group, []).append(student)
        for members in former.values():
            self._continue(members, fresh)
        for student, group in stand_ins(before, arrivals).items():
            self._retire(student, group, fresh.pop(group, []))
        for members in fresh.values():
            # A member who was collected alone may have been marked already, on this same work.
            marked = [student for student in members if self._is_marked(student)]
            same = [s for s in marked if s in before and before[s].digest == self._now[s].digest]
            self._lead(members, [*same, *(s for s in members if s not in marked), *members][0])

    def _continue(self, members: list[str], fresh: dict[str, list[str]]) -> None:
        """A former group goes on under its name, or with its work. It is taken from ``fresh``."""
        old = self._before[members[0]]
        related = [name for name in fresh if set(fresh[name]) & set(members)]
        names = [name for name in related if words(name) == words(old.group)]
        names += [name for name in related if self._now[fresh[name][0]].digest == old.digest]
        others = [student for student in members if student not in self._arrived]
        heirs = fresh.pop(names[0]) if names else others
        if heirs:
            self._lead(
                heirs, old.lead if old.lead in heirs else self._heir(old.lead, heirs, members)
            )
        for student in others if names else ():
            held = LEFT_GROUP.format(old.group)
            self._write(
                student, replace(self._now[student], group="", lead="", address="", held=held)
            )
            self.remarks.append(f"{student} has left {old.group}, and now needs attention")

    def _heir(self, student: str, heirs: list[str], preferred: Collection[str] = ()) -> str:
        """Who takes over the marks of ``student``. It is nobody who has marks of their own."""
        ranked = sorted(heirs, key=lambda heir: (self._is_marked(heir), heir not in preferred))
        if self._is_marked(student) and self._is_marked(ranked[0]):
            self.remarks.append(f"the marks on the copy of {student} must be given to {ranked[0]}")
        elif self._is_marked(student):
            hand_over(self._gradebook, self._assignment, student, ranked[0])
        return ranked[0]

    def _retire(self, student: str, group: str, members: list[str]) -> None:
        course, assignment = self._course, self._assignment
        if members:
            self._lead(members, student if student in members else self._heir(student, members))
        if student in self._arrived:
            return
        folder = course.submitted(student, assignment)
        kept = Shelf(course, assignment).keep(student, folder, precious=True)
        for made in (course.autograded(student, assignment), course.feedback(student, assignment)):
            shutil.rmtree(made, ignore_errors=True)
        if not self._is_marked(student):
            forget(self._gradebook, assignment, student)
        if is_made_up(student, self._before[student]):
            dismiss(course, self._gradebook, student)
        self.remarks.append(f"what was collected as {student} is {group}'s, and went to {kept}")

    def _lead(self, members: list[str], lead: str) -> None:
        for student in members:
            self._write(student, replace(self._now[student], lead=lead))

    def _is_marked(self, student: str) -> bool:
        return is_marked(self._gradebook, self._assignment, student)

    def _write(self, student: str, receipt: Receipt) -> None:
        folder = self._course.submitted(student, self._assignment)
        receipt.write(folder, self._course.file_mode(0o644))
