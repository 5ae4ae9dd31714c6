import csv
import html
import json
import math
import re
import shlex

import numpy as np
import openpyxl
import pytest
from scipy import stats

import petrimaint
from tests.studies.nets import MACHINE, answer, availability, numbers, run


@pytest.fixture(scope="module")
def net():
    return petrimaint.build(MACHINE)


def values(result, measure):
    return result[measure].values


def test_each_scenario_is_its_own_simulation(machine):
    found = answer("compare", machine, "--scenario", "slow", "--scenario", "x: sturdy, mttr=5")
    assert list(found["scenarios"]) == ["slow", "x"]
    alone = answer("simulate", machine, "--scenario", "sturdy", "--set", "mttr=5")
    assert found["scenarios"]["x"]["measures"] == alone["measures"]
    assert found["tests"] == {} and len(found["differences"]) == 3


def test_paired_differences_and_their_tests(net):
    found = net.compare()
    assert list(found) == ["base", "slow", "sturdy"]
    base, slow, sturdy = (values(found[label], "availability") for label in found)
    difference = found.difference("availability", "slow")
    interval = stats.ttest_rel(slow, base).confidence_interval()
    assert (difference.low, difference.high) == pytest.approx(tuple(interval))
    assert difference.relative == pytest.approx(slow.mean() / base.mean() - 1)
    assert difference.p_value == pytest.approx(stats.wilcoxon(slow, base).pvalue)
    assert difference.p_adjusted == pytest.approx(3 * 2 / 2**12)
    friedman = stats.friedmanchisquare(base, slow, sturdy)
    assert found.tests["availability"].p_value == pytest.approx(friedman.pvalue)
    back = found.difference("availability", "base", "slow")
    assert (back.low, back.high) == pytest.approx((-interval.high, -interval.low))
    assert back.relative == pytest.approx(base.mean() / slow.mean() - 1)


def test_a_ratio_is_compared_as_a_ratio_of_means(net):
    found = net.with_measures(uptime="integral(count(up))", n="fired(fail)").compare("sturdy")

    def gain(kept):
        base, sturdy = (
            values(each, "uptime")[kept].sum() / values(each, "n")[kept].sum()
            for each in found.values()
        )
        return sturdy - base

    without_each = [gain(np.arange(12) != left_out) for left_out in range(12)]
    difference = found.difference("mtbf", "sturdy")
    assert difference.mean == pytest.approx(gain(slice(None)))
    assert difference.std_error == pytest.approx(math.sqrt(11 * np.var(without_each)))


def test_independent_streams(net):
    found = net.compare(independent=True, seed=5)
    assert found["sturdy"]["mtbf"] == net.with_scenario("sturdy").simulate(seed=7)["mtbf"]
    base, slow, sturdy = (values(found[label], "availability") for label in found)
    difference = found.difference("availability", "slow")
    welch = stats.ttest_ind(slow, base, equal_var=False).confidence_interval()
    assert (difference.low, difference.high) == pytest.approx(tuple(welch))
    assert difference.p_value == pytest.approx(stats.mannwhitneyu(slow, base).pvalue)
    assert found.tests["availability"].p_value == pytest.approx(
        stats.kruskal(base, slow, sturdy)[1]
    )


def test_common_random_numbers_narrow_the_interval(net):
    paired, apart = (
        net.compare("mttr=11", independent=each, replications=100).difference(
            "availability", "mttr=11"
        )
        for each in (False, True)
    )
    assert paired.std_error < apart.std_error / 4
    truth = availability(90, 11) - availability(90, 10)
    assert abs(paired.mean - truth) < 4 * paired.std_error


@pytest.mark.slow
@pytest.mark.parametrize("independent", [False, True])
def test_intervals_cover_the_true_difference(net, independent):
    truths = {"availability": availability(190, 10) - availability(90, 10), "mtbf": 100}
    covered = dict.fromkeys(truths, 0)
    for seed in range(0, 800, 2):
        found = net.compare("sturdy", independent=independent, seed=seed, replications=20)
        for measure, truth in truths.items():
            difference = found.difference(measure, "sturdy")
            covered[measure] += difference.low <= truth <= difference.high
    assert all(365 <= count <= 393 for count in covered.values()), covered


@pytest.mark.slow
def test_equal_scenarios_are_seldom_told_apart(net):
    equal = dict.fromkeys("abcd", "base")
    alarms = 0
    for seed in range(0, 1200, 4):
        found = net.compare(equal, independent=True, only="availability", seed=seed)
        alarms += any(each.significant for each in found.differences)
    assert 2 <= alarms <= 24, alarms


def test_settings_go_on_top_of_one_another(machine):
    words = ("--set", "fee=3", "--scenario", "base", "--scenario", "dear: fee=fee * 2")
    found = answer("compare", machine, *words)
    changes = {each["measure"]: each for each in found["differences"]}
    assert changes["fees"]["relative"] == pytest.approx(1)
    assert [changes["mtbf"][key] for key in ("mean", "std_error", "p_value")] == [0, 0, 1]


def test_different_nets_are_compared_on_what_they_share(machine, tmp_path):
    other = tmp_path / "fixed.yaml"
    other.write_text(MACHINE.replace("delay: repair", "delay: mttr").replace("fees:", "bill:"))
    found = answer("compare", machine, other, "-o", tmp_path / "both.csv")
    assert list(found["scenarios"]) == ["machine", "fixed"]
    assert [each["measure"] for each in found["differences"]] == ["availability", "mtbf"]
    assert any("`fees`, `bill`" in each["message"] for each in found["warnings"])
    with (tmp_path / "both.replications.csv").open() as file:
        last = list(csv.DictReader(file))[-1]
    assert (last["scenario"], last["fees"]) == ("fixed", "") and float(last["bill"]) > 0


def test_what_would_mislead_is_warned_of(machine):
    warned = run("compare", machine, "--set", "mttr=20", "--replications", 4).stderr
    assert "`base` and `slow` give the same values" in warned and "next to no power" in warned


def test_files_and_the_command_that_the_report_gives(machine, tmp_path):
    files = {suffix: tmp_path / f"result.{suffix}" for suffix in ("xlsx", "json", "html", "svg")}
    words = ["compare", machine, "--scenario", "slow", "--scenario", "<b>$x$: mttf=50, fee=1"]
    words += ["--scenario", "base", "--series", "up=count(up)", "--every", 500]
    outputs = [word for suffix in ("xlsx", "json", "html") for word in ("-o", files[suffix])]
    found = answer(*words, *outputs, "--plot", files["svg"])
    book = openpyxl.load_workbook(files["xlsx"])
    names = ["measures", "differences", "tests", "series", "repairs", "replications", "run"]
    assert book.sheetnames == names
    assert book["differences"]["D2"].value == pytest.approx(found["differences"][0]["mean"])
    assert book["series"].max_row == 1 + 3 * 5
    saved = json.loads(files["json"].read_text())
    assert len(saved["scenarios"]["slow"]["measures"]["fees"]["values"]) == 12
    assert "$x$" in files["svg"].read_text()
    page = files["html"].read_text(encoding="utf-8")
    assert "<b>$x$" not in page
    command = html.unescape(re.search(r"petrimaint (compare.*?)</", page, re.DOTALL)[1])
    assert numbers(answer(*shlex.split(command.replace("\\\n", "")))) == numbers(found)


def test_python_takes_settings_and_nets(net):
    found = net.compare({"now": {}, "quick": {"mttr": 5}, "same": net.with_parameters(mttr=6)})
    assert found["same"]["mtbf"] == net.with_parameters(mttr=6).simulate()["mtbf"]
    assert list(found.to_frame("differences")["baseline"][:3]) == ["now", "now", "quick"]
    assert "Friedman" in repr(found) and len(found.plot().axes) == 3
    with pytest.raises(KeyError, match="did you mean `quick`"):
        found.difference("mtbf", "quik")


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("--scenario slwo", "did you mean `slow`?"),
        ("--scenario slow --scenario slow", "2 scenarios are called `slow`"),
        ("--scenario base", "nothing to compare"),
        ("--scenario mtff=3", "unknown parameter `mtff`"),
        ("--scenario slow,sturdy", "`sturdy` is not NAME=VALUE"),
        ("--scenario mttr=", "is not NAME=VALUE"),
        ("--scenario repair=normal(mean=1,sd=9) --interpret", "in the scenario `repair="),
        ("--only mtfb", "did you mean `mtbf`?"),
        ("--chart curves", "none is sampled"),
        ("--chart pie", "boxes or curves"),
        ("-o result.png", "--plot result.png"),
        ("--replications 1000000 --max-memory 1", "--max-memory"),
    ],
)
def test_bad_input(machine, words, message):
    result = run("compare", machine, *words.split())
    assert result.exit_code == 2 and message in result.stderr
