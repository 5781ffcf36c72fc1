"""What linked firms charge over other sellers of the same product in the same year."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from tenderlab._errors import InputError
from tenderlab._numerics.arrays import Flags, Floats, Ints
from tenderlab._regressions.fit import Fit
from tenderlab._regressions.linear import ols
from tenderlab._study.quantity import Quantity

# Fewer products than this would cost more in degrees of freedom than clustering on them mends.
_FEWEST_PRODUCTS = 20


@dataclass(frozen=True)
class Sales:
    """`price` and the term "quantity" are logs, less their mean in the `cell` of product and year."""

    price: Floats
    terms: dict[str, Any]
    firm: Ints
    year: Ints
    product: Ints
    cell: Ints
    agency: Ints
    methods: dict[str, Flags]

    def regress(self, weights: Floats, *, within_products: bool = True) -> Fit:
        """A product's mean absorbs part of each seller's own price, which errors by seller alone miss."""
        used = weights > 0
        products = self.product[used]
        return ols(
            self.price[used],
            {name: values[used] for name, values in self.terms.items()},
            absorb=[(self.cell if within_products else self.year)[used], self.agency[used]],
            clusters=self.firm[used],
            weights=weights[used],
            second_clusters=products if len(np.unique(products)) >= _FEWEST_PRODUCTS else None,
        )


@dataclass(frozen=True, kw_only=True)
class Markup:
    """Fractions over unlinked sellers' prices. `before` the link there should be none."""

    after: Quantity
    before: Quantity
    change: Quantity
    observations: int


@dataclass(frozen=True, kw_only=True)
class Prices:
    """`standardised` is the regression with prices, but not links, taken relative to their product and year.

    That pulls the markup towards zero, the more so the fewer sellers a product has.
    """

    by_transaction: Markup
    by_contractor: Markup
    standardised: dict[str, Markup]
    by_method: dict[str, Markup]
    linked_sellers: int


def estimate_prices(sales: Sales) -> Prices:
    if not sales.terms["after"].any():
        raise InputError("No linked firm sells, after its link, a product that another also sells.")
    evenly = np.ones(len(sales.price))
    fit = sales.regress(evenly)
    if "after" in fit.dropped:
        raise InputError("Linked firms have no unlinked rivals for the same products and agencies.")
    seller_year = pd.factorize(sales.firm * 10_000 + sales.year)[0]
    return Prices(
        by_transaction=_markup(fit),
        by_contractor=_markup(sales.regress(1 / np.bincount(seller_year)[seller_year])),
        standardised={
            "by_transaction": _markup(sales.regress(evenly, within_products=False)),
            "by_contractor": _markup(_regress_means(sales, seller_year)),
        },
        by_method=_by_method(sales),
        linked_sellers=len(np.unique(sales.firm[sales.terms["after"]])),
    )


def _regress_means(sales: Sales, seller_year: Ints) -> Fit:
    columns = {"price": sales.price, "year": sales.year, "firm": sales.firm, **sales.terms}
    means = pd.DataFrame(columns).groupby(seller_year).mean()
    return ols(means["price"], means[list(sales.terms)], absorb=[means["year"]], clusters=means["firm"])


def _by_method(sales: Sales) -> dict[str, Markup]:
    markups = {}
    for name, marks in sales.methods.items():
        try:
            markups[name] = _markup(sales.regress(marks.astype(float)))
        except InputError:
            markups[name] = Markup(after=_UNKNOWN, before=_UNKNOWN, change=_UNKNOWN, observations=0)
    return markups


_UNKNOWN = Quantity(math.nan)


def _markup(fit: Fit) -> Markup:
    return Markup(
        after=_as_fraction(fit.quantity("after")),
        before=_as_fraction(fit.quantity("before")),
        change=_as_fraction(fit.combination({"after": 1, "before": -1})),
        observations=fit.observations,
    )


def _as_fraction(log: Quantity) -> Quantity:
    if log.std_error is None or log.low is None or log.high is None:
        return Quantity(math.expm1(log.estimate))
    estimate, low, high = np.expm1([log.estimate, log.low, log.high]).tolist()
    return Quantity(estimate, log.std_error * (1 + estimate), low, high)
