"""Landlock before ABI 3 lets a readable file be emptied, so the seccomp filter must refuse that."""

import errno
import json
import os
import platform
import subprocess
import sys

import pytest

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="only Linux contains student code")

# A ruleset that handles only the rights of an older ABI is enforced as that ABI would enforce it.
CONTAINED = """
import json, os, struct, sys
from pathlib import Path

from coursekit.classroom.sandbox import containment, landlock
from coursekit.classroom.sandbox.job import Limits

abi, library, scratch, attempt = sys.argv[1:]
call = landlock.system_call


def older(number, *args):
    asks_version = (number, *args) == (landlock.CREATE_RULESET, None, 0, 1)
    return min(call(number, *args), int(abi)) if asks_version else call(number, *args)


landlock.system_call = older
sys.path.append(library)
path = os.fsencode(Path(library, "module.py"))
os.chdir(scratch)
gaps, error = containment.contain(Path(scratch), [], Limits()), 0
try:
    exec("" if gaps else attempt)
except OSError as refusal:
    error = refusal.errno
print(json.dumps([gaps, error]))
"""
CONTENT = "x = 1\n"


@pytest.fixture(params=[1, 2], ids="ABI {}".format)
def attempt(request, root, tmp_path):
    """Runs code for which ``path`` is only readable. Returns its errno or 0, and what is left."""
    library, scratch = tmp_path / "library", tmp_path / "scratch"
    library.mkdir()
    scratch.mkdir()
    (library / "module.py").write_text(CONTENT)

    def attempt(code):
        command = [sys.executable, "-c", CONTAINED, str(request.param), library, scratch, code]
        gaps, error = json.loads(subprocess.check_output(command, cwd=root))
        if gaps:
            pytest.skip(f"on this system student code can {' and '.join(gaps)}")
        return error, (library / "module.py").read_text()

    return attempt


@pytest.mark.parametrize("mode", [os.O_RDONLY, 3], ids=["read only", "no access"])
def test_openat_cannot_empty_a_readable_file(attempt, mode):
    assert attempt(f"os.open(path, {mode} | os.O_TRUNC)") == (errno.EPERM, CONTENT)


@pytest.mark.skipif(platform.machine() != "x86_64", reason="ARM64 has only openat")
@pytest.mark.parametrize("mode", [os.O_RDONLY, 3], ids=["read only", "no access"])
def test_nor_can_open(attempt, mode):
    assert attempt(f"call(2, path, {mode} | os.O_TRUNC)") == (errno.EPERM, CONTENT)


def test_openat2_seems_not_to_exist(attempt):
    code = "call(437, -100, path, struct.pack('QQQ', os.O_TRUNC, 0, 0), 24)"
    assert attempt(code) == (errno.ENOSYS, CONTENT)


@pytest.mark.parametrize("mode", ["w", "w+"])
def test_landlock_still_refuses_writing(attempt, mode):
    assert attempt(f"open(path, {mode!r})") == (errno.EACCES, CONTENT)


def test_reading_and_overwriting_in_the_scratch_folder_still_work(attempt, tmp_path):
    code = """
for mode in ("w", "w+", "w"):
    with open("copy.py", mode) as file:
        file.write(open(path).read())
"""
    assert attempt(code) == (0, CONTENT)
    assert (tmp_path / "scratch" / "copy.py").read_text() == CONTENT
