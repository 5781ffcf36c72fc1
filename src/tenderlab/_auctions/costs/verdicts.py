"""The checks on an estimate of costs, in words."""

from __future__ import annotations

from tenderlab._auctions.costs.cautions import MOST_CONSTRAINED, STEEP_TAIL, largest_fit_distance
from tenderlab._auctions.costs.figures import noun
from tenderlab._auctions.costs.homogenise import FactorTest
from tenderlab._auctions.costs.result import CostsResult
from tenderlab._report.parts import Check, format_p


def cost_checks(result: CostsResult) -> list[Check]:
    return [*_types(result), _monotonicity(result), _factor(result), *_fit(result)]


def _types(result: CostsResult) -> list[Check]:
    first, checks = result._setting.types[0], result.checks
    if not checks.kolmogorov_smirnov:
        return [Check("Types bid alike", "skipped", "There is only one type.")]
    distances = "; ".join(
        f"'{name}' {'differs' if test.p_value < 0.05 else 'does not clearly differ'} from '{first}' "
        f"(distance {test.distance:.3f}, {format_p(test.p_value)})"
        for name, test in checks.kolmogorov_smirnov.items()
    )
    gaps = "; ".join(f"'{name}' {gap:+.3f}" for name, gap in checks.bid_gap.items())
    return [
        Check("Bid distributions by type (Kolmogorov-Smirnov)", "note", f"{distances}."),
        Check("Bid regression with auction effects", "note", f"Log bids against type '{first}': {gaps}.")
        if gaps
        else Check("Bid regression with auction effects", "skipped", "The types seldom bid in one auction."),
    ]


def _monotonicity(result: CostsResult) -> Check:
    share, thing = result.checks.non_monotone_share, noun(result)
    detail = (
        f"The {thing} rises with the bid by construction. That moved the margin by a point or more for "
        f"{share:.1%} of bids."
        if result._setting.method == "sieve"
        else f"{share:.1%} of bids have a {thing} over 1% below that of a lower bid against the same rivals. "
        "Covariates can cause some of this."
    )
    return Check("Monotonicity", "passed" if share <= MOST_CONSTRAINED else "warning", detail)


def _factor(result: CostsResult) -> Check:
    p_value = result.checks.factor_p_value
    found = (
        f"{result.factor_share:.0%} of the unexplained variance is common to an auction "
        f"({format_p(p_value)})."
    )
    if result.heterogeneity == "auction":
        return Check("Auction factor", "note", f"{found} It was separated from private {noun(result)}s.")
    if FactorTest(result.factor_share.estimate, p_value).found:
        return Check("Auction factor", "warning", f"{found} It was not separated.")
    return Check("Auction factor", "passed", f"{found} None is needed.")


def _fit(result: CostsResult) -> list[Check]:
    distance, bounded = result.checks.fit_distance, result.checks.bounded_share
    checks = []
    if distance is not None:
        close = distance <= largest_fit_distance(int(result.costs["rivals"].count()))
        detail = f"The fitted and the observed distribution of bids differ by at most {distance:.3f}."
        checks.append(Check("Fit", "passed" if close else "warning", detail))
    if bounded is not None and result._setting.lowest_wins:
        detail = f"Keeping costs positive moved the margin by a point or more for {bounded:.1%} of bids."
        checks.append(Check("Positive costs", "passed" if bounded <= MOST_CONSTRAINED else "warning", detail))
    if (steep := result.checks.steep_tail_share) is not None:
        detail = (
            f"{steep:.1%} of {noun(result)}s lie in a long thin tail, where margins lean on its "
            "assumed shape."
        )
        checks.append(Check("Best bids", "passed" if steep <= STEEP_TAIL else "warning", detail))
    return checks
