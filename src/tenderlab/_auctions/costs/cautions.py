"""What a reader must be told before using an estimate of costs."""

from __future__ import annotations

import numpy as np

from tenderlab._auctions.costs.estimate import Estimate
from tenderlab._auctions.costs.prepare import Bids
from tenderlab._auctions.costs.sample import AT_RESERVE, OK, BidSample

MOST_CONSTRAINED = 0.05
STEEP_TAIL = 0.02
_LARGE_MARGIN = 0.5
_MANY_TIES = 0.2
_DOMINANT_FACTOR = 0.8


def largest_fit_distance(bids: int) -> float:
    """Kolmogorov's 1% bound, with room for a misfit too small to move margins."""
    return 0.015 + 1.63 / np.sqrt(bids)


def _tied_share(sample: BidSample) -> float:
    """Of all bids, those that equal a rival's and not the reserve."""
    equal = (np.diff(sample.score) == 0) & (np.diff(sample.auction) == 0)
    return float(np.mean((np.append(equal, False) | np.append(False, equal)) & ~sample.at_reserve))


def warn_about(bids: Bids, estimate: Estimate, method: str) -> None:
    sample, inversion, warn = bids.sample, estimate.inversion, bids.screen.run.warn
    if estimate.factor_test.found and not estimate.with_factor:
        remedy = "Leave out --method and --heterogeneity" if sample.potential is None else "Add covariates"
        warn(
            f"About {estimate.factor_test.share:.0%} of the unexplained variance of bids is common to an "
            f"auction, and is here read as private cost. That inflates margins. {remedy} to remove it."
        )
    if bids.reserve_binds:
        warn("The reserve binds. Figures describe the firms that bid, not those whose costs kept them out.")
        if sample.potential is not None and "potential" not in bids.screen.table.frame:
            warn(
                f"The number of potential bidders is taken as {sample.potential[0].sum()}, from the most "
                "bids seen in one auction. If you know it, give a 'potential' column."
            )
    if (lost := np.mean(~np.isin(inversion.reason, (OK, AT_RESERVE)))) > 0.02:
        effect = "Trimming drops winners most of all. " if method == "kernel" else ""
        warn(f"{lost:.1%} of the bids with a rival got no cost. {effect}costs.csv gives each one's reason.")
    if (at_reserve := sample.at_reserve.mean()) > 0.02:
        warn(f"{at_reserve:.1%} of bids equal the reserve. They only bound a cost, and are in no figure.")
    if (tied := _tied_share(sample)) > _MANY_TIES:
        warn(
            f"{tied:.0%} of bids equal a rival's, which competitive bids do not, so margins are understated. "
            "Look for coarse rounding, a price cap that belongs in the reserve column, or collusion."
        )
    dominant = estimate.with_factor and estimate.factor_test.share > _DOMINANT_FACTOR
    if dominant and np.mean(sample.sizes == 2) > 0.5:
        warn(
            "Contracts differ far more than rivals do, and most have two bids. A pair's difference does not "
            "show how costs are skewed, so margins lean on the assumed shape. Give an estimate or covariates."
        )
    if inversion.diagnostics.get("fit_distance", 0.0) > largest_fit_distance(len(sample.row)):
        warn("The fitted equilibrium does not match the distribution of bids well, so margins may be off.")
    if inversion.diagnostics.get("steep_tail_share", 0.0) > STEEP_TAIL:
        warn(
            "Some winning bids lie far from their rivals, which implies very large margins for them. Means, "
            "winners' margins and gaps between types lean on that tail; the median margin hardly does."
        )
    if (large := np.mean(inversion.margin[inversion.usable] > _LARGE_MARGIN)) > 0.1:
        warn(
            f"{large:.0%} of margins exceed {_LARGE_MARGIN:.0%}. If that is not credible, the bids mix "
            "unlike contracts or units: give an estimate or --covariates."
        )
