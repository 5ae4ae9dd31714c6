"""Seeded random nets in which many tokens go round under ever new keys.

They fill the engine's hash tables, trees and heaps far enough to make them grow and be cleaned.
"""

import random

STAGES = ["a", "b", "c"]
KINDS = ["A", "B", "C"]


class CrowdedDraft:
    """Jobs pass through the stages, each with a ticket in `tickets` that bears its number."""

    def __init__(self, seed):
        self.rng = random.Random(seed)

    def one_of(self, *options):
        return self.rng.choice(options)

    def write(self):
        job = "Job(id=i, unit=i % units, kind=choice([A, B, C]), due=randint(-4, 4) / 2)"
        transitions = {}
        for stage, onward in zip(STAGES, [*STAGES[1:], STAGES[0]], strict=True):
            transitions[f"leave_{stage}"] = self.passage(stage, onward, timed=stage == "a")
            transitions[f"expire_{stage}"] = self.flow(stage, onward) | {"delay": "uniform(3, 9)"}
        transitions["shift"] = self.shift()
        transitions["recall"] = self.recall()
        return {
            "parameters": {"jobs": self.rng.randint(12, 24), "units": self.one_of(3, 5, 8)},
            "colours": {
                "Kind": KINDS,
                "Job": {"id": "int", "unit": "int", "kind": "Kind", "due": "float"},
            },
            "places": {
                **{stage: {"colour": "Job"} for stage in STAGES},
                "a": {"colour": "Job", "tokens": f"{job} for i in range(jobs)"},
                "tickets": {"colour": "int", "tokens": "i for i in range(jobs)"},
                "open": {"colour": "int", "tokens": "u for u in range(units) if u != 1"},
            },
            "transitions": transitions,
            "measures": {f"m{number}": self.measure() for number in range(4)},
            "run": {"until": 60, "warmup": self.one_of(0, 5), "seed": self.rng.randrange(1000)},
        }

    def flow(self, stage, onward):
        """Passes a job on with a new number, and changes its ticket."""
        renewed = "j.replace(id=j.id + jobs, due=randint(-4, 4) / 2, kind=choice([A, B, C]))"
        return {
            "in": {stage: "j", "tickets": "j.id"},
            "out": {onward: renewed, "tickets": "j.id + jobs"},
        }

    def related(self, name="x"):
        return self.one_of(
            f"{name}.unit == j.unit",
            f"{name}.kind == j.kind and j.unit == {name}.unit",
            f"{name}.id == j.id + 1",
            f"{name}.id % jobs == (j.id + 1) % jobs and {name}.due > 0",
            f"{name}.due == j.due",
            f"{name}.unit == j.unit and {name}.due < j.due",
        )

    def reading(self):
        place, related = self.one_of(*STAGES), self.related()
        return self.one_of(
            f"count(x for x in {place} if {related})",
            f"sum(x.id % 3 - 1 for x in {place} if {related})",
            f"max((x.due for x in {place} if {related}), default=0)",
            f"min((x.id % 4 for x in {place} if {related}), default=1)",
            "count(u for u in open if u == j.unit)",
        )

    def condition(self):
        return self.one_of(
            f"{self.reading()} {self.one_of('< 1', '<= 1', '> 0', '!= 0', '>= j.id % 3')}",
            f"not any({self.related()} for x in {self.one_of(*STAGES)})",
            "any(u == j.unit for u in open)",
            f"count({self.one_of(*STAGES)}) {self.one_of('<', '>')} 3 + j.unit",
            "j.kind != A",
        )

    def passage(self, stage, onward, timed):
        entry, guards = self.flow(stage, onward), [self.condition()]
        keys = ["j.due", "-j.id", "j.kind", "waited(j)", self.reading()]
        if self.rng.random() < 0.4:
            entry["in"]["tickets"] = "ticket"
            guards.append("ticket == j.id")
        elif self.rng.random() < 0.3:
            entry["read"] = {self.one_of(*STAGES): "other"}
            guards.append(self.related("other"))
            keys.append("other.due")
        if self.rng.random() < 0.3:
            entry.setdefault("read", {})["open"] = "j.unit"
        entry["guard"] = " and ".join(self.rng.sample(guards, len(guards)))
        best = {self.one_of("min", "max"): ", ".join(self.rng.sample(keys, self.one_of(1, 1, 2)))}
        entry["pick"] = self.one_of("fifo", "lifo", "random", best, best, best)
        if timed or self.rng.random() < 0.3:
            entry |= self.one_of(
                {"delay": "exponential(mean=1)"},
                {"delay": "randint(1, 2)", "memory": "resume"},
                {"rate": f"0.5 + abs({self.reading()})"},
            )
            entry["servers"] = self.one_of("all", 2, 5, "count(open)")
        return entry

    def shift(self):
        """Opens or closes a unit."""
        return {
            "for": {"unit": "range(units)"},
            "move": [{"from": "open", "each": "u", "where": "u == unit"}],
            "out": {"open": "None if any(u == unit for u in open) else unit"},
            "delay": "randint(1, 6)",
        }

    def recall(self):
        source, target = self.rng.sample(STAGES, 2)
        move = {"from": source, "to": target, "each": "x", "where": self.related()}
        return {"read": {"a": "j"}, "move": [move], "delay": 1, "servers": 1, "pick": "random"}

    def measure(self):
        stage, axes = self.one_of(*STAGES), {"u": "range(1, units)", "k": "Kind"}
        return self.one_of(
            f"integral(count(j for j in {stage} if {self.condition()}))",
            f"integral(sum(j.due * {self.reading()} for j in {stage}) / 3)",
            f"integral(all({self.condition()} for j in {stage}))",
            "integral(sum(not any(j.unit == u for j in a) for u in range(units)))",
            {
                "for": axes,
                "value": f"integral(count(j for j in {stage} if j.unit == u and j.kind == k))",
            },
            {
                "for": axes,
                "value": f"total(leave_{stage}, (j.unit == u and k == j.kind) * waited(j))",
            },
            {
                "for": {"n": "range(40, 50)"},
                "value": "integral(count(t for t in tickets if t == n))",
            },
            {
                "for": {"n": "range(90, 99)"},
                "value": f"first_time(any(j.id == n for j in {stage}))",
            },
        )
