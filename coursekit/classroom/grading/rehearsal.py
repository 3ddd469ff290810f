"""Grades a master's own answers before its release, so that nothing turns out ungradable later."""

from coursekit.classroom.course import Course
from coursekit.classroom.files import files_under
from coursekit.classroom.grading import secret
from coursekit.classroom.grading.autotests import instantiate
from coursekit.classroom.grading.record import score
from coursekit.classroom.notebooks.master import Master, Role
from coursekit.classroom.notebooks.other_files import listed
from coursekit.classroom.running.plan import model_job
from coursekit.classroom.sandbox.launcher import Launcher
from coursekit.errors import CourseError

ADVICE = {
    "FileNotFoundError": "Each notebook runs by itself, and shell commands are skipped",
    "wrote to stderr": "As in nbgrader, that fails a test: with unittest, assert on the result",
    "ran for more than": "c.Classroom.seconds sets that limit",
    "MB of memory": "c.Classroom.memory_mb sets that limit",
    "PermissionError": "Graded code can start no process, use no network, and read no file "
    "but those of its own folder",
}


def rehearse(course: Course, assignment: str, masters: list[Master]) -> list[str]:
    """Warnings about ``masters``. Raises CourseError, with the cause, if one cannot be graded."""
    tested = [master for master in masters if master.having(Role.TEST)]
    if not tested:
        return []
    seed = secret.seed(course.root, assignment) if secret.exists(course.root) else 1
    warnings = []
    with Launcher() as launcher:
        for master in (instantiate(course, assignment, master) for master in tested):
            job = model_job(master, course.limits(master), seed, course.private)
            record = score(job.work, job, launcher.run(job))
            if problem := record.problem:
                advice = "".join(f". {text}" for sign, text in ADVICE.items() if sign in problem)
                advice += _withheld(course, assignment, master)
                refusal = f"{master.name}.ipynb could not be graded, so it is not released"
                raise CourseError(f"{refusal}: {problem}{advice}")
            points = {task.name: task.points for task in master.tasks}
            warnings += [
                f"The master's own answer earns {result.score:g} of {points[result.name]:g} points "
                f"in {result.name}. A test's last value, if a number, is its score"
                for result in record.results
                if result.score is not None and result.score < points[result.name]
            ]
    return warnings


def _withheld(course: Course, assignment: str, master: Master) -> str:
    beside = {
        name for name, path in files_under(course.source(assignment)) if path.suffix != ".ipynb"
    }
    if not (names := beside - {*master.files, *master.hidden_files}):
        return ""
    why = "as they are not in data/ and no released cell names them"
    return f". These files are withheld, {why}: {listed(names)}"
