"""The book's Sphinx extension. docs/writing-chapters.md describes what it offers a chapter."""

import shutil
from pathlib import Path
from typing import Any

from sphinx.application import Sphinx
from sphinx.environment import BuildEnvironment

from coursebook import pages
from coursebook.execution import LIBRARY, digest, fingerprints, toolchain
from coursebook.figures import FRAMES_FOLDER


def setup(app: Sphinx) -> dict[str, Any]:
    """Register the extension."""
    app.add_config_value("show_answers", True, "env", bool)
    app.connect("env-get-outdated", _outdated)
    app.connect("env-before-read-docs", pages.run_ahead)
    app.connect("source-read", pages.read)
    app.connect("html-page-context", _drop_thebe, priority=900)
    app.connect("build-finished", _publish_frames)
    return {"parallel_read_safe": False}


def _outdated(app: Sphinx, env: BuildEnvironment, *_: set[str]) -> list[str]:
    """Every page, if coursekit or this extension changed. Most will find their last run valid."""
    mark = digest([fingerprints(LIBRARY), fingerprints(Path(__file__).parent), toolchain()])
    return sorted(env.found_docs) if _changed(env, "coursebook_library", mark) else []


def _changed(env: BuildEnvironment, name: str, mark: str) -> bool:
    before = getattr(env, name, None)
    setattr(env, name, mark)
    return before != mark


def _drop_thebe(app: Sphinx, page: str, template: str, context: dict[str, Any], _: Any) -> None:
    """Jupyter Book always loads Thebe, whose script throws an error when it is included twice."""
    for key in ("script_files", "css_files"):
        context[key][:] = [
            asset
            for asset in context[key]
            if "thebe" not in f"{asset.filename}{asset.attributes.get('body')}".lower()
        ]


def _publish_frames(app: Sphinx, error: Exception | None) -> None:
    if error is None and pages.kept(app, FRAMES_FOLDER).is_dir():
        shutil.rmtree(app.outdir / FRAMES_FOLDER, ignore_errors=True)
        shutil.copytree(pages.kept(app, FRAMES_FOLDER), app.outdir / FRAMES_FOLDER)
