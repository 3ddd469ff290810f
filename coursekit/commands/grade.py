"""``coursekit grade ID``: grade submitted/ in parallel."""

import argparse
import sys
from contextlib import closing

from coursekit.classroom.running.workers import LocalWorkers, Workers
from coursekit.errors import CourseError


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("assignment", metavar="ID", help="such as 02-line-search")
    where = parser.add_mutually_exclusive_group()
    where.add_argument("--jobs", type=int, metavar="N", help="at once (default: one for each core)")
    where.add_argument("--scheduler", metavar="ADDRESS", help="run the code on this Dask cluster")
    parser.add_argument("--student", metavar="ID", help="grade this student only, or their group")
    parser.add_argument("--force", action="store_true", help="grade unchanged work again too")
    parser.add_argument("--new-secret", action="store_true", help="if .course-secret is lost")


def run(args: argparse.Namespace) -> int:
    if args.jobs is not None and args.jobs < 1:
        raise CourseError(f"--jobs must be at least 1, not {args.jobs}")
    with closing(_workers(args)) as workers:
        # nbgrader takes seconds to load, and the workers warm up meanwhile.
        from coursekit.classroom.course import Course
        from coursekit.classroom.grading import secret
        from coursekit.classroom.grading.progress import grade_aloud
        from coursekit.classroom.lms.receipt import groups_in, is_rejected

        course, assignment = Course.load(), args.assignment.rstrip("/\\")
        course.master(assignment)
        chosen = groups_in(course, assignment).get(args.student, [args.student])
        students = [
            student
            for student in course.students(assignment)
            if args.student is None or student in chosen
            if not is_rejected(course.submitted(student, assignment))
        ]
        if not students:
            folder = course.submitted(args.student or "*", assignment)
            raise CourseError(f"there is nothing to grade: no folder matches {folder}")
        if args.new_secret:
            secret.renew(course.root)
            print(f"Created a new {secret.SECRET_FILE}. Keep it private, and keep a copy.")
        print(grade_aloud(course, assignment, students, workers, args.force, sys.stderr))
    return 0


def _workers(args: argparse.Namespace) -> Workers:
    if args.scheduler is None:
        return LocalWorkers(args.jobs)
    from coursekit.classroom.running.cluster import ClusterWorkers

    return ClusterWorkers(args.scheduler)
