"""The pictures in a written answer. All of them are synthetic, and are drawn here."""

import base64
import io
import random
import re
import shutil
from urllib.parse import quote

import pytest
from PIL import Image

from coursekit.classroom.pages import markdown, pictures

SENTENCE = "cannot be shown here. It is in the submitted notebook."
HEIC = b"\0\0\0\x18ftypheic\0\0\0\0mif1heic" + bytes(100)
SVG = (
    '<svg xmlns="http://www.w3.org/2000/svg" width="40" height="30" onload="top.ran=1">'
    '<script>top.ran=1</script><image href="elsewhere.png"/><circle r="20"/></svg>'
)


def saved(picture, kind, **options):
    picture.save(file := io.BytesIO(), kind, **options)
    return file.getvalue()


def drawn(kind="PNG", size=(40, 30), color="red"):
    return saved(Image.new("RGB", size, color), kind)


def noise(*size):
    return Image.frombytes("RGB", size, random.Random(0).randbytes(3 * size[0] * size[1]))


def encoded(data):
    return base64.b64encode(data).decode()


def bundle(data, kind="image/png"):
    return {kind: encoded(data)}


def shown(html):
    """The file in each ``<img>``."""
    return list(map(base64.b64decode, re.findall(r'<img src="data:[^;]+;base64,([^"]+)"', html)))


def converted(data, kind="image/png"):
    new_kind, content = markdown.image(bundle(data, kind))
    picture = Image.open(io.BytesIO(base64.b64decode(content)))
    assert new_kind == picture.get_format_mimetype() == "image/jpeg"
    return picture


def near(pixel, color):
    return all(abs(a - b) < 12 for a, b in zip(pixel, color))


RED, BLUE = drawn(), drawn(color="blue")


@pytest.mark.parametrize(
    "source",
    [
        "![](attachment:my%20proof.png)",
        '<img src="attachment:my proof.png" width="400">',
        "See <IMG Width=400 SRC='attachment:my%20proof.png'/> here.",
        "<img src=attachment:my%20proof.png>",
        '<center><img alt="a > b, src=x" data-src="x" src = "attachment:my proof.png"></center>',
        '<div align="center">\n    <img\n      src="attachment:my proof.png" />\n</div>',
        '<p>Proof: <img src="attachment:my&#32;proof.png" onerror="ran=1"></p>',
        '| a |\n|---|\n| <img src="attachment:my proof.png"> |',
    ],
)
def test_an_attachment_is_shown_once_in_its_place(source):
    html = markdown.to_html(f"{source}\n\nThe end.", {"my proof.png": bundle(RED)})
    assert shown(html) == [RED] and html.endswith("<p>The end.</p>\n")
    assert not re.search("<(center|div)|onerror|&lt;img", html, re.IGNORECASE)


@pytest.mark.parametrize(
    ("source", "expected"),
    [
        ("![](proof.png)", RED),
        ('<img src="proof.png">', RED),
        ("![](./figs/my%20proof.jpg)", BLUE),
        ('<img src="Figs\\My Proof.JPG">', BLUE),
        ("![](lost/folder/proof.png)", RED),
        ("![](é.png)", BLUE),
    ],
)
def test_a_file_beside_the_notebook_is_shown(source, expected):
    files = {"proof.png": RED, "figs/my proof.jpg": BLUE, "e\u0301.png": BLUE}
    assert shown(markdown.to_html(source, files=files)) == [expected]


@pytest.mark.parametrize(
    "source",
    [
        '`<img src="proof.png">`',
        '```html\n<img src="proof.png">\n```',
        '    <img src="proof.png">',
        '<img src="missing.png">',
        '<img src="https://example.invalid/proof.png">',
        '<img alt="proof.png"> <slot 0>',
    ],
)
def test_code_and_a_tag_without_a_picture_stay_text(source):
    html = markdown.to_html(source, files={"proof.png": RED})
    assert "&lt;img" in html and "<img" not in html


@pytest.mark.parametrize(
    "source",
    [
        f"![](data:image/webp;base64,{encoded(drawn('WEBP'))})",
        f"![][1]\n\n[1]: <data:image/jpg;base64,{encoded(drawn('JPEG'))}>",
        f'<img src="data:image/bmp;base64,{base64.encodebytes(drawn("BMP")).decode()}">',
        f"<img src='data:image/svg+xml;charset=utf-8;base64,{encoded(SVG.encode())}'>",
        f"![](data:image/svg+xml,{quote(SVG)})",
    ],
    ids=["webp", "reference", "lines", "svg", "quoted svg"],
)
def test_a_data_url_is_shown(source):
    html = markdown.to_html(source)
    assert len(shown(html)) == 1 and re.fullmatch("<p><img [^<>]*></p>\n", html)


@pytest.mark.parametrize("kind", ["PNG", "JPEG", "GIF"])
def test_a_small_picture_is_untouched(kind):
    ((name, content),) = bundle(drawn(kind, (2000, 30)), f"image/{kind.lower()}").items()
    assert markdown.image({name: [content[:8], "\n", content[8:]]}) == (name, content)


@pytest.mark.parametrize("kind", ["WEBP", "BMP", "TIFF", "AVIF"])
def test_other_formats_are_converted_whatever_they_are_called(kind):
    for name in (f"image/{kind.lower()}", "image/png"):
        assert near(converted(drawn(kind), name).getpixel((5, 5)), (255, 0, 0))


def test_an_svg_is_read_as_text_or_as_base64():
    expected = "image/svg+xml", encoded(SVG.encode())
    assert markdown.image({"image/svg+xml": SVG}) == markdown.image(dict([expected])) == expected
    assert markdown.image({"image/svg+xml": "<html/>", "text/html": SVG}) is None


def test_a_large_photograph_is_scaled_down_and_turned_upright():
    photograph, exif = noise(3200, 2400), Image.Exif()
    photograph.paste("blue", (0, 0, 400, 400))
    exif[0x0112] = 6  # to be turned clockwise
    data = saved(photograph, "JPEG", quality=95, exif=exif)
    assert len(data) > 7e6
    picture = converted(data, "image/jpeg")
    assert picture.size == (1200, 1600) and near(picture.getpixel((1150, 50)), (0, 0, 255))


def test_transparency_becomes_white_and_deep_gray_stays_gray():
    clear = saved(Image.new("RGBA", (9, 9)), "WEBP", lossless=True)
    assert near(converted(clear).getpixel((5, 5)), (255, 255, 255))
    gray = saved(Image.new("I;16", (9, 9), 0x8000), "TIFF")
    assert near(converted(gray).getpixel((5, 5)), (128, 128, 128))


def test_every_page_of_a_scan_is_shown():
    first, second = (Image.new("RGB", (40, 30), color) for color in ("red", "blue"))
    picture = converted(saved(first, "TIFF", save_all=True, append_images=[second]))
    assert near(picture.getpixel((5, 5)), (255, 0, 0))
    assert near(picture.getpixel((5, 55)), (0, 0, 255))


def test_many_photographs_share_the_page():
    photograph = bundle(saved(noise(1200, 900), "JPEG", quality=85), "image/jpeg")
    html = markdown.to_html("", {f"{n}.jpg": photograph for n in range(20)} | {"a": bundle(RED)})
    assert len(shown(html)) == 21 and shown(html)[-1] == RED
    assert len(html) < 1.01 * markdown.IMAGE_CHARACTERS


def test_repeating_one_picture_neither_fills_the_page_nor_crowds_out_another():
    files = {"a.png": saved(noise(400, 400), "PNG"), "b.png": BLUE}
    html = markdown.to_html("![](a.png)" * 500 + "![](b.png)", files=files)
    assert shown(html)[-1] == BLUE and len(html) < 1.01 * markdown.IMAGE_CHARACTERS


def test_attachments_that_the_text_does_not_show_come_after_it():
    html = markdown.to_html("![](attachment:b) Done.", {"a": bundle(RED), "b": bundle(BLUE)})
    assert list(map(shown, html.split("Done."))) == [[BLUE], [RED]]


def test_an_answer_too_long_to_parse_keeps_its_pictures():
    gif = drawn("GIF")
    source = f"{'word ' * 30_000} ![](my%20proof.png) ![](data:image/gif;base64,{encoded(gif)})"
    html = markdown.to_html(source, {"a": bundle(RED)}, {"my proof.png": BLUE, "other.png": RED})
    assert html.startswith("<pre>") and shown(html) == [BLUE, RED, gif]


@pytest.mark.parametrize(
    "attachment",
    [
        bundle(HEIC, "image/heic"),
        bundle(HEIC, "image/jpeg"),
        bundle(drawn("PCX"), "image/x-pcx"),
        bundle(drawn("WEBP")[:30], "image/webp"),
        bundle(saved(Image.new("1", (9000, pictures.MOST_PIXELS // 8000)), "PNG")),
        {"image/png": '"><script>'},
        {"image/png": "A"},
        None,
    ],
    ids=["heic", "misnamed", "unlisted", "cut", "bomb", "markup", "base64", "no bundle"],
)
def test_a_picture_that_cannot_be_decoded_gets_a_sentence(attachment):
    assert markdown.image(attachment) is None
    for source in ("", "![](attachment:%3Cb%3E)", '<img src="attachment:<b>">'):
        html = markdown.to_html(source, {"<b>": attachment})
        assert html == f"<p>[The picture &lt;b&gt; {SENTENCE}]</p>\n"


def test_chromium_draws_every_picture_and_runs_and_loads_nothing(tmp_path):
    if (chromium := shutil.which("chromium")) is None:
        pytest.skip("Chromium is not installed")
    from playwright.sync_api import sync_playwright

    files = {kind: drawn(kind) for kind in pictures.FORMATS} | {"SVG": SVG.encode()}
    tags = [f'<img src="{name}" onload="ran=1" srcset="x.png">' for name in (*files, "x.png")]
    path = tmp_path / "answer.html"
    path.write_text(markdown.to_html(f"<div>{''.join(tags)}</div>", files=files))
    with sync_playwright() as playwright:
        page = playwright.chromium.launch(executable_path=chromium).new_page()
        requests = []
        page.on("request", lambda request: requests.append(request.url))
        page.goto(path.as_uri())
        assert page.evaluate("[...document.images].map(i => i.naturalWidth)") == [40] * len(files)
        assert page.evaluate("window.ran") is None
        assert [url for url in requests if not url.startswith("data:")] == [page.url]
