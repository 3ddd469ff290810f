"""A student's Markdown as HTML that runs no script and loads nothing, with its math typeset."""

import functools
import posixpath
import re
import unicodedata
from collections.abc import Mapping
from html import escape, unescape
from typing import Any
from urllib.parse import unquote, unquote_to_bytes
from xml.etree.ElementTree import Element

from latex2mathml.converter import convert_to_element
from nbconvert.filters.markdown_mistune import IPythonRenderer, MarkdownWithMath

from coursekit.classroom.notebooks.cells import text
from coursekit.classroom.pages import pictures
from coursekit.marking.book import LOCAL_BOOK

LONGEST = 20_000
IMAGE_TYPES = (*pictures.SIGNATURES, pictures.SVG)
IMAGE_CHARACTERS = pictures.PAGE_BYTES * 4 // 3
BASE64 = r"[A-Za-z0-9+/=]+"
# Between quotes, the data may run over several lines.
INLINE_IMAGE = re.compile(
    r"(?i:data:(image/[\w.+-]+|application/octet-stream)(?:;[\w=-]+)*?;base64),"
    rf"""((?:[A-Za-z0-9+/=]++[ \t]*+\n\s*+)++[A-Za-z0-9+/=]*+(?=["'])|{BASE64})"""
)
IMAGE_TAG = re.compile(r"""(<img\s(?:[^<>"']|"[^"]*"|'[^']*')*+>)""", re.IGNORECASE)
TAG_ATTRIBUTE = re.compile(r"""([^\s=]+)(?:\s*=\s*(?:"([^"]*)"|'([^']*)'|([^\s>]*)))?""")
IMAGE_FILE = re.compile(r"\.(png|jpe?g|gif|svg|webp|bmp|tiff?|avif|hei[cf])$", re.IGNORECASE)
SLOT = re.compile(r"<slot \d+>")
MATH_ATTRIBUTES = re.compile(
    "accent|columnalign|display|displaystyle|fence|form|linethickness|[lr]space|mathvariant"
    "|m(ax|in)size|movablelimits|scriptlevel|separator|stretchy|width"
)


def to_html(
    markdown: str,
    attachments: Mapping[str, Any] | None = None,
    files: Mapping[str, bytes] | None = None,
) -> str:
    """``markdown`` rendered as Jupyter would, except that HTML other than ``<img>`` stays text.

    ``files`` were handed in beside the notebook, and are keyed by their relative POSIX names.
    Attachments that the text does not show come after it.
    """
    images = _Images(attachments or {}, files or {})
    markdown = INLINE_IMAGE.sub(images.set_aside, markdown)  # as Colab pastes them
    if len(markdown) <= LONGEST:
        try:
            return images.fill(MarkdownWithMath(renderer=_Renderer(images)).render(markdown))
        except RecursionError:
            pass
    rest = " […the rest is in the submitted notebook]" if len(markdown) > 5 * LONGEST else ""
    shown = f"<pre>{escape(markdown[: 5 * LONGEST])}{rest}</pre>"
    return images.fill(shown + images.named_in(markdown))


def image(bundle: object) -> tuple[str, str] | None:
    """The type and base64 data of the picture in a MIME bundle. Only an ``<img>`` may show it."""
    return pictures.prepare(pictures.from_bundle(bundle))


class _Images:
    """The pictures of one answer. Each is a slot at first: its size depends on how many follow.

    A student cannot type a slot, because every ``<`` of theirs is escaped.
    """

    def __init__(self, attachments: Mapping[str, Any], files: Mapping[str, bytes]) -> None:
        self._attached = {name: pictures.from_bundle(found) for name, found in attachments.items()}
        self._files, self._file_names = files, {_plain(name): name for name in files}
        self._slots: dict[tuple[bool, str], int] = {}  # by whether it is a file, and its name

    def set_aside(self, match: re.Match[str]) -> str:
        """Make an attachment of a data: URL, so that it does not count as text."""
        return f"attachment:{self._attach(pictures.from_base64(match[2]))}"

    def find(self, url: str) -> str | None:
        """The slot of the picture at ``url``, if it was handed in."""
        if url.lower().startswith("data:image/"):
            return self._slot(self._attach(unquote_to_bytes(url.partition(",")[2])))
        for name in (unquote(url), url):
            path = posixpath.normpath(_plain(name))
            if not re.match("attachment:|https?:|//", _plain(name)):
                # An LMS keeps no folders, so figs/proof.png may have come as proof.png.
                for known in (name, *map(self._file_names.get, (path, posixpath.basename(path)))):
                    if known is not None and known in self._files:
                        return self._slot(known, is_file=True)
            if (name := name.removeprefix("attachment:")) in self._attached:
                return self._slot(name)
        return None

    def named_in(self, markdown: str) -> str:
        """Slots for the files that are named in a text which cannot be parsed."""
        words = _plain(unquote(markdown))
        named = [name for name in self._files if IMAGE_FILE.search(name)]
        named = [name for name in named if posixpath.basename(_plain(name)) in words]
        return "".join(f"<p>{self._slot(name, is_file=True)}</p>\n" for name in named)

    def fill(self, html: str) -> str:
        """``html`` with a picture in each slot, and then the attachments that had no slot."""
        used = set(SLOT.findall(html))
        html += "".join(f"<p>{s}</p>\n" for s in map(self._slot, self._attached) if s not in used)
        sources = {f"<slot {number}>": source for source, number in self._slots.items()}
        slots = dict.fromkeys(SLOT.findall(html))
        ready = pictures.prepare_all({slot: self._read(*sources[slot]) for slot in slots})
        room = IMAGE_CHARACTERS - sum(len(found[1]) for found in ready.values() if found)
        seen = set()

        def show(match: re.Match[str]) -> str:
            nonlocal room
            (is_file, name), found = sources[match[0]], ready[match[0]]
            if not found:
                place = "among the submitted files" if is_file else "in the submitted notebook"
                return f"[The picture {_shown(name)} cannot be shown here. It is {place}.]"
            if match[0] in seen and (room := room - len(found[1])) < 0:
                return f"[The picture {_shown(name)} again, as above.]"
            seen.add(match[0])
            source = f"data:{found[0]};base64,{found[1]}"
            return f'<img src="{source}" alt="An image in the answer" style="max-width:100%">'

        return SLOT.sub(show, html)

    def _attach(self, data: bytes) -> str:
        self._attached[name := f"pasted-{len(self._attached)}"] = data
        return name

    def _slot(self, name: str, is_file: bool = False) -> str:
        return f"<slot {self._slots.setdefault((is_file, name), len(self._slots))}>"

    def _read(self, is_file: bool, name: str) -> bytes:
        return self._files[name] if is_file else self._attached[name]


def _plain(path: str) -> str:
    """``path`` without the differences that Windows or macOS overlooks."""
    return unicodedata.normalize("NFC", path).replace("\\", "/").lower()


def _shown(name: str) -> str:
    return escape(text(name[:80]))


class _Renderer(IPythonRenderer):
    def __init__(self, images: _Images) -> None:
        super().__init__(escape=True, allow_harmful_protocols=False, exclude_anchor_links=True)
        self._images = images

    def block_code(self, code: str, info: str | None = None) -> str:
        return f"<pre><code>{escape(code)}</code></pre>"

    def heading(self, text: str, level: int, **attrs: Any) -> str:
        return f"<p><strong>{text}</strong></p>"

    def link(self, text: str, url: str, title: str | None = None) -> str:
        ordinary = url.startswith(("https://", "http://", LOCAL_BOOK))
        return f'<a href="{escape(unescape(url))}">{text}</a>' if ordinary else text

    def image(self, text: str, url: str, title: str | None = None) -> str:
        return self._images.find(url) or f"[an image that is not shown: {escape(url[:80])}]"

    def inline_html(self, html: str) -> str:
        pieces = IMAGE_TAG.split(html)
        pieces[::2] = map(self.text, pieces[::2])
        pieces[1::2] = [self._image_tag(tag) or self.text(tag) for tag in pieces[1::2]]
        return "".join(pieces)

    def block_html(self, html: str) -> str:
        return f"<p>{self.inline_html(html.strip())}</p>\n"

    def _image_tag(self, tag: str) -> str | None:
        for name, *values in TAG_ATTRIBUTE.findall(tag.removesuffix("/>")):
            if name.lower() == "src":
                return self._images.find(unescape("".join(values)).strip())
        return None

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
        html = _serialize(convert_to_element(aligned, display=display))
        return html.replace(">", f' alttext="{escape(latex)}">', 1)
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
