"""Collecting: litter, odd submissions, hostile zips, and downloads that come twice."""

import json
import os
import shutil
import stat
import zipfile

import pytest

from tests.classroom.helper import ID, tiny_notebook, write_master
from tests.lms.helper import (
    CANVAS,
    MOODLE,
    collect,
    contents,
    handed_in,
    receipt,
    right,
    run,
    save,
    zipped,
)

ONE = "Student One_71_assignsubmission_file_"


def kept(course):
    return sorted(contents(course.root / "downloaded").values())


def test_litter_is_ignored_and_strays_are_listed(course):
    link = zipfile.ZipInfo("b_8_12_link.ipynb")
    link.external_attr = (stat.S_IFLNK | 0o777) << 16
    litter = ["__MACOSX/._a_7_11_hw.ipynb", "._a_7_11_hw.ipynb", ".DS_Store", "Thumbs.db"]
    litter += [".ipynb_checkpoints/a_7_11_hw-checkpoint.ipynb"]
    files = {"a_7_11_hw.ipynb": "work", "c_9_13_hw.pdf": "pdf", "stray.ipynb": "", link: "../x"}
    printed = collect(course, files | dict.fromkeys(litter, "litter"))
    assert handed_in(course) == {"a-7": {"hw.ipynb": "work"}, "c-9": {"hw.pdf": "pdf"}}
    assert "Could not be placed (2):\n  b_8_12_link.ipynb: it is a link" in printed
    assert "stray.ipynb: its name" in printed and "c-9: sent no .ipynb file, but hw.pdf" in printed


@pytest.mark.parametrize("encoding", ["utf-8", "cp437"])
def test_names_in_a_zip_without_the_unicode_flag(course, encoding):
    raw = "Étudiant".encode(encoding)
    data = zipped({f"{'X' * len(raw)}_71_assignsubmission_file_/hw.ipynb": "work"})
    run(course, "collect", save(course, "a.zip", data.replace(b"X" * len(raw), raw)))
    assert receipt(course, "etudiant").name == "Étudiant"


def test_a_students_zip_is_unpacked_and_a_bad_one_stops_nobody(course):
    inner = {"hw/hw.ipynb": "work", "hw/data/a.csv": "1", "__MACOSX/hw/._hw.ipynb": ""}
    files = {
        "a_7_11_hw.zip": zipped({"again.zip": zipped(inner)}),
        "b_8_12_hw.zip": zipped({"../../hw.ipynb": "escapes"}),
        "c_9_13_hw.zip": zipped({"hw.ipynb": bytes(101_000_000)}),
    }
    printed = collect(course, files)
    found = handed_in(course)
    assert found["a-7"] == {"hw.ipynb": "work", "data/a.csv": "1"}
    assert list(found["b-8"]) == list(found["c-9"]) == ["hw.zip"]
    assert "b-8: hw.zip was left packed" in printed and "it is too large" in printed


def test_a_student_can_neither_forge_a_time_nor_overwrite_a_file(course):
    names = ["timestamp.txt", "hw.ipynb", "HW.ipynb", "hw.ipynb/x", "a:\x1b?.py", "n" * 300 + ".py"]
    collect(course, {f"{ONE}/{name}": name for name in names})
    found = handed_in(course)["student-one"]
    assert sorted(found.values()) == sorted(names) and "timestamp.txt" not in found


@pytest.mark.parametrize("suffix", ["-1", "-7", "-0f8fad5b-d9cb-469f-a165-70867728950e"])
def test_files_that_canvas_renamed_get_their_names_back(course, suffix):
    code = "load('data.csv', 'part-1.csv', 'part-2.csv', 'run-1.txt', 'big.tar.gz')\nimport tools"
    code += "\nload('week', f'week-{n}.csv')"
    notebook = json.dumps({"cells": [{"source": code}]})
    sent = ["data.csv", "data*.csv", "part-1*.csv", "part-2.csv", "run-1.txt", "big*.tar.gz"]
    sent += ["tools*.py", "unused-1.csv", "week-2.csv"]
    files = {f"a_7_{n}_{name.replace('*', suffix)}": name for n, name in enumerate(sent, 11)}
    collect(course, files | {"a_7_20_hw.ipynb": notebook})
    expected = {name.replace("*", ""): name for name in sent} | {"earlier data.csv": "data.csv"}
    assert handed_in(course) == {"a-7": expected | {"hw.ipynb": notebook}}


def encrypted(data):
    place = data.index(b"PK\x01\x02") + 8
    return data[:place] + bytes([data[place] | 1]) + data[place + 1 :]


GOOD = {"a_7_11_hw.ipynb": "work " * 100}
REFUSED = {
    "escapes": lambda: zipped(GOOD | {"../b_8_12_hw.ipynb": ""}),
    "escapes from": lambda: zipped(GOOD | {"/b_8_12_hw.ipynb": ""}),
    "escapes from the": lambda: zipped(GOOD | {"x\\..\\..\\b.ipynb": ""}),
    "escapes from the folder": lambda: zipped(GOOD | {"C:\\b.ipynb": ""}),
    "the limit is 10 MB": lambda: zipped(GOOD | {"b_8_12_hw.ipynb": bytes(11_000_000)}),
    "encrypted": lambda: encrypted(zipped(GOOD)),
    "cut short": lambda: zipped(GOOD)[:-30],
    "damaged in the zip": lambda: (data := zipped(GOOD))[:47] + b"\xff\xff" + data[49:],
    "not a zip": lambda: b"<html>Please log in</html>",
    "no submissions": lambda: zipped({"readme.pdf": ""}),
    "itself a Canvas download": lambda: zipped({"x.zip": zipped(GOOD | {"b_8_12_x.ipynb": ""})}),
}


@pytest.mark.parametrize("cause", REFUSED)
def test_a_refusal_names_its_cause_and_collects_nothing(course, cause):
    download = save(course, "a.zip", REFUSED[cause]())
    assert cause in run(course, "collect", download, "--max-mb", 10, status=2)
    assert not (course.root / "submitted").exists() and not kept(course)


def test_the_download_of_another_assignment_is_refused(course):
    notebook = tiny_notebook()
    for cell in notebook.cells[1:]:
        cell.metadata.nbgrader.grade_id += "2"
    write_master(course.source("02-other"), notebook)
    theirs = (course.source("02-other") / "02-other.ipynb").read_bytes()
    assert "notebooks of 02-other" in collect(course, {"a_7_11_hw.ipynb": theirs}, status=2)
    assert "2 new" in collect(course, {"a_7_11_hw.ipynb": theirs, "b_8_12_hw.ipynb": right(course)})


@pytest.mark.skipif(os.name == "nt", reason="links need privileges on Windows")
def test_a_plain_folder(course):
    for name, text in {"a/hw.ipynb": "a", "a/timestamp.txt": "t", "b c.ipynb": "b"}.items():
        save(course, f"in/{name}", text)
    folder = save(course, "in/b-c.ipynb", "c").parent
    (folder / "a" / "master").symlink_to(course.source(ID))
    (folder / "d").mkdir()
    printed = run(course, "collect", folder)
    assert handed_in(course) == {
        "a": {"hw.ipynb": "a", "timestamp.txt": "t"},
        "b-c": {"b c.ipynb": "b"},
        "b-c-2": {"b-c.ipynb": "c"},
    }
    assert "a/master: it is a link" in printed and "d/: the folder is empty" in printed
    (course.submitted("a", ID) / "timestamp.txt").write_text("mended", encoding="utf-8")
    assert "3 unchanged" in run(course, "collect", folder)
    assert handed_in(course)["a"]["timestamp.txt"] == "mended"
    assert "overlaps" in run(course, "collect", course.root / "submitted", status=2)


def test_an_unzipped_download_is_the_same_as_its_zip(course):
    collect(course, {f"{ONE}/hw.ipynb": "work"})
    shutil.unpack_archive(course.root.parent / "download.zip", course.root.parent / "in" / "deep")
    printed = run(course, "collect", course.root.parent / "in")
    assert "Moodle" in printed and "1 unchanged" in printed


@pytest.mark.parametrize(
    ("first", "second"),
    [
        ("a_7_11_hw.ipynb", "renamed_7_12_hw.ipynb"),
        (f"{ONE}/hw.ipynb",) * 2,
        ("HW_a_attempt_2027-02-01-10-00-00_hw.ipynb", "HW_a_attempt_2027-02-02-10-00-00_hw.ipynb"),
        ("a/hw.ipynb",) * 2,
    ],
)
@pytest.mark.parametrize("order", [1, -1])
def test_the_newer_download_wins_in_either_order_and_nothing_is_lost(course, first, second, order):
    downloads = [({first: "old"}, (2027, 2, 1, 0, 0, 0)), ({second: "new"}, (2027, 2, 2, 0, 0, 0))]
    for files, date in downloads[::order] * 2:
        collect(course, files, date=date)
    assert list(handed_in(course).values()) == [{"hw.ipynb": "new"}] and kept(course) == ["old"]
    collect(course, {first: "old"}, "--replace", date=downloads[0][1])
    assert list(handed_in(course).values()) == [{"hw.ipynb": "old"}] and "new" in kept(course)


def test_repairs_by_hand_survive_a_second_collection(course):
    files = {"HW_a_attempt_2027-02-01-10-00-00_hw.ipynb": "broken"}
    assert "collect again with --timezone" in collect(course, files)
    assert handed_in(course) == {"a": {"hw.ipynb": "broken"}}
    for zone, offset in (("Europe/Paris", "+01:00"), ("Asia/Kolkata", "+05:30")):
        collect(course, files, "--timezone", zone)
        assert handed_in(course)["a"]["timestamp.txt"] == f"2027-02-01T10:00:00{offset}"
    repairs = {"hw.ipynb": "mended", "timestamp.txt": "2027-01-01T00:00:00Z"}
    for name, text in repairs.items():
        (course.submitted("a", ID) / name).write_text(text, encoding="utf-8")
    collect(course, files, "--timezone", "UTC")
    assert handed_in(course) == {"a": repairs}


def test_namesakes_stay_apart_whenever_they_arrive(course):
    twin = ONE.replace("71", "70")
    collect(course, {f"{ONE}/hw.ipynb": "71"})
    for _ in range(2):
        collect(course, {f"{ONE}/hw.ipynb": "71", f"{twin}/hw.ipynb": "70"})
    assert handed_in(course) == {
        "student-one": {"hw.ipynb": "71"},
        "student-one-70": {"hw.ipynb": "70"},
    }


def test_students_keep_the_ids_of_the_roster(course):
    with course.gradebook() as gradebook:
        gradebook.add_student("x", first_name="One", last_name="Student")
        gradebook.add_student("y", lms_user_id="8")
        gradebook.add_student("s01")
    collect(course, {f"{ONE}/hw.ipynb": ""})
    files = {"b_8_12_hw.ipynb": "", "un_4021_13_hw.ipynb": ""}
    printed = collect(course, files, "--gradebook", save(course, "lms.csv", CANVAS))
    assert course.students(ID) == ["s01", "x", "y"] and "Sent nothing (3)" in printed


def test_anonymous_work_is_recognized_once_it_has_a_name(course):
    collect(course, {"anon_aB3xZ_11_hw.ipynb": "work"})
    assert "1 unchanged" in collect(course, {"a_7_11_hw.ipynb": "work"})
    assert [receipt(course, student).key for student in course.students(ID)] == ["7"]


def test_a_worksheet_that_does_not_fit_the_download_gives_no_time(course):
    options = ["--gradebook", save(course, "lms.csv", MOODLE), "--timezone", "UTC"]
    assert "lists nobody" in collect(
        course, {f"{ONE.replace('71', '9')}/a": ""}, *options, status=2
    )
    name = "Étudiant Un_71_assignsubmission_file_/hw.ipynb"
    collect(course, {name: "first"}, *options)
    for _ in range(2):
        assert "download the worksheet again" in collect(course, {name: "second"}, *options)
        assert handed_in(course) == {"etudiant-un": {"hw.ipynb": "second"}}
