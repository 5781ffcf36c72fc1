"""Masten and Torgovitsky's (2016) estimator of mean coefficients that are correlated with the regressors.

Among rows with one rank in the first stage, only the instruments move the regressors, so least squares is
valid there. The estimate is the average of these local fits.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from numba import njit
from scipy import linalg

from tenderlab._errors import InputError
from tenderlab._numerics.arrays import Flags, Floats, Ints
from tenderlab._numerics.quantile import quantile_fits

# Each takes the distance in bandwidths. Constant factors do not change a weighted fit.
KERNELS: dict[str, Callable[[Floats], Floats]] = {
    "epanechnikov": lambda u: np.maximum(1 - u**2, 0),
    "uniform": lambda u: 1.0 * (u <= 1 + 1e-12),
    "gaussian": lambda u: np.exp(-(u**2) / 2),
    "triangle": lambda u: np.maximum(1 - u, 0),
    "biweight": lambda u: np.maximum(1 - u**2, 0) ** 2,
    "triweight": lambda u: np.maximum(1 - u**2, 0) ** 3,
    "cosine": lambda u: np.cos(np.pi * u / 2) * (u < 1),
}
# Relative to the variable's typical distance from its median.
_TIE = 1e-7
# The least eigenvalue of a window's cross-products, once their diagonal is scaled to 1.
_COLLINEAR = 1e-11
_BLOCK_CELLS = 2_000_000
_CENTRING_ROWS = 200


@dataclass(frozen=True)
class Ranks:
    """Rows grouped by their ranks: `distinct` has a row for each group, and `group` is each row's."""

    distinct: Floats
    group: Ints
    tied_share: float

    @cached_property
    def sizes(self) -> Ints:
        return np.bincount(self.group)


@dataclass(frozen=True)
class LocalFits:
    """Coefficients at each distinct rank; NaN where a `collinear` window was given none."""

    coefficients: Floats
    sizes: Ints
    collinear: Flags

    @property
    def collinear_share(self) -> float:
        return float(self.sizes[self.collinear].sum() / self.sizes.sum())

    def mean(self) -> Floats:
        """The average over the rows that have coefficients."""
        if self.collinear.all():
            raise InputError(
                "The regressors are collinear at every rank.",
                remedy="Use a wider bandwidth, fewer regressors, or instruments that take more values.",
            )
        solved = np.isfinite(self.coefficients[:, 0])
        return np.average(self.coefficients[solved], axis=0, weights=self.sizes[solved])


def conditional_ranks(endogenous: Floats, first_stage: Floats, steps: int = 50) -> Ranks:
    """For each column, the share of a row's `steps - 1` fitted quantiles that are at or below its value.

    Every fit passes through some rows exactly. These ties count as "at", whatever rounding says.
    """
    levels, terms = np.arange(1, steps) / steps, np.ascontiguousarray(first_stage.T, dtype=float)
    counts, tied = np.zeros(endogenous.shape, np.int64), np.zeros(len(endogenous), bool)
    group = np.zeros(len(endogenous), np.int64)
    for count, values in zip(counts.T, endogenous.T, strict=True):
        distances = np.abs(values - np.median(values))
        tolerance = _TIE * np.median(distances[distances > 0]) if distances.any() else 0.0
        fits = quantile_fits(first_stage, values, levels)
        count[:], strictly = _planes_below(fits, terms, values + tolerance, values - tolerance)
        tied |= count > strictly
        group = pd.factorize(group * steps + count, sort=True)[0]
    distinct = np.empty((group.max() + 1, len(counts.T)))
    distinct[group] = counts / (steps - 1)
    return Ranks(distinct, group, float(tied.mean()))


@njit(cache=True, nogil=True)
def _planes_below(fits: Floats, terms: Floats, upper: Floats, lower: Floats) -> tuple[Ints, Ints]:
    """For each row, how many planes pass at or below `upper`, and how many below `lower`."""
    rows = len(upper)
    at_most, below, height = np.zeros(rows, np.int64), np.zeros(rows, np.int64), np.empty(rows)
    for fit in fits:
        for row in range(rows):
            height[row] = fit[0]
        for term in range(len(terms)):
            slope, values = fit[term + 1], terms[term]
            for row in range(rows):
                height[row] += slope * values[row]
        for row in range(rows):
            at_most[row] += height[row] <= upper[row]
            below[row] += height[row] < lower[row]
    return at_most, below


def local_fits(
    regressors: Floats,
    outcome: Floats,
    ranks: Ranks,
    bandwidth: float,
    kernel: str,
    *,
    minimum_norm: bool = False,
) -> LocalFits:
    """Least squares around each distinct rank, with a product kernel. The intercept comes first."""
    # Centring keeps a far origin from passing for collinearity.
    sample = np.sort(regressors[:: max(len(outcome) // _CENTRING_ROWS, 1)], axis=0)
    centre, groups = sample[len(sample) // 2], len(ranks.distinct)
    columns = np.empty((regressors.shape[1] + 2, len(outcome)))
    columns[0], columns[1:-1], columns[-1] = 1.0, regressors.T - centre[:, None], outcome
    products = _cross_products(columns, ranks.group, groups)
    blocks = []
    for points in np.array_split(ranks.distinct, 1 + groups**2 // _BLOCK_CELLS):
        weights = np.ones((len(points), groups))
        for here, everywhere in zip(points.T, ranks.distinct.T, strict=True):
            weights *= KERNELS[kernel](np.abs(here[:, None] - everywhere) / bandwidth)
        blocks.append(np.tensordot(weights, products, 1))
    windows = np.concatenate(blocks)
    coefficients = _solve_windows(windows)
    coefficients[:, 0] -= coefficients[:, 1:] @ centre
    collinear = np.isnan(coefficients[:, 0])
    if minimum_norm:
        coefficients[collinear] = _shortest_solutions(windows[collinear], centre)
    return LocalFits(coefficients, ranks.sizes, collinear)


@njit(cache=True, nogil=True)
def _cross_products(columns: Floats, group: Ints, groups: int) -> Floats:
    """Within each group, every column but the last with every column."""
    width = len(columns) - 1
    products = np.zeros((groups, width, width + 1))
    for row in range(len(group)):
        own = group[row]
        for first in range(width):
            for second in range(width + 1):
                products[own, first, second] += columns[first, row] * columns[second, row]
    return products


def _shortest_solutions(products: Floats, centre: Floats) -> Floats:
    """The pseudo-inverse's answer for the regressors as they were before centring."""
    restore = np.eye(len(centre) + 1)
    restore[1:, 0] = centre
    gram = restore @ products[:, :, :-1] @ restore.T
    return (np.linalg.pinv(gram, rcond=1e-13, hermitian=True) @ restore @ products[:, :, -1:])[:, :, 0]


def _solve_windows(products: Floats) -> Floats:
    gram, moments = products[:, :, :-1], products[:, :, -1]
    scale = np.sqrt(np.diagonal(gram, axis1=1, axis2=2))
    scale = np.where(scale > 0, scale, 1.0)
    gram = gram / scale[:, :, None] / scale[:, None, :]
    usable = np.linalg.eigvalsh(gram)[:, 0] > _COLLINEAR
    coefficients = np.full(moments.shape, np.nan)
    coefficients[usable] = np.linalg.solve(gram[usable], (moments / scale)[usable, :, None])[:, :, 0]
    return coefficients / scale


def rule_of_thumb_bandwidth(regressors: Floats, outcome: Floats, ranks: Ranks) -> float:
    """Fan and Gijbels's (1996) rule, from a quartic in each rank; at most 1.

    The first regressors are the ranked ones. Each gives a bandwidth, and the least is taken.
    """
    rows, ranked = len(outcome), ranks.distinct.shape[1]
    # Centred ranks give the same curvature, and a better conditioned fit.
    rank = ranks.distinct[ranks.group].T - 0.5
    base = np.vstack([regressors.T, np.ones(rows)])
    terms = np.vstack([base, *(base * own**power for own in rank for power in range(1, 5))])
    lengths = np.maximum(np.linalg.norm(terms, axis=1), 1e-300)
    fit = linalg.lstsq(terms.T / lengths, outcome, cond=1e-12, lapack_driver="gelsy")[0] / lengths
    noise = np.mean((outcome - fit @ terms) ** 2)
    by_power = fit[len(base) :].reshape(ranked, 4, len(base))
    curvature = 0.0
    for place, own in enumerate(rank):
        _, square, cube, fourth = by_power[place, :, place]
        curvature = max(
            curvature, np.mean((base[place] * (square + 3 * cube * own + 6 * fourth * own**2)) ** 2)
        )
    return min(float(0.58 * (noise / (rows * curvature)) ** 0.2), 1.0) if curvature * noise > 0 else 1.0
