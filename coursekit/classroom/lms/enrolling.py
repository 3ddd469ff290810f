"""Gives each arrival its row, its group, its student and its time, and enrolls the class."""

import shutil
from dataclasses import replace
from pathlib import Path

from nbgrader.api import Gradebook, MissingEntry

from coursekit.classroom.course import Course
from coursekit.classroom.lms.allowances import Decisions, note_exceptions
from coursekit.classroom.lms.arrival import Arrival
from coursekit.classroom.lms.clock import Clock
from coursekit.classroom.lms.gradebook_file import GradebookFile, Person
from coursekit.classroom.lms.groups import Groups, moodle_groups, read_groups, share
from coursekit.classroom.lms.identity import Registry, brightspace_users
from coursekit.classroom.lms.joining import Directory
from coursekit.classroom.lms.receipt import Receipt, System, receipts
from coursekit.classroom.lms.resubmissions import Shelf
from coursekit.errors import CourseError

LEFT_GROUP = "it is the work of {}, of which the student is no longer a member: remove the folder"


class Enrollment:
    """Takes a download's arrivals through ``join``, ``share`` and ``enroll``."""

    def __init__(
        self, course: Course, assignment: str, system: System, roster: GradebookFile | None
    ) -> None:
        self._course, self._assignment, self._system = course, assignment, system
        self._roster, self._directory = roster, Directory(roster) if roster else None
        self._before = receipts(course, assignment)
        self._groups: Groups = {}
        self._unsure: set[str] = set()
        self.remarks: list[str] = []

    def join(self, arrivals: list[Arrival], matches: dict[str, str]) -> None:
        """Find each arrival's row. ``matches`` has the login of some Brightspace user numbers."""
        if matches and not (self._directory and self._system is System.BRIGHTSPACE):
            raise CourseError("--match is for a Brightspace download, and needs --gradebook")
        if not (directory := self._directory):
            return
        for number, login in matches.items():
            if number not in {arrival.receipt.key for arrival in arrivals}:
                raise CourseError(f"--match: no name in the download begins with {number}")
            if len(directory.by_login(login)) != 1:
                raise CourseError(f"--match: the gradebook file has no student {login}")
        logins = self._logins() | matches
        fits = [
            directory.by_login(arrival.receipt.key)
            if self._system is System.FOLDER
            else directory.by_login(logins.get(arrival.receipt.key, ""))
            or directory.sender(arrival.receipt)
            for arrival in arrivals
        ]
        for arrival, keys in zip(arrivals, fits):
            own = arrival.receipt.key.casefold()
            keys = {own} if own in keys else keys
            contested = self._system is System.BRIGHTSPACE and fits.count(keys) > 1
            if len(keys) == 1 and (own in logins or not contested):
                arrival.person = directory.people[min(keys)]
            else:
                self._unsure |= keys

    def share(
        self, arrivals: list[Arrival], listed: Path | None, stage: Path, force: bool
    ) -> list[Arrival]:
        """The arrivals, with one for each member of a group. The groups may be ``listed``."""
        directory, known = self._directory, {r.group for r in self._before.values() if r.group}
        if listed and not directory and self._system is not System.FOLDER:
            raise CourseError("--groups needs --gradebook, to tell who the members are")
        if directory and directory.system is System.MOODLE:
            self._groups = moodle_groups(directory, arrivals, known)
        if listed and self._groups:
            raise CourseError("the worksheet has the groups already: leave out --groups")
        self._groups = read_groups(listed, directory) if listed else self._groups
        if known and not self._groups and not force:
            raise CourseError(
                f"nothing was collected: {self._assignment} is group work. Give --groups again, or "
                "Moodle's worksheet as --gradebook. To end the groups, give --replace"
            )
        arrivals, problems = share(arrivals, self._groups, stage)
        self.remarks += problems
        for arrival in arrivals:
            strange = self._groups and not listed and self._system is System.MOODLE
            if not arrival.receipt.key or (strange and not arrival.person):
                raise CourseError(
                    f"nothing was collected: “{arrival.receipt.name}” is a group whose members are "
                    "unknown. Give --gradebook, with a worksheet that was downloaded with this zip"
                )
        if directory and not (any(arrival.person for arrival in arrivals) or self._unsure):
            if not all(arrival.receipt.anonymous for arrival in arrivals):
                raise CourseError(
                    "nothing was collected: the gradebook lists nobody in this download"
                )
            self._unsure = set(directory.people)
        return arrivals

    def enroll(self, arrivals: list[Arrival], clock: Clock, decisions: Decisions) -> list[str]:
        """Name and time the arrivals, and return the students who have sent nothing."""
        roster, course, assignment = self._roster, self._course, self._assignment
        sent = {arrival.person.key for arrival in arrivals if arrival.person} | self._unsure
        others = [p for p in (roster.people if roster else []) if p.key not in sent]
        absent = [
            (self._listed(person), person) for person in others if person.name != "Test Student"
        ]
        senders = [self._sender(arrival) for arrival in arrivals]
        stand_ins = self._stand_ins(arrivals)
        nothing = []
        with course.gradebook() as gradebook:
            everyone = senders + [receipt for receipt, _ in absent]
            registry = Registry(course, gradebook, assignment, everyone, stand_ins)
            for arrival, sender in zip(arrivals, senders):
                person = arrival.person if roster else None
                arrival.student = registry.identify(sender, person)
                registry.enroll(arrival.student, sender, person)
                arrival.notes += [self._unlisted(arrival)] if roster and not person else []
            for arrival in arrivals:
                aliases = [a.student for a in arrivals if a.origin is arrival.origin is not None]
                if origin := arrival.origin:
                    aliases += [origin.receipt.key, arrival.receipt.group]
                    aliases += origin.person.logins if origin.person else []
                told = (arrival.receipt, arrival.person, arrival.notes, aliases)
                arrival.time = clock.time(arrival.student, *told)
            note_exceptions(arrivals, roster, self._before, clock, decisions)
            for receipt, person in absent:
                registry.enroll(student := registry.identify(receipt, person), receipt, person)
                if course.submitted(student, assignment).is_dir():
                    continue
                if self._system is System.MOODLE and person.submitted.strip("-"):
                    self.remarks.append(f"{student} is not in the zip, but is “{person.state}”")
                else:
                    nothing.append(student)
            gradebook.db.commit()
            for student, group in stand_ins.items():
                self._retire(gradebook, student, group)
        self._hold_leavers(arrivals, stand_ins)
        return nothing

    def _logins(self) -> dict[str, str]:
        """What earlier collections found out about Brightspace's user numbers."""
        if self._system is not System.BRIGHTSPACE:
            return {}
        users = brightspace_users(self._course)
        with self._course.gradebook() as gradebook:
            logins = {row.id: row.lms_user_id for row in gradebook.students if row.lms_user_id}
        return {number: logins[student] for number, student in users.items() if student in logins}

    def _listed(self, person: Person) -> Receipt:
        """A sender who is known only from the gradebook file."""
        system = self._roster.system if self._roster else System.FOLDER
        return Receipt(system, "#" * (system is System.BRIGHTSPACE) + person.key, person.name)

    def _sender(self, arrival: Arrival) -> Receipt:
        """In a plain folder, a member who sent nothing has no name of their own."""
        origin, person = arrival.origin, arrival.person
        if self._system is System.FOLDER and self._roster and origin and person:
            unnamed = arrival.receipt.key == person.key != origin.receipt.key.casefold()
            return self._listed(person) if unnamed else arrival.receipt
        return arrival.receipt

    def _unlisted(self, arrival: Arrival) -> str:
        if self._system is System.BRIGHTSPACE:
            advice = f"collect again with --match {arrival.receipt.key}=USERNAME"
            return f"has no row of their own in the gradebook file: {advice}"
        return "is not in the gradebook file"

    def _stand_ins(self, arrivals: list[Arrival]) -> dict[str, str]:
        """Groups that were once collected as if each were a student, with the group's name."""
        origins = {
            (a.origin.receipt.system, a.origin.receipt.key, a.origin.receipt.name): a.receipt.group
            for a in arrivals
            if a.origin and not a.origin.person
            if a.origin.receipt.key.casefold() not in self._members()
            or self._system is System.MOODLE
        }
        return {
            student: origins[old.system, old.key, old.name]
            for student, old in self._before.items()
            if not old.group and (old.system, old.key, old.name) in origins
        }

    def _members(self) -> set[str]:
        return {member.key for members in self._groups.values() for member in members}

    def _retire(self, gradebook: Gradebook, student: str, group: str) -> None:
        """A stand-in goes, unless a person has marked it. Then its marks count for the group."""
        course, assignment = self._course, self._assignment
        folder = course.submitted(student, assignment)
        try:
            notebooks = gradebook.find_submission(assignment, student).notebooks
        except MissingEntry:
            notebooks = []
        grades = [g.manual_score is not None or g.extra_credit for n in notebooks for g in n.grades]
        if any(grades) or any(c.manual_comment for n in notebooks for c in n.comments):
            old = replace(self._before[student], key="", address="", group=group)
            old.write(folder, course.file_mode(0o644))
            self.remarks.append(f"{student} stays for its marks, which count for {group}")
            return
        kept = Shelf(course, assignment).keep(student, folder, precious=True)
        for made in (course.autograded(student, assignment), course.feedback(student, assignment)):
            shutil.rmtree(made, ignore_errors=True)
        if notebooks:
            gradebook.remove_submission(assignment, student)
        rows = [row for row in gradebook.students if row.id == student and not row.submissions]
        if rows and not any(course.submitted(student, a).is_dir() for a in course.assignments()):
            gradebook.remove_student(student)
        self.remarks.append(f"{student} was no student but the group {group}, and went to {kept}")

    def _hold_leavers(self, arrivals: list[Arrival], stand_ins: dict[str, str]) -> None:
        """Somebody who has left a group must not keep its score unnoticed."""
        arrived = {arrival.student for arrival in arrivals} | stand_ins.keys()
        renewed = {arrival.receipt.group for arrival in arrivals if arrival.receipt.group}
        for student, old in self._before.items():
            if old.group in renewed and old.key and student not in arrived:
                left = replace(old, group="", address="", held=LEFT_GROUP.format(old.group))
                folder = self._course.submitted(student, self._assignment)
                left.write(folder, self._course.file_mode(0o644))
                self.remarks.append(f"{student} has left {old.group}, and now needs attention")
