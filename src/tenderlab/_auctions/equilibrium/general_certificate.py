"""Regret under general payoffs, by trying every bid at every cost. Nothing here comes from the solver."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from numba import njit

from tenderlab._auctions.equilibrium.certificate import relative_regret
from tenderlab._auctions.equilibrium.distribution import Array
from tenderlab._auctions.equilibrium.payoffs import PayoffTable
from tenderlab._auctions.equilibrium.strategies import LOTS, Strategies


def general_regret(payoffs: Sequence[PayoffTable], strategies: Strategies) -> Array:
    """Each type's expected gain from best responding, over its expected gain from taking part.

    Both are measured from staying out, so profit that a firm earns in any case cannot dilute them.
    """
    best, earned = np.array([_gains(strategies, index, each) for index, each in enumerate(payoffs)]).T
    return relative_regret(best, earned, strategies.auction.counts)


def _gains(strategies: Strategies, index: int, payoff: PayoffTable) -> tuple[float, float]:
    auction, table = strategies.auction, strategies.auction.scored[index]
    hazards, weights = strategies.entrants(index)
    own = strategies.score_at(index, hazards)
    scores = np.unique(np.concatenate([strategies.scores, _middles(strategies.scores), own]))
    chances, forgone = _prospects(strategies, index, payoff, scores)
    chosen = np.searchsorted(scores, own)
    costs = table.cost_at(hazards)
    allowed = strategies.accepted(index, scores)
    earned = (chances[chosen] * payoff.win_at(own - costs) - forgone[chosen]) * allowed[chosen]
    # Bidding the reserve is always open, even to a type whose cap is off the grid because it never enters.
    cap = auction.caps[index]
    at_cap = [np.interp(cap, scores, values) for values in (chances, forgone)]
    options = np.column_stack([np.stack([scores, chances, forgone])[:, allowed], [cap, *at_cap]])
    outside, outside_weights = strategies.abstainers(index)
    tried = np.concatenate([costs, table.cost_at(outside)])
    best = _best_gains(options, tried, payoff.margins[0], np.diff(payoff.margins[:2])[0], payoff.win)
    best[: costs.size] = np.maximum(best[: costs.size], earned)
    return float(np.concatenate([weights, outside_weights]) @ best), float(weights @ earned)


def _middles(values: Array) -> Array:
    return (values[..., 1:] + values[..., :-1]) / 2


def _prospects(strategies: Strategies, index: int, payoff: PayoffTable, scores: Array) -> tuple[Array, Array]:
    """At each score: the chance of winning, and the payoff from the rivals' wins that it displaces."""
    rivals = strategies.auction.rivals(index)
    hazards = np.array([np.interp(scores, strategies.scores, own) for own in strategies.hazards])
    chances = np.exp(-rivals @ hazards)
    rises = rivals[:, None] * np.diff(hazards)
    medians = hazards[:, :-1] - np.log1p(np.expm1(-np.diff(hazards)) / 2)
    losing = _losing_payoffs(strategies, payoff, _middles(scores), medians)
    parts = -np.diff(chances) * (rises * losing).sum(axis=0) / np.maximum(rises.sum(axis=0), 1e-300)
    pools = []
    for cell in strategies.ties:
        start, stop = np.searchsorted(scores, strategies.scores[cell - 1 : cell + 1])
        chance, whole, displaced = chances[start] * _tie(strategies, rivals, payoff, cell)
        parts[start:stop] = 0.0
        parts[start] = whole
        pools.append((start, stop, chance, displaced))
    forgone = np.append(np.cumsum(parts[::-1])[::-1], 0.0)
    for start, stop, chance, displaced in pools:
        chances[start + 1 : stop + 1], forgone[start + 1 : stop + 1] = chance, forgone[stop] + displaced
    return chances, forgone


def _losing_payoffs(strategies: Strategies, payoff: PayoffTable, scores: Array, hazards: Array) -> Array:
    costs = [each.cost_at(own) for each, own in zip(strategies.auction.scored, hazards, strict=True)]
    return payoff.lose_at(scores - np.array(costs))


def _tie(strategies: Strategies, rivals: Array, payoff: PayoffTable, cell: int) -> Array:
    """Given no lower bid: the chance of winning a tie at a cap, and the payoff from rivals' wins in it.

    Everyone in the tie draws a uniform lot, and the lowest wins. The payoff is given in all, and for the part
    that joining the tie displaces.
    """
    lots, weights = LOTS
    below, above = strategies.hazards[:, cell - 1, None], strategies.hazards[:, cell, None]
    shares = -np.expm1(below - above)
    pooled = below - np.log1p(-shares * lots)
    losing = _losing_payoffs(strategies, payoff, strategies.scores[cell], pooled) @ weights
    unbeaten = np.exp(rivals @ np.log1p(-shares * lots))
    density = unbeaten * ((rivals * losing) @ (shares / (1 - shares * lots)))
    return np.array([unbeaten, density, density * lots]) @ weights


@njit(cache=True, nogil=True, error_model="numpy")
def _best_gains(options: Array, costs: Array, lowest: float, step: float, win: Array) -> Array:
    """The best gain over staying out, at each cost. `options` stacks scores, chances and forgone payoffs."""
    places, chances, forgone = (options[0] - lowest) / step, options[1].copy(), options[2].copy()
    best, rises = np.empty(costs.size), win[1:] - win[:-1]
    for row, cost in enumerate(costs):
        most, offset = 0.0, cost / step
        for k in range(places.size):
            place = places[k] - offset
            cell = np.uint64(min(max(place, 0.0), win.size - 2.0))
            most = max(most, chances[k] * (win[cell] + (place - cell) * rises[cell]) - forgone[k])
        best[row] = most
    return best
