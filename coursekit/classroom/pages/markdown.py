"""A student's Markdown as HTML that runs no script and loads nothing, with its math typeset."""

import functools
import re
from collections.abc import Mapping
from html import escape, unescape
from typing import Any
from urllib.parse import unquote
from xml.etree.ElementTree import Element

from latex2mathml.converter import convert_to_element
from nbconvert.filters.markdown_mistune import IPythonRenderer, MarkdownWithMath

from coursekit.classroom.notebooks.cells import text
from coursekit.marking.book import LOCAL_BOOK

LONGEST = 20_000
IMAGE_TYPES = ("image/png", "image/jpeg", "image/gif")
BASE64 = r"[A-Za-z0-9+/=]+"
INLINE_IMAGE = re.compile(rf"data:({'|'.join(IMAGE_TYPES)});base64,({BASE64})")
IMAGE_CHARACTERS = 8 << 20
MATH_ATTRIBUTES = re.compile(
    "accent|columnalign|display|displaystyle|fence|form|linethickness|[lr]space|mathvariant"
    "|m(ax|in)size|movablelimits|scriptlevel|separator|stretchy|width"
)


def to_html(markdown: str, attachments: Mapping[str, Any] | None = None) -> str:
    """``markdown`` rendered as Jupyter would, except that HTML in it stays text."""
    images = {name: image(bundle) for name, bundle in (attachments or {}).items()}

    def set_aside(match: re.Match[str]) -> str:
        images[name := f"pasted-{len(images)}"] = match[1], match[2]
        return f"attachment:{name}"

    markdown = INLINE_IMAGE.sub(set_aside, markdown)  # as Colab pastes them
    if len(markdown) <= LONGEST:
        try:
            return MarkdownWithMath(renderer=_Renderer(images)).render(markdown)
        except RecursionError:
            pass
    rest = " […the rest is in the submitted notebook]" if len(markdown) > 5 * LONGEST else ""
    return f"<pre>{escape(markdown[: 5 * LONGEST])}{rest}</pre>"


def image(bundle: object) -> tuple[str, str] | None:
    """The type and base64 data of the picture in a MIME bundle, if it is harmless."""
    for kind in IMAGE_TYPES if isinstance(bundle, dict) else ():
        data = "".join(text(bundle.get(kind)).split())  # type: ignore[attr-defined]
        if re.fullmatch(BASE64, data):
            return kind, data
    return None


class _Renderer(IPythonRenderer):
    def __init__(self, images: Mapping[str, tuple[str, str] | None]) -> None:
        super().__init__(escape=True, allow_harmful_protocols=False, exclude_anchor_links=True)
        self._images, self._room = images, IMAGE_CHARACTERS

    def block_code(self, code: str, info: str | None = None) -> str:
        return f"<pre><code>{escape(code)}</code></pre>"

    def heading(self, text: str, level: int, **attrs: Any) -> str:
        return f"<p><strong>{text}</strong></p>"

    def link(self, text: str, url: str, title: str | None = None) -> str:
        ordinary = url.startswith(("https://", "http://", LOCAL_BOOK))
        return f'<a href="{escape(unescape(url))}">{text}</a>' if ordinary else text

    def image(self, text: str, url: str, title: str | None = None) -> str:
        found = self._images.get(unquote(url).removeprefix("attachment:"))
        self._room -= len(found[1]) if found else 0
        if not found or self._room < 0:
            return f"[an image that is not shown: {escape(url[:80])}]"
        source = f"data:{found[0]};base64,{found[1]}"
        return f'<img src="{source}" alt="An image in the answer" style="max-width:100%">'

    def inline_math(self, body: str) -> str:
        return _math(body, "inline")

    def block_math(self, body: str) -> str:
        return _math(body, "block")

    def latex_environment(self, name: str, body: str) -> str:
        whole = f"\\begin{{{name}}}{body}\\end{{{name}}}"
        return _math(body if name.startswith("equation") else whole, "block")


@functools.lru_cache(maxsize=512)
def _math(latex: str, display: str) -> str:
    as_typed = f"<code>{escape(latex)}</code>"
    if re.search(r"\\(def|(re)?newcommand|newenvironment|DeclareMathOperator)(?![a-z])", latex):
        return as_typed  # a macro can expand without end
    try:
        aligned = re.sub(r"(\\begin|\\end)\{aligned\}", r"\1{align*}", latex)
        return _serialize(convert_to_element(aligned, display=display))
    except Exception:  # the converter has a dozen errors with no common base
        return as_typed


def _serialize(element: Element) -> str:
    """The converter's own serializer would turn ``\\text{<script>}`` into a script."""
    tag = element.tag if re.fullmatch("m[a-z]+", element.tag) else "mrow"
    if tag == "msup" and unescape(element[-1].text or "") in ("′", "″"):
        tag = "mrow"  # a prime is raised already
    attributes = "".join(
        f' {name}="{escape(value)}"'
        for name, value in element.attrib.items()
        if MATH_ATTRIBUTES.fullmatch(name)
    )
    content = escape(unescape(element.text or "")) + "".join(map(_serialize, element))
    return f"<{tag}{attributes}>{content}</{tag}>"
