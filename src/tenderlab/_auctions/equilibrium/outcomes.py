"""What the strategies lead to, by integration over costs."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from tenderlab._auctions.equilibrium.distribution import Array, CostDistribution
from tenderlab._auctions.equilibrium.strategies import Strategies


@dataclass(frozen=True)
class Outcomes:
    """Payment, costs and win shares are given a sale, and NaN where no sale is possible.

    `excess_cost` is the winner's cost less the lowest cost of any potential bidder; where the highest bid
    wins, it is the highest value less the winner's. `win_share` is a whole group's. `profit` (the margin
    on the contract, before costs are drawn) and `entry` (the chance of bidding) are one bidder's.
    """

    expected_payment: float
    no_sale: float
    winner_cost: float
    excess_cost: float
    win_share: dict[str, float]
    profit: dict[str, float]
    entry: dict[str, float]


def integrate_outcomes(strategies: Strategies, names: list[str]) -> Outcomes:
    """Outcomes for the groups in `names`; one without bidders gets zeros."""
    auction = strategies.auction
    wins, paid, spent = winnings(strategies)
    sale = float(auction.counts @ wins) or math.nan
    winner_cost = float(auction.counts @ spent) / sale

    def by_name(values: Array) -> dict[str, float]:
        return dict.fromkeys(names, 0.0) | dict(zip(auction.names, values.tolist(), strict=True))

    return Outcomes(
        expected_payment=float(auction.counts @ paid) / sale,
        no_sale=0.0 if strategies.certain.any() else math.exp(-auction.counts @ strategies.entry),
        winner_cost=winner_cost,
        excess_cost=float(np.maximum(auction.sign * winner_cost - _lowest_cost(strategies), 0.0)),
        win_share=by_name(auction.counts * wins / sale),
        profit=by_name(auction.sign * (paid - spent) + 0.0),
        entry=by_name(np.where(strategies.certain, 1.0, -np.expm1(-strategies.entry))),
    )


def winnings(strategies: Strategies) -> Array:
    """Rows, by type: one bidder's chance of winning, and its expected receipts and costs."""
    wins = map(strategies.winners, range(strategies.auction.counts.size))
    return np.array([(chances.sum(), chances @ bids, chances @ costs) for bids, costs, chances in wins]).T


def _lowest_cost(strategies: Strategies) -> float:
    """The mean, given a sale, of the lowest cost (or of minus the highest value) among potential bidders."""
    auction, entry = strategies.auction, strategies.entry
    sale = -math.expm1(-auction.counts @ entry)
    if sale == 0:
        return math.nan
    unscored = [
        CostDistribution(each.costs / abs(factor), each.hazards, -np.inf, np.inf)
        for each, factor in zip(auction.scored, auction.factors, strict=True)
    ]
    cutoffs = np.array([each.cost_at(hazard) for each, hazard in zip(unscored, entry, strict=True)])
    stride = 2 * len(unscored)
    edges = np.unique(np.concatenate([cutoffs, *(each.costs[::stride] for each in unscored)]))
    edges = edges[edges <= cutoffs[entry > 0].max()]
    points = np.append(np.column_stack([edges[:-1], (edges[1:] + edges[:-1]) / 2]), edges[-1])
    hazards = np.array([each.hazard_at(points) for each in unscored])
    # The chance that every cost is above a point and that someone still enters.
    room = auction.counts @ np.maximum(entry[:, None] - hazards, 0.0)
    above = np.exp(-auction.counts @ hazards) * -np.expm1(-room) / sale
    return float(edges[0] + np.diff(edges) @ (above[:-1:2] + 4 * above[1::2] + above[2::2]) / 6)
