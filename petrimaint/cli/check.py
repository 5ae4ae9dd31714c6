"""`petrimaint check`."""

from petrimaint.cli.options import (
    JsonOption,
    MeasureOption,
    NetArgument,
    ScenarioOption,
    SetOption,
    diagnostic_json,
    load_net,
    print_json,
    print_warnings,
)
from petrimaint.model.net import Net


def check(
    path: NetArgument,
    settings: SetOption = None,
    measures: MeasureOption = None,
    scenario: ScenarioOption = None,
    as_json: JsonOption = False,
) -> None:
    """List every error in a net, and warn of what looks unintended."""
    net = load_net(path, settings, measures, scenario)
    size = _size(net)
    if as_json:
        print_json({"errors": [], "warnings": list(map(diagnostic_json, net.warnings)), **size})
        return
    print_warnings(net.warnings)
    parts = ", ".join(_counted(count, name[:-1]) for name, count in size.items() if count)
    print(f"{path}: no errors, {_counted(len(net.warnings), 'warning')} ({parts})")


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
