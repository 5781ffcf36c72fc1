"""The industry as firms see it when they choose their products."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd

from tenderlab._markets.choice.stage import Stage
from tenderlab._markets.price_control.expectations import (
    Shocks,
    forecast_log_cost,
    forecast_utility,
    pool_shocks,
    wild_signs,
)
from tenderlab._markets.price_control.filling import Filler
from tenderlab._markets.price_control.inputs import INSTRUMENT_ROLES, PERIOD, Period, Sales
from tenderlab._markets.price_control.menus import DECISION, biggest_firms, possible_sales, with_groups
from tenderlab._markets.pricing.model import Products, make_products
from tenderlab._numerics.arrays import Flags, Floats, Ints
from tenderlab._regressions.fit import Fit


@dataclass(frozen=True)
class Quarter:
    """`products` hold the utility and cost that have no shock.

    `errors` has draws of the sampling error in that utility and in its log cost, each by draw and product.
    """

    period: Period
    products: Products
    traits: Floats
    errors: Floats


@dataclass(frozen=True)
class RegionYear:
    """One game of product choice. `decisions` are its rows in the industry's table of that name."""

    region: str
    year: int
    decisions: Ints
    molecules: list[str]
    offered: Flags
    quarters: list[Quarter]

    def stages(self, shocks: Shocks, draws: int, rng: np.random.Generator) -> list[Stage]:
        """Every portfolio is later judged on these same draws."""
        drawn = shocks.draw(self.molecules, draws * len(self.quarters), rng)
        stages = []
        for quarter, (taste, dearth) in zip(
            self.quarters, np.split(drawn, len(self.quarters), axis=1), strict=True
        ):
            products, period = quarter.products, quarter.period
            utility, cost = products.utility + taste, products.cost * np.exp(dearth)
            consumers = period.consumers(quarter.traits)
            stages.append(Stage(products, consumers, utility, cost, np.full_like(cost, np.inf), period.size))
        return stages


@dataclass(frozen=True)
class Industry:
    """`decisions` and `fixed_cost_terms` have a row for each possible product in each region-year."""

    decisions: pd.DataFrame
    fixed_cost_terms: pd.DataFrame
    games: list[RegionYear]
    shocks: Shocks
    big_firms: list[str]
    cost_regression: Fit | None
    cost_r_squared: float


def build_industry(sales: Sales, costs: pd.DataFrame, big_count: int, rng: np.random.Generator) -> Industry:
    big = biggest_firms(costs, big_count)
    frame = with_groups(sales.frame, big)
    possible, sold = possible_sales(sales, frame, big), frame[sales.sold]
    filler = Filler(frame, possible)
    utility_terms, cost_terms, fixed_cost_terms = (
        filler.fill(terms.to_numpy(float))
        for terms in (sales.utility_terms, sales.cost_terms, sales.fixed_cost_terms)
    )
    signs = wild_signs(sold, rng)
    utility = forecast_utility(sold, sales.utility_terms[sales.sold], possible, utility_terms, signs)
    log_cost = forecast_log_cost(costs, sales.cost_terms, possible, cost_terms, signs)
    errors = np.stack([utility.errors, log_cost.errors])
    cost_shocks = np.full(len(costs), np.nan)
    cost_shocks[costs["cost"] > 0] = log_cost.shocks
    controlled = filler.fill_one(np.where(sales.sold, frame["lerner"].notna(), np.nan)) > 0.5
    lerner = np.where(controlled, filler.fill_one(frame["lerner"].to_numpy()), np.nan)
    everything = make_products(possible["firm"], utility.expected, np.exp(log_cost.expected), lerner=lerner)
    signals = {role: filler.fill_one(frame[role].to_numpy()) for role in INSTRUMENT_ROLES if role in frame}
    yearly = [possible[role] for role in DECISION]
    decisions = possible.groupby(DECISION)[["firm_group", "region_group", "offered"]].first()
    decisions = decisions.join(pd.DataFrame(signals, possible.index).groupby(yearly).mean()).reset_index()
    terms = pd.DataFrame(fixed_cost_terms, columns=sales.fixed_cost_terms.columns).groupby(yearly).mean()
    if terms.empty:
        terms = pd.get_dummies(decisions["firm_group"], dtype=float).add_suffix(" firms")
    spread = np.log(costs["cost"][costs["cost"] > 0]).var()
    return Industry(
        decisions=decisions,
        fixed_cost_terms=terms.reset_index(drop=True),
        games=_games(sales.periods, possible, everything, filler.fill(sales.traits), errors, decisions),
        shocks=pool_shocks(sold["molecule"], utility.shocks, cost_shocks),
        big_firms=big,
        cost_regression=log_cost.regression,
        cost_r_squared=float(1 - np.mean(log_cost.shocks**2) / spread) if spread > 0 else np.nan,
    )


def _games(
    periods: list[Period],
    possible: pd.DataFrame,
    everything: Products,
    traits: Floats,
    errors: Floats,
    decisions: pd.DataFrame,
) -> list[RegionYear]:
    places = possible.groupby(PERIOD).indices
    quarters: dict[tuple[str, int], list[Quarter]] = {}
    for period in periods:
        at = places[period.region, period.year, period.quarter]
        products = Products._make(field[at] for field in everything)
        products = products._replace(firm=pd.factorize(products.firm)[0].astype(np.int64))
        quarter = Quarter(period, products, traits[at], errors[:, :, at])
        quarters.setdefault((period.region, period.year), []).append(quarter)
    rows, offered = decisions.groupby(["region", "year"]).indices, decisions["offered"].to_numpy(bool)
    return [
        RegionYear(*key, rows[key], decisions["molecule"][rows[key]].tolist(), offered[rows[key]], parts)
        for key, parts in quarters.items()
    ]
