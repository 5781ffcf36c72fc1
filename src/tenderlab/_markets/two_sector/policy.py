"""Solves a tender under other rules, and follows each winner into the market."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import lru_cache, partial
from typing import NamedTuple

import numpy as np

from tenderlab._auctions.equilibrium.auction import BidderGroup
from tenderlab._auctions.equilibrium.distribution import CostDistribution
from tenderlab._auctions.equilibrium.payoffs import Payoff
from tenderlab._auctions.equilibrium.solution import Solution
from tenderlab._auctions.equilibrium.solve import Accuracy, solve_auction
from tenderlab._markets.two_sector.continuation import OUTCOMES, Values
from tenderlab._markets.two_sector.scenarios import BENCHMARK, Scenario
from tenderlab._markets.two_sector.tender import Tender
from tenderlab._numerics.arrays import Floats, Ints

NO_AUCTION, REASSIGNED = "no_auction", "_reassigned"
# Expectations for one tender. Those of the winner count as zero when there is no sale.
TALLIES = (
    *OUTCOMES,
    "contract_spending",
    "sale",
    "winning_bid",
    "local_win",
    "two_sector_win",
    "winner_utility",
    "budget",
    "bidders",
)


@dataclass(frozen=True, eq=False)
class Game:
    """A tender with, by type, its products' utility and its log-normal costs."""

    tender: Tender
    values: Values
    utility: Floats
    median_cost: Floats
    cost_spread: Floats


@dataclass(frozen=True, eq=False)
class Round:
    """A solved round of bidding, which is held with chance `reached`. Types are named by their numbers."""

    solution: Solution
    reached: float = 1.0

    def winners(self) -> list[tuple[int, Floats, Floats, Floats]]:
        """For each type, a quadrature over its wins: bids, margins and chances."""
        strategies, found = self.solution.strategies, []
        for index, group in enumerate(strategies.auction.groups):
            bids, costs, chances = strategies.winners(index)
            found.append((int(group.name), bids, bids - costs, self.reached * group.count * chances))
        return found


def solve_scenario(game: Game, scenario: Scenario, accuracy: Accuracy = "standard") -> list[Round]:
    """One round; or with a set-aside, one for local firms and one for the rest if none of them bids."""
    tender = game.tender
    count = _scaled_counts(tender, scenario.public_only)
    preference = tender.preference
    if scenario.preference is not None:
        preference = np.where(tender.local, scenario.preference, 0.0)
    solve = partial(_solve_round, game, scenario.reserve * tender.reserve, preference, accuracy)
    nothing = np.zeros(len(count))
    if not scenario.set_aside:
        return solve(count, nothing)
    second = solve(count * ~tender.local, nothing)
    fallback = nothing.copy()
    for winner, _, margins, chances in second[0].winners() if second else []:
        fallback += game.values.at(game.values.gains[:, winner], margins) @ chances
    first = solve(count * tender.local, fallback)
    reached = _no_sale(first[0].solution) if first else 1.0
    return first + [replace(each, reached=reached) for each in second]


def _no_sale(solution: Solution) -> float:
    return float(np.exp(-solution.strategies.auction.counts @ solution.strategies.entry))


def _scaled_counts(tender: Tender, factor: float) -> Ints:
    """Rounding the running total keeps both the number of public-only firms and their mix close."""
    running = np.floor(factor * np.cumsum(tender.count * ~tender.two_sector) + 0.5)
    return np.where(tender.two_sector, tender.count, np.diff(running, prepend=0)).astype(np.int64)


@lru_cache(maxsize=16)
def _unit_costs(spread: float) -> CostDistribution:
    return CostDistribution.from_name("lognorm", {"s": spread})


def _solve_round(
    game: Game, reserve: float, preference: Floats, accuracy: Accuracy, count: Ints, no_sale: Floats
) -> list[Round]:
    if not count.any():
        return []
    values, present = game.values, np.flatnonzero(count)
    groups = [
        BidderGroup(
            str(k), int(count[k]), _unit_costs(game.cost_spread[k]).scaled(game.median_cost[k]), preference[k]
        )
        for k in present
    ]
    # A public-only firm's profit is a multiple of its margin, which is what the solver assumes.
    payoffs = {
        str(own): Payoff(
            win=partial(values.at, values.gains[own, own]),
            lose={str(k): partial(values.at, values.gains[own, k]) for k in present if k != own},
            no_sale=float(no_sale[own]),
            margins=(values.low, values.high),
        )
        for own in present
        if game.tender.two_sector[own]
    }
    return [Round(solve_auction(groups, reserve, accuracy=accuracy, payoffs=payoffs))]


def tally(game: Game, rounds: Sequence[Round], *, reassigned: bool = False) -> Floats:
    """TALLIES. `reassigned` gives the contract to a public-only firm, with the same product and margin."""
    tender, values = game.tender, game.values
    outcomes, own = np.zeros(len(OUTCOMES)), np.zeros(len(TALLIES) - len(OUTCOMES))
    for played in rounds:
        strategies = played.solution.strategies
        own[-1] += played.reached * strategies.auction.counts @ -np.expm1(-strategies.entry)
        for winner, bids, margins, chances in played.winners():
            if reassigned:
                found = np.repeat(values.reassigned[winner][:, None], len(bids), axis=1)
                found[OUTCOMES.index("public_profit")] += margins * found[0]
            else:
                found = values.at(values.outcomes[winner], margins)
            outcomes += found @ chances
            won, two_sector = chances.sum(), tender.two_sector[winner] and not reassigned
            own[:3] += (bids * found[0]) @ chances, won, bids @ chances
            own[6] += strategies.auction.reserve * found[0] @ chances
            own[3:6] += won * np.array([tender.local[winner], two_sector, game.utility[winner]])
    return np.append(outcomes + (1 - own[1]) * values.no_sale, own)


class Played(NamedTuple):
    """Each scenario's tallies, the largest regret, and the labels of those with an `unsolved_share`."""

    tallies: dict[str, Floats]
    regret: float
    rough: list[str]


def play(game: Game, scenarios: Sequence[Scenario], accuracy: Accuracy) -> Played:
    tallies, regret, rough = {NO_AUCTION: tally(game, [])}, 0.0, []
    for scenario in scenarios:
        rounds = solve_scenario(game, scenario, accuracy)
        regret = max([regret, *(each.solution.max_regret for each in rounds)])
        if any(each.solution.unsolved_share for each in rounds):
            rough.append(scenario.label)
        tallies[scenario.name] = tally(game, rounds)
        if scenario.reassign:
            tallies[scenario.name + REASSIGNED] = tally(game, rounds, reassigned=True)
    return Played(tallies, regret, rough)


def scenario_outcomes(tallies: Sequence[dict[str, Floats]]) -> dict[str, dict[str, float]]:
    """Sums over tenders for quantities and money, means for the rest, and changes from the benchmark.

    A reassigned scenario is compared with its original instead.
    """
    levels = {
        name: _levels(np.sum([each[name] for each in tallies], axis=0), len(tallies)) for name in tallies[0]
    }
    for name, own in levels.items():
        base = levels[name.removesuffix(REASSIGNED) if name.endswith(REASSIGNED) else BENCHMARK]
        own |= {f"{outcome}_change": _ratio(own[outcome], base[outcome]) - 1 for outcome in COMPARED}
    return levels


COMPARED = (
    "winning_bid", "government_spending", "consumer_spending", "total_spending", "consumption", "profit",
    "compensating_variation",
)  # fmt: skip


def _ratio(part: float, whole: float) -> float:
    return part / whole if whole > 0 else np.nan


def _levels(summed: Floats, tenders: int) -> dict[str, float]:
    sums = dict(zip(TALLIES, summed.tolist(), strict=True))
    government = sums["contract_spending"] + sums["other_contracts_spending"]
    kept = (
        "public_quantity",
        "private_quantity",
        "contract_spending",
        "budget",
        "consumer_spending",
        "private_profit",
        "public_profit",
        "compensating_variation",
    )
    return {
        "winning_bid": _ratio(sums["winning_bid"], sums["sale"]),
        "no_sale": max(1 - sums["sale"] / tenders, 0.0),
        "bidders": sums["bidders"] / tenders,
        "local_wins": sums["local_win"] / tenders,
        "two_sector_wins": sums["two_sector_win"] / tenders,
        "public_utility": _ratio(sums["winner_utility"], sums["sale"]),
        "price_change": sums["price_change"] / tenders,
        "private_price": _ratio(sums["consumer_spending"], sums["private_quantity"]),
        "consumption": sums["public_quantity"] + sums["private_quantity"],
        "government_spending": government,
        "total_spending": government + sums["consumer_spending"],
        "profit": sums["private_profit"] + sums["public_profit"],
        **{name: sums[name] for name in kept},
    }
