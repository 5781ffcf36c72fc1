"""The observed contracts and their bidders, sorted into the games that must be solved."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace

import numpy as np

from tenderlab._auctions.costs.distributions import PrivateCosts
from tenderlab._auctions.costs.estimate import Estimate
from tenderlab._auctions.costs.sample import BidSample
from tenderlab._auctions.costs.sieve.cells import distinct_rows
from tenderlab._numerics.arrays import Floats, Ints
from tenderlab._numerics.least_squares import independent_columns, weighted_fit

_MOST_CANDIDATES = 400
# A game is split while its share of the contracts times the variance of their log spread is above this.
_SPREAD_TOLERANCE = 3e-4


@dataclass(frozen=True)
class Market:
    """The firms, and the rules under which they were seen to bid. `rough` solves at half the reserves."""

    sign: int
    names: tuple[str, ...]
    costs: tuple[PrivateCosts, ...]
    preference: Floats
    rough: bool = False

    def share_beyond(self, kind: int, limit: Floats) -> Floats:
        """The chance of a cost worse than `limit`, which is sign * a private log cost."""
        below = self.costs[kind].share_below(self.sign * limit)
        return 1 - below if self.sign > 0 else below

    def no_sale(self, bidders: Ints, limit: Floats) -> Floats:
        chances = [self.share_beyond(kind, limit) ** bidders[..., kind] for kind in range(len(self.names))]
        return np.prod(chances, axis=0)


@dataclass(frozen=True)
class Contracts:
    """One row a contract. `level` has a column for each equally likely value of the auction factor."""

    auction: Ints
    bidders: Ints
    level: Floats
    spread: Floats
    log_reference: Floats
    ceiling: Floats  # sign * log(reserve), or infinity
    number: Floats  # how many contracts the row stands for
    money: Floats  # its weight in sums of money, which are held as multiples of the reference price

    def take(self, rows: Ints) -> Contracts:
        return Contracts(*(getattr(self, entry.name)[rows] for entry in fields(self)))

    @property
    def importance(self) -> Floats:
        return (self.number / self.number.sum() + self.money / self.money.sum()) / 2

    def limit(self, sign: int, multiple: float | None = None) -> Floats:
        """The reserve on the scale of sign * private log costs: the observed one, or a new one."""
        ceiling = self.ceiling if multiple is None else sign * (self.log_reference + np.log(multiple))
        return (ceiling[:, None] - sign * self.level) / self.spread[:, None]


@dataclass(frozen=True)
class Game:
    """Contracts that share one equilibrium for each reserve."""

    bidders: Ints
    contracts: Contracts

    @property
    def spread(self) -> float:
        return float(np.exp(self.contracts.importance @ np.log(self.contracts.spread)))


def reference_prices(sample: BidSample) -> tuple[str, Floats]:
    """The name and the logs of the price in which reserves and payments are measured."""
    if sample.ceiling is not None:
        return "reserve", sample.sign * sample.ceiling
    if sample.log_estimate is not None:
        return "estimate", sample.log_estimate
    design = np.column_stack([np.ones(len(sample.sizes)), sample.covariates])
    design = design[:, independent_columns(design)]
    slopes = weighted_fit(design, sample.auction_mean(sample.log_bid), sample.sizes.astype(float))
    return "predicted bid", design @ slopes


def observed_contracts(estimate: Estimate, market: Market, weighting: str) -> Contracts:
    sample, inversion = estimate.sample, estimate.inversion
    log_reference, ones = reference_prices(sample)[1], np.ones(len(sample.sizes))
    ceiling = np.inf * ones if sample.ceiling is None else sample.ceiling
    money = np.exp(log_reference) if weighting == "value" else ones
    seen = Contracts(
        auction=np.arange(len(ones)),
        bidders=sample.field_of_bidders,
        level=inversion.level,
        spread=inversion.spread,
        log_reference=log_reference,
        ceiling=ceiling,
        number=ones,
        money=money,
    )
    if sample.potential is None:
        return seen
    # Auctions that drew no bid are missing from the file, but a design changes their fate too.
    number = 1 / np.maximum(1 - market.no_sale(seen.bidders, seen.limit(market.sign)[:, 0]), 0.1)
    return replace(seen, number=number, money=money * number)


def thinned(contracts: Contracts, most: int) -> Contracts:
    """A systematic sample that keeps every large contract, and weights the rest to match."""
    if len(contracts.number) <= most:
        return contracts
    keys = (contracts.log_reference, contracts.level.mean(axis=1) - contracts.log_reference)
    order = np.lexsort((*keys, distinct_rows(contracts.bidders)[1]))
    importance = contracts.importance
    picked = order[np.searchsorted(np.cumsum(importance[order]), (np.arange(most) + 0.5) / most)]
    rows, times = np.unique(picked, return_counts=True)
    kept, scale = contracts.take(rows), 1 / np.minimum(most * importance[rows] / times, 1.0)
    return replace(kept, number=kept.number * scale, money=kept.money * scale)


def sort_into_games(contracts: Contracts, most: int, splits: int = 0) -> list[Game]:
    """A game for each combination of bidders, or for the `most` that stand best for the rest.

    Up to `splits` more games separate contracts whose costs are unequally dispersed.
    """
    combinations, which = distinct_rows(contracts.bidders)
    importance = contracts.importance
    if len(combinations) > most:
        which = _representatives(combinations, np.bincount(which, importance).astype(float), most)[which]
    members = [np.flatnonzero(which == code) for code in np.unique(which)]
    log_spread = np.log(contracts.spread)

    def deviations(rows: Ints) -> Floats:
        return log_spread[rows] - np.average(log_spread[rows], weights=importance[rows])

    for _ in range(splits):
        losses = [importance[rows] @ deviations(rows) ** 2 for rows in members]
        if max(losses) < _SPREAD_TOLERANCE:
            break
        rows = members.pop(int(np.argmax(losses)))
        members += [rows[deviations(rows) < 0], rows[deviations(rows) >= 0]]
    return [Game(combinations[which[rows[0]]], contracts.take(rows)) for rows in members]


def approximated_share(games: Sequence[Game]) -> float:
    """The share of contracts that are solved with other bidders than their own."""
    other = sum(g.contracts.number @ (g.contracts.bidders != g.bidders).any(axis=1) for g in games)
    return float(other / sum(game.contracts.number.sum() for game in games))


def _representatives(combinations: Ints, weight: Floats, most: int) -> Ints:
    """For each combination, the nearest of those chosen: greedily, then with swaps that help."""
    total = combinations.sum(axis=1, keepdims=True)
    # Whether a type has no bidder, one or several decides what a preference or a set-aside can do.
    points = np.hstack([3 / total, combinations / total, np.minimum(combinations, 2) / 3])
    candidates = np.argsort(-weight, kind="stable")[:_MOST_CANDIDATES]
    distance = np.array([((points - points[each]) ** 2).sum(axis=1) for each in candidates])
    chosen: list[int] = []
    for step in range(2 * most):
        chosen = chosen[1:] if step >= most else chosen
        served = distance[chosen].min(axis=0, initial=np.inf)
        chosen.append(int((np.minimum(distance, served) @ weight).argmin()))
    return candidates[np.array(chosen)[distance[chosen].argmin(axis=0)]]
