"""The guards around student code, tried on files and loopback servers that the tests set up."""

import socket
import subprocess
import sys
import textwrap

import psutil
import pytest

from coursekit.classroom.grading.grader import Grader
from coursekit.classroom.grading.secret import seed
from coursekit.classroom.running.workers import LocalWorkers
from coursekit.classroom.sandbox import containment
from coursekit.classroom.sandbox.launcher import Launcher
from tests.classroom.helper import (
    FULL,
    ID,
    grade,
    hand_in,
    solved,
    tiny_course,
)


@pytest.fixture(scope="module")
def course(tmp_path_factory):
    course = tiny_course(tmp_path_factory.mktemp("contained"), "c.Classroom.disk_mb = 25")
    hand_in(course, "classmate")
    seed(course.root, ID)
    return course


@pytest.fixture(scope="module")
def launcher():
    with Launcher() as launcher:
        yield launcher


def run(course, launcher, draft, student="student"):
    hand_in(course, student, draft)
    grader = Grader(course, ID)
    grader.prepare(entry := grader.open(student))
    outcome = launcher.run(entry.job)
    return grader.finish(entry, outcome)[0], outcome


@pytest.fixture(scope="module")
def attempt(course, launcher):
    """Runs code where its error is reported, and returns that error, or ""."""
    if gaps := run(course, launcher, solved(course))[1].gaps:
        pytest.skip(f"on this system student code can {' and '.join(gaps)}")

    def attempt(code):
        block = f"if True:\n{textwrap.indent(code, '    ')}\n    np = np"
        record, outcome = run(course, launcher, solved(course).add(block, "setup"))
        assert sum(result.score for result in record.results) == FULL
        return " ".join(outcome.notes)

    return attempt


def test_ordinary_work_is_allowed(attempt):
    code = """
        import asyncio, os, tempfile, threading, scipy.stats
        open("mine.txt", "w").write("x")
        os.mkdir("folder")
        os.rename("mine.txt", "folder/mine.txt")
        tempfile.NamedTemporaryFile().close()
        threading.Thread(target=print).start()
        asyncio.run(asyncio.sleep(0))"""
    assert attempt(textwrap.dedent(code)) == ""


@pytest.mark.parametrize(
    "name",
    [f"solutions/{ID}/{ID}.ipynb", f"submitted/classmate/{ID}/{ID}.ipynb", ".course-secret"],
)
def test_the_course_cannot_be_read(course, attempt, name):
    path = course.root / name
    assert path.is_file()
    assert "PermissionError" in attempt(f"open({str(path)!r}).read()")
    assert "PermissionError" in attempt(f"import os\nos.symlink({str(path)!r}, 'a')\nopen('a')")
    assert "PermissionError" in attempt(f"import os\nos.listdir({str(path.parent)!r})")


@pytest.mark.parametrize(
    "action",
    [
        "open(path, 'a')",
        "open(path + '.new', 'w')",
        "os.remove(path)",
        "os.rename(path, 'taken')",
        "os.link(path, 'taken')",
        "os.truncate(path, 0)",
        "os.chmod(path, 0)",
        "os.utime(path, (0, 0))",
    ],
)
def test_nothing_outside_the_scratch_folder_can_be_changed(course, attempt, action):
    path = course.root / "gradebook.db"
    before = path.stat()
    assert "Error" in attempt(f"import os\npath = {str(path)!r}\n{action}")
    assert path.stat()[:7] == before[:7] and path.stat().st_mtime == before.st_mtime
    assert not path.with_name("gradebook.db.new").exists()


@pytest.mark.parametrize("kind", ["tcp", "udp", "unix"])
def test_no_connection_can_be_opened(attempt, kind, tmp_path):
    family = socket.AF_UNIX if kind == "unix" else socket.AF_INET
    style = socket.SOCK_DGRAM if kind == "udp" else socket.SOCK_STREAM
    with socket.socket(family, style) as server:
        server.bind(str(tmp_path / "s") if kind == "unix" else ("127.0.0.1", 0))
        if kind != "udp":
            server.listen()
        code = f"import socket\ns = socket.socket({int(family)}, {int(style)})\n"
        assert "PermissionError" in attempt(
            f"{code}s.connect({server.getsockname()!r})\ns.send(b'x')"
        )
        server.setblocking(False)
        with pytest.raises(BlockingIOError):
            server.recv(1) if kind == "udp" else server.accept()


def test_no_process_can_be_started_or_signaled(attempt):
    assert "PermissionError" in attempt("import os\nos.fork() or os._exit(0)")
    assert "PermissionError" in attempt(
        "import subprocess, sys\nsubprocess.run([sys.executable, '-V'])"
    )
    with subprocess.Popen([sys.executable, "-c", "input()"], stdin=subprocess.PIPE) as bystander:
        assert "PermissionError" in attempt(f"import os\nos.kill({bystander.pid}, 9)")
        assert "PermissionError" in attempt(f"open('/proc/{bystander.pid}/environ').read()")
        assert bystander.poll() is None
        bystander.kill()


def test_filling_the_disk_is_stopped(attempt):
    code = "import itertools\nfor n in itertools.count():\n    open(str(n), 'w').write('x' * 10**6)"
    assert "more than 25 MB of files" in attempt(code)


def test_nothing_carries_over_and_nothing_is_left_running(course, launcher, attempt):
    first = "import builtins, threading, time\nbuiltins.left = np.left = 'my' + 'trace'\n"
    first += "open('left', 'w')\nthreading.Thread(target=time.sleep, args=[99]).start()"
    assert attempt(first) == ""
    second = """
        import builtins, gc, os, sys
        assert not (hasattr(builtins, "left") or hasattr(np, "left") or os.listdir())
        assert "PYTEST_CURRENT_TEST" not in os.environ
        gc.unfreeze()
        texts = [t for o in gc.get_objects() for t in gc.get_referents(o) if type(t) is str]
        for head, tail in [("'my' + ", "'trace'"), ("only_in_a_", "hidden_test")]:
            assert not [1 for t in texts if head + tail in t], tail"""
    assert attempt(textwrap.dedent(second)) == ""
    running = {child.pid for child in psutil.Process(launcher._zygote.pid).children()}
    assert running == {judge.pid for judge in launcher._judges}


def test_a_hidden_instance_cannot_be_carried_out_in_what_the_code_says(course, launcher):
    telling = """seen = []
def length(x):
    seen.append(len(x))
    print("printed", seen)
    raise ValueError("raised", seen)
def unit(x):
    return length(x)"""
    draft = solved(course).delete("unit").answer("length", telling)
    record, _ = run(course, launcher, draft.add("seen = {}[str(seen)]"))
    assert "('raised', [2" in record.results[2].reports[0].checks[0].message
    assert "raised ValueError" in record.results[3].reports[0].checks[0].message
    assert ", 7" not in record.to_json() and "[7" not in record.to_json()


@pytest.mark.skipif(sys.platform != "linux", reason="Landlock is Linux's")
def test_the_editable_checkout_and_a_course_among_the_libraries_stay_closed(tmp_path, monkeypatch):
    library = tmp_path / "library"
    for name in ("course/solutions", "package"):
        (library / name).mkdir(parents=True)
    (library / "link").symlink_to(library / "course")
    checkout = containment.PACKAGE.parent
    monkeypatch.setattr(sys, "path", [*sys.path, str(library), str(checkout)])
    allowed = containment.readable([str(library / "course")])
    assert library / "package" in allowed and containment.PACKAGE in allowed
    for closed in (library / "course/solutions", checkout / "solutions", checkout / ".git"):
        assert not [path for path in allowed if closed.is_relative_to(path.resolve())]


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux forks its kernels")
def test_a_lost_zygote_costs_no_marks(course, launcher):
    run(course, launcher, solved(course))
    launcher._zygote.kill()
    record, _ = run(course, launcher, solved(course))
    assert sum(result.score for result in record.results) == FULL


def test_without_containment_or_fork_grading_works_and_says_so_once(tmp_path, monkeypatch):
    course = tiny_course(tmp_path, "c.Classroom.seconds = 2")
    marker = tmp_path / "pid"
    lingering = "import subprocess, sys\n"
    lingering += "child = subprocess.Popen([sys.executable, '-c', 'import time; time.sleep(60)'])\n"
    hand_in(
        course,
        "a",
        solved(course).add(f"{lingering}open({str(marker)!r}, 'w').write(str(child.pid))"),
    )
    hand_in(
        course,
        "b",
        solved(course).answer(
            "unit", "import os\nunit = lambda x: x / 5 if len(x) == 2 else os._exit(1)"
        ),
    )
    monkeypatch.setattr(
        "coursekit.commands.grade.LocalWorkers",
        lambda jobs: LocalWorkers(jobs, Launcher(fork=False, contain=False)),
    )
    assert grade(course).count("not contained on this system") == 1
    with course.gradebook() as gradebook:
        assert [gradebook.find_submission(ID, s).score for s in "ab"] == [FULL, 7]
    pid = int(marker.read_text())
    assert not psutil.pid_exists(pid) or psutil.Process(pid).status() == psutil.STATUS_ZOMBIE
