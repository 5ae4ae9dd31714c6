"""The six small nets, with their own run settings, against their exact answers."""

import json
from pathlib import Path

import pytest
from typer.testing import CliRunner

from petrimaint.cli.main import app

ROOT = Path(__file__).parents[2]
ANSWERS = json.loads((ROOT / "tests/reference/small-nets.json").read_text(encoding="utf-8"))


@pytest.mark.parametrize("name", ANSWERS)
def test_exact_answer_within_four_standard_errors(name):
    path = ROOT / "nets" / f"{name}.yaml"
    result = CliRunner().invoke(app, ["simulate", str(path), "--seed", "1", "--json"])
    assert result.exit_code == 0, result.output
    measures = json.loads(result.stdout)["measures"]
    for measure, exact in ANSWERS[name].items():
        mean, error = measures[measure]["mean"], measures[measure]["std_error"]
        assert abs(mean - exact) <= 4 * error, measure
        assert error < 0.02 * exact, measure
