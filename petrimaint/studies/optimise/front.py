"""Pareto fronts. Each row of `losses` is a point, and less is better in every column."""

import numpy as np

from petrimaint.results.estimates import Floats


def undominated(losses: Floats) -> list[int]:
    """The rows that no other betters, by their first column. Of equal rows the first stays."""
    kept: list[int] = []
    for row in np.lexsort(losses.T[::-1]).tolist():
        if not (losses[kept] <= losses[row]).all(axis=1).any():
            kept.append(row)
    return kept


def spread_out(losses: Floats, count: int) -> list[int]:
    """At most `count` rows, in order: the best in each column, then each time the loneliest."""
    spans = np.ptp(losses, axis=0)
    scaled = losses / np.where(spans > 0, spans, 1)
    chosen = set(scaled.argmin(axis=0).tolist())
    while len(chosen) < min(count, len(losses)):
        gaps = np.linalg.norm(scaled[:, None] - scaled[sorted(chosen)], axis=2).min(axis=1)
        gaps[sorted(chosen)] = -1
        chosen.add(int(gaps.argmax()))
    return sorted(chosen)
