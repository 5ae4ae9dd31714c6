"""Fits against R's survreg, and against the rank regressions of Garrido Prados (2022)."""

import json
import math
import os
from pathlib import Path

import pytest
from typer.testing import CliRunner

from petrimaint.cli.main import app

REFERENCE = Path(__file__).parents[1] / "reference" / "semi-markov.json"


def fitted(path, *flags):
    result = CliRunner().invoke(app, ["fit", str(path), "--json", *flags])
    assert result.exit_code == 0, result.output
    return json.loads(result.stdout)


@pytest.fixture
def lifetimes():
    if "PETRIMAINT_CORPUS" not in os.environ:
        pytest.skip("PETRIMAINT_CORPUS does not name the folder of published data sets")
    return Path(os.environ["PETRIMAINT_CORPUS"], "lifetimes")


@pytest.mark.parametrize("distribution", ["weibull", "lognormal", "exponential"])
def test_published_data_sets_match_r(lifetimes, distribution):
    datasets = json.loads((lifetimes / "expected.json").read_text(encoding="utf-8"))["datasets"]
    assert datasets
    for dataset in datasets:
        fit = fitted(lifetimes / dataset["file"], "--distribution", distribution)
        found = fit["parameters"] | {"loglik": fit["log_likelihood"]}
        if distribution == "weibull":
            for name, value in fit["parameters"].items():
                found[f"se_log_{name}"] = fit["standard_errors"][name] / value
            margin = math.exp(1.959964 * dataset["weibull"]["se_log_shape"])
            shape = dataset["weibull"]["shape"]
            assert fit["intervals"]["shape"] == pytest.approx([shape / margin, shape * margin])
        assert found == pytest.approx(dataset[distribution], rel=1e-6)
        assert (fit["units"], fit["failures"]) == (dataset["units"], dataset["failures"])


def test_rank_regressions_match_the_thesis(tmp_path):
    reference = json.loads(REFERENCE.read_text(encoding="utf-8"))
    cases = [case for case in reference if case["model"] == "weibull_fit"]
    assert len(cases) == 2
    for case in cases:
        path = tmp_path / "ages.csv"
        path.write_text("\n".join(map(str, case["inputs"]["failure_times"])))
        distribution = "weibull3" if case["inputs"]["fit_location"] else "weibull"
        fit = fitted(path, "--method", "ranks", "--distribution", distribution)
        found = {f"weibull_{name}": value for name, value in fit["parameters"].items()}
        assert found == pytest.approx(case["recomputed"], rel=1e-6)
        for name, value in case["published"].items():
            assert found[name] == pytest.approx(value, abs=case["tolerance"][name])
