"""A whole economy with known truth: regions whose governments begin to buy a medicine by yearly auction."""

from __future__ import annotations

from copy import deepcopy
from dataclasses import dataclass
from functools import cache

import numpy as np
import pandas as pd
from scipy.special import ndtri

from tenderlab._auctions.equilibrium.solution import Solution
from tenderlab._markets.pricing.model import Products, lognormal_consumers, make_products
from tenderlab._markets.pricing.solve import solve_prices
from tenderlab._markets.two_sector.continuation import Stage, continuation_values
from tenderlab._markets.two_sector.expectations import normal_shocks
from tenderlab._markets.two_sector.policy import (
    Game,
    play,
    scenario_outcomes,
    solve_scenario,
)
from tenderlab._markets.two_sector.scenarios import LOCAL, OBSERVED, list_scenarios
from tenderlab._markets.two_sector.tender import PUBLIC_ONLY, Tender
from tenderlab._study.examples import Example

ALPHA, SIGMA, PREFERENCE, COST_SPREAD = 1.0, 0.4, 0.15, 0.25
KINDS_OF_REGION, YEARS, SIZE = 6, 5, 1e6
_FIRMS = ("Alder", "Birch", "Cedar", "Dogwood", "Elm")
# The private products: their firm, and whether they are generic and local.
_FIRM = np.array([0, 0, 0, 1, 1, 2, 2, 3, 3, 4])
_GENERIC = np.array([0, 0, 0, 1, 0, 1, 1, 1, 0, 1])
_LOCAL = np.array([0, 0, 0, 1, 1, 0, 0, 1, 1, 0])
# The types of bidder: Alder's brand, Birch's local generic, and public-only generics, foreign and local.
_BIDDER, _OFFER_GENERIC, _OFFER_LOCAL = (
    np.array([0, 1, PUBLIC_ONLY, PUBLIC_ONLY]),
    np.array([0, 1, 1, 1]),
    np.array([0, 1, 0, 1]),
)
_DEMAND_SHOCK, _COST_SHOCK, _PASSED_TO_COST, _SHIFTER = 0.25, 0.04, 0.1, 0.15


def _utility(generic: np.ndarray, local: np.ndarray, public: float) -> np.ndarray:
    return 3.2 - 1.5 * generic - 0.4 * local - 2.2 * public


@dataclass(frozen=True, eq=False)
class _Region:
    """`sold` are the private products on sale there."""

    sold: np.ndarray
    products: Products
    game: Game
    solution: Solution


@cache
def _region(kind: int) -> _Region:
    sold = np.delete(np.arange(len(_FIRM)), [[], [9], [2, 6], [7, 8, 9], [5, 6, 8], [1, 4]][kind])
    reserve, count = (0.8, 1.0, 0.7, 0.9, 0.75, 0.85)[kind], np.array([1, 1, 3 + kind % 3 * 2, 2 + kind % 2])
    products = make_products(
        np.append(_FIRM[sold], len(_FIRMS)),
        np.append(_utility(_GENERIC, _LOCAL, 0)[sold], 0.0),
        np.append((1.4 - 0.5 * _GENERIC - 0.1 * _LOCAL)[sold], 0.0),
        payment=np.append(np.full(len(sold), np.nan), 0.0),
    )
    variance, shared = _DEMAND_SHOCK**2, _PASSED_TO_COST * _DEMAND_SHOCK**2
    covariance = np.array(
        [[variance, shared], [shared, _PASSED_TO_COST * shared + _COST_SHOCK**2 + _SHIFTER**2]]
    )
    demand_shocks, cost_shocks = normal_shocks(np.random.default_rng(kind), covariance, 400, len(sold) + 1)
    utility, consumers = _utility(_OFFER_GENERIC, _OFFER_LOCAL, 1), [lognormal_consumers(ALPHA, SIGMA)] * 4
    stage = Stage(
        products, SIZE, _BIDDER, utility, consumers, demand_shocks, cost_shocks * np.isnan(products.payment)
    )
    none, no_terms = np.zeros(0, dtype=np.int64), np.zeros((4, 0))
    tender = Tender(
        name=str(kind), drug_class="", market=0, replaces=-1, reserve=reserve, count=count, firm=_BIDDER,
        local=_OFFER_LOCAL > 0, preference=PREFERENCE * _OFFER_LOCAL, characteristics=no_terms,
        varying=no_terms, levels=no_terms.astype(np.int64), covariates=no_terms, rows=none, bidder=none,
        bid=np.zeros(0),
    )  # fmt: skip
    median = reserve * np.exp(-0.25 + 0.12 * _OFFER_LOCAL - 0.05 * tender.two_sector)
    game = Game(
        tender,
        continuation_values(stage, -reserve / 2, 1.25 * reserve),
        utility,
        median,
        np.full(4, COST_SPREAD),
    )
    return _Region(sold, products, game, solve_scenario(game, OBSERVED)[0].solution)


def simulate_economy(seed: int, regions: int = 30) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Sales and bids. Columns that begin with `true_` are the truth."""
    rng, sales, bids = np.random.default_rng(seed), [], []
    for number in range(regions):
        region, name = _region(number % KINDS_OF_REGION), f"region {number + 1:02}"
        for year in range(YEARS):
            place = {"market": f"{name} in {2015 + year}", "region": name, "period": 2015 + year}
            winner = None
            if year >= (1, 1, 2, 1, YEARS)[number % 5]:
                offers = _auction(region, rng).assign(auction=place["market"], market=place["market"])
                bids.append(offers.assign(true_kind=number % KINDS_OF_REGION))
                if offers["bid"].notna().any():
                    winner = offers.loc[(offers["bid"] * (1 - offers["preference"])).idxmin()]
            sales.append(_market(region, winner, rng).assign(**place))
    columns = ["auction", "market", "bidder", "bid", "reserve", "local", "preference", "generic", "replaces"]
    tables = pd.concat(sales, ignore_index=True), pd.concat(bids, ignore_index=True)
    return tables[0], tables[1][[*columns, "true_cost", "true_kind"]]


def _auction(region: _Region, rng: np.random.Generator) -> pd.DataFrame:
    tender, median = region.game.tender, region.game.median_cost
    kind = np.repeat(np.arange(4), tender.count)
    cost = median[kind] * np.exp(COST_SPREAD * ndtri(rng.random(len(kind))))
    bid = np.concatenate([region.solution.bid(str(k), cost[kind == k]) for k in range(4)])
    outsiders = [f"{('Importer', 'Maker')[k - 2]} {n + 1}" for k in (2, 3) for n in range(tender.count[k])]
    columns = {
        "bidder": [*_FIRMS[:2], *outsiders],
        "bid": bid,
        "reserve": tender.reserve,
        "local": _OFFER_LOCAL[kind],
        "preference": tender.preference[kind],
        "generic": _OFFER_GENERIC[kind],
        "replaces": "public drug",
        "true_cost": cost,
        "kind": kind,
    }
    return pd.DataFrame(columns)


def _market(region: _Region, winner: pd.Series | None, rng: np.random.Generator) -> pd.DataFrame:
    sold, products = region.sold, deepcopy(region.products)
    firm, utility, cost, offered, *_, payment = products
    shock, exchange_rate, noise = rng.standard_normal((3, len(firm)))
    cost += _PASSED_TO_COST * _DEMAND_SHOCK * shock + _SHIFTER * exchange_rate + _COST_SHOCK * noise
    offered[-1], supplier = winner is not None, pd.Series({"bidder": "", "generic": 0, "local": 0})
    if winner is not None:
        supplier, utility[-1] = winner, region.game.utility[winner["kind"]]
        cost[-1], payment[-1] = winner["true_cost"], winner["bid"]
        firm[-1] = firm[-1] if _BIDDER[winner["kind"]] == PUBLIC_ONLY else _BIDDER[winner["kind"]]
    utility += _DEMAND_SHOCK * shock
    solved = solve_prices(products, lognormal_consumers(ALPHA, SIGMA))
    columns = {
        "market": "",
        "product": [*(f"drug {each + 1:02}" for each in sold), "public drug"],
        "firm": [*(_FIRMS[each] for each in _FIRM[sold]), supplier["bidder"]],
        "sector": ["private"] * len(sold) + ["public"],
        "price": solved.price,
        "payment": payment,
        "quantity": SIZE * solved.share,
        "size": SIZE,
        "generic": [*_GENERIC[sold], supplier["generic"]],
        "local": [*_LOCAL[sold], supplier["local"]],
        "exchange_rate": exchange_rate,
        "true_cost": cost,
    }
    return pd.DataFrame(columns)[offered]


@cache
def _true_tallies(kind: int) -> dict[str, np.ndarray]:
    return play(_region(kind).game, list_scenarios([], [], [PREFERENCE], False), "standard").tallies


def true_outcomes(kinds: list[int]) -> dict[str, dict[str, float]]:
    """The benchmark and the 15% preference, for auctions in these kinds of region."""
    return scenario_outcomes([_true_tallies(kind) for kind in kinds])


OPTIONS = {
    "characteristics": "generic + local",
    "instruments": ["exchange_rate"],
    "build_instruments": ["differentiation"],
    "lognormal": True,
    "optimal": True,
}


def true_figures(sales: pd.DataFrame, bids: pd.DataFrame, auctions: list[str]) -> dict[str, float]:
    """The truth behind the headline figures, with policy in these auctions."""
    private, kinds = sales[sales["sector"] == "private"], bids.groupby("auction")["true_kind"].first()
    margins = (1 - bids["true_cost"] / bids["bid"])[bids["bid"] < bids["reserve"] * (1 - 1e-6)]
    policy = true_outcomes(kinds[auctions].tolist())["preference_15"]
    return {
        "price_coefficient": -np.exp(ALPHA),
        "private_margin": (1 - private["true_cost"] / private["price"]).median(),
        "public_margin": margins.median(),
        "two_sector_margin": margins[bids["bidder"].isin(_FIRMS)].median(),
        "government_spending_change": policy["government_spending_change"],
        "total_spending_change": policy["total_spending_change"],
    }


def example(seed: int) -> Example:
    sales, bids = simulate_economy(seed)
    auctions = bids["auction"].unique()[[0, 4]].tolist()
    options = {
        **OPTIONS,
        "policy_auctions": auctions,
        "try_public_only": [0.0],
        "try_reserve": [0.8],
        "try_preference": {LOCAL: [PREFERENCE]},
        "shock_draws": 20,
        "bootstrap": 20,
    }
    return Example(
        "two-sector",
        {"sales": sales.drop(columns="true_cost"), "bids": bids.drop(columns=["true_cost", "true_kind"])},
        true_figures(sales, bids, auctions),
        options,
        {
            "true_private_costs": sales[["market", "product", "true_cost"]],
            "true_public_costs": bids[["auction", "bidder", "true_cost"]],
        },
    )
