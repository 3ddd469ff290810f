"""A cell's outputs, with all their text and pictures, and nothing that could run."""

import re
from collections.abc import Iterable
from html import escape
from typing import Any

from coursekit.classroom.notebooks.cells import text
from coursekit.classroom.pages import markdown, pictures

Json = dict[str, Any]
TEXT_PER_CELL, IMAGES_PER_NOTEBOOK = 10_000, 10 << 20
# Once a notebook's pictures have had their room, the rest are scaled down to this many bytes.
THUMBNAIL, MOST_THUMBNAILS = 40_000, 500
ALT = "A picture drawn by the cell"
THE_REST = "[the rest is in the notebook that was handed in]"
MERE_OBJECT = re.compile(r"<[\w.]+ (object|at 0x\w+)[^<>]*>|")
ESCAPES = re.compile(r"\x1b\[[\d;]*m")


class Outputs:
    """Cleans the outputs of one notebook, whose pictures share one allowance."""

    def __init__(self) -> None:
        self._room = IMAGES_PER_NOTEBOOK

    def clean(self, outputs: Iterable[Any]) -> list[Json]:
        """``outputs`` as notebook outputs that the Formgrader can safely display."""
        kept: list[Json] = []
        room = TEXT_PER_CELL
        for output in (output for output in outputs if isinstance(output, dict)):
            data = output["data"] if isinstance(output.get("data"), dict) else {}
            if content := pictures.from_bundle(data):
                kept.append(self._picture(content))
                continue
            words, is_markup = _words(output, data)
            if is_markup and room > 0:
                kept.append(display({"text/html": inert(markdown.to_html(words))}))
            elif words and room > 0:
                kept.append(_stream(words[:room] + (f"\n{THE_REST}" if len(words) > room else "")))
            elif words and not any(THE_REST in each.get("text", "") for each in kept):
                kept.append(_stream(THE_REST))
            room -= max(len(words), 100)
        return kept

    def html(self, outputs: Iterable[Any]) -> str:
        """The same as a fragment of a page."""
        return "".join(map(_as_html, self.clean(outputs)))

    def _picture(self, content: bytes) -> Json:
        spent = self._room < -THUMBNAIL * MOST_THUMBNAILS
        picture = None if spent else pictures.prepare(content, max(self._room, THUMBNAIL))
        if picture is None:
            return _stream("[a picture that is only in the notebook that was handed in]")
        self._room -= len(picture[1])
        if picture[0] == pictures.SVG:
            return display({"text/html": inert(_image(*picture))})
        return display(dict([picture])) | {"metadata": {picture[0]: {"alt": ALT}}}


def display(data: Json) -> Json:
    """An output that shows a MIME bundle."""
    return {"output_type": "display_data", "data": data, "metadata": {}}


def inert(html: str) -> str:
    """``html`` on one line, in which neither Markdown nor MathJax finds anything to interpret."""
    line = html
    for character in "\n$\\`":
        line = line.replace(character, f"&#{ord(character)};")
    line = re.sub("[\r\v\f\x1c-\x1e\x85\u2028\u2029]", " ", line)
    return f'<div class="tex2jax_ignore mathjax_ignore">{line}</div>'


def _words(output: Json, data: Json) -> tuple[str, bool]:
    """What an output says, and whether that is Markdown."""
    if "ename" in output:
        return ESCAPES.sub("", f"{text(output['ename'])}: {text(output.get('evalue'))}"), False
    plain = text(output.get("text") or data.get("text/plain"))
    if not (data and MERE_OBJECT.fullmatch(plain)):
        return plain, False
    marked_up = (text(data.get(f"text/{kind}")) for kind in ("markdown", "latex", "html"))
    if rich := next(filter(None, marked_up), ""):
        return rich, True
    others = ", ".join(kind for kind in data if kind != "text/plain")
    return f"[an output that only Jupyter can show: {others}]" if others else plain, False


def _stream(words: str) -> Json:
    return {"output_type": "stream", "name": "stdout", "text": words}


def _image(kind: str, data: str) -> str:
    return f'<img src="data:{kind};base64,{data}" alt="{ALT}" style="max-width:100%">'


def _as_html(output: Json) -> str:
    if "text" in output:
        return f"<pre>{escape(output['text'])}</pre>"
    ((kind, content),) = output["data"].items()
    return content if kind == "text/html" else _image(kind, content)
