"""The step rule that does not search."""

from coursekit.arguments import check_between
from coursekit.methods.line import Line


def constant_step(line: Line, alpha: float = 1.0) -> float:
    """The step ``alpha``, whatever f does there. The default makes Newton's method pure."""
    check_between("alpha", alpha)
    return alpha
