"""What a firm expects of a product's utility and cost before it sees the quarter's shocks."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.sparse.linalg import lsqr

from tenderlab._errors import InputError, NumericalError
from tenderlab._numerics.arrays import Floats, Ints
from tenderlab._regressions.design import Design, least_squares
from tenderlab._regressions.fit import Fit
from tenderlab._regressions.linear import ols

_FEWEST_OWN_SHOCKS = 100
_ERROR_DRAWS = 32
_PRODUCT, _PERIOD = ["firm", "molecule"], ["year", "quarter"]


@dataclass(frozen=True)
class Forecast:
    """`expected` is for each possible sale, and `shocks` for each actual one.

    Each row of `errors` is a draw of the sampling error in `expected`, by the wild bootstrap.
    """

    expected: Floats
    errors: Floats
    shocks: Floats
    regression: Fit | None


@dataclass(frozen=True)
class Shocks:
    """Pairs of shocks to utility and log cost, by molecule, in rising order of the first."""

    pools: dict[str, Floats]

    def draw(self, molecules: list[str], count: int, rng: np.random.Generator) -> Floats:
        """Two arrays of draws by products. Each product has one draw from each slice of its pool."""
        drawn = np.empty((2, count, len(molecules)))
        for place, molecule in enumerate(molecules):
            pool = self.pools[molecule]
            ranks = (rng.permutation(count) + rng.random(count)) / count
            drawn[:, :, place] = pool[(ranks * len(pool)).astype(int)].T
        return drawn


def wild_signs(sold: pd.DataFrame, rng: np.random.Generator) -> Floats:
    """By sale and draw. A product's shocks in one region and year share a sign."""
    codes = _codes(sold, [*_PRODUCT, "region", "year"])
    return rng.choice([-1.0, 1.0], (codes.max() + 1, _ERROR_DRAWS))[codes]


def forecast_utility(
    sold: pd.DataFrame, terms: pd.DataFrame, possible: pd.DataFrame, filled: Floats, signs: Floats
) -> Forecast:
    effects = [_PRODUCT, ["region"], _PERIOD]
    return _forecast(sold["utility"], sold, terms, possible, filled, signs, effects, effects)


def forecast_log_cost(
    costs: pd.DataFrame, terms: pd.DataFrame, possible: pd.DataFrame, filled: Floats, signs: Floats
) -> Forecast:
    """Slopes are estimated with molecule and period effects. Firms also know a product's mean residual."""
    positive = costs[costs["cost"] > 0]
    outcome, known = np.log(positive["cost"]), terms.loc[positive.index]
    absorbed, effects = [["molecule"], _PERIOD], [_PRODUCT, _PERIOD]
    return _forecast(outcome, positive, known, possible, filled, signs[costs["cost"] > 0], absorbed, effects)


def pool_shocks(molecule: pd.Series, utility: Floats, log_cost: Floats) -> Shocks:
    """A molecule with few sales borrows every molecule's shocks. Sales with no cost have no cost shock."""
    pairs = np.column_stack([utility, np.nan_to_num(log_cost)])
    order = np.argsort(utility, kind="stable")
    pairs, names = pairs[order], molecule.to_numpy()[order]
    pools = {name: pairs[names == name] for name in np.unique(names)}
    return Shocks({name: pool if len(pool) >= _FEWEST_OWN_SHOCKS else pairs for name, pool in pools.items()})


def _forecast(
    outcome: pd.Series, known: pd.DataFrame, terms: pd.DataFrame, possible: pd.DataFrame, filled: Floats,
    signs: Floats, absorbed: list[list[str]], effects: list[list[str]],
) -> Forecast:  # fmt: skip
    regression, slopes, count = None, np.zeros(0), len(known)
    absorb, matrix = [_codes(known, key) for key in absorbed], terms.to_numpy(float)
    if terms.shape[1]:
        regression = ols(outcome.to_numpy(), terms, absorb=absorb, clusters=_codes(known, _PRODUCT))
        slopes = np.nan_to_num([regression.estimate(name) for name in terms])
    rest = outcome.to_numpy() - matrix @ slopes
    levels = _Levels(known, possible, effects)
    fitted = levels.fit(rest)
    spare = count - levels.parameters - len(slopes)
    if spare < 0.2 * count:
        raise InputError(
            "There are too few sales of each product to tell its shocks from its usual level.",
            remedy="Give more regions or periods.",
        )
    shocks = (rest - fitted[:count]) * np.sqrt(count / spare)
    # The forecast is linear in the outcome, so a draw's error is the forecast of its shocks alone.
    noise, moved = shocks[:, None] * signs, np.zeros((len(slopes), signs.shape[1]))
    if regression is not None and (used := terms.columns.isin(regression.names)).any():
        moved[used] = least_squares(Design(count, absorb, None, None).within(matrix[:, used]), noise)
    errors = np.array([levels.fit(each)[count:] for each in (noise - matrix @ moved).T])
    return Forecast(fitted[count:] + filled @ slopes, errors + (filled @ moved).T, shocks, regression)


class _Levels:
    """Fixed effects that are fitted on the known sales, and given for those and then the possible ones."""

    def __init__(self, known: pd.DataFrame, possible: pd.DataFrame, effects: list[list[str]]) -> None:
        both = pd.concat([known, possible], join="inner", ignore_index=True)
        rows = np.arange(len(both))
        dummies = [sparse.csr_array((np.ones(len(both)), (rows, _codes(both, key)))) for key in effects]
        self._dummies = sparse.hstack(dummies, format="csr")
        self._known, self._molecule = self._dummies[: len(known)], _codes(both, ["molecule"])
        self.parameters = self._dummies.shape[1] - len(effects) + 1

    def fit(self, values: Floats) -> Floats:
        # Centring on the molecule gives a product with no usable row its molecule's level.
        own, size = self._molecule[: len(values)], self._molecule.max() + 1
        sales = np.bincount(own, minlength=size)
        means = np.where(sales > 0, np.bincount(own, values, size) / np.maximum(sales, 1), values.mean())
        found, stop = lsqr(self._known, values - means[own], atol=1e-13, btol=1e-13, iter_lim=20_000)[:2]
        if stop in (3, 6, 7):
            raise NumericalError("The effects of products, regions and periods could not be separated.")
        return np.asarray(means[self._molecule] + self._dummies @ found)


def _codes(frame: pd.DataFrame, key: list[str]) -> Ints:
    return np.asarray(frame.groupby(key).ngroup())
