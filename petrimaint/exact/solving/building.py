"""Chooses how a net's process is built."""

from petrimaint.engine.cache import KernelCache
from petrimaint.exact.solving.process import Process
from petrimaint.exact.solving.walk import walk
from petrimaint.model.net import Net

MAX_WALKED_STATES = 200_000


def build_process(
    net: Net, max_states: int | None, max_memory: int | None, cache: KernelCache | None
) -> Process:
    return walk(net, max_states or MAX_WALKED_STATES)
