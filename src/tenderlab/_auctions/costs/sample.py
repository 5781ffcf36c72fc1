"""Clean bids as arrays, and what an estimator returns for them."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
from numba import njit

from tenderlab._numerics.arrays import Flags, Floats, Ints
from tenderlab._numerics.least_squares import independent_columns, weighted_fit

# Why an estimator gave a bid no cost; a reason's code is its position.
REASONS = (
    "ok",
    "abnormally low: far below any equilibrium bid",
    "abnormally high: far above any equilibrium bid",
    "at the reserve: the cost is only bounded",
    "trimmed",
    "too few bids with these rivals",
    "implied cost is not positive",
)
OK, ABNORMALLY_LOW, ABNORMALLY_HIGH, AT_RESERVE, TRIMMED, THIN, NOT_POSITIVE = range(len(REASONS))
_LONGEST_INSERTION = 500


@dataclass(frozen=True)
class BidSample:
    """Bids sorted by auction, best first.

    A score is `sign` times the log of the bid as ranked, so the lowest score wins under either rule.
    """

    sign: int  # +1 where the lowest bid wins, -1 where the highest does
    type_names: tuple[str, ...]
    handicap: Floats  # by type: score less sign * log(bid)
    auction: Ints
    type: Ints
    score: Floats
    row: Ints  # position in the input table
    # The rest have one row an auction.
    covariates: Floats
    log_estimate: Floats | None = None
    ceiling: Floats | None = None  # sign * log(reserve)
    potential: Ints | None = None  # by type; set only where bidders cannot see who else bids
    stated_win: Flags | None = None  # by bid

    @cached_property
    def sizes(self) -> Ints:
        return np.bincount(self.auction, minlength=len(self.covariates))

    @cached_property
    def starts(self) -> Ints:
        """Each auction's first bid, then the number of bids."""
        return np.concatenate([[0], np.cumsum(self.sizes)])

    @cached_property
    def counts(self) -> Ints:
        """Bids by auction and type."""
        types = len(self.type_names)
        cells = np.bincount(self.auction * types + self.type, minlength=len(self.sizes) * types)
        return cells.reshape(-1, types)

    @cached_property
    def won(self) -> Flags:
        return np.bincount(self.winners, minlength=len(self.score)) > 0

    @cached_property
    def winners(self) -> Ints:
        """Each auction's winning bid: the best of those marked as won, or else the best."""
        winners = self.starts[:-1].copy()
        if self.stated_win is not None:
            marked = np.flatnonzero(self.stated_win)
            auctions, first = np.unique(self.auction[marked], return_index=True)
            winners[auctions] = marked[first]
        return winners

    @property
    def field_of_bidders(self) -> Ints:
        """The bidders, by auction and type, whom a firm reckons with."""
        return self.counts if self.potential is None else self.potential

    @cached_property
    def log_bid(self) -> Floats:
        return self.sign * (self.score - self.handicap[self.type])

    @cached_property
    def at_reserve(self) -> Flags:
        if self.ceiling is None:
            return np.zeros(len(self.score), dtype=bool)
        return self.sign * self.log_bid >= self.ceiling[self.auction] - 1e-7

    def contract_terms(self) -> Floats:
        """Everything observed that may shift an auction's costs, without a constant."""
        known = [term for term in (self.log_estimate, self.ceiling) if term is not None]
        return np.column_stack([*known, self.covariates])

    def contract_level(self, terms: Floats) -> Floats:
        """Each auction's mean log bid, as these terms and a constant predict it."""
        design = np.column_stack([np.ones(len(self.sizes)), terms])
        design = design[:, independent_columns(design)]
        return design @ weighted_fit(design, self.auction_mean(self.log_bid), self.sizes.astype(float))

    def auction_mean(self, values: Floats) -> Floats:
        return np.bincount(self.auction, values, len(self.sizes)) / self.sizes

    def bids_of(self, auctions: Ints) -> Ints:
        """Positions of these auctions' bids, in order."""
        sizes = self.sizes[auctions]
        return np.repeat(self.starts[auctions] - (np.cumsum(sizes) - sizes), sizes) + np.arange(sizes.sum())

    def take(self, auctions: Ints) -> BidSample:
        """These auctions, with a repeated one counted as new."""
        bids = self.bids_of(auctions)
        return replace(
            self,
            auction=np.repeat(np.arange(len(auctions)), self.sizes[auctions]),
            type=self.type[bids],
            score=self.score[bids],
            row=self.row[bids],
            covariates=self.covariates[auctions],
            log_estimate=None if self.log_estimate is None else self.log_estimate[auctions],
            ceiling=None if self.ceiling is None else self.ceiling[auctions],
            potential=None if self.potential is None else self.potential[auctions],
            stated_win=None if self.stated_win is None else self.stated_win[bids],
        )


def order_bids(auction: Ints, score: Floats, kind: Ints) -> Ints:
    """The order by auction, score and type. Few bids share an auction, so this beats a general sort."""
    order = np.argsort(auction, kind="stable")
    if np.bincount(auction).max() > _LONGEST_INSERTION:
        return np.lexsort((kind, score, auction))
    _sort_within(order, auction, score, kind)
    return order


@njit(cache=True, nogil=True)
def _sort_within(order: Ints, auction: Ints, score: Floats, kind: Ints) -> None:
    for last in range(1, len(order)):
        bid, place = order[last], last
        while place > 0:
            before = order[place - 1]
            if auction[before] != auction[bid] or (score[before], kind[before]) <= (score[bid], kind[bid]):
                break
            order[place] = before
            place -= 1
        order[place] = bid


@dataclass(frozen=True)
class Inversion:
    """Costs behind a sample's bids.

    An auction factor leaves each cost uncertain, so arrays have one column for each equally likely
    value of the factor; without one they have a single column.
    """

    log_ratio: Floats  # by bid: log(cost / bid), NaN where `reason` says why there is none
    reason: Ints
    level: Floats  # by auction: what the contract itself adds to every bidder's log cost
    factor: Floats  # by auction: the part of `level` that the data does not explain
    spread: Floats  # by auction: the dispersion of private log costs, against a typical contract's
    diagnostics: dict[str, float] = field(default_factory=dict)

    @property
    def usable(self) -> Flags:
        return self.reason == OK

    @cached_property
    def margin(self) -> Floats:
        """1 - cost/bid where the lowest bid wins, and 1 - bid/value where the highest does."""
        ratio = np.exp(self.log_ratio).mean(axis=1)
        return 1 - np.minimum(ratio, 1 / ratio)

    def median_margin(self, bids: Flags) -> float:
        """Over every value of the factor. Margins are skewed, so expected ones have a higher median."""
        margins = -np.expm1(-np.abs(self.log_ratio[self.usable & bids]))
        return float(np.median(margins)) if margins.size else np.nan

    def private_log_cost(self, sample: BidSample) -> Floats:
        """Log costs for like contracts: without the contract's level, at the typical spread."""
        own = sample.log_bid[:, None] + self.log_ratio - self.level[sample.auction]
        return own / self.spread[sample.auction, None]
