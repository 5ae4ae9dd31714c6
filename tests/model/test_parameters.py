"""Settings, scenarios and changes."""

import numpy as np
import pytest

from petrimaint.model import expressions as ex
from petrimaint.model.evaluate import Evaluator
from tests.model.building import Marking, build, errors_of, marked, named, parameters_of, parts

NET = """
colours: {Kind: [C1, C2]}
parameters:
  double: 2 * hours
  crews: 2      # who can work at once
  hours: 4
  share: 0.5
  open: true
  sizes: [1, 2]
  price: {C1: 100, C2: 200}
  life: {C1: exponential(mean=hours), C2: weibull(shape=2, scale=9)}
places: {crew: {tokens: crews}}
transitions:
  work: {in: {crew: 1}, guard: open, delay: "double * share + price.C1 + sizes[0] + life.C2"}
scenarios:
  dear: {price: {C2: 300}, hours: 6}
"""


@pytest.mark.parametrize(
    ("settings", "name", "value"),
    [
        ({}, "double", 8),
        ({"hours": "2.25"}, "double", 4.5),
        ({"hours": "hours + crews"}, "double", 12),
        ({"hours": "double", "double": 1}, "hours", 1),
        ({"crews": 3.0}, "crews", 3),
        ({"crews": np.int64(5)}, "crews", 5),
        ({"share": 1}, "share", 1.0),
        ({"open": "0"}, "open", False),
        ({"sizes": "[4, 5, 6]"}, "sizes", [4, 5, 6]),
        ({"sizes[1]": 7}, "sizes", [1, 7]),
        ({"price.C1": "120"}, "price", {"C1": 120, "C2": 200}),
        ({"price[C2]": 0.5}, "price", {"C1": 100.0, "C2": 0.5}),
        ({"price": "{C1: 7}"}, "price", {"C1": 7, "C2": 200}),
        ({"life.C2": 3}, "life", {"C1": "exponential(mean=hours)", "C2": 3}),
    ],
)
def test_setting(settings, name, value):
    assert repr(parameters_of(build(NET, settings=settings))[name]) == repr(value)


def test_settings_go_on_top_of_the_scenario():
    values = parameters_of(build(NET, scenario="dear", settings={"price.C1": 1}))
    assert (values["price"], values["double"]) == ({"C1": 1, "C2": 300}, 12)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"settings": {"crews": 2.5}}, "`crews` is 2.5"),
        ({"settings": {"crew": 2}}, "did you mean `crews`"),
        ({"settings": {"price": 3}}, "price.C1"),
        ({"settings": {"price.C3": 3}}, "no member `C3`"),
        ({"settings": {"sizes.2": 3}}, "no item `2`"),
        ({"settings": {"open": 2}}, "True or False"),
        ({"settings": {"hours": float("nan")}}, "nan"),
        ({"scenario": "deer"}, "did you mean `dear`"),
    ],
)
def test_bad_setting(options, words):
    [error] = errors_of(NET, **options)
    assert words in str(error)


def test_an_overridden_declaration_is_still_checked():
    [error] = errors_of(NET.replace("hours: 4", "hours: fuor"), settings={"hours": 4})
    assert marked(error) == "fuor"


def test_the_comment_is_the_help():
    assert named(build(NET).parameters, "crews").help == "who can work at once"


def test_other_values_leave_the_structure_alone():
    settings = {"crews": 9, "share": 2, "price.C1": 1, "life.C2": "weibull(shape=3, scale=4.5)"}
    one, other = build(NET), build(NET, settings=settings)
    assert not parts(one.places[0], ex.Constant)
    assert one.places == other.places
    assert [type(part) for part in ex.walk(one.transitions[0])] == [
        type(part) for part in ex.walk(other.transitions[0])
    ]
    assert parts(one.transitions[0], ex.Parameter) == parts(other.transitions[0], ex.Parameter)


def test_the_digest_ignores_comments_and_layout_but_not_values():
    digest = build(NET).digest
    assert (
        build(NET.replace("who can", "who may").replace(": [1, 2]", ":  [1,  2]")).digest == digest
    )
    assert build(NET.replace("hours: 4", "hours: 5")).digest != digest


def test_a_long_chain_in_any_order():
    chain = "".join(f"  a{i}: a{i + 1} + 1\n" for i in range(1100))
    net = build(f"places: {{p: }}\nparameters:\n{chain}  a1100: 0")
    assert parameters_of(net)["a0"] == 1100


CHANGING = """
colours: {Kind: [C1, C2]}
parameters: {a: 1, twice: 2 * a, kept: 0, price: {C1: a, C2: 10}, steady: 7}
changes:
  - {at: 20, set: {a: a * 1.5}}
  - {at: steady, set: {a: 4, kept: twice}}
  - {at: 20, set: {price.C2: price.C2 + 1}}
places: {p: {tokens: a, capacity: 9 + kept}}
transitions: {t: {for: {i: range(a)}, delay: "EXPRESSION"}}
"""


@pytest.mark.parametrize(
    ("expression", "values"),
    [
        ("a", [1, 4, 6]),
        ("twice", [2, 8, 12]),
        ("kept", [0, 8, 8]),
        ("price[C1]", [1, 4, 6]),
        ("price.C2", [10, 10, 11]),
        ("steady", [7, 7, 7]),
    ],
)
def test_values_between_changes(expression, values):
    net = build(CHANGING.replace("EXPRESSION", expression))
    assert net.change_times == (7, 20)
    phases = [Evaluator(net.pages, 0, 0, Marking(phase=phase)) for phase in range(3)]
    assert [each.value(net.transitions[0].delay) for each in phases] == values


def test_tokens_and_ranges_keep_their_first_values():
    net = build(CHANGING.replace("EXPRESSION", "steady"))
    assert not parts(net.places[0].tokens[0], ex.Phase)
    assert not parts(net.transitions[0], ex.Phase)
    assert parts(net.places[0].capacity, ex.Phase)


def test_a_changing_parameter_stands_only_inside_a_term():
    text = CHANGING.replace("EXPRESSION", "1")
    build(text, measures={"m": "steady * total(t, twice)"})
    [error] = errors_of(text, measures={"m": "twice * fired(t)"})
    assert "inside a term" in error.remedy
