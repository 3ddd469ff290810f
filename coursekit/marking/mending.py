"""Runs an answer as if it had one slip less. If it then does better, that slip was the cause."""

import ast
import functools
import inspect
from collections.abc import Iterator
from contextlib import contextmanager
from copy import deepcopy
from types import CodeType, FrameType
from typing import Any

import numpy as np

ROUNDING_NAMES = ("round", "around", "float32")


def entries(value: Any) -> list[str]:
    """Those of a list of iterates, however it is packed, each as text. None for other results."""
    if isinstance(value, tuple) and value and any(lists := [entries(part) for part in value]):
        return max(lists, key=len)
    is_list = isinstance(value, list | tuple) or (isinstance(value, np.ndarray) and value.ndim > 1)
    if not is_list or not all(isinstance(entry, np.ndarray | list | tuple) for entry in value):
        return []
    return [repr(_plain(entry)) for entry in value]


class Copier:
    """Makes a function run as if it had written ``.copy()`` wherever it lists an array."""

    def __init__(self) -> None:
        self._listed: dict[int, tuple[Any, Any]] = {}

    def visit(self, frame: FrameType) -> None:
        """Before each line, detach the newest entries of every local list from their variables."""
        for items in [value for value in frame.f_locals.values() if type(value) is list]:
            for place in range(max(0, len(items) - 3), len(items)):
                if isinstance(entry := items[place], np.ndarray | list | tuple):
                    items[place] = self._as_listed(entry)

    def _as_listed(self, entry: Any) -> Any:
        own, original = self._listed.get(id(entry), (None, entry))
        if own is entry and repr(_plain(entry)) == repr(_plain(original)):
            return entry
        self._listed.pop(id(entry), None)
        copy = deepcopy(original)
        self._listed[id(copy)] = copy, deepcopy(original)
        return copy


def _plain(entry: Any) -> Any:
    if isinstance(entry, list | tuple):
        return [_plain(part) for part in entry]
    return entry.tolist() if isinstance(entry, np.ndarray) else entry


@contextmanager
def rewritten(namespace: dict[str, Any], mend: str) -> Iterator[None]:
    """Inside the block, the notebook's functions are as ``REWRITERS[mend]`` leaves them."""
    own = [f for f in namespace.values() if inspect.isfunction(f) and f.__globals__ is namespace]
    originals = {function: function.__code__ for function in own}
    try:
        for function, code in originals.items():
            function.__code__ = _rewritten(code, mend)
        yield
    finally:
        for function, code in originals.items():
            function.__code__ = code


@functools.lru_cache(maxsize=256)
def _rewritten(code: CodeType, mend: str) -> CodeType:
    try:
        tree = REWRITERS[mend]().visit(ast.parse(inspect.getsource(code)))
    except (OSError, SyntaxError):
        return code
    ast.increment_lineno(tree, code.co_firstlineno - 1)
    made = compile(ast.fix_missing_locations(tree), code.co_filename, "exec").co_consts
    twins = (c for c in made if isinstance(c, CodeType) and c.co_name == code.co_name)
    return code if code.co_freevars else next(twins, code)


class _OutOfPlace(ast.NodeTransformer):
    """Turns ``a += b`` into ``a = a + b``."""

    def visit_AugAssign(self, node: ast.AugAssign) -> ast.AST:
        if not isinstance(node.target, ast.Name):
            return node
        value = ast.BinOp(ast.Name(node.target.id, ast.Load()), node.op, node.value)
        return ast.copy_location(ast.Assign([node.target], value), node)


class _Unround(ast.NodeTransformer):
    """Takes out rounding to decimals, and single precision."""

    def visit_Attribute(self, node: ast.Attribute) -> ast.AST:
        node.attr = "float64" if node.attr == "float32" else node.attr
        return self.generic_visit(node)

    def visit_Call(self, node: ast.Call) -> ast.AST:
        self.generic_visit(node)
        given = len(node.args) + len(node.keywords)
        if getattr(node.func, "attr", getattr(node.func, "id", "")) not in ("round", "around"):
            return node
        if given == 2 and node.args:  # round(x, 6) or np.round(x, 6)
            return node.args[0]
        if given == 1 and isinstance(node.func, ast.Attribute):  # x.round(6), but not np.round(x)
            return node if ast.unparse(node.func.value) in ("np", "numpy") else node.func.value
        return node


REWRITERS = {"rounding": _Unround, "in place": _OutOfPlace}
