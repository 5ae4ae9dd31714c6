"""`petrimaint convert`."""

from pathlib import Path
from typing import Annotated

import typer

from petrimaint.cli.options import (
    JsonOption,
    MeasureOption,
    ScenarioOption,
    SetOption,
    diagnostic_json,
    net_origin,
    print_json,
    print_warnings,
)


def convert(
    path: Annotated[Path, typer.Argument(metavar="IN", help="A YAML, PNML or PNPRO file.")],
    output: Annotated[Path, typer.Argument(metavar="OUT", help="A .yaml, .pnml or .pnpro file.")],
    settings: SetOption = None,
    measures: MeasureOption = None,
    scenario: ScenarioOption = None,
    as_json: JsonOption = False,
) -> None:
    """Write a net as YAML, PNML or a GreatSPN project, and list what is lost.

    For PNML and GreatSPN, subnets are flattened and colours are unfolded.
    """
    from petrimaint.formats.exchange.writing import SUFFIXES, write_net
    from petrimaint.formats.net_file import read_source
    from petrimaint.formats.output import check_writable
    from petrimaint.model.build import build_net

    origin, source = net_origin(path, settings, measures, scenario), read_source(path)
    check_writable(output, SUFFIXES)
    net = build_net(source, scenario=scenario, settings=origin.settings, measures=origin.measures)
    losses = write_net(net, source, origin, output)
    if as_json:
        print_json({"file": str(output), "warnings": list(map(diagnostic_json, losses))})
    else:
        print_warnings(losses)
        print(f"Wrote {output}")
