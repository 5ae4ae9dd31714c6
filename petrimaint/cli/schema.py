"""`petrimaint schema`."""

import json
from pathlib import Path
from typing import Annotated

import typer

from petrimaint.formats.output import check_output, whole_file


def schema(
    output: Annotated[
        Path | None, typer.Option("-o", "--output", metavar="FILE", help="A .json file.")
    ] = None,
) -> None:
    """Print a JSON Schema, with which an editor completes and checks a net."""
    from petrimaint.formats.schema import net_schema

    text = json.dumps(net_schema(), indent=2)
    if output is None:
        print(text)
        return
    check_output(output, [".json"])
    with whole_file(output) as draft:
        draft.write_text(text + "\n", encoding="utf-8")
    print(f"Wrote {output}")
