"""``coursekit archive NAME``: set a finished term aside, so that the next starts empty."""

import argparse
import os

from coursekit.classroom.course import CONFIG_FILE, Course
from coursekit.classroom.term.archive import archive, foreign_exchange

OF_ONE_TERM = ("LatePolicy.deadlines", "LatePolicy.extensions", "Totals.excused")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("name", metavar="NAME", help="such as 2027-spring")


def run(args: argparse.Namespace) -> int:
    course = Course.load()
    folder = os.path.relpath(archive(course, args.name))
    print(f"The term is in {folder}, where every command still works on it. Keep it private.")
    print("The course now has no students, and its next grading makes a new secret.")
    pairs = (name.split(".") for name in OF_ONE_TERM)
    if old := [f"c.{part}.{name}" for part, name in pairs if course.config[part].get(name)]:
        print(f"Before you collect again, renew these in {CONFIG_FILE}: {', '.join(old)}.")
    if foreign_exchange(course):
        print(
            "The exchange was left alone. If you use one, empty it or give the course a new "
            "course_id, or nbgrader collect will fetch this term's work again."
        )
    return 0
