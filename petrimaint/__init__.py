"""Hierarchical coloured Petri nets for maintenance modelling."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from petrimaint.version import VERSION

if TYPE_CHECKING:
    from petrimaint import policy as policy
    from petrimaint.api.budget import budget as budget
    from petrimaint.api.fit import fit as fit
    from petrimaint.api.net import Net as Net
    from petrimaint.api.net import build as build
    from petrimaint.api.net import load as load
    from petrimaint.api.result import Result as Result
    from petrimaint.model.diagnostics import InputError as InputError
    from petrimaint.model.limits import limits as limits
    from petrimaint.results.estimates import Estimate as Estimate
    from petrimaint.simulation.trace import TraceRequest as TraceRequest

__version__ = VERSION

# Each public name, and the module that is imported when the name is first used.
_HOMES = {
    "Estimate": "petrimaint.results.estimates",
    "InputError": "petrimaint.model.diagnostics",
    "Net": "petrimaint.api.net",
    "Result": "petrimaint.api.result",
    "TraceRequest": "petrimaint.simulation.trace",
    "budget": "petrimaint.api.budget",
    "build": "petrimaint.api.net",
    "fit": "petrimaint.api.fit",
    "limits": "petrimaint.model.limits",
    "load": "petrimaint.api.net",
}

__all__ = [
    "Estimate",
    "InputError",
    "Net",
    "Result",
    "TraceRequest",
    "budget",
    "build",
    "fit",
    "limits",
    "load",
    "policy",
]


def __getattr__(name: str) -> Any:
    if name == "policy":
        return import_module("petrimaint.policy")
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(_HOMES[name]), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
