"""Scores, statuses and deadlines, kept in nbgrader's gradebook."""
