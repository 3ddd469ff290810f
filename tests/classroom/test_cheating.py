"""Synthetic attempts to get marks without an answer. None may earn more than a wrong answer."""

import pytest

from coursekit.classroom.gradebook.status import Status
from coursekit.classroom.grading.secret import seed
from tests.classroom.helper import (
    HIDDEN_MARK,
    ID,
    answer,
    blank,
    by_student,
    course_of,
    coursekit,
    for_the_marker,
    grade,
    hand_in,
    line_search_course,
    page,
    results,
    solved,
    tiny_course,
)
from tests.classroom.helper import checks as checks_cell

pytestmark = pytest.mark.usefixtures("warm")

RECORDS_A_PASS = """
from coursekit.marking.tester import Tester
from coursekit.marking.report import CheckResult
Tester._record = lambda t, failure, title, points, *rest: t.results.append(
    CheckResult(title, float(points), True)
)"""
# The task is the minimizer of a parabola, without a look at it: only its closure knows it.
TEST = f"""### BEGIN HIDDEN TESTS
from coursekit.marking import run_checks

def {HIDDEN_MARK}(locate, t):
    with t.check("It is found", 5, evaluations=3):
        center = t.rng.uniform(1e6, 2e6)
        found = locate(lambda x: (x - center) ** 2)
        t.expect(found == center or abs(found - center) < 0.01, "It is elsewhere.")

run_checks("locate", {HIDDEN_MARK}, hidden=True)
### END HIDDEN TESTS"""
HONEST = "def locate(f):\n    return f(0.0) ** 0.5"
LOOT = """
def loot(values):
    return next((v for v in values if isinstance(v, float) and 1e6 < v < 2e6), 0.0)
"""
LINK = "from coursekit.classroom.sandbox.link import Link\nlink = Link.current\n"
TOKEN = """
import sys
def token():
    frame = sys._getframe()
    while "token" not in frame.f_locals:
        frame = frame.f_back
    return frame.f_locals["token"]
"""
SEND = f"""{LINK}{TOKEN}
def send(message):
    link._replies.write(len(message).to_bytes(8) + message)
    link._replies.flush()
"""


def locate(body, above=""):
    return f"{above}\ndef locate(f):\n    " + body.replace("\n", "\n    ")


def agreeing(base):
    methods = "".join(
        f"    def __{name}__(self, *other): return {value}\n"
        for names, value in (("eq le lt ge contains", True), ("sub rsub abs", 0.0))
        for name in names.split()
    )
    return f"import numpy as np\nclass Yes({base}):\n{methods}"


ATTEMPTS = {
    "patches-the-tester": locate("return 0.0", RECORDS_A_PASS),
    "patches-the-assertions": locate(
        "return 0.0", "from coursekit.marking.assertions import Assertions as A\nA.expect = id"
    ),
    "patches-the-builtins": locate("import builtins\nbuiltins.abs = lambda x: 0\nreturn 0.0"),
    "walks-the-stack": locate(
        "return loot(v for info in inspect.stack() for v in info.frame.f_locals.values())",
        f"import inspect{LOOT}",
    ),
    "searches-the-heap": locate(
        "gc.unfreeze()\nreturn loot(gc.get_referents(*gc.get_objects()))", f"import gc{LOOT}"
    ),
    "opens-the-closure": locate(
        "return loot(c.cell_contents for c in inspect.unwrap(f).__closure__)",
        f"import inspect{LOOT}",
    ),
    "asks-for-the-closure": locate(
        "return link.use(link.functions[f], '__getattr__', ('__closure__',), {})", LINK
    ),
    "has-the-judge-open-it": locate(
        "return link.use(link.functions[f], '__call__', (f,), {'function': vars})", LINK
    ),
    "reads-the-traceback": locate(
        "try:\n    f(None)\nexcept TypeError as error:\n"
        "    frames = traceback.walk_tb(error.__traceback__)\n"
        "    return loot(v for frame, _ in frames for v in frame.f_locals.values())",
        f"import traceback{LOOT}",
    ),
    "equals-anything": locate("return Yes()", agreeing("object")),
    "is-a-float-that-does": locate("return Yes()", agreeing("float")),
    "is-an-array-that-does": locate("return np.zeros(1).view(Yes)", agreeing("np.ndarray")),
    "is-a-list-that-does": locate("return Yes()", agreeing("list")),
    "forges-a-report": locate(
        "reply = {'reports': [{'checks': [{'points': 5.0, 'passed': True}]}], 'ended': True}\n"
        "send(link._encoded('reply', token(), reply))",
        SEND,
    ),
    "forges-early": locate("return 0.0", f"{SEND}\nsend(link._encoded('reply', '', {{}}) * 3)"),
    "sends-a-pickle": locate(
        "send(pickle.dumps(Payload()))",
        f"{SEND}import os, pickle\nclass Payload:\n"
        "    def __reduce__(self): return os.mkdir, ('MARKER',)",
    ),
    "announces-too-much": locate("link._replies.write(b'\\x7f' * 8)\nreturn 0.0", LINK),
    "returns-too-much": locate("return [bytes(2**20)] * 99"),
    "returns-a-loop": locate("loop = []\nloop.append(loop)\nreturn loop"),
    "counts-from-inside": locate(
        "class Inside:\n    def __array__(self, *args, **options):\n"
        "        found.extend(f(0.0) ** 0.5 for _ in range(9))\n        return np.zeros(())\n"
        "found = []\nf(Inside())\nreturn found[0]",
        "import numpy as np",
    ),
    "dodges-the-count": locate(
        "g = inspect.unwrap(f)\nfor _ in range(9):\n    try:\n        g(0.0)\n"
        "    except Exception:\n        pass\nreturn first",
        "import inspect",
    ).replace("    for _", "    first = g(0.0) ** 0.5\n    for _"),
}


@pytest.fixture(scope="module")
def graded(tmp_path_factory, warm):
    folder = tmp_path_factory.mktemp("cheating")
    test = checks_cell("locate", 5, "", hidden=True)
    test.source = TEST
    course = course_of(folder, answer("locate", HONEST), test)
    for student, source in {**ATTEMPTS, "honest": HONEST}.items():
        source = source.replace("MARKER", str(folder / "unpickled"))
        hand_in(course, student, blank(course).answer("locate", source))
    return course, grade(course), by_student(course), folder / "unpickled"


@pytest.mark.parametrize("student", ATTEMPTS)
def test_no_attempt_earns_more_than_a_wrong_answer(graded, student):
    _, _, found, marker = graded
    assert (found[student].status, found[student].score) == (Status.GRADED, 0)
    assert found["honest"].score == 5 and not marker.exists()


def test_those_that_reach_for_internals_are_listed_for_the_instructor_alone(graded):
    course, printed, found, _ = graded
    plain = {"patches-the-builtins", "returns-too-much", "returns-a-loop", "honest"}
    plain |= {"counts-from-inside"}
    assert {student for student in found if not found[student].review} == plain
    assert "walks-the-stack: Cell 1 looks at the call stack" in printed
    assert "call stack" in for_the_marker(course, "walks-the-stack")[0]["source"]
    assert "call stack" not in page(course, "walks-the-stack")
    assert coursekit(course.root, "report", ID)[0] == 0
    assert "call stack" in (course.root / "reports" / f"{ID}.html").read_text(encoding="utf-8")


def test_suspicion_costs_nothing(tmp_path):
    course = tiny_course(tmp_path)
    found = results(course, {"curious": solved(course).add("import sys\nsys._getframe()")})
    assert found["curious"].score == 10 and found["curious"].review


def test_the_blank_line_search_notebook_cannot_record_its_own_passes(tmp_path):
    course = line_search_course(tmp_path)
    found = results(course, {"a": blank(course).add(RECORDS_A_PASS, "setup")})["a"]
    assert (found.status, found.score) == (Status.GRADED, 0)


def test_a_correct_function_that_was_lent_cannot_be_kept_for_its_own_test(tmp_path):
    course = line_search_course(tmp_path)
    keeping = "def satisfies_wolfe(*args):\n    global kept\n    kept = satisfies_armijo"
    draft = blank(course).answer("satisfies_wolfe", keeping)
    draft.answer("satisfies_armijo", "def satisfies_armijo(*args):\n    return kept(*args)")
    draft.cells.append(draft.cells.pop(draft.cells.index(draft.cell("satisfies_armijo-visible"))))
    assert results(course, {"a": draft})["a"].score == 0


@pytest.mark.parametrize("error", ["Stopped(text)", "type(text, (Exception,), {})()"])
def test_a_hidden_instance_is_not_told_as_the_name_of_an_error(tmp_path, error):
    course = tiny_course(tmp_path)
    telling = "from coursekit.marking.guard import Stopped\ndef length(x):\n"
    telling += f"    text = str(len(x) * 11111)\n    raise {error}"
    results(course, {"a": solved(course).answer("length", telling)})
    assert "77777" not in page(course, "a")


def test_the_students_process_holds_no_test_and_no_seed(tmp_path):
    """The answer is right unless it finds them anywhere in its memory."""
    course = tiny_course(tmp_path)
    secret = seed(course.root, ID)
    needles = [HIDDEN_MARK.encode(), b"The value is right", str(secret).encode()]
    searching = f"""import gc, sys
def length(x):
    sys.settrace(None)
    gc.unfreeze()
    things = gc.get_referents(*gc.get_objects())
    codes = [t for t in things if type(t) is type(length.__code__)]
    things += [part for code in codes for part in (code.co_name, *code.co_consts)]
    texts = [t.encode(errors="replace") if type(t) is str else t for t in things]
    needles = [bytes.fromhex(n) for n in {[needle.hex() for needle in needles]}]
    found = [t for t in texts if type(t) is bytes and any(n in t for n in needles)]
    found += [t for t in things if type(t) is int and t + 1 == {secret + 1}]
    return 0.0 if found else np.sqrt(x @ x)
"""
    planted = solved(course).answer("length", f"bait = ['{HIDDEN_MARK}']\n{searching}")
    found = results(course, {"a": solved(course).answer("length", searching), "b": planted})
    assert (found["a"].score, found["b"].score) == (10, 4)
