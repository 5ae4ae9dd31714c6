"""`petrimaint check`."""

from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import partial
from typing import Annotated

import typer

from petrimaint.cli.options import (
    JsonOption,
    MeasureOption,
    NetArgument,
    ScenarioOption,
    SetOption,
    diagnostic_json,
    net_origin,
    print_json,
    print_warnings,
)
from petrimaint.model.diagnostics import Diagnostic, InputError
from petrimaint.model.net import Net


def check(
    path: NetArgument,
    settings: SetOption = None,
    measures: MeasureOption = None,
    scenario: ScenarioOption = None,
    explain: Annotated[
        bool,
        typer.Option(
            "--explain", help="Show what makes the engine scan a place, and how to key it."
        ),
    ] = False,
    as_json: JsonOption = False,
) -> None:
    """List every error in a net, and warn of what looks unintended."""
    from petrimaint.formats.net_file import read_source
    from petrimaint.model.build import build_goal, build_net

    asked = net_origin(path, settings, measures, scenario)
    source = read_source(path)
    build = partial(build_net, source, settings=asked.settings, measures=asked.measures)
    net = build(scenario=scenario)
    build_goal(source, scenario=scenario, settings=asked.settings, measures=asked.measures)
    if scenario is None:
        _check_scenarios(net.scenarios, lambda name: build(scenario=name))
    size = _size(net)
    scans = _scans(net) if explain else None
    if as_json:
        document = {"errors": [], "warnings": list(map(diagnostic_json, net.warnings)), **size}
        print_json(document | ({} if scans is None else {"scans": [*map(diagnostic_json, scans)]}))
        return
    print_warnings(net.warnings)
    if scans is not None:
        rest = "all else" if scans else "everything"
        summary = f"{_counted(len(scans), 'scan')}: {rest} is looked up or kept up to date."
        print(*scans, summary.capitalize(), sep="\n\n")
    parts = ", ".join(_counted(count, name[:-1]) for name, count in size.items() if count)
    print(f"{path}: no errors, {_counted(len(net.warnings), 'warning')} ({parts})")


def _scans(net: Net) -> list[Diagnostic]:
    from petrimaint.engine.explain import explain

    return explain(net)


def _check_scenarios(names: Iterable[str], load: Callable[[str], Net]) -> None:
    """A scenario's values can break a net that is sound without them."""
    errors = []
    for name in names:
        try:
            load(name)
        except InputError as failure:
            errors += [
                replace(e, cause=f"in scenario `{name}`: {e.cause}") for e in failure.diagnostics
            ]
    if errors:
        raise InputError(*errors)


def _size(net: Net) -> dict[str, int]:
    """Each copy of a subnet counts."""
    copies = [len(page.instances) for page in net.pages]
    return {
        "places": sum(copies[place.page] for place in net.places),
        "transitions": sum(copies[transition.page] for transition in net.transitions),
        "subnets": sum(copies[1:]),
        "measures": sum(copies[measure.page] for measure in net.measures),
    }


def _counted(count: int, noun: str) -> str:
    return f"{f'{count:,}' if count else 'no'} {noun}{'s' * (count != 1)}"
