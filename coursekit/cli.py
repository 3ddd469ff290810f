"""The ``coursekit`` command."""

import argparse
import io
import keyword
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from importlib import import_module

from coursekit.errors import CourseError

COMMANDS = {
    "init": "write the book's sources and the exercises into a folder",
    "check": "run the visible tests of a notebook",
    "collect": "unpack an LMS download, or a folder, into submitted/",
    "grade": "grade submitted/ in parallel",
    "report": "write one HTML page about the class",
    "return": "write the grades and the feedback to upload to the LMS",
    "export": "write the scores, or fill them into an LMS gradebook",
    "totals": "write the term's totals as a CSV file and a page",
    "archive": "set a finished term aside, so that the next starts empty",
}
EXTRAS = {
    "nbgrader": "instructor",
    "sqlalchemy": "instructor",
    "tqdm": "instructor",
    "dask": "cluster",
    "distributed": "cluster",
}
# jsonschema, under nbgrader, takes this if it can, and it then compiles a grammar for seconds.
SLOW_AND_UNUSED = "rfc3987_syntax"


def main(argv: Sequence[str] | None = None) -> int:
    """Run one subcommand. The exit status is 2 when it could not do its job."""
    words = list(sys.argv[1:] if argv is None else argv)
    if isinstance(sys.stdout, io.TextIOWrapper):
        # A legacy console has no Greek letters, and must still get its message.
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        with _without(SLOW_AND_UNUSED):
            args = _parser(words[0] if words else None).parse_args(words)
            return args.run(args)
    except (CourseError, OSError) as error:
        message = str(error)
    except ModuleNotFoundError as error:
        extra = EXTRAS.get((error.name or "").partition(".")[0])
        if extra is None:
            raise
        message = f'this needs the {extra} extra. In the course, run: pip install ".[{extra}]"'
    except KeyboardInterrupt:
        print("coursekit: interrupted", file=sys.stderr)
        return 130
    print(f"coursekit: {message}", file=sys.stderr)
    return 2


@contextmanager
def _without(module: str) -> Iterator[None]:
    """Inside the block, ``module`` cannot be imported unless it has been."""
    modules: dict[str, object] = sys.modules  # type: ignore[assignment]
    modules.setdefault(module, None)
    try:
        yield
    finally:
        if modules[module] is None:
            del modules[module]


def _parser(chosen: str | None) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog="coursekit", description="Numerical optimization.")
    commands = parser.add_subparsers(required=True, metavar="COMMAND")
    for name, summary in COMMANDS.items():
        command = commands.add_parser(name, help=summary, description=summary)
        # Only the chosen command is imported, so a student needs none of the instructor's packages.
        if name == chosen:
            module = import_module(f"coursekit.commands.{name}{'_' * keyword.iskeyword(name)}")
            module.add_arguments(command)
            command.set_defaults(run=module.run)
    return parser
