"""The points of a tornado: the net as it stands, then each parameter changed on its own."""

import math
from collections.abc import Iterator, Mapping, Sequence

from petrimaint.model.checking.settings import steps_of
from petrimaint.model.diagnostics import Diagnostic, InputError
from petrimaint.model.document import normal
from petrimaint.model.net import Net
from petrimaint.model.problems import error
from petrimaint.results.sweep import Axis, Point
from petrimaint.simulation.measures import some_names
from petrimaint.studies.scenarios.axes import per_cent
from petrimaint.studies.scenarios.variants import Variant

USUAL_CHANGES = ("-10%", "+10%")

Setting = dict[str, object]


def plan_tornado(
    variant: Variant, net: Net, axes: Sequence[Axis]
) -> tuple[list[Axis], list[Point], list[Diagnostic]]:
    """With no axes it tries every parameter, and warns of those that cannot be changed."""
    parameters = {parameter.name: parameter.value for parameter in net.parameters}
    tried = axes or [Axis((name,), USUAL_CHANGES) for name in parameters]
    planned: list[tuple[Axis, list[Setting]]] = []
    passed_over = []
    for axis in tried:
        values, settings = [], []
        for value in axis.values:
            try:
                settings.append(_setting(variant, parameters, axis, value))
                values.append(value)
            except InputError:
                if axes:
                    raise
        if values:
            planned.append((Axis(axis.names, tuple(values)), settings))
        refused = [f"{axis.label} {value}" for value in axis.values if value not in values]
        passed_over += refused if values else [axis.label]
    if not planned:
        remedy = "name one with its values: --vary NAME=LOW,HIGH"
        raise error("the net has no parameter that can be changed by 10%", None, remedy)
    alone = (-1,) * len(planned)
    points = [Point(variant.label, {}, alone)]
    for index, (_, settings) in enumerate(planned):
        for at, setting in enumerate(settings):
            points.append(Point(variant.label, setting, (*alone[:index], at, *alone[index + 1 :])))
    warnings = []
    if passed_over:
        cause = f"the tornado leaves out {some_names(passed_over)}"
        cause += ": 0, infinite, no number, or not allowed there"
        warnings.append(Diagnostic(cause, None, "give values: --vary NAME=LOW,HIGH", "warning"))
    return [axis for axis, _ in planned], points, warnings


def _setting(
    variant: Variant, parameters: Mapping[str, object], axis: Axis, value: object
) -> Setting:
    """One that the net accepts."""
    change = per_cent(value)
    if change is None:
        return _accepted(variant, [dict.fromkeys(axis.names, value)])
    factor, setting = 1 + change / 100, {}
    for name in axis.names:
        setting |= _accepted(variant, list(_scalings(name, parameters, factor)))
    return setting


def _accepted(variant: Variant, settings: Sequence[Setting]) -> Setting:
    *earlier, last = settings
    for setting in earlier:
        try:
            variant.net(setting)
        except InputError:
            continue
        return setting
    variant.net(last)
    return last


def _scalings(name: str, parameters: Mapping[str, object], factor: float) -> Iterator[Setting]:
    """Ways to multiply a parameter, the best first."""
    steps = steps_of(normal(name))
    value: object = parameters
    for step in steps:
        value = _entries(value).get(step)
    if value is None:
        # A subnet's parameter is known by its own name, which is one of the path's endings.
        for start in range(len(steps) - 1, -1, -1):
            yield {name: f"{'.'.join(steps[start:])} * {factor:.12g}"}
        return
    leaves = dict(_leaves(name, value))
    if not leaves:
        cause = f"`{name}` is {value}, which no share of it changes"
        raise error(cause, None, f"give its values: --vary {name}=LOW,HIGH")
    for whole in (False, True):
        yield {path: _scaled(path, leaf, factor, whole) for path, leaf in leaves.items()}


def _entries(value: object) -> Mapping[str, object]:
    if isinstance(value, list):
        return {str(index): item for index, item in enumerate(value)}
    return value if isinstance(value, Mapping) else {}


def _leaves(path: str, value: object) -> Iterator[tuple[str, float | str]]:
    """The numbers that a factor changes, and the distributions."""
    for key, item in _entries(value).items():
        yield from _leaves(f"{path}[{key}]" if isinstance(value, list) else f"{path}.{key}", item)
    if isinstance(value, str):
        yield path, value
    elif isinstance(value, int | float) and value is not True and 0 < abs(value) < math.inf:
        yield path, value


def _scaled(path: str, value: float | str, factor: float, whole: bool) -> object:
    if isinstance(value, str):
        return f"{path} * {factor:.12g}"
    scaled = float(f"{value * factor:.12g}")
    if not isinstance(value, int) or not (whole or scaled.is_integer()):
        return scaled
    step = max(math.floor(abs(scaled - value) + 0.5), scaled != value)
    return value + step if scaled > value else value - step
