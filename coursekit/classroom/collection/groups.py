"""Group work: whose a download's folder is, and a copy of it for each member."""

import re
import shutil
from collections.abc import Collection
from dataclasses import replace
from pathlib import Path

from coursekit.classroom.collection.arrival import Arrival
from coursekit.classroom.lms.gradebook_file import NO_ROW, Person
from coursekit.classroom.lms.joining import Directory, is_garbled
from coursekit.classroom.lms.receipt import Receipt, System
from coursekit.classroom.lms.table import words
from coursekit.errors import CourseError

Groups = dict[str, list[Person]]


def moodle_groups(directory: Directory, arrivals: list[Arrival], known: Collection[str]) -> Groups:
    """The worksheet's groups, if the download or those ``known`` already bear them out.

    In another language, the column of the markers looks just like that of the groups.
    """
    groups: Groups = {}
    for person in directory.people.values():
        groups.setdefault(person.group, []).append(person)
    groups.pop("", None)
    names = [arrival.receipt.name for arrival in arrivals]
    names += [name[: cut.start()] for name in names for cut in re.finditer("-", name)]
    default = any(not arrival.receipt.key for arrival in arrivals)
    return groups if default or any(_called(n, groups) for n in (*names, *known)) else {}


def share(arrivals: list[Arrival], groups: Groups, stage: Path) -> tuple[list[Arrival], list[str]]:
    """The arrivals, with one for each member in place of a group's, and what was left undone."""
    group_of = {member.key: name for name, members in groups.items() for member in members}
    sent: dict[str, list[Arrival]] = {}
    shared, problems = [], []
    for arrival in sorted(arrivals, key=lambda arrival: not arrival.receipt.key):
        if names := _groups_of(arrival, groups, group_of, sent):
            sent.setdefault(names[0], []).append(arrival)
        else:
            shared.append(arrival)
        if len(names) > 1:
            raise CourseError(
                f"nothing was collected: {arrival.receipt.name} could be the group "
                f"{' or '.join(names)}. Rename one of them, and download again"
            )
    for name, senders in sent.items():
        if origin := _latest(senders):
            first, *rest = (_copy(origin, senders, name, member, stage) for member in groups[name])
            # The attempts that do not count are kept once, with the first member.
            for sender in senders:
                same = sender.receipt.digest == origin.receipt.digest
                first.staged[:0] = sender.staged[:-1] if same else sender.staged
            first.notes += origin.notes
            shared += [first, *rest]
        else:
            shared += senders
            problems.append(f"{name}: its members sent different work, so each keeps their own")
    return shared, problems


def is_same_group(name: str, other: str) -> bool:
    """Whether two spellings are of one group."""
    return bool(_called(name, {other: []}))


def _called(name: str, groups: Groups) -> list[str]:
    """An LMS takes underscores and some punctuation out of the name of a folder."""
    forms = (
        lambda text: re.sub(r"""[&<>"`|':\\/]""", "", text.replace("_", " ")).strip(),
        words,
        lambda text: "".join(words(text)),
    )
    fitting = ([g for g in groups if form(name) and form(g) == form(name)] for form in forms)
    return next(filter(None, fitting), [g for g in groups if is_garbled(g, name)])


def _groups_of(
    arrival: Arrival, groups: Groups, group_of: dict[str, str], sent: dict[str, list[Arrival]]
) -> list[str]:
    receipt = arrival.receipt
    if arrival.person:
        return [group_of[arrival.person.key]] if arrival.person.key in group_of else []
    if receipt.system is System.FOLDER and receipt.key.casefold() in group_of:
        return [group_of[receipt.key.casefold()]]
    names = [receipt.name, receipt.name.partition(" - ")[0]]
    names += [] if receipt.key.isdigit() else [receipt.key, *receipt.other_keys]
    if called := next(filter(None, (_called(name, groups) for name in names)), None):
        return called
    # The default group's folder may be named in another language than the worksheet.
    left = [g for g, (first, *_) in groups.items() if g not in sent and first.submitted.strip("-")]
    return left if not receipt.key and len(left) == 1 else []


def _latest(senders: list[Arrival]) -> Arrival | None:
    """The work that counts for the group. To send the same files once more is not to be late."""

    def rank(arrival: Arrival) -> tuple[bool, bool]:
        has_notebook = any(arrival.staged[-1].rglob("*.ipynb*"))
        return has_notebook, not (arrival.person and arrival.person.draft)

    best = [arrival for arrival in senders if rank(arrival) == max(map(rank, senders))]
    best.sort(key=lambda arrival: arrival.receipt.order)
    last = best[-1].receipt
    if last.system is System.FOLDER and any(a.receipt.digest != last.digest for a in best):
        return None
    return next(arrival for arrival in best if arrival.receipt.digest == last.digest)


def _copy(origin: Arrival, senders: list[Arrival], group: str, who: Person, stage: Path) -> Arrival:
    def is_theirs(arrival: Arrival) -> bool:
        return (arrival.person.key if arrival.person else arrival.receipt.key.casefold()) == who.key

    own, work = next(filter(is_theirs, senders), None), origin.receipt
    key = f"#{who.key}" if work.system is System.BRIGHTSPACE else who.key
    key, name = (who.name, "") if who.row is NO_ROW else (key, who.name)
    receipt = replace(own.receipt if own else Receipt(work.system, key, address=work.address))
    receipt.name, receipt.group, receipt.digest = name or receipt.name, group, work.digest
    receipt.late, receipt.order, receipt.clock = work.late, work.order, work.clock
    folder = stage / f"copy-{len(list(stage.iterdir()))}"
    shutil.copytree(origin.staged[-1], folder)
    if sender := origin.person:
        who = replace(who, submitted=sender.submitted, status=sender.status, draft=sender.draft)
    return Arrival(receipt, [folder], [], person=who, origin=origin)
