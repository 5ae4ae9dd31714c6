"""What a fitting method returns."""

from dataclasses import dataclass, field

from petrimaint.policies.fitting.laws import Life
from petrimaint.results.fit import Interval


@dataclass(frozen=True)
class LifeEstimate:
    life: Life
    intervals: dict[str, Interval] = field(default_factory=dict)
    standard_errors: dict[str, float] = field(default_factory=dict)
