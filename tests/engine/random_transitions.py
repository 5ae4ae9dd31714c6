"""Random transitions, as they stand in a net file."""

from dataclasses import dataclass, replace


@dataclass(frozen=True)
class Place:
    name: str
    colour: str | None
    limited: bool = False  # It has a capacity, here or where its port is tied.


class TransitionDraft:
    """One transition over `places`, which come in an order that immediate firings move along.

    `uses(feature)` says at random whether to use a feature, more often in some nets than others.
    """

    def __init__(self, writer, places, uses):
        self.rng, self.places, self.uses = writer.rng, places, uses
        self.unbound = self.calm = writer
        self.entry = {}

    def write(self, source):
        timed = self.rng.random() < 0.7
        self.write_inputs(source, timed)
        self.write_conditions()
        self.firing = self.calm.restless()
        for number in range(self.uses("let") * self.rng.randint(1, 2)):
            type_ = self.rng.choice(["int", "float", "bool", "Kind", "Part"])
            self.entry.setdefault("let", {})[f"w{number}"] = self.firing.value(type_, reuse=0.2)
            self.firing = self.firing.knowing(f"w{number}", type_)
        if self.uses("duration"):
            self.entry["duration"] = self.time(self.firing)
        onward = self.places[self.places.index(source) + 1 :]
        self.write_outputs(self.places if timed or "duration" in self.entry else onward)
        self.write_choice(timed)
        if timed:
            self.write_clock()
        return self.entry

    def some(self, places, *counts):
        return self.rng.sample(places, min(len(places), self.rng.choice(counts)))

    def write_inputs(self, source, timed):
        key = "read" if timed and self.uses("read") and self.rng.random() < 0.5 else "in"
        arcs = [(key, source)]
        for key, feature in (("in", "join"), ("in", "join"), ("read", "read")):
            arc = key, self.rng.choice(self.places)
            if self.uses(feature) and arc not in arcs:
                arcs.append(arc)
        for number in range(self.uses("for") * self.rng.choice([1, 1, 1, 2])):
            domain = self.rng.choice(["Kind", "range(2)", "range(j)", "range(1, 3)"])
            self.entry.setdefault("for", {})[f"i{number}"] = domain
            self.calm = self.calm.knowing(f"i{number}", "Kind" if domain == "Kind" else "int")
        for key, place in arcs:
            first = place is source and key == arcs[0][0]
            self.entry.setdefault(key, {})[place.name] = self.input(place.colour, first)
        for key in ("in", "read"):
            arcs = list(self.entry.get(key, {}).items())
            self.rng.shuffle(arcs)
            self.entry.update({key: dict(arcs)} if arcs else {})

    def input(self, colour, first):
        if colour is None:
            if self.uses("varying arc"):
                return f"{int(first)} + {self.calm.small()} % 2"
            return self.rng.choice([1, 1, 1, 2])
        items = [self.input_item(colour, first)]
        if self.uses("several"):
            items.insert(self.rng.randint(0, 1), self.input_item(colour, first=False))
        return items if len(items) > 1 else items[0]

    def input_item(self, colour, first):
        writer = self.calm if self.uses("varying arc") else replace(self.calm, depth=0)
        if len(self.calm.tokens) < 3 and not self.uses("by value"):
            name = self.calm.fresh_name()
            self.calm = self.calm.knowing(name, colour, token=True)
            return name
        return writer.one_of(
            *[lambda: writer.value(colour, reuse=0.8)] * 3,
            lambda: f"repeat({writer.value(colour)}, {writer.one_of('2', '1', not first and 'k')})",
            lambda: f"({writer.knowing('g', 'int').value(colour)} for g in range(2))",
        )

    def write_conditions(self):
        terms = []
        if len(self.calm.names) > len(self.unbound.names) + 1 and self.rng.random() < 0.6:
            terms.append(self.calm.key())
        if self.calm is not self.unbound and self.uses("key"):
            terms.append(self.calm.key())
        if self.uses("guard"):
            terms.insert(self.rng.randint(0, 1), self.calm.condition())
        if self.uses("protected") and self.rng.random() < 0.3:
            terms.insert(self.rng.randint(0, 2), f"({self.calm.protected()})")
        if terms:
            self.entry["guard"] = " and ".join(terms)
        if self.uses("inhibit"):
            limit = self.calm.one_of("1", "2", "3", "j", lambda: f"1 + {self.calm.value('int')}")
            self.entry["inhibit"] = {self.rng.choice(self.places).name: limit}

    def write_outputs(self, targets):
        outputs = self.some(targets, *[max(1, len(self.entry.get("in", ())))] * 3, 1, 2)
        moves = [
            (self.rng.choice(self.places), self.rng.choice([None, *targets, *targets]))
            for _ in range(self.uses("move") * self.rng.choice([1, 1, 2]))
        ]
        if moves and moves[0][1] and self.rng.random() < 0.2:
            moves.append(moves[0][::-1])
        filled = outputs + [target for _, target in moves if target]
        counter = self.calm if any(place.limited for place in filled) else self.firing
        if outputs:
            self.entry["out"] = {
                place.name: self.output(place.colour, counter) for place in outputs
            }
        if moves:
            self.entry["move"] = [self.move(source, target, counter) for source, target in moves]

    def output(self, colour, counter):
        """`counter` writes whatever decides how many tokens there are."""
        writer, fancy = self.firing, self.uses("varying out")
        if colour is None:
            varying = (counter.small, lambda: f"1 if {counter.condition()} else 0")
            return writer.one_of(*varying) if fancy else self.rng.choice([1, 1, 1, 2])
        if not fancy:
            return writer.value(colour)
        return writer.one_of(
            *[lambda: f"{writer.value(colour)} if {counter.condition()} else None"] * 2,
            lambda: f"repeat({writer.value(colour)}, {counter.value('int')})",
            lambda: [
                writer.value(colour),
                f"None if {counter.condition()} else {writer.value(colour)}",
            ],
            lambda: self.generated_output(colour, counter),
        )

    def generated_output(self, colour, counter):
        clause, name, inner = counter.knowing("g", "unused").clause()
        writer = self.firing.knowing("g", "unused").knowing(*inner.names[-1], name in inner.tokens)
        return f"{writer.value(colour)} {clause} if {inner.key()}"

    def move(self, source, target, counter):
        move, writer = {"from": source.name}, self.firing
        if source.colour:
            move["each"] = "m"
            writer = writer.knowing("m", source.colour, token=True)
            counter = counter.knowing("m", source.colour, token=True)
        if self.rng.random() < 0.65:
            move["where"] = counter.filter() if source.colour else counter.condition()
        if target:
            move["to"] = target.name
            if target.colour and (target.colour != source.colour or self.rng.random() < 0.5):
                move["as"] = writer.value(target.colour, reuse=0.1)
        return move

    def write_choice(self, timed):
        bound = self.calm is not self.unbound
        if bound and self.uses("pick"):
            draws = self.rng.random() < 0.15
            writer = self.calm.restless(draws) if draws or self.rng.random() < 0.4 else self.calm
            keys = [self.pick_key(writer) for _ in range(self.rng.choice([1, 1, 2]))]
            best = {self.rng.choice(["min", "max"]): f"({', '.join(keys)})"}
            self.entry["pick"] = self.rng.choice(["lifo", "random", best, best])
        if self.uses("priority"):
            by_index = ("index", "int") in self.unbound.names and "index"
            self.entry["priority"] = self.calm.one_of("1", "2", "-1", "k", "speed", by_index)
        if not timed and self.uses("weight"):
            writer = self.calm
            self.entry["weight"] = writer.one_of(
                "3", "speed", lambda: f"0.5 + abs({writer.whole()})"
            )

    def pick_key(self, writer):
        fields = [text for t in ("int", "float", "Kind", "bool") for text in writer.known(t)]
        return writer.one_of(*[lambda: self.rng.choice(fields)] * 2, writer.whole, writer.real)

    def time(self, writer):
        if self.uses("continuous"):
            return writer.life()
        return writer.one_of(
            *"1123",
            "speed",
            "randint(0, 3)",
            lambda: f"1 + {writer.value('int')}",
            lambda: f"price[{writer.value('Kind')}]",
            lambda: f"0.5 + min(abs({writer.real()}), 3)",
        )

    def write_clock(self):
        writer = self.calm
        if self.uses("rate"):
            self.entry["rate"] = writer.one_of(
                "0.8",
                "speed",
                lambda: f"0.4 * {writer.count()}",
                lambda: f"min(abs({writer.whole()}), 3) / 2",
                lambda: f"1 if {writer.condition()} else 0",
            )
        else:
            self.entry["delay"] = self.time(writer.restless())
            if self.rng.random() < 0.06:
                self.entry["delay"] = f"{self.entry['delay']} if {writer.condition()} else inf"
        if self.uses("resume"):
            self.entry["memory"] = "resume"
        if self.uses("servers"):
            counted = self.unbound.count
            self.entry["servers"] = writer.one_of(*"122", "all", "k", lambda: f"{counted()} % 3")
