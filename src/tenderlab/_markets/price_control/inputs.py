"""From the table of sales, and its consumers, to checked arrays."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd

from tenderlab._data.formula import design_matrix
from tenderlab._data.schema import Column
from tenderlab._data.table import Source
from tenderlab._errors import InputError
from tenderlab._markets.price_control.options import Model
from tenderlab._markets.pricing.inputs import CONSUMER_COLUMNS, ConsumerTable, fixed_margins, read_consumers
from tenderlab._markets.pricing.model import Consumers
from tenderlab._markets.rows import MarketRows
from tenderlab._numerics.arrays import Flags, Floats, Ints
from tenderlab._study.commands import near

INSTRUMENT_ROLES = ("presence", "skus", "upper_instrument", "lower_instrument")
SALES_COLUMNS = (
    *(Column(role, "id") for role in ("region", "firm", "molecule")),
    *(Column(role, "number") for role in ("year", "price", "utility", "size")),
    *(Column(r, "id", required=False) for r in ("quarter", "market", "firm_group", "region_group", "class")),
    *(Column(role, "number", required=False) for role in ("lerner", "share", *INSTRUMENT_ROLES)),
    Column("sector", "text", required=False),
)
PEOPLE_COLUMNS = (*CONSUMER_COLUMNS, Column("region", "id", required=False))
PERIOD, PRODUCT = ["region", "year", "quarter"], ["firm", "molecule"]
_LISTED = "listed, not sold"


@dataclass(frozen=True)
class Period:
    """One region in one quarter. `rows` are its sales; `coefficients` are traits by consumers."""

    region: str
    year: int
    quarter: str
    rows: Ints
    size: float
    people: Consumers
    coefficients: Floats

    def consumers(self, traits: Floats) -> Consumers:
        return self.people._replace(taste=traits @ self.coefficients) if traits.shape[1] else self.people


@dataclass(frozen=True)
class Sales:
    """A row for each row of the table that is `sold`, or that lists a product which could have been.

    `frame` is sorted by its keys, and `place` there is the position in the table. Other frames follow it.
    """

    frame: pd.DataFrame
    sold: Flags
    traits: Floats
    utility_terms: pd.DataFrame
    cost_terms: pd.DataFrame
    fixed_cost_terms: pd.DataFrame
    periods: list[Period]


def read_sales(rows: MarketRows, consumers: Source | Consumers, model: Model) -> Sales:
    """A faulty sale stops the run: leaving it out would read as the firm's choice not to offer it."""
    frame = _checked_frame(rows, model)
    known, sold = rows.kept, rows.kept & frame["price"].notna().to_numpy()
    rows.note(known & ~sold, "price", "no price", "taken as a product that was not offered")
    rows.mark(known & ~sold, _LISTED)
    _check_sales(rows, frame)
    frame["size"] = rows.one_value_within(
        frame["size"].to_numpy(), [r for r in PERIOD if r in rows.frame], "size"
    )
    rows.refuse(
        ~(frame["size"] > 0), "size", "A market has no positive size.", "Give its number of patients."
    )
    if isinstance(consumers, Consumers):
        people = ConsumerTable({None: (consumers, np.zeros((0, 0)))}, np.zeros((len(frame), 0)), None)
    else:
        people = read_consumers(rows.run, consumers, rows, PEOPLE_COLUMNS)
    ever = (
        pd.Series(sold).groupby([frame[role] for role in PRODUCT], dropna=False).transform("any").to_numpy()
    )
    rows.run.ledger.add(
        rows.table.name,
        rows.frame.index[known & ~ever],
        None,
        None,
        "a product that is never sold",
        "left out",
    )
    frame = frame[known & ever].astype({"year": int}).sort_values([*PERIOD, *PRODUCT])
    frame = frame.reset_index(names="place")
    at = frame["place"].to_numpy()
    terms = [
        _terms(rows, formula, known & ever, intercept).iloc[at].reset_index(drop=True)
        for formula, intercept in (
            (model.utility_terms, False),
            (model.cost_terms, False),
            (model.fixed_cost_terms, True),
        )
    ]
    periods = _periods(frame[sold[at]], people)
    return Sales(frame, sold[at], people.traits[at], terms[0], terms[1], terms[2], periods)


def check_molecules(option: str, names: list[str], molecules: pd.Series) -> None:
    known = sorted(molecules.dropna().unique())
    for name in names:
        if name not in known:
            raise InputError(
                f"{option} names a molecule that is not sold, '{name}'.", remedy=near(name, known)
            )


def _checked_frame(rows: MarketRows, model: Model) -> pd.DataFrame:
    given = rows.frame
    for role in ("region", "year", "firm", "molecule"):
        rows.refuse(given[role].isna(), role, f"The {role} is missing.", "Fill it in.")
    year = rows.numbers("year")
    rows.refuse(
        (year != np.round(year)) | (abs(year) > 1e6), "year", "This is not a year.", "Give a whole number."
    )
    rows.refuse(
        rows.is_public(),
        "sector",
        "Public products cannot be studied here.",
        "Leave them in the outside option.",
    )
    if "class" in given and given["class"].nunique() > 1:
        raise InputError(
            "The sales are of several classes.", remedy="Study one class of medicines at a time."
        )
    frame = pd.DataFrame(
        {
            c.name: rows.numbers(c.name) if c.kind == "number" else given[c.name].array
            for c in SALES_COLUMNS
            if c.name in given
        }
    )
    frame["quarter"] = frame["quarter"].fillna("") if "quarter" in frame else ""
    check_molecules("--controlled", model.controlled, frame["molecule"])
    frame["lerner"] = fixed_margins(rows)
    frame.loc[frame["molecule"].isin(model.controlled) & frame["lerner"].isna(), "lerner"] = (
        model.legal_margin
    )
    unpriced = frame["price"].isna().to_numpy()
    rows.refuse(
        unpriced & (rows.unreadable("price") | frame["utility"].notna()),
        "price",
        "The price of a sale is missing or unreadable.",
        "Fill it in. For a product that was not offered, leave both price and utility empty.",
    )
    if unpriced[rows.kept].all():
        raise InputError("No row has a price.", remedy="Check --column price=HEADER.", file=rows.table.label)
    repeated = frame[rows.kept].duplicated([*PERIOD, *PRODUCT]).reindex(frame.index, fill_value=False)
    rows.refuse(
        repeated, "molecule", "A firm's molecule appears twice in one region and period.",
        "Pool its presentations, as `tenderlab demand` does, or add a `quarter` column.",
    )  # fmt: skip
    for role in set(INSTRUMENT_ROLES) & set(given):
        most = 1 if role == "presence" else np.inf
        remedy = "Give a share from 0 to 1." if role == "presence" else "Give 0 or more."
        rows.refuse((frame[role] < 0) | (frame[role] > most), role, f"The {role} is out of range.", remedy)
    for role, owner in (("firm_group", "firm"), ("region_group", "region")):
        if role in frame:
            first = frame.groupby(owner)[role].transform("first")
            faulty = first.isna() | (frame[role].fillna(first) != first).fillna(True)
            rows.refuse(faulty, role, f"A {owner} has no group, or several.", f"Give each {owner} one.")
            frame[role] = first
    return frame


def _check_sales(rows: MarketRows, frame: pd.DataFrame) -> None:
    rows.refuse(
        ~(frame["price"] > 0), "price", "The price is not positive.", "Correct it, or remove the row."
    )
    rows.refuse(
        frame["utility"].isna(), "utility", "The utility is missing.", "Take it from `tenderlab demand`."
    )
    if "quarter" in rows.frame:
        rows.refuse(frame["quarter"] == "", "quarter", "The quarter is missing.", "Fill it in.")


def _terms(rows: MarketRows, formula: str | None, known: Flags, intercept: bool) -> pd.DataFrame:
    """NaN where a product that was not sold lacks a term."""
    if not formula:
        return pd.DataFrame(index=range(len(known)))
    design = design_matrix(formula, rows.table, keep=known)
    if design.response is not None:
        raise InputError(f"'{formula}' has a response.", remedy='Give only terms, as in "x + C(group)".')
    rows.refuse(~design.valid, None, f"A term of '{formula}' is missing.", "Fill it in.")
    for message in rows.table.warnings:
        rows.run.warn(message)
    terms = pd.DataFrame(design.matrix, columns=design.names)
    return terms if intercept else terms.drop(columns="Intercept", errors="ignore")


def _periods(sold: pd.DataFrame, people: ConsumerTable) -> list[Period]:
    if people.place and people.place not in sold:
        raise InputError(
            "Consumers are given by market, but the sales have no `market` column.",
            remedy="Add it, or give the consumers a `region` column instead.",
        )
    periods = []
    for (region, year, quarter), part in sold.groupby(PERIOD):
        if people.place and part[people.place].nunique(dropna=False) > 1:
            raise InputError(
                f"Region '{region}' has several markets in one period of {year}.",
                remedy="A market is a region in a quarter: check the `market` and `quarter` columns.",
            )
        key = str(part[people.place].iloc[0]) if people.place else None
        if key not in people.groups:
            raise InputError(
                f"The {people.place} '{key}' has no consumers.", remedy="Add them to --consumers."
            )
        size = float(part["size"].iloc[0])
        periods.append(
            Period(str(region), int(year), str(quarter), part.index.to_numpy(), size, *people.groups[key])
        )
    return periods
