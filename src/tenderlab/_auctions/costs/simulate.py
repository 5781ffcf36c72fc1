"""Bids from solved equilibria, with the costs behind them."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from tenderlab._auctions.equilibrium.auction import BidderGroup, Winner
from tenderlab._auctions.equilibrium.distribution import CostDistribution
from tenderlab._auctions.equilibrium.solve import solve_auction
from tenderlab._numerics.arrays import Floats, Ints
from tenderlab._study.examples import Example

_FIRMS_OF_A_TYPE = 40


@dataclass(frozen=True)
class Population:
    """A type of firm: its private cost for a contract of size 1, and its chance of being any one bidder."""

    name: str
    cost: CostDistribution
    share: float = 1.0
    preference: float = 0.0


def draw_bidders(
    rng: np.random.Generator, types: Sequence[Population], auctions: int, sizes: Sequence[int]
) -> Ints:
    """Counts by auction and type."""
    return rng.multinomial(rng.choice(sizes, auctions), [kind.share for kind in types])


def simulate_bids(
    rng: np.random.Generator,
    types: Sequence[Population],
    bidders: Ints,
    *,
    estimate: Floats | None = None,
    factor: float = 0.0,
    reserve: float | None = None,
    winner: Winner = "lowest",
    solved: dict | None = None,
) -> pd.DataFrame:
    """One row a bid, with its true `cost` and that cost's `private` part.

    `factor` is the standard deviation of a log auction factor, and `reserve` a multiple of the estimate.
    `solved` keeps equilibria between calls for one game.
    """
    solved = {} if solved is None else solved
    estimate = np.exp(rng.normal(12, 1, len(bidders))).round() if estimate is None else estimate
    size = estimate * np.exp(factor * rng.standard_normal(len(bidders)))
    auction, kind = np.divmod(np.repeat(np.arange(bidders.size), bidders.ravel()), len(types))
    private, bid = np.empty((2, len(auction)))
    for place, population in enumerate(types):
        private[kind == place] = population.cost.quantile(rng.random(np.count_nonzero(kind == place)))
    combinations, combination = np.unique(bidders, axis=0, return_inverse=True)
    for code, counts in enumerate(map(tuple, combinations.tolist())):
        if counts not in solved:
            groups = [
                BidderGroup(t.name, n, t.cost, t.preference) for t, n in zip(types, counts, strict=True)
            ]
            solved[counts] = solve_auction(groups, reserve=reserve, winner=winner)
        for place in np.flatnonzero(counts).tolist():
            own = (combination[auction] == code) & (kind == place)
            bid[own] = solved[counts].bid(types[place].name, private[own])
    within_type = np.arange(len(auction)) - np.repeat(
        np.cumsum(bidders.ravel()) - bidders.ravel(), bidders.ravel()
    )
    firm = (
        kind * _FIRMS_OF_A_TYPE
        + (rng.integers(_FIRMS_OF_A_TYPE, size=len(bidders))[auction] + within_type) % _FIRMS_OF_A_TYPE
    )
    table = pd.DataFrame(
        {
            "auction": auction + 1,
            "bidder": firm + 1,
            "type": np.array([population.name for population in types])[kind],
            "bid": bid * size[auction],
            "estimate": estimate[auction],
            **({} if reserve is None else {"reserve": reserve * size[auction]}),
            "cost": private * size[auction],
            "private": private,
        }
    )
    return table.dropna(subset="bid").reset_index(drop=True)


def log_normal(median: float, spread: float) -> CostDistribution:
    return CostDistribution.from_name("lognorm", {"s": spread, "scale": median})


def true_figures(table: pd.DataFrame, types: Sequence[Population]) -> dict[str, object]:
    """What `costs` should find in a simulated table where the lowest bid wins."""
    margin = 1 - table["cost"] / table["bid"]
    ranked = table["bid"] * (1 - table["type"].map({kind.name: kind.preference for kind in types}))
    winners = ranked.groupby(table["auction"]).idxmin()
    log_costs = np.log(table["private"]).groupby(table["type"]).mean()
    return {
        "median_margin": margin.median(),
        "winners_mean_margin": margin[winners].mean(),
        "winners_median_margin": margin[winners].median(),
        "cost_gap": (log_costs - log_costs.iloc[0]).iloc[1:].to_dict(),
        "cheapest_lost": np.mean(table["cost"].groupby(table["auction"]).idxmin() != winners),
    }


def example(seed: int) -> Example:
    """Large and small firms, a 5% preference, and contracts that differ in a way the file omits."""
    rng = np.random.default_rng(seed)
    types = [
        Population("large", log_normal(0.85, 0.14), 0.6),
        Population("small", log_normal(0.92, 0.14), 0.4, 0.05),
    ]
    table = simulate_bids(rng, types, draw_bidders(rng, types, 600, (2, 3, 4, 5, 6)), factor=0.1)
    return Example(
        "costs",
        {"bids": table.drop(columns=["cost", "private"]).round({"bid": 2})},
        true_figures(table, types),
        {"preference": {"small": 0.05}},
        {"true_costs": table[["auction", "bidder", "cost"]]},
    )
