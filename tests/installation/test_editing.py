"""What helps a user type: the schema for editors, and completion in the shell."""

import json
import os
import subprocess
import sys
from pathlib import Path

import pytest
from jsonschema import Draft7Validator
from ruamel.yaml import YAML

from petrimaint.model.checking import (
    arcs,
    goal,
    hierarchy,
    measures,
    places,
    reporting,
    transitions,
)
from tests.robustness.commands import run

ROOT = Path(__file__).parents[2]
AMERICAN = {"color", "colors", "optimize", "minimize", "maximize"}


@pytest.fixture(scope="module")
def schema():
    return json.loads(run("schema").stdout)


def test_the_schema_has_the_keys_that_the_checker_takes(schema):
    def keys(part):
        return set(part["properties"]) - AMERICAN

    def entry(section):
        return schema["properties"][section]["additionalProperties"]

    Draft7Validator.check_schema(schema)
    assert keys(schema) == set(hierarchy.NET_KEYS)
    assert keys(entry("places")) == set(places.PLACE_KEYS)
    assert keys(entry("transitions")) == set(transitions.TRANSITION_KEYS)
    assert keys(entry("transitions")["properties"]["move"]["anyOf"][1]) == set(arcs.MOVE_KEYS)
    assert keys(entry("subnets")) == set(hierarchy.SUBNET_KEYS)
    assert keys(entry("measures")) == set(measures.MEASURE_KEYS)
    assert keys(entry("logs")) == set(reporting.LOG_KEYS)
    assert keys(schema["properties"]["run"]) == set(reporting.RUN_KEYS)
    assert keys(schema["properties"]["optimise"]) == set(goal.GOAL_KEYS)


@pytest.mark.parametrize("path", sorted(ROOT.glob("nets/**/*.yaml")), ids=lambda path: path.name)
def test_an_editor_accepts_the_shipped_nets(schema, path):
    Draft7Validator(schema).validate(YAML(typ="safe").load(path))


@pytest.mark.parametrize(
    "net",
    [
        {"place": {}},
        {"places": {"p": {"token": 1}}},
        {"transitions": {"t": {"memory": "keep"}}},
        {"nets": {"pump": {"transitions": {"t": {"pick": {"least": "x"}}}}}},
    ],
)
def test_an_editor_marks_slips(schema, net):
    assert not Draft7Validator(schema).is_valid(net)


@pytest.mark.parametrize(
    ("typed", "offered"), [("simu", ["simulate"]), ("simulate --unt", ["--until"])]
)
def test_the_shell_completes(typed, offered):
    asking = {
        "_PETRIMAINT_COMPLETE": "complete_bash",
        "COMP_WORDS": f"petrimaint {typed}",
        "COMP_CWORD": str(len(typed.split())),
    }
    command = [sys.executable, "-m", "petrimaint"]
    done = subprocess.run(command, env=os.environ | asking, capture_output=True, text=True)
    assert done.stdout.split() == offered
