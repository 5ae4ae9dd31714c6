"""Writes traces as a user does, and reads them back with no help from the package."""

import json
from collections import Counter, defaultdict
from pathlib import Path

from typer.testing import CliRunner

from petrimaint.cli.main import app

NETS = Path(__file__).parents[2] / "nets"
DEPOT = Path(__file__).with_name("depot.yaml")
FLEET = NETS / "fleet" / "fleet.yaml"
TOKEN_LISTS = ("taken", "read", "moved", "put")


def simulate(net, trace, *options, status=0):
    arguments = ["simulate", net, "--trace", trace, *options]
    result = CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False)
    assert result.exit_code == status, result.output
    return result


def read_lines(path):
    def refuse(constant):
        raise AssertionError(f"{constant} is not JSON")

    lines = path.read_text(encoding="utf-8").splitlines()
    return [json.loads(line, parse_constant=refuse) for line in lines]


def traced(net, folder, *options):
    simulate(net, folder / "trace.jsonl", *options)
    return read_lines(folder / "trace.jsonl")


def tokens_of(record):
    moved = [token for move in record["moved"] for token in move.values() if token]
    return [*record["taken"], *record["read"], *moved, *record["put"]]


def replay(records):
    """The marking after one replication's records: counts, and each place's tokens by id.

    Fails if a record takes, reads or moves a token that is not there with that value.
    """
    counts, coloured = Counter(), defaultdict(dict)
    for record in records:
        for token in record["read"]:
            if "count" in token:
                assert counts[token["place"]] >= token["count"]
            else:
                assert coloured[token["place"]][token["id"]] == token["value"]
        for token in [*record["taken"], *(move["from"] for move in record["moved"])]:
            if "count" in token:
                counts[token["place"]] -= token["count"]
                assert counts[token["place"]] >= 0
            else:
                assert coloured[token["place"]].pop(token["id"]) == token["value"]
        for token in [*(move["to"] for move in record["moved"] if move["to"]), *record["put"]]:
            if "count" in token:
                counts[token["place"]] += token["count"]
            else:
                assert token["id"] not in coloured[token["place"]]
                coloured[token["place"]][token["id"]] = token["value"]
    return counts, coloured
