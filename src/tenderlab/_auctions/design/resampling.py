"""Intervals: each draw of auctions gives new costs, and a new mix of contracts to auction with them.

A draw solves only a few representative games, at few reserves. Its distance from those games' own figures
is then added to the figures from all games.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from tenderlab._auctions.costs.distributions import for_counterfactuals, private_costs
from tenderlab._auctions.costs.estimate import Estimate
from tenderlab._auctions.costs.options import CostOptions
from tenderlab._auctions.costs.resampling import bootstrap_costs
from tenderlab._auctions.design.contracts import Contracts, Game, Market, sort_into_games, thinned
from tenderlab._auctions.design.fallback import Fallback
from tenderlab._auctions.design.measures import Measures, measure
from tenderlab._auctions.design.play import Totals, add_up, play_game
from tenderlab._auctions.design.scenarios import Scenario
from tenderlab._numerics.arrays import Floats, Ints
from tenderlab._study.bootstrap import Draws
from tenderlab._study.run import Run

GAMES_A_TYPE = 4
_MOST_CONTRACTS = 1000
# The representative games speak for a scenario only if it changes a like share of their contracts.
_LARGEST_MISMATCH = 1.5


@dataclass(frozen=True)
class _Job:
    market: Market
    games: Sequence[Game]
    scenarios: Sequence[Scenario]
    fallback: Fallback
    auction_of_row: Ints
    contracts: Contracts
    scales: Floats


def bootstrap_design(
    run: Run,
    estimate: Estimate,
    options: CostOptions,
    market: Market,
    contracts: Contracts,
    scenarios: Sequence[Scenario],
    fallback: Fallback,
    totals: Totals,
    count: int,
) -> Draws:
    """`totals` are those of all games."""
    if not count:
        return Draws()
    sample, market = estimate.sample, replace(market, rough=True)
    games = sort_into_games(thinned(contracts, _MOST_CONTRACTS), GAMES_A_TYPE * len(market.names))
    auction_of_row = np.zeros(sample.row.max() + 1, dtype=np.int64)
    auction_of_row[sample.row] = sample.auction
    job = _Job(market, games, scenarios, fallback, auction_of_row, contracts, _scales(estimate))
    few = add_up([play_game((market, scenarios), game) for game in games])
    centre, full = measure(few, fallback), measure(totals, fallback)
    draws = bootstrap_costs(run, estimate, options, _draw, job, centre, count)
    shares = np.array([each["changed"] / each["contracts"] for each in (few, totals)])
    unknown = np.where(shares.max(axis=0) > _LARGEST_MISMATCH * shares.min(axis=0), np.nan, 0.0)
    if np.isnan(unknown).any():
        run.warn("Some scenarios change too few auctions for the bootstrap to follow, and have no interval.")
    moved = (
        {name: _within_range(name, full[name] + draw[name] - centre[name] + unknown) for name in full}
        for draw in draws.figures
    )
    return Draws(tuple(moved), count)


def _within_range(name: str, values: Floats) -> Floats:
    return np.clip(values, 0, 1) if name.startswith(("no_sale", "win_share")) else values


def _scales(estimate: Estimate) -> Floats:
    return np.column_stack([estimate.inversion.level.mean(axis=1), np.log(estimate.inversion.spread)])


def _draw(estimate: Estimate, job: _Job) -> Measures:
    estimate = for_counterfactuals(estimate)
    sample, every = estimate.sample, job.contracts
    drawn = job.auction_of_row[sample.row[sample.starts[:-1]]]
    times = np.bincount(drawn, minlength=len(every.auction)) * len(every.auction) / len(drawn)
    # The draw's levels and spreads reach the contracts that it left out through their size.
    terms = np.column_stack([np.ones(len(times)), every.log_reference - every.log_reference.mean()])
    slopes = np.linalg.lstsq(terms[drawn], _scales(estimate) - job.scales[drawn], rcond=1e-6)[0]
    market = replace(job.market, costs=tuple(private_costs(estimate).values()))
    played = []
    for game in job.games:
        own = game.contracts
        shift, stretch = (terms[own.auction] @ slopes).T
        # A contract that stands for many must vary only as much as their sum would.
        weight = 1 + (times[own.auction] - 1) * np.sqrt(every.number[own.auction] / own.number)
        if (weight > 0).any():
            own = replace(
                own,
                level=own.level + shift[:, None],
                spread=own.spread * np.exp(stretch),
                number=own.number * weight,
                money=own.money * weight,
            )
            played.append(play_game((market, job.scenarios), Game(game.bidders, own)))
    return measure(add_up(played), job.fallback)
