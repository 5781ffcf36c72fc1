"""Grids of scores: a first one from the costs, then finer ones that follow the solution."""

from __future__ import annotations

import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numba import njit

from tenderlab._auctions.equilibrium.certificate import NEGLIGIBLE
from tenderlab._auctions.equilibrium.distribution import Array, CostDistribution


@dataclass(frozen=True)
class Resolution:
    """About how many cells a grid has, how fast they may grow, and the width of the one below a cap."""

    cells: int
    growth: float
    finest: float


def first_grid(costs: Sequence[CostDistribution], entry: Array, caps: Array, resolution: Resolution) -> Array:
    """Spread nodes like the costs of those who take part. Scores are in units of their spread."""
    shares = np.linspace(0, 1, 21)
    quantiles = np.array(
        [each.quantile(-np.expm1(-hazard) * shares) for each, hazard in zip(costs, entry, strict=True)]
    )
    low = quantiles.min()
    reach = np.sinh(np.linspace(np.arcsinh(low), np.arcsinh(caps.max()), 60))[1:-1]
    points = np.unique(np.concatenate([[low], reach, caps]))
    pooled = np.mean([np.interp(points, row, shares) for row in quantiles], axis=0)
    share = np.diff(pooled) + _background(points)
    return _spread(points, share, caps, resolution)


def refined_grid(
    nodes: Array, mass: Array, margin: Array, counts: Array, caps: Array, resolution: Resolution
) -> Array:
    """Even out the error of interpolating bids: crowd nodes where a type's hazard rate bends or jumps."""
    widths = np.diff(nodes)
    hazards = np.cumsum(mass, axis=0)
    # Rates over pairs of cells are blind to the odd-even ripple that central differences allow.
    rates = (hazards[2:] - hazards[:-2]) / (nodes[2:] - nodes[:-2])[:, None]
    rates = np.vstack([rates[:1], rates, rates[-1:]])
    floor = 0.03 * np.minimum(hazards[-1], 1.0) / (1 + np.abs(nodes[1:, None]))
    bend = np.abs(np.diff(rates, axis=0)) / (rates[1:] + rates[:-1] + floor)
    bend *= np.exp(-0.3 * hazards[:-1]) * (nodes[1:, None] < caps)
    unsold = np.exp(-hazards @ counts)
    shape = np.sqrt(bend.max(axis=1) * widths / (1 + np.abs(nodes[1:]))) * (0.3 + unsold[:-1] ** 0.25)
    share = (
        shape / max(shape.sum(), 1e-12)
        + 0.7 * _regret_shares(widths, mass, margin, counts)
        + 0.15 * _background(nodes)
        - 0.3 * np.diff(unsold**0.5).clip(-widths * 20)
    )
    return _spread(nodes, share, caps, resolution)


def profit_by_cell(mass: Array, margin: Array, counts: Array) -> Array:
    """Roughly what one bidder of each type earns in each cell."""
    hazards = np.cumsum(mass, axis=0)
    rivals = (hazards @ counts)[:, None] - hazards
    return -np.diff(np.exp(-hazards), axis=0) * np.exp(-rivals[:-1]) * np.maximum(margin[1:], margin[:-1])


def _regret_shares(widths: Array, mass: Array, margin: Array, counts: Array) -> Array:
    """Shares of cells that minimise the sum of regrets, in which the weakest type counts like any other.

    A cell adds about its part of a type's profit times (width / margin) squared.
    """
    profit = profit_by_cell(mass, margin, counts)
    profit /= np.maximum(profit.sum(axis=0), NEGLIGIBLE * profit.sum() + 1e-300)
    coarseness = np.minimum(widths[:, None] / np.maximum(margin[1:], margin[:-1]), 3.0)
    share = np.cbrt((profit * coarseness**2).sum(axis=1))
    return share / max(share.sum(), 1e-300)


def thinned(nodes: Array, hazards: Array, caps: Array) -> tuple[Array, Array]:
    """Keep the curve's points at the middle of each cell, which carry no ripple.

    The cell below a cap may hold a mass, so it keeps its ends.
    """
    last = np.searchsorted(nodes, caps)
    middles = np.delete((nodes[1:] + nodes[:-1]) / 2, last - 1)
    scores = np.union1d(middles, nodes[np.concatenate([[0], last - 1, last])])
    return scores, resample(scores, nodes, hazards)


def resample(points: Array, nodes: Array, columns: Array) -> Array:
    """Interpolate each column of a table."""
    table = np.empty((points.size, columns.shape[1]))
    for place, column in enumerate(columns.T):
        table[:, place] = np.interp(points, nodes, column)
    return table


def _background(points: Array) -> Array:
    """Shares of cells that are even in the body of the scores and geometric in their tails."""
    share = np.diff(np.arcsinh(points))
    return share / share.sum()


def _spread(points: Array, share: Array, caps: Array, resolution: Resolution) -> Array:
    """Place nodes so that each interval between `points` gets its share, with a node at every cap."""
    wanted = np.diff(points) * share.sum() / (np.maximum(share, 1e-300) * resolution.cells)
    wanted = np.maximum(wanted, resolution.finest)
    ends = np.append(0, np.searchsorted(points, np.unique(caps)))
    pieces = [points[:1]]
    for start, stop in itertools.pairwise(ends):
        inside = wanted[start:stop]
        widths = np.minimum(np.append(inside[0], inside), np.append(inside, resolution.finest))
        pieces.append(_graded(points[start : stop + 1], widths, resolution.growth))
    return np.concatenate(pieces)


@njit(cache=True, nogil=True, error_model="numpy")
def _graded(points: Array, widths: Array, growth: float) -> Array:
    """Nodes after the first point, with about these widths, none growing faster than `growth`."""
    spans = points.size - 1
    for k in range(spans):
        widths[k + 1] = min(widths[k + 1], widths[k] + growth * (points[k + 1] - points[k]))
    for k in range(spans, 0, -1):
        widths[k - 1] = min(widths[k - 1], widths[k] + growth * (points[k] - points[k - 1]))
    # Widths are linear between points, so nodes are geometric there.
    log_ratio, cells, total = np.empty(spans), np.empty(spans), 0.0
    for k in range(spans):
        ratio = math.log(widths[k + 1] / widths[k])
        log_ratio[k] = ratio if abs(ratio) >= 1e-9 else 1e-9
        cells[k] = (points[k + 1] - points[k]) / widths[k] * log_ratio[k] / math.expm1(log_ratio[k])
        total += cells[k]
    nodes = np.empty(max(2, math.ceil(total)))
    k, reached = 0, 0.0
    for node in range(nodes.size - 1):
        mark = total * (node + 1) / nodes.size
        while k < spans - 1 and reached + cells[k] <= mark:
            reached += cells[k]
            k += 1
        part = math.expm1(log_ratio[k] * (mark - reached) / cells[k]) / math.expm1(log_ratio[k])
        nodes[node] = points[k] + (points[k + 1] - points[k]) * part
    nodes[-1] = points[-1]
    return nodes
