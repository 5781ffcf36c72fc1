"""Sets the bids and entry that the model predicts, under the observed rules, beside those in the data."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import pandas as pd
from scipy.stats import kstest

from tenderlab._errors import TenderlabError
from tenderlab._markets.two_sector.policy import Game, solve_scenario
from tenderlab._markets.two_sector.scenarios import OBSERVED
from tenderlab._numerics.arrays import Floats

_RANKS = (np.arange(200) + 0.5) / 200
_MEASURES = ("entrants", "log_bid", "discount")


def compare_tender(_: None, game: Game) -> tuple[Floats, Floats] | None:
    """Sums of _MEASURES by type, in the data and in the model; and each bid's rank among the model's."""
    tender = game.tender
    try:
        solution = solve_scenario(game, OBSERVED, "quick")[0].solution
    except TenderlabError:
        return None
    sums, ranks = np.zeros((2, len(tender.count), len(_MEASURES))), []
    for kind, group in enumerate(solution.strategies.auction.groups):
        made, entry = tender.bid[tender.bidder == kind], -np.expm1(-solution.strategies.entry[kind])
        sums[0, kind] = _measures(made, tender.reserve).sum(axis=1)
        if entry > 0:
            predicted = np.nan_to_num(
                solution.bid(group.name, group.cost.quantile(entry * _RANKS)), nan=tender.reserve
            )
            sums[1, kind] = group.count * entry * _measures(predicted, tender.reserve).mean(axis=1)
            inside = made[made < tender.reserve * (1 - 1e-6)]
            ranks.append(
                solution.bid_cdf(group.name, inside)
                / max(entry - solution.mass_at_reserve(group.name), 1e-12)
            )
    return sums, np.concatenate([np.zeros(0), *ranks])


def _measures(bids: Floats, reserve: float) -> Floats:
    return np.array([np.ones(len(bids)), np.log(bids), 1 - bids / reserve])


def fit_table(
    games: Sequence[Game], compared: Sequence[tuple[Floats, Floats] | None]
) -> tuple[pd.DataFrame, float]:
    """Means by group of bidders, and the p-value of a Kolmogorov-Smirnov test on the bids' ranks."""
    solved = [(game.tender, found) for game, found in zip(games, compared, strict=True) if found is not None]
    if not solved:
        return pd.DataFrame(columns=["bidders"]), np.nan
    sums = np.concatenate([found[0] for _, found in solved], axis=1)
    two_sector = np.concatenate([tender.two_sector for tender, _ in solved])
    local = np.concatenate([tender.local for tender, _ in solved])
    groups = {
        "all": local | ~local,
        "two-sector": two_sector,
        "public-only": ~two_sector,
        "local": local,
        "foreign": ~local,
    }
    records = []
    for name, members in groups.items():
        if members.any():
            totals = sums[:, members].sum(axis=1)
            means = totals / np.where(totals[:, :1] > 0, totals[:, :1], np.nan)
            means[:, 0] = totals[:, 0] / len(solved)
            records.append((name, *means.T.ravel()))
    columns = ["bidders", *(f"{measure}_{source}" for measure in _MEASURES for source in ("data", "model"))]
    ranks = np.concatenate([found[1] for _, found in solved])
    return pd.DataFrame(records, columns=columns), float(kstest(ranks, "uniform").pvalue) if len(
        ranks
    ) else np.nan
