"""The stationary distribution of a chain that is too large to eliminate.

A small change from one sweep to the next proves nothing on a stiff chain, where two parts may
trade probability a trillion times more slowly than they mix. So two iterations begin far apart,
and the answer stands only once they have met.
"""

from collections.abc import Callable, Iterator
from itertools import pairwise

import numpy as np
from scipy import sparse

from petrimaint.exact.solving.chains.elimination import (
    DenseFactors,
    Indices,
    Rates,
    leaving,
    sources_of,
)
from petrimaint.results.estimates import Floats

_WANTED, _ENOUGH = 1e-11, 1e-9
_FLOOR = 1e-200
_COARSEST = 300
_REMEMBERED = 8
_WINDOW = 25


class _Level:
    """A chain with fixed edges, whose rates can be set. The edges are in order of their targets."""

    def __init__(self, inward: Rates) -> None:
        self.size = inward.shape[0]
        self.sources, self.targets = inward.indices, sources_of(inward)
        cuts = np.linspace(0, self.size, min(64, 2 + self.size // 300) + 1).astype(int)
        self._blocks = [
            (slice(first, last), slice(*inward.indptr[[first, last]]), inward[first:last])
            for first, last in pairwise(cuts)
        ]
        self.set_rates(inward.data)

    def set_rates(self, rates: Floats) -> None:
        self.rates = rates
        self._exits = np.bincount(self.sources, rates, self.size)
        for _, edges, block in self._blocks:
            block.data = rates[edges]

    def matrix(self) -> Rates:
        return sparse.csr_array((self.rates, (self.sources, self.targets)), (self.size,) * 2)

    def sweep(self, shares: Floats) -> Floats:
        """Gauss-Seidel by blocks. A little of the old value damps what would swing for ever."""
        shares = shares.copy()
        for states, _, block in self._blocks:
            shares[states] = 0.95 * (block @ shares) / self._exits[states] + 0.05 * shares[states]
        return np.maximum(shares / shares.sum(), _FLOOR)


class _Hierarchy:
    """Corrects the share of each group of states from the chain between the groups, and so on."""

    def __init__(self, level: _Level, shares: Floats, random: np.random.Generator) -> None:
        self._level = level
        if level.size <= _COARSEST:
            return
        self._groups = _groups(level.matrix(), random)
        count = int(self._groups.max()) + 1
        sources, targets = self._groups[level.sources], self._groups[level.targets]
        self._between = np.flatnonzero(sources != targets)
        self._sources = level.sources[self._between]
        keys = targets[self._between] * count + sources[self._between]
        keys, self._coarse_edges = np.unique(keys, return_inverse=True)
        masses, rates = self._restricted(level.sweep(shares))
        self._coarse = _Level(sparse.csr_array((rates, divmod(keys, count)), (count, count)))
        self._below = _Hierarchy(self._coarse, masses, random)

    def _restricted(self, shares: Floats) -> tuple[Floats, Floats]:
        masses = np.bincount(self._groups, shares).astype(float)
        flows = (shares / masses[self._groups])[self._sources] * self._level.rates[self._between]
        return masses, np.maximum(np.bincount(self._coarse_edges, flows), _FLOOR)

    def cycle(self, shares: Floats) -> Floats:
        level = self._level
        if level.size <= _COARSEST:
            return np.maximum(DenseFactors(level.matrix()).shares(), _FLOOR)
        shares = level.sweep(shares)
        masses, rates = self._restricted(shares)
        self._coarse.set_rates(rates)
        return level.sweep(shares * (self._below.cycle(masses) / masses)[self._groups])


def _groups(rates: Rates, random: np.random.Generator) -> Indices:
    """A third of the states found groups. The others join one that they are likely to jump to."""
    size, sources = rates.shape[0], sources_of(rates)
    likely = rates.data >= 0.3 * np.maximum.reduceat(rates.data, rates.indptr[:-1])[sources]
    order = random.permutation(np.flatnonzero(likely))
    sources, targets = sources[order], rates.indices[order]
    founder = np.where(random.random(size) < 1 / 3, np.arange(size), -1)
    for _ in range(2):
        joining = (founder[sources] < 0) & (founder[targets] >= 0)
        founder[sources[joining]] = founder[targets[joining]]
    founder = np.where(founder < 0, np.arange(size), founder)
    return np.unique(founder, return_inverse=True)[1]


def _accelerated(step: Callable[[Floats], Floats], shares: Floats) -> Iterator[Floats]:
    """Anderson's mixing of the last steps, on logarithms so that small shares count as much."""
    for _ in range(3):
        shares = step(shares)
    moves, changes = np.zeros((2, _REMEMBERED, len(shares)))
    products = np.zeros((_REMEMBERED, _REMEMBERED))
    point, last, known, least = np.log(shares), None, 0, np.inf
    while True:
        shares = step(np.exp(point))
        yield shares
        image = np.log(shares)
        residual = image - point
        residual -= residual.mean()
        size = np.linalg.norm(residual)
        if size > 10 * least:
            last, known, least = None, 0, size
        least, point = min(least, size), image
        if last is not None:
            row, known = known % _REMEMBERED, known + 1
            used = slice(min(known, _REMEMBERED))
            change = residual - last[1]
            scale = 1 / max(float(np.linalg.norm(change)), _FLOOR)
            moves[row], changes[row] = (image - last[0]) * scale, change * scale
            products[row, used] = products[used, row] = changes[used] @ changes[row]
            mix = np.linalg.lstsq(products[used, used], changes[used] @ residual, rcond=1e-12)[0]
            point = image - np.clip(mix @ moves[used], -2.0, 2.0)
        last = image, residual


def iterate(rates: Rates, watched: Floats | None, *, multilevel: bool) -> Floats | None:
    """None if it does not settle. Each column of `watched` weighs the states for one measure.

    Without `watched`, every state's share must be right.
    """
    level, random = _Level(rates.T.tocsr()), np.random.default_rng(0)
    slope = np.linspace(0, -8, level.size) - 3 * random.random(level.size)
    starts = [np.ones(level.size), np.exp(slope) / leaving(rates)]
    step = level.sweep
    if multilevel:
        shares = starts[0]
        for _ in range(10):
            shares = step(shares)
        step = _Hierarchy(level, shares, random).cycle
    most, gaps = 1500 if multilevel else 400, []
    for one, other in zip(*(_accelerated(step, start) for start in starts), strict=True):
        apart = np.abs(one - other)
        if watched is None:
            gaps.append(float((apart / (one + 1e-100)).max()))
        else:
            gaps.append(float((apart @ watched / (one @ watched + 1e-100)).max()))
        if gaps[-1] <= _WANTED or _hopeless(gaps, most):
            break
    return (one + other) / 2 if gaps[-1] <= _ENOUGH else None


def _hopeless(gaps: list[float], most: int) -> bool:
    """Whether the pace of the later half of the steps would miss the goal."""
    if len(gaps) % _WINDOW or len(gaps) < most / 8:
        return False
    half = len(gaps) // 2
    pace = min(gaps[half:]) / min(gaps[:half])
    return len(gaps) >= most or gaps[-1] * min(pace, 1.0) ** ((most - len(gaps)) / half) > _WANTED
