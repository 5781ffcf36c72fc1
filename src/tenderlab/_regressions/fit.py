"""A fitted regression, and the tests and intervals that follow from it."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
from scipy import special

from tenderlab._numerics.arrays import Floats
from tenderlab._study.quantity import Quantity, with_interval

# Staiger and Stock's (1997) rule of thumb.
WEAK_BELOW = 10.0


@dataclass(frozen=True)
class WaldTest:
    """An F test that several coefficients are all zero. It is NaN where the clusters are too few."""

    f_statistic: float
    restrictions: int
    p_value: float


@dataclass(frozen=True)
class FirstStage:
    """How well the instruments move one endogenous regressor, given any others.

    With several, `f_statistic` is Sanderson and Windmeijer's (2016) conditional F.
    """

    f_statistic: float
    partial_r_squared: float

    @property
    def weak(self) -> bool:
        return not self.f_statistic >= WEAK_BELOW


@dataclass(frozen=True, eq=False)
class Fit:
    """`dropped` names the regressors that earlier ones, or the fixed effects, span. Their estimate is NaN.

    `residuals` has every input row. `observations` leaves out rows that a fixed effect fits exactly.
    """

    names: tuple[str, ...]
    coefficients: Floats
    covariance: Floats
    residuals: Floats
    observations: int
    clusters: int | None
    degrees_of_freedom: int
    dropped: tuple[str, ...] = ()
    first_stage: Mapping[str, FirstStage] = field(default_factory=dict)

    def estimate(self, name: str) -> float:
        return math.nan if name in self.dropped else float(self.coefficients[self.names.index(name)])

    def quantity(self, name: str) -> Quantity:
        return self.combination({name: 1.0})

    def quantities(self) -> dict[str, Quantity]:
        return {name: self.quantity(name) for name in self.names}

    def combination(self, weights: Mapping[str, float]) -> Quantity:
        """A weighted sum of coefficients."""
        if any(name in self.dropped for name in weights):
            return Quantity(math.nan)
        vector = np.zeros(len(self.names))
        vector[[self.names.index(name) for name in weights]] = list(weights.values())
        variance = max(float(vector @ self.covariance @ vector), 0.0)
        return with_interval(float(vector @ self.coefficients), math.sqrt(variance), self.degrees_of_freedom)

    def p_value(self, weights: str | Mapping[str, float], null: float = 0.0) -> float:
        """Two-sided, for a coefficient or a weighted sum of them."""
        quantity = self.combination({weights: 1.0} if isinstance(weights, str) else weights)
        return two_sided_p(quantity, self.degrees_of_freedom, null)

    def wald(self, names: Sequence[str]) -> WaldTest:
        """Dropped regressors among `names` are passed over."""
        at = [self.names.index(name) for name in names if name not in self.dropped]
        return wald_test(self.coefficients[at], self.covariance[np.ix_(at, at)], self.degrees_of_freedom)


def two_sided_p(quantity: Quantity, degrees_of_freedom: int, null: float = 0.0) -> float:
    if not quantity.std_error:
        return math.nan
    return float(2 * special.stdtr(degrees_of_freedom, -abs(quantity.estimate - null) / quantity.std_error))


def wald_test(estimates: Floats, covariance: Floats, degrees_of_freedom: int) -> WaldTest:
    count, errors = len(estimates), np.sqrt(np.maximum(np.diag(covariance), 0))
    if count == 0 or not (errors > 0).all():
        return WaldTest(math.nan, count, math.nan)
    correlation, ratios = covariance / np.outer(errors, errors), estimates / errors
    if np.linalg.eigvalsh(correlation)[0] < 1e-10:
        return WaldTest(math.nan, count, math.nan)
    statistic = float(ratios @ np.linalg.solve(correlation, ratios)) / count
    return WaldTest(statistic, count, float(special.fdtrc(count, degrees_of_freedom, statistic)))
