"""Choosing among layouts: few crossings, a shape that suits a page, and no text crossed out."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace

from petrimaint.views.diagram.drawing import Drawing, Text
from petrimaint.views.diagram.geometry import crossings, sampled, spaced
from petrimaint.views.diagram.labels import LabelPlacer
from petrimaint.views.diagram.layers import LARGE, Attempt, Layers, Layout

# The printed area of a page, in points. A wide picture may lie on its side.
_PAGE = (480, 700)
_MAX_TRIES = 24
_MAX_REPAIRS = 6


def best_layout(drawing: Drawing, sizes: Mapping[Text, complex], direction: str | None) -> Layout:
    """The same drawing always gets the same layout."""
    ways = {"LR": [True], "TB": [False], None: [True, False]}[direction]
    arcs = len(drawing.arcs)
    tries = min(_MAX_TRIES, arcs, 100_000 // max(1, arcs) ** 2)
    attempts = [Attempt(way, shuffle) for shuffle in range(max(1, tries)) for way in ways]
    if arcs > LARGE:
        attempts = attempts[:1]
    else:
        attempts.sort(key=lambda a: _ugliness(Layers(drawing, sizes, a).layout(), a))
    results = []
    for attempt in attempts[:3]:
        clashes, layout = _repaired(drawing, sizes, attempt)
        ugliness = _ugliness(layout, attempt) if len(attempts) > 1 else 0
        results.append((clashes, ugliness, layout.turned() if attempt.sideways else layout))
    return min(results, key=lambda result: result[:2])[2]


def _ugliness(layout: Layout, attempt: Attempt) -> float:
    size = layout.bounds().size
    short, long = sorted((size.real, size.imag))
    shrinking = max(1, short / _PAGE[0], long / _PAGE[1])
    length = sum(abs(line[1:] - line[:-1]).sum() for line in (sampled(c, 4) for c in layout.curves))
    # Other things equal, the net reads from left to right, and from its marked places on.
    habit = (0 if attempt.sideways else 2) + (1 if attempt.shuffle else 0)
    return float(crossings(layout.curves) + length / 250 + 20 * shrinking + habit)


def _repaired(
    drawing: Drawing, sizes: Mapping[Text, complex], attempt: Attempt
) -> tuple[int, Layout]:
    """The layout with its texts placed, and how many of them still touch something."""
    results = []
    for _ in range(1 if len(drawing.arcs) > LARGE else _MAX_REPAIRS):
        layout = Layers(drawing, sizes, attempt).layout()
        reserved = dict(layout.captions)
        clashing = LabelPlacer(layout, sideways=attempt.sideways).place()
        results.append((len(clashing), layout))
        if not clashing:
            break
        fenced = dict(attempt.fenced)
        for number, arc in enumerate(drawing.arcs):
            for end, other in ((arc.tail, arc.head), (arc.head, arc.tail)):
                if (
                    end in clashing
                    and end in reserved
                    and reserved[end].holds(spaced(layout.curves[number], 2), 2).any()
                ):
                    above = layout.symbols[other].centre.imag > layout.symbols[end].centre.imag
                    fenced[number, end] = "n" if above else "s"
        wider = attempt.spacing * (1.2 if fenced == attempt.fenced else 1)
        attempt = replace(attempt, fenced=fenced, spacing=wider)
    return min(results, key=lambda result: result[0])
