"""On a policy's twin net the search finds the policy's optimum, from a start far away."""

import pytest

from petrimaint import policy
from tests.optimise.cases import ROOT

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

SLOW = pytest.mark.slow
AIMS = {"cost_rate": "minimise", "availability": "maximise", "expected_return": "maximise"}


def solved(model, **decisions):
    case = ROOT / "examples" / "policies" / f"{model}.yaml"
    return getattr(policy, model.replace("-", "_"))(case, **decisions)


def searched(best, decisions, objective, settings, **asked):
    ranges = {name: (0.7 * best.outputs[name], 3 * best.outputs[name]) for name in decisions}
    net = best.net().with_parameters(settings | {name: high for name, (_, high) in ranges.items()})
    return net.optimise(vary=ranges, **{AIMS[objective]: objective}, **asked)


@pytest.mark.parametrize(
    ("model", "decision", "objective", "settings"),
    [
        ("age-replacement", "interval", "cost_rate", {"cycles": 2}),
        pytest.param("three-state", "preventive_interval", "expected_return", {}, marks=SLOW),
        pytest.param("four-state", "preventive_interval", "expected_return", {}, marks=SLOW),
    ],
)
def test_exactly(model, decision, objective, settings):
    best = solved(model)
    found = searched(best, [decision], objective, settings)
    assert found.method == "exact"
    assert found.best[decision] == pytest.approx(best.outputs[decision], rel=1e-4)
    assert found.objective == pytest.approx(best.outputs[objective], rel=1e-7)


@SLOW
@pytest.mark.parametrize(
    ("model", "decisions", "objective"),
    [
        ("age-replacement", ["interval"], "cost_rate"),
        ("block-replacement", ["interval"], "cost_rate"),
        ("minimal-repair", ["interval"], "cost_rate"),
        ("failure-finding", ["interval"], "availability"),
        ("delay-time", ["interval"], "cost_rate"),
        ("hidden-inspection", ["phase1_interval", "phase2_interval"], "cost_rate"),
    ],
)
def test_by_simulation(model, decisions, objective):
    best = solved(model)
    found = searched(best, decisions, objective, {}, method="simulation", replications=20)
    counts = {name: n for name, n in best.outputs.items() if name.endswith("max_inspections")}
    true = solved(model, **counts, **found.best).outputs[objective]
    least = best.outputs[objective]
    if objective == "availability":
        true, least = 1 - true, 1 - least
    print(f"{model}: {found.best}, {true / least - 1:.3%} from the optimum")
    assert true == pytest.approx(least, rel=0.005)
