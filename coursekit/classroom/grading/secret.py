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


def seed(root: Path, assignment: str) -> int:
    """The seed of ``assignment``. It tells nothing of the secret, or of another assignment's."""
    return int.from_bytes(hmac.digest(_secret(root), assignment.encode(), "sha256")[:16])


def _secret(root: Path) -> bytes:
    path = root / SECRET_FILE
    if not path.exists():
        _create(path)
    for _ in range(10):  # without hard links, another process may be about to fill it
        if secret := path.read_bytes().strip():
            return secret
        time.sleep(0.05)
    raise CourseError(
        f"{path} is empty. Restore your copy of it, or delete it to have a new one made, "
        "with which the hidden tests draw new instances"
    )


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
