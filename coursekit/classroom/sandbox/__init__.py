"""Runs a student's code in a process of its own, within limits and, on Linux, contained."""
