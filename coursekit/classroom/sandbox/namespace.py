"""Undoes what a notebook did to names and to libraries that its answers and tests rely on."""

import builtins
import sys
from collections.abc import Callable, Iterable
from types import ModuleType
from typing import Any

LIBRARIES = "builtins math numpy numpy.linalg numpy.random numpy.testing scipy.linalg"


class Namespace:
    """Remembers the last fitting value of each name that is ``called``, or ``dotted``."""

    def __init__(self, live: dict[str, Any], called: Iterable[str], dotted: Iterable[str]):
        self.live = live
        self._provided = dict(live)
        self._needs: dict[str, Callable[[Any], bool]] = {
            **dict.fromkeys(dotted, lambda value: isinstance(value, ModuleType)),
            **dict.fromkeys(called, callable),
        }
        self._sound: dict[str, Any] = {}
        self._remember(vars(builtins) | live)

    def note(self, names: Iterable[str], provided: bool) -> None:
        """Take note that a statement, the master's if ``provided``, has set these names."""
        bound = {name: self.live[name] for name in names if name in self.live}
        self._remember(bound)
        if provided:
            self._provided |= bound

    def heal(self) -> None:
        """Undo the likes of ``max = 3`` and ``del np`` where the old meaning is needed."""
        for name, value in self._provided.items():
            self.live.setdefault(name, value)
        for name, value in self._sound.items():
            if not self._needs[name](self.live.get(name, vars(builtins).get(name))):
                self.live[name] = value

    def _remember(self, values: dict[str, Any]) -> None:
        for name, fits in self._needs.items():
            if name in values and fits(values[name]):
                self._sound[name] = values[name]


class Libraries:
    """The contents of the modules on which tests most rely, as they are now."""

    def __init__(self) -> None:
        loaded = [sys.modules[name] for name in LIBRARIES.split() if name in sys.modules]
        self._contents = [(vars(module), dict(vars(module))) for module in loaded]

    def restore(self) -> None:
        """Put back what was replaced since."""
        for live, saved in self._contents:
            live.update(saved)
