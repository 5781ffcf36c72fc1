"""The table of public-sector costs, and what a reader must know about it."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import pandas as pd

from tenderlab._markets.rows import MarketRows
from tenderlab._markets.two_sector.inputs import BidTable
from tenderlab._markets.two_sector.public_costs import NO_COST, STRAY, PublicCosts
from tenderlab._markets.two_sector.tender import PUBLIC_ONLY, Tender

POOR_FIT, FEW_RISING = 0.01, 0.9
_FEW_AUCTIONS = 30


def bid_table(table: BidTable, tenders: Sequence[Tender], costs: PublicCosts) -> pd.DataFrame:
    """A row for each row of the input."""
    rows, frame = table.rows, table.rows.frame
    made, used = np.concatenate([tender.rows for tender in tenders]), rows.kept
    cost, plain_cost, cutoff, entry = np.full((4, len(frame)), np.nan)
    cost[made], plain_cost[made] = (
        np.where(each > 0, each, np.nan) for each in (costs.cost, costs.plain_cost)
    )
    first = dict(
        zip([t.name for t in tenders], np.cumsum([0, *(len(t.count) for t in tenders)]), strict=False)
    )
    kind = frame["auction"][used].map(first).to_numpy(np.int64) + table.type_of[used]
    cutoff[used], entry[used] = costs.cutoffs[kind], costs.entry[kind]
    status = np.where(used, "stayed out", rows.status)
    status[made] = costs.status
    return frame[["auction", "bidder", "bid", "reserve"]].assign(
        two_sector=pd.Series(table.firm != PUBLIC_ONLY, frame.index, "Int64").where(used),
        cost=cost,
        margin=1 - cost / table.bid,
        plain_cost=plain_cost,
        entry_cutoff=cutoff,
        entry_chance=entry,
        status=status,
    )


def warn_of_costs(rows: MarketRows, table: pd.DataFrame, costs: PublicCosts, fit_p_value: float) -> None:
    run = rows.run
    for problem in (NO_COST, STRAY):
        rows.note(table["status"] == problem, "bid", problem, "no cost; it counts only as being low")
    if (share := np.mean(costs.status == NO_COST)) > 0.05:
        run.warn(
            f"No positive cost explains {share:.0%} of bids. Check the list of potential bidders, and "
            "that bids and private prices are for the same unit."
        )
    if costs.rising_share < FEW_RISING:
        run.warn(
            f"Implied costs rise with bids at only {costs.rising_share:.0%} of the points tried, so the "
            "bids are hard to read as an equilibrium."
        )
    if fit_p_value < POOR_FIT:
        run.warn(
            "The solved model does not reproduce the distribution of bids, so its scenarios are in "
            "doubt. Add --covariates for what makes contracts differ."
        )
    if (count := table["auction"][rows.kept].nunique()) < _FEW_AUCTIONS:
        run.warn(f"Public costs rest on {count} auctions, so they and their intervals are rough.")
