"""Lists for the terminal, in which much of the text is the students'."""

from coursekit.classroom.grading.record import printable


def section(title: str, items: list[str]) -> list[str]:
    """A heading with its items, or nothing if there are none."""
    return [f"{title} ({len(items)}):", *(f"  {item}" for item in items)] if items else []


def show(lines: list[str]) -> None:
    """Print them, without any character that could steer a terminal."""
    print("\n".join(map(printable, lines)))
