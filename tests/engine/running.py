"""Builds nets and runs them on the engine."""

from textwrap import dedent

from petrimaint.engine.program import compile_net
from petrimaint.formats.net_file import source_from_text
from petrimaint.model.build import build_net
from tests.engine.events import read_events


def net_from(text, **settings):
    return build_net(source_from_text(dedent(text)), settings=settings)


def run_traced(net, run, replication=0, native=True):
    """The replication and its events."""
    chunks = []
    program = compile_net(net, traced=True, native=native)
    result = program.replicate(run, replication, trace=chunks.append)
    return result, read_events(net, chunks)
