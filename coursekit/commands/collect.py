"""``coursekit collect ID PATH``: unpack an LMS download, or a folder, into submitted/."""

import argparse
import re
from collections import Counter
from datetime import UTC, datetime
from pathlib import Path

from coursekit.classroom.collection.allowances import Decisions
from coursekit.classroom.collection.clock import Clock
from coursekit.classroom.collection.collecting import Collected, Options, collect
from coursekit.classroom.collection.resubmissions import TIMESTAMP, Change
from coursekit.classroom.course import Course
from coursekit.classroom.gradebook.deadlines import Deadline
from coursekit.classroom.gradebook.times import duration, zone_named
from coursekit.classroom.lms.gradebooks import read_gradebook
from coursekit.classroom.lms.receipt import Receipt, System, groups_in, receipts
from coursekit.classroom.lms.summary import section, show
from coursekit.errors import CourseError

SYSTEMS = {system.lower(): system for system in System}
ADVICE = {
    System.MOODLE: "Moodle's zip has no times, and tells neither drafts nor groups: "
    "collect again with --gradebook WORKSHEET.csv.",
    System.FOLDER: "They count as on time, unless you collect again with --times.",
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("assignment", metavar="ID", help="such as 02-line-search")
    add("path", type=Path, metavar="PATH", help="the zip from the LMS, or a folder")
    add("--gradebook", type=Path, metavar="LMS.csv", help="for the class list, and Moodle's times")
    add("--encoding", metavar="NAME", help="the code page of that file, such as cp1251")
    add("--timezone", metavar="ZONE", help="of the LMS's times (default: c.LatePolicy.timezone)")
    add("--times", type=Path, metavar="TIMES.csv", help="a student and a time on each line")
    add("--groups", type=Path, metavar="GROUPS.csv", help="a group and its members on each line")
    add("--accept-drafts", nargs="*", metavar="STUDENT", help="count these Moodle drafts, or all")
    add("--reject-drafts", nargs="*", metavar="STUDENT", help="take them as not handed in")
    add("--match", action="append", metavar="NUMBER=USERNAME", help="for Brightspace's namesakes")
    add("--format", choices=SYSTEMS, type=str.lower, help="default: told from the file names")
    add("--replace", action="store_true", help="use this download even where it looks older")
    add("--max-mb", type=int, default=1000, metavar="MB", help="unpacked (default: %(default)s)")


def run(args: argparse.Namespace) -> int:
    course, assignment = Course.load(), args.assignment.rstrip("/\\")
    course.master(assignment)
    deadline = Deadline(course, assignment)
    try:
        zone = zone_named(args.timezone) if args.timezone else deadline.zone
    except ValueError as error:
        raise CourseError(f"--timezone: {error}") from None
    clock = Clock(zone, args.times)
    roster = read_gradebook(args.gradebook, args.encoding) if args.gradebook else None
    if odd := [pair for pair in args.match or [] if not re.fullmatch(r"\d+=.+", pair)]:
        raise CourseError(f"--match takes the form 10001=s01, and not {odd[0]}")
    options = Options(
        clock,
        args.max_mb,
        roster,
        SYSTEMS.get(args.format),
        args.replace,
        args.groups,
        matches=dict(pair.split("=", 1) for pair in args.match or []),
        decisions=Decisions(args.accept_drafts, args.reject_drafts),
    )
    done = collect(course, assignment, args.path, options)

    arrivals = sorted(done.arrivals, key=lambda arrival: arrival.student)
    changes = Counter(arrival.change for arrival in arrivals)
    source = "a plain folder" if done.system is System.FOLDER else f"a {done.system} download"
    counts = ", ".join(f"{changes[change]} {change}" for change in Change if changes[change])
    lines = [f"{assignment}: {source} with work from {len(arrivals)} of the class ({counts})."]
    notes = [f"{a.student}: {note}" for a in arrivals for note in a.notes]
    lines += section("Notes", notes + done.remarks)
    placed = receipts(course, assignment)
    lines += (
        _groups(course, assignment, placed)
        + _lateness(assignment, deadline, done)
        + _drafts(placed)
    )
    lines += section("Sent nothing", sorted(done.absent))
    lines += section("Could not be placed", [f"{name}: {why}" for name, why in done.unplaced])
    lines += section("In --times, but not in the download", sorted(clock.unused))
    untimed = sum(
        not (course.submitted(a.student, assignment) / TIMESTAMP).exists() for a in arrivals
    )
    if clock.zone_used:
        lines.append(f"Times were read in the zone {zone}.")
    if untimed and clock.zone_needed:
        lines.append(
            "The times have no zone, so lateness is unknown: collect again with --timezone."
        )
    elif untimed and done.system in ADVICE:
        advice = "" if roster and done.system is System.MOODLE else ADVICE[done.system]
        lines.append(f"Submissions without a time: {untimed}. {advice}".strip())
    if changes[Change.OLDER]:
        lines.append("To use the attempts that look older, collect again with --replace.")
    show([*lines, f"Next: coursekit grade {assignment}"])
    return 0


def _groups(course: Course, assignment: str, placed: dict[str, Receipt]) -> list[str]:
    groups = {members[0]: members for members in groups_in(course, assignment).values()}
    lines = sorted(f"{placed[first].group}: {', '.join(groups[first])}" for first in groups)
    return section("Groups, of which the first member's copy is the one to mark", lines)


def _drafts(placed: dict[str, Receipt]) -> list[str]:
    held = [f"{student}: {receipt.held}" for student, receipt in placed.items() if receipt.held]
    decided = [f"{student}: {r.decision}" for student, r in placed.items() if r.decision]
    return section("Held back for you to decide", held) + section("Drafts", decided)


def _lateness(assignment: str, deadline: Deadline, done: Collected) -> list[str]:
    late, own, usual = [], [], deadline.usual()

    def shown(due: datetime) -> str:
        local = due.replace(tzinfo=UTC).astimezone(deadline.zone or UTC)
        return f"{local:%Y-%m-%d %H:%M %Z}"

    for arrival in (arrival for arrival in done.arrivals if arrival.change is not Change.OLDER):
        try:
            due = deadline.own(arrival.student, usual, arrival.receipt)
        except ValueError:
            own.append(f"{arrival.student}: could not be read")
            continue
        if due and due != usual:
            own.append(f"{arrival.student}: {'none' if due == datetime.max else shown(due)}")
        if arrival.time and due:
            if (seconds := (arrival.time - due.replace(tzinfo=UTC)).total_seconds()) > 0:
                late.append(f"{arrival.student}: by {duration(seconds)}")
        elif arrival.receipt.late:
            late.append(f"{arrival.student}: flagged by Canvas")
    lines = section("With a deadline of their own", sorted(own)) + section("Late", sorted(late))
    if not usual and deadline.policy.percent_per_day and any(a.time for a in done.arrivals):
        lines.append(f"Nothing counts as late, because c.LatePolicy.deadlines lacks {assignment}.")
    return lines
