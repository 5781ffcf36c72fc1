"""An estimate with its uncertainty."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from tenderlab._report.escape import format_number

_NORMAL_975 = 1.959963984540054
_FEWEST_DRAWS = 10
# The range of n draws covers (n - 1) / (n + 1) of the time, so fewer than these have no 95% percentiles.
_FEWEST_FOR_PERCENTILES = 39


@dataclass(frozen=True)
class Quantity:
    """An estimate and, where known, its standard error and 95% interval."""

    estimate: float
    std_error: float | None = None
    low: float | None = None
    high: float | None = None

    def __float__(self) -> float:
        return float(self.estimate)

    def __format__(self, spec: str) -> str:
        """`f"{q:.1%}"` gives "5.7% (95% interval 5.1% to 6.4%)"."""
        spec = spec or ".4g"
        text = format_number(self.estimate, spec)
        if self.low is None or self.high is None:
            return text
        return f"{text} (95% interval {format_number(self.low, spec)} to {format_number(self.high, spec)})"


def from_std_error(estimate: float, std_error: float) -> Quantity:
    """An estimate with its normal interval."""
    estimate, std_error = float(estimate), float(std_error)
    if not math.isfinite(std_error):
        return Quantity(estimate)
    reach = _NORMAL_975 * std_error
    return Quantity(estimate, std_error, estimate - reach, estimate + reach)


def with_interval(estimate: float, std_error: float, degrees_of_freedom: int) -> Quantity:
    """An estimate with Student's 95% interval."""
    if not math.isfinite(std_error) or degrees_of_freedom < 1:
        return Quantity(float(estimate))
    reach = float(special.stdtrit(degrees_of_freedom, 0.975)) * std_error
    return Quantity(float(estimate), float(std_error), float(estimate - reach), float(estimate + reach))


def from_draws(estimate: float, draws: ArrayLike) -> Quantity:
    """An estimate with the percentile interval of its finite draws, or Student's if they are few."""
    values = np.asarray(draws, dtype=float)
    values = values[np.isfinite(values)]
    if len(values) < _FEWEST_DRAWS or not math.isfinite(estimate):
        return Quantity(float(estimate))
    std_error = float(values.std(ddof=1))
    if len(values) < _FEWEST_FOR_PERCENTILES:
        return with_interval(estimate, std_error, len(values) - 1)
    # Weibull positions keep the coverage right when draws are few.
    low, high = np.quantile(values, [0.025, 0.975], method="weibull")
    return Quantity(float(estimate), std_error, float(low), float(high))
