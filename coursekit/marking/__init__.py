"""What a test cell calls: budgets, points and messages."""

from coursekit.marking.running import recording, run_checks

__all__ = ["recording", "run_checks"]
