"""Running notebooks, nbgrader plugins, batch grading and LMS files."""
