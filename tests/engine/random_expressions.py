"""Random expression texts of a given type, that cannot fail at run time.

A "small" int is 0, 1 or 2. Tokens hold small ints and round floats, so that many are equal.
"""

import random
from dataclasses import dataclass, replace

COLOURS = {
    "Kind": ["A", "B", "C"],
    "Unit": {"id": "int"},
    "Tag": {"kind": "Kind", "n": "int = 0"},
    "Part": {"unit": "int", "kind": "Kind", "age": "float = 0", "ok": "bool = True"},
    "Job": {"id": "int", "tag": "Tag"},
}
FIELDS = {
    name: {field: declared.split()[0] for field, declared in fields.items()}
    for name, fields in COLOURS.items()
    if isinstance(fields, dict)
}
LIVES = [
    "exponential(mean=2)",
    "exponential(rate=0.7)",
    "weibull(shape=1.5, scale=2)",
    "weibull(shape=0.8, scale=1, location=0.5)",
    "gamma(shape=2.5, scale=0.8)",
    "gamma(shape=0.6, scale=3)",
    "lognormal(mu=0.3, sigma=0.5)",
    "lognormal(mean=2, sd=1)",
    "normal(mean=2.5, sd=0.3)",
    "uniform(0.5, 3)",
    "triangular(0, 1, 4)",
]
WHOLE_LIVES = [
    "randint(1, 4)",
    "poisson(2.5)",
    "empirical([1, 2, 2, 5])",
    "choice([1, 4], weights=[0.7, 0.3])",
]
ODD_LIVES = ["empirical([1, 2])", "1.5", "2 * life", "min(life, 1 + life)"]


@dataclass(frozen=True)
class Writer:
    """Writes expressions over `names` (text, type) and `places` (path, colour).

    `tokens` are the names that `waited` takes, and `copies` are (subnet, place, colour).
    `draws` allows random values, and `clock` allows `now` and `waited`.
    """

    rng: random.Random
    names: tuple = ()
    tokens: tuple = ()
    places: tuple = ()
    copies: tuple = ()
    draws: bool = False
    clock: bool = False
    depth: int = 2

    def one_of(self, *options):
        """Picks among texts and functions that write one. False options are left out."""
        option = self.rng.choice([option for option in options if option])
        return option() if callable(option) else option

    def maybe(self, chance):
        return self.rng.random() < chance

    def knowing(self, name, type_, token=False):
        tokens = (*self.tokens, name) if token else self.tokens
        return replace(self, names=(*self.names, (name, type_)), tokens=tokens)

    def restless(self, draws=True):
        return replace(self, draws=draws, clock=True)

    def simpler(self):
        return replace(self, depth=self.depth - 1)

    def fresh_name(self):
        return f"v{len(self.names)}"

    def known(self, type_):
        """The names and fields that have this type."""
        pending, found = list(self.names), []
        for text, kind in pending:
            found += [text] * (kind == type_)
            pending += [(f"{text}.{name}", part) for name, part in FIELDS.get(kind, {}).items()]
        return found

    def value(self, type_, reuse=0.6):
        known = self.known(type_)
        if known and self.maybe(reuse):
            return self.rng.choice(known)
        if self.depth > 0 and self.maybe(0.08):
            inner = self.simpler()
            return f"({inner.value(type_)} if {inner.condition()} else {inner.value(type_)})"
        writers = {"int": self.small, "float": self.age, "bool": self.condition, "Kind": self.kind}
        return writers[type_]() if type_ in writers else self.record(type_)

    def record(self, colour):
        inner, known = self.simpler(), self.known(colour)
        if known and self.maybe(0.7):
            name, type_ = self.rng.choice(list(FIELDS[colour].items()))
            return f"{self.rng.choice(known)}.replace({name}={inner.value(type_, reuse=0.3)})"
        given = [n for n, text in COLOURS[colour].items() if "=" not in text or self.maybe(0.3)]
        return f"{colour}({', '.join(f'{n}={inner.value(FIELDS[colour][n])}' for n in given)})"

    def kind(self):
        return self.one_of(
            "A",
            "B",
            "Kind.C",
            self.draws
            and (lambda: self.rng.choice(["choice([A, B, C])", "choice(Kind, weights=price)"])),
            self.draws and "choice([A, C], weights=[1, speed])",
            self.depth > 0 and (lambda: f"next_kind[{self.simpler().value('Kind')}]"),
        )

    def small(self):
        inner = self.simpler()
        return self.one_of(
            "0",
            "1",
            lambda: self.rng.choice(["2", "k"]),
            self.draws and "randint(0, 2)",
            self.depth > 0 and (lambda: f"({inner.whole()} + 1) % 3"),
            self.depth > 0 and (lambda: f"sizes[{inner.value('int')}]"),
        )

    def whole(self):
        if self.depth <= 0:
            return self.one_of(lambda: self.value("int"), self.places and self.count)
        inner, pick = self.simpler(), self.rng.choice
        return self.one_of(
            lambda: self.value("int"),
            lambda: f"({inner.whole()} {pick('+-*')} {inner.whole()})",
            lambda: f"(({inner.whole()} - 2) {pick(['//', '%'])} {pick(['2', '-2', 'j'])})",
            lambda: f"{pick(['min', 'max'])}({inner.whole()}, {inner.whole()})",
            lambda: f"{pick(['floor', 'ceil', 'round', 'int'])}({inner.real()} - 1.5)",
            lambda: pick([f"abs({inner.whole()} - 2)", f"(-{inner.whole()}) ** 2"]),
            lambda: f"(({inner.condition()}) + price[{inner.value('Kind')}])",
            self.draws and (lambda: pick(WHOLE_LIVES)),
            *[self.places and self.count] * 2,
            *[lambda: self.aggregate(pick(["count", "count", "sum", "min", "max"]), "int")] * 4,
        )

    def age(self):
        return self.one_of(
            lambda: self.rng.choice(["0.0", "0.5", "1.0", "-0.0", "0.1"]),
            "speed",
            self.depth > 0 and (lambda: f"min(abs({self.simpler().real()}), 3.0)"),
            self.depth > 0 and self.draws and (lambda: f"{self.life()} % 4"),
        )

    def real(self):
        inner, pick = self.simpler(), self.rng.choice
        leaves = [
            lambda: self.value("float"),
            self.clock and "now % 4",
            self.clock and self.tokens and (lambda: f"waited({pick(self.tokens)})"),
            self.clock and self.tokens and (lambda: f"waited({self.tokens[-1]})"),
            self.draws and self.life,
        ]
        compounds = [
            lambda: f"({inner.real()} {pick('+-*')} {inner.real()})",
            lambda: f"({inner.whole()} / 2)",
            lambda: f"(({inner.real()} - 1) {pick(['//', '%'])} {pick(['0.75', '-0.5'])})",
            lambda: f"{pick(['sqrt', 'log', 'exp'])}(1 + min(abs({inner.real()}), 2))",
            lambda: f"float({inner.value('int')}) ** 1.5",
            *[lambda: self.aggregate(pick(["sum", "sum", "min", "max"]), "float")] * 3,
        ]
        return self.one_of(*leaves, *(compounds if self.depth > 0 else ()))

    def life(self):
        pick, inner = self.rng.choice, replace(self, depth=0)
        return self.one_of(
            lambda: pick(LIVES),
            lambda: f"float({pick(WHOLE_LIVES)})",
            "life",
            lambda: f"lives[{inner.value('Kind')}]",
            lambda: f"uniform(speed, speed + 1 + {inner.value('int')})",
            lambda: f"min({pick(['script', 'replay([1, 2, 0.5, 1, 1])'])}, 3)",
            lambda: f"residual({pick([*LIVES, 'life'])}, {inner.value('float')})",
            lambda: f"residual(lives[{inner.value('Kind')}], {inner.value('int')})",
            lambda: f"residual({pick([*WHOLE_LIVES, *ODD_LIVES])}, {inner.value('int')})",
        )

    def count(self):
        if self.copies and self.maybe(0.3):
            subnet, place, _ = self.rng.choice(self.copies)
            copy = self.fresh_name()
            return self.one_of(
                f"max(count({copy}.{place}) for {copy} in {subnet})",
                f"all(count({copy}.{place}) > 0 for {copy} in {subnet}) * 2",
                f"sum(count({copy}.{place}) for {copy} in {subnet})",
                f"count({copy} for {copy} in {subnet} if count({copy}.{place}) > 0)",
                lambda: f"count({subnet}[{replace(self, depth=0).value('int')} % 2].{place})",
            )
        return f"count({self.rng.choice(self.places)[0]})"

    def clause(self):
        """`for v in domain`, the name v, and a writer that knows it."""
        name, coloured = self.fresh_name(), [entry for entry in self.places if entry[1]]
        copies = [entry for entry in self.copies if entry[2]]
        if copies and self.maybe(0.15):
            subnet, place, colour = self.rng.choice(copies)
            text = f"for c{name} in {subnet} for {name} in c{name}.{place}"
            return text, name, self.knowing(name, colour, token=True)
        if coloured and self.maybe(0.9):
            place, colour = self.rng.choice(coloured)
            return f"for {name} in {place}", name, self.knowing(name, colour, token=True)
        domain, type_ = self.rng.choice([("range(j)", "int"), ("Kind", "Kind"), ("sizes", "int")])
        return f"for {name} in {domain}", name, self.knowing(name, type_)

    def about_newest(self, type_):
        """The newest name or one of its fields, of this type; None if there is none."""
        own = replace(self, names=self.names[-1:]).known(type_)
        return self.rng.choice(own) if own else None

    def key(self):
        """An equality between the newest name and the older ones."""
        older = replace(self, names=self.names[:-1], depth=min(self.depth, 1))
        types = [type_ for type_ in (*FIELDS, "int", "Kind", "float") if self.about_newest(type_)]
        shared = [type_ for type_ in types if older.known(type_)]
        type_ = self.rng.choice(shared or types[-2:] or ["bool"])
        sides = [self.about_newest(type_), older.value(type_, reuse=0.85)]
        return " == ".join(self.rng.sample(sides, 2))

    def filter(self):
        inner = self.simpler()
        return self.one_of(
            *[self.key] * 3,
            inner.condition,
            lambda: f"{self.key()} {self.rng.choice(['and', 'and', 'or'])} {inner.condition()}",
            lambda: f"{self.key()} and {self.key()}",
        )

    def aggregate(self, function, type_):
        clauses, name, inner = self.clause()
        if self.maybe(0.08):
            second, name, inner = inner.clause()
            clauses += f" {second}"
        if self.maybe(0.3 if type_ == "bool" else 0.75):
            clauses += f" if {inner.filter()}"
        if function == "count":
            return f"count({name} {clauses})"
        if type_ == "bool":
            return f"{function}({inner.filter()} {clauses})"
        element = self.maybe(0.7) and inner.about_newest(type_)
        element = element or (inner.simpler().whole if type_ == "int" else inner.simpler().real)()
        if function == "sum":
            return f"sum({element} {clauses})"
        return f"{function}(({element} {clauses}), default={self.rng.choice('012')})"

    def matches(self):
        return self.aggregate("count", "int")

    def tally(self):
        return self.one_of(self.places and self.count, self.matches)

    def rare_condition(self):
        inner, extreme = self.simpler(), self.rng.choice(["min", "max"])
        clause, _, within = self.clause()
        held = [(place, colour) for place, colour in self.places if colour]
        return self.one_of(
            held and (lambda: self.membership(*self.rng.choice(held))),
            lambda: f"{inner.value('Kind')} < {inner.value('Kind')}",
            lambda: f"int({inner.value('Kind')}) + 1 < len(sizes)",
            lambda: f"{extreme}(({within.simpler().value('bool')} {clause}), default=0) > 0",
            lambda: f"sum((0 if {within.filter()} else 2) {clause}) < 3",
        )

    def membership(self, place, colour):
        return f"{self.simpler().value(colour)} {self.rng.choice(['in', 'not in'])} {place}"

    def protected(self):
        """A condition whose second half would fail where its first half does not hold."""
        number = replace(self, draws=False).simpler().whole()
        clause, _, inner = self.clause()
        element = inner.about_newest("int") or "1"
        return self.one_of(
            f"{number} != 0 and 2 // {number} > 0",
            f"{number} <= 0 or log({number}) < 1",
            f"0 <= {number} < 3 and sizes[{number}] != 1",
            f"any(True {clause}) and max({element} {clause}) > 0",
        )

    def condition(self):
        inner, pick = self.simpler(), self.rng.choice
        order = pick(["<", "<=", ">", ">=", "!=", "!=", "=="])
        leaves = [
            lambda: pick([*self.known("bool"), "open"]),
            lambda: f"{inner.value('int', reuse=0.9)} {order} {pick('112')}",
            self.known("Kind")
            and (lambda: f"{pick(self.known('Kind'))} {pick(['in', 'not in'])} (A, C)"),
            self.places and (lambda: f"{self.count()} {pick(['< 3', '> 0', '!= 2', '% 2 == 0'])}"),
            self.draws
            and (lambda: pick(["bernoulli(0.6)", "randint(0, 3) in (1, k)", "1 < life < 3"])),
        ]
        compounds = [
            lambda: f"{self.whole()} {order} {inner.whole()}",
            lambda: f"{self.real()} {order} {inner.real()}",
            lambda: f"({inner.condition()} {pick(['and', 'or', 'or not'])} {inner.condition()})",
            lambda: f"{self.matches()} {pick(['< 2', '> 0', '== 0', '<= k'])}",
            lambda: self.aggregate(pick(["any", "any", "all"]), "bool"),
            lambda: f"not {self.aggregate('any', 'bool')}",
            lambda: f"{inner.value('int')} {order} {self.tally()}",
            self.protected,
            self.rare_condition,
        ]
        return f"({self.one_of(*leaves, *(compounds if self.depth > 0 else ()))})"
