"""A feedback page as a notebook or as text, for a system that cannot hand back HTML."""

import json
import re
from html import escape

from bs4 import BeautifulSoup, Tag

BLOCKS = ("p", "div", "h1", "h2", "h3", "li", "tr", "summary", "pre")


def as_notebook(pages: list[str]) -> bytes:
    """Text cells alone, so that it shows in full without being run or trusted."""
    sources = [source for page in pages for source in _cells(_content(page))]
    cells = [
        {"cell_type": "markdown", "id": f"feedback-{place}", "metadata": {}, "source": source}
        for place, source in enumerate(sources)
    ]
    kernel = {"display_name": "Python 3", "language": "python", "name": "python3"}
    notebook = {"cells": cells, "metadata": {"kernelspec": kernel}}
    return json.dumps(notebook | {"nbformat": 4, "nbformat_minor": 5}, indent=1).encode()


def as_text(pages: list[str]) -> str:
    """The scores, the failures and the comments, without what the student wrote."""
    lines: list[str] = []
    for content in map(_content, pages):
        for tag in content.select("details:not([open]), section > .box, img"):
            tag.decompose()
        for tag in content.select("summary span, h2 span, td"):
            tag.insert_before(" – " if tag.name != "td" else "")
        for tag in content.select("table"):
            tag.decompose()
        for tag in content.select("math"):
            tex = f"${tag.get('alttext', tag.get_text())}$"
            tag.replace_with(str(tag.get("data-text", tex)))  # a verdict keeps its plain form
        for tag in content.select("a[href]"):
            tag.append(f": {tag['href']}")
        for tag in content.find_all(BLOCKS):
            tag.insert_before("\0")
            tag.insert_after("\0")
        lines += (" ".join(line.split()) for line in content.get_text().split("\0"))
    return "\n".join(filter(None, lines)) + "\n"


def as_one_line(pages: list[str]) -> str:
    """That text as HTML in ASCII, for one cell of a CSV file."""
    html = "".join(f"<p>{escape(line, quote=False)}</p>" for line in as_text(pages).splitlines())
    return html.encode("ascii", "xmlcharrefreplace").decode()


def _content(page: str) -> Tag:
    soup = BeautifulSoup(page, "html.parser")
    content = soup.main or soup
    for tag in content.select(".coursekit-report > strong, td.bar"):  # the style sheet hides these
        tag.decompose()
    return content


def _cells(content: Tag) -> list[str]:
    """Jupyter drops style sheets and MathML, and typesets whatever stands between dollar signs."""
    for text in content.find_all(string=re.compile(r"[$\\]")):
        if not text.find_parent(("pre", "code", "math")):
            text.replace_with(text.replace("$", "\1").replace("\\", "\2"))
    for tag in content.select("math"):
        mark = "\3" * (1 + (tag.get("display") == "block"))
        tex = " ".join(str(tag.get("alttext", "")).split())
        tex = tex.replace("<", r"\lt ").replace(">", r"\gt ").replace("\\", "\4").replace("&", "\5")
        tag.replace_with(f"{mark}{tex}{mark}" if tex else tag.get_text())
    for tag in content.select("summary span, h2 span"):
        tag.insert_before(" – ")
    for tag in content.select("table a"):
        tag.unwrap()
    for tag in content.select(".comment, .box"):
        tag.name = "blockquote"
    for tag in content.select("blockquote > h3"):
        tag.name = "strong"
    sections = [section.extract() for section in content.find_all("section")]
    marks = {"\1": "<span>&#36;</span>", "\2": "&#92;", "\3": "$", "\4": "\\", "\5": "&"}
    marks |= {"$": "&#36;", "\\": "&#92;", "`": "&#96;", "\n": "&#10;"}
    table = str.maketrans(marks)
    return [
        f"<div>{tag.decode_contents().strip().translate(table)}</div>"
        for tag in (content, *sections)
    ]
