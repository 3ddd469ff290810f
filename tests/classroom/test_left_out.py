"""Student notebooks, reports and the sample class, once part of the course is left out."""

import contextlib
import shutil

from coursekit import links
from coursekit.classroom import exercises
from coursekit.classroom.notebooks.cells import read_cells
from coursekit.classroom.notebooks.repair import repair
from coursekit.classroom.samples import sample_class
from coursekit.marking.report import CheckResult, Report
from tests.classroom.helper import ID, blank, solved, tiny_course


def regenerate(course, *words):
    with contextlib.chdir(course.root):
        return exercises.main(list(words))


def test_a_notebook_loses_its_link_to_an_omitted_chapter_and_is_still_recognized(tmp_path):
    course = tiny_course(tmp_path, "c.Classroom.book_url = 'https://example.edu/'")
    (course.root / "book").mkdir()
    (course.root / "book/05-line-search.md").touch()
    (course.root / "_toc.yml").write_text("root: book/index\n# - file: book/05-line-search\n")
    regenerate(course)
    title = read_cells(course.release(ID) / f"{ID}.ipynb", 1)[0].source
    assert title.endswith("Read the book (omitted from the book).")

    retyped = blank(course).strip()
    retyped.cells[0]["source"] = title
    work = repair(course.master(ID), read_cells(retyped.save(tmp_path), 1))
    assert work.cells[0] in work.origin


def test_a_report_does_not_link_to_an_omitted_chapter(monkeypatch):
    monkeypatch.setattr(links, "installed_omissions", lambda: {"05-line-search"})
    report = Report("f", False, (CheckResult("A", 1, False, reference="05-line-search#a"),))
    for shown in (report.text(), report.html()):
        assert "chapter 5, which your course leaves out" in shown and ".html" not in shown


def test_a_notebook_without_a_master_is_set_aside_whole_and_comes_back(tmp_path):
    course = tiny_course(tmp_path)
    for _ in range(2):
        regenerate(course)
        (course.release(ID) / "notes.txt").write_text("mine")
        course.source(ID).rename(tmp_path / "away")
        assert regenerate(course, "--check") == 1 and course.release(ID).exists()
        assert regenerate(course) == 0 and not course.release(ID).exists()
        assert regenerate(course, "--check") == 0
        (tmp_path / "away").rename(course.source(ID))
    assert len(list(course.root.glob(f"exercises/.left-out/*/{ID}/notes.txt"))) == 2


def test_answers_stay_where_they_are_and_an_empty_course_has_no_sample(tmp_path, capsys):
    course = tiny_course(tmp_path)
    work = solved(course).save(course.release(ID))
    shutil.rmtree(course.source(ID))
    assert regenerate(course) == 0 and work.exists()
    with contextlib.chdir(course.root):
        sample_class.main([])
    assert "no assignments" in capsys.readouterr().out
