"""What the public functions share: paths, plain values, data frames and unknown names."""

import os
import warnings
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from petrimaint.model.diagnostics import Diagnostic
from petrimaint.model.problems import did_you_mean

FilePath = str | os.PathLike[str]


def plain(value: Any) -> Any:
    """A copy in Python's own types, since values often come from NumPy."""
    if isinstance(value, Mapping):
        return {key: plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple | range):
        return [plain(item) for item in value]
    return value.tolist() if hasattr(value, "tolist") else value


def listed(names: str | Iterable[str]) -> list[str]:
    return [names] if isinstance(names, str) else list(names)


def labelled(series: str | Iterable[str] | Mapping[str, str]) -> dict[str, str]:
    """An expression that has no label is its own."""
    return dict(series) if isinstance(series, Mapping) else {text: text for text in listed(series)}


def warn_of(diagnostics: Iterable[Diagnostic]) -> None:
    """At the line of the user, who called the function that calls this."""
    for each in diagnostics:
        warnings.warn(each.cause, stacklevel=3)


def data_frame(rows: Iterable[Sequence[Any]], columns: Sequence[str]) -> Any:
    try:
        import pandas
    except ImportError:
        raise ImportError("data frames need pandas: pip install pandas") from None
    return pandas.DataFrame(list(rows), columns=list(columns))


def unknown(kind: str, name: str, known: Iterable[str]) -> str:
    return "; ".join(filter(None, [f"there is no {kind} `{name}`", did_you_mean(str(name), known)]))
