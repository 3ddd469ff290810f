"""Puts what `coursekit init` writes into the wheel and the sdist. The masters go into neither."""

import runpy
from pathlib import Path
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface


class CourseFiles(BuildHookInterface):
    """Adds the book's sources and the student notebooks, without those that are left out."""

    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        """An editable install reads the checkout itself, and needs no copy."""
        if version == "editable":
            return
        root = Path(self.root)
        for master in root.glob("solutions/*/*.ipynb"):
            name = master.parent.name
            if master.stem == name and not (root / "exercises" / name / master.name).exists():
                raise SystemExit(f"{name} has no student notebook yet: run `make exercises`")
        prefix = "coursekit/course/" if self.target_name == "wheel" else ""
        for path in runpy.run_path(str(root / "coursekit/contents.py"))["student_files"](root):
            build_data["force_include"][str(root / path)] = prefix + path.as_posix()
