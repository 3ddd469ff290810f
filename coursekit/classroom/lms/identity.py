"""Gives each person in the LMS one student id in the course, the same in every download."""

import re
from collections import Counter

from nbgrader.api import Gradebook, Student

from coursekit.classroom.course import Course
from coursekit.classroom.lms.gradebooks import Person
from coursekit.classroom.lms.receipt import Receipt, System
from coursekit.classroom.lms.table import words


def receipts(course: Course, assignment: str) -> dict[str, Receipt]:
    """The receipt of each student whose work ``coursekit collect`` placed."""
    found = {s: Receipt.read(course.submitted(s, assignment)) for s in course.students(assignment)}
    return {student: receipt for student, receipt in found.items() if receipt}


def full_name(student: Student) -> str:
    """The name in nbgrader's gradebook, or ""."""
    return " ".join(filter(None, (student.first_name, student.last_name)))


class Registry:
    """Finds or makes the student id for each of ``senders``. No two of them get the same one."""

    def __init__(
        self, course: Course, gradebook: Gradebook, assignment: str, senders: list[Receipt]
    ) -> None:
        self._gradebook, self._enrolls = gradebook, course.config.Autograde.get("create_student")
        self._students = {student.id: student for student in gradebook.students}
        self._collected = receipts(course, assignment)
        self._handed_in = course.students(assignment)
        self._namesakes = Counter(tuple(words(sender.name)) for sender in senders)
        self._given: set[str] = set()

    def identify(self, sender: Receipt, person: Person | None) -> str:
        """The id of ``sender``, whose row in the LMS's gradebook is ``person``."""
        student = self._seen_before(sender) or self._enrolled(sender, person) or self._new(sender)
        self._given.add(student.casefold())
        return student

    def enroll(self, student: str, sender: Receipt, person: Person | None) -> None:
        """Add to nbgrader's gradebook what it does not know yet about ``student``, uncommitted."""
        if student not in self._students:
            if self._enrolls is False:
                return
            self._students[student] = Student(id=student)
            self._gradebook.db.add(self._students[student])
        row = self._students[student]
        if person and person.name and full_name(row) in ("", sender.name):
            row.first_name, row.last_name = person.name, None
        elif not full_name(row) and not sender.anonymous:
            row.first_name = sender.name or None
        row.email = row.email or (person and person.email) or None
        # Moodle numbers its participants afresh for each assignment.
        if sender.system is System.CANVAS and not sender.anonymous:
            row.lms_user_id = row.lms_user_id or sender.key

    def _seen_before(self, sender: Receipt) -> str:
        same = {
            student: receipt
            for student, receipt in self._collected.items()
            if receipt.system is sender.system and student.casefold() not in self._given
        }
        for student, receipt in same.items():
            # The members of a Canvas group share their uploads.
            renamed = sender.system is System.BLACKBOARD or sender.anonymous != receipt.anonymous
            if renamed and set(sender.marks) & set(receipt.marks):
                return student
        for student, receipt in same.items():
            guessed = (receipt.other_keys or sender.other_keys) and sender.marks
            if receipt.key.casefold() == sender.key.casefold() and not guessed:
                return student if receipt.key == sender.key or sender.marks else ""
        return ""

    def _enrolled(self, sender: Receipt, person: Person | None) -> str:
        keys = set(person.logins if person else ())
        keys |= set() if sender.system is System.MOODLE else {sender.key.casefold()}
        free = [row for row in self._students.values() if self._is_free(row.id, sender)]
        if sender.system is System.CANVAS:
            free = [row for row in free if row.lms_user_id in (None, sender.key)]
        found = [
            row.id
            for row in free
            if keys & {text.casefold() for text in (row.id, row.lms_user_id, row.email) if text}
        ]
        if not found and sender.system is System.MOODLE and not self._has_namesake(sender):
            name = sorted(words(sender.name))
            unlike = [row.id for row in free if person and person.email and row.email]
            found = [r.id for r in free if name and sorted(words(full_name(r))) == name]
            found = [student for student in found if student not in unlike]
        return found[0] if len(found) == 1 else ""

    def _new(self, sender: Receipt) -> str:
        name = "-".join(words(sender.name))[:50]
        if sender.system is System.CANVAS or (sender.system is System.MOODLE and not name):
            base = f"{name or 'student'}-{sender.key}"
        elif sender.system is System.MOODLE:
            enrolled = name in self._students and full_name(self._students[name])
            shared = self._has_namesake(sender) or enrolled or not self._is_free(name, sender)
            base = f"{name}-{sender.key}" if shared else name
        else:
            base = re.sub(r"[^\w.@-]+", "-", sender.key)[:60].strip(".-") or "student"
        spelled = {student.casefold(): student for student in self._handed_in}
        student, copy = spelled.get(base.casefold(), base), 1
        while not self._is_free(student, sender):
            student = f"{base}-{(copy := copy + 1)}"
        return student

    def _has_namesake(self, sender: Receipt) -> bool:
        return self._namesakes[tuple(words(sender.name))] > 1

    def _is_free(self, student: str, sender: Receipt) -> bool:
        """Work from another source, such as a file sent by mail, can be this sender's too."""
        holder = self._collected.get(student)
        taken = holder is not None and holder.system is sender.system
        return not taken and student.casefold() not in self._given
