"""The figures of one regime of a sealed-bid game, and the report on all of them."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from tenderlab._auctions.equilibrium.certificate import REGRET_LIMIT
from tenderlab._auctions.equilibrium.game import Game
from tenderlab._report.parts import Check, Figure, Report, Section, Table, format_cell

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(frozen=True)
class Regime:
    """Payment, costs and win shares are given a sale.

    `cutoffs` is by group. The other tables are by bidder type, where a ring is one type, named for its
    groups. `profit` is per firm, before costs are drawn. `entry` and `bids_at_reserve` are the chances that
    one bidder, or the ring, bids at all and bids the reserve itself. `unsolved_share` is the share of a
    type's worst costs that a fallback set to bid the reserve or stay out; it is empty if there was none.
    """

    expected_payment: float
    no_sale: float
    winner_cost: float
    excess_cost: float
    max_regret: float
    regret: dict[str, float]
    cutoffs: dict[str, float]
    firms: dict[str, int]
    entry: dict[str, float]
    win_share: dict[str, float]
    profit: dict[str, float]
    bids_at_reserve: dict[str, float]
    unsolved_share: dict[str, float]


def sealed_report(
    game: Game, regimes: Mapping[str, Regime], overcharge: float | None, strategies: pd.DataFrame
) -> Report:
    """Findings, outcomes, bid functions and the certificate."""
    draw = "cost" if game.winner == "lowest" else "value"
    figures = [
        Figure(
            f"Bids under {name}",
            partial(_draw_bids, game, strategies[strategies["regime"] == name], draw),
            "A line ends where its type stops bidding. Its gap to the dotted line is the margin."
            + (f" A ring bids on its members' best {draw}." if name == "collusion" else ""),
        )
        for name in regimes
    ]
    return Report(
        "Equilibrium of a sealed-bid auction",
        _findings(game, regimes, overcharge),
        [
            Section("Outcomes", [_outcome_table(regimes, draw), _type_table(regimes, draw)]),
            Section("Strategies", figures),
        ],
        [check for name, regime in regimes.items() for check in _checks(name, regime)],
        _assumptions(game, draw),
    )


def _findings(game: Game, regimes: Mapping[str, Regime], overcharge: float | None) -> list[str]:
    base = regimes["competition"]
    if math.isnan(base.expected_payment):
        return ["No bidder can meet the reserve: the auction never ends in a sale."]
    payer, best = ("buyer", "cheapest firm") if game.winner == "lowest" else ("winner", "highest value")
    unsold = f" There is no sale in {base.no_sale:.2%} of auctions." if base.no_sale >= 5e-5 else ""
    findings = [
        f"Under competition the {payer} pays {format_cell(base.expected_payment)} on average, given a sale."
        + unsold
    ]
    if overcharge is not None:
        findings.append(
            f"With the ring bidding as one, the {payer} pays "
            f"{format_cell(regimes['collusion'].expected_payment)}: {abs(overcharge):.2%} "
            f"{'less' if overcharge < 0 else 'more'}."
        )
    if base.excess_cost > 5e-5 * abs(base.expected_payment) > 0:
        findings.append(
            f"Under competition the award does not always go to the {best}. That wastes "
            f"{format_cell(base.excess_cost)} a sale, or "
            f"{base.excess_cost / abs(base.expected_payment):.2%} of the payment."
        )
    return findings


def _outcome_table(regimes: Mapping[str, Regime], draw: str) -> Table:
    waste = "Excess cost" if draw == "cost" else "Value lost"
    columns = ["Regime", "Payment", f"Winner's {draw}", waste, "No sale", "Regret"]
    rows = [
        [name, each.expected_payment, each.winner_cost, each.excess_cost, each.no_sale, each.max_regret]
        for name, each in regimes.items()
    ]
    return Table(
        "Outcomes by regime",
        pd.DataFrame(rows, columns=columns),
        {"No sale": ".2%", "Regret": ".1e"},
        f"Means given a sale. {waste} is the gap between the winner's {draw} and the best of any firm.",
        headline=True,
    )


def _type_table(regimes: Mapping[str, Regime], draw: str) -> Table:
    columns = ["Regime", "Type", "Firms", "Bids", "Cutoff", "Win share", "Profit a firm"]
    rows = [
        [
            label,
            name,
            firms,
            each.entry[name],
            each.cutoffs.get(name),
            each.win_share[name],
            each.profit[name],
        ]
        for label, each in regimes.items()
        for name, firms in each.firms.items()
    ]
    return Table(
        "Outcomes by type",
        pd.DataFrame(rows, columns=columns),
        {"Bids": ".1%", "Win share": ".1%"},
        f"Bids is the chance that a firm, or the ring, takes part; the cutoff is the worst {draw} at which "
        f"it does. Profit is expected before {draw}s are drawn, and a ring splits it evenly.",
        headline=True,
    )


def fallback_warning(regime: Regime) -> str:
    """What to tell the user of a regime with an `unsolved_share`."""
    shares = ", ".join(f"{share:.1%} for '{name}'" for name, share in regime.unsolved_share.items())
    return (
        f"The solver did not settle on the whole game, so a fallback set the worst costs ({shares}) to bid "
        "the reserve or stay out. The solution passed the certificate, but do not rely on the bids at those "
        "costs, on those types' cutoffs, entry and bids at the reserve, or on the chance of no sale."
    )


def _checks(label: str, regime: Regime) -> list[Check]:
    checks = [
        Check(
            f"Certificate, {label}",
            "passed",
            f"No type could gain more than {regime.max_regret:.1e} of its expected profit by bidding "
            f"otherwise. The limit is {REGRET_LIMIT:g}.",
        )
    ]
    if regime.unsolved_share:
        checks.append(Check(f"Worst costs, {label}", "warning", fallback_warning(regime)))
    for name, mass in regime.bids_at_reserve.items():
        if mass >= 1e-3:
            detail = f"'{name}' bids exactly the reserve in {mass:.1%} of auctions."
            checks.append(Check(f"Bids at the reserve, {label}", "note", detail))
    return checks


def _assumptions(game: Game, draw: str) -> list[str]:
    assumptions = [
        f"Firms are risk neutral and draw private {draw}s independently. Bidding is free.",
        f"Each firm knows how many rivals of each type may bid, and their {draw} distributions.",
        "The figures follow from the game as given: they carry none of the uncertainty of its inputs.",
    ]
    if any(group.preference for group in game.groups):
        rank = "bid × (1 − preference)" if game.winner == "lowest" else "bid / (1 − preference)"
        assumptions.append(f"A bid is ranked at {rank} and paid as made. The reserve applies to it as paid.")
    if game.payoffs:
        assumptions.append(
            "Firms maximise the payoffs given. The profit shown is only the margin on the contract."
        )
    if game.cartel:
        assumptions.append(
            f"The ring makes one serious bid, on its best {draw}, and outsiders know of the ring."
        )
    return assumptions


def _draw_bids(game: Game, strategies: pd.DataFrame, draw: str, axes: Axes) -> None:
    shown = []
    for group in game.groups:
        low, high = group.cost.quantile([0.001, 0.999])
        rows = strategies[(strategies["type"] == group.name) & strategies["cost"].between(low, high)].dropna()
        if len(rows):
            axes.plot(rows["cost"], rows["bid"], label=group.name)
            shown += [rows["cost"].min(), rows["cost"].max()]
    if shown:
        ends = np.array([min(shown), max(shown)])
        axes.plot(ends, ends, color="0.6", linewidth=0.8, linestyle=":", label=f"bid = {draw}")
        if game.reserve is not None and abs(game.reserve - ends.mean()) < 1.5 * np.ptp(ends):
            axes.axhline(game.reserve, color="0.4", linewidth=0.8, linestyle="--", label="reserve")
        axes.legend(ncols=1 + len(game.groups) // 7)
    axes.set(xlabel=draw.capitalize(), ylabel="Bid")
