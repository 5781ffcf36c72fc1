"""The figures that an estimate of costs gives, alike in the sample and in each bootstrap draw."""

from __future__ import annotations

from typing import Any

import numpy as np

from tenderlab._auctions.costs.distributions import for_counterfactuals
from tenderlab._auctions.costs.estimate import Estimate
from tenderlab._auctions.costs.sample import BidSample
from tenderlab._auctions.costs.type_gaps import TypeGaps, type_gaps
from tenderlab._numerics.arrays import Floats

MOST_RIVALS = 9
_GRID_POINTS = 101


def relative_log_costs(estimate: Estimate, gaps: TypeGaps | None) -> Floats:
    """Log costs on a typical contract, relative to its estimate or, without one, to its mean bid."""
    sample, inversion = estimate.sample, for_counterfactuals(estimate).inversion
    reference = sample.auction_mean(sample.log_bid) if sample.log_estimate is None else sample.log_estimate
    costs = inversion.private_log_cost(sample) + _pulled_mean(inversion.level.mean(axis=1) - reference)
    if gaps is None or gaps.within.all():
        return costs
    # The gap of a type that bids apart has passed into its contracts' level, and is put back.
    kind, types = sample.type[inversion.usable], len(sample.type_names)
    sums = np.bincount(kind, costs[inversion.usable].mean(axis=1), types)
    means = sums / np.maximum(np.bincount(kind, minlength=types), 1)
    shift = np.append(0.0, np.where(gaps.within, 0.0, np.nan_to_num(gaps.gaps - means[1:] + means[0])))
    return costs + (shift - shift[kind].mean())[sample.type, None]


def cost_grid(estimate: Estimate) -> Floats:
    costs = relative_log_costs(estimate, cost_gaps(estimate))[estimate.inversion.usable]
    low, high = np.quantile(costs, [0.003, 0.997])
    return np.linspace(low, high, _GRID_POINTS)


def cost_figures(estimate: Estimate, grid: Floats) -> dict[str, Any]:
    """Types are named by position, as in "cost_gap.1"."""
    sample, inversion = estimate.sample, estimate.inversion
    usable, margin = inversion.usable, inversion.margin
    won = sample.won
    figures: dict[str, Any] = {
        "median_margin": inversion.median_margin(usable),
        "mean_margin": margin[usable].mean(),
        "winners_mean_margin": _mean(margin[usable & won]),
        "winners_median_margin": inversion.median_margin(won),
        "factor_share": estimate.factor_test.share,
        **_misallocation(estimate),
    }
    rivals = rival_counts(sample)
    for count in range(1, MOST_RIVALS + 1):
        figures[f"rivals.{count}"] = inversion.median_margin(rivals == count)
    gaps = cost_gaps(estimate)
    relative = relative_log_costs(estimate, gaps)
    for kind in range(len(sample.type_names)):
        own = usable & (sample.type == kind)
        figures[f"margin.{kind}"] = inversion.median_margin(own)
        below = np.bincount(np.searchsorted(grid, relative[own].ravel()), minlength=len(grid) + 1).cumsum()
        figures[f"distribution.{kind}"] = below[:-1] / (below[-1] or np.nan)
    if gaps is not None:
        figures |= {f"cost_gap.{kind}": gap for kind, gap in enumerate(gaps.gaps, start=1)}
    return figures


def cost_gaps(estimate: Estimate) -> TypeGaps | None:
    """None where there is only one type."""
    sample, inversion = estimate.sample, estimate.inversion
    if len(sample.type_names) == 1:
        return None
    return type_gaps(sample, sample.log_bid + inversion.log_ratio.mean(axis=1), inversion.usable)


def rival_counts(sample: BidSample) -> np.ndarray:
    """The rivals that each bidder reckons with; the largest value stands for that many or more."""
    return np.minimum(sample.field_of_bidders.sum(axis=1) - 1, MOST_RIVALS)[sample.auction]


def _misallocation(estimate: Estimate) -> dict[str, float]:
    """Over the auctions whose winner has a cost: how often a rival's was better, and by how much."""
    sample, inversion = estimate.sample, estimate.inversion
    burden = sample.sign * (sample.log_bid[:, None] + inversion.log_ratio)
    excess = burden[sample.winners] - np.fmin.reduceat(burden, sample.starts[:-1], axis=0)
    excess = excess[inversion.usable[sample.winners]]
    return {
        "cheapest_lost": _mean(excess > 1e-9),
        "excess_cost": _mean(sample.sign * np.expm1(sample.sign * excess)),
    }


def _pulled_mean(values: Floats) -> float:
    return float(np.clip(values, *np.quantile(values, [0.002, 0.998])).mean())


def _mean(values: np.ndarray) -> float:
    return float(values.mean()) if values.size else np.nan
