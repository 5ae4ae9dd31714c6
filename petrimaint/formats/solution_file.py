"""An exact solution as a JSON document, a table, or a file of either."""

from dataclasses import asdict
from pathlib import Path
from typing import Any

from petrimaint.formats.output import check_output, whole_file
from petrimaint.formats.result_json import with_infinity_spelt
from petrimaint.formats.strict_json import diagnostic_json, strict_json
from petrimaint.formats.tables import TABLE_SUFFIXES, Table, write_tables
from petrimaint.results.origin import Origin
from petrimaint.results.solution import Solution
from petrimaint.version import VERSION

SOLUTION_FORMAT = 1
SOLUTION_SUFFIXES = (*TABLE_SUFFIXES, ".json")


def solution_json(solution: Solution, origin: Origin) -> dict[str, Any]:
    net = solution.net
    return {
        "format": SOLUTION_FORMAT,
        "version": VERSION,
        "net": {"name": net.name, "file": origin.file, "hash": net.digest},
        "scenario": origin.scenario,
        "set": with_infinity_spelt(dict(origin.settings)),
        "added_measures": dict(origin.measures),
        "parameters": {
            parameter.name: with_infinity_spelt(parameter.value) for parameter in net.parameters
        },
        "time_unit": net.time_unit or None,
        "at": solution.at,
        "until_stop": solution.stops,
        "method": solution.method,
        "measures": {
            name: {key: item for key, item in asdict(found).items() if item or key == "value"}
            for name, found in solution.measures.items()
        },
        "states": solution.states,
        "vanishing": solution.vanishing,
        "closed_classes": solution.closed_classes,
        "seconds": {"build": solution.build_seconds, "solve": solution.solve_seconds},
        "warnings": [diagnostic_json(warning) for warning in net.warnings],
    }


def solution_table(solution: Solution) -> Table:
    rows = [(name, m.value, m.reason or m.note) for name, m in solution.measures.items()]
    return Table("measures", ("measure", "value", "note"), rows)


def write_solution(solution: Solution, origin: Origin, path: Path) -> list[Path]:
    if check_output(path, SOLUTION_SUFFIXES) != ".json":
        return write_tables(path, [solution_table(solution)])
    with whole_file(path) as draft:
        draft.write_text(strict_json(solution_json(solution, origin)) + "\n", encoding="utf-8")
    return [path]
