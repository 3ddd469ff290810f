"""Verdicts on the site: their formulas are set by MathJax like all others, and they link to it."""

import re
from typing import Any

from docutils import nodes
from nbformat import NotebookNode, from_dict
from sphinx.application import Sphinx

MATHML = re.compile(r'<math alttext="([^"]*)" data-text=.*?</math>')
PLACE = re.compile(r'<span data-reference="([\w-]+)(#[\w-]+)?">(?:<a [^>]*>)?(.*?)(?:</a>)?</span>')


def with_mathjax(html: str) -> str:
    """``html`` with TeX in place of a verdict's MathML."""
    return MATHML.sub(r'<span class="math notranslate nohighlight">\\(\1\\)</span>', html)


def with_verdicts(cell: NotebookNode, pages: set[str]) -> NotebookNode:
    """A copy of a code cell, in whose outputs the verdicts link to those of ``pages``."""

    def link(place: re.Match[str]) -> str:
        page, label, words = place.groups("")
        return f'<a href="{page}.html{label}">{words}</a>' if f"book/{page}" in pages else words

    copy: Any = from_dict(cell)
    for data in (output.get("data", {}) for output in copy.outputs):
        if "text/html" in data:
            data["text/html"] = PLACE.sub(link, with_mathjax(data["text/html"]))
    return copy


def ask_for_mathjax(app: Sphinx, doctree: nodes.document) -> None:
    """Sphinx loads it only on pages with formulas, and does not look into outputs for them."""
    if any('<span class="math ' in raw.astext() for raw in doctree.findall(nodes.raw)):
        app.env.domaindata["math"]["has_equations"][app.env.docname] = True
