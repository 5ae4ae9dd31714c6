"""A fault at run time is an error that names the transition, the binding and the time."""

import re

import pytest

from petrimaint.engine.limits import Limits
from petrimaint.engine.program import Run, compile_net
from petrimaint.model.diagnostics import InputError
from tests.engine.running import net_from

pytestmark = pytest.mark.usefixtures("unoptimised")

# The token 417 reaches `culprit` at time 12.5. Each fault depends on it, so `check` cannot see it.
TEMPLATE = """
    parameters: {{sizes: [1, 2, 3]}}
    nets: {{part: {{places: {{up: {{tokens: 1}}}}}}}}
    subnets: {{pump: {{net: part, copies: 2}}}}
    places:
      start: {{tokens: 1}}
      p: {{colour: int}}
      q:
      real: {{colour: float}}
      empty: {{colour: int}}
    transitions:
      send: {{in: {{start: 1}}, out: {{p: 417}}, delay: 12.5}}
      culprit: {{in: {{p: serial}}, {keys}}}
"""
FAULTS = {
    "negative delay": ("delay: 400 - serial", "negative|-17"),
    "NaN delay": ("delay: serial * inf - inf", "nan|not a number"),
    "NaN token": ("out: {real: serial * inf - inf}", "nan|not a number"),
    "negative duration": ("duration: 400 - serial, out: {q: 1}", "negative|-17"),
    "negative rate": ("rate: 400 - serial", "negative|-17"),
    "negative count": ("out: {q: 400 - serial}", "negative|-17"),
    "division in a guard": ("guard: 1 / (serial - 417) > 0", "zero"),
    "division in a pick": ("pick: {min: 1 / (serial - 417)}", "zero"),
    "floor division": ("let: {x: 1 // (serial - 417)}", "zero"),
    "remainder": ("out: {q: 1 % (serial - 417)}", "zero"),
    "product overflow": ("let: {x: serial * 4611686018427387904}", "overflow|too (large|big)"),
    "power overflow": ("let: {x: serial ** serial}", "overflow|too (large|big)"),
    "rounding overflow": ("let: {x: round(serial * 1e300)}", "overflow|too (large|big)"),
    "logarithm": ("let: {x: log(400 - serial)}", "log"),
    "square root": ("let: {x: sqrt(400 - serial)}", "sqrt|root"),
    "list index": ("let: {x: 'sizes[serial]'}", "index"),
    "copy index": ("guard: 'count(pump[serial].up) > 0'", "index|cop"),
    "minimum of nothing": ("let: {x: min(v + serial for v in empty)}", "default"),
    "distribution": ("delay: 'weibull(shape=400 - serial, scale=1)'", "shape"),
}


def message_of(net, native=True, **limits):
    with pytest.raises(InputError) as raised:
        compile_net(net, native=native).replicate(Run(until=100.0, limits=Limits(**limits)), 0)
    # Without the quoted line of the file, which holds most of these words anyway.
    return " ".join(f"{each.cause} {each.remedy}" for each in raised.value.diagnostics)


@pytest.mark.parametrize("native", [True, False])
@pytest.mark.parametrize("fault", FAULTS)
def test_fault_names_the_transition_the_binding_and_the_time(fault, native):
    keys, cause = FAULTS[fault]
    message = message_of(net_from(TEMPLATE.format(keys=keys)), native)
    assert re.search(cause, message, re.IGNORECASE)
    assert "culprit" in message
    assert re.search(r"serial ?= ?417", message)
    assert "12.5" in message


@pytest.mark.parametrize("rule", ["min", "max"])
def test_a_pick_key_fails_only_when_the_choice_is_made(rule):
    net = net_from(f"""
        places: {{p: {{colour: int, tokens: [2, 0, -1]}}, crew: }}
        transitions:
          hire: {{out: {{crew: 1}}, delay: 12.5}}
          serve: {{in: {{p: x, crew: 1}}, pick: {{{rule}: 1 / x}}}}
    """)
    assert re.search(r"zero.*x = 0 at time 12\.5", message_of(net, native=False))


@pytest.mark.parametrize("arcs", ["out: {p: 1}", "in: {p: 0}"])
def test_all_servers_with_nothing_to_limit_them(arcs):
    net = net_from(f"{{places: {{p: }}, transitions: {{come: {{{arcs}, rate: 1, servers: all}}}}}}")
    assert re.search("without end.*come", message_of(net))


def test_fault_in_a_copy_names_its_path():
    net = net_from("""
        nets:
          part:
            places: {p: {tokens: 1}}
            transitions: {wear: {in: {p: 1}, delay: 1.5 * count(p) - index}}
        subnets: {pump: {net: part, copies: 3}}
    """)
    assert "pump[2].wear" in message_of(net)


def test_rivals_that_all_weigh_nothing():
    net = net_from("""
        places: {p: {tokens: 1}, q: }
        transitions:
          left: {in: {p: 1}, weight: count(q)}
          right: {in: {p: 1}, weight: count(q)}
    """)
    assert re.search("weigh.*(left|right)|(left|right).*weigh", message_of(net))


@pytest.mark.parametrize("timing", ["priority: 0", "delay: 0", "duration: 0"])
def test_endless_firing_names_the_loop(timing):
    net = net_from(f"""
        places: {{start: {{tokens: 1}}, p: , q: }}
        transitions:
          bystander: {{in: {{start: 1}}, out: {{p: 1}}, delay: 12.5}}
          ping: {{in: {{p: 1}}, out: {{q: 1}}, {timing}}}
          pong: {{in: {{q: 1}}, out: {{p: 1}}}}
    """)
    message = message_of(net)
    assert all(word in message for word in ("ping", "pong", "12.5"))
    assert "bystander" not in message


def test_a_long_instant_is_not_endless():
    net = net_from("""
        places: {p: {tokens: 200000}}
        transitions: {drain: {in: {p: 1}}}
    """)
    assert compile_net(net).replicate(Run(until=1.0), 0).firings == 200_000
    assert "drain" in message_of(net, instant_firings=1000)


@pytest.mark.parametrize(
    "breed",
    [
        "{in: {p: x}, out: {p: [x, x]}, delay: 1}",
        "{read: {p: x}, out: {p: 'repeat(x, 1000000000000)'}, delay: 1}",
        "{read: {p: x}, out: {p: x}, delay: 1e-9, duration: 50}",
    ],
)
def test_runaway_growth_stops_at_the_memory_limit(breed):
    net = net_from(f"""
        places: {{p: {{colour: int, tokens: [1]}}}}
        transitions: {{breed: {breed}}}
    """)
    message = message_of(net, memory_mb=16)
    assert "memory" in message
    assert "breed" in message


def test_a_count_that_overflows():
    net = net_from("""
        places: {p: {tokens: 1}}
        transitions: {double: {out: {p: count(p)}, delay: 1}}
    """)
    assert re.search("double.*63|63.*double", message_of(net))


def test_a_program_runs_again_after_a_fault():
    program = compile_net(net_from(TEMPLATE.format(keys="delay: 400 - serial")))
    with pytest.raises(InputError):
        program.replicate(Run(until=100.0), 0)
    assert program.replicate(Run(until=10.0), 0).end_time == 10
