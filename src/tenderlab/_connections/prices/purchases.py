"""Purchases of standard goods, with their unit prices."""

from __future__ import annotations

import numpy as np
import pandas as pd

from tenderlab._connections.ids import positions_in
from tenderlab._connections.links.spells import day_numbers, year_of
from tenderlab._connections.prices.markup import Sales
from tenderlab._connections.winning.contracts import commonest_methods
from tenderlab._errors import InputError
from tenderlab._numerics.arrays import Floats
from tenderlab._study.rows import Rows

# A unit price this many times from its product's median for the year is a box entered as a piece.
_WRONG_UNIT = 10.0


def read_purchases(rows: Rows, ids: pd.Index) -> pd.DataFrame:
    """Usable rows, by position: firm, year, product, category, quantity, log_price and product-year cell."""
    frame = rows.frame
    rows.require("firm", "date", "product")
    quantity = rows.positive("quantity")
    price = _unit_prices(rows, quantity)
    kept = rows.finish()
    columns = {
        "firm": positions_in(ids, frame["firm"]),
        "year": year_of(day_numbers(frame["date"])),
        "product": pd.factorize(frame["product"], sort=True)[0],
        "category": frame.get("category", frame["product"]).fillna(frame["product"]).array,
        "quantity": quantity,
    }
    purchases = pd.DataFrame(columns)[kept].assign(log_price=np.log(price[kept]))
    purchases["cell"] = purchases.groupby(["product", "year"]).ngroup()
    gap = purchases["log_price"] - purchases.groupby("cell")["log_price"].transform("median")
    far = (gap.abs() > np.log(_WRONG_UNIT)).reindex(range(len(kept)), fill_value=False)
    problem = "unit price over 10 times from the median for its product and year"
    rows.leave_out(far, "price" if "price" in frame else "value", problem)
    return purchases[rows.kept[purchases.index]]


def _unit_prices(rows: Rows, quantity: Floats) -> Floats:
    if "price" in rows.frame:
        return rows.positive("price")
    if "value" not in rows.frame:
        raise InputError(
            "There is no column 'price' and no column 'value'.",
            remedy="Give each purchase's unit price, or its total value. See --column.",
            file=rows.table.label,
        )
    return rows.positive("value") / np.where(quantity > 0, quantity, np.nan)


def comparable_sales(rows: Rows, purchases: pd.DataFrame, firms: pd.DataFrame, winsorise: float) -> Sales:
    """The purchases in which sellers' prices can be compared."""
    everyone, action = range(len(rows.kept)), "left out of the markup"
    aside = pd.Series(firms["set_aside"].to_numpy()[purchases["firm"]], purchases.index)
    rows.leave_out(aside.reindex(everyone, fill_value=False), "firm", "the firm is set aside", action)
    purchases = purchases[~aside]
    sellers = purchases.groupby("cell")["firm"]
    alone = sellers.transform("min") == sellers.transform("max")
    rows.leave_out(alone.reindex(everyone, fill_value=False), "product", "one seller in its year", action)
    purchases = purchases[~alone]
    if purchases.empty:
        raise InputError("No product has two sellers in one year.")
    firm, year = purchases["firm"].to_numpy(), purchases["year"].to_numpy()
    start, person = firms["year"].to_numpy()[firm], firms["person"].to_numpy()[firm]
    agency = (
        pd.factorize(rows.frame["agency"])[0] + 1 if "agency" in rows.frame else np.zeros(len(everyone), int)
    )
    logs = pd.DataFrame({"price": purchases["log_price"], "quantity": np.log(purchases["quantity"])})
    logs -= logs.groupby(purchases["cell"]).transform("mean")
    logs = logs.clip(logs.quantile(winsorise), logs.quantile(1 - winsorise), axis=1)
    return Sales(
        price=logs["price"].to_numpy(),
        terms={
            "after": (year >= start) & ~person,
            "before": (year < start) & ~person,
            "person after": (year >= start) & person,
            "person before": (year < start) & person,
            "quantity": logs["quantity"].to_numpy(),
        },
        firm=firm,
        year=year,
        product=purchases["product"].to_numpy(),
        cell=purchases["cell"].to_numpy(),
        agency=agency[purchases.index],
        methods=commonest_methods(rows, rows.kept),
    )
