"""Randomisation tests that every firm has one wedge (Carrillo et al. 2023, appendix D).

If so, the change in sales less that wedge times the change in costs does not depend on the shock. The
statistic is the largest slope on the shock over nine quantiles. Every wedge tried meets the same draws.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd
from scipy import optimize

from tenderlab._lotteries.changes import Changes
from tenderlab._lotteries.shocks import Redraws, Shuffles
from tenderlab._numerics.arrays import Floats
from tenderlab._numerics.parallel import generator
from tenderlab._numerics.quantile import shifted_quantile_fits
from tenderlab._study.run import Run

LEVELS = np.arange(1, 10) / 10
SIZE = 0.05
_HALF_WIDTH = 0.25
_LEAST_WEDGE = 1e-3
_PLAIN_POINTS = 41
_WIDENINGS = 3
_REFINEMENTS = 4
_LABEL = "Randomisation draws"


@dataclass(frozen=True)
class EfficiencyTests:
    """The curves have a row for each common wedge tried; the plain one ignores spread, as the paper does.

    `by_input` is the best set of wedges that differ by input.
    """

    curve: pd.DataFrame
    plain_curve: pd.DataFrame
    p_by_input: float | None
    by_input: Floats | None

    @property
    def best_wedge(self) -> float:
        return float(self.curve["wedge"].iloc[_peak(self.curve)])

    @property
    def p_unconstrained(self) -> float:
        return float(self.curve["p_value"][self.curve["wedge"] == 1].item())

    @property
    def p_common(self) -> float:
        return float(self.curve["p_value"].max())

    @property
    def p_constrained(self) -> float:
        return max(self.p_common, self.p_by_input or 0.0)

    @property
    def p_plain(self) -> float:
        return float(self.plain_curve["p_value"].max())


@dataclass(frozen=True)
class Statistic:
    """The largest quantile slope of `outcome - step * shift` on the instrument, or on the sum of its shocks.

    The instrument is the difference of two like shocks, so it is near symmetric: dispersed wedges widen the
    outcome on both of its sides, and tilt no line. The sum sees that spread. It also sees noise that grows
    with sales, so its slopes count only beyond `allowance` times the response of costs. None leaves it out.
    """

    changes: Changes
    allowance: float | None

    @cached_property
    def cost_response(self) -> float:
        shock = self.changes.instruments[:, 0] - self.changes.instruments[:, 0].mean()
        return float(abs(shock @ self.changes.costs) / (shock @ shock))

    def __call__(self, shocks: Floats, outcome: Floats, shift: Floats, steps: Floats) -> Floats:
        now, earlier = (shocks[self.changes.firm, self.changes.year - lag] for lag in (0, 2))
        largest = _largest_slopes(now - earlier, outcome, shift, steps)
        if self.allowance is None:
            return largest
        spread = _largest_slopes(now + earlier, outcome, shift, steps)
        return np.maximum(largest, spread - self.allowance * self.cost_response)


def _largest_slopes(regressor: Floats, outcome: Floats, shift: Floats, steps: Floats) -> Floats:
    if np.ptp(regressor) <= 1e-9 * np.abs(regressor).max():
        return np.zeros(len(steps))
    return np.abs(shifted_quantile_fits(regressor[:, None], outcome, shift, steps, LEVELS)[:, :, 1]).max(
        axis=0
    )


@dataclass(frozen=True)
class Tester:
    """Sets the statistic of the observed `shocks` against those of `draws` others."""

    run: Run
    statistic: Statistic
    shocks: Floats
    chance: Redraws | Shuffles
    draws: int

    @property
    def changes(self) -> Changes:
        return self.statistic.changes

    @cached_property
    def tie(self) -> float:
        """Slopes that differ by rounding alone are ties, and a tie counts as at least as extreme."""
        sizes = np.abs(self.changes.sales[self.changes.sales != 0])
        return float(1e-10 * np.median(sizes) / self.changes.instruments[:, 0].std()) if len(sizes) else 0.0

    def along(self, outcome: Floats, shift: Floats, steps: Floats) -> pd.DataFrame:
        shared = (self.statistic, self.chance, self.run.seed, outcome, shift, steps)
        drawn = np.array(self.run.map(_draw, shared, range(self.draws), label=_LABEL, threads=True))
        observed = self.statistic(self.shocks, outcome, shift, steps)
        p_value = (1 + (drawn >= observed - self.tie).sum(axis=0)) / (1 + self.draws)
        return pd.DataFrame(
            {"wedge": steps, "p_value": p_value, "statistic": observed, "mean_of_draws": drawn.mean(axis=0)}
        )

    def common(self, wedges: Floats) -> pd.DataFrame:
        return self.along(self.changes.sales, self.changes.costs, wedges)


def _draw(shared: tuple[Statistic, Redraws | Shuffles, int, Floats, Floats, Floats], draw: int) -> Floats:
    statistic, chance, seed, outcome, shift, steps = shared
    return statistic(chance.draw(generator(seed, _LABEL, draw)), outcome, shift, steps)


def efficiency_tests(tester: Tester, ends: tuple[float, float] | None, points: int) -> EfficiencyTests:
    curve = p_value_curve(tester, ends, points)
    plain = replace(tester, statistic=Statistic(tester.changes, None))
    plain_curve = p_value_curve(plain, None, min(points, _PLAIN_POINTS))
    if tester.changes.inputs.shape[1] < 2:
        return EfficiencyTests(curve, plain_curve, None, None)
    return EfficiencyTests(curve, plain_curve, *_by_input(tester, curve["wedge"].iloc[_peak(curve)]))


def p_value_curve(tester: Tester, ends: tuple[float, float] | None, points: int) -> pd.DataFrame:
    """A grid centred on the data, or between `ends`; then wider if need be, and finer around its peak."""
    centre = _flattest_wedge(tester)
    grids = [] if ends is None else [np.linspace(*ends, points)]
    if ends is None or not ends[0] < centre < ends[1]:
        grids.append(np.linspace(max(centre - _HALF_WIDTH, _LEAST_WEDGE), centre + _HALF_WIDTH, points))
    first = np.unique(np.concatenate([*grids, [centre]]).round(13))
    # A wedge of 1 is no part of the search, but is far cheaper beside other wedges than alone.
    with_one = tester.common(np.union1d(first, [1.0]))
    curve = _widened(tester, _joined(with_one[with_one["wedge"].isin(first)]), points // 2)
    for _ in range(_REFINEMENTS):
        peak, wedges = _peak(curve), curve["wedge"].to_numpy()
        nearest = wedges[np.abs(wedges - wedges[peak]) > 1e-11]
        low = nearest[nearest < wedges[peak]].max(initial=wedges[0])
        high = nearest[nearest > wedges[peak]].min(initial=wedges[-1])
        curve = _joined(curve, tester.common(np.linspace(low, high, 22)[1:-1]))
        if curve["p_value"].max() > SIZE:
            break
    return _joined(curve, with_one)


def _flattest_wedge(tester: Tester) -> float:
    """Where the observed statistic is least. It needs no draws, so it can find a peak of any narrowness."""
    changes, shock = tester.changes, tester.changes.instruments[:, 0]
    sales, costs = (shock - shock.mean()) @ changes.sales, (shock - shock.mean()) @ changes.costs
    centre, reach = (sales / costs if costs != 0 and 0.1 < sales / costs < 10 else 1.0), _HALF_WIDTH
    for _ in range(20):
        wedges = np.linspace(max(centre - reach, _LEAST_WEDGE), centre + reach, 21)
        slopes = tester.statistic(tester.shocks, changes.sales, changes.costs, wedges)
        least = np.flatnonzero(slopes <= slopes.min() + tester.tie / 10)
        at = least[len(least) // 2]
        centre, reach = wedges[at], reach if at in (0, 20) else reach / 10
        if len(least) > 2:
            break
    return float(centre)


def _widened(tester: Tester, curve: pd.DataFrame, points: int) -> pd.DataFrame:
    """Extend the grid beyond each end that is its peak or is not rejected."""
    for _ in range(_WIDENINGS):
        low, high = curve["wedge"].iloc[[0, -1]]
        peak, accepted, parts = _peak(curve), (curve["p_value"] > SIZE).to_numpy(), []
        reach = max(high - low, _HALF_WIDTH)
        if (peak == 0 or accepted[0]) and low > _LEAST_WEDGE:
            parts.append(tester.common(np.linspace(max(low - reach, _LEAST_WEDGE), low, points + 1)[:-1]))
        if peak == len(curve) - 1 or accepted[-1]:
            parts.append(tester.common(np.linspace(high, high + reach, points + 1)[1:]))
        curve = _joined(curve, *parts)
    return curve


def _joined(*curves: pd.DataFrame) -> pd.DataFrame:
    return pd.concat(curves).drop_duplicates("wedge").sort_values("wedge", ignore_index=True)


def _peak(curve: pd.DataFrame) -> int:
    """The highest p-value. Among equals, the statistic that is smallest beside those of the draws."""
    excess = curve["statistic"] / np.maximum(curve["mean_of_draws"], 1e-300)
    return int(np.lexsort((excess, -curve["p_value"]))[0])


def _by_input(tester: Tester, common: float) -> tuple[float, Floats]:
    """A local search, since a grid over several wedges is out of reach."""
    sales, inputs = tester.changes.sales, tester.changes.inputs
    count, nowhere = inputs.shape[1], np.zeros(1)
    wedges = optimize.minimize(
        lambda trial: tester.statistic(tester.shocks, sales - inputs @ trial, sales, nowhere)[0],
        np.full(count, common),
        method="Nelder-Mead",
        bounds=[(_LEAST_WEDGE, None)] * count,
        options={"xatol": 1e-6, "fatol": np.inf, "maxfev": 150 * count},
    ).x
    # Raising one wedge and lowering all to keep the mean response at zero follows the p-value's ridge.
    shock = tester.changes.instruments[:, 0]
    responses = (shock - shock.mean()) @ inputs
    ridges = np.eye(count) - (responses / (responses.sum() or 1.0))[:, None]
    directions = [ridge / np.abs(ridge).max() for ridge in ridges[:-1]] + [np.full(count, 0.1)]
    for reach in (0.5, 0.05):
        for direction in directions:
            steps = reach * np.arange(-10, 11) / 10
            steps = steps[(wedges + steps[:, None] * direction).min(axis=1) > 0]
            line = tester.along(sales - inputs @ wedges, inputs @ direction, steps)
            wedges = wedges + steps[_peak(line)] * direction
    return float(line["p_value"].max()), wedges
