"""Moments that hold although firms offer the products whose fixed costs are low."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd

from tenderlab._errors import InputError
from tenderlab._inequalities.moments import Restrictions
from tenderlab._markets.price_control.bounds import Gains
from tenderlab._markets.price_control.inputs import INSTRUMENT_ROLES, PRODUCT
from tenderlab._markets.price_control.options import Model
from tenderlab._numerics.arrays import Floats

_PROBES = 200
_KEYS = ["market", "moment", "bound"]


@dataclass(frozen=True)
class MomentRows:
    """`table` is in the form that `inequalities` takes. `lone` moments had one market, and are left out.

    Each column of `bound_errors` is a draw of the error that all markets' bounds share.
    """

    table: pd.DataFrame
    bound_errors: Floats
    lone: list[str]

    @property
    def terms(self) -> Floats:
        return np.asarray(self.table.iloc[:, len(_KEYS) :], dtype=float)


def instruments(decisions: pd.DataFrame) -> Floats:
    """Each decision's weight: one that rises with the shock if it is offered, and falls with it if not."""
    given = {
        role: decisions[role]
        for role in INSTRUMENT_ROLES
        if role in decisions and decisions[role].notna().all()
    }
    upper, lower = [], []
    if "presence" in given:
        upper, lower = [1 - given["presence"]], [given["presence"]]
    if "skus" in given:
        most = decisions.groupby(PRODUCT)["skus"].transform("max")
        upper, lower = [*upper, np.log1p(most - given["skus"])], [*lower, np.log1p(given["skus"])]
    upper = [given["upper_instrument"]] if "upper_instrument" in given else upper
    lower = [given["lower_instrument"]] if "lower_instrument" in given else lower
    if not upper or not lower:
        raise InputError(
            "There are no instruments for firms' selection of products.",
            remedy="Give columns `presence` and `skus`, or `upper_instrument` and `lower_instrument`, or use "
            "--selection bounded-support.",
        )
    return np.where(decisions["offered"], sum(upper), sum(lower))


def moment_rows(decisions: pd.DataFrame, terms: pd.DataFrame, gains: Gains, model: Model) -> MomentRows:
    offered = decisions["offered"].to_numpy(bool)
    # The estimate is the first column, and the others add a draw of its error.
    gain = gains.gain[:, None] + np.insert(gains.sampling_errors, 0, 0.0, axis=1)
    if model.selection == "bounded-support":
        # Eizenberg (2014): a missing upper bound is the firm's largest gain anywhere. Its least gain
        # would be no lower bound for a firm that offers everything, so 0 is used.
        upper = np.where(
            offered[:, None], gain, pd.DataFrame(gain).groupby(decisions["firm"]).transform("max")
        )
        lower = np.where(offered[:, None], 0.0, gain)
        sides = {"upper": (np.ones(len(gain)), upper), "lower": (-np.ones(len(gain)), lower)}
    else:
        weight = instruments(decisions) if model.selection == "instruments" else np.ones(len(gain))
        sides = {"upper": (weight * offered, gain), "lower": (-weight * ~offered, gain)}
    market = decisions["region"]
    if model.cluster == "region-year":
        market = market + ", " + decisions["year"].astype(str)
    group = sum((", " + decisions[role] for role in model.moments_by), pd.Series("", decisions.index))
    parts, errors = [], []
    for side, (weight, bound) in sides.items():
        keys = pd.DataFrame(dict(zip(_KEYS, (market, side + group, weight * bound[:, 0]), strict=True)))
        parts.append(pd.concat([keys, terms.mul(weight, axis=0)], axis=1)[weight != 0])
        errors.append((weight[:, None] * (bound[:, 1:] - bound[:, :1]))[weight != 0])
    table = pd.concat(parts, ignore_index=True)
    moment = table.iloc[:, 1]
    lone = table.iloc[:, 0].groupby(moment).transform("nunique") < 2
    if lone.all():
        raise InputError(
            f"No moment is seen in two {model.cluster}s, so sampling error cannot be measured.",
            remedy="Pool regions, as with --moments-by firm_group, or give more data.",
        )
    return MomentRows(table[~lone], np.vstack(errors)[~lone], sorted(moment[lone].unique()))


def nonnegative_costs(terms: pd.DataFrame) -> Restrictions:
    """No product's mean fixed cost is negative. Only extreme rows of the terms can bind."""
    rows = np.unique(terms.to_numpy(), axis=0)
    probes = np.random.default_rng(0).standard_normal((rows.shape[1], _PROBES))
    spread = rows.std(axis=0)
    extreme = rows[np.unique((rows / np.where(spread > 0, spread, np.inf) @ probes).argmax(axis=0))]
    names = [f"no negative fixed cost at ({', '.join(f'{value:.3g}' for value in row)})" for row in extreme]
    return Restrictions(names, -extreme, np.zeros(len(extreme)))


def check_terms(terms: pd.DataFrame) -> None:
    matrix = terms.to_numpy()
    size = np.abs(matrix).max(axis=0)
    if not 0 < len(size) <= 30 or np.linalg.matrix_rank(matrix / np.where(size > 0, size, 1)) < len(size):
        raise InputError(
            f"The {len(size)} terms of fixed cost are too many, or repeat each other.",
            remedy="Give at most 30 --fixed-cost-terms, none a weighted sum of the others.",
        )
