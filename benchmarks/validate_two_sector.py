"""Bias, error and coverage of the whole two-sector chain, on simulated economies.

A full bootstrap in every replication would take hours. Each gets one draw instead, and the draws' departures
from their estimates are pooled into the interval (Giacomini, Politis and White 2013).

    python benchmarks/validate_two_sector.py [chain | demand]
"""

from __future__ import annotations

import contextlib
from typing import Any
from unittest import mock

import numpy as np
import pandas as pd
from harness import run_parts, show, show_coverage

import tenderlab
from tenderlab._errors import TenderlabError
from tenderlab._markets.demand.simulate import PUBLIC_MARKUP, SIZE, simulate_sales
from tenderlab._markets.two_sector import analysis
from tenderlab._markets.two_sector.simulate import OPTIONS, simulate_economy, true_figures
from tenderlab._study.bootstrap import Draws, run_bootstrap
from tenderlab._study.quantity import Quantity

REGIONS = 20
MARGINS = ("private_margin", "public_margin", "two_sector_margin")
EFFECTS = ("government_spending_change", "total_spending_change")


def replicate(seed: int) -> dict[str, Any]:
    sales, bids = simulate_economy(seed, REGIONS)
    auctions, kept = [bids["auction"].iloc[0]], []

    def keep_draws(*arguments: Any) -> Draws:
        kept.append(run_bootstrap(*arguments))
        return kept[0]

    # The table of fit feeds no estimate, and would take a third of the time.
    with mock.patch.multiple(analysis, run_bootstrap=keep_draws, _MOST_COMPARED=0):
        result = tenderlab.two_sector(
            sales, bids, **OPTIONS, steps=1, policy_auctions=auctions, try_public_only=[], try_reserve=[],
            try_preference={"local": 0.15}, try_set_aside=[], shock_draws=8, bootstrap=1, seed=seed, jobs=1,
        )  # fmt: skip
    estimates = {name: getattr(result, name).estimate for name in MARGINS}
    estimates |= {name: result.policies["preference_15"][name].estimate for name in EFFECTS}
    draw = {
        name.removeprefix("preference_15 "): value
        for figures in kept[0].figures
        for name, value in figures.items()
    }
    costs = result.public_costs.assign(true_cost=bids["true_cost"].to_numpy()).query("status == 'ok'")
    errors = costs[["cost", "plain_cost"]].div(costs["true_cost"], axis=0) - 1
    return {
        "truth": true_figures(sales, bids, auctions),
        "price_coefficient": result.price_coefficient,
        "estimates": estimates,
        "departures": {name: draw.get(name, np.nan) - value for name, value in estimates.items()},
        "errors": errors.assign(bidder=costs["bidder"].where(costs["two_sector"] == 1, "public-only")),
        "regret": result.max_regret,
    }


def report(runs: list[dict[str, Any]]) -> None:
    truth, estimates, departures = (
        pd.DataFrame([run[part] for run in runs]) for part in ("truth", "estimates", "departures")
    )
    show_coverage(
        "price_coefficient", [run["price_coefficient"] for run in runs], truth["price_coefficient"][0]
    )
    for name in estimates:
        # Draws resample auctions, so intervals are for the population. Each sample also has its own median.
        population, (low, high) = truth[name].mean(), departures[name].quantile([0.025, 0.975])
        intervals = [Quantity(each, None, each + low, each + high) for each in estimates[name]]
        show_coverage(name, intervals, population)
        own = (truth[name] - estimates[name]).between(low, high).mean()
        show("  The sample's own true value", f"covered in {own:.1%}")
    for bidder, errors in pd.concat(run["errors"] for run in runs).groupby("bidder"):
        ours, plain = errors["cost"], errors["plain_cost"]
        show(
            f"Median error in the costs of {bidder}",
            f"{ours.median():+.1%} (size {ours.abs().median():.1%}); ignoring the private market "
            f"{plain.median():+.1%} (size {plain.abs().median():.1%})",
        )
    show("Bootstrap draws that failed", str(departures["public_margin"].isna().sum()))
    show("Largest regret", f"{max(run['regret'] for run in runs):.1e}")


def demand(count: int = 200) -> None:
    """Logit demand in 60 markets: the estimated size, and the public markup from private prices."""
    logit = {"characteristics": "generic", "instruments": "exchange_rate", "bootstrap": 0, "jobs": 1}
    sizes, markups = [], []
    for seed in range(count):
        sales = simulate_sales(seed, sigma=0.0)
        markups.append(
            tenderlab.demand(sales, **logit, cost_terms="generic + exchange_rate").contracts["markup"][0]
        )
        with contextlib.suppress(TenderlabError):
            sizes.append(
                tenderlab.demand(sales.drop(columns="size"), **logit).classes["all"].mean_size / SIZE
            )
    error = np.array(markups) - PUBLIC_MARKUP
    show(
        "Public markup",
        f"truth {PUBLIC_MARKUP}, bias {error.mean():+.4f}, RMSE {np.sqrt(np.mean(error**2)):.4f}",
    )
    low, middle, high = np.quantile(sizes, [0.1, 0.5, 0.9])
    show(
        "Size over the truth",
        f"median {middle:.2f}, deciles {low:.2f} and {high:.2f}, in {len(sizes)} of {count}",
    )


def chain(count: int = 200) -> None:
    runs = []
    for seed in range(count):
        try:
            runs.append(replicate(seed))
        except TenderlabError as error:
            show(f"Replication {seed} failed", error.message)
    report(runs)


if __name__ == "__main__":
    run_parts(chain, demand)
