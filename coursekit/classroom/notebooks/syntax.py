"""What a code cell defines and uses, found without running it."""

import ast
import functools
import re
import warnings
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace

from IPython.core.inputtransformer2 import TransformerManager

from coursekit.classroom.notebooks.newer_python import newer_syntax

# These magics only wrap the cell, so the Python inside is run as it stands.
WRAPPER = re.compile(r"\A(\s*)%%(time|capture|prun)\b.*")
CAPTURE = re.compile(r"\s*%%capture(?: +--[\w-]+)* +(\w+)")
SCOPES = (ast.FunctionDef, ast.AsyncFunctionDef, ast.Lambda)
COMPREHENSIONS = (ast.ListComp, ast.SetComp, ast.DictComp, ast.GeneratorExp)
# Such a statement is said to bind "*", since it may define anything.
OPAQUE = re.compile(r"\s*(exec\(|get_ipython\(\)\.run_\w+_magic\('(run|time|writefile|file)')")
RUN_CHECKS, RUN_THEOREMS = "run_checks", "run_theorems"


@dataclass(frozen=True)
class Names:
    """The global names of one top-level statement.

    ``functions`` are the ones that it binds with ``def`` or ``lambda``, and ``stubs`` those of them
    that still do nothing but raise NotImplementedError. It ``mutates`` the names on which it sets
    an item or calls a method, and ``quoted`` are the strings that it gives to ``run_checks`` or
    ``run_theorems``. If its syntax is too new to be run here, ``newer`` is the version of Python
    that it needs. ``globals`` are the names that its functions declare global.
    """

    line: int
    binds: frozenset[str]
    functions: frozenset[str]
    stubs: frozenset[str]
    uses: frozenset[str]
    called: frozenset[str]
    dotted: frozenset[str]
    text: str = ""
    imports: frozenset[str] = frozenset()
    mutates: frozenset[str] = frozenset()
    quoted: frozenset[str] = frozenset()
    newer: str = ""
    globals: frozenset[str] = frozenset()


@dataclass(frozen=True)
class Code:
    """A cell as plain Python, with its statements, or else its syntax ``error``.

    ``capture`` is the variable in which ``%%capture`` is to keep its output.
    """

    python: str
    statements: tuple[Names, ...] = ()
    libraries: tuple[str, ...] = ()
    error: str = ""
    capture: str = ""

    def binds(self, name: str) -> bool:
        """Whether it gives ``name`` a value that is more than the released stub."""
        last = [statement for statement in self.statements if name in statement.binds][-1:]
        return any(name not in statement.stubs for statement in last)

    def defines(self, name: str) -> bool:
        """Whether it has a ``def`` of ``name``, finished or not."""
        if self.error:
            return bool(re.search(rf"^\s*def\s+{re.escape(name)}\b", self.python, re.MULTILINE))
        return any(name in statement.functions for statement in self.statements)


@functools.lru_cache(maxsize=256)
def analyze(source: str) -> Code:
    """``source`` with its magics translated. Most cells of a class are alike, hence the cache."""
    python = WRAPPER.sub(r"\1", source)
    try:
        with warnings.catch_warnings(action="ignore"):
            try:
                tree = ast.parse(python)
            except SyntaxError:
                python = TransformerManager().transform_cell(python)
                try:
                    tree = ast.parse(python)
                except SyntaxError:
                    if newer := newer_syntax(python):
                        return _in_part(python, *newer)
                    raise
        code, captured = _code(python, tree), CAPTURE.match(source)
        if not (captured and code.statements):
            return code
        first = replace(code.statements[0], binds=code.statements[0].binds | {captured[1]})
        return replace(code, statements=(first, *code.statements[1:]), capture=captured[1])
    except SyntaxError as error:
        return Code(source, error=f"line {error.lineno}: {error.msg}")
    except Exception as error:  # nested too deeply, or more than IPython can translate
        return Code(source, error=type(error).__name__)


def effects(statements: Iterable[Names]) -> Callable[[Names], frozenset[str]]:
    """A function that gives the names which one of these statements sets or changes."""
    statements = list(statements)
    imported = {name for statement in statements for name in statement.imports}
    setters = [statement for statement in statements if statement.globals]

    def changes(statement: Names) -> frozenset[str]:
        called = [s for s in setters if s.binds & statement.called and not statement.functions]
        return statement.binds.union(statement.mutates - imported, *(s.globals for s in called))

    return changes


def needed_by(functions: Iterable[str], statements: Iterable[Names]) -> set[str]:
    """The global names on which ``functions`` depend. "*" stands for a star import."""
    statements = list(statements)
    changes = effects(statements)
    sources: dict[str, list[Names]] = {}
    for statement in statements:
        for name in changes(statement):
            sources.setdefault(name, []).append(statement)
    needed, pending = set(), [*functions, "*"]
    while pending:
        name = pending.pop()
        if name not in needed:
            needed.add(name)
            pending += [used for statement in sources.get(name, []) for used in statement.uses]
    return needed


def _code(python: str, tree: ast.Module) -> Code:
    lines = python.split("\n")
    texts = ("\n".join(lines[node.lineno - 1 : node.end_lineno]) for node in tree.body)
    return Code(python, tuple(map(_names, tree.body, texts)), _libraries(tree))


def _in_part(python: str, version: str, approximation: str) -> Code:
    """A cell for a newer Python. The statements that needed no rewriting can still be run."""
    code = _code(approximation, ast.parse(approximation))
    marked = (s if s.text in python else replace(s, newer=version) for s in code.statements)
    return replace(code, statements=tuple(marked))


def _names(statement: ast.stmt, text: str) -> Names:
    outer = list(_own_nodes(statement))
    functions = {node.name: node for node in outer if isinstance(node, ast.FunctionDef)}
    binds = _bound(outer)
    lambdas = isinstance(statement, ast.Assign) and isinstance(statement.value, ast.Lambda)
    loads = list(_global_loads(statement, frozenset()))
    uses, quoted = frozenset(name for name, _ in loads), frozenset[str]()
    if "run_" in text and any(map(_is_run_checks, ast.walk(statement))):
        constants = (node.value for node in ast.walk(statement) if isinstance(node, ast.Constant))
        uses, quoted = uses | {RUN_CHECKS}, frozenset(c for c in constants if isinstance(c, str))
    return Names(
        statement.lineno,
        binds | {"*"} if OPAQUE.match(text) else binds,
        functions=binds if lambdas else frozenset(functions),
        stubs=frozenset(name for name, node in functions.items() if _is_stub(node)),
        uses=uses,
        called=frozenset(name for name, how in loads if how == "func"),
        dotted=frozenset(name for name, how in loads if how == "dot"),
        text=text,
        imports=_bound([node for node in outer if isinstance(node, ast.alias)]),
        mutates=frozenset(filter(None, map(_mutated, outer))),
        quoted=quoted,
        globals=_declared_global(ast.walk(statement) if "global " in text else ()),
    )


def _declared_global(nodes: Iterable[ast.AST]) -> frozenset[str]:
    return frozenset(name for node in nodes if isinstance(node, ast.Global) for name in node.names)


def _is_run_checks(node: ast.AST) -> bool:
    names = (getattr(node, field, None) for field in ("id", "attr", "name"))
    return any(name in (RUN_CHECKS, RUN_THEOREMS) for name in names)


def _mutated(node: ast.AST) -> str:
    """The name in ``name[i] = ...``, ``name.a = ...`` or a statement ``name.method()``."""
    if isinstance(node, ast.Expr) and isinstance(node.value, ast.Call):
        node = node.value.func
    elif isinstance(getattr(node, "ctx", ast.Load()), ast.Load):
        return ""
    root = node
    while isinstance(root, ast.Attribute | ast.Subscript):
        root = root.value
    return root.id if isinstance(root, ast.Name) and root is not node else ""


def _own_nodes(node: ast.AST) -> Iterator[ast.AST]:
    """``node`` and what it holds, but not the insides of functions, classes or comprehensions."""
    yield node
    if not isinstance(node, (*SCOPES, ast.ClassDef, ast.comprehension)):
        for child in ast.iter_child_nodes(node):
            yield from _own_nodes(child)


def _bound(nodes: list[ast.AST]) -> frozenset[str]:
    names = set()
    for node in nodes:
        if isinstance(node, ast.Name) and isinstance(node.ctx, ast.Store):
            names.add(node.id)
        elif isinstance(node, ast.FunctionDef | ast.AsyncFunctionDef | ast.ClassDef):
            names.add(node.name)
        elif isinstance(node, ast.alias):
            names.add(node.asname or node.name.partition(".")[0])
        elif isinstance(node, ast.arg):
            names.add(node.arg)
    return frozenset(names)


def _global_loads(node: ast.AST, local: frozenset[str]) -> Iterator[tuple[str, str]]:
    """Each name that is read from outside, and whether it is called ("func") or dotted ("dot")."""
    if isinstance(node, SCOPES):
        inner = [own for child in ast.iter_child_nodes(node) for own in _own_nodes(child)]
        defaults = [*node.args.defaults, *filter(None, node.args.kw_defaults)]
        for default in defaults:  # in `def f(tol=tol)` the second tol is global
            yield from _global_loads(ast.Expr(default), local)
        local = (local | _bound(inner)) - _declared_global(inner)
    elif isinstance(node, COMPREHENSIONS):
        yield from _global_loads(ast.Expr(node.generators[0].iter), local)
        local |= _bound([name for each in node.generators for name in ast.walk(each.target)])
    for child in ast.iter_child_nodes(node):
        if not isinstance(child, ast.Name):
            yield from _global_loads(child, local)
        elif isinstance(child.ctx, ast.Load) and child.id not in local:
            called = isinstance(node, ast.Call) and child is node.func
            yield child.id, "func" if called else "dot" if isinstance(node, ast.Attribute) else ""


def _is_stub(function: ast.FunctionDef) -> bool:
    for statement in function.body:
        if isinstance(statement, ast.Raise):
            return "NotImplementedError" in ast.dump(statement)
        if any(isinstance(node, ast.Return | ast.Yield) for node in _own_nodes(statement)):
            return False
    return False


def _libraries(tree: ast.Module) -> tuple[str, ...]:
    names = []
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            names += [alias.name for alias in node.names]
        elif isinstance(node, ast.ImportFrom) and node.module:
            names.append(node.module)
    return tuple(names)
