"""A course's settings as plain values, which stay the same whatever files they were read from."""

import os
import re
import sys
from datetime import date
from numbers import Real
from pathlib import Path

from traitlets.config import Config
from traitlets.config.loader import LazyConfigValue

from coursekit.classroom.course import CONFIG_FILE, Course
from coursekit.errors import CourseError

HEAD = '''"""The settings of an archived term. All that it needs lies beside this file."""

from pathlib import Path

c = get_config()  # noqa: F821
ROOT = Path(__file__).resolve().parent

c.CourseDirectory.root = str(ROOT)
c.CourseDirectory.db_url = f"sqlite:///{ROOT / 'gradebook.db'}"
c.Exchange.root = str(ROOT / "exchange")
'''
PLACES = ("c.CourseDirectory.root", "c.CourseDirectory.db_url", "c.Exchange.root")


def frozen(course: Course, steps: dict[str, str]) -> tuple[str, list[Path]]:
    """The text of a settings file, and the plugins and headers in the course that it needs.

    ``steps`` has the new name of each of nbgrader's folders.
    """
    values = _flat(course.config, "c")
    values |= {f"c.CourseDirectory.{step}_directory": name for step, name in steps.items()}
    lines, texts = [], [course.conventions.templates]
    for name in sorted(values.keys() - set(PLACES)):
        if isinstance(value := values[name], LazyConfigValue):  # as from c.Part.list.append(...)
            changes = value.to_dict()
            calls = [("insert", pair) for pair in changes.pop("inserts", [])]
            calls += [(method, (change,)) for method, change in changes.items()]
            lines += [f"{name}.{m}(*{_plain(given, name, texts)!r})" for m, given in calls]
        else:
            lines.append(f"{name} = {_plain(value, name, texts)!r}")
    # A plugin's module is looked into as well, for the files that it reads and what it imports.
    needed: list[Path] = []
    for text in texts:
        module = text.rpartition(".")[0].replace(".", "/")
        for name in filter(
            None, (text, module and f"{module}.py", module and f"{module}/__init__.py")
        ):
            path = Path(os.path.normpath(name))
            inside = not path.is_absolute() and ".." not in path.parts and path not in needed
            if inside and os.path.isfile(course.root / path) and path.parts[0] != "coursekit":
                needed.append(path)
                texts += _named_in(course.root, path) if path.suffix == ".py" else []
    return HEAD + "".join(f"{line}\n" for line in lines), needed


def _named_in(root: Path, module: Path) -> list[str]:
    source = (root / module).read_text(encoding="utf-8", errors="replace")
    quoted = re.findall(r"""["']([^"'\n]+)["']""", source)
    imported = [f"{name}.x" for name in re.findall(r"(?:import|from) (\w[\w.]*)", source)]
    return [*quoted, *imported, *(str(module.parent / name) for name in (*quoted, "__init__.py"))]


def _flat(config: Config, prefix: str) -> dict[str, object]:
    values: dict[str, object] = {}
    for key, value in config.items():
        name = f"{prefix}.{key}"
        values |= _flat(value, name) if isinstance(value, Config) else {name: value}
    return values


def _plain(value: object, name: str, texts: list[str]) -> object:
    """``value`` as a literal. Each string in it is added to ``texts``."""
    if isinstance(value, dict):
        return {key: _plain(item, name, texts) for key, item in value.items()}
    if isinstance(value, list | tuple | set):
        return type(value)(_plain(item, name, texts) for item in value)
    if value is None or type(value) in (bool, int):
        return value
    if isinstance(value, Real):  # NumPy's too
        return int(str(value)) if str(value).isdigit() else float(value)
    if isinstance(value, type) and hasattr(sys.modules.get(value.__module__), value.__name__):
        value = f"{value.__module__}.{value.__name__}"
    if not isinstance(value, str | Path | date):
        raise CourseError(
            f"nothing was archived: {name} cannot be written down. If it is defined in "
            f"{CONFIG_FILE}, move it to a module beside that file"
        )
    texts.append(str(value))
    return str(value)
