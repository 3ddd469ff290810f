"""Keeps the former paths of modules working, for programs, notebooks and settings."""

import sys
from dataclasses import dataclass
from importlib import import_module
from importlib.machinery import ModuleSpec
from importlib.util import find_spec
from types import CodeType, ModuleType
from typing import Any


@dataclass(frozen=True)
class MovedModules:
    """An import hook, by which a former path gives the very module that the present one does."""

    prefix: str
    moved: dict[str, str]

    def find_spec(self, name: str, path: object, target: object = None) -> ModuleSpec | None:
        """Claim ``name`` if it is a former path."""
        loader: Any = self
        moved = name.startswith(self.prefix) and name.removeprefix(self.prefix) in self.moved
        return ModuleSpec(name, loader, origin=__file__) if moved else None

    def create_module(self, spec: ModuleSpec) -> None:
        """Let Python make a placeholder."""

    def exec_module(self, module: ModuleType) -> None:
        """Replace the placeholder."""
        sys.modules[module.__name__] = import_module(self._present(module.__name__))

    def get_code(self, name: str) -> CodeType:
        """What ``python -m`` runs."""
        spec: Any = find_spec(self._present(name))
        return spec.loader.get_code(spec.name)

    def _present(self, name: str) -> str:
        return self.prefix + self.moved[name.removeprefix(self.prefix)]
