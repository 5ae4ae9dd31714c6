"""Hierarchical coloured Petri nets for maintenance modelling."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from petrimaint.version import VERSION

if TYPE_CHECKING:
    from petrimaint.model.diagnostics import InputError as InputError

__version__ = VERSION

# Each public name, and the module that is imported when the name is first used.
_HOMES = {
    "InputError": "petrimaint.model.diagnostics",
}

__all__ = [
    "InputError",
]


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(_HOMES[name]), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
