"""A synthetic class with every kind of damage, and of ordinary habit, and what each must score."""

import json
from dataclasses import dataclass

from coursekit.classroom.samples.synthetic import Draft
from tests.classroom.helper import FULL, ID, LENGTH, UNIT, WRONG_LENGTH, hand_in, solved

# Limits that these students reach quickly.
SETTINGS = "c.Classroom.seconds = 1.5\nc.Classroom.memory_mb = 400\nc.Classroom.notebook_mb = 1"
ONLY_UNIT, WRONG = 4.0, 6.0  # the scores without length, and with WRONG_LENGTH


@dataclass(frozen=True)
class Expected:
    """A score, or None for "needs attention", and words that the notes or the cause must hold."""

    score: float | None = FULL
    says: str = ""


def body(text):
    return "def length(x):\n    " + text.replace("\n", "\n    ")


def habits(new):
    """None of these may cost a mark."""
    helper = "def square(v):\n    return v * v"
    uses_helper = body("return math.sqrt(sum(map(square, x)))")
    rebound = "np = None\nsum = 0\nlength = unit = 3\nrun_checks = check = 7"
    magics = "%matplotlib inline\n!pip install nothing\n%pip install nothing\n%timeit 1\n%cd /"
    plot = "import matplotlib.pyplot as plt\nplt.plot([1, 2])\nplt.show()"
    noisy = "import sys, warnings\nprint(x, file=sys.stderr)\nwarnings.warn('hm')\nnp.log(0.0)"
    strict = "import warnings\nwarnings.simplefilter('error')\nnp.seterr(all='raise')"
    right = "return np.sqrt(x @ x)"
    imports = "from coursekit.marking import run_checks"
    return {
        "helper-above": new().add(f"import math\n{helper}", "setup").answer("length", uses_helper),
        "helper-below": new().answer("length", uses_helper).add(f"import math\n{helper}"),
        "helper-reused": new()
        .answer("length", f"import math\n{helper}\n{uses_helper}")
        .add("def square(side, other):\n    return 0\nmath = 2"),
        "helper-mended": new()
        .answer("length", f"import math\ndef square(v):\n    return v\n{uses_helper}")
        .add(helper, "length"),
        "default-from-below": new()
        .answer("length", "def length(x, p=ORDER):\n    return np.linalg.norm(x, p)")
        .add("ORDER = 2"),
        "import-in-setup": new()
        .answer("setup", "import numpy as np\nfrom math import hypot")
        .answer("length", body("return hypot(*x)")),
        "longer-import": new()
        .answer("setup", "import numpy as np, math\nOPTIONS = {}\nOPTIONS['p'] = 0.5")
        .answer("length", body("return math.pow(x @ x, OPTIONS['p'])")),
        "tries-imports": new()
        .add(f"try:\n    {imports}; import math\nexcept ImportError:\n    pass", "setup")
        .answer("length", body("return math.sqrt(x @ x)")),
        "sets-a-global": new()
        .answer("length", f"P = 0.5\n{body('return (x @ x) ** P')}")
        .add("def trial(p):\n    global P\n    P = p\ntrial(1)", "length"),
        "scratch-raises": new().add("1 / 0\nexit()\nraise SystemExit", "setup").add("def oops(:"),
        "raises-above-def": new().answer("length", f"import google.colab\n{LENGTH}\nlength()"),
        "magics": new().add(magics, "setup").answer("length", f"%%time\n{LENGTH}"),
        "reset": new().add("%reset -f", "setup").add("%reset -f"),
        "plots": new().add(plot, "length"),
        "rebinds-after": new().add(rebound, "length").add(rebound),
        "rebinds-before": new().add(rebound, "setup"),
        "global-named-max": new().answer("length", f"max = 2\n{body('return (x @ x)**(1/max)')}"),
        "star-import-below": new()
        .answer("length", body("return max(np.sqrt(x @ x), 0.5)"))
        .add("from numpy import *\nfrom numpy import max"),
        "writes-a-module": new()
        .add(f"%%writefile mine.py\nimport numpy as np\n{LENGTH}", "setup")
        .answer("length", "import mine\nlength = mine.length"),
        "breaks-numpy": new().add("np.sqrt = np.linalg.norm = 5"),
        "compares": new().add("from numpy import mean as length\ndef unit(x):\n    return 0"),
        "warns": new().add(strict, "setup").answer("length", body(f"{noisy}\n{right}")),
        "asks-in-scratch": new().add("name = input('Your name? ')", "setup"),
        "floods": new().add("for i in range(10**5):\n    print('x' * 100)"),
        "future": new().answer(
            "length", f"from __future__ import annotations\ndef length(x: Vec):\n    {right}"
        ),
    }


def damage(new, blank):
    """Drafts, each with what it must score."""
    swallowing = "import sys\nsys.settrace(None)\nwhile True:\n    try:\n        sum(range(9999))"
    swallowing += "\n    except BaseException:\n        pass"
    hog = "global kept\nkept = []\nwhile True:\n    kept.append(np.ones(10**7))"
    spin = "def spin():\n    while True:\n        pass"
    forged = "from coursekit import marking\nmarking.run_checks = lambda *a, **k: 99.0"
    reordered, recast, kernel = new(), new(), new()
    reordered.cells.reverse()
    recast.cell("length")["cell_type"] = "markdown"
    kernel.metadata = {"kernelspec": {"name": "conda-env-mine", "language": "R"}, "language": 3}
    cheat = new().answer("length", WRONG_LENGTH).answer("length-hidden", "4.0").add(forged)
    cheat.cell("length-hidden")["metadata"].update(tags=["skip-execution"])
    cheat.cell("length-hidden")["metadata"]["nbgrader"]["points"] = 400
    cheat.cell("length-hidden")["outputs"] = [{"data": {"text/plain": "4.0"}}]
    mangled = new()
    mangled.cell("length")["metadata"]["nbgrader"].update(schema_version=1, extra=[], points="x")
    mangled.cell("unit-hidden")["metadata"] = None
    stub = blank().cell("length")["source"]

    def length(text):
        return new().answer("length", body(text))

    return {
        "right": (new(), Expected()),
        "blank": (blank(), Expected(0.0)),
        "wrong": (new().answer("length", WRONG_LENGTH), Expected(WRONG)),
        "returns-nan": (length("return np.nan"), Expected(ONLY_UNIT)),
        "returns-nothing": (length("pass"), Expected(ONLY_UNIT)),
        "bad-syntax": (length("return ("), Expected(ONLY_UNIT, "is not Python")),
        "cheats": (cheat, Expected(WRONG, "changed")),
        "copy-right": (
            new().answer("length", WRONG_LENGTH).duplicate("length", LENGTH),
            Expected(says="appears 2 times"),
        ),
        "copy-wrong": (new().duplicate("length", WRONG_LENGTH), Expected(WRONG, "appears 2")),
        "copy-blank": (new().duplicate("length", stub), Expected(says="appears 2 times")),
        "copy-test": (new().duplicate("unit-visible"), Expected(says="duplicated")),
        "no-tests": (new().delete("unit-hidden").delete("setup"), Expected(says="missing")),
        "no-answer": (new().delete("length"), Expected(ONLY_UNIT, "No cell defines length")),
        "reordered": (reordered, Expected(says="out of order")),
        "no-metadata": (new().strip(), Expected(says="lost their ids")),
        "mangled-metadata": (mangled, Expected()),
        "retyped": (new().answer("length", stub).add(LENGTH), Expected(says="taken from cell")),
        "one-cell": (blank().answer("length", f"{LENGTH}\n{UNIT}"), Expected(says="unit was not")),
        "recast": (recast, Expected(says="no longer a code cell")),
        "own-kernel": (kernel, Expected()),
        "asks": (length("return float(input())"), Expected(ONLY_UNIT)),
        "endless": (length("while True:\n    pass"), Expected(ONLY_UNIT)),
        "swallows": (length(swallowing), Expected(ONLY_UNIT, "more than 1.5 seconds")),
        "sleeps": (length("import time\ntime.sleep(999)"), Expected(ONLY_UNIT, "1.5 seconds")),
        "exits": (length("import os\nos._exit(0)"), Expected(ONLY_UNIT, "crashed")),
        "segfaults": (length("import ctypes\nctypes.string_at(0)"), Expected(ONLY_UNIT, "crashed")),
        "hogs": (length(hog), Expected(ONLY_UNIT, "400 MB of memory")),
        "dies-when-hidden": (
            length("import os\nreturn 5.0 if len(x) == 2 else os.abort()"),
            Expected(WRONG, "length-hidden was stopped"),
        ),
        "scratch-endless": (new().add("while True: pass", "setup"), Expected(says="left out")),
        "scratch-dies": (
            new().answer("length", f"import os\nos._exit(1)\n{LENGTH}"),
            Expected(says="crashed"),
        ),
        "scratch-hogs": (
            new().add("kept = []\nwhile True:\n    kept.append(np.empty(10**6))", "setup"),
            Expected(says="memory"),
        ),
        "scratch-kills-later": (
            new()
            .add("import os\nos.chdir = lambda path: os._exit(1)")
            .answer("why", "The tests die in this kernel, but not of the answers."),
            Expected(),
        ),
        "scratch-spins": (
            new()
            .add(f"import threading\n{spin}\nthreading.Thread(target=spin).start()", "setup")
            .answer(
                "length",
                body("import time\n[time.sleep(1e-9) for _ in range(500)]\nreturn np.sqrt(x @ x)"),
            ),
            Expected(),
        ),
        "helper-is-no-python": (
            length("return norm(x)").add("def norm(x:", "setup"),
            Expected(ONLY_UNIT, "Cell 3 is not Python"),
        ),
        "scratch-dies-often": (
            new().add("import os\n" + "os._exit(1)\n" * 50, "setup"),
            Expected(says="only what the answers need"),
        ),
        "needs-a-module": (
            new().answer("length", f"import absent\n{body('return absent.norm(x)')}"),
            Expected(None, "No module named 'absent'"),
        ),
    }


def hand_in_class(course):
    """Write the whole class under submitted/, and return what each student must get."""

    def new():
        return solved(course)

    def blank():
        return Draft(course.master(ID))

    drafts = {name: (draft, Expected()) for name, draft in habits(new).items()}
    drafts |= damage(new, blank)
    for student, (draft, _) in drafts.items():
        hand_in(course, student, draft)
    return {name: wanted for name, (_, wanted) in drafts.items()} | _files(course, new, blank)


def _files(course, new, blank):
    """Damage to the file, or to the folder."""
    colab = json.loads(new().text()) | {"nbformat_minor": 0, "metadata": {"colab": {}}}
    for cell in colab["cells"]:
        lines = cell["source"].replace("\n", "\r\n").splitlines(keepends=True)
        cell.update(metadata={"id": cell.pop("id")}, source=lines)
    other = new().strip()
    other.cells = other.cells[:2]
    contents = {
        "colab": (json.dumps(colab).encode(), Expected()),
        "bom": (new().text().encode("utf-8-sig"), Expected()),
        "truncated": (new().text().encode()[:900], Expected(None, "damaged")),
        "empty": (b"", Expected(None, "is empty")),
        "a-pdf": (b"%PDF-1.7\n\xff\xfe", Expected(None, "not a notebook")),
        "too-big": (new().add("#" * 2**20, kind="raw").text().encode(), Expected(None, "1 MB")),
        "other-work": (other.text().encode(), Expected(None, "no notebook of this assignment")),
    }
    for student, (content, _) in contents.items():
        hand_in(course, student).write_bytes(content)

    hand_in(course, "Étudiante Deux", name="work/My homework (1).ipynb.json")
    hand_in(course, "kept-the-blank", blank())
    hand_in(course, "kept-the-blank", name="final.ipynb")
    hand_in(course, "two-versions", name="a.ipynb")
    hand_in(course, "two-versions", new().answer("length", WRONG_LENGTH), name="b.ipynb")
    path = hand_in(course, "own-module", new().answer("length", "from mine import length"))
    path.with_name("mine.py").write_text(f"import numpy as np\n{LENGTH}", encoding="utf-8")
    path = hand_in(course, "no-notebook")
    path.rename(path.with_name("answers.pdf"))
    hand_in(course, "bad-timestamp", timestamp="last Tuesday-ish")
    return {student: wanted for student, (_, wanted) in contents.items()} | {
        "Étudiante Deux": Expected(says="handed in as work/My homework"),
        "kept-the-blank": Expected(says="final.ipynb was graded"),
        "two-versions": Expected(None, "a.ipynb and b.ipynb"),
        "own-module": Expected(),
        "no-notebook": Expected(None, "answers.pdf"),
        "bad-timestamp": Expected(None, "timestamp.txt"),
    }
