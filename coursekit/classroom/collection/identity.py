"""Gives each person in the LMS one student id in the course, the same in every download."""

import re
from collections import Counter
from collections.abc import Collection

from nbgrader.api import Gradebook, Student

from coursekit.classroom.course import Course
from coursekit.classroom.lms.gradebook_file import Person
from coursekit.classroom.lms.receipt import Receipt, System, receipts
from coursekit.classroom.lms.table import words

NAMED = (System.MOODLE, System.BRIGHTSPACE)  # their numbers are no logins


def full_name(student: Student) -> str:
    """The name in nbgrader's gradebook, or ""."""
    return " ".join(filter(None, (student.first_name, student.last_name)))


class Registry:
    """Finds or makes the student id for each of ``senders``. No two of them get the same one.

    None gets one of the ``reserved`` ids, and the receipts of the ``mistaken`` ids are not theirs.
    ``merged`` has the ids that turn out to be other students', with those students.
    """

    def __init__(
        self,
        course: Course,
        gradebook: Gradebook,
        assignment: str,
        senders: list[Receipt],
        reserved: Collection[str] = (),
        mistaken: Collection[str] = (),
    ) -> None:
        self._gradebook, self._enrolls = gradebook, course.config.Autograde.get("create_student")
        self._students = {student.id: student for student in gradebook.students}
        self._course, self.merged = course, dict[str, str]()
        found = receipts(course, assignment).items()
        self._collected = {student: old for student, old in found if student not in mistaken}
        from_brightspace = any(sender.system is System.BRIGHTSPACE for sender in senders)
        self._same = brightspace_users(course) if from_brightspace else {}
        self._handed_in = course.students(assignment)
        self._namesakes = Counter(tuple(words(sender.name)) for sender in senders)
        self._given = {student.casefold() for student in reserved}

    def identify(self, sender: Receipt, person: Person | None) -> str:
        """The id of ``sender``, whose row in the LMS's gradebook is ``person``."""
        student = self.find(sender, person) or self._new(sender, person)
        if heir := self._unmasked(student, sender, person):
            self._given.add(student.casefold())
            self.merged[student], student = heir, heir
        self._given.add(student.casefold())
        return student

    def find(self, sender: Receipt, person: Person | None) -> str:
        """The id that ``sender`` has already, or ""."""
        return self._seen_before(sender, person) or self._enrolled(sender, person)

    def knows(self, student: str) -> bool:
        """Whether the gradebook has this id."""
        return student in self._students

    def enroll(self, student: str, sender: Receipt, person: Person | None) -> None:
        """Add to nbgrader's gradebook what it does not know yet about ``student``, uncommitted."""
        if student not in self._students:
            if self._enrolls is False:
                return
            self._students[student] = Student(id=student)
            self._gradebook.db.add(self._students[student])
        row = self._students[student]
        earlier = self._collected.get(student, sender).name
        if person and person.name and full_name(row) in ("", sender.name, earlier):
            row.first_name, row.last_name = person.name, None
        elif not full_name(row) and not sender.anonymous:
            row.first_name = sender.name or None
        row.email = row.email or (person and person.email) or None
        # Moodle numbers its participants afresh for each assignment.
        if sender.system is System.CANVAS and not sender.anonymous:
            row.lms_user_id = row.lms_user_id or sender.key
        elif sender.system is System.BRIGHTSPACE and person:
            self._claim(row, person.key)

    def _unmasked(self, student: str, sender: Receipt, person: Person | None) -> str:
        """Who ``student`` is, if their work came without a name or an email, and now has one."""
        row, old = self._students.get(student), self._collected.get(student)
        if not (row and old) or row.email or row.lms_user_id or sender.anonymous:
            return ""
        if not (old.anonymous or (sender.system is System.MOODLE and person and person.email)):
            return ""
        heir, course = self._enrolled(sender, person, by_name=False), self._course
        pairs = ([course.submitted(s, a) for s in (student, heir)] for a in course.assignments())
        return heir if heir and not any(all(p.is_dir() for p in pair) for pair in pairs) else ""

    def _claim(self, row: Student, login: str) -> None:
        """The login may have been enrolled apart, while it was not known whose work was its."""
        others = [s for s in self._students.values() if s.lms_user_id == login and s is not row]
        for other in others:
            other.lms_user_id = None
            if not other.submissions and other.id not in self._same.values():
                self._gradebook.db.delete(self._students.pop(other.id))
        row.lms_user_id = login

    def _seen_before(self, sender: Receipt, person: Person | None) -> str:
        free = [row for row in self._students.values() if row.id.casefold() not in self._given]
        if sender.system is System.BRIGHTSPACE:
            found = [self._same[sender.key]] if sender.key in self._same else []
            found += [row.id for row in free if person and row.lms_user_id == person.key]
            return next((s for s in found if s.casefold() not in self._given), "")
        if sender.system is System.MOODLE and person and person.email:
            # Its numbers are drawn afresh for each assignment, and in each year.
            found = [row.id for row in free if (row.email or "").casefold() == person.email]
            if len(found) == 1 and found[0] in self._collected:
                return found[0]
        same = {
            student: receipt
            for student, receipt in self._collected.items()
            if receipt.system is sender.system and student.casefold() not in self._given
            if not (sender.system is System.MOODLE and self._is_another(student, sender, person))
        }
        for student, receipt in same.items():
            # The members of a Canvas group share their uploads.
            renamed = sender.system is System.BLACKBOARD or sender.anonymous != receipt.anonymous
            if renamed and set(sender.marks) & set(receipt.marks):
                return student
        for student, receipt in same.items():
            guessed = (receipt.other_keys or sender.other_keys) and sender.marks
            sure = person and not receipt.other_keys
            if receipt.key.casefold() == sender.key.casefold() and (sure or not guessed):
                cased = sender.system is System.FOLDER or sender.anonymous
                return student if receipt.key == sender.key or not cased else ""
        return ""

    def _is_another(self, student: str, sender: Receipt, person: Person | None) -> bool:
        """Whether the Moodle number that ``student`` had is now somebody else's."""
        row, earlier = self._students.get(student), self._collected[student].name
        renamed = not set(words(earlier)) & set(words(sender.name)) and earlier != sender.name
        if row and row.email and person and person.email:
            return row.email.casefold() != person.email and words(earlier) != words(sender.name)
        return renamed and bool(row and row.email)

    def _enrolled(self, sender: Receipt, person: Person | None, by_name: bool = True) -> str:
        keys = set(person.logins if person else ())
        keys |= set() if sender.system in NAMED else {sender.key.casefold()}
        free = [row for row in self._students.values() if self._is_free(row.id, sender)]
        if sender.system is System.CANVAS:
            free = [row for row in free if row.lms_user_id in (None, sender.key)]
        found = [
            row.id
            for row in free
            if keys & {text.casefold() for text in (row.id, row.lms_user_id, row.email) if text}
        ]
        if by_name and not found and sender.system in NAMED and not self._has_namesake(sender):
            name = sorted(words(sender.name))
            unlike = [row.id for row in free if person and person.email and row.email]
            if sender.system is System.BRIGHTSPACE:
                unlike += [row.id for row in free if person and row.lms_user_id]
                unlike += self._same.values() if sender.key.isdigit() else []
            found = [r.id for r in free if name and sorted(words(full_name(r))) == name]
            found = [student for student in found if student not in unlike]
        return found[0] if len(found) == 1 else ""

    def _new(self, sender: Receipt, person: Person | None) -> str:
        name = "-".join(words(sender.name))[:50]
        if sender.system is System.BRIGHTSPACE:
            base = f"{name or 'student'}-{sender.key}"
            if person and not (sender.key.isdigit() and self._has_namesake(sender)):
                base = _safe(person.key)
        elif sender.system is System.CANVAS or (sender.system is System.MOODLE and not name):
            base = f"{name or 'student'}-{sender.key}"
        elif sender.system is System.MOODLE:
            enrolled = name in self._students and full_name(self._students[name])
            shared = self._has_namesake(sender) or enrolled or not self._is_free(name, sender)
            base = f"{name}-{sender.key}" if shared else name
        else:
            base = _safe(sender.key)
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


def brightspace_users(course: Course) -> dict[str, str]:
    """The student of each Brightspace user number, which is the same in every assignment."""
    return {
        receipt.key: student
        for assignment in course.assignments()
        for student, receipt in receipts(course, assignment).items()
        if receipt.system is System.BRIGHTSPACE and receipt.key.isdigit() and not receipt.group
    }


def _safe(key: str) -> str:
    return re.sub(r"[^\w.@-]+", "-", key)[:60].strip(".-") or "student"
