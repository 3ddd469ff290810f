"""What the sandbox is asked to run, and what comes back. All of it can travel to a cluster."""

from dataclasses import dataclass, field
from typing import Any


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
class Statement:
    """Top-level statement number ``index`` of the student's cell number ``cell``.

    ``answers`` are the graded functions that its cell answers, and ``amends`` those whose helpers
    it may still redefine. It is ``essential`` if an answer depends on a name that it ``binds``.
    """

    cell: int
    source: str
    index: int
    line: int
    binds: frozenset[str]
    essential: bool
    answers: tuple[str, ...] = ()
    amends: tuple[str, ...] = ()


@dataclass(frozen=True)
class Step:
    """A cell of the master to run on the student's ``function``: a test, or a demonstration."""

    name: str
    source: str
    function: str
    hidden: bool = False
    demo: bool = False


@dataclass(frozen=True)
class Job:
    """One submission. The seed and ``hidden_files`` are handed over only with a hidden test.

    ``called`` and ``dotted`` are the global names that the answers use as ``name(...)`` and as
    ``name.attribute``. ``libraries`` are the modules that the master imports. The ``private``
    folders stay closed even if they lie among Python's libraries.
    """

    setup: tuple[str, ...]
    statements: tuple[Statement, ...]
    steps: tuple[Step, ...]
    called: frozenset[str]
    dotted: frozenset[str]
    libraries: tuple[str, ...]
    files: dict[str, bytes]
    hidden_files: dict[str, bytes]
    seed: int
    limits: Limits
    private: tuple[str, ...] = ()


@dataclass
class Outcome:
    """What happened. A step is in at most one of ``reports``, ``outputs``, ``stopped``, ``faults``.

    A step is ``stopped`` by the student's doing, while ``faults`` and ``problem`` are the doing of
    a test or of the machine. ``errors`` is keyed by position in ``Job.statements``. ``gaps`` says
    what the operating system could not contain, and ``cpu_seconds`` what the tests took.
    """

    reports: dict[str, list[Any]] = field(default_factory=dict)
    outputs: dict[str, list[Any]] = field(default_factory=dict)
    stopped: dict[str, str] = field(default_factory=dict)
    faults: dict[str, str] = field(default_factory=dict)
    errors: dict[int, str] = field(default_factory=dict)
    dropped: dict[int, str] = field(default_factory=dict)
    abridged: bool = False
    problem: str = ""
    gaps: tuple[str, ...] = ()
    cpu_seconds: float = 0.0
