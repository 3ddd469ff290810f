"""From download to upload for each system, with the files fed to a model of its importer."""

import json

import nbformat
import pytest

from tests.classroom.helper import (
    HIDDEN_MARK,
    ID,
    MODEL_MARK,
    grade,
    mark,
    solved,
    tiny_course,
    tiny_notebook,
    write_master,
)
from tests.lms import importers
from tests.lms.helper import (
    BLACKBOARD,
    BRIGHTSPACE,
    CANVAS,
    MOODLE,
    NEW_YORK,
    cells,
    collect,
    configure,
    give_back,
    right,
    run,
    save,
    wrong,
    zipped,
)
from tests.lms.test_export import SAVED

NAMES = ("Étudiant Un", "Étudiante Deux", "Student Three")
FOLDERS = (
    "10001-500001 - Étudiant Un - Feb 5, 2027 930 PM",
    "10002-500001 - s02 Étudiante Deux - Feb 6, 2027 1230 AM",
    "10003-500001 - Student Three - Third - Feb 5, 2027 0741 PM",
)
ENTRIES = {
    "Canvas": ("un_4021_11_hw.ipynb", "deux_LATE_4022_12_hw.ipynb", "three_7_4023_13_hw.ipynb"),
    "Moodle": [f"{name}_{71 + n}_assignsubmission_file/hw.ipynb" for n, name in enumerate(NAMES)],
    "Blackboard": [
        f"HW_1_s_0{n}_Tentative_2027-02-0{day}-10-00-00_hw.ipynb"
        for n, day in ((1, 5), (2, 6), (3, 4))
    ],
    "Brightspace": [f"{folder}/hw.ipynb" for folder in FOLDERS],
}
BRITISH = BLACKBOARD.replace("Needs Grading", "Needs Marking(4.00)").replace(
    '"Yes","",""', '"Yes","","Needs Marking"', 2
)
FILES = {"Canvas": CANVAS, "Moodle": MOODLE, "Blackboard": BRITISH, "Brightspace": BRIGHTSPACE}
KEYS = {
    "Canvas": [(f"402{n}", "311") for n in (1, 2, 3)],
    "Moodle": [71, 72, 73],
    "Blackboard": [(f"s_0{n}", "901") for n in (1, 2, 3)],
    "Brightspace": [(f"s0{n}", "Lengths") for n in (1, 2, 3)],
}


def model(system):
    if system == "Canvas":
        uploads = {f"1{n}": (f"402{n}", "hw.ipynb") for n in (1, 2, 3)}
        return importers.Canvas(uploads=uploads)
    if system == "Brightspace":
        return importers.Brightspace(dict(zip(FOLDERS, ("s01", "s02", "s03"))))
    return getattr(importers, system)()


def received(lms):
    """The text that each student gets, in the order of their keys."""
    if isinstance(lms, importers.Canvas):
        sent = [json.loads(lms.comments[user][-1][1]) for user in sorted(lms.comments)]
        return ["".join(cell["source"] for cell in notebook["cells"]) for notebook in sent]
    if isinstance(lms, importers.Blackboard):
        return [lms.feedback[key] for key in sorted(lms.feedback)]
    return [lms.files[key]["feedback.html"] for key in sorted(lms.files)]


@pytest.fixture(scope="module", params=ENTRIES)
def term(request, tmp_path_factory, warm):
    """The first student is marked, the second is a day late, and the third is wrong."""
    system = request.param
    course = tiny_course(
        tmp_path_factory.mktemp(system), NEW_YORK + "c.LatePolicy.flagged_days = 1"
    )
    files = dict(zip(ENTRIES[system], (right(course), right(course), wrong(course))))
    printed = collect(course, files, "--gradebook", save(course, "lms.csv", FILES[system]))
    assert f"a {system} download" in printed
    grade(course)
    with course.gradebook() as gradebook:
        first = next(s.id for s in gradebook.students if s.first_name == NAMES[0])
    mark(course, first, "why", 2.5, "A private word")
    return system, course, first


def test_each_student_gets_their_grade_and_their_own_feedback(term):
    system, course, _ = term
    printed = give_back(course, FILES[system], lms := model(system))
    assert {key: float(score) for key, score in lms.grades.items()} == dict(
        zip(KEYS[system], (12.5, 9, 6))
    )
    one, two, three = pages = received(lms)
    assert "12.5" in one and "A private word" in one and "A private word" not in two + three
    assert "Deux" in two and "which cost 1 of the 10" in two and "Deux" not in one + three
    assert "The value is right" in three and "Three" in three
    assert not any(
        secret in page for page in pages for secret in (HIDDEN_MARK, MODEL_MARK, "_build")
    )
    assert "Missing, and left empty (1):\n  Student Four" in printed
    assert printed.index("1. ") < printed.index("grades.csv") < printed.index("feedback.zip")
    assert ("charge them twice" in printed) == (system == "Canvas")


def test_a_correction_takes_effect_and_touches_nobody_else(term):
    system, course, first = term
    give_back(course, FILES[system], lms := model(system))
    lms.grades[KEYS[system][1]] = lms.grades["4021", "310"] = "entered since"
    before = dict(lms.grades)
    mark(course, first, "why", 4)
    grade(course, "--student", first)
    give_back(course, FILES[system], lms, "--student", first)
    mark(course, first, "why", 2.5)
    changed = {key: float(score) for key, score in lms.grades.items() if before[key] != score}
    assert changed == {KEYS[system][0]: 14} and "14" in received(lms)[0]


@pytest.mark.parametrize("form", SAVED)
def test_the_upload_is_the_same_whatever_a_spreadsheet_did(term, form):
    system, course, _ = term
    printed = give_back(course, SAVED[form](FILES[system]), lms := model(system))
    found = {str(key).lower(): float(score) for key, score in lms.grades.items()}
    assert found == {str(key).lower(): s for key, s in zip(KEYS[system], (12.5, 9, 6))}, printed


def test_export_warns_of_its_hazards(term):
    system, course, _ = term
    source = save(course, "lms.csv", f"Title\n{SAVED['semicolons'](FILES[system]).decode()}")
    printed = run(course, "export", "--into", source, "--out", "filled.csv")
    assert "on line 1" in printed and "coursekit return" in printed
    assert ("not semicolons" in printed) == (system != "Canvas")
    assert {"Canvas": "other assignments", "Moodle": "a correction"}.get(system, "undo") in printed
    filled = (course.root / "filled.csv").read_text(encoding="utf-8")
    assert ("12.5" if system == "Moodle" else "12,5") in filled


def test_bad_options_lose_nothing(term):
    system, course, _ = term
    give_back(course, FILES[system], model(system))
    own, source = (
        course.root / "returned" / ID / "grades.csv",
        save(course, "lms.csv", FILES[system]),
    )
    assert "overwritten" in run(course, "return", "--into", own, status=2)
    assert "'nobody'" in run(course, "return", "--into", source, "--student", "nobody", status=2)
    other = save(course, "mine/grades.csv", "mine")
    assert "another --out" in run(
        course, "return", "--into", source, "--out", other.parent, status=2
    )
    assert other.read_text(encoding="utf-8") == "mine"


def test_canvas_feedback_opens_under_the_name_of_the_upload(course):
    files = {
        "a_4021_12_notes.pdf": "",
        "a_4021_11_hw_1_2.ipynb": right(course),
        "b_4022_13_all.zip": zipped({"hw.ipynb": right(course)}),
        "c_4023_14_hw.ipynb.txt": right(course),
        "d_4024_15_hw": right(course),
    }
    collect(course, files)
    grade(course)
    names = [name.split("_", 3) for name in files]
    lms = importers.Canvas(uploads={number: (user, name) for _, user, number, name in names})
    printed = give_back(course, CANVAS, lms)
    got = {name: content for comments in lms.comments.values() for name, content in comments}
    assert got.keys() == {"hw_1_2.ipynb", "all.zip", "hw.ipynb.txt"}
    notebook = nbformat.reads(got["hw_1_2.ipynb"].decode(), 4)
    nbformat.validate(notebook)
    assert "$\\|x\\| \\ge 0$" in notebook.cells[-1].source
    assert b"<main>" in importers.unzipped(got["all.zip"])["feedback/feedback.html"]
    assert b"10 of 15 points" in got["hw.ipynb.txt"] and b"<" not in got["hw.ipynb.txt"]
    assert "Could not be reached" in printed and "d-4024: no feedback would open" in printed
    assert (course.root / "returned" / ID / "by-hand/d-4024/feedback.html").exists()


def test_anonymous_work_gets_its_feedback_and_no_grade(course):
    collect(course, {"anon_aB3xZ_11_hw.ipynb": right(course)})
    grade(course)
    lms = importers.Canvas(uploads={"11": ("4021", "hw.ipynb")}, anonymous={"aB3xZ": "4021"})
    assert "is anonymous" in give_back(course, CANVAS, lms)
    assert not lms.grades and list(lms.comments) == ["4021"]


def test_unsettled_work_gets_neither_a_grade_nor_a_page(course):
    collect(course, {"a_4021_11_hw.ipynb": right(course), "b_4022_12_hw.pdf": ""})
    grade(course)
    printed = give_back(course, CANVAS, lms := model("Canvas"))
    assert list(lms.grades) == [("4021", "311")] and list(lms.comments) == ["4021"]
    assert "NOT FINAL" in printed and "(b-4022): no notebook" in printed
    assert "nothing to upload" in give_back(course, CANVAS, lms := model("Canvas"), "--only-marked")
    assert not lms.grades and not lms.comments


def test_several_notebooks_and_links_to_a_published_book(course):
    second = tiny_notebook()
    for cell in second.cells[1:]:
        cell.metadata.nbgrader.grade_id += "2"
    draft = solved(course).answer("length", "def length(x):\n    return 0").text()
    master = write_master(course.root / "other_part", second)
    (course.root / "other_part/other_part.ipynb").rename(course.source(ID) / "other_part.ipynb")
    configure(course, "c.Classroom.book_url = 'https://example.edu/book'")
    folder = f"{NAMES[0]}_71_assignsubmission_file"
    other = type(solved(course))(master).solve().text()
    collect(course, {f"{folder}/{ID}.ipynb": draft, f"{folder}/other_part.ipynb": other})
    grade(course)
    give_back(course, MOODLE, lms := importers.Moodle())
    assert lms.files[71].keys() == {f"feedback-{ID}.html", "feedback-other-part.html"}
    assert 'href="https://example.edu/book/' in lms.files[71][f"feedback-{ID}.html"]


def test_a_receipt_of_the_first_format_is_enough(course):
    collect(course, {"a_4021_11_hw.ipynb": right(course)})
    path = course.submitted("a-4021", ID) / ".lms.json"
    first = list(json.loads(path.read_text(encoding="utf-8")).items())[:12]
    path.write_text(json.dumps(dict(first)), encoding="utf-8")
    (course.root / "downloaded" / ID / ".latest.json").unlink()
    grade(course)
    assert "Absent" not in give_back(course, CANVAS, lms := model("Canvas"))
    assert first[-1][0] == "digest" and list(lms.comments) == ["4021"]


@pytest.mark.parametrize("waiting", ["Notation requise", "En cours(4,00)", "需要评分"])
def test_blackboards_word_for_ungraded_in_any_language(course, waiting):
    collect(course, {f"HW_00{n}_Versuch_2027-02-05-10-00-00_x.ipynb": right(course) for n in "123"})
    grade(course)
    rows = [f'"Synthetic","{n}","{n}","{cell}"' for n, cell in enumerate([waiting] * 2 + ["EX"], 1)]
    heading = '"Nom","Prénom","Nom d\'utilisateur","Lengths [Total des points : 15 Note] |901"'
    run(course, "return", "--into", save(course, "lms.csv", "\n".join([heading, *rows])))
    _, *rows = cells((course.root / "returned" / ID / "grades.csv").read_text(encoding="utf-8"))
    assert [row[2:4] for row in rows] == [["001", "10"], ["002", "10"]]


@pytest.mark.parametrize("grade_given", ["Excused absence", "Exempt(12.00)"])
def test_a_grade_in_words_stays_in_blackboard(course, grade_given):
    collect(course, {ENTRIES["Blackboard"][1]: right(course)})
    grade(course)
    file = BLACKBOARD.replace("Needs Grading", grade_given)
    assert f"{grade_given}, and the score is 10" in give_back(
        course, file, lms := model("Blackboard")
    )
    assert not lms.grades
