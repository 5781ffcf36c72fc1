"""An industry in which firms do choose their products, with known fixed costs and a known best margin.

Fixed-cost shocks are uniform, not normal. A product with a high shock has few presentations (`skus`), and
products differ more in appeal than in shocks: together these make the instruments valid. Products that are
not offered are listed without a price.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.special import ndtri

from tenderlab._markets.choice.equilibria import find_portfolios
from tenderlab._markets.choice.game import Game
from tenderlab._markets.choice.payoffs import Payoffs
from tenderlab._markets.choice.stage import Stage, expected_outcomes
from tenderlab._markets.price_control.options import MARGINS
from tenderlab._markets.pricing.model import Consumers, lognormal_consumers, make_consumers, make_products
from tenderlab._markets.pricing.solve import solve_batch
from tenderlab._numerics.arrays import Flags, Floats
from tenderlab._study.examples import Example

FIXED_COST = {"Intercept": 110_000.0, "big": -25_000.0, "poor": 20_000.0}
LEGAL_MARGIN, COST_SLOPE = 0.25, -0.3
_UTILITY_SD, _COST_SD = 0.3, 0.08
_PRICE_COEFFICIENT, _SIGMA = 0.05, 0.25
_SEASONS = (0.15, 0.2, 0.35, 0.3)
_BELIEF_CONSUMERS = 12


@dataclass(frozen=True)
class Design:
    """With `consumers`, each region has that many, with tastes for two traits; otherwise, 5 nodes."""

    regions: int = 6
    years: int = 8
    firms: int = 8
    molecules: int = 4
    consumers: int | None = None
    belief_draws: int = 24
    shock_reach: float = 15_000.0
    appeal_reach: float = 0.8


@dataclass(frozen=True)
class Region:
    """`products` has each one's usual utility, cost and mean fixed cost. `size` is a year's patients."""

    name: str
    products: pd.DataFrame
    consumers: Consumers
    people: pd.DataFrame
    size: float

    def stage(self, draws: int, rng: np.random.Generator, margin: float | None = None) -> Stage:
        table = self.products
        lerner = table["lerner"] if margin is None else margin
        products = make_products(table["firm"], table["utility"], table["cost"], lerner=lerner)
        strata = np.broadcast_to(ndtri((np.arange(draws) + 0.5) / draws)[:, None], (2, draws, len(table)))
        taste, dearth = rng.permuted(strata, axis=1)
        utility, cost = products.utility + _UTILITY_SD * taste, products.cost * np.exp(_COST_SD * dearth)
        weight, dislike, tastes = (part[..., :_BELIEF_CONSUMERS] for part in self.consumers)
        consumers = make_consumers(dislike, weight, tastes)
        return Stage(
            products,
            consumers,
            np.ascontiguousarray(utility),
            np.ascontiguousarray(cost),
            np.full(cost.shape, np.inf),
            self.size,
        )


@dataclass(frozen=True)
class Simulated:
    """`choices` has each product's true fixed cost and whether it was offered, by region and year."""

    regions: list[Region]
    sales: pd.DataFrame
    consumers: pd.DataFrame
    choices: pd.DataFrame


def make_regions(design: Design, rng: np.random.Generator) -> list[Region]:
    catalogue, regions = _catalogue(design, rng), []
    for number in range(design.regions):
        poor, name = number % 2, f"region {number + 1:02}"
        presence = rng.uniform(0.2, 0.8, design.firms)[pd.factorize(catalogue["firm"])[0]]
        products = catalogue.assign(region=name, poor=poor, presence=presence)
        products["utility"] += presence - 0.5 + rng.normal(0, 0.1)
        products["cost"] *= np.exp(COST_SLOPE * (presence - 0.5))
        products["mean_fixed_cost"] = products.assign(Intercept=1)[list(FIXED_COST)] @ pd.Series(FIXED_COST)
        alpha = np.log(_PRICE_COEFFICIENT) + 0.15 * poor
        if design.consumers is None:
            consumers = lognormal_consumers(alpha, _SIGMA, 5)
            people = pd.DataFrame(
                {"price_coefficient": consumers.price_coefficient, "weight": consumers.weight}
            )
        else:
            people = pd.DataFrame(rng.normal(0, 0.5, (design.consumers, 2)), columns=["novelty", "branded"])
            taste = products[list(people)].to_numpy() @ people.to_numpy().T
            people["price_coefficient"] = rng.lognormal(alpha, _SIGMA, design.consumers)
            consumers = make_consumers(people["price_coefficient"], None, taste)
        size = 1000.0 * round(rng.uniform(11, 15) * len(products))
        regions.append(Region(name, products, consumers, people.assign(region=name), size))
    return regions


def simulate_years(regions: Sequence[Region], design: Design, rng: np.random.Generator) -> Simulated:
    sales, choices = [], []
    for region in regions:
        payoffs, count = Payoffs([region.stage(design.belief_draws, rng)]), len(region.products)
        for year in range(2001, 2001 + design.years):
            rank = rng.random(count)
            table = region.products.assign(year=year, skus=1 + np.round(11 * (1 - rank) ** 2))
            table["fixed_cost"] = table["mean_fixed_cost"] + design.shock_reach * (2 * rank - 1)
            game = Game(payoffs, table["fixed_cost"].to_numpy(), 4)
            table["offered"] = offered = find_portfolios(game, "strategic", 1, rng).offered[0]
            choices.append(table)
            sales.append(_quarters(region, table, offered, rng))
    hidden = ["cost", "lerner", "mean_fixed_cost", "fixed_cost", "offered"]
    hidden += ["novelty", "branded"] * (design.consumers is None)
    people = pd.concat([region.people for region in regions], ignore_index=True)
    observed = pd.concat(sales, ignore_index=True).drop(columns=hidden)
    return Simulated(list(regions), observed, people, pd.concat(choices, ignore_index=True))


def true_surplus(simulated: Simulated, margins: Sequence[float], rng: np.random.Generator) -> Floats:
    """Consumer surplus at each fixed margin in the last year, from the true costs and distributions."""
    last = simulated.choices[simulated.choices["year"] == simulated.choices["year"].max()]
    surplus = np.zeros(len(margins))
    for region in simulated.regions:
        table, seed = last[last["region"] == region.name], rng.integers(2**32)
        for place, margin in enumerate(margins):
            same = np.random.default_rng(seed)
            stages = [region.stage(200, same, margin)]
            game = Game(Payoffs(stages), table["fixed_cost"].to_numpy(), 12)
            found = find_portfolios(game, "strategic", 1, same, table["offered"].to_numpy())
            surplus[place] += expected_outcomes(stages, found.offered[0]).surplus[0]
    return surplus


def study_options() -> dict[str, object]:
    terms = {"utility_terms": "presence", "cost_terms": "presence", "fixed_cost_terms": "big + poor"}
    return {"controlled": "molecule 01", "legal_margin": LEGAL_MARGIN, **terms}


def example(seed: int) -> Example:
    rng, design = np.random.default_rng(seed), Design(regions=4, firms=6)
    simulated = simulate_years(make_regions(design, rng), design, rng)
    margins = list(MARGINS[1:20:2])
    truth = {
        "fixed_cost": FIXED_COST,
        "best_margin": margins[true_surplus(simulated, margins, rng).argmax()],
        "cost_coefficients": {"presence": COST_SLOPE},
    }
    options = study_options() | {
        "try_margin": margins,
        "shock_draws": 20,
        "policy_draws": 5,
        "fixed_cost_draws": 3,
    }
    true_costs = simulated.choices[["region", "year", "firm", "molecule", "fixed_cost"]]
    inputs = {"sales": simulated.sales, "consumers": simulated.consumers}
    return Example("price-control", inputs, truth, options, {"true_fixed_costs": true_costs})


def _catalogue(design: Design, rng: np.random.Generator) -> pd.DataFrame:
    """Three big firms make every molecule, and the others a few. The first molecule's margin is fixed."""
    cost, novelty = rng.uniform(40, 70, design.molecules), rng.uniform(-1, 1, design.molecules)
    few = max(1, design.molecules // 4)
    pairs = [
        (firm, molecule)
        for firm in range(design.firms)
        for molecule in sorted(rng.permutation(design.molecules)[: None if firm < 3 else few + firm % 2])
    ]
    firm, molecule = np.array(pairs).T
    unit_cost = cost[molecule] * rng.lognormal(0, 0.05, len(firm))
    appeal = np.full(len(firm), 1.2 - np.log(len(firm)))
    for group in (firm < 3, firm >= 3):
        appeal[group] += design.appeal_reach * rng.permutation(np.linspace(-1, 1, group.sum()))
    return pd.DataFrame(
        {
            "firm": [f"firm {number + 1:02}" for number in firm],
            "molecule": [f"molecule {number + 1:02}" for number in molecule],
            "big": (firm < 3).astype(int),
            "firm_group": np.where(firm < 3, "big", "other"),
            "novelty": novelty[molecule],
            "branded": (rng.random(len(firm)) < 0.5).astype(int),
            "cost": unit_cost,
            "utility": _PRICE_COEFFICIENT * unit_cost + appeal,
            "lerner": np.where(molecule == 0, LEGAL_MARGIN, np.nan),
        }
    )


def _quarters(region: Region, table: pd.DataFrame, offered: Flags, rng: np.random.Generator) -> pd.DataFrame:
    """A row for each sale in each quarter, and one for the year for each product that is not offered."""
    usual = make_products(
        table["firm"], table["utility"], table["cost"], offered=offered, lerner=table["lerner"]
    )
    shape = (len(_SEASONS), len(table))
    utility = usual.utility + rng.normal(0, _UTILITY_SD, shape)
    solved = solve_batch(
        usual, region.consumers, utility=utility, cost=usual.cost * rng.lognormal(0, _COST_SD, shape)
    )
    quarter, product = np.indices(shape).reshape(2, -1)
    rows = table.iloc[product].assign(
        quarter=quarter + 1,
        size=region.size * np.array(_SEASONS)[quarter],
        price=solved.price.ravel(),
        utility=np.where(offered, utility, np.nan).ravel(),
        share=np.where(offered, solved.share, np.nan).ravel(),
    )
    return rows[offered[product] | (quarter == 0)]
