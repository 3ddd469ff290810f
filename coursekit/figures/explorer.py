"""A figure with controls: live in a notebook, and drawn ahead of time for the static book."""

import io
import itertools
import os
from base64 import b64encode
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from html import escape
from typing import Any

import ipywidgets as widgets
import matplotlib.pyplot as plt
import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.transforms import Bbox
from PIL import Image

from coursekit.typesetting.sentences import message_html

# The book's build sets this variable, and then receives every frame under this MIME type.
STATIC_VARIABLE = "COURSEKIT_STATIC_EXPLORERS"
FRAMES_MIME = "application/vnd.coursekit.explorer+json"
MAX_FRAMES = 120
_DPI = 170


class Control:
    """A labeled parameter with a few values. A mapping gives each value the text to show for it.

    ``start`` is the value shown first, by default the first one.
    """

    def __init__(
        self, label: str, values: Iterable[Any] | Mapping[str, Any], start: Any = None
    ) -> None:
        self.label = label
        self.values = list(values.values() if isinstance(values, Mapping) else values)
        self.texts = list(values) if isinstance(values, Mapping) else list(map(_text, self.values))
        if len(self.values) < 2:
            raise ValueError(f'the control "{label}" needs at least two values')
        matches = [i for i, value in enumerate(self.values) if start is None or _same(value, start)]
        if not matches:
            raise ValueError(f'start must be one of the values of "{label}", but it is {start!r}')
        self.start = matches[0]


class Slider(Control):
    """A control for values that have an order."""


class Choice(Control):
    """A control for alternatives, such as methods."""


@dataclass(frozen=True)
class Frame:
    """The picture for one setting of the controls, and the sentence under it."""

    png: bytes
    readout: str


class Explorer:
    """A figure that ``draw`` makes anew for each setting of the ``controls``.

    ``draw`` takes one keyword argument for each control, makes one pyplot figure, and may return a
    line of plain text to show under it. It should fix its axis limits: all frames take the layout
    of the first, so that nothing jumps. It sees the notebook's variables as they were when the
    explorer was made, even if later cells reuse their names. To show it, end a cell with it.
    """

    def __init__(self, draw: Callable[..., str | None], **controls: Control) -> None:
        if not controls:
            raise ValueError("an explorer needs at least one control")
        for name, control in controls.items():
            if not isinstance(control, Control):
                raise ValueError(f"{name} must be a Slider or a Choice, but it is {control!r}")
        self.draw, self.controls = draw, controls
        self._namespace = getattr(draw, "__globals__", {})
        self._variables = {k: v for k, v in self._namespace.items() if not k.startswith("_")}
        self._layout: list[Bbox] = []
        self._canvas = FigureCanvasAgg()
        self._first = self.frame(control.start for control in controls.values())

    def frame(self, positions: Iterable[int]) -> Frame:
        """The frame in which each control stands at the given position among its values."""
        setting = {name: c.values[i] for (name, c), i in zip(self.controls.items(), positions)}
        before = set(plt.get_fignums())
        try:
            with plt.ioff(), _restored(self._namespace, self._variables):
                readout = self.draw(**setting)
            made = set(plt.get_fignums()) - before
            if len(made) != 1:
                raise ValueError(f"draw must make one figure, but it made {len(made)}")
            return Frame(self._png(made.pop()), readout if isinstance(readout, str) else "")
        except Exception as error:
            error.add_note(f"The explorer's controls were at {setting}.")
            raise
        finally:
            for number in set(plt.get_fignums()) - before:
                plt.close(number)

    def frames(self) -> list[Frame]:
        """Every frame, with the last control changing fastest."""
        ranges = [range(len(control.values)) for control in self.controls.values()]
        settings = list(itertools.product(*ranges))
        if len(settings) > MAX_FRAMES:
            raise ValueError(f"the controls make {len(settings)} frames; the most is {MAX_FRAMES}")
        return [self.frame(positions) for positions in settings]

    def widget(self) -> widgets.VBox:
        """The live form: the controls, then the picture, then its readout."""
        inputs = [_input(control) for control in self.controls.values()]
        picture = widgets.Image(value=self._first.png, layout={"max_width": "640px"})
        readout = widgets.HTML(message_html(self._first.readout))

        def redraw(_: object) -> None:
            try:
                frame = self.frame(item.index for item in inputs)
            except Exception as error:  # Jupyter would put it in a log that nobody has open.
                readout.value = escape(f"This setting could not be drawn: {error!r}")
            else:
                picture.value, readout.value = frame.png, message_html(frame.readout)

        for item in inputs:
            item.observe(redraw, "index")
        return widgets.VBox([*inputs, picture, readout])

    def _png(self, number: int) -> bytes:
        figure = plt.figure(number)
        figure.set_dpi(_DPI)
        if len(self._layout) == len(figure.axes):
            figure.set_layout_engine("none")
            for ax, box in zip(figure.axes, self._layout):
                ax.set_position(box)
        # One canvas serves all frames, because it remembers the formulas that it has typeset.
        self._canvas.figure = figure
        figure.set_canvas(self._canvas)
        self._canvas.draw()
        self._layout = self._layout or [ax.get_position(original=True) for ax in figure.axes]
        image = Image.fromarray(np.asarray(self._canvas.buffer_rgba())).convert("RGB")
        return _compress(image)

    def _repr_mimebundle_(self, **_: object) -> dict[str, Any]:
        if not os.environ.get(STATIC_VARIABLE):
            # The picture is what remains when a saved notebook is read without its kernel.
            still = {"image/png": b64encode(self._first.png).decode(), "text/plain": repr(self)}
            return self.widget()._repr_mimebundle_() | still
        controls = [
            {"label": c.label, "texts": c.texts, "start": c.start, "slider": isinstance(c, Slider)}
            for c in self.controls.values()
        ]
        frames = [{"png": b64encode(f.png).decode(), "readout": f.readout} for f in self.frames()]
        return {FRAMES_MIME: {"controls": controls, "frames": frames}}

    def __repr__(self) -> str:
        return f"Explorer of {', '.join(control.label for control in self.controls.values())}"


@contextmanager
def _restored(namespace: dict[str, Any], variables: dict[str, Any]) -> Iterator[None]:
    """For a while, give the names in ``namespace`` their earlier values."""
    current = {name: namespace[name] for name in variables if name in namespace}
    namespace.update(variables)
    try:
        yield
    finally:
        namespace.update(current)


def _compress(image: Image.Image) -> bytes:
    """A PNG of 256 colors, whose background is still pure white."""
    reduced = image.quantize(method=Image.Quantize.FASTOCTREE)
    reduced.putpalette([255 if level > 250 else level for level in reduced.getpalette() or []])
    file = io.BytesIO()
    reduced.save(file, "png", compress_level=4)
    return file.getvalue()


def _input(control: Control) -> Any:
    options = [(text, i) for i, text in enumerate(control.texts)]
    kind = widgets.SelectionSlider if isinstance(control, Slider) else widgets.Dropdown
    return kind(
        options=options,
        value=control.start,
        description=control.label,
        style={"description_width": "initial"},
        layout={"width": "auto", "max_width": "480px"},
    )


def _text(value: object) -> str:
    return f"{value:.4g}" if isinstance(value, float) else str(value)


def _same(value: Any, start: Any) -> bool:
    if isinstance(value, float) and isinstance(start, int | float):
        return bool(np.isclose(value, start, rtol=1e-9, atol=1e-15))
    return bool(np.array_equal(value, start))
