"""A model file is data: nothing in it runs, and any text gives a net or a located error."""

import contextlib
import re
from pathlib import Path

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

import petrimaint
from tests.robustness.commands import refusal

ROOT = Path(__file__).parents[2]
POLICY = "preventive_cost: 1\n"
FUZZ = settings(
    max_examples=150,
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)


@pytest.mark.parametrize(
    "text",
    [
        "open('made', 'w')",
        "__import__('os').mkdir('made')",
        "eval(chr(49))",
        "(1).__class__",
        "abs.__self__",
        "(lambda: 1)()",
        "[x := 1][0]",
        "!!python/object/apply:os.mkdir [made]",
    ],
)
@pytest.mark.parametrize(
    ("command", "template"),
    [
        (["check"], "places:\n  p:\n    tokens: {}"),
        (
            ["policy", "age-replacement", "--inputs"],
            POLICY + "lifetime: exponential(mean=9)\nfailure_cost: {}",
        ),
        (["policy", "age-replacement", "--inputs"], POLICY + "failure_cost: 9\nlifetime: {}"),
        (["budget"], "items:\n- name: a\n  price: {}"),
    ],
)
def test_python_is_out_of_reach(tmp_path, monkeypatch, command, template, text):
    monkeypatch.chdir(tmp_path)
    Path("file.yaml").write_text(template.format(text))
    assert refusal(*command, "file.yaml")["line"]
    assert not Path("made").exists()


PIECES = st.sampled_from(
    [
        *"()[]{},:.-+*/%<>=!&|^?'\"#\t\n ~@`\\",
        *("0", "1", "-1", "0.5", "1e308", "1e-320", "9" * 20, "inf", "null", "true", "None"),
        *("count", "sum", "range", "exponential", "fired", "now", "elapsed", "index", "choice"),
        *(" for ", " in ", " if ", " else ", " and ", " not ", "**", "é", "\x00", "\ufeff"),
    ]
)


@st.composite
def spoilt(draw, pattern):
    """A shipped file with a few of its words replaced, by pieces or by other words of its own."""
    text = draw(st.sampled_from(sorted(ROOT.glob(pattern)))).read_text(encoding="utf-8")
    words = re.findall(r"[\w.]+|\s+|.", re.sub(r"#.*", "", text))
    for _ in range(draw(st.integers(1, 3))):
        at = draw(st.integers(0, len(words) - 1))
        words[at : at + draw(st.integers(0, 1))] = [draw(PIECES | st.sampled_from(words))]
    return "".join(words)


@contextlib.contextmanager
def located_errors_only():
    try:
        yield
    except petrimaint.InputError as error:
        assert error.diagnostics
        assert all(found.span and found.span.line for found in error.diagnostics), error


@FUZZ
@given(spoilt("nets/*.yaml"))
def test_a_spoilt_net(text):
    with located_errors_only():
        petrimaint.build(text)


@FUZZ
@given(st.lists(PIECES | st.sampled_from(["p", "x", "t"]), min_size=1, max_size=9).map("".join))
def test_any_expression(text):
    net = {"parameters": {"x": 2}, "places": {"p": {"tokens": 1}}}
    try:
        petrimaint.build(net | {"transitions": {"t": {"in": {"p": 1}, "delay": text}}})
    except petrimaint.InputError as error:
        assert all("transitions.t" in found.span.file for found in error.diagnostics)


@FUZZ
@given(st.binary(max_size=40), st.sampled_from([b"", b"\xff\xfe", b"places:\n  p: "]))
def test_any_bytes(tmp_path_factory, data, start):
    (path := tmp_path_factory.getbasetemp() / "bytes.yaml").write_bytes(start + data)
    try:
        petrimaint.load(path)
    except petrimaint.InputError as error:
        assert all(found.span.file == str(path) for found in error.diagnostics)


@FUZZ
@given(spoilt("examples/policies/age-replacement.yaml"))
def test_spoilt_policy_inputs(tmp_path_factory, text):
    (path := tmp_path_factory.getbasetemp() / "inputs.yaml").write_text(text, encoding="utf-8")
    try:
        petrimaint.policy.age_replacement(path)
    except petrimaint.InputError as error:
        assert all(found.span.file == str(path) for found in error.diagnostics)
