"""What the public functions share: paths, plain values, data frames and unknown names."""

import os
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from petrimaint.model.problems import did_you_mean

FilePath = str | os.PathLike[str]


def plain(value: Any) -> Any:
    """A copy in Python's own types, since values often come from NumPy."""
    if isinstance(value, Mapping):
        return {key: plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple | range):
        return [plain(item) for item in value]
    return value.tolist() if hasattr(value, "tolist") else value


def data_frame(rows: Iterable[Sequence[Any]], columns: Sequence[str]) -> Any:
    try:
        import pandas
    except ImportError:
        raise ImportError("data frames need pandas: pip install pandas") from None
    return pandas.DataFrame(list(rows), columns=list(columns))


def unknown(kind: str, name: str, known: Iterable[str]) -> str:
    return "; ".join(filter(None, [f"there is no {kind} `{name}`", did_you_mean(str(name), known)]))
