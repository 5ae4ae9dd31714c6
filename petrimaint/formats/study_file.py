"""What the files of `compare` and `sweep` share."""

import json
from collections.abc import Callable, Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

from petrimaint.formats.output import check_output, whole_file
from petrimaint.formats.result_file import RESULT_SUFFIXES
from petrimaint.formats.result_json import with_infinity_spelt
from petrimaint.formats.result_tables import flattened
from petrimaint.formats.strict_json import diagnostic_json, strict_json
from petrimaint.formats.tables import Table, write_tables
from petrimaint.model.diagnostics import Diagnostic
from petrimaint.results.study import Effort

CHANGE_COLUMNS = ("mean", "std_error", "low", "high", "relative")


def write_study(
    path: Path, document: Callable[[], Mapping[str, Any]], tables: Callable[[], Sequence[Table]]
) -> list[Path]:
    """Returns the files: CSV takes one for each table."""
    if check_output(path, RESULT_SUFFIXES) != ".json":
        return write_tables(path, tables())
    with whole_file(path) as draft:
        draft.write_text(strict_json(document()) + "\n", encoding="utf-8")
    return [path]


def effort_json(effort: Effort, warnings: Iterable[Diagnostic]) -> dict[str, Any]:
    return {
        "firings": effort.firings,
        "seconds": {"run": effort.seconds},
        "resumed": effort.resumed,
        "warnings": [diagnostic_json(warning) for warning in warnings],
    }


def run_table(record: Mapping[str, Any], warnings: Iterable[Diagnostic]) -> Table:
    numbered = {number: warning.cause for number, warning in enumerate(warnings, start=1)}
    return Table("run", ["item", "value"], flattened({**record, "warning": numbered}))


def value_cell(value: object) -> object:
    """A parameter's value in a table."""
    if isinstance(value, Mapping | list | tuple):
        return json.dumps(with_infinity_spelt(value), ensure_ascii=False)
    return value
