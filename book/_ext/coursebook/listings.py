"""Code from coursekit, included by name."""

import inspect
import pkgutil
import textwrap

from coursebook.syntax import BookError, Directive


def listing(directive: Directive, show_answers: bool) -> str:
    """The named functions or classes as a Markdown code block, or a note that they are hidden."""
    if unknown := set(directive.options) - {"answers"}:
        raise BookError(
            f"the listing of {directive.argument} has unknown options {sorted(unknown)}"
        )
    names = [*directive.argument.split(), *directive.body.split()]
    if not names:
        raise BookError("a listing must name something in coursekit")
    sources = [_source(name) for name in names]
    if "answers" in directive.options and not show_answers:
        shown = ", ".join(f"`{name.rpartition('.')[2]}`" for name in names)
        return f"*The code of {shown} is left out here, because an assignment asks you for it.*"
    origin = ", ".join(dict.fromkeys(name.rpartition(".")[0] for name in names))
    return f"```python\n# From {origin}\n" + "\n\n".join(sources) + "```"


def _source(name: str) -> str:
    try:
        return textwrap.dedent(inspect.getsource(pkgutil.resolve_name(name)))
    except (ImportError, AttributeError, TypeError, ValueError, OSError) as error:
        raise BookError(f"there is no code to list for {name}: {error}") from None
