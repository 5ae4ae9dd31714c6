"""Arithmetic on quantities that grow or shrink with the observed time."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from petrimaint.exact.refusal import NoValue
from petrimaint.model.operators import apply
from petrimaint.model.types import FLOAT, Value

# A difference this much smaller than its parts is their rounding.
CANCELLED = 1e-13
_COMPARISONS = ("==", "!=", "<", "<=", ">", ">=")


class Growth(NamedTuple):
    """About `factor * T ** power` at a late time T. A factor of 0 means less than any such."""

    factor: float
    power: float

    @property
    def limit(self) -> float:
        if self.power <= 0:
            return self.factor if self.power == 0 else 0.0
        if self.factor:
            raise NoValue("it grows with time: divide it by `elapsed`, or give --at T")
        raise NoValue("its parts grow with time and cancel, and what is left is not worked out")


def limit(value: Value) -> float:
    return value.limit if isinstance(value, Growth) else float(value)


def operate(operator: str, operands: Sequence[Value]) -> Value:
    """One operand at least is a Growth. A plain 0 is exactly 0."""
    plain_zero = [not isinstance(each, Growth) and each == 0 for each in operands]
    parts = [each if isinstance(each, Growth) else Growth(each, 0) for each in operands]
    first, last = parts[0], parts[-1]
    match operator:
        case "float":
            return first
        case "neg" | "abs":
            return Growth(apply(operator, [first.factor], FLOAT), first.power)
        case "+" | "-":
            last = Growth(-last.factor, last.power) if operator == "-" else last
            return last if plain_zero[0] else first if plain_zero[1] else _sum(first, last)
        case "*":
            return (
                0.0
                if any(plain_zero)
                else Growth(first.factor * last.factor, first.power + last.power)
            )
        case "/":
            if not last.factor:
                raise NoValue("division by zero" + " in the limit" * (not plain_zero[1]))
            return (
                0.0
                if plain_zero[0]
                else Growth(first.factor / last.factor, first.power - last.power)
            )
        case "sqrt":
            return operate("**", [first, 0.5])
        case "**" if not isinstance(operands[1], Growth) and (first.factor or last.factor > 0):
            return Growth(
                apply("**", [first.factor, last.factor], FLOAT), first.power * last.factor
            )
        case "exp" | "log" | "**":
            return Growth(apply(operator, [part.limit for part in parts], FLOAT), 0)
        case _ if operator in (*_COMPARISONS, "min", "max"):
            if not (gap := operate("-", operands).factor):
                raise NoValue(f"the two sides of `{operator}` have the same limit")
            if operator in _COMPARISONS:
                return apply(operator, [gap, 0.0], FLOAT)
            return operands[(gap > 0) == (operator == "min")]
    return _in_steps(operator, [part.limit for part in parts])


def _sum(one: Growth, other: Growth) -> Growth:
    if one.power != other.power:
        return max(one, other, key=lambda part: part.power)
    total = one.factor + other.factor
    return Growth(0.0 if abs(total) < CANCELLED * abs(one.factor) else total, one.power)


def _in_steps(operator: str, limits: list[float]) -> Value:
    """Rounding, `//` and `%` have a limit only away from their steps."""
    low, value, high = (
        apply(operator, [limits[0] + shift * (abs(limits[0]) + 1), *limits[1:]], FLOAT)
        for shift in (-1e-12, 0.0, 1e-12)
    )
    if not math.isclose(low, high, rel_tol=1e-6):
        raise NoValue(f"the limit lies on a step of `{operator}`")
    return value
