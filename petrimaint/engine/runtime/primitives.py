"""The kernel language's built-ins, as CPython runs them. The lowering has its own of each."""

import math
import struct
from collections.abc import Callable
from math import copysign, expm1, fmod, inf, lgamma, log, log1p, sqrt
from typing import TypeVar

__all__ = [
    "Fault",
    "bits_float",
    "copysign",
    "difference_overflows",
    "entry",
    "exp",
    "expm1",
    "float_bits",
    "fmod",
    "inf",
    "inline",
    "ints",
    "lgamma",
    "log",
    "log1p",
    "lowest_bit",
    "power",
    "prefetch",
    "product_overflows",
    "rare",
    "reals",
    "resize",
    "rotate_left",
    "round_down",
    "round_even",
    "round_up",
    "shift_right",
    "sqrt",
    "sum_overflows",
    "wrapping_add",
    "wrapping_multiply",
]

Function = TypeVar("Function", bound=Callable[..., object])
_SIGN = 1 << 63
_WORD = (1 << 64) - 1

# Two views of one memory. A word is read through the view that wrote it.
ints: list[int] = []
reals: list[float] = []


class Fault(Exception):
    """Abandons the run. `Failure` tells why."""


def _marker(function: Function) -> Function:
    return function


entry = _marker  # called from outside
inline = _marker  # always copied into its callers
rare = _marker  # off the usual path


def resize(words: int) -> bool:
    """Gives the memory a new size, or at 0 frees it. Each interpreter supplies its own."""
    raise NotImplementedError


def prefetch(address: int) -> None:
    """Asks the processor to fetch a word that will soon be needed. Any address will do."""


def _signed(value: int) -> int:
    return ((value + _SIGN) & _WORD) - _SIGN


def wrapping_add(a: int, b: int) -> int:
    return _signed(a + b)


def wrapping_multiply(a: int, b: int) -> int:
    return _signed(a * b)


def sum_overflows(a: int, b: int) -> bool:
    return not -_SIGN <= a + b < _SIGN


def difference_overflows(a: int, b: int) -> bool:
    return not -_SIGN <= a - b < _SIGN


def product_overflows(a: int, b: int) -> bool:
    return not -_SIGN <= a * b < _SIGN


def shift_right(word: int, places: int) -> int:
    """Shifts zeros in."""
    return _signed((word & _WORD) >> places)


def rotate_left(word: int, places: int) -> int:
    return _signed(word << places | (word & _WORD) >> (64 - places))


def lowest_bit(word: int) -> int:
    return (word & -word).bit_length() - 1


def float_bits(value: float) -> int:
    return int.from_bytes(struct.pack("<d", value), "little", signed=True)


def bits_float(bits: int) -> float:
    return float(struct.unpack("<d", struct.pack("<q", bits))[0])


def exp(value: float) -> float:
    try:
        return math.exp(value)
    except OverflowError:
        return inf


def power(base: float, exponent: float) -> float:
    try:
        return math.pow(base, exponent)
    except OverflowError:
        return -inf if base < 0 and exponent % 2 == 1 else inf


def round_down(value: float) -> float:
    return float(math.floor(value)) if math.isfinite(value) else value


def round_up(value: float) -> float:
    return -round_down(-value)


def round_even(value: float) -> float:
    return round(value, 0)
