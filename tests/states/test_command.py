import json
from xml.etree import ElementTree

import networkx
import pytest
from typer.testing import CliRunner

import petrimaint
from petrimaint.cli.main import app

LOCKS = """
name: "locks <b>&"
places: {left: {tokens: 1}, right: {tokens: 1}, a: , b: }
transitions:
  a_takes: {in: {left: 1}, out: {a: 1}}
  b_takes: {in: {right: 1}, out: {b: 1}}
  a_works: {in: {a: 1, right: 1}, out: {left: 1, right: 1}}
  b_works: {in: {b: 1, left: 1}, out: {left: 1, right: 1}}
"""
QUEUE = """
places: {idle: {tokens: 1}, busy: , queue: }
transitions:
  arrive: {out: {queue: 1}, rate: 1}
  start: {in: {idle: 1, queue: 1}, out: {busy: 1}}
  finish: {in: {busy: 1}, out: {idle: 1}, rate: 2}
"""
COUNTER = """
places: {spare: {tokens: 9}, age: {colour: int, tokens: 0}}
transitions: {tick: {in: {age: x}, out: {age: x + 1}}}
"""


@pytest.fixture
def states(tmp_path):
    def run(text, *arguments, status=0):
        (tmp_path / "net.yaml").write_text(text, encoding="utf-8")
        done = CliRunner().invoke(app, ["states", str(tmp_path / "net.yaml"), *map(str, arguments)])
        assert done.exit_code == status, done.output
        return json.loads(done.stdout) if "--json" in arguments else done.output

    return run


def test_a_deadlock_comes_with_a_shortest_way_to_it(states):
    found = states(LOCKS, "--json")
    assert [found[key] for key in ("states", "edges", "deadlocks")] == [4, 6, 1]
    assert {step["transition"] for step in found["deadlock"]["path"]} == {"a_takes", "b_takes"}
    assert found["deadlock"]["marking"] == {"a": 1, "b": 1}
    assert (found["live"], found["reversible"], found["most_tokens"]) == (False, False, 2)
    text = states(LOCKS)
    assert "4 states, 6 edges" in text and "A shortest way to a deadlock" in text


@pytest.mark.parametrize(
    ("condition", "matches", "steps"),
    [
        ("count(a) == 1", 2, 1),
        ("deadlock", 1, 2),
        ("count(a) == 0", 2, 0),
        ("count(a) > 1", 0, None),
    ],
)
def test_find(states, condition, matches, steps):
    found = states(LOCKS, "--find", condition, "--json", "--interpret")["find"]
    assert (found["states"], found["found"]) == (matches, matches > 0)
    assert steps == (len(found["path"]) if matches else found["path"])


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (("--find", "count(lft) > 0"), "did you mean `left`"),
        (("--find", "count(a)"), "no condition"),
        (("--find", "now > 1"), "holds no time"),
        (("--find", "fired(a_takes)"), "not a marking"),
        (("--find", " "), "takes a condition"),
        (("--find", "deadlock", "--no-search"), "without a search"),
        (("--max-states", "0"), "1 or more"),
        (("--max-states", "3"), "limit of 3 states"),
        (("--plot", "graph.txt"), "end it in .svg"),
    ],
)
def test_bad_requests(states, arguments, cause):
    assert cause in states(LOCKS, *arguments, "--interpret", status=2)


def test_the_limit_is_the_last_number_that_passes(states):
    assert states(LOCKS, "--max-states", "4", "--json")["states"] == 4


def test_a_limit_names_the_place_that_grows(states):
    text = states(QUEUE, "--max-states", "1e4", status=2)
    assert "limit of 10,000 states: place `queue` grows" in text and "--max-states" in text
    assert "place `busy`" not in text
    text = states(QUEUE, "--max-memory", "2", status=2)
    assert "limit of 2 MB of memory: place `queue` grows" in text and "--max-memory" in text
    text = states(COUNTER, "--max-states", "50", "--interpret", status=2)
    assert "place `age` keeps getting new values" in text


def test_different_tokens_that_pile_up_end_the_search(states):
    log = COUNTER.replace("spare: {tokens: 9}", "log: {colour: int}").replace(
        "1}}}", "1, log: x}}}"
    )
    text = states(log, status=2)
    assert "10,000 more different tokens" in text and "place `log` grows" in text


def test_a_large_net_is_not_called_unbounded():
    with pytest.raises(petrimaint.InputError, match="a place invariant ends that"):
        petrimaint.load("nets/machine-shop.yaml").states(max_states=20_000)


def test_a_marking_is_found_in_an_unbounded_net(states):
    arguments = ("--find", "count(queue) == 3", "--max-states", "200", "--interpret", "--json")
    found = states(QUEUE, *arguments)
    assert [step["transition"] for step in found["find"]["path"]].count("arrive") == 4
    assert found["states"] is found["deadlocks"] is found["find"]["states"] is None
    assert "`queue` grows" in found["warnings"][-1]["message"]


def test_files(states, tmp_path):
    graph, picture, table = (tmp_path / name for name in ("g.graphml", "g.svg", "g.csv"))
    states(LOCKS, "-o", graph, "-o", table, "--plot", picture)
    read = networkx.read_graphml(graph)
    assert (len(read), read.number_of_edges()) == (4, 6)
    assert read.nodes["0"]["marking"] == "left: 1; right: 1"
    assert table.read_text().splitlines()[1].startswith("4,6,")
    assert "left + a,1" in (tmp_path / "g.invariants.csv").read_text()
    root = ElementTree.parse(picture).getroot()
    kinds = [group.get("class") for group in root.iter()]
    assert (kinds.count("node"), kinds.count("edge")) == (4, 6)
    assert "locks <b>&: 4 states" in "".join(root.itertext())
    assert "--max-drawn" in states(LOCKS, "--plot", picture, "--max-drawn", "3", status=2)


def test_from_python():
    found = petrimaint.load("nets/voting-pumps.yaml").states()
    assert found.to_frame().set_index("place")["most_tokens"]["pumps[2].down"] == 1
    assert found.to_frame("transitions")["live"].all()
    assert found.to_networkx().number_of_edges() == found.edges
    assert "<svg" in found._repr_html_()
    with pytest.raises(petrimaint.InputError, match="not all explored"):
        _ = petrimaint.build(QUEUE).states(search=False).deadlocks
