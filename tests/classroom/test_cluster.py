"""``coursekit grade --scheduler``, with a real scheduler and two workers on loopback."""

import json
import subprocess
import sys
import threading

import pytest

from coursekit.classroom.running import cluster
from tests.classroom.helper import (
    FULL,
    ID,
    WRONG_LENGTH,
    by_student,
    coursekit,
    grade,
    hand_in,
    solved,
    tiny_course,
)


@pytest.fixture(scope="module")
def dask(tmp_path_factory):
    """The scheduler's address and a client of it, and the workers' processes by name."""
    from distributed import Client

    folder = tmp_path_factory.mktemp("cluster")
    processes = {}

    def start(name, *words):
        common = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
        command = [sys.executable, "-m", "dask", *words, *common]
        processes[name] = subprocess.Popen(command, cwd=folder, stderr=subprocess.DEVNULL)

    try:
        start("scheduler", "scheduler", "--port", "0", "--scheduler-file", "address.json")
        for name in ("one", "two"):
            options = ["--nthreads", "1", "--no-nanny", "--name", name]
            start(name, "worker", "--scheduler-file", "address.json", *options)
        with Client(scheduler_file=folder / "address.json", set_as_default=False) as client:
            client.wait_for_workers(2, timeout=180)
            yield json.loads((folder / "address.json").read_text())["address"], client, processes
    finally:
        for process in processes.values():
            process.kill()
            process.wait()


def test_a_worker_with_another_version_is_refused(dask, tmp_path, monkeypatch):
    course = tiny_course(tmp_path)
    hand_in(course, "a")
    monkeypatch.setattr(cluster, "code_version", lambda: "older")
    status, printed = coursekit(course.root, "grade", ID, "--scheduler", dask[0])
    assert status == 2 and "another version of coursekit" in printed


def test_a_worker_killed_in_the_middle_of_a_job_loses_nothing(dask, tmp_path):
    address, client, processes = dask
    course = tiny_course(tmp_path)
    expected = {f"student-{n}": 6.0 if n % 2 else FULL for n in range(8)}
    for student, score in expected.items():
        draft = solved(course).add("import time\ntime.sleep(0.5)")
        hand_in(course, student, draft if score == FULL else draft.answer("length", WRONG_LENGTH))
    path = hand_in(course, "modular", solved(course).answer("unit", "from mine import unit"))
    path.with_name("mine.py").write_text("def unit(x):\n    return x / (x @ x) ** 0.5")
    finished = threading.Event()

    def kill_a_busy_worker():
        while not finished.wait(0.02):
            busy = [worker for worker, jobs in client.processing().items() if jobs]
            if busy and any(course.root.glob("feedback/*")):
                processes[client.scheduler_info()["workers"][busy[0]]["name"]].kill()
                return

    killer = threading.Thread(target=kill_a_busy_worker)
    killer.start()
    try:
        grade(course, "--scheduler", address)
    finally:
        finished.set()
        killer.join()
    assert len(client.nthreads()) == 1
    scores = {student: found.score for student, found in by_student(course).items()}
    assert scores == expected | {"modular": FULL}


def test_a_bad_address_is_a_clear_error(tmp_path):
    status, printed = coursekit(tmp_path, "grade", ID, "--scheduler", "nonsense://127.0.0.1")
    assert status == 2 and "no Dask scheduler answers" in printed
