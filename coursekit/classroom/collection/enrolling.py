"""Gives each arrival its row, its group, its student and its time, and enrolls the class."""

from dataclasses import replace
from pathlib import Path

from coursekit.classroom.collection.allowances import Allowances, Decisions
from coursekit.classroom.collection.arrival import Arrival
from coursekit.classroom.collection.clock import Clock
from coursekit.classroom.collection.group_list import read_groups
from coursekit.classroom.collection.groups import Groups, moodle_groups, share
from coursekit.classroom.collection.identity import Registry, brightspace_users, full_name
from coursekit.classroom.collection.regrouping import is_made_up, stand_ins
from coursekit.classroom.course import Course
from coursekit.classroom.gradebook.transfer import merge
from coursekit.classroom.lms.gradebook_file import GradebookFile, Person
from coursekit.classroom.lms.joining import Directory
from coursekit.classroom.lms.receipt import Receipt, System, receipts
from coursekit.errors import CourseError


class Enrollment:
    """Takes a download's arrivals through ``join``, ``share`` and ``enroll``.

    ``before`` has the receipts as they were until this download.
    """

    def __init__(
        self, course: Course, assignment: str, system: System, roster: GradebookFile | None
    ) -> None:
        self._course, self._assignment, self._system = course, assignment, system
        self._roster, self._directory = roster, Directory(roster) if roster else None
        self.before = receipts(course, assignment)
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
        if self._system is System.FOLDER:
            fits = self._in_folder(directory, [arrival.receipt.key for arrival in arrivals])
        else:
            fits = [
                directory.by_login(logins.get(a.receipt.key, "")) or directory.sender(a.receipt)
                for a in arrivals
            ]
        for arrival, keys in zip(arrivals, fits):
            own = arrival.receipt.key.casefold()
            keys = {own} if own in keys and self._system is System.FOLDER else keys
            contested = self._system is System.BRIGHTSPACE and fits.count(keys) > 1
            if len(keys) == 1 and (own in logins or not contested):
                arrival.person = directory.people[min(keys)]
            else:
                self._unsure |= keys

    def share(
        self, arrivals: list[Arrival], listed: Path | None, stage: Path, force: bool
    ) -> list[Arrival]:
        """The arrivals, with one for each member of a group. The groups may be ``listed``."""
        directory, known = self._directory, {r.group for r in self.before.values() if r.group}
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
                advice = ". Export it with both names" * (self._system is System.BRIGHTSPACE)
                raise CourseError(
                    f"nothing was collected: the gradebook lists nobody in this download{advice}"
                )
            self._unsure = set(directory.people)
        return arrivals

    def enroll(
        self, arrivals: list[Arrival], clock: Clock, decisions: Decisions, force: bool
    ) -> list[str]:
        """Name and time the arrivals, and return the students who have sent nothing."""
        roster, course = self._roster, self._course
        sent = {arrival.person.key for arrival in arrivals if arrival.person} | self._unsure
        others = [p for p in (roster.people if roster else []) if p.key not in sent]
        # While Moodle hides the names, a row without work is nobody in particular.
        others = [p for p in others if p.name != "Test Student" and (p.name or not p.status)]
        senders = [a.receipt for a in arrivals] + [self._listed(person) for person in others]
        groups = stand_ins(self.before, arrivals)
        made_up = [student for student in groups if is_made_up(student, self.before[student])]
        with course.gradebook() as gradebook:
            registry = Registry(course, gradebook, self._assignment, senders, made_up, groups)
            for arrival in arrivals:
                self._identify(registry, arrival)
            absent = {}
            for person in others:
                absent[student := registry.identify(self._listed(person), person)] = person
                registry.enroll(student, self._listed(person), person)
            self.before = {
                registry.merged.get(student, student): replace(
                    old, lead=registry.merged.get(old.lead, old.lead)
                )
                for student, old in self.before.items()
            }
            for arrival in arrivals:
                told = (arrival.receipt, arrival.person, arrival.notes, _aliases(arrival, arrivals))
                arrival.time = clock.time(arrival.student, *told)
            allowances = Allowances(roster, clock, force)
            allowances.note_all(arrivals, self.before, decisions)
            gradebook.db.commit()
            for student, heir in registry.merged.items():
                merge(course, gradebook, student, heir)
                self.remarks.append(f"{student} is {heir}, who now has that work")
        return self._account_for(absent, allowances)

    def _identify(self, registry: Registry, arrival: Arrival) -> None:
        sender, person = arrival.receipt, arrival.person if self._roster else None
        if self._system is System.FOLDER and person:
            # A member who sent nothing has no folder whose name could be their id.
            origin, listed = arrival.origin, self._listed(person)
            unnamed = origin and sender.key == person.key != origin.receipt.key.casefold()
            if unnamed or (not registry.knows(sender.key) and registry.find(listed, person)):
                sender = listed
        arrival.student = registry.identify(sender, person)
        listed = self._listed(person) if self._system is System.FOLDER and person else sender
        registry.enroll(arrival.student, listed, person)
        arrival.notes += [self._unlisted(arrival)] if self._roster and not person else []

    def _account_for(self, absent: dict[str, Person], allowances: Allowances) -> list[str]:
        """Work that came earlier, or by mail, may have been given an extension since."""
        nothing = []
        for student, person in absent.items():
            folder = self._course.submitted(student, self._assignment)
            if old := self.before.get(student):
                allowances.note_deadline(receipt := replace(old), person, old)
                receipt.write(folder, self._course.file_mode(0o644))
            if self._system is System.MOODLE and person.submitted.strip("-"):
                self.remarks.append(f"{student} is not in the zip, but is “{person.state}”")
            elif not folder.is_dir():
                nothing.append(student)
        return nothing

    def _in_folder(self, directory: Directory, names: list[str]) -> list[set[str]]:
        """A folder is named after a login, or after the student's id in the course."""
        with self._course.gradebook() as gradebook:
            rows = {
                row.id: (row.lms_user_id or "", row.email or "", full_name(row))
                for row in gradebook.students
            }
        return [
            directory.by_login(name)
            or (directory.by_login(*rows[name][:2]) if name in rows else set())
            or (
                directory.by_name(rows[name][2])
                if name in rows and not any(rows[name][:2])
                else directory.by_name(name)
            )
            for name in names
        ]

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

    def _unlisted(self, arrival: Arrival) -> str:
        if self._system is System.BRIGHTSPACE:
            advice = f"collect again with --match {arrival.receipt.key}=USERNAME"
            return f"has no row of their own in the gradebook file: {advice}"
        return "is not in the gradebook file"


def _aliases(arrival: Arrival, arrivals: list[Arrival]) -> list[str]:
    """The other names under which the instructor may have listed the time of a group's work."""
    if not (origin := arrival.origin):
        return []
    members = [other.student for other in arrivals if other.origin is origin]
    logins = origin.person.logins if origin.person else ()
    return [*members, origin.receipt.key, arrival.receipt.group, *logins]
