"""Decides which rows of a bid table can be used, and gives every other row its reason."""

from __future__ import annotations

import numpy as np
import pandas as pd

from tenderlab._data.bid_faults import find_bid_faults
from tenderlab._data.bid_groups import codes_of
from tenderlab._data.table import Table
from tenderlab._numerics.arrays import Floats, Ints
from tenderlab._study.rows import Rows
from tenderlab._study.run import Run

_LEFT_OUT = {"duplicate": "duplicate row", "not_positive": "bid is not a positive number"}
# These depend on the rows that remain and on preferences, so they are found here instead.
_FOUND_HERE = ("repeated_bidder", "single_bid", "best_bid_lost")


def _sorted_codes(labels: pd.Series) -> Ints:
    """Codes in the labels' own order, so that no answer depends on the order of the rows. -1 if missing."""
    codes = codes_of(labels)
    holder = np.zeros(codes.max() + 2, dtype=np.int64)
    holder[codes] = np.arange(len(codes))
    rank = np.full(len(holder), -1)
    rank[labels.array.take(holder[:-1]).argsort()] = np.arange(len(holder) - 1)
    return rank[codes]


class Screen(Rows):
    """The rows of a table of bids, with a code for each one's auction."""

    def __init__(self, run: Run, table: Table) -> None:
        super().__init__(run, table)
        self.auction: Ints = _sorted_codes(table.frame["auction"])
        self.auctions = int(self.auction.max()) + 1
        self.bid: Floats = self.numbers("bid")

    def remove_faults(self, winner: str) -> None:
        """Rows that cannot be read, or that say nothing new."""
        table, index = self.table, self.table.frame.index
        self.leave_out(self.auction < 0, "auction", "no auction id")
        for fault in find_bid_faults(table, winner=winner):
            if fault.kind in _FOUND_HERE:
                continue
            action = "left out" if fault.kind in _LEFT_OUT else "noted; not a reason to leave it out"
            self.run.ledger.add(table.name, fault.rows, fault.column, fault.values, fault.problem, action)
            if fault.kind in _LEFT_OUT:
                self.mark(index.get_indexer(fault.rows), _LEFT_OUT[fault.kind])
        self.leave_out(~(np.isfinite(self.bid) & (self.bid > 0)), "bid", _LEFT_OUT["not_positive"])

    def keep_best_of_each_firm(self, types: Ints, sign: int) -> None:
        """Between equal bids filed under two types, the firm's usual type stays."""
        if "bidder" not in self.table.frame:
            return
        firm = codes_of(self.table.frame["bidder"])
        rows = np.flatnonzero(self.kept & (firm >= 0))
        pair = pd.Series(self.auction[rows] * (firm.max() + 1) + firm[rows], rows)
        pair = pair[pair.duplicated(keep=False)]
        if pair.empty:
            return
        firm_and_type = firm * (types.max() + 1) + types
        habit, repeated = np.bincount(firm_and_type[rows]), pair.index.to_numpy()
        order = np.lexsort((types[repeated], -habit[firm_and_type[repeated]], sign * self.bid[repeated]))
        extra = np.zeros(len(firm), dtype=bool)
        extra[repeated[order]] = pair.iloc[order].duplicated()
        left = self.leave_out(extra, "bidder", "repeated bid by one firm", "left out; its best bid is used")
        if left > 0.1 * len(rows):
            self.run.warn(
                f"{left / len(rows):.0%} of bids repeat a firm within an auction. If these are lots, give "
                "each its own auction id. If firms could answer each other's bids, this method does not "
                "apply."
            )

    def by_auction(self, values: Floats, role: str) -> Floats:
        """One value an auction: the median of its usable rows, and NaN if none has one."""
        rows = np.flatnonzero(self.kept & np.isfinite(values))
        common = np.full(self.auctions, np.nan)
        common[self.auction[rows]] = values[rows]
        varying = np.unique(self.auction[rows[common[self.auction[rows]] != values[rows]]])
        if len(varying):
            rows = rows[np.isin(self.auction[rows], varying)]
            common[varying] = pd.Series(values[rows]).groupby(self.auction[rows]).median()
            differing = rows[~np.isclose(common[self.auction[rows]], values[rows], rtol=1e-9, atol=0)]
            self.note(differing, role, "differs within its auction", "the auction's median is used")
            if len(differing) and len(varying) > 0.1 * self.auctions:
                self.run.warn(
                    f"'{self.table.header_of(role)}' differs within {len(varying):,} auctions. It should "
                    "describe the contract, so each auction's median is used. Differences between firms "
                    "belong in the type."
                )
        return common

    def amount_by_auction(self, role: str) -> Floats | None:
        """The log of a positive amount that an auction's rows share; None if no auction has one."""
        if role not in self.table.frame:
            return None
        values = self.table.frame[role].to_numpy(float, na_value=np.nan)
        self.note(np.flatnonzero(self.kept & (values <= 0)), role, "not a positive number", "read as missing")
        common = np.log(self.by_auction(np.where(values > 0, values, np.nan), role))
        if np.isnan(common).all():
            self.run.warn(f"Column '{self.table.header_of(role)}' has no positive amount, and is not used.")
            return None
        return common
