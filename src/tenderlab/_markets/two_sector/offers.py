"""Describes the product that each potential bidder would supply, in the terms of the demand model."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.sparse.linalg import lsqr

from tenderlab._data.formula import design_from_frame, design_matrix
from tenderlab._errors import InputError
from tenderlab._markets.demand.options import INTERCEPT, PUBLIC, DemandOptions
from tenderlab._markets.demand.sales import Sales
from tenderlab._markets.rows import MarketRows
from tenderlab._numerics.arrays import Flags, Floats, Ints


@dataclass(frozen=True, eq=False)
class Offers:
    """A row for each row of the bids. `terms` has NaN where a value is missing."""

    terms: pd.DataFrame
    labels: pd.DataFrame
    sales_labels: pd.DataFrame

    def in_class(self, sales: Sales, at: Ints) -> tuple[Floats, Floats, Ints]:
        """Characteristics, varying terms and levels of the fixed effects; -1 for a level never seen."""
        terms, levels = self.terms.iloc[at], np.zeros((len(at), len(sales.effects)), dtype=np.int64)
        for place, codes in enumerate(sales.effects):
            known = dict(zip(self.sales_labels.iloc[sales.rows, place], codes, strict=True))
            levels[:, place] = [known.get(label, -1) for label in self.labels.iloc[at, place]]
        return (
            terms[list(sales.characteristics)].to_numpy(float),
            terms[list(sales.varying)].to_numpy(float),
            levels,
        )


def read_offers(bids: MarketRows, sales: MarketRows, options: DemandOptions, market_row: Ints) -> Offers:
    """`market_row` is a row of the sales in each bid's market. It supplies what describes only the market."""

    def column(name: str, kind: str) -> pd.Series:
        sold = sales.table.extra(name, kind)
        if bids.table.has(name):
            kind = "id" if kind == "id" else "number" if pd.api.types.is_numeric_dtype(sold) else "text"
            return bids.table.extra(name, kind).reset_index(drop=True)
        keys = [sales.frame[role][sales.kept] for role in ("class", "market") if role in sales.frame]
        if (sold[sales.kept].groupby(keys).nunique() > 1).any():
            raise InputError(
                f"Demand depends on '{name}', but the bids do not give it for the product that each "
                "firm offers.",
                remedy="Add that column to the bids, or leave it out of the demand model.",
                file=bids.table.label,
            )
        return sold.iloc[market_row].reset_index(drop=True)

    known = design_matrix(options.characteristics, sales.table, keep=sales.kept)
    stacked = {
        name: pd.concat([sales.table.extra(name)[sales.kept], column(name, "auto")], ignore_index=True)
        for name in known.variables
    }
    terms = pd.DataFrame(index=pd.RangeIndex(len(market_row)))
    if stacked:
        keep = np.append(np.ones(sales.kept.sum(), dtype=bool), bids.kept)
        design = design_from_frame(options.characteristics, pd.DataFrame(stacked), keep=keep)
        if design.names != known.names:
            raise InputError(
                "The bids have a category of product that the sales lack, so demand for it is unknown.",
                remedy="Spell categories alike in both files, or remove those auctions.",
                file=bids.table.label,
            )
        terms = pd.DataFrame(design.matrix[-len(market_row) :], columns=design.names)
    terms[[INTERCEPT, PUBLIC]] = 1.0
    for name in sorted(set(options.varying) - {"price", *terms}):
        terms[name] = column(name, "number").to_numpy(float, na_value=np.nan)
    return Offers(
        terms,
        pd.DataFrame({name: column(name, "id") for name in options.absorb}),
        pd.DataFrame({name: sales.table.extra(name, "id") for name in options.absorb}),
    )


def predictable(sales: Sales, characteristics: Floats, levels: Ints) -> Flags:
    """Whether the sales pin down each offer's utility: its row must be a mix of the rows that they have."""

    def matrix(values: Floats, codes: list[Ints]) -> sparse.csr_array:
        count = len(values)
        dummies = [
            sparse.csr_array(
                (np.ones(count), (np.arange(count), np.maximum(own, 0))), shape=(count, seen.max() + 1)
            )
            for own, seen in zip(codes, sales.effects, strict=True)
        ]
        return sparse.hstack(
            [sparse.csr_array(np.column_stack([np.ones(count), (values - centre) / spread])), *dummies]
        ).tocsr()

    sold = sales.characteristics.to_numpy(float)
    centre, spread = sold.mean(axis=0), np.where(np.ptp(sold, axis=0) > 0, sold.std(axis=0), 1.0)
    seen = matrix(sold, sales.effects)
    # What least squares cannot recover of an arbitrary vector is a direction that the sales miss.
    probe = np.cos(np.arange(seen.shape[1]) ** 2 + 1.0)
    blind = probe - lsqr(seen, seen @ probe, atol=1e-13, btol=1e-13, iter_lim=10_000)[0]
    return np.asarray(
        (np.abs(matrix(characteristics, list(levels.T)) @ blind) < 1e-5) & (levels >= 0).all(axis=1)
    )
