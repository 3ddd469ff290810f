"""The course secret, from which the instances of the hidden tests are drawn."""

import hmac
import os
import secrets
import tempfile
import time
from contextlib import suppress
from pathlib import Path

from coursekit.errors import CourseError

SECRET_FILE = ".course-secret"
ADVICE = (
    "Restore your copy of it. With a new secret the hidden tests draw other instances, so every "
    "submission is graded again, and a partly wrong answer may get another score. If the old one "
    "is lost for good, run `coursekit grade ID --new-secret`"
)


def seed(root: Path, assignment: str) -> int:
    """The seed of ``assignment``. It tells nothing of the secret, or of another assignment's."""
    return int.from_bytes(hmac.digest(_secret(root), assignment.encode(), "sha256")[:16])


def exists(root: Path) -> bool:
    """Whether the course has a secret already."""
    return (root / SECRET_FILE).exists()


def renew(root: Path) -> None:
    """Make a secret in place of one that is lost."""
    path = root / SECRET_FILE
    if path.exists() and path.read_bytes().strip():
        raise CourseError(f"{path} is not lost. To replace it all the same, move it away first")
    path.unlink(missing_ok=True)
    _create(path)


def _secret(root: Path) -> bytes:
    path = root / SECRET_FILE
    if not path.exists():
        _create(path)
    for _ in range(10):  # without hard links, another process may be about to fill it
        if secret := path.read_bytes().strip():
            return secret
        time.sleep(0.05)
    raise CourseError(f"{path} is empty. {ADVICE}")


def _create(path: Path) -> None:
    """Of two processes that race, one makes the file, whole, and both then read that."""
    secret = f"{secrets.token_hex(32)}\n".encode()
    handle, draft = tempfile.mkstemp(prefix=path.name, dir=path.parent)
    try:
        with os.fdopen(handle, "wb") as file:
            file.write(secret)
            file.flush()
            os.fsync(handle)
        os.link(draft, path)
    except FileExistsError:
        pass
    except OSError:  # a file system without hard links
        with suppress(FileExistsError), open(path, "xb", opener=_owner_only) as file:
            file.write(secret)
    finally:
        os.unlink(draft)


def _owner_only(path: str, flags: int) -> int:
    return os.open(path, flags, 0o600)
