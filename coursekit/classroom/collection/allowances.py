"""What Moodle's worksheet says of one student: a deadline of their own, a draft, or a lock."""

from collections import Counter
from collections.abc import Collection
from dataclasses import dataclass
from datetime import datetime

from coursekit.classroom.collection.arrival import Arrival
from coursekit.classroom.collection.clock import Clock
from coursekit.classroom.lms.gradebook_file import GradebookFile, Person
from coursekit.classroom.lms.receipt import ACCEPTED, NEVER, REJECTED, UNKNOWN, Receipt, System
from coursekit.classroom.lms.worksheet import shown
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


class Allowances:
    """Writes on receipts what ``roster`` says, if it is a worksheet.

    One worksheet cannot be told to be older than another. So a deadline that a student was given
    is taken away again only by ``force``.
    """

    def __init__(self, roster: GradebookFile | None, clock: Clock, force: bool = False) -> None:
        self._roster = roster if roster and roster.system is System.MOODLE else None
        self._clock, self._force = clock, force
        people = self._roster.people if self._roster else []
        counts = Counter(person.due for person in people if person.due is not None)
        read = {text: clock.deadline(text) for text in counts}
        self._dues = [read[text] for text in sorted(counts, key=lambda t: (-counts[t], read[t]))]

    def note_all(
        self, arrivals: list[Arrival], before: dict[str, Receipt], decisions: Decisions
    ) -> None:
        """What this collection cannot know stays as it was ``before``."""
        rows = [a.person for a in arrivals if a.person and not a.person.draft]
        states = Counter(person.state for person in rows if person.submitted.strip("-"))
        undecided = {*(decisions.accepted or ()), *(decisions.rejected or ())}
        for arrival in arrivals:
            receipt, person, old = arrival.receipt, arrival.person, before.get(arrival.student)
            same = old if old and old.digest == receipt.digest else None
            if self.note_deadline(receipt, person, old):
                arrival.notes.append("keeps a later deadline than this worksheet's: see --replace")
            if self._roster and person:
                receipt.locked = person.row[self._roster.columns[0].index] if person.locked else ""
                receipt.shown = shown(person)
                if receipt.system is System.MOODLE and _is_unsubmitted(person, states):
                    receipt.held = f"Moodle has it as “{person.state}”: {DECIDE}"
            elif old:
                receipt.locked, receipt.shown = old.locked, same.shown if same else ""
                if receipt.system is old.system and (old.held.endswith(DECIDE) or old.decision):
                    receipt.held = f"Moodle had it as a draft: {DECIDE}"
            if receipt.held:
                names = {arrival.student, receipt.group}
                undecided -= names
                receipt.decision = decisions.on(names) or (same.decision if same else "")
                receipt.held = "" if receipt.decision else receipt.held
            if old and receipt.system is System.FOLDER:
                receipt.address = old.address
        if undecided:
            student = min(undecided)
            raise CourseError(f"nothing was collected: {student} has no draft in this download")

    def note_deadline(self, receipt: Receipt, person: Person | None, old: Receipt | None) -> bool:
        """Write the extension and the override, and say whether those of ``old`` outlast them."""
        if old:
            receipt.zone, receipt.extension = old.zone, old.extension
            receipt.due, receipt.dues = old.due, old.dues
        if not (self._roster and person):
            return False
        clock, stays = self._clock, False
        extension = person.extension and clock.deadline(person.extension)
        due = "" if person.due is None else clock.deadline(person.due)
        receipt.zone = clock.zone.key if clock.zone else receipt.zone
        if self._force or not _is_later(receipt.extension, extension):
            receipt.extension = extension
        else:
            stays = True
        overridden = receipt.due not in receipt.dues[:1]
        if self._force or not (overridden and _is_later(receipt.due, due)):
            receipt.due, receipt.dues = due, self._dues
        else:
            stays = True
        return stays


def _is_unsubmitted(person: Person, states: Counter[str]) -> bool:
    """Work in the zip is submitted or a draft, whatever the words for those may be."""
    rare = 0 < states[person.state] < max(states.values(), default=0)
    return person.draft or (rare and not person.state.casefold().startswith("submitted"))


def _is_later(old: str, new: str) -> bool:
    if old in ("", UNKNOWN, new) or new == NEVER:
        return False
    return (
        old == NEVER
        or new in ("", UNKNOWN)
        or datetime.fromisoformat(old) > datetime.fromisoformat(new)
    )
