"""Splits a test cell into what the judge runs, and what must share the student's process."""

import ast
import functools
import marshal
import re
from collections.abc import Iterable
from dataclasses import dataclass
from types import CodeType

from coursekit.classroom.notebooks.master import Master, Part, Role
from coursekit.classroom.notebooks.syntax import RUN_CHECKS, Names, analyze, effects, needed_by
from coursekit.classroom.sandbox.job import TEST_FILE

DECLARATION = re.compile(r"\s*(async def|def|class|import|from)\b")
SHELL_COMMAND = re.compile(r"get_ipython\(\)\.(system|getoutput)\(")


@dataclass(frozen=True)
class Program:
    """A test cell, with or without its hidden lines.

    A cell that calls ``run_checks`` is ``judged``, after the ``prelude`` that it needs from the
    master's cells above. An ordinary cell is ``shared``, and so are the statements beside a
    ``run_checks`` that use an answer directly. ``wanted`` are the notebook's names that it tests,
    and ``fault`` says why it cannot be run.
    """

    lines: tuple[str, ...] = ()
    prelude: tuple[CodeType, ...] = ()
    judged: CodeType | None = None
    shared: tuple[bytes, ...] = ()
    statements: tuple[Names, ...] = ()
    wanted: frozenset[str] = frozenset()
    fault: str = ""

    @property
    def empty(self) -> bool:
        """Whether there is nothing to it but comments."""
        return not (self.judged or self.shared or self.fault)


_programs: dict[tuple[str, str, str], Program] = {}


def program(master: Master, part: Part, hidden: bool) -> Program:
    """The test cell ``part`` as it is graded, or if not ``hidden``, as the student got it."""
    source = part.cell.source if hidden else part.released
    key = (master.digest, part.name, source)
    if key not in _programs:
        try:
            _programs[key] = _split(master, part, source)
        except SyntaxError as error:
            _programs[key] = Program(fault=f"it is not Python: line {error.lineno}: {error.msg}")
    return _programs[key]


def is_declaration(statement: Names) -> bool:
    """Whether it only defines a function or a class, or imports."""
    return bool(DECLARATION.match(statement.text))


def _split(master: Master, part: Part, source: str) -> Program:
    code = analyze(source)
    if code.error or any(statement.newer for statement in code.statements):
        return Program(fault=f"it is not Python: {code.error or 'it needs a newer version'}")
    if SHELL_COMMAND.search(code.python):
        return Program(fault="it runs a shell command, and no process can be started in grading")
    if not code.statements:
        return Program()
    above = [p for p in master.parts[: master.parts.index(part)] if p.cell.kind == "code"]
    given = [analyze(p.cell.source) for p in above if p.role not in (Role.ANSWER, Role.WRITTEN)]
    known = [s for each in (*given, code) for s in each.statements]
    answers = [analyze(p.cell.source) for p in master.having(Role.ANSWER, Role.WRITTEN)]
    answered = _bound(s for each in answers for s in each.statements) - _bound(known) - {"*"}

    @functools.cache
    def rests_on(statement: Names) -> set[str]:
        return needed_by(statement.uses, known)

    acting = [s for s in code.statements if not is_declaration(s)]
    checking = [s for s in acting if RUN_CHECKS in rests_on(s)]
    lines = tuple(code.python.split("\n"))
    if not checking:
        shared = _shared(code.python, range(len(code.statements)), scored=True)
        return Program(lines, (), None, shared, code.statements, _used(code.statements))

    direct = [s for s in acting if s not in checking and rests_on(s) & answered]
    helping = needed_by(_used(direct), code.statements)
    beside = [s for s in code.statements if s in direct or (direct and s.binds & helping)]
    judged = [i for i, s in enumerate(code.statements) if s not in direct]
    own = _bound(code.statements)
    needed = needed_by(_used(code.statements[i] for i in judged) - own, known) - answered
    changes = effects(known)
    prelude = [
        _compiled(each.python, [i])
        for each in given
        for i, s in enumerate(each.statements)
        if changes(s) & needed or s.text.startswith("sys.path")
        if is_declaration(s) or not rests_on(s) & (answered | {RUN_CHECKS})
    ]
    named = frozenset(name for s in code.statements for name in s.quoted) & answered
    return Program(
        lines,
        tuple(prelude),
        _compiled(code.python, judged),
        _shared(code.python, [code.statements.index(s) for s in beside], scored=False),
        tuple(beside),
        _used(beside) | named | frozenset(master.graded_names.get(part.function, ())),
    )


def _shared(python: str, indices: Iterable[int], scored: bool) -> tuple[bytes, ...]:
    """The statements, and apart from them a last expression whose value may be a score."""
    body, codes = ast.parse(python).body, []
    chosen = [body[index] for index in indices]
    if chosen and scored and isinstance(last := chosen[-1], ast.Expr):
        rest = python.split("\n")[(last.end_lineno or 1) - 1].encode()[last.end_col_offset :]
        if not rest.lstrip().startswith(b";"):
            chosen.pop()
            codes.append(_compile(ast.Expression(last.value), "eval"))
    if chosen:
        codes.insert(0, _compile(ast.Module(chosen, []), "exec"))
    return tuple(map(marshal.dumps, codes))


def _compiled(python: str, indices: Iterable[int]) -> CodeType:
    body = ast.parse(python).body
    return _compile(ast.Module([body[index] for index in indices], []), "exec")


def _compile(tree: ast.Module | ast.Expression, mode: str) -> CodeType:
    return compile(tree, TEST_FILE, mode, ast.PyCF_ALLOW_TOP_LEVEL_AWAIT)


def _bound(statements: Iterable[Names]) -> frozenset[str]:
    return frozenset(name for statement in statements for name in statement.binds)


def _used(statements: Iterable[Names]) -> frozenset[str]:
    return frozenset(name for statement in statements for name in statement.uses)
