"""A simulation's curves over time, as small figures."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from petrimaint.results.estimates import Series
from petrimaint.results.portrait import Portrait
from petrimaint.results.simulation import Simulation
from petrimaint.views.diagram.drawing import wrapped
from petrimaint.views.report.diagrams import paths_of
from petrimaint.views.report.parts import Gallery, Part, Plot
from petrimaint.views.series_plot import series_plot

_MOST_PLACES = 9


def curve_parts(portrait: Portrait) -> list[Part]:
    result, levels = portrait.simulation, portrait.activity.levels
    if not levels and not result.series:
        return ["The replications have no fixed end, so nothing is sampled. `--until` gives one."]
    groups: dict[str, list[Series]] = {}
    for curve in result.series:
        groups.setdefault(curve.group, []).append(curve)
    measures = [
        _plot(result, curves, name, f"`{name}`{', up to each time' * curves[0].so_far}")
        for name, curves in groups.items()
    ]
    changing = [n for n, curve in levels.items() if curve.mean.min() < curve.mean.max()]
    fullest = sorted(changing, key=lambda n: -np.mean(levels[n].mean))[:_MOST_PLACES]
    paths = paths_of(result.net, result.net.places)
    places = [_plot(result, [levels[n]], "tokens", f"`{paths[n]}`") for n in sorted(fullest)]
    title = "Tokens in the fullest places" if len(changing) > len(fullest) else "Tokens in places"
    return [_reading(result), Gallery("", measures), Gallery(title, places)]


def _reading(result: Simulation) -> str:
    warmup = " The grey stretch is the warm-up." * bool(result.warmup)
    if result.replications == 1:
        return f"The curves are those of the one replication.{warmup}"
    return (
        "The line is the mean of the replications, and the dark band its 95% interval. "
        f"Nine replications in ten lie in the light band.{warmup}"
    )


def _plot(result: Simulation, curves: Sequence[Series], quantity: str, caption: str) -> Plot:
    figure = series_plot(replace(result, series=tuple(curves)))
    (axes,) = figure.axes
    figure.set_size_inches(4.2, 2.5 if len(curves) == 1 else 3.0)
    figure.suptitle("").set_visible(False)
    axes.set_title("", loc="left")
    axes.set_ylabel("\n".join(line.text for line in wrapped(quantity, 22)[:3]))
    if len(curves) == 1 and (legend := axes.get_legend()):
        legend.remove()
    return Plot(figure, caption)
