"""`check --explain` names each scan, and nothing that an index answers."""

import json

import pytest
from typer.testing import CliRunner

from petrimaint.cli.main import app

NET = """\
colours: {Unit: {id: int}, Part: {unit: int, age: float}}
places:
  units: {colour: Unit, tokens: Unit(id=i) for i in range(3)}
  parts: {colour: Part, tokens: "Part(unit=i, age=i) for i in range(3)"}
transitions:
  look:
    in: {units: u}
    %s
measures:
  wear: %s
"""
COUNT = "time_average(count(p for p in parts if p.age > 1))"


def scans(tmp_path, key, measure=COUNT):
    path = tmp_path / "net.yaml"
    path.write_text(NET % (key, measure))
    result = CliRunner().invoke(app, ["check", str(path), "--explain", "--json"])
    assert result.exit_code == 0, result.output
    return json.loads(result.stdout)["scans"]


@pytest.mark.parametrize(
    ("scanning", "keyed"),
    [
        ("guard: any(p.unit <= u.id for p in parts)", "guard: any(p.unit == u.id for p in parts)"),
        (
            "move: [{from: parts, each: p, where: p.unit - u.id == 0}]",
            "move: [{from: parts, each: p, where: p.unit == u.id and p.age > 2}]",
        ),
        (
            "guard: sum(p.age for p in parts) > u.id",
            "guard: max((p.age for p in parts), default=0) > u.id",
        ),
    ],
)
def test_a_scan_is_located_and_its_keyed_form_is_none(tmp_path, scanning, keyed):
    [scan] = scans(tmp_path, scanning)
    assert (scan["line"], "`parts`" in scan["message"], "==" in scan["help"]) == (8, True, True)
    assert scans(tmp_path, keyed) == []


def test_a_pick_that_changes_with_time(tmp_path):
    [scan] = scans(tmp_path, "pick: {max: waited(u) * u.id}")
    assert "`pick`" in scan["message"]
    assert scans(tmp_path, "pick: {max: 2 * u.id}") == []


def test_a_measure(tmp_path):
    slow = "time_average(count(u for u in units if any(p.unit > u.id for p in parts)))"
    [scan] = scans(tmp_path, "priority: 1", slow)
    assert scan["line"] == 10
    assert scans(tmp_path, "priority: 1", slow.replace(">", "==")) == []


@pytest.mark.parametrize("pick", ["{max: waited(u)}", "{min: (1 / u.id, -waited(u))}"])
def test_a_pick_that_an_index_keeps(tmp_path, pick):
    assert scans(tmp_path, f"pick: {pick}") == []


@pytest.mark.parametrize(
    ("scanning", "keyed", "words"),
    [
        (
            "read: {parts: p}",
            "read: {parts: p}\n    guard: p.unit == u.id",
            "every token of `parts`",
        ),
        (
            "guard: count(parts) % 2 == u.id",
            "guard: count(parts) < 2.5 or u.id == 0",
            "judged again for every token of `units`",
        ),
    ],
)
def test_a_timed_transition_whose_bindings_all_change_at_once(tmp_path, scanning, keyed, words):
    [scan] = scans(tmp_path, f"{scanning}\n    delay: 1")
    assert words in scan["message"]
    assert scans(tmp_path, f"{keyed}\n    delay: 1") == []
