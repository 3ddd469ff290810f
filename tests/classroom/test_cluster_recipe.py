"""The manual's commands for a cluster on one machine, run as they are printed."""

import contextlib
import ipaddress
import shlex
import socket
import sys

import psutil
import pytest


@pytest.fixture
def commands(root):
    """The words of the ``dask`` commands, with a free port for the manual's, and that port."""
    manual = (root / "docs" / "grading.md").read_text(encoding="utf-8")
    section = manual.split("## A cluster\n")[1].split("\n## ")[0]
    with socket.create_server(("127.0.0.1", 0)) as free:
        port = free.getsockname()[1]
    lines = section.replace("8786", str(port)).splitlines()
    return [shlex.split(line) for line in lines if line.startswith("dask ")], port


def family(process):
    return [process, *process.children(recursive=True)]


def listening(process):
    sockets = [found for member in family(process) for found in member.net_connections()]
    return [found.laddr for found in sockets if found.status == psutil.CONN_LISTEN]


def stop(process):
    for member in family(process):
        with contextlib.suppress(psutil.NoSuchProcess):
            member.kill()
    process.wait()


def test_the_recipe_listens_only_on_loopback(commands, tmp_path):
    from distributed import Client

    recipe, port = commands
    assert [words[1] for words in recipe] == ["scheduler", "worker"]
    for words in recipe:  # a recipe that is known to open a port to the network is never started
        options = dict(zip(words, words[1:]))
        assert options.get("--host") == "127.0.0.1"
        assert options.get("--dashboard-address", "").startswith("127.0.0.1:")

    with contextlib.ExitStack() as stack:
        processes = []
        for words in recipe:
            processes.append(psutil.Popen([sys.executable, "-m", *words], cwd=tmp_path))
            stack.callback(stop, processes[-1])
        with Client(f"tcp://127.0.0.1:{port}", timeout=180, set_as_default=False) as client:
            client.wait_for_workers(1, timeout=180)
            assert client.submit(abs, -3).result(timeout=60) == 3
            scheduler, worker = map(listening, processes)

    assert port in [address.port for address in scheduler]
    assert len(worker) >= 2  # the nanny's and the worker's
    assert [a for a in scheduler + worker if not ipaddress.ip_address(a.ip).is_loopback] == []
