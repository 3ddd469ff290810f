"""The whole grade of one notebook, for someone who studies alone in a clone of the course.

It reads the master and the settings. It opens no gradebook, and neither reads nor makes a secret.
"""

from dataclasses import replace
from pathlib import Path

from coursekit.classroom.course import CONFIG_FILE, Course
from coursekit.classroom.files import write_atomically
from coursekit.classroom.gradebook.scores import Sheet
from coursekit.classroom.grading.autotests import instantiate
from coursekit.classroom.grading.record import Record, score
from coursekit.classroom.notebooks.cells import read_cells
from coursekit.classroom.notebooks.master import Master, Role
from coursekit.classroom.notebooks.repair import repair
from coursekit.classroom.notebooks.submission import side_files
from coursekit.classroom.pages import feedback
from coursekit.classroom.pages.autograded import model_answer, written_answers
from coursekit.classroom.running.plan import plan
from coursekit.classroom.sandbox.launcher import Launcher
from coursekit.classroom.sandbox.processes import PACKAGE
from coursekit.errors import CourseError

PRACTICE_SEED = 1
PAGES = Path("_build", "self-study")


def grade_alone(notebook: Path) -> tuple[Master, Record, Path]:
    """The master that ``notebook`` answers, the results of all its tests, and the feedback page."""
    course = _course_near(notebook)
    cells = read_cells(notebook, course.settings.notebook_mb)
    fits = [(a, repair(m, cells)) for a in course.assignments() for m in course.masters(a)]
    if not (fits := [(assignment, work) for assignment, work in fits if work.recognized]):
        raise CourseError(f"{notebook} answers no assignment of the course in {course.root}")
    assignment, work = max(fits, key=lambda fit: fit[1].likeness)
    master = instantiate(course, assignment, work.master)
    work = repair(master, cells)
    job = plan(work, side_files(notebook), course.limits(master), PRACTICE_SEED)
    with Launcher() as launcher:
        record = score(work, job, launcher.run(replace(job, private=course.private)))
    record = replace(record, written=written_answers(work, job.files))
    models = {p.name: model_answer(p) for p in master.having(Role.WRITTEN) if work.written[p.name]}
    html = feedback.render(master, _sheet(notebook, master, record), models=models)
    page = course.root / PAGES / f"{master.name}.html"
    write_atomically(page, course.with_book_links(html, page.parent).encode(errors="replace"))
    return master, record, page


def _course_near(notebook: Path) -> Course:
    for folder in (*notebook.resolve().parents, Path.cwd(), *Path.cwd().parents, PACKAGE.parent):
        if (folder / CONFIG_FILE).is_file() and (course := Course.load(folder)).assignments():
            return course
    raise CourseError(
        "--full needs the hidden tests, which only a clone of the course has. Run it in one, or "
        "leave it out to run the visible tests"
    )


def _sheet(notebook: Path, master: Master, record: Record) -> Sheet:
    scores = {result.name: result.score for result in record.results}
    unscored = tuple(name for name, points in scores.items() if points is None)
    scores |= {answer.name: 0.0 if answer.blank else None for answer in record.written}
    return Sheet(
        name=notebook.name,
        record=record,
        scores=scores,
        points={task.name: task.points for task in master.tasks},
        comments={},
        unmarked=tuple(answer.name for answer in record.written if not answer.blank),
        unscored=unscored,
        timestamp=None,
        seconds_late=0.0,
        penalty=0.0,
        flagged_late=False,
        doubt="",
    )
