"""A student's pictures, in a form that every browser shows and at a size that a page can hold."""

import base64
import binascii
import io
import re
import warnings
from collections.abc import Iterator, Mapping
from xml.etree import ElementTree

from PIL import Image, ImageOps

from coursekit.classroom.notebooks.cells import text

Picture = tuple[str, str]  # its MIME type, and its data in base64

SIGNATURES = {"image/png": b"\x89PNG", "image/jpeg": b"\xff\xd8\xff", "image/gif": b"GIF8"}
SVG = "image/svg+xml"
# Pillow knows dozens more, and hands one of them, EPS, to another program.
FORMATS = ("PNG", "JPEG", "GIF", "WEBP", "BMP", "TIFF", "AVIF")
LONG_SIDE, SMALLEST_SIDE = 1600, 200
SMALL_BYTES, PAGE_BYTES = 1 << 20, 6 << 20
MOST_PIXELS, MOST_PICTURES = 64_000_000, 200


def from_bundle(bundle: object) -> bytes:
    """The file of the picture in a MIME bundle, or no bytes."""
    if not isinstance(bundle, dict):
        return b""
    for kind in (*SIGNATURES, *(kind for kind in bundle if kind.startswith("image/"))):
        content = text(bundle.get(kind))
        # An SVG is text in a cell's output, and base64 in an attachment.
        if data := content.encode() if kind == SVG and "<" in content else from_base64(content):
            return data
    return b""


def from_base64(content: str) -> bytes:
    """What ``content`` encodes, in however many lines, or no bytes."""
    content = "".join(content.split())
    try:
        return base64.b64decode(f"{content}==") if re.fullmatch("[A-Za-z0-9+/=]+", content) else b""
    except binascii.Error:
        return b""


def prepare(data: bytes, room: int = PAGE_BYTES) -> Picture | None:
    """The file ``data`` as a PNG, JPEG, GIF or SVG of about ``room`` bytes at most, if it can be.

    An SVG may hold scripts, so it is harmless only as the source of an ``<img>``.
    """
    if _is_svg(data):
        return _encode(SVG, data) if len(data) <= room else None
    kind = next((kind for kind, start in SIGNATURES.items() if data.startswith(start)), None)
    as_it_is = _encode(kind, data) if kind and len(data) <= min(room, SMALL_BYTES) else None
    try:
        with warnings.catch_warnings(action="ignore"):
            Image.init()
            known = [name for name in FORMATS if name in Image.OPEN]
            with Image.open(io.BytesIO(data), formats=known) as opened:
                if as_it_is and opened.width * opened.height <= MOST_PIXELS:
                    return as_it_is
                return _encode("image/jpeg", _jpeg(_stack(list(_pages(opened))), room))
    except Image.DecompressionBombError:
        return None
    except Exception:  # the decoders' errors have no common base, and a browser forgives more
        return as_it_is


def prepare_all(files: Mapping[str, bytes]) -> dict[str, Picture | None]:
    """Pictures that share one page. What the small ones leave is divided among the large."""
    names = sorted(list(files)[:MOST_PICTURES], key=lambda name: len(files[name]))
    prepared: dict[str, Picture | None] = dict.fromkeys(files)
    room = PAGE_BYTES
    for done, name in enumerate(names):
        prepared[name] = picture = prepare(files[name], room // (len(names) - done))
        room -= len(picture[1]) * 3 // 4 if picture else 0
    return prepared


def _encode(kind: str, data: bytes) -> Picture:
    return kind, base64.b64encode(data).decode()


def _is_svg(data: bytes) -> bool:
    try:
        return ElementTree.fromstring(data).tag == "{http://www.w3.org/2000/svg}svg"
    except (ElementTree.ParseError, LookupError, ValueError):  # the last two for its encoding
        return False


def _pages(opened: Image.Image) -> Iterator[Image.Image]:
    """The picture, or each page of a scanner's TIFF, upright and scaled down."""
    pixels = 0
    for number in range(getattr(opened, "n_frames", 1) if opened.format == "TIFF" else 1):
        opened.seek(number)
        opened.draft(None, (LONG_SIDE, LONG_SIDE))  # a JPEG can be decoded at a smaller scale
        pixels += max(opened.width * opened.height, LONG_SIDE**2)
        if pixels > MOST_PIXELS:
            raise Image.DecompressionBombError
        page = ImageOps.exif_transpose(opened)
        if page.mode.startswith("I;16"):  # converting would clip it to white
            page = page.convert("I").point(lambda level: level / 256)
        page = page.convert("RGBA")
        page.thumbnail((LONG_SIDE, LONG_SIDE))
        yield page


def _stack(pages: list[Image.Image]) -> Image.Image:
    """The pages one below another, on white."""
    size = max(page.width for page in pages), sum(page.height for page in pages)
    sheet, top = Image.new("RGB", size, "white"), 0
    for page in pages:
        sheet.paste(page, (0, top), mask=page)
        top += page.height
    return sheet


def _jpeg(sheet: Image.Image, room: int) -> bytes:
    while True:
        sheet.save(saved := io.BytesIO(), "JPEG", quality=80)
        if saved.tell() <= room or (side := max(sheet.size) * 3 // 4) < SMALLEST_SIDE:
            return saved.getvalue()
        sheet.thumbnail((side, side))
