"""The class's results with what is known of each student, and as a plain CSV file."""

from coursekit.classroom.collection.identity import full_name
from coursekit.classroom.course import Course
from coursekit.classroom.gradebook.status import Standing, standings
from coursekit.classroom.lms.matching import Known
from coursekit.classroom.lms.receipt import receipts
from coursekit.classroom.lms.table import for_spreadsheet

BEFORE = "student name lms_id status"
AFTER = "raw_score late_penalty score max_score submitted_utc late hours_late unmarked cause"


def results(course: Course, assignment: str) -> list[tuple[Known, Standing]]:
    """Each student in the gradebook or under submitted/, by id."""
    collected = receipts(course, assignment)
    with course.gradebook() as gradebook:
        details = {
            row.id: (full_name(row), row.email or "", row.lms_user_id or "")
            for row in gradebook.students
        }
    return [
        (Known(s.student, *details.get(s.student, ("", "", "")), collected.get(s.student)), s)
        for s in standings(course, assignment)
    ]


def plain_csv(tasks: list[str], rows: list[tuple[Known, Standing]], only_marked: bool) -> bytes:
    """A row for each student and a column for each task. What has no score is left empty."""
    table: list[list[object]] = [[*BEFORE.split(), *tasks, *AFTER.split()]]
    for known, found in rows:
        points = [None if found.score is None else found.scores.get(task) for task in tasks]
        totals = [found.raw_score, found.penalty, found.score]
        if found.score is None or (found.unmarked and only_marked):
            totals = [None] * 3
        row: list[object] = [
            *(known.student, known.name, known.receipt.key if known.receipt else known.lms_id),
            *(found.status, *points, *totals, found.max_score),
            found.timestamp and f"{found.timestamp:%Y-%m-%d %H:%M:%S}",
            "yes" if found.seconds_late or found.flagged_late else "",
            round(found.seconds_late / 3600, 2) if found.seconds_late else None,
            *(" ".join(found.unmarked), found.cause),
        ]
        table.append(row)
    return for_spreadsheet(table)
