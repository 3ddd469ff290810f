"""What crosses between the judge and the kernel behaves as it does inside one notebook."""

import json
from textwrap import dedent, indent

import numpy as np
import pytest
from hypothesis import given as for_any
from hypothesis import strategies as st
from hypothesis.extra import numpy as arrays

from coursekit.classroom.notebooks.master import Master
from coursekit.classroom.running.plan import model_job
from coursekit.classroom.sandbox import plain
from coursekit.classroom.sandbox.job import Limits
from coursekit.marking import recording
from tests.classroom.helper import answer, asserts, given, notebook_of, write_master

DTYPES = arrays.boolean_dtypes() | arrays.integer_dtypes() | arrays.floating_dtypes()
ARRAYS = arrays.arrays(DTYPES, arrays.array_shapes(min_dims=0, min_side=0))
ATOMS = st.none() | st.booleans() | st.integers() | st.floats() | st.text() | st.binary()
VALUES = st.recursive(
    ATOMS | st.complex_numbers() | st.fractions() | ARRAYS | ARRAYS.map(np.transpose),
    lambda inner: st.lists(inner) | st.tuples(inner, inner) | st.dictionaries(st.text(), inner),
    max_leaves=6,
)
# A check's body, in which ``f`` is the answer, and that answer.
CASES = {
    "a returned function": (
        "t.expect(t.guarded(f(lambda x: x + 1))(2) == 6, '')",
        "def f(g): return lambda x: 2 * g(x)",
    ),
    "an object with state": (
        "s = f(); s.push(3); t.expect(s.items == [3] and len(s) == 1, '')",
        "class f:\n    def __init__(s): s.items = []\n    def push(s, x): s.items.append(x)\n"
        "    def __len__(s): return len(s.items)",
    ),
    "a generator": (
        "t.expect([x for x, _ in zip(f(), range(2))] == [0, 1], '')",
        "def f():\n    n = 0\n    while True:\n        yield n\n        n += 1",
    ),
    "a deque of arrays": (
        "t.close(t.iterates(f(), [1, 1]), np.ones((2, 2)), 'it')",
        "from collections import deque\ndef f(): return deque([np.ones(2)] * 2)",
    ),
    "a named tuple": (
        "r = f(); t.expect(r.x == 1 and t.parts(r, 2)[1] == {2}, '')",
        "from collections import namedtuple\ndef f(): return namedtuple('R', 'x y')(1, {2})",
    ),
    "a sparse matrix, both ways": (
        "from scipy import sparse\nA = f(sparse.eye_array(2))\n"
        "t.close(A @ np.ones(2) + A.toarray()[0], [4, 2], 'it')",
        "def f(A): return 2 * A",
    ),
    "an operator of the test's own": (
        "class Op:\n    shape = 2, 2\n    def __matmul__(s, v): return 3 * v\n"
        "t.close(f(Op()), [3, 3], 'it')",
        "def f(A): return A @ np.ones(A.shape[0])",
    ),
    "functions in a dict": (
        "t.expect(f({'g': lambda x, by: x * by}) == 6, '')",
        "def f(given): return given['g'](2, by=3)",
    ),
    "an error that the answer catches": (
        "t.expect(f(lambda: np.linalg.cholesky(-np.eye(2))) == 'no', '')",
        "def f(g):\n    try: g()\n    except np.linalg.LinAlgError: return 'no'",
    ),
    "calls from threads": (
        "t.expect(f(lambda x: x * x) == [x * x for x in range(50)], '')",
        "from concurrent.futures import ThreadPoolExecutor as Pool\n"
        "def f(g): return list(Pool(4).map(g, range(50)))",
    ),
    "a file by its name": (
        "open('x.txt', 'w').write('7'); t.expect(f('x.txt') == '7', '')",
        "def f(name): return open(name).read()",
    ),
    "wrong: a generator for a vector": ("t.vector(f(), 2)", "def f(): yield 1"),
    "wrong: an error in its own callback": (
        "t.number(f(lambda g: g(0)))",
        "def f(search): return search(lambda x: 1 / x)",
    ),
    "wrong: a bad argument": ("t.number(f(lambda x: x @ np.ones(3)))", "def f(g): g(np.ones(2))"),
    "wrong: a call that the check refuses": (
        "t.number(f(lambda x: t.expect(x > 0, 'Not positive.')))",
        "def f(g): return g(-1)",
    ),
}


def refuse(*reference):
    raise ValueError(reference)


@for_any(VALUES)
def test_plain_data_crosses_unchanged(value):
    sent = json.dumps(plain.encode(value, refuse))
    with np.printoptions(floatmode="unique", threshold=10**6):
        assert repr(plain.decode(json.loads(sent), refuse)) == repr(value)


@pytest.mark.parametrize(
    "data",
    [
        ["array", "|O8", [1], "C", "AAAAAAAAAAA="],
        ["array", "<f8", [10**12, 0], "C", ""],
        ["array", "<f8", [9], "C", "AAAAAAAAAAA="],
        ["int", "f" * 10**6],
        ["os.system", "true"],
        {"__reduce__": []},
    ],
    ids=range(6),
)
def test_nothing_else_is_decoded(data):
    with pytest.raises(ValueError):
        plain.decode(data, refuse)


@pytest.mark.parametrize("case", CASES)
def test_a_check_reports_the_same_across_the_boundary(case, warm, tmp_path, monkeypatch):
    body, source = CASES[case]
    test = dedent("""
        from coursekit.marking import run_checks
        def checks(f, t):
            with t.check("it", 1):
        {}
        run_checks("f", checks)""").format(indent(body, " " * 8))
    cells = given("setup", "import numpy as np"), answer("f", source), asserts("f-visible", 1, test)
    master = write_master(tmp_path / "master", notebook_of(*cells))
    monkeypatch.chdir(tmp_path)
    with recording(0) as reports:
        exec("\n".join(cell.source for cell in cells), {"__name__": "__main__"})
    (alone,) = reports[0].checks
    tested = warm.run(model_job(master, Limits(), None)).tests["f-visible"]
    assert alone.passed != case.startswith("wrong") and not tested.fault
    (across,) = tested.reports[0].checks
    line = f" at the line `{source.splitlines()[-1]}`"
    assert (across.passed, across.message.replace(line, "")) == (alone.passed, alone.message)


def test_a_check_that_never_ends_is_stopped(warm, tmp_path):
    test = "from coursekit.marking import run_checks\nwhile run_checks:\n    pass"
    write_master(tmp_path, notebook_of(asserts("t", 1, test), asserts("u", 1, "assert True")))
    tests = warm.run(model_job(Master.load(tmp_path), Limits(seconds=0.3), None)).tests
    assert tests["t"].stopped == "ran for more than 0.3 seconds" and tests["u"].passed
