"""The equilibrium with general payoffs on one grid of scores, by an interior-point method.

The cells are those of `interior_point`, and one more after the last node stands for staying out, so entry
is found with the bids. `loss` is what the marginal bidder gives up by bidding in a cell, in money, per unit
of its chance of winning there. From one cell to the next,

    d loss = sum over rivals of (loss + win - lose) d hazard  -  d win

which is the first-order condition wherever the loss is zero. Past its cap a type has no mass, but the
recursion goes on, with its bid held at the reserve, until it meets the payoff of staying out.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numba import njit

from tenderlab._auctions.equilibrium.distribution import Array, CostDistribution
from tenderlab._auctions.equilibrium.general_newton import linearise, newton_step
from tenderlab._auctions.equilibrium.payoffs import PayoffTable
from tenderlab._auctions.equilibrium.strategies import LOTS

_STEP_LIMIT = 200
_PATIENCE = 10


@dataclass(frozen=True, eq=False)
class GridGame:
    """A contest on one grid. Arrays by cell have a row for node 0, one a cell, and one for staying out."""

    nodes: Array
    caps: Array
    counts: Array
    costs: Sequence[CostDistribution]
    payoffs: Sequence[PayoffTable]
    budget: Array
    """Each type's cumulative hazard, over all cells and staying out."""

    @property
    def open_cells(self) -> Array:
        """1 where a type may put mass."""
        allowed = np.vstack([self.nodes[:, None] <= self.caps, np.ones(self.caps.size)])
        allowed[0] = 0
        return allowed

    @property
    def weights(self) -> Array:
        """Each cell's share of the barrier, such that a large one gives every type a moderate entry."""
        entry = np.minimum(self.budget / 3, min(1.0, 3 / self.counts.sum()))
        weights = self.open_cells * entry / self.open_cells.sum(axis=0)
        weights[-1] = self.budget - entry
        return weights


def follow_general_path(game: GridGame, mass: Array, loss: Array, barrier: float, final: float) -> float:
    """Drive mass * loss from `barrier` to `final` (times each cell's weight), in place.

    Returns the barrier reached. Unlike the game with private costs this one is not monotone, and its path
    can fold. Steps that come out short therefore add friction, which carries the iteration past a fold.
    """
    is_open, weights, tables = game.open_cells > 0, game.weights, _payoff_arrays(game.payoffs)
    centres = np.concatenate([game.nodes[:1], (game.nodes[1:] + game.nodes[:-1]) / 2, game.nodes[-1:]])
    bids = np.minimum(centres[:, None], game.caps)
    friction, full_steps = 0.0, 0
    for _ in range(_STEP_LIMIT):
        by_loss = np.where(is_open, -loss, 1.0)
        centring = np.where(is_open, barrier * weights / np.where(is_open, mass, 1.0) - loss, 0.0)
        blocks, residual = linearise(
            tables, bids, _margins(game, mass, bids), _exposures(game, mass), mass, loss
        )
        unspent = game.budget - mass.sum(axis=0)
        steps = newton_step(blocks, residual, mass, by_loss - friction * is_open, centring, unspent)
        if not np.isfinite(steps).all():
            break
        shift = (np.abs(np.cumsum(mass * steps, axis=0)) / (0.1 + np.cumsum(mass, axis=0)))[:-1].max()
        length = 1 / max(1.0, shift, -steps[is_open].min() / 4)
        moved = loss + length * (by_loss * steps + centring)
        loss[:] = np.where(is_open, np.maximum(moved, 0.05 * loss), moved)
        mass *= np.maximum(1 + length * steps, 0.05)
        if length < 0.5:
            friction = max(4 * friction, barrier)
        elif length == 1.0:
            friction *= 0.3
            full_steps += barrier == final
            if barrier == final and (shift < 1e-6 + 10 * final or full_steps == _PATIENCE):
                break
        barrier = max(final, barrier * max(0.2, 1.0 - length**3))
    return barrier


def _payoff_arrays(payoffs: Sequence[PayoffTable]) -> tuple[Array, Array, Array, Array]:
    margins, win = np.array([each.margins for each in payoffs]), np.array([each.win for each in payoffs])
    slopes = np.gradient(win, axis=1) / np.diff(margins[:, :2])
    return margins[:, :2].copy(), win, slopes, np.array([each.lose for each in payoffs])


def _margins(game: GridGame, mass: Array, bids: Array) -> Array:
    """The margin at each node, its fall per unit of hazard, and the margin of each cell's median bidder."""
    hazards = np.cumsum(mass[:-1], axis=0)
    medians = hazards - mass[:-1] - np.log1p(np.expm1(-mass[:-1]) / 2)
    # Slopes over a cell's worth of hazard are blind to the kinks of an estimated distribution.
    reach = np.clip(0.5 * mass[:-1], 1e-3 * hazards, 0.1 * hazards) + 1e-30
    points = np.stack([hazards, medians, hazards - reach, hazards + reach])
    costs = np.stack([each.cost_at(points[..., i]) for i, each in enumerate(game.costs)], axis=-1)
    at_nodes = np.minimum(game.nodes[:, None], game.caps) - costs[0]
    return np.stack([at_nodes, (costs[3] - costs[2]) / (2 * reach), bids[:-1] - costs[1]])


def _exposures(game: GridGame, mass: Array) -> Array:
    """[0, k, i, j] is the part of type j's mass in cell k that beats a bid there by type i; [1] is the rest.

    It is half for each rival, except at the bidder's cap, where lots settle what may be a large tie.
    """
    rivals = game.counts - np.eye(game.counts.size)
    exposures = np.empty((2, *mass.shape, mass.shape[1]))
    exposures[:, :-1], exposures[:, -1] = rivals / 2, 0.0
    for index, cell in enumerate(np.searchsorted(game.nodes, game.caps)):
        _settle_tie(rivals[index], mass[cell], *LOTS, exposures[0, cell, index], exposures[1, cell, index])
    return exposures


@njit(cache=True, nogil=True, error_model="numpy")
def _settle_tie(rivals: Array, mass: Array, lots: Array, weights: Array, before: Array, after: Array) -> None:
    """Share the hazard on either side of the bidder's lot among the rivals, as their wins there are."""
    tied = 0.0
    for j in range(mass.size):
        tied += rivals[j] * mass[j]
    if not tied > 1e-3:
        return
    shares = np.empty(mass.size)
    for j in range(mass.size):
        shares[j], before[j], after[j] = -math.expm1(-mass[j]), 0.0, 0.0
    chance, wins_before, wins_after = 0.0, 0.0, 0.0
    for k, lot in enumerate(lots):
        log_unbeaten = 0.0
        for j in range(mass.size):
            log_unbeaten += rivals[j] * math.log1p(-shares[j] * lot)
        unbeaten = weights[k] * math.exp(log_unbeaten)
        chance += unbeaten
        for j in range(mass.size):
            wins = rivals[j] * shares[j] / (1 - shares[j] * lot) * unbeaten
            before[j] += wins * (1 - lot)
            after[j] += wins * lot
            wins_before += wins * (1 - lot)
            wins_after += wins * lot
    hazard = -math.log(chance)
    for j in range(mass.size):
        before[j] *= hazard / wins_before / max(mass[j], 1e-300)
        after[j] *= (tied - hazard) / wins_after / max(mass[j], 1e-300)
