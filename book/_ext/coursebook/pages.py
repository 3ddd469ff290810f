"""From a page's source to the executed notebook that MyST-NB renders."""

import os
import shutil
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from pathlib import Path

import nbformat
from nbformat import NotebookNode
from nbformat.v4 import new_notebook
from sphinx.application import Sphinx
from sphinx.environment import BuildEnvironment
from sphinx.util import logging

from coursebook.execution import Runner
from coursebook.figures import FRAMES_FOLDER, with_figure
from coursebook.listings import listing
from coursebook.syntax import BookError, Directive, rewrite, split_cells

logger = logging.getLogger(__name__)

LANGUAGE = {"name": "python", "pygments_lexer": "ipython3"}
OPEN_SOLUTION = '<details class="solution"><summary>Solution</summary>\n'
CLOSE_SOLUTION = "</details>\n"
MAX_KERNELS = 4


def kept(app: Sphinx, *parts: str) -> Path:
    """A place for what one build leaves to the next."""
    return Path(app.doctreedir, "coursebook", *parts)


def run_ahead(app: Sphinx, env: BuildEnvironment, docnames: list[str]) -> None:
    """Run the pages that need it side by side, so that reading them finds their outputs ready."""
    runner = _runner(app)
    waiting = {}
    for page in docnames:
        with _naming(page):
            cells = split_cells(Path(env.doc2path(page)).read_text(encoding="utf-8-sig"))
        if not runner.is_current(page, cells):
            waiting[page] = cells

    def run(page: str) -> None:
        logger.info(f"executing {page}")
        runner.run(page, waiting[page])

    with ThreadPoolExecutor(min(os.cpu_count() or 1, MAX_KERNELS)) as pool:
        list(pool.map(run, waiting))


def read(app: Sphinx, page: str, source: list[str]) -> None:
    """Replace the page's source by a notebook with outputs, and keep its cells for the download."""
    frames = kept(app, FRAMES_FOLDER, Path(page).name)
    shutil.rmtree(frames, ignore_errors=True)
    with _naming(page):
        cells = split_cells(source[0])
        if any(cell.cell_type == "code" for cell in cells):
            _runner(app).run(page, cells)
        shown = [new for cell in cells for new in _for_site(app, page, cell, frames)]
        text = "".join(cell.source for cell in shown if cell.cell_type == "markdown")
        if text.count(OPEN_SOLUTION) != text.count(CLOSE_SOLUTION):
            raise BookError("its solution-start and solution-end directives do not pair up")
    metadata = {"language_info": LANGUAGE, "source_map": [cell.metadata.line for cell in shown]}
    source[0] = nbformat.writes(new_notebook(cells=shown, metadata=metadata))


def _for_site(app: Sphinx, page: str, cell: NotebookNode, frames: Path) -> list[NotebookNode]:
    if cell.cell_type == "code":
        return with_figure(cell, frames)

    def expand(directive: Directive) -> str | None:
        match directive.name:
            case "listing":
                return listing(directive, app.config.show_answers)
            case "solution":
                return f"{OPEN_SOLUTION}\n{rewrite(directive.body, expand)}\n\n{CLOSE_SOLUTION}"
            case "solution-start":
                return f"{OPEN_SOLUTION}\n{directive.body}\n"
            case "solution-end":
                return f"\n{CLOSE_SOLUTION}"
            case "assignment":
                return _assignment(directive)
        return None

    return [NotebookNode(cell, source=rewrite(cell.source, expand))]


def _assignment(directive: Directive) -> str:
    name = directive.argument
    return (
        f"::::{{admonition}} Assignment {name}\n:class: assignment\n\n{directive.body}\n\n"
        f"{{download}}`Download {name}.ipynb </exercises/{name}/{name}.ipynb>`, complete it in "
        f"JupyterLab, and test your work with `coursekit check {name}.ipynb`.\n::::"
    )


def _runner(app: Sphinx) -> Runner:
    # `jupyter-book clean` spares a folder of this name, unless it is given --all.
    return Runner(Path(app.doctreedir).parent / ".jupyter_cache")


@contextmanager
def _naming(page: str) -> Iterator[None]:
    try:
        yield
    except BookError as error:
        raise BookError(f"{page}.md: {error}") from None
