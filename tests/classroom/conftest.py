import pytest

from coursekit.classroom.running.workers import LocalWorkers
from coursekit.classroom.sandbox.launcher import Launcher

STARTS_ONE = ("plugins.autograde", "grading.rehearsal", "grading.checking")


@pytest.fixture(scope="module")
def warm():
    """One launcher for a module's runs, each of which would otherwise load the libraries anew."""
    with Launcher() as launcher, pytest.MonkeyPatch.context() as patch:
        patch.setattr(launcher, "close", lambda: None)
        patch.setattr("coursekit.commands.grade.LocalWorkers", lambda n: LocalWorkers(n, launcher))
        for module in STARTS_ONE:
            patch.setattr(f"coursekit.classroom.{module}.Launcher", lambda: launcher)
        yield launcher
