"""What every regression here does with its arrays: check them, absorb effects, and cluster the errors."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import sparse

from tenderlab._errors import InputError
from tenderlab._numerics.arrays import Floats, Ints
from tenderlab._numerics.least_squares import independent_columns
from tenderlab._regressions.absorb import absorbed_count, alone_in_a_level, label_codes, remove_effects
from tenderlab._regressions.fit import Fit

Terms: TypeAlias = Mapping[str, Any] | pd.DataFrame

INTERCEPT = "Intercept"


class Design:
    """The rows of one regression. Without fixed effects, it has an intercept."""

    def __init__(
        self,
        rows: int,
        absorb: Sequence[ArrayLike],
        clusters: ArrayLike | None,
        weights: ArrayLike | None,
        second_clusters: ArrayLike | None = None,
    ) -> None:
        if rows == 0:
            raise InputError("The regression has no rows.")
        self.rows = rows
        self.effects = [label_codes(labels) for labels in absorb]
        self.clusters = None if clusters is None else label_codes(clusters)
        self.weights = np.ones(rows) if weights is None else np.asarray(weights, dtype=float)
        if not (np.isfinite(self.weights) & (self.weights > 0)).all():
            raise InputError("A regression's weights must be positive.", remedy="Leave the other rows out.")
        counted = ~alone_in_a_level(self.effects, rows)
        self.observations = int(counted.sum())
        if self.observations == 0:
            raise InputError("The fixed effects fit every row exactly.", remedy="Use fewer of them.")
        kept = None if self.clusters is None else self.clusters[counted]
        self.groups = None if kept is None else int(np.count_nonzero(np.bincount(kept)))
        self.second_clusters = None if second_clusters is None else label_codes(second_clusters)
        groupings = [] if kept is None else [kept]
        if self.groups is not None and self.second_clusters is not None:
            groupings.append(self.second_clusters[counted])
            self.groups = min(self.groups, len(np.unique(groupings[1])))
        self.absorbed = absorbed_count([codes[counted] for codes in self.effects], groupings)

    def matrix(self, terms: Terms, *, intercept: bool = False) -> tuple[list[str], Floats]:
        columns = {INTERCEPT: 1.0} if intercept and not self.effects else {}
        named = [*columns.items(), *terms.items()]
        matrix = np.empty((self.rows, len(named)), order="F")
        for place, (name, values) in enumerate(named):
            matrix[:, place] = values
            if not np.isfinite(matrix[:, place]).all():
                raise InputError(f"'{name}' has missing or infinite values.", remedy="Leave those rows out.")
        return [str(name) for name, _ in named], matrix

    def within(self, matrix: Floats, weights: Floats | None = None) -> Floats:
        """Columns net of the fixed effects, times the root of the weights. An absorbed column is zero."""
        weights = self.weights if weights is None else weights
        net = remove_effects(matrix, self.effects, weights)
        if self.effects:
            floor = 1e-7 * matrix.std(axis=0) + 1e-13 * np.abs(matrix).max(axis=0, initial=0)
            net[:, net.std(axis=0) <= floor] = 0.0
        return net * np.sqrt(weights)[:, None]

    def covariance(self, regressors: Floats, residuals: Floats) -> tuple[Floats, int]:
        """The sandwich, with the small-sample factors of fixest and Stata, and its degrees of freedom."""
        count = regressors.shape[1]
        spare = self.observations - count - self.absorbed
        freedom = spare if self.groups is None else self.groups - 1
        if spare < 1 or freedom < 1:
            return np.full((count, count), np.nan), 0
        influence = (regressors * residuals[:, None]) @ inverse_gram(regressors)
        if self.clusters is None:
            return self.observations / spare * influence.T @ influence, freedom
        covariance = _clustered(self.clusters, influence)
        if self.second_clusters is not None:
            covariance = _two_way(covariance, self.clusters, self.second_clusters, influence)
        return (self.observations - 1) / spare * (freedom + 1) / freedom * covariance, freedom

    def fit(
        self, names: Sequence[str], kept: Ints, coefficients: Floats, regressors: Floats, residuals: Floats
    ) -> Fit:
        """`regressors` and `residuals` are on the scale that `within` gives."""
        covariance, freedom = self.covariance(regressors, residuals)
        return Fit(
            names=tuple(names[place] for place in kept),
            coefficients=coefficients,
            covariance=covariance,
            residuals=residuals / np.sqrt(self.weights),
            observations=self.observations,
            clusters=self.groups,
            degrees_of_freedom=freedom,
            dropped=tuple(name for place, name in enumerate(names) if place not in kept),
        )


def _clustered(codes: Ints, influence: Floats) -> Floats:
    sums = sum_by(codes, influence)
    return sums.T @ sums


def _two_way(by_first: Floats, first: Ints, second: Ints, influence: Floats) -> Floats:
    """Cameron, Gelbach and Miller (2011). Their sum need not be a covariance; then the first stands alone."""
    both = label_codes(first * (second.max() + 1) + second)
    covariance = by_first + _clustered(second, influence) - _clustered(both, influence)
    scale = np.sqrt(np.maximum(np.diag(by_first), 1e-300))
    return covariance if np.linalg.eigvalsh(covariance / np.outer(scale, scale))[0] > 0 else by_first


def sum_by(codes: Ints, matrix: Floats) -> Floats:
    """Column sums within each code."""
    rows = len(codes)
    return np.asarray(sparse.csc_array((np.ones(rows), codes, np.arange(rows + 1))) @ matrix)


def inverse_gram(matrix: Floats) -> Floats:
    gram = matrix.T @ matrix
    scale = np.outer(*[np.sqrt(np.diag(gram))] * 2)
    return np.linalg.inv(gram / scale) / scale


def least_squares(matrix: Floats, outcome: Floats) -> Floats:
    """Coefficients on columns of full rank. A step of refinement wins back what the Gram matrix loses."""
    inverse = inverse_gram(matrix)
    first = inverse @ (matrix.T @ outcome)
    return first + inverse @ (matrix.T @ (outcome - matrix @ first))


def spanning_columns(matrix: Floats) -> Ints:
    """Positions of the columns that earlier ones do not span."""
    gram = matrix.T @ matrix
    lengths = np.sqrt(np.diag(gram))
    present = np.flatnonzero(lengths > 0)
    correlation = (gram[present] / lengths[present, None])[:, present] / lengths[present]
    if len(present) == 0 or np.linalg.eigvalsh(correlation)[0] > 1e-9:
        return present
    return independent_columns(matrix, tolerance=1e-6)
