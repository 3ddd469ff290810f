"""What the sandbox is asked to run, and what comes back. All of it can travel to a cluster."""

from dataclasses import dataclass, field
from typing import Any

from coursekit.classroom.notebooks.repair import Repaired
from coursekit.marking.report import Report

TEST_FILE = "<test>"


@dataclass(frozen=True)
class Limits:
    """What one submission may use. ``seconds`` is for one test, or one statement of the notebook.

    Time spent waiting for a free core is not counted, so a busy machine gives the same scores.
    """

    seconds: float = 10.0
    memory_mb: int = 1024
    disk_mb: int = 100
    notebook_mb: int = 50


@dataclass(frozen=True)
class Job:
    """One notebook. With no ``seed``, only what the student can see is run.

    ``files`` are put beside it, and ``libraries`` are the modules that the master imports. The
    ``private`` folders stay closed even if they lie among Python's libraries.
    """

    work: Repaired
    files: dict[str, bytes]
    libraries: tuple[str, ...]
    seed: int | None
    limits: Limits
    demos: bool = False
    private: tuple[str, ...] = ()


@dataclass
class Tested:
    """One test cell. It has ``reports``, or was ``stopped`` by a limit, or has a ``fault``.

    A ``fault`` is the test's own, and a ``doubt`` says how the grader may have caused a failure.
    ``detail`` says how it failed, hidden lines and all. These three are for the instructor alone.
    ``undefined`` tells that it met a stub, or a name without a value.
    """

    reports: tuple[Report, ...] = ()
    stopped: str = ""
    fault: str = ""
    doubt: str = ""
    detail: str = ""
    undefined: bool = False

    @property
    def passed(self) -> bool:
        """Whether it ran, and all its checks passed."""
        return bool(self.reports) and all(report.passed for report in self.reports)

    @property
    def share(self) -> float:
        """The part of its points that it earned."""
        possible = sum(report.possible for report in self.reports)
        return sum(report.earned for report in self.reports) / possible if possible else self.passed


@dataclass
class Outcome:
    """What happened. A ``problem`` is the doing of the machine, or ended the grading.

    ``counted`` has the number of the cell that counted for each answer, and ``outputs`` what cells
    showed, by their ``Block.place``. ``gaps`` says what the operating system could not contain, and
    ``cpu_seconds`` what the tests took in both processes.
    """

    tests: dict[str, Tested] = field(default_factory=dict)
    counted: dict[str, int] = field(default_factory=dict)
    outputs: dict[str, list[Any]] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    problem: str = ""
    gaps: tuple[str, ...] = ()
    cpu_seconds: float = 0.0
