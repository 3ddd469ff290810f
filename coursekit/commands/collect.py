"""``coursekit collect ID PATH``: unpack an LMS download, or a folder, into submitted/."""

import argparse
from collections import Counter
from datetime import UTC
from pathlib import Path

from coursekit.classroom.course import Course
from coursekit.classroom.gradebook.deadlines import Deadline
from coursekit.classroom.gradebook.times import duration, zone_named
from coursekit.classroom.lms.clock import Clock
from coursekit.classroom.lms.collecting import Collected, Options, collect
from coursekit.classroom.lms.gradebooks import read_gradebook
from coursekit.classroom.lms.receipt import System
from coursekit.classroom.lms.resubmissions import TIMESTAMP, Change
from coursekit.classroom.lms.summary import section, show
from coursekit.errors import CourseError

SYSTEMS = {system.lower(): system for system in System}
ADVICE = {
    System.MOODLE: "Moodle's zip has no times: collect again with --gradebook WORKSHEET.csv.",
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
    options = Options(clock, args.max_mb, roster, SYSTEMS.get(args.format), args.replace)
    done = collect(course, assignment, args.path, options)

    arrivals = sorted(done.arrivals, key=lambda arrival: arrival.student)
    changes = Counter(arrival.change for arrival in arrivals)
    source = "a plain folder" if done.system is System.FOLDER else f"a {done.system} download"
    counts = ", ".join(f"{changes[change]} {change}" for change in Change if changes[change])
    lines = [f"{assignment}: {source} with work from {len(arrivals)} of the class ({counts})."]
    lines += section("Notes", [f"{a.student}: {note}" for a in arrivals for note in a.notes])
    lines += section("Late", _late(course, assignment, deadline, done))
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


def _late(course: Course, assignment: str, deadline: Deadline, done: Collected) -> list[str]:
    with course.gradebook() as gradebook:
        stored = next((a.duedate for a in gradebook.assignments if a.name == assignment), None)
    lines = []
    for arrival in (arrival for arrival in done.arrivals if arrival.change is not Change.OLDER):
        due = deadline.extensions.get(arrival.student) or deadline.due(stored)
        if arrival.time and due:
            if (seconds := (arrival.time - due.replace(tzinfo=UTC)).total_seconds()) > 0:
                lines.append(f"{arrival.student}: by {duration(seconds)}")
        elif arrival.receipt.late:
            lines.append(f"{arrival.student}: flagged by Canvas")
    return sorted(lines)
