"""One round of bidding among given firms, as a function of the reserve.

Contracts differ in how tight a reserve is for them. The game is solved at fixed reserves, as they are
needed, and interpolated between them; so no scenario's result depends on which others are tried.
"""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property

import numpy as np
from scipy.special import ndtr, ndtri

from tenderlab._auctions.design.contracts import Market
from tenderlab._auctions.equilibrium.auction import BidderGroup
from tenderlab._auctions.equilibrium.distribution import CostDistribution
from tenderlab._auctions.equilibrium.outcomes import winnings
from tenderlab._auctions.equilibrium.solution import Solution
from tenderlab._auctions.equilibrium.solve import solve_auction
from tenderlab._errors import NumericalError
from tenderlab._numerics.arrays import Floats, Ints

# The chances of no sale at the reserves that are solved.
_NO_SALE = ndtr(-np.array([-2.4, -1.7, -1.0, -0.4, 0.2, 0.8, 1.4, 2.0, 2.7, 3.5, 4.5]))
# A reserve counts as absent once all of a bidder's rivals are this unlikely to be beyond it.
_NEGLIGIBLE = 1e-6
_HOPELESS = 3.8
_STENCIL = 4


class Round:
    """A `limit` is a reserve on the scale of sign * private log costs, before they are stretched."""

    def __init__(
        self,
        market: Market,
        distributions: Sequence[CostDistribution],
        spread: float,
        bidders: Ints,
        preference: Floats,
    ) -> None:
        self.market, self.spread, self.bidders = market, spread, bidders
        self.groups = [
            BidderGroup(name, int(count), cost, float(rate))
            for name, count, cost, rate in zip(market.names, bidders, distributions, preference, strict=True)
        ]
        self.max_regret = 0.0
        self._handicap = float(np.ptp(np.log1p(-preference[bidders > 0])))
        self._solved: dict[int, Floats] = {}

    @cached_property
    def loosest(self) -> float:
        """The limit beyond which a reserve no longer changes who wins or at what price."""
        score = -ndtri(_NEGLIGIBLE ** (1 / max(self.bidders.sum() - 1, 1)))
        return float(self._burdens(max(score, 0.5)).max()) + self._handicap / self.spread

    @cached_property
    def slack(self) -> float:
        """A limit that even hopeless bidders meet."""
        return max(self.loosest, float(self._burdens(_HOPELESS).max()))

    def solve(self, limit: float) -> Solution:
        reserve = float(np.exp(self.market.sign * self.spread * limit))
        try:
            solution = solve_auction(
                self.groups, reserve, "lowest" if self.market.sign > 0 else "highest", accuracy="quick"
            )
        except NumericalError as error:
            bidders = " and ".join(f"{group.count} of type '{group.name}'" for group in self.groups)
            raise NumericalError(
                f"An auction with {bidders} could not be solved. {error.message}",
                remedy="Try a milder scenario, or merge types that have few bids.",
            ) from None
        self.max_regret = max(self.max_regret, solution.max_regret)
        return solution

    def given_sale(self, limit: Floats) -> Floats:
        """Columns: the payment and the winner's cost, as private log costs, then each type's win share."""
        if limit.min() >= self.loosest:
            values = np.tile(self._at(-1, self.loosest), (len(limit), 1))
        else:
            values = self._interpolated(np.clip(limit, self._nodes[0], self.loosest))
            values[:, :2] += self.market.sign * np.minimum(limit - self._nodes[0], 0.0)[:, None]
        if self.bidders.sum() == 1:
            values[:, 0] = self.market.sign * limit
        shares = np.maximum(values[:, 2:], 0.0)
        values[:, 2:] = shares / shares.sum(axis=1, keepdims=True)
        return values

    def _burdens(self, score: float) -> Floats:
        sign, costs = self.market.sign, self.market.costs
        return np.array([sign * costs[kind].at_score(sign * score) for kind in np.flatnonzero(self.bidders)])

    @cached_property
    def _nodes(self) -> Floats:
        grid = np.sort(np.concatenate([self._burdens(score) for score in np.linspace(-5, 5, 41)]))
        chances = _NO_SALE[::2] if self.market.rough else _NO_SALE
        nodes = np.interp(-chances, -self.market.no_sale(self.bidders, grid), grid)
        return np.append(np.unique(nodes[nodes < self.loosest - 0.1 * np.diff(nodes).min()]), self.loosest)

    def _interpolated(self, limit: Floats) -> Floats:
        """Cubics through the nearest nodes; a line in the last stretch, which is long and nearly flat."""
        nodes = self._nodes
        last = len(nodes) - 1
        cell = np.clip(np.searchsorted(nodes, limit) - 1, 0, last - 1)
        values = np.zeros((len(limit), 2 + len(self.groups)))
        for place in np.unique(cell).tolist():
            first = max(min(place - 1, last - _STENCIL), 0)
            stencil = [place, last] if place == last - 1 else list(range(first, min(first + _STENCIL, last)))
            known = np.array([self._at(-1 if node == last else node, nodes[node]) for node in stencil])
            own, width = cell == place, nodes[place + 1] - nodes[place]
            cubic = np.linalg.solve(np.vander((nodes[stencil] - nodes[place]) / width), known)
            values[own] = np.vander((limit[own] - nodes[place]) / width, len(stencil)) @ cubic
        return values

    def _at(self, node: int, limit: float) -> Floats:
        if node not in self._solved:
            strategies = self.solve(limit).strategies
            wins, paid, spent = winnings(strategies) * strategies.auction.counts
            values = np.zeros(2 + len(self.groups))
            values[:2] = np.log([paid.sum() / wins.sum(), spent.sum() / wins.sum()]) / self.spread
            values[2:][self.bidders > 0] = wins / wins.sum()
            self._solved[node] = values
        return self._solved[node]
