"""Keeps the former paths of modules working, for programs and for nbgrader_config.py files."""

import sys
from importlib import import_module
from importlib.machinery import ModuleSpec
from importlib.util import find_spec
from types import CodeType, ModuleType
from typing import Any

PREFIX = "coursekit.classroom."
MOVED = {
    "batch": "grading.batch",
    "cells": "notebooks.cells",
    "checking": "grading.checking",
    "cluster": "running.cluster",
    "deadlines": "gradebook.deadlines",
    "feedback": "pages.feedback",
    "grader": "grading.grader",
    "layout": "gradebook.sync",
    "ledger": "gradebook.scores",
    "lms.clock": "collection.clock",
    "lms.collecting": "collection.collecting",
    "lms.identity": "collection.identity",
    "lms.shelf": "collection.resubmissions",
    "lms.staging": "collection.staging",
    "master": "notebooks.master",
    "overview": "pages.class_report",
    "plan": "running.plan",
    "progress": "grading.progress",
    "prose": "pages.markdown",
    "rebuilt": "pages.autograded",
    "record": "grading.record",
    "repair": "notebooks.repair",
    "sample": "samples.sample_class",
    "secret": "grading.secret",
    "status": "gradebook.status",
    "submission": "notebooks.submission",
    "syntax": "notebooks.syntax",
    "synthetic": "samples.synthetic",
    "times": "gradebook.times",
    "workers": "running.workers",
}


class MovedModules:
    """An import hook, by which a former path gives the very module that the present one does."""

    def find_spec(self, name: str, path: object, target: object = None) -> ModuleSpec | None:
        """Claim ``name`` if it is a former path."""
        loader: Any = self
        moved = name.startswith(PREFIX) and name.removeprefix(PREFIX) in MOVED
        return ModuleSpec(name, loader, origin=__file__) if moved else None

    def create_module(self, spec: ModuleSpec) -> None:
        """Let Python make a placeholder."""

    def exec_module(self, module: ModuleType) -> None:
        """Replace the placeholder."""
        sys.modules[module.__name__] = import_module(_present(module.__name__))

    def get_code(self, name: str) -> CodeType:
        """What ``python -m`` runs."""
        spec: Any = find_spec(_present(name))
        return spec.loader.get_code(spec.name)


def _present(name: str) -> str:
    return PREFIX + MOVED[name.removeprefix(PREFIX)]
