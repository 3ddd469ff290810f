"""Running notebooks, nbgrader plugins, batch grading and LMS files."""

import sys

from coursekit.classroom.moved import MOVED, PREFIX
from coursekit.moved import MovedModules

sys.meta_path.append(MovedModules(PREFIX, MOVED))
