"""Symmetric nets. The expected numbers count the assignments of C = a, b, c, d and N = 2, 3, 4."""

import pytest

from tests.exchange.samples import const, every, number, op, sort, symmetric, var
from tests.exchange.spaces import converted, saved, size

X, Y, N, A, B = var("x"), var("y"), var("n"), const("a"), const("b")
THREE = '<finiteintrangeconstant value="3"><finiteintrange start="2" end="4"/>'
THREE += "</finiteintrangeconstant>"
HALF = op("partitionelementof", X, refpartition="Half")
INTEGERS = '<namedsort id="Z" name="Z"><integer/></namedsort>'
A_TWICE_AND_B = op("add", op("numberof", number(2), A), B)


@pytest.mark.parametrize(
    ("guard", "assignments"),
    [
        (op("lessthan", X, Y), 6),
        (op("greaterthanorequal", X, Y), 10),
        (op("imply", op("equality", X, A), op("equality", Y, B)), 13),
        (op("not", op("or", op("equality", X, A), op("inequality", Y, B))), 3),
        (op("lessthan", op("successor", X), X), 1),
        (op("greaterthan", op("predecessor", N), N), 1),
        (op("lessthanorequal", N, THREE), 2),
        (op("and", var("q"), op("booleanconstant", value="true")), 1),
        (op("equality", HALF, const("high")), 3),
        (op("ltp", HALF, const("high")), 1),
        (op("equality", const("skip", X), A), 1),
        (op("inequality", var("z"), op("tuple", A, THREE)), 11),
        (op("contains", A_TWICE_AND_B, op("add", X, Y)), 3),
        (op("equality", op("cardinalityof", A_TWICE_AND_B, X), number(0)), 2),
        (op("gt", op("cardinality", op("subtract", A_TWICE_AND_B, X)), number(2)), 2),
        (op("equality", op("add", X, Y), op("add", A, B)), 2),
        (op("equality", op("mod", op("addition", N, N, number(1)), number(3)), number(0)), 1),
    ],
)
def test_a_guard_lets_its_assignments_through(guard, assignments, tmp_path):
    assert size(saved(tmp_path, symmetric(guard))) == (2, assignments)


@pytest.mark.parametrize(
    ("parts", "expected"),
    [
        ({"marking": A_TWICE_AND_B, "taken": X}, (3, 2)),
        ({"marking": A_TWICE_AND_B, "taken": op("add", X, Y)}, (3, 3)),
        ({"marking": A_TWICE_AND_B, "taken": op("numberof", number(2), X)}, (2, 1)),
        ({"marking": every("C"), "taken": op("subtract", every("C"), X)}, (5, 4)),
        ({"marking": const("high"), "taken": op("successor", X)}, (4, 3)),
        ({"marking": f"<empty>{sort('C')}</empty>", "put": op("add", X, Y)}, (11, 16)),
        ({"put": op("subtract", op("scalarproduct", number(2), X), Y)}, (9, 16)),
        ({"colour": "CN", "marking": every("CN"), "taken": op("tuple", X, THREE)}, (5, 4)),
        ({"colour": "CN", "marking": every("CN"), "taken": op("tuple", every("C"), N)}, (4, 3)),
    ],
)
def test_arcs_bind_each_assignment_once(parts, expected, tmp_path):
    net = saved(tmp_path, symmetric(**parts))
    assert size(net) == expected
    assert size(converted(net, tmp_path, ".yaml", ".pnml")) == expected
    assert not [warning for warning in net.warnings if "not kept" in warning]


def test_a_lone_token_of_value_0_is_a_token(tmp_path):
    text = symmetric(marking=number(0), taken=number(0), colour="Z")
    text = text.replace("<declarations>", f"<declarations>{INTEGERS}")
    assert size(converted(saved(tmp_path, text), tmp_path, ".yaml")) == (2, 1)


def test_a_difference_of_integers(tmp_path):
    # Three 1s and a 2, less a 1, leave two 1s and a 2. So `t` finds two 1s, but not three.
    held = op("add", op("numberof", number(2), number(1)), number(1), number(2))
    for ones, expected in ((2, (2, 1)), (3, (1, 0))):
        taken = op("add", op("numberof", number(ones), number(1)), number(2))
        text = symmetric(marking=op("subtract", held, number(1)), taken=taken, colour="Z")
        text = text.replace("<declarations>", f"<declarations>{INTEGERS}")
        assert size(saved(tmp_path, text)) == expected


def test_named_multisets_are_compared(tmp_path):
    both = f"""<namedoperator id="both" name="both"><parameter/>
    <def>{op("add", A, B)}</def></namedoperator>
    <namedoperator id="with_a" name="with_a">
    <parameter><variabledecl id="w" name="w">{sort("C")}</variabledecl></parameter>
    <def>{op("add", A, var("w"))}</def></namedoperator>"""
    text = symmetric(op("inequality", const("both"), const("with_a", X)))
    assert size(saved(tmp_path, text.replace("<declarations>", f"<declarations>{both}"))) == (2, 3)
