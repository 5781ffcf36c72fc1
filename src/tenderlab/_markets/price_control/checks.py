"""What a reader should know before trusting the bounds and the policies."""

from __future__ import annotations

import numpy as np
import pandas as pd

from tenderlab._inequalities.inference import Inference
from tenderlab._inequalities.report import listed, span
from tenderlab._markets.price_control.bounds import Gains
from tenderlab._markets.price_control.fixed_costs import MEAN
from tenderlab._markets.price_control.industry import RegionYear
from tenderlab._markets.price_control.policies import STATUS_QUO
from tenderlab._markets.price_control.welfare import Margins
from tenderlab._markets.pricing.deviations import NEGLIGIBLE_GAIN, best_deviation
from tenderlab._markets.pricing.solve import solve_prices
from tenderlab._report.parts import Check

_MOST_UNEXPLAINED = 0.15


def selection_checks(
    main: Inference, support: Inference | None, selection: str, lone: list[str]
) -> list[Check]:
    checks = []
    if selection == "none":
        detail = (
            "Selection is ignored: offered products have low fixed costs, so the bounds may miss the truth."
        )
        checks.append(Check("Selection", "warning", detail))
    if support is not None:
        checks.append(_agreement(main, support))
    if lone:
        detail = f"{len(lone):,} moments are seen in one cluster only, and are left out: {listed(lone, 3)}."
        checks.append(Check("Lone moments", "note", detail))
    return checks


def _agreement(main: Inference, support: Inference) -> Check:
    def ends(inference: Inference, name: str) -> tuple[float, float]:
        b = inference.bounds[name]
        return (b.low, b.high) if inference.settings.has_intervals else (b.set_low, b.set_high)

    name = "Bounded support"
    if np.isnan([*ends(main, MEAN), *ends(support, MEAN)]).any():
        return Check(name, "skipped", "One of the two sets is empty, so they cannot be compared.")
    apart = [
        p
        for p in main.bounds
        if ends(main, p)[0] > ends(support, p)[1] or ends(main, p)[1] < ends(support, p)[0]
    ]
    detail = f"With bounded support instead, the mean fixed cost is {span(*ends(support, MEAN))}."
    if apart:
        return Check(name, "warning", f"{detail} The two disagree on {listed(apart)}: doubt the instruments.")
    return Check(name, "passed", f"{detail} The two overlap for every parameter.")


def pricing_check(gains: Gains) -> Check:
    detail = f"The bounds rest on {gains.equilibria:,} price equilibria, each of which met its conditions."
    if gains.error:
        detail += (
            f" About {gains.consumers:.0f} reweighted consumers stood for each market's; on a draw checked "
            f"against all of them, no gain was off by more than {gains.error:.2%}."
        )
    return Check("Prices", "passed", detail)


def distant_prices_check(games: list[RegionYear]) -> Check:
    """First-order conditions are enough only if no firm's profit has a second, higher peak."""
    name, worst = "Distant prices", 0.0
    for game in games:
        quarter = game.quarters[0]
        products, consumers = (
            quarter.products._replace(offered=game.offered),
            quarter.period.consumers(quarter.traits),
        )
        solved = solve_prices(products, consumers)
        worst = max(worst, best_deviation(products, consumers, solved.price, solved.profit)[0])
    if worst <= NEGLIGIBLE_GAIN:
        return Check(
            name, "passed", "In one quarter of each region, no firm gains from very different prices."
        )
    detail = (
        f"A firm gains {worst:.1%} from prices far from those that meet its first-order conditions, so "
        "costs and profits may be wrong. Check that the least price-sensitive consumers are realistic."
    )
    return Check(name, "warning", detail)


def equilibrium_checks(outcomes: pd.DataFrame, conduct: str) -> list[Check]:
    games, name = outcomes[outcomes["first"]], "Portfolios"
    if conduct == "monopoly":
        return [
            Check(name, "warning", "Each firm chose as if it had no rival, which understates withdrawal.")
        ]
    several = len(outcomes[~outcomes["first"]].drop_duplicates(["region", "policy", "case"]))
    detail = (
        f"{games['settled'].sum():,} of {len(games):,} games settled; {several:,} have several equilibria."
    )
    if games["settled"].all():
        checks = [Check(name, "passed", detail)]
    else:
        detail += (
            " In the rest best responses cycle, and the nearest portfolio is used, from which a firm gains "
            f"up to {games['regret'].max():.1%}. outcomes.csv marks them."
        )
        checks = [Check(name, "warning", detail)]
    if partial := int((~games["fully_checked"]).sum()):
        detail = (
            f"In {partial:,} games a menu is longer than --menu-limit. Its firm was only shown not to gain "
            "from adding, dropping or swapping one product, or from offering all or none."
        )
        checks.append(Check("Long menus", "note", detail))
    return checks


def fit_check(offers: pd.DataFrame, decisions: pd.DataFrame, *, drawn: bool) -> Check:
    """`drawn` fixed costs are cut so that each choice was right, so a match is then no evidence."""
    both = offers[offers["policy"] == STATUS_QUO].merge(decisions, on=["region", "firm", "molecule"])
    missed = float((both["offered_x"] - both["offered_y"].astype(float)).abs().mean())
    detail = (
        f"Under today's rules the model repeats {1 - missed:.0%} of firms' choices. Changes are "
        "measured from it."
    )
    if missed > _MOST_UNEXPLAINED:
        return Check("Status quo", "warning", detail)
    if drawn:
        return Check("Status quo", "note", f"{detail} Fixed costs are drawn to match, so this is no test.")
    return Check("Status quo", "passed", detail)


def grid_checks(margins: Margins | None, tried: list[float]) -> list[Check]:
    if margins is None or margins.best.estimate not in (tried[0], tried[-1]):
        return []
    detail = (
        f"The best margin, {margins.best.estimate:.0%}, is at the edge of those tried. Widen --try-margin."
    )
    return [Check("Best margin", "warning", detail)]
