"""What a person is shown of a simulation: a heading, a few short tables and some notes."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from html import escape

import numpy as np

from petrimaint.results.breakdowns import Breakdown, side_by_side
from petrimaint.results.estimates import Estimate, Series
from petrimaint.results.simulation import Simulation
from petrimaint.views.columns import aligned, significant

# With more values than this, breakdowns leave the main table for tables of their means.
_LISTED_IN_FULL = 40
_BREAKDOWN_ROWS = 12
_SERIES_ROWS = 25
_SERIES_SHOWN = 6
_NO_VALUE = "–"


@dataclass(frozen=True)
class _Block:
    """The first row is the head. `sides` has `<` or `>` for each column."""

    title: str
    rows: Sequence[Sequence[str]]
    sides: str
    footnote: str = ""


def result_text(result: Simulation, *, series: bool = True) -> str:
    parts = [_heading(result)]
    for block in _blocks(result, series):
        lines = (block.title, aligned(block.rows, block.sides), block.footnote)
        parts.append("\n".join(filter(None, lines)))
    return "\n\n".join([*parts, "\n".join(_notes(result))])


def result_html(result: Simulation) -> str:
    parts = [f"<p><b>{escape(_heading(result))}</b></p>"]
    for block in _blocks(result, series=False):
        rows = [
            "".join(
                f'<{tag} style="text-align:{"left" if side == "<" else "right"}">'
                f"{escape(cell)}</{tag}>"
                for cell, side in zip(row, block.sides, strict=True)
            )
            for number, row in enumerate(block.rows)
            for tag in ["td" if number else "th"]
        ]
        table = f"<table>{''.join(f'<tr>{row}</tr>' for row in rows)}</table>"
        parts += [_paragraph(block.title), table, _paragraph(block.footnote)]
    notes = [*_notes(result), *(f"Warning: {warning.cause}." for warning in result.warnings)]
    return f"<div>{''.join([*parts, *map(_paragraph, notes)])}</div>"


def _paragraph(text: str) -> str:
    return f"<p>{escape(text)}</p>" if text else ""


def _counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def _time(value: float, unit: str = "") -> str:
    return f"{significant(value, 10)} {unit}".strip()


def _heading(result: Simulation) -> str:
    net, scenario = result.net, result.origin.scenario
    name = (net.name or "net") + (f", scenario {scenario}" if scenario else "")
    end = _time(result.until, net.time_unit) if math.isfinite(result.until) else "`stop`"
    warmup = f", warm-up {_time(result.warmup, net.time_unit)}" if result.warmup else ""
    replications = _counted(result.replications, "replication")
    return f"{name}: {replications} until {end}{warmup}, seed {result.seed}"


def _notes(result: Simulation) -> Iterator[str]:
    if result.net.run.stop is not None:
        yield f"`stop` ended {result.stopped:,} of {_counted(result.replications, 'replication')}."
    if result.precision and result.precision.reached:
        broken_down = {bool(found.cells.measure.axes) for found in result.measures}
        every = "every measure" + (" but the breakdowns" if len(broken_down) > 1 else "")
        targets = result.precision.targets.items()
        reached = [f"±{100 * share:g}% for {name or every}" for name, share in targets]
        yield f"Precision reached: {', '.join(reached)}."
    yield (
        f"{_counted(result.firings, 'firing')} in {result.run_seconds:.2f} s, "
        f"after {result.compile_seconds:.2f} s to compile."
    )


def _blocks(result: Simulation, series: bool) -> Iterator[_Block]:
    in_full = sum(len(found.names) for found in result.measures) <= _LISTED_IN_FULL
    rows = [
        [name, *_estimate_cells(found[cell], result.replications)]
        for found in result.measures
        if in_full or not found.cells.key_names
        for cell, name in enumerate(found.names)
    ]
    if rows:
        yield _Block("", [["measure", "mean", "±", "95% interval", ""], *rows], "<>><<")
    if not in_full:
        yield from map(_breakdown_block, side_by_side(result.measures))
    if series and result.series:
        yield _series_block(result.series, result.net.time_unit)


def _plain(value: float, digits: int = 4) -> str:
    return _NO_VALUE if math.isnan(value) else significant(value, digits)


def _rounded(half_width: float, *values: float) -> list[str]:
    """The values to the place of the half-width's second digit."""
    if not 0 < half_width < math.inf:
        return [_plain(value, 6) for value in values]
    place = math.floor(math.log10(half_width)) - 1
    sizes = [math.floor(math.log10(abs(value))) if value else place for value in values]
    if place >= -8 and max(sizes) < 12:
        return [f"{value:z,.{max(0, -place)}f}" for value in values]
    pairs = zip(values, sizes, strict=True)
    return [f"{value:.{min(max(size - place, 0) + 1, 10)}g}" for value, size in pairs]


def _estimate_cells(found: Estimate, replications: int) -> list[str]:
    # The heading already says that there is one replication.
    notes = [found.reason] if replications > 1 or not math.isfinite(found.mean) else []
    if found.undefined:
        notes.append(f"undefined in {found.undefined:,}")
    note = "; ".join(filter(None, notes))
    if math.isnan(found.std_error):
        return [_plain(found.mean, 6), "", _NO_VALUE, note]
    # A spread this small is the rounding of floats.
    if found.std_error <= 1e-13 * abs(found.mean):
        return [_plain(found.mean, 6), "0", "no spread", note]
    half_width = (found.high - found.low) / 2
    mean, half, low, high = _rounded(half_width, found.mean, half_width, found.low, found.high)
    return [mean, half, f"{low} to {high}", note]


def _breakdown_block(breakdown: Breakdown) -> _Block:
    keys = breakdown.keys[:_BREAKDOWN_ROWS]
    rows = [
        [*map(str, key), *(_plain(found.mean[row]) for found in breakdown.measures)]
        for row, key in enumerate(keys)
    ]
    more = len(breakdown.keys) - len(keys)
    sides = "<" * len(keys[0]) + ">" * len(breakdown.measures)
    footnote = f"  and {more:,} more" if more else ""
    return _Block(f"Means, {breakdown.title}", [breakdown.columns, *rows], sides, footnote)


def _series_block(series: Sequence[Series], time_unit: str) -> _Block:
    times, shown = series[0].times, series[:_SERIES_SHOWN]
    chosen = np.arange(len(times))
    if len(times) > _SERIES_ROWS:
        chosen = np.linspace(0, len(times) - 1, 11).round().astype(int)
    rows = [[_time(times[at]), *(_sample(curve, at) for curve in shown)] for at in chosen.tolist()]
    head = [f"time ({time_unit})" if time_unit else "time", *(curve.name for curve in shown)]
    left_out = [f"{len(chosen)} of {len(times):,} times"] * (len(chosen) < len(times))
    left_out += [f"{len(shown)} of {len(series):,} series"] * (len(shown) < len(series))
    footnote = f"  {' and '.join(left_out)}" if left_out else ""
    return _Block("Over time", [head, *rows], ">" * len(head), footnote)


def _sample(curve: Series, at: int) -> str:
    mean, half_width = curve.mean[at], (curve.high[at] - curve.low[at]) / 2
    if not half_width > 1e-13 * abs(mean):
        return _plain(mean, 6)
    return " ± ".join(_rounded(half_width, mean, half_width))
