"""Tells from its file names where a download comes from, and sorts the files into attempts."""

import os
import re
from collections.abc import Collection
from dataclasses import dataclass, field
from datetime import UTC, datetime
from statistics import median

from coursekit.classroom.gradebook.times import read_written
from coursekit.classroom.lms.archive import Member
from coursekit.classroom.lms.receipt import Receipt, System

MOODLE = re.compile(r"(.*?)(?:_(\d+))?_assignsubmission_[a-z]+(?:_(.*))?", re.DOTALL)
# The word before the time is "attempt" in the user's language.
BLACKBOARD = re.compile(r"(.+?_.+?)_[^\W\d_][^\d_]*_(\d{4}(?:-\d\d){5})(?:_(.+)|\.txt)", re.DOTALL)
BRIGHTSPACE = re.compile(
    r"(?P<folder>(?P<user>\d+)-\d+ - (?P<name>.+?) - (?P<day>(?:(?! - ).)*?20\d\d(?:(?! - ).)*?)"
    r" (?P<hour>\d\d?)[_.:]?(?P<minute>\d\d)(?P<half>\s?[AaPp]\.?\s?[Mm]\.?)?)"
    r"(?: - (?P<file>.+))?",
    re.DOTALL,
)
CANVAS_ANONYMOUS = re.compile(r"(LATE_|late_)?anon_([A-Za-z0-9]+)_([1-9]\d*)_(.+)", re.DOTALL)
CANVAS_IDS = re.compile(r"(?=(?:^|_)(LATE_|late_)?([1-9]\d*)_([1-9]\d*)_(.+))", re.DOTALL)
CANVAS_TEXT = re.compile(r"(.+?)_(LATE_|late_)?([1-9]\d*)_((?:text|link)\.html)")
COPY_NUMBER = re.compile(r"-(\d{1,2}|[\da-f]{8}(-[\da-f]{4}){3}-[\da-f]{12})(?=(\.\w+)*$)")
BLACKBOARD_NOTE = ".blackboard.txt"

Parts = tuple[str, ...]


@dataclass
class Attempt:
    """What one student sent at one time. Each file comes with the name that the student gave it."""

    receipt: Receipt
    files: list[tuple[Parts, Member]] = field(default_factory=list)


@dataclass(frozen=True)
class _Upload:
    """One reading of a Canvas file name."""

    name: str
    late: bool
    user: str
    attachment: int
    filename: str
    anonymous: bool = False


def detect(members: list[Member]) -> System:
    """The system that most of these names are from."""
    marked = {
        System.MOODLE: {m.parts for m in members if any(map(MOODLE.fullmatch, m.parts))},
        System.BRIGHTSPACE: {m.parts for m in members if any(map(BRIGHTSPACE.fullmatch, m.parts))},
        System.BLACKBOARD: {m.parts for m in members if BLACKBOARD.fullmatch(m.parts[-1])},
    }
    others = [m for m in members if not any(m.parts in paths for paths in marked.values())]
    fits = sum(bool(_readings(member.parts[-1])) for member in others)
    system = max(marked, key=lambda system: len(marked[system]))
    if len(marked[system]) >= max(fits, 1) and not _is_in_folders(system, marked[system], others):
        return system
    # Canvas's pattern is loose enough to fit a student's own name for a file, like hw_2027_2_a.
    read = [(member, _readings(member.parts[-1])) for member in members]
    places = {(found[0].user, member.parts[:-1]) for member, found in read if found}
    misfits = sum(not found and is_work(member.parts[-1]) for member, found in read)
    flat = all(len(member.parts) == 1 for member in members)
    if len(places) == len({user for user, _ in places}) and fits and fits + flat > misfits:
        return System.CANVAS
    return System.FOLDER


def _is_in_folders(system: System, paths: set[Parts], others: list[Member]) -> bool:
    """Blackboard's zip is flat. A time in the name of a student's own file is no attempt."""
    places = {parts[:-1] for parts in paths} | {m.parts[:-1] for m in others if is_work(m.path)}
    english = any("_attempt_" in parts[-1] for parts in paths)
    marked, unmarked = sum(is_work(p[-1]) for p in paths), sum(is_work(m.path) for m in others)
    in_folders = len(places) > 1 or marked < unmarked or (marked == 1 and places != {()})
    return system is System.BLACKBOARD and not english and in_folders


def is_work(filename: str) -> bool:
    """Whether it is a notebook, or could hold one."""
    return ".ipynb" in filename.lower() or filename.lower().endswith(".zip")


def canvas(
    members: list[Member], known: Collection[str], notebooks: Collection[str] = ()
) -> list[Attempt]:
    """``known`` user ids settle a name like doe_2_4021_99817_7_hw.ipynb, as do the other files.

    ``notebooks`` are the file names of the assignment's own.
    """
    read = [(member, found) for member in members if (found := _readings(member.parts[-1]))]
    sure = [found[0] for _, found in read if len(found) == 1 and found[0].attachment]
    user_digits = median([len(upload.user) for upload in sure] or [4])
    file_digits = median([len(str(upload.attachment)) for upload in sure] or [5])

    def oddness(upload: _Upload) -> tuple[bool, float]:
        gaps = len(upload.user) - user_digits, len(str(upload.attachment)) - file_digits
        return upload.user not in known, abs(gaps[0]) + abs(gaps[1])

    by_user: dict[str, list[tuple[_Upload, Member]]] = {}
    for member, found in read:
        upload = min(found, key=oddness)
        by_user.setdefault(upload.user, []).append((upload, member))
    return [each for uploads in by_user.values() for each in _canvas_attempts(uploads, notebooks)]


def moodle(members: list[Member]) -> list[Attempt]:
    """Moodle sends only the latest attempt, in a folder for each student or flat.

    A folder may be a group's, and then its key is the group's id. The default group has none.
    """
    attempts: dict[str, Attempt] = {}
    for member in members:
        for depth, part in enumerate(member.parts):
            if found := MOODLE.fullmatch(part):
                name, key, filename = found.groups("")
                parts = tuple(filter(None, (filename, *member.parts[depth + 1 :])))
                receipt = Receipt(System.MOODLE, key, name, address=key and f"{name}_{key}")
                _add(attempts, receipt, parts or ("submission",), member)
                break
    return list(attempts.values())


def blackboard(members: list[Member], known: Collection[str]) -> list[Attempt]:
    """Both the title and the username may hold underscores, so the two are hard to part.

    Blackboard's receipt settles it. Without one, the title is what all the names begin with.
    """
    groups: dict[tuple[str, datetime], list[tuple[Parts, Member]]] = {}
    people: dict[str, tuple[str, str]] = {}
    for member in members:
        if not (found := BLACKBOARD.fullmatch(member.parts[-1])):
            continue
        stem, stamp, filename = found.groups("")
        try:
            clock = datetime.strptime(stamp, "%Y-%m-%d-%H-%M-%S")
        except ValueError:
            continue
        groups.setdefault((stem, clock), []).append(((filename or BLACKBOARD_NOTE,), member))
        head = "" if filename else member.read()[:500].decode("utf-8", "replace")
        if (named := re.match(r".*?: *(.*) \((\S+)\)", head)) and stem.endswith(f"_{named[2]}"):
            people[stem] = named[2], named[1]
    titles = {stem.removesuffix(username) for stem, (username, _) in people.items()}
    shared = os.path.commonprefix([stem[:-1] for stem, _ in groups]).rpartition("_")[0]
    attempts = []
    for (stem, clock), files in groups.items():
        keys = [stem.removeprefix(title) for title in titles if stem.startswith(title)]
        if stem in people or len(keys) != 1:
            ends = [stem[cut.end() :] for cut in re.finditer("_", stem[: len(shared) + 1])][::-1]
            ends = ends or [stem.rpartition("_")[2]]
            enrolled = [end for end in ends if end.casefold() in known]
            keys = [people[stem][0]] if stem in people else enrolled or ends
        receipt = Receipt(System.BLACKBOARD, keys[0], people.get(stem, ("", ""))[1], keys[1:])
        receipt.marks, receipt.clock = [stem], clock.isoformat()
        receipt.order = clock.replace(tzinfo=UTC).timestamp()
        attempts.append(Attempt(receipt, files))
    return attempts


def brightspace(members: list[Member]) -> list[Attempt]:
    """Each attempt has a folder, or else its files' names begin with what that would be called."""
    attempts: dict[str, Attempt] = {}
    for member in members:
        for depth, part in enumerate(member.parts):
            if found := BRIGHTSPACE.fullmatch(part):
                try:
                    clock = read_written(
                        "{day} {hour}:{minute}{half}".format(**found.groupdict(""))
                    )
                except ValueError:
                    break
                receipt = Receipt(System.BRIGHTSPACE, found["user"], found["name"])
                receipt.address, receipt.clock = found["folder"], clock.isoformat()
                receipt.order = clock.replace(tzinfo=UTC).timestamp()
                parts = tuple(filter(None, (found["file"], *member.parts[depth + 1 :])))
                attempt = attempts.setdefault(found["folder"], Attempt(receipt))
                attempt.files.append((parts or ("submission",), member))
                break
    return list(attempts.values())


def folder(members: list[Member], assignment: str, notebook: str) -> list[Attempt]:
    """A subfolder, a notebook or a zip for each student, perhaps inside a wrapping folder."""
    depth = 0
    while _is_wrapper([member.parts[depth:] for member in members], assignment, notebook):
        depth += 1
    paths = [(member.parts[depth:], member) for member in members]
    by_assignment = {parts[0] for parts, _ in paths if parts[1:-1][:1] == (assignment,)}
    attempts: dict[str, Attempt] = {}
    # Notebooks first, so that a PDF can join the student who has its name.
    for parts, member in sorted(paths, key=lambda path: not is_work(path[0][-1])):
        key, inside = parts[0], parts[1:]
        if not inside:
            key, inside = re.sub(r"(\.ipynb.*|\.\w+)$", "", key, flags=re.IGNORECASE), parts
            if not (is_work(parts[0]) or key in attempts):
                continue
        elif key in by_assignment:
            if inside[0] != assignment:
                continue
            inside = inside[1:]
        _add(attempts, Receipt(System.FOLDER, key), inside, member)
    return list(attempts.values())


def _is_wrapper(paths: list[Parts], assignment: str, notebook: str) -> bool:
    """Whether the one top folder holds a class, rather than one student's work."""
    if len({parts[0] for parts in paths}) != 1 or any(len(parts) == 1 for parts in paths):
        return False
    inside = {parts[1] for parts in paths if is_work(parts[-1])}
    if paths[0][0].casefold() in (assignment.casefold(), "submissions", "submitted"):
        return notebook not in inside
    return len(inside) > 1 and not inside & {assignment, notebook}


def _add(attempts: dict[str, Attempt], receipt: Receipt, parts: Parts, member: Member) -> None:
    attempt = attempts.setdefault(receipt.key, Attempt(receipt))
    attempt.files.append((parts, member))
    attempt.receipt.order = max(attempt.receipt.order, member.modified)


def _readings(filename: str) -> list[_Upload]:
    if found := CANVAS_ANONYMOUS.fullmatch(filename):
        return [_Upload("anon", bool(found[1]), found[2], int(found[3]), found[4], anonymous=True)]
    uploads = [
        _Upload(filename[: found.start()], bool(found[1]), found[2], int(found[3]), found[4])
        for found in CANVAS_IDS.finditer(filename)
    ]
    if not uploads and (found := CANVAS_TEXT.fullmatch(filename)):
        return [_Upload(found[1], bool(found[2]), found[3], 0, found[4])]
    # A name may end in a number. Any later pair of numbers is the student's own choice.
    shifted = len(uploads) > 1 and uploads[1].name == f"{uploads[0].name}_{uploads[0].user}"
    return uploads[: 1 + shifted]


def _canvas_attempts(
    uploads: list[tuple[_Upload, Member]], notebooks: Collection[str]
) -> list[Attempt]:
    """Canvas numbers uploads as they come, and renames a second hw.ipynb to hw-1.ipynb."""
    attempts: list[Attempt] = []
    for upload, member in sorted(uploads, key=lambda pair: -pair[0].attachment):
        name = upload.filename
        if name.endswith(".py"):  # or the notebook could not import it
            name = COPY_NUMBER.sub("", name)
        for attempt in attempts:
            newer = [parts[0] for parts, _ in attempt.files]
            superseded = any(_is_copy(other, name, notebooks) for other in newer)
            if not superseded and (attempt.receipt.late == upload.late or not is_work(name)):
                break
        else:
            attempt = Attempt(Receipt(System.CANVAS, upload.user, upload.name, late=upload.late))
            attempt.receipt.order, attempt.receipt.anonymous = upload.attachment, upload.anonymous
            attempts.append(attempt)
        attempt.files.append(((name,), member))
        attempt.receipt.marks += [str(upload.attachment)] if upload.attachment else []
        if upload.attachment:
            sender = f"{'anon' if upload.anonymous else 'x'}_{upload.user}_{upload.attachment}"
            addresses = filter(None, (attempt.receipt.address, f"{sender}_{upload.filename}"))
            attempt.receipt.address = min(addresses, key=_unfitness)
    return attempts


def _unfitness(address: str) -> int:
    """Canvas shows feedback under the name of the upload that it answers, so the kind matters."""
    kinds = [".ipynb", ".html", ".htm", ".zip", ".json", ".txt", ".md", ""]
    return next(rank for rank, kind in enumerate(kinds) if address.lower().endswith(kind))


def _is_copy(newer: str, older: str, notebooks: Collection[str]) -> bool:
    """Data may well come as part-1.csv and part-2.csv, and so may one of several notebooks."""
    original = COPY_NUMBER.sub("", newer)
    if len(notebooks) > 1 and older.endswith(".ipynb"):
        # Where the names leave a doubt both files are kept, and grading goes by their content.
        meant = [n if n in notebooks else COPY_NUMBER.sub("", n) for n in (newer, older)]
        return older == newer or (meant[0] == meant[1] and meant[0] in notebooks)
    return older == newer or (is_work(older) and original in (older, COPY_NUMBER.sub("", older)))
