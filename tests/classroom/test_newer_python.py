"""Syntax from newer Pythons, told apart from mistakes. All the samples are synthetic."""

import ast
import symtable
import sys
import time

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from coursekit.classroom.notebooks.newer_python import newer_syntax

# The least Python 3, the source, and the global names that it binds and that it uses.
NEWER = [
    (12, 'print(f"{info["c1"]}")', "", "print info"),
    (12, 'x = f"{"\\n".join(rows)}"', "x", "rows"),
    (12, 'f"{a # a } or a " in a comment\n + b\n}"', "", "a b"),
    (12, 'f"{f"{f"{a}"}"!r:>{w["k"]}.{p}f} {{b}}"', "", "a w p"),
    (12, 'f"{a["k"] = }{b != c}{d:=5}{(e := 1)}"', "e", "a b c d"),
    (12, 'x = ("a" f"{a["k"]}"  # more\n  "b" F\'{b}\')\n"c"', "x", "a b"),
    (12, 'f"\\N{DEGREE SIGN}{a["k"]}" rf"\\N{b}\\{c}"', "", "a b c"),
    (12, 'f"""one "{a}"\n{b["""k"""]}"""', "", "a b"),
    (12, 'f"{ {k: v for k in a}["k"] }"', "", "a v"),
    (12, "type Vector = list[float]", "Vector", "list float"),
    (12, "if a: type Pair[T: Real] = tuple[T, T]; b = 1, 2", "Pair b", "a Real tuple"),
    (12, "def f[T](x: T) -> T:\n    return g(x.T, T, T=1)", "f", "g"),
    (12, "async def f[\n  T: (int, str),\n  *Ts,\n  **P,\n](x: T): pass", "f", "int str"),
    (12, "class C[T]:\n    def f[U](self, é: T, u: U): pass\nT", "C", "T"),
    (12, "class C[T](Base[T], metaclass=M): pass", "C", "Base M"),
    (13, "def f[T: Real = float](): pass", "f", "Real float"),
    (13, "type A[*Ts = *tuple[int], **P = [str]] = g[P]", "A", "tuple int str g"),
    (14, 'x = t"{a!r:{w}}" Rt"\\d{b["k"]}"', "x", "a w b"),
    (14, "try: a\nexcept A, np.linalg.LinAlgError: b", "", "a A np b"),
    (14, "try: a\nexcept* A, c: b\ntype X[T = int] = T", "X", "a A c b int"),
]
MISTAKES = [
    'print(f"{info["c1"]}"',
    'print(f"{info["c1"}")',
    'f"{a["k"]} }"',
    'f"{a["k"]}\n"',
    'f"{a["k"]}" b"c"',
    'f"{a["k"]}" = 1',
    'f"{a["k"]}\\x"',
    'f"{a["k"]}"\nif a\n    pass',
    'f"{}"',
    'f"{a b}"',
    'f"{a!z}"',
    'f"{a:{b}"',
    'f"{lambda x: x}"',
    't"{a}" "b"',
    'ft"{a}"',
    'print "a"',
    "type X",
    "type X =",
    "type X = a, b",
    "type X = Y = a",
    "type X.y = a",
    "def f[](): pass",
    "def f[T]: pass",
    "def f[T]() > T: pass",
    "def f[T.x](): pass",
    "def f[T:](): pass",
    "def f[T: *a](): pass",
    "def f[*Ts: int](): pass",
    "class C[1]: pass",
    "try: a\nexcept ValueError, e: b",
    "try: a\nexcept (A, B), error: b",
    "try: a\nexcept A, B as e: b",
    "try: a\nexcept A, B\n    b",
    "a = \0",
    "a = '\ud800' +",
]


def global_names(source):
    tables, bound, used = [symtable.symtable(source, "sample", "exec")], set(), set()
    for table in tables:
        tables += table.get_children()
        found = [s for s in table.get_symbols() if s.is_global() or table is tables[0]]
        bound |= {s.get_name() for s in found if s.is_assigned()}
        used |= {s.get_name() for s in found if s.is_referenced()}
    return bound, used


@pytest.mark.parametrize(("minor", "source", "binds", "uses"), NEWER)
def test_newer_syntax_gets_its_version_and_a_stand_in(minor, source, binds, uses):
    source += "\nlast = 1\n"
    if sys.version_info >= (3, minor):
        ast.parse(source)
        return
    version, stand_in = newer_syntax(source)
    assert version == f"3.{minor}"
    assert global_names(stand_in) == ({*binds.split(), "last"}, set(uses.split()))
    assert ast.parse(stand_in, feature_version=(3, 11)).body[-1].lineno == source.count("\n")


@pytest.mark.parametrize("source", MISTAKES, ids=ascii)
def test_a_mistake_is_not_blamed_on_the_version(source):
    assert newer_syntax(source) is None
    assert newer_syntax(f't"{{a}}"\n{source}') is None


@settings(max_examples=500)
@given(st.sampled_from(NEWER), st.integers(0, 60), st.integers(0, 3), st.text("\"'{}[]\\\n,:=f"))
def test_damage_never_raises_and_a_stand_in_always_parses(sample, at, cut, inserted):
    if found := newer_syntax(sample[1][:at] + inserted + sample[1][at + cut :]):
        ast.parse(found[1])


@pytest.mark.parametrize(
    "piece", ['f"{', "(", '"""\\', 'f"{a["k"]}" ', "type X[T] = T; ", "except A, ", "\\\n", "f'{a:"]
)
def test_long_and_deep_sources_take_little_time(piece):
    start = time.process_time()
    newer_syntax(piece * 20_000)
    assert time.process_time() - start < 10
