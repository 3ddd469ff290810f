"""The library's methods under the contracts of the assignments, one module to an assignment.

A stand-in takes the place of a student's wrong function while another function that calls it is
graded. Each module lists its own in ``__all__``.
"""

import pkgutil
from collections.abc import Callable
from functools import cache
from importlib import import_module
from typing import Any


@cache
def find(name: str) -> Callable[..., Any]:
    """The stand-in for the graded function ``name``."""
    for entry in pkgutil.iter_modules(__path__):
        module = import_module(f"{__name__}.{entry.name}")
        if name in module.__all__:
            return getattr(module, name)
    raise LookupError(f"no module of {__name__} offers a stand-in for {name}")
