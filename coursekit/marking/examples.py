"""The worked examples at the top of a visible test."""

import ast
import inspect
from collections.abc import Callable
from textwrap import dedent
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from coursekit.marking.assertions import Assertions
from coursekit.marking.failure import Failure
from coursekit.marking.returned import Reader


class Examples(Reader, Assertions):
    """Compares a result with the value that an example writes beside it."""

    def example(
        self,
        value: Any,
        expected: Any = None,
        *,
        iterates: ArrayLike | None = None,
        within: float = 0.0,
        what: str = "the result",
    ) -> None:
        """See ``expect``."""
        if iterates is not None:
            right = np.asarray(iterates, dtype=float)
            self.follows(self.iterates(value, right[0], what), right, atol=within)
        elif isinstance(expected, tuple):
            parts = zip(self.parts(value, len(expected), what), expected)
            for n, (part, wanted) in enumerate(parts):
                if wanted is not ...:
                    self.example(part, wanted, within=within, what=f"part {n} of {what}")
        elif expected is None or isinstance(expected, bool | str | set):
            found = self._read_like(value, expected, what)
            self.expect(found == expected, f"Expected {what} to be {expected!r}, not {found!r}.")
        else:
            shape = np.shape(expected)
            numbers = self.array(value, shape, what) if shape else self.number(value, what)
            self.close(numbers, expected, what, atol=within or 1e-12)

    def _read_like(self, value: Any, expected: object, what: str) -> object:
        if isinstance(expected, bool):
            return self.boolean(value, what)
        if isinstance(expected, set):
            return set(self.indices(value, 1000, what))
        if isinstance(value, str) and isinstance(expected, str):
            return self.word(value, {expected}, what) if value.lower() == expected else value[:40]
        return None if value is None else f"a value of type {type(value).__name__}"


def expect(
    value: Any, expected: Any = None, *, iterates: ArrayLike | None = None, within: float = 0.0
) -> None:
    """Raise AssertionError unless ``value`` is ``expected``, or is this list of ``iterates``.

    Numbers agree to eight digits, or ``within`` that distance. A set stands for indices in any
    order, a tuple for several results, and ``...`` for one of them that may be anything.
    """
    try:
        Examples().example(value, expected, iterates=iterates, within=within)
    except Failure as failure:
        raise AssertionError(f"{failure.message}\n{failure.comparison}".strip()) from None


def lines_up_to(examples: Callable[..., Any], error: BaseException) -> str:
    """The body of ``examples`` up to the line that raised ``error``, with the bare call last."""
    trace = error.__traceback__
    while trace and trace.tb_frame.f_code is not examples.__code__:
        trace = trace.tb_next
    try:
        source = dedent(inspect.getsource(examples.__code__))
    except OSError:
        return ""
    line = (trace.tb_lineno if trace else 0) - examples.__code__.co_firstlineno + 1
    body = getattr(ast.parse(source).body[0], "body", [])
    reached = [statement for statement in body if statement.lineno <= line]
    blocks = []
    for statement in reached:
        call = statement.value if isinstance(statement, ast.Expr) else None
        if not (isinstance(call, ast.Call) and getattr(call.func, "id", "") == "expect"):
            blocks.append(dedent(ast.get_source_segment(source, statement, padded=True) or ""))
        elif statement is reached[-1]:
            blocks.append(ast.unparse(call.args[0]))
    return "\n".join(blocks)
