"""A Matplotlib backend that treats figures as Jupyter's inline one does."""

import io

import matplotlib
from matplotlib._pylab_helpers import Gcf
from matplotlib.backends.backend_agg import FigureCanvasAgg

from coursekit.classroom.sandbox.shell import SCREEN

FigureCanvas = FigureCanvasAgg


def show(*, block: bool | None = None) -> None:
    """Put the open figures on the screen, and close them."""
    for manager in Gcf.get_all_fig_managers() if SCREEN.outputs is not None else ():
        manager.canvas.figure.savefig(png := io.BytesIO(), format="png", bbox_inches="tight")
        SCREEN.show({"image/png": png.getvalue()})
    Gcf.destroy_all()


def end_cell() -> None:
    """Show what the cell has left open, unless the notebook has chosen another backend."""
    if Gcf.get_num_fig_managers() and matplotlib.get_backend() == f"module://{__name__}":
        show()
