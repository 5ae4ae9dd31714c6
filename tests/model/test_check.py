"""Warnings, and the `check` command."""

import json
from pathlib import Path

import pytest
from typer.testing import CliRunner

from petrimaint.cli.main import app
from tests.model.building import build

NETS = Path(__file__).parents[2] / "nets"
NET = """
colours: {Kind: [gear, motor]}
parameters: {n: 2}
places: {up: {tokens: n}, down: {capacity: 2}, kinds: {colour: Kind, tokens: gear}}
transitions:
  fail: {in: {up: 1}, read: {kinds: k}, out: {down: 1}, delay: 1}
"""


def warnings_of(text):
    return [warning.cause for warning in build(text).warnings]


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ("in: {up: 3}", "never holds 3 tokens"),
        ("in: {down: 3}", "never holds 3 tokens"),
        ("in: {kinds: [a, b]}", "never holds 2 tokens"),
        ("in: {up: 1}, guard: count(down) > 0 and n > 2", "guard is always false"),
        ("in: {up: 1}, inhibit: {up: 1}", "fewer than 1"),
        ("in: {up: 1}, out: {down: 3}", "capacity of 2"),
        ("in: {up: 1}, rate: 0", "rate is 0"),
        ("in: {up: 1}, for: {i: range(0)}", "no values"),
        ("out: {up: 1}", "endlessly"),
        ("in: {up: 1}, delay: normal(mean=3, sd=1)", "can be negative"),
        ("in: {up: 1}, delay: 1, weight: 2", "no effect"),
        ("in: {kinds: Gear}", "takes any token"),
    ],
)
def test_warning_about_a_transition(keys, words):
    [cause] = warnings_of(f"{NET}  t: {{{keys}}}")
    assert words in cause


@pytest.mark.parametrize(
    "keys",
    [
        "in: {down: 2}",
        "in: {up: count(down) + 1}",
        "in: {up: 1}, guard: count(down) > 0 or n > 2",
        "in: {up: 1}, delay: normal(mean=30, sd=1)",
    ],
)
def test_no_warning(keys):
    assert warnings_of(f"{NET}  t: {{{keys}}}") == []


def test_a_loop_without_a_token_is_dead_but_a_branch_switched_off_is_not():
    text = """
        parameters: {birds: 0}
        places: {a: , b: }
        transitions:
          there: {in: {a: 1}, out: {b: 1}, delay: 1}
          back: {in: {b: 1}, out: {a: 1}}
    """
    assert sum("never fire" in cause for cause in warnings_of(text)) == 2
    assert warnings_of(text + "      feed: {delay: 1, out: {a: 1 if birds > 0 else 0}}") == []


@pytest.mark.parametrize("copies", [3, 2000])
def test_a_transition_that_fires_in_one_copy_is_not_dead(copies):
    text = """
        nets: {n: {places: {p: {tokens: index == last}}, transitions: {t: {in: {p: 1}}}}}
        subnets: {s: {net: n, copies: last + 1}}
        parameters: {last: LAST}
    """
    assert not warnings_of(text.replace("LAST", str(copies - 1)))


def test_unused_things_and_an_untied_port():
    found = warnings_of("""
        parameters: {idle: 1, read: 2}
        nets: {n: {places: {crew: {port: in}}, transitions: {t: {in: {crew: 1}}}}}
        subnets: {s: {net: n}}
        places: {spare: , watched: }
        measures: {m: final(count(watched) * read)}
    """)
    assert [cause.split("`")[1] for cause in found] == ["idle", "crew", "spare"]


def check(*arguments):
    return CliRunner().invoke(app, ["check", *map(str, arguments)])


@pytest.mark.parametrize("path", sorted(NETS.glob("*.yaml")), ids=lambda path: path.stem)
def test_shipped_nets_are_clean(path):
    result = check(path, "--json")
    report = json.loads(result.stdout)
    assert (result.exit_code, report["errors"], report["warnings"]) == (0, [], [])


def test_errors_as_text_and_as_json(tmp_path):
    path = tmp_path / "net.yaml"
    path.write_text(NET.replace("delay: 1", "delay: m").replace("{up: 1}", "{upp: 1}"))
    result = check(path, "--json")
    errors = json.loads(result.stdout)["errors"]
    assert result.exit_code == 2
    assert [(each["line"], each["column"]) for each in errors] == [(6, 15), (6, 65)]
    assert f"{path}:6:15" in result.stderr
    assert "did you mean `up`?" in result.stderr


def test_warnings_leave_the_status_at_0(tmp_path):
    path = tmp_path / "net.yaml"
    path.write_text(NET)
    result = check(path, "--set", "n=0")
    assert result.exit_code == 0
    assert "can never fire" in result.stderr
    assert "no errors, 1 warning (3 places, 1 transition)" in result.stdout


def test_every_scenario_is_checked(tmp_path):
    path = tmp_path / "net.yaml"
    path.write_text(NET + "scenarios: {more: {n: 3}, half: {n: 0.5}}")
    assert "in scenario `half`" in check(path).stderr
    assert check(path, "--scenario", "more").exit_code == 0
