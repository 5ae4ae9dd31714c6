"""Seeded random nets that can be solved, and a comparison with their simulation."""

import random

import petrimaint
from petrimaint.model.diagnostics import InputError

KINDS = ["A", "B"]


def markovian_net(seed):
    """Jobs circulate among places that share a crew, so the states are few. Nothing reads `id`."""
    rng = random.Random(seed)
    pick, chance = rng.choice, lambda p: rng.random() < p
    places = ["p0", "p1", "p2"]

    def arrow(number, source, target):
        kind = pick(["j.kind", "j.kind", "choice(Kind, weights=share)", "B if j.kind == A else A"])
        rule = {"in": {source: "j"}, "out": {target: f"j.replace(kind={kind})"}}
        if number >= 3:
            rule["guard"] = pick(["j.kind == A", f"count({target}) == 0", "count(crew) > 0"])
        if chance(0.25) and source < target:
            rule |= {"priority": pick([0, 1]), "weight": pick([1, 3, "share[j.kind]"])}
            rule["pick"] = pick(["random", "random", "fifo", {"min": "j.kind"}])
            return rule
        speed = pick(["speed", "share[j.kind]", f"1 + count({target})", 0.7])
        rule |= pick([{"rate": speed}, {"delay": f"exponential(mean=1 / ({speed}))"}])
        if chance(0.3):
            rule["servers"] = pick([1, 2, "count(crew)"])
            rule["pick"] = pick(["random", {"max": "j.kind"}])
        if chance(0.2):
            rule["duration"] = pick(["exponential(rate=2)", "exponential(mean=share[j.kind])"])
        if number >= 3 and chance(0.3):
            rule["move"] = [{"from": target, "to": source, "each": "o", "where": "o.kind == B"}]
        if chance(0.2):
            rule[pick(["read", "inhibit"])] = {"crew": pick([1, 2])}
        return rule

    ends = [*zip(places, [*places[1:], "p0"], strict=True), rng.sample(places, 2)]
    transitions = {f"t{n}": arrow(n, *pair) for n, pair in enumerate(ends)}
    net = {
        "parameters": {"speed": pick([0.5, 2.0]), "share": {"A": 1.0, "B": pick([0.4, 2.0])}},
        "colours": {"Kind": KINDS, "Job": {"id": "int", "kind": "Kind"}},
        "places": {place: {"colour": "Job"} for place in places} | {"crew": {"tokens": 2}},
        "transitions": transitions,
        "nets": {"tool": tool(rng)},
        "subnets": {"tools": {"net": "tool", "copies": pick([1, 2]), "ports": {"crew": "crew"}}},
        "measures": {
            "held": "time_average(count(p1))",
            "by_kind": {
                "for": {"k": "Kind"},
                "value": "integral(count(j for j in p0 if j.kind == k))",
            },
            "work": "total(t1, share[j.kind] * uniform(1, 2))",
            "repairs": "sum(fired(t.start) for t in tools) / elapsed",
            "last": "final(count(p2) + count(crew))",
            "crowded": "first_time(count(p2) == 2)",
            "unused": "per_run(fired(t3) == 0)",
            "busy": "per_run(fired(t0) + fired(t1) > 2)",
        },
    }
    net["places"]["p0"]["tokens"] = (
        f"Job(id=i, kind={pick(['A', 'choice(Kind)'])}) for i in range({pick([2, 3])})"
    )
    if chance(0.3):
        net["places"]["p1"]["capacity"] = 2
    if chance(0.25):
        net["changes"] = [{"at": 1.5, "set": {"speed": 4.0, "share.B": 1.5}}]
    if chance(0.25):
        net["run"] = {"stop": "count(p1) == 2 and count(crew) < 2"}
    return net


def tool(rng):
    """Breaks down, and takes one of the crew while it is repaired."""
    places = {
        "up": {"tokens": rng.choice([1, 1, 2])},
        "down": None,
        "busy": None,
        "crew": {"port": "inout"},
    }
    wear = {"in": {"up": 1}, "out": {"down": 1}, "rate": "0.3 + 0.2 * index"}
    transitions = {
        "wear": wear | {"servers": rng.choice([1, "all"])},
        "start": {"in": {"down": 1, "crew": 1}, "out": {"busy": 1}, "weight": "1 + index"},
        "finish": {
            "in": {"busy": 1},
            "let": {"mended": "bernoulli(0.8)"},
            "out": {"up": "1 if mended else 0", "down": "0 if mended else 1", "crew": 1},
            "delay": "exponential(mean=0.5)",
        },
    }
    return {"places": places, "transitions": transitions}


def deviations(description, at, replications, **options):
    """For each measure that is solved, how many standard errors the simulation lies off."""
    net = petrimaint.build(description)
    try:
        exact = net.solve(at, **options)
    except InputError as refused:
        assert "no exact method fits" in str(refused)
        return {}
    seen = net.simulate(
        until=at, warmup=0, replications=replications, seed=1, workers=1, logs=False
    )
    return {
        # The second part allows for what is too rare to have been seen.
        name: (seen[name].mean - found.value) / (seen[name].std_error + 1 / replications)
        for name, found in exact.items()
        if found.value is not None and replications - seen[name].undefined > 100
    }


DELAYS = [
    1,
    2,
    "randint(1, 3)",
    "uniform(0.5, 3)",
    "weibull(shape=0.7, scale=2, location=0.5)",
    "gamma(shape=3, scale=0.5)",
    "min(2, lognormal(mean=2, sd=2))",
    "max(0, normal(mean=1, sd=1))",
    "triangular(0, 1, 3) + u.wear",
    "residual(weibull(shape=2, scale=3), u.wear)",
    "exponential(mean=1 + u.wear)",
    "0 if bernoulli(0.3) else 2",
]


def semi_markov_net(seed):
    """One unit wanders among places, with rivals that often tie. A run is a dozen steps."""
    rng, places = random.Random(seed), ["p0", "p1", "p2"]
    transitions = {}
    for number in range(7):
        wear = rng.choice(["u.wear", "0", "min(u.wear + 1, 2)", "randint(0, 1)"])
        transitions[f"t{number}"] = {
            "in": {places[number % 3]: "u"},
            "out": {rng.choice(places): f"u.replace(wear={wear})", "steps": 1},
            "priority": rng.choice([0, 0, 1]),
            rng.choice(["delay"] * 7 + ["duration"]): rng.choice(DELAYS),
        }
    declared = {place: {"colour": "Unit"} for place in places}
    declared["p0"]["tokens"] = "Unit(wear=0)"
    return {
        "colours": {"Unit": {"wear": "int"}},
        "places": declared | {"steps": None},
        "transitions": transitions,
        "measures": {
            "length": "elapsed",
            "share": "integral(count(p0)) / elapsed",
            "worn": "total(t3, 1 + u.wear)",
            "last": "final(count(p1))",
            "half": "first_time(count(steps) >= 6)",
        },
        "run": {"stop": "count(steps) >= 12"},
    }
