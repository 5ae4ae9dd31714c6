import math

import pytest
from scipy.integrate import quad
from scipy.optimize import minimize_scalar

import petrimaint
from petrimaint import InputError

NET = """
colours: {Kind: [seal, bearing, fuse]}
parameters:
  life:
    seal: weibull(shape=2.5, scale=1000)
    bearing: weibull(shape=3, scale=400, location=100)
    fuse: exponential(mean=900)
  threshold: {seal: 900, bearing: 900, fuse: 900}
  price: {seal: 100, bearing: 50, fuse: 5}
  job: uniform(1, 3)
places:
  working: {colour: Kind, tokens: k for k in Kind}
transitions:
  fail: {in: {working: k}, out: {working: k}, delay: "life[k]"}
  retire: {in: {working: k}, out: {working: k}, delay: "threshold[k]"}
measures:
  cost_rate: (total(fail, price[k] + 1500) + total(retire, price[k] + 100)) / elapsed
run: {until: 50000, replications: 4}
optimise:
  minimise: cost_rate
  vary: {threshold: [100, 3000]}
  method: nelder-mead
  evaluations: 6
  start:
    threshold:
      for: {k: Kind}
      policy: age-replacement
      lifetime: life[k]
      preventive_cost: price[k] + 50 * job
      failure_cost: price[k] + 1500
"""

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def best_age(shape, scale, location, price):
    def survival(age):
        return math.exp(-((max(age - location, 0) / scale) ** shape))

    def cost(age):
        return (price + 1500 - 1400 * survival(age)) / quad(survival, 0, age)[0]

    return minimize_scalar(cost, bounds=(location, 1000), method="bounded").x


def test_the_search_starts_from_the_policies_and_reports_three_rows():
    found = petrimaint.build(NET).with_parameters(price={"seal": 300}).optimise()
    assert list(found.rows) == ["as written", "analytic optimum", "optimum"]
    seal, bearing = best_age(2.5, 1000, 0, 300), best_age(3, 400, 100, 50)
    analytic = list(found.rows["analytic optimum"].set.values())
    assert analytic == pytest.approx([seal, bearing, math.inf], rel=1e-5)
    first = found.to_frame("trials").iloc[0, :3]
    assert list(first) == pytest.approx([seal, bearing, 3000], rel=1e-4)
    assert found.gains["as written"].low > 0
    assert "no finite threshold.fuse pays" in repr(found)
    assert found.to_dict()["analytic"]["threshold.fuse"]["value"] == "inf"


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("age-replacement", "age-replacment", "did you mean `age-replacement`"),
        ("lifetime: life[k]", "lifetime: lives[k]", "lives"),
        ("lifetime: life[k]", "lifetime: 2 * life[k]", "no plain life distribution"),
        ("50 * job", "50 / job", "the mean of"),
        ("      for: {k: Kind}\n", "", "has an entry for each Kind"),
        ("      failure_cost: price[k] + 1500\n", "", "failure_cost"),
        ("      policy: age-replacement\n", "", "names no `policy`"),
        ("      lifetime:", "      interval: 5\n      lifetime:", "no decision to optimise"),
    ],
)
def test_a_faulty_start_is_located(old, new, message):
    with pytest.raises(InputError, match=message) as caught:
        petrimaint.build(NET.replace(old, new)).optimise()
    assert caught.value.diagnostics[0].span.line > NET[: NET.index("start:")].count("\n")
