"""Times ``coursekit grade`` against stock nbgrader, and on a class ten times as large.

    python benchmarks/grading.py [--assignment ID] [--students 60] [--large 600] [--stock N]

The submissions are synthetic and all differ. Each has the master's answers, a cell of its own, and
in every second one a slip in one function. Stock nbgrader runs autograde and generate_feedback with
its default preprocessors. It is serial, so with ``--stock N`` it grades only the first N, and its
time for the class is its start-up time plus its measured time for each submission.

The floor is the CPU time of the tests, divided by the number of jobs. It is given twice: as the
grader measures it, in the judge and the kernel together, and for the same checks run in one process
with no sandbox, where a call of f costs no message.
"""

import argparse
import compileall
import os
import re
import subprocess
import sys
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path

import psutil
from threadpoolctl import threadpool_limits

from coursekit.classroom.course import CONFIG_FILE, Course
from coursekit.classroom.gradebook.status import Status, standings
from coursekit.classroom.grading.secret import seed
from coursekit.classroom.notebooks.cells import read_cells
from coursekit.classroom.notebooks.master import Role
from coursekit.classroom.samples.synthetic import Draft, scratch_course
from coursekit.marking import recording

ROOT = Path(__file__).resolve().parent.parent
STOCK_SETTINGS = """
for name in ("Autograde", "GenerateAssignment", "GenerateFeedback"):
    del c[name]
"""


@dataclass(frozen=True)
class Run:
    """A command's time on the clock, its peak memory in MB, and what it printed."""

    seconds: float
    own_mb: float
    all_mb: float
    printed: str


def timed(course: Course, *words: str) -> Run:
    """Run ``python -m WORDS`` in the course."""
    own = everything = 0
    scripts = {"PATH": os.pathsep.join((os.path.dirname(sys.executable), os.environ["PATH"]))}
    with tempfile.TemporaryFile("w+", encoding="utf-8") as log:
        started = time.perf_counter()
        process = psutil.Popen(
            [sys.executable, "-m", *words],
            cwd=course.root,
            env=os.environ | scripts,
            stdout=log,
            stderr=subprocess.STDOUT,
        )
        while True:
            try:
                sizes = [p.memory_info().rss for p in (process, *process.children(recursive=True))]
                own, everything = max(own, sizes[0]), max(everything, sum(sizes))
            except psutil.Error:
                pass  # a kernel ended while it was being measured
            try:
                status = process.wait(timeout=0.5)
                break
            except psutil.TimeoutExpired:
                continue
        seconds = time.perf_counter() - started
        log.seek(0)
        printed = log.read()
    if status:
        sys.exit(f"{' '.join(words)} failed:\n{printed}")
    return Run(seconds, own / 2**20, everything / 2**20, printed)


def make_class(folder: Path, assignment: str, size: int, settings: str = "") -> Course:
    """A scratch course with ``size`` submissions, released and ready to grade."""
    scratch_course(folder, ROOT / CONFIG_FILE, ROOT / "solutions" / assignment, settings)
    (folder / ".course-secret").write_text("the benchmark's own", encoding="utf-8")
    course = Course.load(folder)
    master = course.master(assignment)
    functions = [part.name for part in master.having(Role.ANSWER)]
    for number in range(size):
        draft = Draft(master).solve().add(f"trial = np.arange({number + 2})\nprint(trial @ trial)")
        if number % 2:
            which, task = divmod(number // 2, len(functions))
            draft.slip(functions[task], which)
        for name in functions:
            draft.answer(name, f"# Synthetic student {number}\n{draft.cell(name)['source']}")
        draft.save(course.submitted(f"student-{number:04}", assignment))
    timed(course, "nbgrader", "generate_assignment", assignment)
    return course


def grade(course: Course, assignment: str, jobs: int) -> tuple[Run, float]:
    """The run of ``coursekit grade``, and the CPU seconds of the checks themselves."""
    run = timed(course, "coursekit", "grade", assignment, "--jobs", str(jobs))
    if failed := [s for s in standings(course, assignment) if s.status is not Status.GRADED]:
        sys.exit(f"{failed[0].student} was not graded: {failed[0].cause}")
    return run, float(re.findall(r"took ([\d.]+) s of CPU", run.printed)[0])


def seconds_in_one_process(course: Course, assignment: str) -> float:
    """The CPU time of the same test cells on the same answers, when they share this process."""
    master, secret = course.master(assignment), seed(course.root, assignment)
    parts = master.having(Role.SETUP, Role.ANSWER, Role.TEST)
    tests = {p: compile(p.cell.source, p.name, "exec") for p in master.having(Role.TEST)}
    times = []
    # The first two are run twice, so that loading the libraries and the fonts is not counted.
    for student in [*course.students(assignment)[:2], *course.students(assignment)]:
        path = course.submitted(student, assignment) / f"{master.name}.ipynb"
        sources = {cell.name: cell.source for cell in read_cells(path, 50)}
        namespace = {"__name__": "__main__"}
        times.append(0.0)
        for part in parts:
            started = time.process_time()
            with recording(secret):
                exec(tests.get(part) or sources[part.name], namespace)
            times[-1] += time.process_time() - started if part in tests else 0.0
    return sum(times[2:])


def stock_seconds(course: Course, assignment: str) -> float:
    """The time of autograde and generate_feedback. Run again, they skip all and only start up."""
    commands = ("autograde", "generate_feedback")
    return sum(timed(course, "nbgrader", command, assignment).seconds for command in commands)


def main() -> None:
    """Print the comparison, and then the scaling."""
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("--assignment", default="06-quasi-newton", metavar="ID")
    parser.add_argument("--students", type=int, default=60)
    parser.add_argument("--large", type=int, default=600, help="0 leaves the large class out")
    parser.add_argument("--stock", type=int, metavar="N", help="default: the whole class")
    parser.add_argument("--jobs", type=int, default=2)
    args = parser.parse_args()
    assignment, size = args.assignment, args.students
    compileall.compile_dir(ROOT / "coursekit", quiet=1)

    with tempfile.TemporaryDirectory() as name:
        scratch = Path(name)
        course = make_class(scratch / "ours", assignment, size)
        ours, checks = grade(course, assignment, args.jobs)
        with threadpool_limits(1):
            alone = seconds_in_one_process(course, assignment)
        print(f"{assignment}, {size} submissions, {args.jobs} jobs")
        print(f"coursekit grade: {ours.seconds:.1f} s")
        for where, seconds in (("in two processes", checks), ("in one process", alone)):
            floor = seconds / args.jobs
            print(f"floor {where}: {floor:.1f} s, so {ours.seconds / floor:.2f} times")

        if sampled := min(size, size if args.stock is None else args.stock):
            course = make_class(scratch / "stock", assignment, sampled, STOCK_SETTINGS)
            stock = stock_seconds(course, assignment)
            if sampled < size:
                start = stock_seconds(course, assignment)
                print(
                    f"stock nbgrader on {sampled}: {stock:.1f} s, of which {start:.1f} s to start"
                )
                stock = start + (stock - start) * size / sampled
            how = "extrapolated" if sampled < size else "measured"
            print(f"stock nbgrader, {how}: {stock:.1f} s, {stock / ours.seconds:.1f} times as long")

        if args.large:
            course = make_class(scratch / "large", assignment, args.large)
            large, _ = grade(course, assignment, args.jobs)
            ratio = large.seconds / ours.seconds
            print(f"{args.large} submissions: {large.seconds:.1f} s, {ratio:.1f} times as long")
            print(f"peak memory of the writer: {ours.own_mb:.0f} MB, then {large.own_mb:.0f} MB")
            print(f"with its kernels (RSS): {ours.all_mb:.0f} MB, then {large.all_mb:.0f} MB")


if __name__ == "__main__":
    main()
