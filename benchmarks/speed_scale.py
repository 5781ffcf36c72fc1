"""Each study at its usual size and at ten times that, from CSV files to the result. Usage: [STUDY ...]

Every run has ten bootstrap draws, where the study takes any.
"""

from __future__ import annotations

import json
import subprocess
import sys
import tempfile
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from harness import best_seconds, own_peak_gigabytes, show

import tenderlab
from tenderlab._auctions.costs.simulate import Population, draw_bidders, log_normal, simulate_bids
from tenderlab._cartels.english.simulate import simulate_english
from tenderlab._cartels.sealed.simulate import simulate_sealed
from tenderlab._connections.simulate.country import simulate_country
from tenderlab._frontier.efficiency.simulate import frontier_costs
from tenderlab._frontier.simulate import simulate_plants
from tenderlab._inequalities.simulate import simulate_square
from tenderlab._lotteries.simulate import simulate_lotteries
from tenderlab._markets.demand.simulate import simulate_sales
from tenderlab._markets.price_control import simulate as industry
from tenderlab._markets.two_sector.simulate import OPTIONS, simulate_economy
from tenderlab._regressions.simulate import simulate_panel

# The tables and the options.
Case = tuple[dict[str, pd.DataFrame], dict[str, Any]]
DRAWS = {"bootstrap": 10}


def bids(rng: np.random.Generator, auctions: int, skewed: bool = False) -> Case:
    costs = (
        [frontier_costs(0.25, 0.08)[0]] * 2 if skewed else [log_normal(0.85, 0.14), log_normal(0.93, 0.14)]
    )
    types = [Population("large", costs[0], 0.6), Population("small", costs[1], 0.4)]
    table = simulate_bids(
        rng, types, draw_bidders(rng, types, auctions, (3, 4, 5)), factor=0.1 * (not skewed)
    )
    return {"bids": table.drop(columns=["cost", "private"])}, DRAWS


def plants(rng: np.random.Generator, rows: int) -> Case:
    options = {"output": "output", "prices": "wage,materials,rent", "fixed_effects": "region"}
    return {"table": simulate_plants(rng, rows)[0]}, options | DRAWS


def sealed_cartel(rng: np.random.Generator, auctions: int) -> Case:
    return {"bids": simulate_sealed(rng, auctions)[0]}, DRAWS


def english_cartel(rng: np.random.Generator, auctions: int) -> Case:
    return {"bids": simulate_english(rng, auctions)[0]}, {"format": "english", "draws": 200} | DRAWS


def lotteries(rng: np.random.Generator, firms: int) -> Case:
    economy = simulate_lotteries(rng, firms, 2 * firms)
    return {"entries": economy.entries, "firms": economy.firms}, {"draws": 5, "robustness": False} | DRAWS


def country(rng: np.random.Generator, firms: int) -> Case:
    return dict(simulate_country(rng, firms, people=firms, purchases=10 * firms).inputs), DRAWS


def panel(rng: np.random.Generator, units: int) -> Case:
    return {"panel": simulate_panel(rng, units)[0]}, {"log": True}


def sales(_: np.random.Generator, markets: int) -> Case:
    options = {"characteristics": "generic", "instruments": "exchange_rate", "lognormal": True}
    return {"sales": simulate_sales(0, markets)}, options | {"build_instruments": "differentiation"} | DRAWS


def products(rng: np.random.Generator, markets: int) -> Case:
    market, product = np.indices((markets, 30)).reshape(2, -1)
    table = pd.DataFrame({"market": market, "product": product, "firm": product % 12})
    table["utility"], table["cost"] = rng.normal(1, 0.7, len(table)), rng.uniform(0.5, 1.5, len(table))
    return {"products": table}, {"alpha": 0.7, "sigma": 0.3}


def economy(_: np.random.Generator, regions: int) -> Case:
    tables = dict(zip(("sales", "bids"), simulate_economy(0, regions), strict=True))
    scenarios = {"try_public_only": [], "try_reserve": [], "try_preference": {"local": 0.15}}
    return tables, OPTIONS | scenarios | {"policy_sample": 2, "shock_draws": 20} | DRAWS


def medicines(rng: np.random.Generator, regions: int) -> Case:
    design = industry.Design(regions, years=5, firms=6, belief_draws=8)
    made = industry.simulate_years(industry.make_regions(design, rng), design, rng)
    options = {"try_margin": [0.1, 0.2, 0.3, 0.4], "shock_draws": 20, "policy_draws": 5}
    return {"sales": made.sales, "consumers": made.consumers}, industry.study_options() | options


def square(rng: np.random.Generator, markets: int) -> Case:
    return {"table": simulate_square(rng, markets)}, {}


# Each study's simulator, and its usual size with the unit.
STUDIES: dict[str, tuple[Callable[[np.random.Generator, int], Case], int, str]] = {
    "costs": (bids, 1000, "auctions"),
    "efficiency": (partial(bids, skewed=True), 1000, "auctions"),
    "design": (bids, 1000, "auctions"),
    "frontier": (plants, 5000, "rows"),
    "cartel sealed": (sealed_cartel, 600, "tenders"),
    "cartel english": (english_cartel, 800, "auctions"),
    "lottery": (lotteries, 9000, "firms"),
    "connections": (country, 3000, "contractors"),
    "event-study": (panel, 5000, "units"),
    "demand": (sales, 60, "markets"),
    "market": (products, 100, "markets"),
    "two-sector": (economy, 30, "regions"),
    "price-control": (medicines, 4, "regions"),
    "inequalities": (square, 500, "markets"),
}


def measure(function: str, *calls: dict[str, Any]) -> list[tuple[float, float]]:
    """In a process of its own, so that its peak memory is the study's."""
    study = partial(getattr(tenderlab, function), jobs=1)
    study(**calls[0])
    return [(best_seconds(partial(study, **call), 1), own_peak_gigabytes()) for call in calls]


def compare(name: str, folder: Path) -> None:
    simulate, usual, unit = STUDIES[name]
    calls = []
    for size in (usual, 10 * usual):
        tables, options = simulate(np.random.default_rng(0), size)
        paths = {role: str(folder / f"{role}-{size}.csv") for role in tables}
        for role, table in tables.items():
            table.loc[:, ~table.columns.str.startswith("true_")].to_csv(paths[role], index=False)
        calls.append(paths | options)
    request = json.dumps([name.split()[0].replace("-", "_"), *calls])
    done = subprocess.run(
        [sys.executable, __file__, "--measure", request], check=True, stdout=subprocess.PIPE
    )
    (small, small_peak), (large, large_peak) = json.loads(done.stdout)
    figure = (
        f"{small:.1f} s and {small_peak:.2f} GB; at ten times, {large:.1f} s and {large_peak:.2f} GB, "
        f"or {large / small:.1f} times as long"
    )
    met = large <= 12 * small and large_peak <= 10 * small_peak
    show(f"{name}, {usual:,} {unit}", figure, "12 times", met)


if __name__ == "__main__":
    if sys.argv[1:2] == ["--measure"]:
        print(json.dumps(measure(*json.loads(sys.argv[2]))))
    else:
        for study in sys.argv[1:] or STUDIES:
            with tempfile.TemporaryDirectory() as scratch:
                compare(study, Path(scratch))
