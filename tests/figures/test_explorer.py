import io

import matplotlib.pyplot as plt
import numpy as np
import pytest
from PIL import Image

from coursekit.figures.explorer import FRAMES_MIME, STATIC_VARIABLE, Choice, Explorer, Slider


def draw(height, color):
    _, ax = plt.subplots(figsize=(2, 1.5), layout="constrained")
    ax.bar([0], [1 / height], color=color)
    ax.set(ylim=(0, 1), xlabel="$x$")
    return f"{height} < {color}"


def make(heights=(1, 2, 4)):
    colors = Choice("color", {"cold": "blue", "warm": "red"})
    return Explorer(draw, height=Slider("height", heights, start=2), color=colors)


def test_static_form_has_every_frame_with_the_last_control_fastest(monkeypatch):
    monkeypatch.setenv(STATIC_VARIABLE, "1")
    before = plt.get_fignums()
    static = make()._repr_mimebundle_()[FRAMES_MIME]
    readouts = [frame["readout"] for frame in static["frames"]]
    assert readouts == [f"{h} < {c}" for h in (1, 2, 4) for c in ("blue", "red")]
    assert len({frame["png"] for frame in static["frames"]}) == 6
    assert static["controls"][0] == {
        "label": "height",
        "texts": ["1", "2", "4"],
        "start": 1,
        "slider": True,
    }
    assert plt.get_fignums() == before


def test_a_frame_owes_nothing_to_the_one_before_and_lies_on_white():
    explorer = make()
    first = explorer.frame([2, 0])
    explorer.frame([0, 1])
    assert explorer.frame([2, 0]) == first
    assert Image.open(io.BytesIO(first.png)).convert("RGB").getpixel((0, 0)) == (255, 255, 255)


def test_live_form_redraws_and_shows_errors():
    explorer = make(heights=(0, 2, 4))
    height, color, picture, readout = explorer.widget().children
    assert readout.value == "2 &lt; blue"
    height.index, color.index = 2, 1
    assert (bytes(picture.value), readout.value) == (explorer.frame([2, 1]).png, "4 &lt; red")
    height.index = 0
    assert "ZeroDivisionError" in readout.value


def test_later_cells_may_reuse_the_names_that_an_explorer_reads():
    notebook = {"plt": plt, "title": "then"}
    exec("def helper(): return title\ndef draw(a): plt.figure(); return helper()", notebook)
    explorer = Explorer(notebook["draw"], a=Slider("a", [1, 2]))
    notebook["title"] = "now"
    assert explorer.frame([1]).readout == "then"
    assert notebook["title"] == "now"


def test_start_is_found_despite_rounding():
    assert Slider("a", np.linspace(0, 1, 11), start=0.3).start == 3
    assert Choice("x0", {"a": np.zeros(2), "b": np.ones(2)}, start=[1, 1]).start == 1


@pytest.mark.parametrize(
    ("attempt", "message"),
    [
        (lambda: Slider("a", [1]), "at least two"),
        (lambda: Slider("a", [1, 2], start=3), "start must be one of"),
        (lambda: Explorer(draw), "at least one control"),
        (lambda: Explorer(draw, height=[1, 2]), "height must be a Slider"),
        (lambda: Explorer(lambda a: None, a=Slider("a", [1, 2])), "it made 0"),
        (lambda: make(range(1, 62)).frames(), "122 frames"),
    ],
)
def test_bad_input(attempt, message):
    with pytest.raises(ValueError, match=message):
        attempt()
