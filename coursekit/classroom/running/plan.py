"""Turns a repaired notebook into a job for the sandbox."""

from coursekit.classroom.notebooks.cells import Cell
from coursekit.classroom.notebooks.master import Master, Role
from coursekit.classroom.notebooks.repair import LOCKED, Repaired
from coursekit.classroom.notebooks.syntax import Names, analyze
from coursekit.classroom.sandbox.job import Job, Limits, Statement, Step


def plan(
    work: Repaired, files: dict[str, bytes], limits: Limits, seed: int | None, demos: bool = False
) -> Job:
    """The job that grades ``work``. With no ``seed``, it has only what the student can see."""
    master = work.master
    code = {cell: analyze(cell.source) for cell in work.cells if cell.kind == "code"}
    everything = [names for cell in code.values() for names in cell.statements]
    needed = needed_by({part.name for part in master.having(Role.ANSWER)}, everything)
    essential = [names for names in everything if names.binds & needed]

    statements = []
    for cell, parsed in code.items():
        answers = tuple(name for name, chosen in work.answers.items() if chosen is cell)
        before_test = tuple(
            name
            for name, chosen in work.answers.items()
            if chosen.number < cell.number < work.first_test(name)
        )
        for index, names in enumerate(parsed.statements):
            matters = bool(names.binds & needed)
            if matters or answers or not _is_the_masters(work, cell):
                amends = before_test if names.functions else ()
                place = (cell.number, parsed.python, index, names.line)
                statements.append(Statement(*place, names.binds, matters, answers, amends))

    return Job(
        setup=tuple(part.cell.source for part in master.having(Role.SETUP)),
        statements=tuple(statements),
        steps=_steps(master, hidden=seed is not None, demos=demos),
        called=frozenset(name for names in essential for name in names.called),
        dotted=frozenset(name for names in essential for name in names.dotted),
        libraries=_libraries(master),
        files=files | master.files,
        hidden_files={} if seed is None else master.hidden_files,
        seed=seed or 0,
        limits=limits,
    )


def needed_by(functions: set[str], statements: list[Names]) -> set[str]:
    """The global names on which ``functions`` depend. "*" stands for a star import."""
    binders: dict[str, list[Names]] = {}
    for statement in statements:
        for name in statement.binds:
            binders.setdefault(name, []).append(statement)
    needed, pending = set(), [*functions, "*"]
    while pending:
        name = pending.pop()
        if name not in needed:
            needed.add(name)
            pending += [used for statement in binders.get(name, []) for used in statement.uses]
    return needed


def _is_the_masters(work: Repaired, cell: Cell) -> bool:
    """Of a copy of a test or a demonstration, only what an answer needs is run."""
    part = work.origin.get(cell)
    return part.role in LOCKED if part else "run_checks(" in cell.source


def _steps(master: Master, hidden: bool, demos: bool) -> tuple[Step, ...]:
    steps = []
    for part in master.having(Role.TEST, Role.DEMO):
        if part.role is Role.DEMO:
            name = str(part.cell.number)
            steps += [Step(name, part.cell.source, part.function, demo=True)] if demos else []
        elif hidden:
            steps.append(Step(part.name, part.cell.source, part.function, part.hidden))
        elif (visible := analyze(part.released)).statements or visible.error:
            steps.append(Step(part.name, part.released, part.function))
    return tuple(steps)


def _libraries(master: Master) -> tuple[str, ...]:
    cells = master.having(Role.SETUP, Role.TEST)
    return tuple({name: None for part in cells for name in analyze(part.cell.source).libraries})
