"""The lines that a student pastes into a cell, to rebuild an input and repeat a call."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from coursekit.marking.formulas import recipe_of

WIDTH = 88


class Unwritable(Exception):
    """An argument has no source to print."""


@dataclass(frozen=True)
class Invocation:
    """A call of the function ``name``, or of the function that the call ``after`` returned."""

    name: str
    parameters: Sequence[str]
    args: Sequence[Any]
    after: "Invocation | None" = None

    def lines(self) -> str:
        """Source whose last line repeats the call. Raises Unwritable."""
        script = _Script()
        last = script.call(self)
        text = "\n".join([*script.blocks, last])
        return f"from coursekit import problems\n{text}" if script.uses_problems else text


class _Script:
    def __init__(self) -> None:
        self.blocks: list[str] = []
        self.uses_problems = False
        self._meanings: dict[str, str] = {}

    def call(self, made: Invocation) -> str:
        if made.after:
            return f"{self.call(made.after)}({', '.join(self._source(a, 0) for a in made.args)})"
        names = [*made.parameters, *(f"argument_{n + 1}" for n in range(len(made.args)))]
        pairs = list(zip(names, made.args))
        plain = {name: _literal(arg) for name, arg in pairs if np.isscalar(arg) or arg is None}
        for name, arg in pairs:
            if name not in plain:
                self._define(name, arg)
        if plain := {name: text for name, text in plain.items() if self._is_new(name, text)}:
            self.blocks.append(f"{', '.join(plain)} = {', '.join(plain.values())}")
        return f"{made.name}({', '.join(name for name, _ in pairs)})"

    def _define(self, name: str, value: Any) -> None:
        source = self._source(value, len(name) + 3)
        if self._is_new(name, source) and source != name:
            self.blocks.append(f"{name} = {source}")

    def _is_new(self, name: str, source: str) -> bool:
        new = name not in self._meanings
        if self._meanings.setdefault(name, source) != source:
            raise Unwritable(f"{name} stands for two things")
        return new

    def _source(self, value: Any, column: int) -> str:
        if recipe := recipe_of(value):
            for name, used in recipe.values.items():
                self._define(name, used)
            if recipe.setup and recipe.setup not in self.blocks:
                self.blocks.append(recipe.setup)
            words = f"{recipe.setup} {recipe.expression}".replace("coursekit.problems", "")
            self.uses_problems |= "problems." in words
            return recipe.expression
        if isinstance(value, np.ndarray):
            return _array(value, column)
        if isinstance(value, dict):
            entries = (f"{key!r}: {self._source(item, 0)}" for key, item in value.items())
            return f"{{{', '.join(entries)}}}"
        if type(value) in (list, tuple):
            items = _joined([self._source(item, 0) for item in value], column + 1)
            return f"[{items}]" if type(value) is list else f"({items}{',' * (len(value) == 1)})"
        return _literal(value)


def _array(array: np.ndarray, column: int) -> str:
    kind = "" if array.dtype in (float, int, bool) else f", dtype=np.{array.dtype}"
    if array.size == 0:
        return f"np.zeros({array.shape}, dtype=np.{array.dtype})".replace(", dtype=np.float64", "")

    def nested(items: Any, column: int) -> str:
        if not isinstance(items, list):
            return _literal(items)
        return f"[{_joined([nested(item, column + 1) for item in items], column + 1)}]"

    return f"np.array({nested(array.tolist(), column + len('np.array('))}{kind})"


def _joined(items: list[str], column: int) -> str:
    """On one line if they fit. If not, rows get a line each, and numbers fill their lines."""
    if column + len(", ".join(items)) < WIDTH - 2:
        return ", ".join(items)
    lines = items[:1]
    for item in items[1:]:
        if "[" in item or column + len(lines[-1]) + len(item) > WIDTH - 4:
            lines.append(item)
        else:
            lines[-1] += f", {item}"
    return f",\n{' ' * column}".join(lines)


def _literal(value: Any) -> str:
    value = value.item() if isinstance(value, np.generic) else value
    if isinstance(value, float) and not math.isfinite(value):
        return repr(value).replace("nan", "np.nan").replace("inf", "np.inf")
    if value is None or isinstance(value, int | float | str):
        return repr(value)
    raise Unwritable(f"a {type(value).__name__} that was not made by `formula`")
