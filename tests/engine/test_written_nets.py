"""The engine against the naive token game, on the shipped nets and on corner cases."""

from pathlib import Path

import pytest
from ruamel.yaml import YAML

from petrimaint.formats.net_file import read_source, source_from_mapping
from petrimaint.model.build import build_net
from tests.engine.comparison import first_difference, play

pytestmark = pytest.mark.usefixtures("unoptimised")

CORNERS = YAML(typ="safe", pure=True).load(Path(__file__).with_name("corner_nets.yaml"))
NETS = Path(__file__).parents[2] / "nets"
# Small, short-lived and short of parts, so that everything happens soon.
BUSY_FLEET = {
    "units": 4,
    "modules": 2,
    "departures": 8,
    "technicians": 2,
    "life.C1": "weibull(shape=1.4, scale=15)",
    "life.C2": "weibull(shape=1.8, scale=25)",
    "threshold.C2": 12,
    "lead_time": 30,
    "birds": 2,
    "cadence": 5,
    **{f"{table}.C{n}": 1 for table in ("initial_stock", "order_size") for n in (1, 2, 3, 4)},
}
CASES = [
    ("age-replacement", {}),
    ("interrupted-job", {}),
    ("keyed-fleet", {}),
    ("machine-shop", {"machines": 12, "crews": 1}),
    ("triage", {}),
    ("voting-pumps", {}),
    ("fleet/fleet", BUSY_FLEET),
]


@pytest.mark.parametrize(("name", "settings"), CASES, ids=[name for name, _ in CASES])
def test_the_first_events_of_a_shipped_net(name, settings):
    net = build_net(read_source(NETS / f"{name}.yaml"), settings=settings)
    played = play(net, warmup=10.0)
    assert played.game.firings > 500
    assert first_difference(played) is None
    assert first_difference(played, traced=False, native=False) is None


@pytest.mark.parametrize("name", CORNERS)
def test_corner_case(name):
    played = play(build_net(source_from_mapping(CORNERS[name])))
    assert first_difference(played) is None
    assert first_difference(played, traced=False, native=False) is None
