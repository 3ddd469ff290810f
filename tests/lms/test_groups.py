"""Group work: every member gets the score and the feedback, and nobody else does."""

import pytest

from tests.classroom.helper import ID, by_student, grade, mark, page, solved
from tests.lms import importers
from tests.lms.helper import (
    BLACKBOARD,
    BRIGHTSPACE,
    CANVAS,
    NEW_YORK,
    collect,
    configure,
    contents,
    give_back,
    right,
    save,
    scores,
    worksheet,
    written,
    wrong,
)

SENT = "Submitted for grading"
# Each group's id is the number of a member of the other.
ROWS = [
    (1, "Student A", SENT, written(4), "Red"),
    (8, "Student B", SENT, written(4), "Red"),
    (7, "Student C", SENT, written(6), "Blue_2: x"),
    (4, "Student D", f"{SENT} - Extension granted until: {written(8)}", written(6), "Blue_2: x"),
]
SHEET = worksheet(*ROWS, extra="Group")
EVERYONE = {"student-a": 10, "student-b": 10, "student-c": 5.4, "student-d": 6}


def teams(course):
    return {
        "Red_7_assignsubmission_file/hw.ipynb": right(course),
        "Blue 2 x_8_assignsubmission_file_hw.ipynb": wrong(course),
    }


def collect_teams(course, sheet=SHEET, status=0):
    return collect(
        course, teams(course), "--gradebook", save(course, "w.csv", sheet), status=status
    )


def moodle():
    return importers.Moodle(groups={7: [1, 8], 8: [7, 4]})


def test_moodle_groups_share_marks_and_a_page_but_not_an_extension(course):
    configure(course, NEW_YORK)
    assert "Red: student-a, student-b" in collect_teams(course)
    assert "to mark in the Formgrader: 2." in grade(course)
    assert scores(course) == EVERYONE
    mark(course, "student-a", "why", 3, "For the group")
    give_back(course, SHEET, lms := moodle())
    assert lms.grades == {1: 13, 8: 13, 7: 5.4, 4: 6}
    assert lms.files[1] == lms.files[8] and "For the group" in lms.files[8]["feedback.html"]
    page = lms.files[4]["feedback.html"]
    assert "before any late penalty" in page and "which cost" not in page and "Student" not in page

    mark(course, "student-b", "why", 1, "For B alone")
    printed = give_back(course, SHEET, lms := moodle(), "--student", "student-b")
    assert lms.grades == {1: 13, 8: 11} and not lms.files and "different marks" in printed
    pages = contents(course.root / "returned" / ID / "by-hand")
    assert ["For B alone" in pages[f"student-{s}/feedback.html"] for s in "ab"] == [False, True]


def test_a_groups_work_runs_once_and_a_revised_answer_is_marked_again(course):
    chancy = "import os\ndef length(x):\n    return os.urandom(8).hex()"
    files = {"Red_7_assignsubmission_file/hw.ipynb": solved(course).answer("length", chancy).text()}
    collect(course, files, "--gradebook", save(course, "w.csv", SHEET))
    grade(course)
    found = by_student(course)
    assert found["student-a"].reports == found["student-b"].reports
    mark(course, "student-a", "length-hidden", 4)
    assert scores(course)["student-b"] == 8
    collect_teams(course)
    grade(course)
    assert all("confirm that score" in by_student(course)[f"student-{s}"].cause for s in "ab")
    mark(course, "student-a", "length-hidden", 3)
    assert scores(course)["student-b"] == 9


@pytest.mark.parametrize("marked", [False, True])
def test_groups_that_were_first_collected_without_the_worksheet(course, marked):
    collect(course, teams(course))
    repair = course.submitted("blue-2-x", ID) / "hw.ipynb"
    repair.write_text(right(course), encoding="utf-8")
    grade(course)
    if marked:
        mark(course, "red", "why", 2)
    configure(course, NEW_YORK)
    collect_teams(course)
    grade(course)
    give_back(course, SHEET, lms := moodle())
    assert lms.grades == {1: 10 + 2 * marked, 8: 10 + 2 * marked, 7: 9, 4: 10}
    assert scores(course).keys() == EVERYONE.keys()
    assert "is group work" in collect(course, teams(course), status=2)


def test_a_folder_for_each_member_as_before_moodle_4_1(course):
    files = {
        f"Red-{name}_{n}_assignsubmission_file_/x.ipynb": right(course) for n, name, *_ in ROWS[:2]
    }
    collect(course, files, "--gradebook", save(course, "w.csv", SHEET))
    grade(course)
    mark(course, "student-a", "why", 3)
    give_back(course, SHEET, lms := importers.Moodle())
    assert lms.grades == {1: 13, 8: 13} and "for Student B" in lms.files[8]["feedback.html"]


def test_a_group_that_cannot_be_told_is_refused(course):
    assert "members are unknown" in collect_teams(course, SHEET.replace("Red", "Pink"), status=2)
    alike = worksheet(*ROWS, (9, "Student E", SENT, written(6), "Blue 2 x"), extra="Group")
    assert "could be the group" in collect_teams(course, alike, status=2)
    default = {"Default group_assignsubmission_file/hw.ipynb": ""}
    assert "members are unknown" in collect(course, default, status=2)
    assert not course.students(ID)


def test_members_who_change_groups_take_the_right_work(course):
    collect_teams(course)
    moved = [ROWS[0], (8, "Student B", *ROWS[2][2:]), ROWS[2], (4, "Student D", "No", "-", "Alone")]
    assert "student-d has left" in collect_teams(course, worksheet(*moved, extra="Group"))
    grade(course)
    assert scores(course) == {"student-a": 10, "student-b": 6, "student-c": 6, "student-d": None}


def test_marks_stay_with_the_work_when_the_first_member_moves(course):
    collect_teams(course)
    grade(course)
    mark(course, "student-a", "why", 3, "For Red")
    mark(course, "student-d", "unit-hidden", 0, None)
    moved = worksheet((1, "Student A", *ROWS[2][2:]), *ROWS[1:], extra="Group")
    collect_teams(course, moved)
    grade(course)
    assert scores(course) == {"student-a": 6, "student-b": 13, "student-c": 6, "student-d": 3}
    assert [s for s in EVERYONE if "For Red" in page(course, s)] == ["student-b"]
    give_back(course, SHEET, lms := moodle())
    assert 1 not in lms.grades


def test_groups_that_change_places_or_merge_take_no_marks_with_them(course):
    files = {"Red/x.ipynb": right(course), "Blue/x.ipynb": wrong(course)}

    def regrouped(listed):
        printed = collect(course, files, "--groups", save(course, "g.csv", listed))
        grade(course)
        return printed

    regrouped("Red,a,b\nBlue,c,d")
    mark(course, "a", "why", 5, "For the right work")
    mark(course, "c", "why", 1, "For the wrong work")
    with course.gradebook() as gradebook:
        gradebook.grant_extension(ID, "a", days=2)
    regrouped("Blue,a,b\nRed,c,d")
    assert scores(course) == {"a": 7, "b": 7, "c": 15, "d": 15}
    with course.gradebook() as gradebook:
        assert [bool(gradebook.find_submission(ID, s).extension) for s in "ac"] == [True, False]
    del files["Blue/x.ipynb"]
    assert "marks.txt" in regrouped("Red,a,b,c,d")
    assert set(scores(course).values()) == {15} and "the wrong work" not in page(course, "a")
    assert "For the wrong work" in contents(course.earlier("a", ID))["marks.txt"]


def test_one_members_marks_do_not_spread_when_they_become_the_first(course):
    files = {"Red/x.ipynb": right(course)}
    collect(course, files, "--groups", save(course, "g.csv", "Red,a,b,c"))
    grade(course)
    for student, score in zip("abc", (4, 0, 2)):
        mark(course, student, "why", score, f"Said to {student}")
    printed = collect(course, files, "--groups", save(course, "g.csv", "Red,b,c"))
    assert "a has left Red" in printed and "b/marks.txt" in printed
    grade(course)
    assert scores(course) == {"a": None, "b": 14, "c": 12} and "to b" not in page(course, "c")


def test_a_newcomer_gets_the_groups_newer_work_and_a_new_name_undoes_nothing(course):
    def collect_as(name, members, files):
        groups = save(course, "g.csv", f"{name},{members}")
        collect(course, files, "--gradebook", save(course, "c.csv", CANVAS), "--groups", groups)

    old, new = {"x_4021_11_hw.ipynb": wrong(course)}, {"x_4021_12_hw.ipynb": right(course)}
    collect_as("Red", "s01,s02", new)
    collect_as("Pink", "s01,s02,s03", old)
    grade(course)
    assert sorted(filter(None, scores(course).values())) == [10, 10, 10]


def test_a_renamed_group_keeps_its_repairs_and_two_sections_may_use_one_name(course):
    def collect_section(student, listed):
        files = {f"{student}.ipynb": wrong(course)}
        collect(course, files, "--groups", save(course, "g.csv", listed))

    collect_section("a", "Group 1,a,b")
    for student in "ab":
        (course.submitted(student, ID) / "a.ipynb").write_text(right(course), encoding="utf-8")
    collect_section("c", "Group 1,c,d")
    collect_section("a", "First,a,b")
    grade(course)
    mark(course, "c", "why", 1)
    assert scores(course) == {"a": 10, "b": 10, "c": 7, "d": 7}


@pytest.mark.parametrize(
    "listed",
    [
        "Red,s01,s02\nBlue,4023\n",
        "\ufeffStudent;Team\r\nÉtudiant Un;Red\r\n4022.0;red\r\n",
        "Team,Team lead,Member\nRed,s01,s02\n-,s03,s04\n",
        "Groups of week 2\ngroup,member 1,member 2\nRed,S01,S02\n",
        "name,canvas_user_id,login_id,sections,group_name,canvas_group_id\n"
        '"Un, Étudiant",4021,s01,A,Red,4023\nx,4022,s02,A,Red,4023\ny,4024,s04,B,,\n',
    ],
)
def test_canvas_groups_from_a_file(course, listed):
    files = {"red_4022_11_hw.ipynb": right(course), "c_4023_12_hw.ipynb": wrong(course)}
    options = [
        "--gradebook",
        save(course, "c.csv", CANVAS),
        "--groups",
        save(course, "g.csv", listed),
    ]
    collect(course, files, *options)
    assert "3 unchanged" in collect(course, files, *options)
    grade(course)
    lms = importers.Canvas(uploads={"11": ("4022", "hw.ipynb"), "12": ("4023", "hw.ipynb")})
    printed = give_back(course, CANVAS, lms)
    assert lms.grades == {("4021", "311"): "10", ("4022", "311"): "10", ("4023", "311"): "6"}
    assert b"Feedback for Red" in lms.comments["4022"][0][1] and "Reached only if" in printed
    assert list(contents(course.root / "returned" / ID / "by-hand")) == [
        "etudiant-un-4021/feedback.html"
    ]


def test_the_latest_attempt_of_any_member_counts_and_the_others_are_kept(course):
    configure(course, NEW_YORK)
    files = {
        "HW_s_01_attempt_2027-02-04-10-00-00_hw.ipynb": wrong(course),
        "HW_s_02_attempt_2027-02-05-10-00-00_hw.ipynb": right(course),
        "HW_s_03_attempt_2027-02-09-10-00-00_hw.ipynb": right(course),
    }
    groups = save(course, "g.csv", "Red,s_01,s_02,s_03,s_04")
    collect(course, files, "--gradebook", save(course, "b.csv", BLACKBOARD), "--groups", groups)
    grade(course)
    give_back(course, BLACKBOARD, lms := importers.Blackboard())
    assert list(lms.grades.values()) == [10] * 4 and len(lms.feedback) == 4
    assert list(contents(course.root / "downloaded").values()) == [wrong(course)]


def test_a_brightspace_folder_named_after_the_group(course):
    folder = "77-500001 - Red - Étudiant Un - Feb 5, 2027 930 PM"
    groups = save(course, "g.csv", "Red,s01,s02")
    for _ in range(2):
        options = ["--gradebook", save(course, "b.csv", BRIGHTSPACE), "--groups", groups]
        collect(course, {f"{folder}/hw.ipynb": right(course)}, *options)
    grade(course)
    give_back(course, BRIGHTSPACE, lms := importers.Brightspace({folder: "Red"}))
    assert lms.grades == {("s01", "Lengths"): 10, ("s02", "Lengths"): 10}
    assert len(scores(course)) == 4 and "Feedback for Red" in lms.files["Red"]["feedback.html"]


def test_a_plain_folder_and_members_who_disagree(course):
    files = {"Red/x.ipynb": right(course), "c.ipynb": right(course), "d.ipynb": wrong(course)}
    groups = save(course, "g.csv", "Red,Aa,b\nBlue,c,d,e")
    for _ in range(2):
        assert "Blue: its members sent different" in collect(course, files, "--groups", groups)
    grade(course)
    assert scores(course) == {"Aa": 10, "b": 10, "c": 10, "d": 6}


@pytest.mark.parametrize(
    ("listed", "cause"),
    [
        ("Red,s01,s99", "line 1: 's99' is nobody"),
        ("Red,s01\nBlue,4021", "line 2: 4021 is in Red already"),
        ("s01,s02", "line 1 does not name its group"),
        ("Red: s01, s02", "line 1 does not name its group"),
        ("Group,Student\nRed,s01\n,s02", "line 3 does not name its group"),
        ("Section,Group,Student\nA,1,s01\nB,1,s02", "1 is in two sections"),
        ("s01\ns02", "needs lines like"),
    ],
)
def test_an_unclear_list_is_refused(course, listed, cause):
    options = [
        "--gradebook",
        save(course, "c.csv", CANVAS),
        "--groups",
        save(course, "g.csv", listed),
    ]
    assert cause in collect(course, {"a_4021_11_hw.ipynb": ""}, *options, status=2)
    assert not course.students(ID)


@pytest.mark.parametrize("number", [1, 7])
def test_a_members_own_comment_stays_private_while_the_others_are_held_back(course, number):
    rows = [(2, *ROWS[0][1:]), (number, *ROWS[1][1:])]
    files = {"Red_7_assignsubmission_file/hw.ipynb": right(course)}
    collect(course, files, "--gradebook", save(course, "w.csv", worksheet(*rows, extra="Group")))
    grade(course)
    mark(course, "student-b", "why", 1, "For B alone")
    rows[0] = (2, "Student A", SENT, written(5), "Red")
    lms = importers.Moodle(groups={7: [2, number]})
    assert "different marks" in give_back(course, worksheet(*rows, extra="Group"), lms)
    assert lms.grades == {number: 11} and not lms.files
