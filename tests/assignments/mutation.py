"""Every answer that differs from a master's by one operator, comparison, constant or call."""

import ast
from collections import Counter
from copy import deepcopy

from tests.assignments.answers import rewritten
from tests.assignments.master import load

# A strict inequality is as good as a weak one by contract, so comparisons are only reversed.
OPERATORS = {
    ast.Add: [ast.Sub],
    ast.Sub: [ast.Add],
    ast.Mult: [ast.Div, ast.Add],
    ast.Div: [ast.Mult],
    ast.MatMult: [ast.Mult],
    ast.Pow: [ast.Mult],
    ast.Mod: [ast.FloorDiv],
    ast.BitAnd: [ast.BitOr],
    ast.BitOr: [ast.BitAnd],
    ast.And: [ast.Or],
    ast.Or: [ast.And],
    ast.Lt: [ast.Gt],
    ast.LtE: [ast.GtE],
    ast.Gt: [ast.Lt],
    ast.GtE: [ast.LtE],
    ast.Eq: [ast.NotEq],
    ast.NotEq: [ast.Eq],
    ast.Is: [ast.IsNot],
    ast.IsNot: [ast.Is],
    ast.In: [ast.NotIn],
    ast.NotIn: [ast.In],
}
OPPOSITES = {"min": "max", "argmin": "argmax", "minimum": "maximum", "any": "all"}
OPPOSITES |= {b: a for a, b in OPPOSITES.items()}
DROPPED = {"abs", "sqrt", "reversed", "sorted"}


def mutants(assignment):
    """Each mutant, described by its changed line, with a number when lines come out the same."""
    for function, source in load(assignment).answers.items():
        tree, seen = ast.parse(source), Counter()
        original = ast.unparse(tree).splitlines()
        for index, node in enumerate(ast.walk(tree)):
            for replacement in _replacements(node):
                mutated = ast.unparse(_with(tree, index, replacement))
                changed = (new for old, new in zip(original, mutated.splitlines()) if old != new)
                if line := next(changed, "").strip():
                    seen[line] += 1
                    name = line if seen[line] == 1 else f"{line} #{seen[line]}"
                    yield rewritten(function, name, mutated)


def _replacements(node):
    def changed(**fields):
        return type(node)(**{**dict(ast.iter_fields(node)), **fields})

    match node:
        case ast.BinOp() | ast.AugAssign() | ast.BoolOp():
            yield from (changed(op=op()) for op in OPERATORS.get(type(node.op), []))
        case ast.Compare():
            for i, old in enumerate(node.ops):
                for op in OPERATORS[type(old)]:
                    yield changed(ops=[*node.ops[:i], op(), *node.ops[i + 1 :]])
        case ast.UnaryOp(op=ast.USub() | ast.Not() | ast.Invert()):
            yield node.operand
        case ast.Constant(value=bool()):
            yield changed(value=not node.value)
        case ast.Constant(value=int() | float()):
            yield changed(value=node.value + 1)
            if node.value:
                yield changed(value=node.value - 1 if isinstance(node.value, int) else 0.0)
        case ast.Attribute(attr="T"):
            yield node.value
        case ast.Attribute(attr=name) if name in OPPOSITES:
            yield changed(attr=OPPOSITES[name])
        case ast.Name(id=name) if name in OPPOSITES:
            yield changed(id=OPPOSITES[name])
        case ast.Call(func=ast.Name(id=name) | ast.Attribute(attr=name), args=[argument]):
            if name in DROPPED:
                yield argument


def _with(tree, index, replacement):
    copy = deepcopy(tree)
    target = list(ast.walk(copy))[index]

    class Swap(ast.NodeTransformer):
        def visit(self, node):
            return replacement if node is target else self.generic_visit(node)

    return ast.fix_missing_locations(Swap().visit(copy))
