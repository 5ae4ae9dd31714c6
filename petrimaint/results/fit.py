"""Life distributions fitted to failure records."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from petrimaint.model.diagnostics import Diagnostic
from petrimaint.model.failure_records import FailureRecords

Interval = tuple[float, float]


@dataclass(frozen=True)
class FittedLife:
    """One distribution's fit. `b10_life` is the age by which a tenth of the units have failed."""

    distribution: str
    parameters: Mapping[str, float]
    intervals: Mapping[str, Interval]
    standard_errors: Mapping[str, float]
    log_likelihood: float
    aicc: float | None
    mean_life: float
    median_life: float
    b10_life: float

    @property
    def expression(self) -> str:
        """The text to paste into a net or a policy file."""
        # mu is a logarithm: it needs more digits to fix the life as closely.
        arguments = ", ".join(
            f"{name}={_rounded(value, 8 if name == 'mu' else 6)}"
            for name, value in self.parameters.items()
        )
        return f"{self.distribution.removesuffix('3')}({arguments})"

    def to_dict(self) -> dict[str, Any]:
        return {
            "distribution": self.distribution,
            "parameters": dict(self.parameters),
            "intervals": {name: list(map(_finite, ends)) for name, ends in self.intervals.items()},
            "standard_errors": {k: _finite(error) for k, error in self.standard_errors.items()},
            "log_likelihood": _finite(self.log_likelihood),
            "aicc": _finite(self.aicc),
            "mean_life": _finite(self.mean_life),
            "median_life": _finite(self.median_life),
            "b10_life": _finite(self.b10_life),
            "expression": self.expression,
        }


@dataclass(frozen=True)
class Fit(FittedLife):
    """The best fit, with the `ranking` of all that were tried, and why any other was not."""

    method: str
    confidence: float
    ranking: tuple[FittedLife, ...] = field(repr=False)
    not_fitted: Mapping[str, str] = field(repr=False)
    records: FailureRecords = field(repr=False, compare=False)
    warnings: tuple[Diagnostic, ...] = field(repr=False)

    def to_dict(self) -> dict[str, Any]:
        return super().to_dict() | {
            "method": self.method,
            "confidence": self.confidence,
            "units": self.records.units,
            "failures": self.records.failures,
            "time_unit": self.records.time_unit or None,
            "ranking": [life.to_dict() for life in self.ranking],
            "not_fitted": dict(self.not_fitted),
            "warnings": [warning.cause for warning in self.warnings],
        }


def _finite(value: float | None) -> float | None:
    return value if value is not None and math.isfinite(value) else None


def _rounded(value: float, digits: int) -> str:
    return format(float(f"{value:.{digits}g}"), ".9g")
