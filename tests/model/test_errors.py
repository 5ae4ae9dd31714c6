"""Each slip gets one error, which marks it and says what to do."""

import pytest

from tests.model.building import build, errors_of, marked

NET = """\
colours:
  Kind: [gear, motor]
  Part: {kind: Kind, age: float = 0, unit: int = 0}
parameters:
  n: 3
  price: {gear: 1, motor: 2}
  life: weibull(shape=2, scale=10)
nets: {sub: {places: {up: {tokens: 1}}, transitions: {fail: {in: {up: 1}, delay: 1}}}}
subnets: {pump: {net: sub, copies: 2}}
places:
  parts: {colour: Part, tokens: Part(kind=k) for k in Kind}
  crew: {tokens: n}
  queue: {capacity: 3}
transitions:
  work:
    in: {parts: p, crew: 1}
"""
LAST_LINE = NET.count("\n") + 1

# What is written, what is marked, and words of the cause or the remedy.
IN_A_TRANSITION = [
    ("delay: -1", "-1", "negative"),
    ("delay: 2 - n", "2 - n", "negative: -1"),
    ("delay: uniform(-3, -1)", "uniform(-3, -1)", "negative"),
    ("delay: inf - inf", "inf - inf", "not a number"),
    ("rate: -0.5", "-0.5", "negative"),
    ("duration: -n", "-n", "negative"),
    ("delay: 1 + lfe", "lfe", "did you mean `life`"),
    ('delay: "1 + lfe"', "lfe", "did you mean `life`"),
    ("delay: 2^3", "^", "**"),
    ("delay: 0,5", ",", "decimal point"),
    ("delay: exponential(mean=0,5)", ",", "decimal point"),
    ("delay: 5 h", "h", "unit"),
    ("delay: 5%", "%", "0.05"),
    ("delay: “life”", "“", "typographic"),
    ("delay: 3 − n", "−", "write `-`"),
    ("delay: weibull(2, 100)", "2", "shape="),
    ("delay: weibull(shape=2)", "weibull(shape=2)", "needs `scale`"),
    ("delay: weibul(shape=2, scale=1)", "weibul", "did you mean `weibull`"),
    ("delay: weibull(shape=-2, scale=1)", "-2", "above 0"),
    ("delay: weibull(shape=2, scal=1)", "scal", "did you mean `scale`"),
    ("delay: exponential(mean=1, rate=2)", "exponential(mean=1, rate=2)", "or exponential(rate"),
    ("delay: uniform(3, 1)", "uniform(3, 1)", "low to high"),
    ("delay: triangular(1, 5, 3)", "triangular(1, 5, 3)", "low to high"),
    ("delay: bernoulli(1.5)", "1.5", "from 0 to 1"),
    ("delay: choice([1, 2], weights=[1])", "choice([1, 2], weights=[1])", "weights"),
    ("let: {k: choice([motor, gear], weights=price)}", "price", "choice(Kind, weights"),
    ("delay: empirical([])", "[]", "nothing to choose"),
    ("delay: uniform(1, 3", "(", "not closed"),
    ("delay: 1 +", "+", "missing"),
    ("delay: 1 / (n - 3)", "1 / (n - 3)", "division by zero"),
    ("delay: price", "price", "table"),
    ("delay: price[p]", "p", ".kind"),
    ("delay: price.gears", "gears", "did you mean `gear`"),
    ("delay: p.agee", "agee", "did you mean `age`"),
    ("delay: crew", "crew", "count(crew)"),
    ("delay: count(crw)", "crw", "did you mean `crew`"),
    ("delay: count(pump.up)", "pump", "pump[0].up"),
    ("delay: count(pump[2].up)", "pump[2].up", "2 copies"),
    ("delay: count(pump[0].upp)", "upp", "did you mean `up`"),
    ("delay: count(up)", "up", "did you mean `pump[0].up`"),
    ("delay: fired(work)", "fired(work)", "measure"),
    ("delay: __import__(os)", "__import__", "unknown function"),
    ("delay: n.__class__", "__class__", "no fields"),
    ("delay: min(x.age for x in part)", "part", "did you mean `parts`"),
    ("delay: sum(x for x in crew)", "crew", "uncoloured"),
    ("delay: sum(i for i in n)", "n", "range(n)"),
    ("dealy: 3", "dealy", "did you mean `delay`"),
    ("guard: p.kind = gear", "=", "`==`"),
    ("guard: p.kind == geer", "geer", "did you mean `gear`"),
    ("guard: p.kind == 1", "1", "a Kind is needed"),
    ("guard: p.age", "p.age", "a condition is needed"),
    ("guard: now > 3", "now", "nothing would wake it"),
    ("guard: waited(p) > 3", "waited(p)", "nothing would wake it"),
    ("guard: life > 3", "life", "holds a draw"),
    ("guard: p.age > 1 && n > 2", "&&", "`and`"),
    ("guard: p.age > 1 AND n > 2", "AND", "did you mean `and`"),
    ("guard: deadlock", "deadlock", "`stop`"),
    ("guard: count(x.age > 1 for x in parts) > 0", "x.age > 1", "after `if`"),
    ("out: {parts: 1}", "1", "not a count"),
    ("out: {crew: p}", "p", "uncoloured"),
    ("out: {prts: p}", "prts", "did you mean `parts`"),
    ("out: {parts: Part(knd=gear)}", "knd", "did you mean `kind`"),
    ("out: {parts: Part(age=1)}", "Part(age=1)", "no value for `kind`"),
    ("out: {parts: p.replace(unit=1.5)}", "1.5", "whole number"),
    ("out: {queue: randint(0, 2)}", "queue", "capacity"),
    ("out: {queue: 1 if now > 3 else 0}", "queue", "capacity"),
    ("out: {crew: -1}", "-1", "negative"),
    ("out: [crew]", "[", "{crew: 1}"),
    ("out: {crew:1}", ":", "space is missing"),
    ("out: {crew: }", "crew", "no inscription"),
    ("out: {pump[0].up: 1}", "pump[0].up", "port"),
    ("read: {queue: z}", "z", "uncoloured"),
    ("inhibit: {parts: z}", "z", "guard"),
    ("pick: lifi", "lifi", "did you mean `lifo`"),
    ("pick: {min: p}", "p", "no order"),
    ("priority: p.age", "p", "every binding"),
    ("priority: count(crew)", "crew", "before the run"),
    ("servers: 2", "2", "`delay`"),
    ("for: {k: Knd}", "Knd", "did you mean `Kind`"),
    ("for: {k: range(p.unit)}", "p", "fixed before the run"),
    ("read: {parts: Part(kind=gear, age=z)}", "z", "stands alone"),
    ("let: {k: replay([gear, motor])}", "[gear, motor]", "is a Kind, but a number"),
    ("delay: round(p.age, 2)", "round(p.age, 2)", "round(100 * x)"),
    ("let: {a: b, b: 1}", "b", "in order"),
    ("let: {p: 1}", "p", "bound already"),
    ("move: {from: crew, to: parts}", "parts", "`as`"),
    ("move: {frm: parts}", "frm", "did you mean `from`"),
    ("in: {crew: 2}", "in", "repeated"),
]
IN_A_MEASURE = [
    ("fired(work) > 3", "fired(work) > 3", "per_run"),
    ("max(fired(c.fail) for c in pump)", "max(fired(c.fail) for c in pump)", "per_run"),
    ("count(crew)", "crew", "time_average"),
    ("fired(wrk)", "wrk", "did you mean `work`"),
    ("fired(pump[7].fail)", "fired(pump[7].fail)", "no pump[7]"),
    ("sum(fired(pump[i].fail) for i in range(3))", "fired(pump[i].fail)", "no pump[2]"),
    ("time_average(now)", "now", "marking changes"),
    ("integral(fired(work))", "fired(work)", "outside other terms"),
    ("average(work)", "average(work)", "transition, expression"),
    ("m + 1", "m", "not defined yet"),
    ("{for: {p: Kind}, value: total(work, p == gear)}", "p", "rename"),
]
WHOLE_FILES = [
    ("", 1, "no net"),
    ("name: x", 1, "no `places`"),
    ("format: 2\nplaces: {p: }", 1, "format 1"),
    ("places:\n\tp:", 2, "tab"),
    ("```yaml\nplaces: {p: }\n```", 1, "Markdown"),
    ("places: {p: 3}", 1, "{tokens: 3}"),
    ("places: {if: }", 1, "reserved"),
    ("places: {in-use: }", 1, "in_use"),
    ("places:\n  p: {tokens: 4, capacity: 3}", 2, "capacity is 3"),
    ("places: {p: {colour: Prt}}\ncolours: {Part: {id: int}}", 1, "did you mean `Part`"),
    ("places: {p: }\ncolours: {A: {x: int = 0.5}}", 2, "whole number"),
    ("places: {p: }\ncolours: {A: {b: B}, B: {a: A}}", 2, "A → B → A"),
    ("places: {p: }\nparameters: {a: b, b: c, c: a}", 2, "a → b → c → a"),
    ("places: {p: }\nparameters: {rate: 0,5}", 2, "comma"),
    ("places: {p: }\nparameters: {t: {A: 1}}\ncolours: {K: [A, B]}", 2, "no entry for `B`"),
    ("places: {p: }\nparameters: {life: exponential(mean=-1)}", 2, "0 or more"),
    ("places: {p: }\nrun: {until: 10, warmup: 10}", 2, "warm-up"),
    ("places: {p: }\nrun: {replications: 0}", 2, "1 or more"),
    ("places: {p: }\nscenarios: {a: {crews: 1}}", 2, "unknown parameter `crews`"),
    ("places: {p: }\nparameters: {a: 1}\nchanges: [{at: -1, set: {a: 2}}]", 3, "negative"),
    ("subnets: {s: {net: a}}\nnets: {a: {subnets: {t: {net: a}}}}", 2, "cycle"),
    ("subnets: {s: {net: a, copies: -1}}\nnets: {a: {places: {p: }}}", 1, "negative"),
    ("subnets: {s: {net: a, ports: {p: q}}}\nnets: {a: {places: {p: }}}\nplaces: {q: }", 1, "port"),
    (
        "nets: {a: {places: {p: {port: in}}}}\n"
        "subnets: {s: {net: a}, t: {net: a, ports: {p: s.p}}}",
        2,
        "make both places ports",
    ),
    ("subnets: {s: {net: absent.yaml}}\nmeasures: {m: fired(s.t)}", 1, "no such file"),
    ("include: absent.yaml\nplaces: {p: {colour: A, tokens: n}}", 1, "no such file"),
    ("places: {p: {fusion: f}, q: {fusion: f, colour: int}}", 1, "same colour"),
    ("places: {p: {fusion: f, tokens: 1}, q: {fusion: f, tokens: 2}}", 1, "twice"),
]


def only(diagnostics):
    assert len(diagnostics) == 1, "\n".join(map(str, diagnostics))
    return diagnostics[0], f"{diagnostics[0].cause} {diagnostics[0].remedy}"


def test_the_net_is_sound_without_the_slips():
    assert build(NET).transitions[0].name == "work"


@pytest.mark.parametrize(("line", "mark", "words"), IN_A_TRANSITION)
def test_slip_in_a_transition(line, mark, words):
    error, message = only(errors_of(f"{NET}    {line}\n"))
    assert (error.span.line, marked(error)) == (LAST_LINE, mark)
    assert words in message


@pytest.mark.parametrize(("formula", "mark", "words"), IN_A_MEASURE)
def test_slip_in_a_measure(formula, mark, words):
    error, message = only(errors_of(f"{NET}measures:\n  m: {formula}\n"))
    assert (error.span.line, marked(error)) == (LAST_LINE + 1, mark)
    assert words in message


@pytest.mark.parametrize(("text", "line", "words"), WHOLE_FILES)
def test_slip_in_a_file(text, line, words):
    error, message = only(errors_of(text))
    assert error.span.line == line
    assert words in message


def test_every_error_comes_at_once_in_the_order_of_the_file():
    errors = errors_of("""
        measures: {m: fired(nothing)}
        parameters: {a: 1 + absent}
        places: {p: {colour: Prt}, q: {tokns: 1}}
        transitions:
          t: {in: {q: 1}, guard: one > two, delay: -2}
    """)
    assert list(map(marked, errors)) == ["nothing", "absent", "Prt", "tokns", "one", "two", "-2"]


@pytest.mark.parametrize(
    ("sound", "broken"),
    [
        ("Part: {kind: Kind,", "Part: {kind: Knd,"),
        ("n: 3", "n: 3 +"),
        ("parts: {colour: Part", "parts: {colour: Prt"),
        ("in: {parts: p,", "in: {part: p,"),
        ("in: {parts: p,", "in: {parts:p,"),
        ("    in: {", "    inputs: {"),
        ("net: sub", "net: sbu"),
        ("parameters:", "params:"),
    ],
)
def test_one_slip_sets_off_no_others(sound, broken):
    users = """\
    let: {cost: "price[p.kind] * n"}
    out: {parts: p.replace(age=cost)}
    delay: life + count(pump[0].up)
measures: {spent: "total(work, cost)", twice: 2 * spent}
"""
    build(NET + users)
    only(errors_of((NET + users).replace(sound, broken)))


@pytest.mark.parametrize("style", [">", "|", ""])
def test_column_inside_an_expression_over_several_lines(style):
    [error] = errors_of(f"{NET}    guard: {style}\n      p.age > 1\n      and  p.unit < límite\n")
    assert (error.span.line, error.span.column, marked(error)) == (LAST_LINE + 2, 21, "límite")


def test_a_fault_is_placed_in_its_copy_and_its_phase():
    text = """
        parameters: {base: 5}
        changes: [{at: 7, set: {base: 1}}]
        nets: {n: {places: {p: {tokens: 1}}, transitions: {t: {in: {p: 1}, delay: base - index}}}}
        subnets: {pump: {net: n, copies: 3}}
    """
    assert only(errors_of(text))[0].cause.endswith("-1 in pump[2] from time 7 on")


@pytest.mark.parametrize(
    "keys",
    [
        "guard: n > 3\n    delay: 1 / (n - 3)",
        "delay: 1 / (n - 3) if n > 3 else 1",
        "guard: n == 3 or 1 / (n - 3) > 0",
        "delay: sum(1 / (n - 3) for i in range(n - 3))",
    ],
)
def test_a_fault_that_is_never_reached_is_no_error(keys):
    assert build(f"{NET}    {keys}\n").transitions[0].name == "work"


def test_an_index_outside_a_breakdown():
    text = f"""{NET}measures:
  by_unit: {{for: {{i: range(n)}}, value: "total(work, p.unit == i)"}}
  all_units: sum(by_unit[j] for j in range(-1, n))
"""
    assert "no value -1" in only(errors_of(text))[1]
