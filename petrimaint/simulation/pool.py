"""Where the replications of a study run: many nets, each with a range of replications."""

from __future__ import annotations

import threading
from collections import deque
from collections.abc import Callable, Generator, Iterable
from concurrent.futures import Future, ThreadPoolExecutor, wait
from dataclasses import dataclass, field
from functools import reduce
from itertools import pairwise
from typing import Protocol

import numpy as np

from petrimaint.engine.cache import KernelCache
from petrimaint.engine.program import Program, Run, compile_net
from petrimaint.model.diagnostics import InputError
from petrimaint.model.net import Net
from petrimaint.results.estimates import Ints
from petrimaint.results.simulation import Observations
from petrimaint.simulation.workers import observe

_LOOK_SECONDS = 0.1


@dataclass(frozen=True, eq=False)
class Job:
    """The replications with those numbers. `sampled` are the columns kept of each sample."""

    net: Net
    run: Run
    replications: range
    sampled: Ints = field(default_factory=lambda: np.empty(0, dtype=np.int64))


Outcomes = Generator[tuple[Job, Observations | InputError], None, None]


class Pool(Protocol):
    def observe(
        self, jobs: Iterable[Job], progress: Callable[[float], None] | None = None
    ) -> Outcomes:
        """Each job in order, with what was seen, or the fault of its first replication to fail.

        Jobs are taken a few ahead, so the next nets can be built while earlier ones run.
        `progress` is told on the calling thread how many replications of all the jobs are done,
        and may raise. That, or closing the generator, abandons the work.
        """


class _Abandoned(Exception):
    """Ends replications whose outcome is no longer wanted."""


@dataclass(eq=False)
class _Share:
    """One worker's part of a job."""

    replications: range
    abandoned: threading.Event
    done: float = 0.0

    def observe(self, job: Job, program: Program) -> Observations:
        return observe(
            job.net, program, job.run, self.replications, sampled=job.sampled, progress=self._note
        )

    def _note(self, done: float) -> None:
        if self.abandoned.is_set():
            raise _Abandoned
        self.done = done


@dataclass(frozen=True)
class ThreadPool:
    """Threads of this process. With `native` false the kernels run on CPython."""

    workers: int
    cache: KernelCache | None = None
    native: bool = True

    def observe(
        self, jobs: Iterable[Job], progress: Callable[[float], None] | None = None
    ) -> Outcomes:
        threads, abandoned = ThreadPoolExecutor(self.workers), threading.Event()
        running: deque[tuple[Job, dict[Future[Observations], _Share]]] = deque()
        waiting, finished = iter(jobs), 0
        try:
            while True:
                while len(running) < 2 or (len(running) <= self.workers and _busy(running[0][1])):
                    if (job := next(waiting, None)) is None:
                        break
                    running.append((job, self._start(job, threads, abandoned)))
                if not running:
                    return
                job, shares = running[0]
                is_done = not wait(shares, _LOOK_SECONDS).not_done
                if progress:
                    progress(finished + sum(s.done for _, each in running for s in each.values()))
                if is_done:
                    running.popleft()
                    finished += len(job.replications)
                    yield job, _outcome(shares)
        finally:
            abandoned.set()
            threads.shutdown(cancel_futures=True)

    def _start(
        self, job: Job, threads: ThreadPoolExecutor, abandoned: threading.Event
    ) -> dict[Future[Observations], _Share]:
        program = compile_net(job.net, native=self.native, cache=self.cache)
        shares = [_Share(part, abandoned) for part in split(job.replications, self.workers)]
        return {threads.submit(share.observe, job, program): share for share in shares}


def split(replications: range, parts: int) -> list[range]:
    """At most that many ranges, in order and nearly equal in length."""
    parts = min(parts, len(replications))
    ends = [len(replications) * part // parts for part in range(parts + 1)]
    return [replications[start:stop] for start, stop in pairwise(ends)]


def _busy(futures: Iterable[Future[Observations]]) -> bool:
    return not all(future.done() for future in futures)


def _outcome(futures: Iterable[Future[Observations]]) -> Observations | InputError:
    try:
        return reduce(Observations.followed_by, (future.result() for future in futures))
    except InputError as fault:
        return fault
