"""What a JSON Lines trace says, and that it says all that happened."""

import json
from collections import Counter
from itertools import groupby

import pytest

import petrimaint
from tests.traces.tracing import DEPOT, FLEET, NETS, read_lines, replay, simulate, traced


def test_a_trace_worked_out_by_hand(tmp_path):
    net = tmp_path / "net.yaml"
    net.write_text("""
        colours: {Job: {size: float}}
        places:
          queue: {colour: Job, tokens: [Job(size=2)]}
          done: {colour: Job}
          crew: {tokens: 3}
          power: {tokens: 1}
        transitions:
          work:
            in: {queue: j, crew: 2}
            read: {power: 1}
            let: {double: 2 * j.size}
            delay: 1.5
            duration: j.size
            move: [{from: crew}]
            out: {done: Job(size=double)}
    """)
    records = traced(net, tmp_path, "--until", 10, "--replications", 1)
    for record in records:
        for name in ("taken", "put"):
            record[name].sort(key=lambda token: "count" in token)
    first, second = records[0]["put"][0]["id"], records[2]["put"][0]["id"]
    assert first != second
    job = {"place": "queue", "id": first, "value": {"size": 2.0}}
    nothing = {"replication": 0, "taken": [], "read": [], "moved": [], "put": []}
    work = nothing | {"transition": "work", "binding": {"j": {"size": 2.0}, "double": 4.0}}
    assert records == [
        nothing
        | {"step": 0, "time": 0.0, "event": "initial", "transition": None, "binding": {}}
        | {"put": [job, {"place": "crew", "count": 3}, {"place": "power", "count": 1}]},
        work
        | {"step": 1, "time": 1.5, "event": "fire", "taken": [job, {"place": "crew", "count": 2}]}
        | {"read": [{"place": "power", "count": 1}]}
        | {"moved": [{"from": {"place": "crew", "count": 1}, "to": None}]},
        work
        | {"step": 2, "time": 3.5, "event": "arrive"}
        | {"put": [{"place": "done", "id": second, "value": {"size": 4.0}}]},
    ]


def test_the_depot_shows_every_kind_of_record(depot):
    assert {record["event"] for record in depot} == {"initial", "fire", "arrive"}
    assert {"bay[0].finish", "bay[1].finish"} <= {record["transition"] for record in depot}
    moves = {("id" in m["from"], m["to"] is None) for record in depot for m in record["moved"]}
    assert len(moves) == 4
    assert depot[0]["put"][3]["value"]["limit"] == "Infinity"


def test_steps_count_and_time_never_runs_back(depot):
    runs = [(number, list(run)) for number, run in groupby(depot, lambda r: r["replication"])]
    assert [number for number, _ in runs] == [0, 1]
    for _, run in runs:
        assert [record["step"] for record in run] == list(range(len(run)))
        assert sorted(run, key=lambda record: record["time"]) == run


DEPOT_PLACES = ["parked", "fitted", "jobs", "spares", "receipts", "coins", "bank", "log"]
FLEET_PLACES = ["store", "staff", "backorders", "unit.idle", "unit.module.component.failed"]


@pytest.mark.parametrize(
    ("net", "options", "places", "aged"),
    [
        (DEPOT, ["--until", 110], [*DEPOT_PLACES, "bay[0].free", "bay[1].busy"], "fitted"),
        (DEPOT, ["--until", 47, "--interpret"], DEPOT_PLACES, "fitted"),
        (
            FLEET,
            ["--until", 3000, "--scenario", "cannibalise"],
            FLEET_PLACES,
            "unit.module.component.idle",
        ),
    ],
)
def test_replaying_a_trace_gives_the_final_marking(tmp_path, net, options, places, aged):
    finals = [f"--measure=n{i}=final(count({place}))" for i, place in enumerate(places)]
    finals.append(f"--measure=ages=final(sum(p.age for p in {aged}))")
    path = tmp_path / "trace.jsonl"
    run = simulate(net, path, *options, *finals, "--replications", 1, "--seed", 3, "--json")
    summary, records = json.loads(run.stdout), read_lines(path)
    counts, coloured = replay(records)
    replayed = [counts[place] + len(coloured[place]) for place in places]
    assert replayed == [summary["measures"][f"n{i}"]["mean"] for i in range(len(places))]
    ages = sum(part["age"] for part in coloured[aged].values())
    assert ages == pytest.approx(summary["measures"]["ages"]["mean"])
    assert ages > 0
    assert Counter(record["event"] for record in records)["fire"] == summary["firings"]


def test_tracing_leaves_the_results_alone(tmp_path):
    net = petrimaint.load(NETS / "machine-shop.yaml")
    options = {"until": 1200, "replications": 2, "seed": 8}
    plain = net.simulate(**options)
    with_trace = net.simulate(**options, trace=tmp_path / "trace.parquet")
    assert with_trace["availability"].mean == plain["availability"].mean
