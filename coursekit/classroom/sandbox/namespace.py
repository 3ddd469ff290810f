"""The notebook's variables, kept so that what a student does around an answer cannot spoil it."""

import builtins
from collections.abc import Callable
from types import ModuleType
from typing import Any

from coursekit.classroom.sandbox.job import Statement


class Namespace:
    """Remembers each answer, and the variables as they stood when its cell had run."""

    def __init__(self, live: dict[str, Any], called: frozenset[str], dotted: frozenset[str]):
        self.live, self._called = live, called
        self._provided = dict(live)
        self._needs: dict[str, Callable[[Any], bool]] = {
            **dict.fromkeys(dotted, lambda value: isinstance(value, ModuleType)),
            **dict.fromkeys(called, callable),
        }
        self._sound: dict[str, Any] = {}
        self._answers: dict[str, Any] = {}
        self._views: dict[str, dict[str, Any]] = {}
        self._final: dict[str, Any] | None = None
        self._remember(vars(builtins) | live)

    def note(self, statement: Statement) -> None:
        """Take note of what ``statement``, which has just run, did."""
        bound = {name: self.live[name] for name in statement.binds if name in self.live}
        self._remember(bound)
        for name in statement.answers:
            self._views[name] = dict(self.live)
            if callable(bound.get(name)):
                self._answers[name] = bound[name]
        for name in statement.amends:
            self._views.get(name, {}).update(bound)

    def heal(self) -> None:
        """Undo the likes of ``max = 3`` and ``del np`` where an answer needs the old meaning."""
        for name, value in self._provided.items():
            self.live.setdefault(name, value)
        for name, value in self._sound.items():
            if not self._needs[name](self.live.get(name, vars(builtins).get(name))):
                self.live[name] = value

    def restore_answers(self) -> None:
        """Give every graded name its answer again."""
        self.live.update(self._answers)
        self.heal()

    def focus(self, function: str) -> None:
        """Set the variables for a test of ``function``. Later cells only add names to its own."""
        if self._final is None:
            self._final = dict(self.live)
        # A later `from numpy import *` must not change what the answer meant by max or sum.
        shadowed = self._called & vars(builtins).keys() if function in self._views else ()
        later = {name: value for name, value in self._final.items() if name not in shadowed}
        self.live.clear()
        self.live.update(later | self._views.get(function, {}))
        self.restore_answers()

    def _remember(self, values: dict[str, Any]) -> None:
        for name, fits in self._needs.items():
            if name in values and fits(values[name]):
                self._sound[name] = values[name]
