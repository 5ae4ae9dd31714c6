"""Redrawing arcs as one would by hand: straight, or in one sweep.

Dot bends an arc at every layer that it passes. Here each arc in turn is lifted off a map of what
is in the way, and the cheapest of many simple curves is put down, if it beats the old one.
"""

from __future__ import annotations

from collections.abc import Collection
from functools import cache

import numpy as np
from numpy.typing import NDArray

from petrimaint.views.diagram.drawing import ROUND_KINDS, Drawing, Node
from petrimaint.views.diagram.ends import outline
from petrimaint.views.diagram.geometry import (
    Box,
    Curve,
    Points,
    after_leaving,
    sampled,
    spaced,
    subdivided,
)
from petrimaint.views.diagram.layers import Layout

_CELL = 3.0
_BORDER = 60
_CANDIDATES = 360
_SHORTLIST = 30

# Prices, in points of arc length. The first four are paid for each point of the way.
_SYMBOL, _CAPTION, _LABEL, _ARC = 400.0, 60.0, 6.0, 7.0
_RADIAN_OF_TURNING = 22.0
_GRAZING = 250.0
_OFF_CENTRE = 14.0


class _Map:
    """The price of passing through each small cell of the picture."""

    def __init__(self, bounds: Box) -> None:
        self._origin = bounds.corners[0] - _BORDER * (1 + 1j)
        cells = (bounds.size + 2 * _BORDER * (1 + 1j)) / _CELL
        self._prices = np.zeros((int(cells.real) + 1, int(cells.imag) + 1))

    def _cells(self, points: Points) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
        cells, (columns, rows) = (points - self._origin) / _CELL, self._prices.shape
        return (
            cells.real.clip(0, columns - 1).astype(np.intp),
            cells.imag.clip(0, rows - 1).astype(np.intp),
        )

    def add_box(self, box: Box, margin: float, price: float) -> None:
        (x0, x1), (y0, y1) = self._cells(
            np.array(box.corners) + margin * np.array([-1 - 1j, 1 + 1j])
        )
        self._prices[x0 : x1 + 1, y0 : y1 + 1] += price

    def add_curve(self, curve: Curve, price: float) -> None:
        points, ring = spaced(curve, _CELL), np.exp(2j * np.pi * np.arange(12) / 12)
        # A cell that is named twice in one of these is raised once.
        self._prices[self._cells(points[:, None] + np.append(3 * ring, 7 * ring))] += price
        heads = points[[2, -3], None]
        self._prices[self._cells(heads + np.append(1.5 * ring, 4 * ring))] += 4 * price

    def prices(self, points: Points) -> NDArray[np.float64]:
        return self._prices[self._cells(points)]


def smooth_arcs(drawing: Drawing, layout: Layout, *, sparing: Collection[Box] = ()) -> None:
    """Redraws every arc, or with `sparing` only those that touch these texts."""
    nodes = {node.id: node for node in drawing.nodes}
    obstacles = _Map(layout.bounds())
    for box in layout.symbols.values():
        obstacles.add_box(box, 7, _SYMBOL)
    for box in (*layout.captions.values(), *layout.titles.values()):
        obstacles.add_box(box, 2, _CAPTION)
    # A short label finds room again wherever the arcs go.
    wide = {arc: box for arc, box in layout.labels.items() if abs(box.size) > 24}
    for box in wide.values():
        obstacles.add_box(box, -1, _LABEL)
    for curve in layout.curves:
        obstacles.add_curve(curve, _ARC)
    for box in sparing:
        obstacles.add_box(box, 4, _CAPTION)
    for number, arc in enumerate(drawing.arcs):
        old = layout.curves[number]
        if sparing and not any(box.holds(spaced(old, _CELL), 3).any() for box in sparing):
            continue
        ends = [(nodes[end], layout.symbols[end]) for end in (arc.tail, arc.head)]
        obstacles.add_curve(old, -_ARC)
        for _, symbol in ends:
            obstacles.add_box(symbol, 7, -_SYMBOL)
        layout.curves[number] = _best(old, ends, wide.get(number), obstacles)
        for _, symbol in ends:
            obstacles.add_box(symbol, 7, _SYMBOL)
        obstacles.add_curve(layout.curves[number], _ARC)


@cache
def _shapes() -> tuple[NDArray[np.float64], Points]:
    """For each candidate: where it meets its two symbols, and its handles, for a chord of 1."""
    generator = np.random.default_rng(0)
    shifts = generator.choice([-1, -0.5, 0, 0, 0.5, 1], (_CANDIDATES, 2))
    bulge = generator.uniform(-1, 1, (_CANDIDATES, 1)) * generator.uniform(0, 0.6, (_CANDIDATES, 1))
    handles = generator.uniform(0.08, 0.36, (_CANDIDATES, 1)) + 1j * bulge + np.zeros(2)
    uneven = slice(_CANDIDATES // 2, None)
    handles[uneven] += generator.normal(0, 0.16, (_CANDIDATES // 2, 4)).view(np.complex128)
    shifts[:25] = np.mgrid[-1:1:5j, -1:1:5j].reshape(2, -1).T
    handles[:25] = 1 / 3
    return shifts, handles


def _best(old: Curve, ends: list[tuple[Node, Box]], label: Box | None, obstacles: _Map) -> Curve:
    shifts, handles = _shapes()
    start, end = (
        symbol.centre
        + shifts[:, side] * (4 if node.kind in ROUND_KINDS else symbol.size.real / 2.6)
        for side, (node, symbol) in enumerate(ends)
    )
    chord = end - start
    curves = np.array(
        [start, start + chord * handles[:, 0], end - chord * handles[:, 1].conj(), end]
    )
    steps = 12 * int(min(16, 2 + abs(chord[0]) // 40))
    insides = [outline(symbol, node.kind in ROUND_KINDS) for node, symbol in ends]
    # What lies beyond a bar is not in the way of an arc that ends on it.
    skins = [outline(Box(s.centre, s.size + 8j), n.kind in ROUND_KINDS) for n, s in ends]

    def costs(points: Points) -> NDArray[np.float64]:
        """`points` has a column for each curve."""
        moves, middles = np.diff(points, axis=0), (points[1:] + points[:-1]) / 2
        lengths = abs(moves) * ~(skins[0](middles) | skins[1](middles))
        total: NDArray[np.float64] = (lengths * (1 + obstacles.prices(middles))).sum(axis=0)
        total += _RADIAN_OF_TURNING * abs(np.angle(moves[1:] * moves[:-1].conj())).sum(axis=0)
        for (node, _), move in zip(ends, (moves[0], moves[-1]), strict=True):
            if node.kind == "immediate":
                # An arrow that grazes a bar is lost in it.
                total += _GRAZING * np.maximum(0, 0.55 - abs(np.sin(np.angle(move))))
        if label:
            offsets = points - label.centre
            gaps = np.maximum(
                abs(offsets.real) - label.size.real / 2, abs(offsets.imag) - label.size.imag / 2
            )
            total += 2 * np.maximum(0, gaps.min(axis=0) - 6)
        return total

    def priced(chosen: slice | NDArray[np.intp], samples: int) -> NDArray[np.float64]:
        return costs(sampled(curves[:, chosen], samples)) + _OFF_CENTRE * off_centre[chosen]

    in_line = abs(ends[0][1].centre.real - ends[1][1].centre.real) < 3
    off_centre = abs(shifts).sum(axis=1) * (4 if in_line else 1)
    shortlist = priced(slice(None), steps // 3).argsort(kind="stable")[:_SHORTLIST]
    prices = priced(shortlist, steps)
    if prices.min() > costs(spaced(old, _CELL)[:, None])[0] + (10 if in_line else 30):
        return old
    best = subdivided(curves[:, shortlist[prices.argmin()]], 1 + steps // 24)
    return after_leaving(after_leaving(best, insides[0])[::-1], insides[1])[::-1]
