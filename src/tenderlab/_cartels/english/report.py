"""The English model's figures, and its part of the report."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING

import pandas as pd

from tenderlab._cartels.damages import Scenario
from tenderlab._cartels.english.estimate import FEW_DRAWS
from tenderlab._cartels.english.model_fit import MOMENTS, Moment
from tenderlab._numerics.arrays import Floats
from tenderlab._report.parts import Check, Figure, Section, Table
from tenderlab._study.quantity import Quantity

if TYPE_CHECKING:
    from matplotlib.axes import Axes

ASSUMPTIONS = (
    "The ring sent its cheapest member, who bid in earnest against outsiders. Its other bids were cover.",
    "Every firm that ever bid for a product could have bid in each of its auctions.",
    "Within an auction, costs are private, independent and log-normal. Firms know theirs before paying to "
    "enter.",
    "The second-lowest serious bid is that firm's cost, and the reserve would have been the same without "
    "the ring.",
)
_LABELS = {
    "member_cost": "Members' mean log cost over the reserve",
    "outsider_gap": "Outsiders' mean log cost less members'",
    "log_dispersion": "Log of the deviation of log costs",
    "log_entry_cost": "Log entry cost over the contract's value",
}
_FEW_AUCTIONS_A_PRODUCT = 8
_FEW_AUCTIONS = 250


@dataclass(frozen=True)
class EffectiveDraws:
    """Over auctions, the number of equally weighted draws that the likelihood is worth."""

    draws: int
    median: float
    fifth_percentile: float
    share_with_few: float


@dataclass(frozen=True)
class EnglishModel:
    """Each parameter has its mean over auctions, its slopes, and its `spread` around them."""

    auctions: int
    outsiders: str
    parameters: dict[str, dict[str, Quantity]]
    log_likelihood: dict[str, float]
    effective_draws: EffectiveDraws
    rounds: int
    potential_members: float
    potential_outsiders: float
    auctions_a_product: float
    lone_member_share: float
    fit: dict[str, Moment]


def english_sections(
    model: EnglishModel, effective: Floats, sensitivity: Mapping[str, Scenario]
) -> list[Section]:
    scenarios = Table(
        "Overcharge, by what outsiders knew",
        pd.DataFrame(
            [
                [name, each.overcharge, each.ring_lost, model.log_likelihood[name]]
                for name, each in sensitivity.items()
            ],
            columns=["Outsiders", "All rigged tenders", "Those the ring lost", "Log likelihood"],
        ),
        {"All rigged tenders": ".1%", "Those the ring lost": ".1%", "Log likelihood": ",.1f"},
        "Informed outsiders allow for the ring when they enter; unaware ones expect competition. Each row "
        "is estimated afresh, and the first is the headline. A few points of log likelihood are simulation "
        "noise.",
        headline=True,
    )
    rows = [
        [_LABELS[parameter] if term == "mean" else "", term, quantity, quantity.std_error]
        for parameter, terms in model.parameters.items()
        for term, quantity in terms.items()
    ]
    parameters = Table(
        "Parameters of the game",
        pd.DataFrame(rows, columns=["Parameter", "Term", "Estimate", "Standard error"]),
        {"Estimate": ".3f", "Standard error": ".3f"},
        f"From {model.auctions:,} auctions. The spread is the standard deviation between like auctions; one "
        f"with no interval is at its floor. In the mean rigged auction, {model.potential_members:.1f} "
        f"members and {model.potential_outsiders:.1f} outsiders could bid.",
    )
    fit = Table(
        "Model fit",
        pd.DataFrame(
            [[MOMENTS[name], each.observed, each.fitted] for name, each in model.fit.items()],
            columns=["Outcome", "Observed", "Fitted"],
        ),
        {"Observed": ".3f", "Fitted": ".3f"},
        "Means over sold auctions. Cover bids and losing bids at or above the reserve do not count as entry.",
    )
    caption = "An auction near zero has a likelihood that rests on a few of its simulated games."
    figure = Figure("Effective sample sizes", partial(_draw_effective, effective), caption)
    return [Section("What outsiders knew", [scenarios]), Section("The entry game", [parameters, fit, figure])]


def english_checks(model: EnglishModel) -> list[Check]:
    effective, misfits = model.effective_draws, [name for name, each in model.fit.items() if each.misfit]
    thin = effective.share_with_few > 0.05 or effective.median < 20
    gaps = "; ".join(
        f"{MOMENTS[name].lower()} {model.fit[name].observed:.3f} against {model.fit[name].fitted:.3f}"
        for name in misfits
    )
    rare = model.auctions_a_product < _FEW_AUCTIONS_A_PRODUCT
    checks = [
        Check(
            "Importance sampling",
            "warning" if thin else "passed",
            f"The effective sample size is {effective.median:.0f} of {effective.draws} draws in the median "
            f"auction, and under {FEW_DRAWS:g} in {effective.share_with_few:.1%} of auctions."
            + (" Raise --draws, and see whether the figures move." if thin else ""),
        ),
        Check(
            "Model fit",
            "warning" if misfits else "passed",
            "The data differs from the fitted model, so the damage may be off by more than its interval: "
            f"{gaps}.{_direction(model.fit['next_gap'])}"
            if misfits
            else "Simulated auctions match the observed entry, winners and prices.",
        ),
        Check(
            "Potential bidders",
            "warning" if rare else "passed",
            f"Auctions of the same product, for the median auction: {model.auctions_a_product:.0f}."
            + (
                " So few auctions miss sellers who stayed out, and a missed member understates the damage. "
                "Use broader products."
                if rare
                else ""
            ),
        ),
    ]
    if model.auctions < _FEW_AUCTIONS:
        detail = (
            f"With {model.auctions:,} auctions the intervals may be too narrow. They have been checked only "
            f"in simulations of {_FEW_AUCTIONS}."
        )
        checks.append(Check("Sample size", "warning", detail))
    if model.lone_member_share > 0:
        detail = (
            f"In {model.lone_member_share:.0%} of rigged auctions only one member could have bid. A ring of "
            "one removes no rival, so their damage is zero by construction."
        )
        checks.append(
            Check("Size of the ring", "warning" if model.lone_member_share > 0.2 else "note", detail)
        )
    return checks


def _direction(gap: Moment) -> str:
    if not gap.misfit:
        return ""
    spacing, bias = ("further apart", "under") if gap.observed > gap.fitted else ("closer together", "over")
    return f" Losing bids lie {spacing} than the fitted costs. If they are costs, the damage is {bias}stated."


def _draw_effective(effective: Floats, axes: Axes) -> None:
    axes.hist(effective, bins=40)
    axes.set(xlabel="Effective draws", ylabel="Auctions", xlim=(0, None))
