"""The rows of the analytic policies."""

import json
import math
import resource
import statistics
import sys
import time
from collections.abc import Iterator
from functools import partial

from benchmarks.bench import ROOT, Bench, Line, RowError, expect, figure, run_json, verdict
from benchmarks.scaling import LEEWAY

# Each model's worked case: an output, and its value by the thesis or by the textbook formula.
CLOSED_FORMS = {
    "three-state": ("optimal_interval", 2222.86),
    "four-state": ("optimal_interval", 6057.41),
    "minimal-repair": ("interval", 4000 * 5 ** (1 / 2.2)),
    "age-replacement": ("run_to_failure_cost_rate", 5 / math.gamma(1.4)),
}
COSTS = {
    "inspection_cost": 5,
    "downtime_cost_rate": 1.35,
    "defective_cost_rate": 0,
    "preventive_cost": 55,
    "failure_cost": 105,
}


def _scales(defect: float, delay: float) -> dict:
    laws = ({"family": "weibull", "shape": 2, "scale": scale} for scale in (defect, delay))
    return dict(zip(("time_to_defect", "delay_time"), laws, strict=True))


def _varied(**values: tuple) -> list[dict]:
    return [{name: value} for name, listed in values.items() for value in listed]


def table_rows() -> list[dict]:
    """The inputs of tables 2.1, 2.2, 3.1, 3.2 and 3.3 of Carrasco Salas, in that order."""
    lives = [_scales(defect, 5000) for defect in (500, 1000, 1500, 2000, 3000)]
    lives += [_scales(500, delay) for delay in (1000, 2000, 3000, 4000)]
    lives += [_scales(5000, delay) for delay in (2000, 3000, 4000)]

    def costs(third_preventive_cost: int) -> list[dict]:
        return _varied(
            inspection_cost=(2, 5, 10, 15, 20),
            downtime_cost_rate=(0.5, 2.5, 7.5),
            preventive_cost=(20, 35, third_preventive_cost, 90),
            failure_cost=(70, 150, 175, 200),
        )

    defects = _varied(defective_cost_rate=(0, 0.01, 0.015, 0.02, 0.05, 0.1, 0.15))
    changes = [*lives, *costs(70), *({"downtime_cost_rate": 2.5} | row for row in defects)]
    changes += [{"defective_cost_rate": 0.02} | row for row in (*lives, *costs(75))]
    return [_scales(500, 5000) | COSTS | row for row in changes]


def hidden_inspection_tables(bench: Bench) -> Iterator[Line]:
    from petrimaint import policy

    reference = json.loads((ROOT / "tests/reference/hidden-inspection.json").read_text("utf-8"))
    optima = [case for case in reference if case["model"] == "hidden_inspection_optimise"]
    rows, seconds, checked = table_rows()[:: 4 if bench.quick else 1], [], 0
    policy.hidden_inspection()  # The imports are no part of any row.
    for row in rows:
        began = time.process_time()
        cost = policy.hidden_inspection(row).cost_rate
        seconds.append(time.process_time() - began)
        known = [case for case in optima if row.items() <= case["inputs"].items()]
        for case in known:
            expect(case["id"], cost, case["recomputed"]["cost_rate"], 2e-6 * cost)
        checked += bool(known)
    if not checked:
        raise RowError("no row has a reference value")
    yield Line(
        f"optimising each of {len(rows)} hidden-inspection cases ({checked} with known optima)",
        f"median {figure(statistics.median(seconds))} s, slowest {figure(max(seconds))} s",
        "about 2 s or less",
        verdict(max(seconds) <= 2 * LEEWAY),
    )


def _whole_process(model: str) -> dict:
    def spent() -> float:
        children = resource.getrusage(resource.RUSAGE_CHILDREN)
        return children.ru_utime + children.ru_stime

    began = spent()
    answer = run_json([sys.executable, "-m", "petrimaint", "policy", model, "--json"])
    output, wanted = CLOSED_FORMS[model]
    expect(f"{model}'s {output}", answer[output], wanted, 1e-5 * wanted)
    return {"seconds": spent() - began}


def closed_form_policy(bench: Bench) -> Iterator[Line]:
    runs = bench.in_turns({model: partial(_whole_process, model) for model in CLOSED_FORMS})
    seconds = [runs[model].median("seconds") for model in CLOSED_FORMS]
    yield Line(
        f"a closed-form policy, whole process ({len(seconds)} models)",
        f"{figure(min(seconds))} to {figure(max(seconds))} s",
        "about 1 s",
        verdict(max(seconds) <= LEEWAY),
    )
