"""Subnets, ports, fusion and files."""

import pytest

from petrimaint.formats.net_file import read_source
from petrimaint.model.build import build_net
from petrimaint.model.diagnostics import InputError
from petrimaint.model.evaluate import Evaluator
from tests.model.building import build, errors_of, named, parameters_of

PLANT = """
parameters: {mtbf: 1000, lines: 2}
nets:
  line:
    places: {crew: {port: inout}, alarm: {fusion: alarms}}
    subnets:
      pump: {net: pump, copies: index + 2, ports: {fitter: crew}, parameters: {mtbf: mtbf + index}}
  pump:
    parameters: {mtbf: 1, mean: 2 * mtbf}
    places: {up: {tokens: 1}, fitter: {port: inout}, bell: {fusion: alarms, tokens: 3}}
    transitions: {fail: {in: {up: 1, fitter: 1}, out: {bell: 1}, delay: mean}}
    measures: {failures: fired(fail)}
places: {staff: {tokens: 1}}
subnets:
  line: {net: line, copies: lines, ports: {crew: staff}, parameters: {mtbf: 100 * (index + 1)}}
"""


def delays(net):
    [transition] = net.transitions
    copies = range(len(net.pages[transition.page].instances))
    evaluators = (Evaluator(net.pages, transition.page, copy) for copy in copies)
    return {net.path(transition, e.instance): e.value(transition.delay) for e in evaluators}


def test_copies_see_their_index_and_the_parameters_above():
    assert delays(build(PLANT)) == {
        "line[0].pump[0].fail": 200,
        "line[0].pump[1].fail": 202,
        "line[1].pump[0].fail": 400,
        "line[1].pump[1].fail": 402,
        "line[1].pump[2].fail": 404,
    }


@pytest.mark.parametrize(
    ("settings", "expected"),
    [
        ({"line.pump.mtbf": 5}, [10] * 5),
        ({"line": {"mtbf": 5}}, [10, 12, 10, 12, 14]),
        ({"line[1].pump[0].mean": 0.5}, [200, 202, 0.5, 402, 404]),
        ({"lines": 0}, []),
    ],
)
def test_setting_by_path(settings, expected):
    assert list(delays(build(PLANT, settings=settings)).values()) == expected


def test_ports_and_fusion_leave_one_place():
    net = build(PLANT)
    assert [(p.name, p.page) for p in net.places] == [("staff", 0), ("alarms", 0), ("up", 2)]
    fail = net.transitions[0]
    assert [arc.place.place for arc in fail.inputs + fail.outputs] == [2, 0, 1]
    assert [(node.name, node.place) for node in net.pages[1].nodes] == [("crew", 0), ("alarm", 1)]
    assert len(Evaluator(net.pages, 0, 0).tokens(net.places[1].tokens)) == 3


def test_a_path_reads_a_parameter_of_a_copy():
    formula = "sum(p.mean * (c.index == 1) for c in line for p in c.pump) + line[0].pump[1].index"
    net = build(PLANT, measures={"m": formula})
    assert Evaluator(net.pages, 0, 0).value(named(net.measures, "m").formula) == 1207


def test_a_declaration_is_checked_once_however_many_copies_it_has():
    assert len(build(PLANT, settings={"lines": 45}).pages[2].instances) == 45 * 48 // 2
    assert len(errors_of(PLANT.replace("delay: mean", "delay: maen"))) == 1


def test_a_subnet_reaches_a_place_above_only_by_a_port():
    [error] = errors_of(PLANT.replace("fitter: 1}", "staff: 1}"))
    assert "port" in error.remedy


def test_a_port_has_the_colour_of_its_place():
    [error] = errors_of(PLANT.replace("staff: {tokens: 1}", "staff: {colour: int}"))
    assert "`crew` is uncoloured, but `staff` holds an int" in error.cause


def test_too_many_copies_or_subnets_are_refused():
    assert "copies" in errors_of(PLANT, settings={"lines": 10**12})[0].cause
    level = "  n{0}: {{subnets: {{a: {{net: n{1}}}, b: {{net: n{1}}}}}}}\n"
    nets = "".join(level.format(i, i + 1) for i in range(40))
    [error] = errors_of(f"subnets: {{s: {{net: n0}}}}\nnets:\n{nets}  n40: {{places: {{p: }}}}")
    assert "subnets" in error.cause


def write(folder, **files):
    for name, text in files.items():
        path = folder / f"{name.replace('_', '/')}.yaml"
        path.parent.mkdir(exist_ok=True)
        path.write_text(text, encoding="utf-8")
    return folder / "top.yaml"


PART = """
include: [../data.yaml]
places: {p: {colour: Kind, tokens: A}}
transitions: {t: {in: {p: k}, delay: slow}}
"""
DATA = "colours: {Kind: [A, B]}\nparameters: {hours: 2, slow: 3 * hours}"


@pytest.mark.parametrize(
    ("top", "settings", "delay"),
    [
        ("include: data.yaml", {}, 6),
        ("include: [data.yaml, ./data.yaml]", {"hours": 5}, 15),
        ("include: data.yaml\nparameters: {hours: 4}", {}, 12),
        ("", {"hours": 7}, 21),
    ],
)
def test_an_included_file_is_shared(tmp_path, top, settings, delay):
    top += "\nsubnets: {s: {net: parts/one.yaml}}"
    path = write(tmp_path, top=top, data=DATA, parts_one=PART)
    assert delays(build_net(read_source(path), settings=settings)) == {"s.t": delay}


@pytest.mark.parametrize(
    ("files", "file", "words"),
    [
        (
            {"top": "subnets: {s: {net: a.yaml}}", "a": "subnets: {s: {net: top.yaml}}"},
            "a",
            "cycle",
        ),
        ({"top": "include: a.yaml\nplaces: {p: }", "a": "include: top.yaml"}, "a", "cycle"),
        ({"top": "subnets: {s: {net: pmup.yaml}}", "pump": "places: {p: }"}, "top", "pump.yaml"),
        ({"top": "subnets: {s: {net: a.yaml}}", "a": "places: {p: "}, "a", "not closed"),
        ({"top": "include: .\nplaces: {p: }"}, "top", "not a regular file"),
        (
            {
                "top": "include: [a.yaml, b.yaml]\nplaces: {p: }",
                "a": "parameters: {x: 1}",
                "b": "parameters: {x: 2}",
            },
            "b",
            "differently",
        ),
    ],
)
def test_error_among_files(tmp_path, files, file, words):
    with pytest.raises(InputError) as raised:
        build_net(read_source(write(tmp_path, **files)))
    [error] = raised.value.diagnostics
    assert (error.span.file, error.span.line) == (str(tmp_path / f"{file}.yaml"), 1)
    assert words in str(error)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252"])
def test_a_file_as_editors_save_it(tmp_path, encoding):
    path = tmp_path / "taller.yaml"
    text = "parameters:\r\n  años:\u00a03\t# vida útil\r\nplaces: {p: {tokens: años}}"
    path.write_bytes(text.encode(encoding))
    net = build_net(read_source(path))
    assert (net.name, parameters_of(net), net.parameters[0].help) == (
        "taller",
        {"años": 3},
        "vida útil",
    )


def test_utf8_with_a_pasted_byte_keeps_its_names(tmp_path):
    path = tmp_path / "net.yaml"
    path.write_bytes("parameters: {寿命: 3}\nplaces: {p: }  # caf".encode() + b"\xe9")
    assert parameters_of(build_net(read_source(path))) == {"寿命": 3}
