"""``coursekit init DIR``: the book's sources and the exercises, from the installed package."""

import argparse
import shutil
from pathlib import Path

from coursekit import contents
from coursekit.errors import CourseError

PACKAGE = Path(__file__).resolve().parent.parent
PARTS = contents.PARTS


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the command's arguments."""
    parser.add_argument("folder", type=Path, metavar="DIR", help="files already there are kept")


def run(args: argparse.Namespace) -> int:
    """Write each file that the folder lacks, and overwrite none."""
    folder: Path = args.folder.expanduser()
    if folder.exists() and not folder.is_dir():
        raise CourseError(f"{folder} is a file. Name a folder for the course.")
    source, written = contents.installed(), 0
    if not (source / "_toc.yml").exists():
        raise CourseError("this installation lacks the book and the exercises. Install it again.")
    for name in contents.student_files(source):
        target = folder / name
        if not target.exists():
            target.parent.mkdir(parents=True, exist_ok=True)
            shutil.copyfile(source / name, target)
            written += 1
        elif target.read_bytes() != (source / name).read_bytes():
            print(f"Kept your {target}. For a fresh copy, rename it and run this again.")
    print(f"Wrote {written} {'file' if written == 1 else 'files'} to {folder.resolve()}")
    print("Run `jupyter lab` in that folder, and open a notebook under exercises/.")
    return 0
