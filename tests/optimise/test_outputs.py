import csv
import json
import shlex
import shutil
from html import unescape

import openpyxl
import pytest
from ruamel.yaml import YAML

import petrimaint
from petrimaint import InputError
from tests.optimise.cases import DEPOT, answer, run

SMALL = {"vary": {"crews": (1, 2), "spares": (1, 2)}, "method": "simulation"}
SMALL_FLAGS = ["--vary", "crews=1:2", "--vary", "spares=1..2", "--method", "simulation"]
BEST = {"crews": 2, "spares": 2}


def test_the_summary_and_the_files(tmp_path):
    files = [word for kind in ("csv", "xlsx", "json") for word in ("-o", tmp_path / f"r.{kind}")]
    outcome = run("optimise", DEPOT, *SMALL_FLAGS, *files, "--plot", tmp_path / "r.svg")
    assert outcome.exit_code == 0
    lines = [line.split() for line in outcome.stdout.splitlines()]
    assert ["crews", "integer", "1", "to", "2", "1", "2"] in lines
    assert "Method: exhaustive search" in outcome.stdout
    assert "At an end" not in outcome.stdout  # Two values have no inside.
    stored = json.loads((tmp_path / "r.json").read_text())
    assert (stored["best"], len(stored["trials"])) == (BEST, 4)
    written, optimum = csv.DictReader((tmp_path / "r.csv").read_text().splitlines())
    assert float(optimum["cost_rate"]) == stored["objective"]
    assert float(written["gain"]) == pytest.approx(
        float(written["cost_rate"]) - stored["objective"]
    )
    book = openpyxl.load_workbook(tmp_path / "r.xlsx")
    assert book.sheetnames == ["points", "measures", "trials", "run"]
    assert "Convergence" in (tmp_path / "r.svg").read_text()


def test_the_report_gives_a_command_that_repeats_it(tmp_path):
    net = petrimaint.load(DEPOT).with_scenario("worn").with_measures(risk="1 - availability")
    found = net.optimise(**SMALL, subject_to="risk < 0.5", seed=3)
    page = found.save(tmp_path / "r.html")[0].read_text()
    assert "risk &lt; 0.5" in page
    command = unescape(page[page.index("petrimaint optimise") :].partition("<")[0])
    again = answer(*shlex.split(command.replace("\\\n", ""))[1:])
    assert (again["best"], again["objective"]) == (found.best, found.objective)


def test_a_front_is_shown_plotted_and_written(tmp_path):
    found = petrimaint.load(DEPOT).optimise(**SMALL, minimise="outlay", maximise="availability")
    front = [row.set for row in found.front]
    assert [tuple(point.values()) for point in front] == [(1, 1), (1, 2), (2, 1), (2, 2)]
    assert [point["set"] for point in found.to_dict()["front"]] == front
    assert "optimum 4" in found._repr_html_()
    assert [panel.get_ylabel() for panel in found.plot().axes] == ["availability", "hypervolume"]
    names = found.write(tmp_path / "front.yaml")
    second = petrimaint.load(tmp_path / "front.yaml").with_scenario(names[1])
    assert (names[1], second.parameters["spares"]) == ("optimum-2", 2)
    with pytest.raises(InputError, match="no one best point"):
        _ = found.best


def test_write_adds_a_scenario_to_the_net_itself(tmp_path):
    file = shutil.copy(DEPOT, tmp_path)
    words = ["optimise", file, *SMALL_FLAGS, "--scenario", "worn", "--write", file]
    answer(*words, "--set", "stations=5")
    answer(*words, "--set", "mttr=9")
    added = "  optimum:\n    mtbf: 25\n    mttr: 9\n    crews: 2\n    spares: 2\n"
    assert (tmp_path / "depot.yaml").read_text() == DEPOT.read_text().replace(
        "run:", added + "run:"
    )


@pytest.mark.parametrize(
    "scenarios",
    [
        "",
        "scenarios:\n",
        "scenarios: {worn: {mtbf: 25}}\n",
        "scenarios:\n    optimum: {crews: 9}\n",
    ],
)
def test_write_copes_with_any_layout(scenarios, tmp_path):
    text = DEPOT.read_text().replace(
        "scenarios:\n  worn: {mtbf: 25}   # after ten years\n", scenarios
    )
    petrimaint.build(text).optimise(**SMALL).write(tmp_path / "best.yaml")
    written = (tmp_path / "best.yaml").read_text()
    assert "# repair crews" in written
    others = {"worn": {"mtbf": 25}} if "worn" in scenarios else {}
    assert YAML().load(written)["scenarios"] == others | {"optimum": BEST}


def test_write_follows_included_files_and_merges_tables(tmp_path):
    (tmp_path / "data.yaml").write_text("colours: {K: [a, b]}\nparameters: {fee: {a: 1, b: 2}}")
    described = YAML(typ="safe").load(DEPOT) | {"include": [str(tmp_path / "data.yaml")]}
    described["scenarios"]["worn"]["fee"] = {"a": 7}
    (tmp_path / "net.yaml").write_text(json.dumps(described | {"include": ["data.yaml"]}))
    (tmp_path / "out").mkdir()
    for net in (petrimaint.load(tmp_path / "net.yaml"), petrimaint.build(described)):
        net = net.with_scenario("worn").with_parameters(fee="{b: 8}")
        found = net.optimise(**SMALL)
        found.write(tmp_path / "out" / "best.yaml", "tuned")
        tuned = petrimaint.load(tmp_path / "out" / "best.yaml").with_scenario("tuned")
        assert tuned.parameters == net.with_parameters(found.best).parameters
        assert tuned.parameters["fee"] == {"a": 7, "b": 8}
        with pytest.raises(InputError, match="a part of the net"):
            found.write(tmp_path / "data.yaml")
