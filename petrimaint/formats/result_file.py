"""Writing a simulation's result, in the format that the file's extension names."""

from pathlib import Path

from petrimaint.formats.output import check_output, whole_file
from petrimaint.formats.result_json import result_json
from petrimaint.formats.result_tables import result_tables
from petrimaint.formats.strict_json import strict_json
from petrimaint.formats.tables import TABLE_SUFFIXES, write_tables
from petrimaint.results.simulation import Simulation

RESULT_SUFFIXES = (*TABLE_SUFFIXES, ".json")


def write_result(result: Simulation, path: Path) -> list[Path]:
    """Returns the files: CSV takes one for each table."""
    if check_output(path, RESULT_SUFFIXES) != ".json":
        return write_tables(path, result_tables(result))
    with whole_file(path) as draft:
        draft.write_text(strict_json(result_json(result, values=True)) + "\n", encoding="utf-8")
    return [path]
