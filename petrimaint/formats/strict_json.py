"""JSON that every parser reads."""

import json
import math
from collections.abc import Mapping
from typing import Any

from petrimaint.model.diagnostics import Diagnostic


def _plain(value: Any) -> Any:
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    if isinstance(value, Mapping):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    return value


def strict_json(document: Any) -> str:
    """The document as indented text. NaN and infinities become null, and arrays become lists."""
    return json.dumps(_plain(document), indent=2, allow_nan=False)


def diagnostic_json(diagnostic: Diagnostic) -> dict[str, Any]:
    span = diagnostic.span
    return {
        "message": diagnostic.cause,
        "file": span.file if span else None,
        "line": span.line if span and span.line else None,
        "column": span.column if span and span.line else None,
        "help": diagnostic.remedy or None,
    }
