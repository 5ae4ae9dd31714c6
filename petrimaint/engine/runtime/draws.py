"""Random streams (xoshiro256++) and the distributions. The caller has checked the arguments.

A list is the address of its length, which its items follow.
"""

from petrimaint.engine.runtime.primitives import (
    exp,
    expm1,
    inf,
    inline,
    ints,
    lgamma,
    log,
    log1p,
    power,
    rare,
    reals,
    rotate_left,
    round_down,
    shift_right,
    sqrt,
    wrapping_add,
    wrapping_multiply,
)
from petrimaint.engine.runtime.tables import GOLDEN_RATIO, scramble

STREAM_REPLAYED = 4
STREAM_WORDS = 5
UNIT_STEP = 1.1102230246251565e-16  # 2 ** -53


@rare
def seed_stream(stream: int, name_key: int, seed: int, replication: int) -> None:
    mixed = scramble(wrapping_add(scramble(wrapping_add(seed, GOLDEN_RATIO)), name_key))
    mixed = scramble(wrapping_add(mixed, wrapping_multiply(replication, GOLDEN_RATIO)))
    for offset in range(4):
        mixed = wrapping_add(mixed, GOLDEN_RATIO)
        ints[stream + offset] = scramble(mixed)


@inline
def random_word(stream: int) -> int:
    a = ints[stream]
    b = ints[stream + 1]
    c = ints[stream + 2] ^ a
    d = ints[stream + 3]
    result = wrapping_add(rotate_left(wrapping_add(a, d), 23), a)
    d ^= b
    ints[stream] = a ^ d
    ints[stream + 1] = b ^ c
    ints[stream + 2] = c ^ wrapping_multiply(b, 131072)
    ints[stream + 3] = rotate_left(d, 45)
    return result


def unit(stream: int) -> float:
    """Uniform on [0, 1)."""
    return float(shift_right(random_word(stream), 11)) * UNIT_STEP


def unit_exponential(stream: int) -> float:
    """Never 0, so that it can be multiplied by an infinite mean."""
    return -log(float(shift_right(random_word(stream), 11) | 1) * UNIT_STEP)


@inline
def exponential(stream: int, mean: float) -> float:
    return mean * unit_exponential(stream)


@inline
def exponential_rate(stream: int, rate: float) -> float:
    work = unit_exponential(stream)
    return work / rate if rate > 0.0 else inf


@inline
def weibull(stream: int, shape: float, scale: float, location: float) -> float:
    """A draw can do without the last digit that makes `power` slower."""
    return location + scale * exp(log(unit_exponential(stream)) * (1.0 / shape))


def unit_normal(stream: int) -> float:
    """Marsaglia's polar method."""
    while True:
        x = 2.0 * unit(stream) - 1.0
        y = 2.0 * unit(stream) - 1.0
        square = x * x + y * y
        if square > 0.0 and square < 1.0:
            return x * sqrt(-2.0 * log(square) / square)


def normal(stream: int, mean: float, sd: float) -> float:
    return mean + sd * unit_normal(stream)


def lognormal(stream: int, mu: float, sigma: float) -> float:
    return exp(normal(stream, mu, sigma))


def log_variance(mean: float, sd: float) -> float:
    return log1p((sd / mean) * (sd / mean))


def lognormal_moments(stream: int, mean: float, sd: float) -> float:
    variance = log_variance(mean, sd)
    return lognormal(stream, log(mean) - 0.5 * variance, sqrt(variance))


def gamma(stream: int, shape: float, scale: float) -> float:
    """Marsaglia and Tsang's method."""
    if shape < 1.0:
        scale *= exp(-unit_exponential(stream) / shape)
        shape += 1.0
    d = shape - 1.0 / 3.0
    c = 1.0 / sqrt(9.0 * d)
    while True:
        x = unit_normal(stream)
        v = 1.0 + c * x
        if v > 0.0:
            v = v * v * v
            if -unit_exponential(stream) < 0.5 * x * x + d * (1.0 - v + log(v)):
                return scale * d * v


@inline
def uniform(stream: int, low: float, high: float) -> float:
    return low + (high - low) * unit(stream)


def triangular_quantile(share: float, low: float, mode: float, high: float) -> float:
    width = high - low
    if share * width < mode - low:
        return low + sqrt(share * width * (mode - low))
    return high - sqrt((1.0 - share) * width * (high - mode))


def triangular(stream: int, low: float, mode: float, high: float) -> float:
    return triangular_quantile(unit(stream), low, mode, high)


@inline
def bernoulli(stream: int, chance: float) -> bool:
    return unit(stream) < chance


def randint(stream: int, low: int, high: int) -> int:
    return low + int(unit(stream) * float(high - low + 1))


def poisson(stream: int, mean: float) -> int:
    """Counts arrivals for a small mean, and uses Hörmann's transformed rejection otherwise."""
    if mean < 10.0:
        count = 0
        time = unit_exponential(stream)
        while time < mean:
            count += 1
            time += unit_exponential(stream)
        return count
    b = 0.931 + 2.53 * sqrt(mean)
    a = -0.059 + 0.02483 * b
    while True:
        u = unit(stream) - 0.5
        v = 1.0 - unit(stream)
        margin = 0.5 - abs(u)
        if margin == 0.0:
            continue
        k = round_down((2.0 * a / margin + b) * u + mean + 0.43)
        if margin >= 0.07 and v <= 0.9277 - 3.6224 / (b - 2.0):
            return int(k)
        if k >= 0.0 and (margin >= 0.013 or v <= margin):
            height = v * (1.1239 + 1.1328 / (b - 3.4)) / (a / (margin * margin) + b)
            if log(height) <= k * log(mean) - mean - lgamma(k + 1.0):
                return int(k)


def total_weight(weights: int) -> float:
    """The sum of a list, or -1 if an item is negative."""
    total = 0.0
    for position in range(ints[weights]):
        if not reals[weights + 1 + position] >= 0.0:
            return -1.0
        total += reals[weights + 1 + position]
    return total


def weighted_position(stream: int, weights: int, total: float) -> int:
    mark = unit(stream) * total
    reached = 0.0
    for position in range(ints[weights] - 1):
        reached += reals[weights + 1 + position]
        if mark < reached:
            return position
    return ints[weights] - 1


def largest_option(values: int, weights: int, of_floats: bool) -> float:
    """The most that a choice among `values` can give. Without `weights` each has a chance."""
    largest = -inf
    for position in range(1, ints[values] + 1):
        if weights == 0 or position > ints[weights] or reals[weights + position] > 0.0:
            value = reals[values + position] if of_floats else float(ints[values + position])
            largest = max(largest, value)
    return largest


def replay(stream: int, values: int) -> float:
    position = ints[stream + STREAM_REPLAYED]
    ints[stream + STREAM_REPLAYED] = position + 1
    return reals[values + 1 + position] if position < ints[values] else inf


def exponential_left(stream: int, age: float, mean: float) -> float:
    return exponential(stream, mean) - min(age, 0.0)


def exponential_rate_left(stream: int, age: float, rate: float) -> float:
    return exponential_rate(stream, rate) - min(age, 0.0)


def weibull_left(stream: int, age: float, shape: float, scale: float, location: float) -> float:
    worn = age - location
    hazard = power(worn / scale, shape) if worn > 0.0 else 0.0
    if hazard < 1.0:
        return max(scale * power(hazard + unit_exponential(stream), 1.0 / shape) - worn, 0.0)
    # This form loses no digits far out in the tail.
    growth = log1p(unit_exponential(stream) / hazard) / shape
    return worn * (expm1(growth) if growth < 700.0 else inf)


def normal_excess(stream: int, bound: float) -> float:
    """By how much a standard normal exceeds `bound`, given that it does. Robert's method."""
    while bound < 0.5:
        excess = unit_normal(stream) - bound
        if excess > 0.0:
            return excess
    if not bound < 1e100:
        return 0.0
    rate = 0.5 * (bound + sqrt(bound * bound + 4.0))
    while True:
        excess = unit_exponential(stream) / rate
        gap = bound + excess - rate
        if unit_exponential(stream) > 0.5 * gap * gap:
            return excess


def normal_left(stream: int, age: float, mean: float, sd: float) -> float:
    if sd == 0.0:
        return max(mean - age, 0.0)
    return sd * normal_excess(stream, (age - mean) / sd)


def lognormal_left(stream: int, age: float, mu: float, sigma: float) -> float:
    if age <= 0.0:
        return lognormal(stream, mu, sigma) - age
    growth = normal_left(stream, log(age), mu, sigma)
    return age * expm1(growth) if growth < 700.0 else exp(log(age) + growth)


def lognormal_moments_left(stream: int, age: float, mean: float, sd: float) -> float:
    variance = log_variance(mean, sd)
    return lognormal_left(stream, age, log(mean) - 0.5 * variance, sqrt(variance))


def gamma_left(stream: int, age: float, shape: float, scale: float) -> float:
    bound = age / scale
    while bound <= 0.0 or (shape >= 1.0 and bound < shape - 1.0 + sqrt(shape)):
        excess = gamma(stream, shape, 1.0) - bound
        if excess >= 0.0:
            return scale * excess
    if shape < 1.0 and bound < 1.0:
        return scale * (small_gamma_beyond(stream, bound, shape) - bound)
    # In the tail, rejection from an exponential that touches the density at the bound.
    slope = max(shape - 1.0, 0.0) / bound
    while True:
        excess = unit_exponential(stream) / (1.0 - slope)
        if unit_exponential(stream) > slope * excess - (shape - 1.0) * log1p(excess / bound):
            return scale * excess


def small_gamma_beyond(stream: int, bound: float, shape: float) -> float:
    """For a shape and a bound below 1: rejection from a power up to 1, then an exponential."""
    missing = -expm1(shape * log(bound))
    near = missing / shape
    while True:
        if unit(stream) * (near + exp(-1.0)) < near:
            x = exp(log1p(-missing * unit(stream)) / shape)
            if unit_exponential(stream) > x:
                return max(x, bound)
        else:
            x = 1.0 + unit_exponential(stream)
            if unit_exponential(stream) > (1.0 - shape) * log(x):
                return x


def uniform_left(stream: int, age: float, low: float, high: float) -> float:
    return max(uniform(stream, min(max(low, age), high), high) - age, 0.0)


def triangular_left(stream: int, age: float, low: float, mode: float, high: float) -> float:
    share = unit(stream)
    if age >= high:
        return 0.0
    if age >= mode:
        return (high - age) * (1.0 - sqrt(1.0 - share))
    spent = (age - low) * (age - low) / ((high - low) * (mode - low)) if age > low else 0.0
    return max(triangular_quantile(spent + share * (1.0 - spent), low, mode, high) - age, 0.0)
