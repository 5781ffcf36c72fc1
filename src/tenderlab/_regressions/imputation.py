"""Treatment effects by imputation (Borusyak, Jaravel and Spiess 2024), with Gardner's (2022) errors.

Unit and period effects are fitted on untreated rows alone, and a treated row's effect is its gap from them.
Sweeping out the units leaves a system as small as the number of periods, which is solved exactly.
"""

from __future__ import annotations

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from tenderlab._numerics.arrays import Flags, Floats, Ints
from tenderlab._study.quantity import Quantity, with_interval


class Imputation:
    """`unit`, `period` and `clusters` are codes from 0. `controls` must vary given units and periods.

    `comparable` marks the treated rows whose unit and period are joined through untreated rows.
    """

    def __init__(
        self, outcome: Floats, unit: Ints, period: Ints, treated: Flags, controls: Floats, clusters: Ints
    ) -> None:
        self._unit, self._clusters, self._untreated = unit, clusters, ~treated
        units, periods = int(unit.max()) + 1, int(period.max()) + 1
        self.comparable = treated & _joined(unit, period, ~treated, units, periods)
        spread = controls.std(axis=0)
        scaled = (controls - controls.mean(axis=0)) / np.where(spread > 0, spread, 1.0)
        self._terms = sparse.hstack([_dummies(period, periods), sparse.csr_array(scaled)], format="csr")
        self._units = _dummies(unit, units)
        terms, dummies = self._terms[~treated], self._units[~treated]
        self._share = 1 / np.maximum(dummies.sum(axis=0), 1)
        totals = dummies.T @ terms
        self._means = sparse.diags_array(self._share) @ totals
        gram = (terms.T @ terms - totals.T @ self._means).toarray()
        self._inverse = np.linalg.pinv(gram, rcond=1e-11, hermitian=True)
        centred = outcome - outcome.mean()
        self._gaps = centred - self._fitted(centred * ~treated)

    def _fitted(self, values: Floats) -> Floats:
        """Z (Z₀'Z₀)⁻ Z' values, where Z holds all the regressors and Z₀ their untreated rows."""
        by_unit = self._units.T @ values
        slopes = self._inverse @ (self._terms.T @ values - self._means.T @ by_unit)
        return np.asarray(self._terms @ slopes + (by_unit * self._share - self._means @ slopes)[self._unit])

    def mean_effect(self, rows: Flags) -> Quantity:
        """The mean effect over those of `rows` that are comparable."""
        rows = rows & self.comparable
        if not rows.any():
            return Quantity(np.nan)
        weights = rows / rows.sum()
        estimate = float(weights @ self._gaps)
        treated_clusters = np.count_nonzero(np.bincount(self._clusters[rows]))
        if treated_clusters < 2:
            return Quantity(estimate)
        scores = weights * (self._gaps - estimate) - self._fitted(weights) * self._untreated * self._gaps
        by_cluster = np.bincount(self._clusters, scores)
        # The treated clusters carry most of the variance, so their number sets the degrees of freedom.
        variance = by_cluster @ by_cluster * treated_clusters / (treated_clusters - 1)
        return with_interval(estimate, float(np.sqrt(variance)), int(treated_clusters) - 1)


def _dummies(codes: Ints, levels: int) -> sparse.csr_array:
    rows = len(codes)
    return sparse.csr_array((np.ones(rows), codes, np.arange(rows + 1)), shape=(rows, levels))


def _joined(unit: Ints, period: Ints, untreated: Flags, units: int, periods: int) -> Flags:
    ends = (unit[untreated], units + period[untreated])
    graph = sparse.coo_array((np.ones(len(ends[0])), ends), shape=(units + periods,) * 2)
    component = csgraph.connected_components(graph, directed=False)[1]
    return np.asarray(component[unit] == component[units + period])
