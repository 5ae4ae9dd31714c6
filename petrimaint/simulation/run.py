"""A whole simulation: compile, replicate, estimate."""

import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from petrimaint.engine.cache import KernelCache
from petrimaint.engine.program import Run, compile_net
from petrimaint.model.diagnostics import Diagnostic
from petrimaint.model.net import Net
from petrimaint.model.problems import error
from petrimaint.results.estimates import Estimates, Ints
from petrimaint.results.origin import Origin
from petrimaint.results.simulation import Observations, PrecisionOutcome, Progress, Simulation
from petrimaint.simulation.experiment import Experiment
from petrimaint.simulation.measures import (
    PlannedMeasure,
    estimate_measures,
    measure_warnings,
    plan_measures,
)
from petrimaint.simulation.precision import Precision, StoppingRule
from petrimaint.simulation.series import Sampler, Sampling
from petrimaint.simulation.workers import observation_bytes, observe

if TYPE_CHECKING:
    from petrimaint.simulation.trace import TraceRequest


def simulate(
    net: Net,
    experiment: Experiment,
    *,
    origin: Origin | None = None,
    precision: Precision | None = None,
    sampling: Sampling | None = None,
    trace: "TraceRequest | None" = None,
    logs: bool = False,
    cache: KernelCache | None = None,
    progress: Callable[[Progress], None] | None = None,
) -> Simulation:
    """Simulates the net. `progress` is called on this thread, and may raise to end the run."""
    planned = plan_measures(net, net.measures)
    added = sampling.added if sampling else ()
    reported = [m for m in planned if m.cells.path not in added]
    sampler = Sampler(net, sampling, planned) if sampling else None
    sampled = sampler.columns if sampler else np.empty(0, dtype=np.int64)
    rule = StoppingRule(precision, [m.cells for m in reported]) if precision else None
    times = sampling.times if sampling else ()
    run = Run(experiment.until, experiment.warmup, experiment.seed, times, logs, experiment.limits)

    with ExitStack() as files:
        recorder = None
        if trace:
            from petrimaint.simulation.trace import open_trace

            recorder = files.enter_context(open_trace(net, trace))
        started = time.perf_counter()
        program = compile_net(net, traced=bool(trace), native=experiment.native, cache=cache)
        compiled = time.perf_counter()
        # The interpreter holds Python's lock, so more threads would only be slower.
        workers = experiment.workers if experiment.native else 1
        sinks = recorder.sink if recorder else None
        watch = partial(observe, net, program, run, sampled=sampled, workers=workers, trace=sinks)
        room = _Room(observation_bytes(net, run, sampled), experiment.limits.memory_mb)
        seen, measures = _replicate(watch, reported, experiment.replications, rule, room, progress)
    series = tuple(sampler.series(seen, experiment.warmup)) if sampler else ()

    warnings = [*_run_warnings(net, seen, experiment.warmup), *measure_warnings(reported, measures)]
    outcome = None
    if precision and rule:
        warnings += rule.warnings(measures, len(seen))
        outcome = PrecisionOutcome(precision.targets, not rule.shortfalls(measures), rule.cap)
    return Simulation(
        net=net,
        origin=origin or Origin(),
        until=experiment.until,
        warmup=experiment.warmup,
        seed=experiment.seed,
        measures=measures,
        series=series,
        logs=tuple(_log_rows(seen, log) for log in range(len(net.logs))) if logs else (),
        elapsed=seen.elapsed,
        stopped=int(seen.stopped.sum()),
        firings=int(seen.firings.sum()),
        precision=outcome,
        trace_records=recorder.records if recorder else None,
        compile_seconds=compiled - started,
        run_seconds=time.perf_counter() - compiled,
        warnings=(*warnings, *(recorder.warnings if recorder else ())),
    )


@dataclass(frozen=True)
class _Room:
    """The memory that the results may take."""

    bytes_each: int
    memory_mb: int

    @property
    def replications(self) -> int:
        return self.memory_mb * 2**20 // self.bytes_each

    def check(self, replications: int) -> None:
        if replications > self.replications:
            cause = (
                f"the results of {replications:,} replications would take "
                f"{replications * self.bytes_each / 2**20:,.0f} MB, above {self.memory_mb:,} MB"
            )
            remedy = "raise --max-memory, or ask for fewer replications, breakdowns or samples"
            raise error(cause, None, remedy)


def _replicate(
    watch: Callable[..., Observations],
    planned: Sequence[PlannedMeasure],
    replications: int,
    rule: StoppingRule | None,
    room: _Room,
    progress: Callable[[Progress], None] | None,
) -> tuple[Observations, tuple[Estimates, ...]]:
    def batch(numbers: range, note: str = "") -> Observations:
        def report(done: float) -> None:
            if progress:
                progress(Progress(numbers.start + done, numbers.stop, note))

        return watch(numbers, progress=report)

    count = rule.first_count(replications) if rule else replications
    room.check(count)
    if rule:
        rule.cap = min(rule.cap, room.replications)
    seen = batch(range(count))
    while True:
        measures = estimate_measures(planned, seen.terms, seen.elapsed)
        if rule is None or len(seen) >= rule.cap or not (short := rule.shortfalls(measures)):
            return seen, measures
        more = range(len(seen), rule.next_count(len(seen), short[0]))
        seen = seen.followed_by(batch(more, str(short[0])))


def _run_warnings(net: Net, seen: Observations, warmup: float) -> Iterator[Diagnostic]:
    stop = net.run.stop.span if net.run.stop else None
    if np.isinf(seen.elapsed).any():
        cause = (
            f"replication {np.isinf(seen.elapsed).argmax()} would last for ever: "
            "nothing more can happen, and `stop` does not hold"
        )
        raise error(cause, stop, "give --until T")
    if warmup and (unseen := int((seen.elapsed == 0).sum())):
        cause = f"{unseen:,} of {len(seen):,} replications stopped within the warm-up"
        remedy = "they count with no firings and no time; a shorter --warmup avoids that"
        yield Diagnostic(cause, stop, remedy, "warning")
    if not net.measures:
        remedy = "add `measures` to the file, or try --measure 'NAME=time_average(count(PLACE))'"
        yield Diagnostic("the net has no measures", None, remedy, "warning")


def _log_rows(seen: Observations, log: int) -> Ints:
    parts = [logs[log] for logs in seen.logs]
    numbers = np.repeat(np.arange(len(parts)), [len(part) for part in parts])
    return np.column_stack([numbers, np.concatenate(parts)])
