"""The three- and four-state models against the theses, a plain recurrence and fine grids."""

import json
import math
from pathlib import Path

import numpy as np
import pytest
from scipy import integrate, stats

from petrimaint import InputError, policy

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning", "ignore::UserWarning")

ROOT = Path(__file__).parents[2]
THREE, FOUR, SEARCH = (
    ROOT / "examples" / "policies" / f"{name}.yaml"
    for name in ("three-state", "four-state", "four-state-search")
)
REFERENCE = json.loads((ROOT / "tests" / "reference" / "semi-markov.json").read_text("utf-8"))
CASES = [case for case in REFERENCE if case["model"] != "weibull_fit"]
STATES = ["operating", "corrective", "preventive", "degraded"]


@pytest.mark.parametrize("case", CASES, ids=[case["id"] for case in CASES])
def test_reference_case(case):
    outputs = getattr(policy, case["model"])(case["inputs"]).outputs
    for name, value in case["recomputed"].items():
        assert outputs[name] == pytest.approx(value, abs=case["tolerance"][name]), name


def random_case(seed, states):
    """Inputs of any sign, so that every regime comes up; and the life as scipy.stats has it."""
    random = np.random.default_rng([seed, states])
    shape = random.choice([1, random.uniform(0.6, 1), *random.uniform(1, 5, 3)])
    scale, location = random.uniform(500, 3000), random.choice([0, random.uniform(0, 800)])
    inputs = {"weibull_shape": shape, "weibull_scale": scale, "weibull_location": location}
    law = stats.weibull_min(shape, location, scale)
    if seed % 4 == 3:
        sigma = random.uniform(0.2, 0.7)
        inputs, law = [
            ({"lifetime": f"gamma(shape={shape}, scale={scale})"}, stats.gamma(shape, 0, scale)),
            ({"lifetime": f"lognormal(mu=7, sigma={sigma})"}, stats.lognorm(sigma, 0, math.exp(7))),
        ][seed // 4 % 2]
    running = ["operating", "degraded"][: states - 2]
    changes = [
        ("corrective", "operating"),
        ("preventive", "operating"),
        (running[-1], "preventive"),
    ]
    changes += [(state, "corrective") for state in running] + [tuple(running)] * (states - 3)
    for origin, target in changes:
        size = 6000 if "corrective" in (origin, target) else 2500
        inputs[f"{origin}_to_{target}_reward"] = size * random.uniform(-1, 0.2)
    for job in ("corrective", "preventive"):
        inputs[f"mean_{job}_time"] = random.uniform(1, 150)
        inputs[f"{job}_reward_rate"] = random.uniform(-30, 0)
    inputs |= {f"{state}_reward_rate": random.uniform(-3, 9) for state in running}
    if states == 4:
        inputs["degradation_age"] = law.ppf(random.uniform(0.01, 0.8))
    inputs["transitions"] = int(random.integers(1, 14))
    inputs["initial_state"] = STATES[random.integers(states)]
    return inputs, law


class Recurrence:
    """V(m) = V(1) + P V(m − 1), for arrays of ages, with the running time by the trapezoid rule."""

    def __init__(self, inputs, law):
        self.inputs, self.law = inputs, law
        self.ages = np.union1d(law.isf(1e-13) * np.linspace(0, 1, 20_000) ** 3, law.support()[0])
        self.running = integrate.cumulative_trapezoid(law.sf(self.ages), self.ages, initial=0)

    def _stage(self, state, following, start, end):
        before, after = (np.interp(age, self.ages, self.running) for age in (start, end))
        stay, survives = (
            (after - before) / self.law.sf(start),
            self.law.sf(end) / self.law.sf(start),
        )
        reward = self.inputs[f"{state}_reward_rate"] * stay
        reward += self.inputs[f"{state}_to_corrective_reward"] * (1 - survives)
        return survives, stay, reward + self.inputs[f"{state}_to_{following}_reward"] * survives

    def value(self, interval, age, per_hour):
        inputs = self.inputs
        repair, service = (inputs[f"mean_{job}_time"] for job in STATES[1:3])
        r2, r3 = (
            inputs[f"{job}_reward_rate"] * time + inputs[f"{job}_to_operating_reward"]
            for job, time in zip(STATES[1:3], (repair, service), strict=True)
        )
        if age is None:
            (s1, t1, r1), (s4, t4, r4) = (
                self._stage("operating", "preventive", 0, interval),
                (1, 0, 0),
            )
        else:
            s1, t1, r1 = self._stage("operating", "degraded", 0, age)
            s4, t4, r4 = self._stage("degraded", "preventive", age, interval)
        if per_hour:
            planned = s1 * s4
            reward = r1 + s1 * r4 + (1 - planned) * r2 + planned * r3
            return reward / (t1 + s1 * t4 + (1 - planned) * repair + planned * service)
        v1 = v2 = v3 = v4 = 0 * interval
        for _ in range(inputs["transitions"]):
            v1, v2, v3, v4 = (
                r1 + (1 - s1) * v2 + s1 * (v3 if age is None else v4),
                r2 + v1,
                r3 + v1,
                r4 + (1 - s4) * v2 + s4 * v3,
            )
        return (v1, v2, v3, v4)[STATES.index(inputs["initial_state"])]


@pytest.mark.parametrize("objective", ["horizon", "per_hour"])
@pytest.mark.parametrize("model", [policy.three_state, policy.four_state])
def test_no_grid_point_beats_the_optimum(model, objective):
    per_hour, regimes = objective == "per_hour", set()
    for seed in range(50):
        inputs, law = random_case(seed, 3 if model is policy.three_state else 4)
        answer, plain = model(inputs, objective=objective), Recurrence(inputs, law)
        age = inputs.get("degradation_age")
        values = plain.value(np.maximum(plain.ages, age or 0), age, per_hour)
        found = answer.return_per_hour if per_hour else answer.expected_return
        best = np.inf if answer.optimal_interval is None else answer.optimal_interval
        slack = 1e-4 if per_hour else 0.05
        assert found >= values.max() - slack, seed
        assert found == pytest.approx(
            plain.value(np.array([min(best, 1e30)]), age, per_hour)[0], abs=slack
        )
        regimes.add(answer.regime)
    assert regimes >= {"interior", "run_to_failure", *([] if per_hour else ["lower_bound"])}


@pytest.mark.parametrize("seed", range(12))
def test_no_grid_point_beats_the_optimum_over_both_ages(seed):
    inputs, law = random_case(seed, 4)
    per_hour = seed % 3 == 1
    inputs |= {"degradation_age": None, "initial_state": STATES[seed % 3]}
    answer = policy.four_state(inputs, objective="per_hour" if per_hour else "horizon")
    grid = law.isf(1e-9) * np.linspace(0, 1, 300) ** 2
    ages, intervals = (grid[index] for index in np.triu_indices(len(grid)))
    best = Recurrence(inputs, law).value(intervals, ages, per_hour).max()
    found = answer.return_per_hour if per_hour else answer.expected_return
    assert found >= best - (1e-4 if per_hour else 0.05)
    assert found == pytest.approx(best, rel=0.01, abs=0.01 if per_hour else 10)


def test_the_best_of_both_ages_lies_on_the_boundary():
    answer = policy.four_state(FOUR, degradation_age=None)
    assert (answer.degradation_age, answer.optimal_interval) == pytest.approx(
        (8423.33,) * 2, abs=0.02
    )
    assert answer.expected_return == pytest.approx(456125.02, abs=0.01)


def test_the_degradation_age_alone():
    answer = policy.four_state(FOUR, degradation_age=None, preventive_interval=7000)
    assert answer.degradation_age == 7000


def test_the_optimum_per_hour():
    answer = policy.three_state(THREE, transitions=None)
    assert answer.optimal_interval == pytest.approx(1285.31, abs=0.005)
    assert answer.return_per_hour == pytest.approx(4.391, abs=5e-4)
    assert answer.expected_return is None
    assert "by the calendar 1,285 h is best" in policy.three_state().summary
    answer = policy.four_state(FOUR, objective="per_hour")
    assert (answer.regime, answer.optimal_interval) == ("lower_bound", 4000)
    assert answer.return_per_hour == pytest.approx(3.267, abs=5e-4)


@pytest.mark.parametrize(
    ("changes", "regime", "interval"),
    [
        ({"transitions": 1, "initial_state": 2}, "indifferent", None),
        ({"weibull_shape": 0.8}, "run_to_failure", None),
        ({"weibull_shape": 1.00001}, "run_to_failure", None),
        ({"weibull_shape": 1, "operating_reward_rate": 1}, "lower_bound", 0),
        (
            {"weibull_shape": 0.8, "operating_reward_rate": 1, "weibull_location": 90},
            "interior",
            90,
        ),
        ({"operating_reward_rate": -1}, "lower_bound", 0),
        ({"preventive_to_operating_reward": -9000}, "run_to_failure", None),
        ({"weibull_location": 100}, "interior", 2322.8613),
    ],
)
def test_regimes(changes, regime, interval):
    answer = policy.three_state(THREE, **changes)
    assert (answer.regime, answer.optimal_interval) == (regime, pytest.approx(interval))
    assert ("No finite interval pays" in answer.summary) == (regime == "run_to_failure")


def test_a_long_horizon_reaches_the_limit():
    assert policy.four_state(FOUR, transitions=10**9).optimal_interval == pytest.approx(6040.56728)


def test_a_start_far_in_the_tail():
    # An exponential life has no memory, so the stay is its mean however old the unit is.
    changes = {"weibull_shape": 1, "degradation_age": 100 * 5368, "initial_state": "degraded"}
    answer = policy.four_state(FOUR, transitions=1, preventive_interval=math.inf, **changes)
    assert answer.accumulated_operating_time == pytest.approx(5368, rel=1e-9)


def test_the_stay_before_a_rare_failure():
    # Where few fail, the density is a power of the age, and its mean is shape / (shape + 1).
    answer = policy.three_state(THREE, preventive_interval=0.9)
    assert answer.mean_time_to_failure_in_operating == pytest.approx(0.9 * 3.5 / 4.5, rel=1e-8)


def test_nelder_mead_over_the_interval():
    start = [{"preventive_interval": 5000}, {"preventive_interval": 5500}]
    answer = policy.four_state(FOUR, transitions=2, method="nelder-mead", search_start=start)
    assert answer.preventive_interval == pytest.approx(7486.015, abs=1)
    assert answer.expected_return == pytest.approx(19205.87, abs=0.01)
    rows = answer.table("search")
    assert len(rows) == answer.search_iterations + 1 < 20
    assert rows[0]["worst_return"] == pytest.approx(18064.23, abs=0.01)
    # The first step reflects 5000 through 5500, and then expands.
    assert rows[1]["best_preventive_interval"] == 6500


def test_nelder_mead_over_both_ages():
    answer = policy.four_state(SEARCH)
    assert answer.preventive_interval >= answer.degradation_age == pytest.approx(8423.33, abs=3)
    assert answer.expected_return == pytest.approx(456125.02, abs=0.05)
    returns = [row["best_return"] for row in answer.table("search")]
    assert returns == sorted(returns)


def column(rows, name):
    return [row[name] for row in rows]


def test_the_tables_of_the_three_state_thesis():
    odd = policy.three_state(THREE, horizons_shown="odd").table("horizons")
    printed = [5908.93, 2837.04, 2570.21, 2465.66, 2409.61]
    assert column(odd, "optimal_interval") == pytest.approx(printed, abs=0.01)
    assert odd[0]["expected_return"] == pytest.approx(11446.223, abs=0.001)
    last = policy.three_state().table("horizons")[-1]
    assert last["accumulated_operating_time"] == pytest.approx(9740.87, abs=0.01)
    assert last["return_per_operating_hour"] == pytest.approx(3.928, abs=0.001)


def test_the_tables_of_the_four_state_thesis():
    answer = policy.four_state(FOUR, transitions=22, preventive_interval=6041)
    stays = answer.table("stays")
    assert column(stays, "mean_stay") == pytest.approx([3771.73, 72, 56, 1417.59], abs=0.01)
    assert stays[3]["mean_stay_if_it_fails"] == pytest.approx(1031.18, abs=0.01)
    by_age = {
        row["degradation_age"]: row
        for row in policy.four_state(FOUR, transitions=10).table("degradation")
    }
    assert by_age[4000]["optimal_interval"] == pytest.approx(6164.33, abs=0.01)
    assert (by_age[6000]["roots"], by_age[7000]["roots"]) == ("complex", "real")
    limit = answer.table("three-against-four")[-1]
    assert limit["three_states_at_operating_rate"] == pytest.approx(6617.43, abs=0.01)
    assert limit["three_states_at_degraded_rate"] == pytest.approx(6040.57, abs=0.01)
    *rows, mean, _ = answer.table("search-against-formula")
    assert rows[0]["formula"] == pytest.approx(7486.014955, abs=1e-4)
    assert max(map(abs, column(rows, "difference"))) < 1.1
    assert mean["formula"] == pytest.approx(np.mean(column(rows, "formula")))
    grid = policy.four_state(FOUR, transitions=22, degradation_age=6000).table("returns")
    cells = {row["preventive_interval"]: row for row in grid}
    assert (cells[7000]["m=6"], cells[8500]["m=12"]) == pytest.approx((47758, 86232), abs=0.5)


@pytest.mark.parametrize(
    ("path", "changes", "message"),
    [
        (THREE, {"weibull_shape": 0}, "`weibull_shape` must be above 0"),
        (THREE, {"weibull_scale": None}, "`weibull_scale` is missing"),
        (THREE, {"lifetime": "exponential(mean=3)"}, "both give the life"),
        (THREE, {"mean_corrective_time": -1}, "`mean_corrective_time` must be 0 or more"),
        (THREE, {"transitions": 2.5}, "`transitions` must be a whole number"),
        (THREE, {"transitions": 0}, "`transitions` must be 1 or more"),
        (THREE, {"initial_state": 4}, "`initial_state` cannot be `4`"),
        (THREE, {"initial_state": "degraded"}, "`initial_state` cannot be `degraded`"),
        (THREE, {"transitions": None, "objective": "horizon"}, "needs `transitions`"),
        (
            THREE,
            {"transitions": None, "mean_preventive_time": 0, "preventive_to_operating_reward": 5},
            "without end",
        ),
        (FOUR, {"preventive_interval": 3999}, "`preventive_interval` must be at least"),
        (SEARCH, {"degradation_age": 4000}, "`search_start` needs 2 points"),
    ],
)
def test_bad_inputs(path, changes, message):
    with pytest.raises(InputError, match=message):
        (policy.three_state if path == THREE else policy.four_state)(path, **changes)


@pytest.mark.parametrize("shape", [1.05, 1.005])
def test_an_optimum_that_no_unit_reaches(shape):
    answer = policy.three_state(THREE, weibull_shape=shape, transitions=2)
    law = stats.weibull_min(shape, scale=2500)

    def cycle(age):
        running = integrate.quad(law.sf, 0, age)[0]
        return 6 * running - 7000 * law.cdf(age) - 1251 * law.sf(age)

    assert answer.optimal_interval > 1e10
    assert cycle(answer.near_optimal_from) == pytest.approx(0.99 * cycle(math.inf), rel=1e-6)
    assert "Run to failure" in answer.summary


@pytest.mark.slow
def test_a_short_horizon_is_repeated_until_rare_failures_show():
    answer = policy.three_state(THREE, preventive_interval=150, transitions=2)
    assert answer.failure_probability < 1e-4
    assert all(check.agrees and check.std_error for check in answer.verify().values())


def test_the_plot_keeps_to_ages_that_units_reach():
    axes = policy.three_state(THREE, weibull_shape=1.05).plot().axes[0]
    assert axes.get_xlim()[1] == pytest.approx(stats.weibull_min(1.05, scale=2500).ppf(0.995))
