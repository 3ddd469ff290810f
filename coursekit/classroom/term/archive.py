"""Sets a finished term aside as a course of its own, in which every command still works."""

import re
import shutil
from contextlib import suppress
from pathlib import Path

from sqlalchemy import make_url

from coursekit.classroom.course import CONFIG_FILE, Course
from coursekit.classroom.grading.batch import only_writer
from coursekit.classroom.grading.secret import SECRET_FILE
from coursekit.classroom.term.settings import frozen
from coursekit.errors import CourseError

FOLDER = "archive"
MADE = ("downloaded", "returned", "reports", SECRET_FILE)


def archive(course: Course, name: str) -> Path:
    """Move the students' work and grades to archive/NAME, beside a copy of what graded them.

    If any step fails, everything is put back.
    """
    if not re.fullmatch(r"\w[\w .-]*(?<![ .])", name):
        raise CourseError(f"{name!r} cannot name a term: use letters and digits, as in 2027-spring")
    target = course.root / FOLDER / name
    if target.exists():
        raise CourseError(f"{target} exists already: give another name")
    steps = _steps(course)
    settings, needed = frozen(course, steps)
    with only_writer(course):
        moves = {new: old for new, old in _term(course, steps).items() if old.exists()}
        if not _has_students(course):
            raise CourseError("there is nothing to archive: the course has no students")
        moved: dict[Path, Path] = {}
        try:
            _copy_course(course, steps, needed, target)
            (target / CONFIG_FILE).write_text(settings, encoding="utf-8")
            for new, old in moves.items():
                (target / new).parent.mkdir(parents=True, exist_ok=True)
                shutil.move(old.resolve(), target / new)
                moved[target / new] = old
        except BaseException:
            for path, old in moved.items():
                shutil.move(path, old.resolve())
            if not any((target / new).exists() for new in moves):  # or it holds half of a move
                shutil.rmtree(target, ignore_errors=True)
            raise
    for path, old in moved.items():
        if old.is_symlink() and path.is_dir():
            old.resolve().mkdir()
    with suppress(OSError):  # for the links from the feedback to a local copy of the book
        (target / "_build").symlink_to(Path("..", "..", "_build"), target_is_directory=True)
    return target


def foreign_exchange(course: Course) -> bool:
    """Whether the exchange is shared with others, and so is not this course's to move."""
    root = course.config.Exchange.get("root", "")
    return not (root and (course.root / root).resolve().is_relative_to(course.root.resolve()))


def _steps(course: Course) -> dict[str, str]:
    """The name in the archive of each of nbgrader's folders, which may now lie anywhere."""
    if Path(course.directory.directory_structure).parts[0] != "{nbgrader_step}":
        raise CourseError("only a directory_structure that begins with the step can be archived")
    steps = ("source", "release", "submitted", "autograded", "feedback")
    paths = {step: Path(getattr(course.directory, f"{step}_directory")) for step in steps}
    inside = {s: not path.is_absolute() and ".." not in path.parts for s, path in paths.items()}
    if any(not path.parts for path in paths.values()):
        raise CourseError("a course whose root is one of nbgrader's folders cannot be archived")
    return {step: paths[step].as_posix() if inside[step] else step for step in steps}


def _folder(course: Course, step: str) -> Path:
    return course.root / getattr(course.directory, f"{step}_directory")


def _term(course: Course, steps: dict[str, str]) -> dict[str, Path]:
    """What belongs to the term, by its name in the archive."""
    url = make_url(course.directory.db_url)
    if url.get_backend_name() != "sqlite" or not url.database:
        raise CourseError(f"only a gradebook in a file can be archived, and not {url}")
    paths = {steps[s]: _folder(course, s) for s in ("submitted", "autograded", "feedback")}
    for ending in ("", "-journal", "-wal", "-shm"):
        paths[f"gradebook.db{ending}"] = course.root / f"{url.database}{ending}"
    # The LMS's files and the exports, under the names that git ignores.
    loose = [path for kind in ("grades*", "submissions*") for path in course.root.glob(kind)]
    config = next((p for p in (course.root / CONFIG_FILE, Path(CONFIG_FILE)) if p.exists()), None)
    settings = re.sub("#.*", "", config.read_text(encoding="utf-8")) if config else ""
    loose = [
        p for p in loose if p.suffix != ".py" and p.name not in settings and p not in paths.values()
    ]
    paths |= {path.name: path for path in (*loose, *(course.root / name for name in MADE))}
    if not foreign_exchange(course):
        exchange = course.root / course.config.Exchange.root
        paths |= {f"exchange/{path.name}": path for path in exchange.glob("*")}
    return paths


def _has_students(course: Course) -> bool:
    with course.gradebook() as gradebook:
        return bool(gradebook.students) or any(map(course.students, course.assignments()))


def _copy_course(course: Course, steps: dict[str, str], needed: list[Path], target: Path) -> None:
    """The masters and the settings will change, and the term's scores hold only for these."""
    target.mkdir(parents=True)
    for step in ("source", "release"):
        if _folder(course, step).is_dir():
            shutil.copytree(_folder(course, step), target / steps[step])
    for name in needed:
        (target / name).parent.mkdir(parents=True, exist_ok=True)
        shutil.copy2(course.root / name, target / name)
