import json
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest
from typer.testing import CliRunner

import petrimaint
from petrimaint.cli.main import app

NETS = Path(__file__).parents[1] / "nets"

# Without chance: one part of each kind is bought every `period`.
STORE = {
    "name": "<b>store</b>",
    "colours": {"Kind": ["C1", "C2"]},
    "parameters": {"period": 2, "price": {"C1": 10, "C2": 30}},
    "places": {"shelf": {"colour": "Kind"}},
    "transitions": {"buy": {"for": {"k": "Kind"}, "out": {"shelf": "k"}, "delay": "period"}},
    "measures": {
        "cost": "total(buy, price[k])",
        "spent": {"for": {"j": "Kind"}, "value": "total(buy, price[k] if k == j else 0)"},
    },
    "logs": {"purchases": {"on": "buy", "columns": {"kind": "k"}}},
    "scenarios": {"dear": {"price": {"C2": 90}}, "rare": {"period": 5}},
    "run": {"until": 9, "replications": 3},
}


@pytest.fixture(scope="module")
def store():
    return petrimaint.build(STORE)


def cost(net):
    return net.simulate()["cost"].mean


def test_every_public_name_exists():
    assert all(getattr(petrimaint, name).__doc__ for name in petrimaint.__all__)
    assert not hasattr(petrimaint, "no_such_name")


def test_python_and_the_command_give_the_same_result():
    path = NETS / "triage.yaml"
    result = petrimaint.load(path).simulate(replications=3, seed=4).to_dict()
    arguments = ["simulate", str(path), "--replications", "3", "--seed", "4", "--json"]
    printed = json.loads(CliRunner().invoke(app, arguments).stdout)
    assert result | {"seconds": None} == printed | {"seconds": None}


def test_setting_returns_a_new_net(store):
    changed = store.with_parameters(period=np.float64(4))
    assert (changed.parameters["period"], store.parameters["period"]) == (4, 2)
    assert (cost(changed), cost(store)) == (80, 160)
    store.parameters["price"]["C1"] = 0
    assert store.parameters["price"] == {"C1": 10, "C2": 30}


def test_table_entries_add_up_and_the_last_setting_wins(store):
    net = store.with_parameters({"price.C1": 1}).with_parameters(price={"C2": np.int64(2)})
    assert net.parameters["price"] == {"C1": 1, "C2": 2}
    assert cost(net.with_parameters(price={"C1": "2 * period"})) == 4 * (4 + 2)


def test_a_scenario_replaces_another_and_yields_to_parameters(store):
    assert store.scenarios == ("dear", "rare")
    assert cost(store.with_scenario("rare").with_scenario("dear")) == 400
    assert cost(store.with_parameters(period=3).with_scenario("rare")) == 80


def test_later_changes_to_the_mapping_do_not_reach_the_net():
    description = json.loads(json.dumps(STORE))
    net = petrimaint.build(description)
    description["parameters"]["period"] = 100
    assert cost(net.with_scenario("dear")) == 400


def test_mistakes_are_raised_at_once(store, tmp_path):
    with pytest.raises(petrimaint.InputError, match="did you mean `period`"):
        store.with_parameters(perod=1)
    with pytest.raises(petrimaint.InputError, match="did you mean `dear`"):
        store.with_scenario("deer")
    with pytest.raises(petrimaint.InputError, match=r"petrimaint\.load"):
        petrimaint.build("nets/triage.yaml")
    with pytest.raises(petrimaint.InputError, match=r"missing\.yaml"):
        petrimaint.load(tmp_path / "missing.yaml")


def test_arrays(store):
    result = store.simulate()
    assert list(result) == ["cost", "spent.C1", "spent.C2"]
    assert result["cost"].values.tolist() == [160] * 3
    spent = result.breakdown("spent")
    assert (spent.names, spent.mean.tolist()) == (("spent.C1", "spent.C2"), [40, 120])
    assert spent.values.shape == (2, 3)
    with pytest.raises(KeyError, match="breakdown"):
        result["spent"]
    with pytest.raises(KeyError, match="did you mean `cost`"):
        result["costs"]


def test_data_frames(store):
    result = store.simulate(series="count(shelf)", every=3)
    assert result.to_frame().loc["spent.C2", "mean"] == 120
    assert result.to_frame("replications")["cost"].tolist() == [160] * 3
    assert result.to_frame("series")["mean"].tolist()[:2] == [0, 2]
    assert result.to_frame("purchases").groupby("kind").size().to_dict() == {"C1": 12, "C2": 12}
    with pytest.raises(KeyError, match="did you mean `purchases`"):
        result.to_frame("purchase")


def test_files(store, tmp_path):
    request = petrimaint.TraceRequest(tmp_path / "late.jsonl", start=7, transitions=("buy",))
    result = store.simulate(series="cost", trace=request)
    assert result.to_dict()["trace_records"] == 2 * 3
    (saved,) = result.save(str(tmp_path / "result.json"))
    assert json.loads(saved.read_text(encoding="utf-8"))["measures"]["cost"]["mean"] == 160
    assert result.plot(tmp_path / "cost.png").axes[0].lines[0].get_ydata()[-1] == 160
    assert (tmp_path / "cost.png").read_bytes().startswith(b"\x89PNG")
    store.render(tmp_path / "store.svg")
    assert "shelf" in (tmp_path / "store.svg").read_text(encoding="utf-8")


def test_notebooks_show_names_as_text(store):
    page = store.simulate(series="cost")._repr_html_()
    assert "&lt;b&gt;store&lt;/b&gt;" in page
    assert "data:image/png" in page
    drawing = ElementTree.fromstring(store._repr_svg_())
    assert "shelf" in "".join(drawing.itertext())
    assert not [node for node in drawing.iter() if node.tag.endswith("}b")]


def test_step_plays_the_net_with_its_parameters(store):
    game = store.with_scenario("rare").step()
    game.fire()
    assert (game.time, game.marking) == (5, {"shelf": ["C1"]})
