"""The nets that these tests optimise, and their true values, worked out without the package."""

import json
import math
from itertools import product
from pathlib import Path

from scipy.integrate import quad
from typer.testing import CliRunner

from petrimaint.cli.main import app

ROOT = Path(__file__).parents[2]
AGE = ROOT / "nets" / "age-replacement.yaml"
DEPOT = Path(__file__).with_name("depot.yaml")
GRID = list(product(range(1, 5), range(6)))

# A short search of the age net.
BRIEF = {"method": "simulation", "until": 1e5, "warmup": 5e3, "replications": 3, "evaluations": 24}
BRIEF_FLAGS = [word for name, value in BRIEF.items() for word in (f"--{name}", value)]


def age_cycle(tau):
    """The chance of failing first, the time up and the length of a cycle."""
    failing = 1 - math.exp(-((tau / 1000) ** 2.5))
    up = quad(lambda t: math.exp(-((t / 1000) ** 2.5)), 0, tau)[0]
    return failing, up, up + 40 * failing + 8 * (1 - failing)


def age_cost(tau):
    failing, _, length = age_cycle(tau)
    return (5000 * failing + 800 * (1 - failing)) / length


def age_availability(tau):
    _, up, length = age_cycle(tau)
    return up / length


def depot_availability(crews, spares, mtbf=40):
    """From the birth-death chain of the number of broken machines."""
    running = [min(6, 6 + spares - broken) for broken in range(7 + spares)]
    weights = [1.0]
    for broken in range(6 + spares):
        weights.append(weights[-1] * running[broken] / mtbf * 8 / min(broken + 1, crews))
    return sum(w * n for w, n in zip(weights, running, strict=True)) / sum(weights) / 6


def depot_cost(crews, spares, mtbf=40):
    return 20 * crews + 6 * spares + 600 * (1 - depot_availability(crews, spares, mtbf))


def run(*words):
    return CliRunner().invoke(app, list(map(str, words)), catch_exceptions=False)


def answer(*words):
    outcome = run(*words, "--json")
    assert outcome.exit_code == 0, outcome.output
    return json.loads(outcome.stdout)
