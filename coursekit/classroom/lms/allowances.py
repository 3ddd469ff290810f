"""What Moodle's worksheet says of one student: a deadline of their own, a draft, or a lock."""

from collections import Counter
from collections.abc import Collection
from dataclasses import dataclass

from coursekit.classroom.lms.arrival import Arrival
from coursekit.classroom.lms.clock import Clock
from coursekit.classroom.lms.gradebook_file import GradebookFile, Person
from coursekit.classroom.lms.receipt import ACCEPTED, REJECTED, Receipt, System
from coursekit.errors import CourseError

DECIDE = "collect again with --accept-drafts or --reject-drafts"


@dataclass(frozen=True)
class Decisions:
    """The students whose drafts count, and whose do not. An empty list means all the others."""

    accepted: Collection[str] | None = None
    rejected: Collection[str] | None = None

    def on(self, names: Collection[str]) -> str:
        """The decision for the student who has these ``names``, or ""."""
        lists = {ACCEPTED: self.accepted, REJECTED: self.rejected}
        named = [what for what, chosen in lists.items() if set(chosen or ()) & set(names)]
        named = named or [what for what, chosen in lists.items() if chosen == []]
        if len(named) > 1:
            raise CourseError("nothing was collected: a draft cannot be accepted and rejected")
        return named[0] if named else ""


def class_dues(file: GradebookFile, clock: Clock) -> list[str]:
    """The different deadlines in the worksheet, the commonest first, and of equals the earliest."""
    counts = Counter(person.due for person in file.people if person.due is not None)
    read = {text: clock.deadline(text) for text in counts}
    return [read[text] for text in sorted(counts, key=lambda text: (-counts[text], read[text]))]


def note_deadline(receipt: Receipt, person: Person, dues: list[str], clock: Clock) -> None:
    """Write the extension and the override of ``person`` on ``receipt``."""
    receipt.zone = clock.zone.key if clock.zone else ""
    receipt.extension = person.extension and clock.deadline(person.extension)
    receipt.due, receipt.dues = "" if person.due is None else clock.deadline(person.due), dues


def note_exceptions(
    arrivals: list[Arrival],
    roster: GradebookFile | None,
    before: dict[str, Receipt],
    clock: Clock,
    decisions: Decisions,
) -> None:
    """Fill in the receipts. What this collection cannot know stays as it was ``before``."""
    roster = roster if roster and roster.system is System.MOODLE else None
    dues = class_dues(roster, clock) if roster else []
    rows = [a.person for a in arrivals if a.person and not a.person.draft]
    states = Counter(person.state for person in rows if person.submitted.strip("-"))
    undecided = {*(decisions.accepted or ()), *(decisions.rejected or ())}
    for arrival in arrivals:
        receipt, person, old = arrival.receipt, arrival.person, before.get(arrival.student)
        same = old is not None and old.digest == receipt.digest
        if roster and person:
            note_deadline(receipt, person, dues, clock)
            receipt.locked = person.row[roster.columns[0].index] if person.locked else ""
            # Work in the zip is submitted or a draft, whatever the words for those may be.
            rare = 0 < states[person.state] < max(states.values(), default=0)
            odd = person.draft or (rare and not person.state.casefold().startswith("submitted"))
            if odd and receipt.system is System.MOODLE:
                receipt.held = f"Moodle has it as “{person.state}”: {DECIDE}"
        elif old:
            receipt.extension, receipt.due, receipt.dues = old.extension, old.due, old.dues
            receipt.zone, receipt.locked = old.zone, old.locked
            if receipt.system is old.system and (old.held or old.decision):
                receipt.held = f"Moodle had it as a draft: {DECIDE}"
        if receipt.held:
            names = {arrival.student, receipt.group}
            undecided -= names
            receipt.decision = decisions.on(names) or (old.decision if old and same else "")
            receipt.held = "" if receipt.decision else receipt.held
        if old and receipt.system is System.FOLDER:
            receipt.address = old.address
    if undecided:
        raise CourseError(f"nothing was collected: {min(undecided)} has no draft in this download")
