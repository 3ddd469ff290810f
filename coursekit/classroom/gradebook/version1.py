"""Reads records of format 1, which tell their master only as part of their fingerprint."""

import hashlib
from importlib.metadata import version

from coursekit.classroom.course import Course
from coursekit.classroom.grading import secret
from coursekit.classroom.grading.record import Record
from coursekit.classroom.notebooks.master import Master

# The code_version() of the release that wrote them, and the NumPy and SciPy that it pinned.
CODE = "da7d5ace2560e6d27d6ddd1802d3d14eef0c914d647ff3b0b7c2ac0f0c565bd9"
PINNED = ("2.4.6", "1.17.1")


def was_graded_with(course: Course, assignment: str, master: Master, record: Record) -> bool:
    """Whether ``record`` can be shown to have been made with ``master`` as it is now."""
    if not secret.exists(course.root):
        return False
    seed = secret.seed(course.root, assignment)
    settings = (course.settings.limits, course.settings.run_demos)
    for libraries in (PINNED, None):
        versions = (CODE, *(libraries or (version("numpy"), version("scipy"))))
        conditions = repr((master.digest, seed, settings, versions))
        if (
            hashlib.sha256(f"{conditions}{record.digest}".encode()).hexdigest()
            == record.fingerprint
        ):
            return True
    return False
