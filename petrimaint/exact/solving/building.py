"""Chooses how a net's process is built."""

from collections.abc import Callable
from contextlib import suppress
from typing import NamedTuple

from petrimaint.engine.cache import KernelCache
from petrimaint.engine.exploration.query import MAX_STATES, MEMORY_MB
from petrimaint.exact.solving.marking import OverBudget
from petrimaint.exact.solving.process import Process
from petrimaint.exact.solving.rates import with_rates
from petrimaint.exact.solving.walk import walk
from petrimaint.model.net import Net

MAX_WALKED_STATES = 200_000
# About as much of a walk as takes less time than compiling does.
_BRIEF_WALK = 2_500


class Means(NamedTuple):
    """What the search may use. `progress` hears how many states are done, and how many known."""

    max_states: int | None = None
    max_memory: int | None = None
    cache: KernelCache | None = None
    progress: Callable[[int, int], None] | None = None


def build_process(net: Net, means: Means) -> Process:
    """Machine code explores a large net if the marking alone settles every rate."""
    most = means.max_states or MAX_WALKED_STATES
    if markovian := with_rates(net):
        with suppress(OverBudget):
            return walk(net, most, budget=_BRIEF_WALK)
        from petrimaint.exact.solving.compiled import explored

        limits = means.max_states or MAX_STATES, means.max_memory or MEMORY_MB
        if process := explored(*markovian, *limits, means.cache, means.progress):
            return process
    return walk(net, most, progress=means.progress)
