"""The right answers, which a timed run must give for its time to count."""

import json
import math

from benchmarks.bench import ROOT, expect


def _reference(name: str) -> dict:
    return json.loads((ROOT / "tests" / "reference" / name).read_text())


def expect_measure(run: dict, name: str, wanted: float, share: float = 0.0) -> None:
    """Within five standard errors, plus that share of the value."""
    found = run["measures"][name]
    expect(name, found["mean"], wanted, 5 * (found["std_error"] or 0) + share * abs(wanted))


def expect_exact_values(run: dict, net: str, share: float) -> None:
    for name, wanted in _reference("small-nets.json")[net].items():
        expect_measure(run, name, wanted, share)


def expect_fleet_year(run: dict) -> None:
    for name, wanted in _reference("fleet.json")["corrective"]["measures"].items():
        expect_measure(run, name, wanted["mean"], share=0.01)


def shop_availability(machines: int, crews: int, mean_life: float, mean_repair: float) -> float:
    """In the long run. With exponential repairs only the mean of the life matters."""
    log_weights = [0.0]
    for down in range(1, machines + 1):
        ratio = (machines - down + 1) / mean_life / (min(down, crews) / mean_repair)
        log_weights.append(log_weights[-1] + math.log(ratio))
    largest = max(log_weights)
    weights = [math.exp(log_weight - largest) for log_weight in log_weights]
    return 1 - sum(down * weight for down, weight in enumerate(weights)) / sum(weights) / machines
