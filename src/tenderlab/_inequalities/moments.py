"""Linear moment inequalities: within each moment, the mean of `terms @ parameters - bound` is at most 0."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import sparse

from tenderlab._errors import InputError
from tenderlab._numerics.arrays import Floats
from tenderlab._study.commands import near
from tenderlab._study.options import check_number

_ROUNDING = 1e-12
_MULTIPLIERS_AT_ONCE = 4_000_000


@dataclass(frozen=True)
class Restrictions:
    """What is known for certain: `terms @ parameters <= bound`."""

    names: Sequence[str]
    terms: Floats
    bound: Floats

    def joined(self, other: Restrictions) -> Restrictions:
        return Restrictions(
            [*self.names, *other.names],
            np.vstack([self.terms, other.terms]),
            np.append(self.bound, other.bound),
        )


@dataclass(frozen=True)
class Moments:
    """Sample moments in units of their own, in which a point is the parameters divided by `unit`.

    A row of `means` or `exact`, times the point with a 1 appended, should be at most 0. `influence` has each
    market's part in the error of `means`, flattened. `shared` has further independent parts, by moment, in
    the error of the last column, which no one market causes. `exact` rows have no error.
    """

    parameters: Sequence[str]
    unit: Floats
    names: Sequence[str]
    means: Floats
    covariance: Floats
    influence: sparse.csr_array
    shared: Floats
    markets: Floats
    effective_markets: Floats
    exact_names: Sequence[str]
    exact: Floats

    def std_errors(self, point: Floats) -> Floats:
        """With no correction for degrees of freedom, and never quite 0."""
        full = np.append(point, 1.0)
        return np.sqrt(np.maximum(self.covariance @ full @ full, _ROUNDING**2 * (full @ full)))

    def t_ratios(self, point: Floats) -> Floats:
        return self.means @ np.append(point, 1.0) / self.std_errors(point)

    def slack(self, point: Floats) -> Floats:
        """The room that each exact row leaves; negative only if it is broken by more than rounding."""
        room = -self.exact @ np.append(point, 1.0)
        return np.where(room > -1e-8 * (1 + np.abs(point).max()), np.maximum(room, 0), room)

    def noise(self, draws: int, rng: np.random.Generator) -> Floats:
        """Bootstrap errors of `means`, with a normal multiplier for each market: moments, draws, terms."""
        count = self.influence.shape[0]
        step = max(1, _MULTIPLIERS_AT_ONCE // count)
        parts = [
            rng.standard_normal((min(step, draws - done), count)) @ self.influence
            for done in range(0, draws, step)
        ]
        noise = np.ascontiguousarray(np.vstack(parts).reshape(draws, *self.means.shape).swapaxes(0, 1))
        noise[:, :, -1] += self.shared @ rng.standard_normal((self.shared.shape[1], draws))
        return noise


def build_moments(
    terms: Floats,
    bound: Floats,
    moment: ArrayLike,
    market: ArrayLike,
    parameters: Sequence[str],
    restrictions: Restrictions | None = None,
    bound_errors: Floats | None = None,
) -> Moments:
    """From a row for each observation of a moment. Every moment must be seen in two markets or more.

    Where bounds are themselves estimates, each column of `bound_errors` is a draw of their error.
    """
    moment_code, names = pd.factorize(np.asarray(moment), sort=True)
    market_code, labels = pd.factorize(np.asarray(market), sort=True)
    values, unit, length = _in_own_units(np.column_stack([terms, -bound]), moment_code)
    cell, keys = pd.factorize(moment_code * len(labels) + market_code, sort=True)
    owner, place = np.divmod(keys, len(labels))
    rows, in_cell = np.bincount(moment_code), np.bincount(cell)
    means = _sums(values, moment_code) / rows[:, None]
    errors = _sums(values - means[moment_code], cell) / rows[owner, None]
    covariance = np.stack([_sums(errors * column[:, None], owner) for column in errors.T], axis=1)
    shared = np.zeros((len(names), 0))
    if bound_errors is not None:
        shared = _sums(bound_errors, moment_code) / (rows * length)[:, None] / np.sqrt(bound_errors.shape[1])
    covariance[:, -1, -1] += (shared**2).sum(axis=1)
    noisy = np.trace(covariance, axis1=1, axis2=2) > _ROUNDING**2
    width, kept = values.shape[1], noisy[owner]
    columns = (np.cumsum(noisy) - 1)[owner[kept], None] * width + np.arange(width)
    influence = sparse.csr_array(
        (errors[kept].ravel(), (np.repeat(place[kept], width), columns.ravel())),
        shape=(len(labels), noisy.sum() * width),
    )
    known = restrictions or parameter_limits(parameters, {}, {})
    exact = np.vstack([means[~noisy], np.column_stack([known.terms * unit, -known.bound])])
    norms = np.linalg.norm(exact[:, :-1], axis=1, keepdims=True)
    return Moments(
        parameters=list(parameters),
        unit=unit,
        names=[str(name) for name in names[noisy]],
        means=means[noisy],
        covariance=covariance[noisy],
        influence=influence,
        shared=shared[noisy],
        markets=np.bincount(owner)[noisy].astype(float),
        effective_markets=np.maximum(rows**2 / np.bincount(owner, in_cell**2), 2.0)[noisy],
        exact_names=[*map(str, names[~noisy]), *known.names],
        exact=exact / np.where(norms > 0, norms, 1),
    )


def parameter_limits(
    parameters: Sequence[str], lower: Mapping[str, float], upper: Mapping[str, float]
) -> Restrictions:
    names, rows = [], []
    for sign, word, limits in ((-1, "lower", lower), (1, "upper", upper)):
        for name, value in checked_values(word, limits, parameters).items():
            names.append(f"{word} limit of {name}")
            rows.append([*(sign * (name == other) for other in parameters), sign * value])
    for name in set(lower) & set(upper):
        if lower[name] > upper[name]:
            raise InputError(f"The lower limit of '{name}' is above its upper limit.", remedy="Swap them.")
    table = np.array(rows, dtype=float).reshape(-1, len(parameters) + 1)
    return Restrictions(names, table[:, :-1], table[:, -1])


def checked_values(option: str, values: Mapping[str, float], parameters: Sequence[str]) -> dict[str, float]:
    if not isinstance(values, Mapping):
        raise InputError(f"--{option} cannot be {values!r}.", remedy="Give NAME=NUMBER, or a dict.")
    for name in values:
        if name not in parameters:
            raise InputError(f"--{option} names no parameter: '{name}'.", remedy=near(name, parameters))
    return {name: check_number(option, value) for name, value in values.items()}


def _sums(values: Floats, group: np.ndarray) -> Floats:
    return np.column_stack([np.bincount(group, column) for column in values.T])


def _in_own_units(values: Floats, moment: np.ndarray) -> tuple[Floats, Floats, Floats]:
    """Scale parameters and moments so that answers and tolerances do not depend on the user's units.

    Returns the scaled values, each parameter's unit and each moment's.
    """
    sizes = _sums(np.abs(values), moment) / np.bincount(moment)[:, None]
    unit = np.ones(values.shape[1])
    for place, column in enumerate(sizes.T[:-1]):
        both = (column > 0) & (sizes[:, -1] > 0)
        if both.any():
            unit[place] = np.median(sizes[both, -1] / column[both])
        elif column.any():
            unit[place] = 1 / np.median(column[column > 0])
    length = np.linalg.norm(sizes * unit, axis=1)
    length[length == 0] = 1
    return values * unit / length[moment, None], unit[:-1], length
