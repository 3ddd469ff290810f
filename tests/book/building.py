import os
import re
import subprocess
import sys


def build(folder):
    """Run `jupyter-book build . -W`, with the folder's own coursekit if it has one.

    Returns the exit status, the pages executed, and the log.
    """
    command = [sys.executable, "-c", "from jupyter_book.cli.main import main; main()"]
    done = subprocess.run(
        [*command, "build", ".", "-W", "--keep-going"],
        cwd=folder,
        env=os.environ | {"NO_COLOR": "1", "PYTHONUTF8": "1"},
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        encoding="utf-8",
        timeout=1800,
    )
    return done.returncode, set(re.findall(r"executing book/([\w-]+)", done.stdout)), done.stdout
