"""The course in a folder, with the settings that nbgrader would read there."""

import os
import sys
import sysconfig
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from datetime import UTC, datetime
from functools import cached_property
from glob import escape, glob
from pathlib import Path
from typing import TypeVar

from jupyter_core.paths import jupyter_config_path
from nbgrader.api import Gradebook
from nbgrader.coursedir import CourseDirectory
from nbgrader.preprocessors import (
    ClearHiddenTests,
    ClearMarkScheme,
    ClearSolutions,
    IncludeHeaderFooter,
    InstantiateTests,
)
from nbgrader.utils import parse_utc
from sqlalchemy.exc import DatabaseError
from traitlets import Bool, Float, Integer, TraitError, Unicode
from traitlets.config import Config, Configurable, PyFileConfigLoader

from coursekit.classroom.gradebook.times import read_iso, zones_among
from coursekit.classroom.notebooks.cells import Unreadable
from coursekit.classroom.notebooks.conventions import Conventions
from coursekit.classroom.notebooks.master import Master
from coursekit.classroom.running.plan import usual_limits
from coursekit.classroom.sandbox.job import Limits
from coursekit.errors import CourseError
from coursekit.marking.book import LOCAL_BOOK

CONFIG_FILE = "nbgrader_config.py"
NO_TIMEOUT = 3600.0
Settings = TypeVar("Settings", bound=Configurable)


class Classroom(Configurable):
    """The settings under ``c.Classroom``."""

    book_url = Unicode("", help="Where students read the book.").tag(config=True)
    seconds = Float(Limits.seconds, min=0.1, help="For a test or statement.").tag(config=True)
    memory_mb = Integer(Limits.memory_mb, min=300, help="For a submission.").tag(config=True)
    disk_mb = Integer(Limits.disk_mb, min=25, help="In the scratch folder.").tag(config=True)
    notebook_mb = Integer(Limits.notebook_mb, min=1, help="The notebook file.").tag(config=True)
    run_demos = Bool(False, help="Run the demonstrations for the Formgrader.").tag(config=True)

    @property
    def limits(self) -> Limits:
        """What one submission may use."""
        return Limits(self.seconds, self.memory_mb, self.disk_mb, self.notebook_mb)

    @property
    def book(self) -> str:
        """``book_url`` as a prefix for links, or "" if there is none."""
        return self.book_url.removesuffix("index.html").rstrip("/") + "/" if self.book_url else ""


class Course:
    """The folders, the gradebook and the settings of one course."""

    def __init__(self, config: Config, directory: CourseDirectory) -> None:
        self.config, self.directory = config, directory
        self.root = Path(directory.root)
        try:
            self.settings = Classroom(config=config)
        except TraitError as error:
            raise CourseError(f"{CONFIG_FILE}: {error}") from None

    @classmethod
    def load(cls, root: Path | None = None) -> "Course":
        """The course in ``root``, by default the current folder."""
        root = (root or Path()).resolve()
        if not (root / CONFIG_FILE).is_file():
            raise CourseError(f"there is no {CONFIG_FILE} in {root}: run this in the course's root")
        if str(root) not in sys.path:
            sys.path.append(str(root))  # as with nbgrader, a plugin may lie in the course
        config = Config(CourseDirectory={"root": str(root)})
        for folder in [*reversed(jupyter_config_path()), str(root)]:
            if (path := Path(folder, CONFIG_FILE)).is_file():
                try:
                    config.merge(PyFileConfigLoader(str(path)).load_config())
                except Exception as error:
                    raise CourseError(f"{path} failed: {type(error).__name__}: {error}") from None
        return cls(config, CourseDirectory(config=config))

    def source(self, assignment: str) -> Path:
        """The folder of the master."""
        return self._folder(self.directory.source_directory, ".", assignment)

    def release(self, assignment: str) -> Path:
        """The folder of the student notebook."""
        return self._folder(self.directory.release_directory, ".", assignment)

    def submitted(self, student: str, assignment: str) -> Path:
        """The folder of what a student handed in."""
        return self._folder(self.directory.submitted_directory, student, assignment)

    def autograded(self, student: str, assignment: str) -> Path:
        """The folder of the notebook that the Formgrader shows."""
        return self._folder(self.directory.autograded_directory, student, assignment)

    def feedback(self, student: str, assignment: str) -> Path:
        """The folder of a student's feedback page."""
        return self._folder(self.directory.feedback_directory, student, assignment)

    def earlier(self, student: str, assignment: str) -> Path:
        """The folder of a student's attempts that a later one has replaced."""
        return self.root / "downloaded" / assignment / "earlier" / student

    def assignments(self) -> list[str]:
        """The ids of all the masters."""
        found = _matches(self.source("\0"))
        return [name for name in found if any(self.source(name).glob("*.ipynb"))]

    def students(self, assignment: str) -> list[str]:
        """The ids of those who have a folder for ``assignment`` under submitted/."""
        excluded = self.directory.student_id_exclude.split(",")
        return [s for s in _matches(self.submitted("\0", assignment)) if s not in excluded]

    def master(self, assignment: str) -> Master:
        """The master of ``assignment``, or the first if it has several notebooks."""
        return self.masters(assignment)[0]

    def masters(self, assignment: str) -> list[Master]:
        """The master of each notebook of ``assignment``."""
        if assignment not in (known := self.assignments()):
            choices = ", ".join(known) or f"none in {self.directory.source_directory}/"
            raise CourseError(f"there is no assignment {assignment!r}. The course has {choices}")
        return Master.load_all(self.source(assignment), self.conventions)

    def notebook_names(self, assignment: str) -> list[str]:
        """The names of those notebooks, without reading them."""
        return [path.stem for path in self.source(assignment).glob("*.ipynb")]

    def checked(self, kind: type[Settings], *by_assignment: str) -> Settings:
        """The settings of this ``kind``, of which some are dicts ``by_assignment``.

        Raises ValueError for a misspelled setting or assignment, which would change scores unseen.
        """
        known = kind.class_trait_names(config=True)
        if unknown := set(self.config.get(kind.__name__, {})) - set(known):
            raise ValueError(f"there is no setting {min(unknown)}, only {', '.join(sorted(known))}")
        settings = kind(config=self.config)
        named = {str(key) for name in by_assignment for key in getattr(settings, name)}
        if unknown := named - set(self.assignments()):
            raise ValueError(f"there is no assignment {min(unknown)!r}")
        return settings

    def limits(self, master: Master) -> Limits:
        """What a copy of ``master`` may use. nbgrader's own timeout counts, if ours is not set."""
        limits = self.settings.limits
        if "seconds" in self.config.Classroom:
            return limits
        seconds = usual_limits(master).seconds
        for section in ("ExecutePreprocessor", "Execute"):
            seconds = self.config[section].get("timeout", seconds)
        try:
            return replace(
                limits, seconds=float(seconds) if float(seconds or 0) > 0 else NO_TIMEOUT
            )
        except (TypeError, ValueError):
            raise CourseError(f"{CONFIG_FILE}: the timeout {seconds!r} is not a number") from None

    @cached_property
    def conventions(self) -> Conventions:
        """The settings by which nbgrader makes the students' notebooks."""
        kinds = (ClearSolutions, ClearHiddenTests, ClearMarkScheme, IncludeHeaderFooter)
        solution, hidden, scheme, frame = (kind(config=self.config) for kind in kinds)
        autotests = InstantiateTests(config=self.config)
        return Conventions(
            (solution.begin_solution_delimeter, solution.end_solution_delimeter),
            (hidden.begin_test_delimeter, hidden.end_test_delimeter),
            (scheme.begin_mark_scheme_delimeter, scheme.end_mark_scheme_delimeter),
            solution.code_stub.get("python", Conventions.code_stub),
            solution.text_stub,
            frame.header,
            frame.footer,
            autotests.autotest_delimiter,
            autotests.autotest_filename,
            tuple(self.directory.ignore),
            self.root,
        )

    def timestamp(self, student: str, assignment: str) -> datetime | None:
        """When the work was handed in, in UTC, if timestamp.txt says. Raises Unreadable."""
        path = self.submitted(student, assignment) / "timestamp.txt"
        try:
            text = path.read_text(encoding="utf-8").strip() if path.exists() else ""
            if not text:
                return None
            parse_utc(text)  # nbgrader must survive it, though it misreads "-0500" and "CEST"
            names = [self.config[part].get("timezone", "") for part in ("Exchange", "LatePolicy")]
            time = read_iso(text, zones_among(names))
            return time.astimezone(UTC).replace(tzinfo=None) if time.tzinfo else time
        except (OSError, OverflowError, TypeError, ValueError):
            raise Unreadable("timestamp.txt holds no time like 2027-02-05T23:59-05:00") from None

    def with_book_links(self, html: str, folder: Path) -> str:
        """``html`` with links to the book that work from a page in ``folder``."""
        local = os.path.normpath(self.release("any") / LOCAL_BOOK)
        book = self.settings.book or Path(os.path.relpath(local, folder)).as_posix() + "/"
        return html.replace(f'href="{LOCAL_BOOK}', f'href="{book}')

    def file_mode(self, usual: int) -> int:
        """The permissions for a new file, which several instructors may have to share."""
        return 0o664 if self.directory.groupshared else usual

    @cached_property
    def private(self) -> tuple[str, ...]:
        """The folders that student code must not see, even if they lie outside the root."""
        steps = ("source", "submitted", "autograded", "feedback")
        names = [getattr(self.directory, f"{step}_directory") for step in steps]
        names += [self.config.Exchange.get("root", ""), ""]
        return tuple({str(self.root / name): None for name in names})

    @contextmanager
    def gradebook(self) -> Iterator[Gradebook]:
        """nbgrader's gradebook, which is created if need be."""
        # To create one nbgrader runs alembic, which is not on the PATH of an inactive environment.
        scripts, path = sysconfig.get_path("scripts"), os.environ.get("PATH", "")
        if scripts not in path.split(os.pathsep):
            os.environ["PATH"] = os.pathsep.join((path, scripts))
        try:
            with Gradebook(self.directory.db_url, self.directory.course_id) as gradebook:
                yield gradebook
        except DatabaseError as error:
            raise CourseError(f"the gradebook cannot be used: {error.orig}") from None

    def _folder(self, step: str, student: str, assignment: str) -> Path:
        return Path(self.directory.format_path(step, student, assignment))


def _matches(pattern: Path) -> list[str]:
    """The names that, in place of the null character in ``pattern``, make it a folder."""
    before, _, after = str(pattern).partition("\0")
    folders = filter(os.path.isdir, glob(f"{escape(before)}*{escape(after)}"))
    return sorted(folder.removeprefix(before).removesuffix(after) for folder in folders)
