"""The feedback page and the Formgrader, as text and in Chromium."""

import base64
import contextlib
import json
import os
import re
import shutil
import subprocess
import sys
import time
from urllib.parse import urljoin

import pytest

from coursekit.classroom.pages import markdown
from tests.classroom.helper import (
    FULL,
    HIDDEN_MARK,
    ID,
    MODEL_MARK,
    WRONG_LENGTH,
    by_student,
    grade,
    hand_in,
    solved,
    tiny_course,
)

TAG = "<img src=x onerror='window.ran=1'><script>window.ran=1</script>"
MARKUP = (
    f"Since $a<b$ and **so on**. {TAG}\n\n{TAG}\n\n$\\text{{{TAG}}}$ "
    "$\\href{javascript:window.ran=1}{x}$ [link](javascript:window.ran=1) "
    f"![far](/elsewhere.png) ![near](attachment:dot.png)\n\n```html\n{TAG}\n```"
)
DOT = base64.b64encode(b"\x89PNG\r\n\x1a\n").decode()


@pytest.fixture(scope="module")
def course(tmp_path_factory):
    course = tiny_course(tmp_path_factory.mktemp("pages"))
    draft = solved(course).answer("why", MARKUP).add(MARKUP, "setup", kind="markdown")
    draft.answer("length", f"# {TAG}\n{WRONG_LENGTH}").add(TAG, "setup", kind="raw")
    draft.answer("unit", f'def unit(x):\n    raise ValueError("{TAG}")')
    draft.cell("why")["attachments"] = {"dot.png": {"image/png": DOT}}
    scripts = {"text/html": TAG, "application/javascript": "window.ran=1", "text/plain": TAG}
    draft.cell("picture")["outputs"] = [{"data": scripts}, {"data": {"image/png": DOT}}]
    hand_in(course, "markup", draft, name="<b>mine.ipynb" if os.name == "posix" else "")
    hand_in(course, "right")
    grade(course)
    return course


@pytest.fixture(scope="module")
def browser():
    chromium = shutil.which("chromium")
    if chromium is None:
        pytest.skip("Chromium is not installed")
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium)


def feedback(course, student):
    return course.feedback(student, ID) / f"{ID}.html"


def autograded(course, student):
    notebook = json.loads((course.autograded(student, ID) / f"{ID}.ipynb").read_text("utf-8"))
    return {c["metadata"].get("nbgrader", {}).get("grade_id"): c for c in notebook["cells"]}


def test_feedback_explains_a_failure_and_keeps_the_model_answer_back(course):
    page = feedback(course, "markup").read_text(encoding="utf-8")
    assert "Expected the value to be" in page and "Read about this in chapter 5" in page
    assert HIDDEN_MARK not in page and MODEL_MARK not in page


def test_links_to_the_book_work_from_where_the_page_lies(course, tmp_path):
    path = feedback(course, "markup")
    (link,) = set(re.findall(r'href="([^"#]*\.html)', path.read_text(encoding="utf-8")))
    assert (
        urljoin(path.as_uri(), link)
        == (course.root / "_build/html/book/05-line-search.html").as_uri()
    )

    published = tiny_course(tmp_path, "c.Classroom.book_url = 'https://example.edu/b/'")
    html = published.with_book_links('<a href="../../_build/html/book/a.html">', tmp_path)
    assert html == '<a href="https://example.edu/b/book/a.html">'


def test_the_instructor_sees_saved_pictures_or_has_them_drawn(course, tmp_path):
    outputs = autograded(course, "markup")["picture"]["outputs"]
    assert [output.get("text") or output["data"] for output in outputs] == [TAG, {"image/png": DOT}]

    drawing = tiny_course(tmp_path, "c.Classroom.run_demos = True")
    hand_in(drawing, "right")
    grade(drawing)
    text, picture = autograded(drawing, "right")["picture"]["outputs"]
    assert text["text"] == "drawn\n" and len(picture["data"]["image/png"]) > 1000
    assert by_student(drawing)["right"].score == FULL


@pytest.mark.parametrize(
    "source", ["$\\frac{1}{$", "$\\def\\a{\\a\\a}\\a$", ">" * 5000, "*a " * 9000]
)
def test_broken_markdown_is_still_shown(source):
    assert markdown.to_html(source).count("<") < len(source)
    assert markdown.to_html(source).strip()


def test_feedback_is_self_contained_and_a_students_markup_stays_text(course, browser):
    page = browser.new_page(viewport={"width": 390, "height": 800}, bypass_csp=True)
    requests = []
    page.on("request", lambda request: requests.append(request.url))
    page.goto(feedback(course, "markup").as_uri())
    assert [url for url in requests if not url.startswith("data:")] == [page.url]
    assert page.evaluate("window.ran") is None
    assert page.locator("script, [onerror], b, [href^=javascript]").count() == 0
    assert TAG in page.inner_text("#written-1") and page.locator("#written-1 math").count() >= 2
    assert page.locator("#written-1 img").count() == 1
    assert page.evaluate("document.documentElement.scrollWidth") <= 390


@contextlib.contextmanager
def formgrader(course, folder):
    """The address and token of a Jupyter server of the test's own, in the course's root."""
    own = {f"JUPYTER_{kind}_DIR": str(folder) for kind in ("RUNTIME", "CONFIG", "DATA")}
    options = ["--no-browser", "--allow-root", "--ip=127.0.0.1", "--port=0"]
    command = [sys.executable, "-m", "jupyter_server", *options]
    with subprocess.Popen(
        command, cwd=course.root, env=os.environ | own, stderr=subprocess.DEVNULL
    ) as server:
        try:
            while not (files := list(folder.glob("jpserver-*-open.html"))):
                assert server.poll() is None
                time.sleep(0.1)
            yield json.loads(files[0].with_name(files[0].name[:-10] + ".json").read_text())
        finally:
            server.kill()


def test_a_written_answer_is_marked_in_the_formgrader_and_a_regrade_keeps_it(
    course, browser, tmp_path
):
    with course.gradebook() as gradebook:
        submission = gradebook.find_submission_notebook(ID, ID, "markup").id
    with formgrader(course, tmp_path) as server:
        page = browser.new_page()
        page.set_default_timeout(120_000)
        page.route(lambda url: not url.startswith(server["url"]), lambda route: route.abort())
        page.goto(f"{server['url']}formgrader/manage_assignments?token={server['token']}")
        page.goto(f"{server['url']}formgrader/submissions/{submission}/")
        page.wait_for_function("document.getElementById('length-visible').placeholder === '2'")
        assert page.evaluate("window.ran") is None
        assert page.locator("#notebook script, [onerror], [href^=javascript]").count() == 0
        assert TAG in page.inner_text("#notebook") and MODEL_MARK in page.content()
        for field, value in (("#why", "3.5"), ("#why-comment", "Say *why* $x^2 \\ge 0$.")):
            with page.expect_response(lambda r: r.request.method == "PUT" and r.ok):
                page.fill(field, value)
                page.locator(field).blur()

    assert by_student(course)["markup"].scores["why"] == 3.5
    assert "2 graded" in grade(course, "--force")
    found = by_student(course)["markup"]
    assert (found.score, found.unmarked) == (2 + 3.5, ())
    assert "Say <em>why</em> <math" in feedback(course, "markup").read_text(encoding="utf-8")
