import math

import pytest
from scipy.optimize import brentq

import petrimaint
from petrimaint import InputError
from tests.optimise.cases import (
    AGE,
    DEPOT,
    GRID,
    ROOT,
    age_availability,
    age_cost,
    answer,
    depot_availability,
    depot_cost,
)

# A part that fails once. Cover against that costs more, the more of it is bought.
ONCE = """
parameters: {care: 1.0}
places: {up: {tokens: 1}}
transitions:
  fail: {in: {up: 1}, rate: 1 / (10 * care)}
measures:
  cost: care * elapsed / 10 + 50 * fired(fail)
run: {until: 10}
optimise: {minimise: cost, vary: {care: [1, 30]}}
"""


def test_the_age_of_replacement():
    found = answer("optimise", AGE)
    assert found["method"] == "exact"
    assert found["best"]["tau"] == pytest.approx(439.91, abs=0.05)
    assert found["objective"] == pytest.approx(2.993740, abs=1e-6)
    gain = found["gains"]["as written"]["value"]
    assert gain == pytest.approx(age_cost(500) - 2.993740, abs=1e-6)


def test_a_constraint_that_binds():
    found = petrimaint.load(AGE).optimise(subject_to="availability >= 0.973")
    edge = brentq(lambda tau: age_availability(tau) - 0.973, 440, 500)
    assert found.best["tau"] == pytest.approx(edge, abs=0.05)
    assert found.rows["optimum"].feasible


def test_crews_and_stock():
    found = petrimaint.load(DEPOT).with_scenario("worn").optimise()
    best = min(GRID, key=lambda point: depot_cost(*point, mtbf=25))
    assert (found.method, tuple(found.best.values())) == ("exact", best)
    assert found.objective == pytest.approx(depot_cost(*best, mtbf=25))


def test_a_front():
    found = answer("optimise", DEPOT, "--minimise", "outlay", "--maximise", "availability")
    expected, record = [], 0
    for point in sorted(GRID, key=lambda point: 20 * point[0] + 6 * point[1]):
        if depot_availability(*point) > record:
            record = depot_availability(*point)
            expected.append(point)
    assert [tuple(point["set"].values()) for point in found["front"]] == expected
    assert found["front"][-1]["measures"]["availability"]["mean"] == pytest.approx(record)


def test_a_total_is_optimised_over_the_length_of_the_run():
    found = petrimaint.build(ONCE).optimise()
    care = brentq(lambda care: care**2 - 50 * math.exp(-1 / care), 1, 30)
    assert (found.method, found.to_dict()["at"]) == ("exact", 10)
    assert found.best["care"] == pytest.approx(care, rel=1e-3)
    assert found.objective == pytest.approx(care + 50 * (1 - math.exp(-1 / care)))


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_a_net_that_no_exact_method_fits_is_simulated_and_told_why():
    net = petrimaint.load(ROOT / "nets" / "machine-shop.yaml")
    asked = {
        "maximise": "availability",
        "vary": {"crews": (1, 2)},
        "until": 100,
        "warmup": 0,
        "replications": 2,
    }
    found = net.optimise(**asked)
    assert (found.method, found.best) == ("exhaustive", {"crews": 2})
    assert "`fail`" in found.to_dict()["why_simulated"]
    with pytest.raises(InputError, match="no exact method fits"):
        net.optimise(**asked, method="exact")
