"""The page about the whole class: one file, with no script, for the instructor alone."""

import os
import statistics
from collections import Counter
from dataclasses import dataclass, field
from pathlib import Path
from urllib.parse import quote

from coursekit.classroom.course import Course
from coursekit.classroom.gradebook.status import Standing, Status, graded_masters, tasks
from coursekit.classroom.lms.receipt import groups_in
from coursekit.classroom.lms.scores import results
from coursekit.classroom.notebooks.master import Master, Role
from coursekit.classroom.pages.feedback import template
from coursekit.marking.book import LOCAL_BOOK, chapter, is_omitted

BINS, MOST_THEOREMS, MOST_CHECKS = 10, 10, 5


@dataclass
class Failure:
    """A theorem or a check, with the ``students`` who failed it and the ``functions`` in which."""

    name: str
    reference: str
    students: set[str] = field(default_factory=set)
    functions: set[str] = field(default_factory=set)
    hints: Counter[str] = field(default_factory=Counter)

    @property
    def link(self) -> str:
        """Its statement in the book."""
        page, mark, label = self.reference.partition("#")
        return f"{LOCAL_BOOK}book/{page}.html{mark}{label}"


@dataclass(frozen=True)
class Task:
    """The class's ``mean`` on a function or a written answer, over those who have a score."""

    name: str
    points: float
    mean: float | None
    scored: int
    full: int


def page(course: Course, assignment: str, folder: Path) -> str:
    """The report, with links that work from ``folder``."""
    masters, rows = graded_masters(course, assignment), results(course, assignment)
    master = masters[0]
    graded = [found for _, found in rows if found.status is Status.GRADED]
    scores = [found.score for found in graded if found.score is not None]
    possible = (
        rows[0][1].max_score if rows else sum(task.points for task in tasks(masters).values())
    )
    theorems, checks = failures(graded)
    groups = groups_in(course, assignment)
    pages = {
        s.student: course.feedback(s.student, assignment) / f"{master.name}.html" for s in graded
    }
    html = template("class_report.html").render(
        title=master.title if len(masters) == 1 else assignment,
        assignment=assignment,
        everyone=[found for _, found in rows],
        names={known.student: known.name for known, _ in rows},
        feedback={
            student: quote(Path(os.path.relpath(path, folder)).as_posix())
            for student, path in pages.items()
            if path.exists()
        },
        graded=graded,
        possible=possible,
        scores=scores,
        mean=statistics.fmean(scores) if scores else None,
        median=statistics.median(scores) if scores else None,
        bins=histogram(scores, possible),
        tasks=_tasks(masters, graded),
        theorems=theorems[:MOST_THEOREMS],
        checks=checks[:MOST_CHECKS],
        to_mark=sum(
            len(s.unmarked) for s in graded if groups.get(s.student, [s.student])[0] == s.student
        ),
        chapter=chapter,
        is_omitted=is_omitted,
    )
    return course.with_book_links(html, folder)


def histogram(scores: list[float], possible: float) -> list[int]:
    """The students in each tenth of the points. Full marks and more fall in the last."""
    shares = [round(BINS * score / possible, 9) if possible else 0 for score in scores]
    counts = Counter(min(int(share), BINS - 1) for share in shares)
    return [counts[place] for place in range(BINS)]


def failures(graded: list[Standing]) -> tuple[list[Failure], list[Failure]]:
    """The theorem checks that failed, and the other checks, by number of students.

    A theorem check is known by the theorem that broke or, if it never got so far, by its title.
    A function that was not written has broken no theorem, and all such count as one failure.
    """
    theorems: dict[str, Failure] = {}
    others: dict[str, Failure] = {}
    for found in graded:
        reports = [(cell, report) for cell in found.reports for report in found.reports[cell]]
        for cell, report in reports:
            for check in (check for check in report.checks if not check.passed):
                group = theorems if check.theorem or cell.endswith("-theorems") else others
                name, reference = check.theorem or check.title, check.reference
                if check.message.endswith(" is not written yet."):
                    group, name, reference = others, "Left unwritten", ""
                failure = group.setdefault(name, Failure(name, reference))
                failure.students.add(found.student)
                failure.functions.add(report.function)
                failure.hints.update([check.hint] if check.hint else [])

    def ranked(group: dict[str, Failure]) -> list[Failure]:
        return sorted(group.values(), key=lambda failure: (-len(failure.students), failure.name))

    return ranked(theorems), ranked(others)


def _tasks(masters: list[Master], graded: list[Standing]) -> list[Task]:
    cells: dict[str, dict[str, float]] = {}
    for key, part in tasks(masters).items():
        master = next(master for master in masters if part in master.parts)
        name = master.label(part.function) if part.role is Role.TEST else ""
        prefix = key.removesuffix(part.name)
        cells.setdefault(prefix + (name or part.name), {})[key] = part.points
    found = []
    for name, points in cells.items():
        marks = [[each.scores.get(cell) for cell in points] for each in graded]
        totals = [sum(filter(None, row)) for row in marks if None not in row]
        most = sum(points.values())
        mean = statistics.fmean(totals) if totals else None
        found.append(Task(name, most, mean, len(totals), sum(t >= most - 1e-6 for t in totals)))
    return found
