"""Each firing rule on a tiny net. The naive game must pass too, since it judges the engine."""

from pathlib import Path

import numpy as np
import pytest
from ruamel.yaml import YAML
from scipy import stats

from petrimaint.engine.program import Run, compile_net
from petrimaint.formats.net_file import source_from_mapping
from petrimaint.model.build import build_net
from tests.engine.naive_game import Game
from tests.engine.running import net_from, run_traced

pytestmark = pytest.mark.usefixtures("unoptimised")

CASES = YAML(typ="safe", pure=True).load(Path(__file__).with_name("rule_cases.yaml"))


def describe(event):
    values = ", ".join(f"{value:g}" for value in event.binding)
    text = f"{event.time:g} {event.transition}" + (f"({values})" if values else "")
    return f"{text} arrives" if event.kind == "arrive" else text


def on_engine(net, run):
    result, events = run_traced(net, run)
    return events, list(result.terms)


def on_naive_game(net, run):
    game = Game(net, run).play(run.until)
    return game.trace, game.observer.terms()


@pytest.mark.parametrize("play", [on_engine, on_naive_game])
@pytest.mark.parametrize("name", CASES)
def test_hand_derived_trace(name, play):
    case = dict(CASES[name])
    trace, terms = case.pop("trace"), case.pop("terms", [])
    net = build_net(source_from_mapping(case))
    events, found = play(net, Run(until=10.0, warmup=net.run.warmup))
    assert [describe(event) for event in events[1:]] == trace.split("; ")
    assert found == terms


def test_weights_and_random_picks_give_their_shares():
    net = net_from("""
        places: {door: , jobs: {colour: int, tokens: [0, 1, 1, 2]}}
        transitions:
          arrive: {out: {door: 1}, delay: 1}
          light: {in: {door: 1}}
          heavy: {in: {door: 1}, read: {jobs: x}, weight: 3, pick: random}
        measures:
          light_firings: fired(light)
          picked: {for: {i: range(3)}, value: "total(heavy, x == i)"}
    """)
    counts = compile_net(net).replicate(Run(until=40_000.5), 0).terms
    shares = np.array([1 / 4, 3 / 16, 6 / 16, 3 / 16])
    assert stats.chisquare(counts, 40_000 * shares).pvalue > 1e-3


def test_a_rate_follows_the_marking():
    # The rate is 1 for one unit of time in every two, and 4 for the other: 2.5 on average.
    net = net_from("""
        places: {fast: }
        transitions:
          toggle: {move: [{from: fast}], out: {fast: 1 - count(fast)}, delay: 1}
          event: {read: {fast: 0}, rate: 1 + 3 * count(fast)}
        measures: {events: fired(event), when_fast: "total(event, count(fast))"}
    """)
    events, when_fast = compile_net(net).replicate(Run(until=20_000.0), 0).terms
    assert events - when_fast == pytest.approx(10_000, abs=4 * 100)
    assert when_fast == pytest.approx(40_000, abs=4 * 200)


STREAMS = """
    parameters: {life: exponential(mean=1), noise: 1.0}
    places: {p: }
    transitions:
      other: {out: {p: 1}, delay: exponential(mean=noise)}
      watched: {out: {p: 1}, delay: life}
"""


def watched_times(replication=0, seed=0, **settings):
    _, events = run_traced(net_from(STREAMS, **settings), Run(until=30.0, seed=seed), replication)
    return [event.time for event in events if event.transition == "watched"]


def test_a_stream_depends_on_the_seed_the_replication_and_its_name_alone():
    times = watched_times()
    assert len(times) > 10
    assert watched_times(noise=0.1) == times
    others = [watched_times(seed=1), watched_times(replication=1)]
    assert len({*times, *others[0], *others[1]}) == len(times) + sum(map(len, others))
