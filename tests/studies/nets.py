"""Small nets whose answers are known."""

import json
import math

from typer.testing import CliRunner

from petrimaint.cli.main import app

# One machine that is up for an exponential time and down for another.
MACHINE = """
name: machine
parameters:
  mttf: 90.0
  mttr: 10.0
  fee: 2.0
  life: exponential(mean=mttf)
  repair: exponential(mean=mttr)
places: {up: {tokens: 1}, down: }
transitions:
  fail: {in: {up: 1}, out: {down: 1}, delay: life}
  mend: {in: {down: 1}, out: {up: 1}, delay: repair}
measures:
  availability: time_average(count(up))
  mtbf: integral(count(up)) / fired(fail)
  fees: fee * fired(mend)
logs:
  repairs: {on: mend, columns: {paid: fee}}
scenarios:
  slow: {mttr: 30.0}
  sturdy: {mttf: 190.0}
run: {until: 2000, replications: 12}
"""


def availability(mttf, mttr, until=2000):
    """The two-state Markov chain's, averaged over the time from a start in `up`."""
    rate, steady = 1 / mttf + 1 / mttr, mttf / (mttf + mttr)
    return steady + (1 - steady) * (1 - math.exp(-rate * until)) / (rate * until)


def run(*words):
    return CliRunner().invoke(app, list(map(str, words)), catch_exceptions=False)


def answer(*words):
    result = run(*words, "--json")
    assert result.exit_code == 0, result.output
    return json.loads(result.stdout)


def numbers(document):
    """All but how long it took, and where it came from."""
    return {key: value for key, value in document.items() if key not in ("seconds", "resumed")}
