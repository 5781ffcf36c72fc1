"""From a table of products, and perhaps one of consumers, to markets that the solver can take."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from tenderlab._data.schema import Column
from tenderlab._data.table import Source
from tenderlab._errors import InputError
from tenderlab._markets.pricing.model import Consumers, Products, make_consumers, make_products
from tenderlab._markets.rows import MarketRows
from tenderlab._numerics.arrays import Floats, Ints
from tenderlab._study.run import Run

PRODUCT_COLUMNS = (
    Column("market", "id"),
    Column("product", "id"),
    Column("firm", "id"),
    Column("utility", "number"),
    Column("cost", "number"),
    Column("sector", "text", required=False),
    Column("payment", "number", required=False),
    Column("ceiling", "number", required=False, open_ended=True),
    Column("size", "number", required=False),
    Column("fixed_cost", "number", required=False),
    Column("lerner", "number", required=False),
)
CONSUMER_COLUMNS = (
    Column("price_coefficient", "number"),
    Column("weight", "number", required=False),
    Column("market", "id", required=False),
)


@dataclass(frozen=True)
class Market:
    """`rows` are positions in the table, in the order of the products' names. NaN is no `fixed_cost`."""

    name: str
    rows: Ints
    products: Products
    consumers: Consumers
    size: float
    fixed_cost: Floats


@dataclass(frozen=True)
class ConsumerTable:
    """Consumers by value of the column `place` (or None for all), with coefficients on products' `traits`."""

    groups: dict[str | None, tuple[Consumers, Floats]]
    traits: Floats
    place: str | None

    def of(self, market: str, rows: Ints) -> Consumers:
        if not (found := self.groups.get(None) or self.groups.get(market)):
            raise InputError(f"Market '{market}' has no consumers.", remedy="Add them to --consumers.")
        consumers, coefficients = found
        return consumers._replace(taste=self.traits[rows] @ coefficients) if len(coefficients) else consumers


def read_markets(
    rows: MarketRows, consumers: Consumers | ConsumerTable, lerner: float | None
) -> list[Market]:
    """A faulty row stops the run, since leaving a product out would move every price in its market."""
    frame = rows.frame
    for role in ("market", "product", "firm", "utility", "cost"):
        rows.refuse(frame[role].isna(), role, f"The {role} is missing.", "Fill it in, or remove the row.")
    repeated = frame[rows.kept].duplicated(["market", "product"]).reindex(frame.index, fill_value=False)
    rows.refuse(repeated, "product", "A product appears twice in one market.", "Give each its own name.")
    public, cost, utility = rows.is_public(), rows.numbers("cost"), rows.numbers("utility")
    payment, ceiling = rows.numbers("payment"), optional_numbers(rows, "ceiling")
    rows.refuse(
        public & np.isnan(payment),
        "payment",
        "A public product has no payment.",
        "Give what its firm is paid a unit.",
    )
    rows.refuse(ceiling < 0, "ceiling", "A ceiling is negative.", "Leave the cell empty for no ceiling.")
    margin = fixed_margins(rows) if lerner is None else np.full(len(frame), lerner)
    ruled = ~public & ~np.isnan(margin)
    rows.refuse(ruled & (cost <= 0), "cost", "A fixed margin needs a positive cost.", "Correct the cost.")
    fixed_cost = _fixed_costs(rows)
    rows.note(~public & ~np.isnan(payment), "payment", "payment for a private product", "not used")
    rows.note(public & ~np.isnan(ceiling), "ceiling", "ceiling on a public product", "not used")
    rows.note(cost < 0, "cost", "negative cost", "used as given")
    size = rows.one_value_within(rows.numbers("size", 1.0), ["market"], "size")
    rows.refuse(~(size > 0), "size", "A market has no positive size.", "Give its number of potential buyers.")
    payment[~public] = np.nan
    firm = pd.factorize(frame["firm"], sort=True)[0]
    listed = frame[["market", "product"]].reset_index(drop=True)[rows.kept].sort_values("product")
    markets = []
    for name, places in listed.groupby("market").indices.items():
        at = listed.index.to_numpy()[places]
        products = make_products(
            firm[at], utility[at], cost[at], payment=payment[at], ceiling=ceiling[at],
            lerner=margin[at],
        )  # fmt: skip
        buyers = consumers if isinstance(consumers, Consumers) else consumers.of(str(name), at)
        markets.append(Market(str(name), at, products, buyers, float(size[at[0]]), fixed_cost[at]))
    return markets


def fixed_margins(rows: MarketRows) -> Floats:
    """The `lerner` column: NaN where the firm chooses its price."""
    margin = optional_numbers(rows, "lerner")
    rows.refuse(
        (margin < 0) | (margin >= 1), "lerner", "A fixed margin is not a fraction.", "Write 12% as 0.12."
    )
    return margin


def _fixed_costs(rows: MarketRows) -> Floats:
    fixed_cost = optional_numbers(rows, "fixed_cost")
    rows.note(fixed_cost < 0, "fixed_cost", "negative fixed cost", "used as given")
    if "fixed_cost" in rows.frame:
        rows.note(np.isnan(fixed_cost), "fixed_cost", "no fixed cost", "always offered")
    return fixed_cost


def optional_numbers(rows: MarketRows, role: str) -> Floats:
    """An empty cell has a meaning here, so one that could not be read must not pass for empty."""
    values = rows.numbers(role)
    if role in rows.frame:
        rows.refuse(rows.unreadable(role), role, "This is not a number.", "Correct it, or empty the cell.")
    return values


def read_consumers(
    run: Run, source: Source, products: MarketRows, columns: Sequence[Column] = CONSUMER_COLUMNS
) -> ConsumerTable:
    """Any further column holds coefficients on the products' column of the same name."""
    rows = MarketRows(run, run.load(source, columns, "consumers"))
    coefficient, weight = rows.numbers("price_coefficient"), rows.numbers("weight", 1.0)
    rows.refuse(
        ~(coefficient > 0),
        "price_coefficient",
        "The price coefficient is not positive.",
        "Give the utility lost a unit of money.",
    )
    rows.refuse(~(weight >= 0), "weight", "The weight is missing or negative.", "Give 0 or more.")
    names = [name for name in rows.table.spare_headers() if products.table.has(name)]
    if unused := [name for name in rows.table.spare_headers() if name not in names]:
        run.warn(
            "These columns of the consumers match no column of the products, and are not used: "
            f"{', '.join(unused)}."
        )
    tastes, traits = _complete_columns(rows, names), _complete_columns(products, names)
    chosen: dict[str | None, Ints] = {None: np.flatnonzero(rows.kept)}
    place = next((role for role in ("market", "region") if role in rows.frame), None)
    if place:
        rows.refuse(rows.frame[place].isna(), place, f"The {place} is missing.", "Fill it in.")
        chosen = {str(k): at[rows.kept[at]] for k, at in rows.frame.groupby(place).indices.items()}
    groups = {k: (make_consumers(coefficient[at], weight[at]), tastes[at].T) for k, at in chosen.items()}
    return ConsumerTable(groups, traits, place)


def _complete_columns(rows: MarketRows, names: list[str]) -> Floats:
    values = np.empty((len(rows.frame), len(names)))
    for place, name in enumerate(names):
        values[:, place] = rows.table.extra(name, "number").to_numpy(float, na_value=np.nan)
        rows.refuse(np.isnan(values[:, place]), name, "A value is missing.", "Fill it in.")
    return values
