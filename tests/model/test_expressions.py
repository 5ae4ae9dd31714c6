"""Expressions mean what they mean in Python, and are typed as the data model says."""

import math

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from petrimaint.formats.net_file import source_from_mapping
from petrimaint.model import expressions as ex
from petrimaint.model.build import build_net
from petrimaint.model.diagnostics import InputError
from petrimaint.model.evaluate import Evaluator
from petrimaint.model.types import BOOL, FLOAT, INT
from tests.engine.random_nets import NetDraft
from tests.model.building import build, errors_of, named, parameters_of, parts

VALUES = {"a": 7, "b": -2, "x": 2.5, "yes": True, "sizes": [3, 1, 2]}
COLOURS = {"Kind": ["A", "B"], "Side": ["B", "C"], "Part": {"kind": "Kind", "age": "float = 1"}}


def value_of(text):
    net = {"colours": COLOURS, "parameters": {**VALUES, "result": text}, "places": {"p": None}}
    return parameters_of(build_net(source_from_mapping(net)))["result"]


@pytest.mark.parametrize(
    "text",
    [
        "a / b",
        "a // b",
        "a % b",
        "-x % 2",
        "x // b",
        "-2 ** 2",
        "10 ** -3",
        "a ** b",
        "2 ** 3 ** 2",
        "yes + yes",
        "yes * x",
        "b < x < a",
        "b < a < x",
        "not yes or a > 3 and x > 3",
        "a in (1, 7)",
        "x not in [1, 2.5]",
        "2 in sizes",
        "a in range(7)",
        "round(x)",
        "round(x + 1)",
        "int(-x)",
        "abs(b)",
        "max(a, b, 9, 3)",
        "min(sizes)",
        "sum(sizes)",
        "len(sizes)",
        "sizes[a % 3]",
        "sum(i * j for i in range(1, 4) for j in range(i) if j != 1)",
        "any(s > 2 for s in sizes)",
        "all(s > 2 for s in sizes)",
        "max((s for s in sizes if s > 5), default=-1)",
        "1_000 + 1e-4",
        " + ".join(["a", "1", "-b"] * 200) + " - a - 3",
    ],
    ids=lambda text: text[:40],
)
def test_same_value_and_type_as_python(text):
    expected = eval(text, dict(VALUES))
    assert (value_of(text), type(value_of(text))) == (expected, type(expected))


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("floor(-x) + ceil(x)", 0),
        ("sqrt(9) + log(exp(2))", 5.0),
        ("-inf", -math.inf),
        ("max(s for s in sizes if s > 5, default=0)", 0),
        ("count(k for k in Kind if k != A)", 1),
        ("Part(kind=B)", {"kind": "B", "age": 1.0}),
        ("Part(A, 3).replace(kind=B)", {"kind": "B", "age": 3.0}),
        ("B == Side.C", False),
        ("Kind.A < B", True),
        ("residual(5, 2) + residual(5, 9)", 3.0),
    ],
)
def test_value(text, expected):
    assert value_of(text) == expected


def test_a_member_of_two_enumerations_needs_its_prefix():
    with pytest.raises(InputError, match=r"Kind\.B or Side\.B"):
        value_of("B")


def test_names_in_any_script_and_python_keywords():
    net = build("""
        parameters: {lambda: 2, μ: 3, ﬁt: 4, मरम्मत: 5, 寿命: µ * lambda + fit + मरम्मत}
        colors: {class: {def: int}}
        places: {reparación: {color: class, tokens: class(def=寿命)}, on: , no: }
        transitions: {break: {in: {reparacio\u0301n: is}, guard: is.def > 1, out: {on: 1, no: 1}}}
        measures: {return: fired(break)}
        optimize: {minimize: return}
    """)
    assert parameters_of(net)["寿命"] == 15
    assert net.transitions[0].inputs[0].node == "reparación"


def draws_of(net, transition):
    return parts(named(net.transitions, transition), ex.Draw)


def test_streams_of_parameters_and_of_draws_in_place():
    text = """
        colours: {Kind: [A, B]}
        parameters:
          life: {A: exponential(mean=1), B: wear}
          wear: uniform(0, 1) + uniform(0, 2)
          script: replay([1]) + replay([2])
        places: {p: {colour: Kind}}
        transitions:
          EXTRA
          t: {in: {p: k}, delay: "life[k] + script"}
          u: {in: {p: k}, delay: uniform(1, 3) * uniform(1, 3), out: {p: choice([A, B])}}
    """
    net = build(text.replace("EXTRA", ""))
    streams = [draw.stream for draw in draws_of(net, "t")]
    assert streams == ["life.A", "wear", "wear", "script", "script#2"]
    own = [draw.stream for draw in draws_of(net, "u")]
    assert len(set(own)) == 3
    assert all(":" in stream for stream in own)
    edited = build(text.replace("EXTRA", "s: {delay: uniform(1, 3)}"))
    assert [draw.stream for draw in draws_of(edited, "u")] == own


@pytest.mark.parametrize(
    "text", ["randint(1, 6) in (1, 2, 3)", "1 < randint(1, 6) < 4", "drawn.replace(b=1).a > 2"]
)
def test_an_operand_that_is_used_twice_is_drawn_once(text):
    net = build(f"""
        colours: {{R: {{a: int, b: int, c: int}}}}
        parameters: {{drawn: "R(a=randint(1, 6), b=0, c=0)"}}
        places: {{p: }}
        transitions: {{t: {{delay: 1, let: {{v: "{text}"}}}}}}
    """)
    assert len(draws_of(net, "t")) == 1


def test_residual_goes_down_to_the_draws_but_not_through_a_random_choice():
    net = build("""
        colours: {Kind: [A, B]}
        parameters: {life: {A: exponential(mean=1), B: uniform(1, 2)}, mean: 2}
        changes: [{at: 5, set: {life.A: gamma(shape=2, scale=mean)}}]
        places: {p: {colour: Kind}}
        transitions:
          table: {in: {p: k}, delay: "residual(life[k] if mean > 1 else life.A, 3)"}
          mixture: {delay: "residual(life.A if bernoulli(0.5) else life.B, 3)"}
    """)
    table, mixture = net.transitions
    assert [type(each.life) for each in parts(table, ex.Residual)] == [ex.Draw] * 6
    assert isinstance(mixture.delay.life, ex.Conditional)


def test_choice_of_a_member_by_a_table_of_weights():
    net = build("""
        colours: {Kind: [A, B]}
        parameters: {share: {B: 4, A: 1}}
        places: {p: {colour: Kind, tokens: choice(Kind, weights=share)}}
    """)
    [draw] = parts(net.places[0], ex.Draw)
    assert list(map(Evaluator(net.pages, 0, 0).value, draw.arguments)) == [(0, 1), (1.0, 4.0)]


def assert_typed(node):
    types = [child.type for child in ex.children(node) if isinstance(child, ex.Expr)]
    match node:
        case ex.Operation(operator="==" | "!=" | "<" | "<=" | ">" | ">="):
            assert node.type is BOOL
            assert types[0] == types[1]
        case ex.Operation(operator="floor" | "ceil" | "round"):
            assert (node.type, types) == (INT, [FLOAT])
        case ex.Operation(operator="float"):
            assert (node.type, types) == (FLOAT, [INT])
        case ex.Operation(operator=operator) if operator not in ("int", "len"):
            assert set(types) == {node.type}
        case ex.Conditional():
            assert types == [BOOL, node.type, node.type]
        case ex.RecordValue():
            assert types == [field for _, field in node.type.fields]
        case ex.ListValue():
            assert set(types) <= {node.type.item}
        case ex.Item():
            assert (node.type, types[1]) == (types[0].item, types[0].keys or INT)
        case ex.Aggregate():
            assert set(types) == {node.type}


@pytest.mark.parametrize("seed", range(25))
def test_generated_nets_have_every_conversion_and_every_span(seed):
    net = build_net(source_from_mapping(NetDraft(seed).write()))
    for owner in (*net.places, *net.transitions, *net.terms, *net.measures):
        for expr in parts(owner, ex.Expr):
            assert expr.span is not None, expr
            assert_typed(expr)


WORDS = "a x yes sizes A Kind Part p now None 1 2.5 + - * / ** // < == = , . : ( ) [ ] { } not and"
WORDS += " if else for in range count min choice replace kind repeat total"


@settings(max_examples=200, derandomize=True, deadline=None, database=None)
@given(st.lists(st.sampled_from(WORDS.split()), min_size=1, max_size=8) | st.text(max_size=8))
def test_any_text_gives_a_value_or_a_located_error(words):
    try:
        assert value_of(" ".join(words)) is not None
    except InputError as failure:
        assert failure.diagnostics
        assert all(each.span for each in failure.diagnostics)


@pytest.mark.parametrize(
    "text",
    ["(" * 500 + "1" + ")" * 500, "-" * 5000 + "1", "2 ** " * 300 + "2", "9" * 5000, "9 ** 9 ** 9"],
    ids=lambda text: text[:6],
)
def test_huge_expressions_are_refused(text):
    with pytest.raises(InputError, match=r"too long|nested more than|64-bit"):
        value_of(text)


def test_doubling_definitions_are_refused_before_they_fill_the_memory():
    doubled = "".join(f"  d{i + 1}: d{i} + d{i}\n" for i in range(60))
    [error] = errors_of(f"places: {{p: }}\nparameters:\n  d0: uniform(0, 1)\n{doubled}")
    assert "too large" in error.cause
