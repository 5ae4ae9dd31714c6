"""The Model Checking Contest's figures for its models."""

import json
import os
from pathlib import Path

import pytest

import petrimaint

QUICK = ("Philosophers-COL-000005", "TokenRing-COL-005", "Dekker-PT-010", "FMS-PT-00002")


def models():
    if "PETRIMAINT_CORPUS" not in os.environ:
        reason = "PETRIMAINT_CORPUS does not name the folder of published nets"
        yield pytest.param(None, None, marks=pytest.mark.skip(reason=reason))
        return
    corpus = Path(os.environ["PETRIMAINT_CORPUS"])
    for model in json.loads((corpus / "expected.json").read_text(encoding="utf-8"))["models"]:
        path = corpus / model["file"]
        if path.parent.name == "mcc":
            marks = () if path.stem in QUICK else pytest.mark.slow
            yield pytest.param(path, model, id=path.stem, marks=marks)


@pytest.mark.parametrize(("path", "published"), list(models()))
def test_published_figures(path, published):
    found = petrimaint.load(path).states().to_dict()
    assert (found["states"], found["edges"]) == (published["states"], published["edges"])
    assert bool(found["deadlocks"]) == published["deadlock"]
    assert found["most_tokens"] == published["max_tokens_per_marking"]
    of_one_value = found["bounds"] | found["value_bounds"]
    assert max(of_one_value.values()) == published["max_tokens_in_place"]
