"""What a test cell calls: budgets, points and messages."""

from coursekit.marking.examples import expect
from coursekit.marking.running import recording, run_checks, run_theorems

__all__ = ["expect", "recording", "run_checks", "run_theorems"]
