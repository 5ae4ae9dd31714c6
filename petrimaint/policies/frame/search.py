"""The best of all intervals, and the band around it that is nearly as good."""

import math
from collections.abc import Callable, Iterable
from functools import lru_cache

import numpy as np
from scipy.optimize import brentq, minimize_scalar

from petrimaint.policies.frame.lifetimes import Floats, Lifetime

Function = Callable[[Floats], Floats]

# How much worse than the optimum an interval may be, and still count as near it.
NEAR = 0.01


@lru_cache(maxsize=8)
def ages_to_scan(life: Lifetime) -> Floats:
    """Ages so close, in time and in probability, that no two turning points lie between them."""
    by_probability = life.age_at_hazard(np.geomspace(1e-18, 700, 900))
    by_time = life.mean * np.geomspace(1e-15, 1e3, 400)
    ages = np.unique(np.concatenate([by_probability, by_time, life.kinks]))
    return ages[(ages > 0) & np.isfinite(ages)]


def root(function: Function, low: float, high: float) -> float:
    def bounded(age: float) -> float:
        return float(np.clip(function(age), -1e300, 1e300))

    return float(brentq(bounded, low, high, xtol=1e-300, rtol=1e-14, maxiter=500, disp=False))


def minima_by_slope(slope: Function, ages: Floats) -> list[float]:
    """Where `slope`, which has the sign of a derivative, rises through 0."""
    with np.errstate(all="ignore"):
        slopes = slope(ages)
        rising = np.flatnonzero((slopes[:-1] < 0) & (slopes[1:] >= 0))
        # A slope that is 0 throughout crosses by rounding, and need not do so a second time.
        brackets = [(ages[i], ages[i + 1]) for i in rising]
        return [root(slope, a, b) for a, b in brackets if slope(a) < 0 <= slope(b)]


def minima_by_value(loss: Function, ages: Floats, losses: Floats, count: int = 3) -> list[float]:
    """The deepest few dips of `losses`, each followed to its bottom between its neighbours."""
    padded = np.concatenate([[math.inf], losses, [math.inf]])
    dips = np.flatnonzero((losses < padded[:-2]) & (losses <= padded[2:]))
    found = []
    for i in sorted(dips, key=losses.__getitem__)[:count]:
        low, high = ages[max(i - 1, 0)], ages[min(i + 1, len(ages) - 1)]
        options = {"xatol": 1e-10 * high}
        bottom = minimize_scalar(loss, bounds=(low, high), method="bounded", options=options)
        found += [float(ages[i]), float(bottom.x)]
    return found


def least(loss: Function, candidates: Iterable[float], precision: float = 1e-12) -> float:
    """The first candidate of least loss; infinity if none beats that by more than `precision`."""
    never = float(loss(math.inf))
    best = min(candidates, key=lambda age: float(loss(age)), default=math.inf)
    margin = precision * abs(never) if math.isfinite(never) else 0.0
    return best if loss(best) < never - margin else math.inf


def near_band(loss: Function, best: float, start: float = 0.0) -> tuple[float, float]:
    """The intervals on either side of `best`, from `start` up, whose loss stays near the least."""
    allowed = loss(best) + NEAR * abs(loss(best))

    def edge(ages: Floats, end: float) -> float:
        inside = best
        for age in ages:
            if loss(age) > allowed:
                return root(lambda t: loss(t) - allowed, *sorted((inside, age)))
            inside = age
        return end

    steps = np.concatenate([np.linspace(1.1, 3, 12), np.geomspace(4, 1e6, 14)])
    return edge(np.maximum(best / steps, start), start), edge(best * steps, math.inf)
