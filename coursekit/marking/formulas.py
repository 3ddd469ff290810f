"""Inputs that remember the source they were made from, so that a failure can print it."""

import ast
import functools
import inspect
import weakref
from dataclasses import dataclass, replace
from textwrap import dedent
from types import CodeType
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from coursekit import problems
from coursekit.problems import Problem, Quadratic


@dataclass(frozen=True)
class Recipe:
    """``setup`` is lines to run, after which ``expression`` has the value. Both use ``values``."""

    setup: str
    expression: str
    values: dict[str, Any]


# A function carries its own recipe. Other objects are copied to the student's process, without it.
_recipes: dict[int, Recipe] = {}


def formula(source: str, /, **values: Any) -> Any:
    """The value of ``source``, which ends in an expression or a ``def``.

    It may use ``np``, ``problems`` and the ``values``, which are data or other formulas.
    """
    setup, expression, code, names = _parsed(source)
    namespace = {"np": np, "problems": problems, **values}
    exec(code, namespace)
    value = namespace["_value"]
    recipe = Recipe(setup, expression, {k: v for k, v in values.items() if k in names})
    if not inspect.isroutine(value):
        _recipes[id(value)] = recipe
        weakref.finalize(value, _recipes.pop, id(value), None)
        return value
    function: Any = value
    if getattr(value, "__globals__", None) is not namespace:
        function = functools.wraps(value)(lambda *args, **keywords: value(*args, **keywords))
    function.recipe = recipe
    return function


def recipe_of(value: object) -> Recipe | None:
    """How ``value`` was made, if by ``formula``. A ``functools.wraps`` wrapper keeps it."""
    return _recipes.get(id(value)) or getattr(value, "recipe", None)


def written_problem(f: str, grad: str, x0: ArrayLike, hess: str = "", **values: Any) -> Problem:
    """The problem whose function and derivatives are these expressions in ``x``."""
    return Problem(
        f=formula(f"lambda x: {f}", **values),
        grad=formula(f"lambda x: {grad}", **values),
        hess=formula(f"lambda x: {hess}", **values) if hess else None,
        x0=np.array(x0, dtype=float),
    )


def written_quadratic(
    Q: ArrayLike, b: ArrayLike | None = None, x0: ArrayLike | None = None
) -> Quadratic:
    """``problems.quadratic``, with its functions written out."""
    p = problems.quadratic(Q, b, x0)
    f, grad = ("x @ Q @ x / 2 - b @ x", "Q @ x - b") if p.b.any() else ("x @ Q @ x / 2", "Q @ x")
    written = written_problem(f, grad, p.x0, "Q.copy()", Q=p.Q, b=p.b)
    return replace(p, f=written.f, grad=written.grad, hess=written.hess)


def library_problem(source: str, /, **values: Any) -> Any:
    """The problem that ``source`` makes, such as "problems.rosenbrock()", for a failure to name."""
    problem = formula(source, **values)
    names = [name for name in ("f", "grad", "hess") if getattr(problem, name, None)]
    return replace(problem, **{name: formula(f"problem.{name}", problem=problem) for name in names})


def drawn_problem(call: str, rng: np.random.Generator) -> Any:
    """A random problem of the library, for a ``call`` such as "random_convex(4, 20, rng)"."""
    seeded = f"np.random.default_rng({rng.integers(2**32)})"
    return library_problem(f"problems.{call.replace('rng', seeded)}")


@functools.lru_cache(maxsize=512)
def _parsed(source: str) -> tuple[str, str, CodeType, frozenset[str]]:
    text = dedent(source).strip()
    tree = ast.parse(text)
    last, lines = tree.body[-1], text.split("\n")
    if isinstance(last, ast.FunctionDef):
        setup, expression = text, last.name
    else:
        setup, expression = "\n".join(lines[: last.lineno - 1]), "\n".join(lines[last.lineno - 1 :])
    names = frozenset(node.id for node in ast.walk(tree) if isinstance(node, ast.Name))
    code = compile(f"{setup}\n_value = {expression}", "<input>", "exec")
    return setup.strip(), expression, code, names
