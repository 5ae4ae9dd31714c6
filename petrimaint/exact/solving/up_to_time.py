"""A Markov process from time 0 up to a time."""

import numpy as np

from petrimaint.exact.solving.chains.elimination import Reduction
from petrimaint.exact.solving.chains.stationary import reachable
from petrimaint.exact.solving.chains.transient import Transient, transient
from petrimaint.exact.solving.long_run import Passage, lasting_classes, long_run
from petrimaint.exact.solving.process import Process
from petrimaint.results.estimates import Floats


def up_to(process: Process, time: float) -> Transient:
    """For a state that takes no time, `times` times its edges' chances count their firings."""
    live = np.flatnonzero(reachable(process.matrix, process.initial > 0))
    reduction = Reduction(process.matrix[live][:, live])
    reduction.remove(~process.timed[live])
    start, passing = reduction.arrivals(process.initial[live])
    kept = live[reduction.states]

    def limit() -> Floats:
        return long_run(process, lasting_classes(process)).shares[kept]

    found = transient(reduction.rates, start, time, limit)
    chances, times = np.zeros((2, process.size))
    chances[kept], times[live] = found.chances, reduction.times(found.times, passing)
    return Transient(chances, times)


def passage_by(process: Process, time: float) -> Passage:
    """Into the last state, before the time."""
    chances, times = up_to(process, time)
    chance, missed = float(chances[-1]), float(chances[:-1].sum())
    # Two forms of the same integral. The one with the smaller parts loses fewer digits.
    if chance <= missed:
        weighted = time * chance - times[-1]
    else:
        weighted = times[:-1][process.timed[:-1]].sum() - time * missed
    return Passage(chance, missed, missed == 0, max(weighted, 0.0) / chance if chance else np.nan)
