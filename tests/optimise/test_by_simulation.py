import math

import pytest

import petrimaint
from petrimaint import InputError
from tests.optimise.cases import (
    AGE,
    BRIEF,
    DEPOT,
    GRID,
    age_cost,
    answer,
    depot_availability,
    depot_cost,
)

pytestmark = pytest.mark.filterwarnings("ignore:the optimum is worse")


def test_the_age_of_replacement():
    found = answer("optimise", AGE, "--method", "simulation", "--replications", 10)
    assert found["method"] == "nelder-mead"
    assert found["vary"]["tau"]["type"] == "real"
    true = age_cost(found["best"]["tau"])
    assert true <= 2.993740 * 1.002
    optimum = found["rows"]["optimum"]["measures"]["cost_rate"]
    assert abs(found["objective"] - true) < 4 * optimum["std_error"]
    gain = found["gains"]["as written"]
    assert abs(gain["mean"] - (age_cost(500) - true)) < 4 * gain["std_error"]
    assert gain["std_error"] < optimum["std_error"]  # The rows share their random numbers.


def test_the_rows_come_from_seeds_that_the_search_never_saw():
    net = petrimaint.load(AGE)
    found = net.optimise(**BRIEF, seed=5)
    record = found.to_dict()
    assert record["seed"] == 5 != record["final_seed"]
    again = net.with_parameters(found.best).simulate(
        until=1e5, warmup=5e3, seed=record["final_seed"], replications=record["final_replications"]
    )
    for name, reading in found.rows["optimum"].measures.items():
        assert (reading.mean, reading.low) == pytest.approx((again[name].mean, again[name].low))


def test_a_start_stands_against_a_winner_that_was_only_lucky():
    net = petrimaint.load(AGE).with_parameters(tau=440)
    brief = {"until": 1e4, "warmup": 2e3, "replications": 1, "evaluations": 24, "seed": 1}
    with pytest.warns(UserWarning, match="`as written` stands"):
        found = net.optimise(method="simulation", final_replications=4000, **brief)
    assert found.best == {"tau": 440}
    assert found.to_dict()["final_seed"] == 1 + 1_000_001
    assert found.objective == pytest.approx(age_cost(440), rel=0.02)


def test_the_search_sees_what_simulate_sees_though_it_drops_other_measures():
    net = petrimaint.load(AGE).with_measures(drawn="total(service, life)", late="fired(service)")
    found = net.optimise(**BRIEF | {"evaluations": 1}, maximise="late")
    simulated = net.simulate(until=1e5, warmup=5e3, replications=3)
    assert found.to_frame("trials")["late"].tolist() == [simulated["late"].mean]


def test_crews_and_stock_are_those_of_an_exhaustive_sweep():
    swept = answer("sweep", DEPOT, "--vary", "crews=1,2,3,4", "--vary", "spares=0,1,2,3,4,5")
    best = min(swept["points"], key=lambda point: point["measures"]["cost_rate"]["mean"])["set"]
    assert tuple(best.values()) == min(GRID, key=lambda point: depot_cost(*point))
    for method, used in [("simulation", "exhaustive"), ("nelder-mead",) * 2, ("genetic",) * 2]:
        found = answer("optimise", DEPOT, "--method", method)
        assert (found["method"], found["best"]) == (used, best)
        assert {each["type"] for each in found["vary"].values()} == {"integer"}


def test_a_constraint():
    asked = {"minimise": "outlay", "subject_to": "availability >= 0.96", "method": "simulation"}
    allowed = [point for point in GRID if depot_availability(*point) >= 0.96]
    best = min(allowed, key=lambda point: 20 * point[0] + 6 * point[1])
    assert tuple(petrimaint.load(DEPOT).optimise(**asked).best.values()) == best


def test_the_nearest_point_is_shown_if_none_is_feasible():
    with pytest.warns(UserWarning, match="nearest is crews = 2, spares = 1"):
        found = petrimaint.load(DEPOT).optimise(
            vary={"crews": (1, 2), "spares": (0, 1)},
            subject_to="availability >= 0.99",
            method="simulation",
        )
    assert not found.feasible
    margin = found.rows["nearest"].margins["availability >= 0.99"]
    assert abs(margin.mean - (depot_availability(2, 1) - 0.99)) < 4 * margin.std_error
    with pytest.raises(InputError, match="meets the constraints"):
        _ = found.best


def test_as_written_scales_by_the_starting_point():
    net = petrimaint.load(DEPOT).with_parameters(spares=2)
    found = net.optimise(minimise="outlay / as_written(outlay)", method="nelder-mead")
    assert found.best == {"crews": 1, "spares": 0}
    assert found.objective == pytest.approx(20 / 32)


def test_an_objective_that_no_variable_moves_is_pointed_out():
    with pytest.warns(UserWarning, match="no variable changes the objective"):
        petrimaint.load(AGE).optimise(**BRIEF, vary={"tau": (1e4, 2e4)})


def test_points_without_a_value_are_passed_over():
    with pytest.warns(UserWarning, match="2 of 5 points had no value.*spares = -8"):
        found = (
            petrimaint.load(DEPOT)
            .with_parameters(crews=2)
            .optimise(vary={"crews": 2, "spares": range(-8, -3)}, method="exhaustive")
        )
    assert found.best == {"crews": 2, "spares": -4}


def test_the_workers_change_nothing():
    net = petrimaint.load(AGE)
    one, three = (net.optimise(**BRIEF, workers=workers) for workers in (1, 3))
    assert (one.best, one.objective) == (three.best, three.objective)


def test_budgets():
    net = petrimaint.load(AGE)
    counted = net.optimise(**BRIEF | {"evaluations": 7}).to_dict()
    assert (counted["evaluations"], counted["ending"]) == (7, "evaluations")
    asked = BRIEF | {"evaluations": None, "method": "random", "time_limit": "0.2s"}
    assert net.optimise(**asked).to_dict()["ending"] == "time"


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::UserWarning")
def test_intervals_cover_the_true_values_over_200_seeds():
    net, values, gains = petrimaint.load(AGE), 0, 0
    for seed in range(200):
        found = net.optimise(**BRIEF, seed=seed)
        true = age_cost(found.best["tau"])
        value, gain = found.rows["optimum"].measures["cost_rate"], found.gains["as written"]
        values += value.low <= true <= value.high
        gains += gain.low <= age_cost(500) - true <= gain.high or math.isclose(true, age_cost(500))
    print(f"covered: {values} values and {gains} gains of 200")
    assert values >= 180
    assert gains >= 180
