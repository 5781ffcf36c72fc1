"""Product choice for the `market` analysis, where nothing is uncertain."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd

from tenderlab._markets.choice.equilibria import CONDUCTS, Portfolios, find_portfolios
from tenderlab._markets.choice.game import Game
from tenderlab._markets.choice.payoffs import Payoffs
from tenderlab._markets.choice.stage import Expected, certain_stage, expected_outcomes
from tenderlab._markets.pricing.inputs import Market
from tenderlab._numerics.parallel import generator
from tenderlab._report.parts import Check
from tenderlab._study.options import check_choice, check_count


@dataclass(frozen=True)
class ChoiceOptions:
    conduct: str
    starts: int
    menu_limit: int


@dataclass(frozen=True)
class Choice:
    portfolios: Portfolios
    outcomes: Expected


def choice_options(conduct: str, starts: int, menu_limit: int) -> ChoiceOptions:
    return ChoiceOptions(
        check_choice("conduct", conduct, CONDUCTS),
        check_count("starts", starts, least=1, most=10_000),
        check_count("menu_limit", menu_limit, least=3, most=20),
    )


def choose_products(market: Market, options: ChoiceOptions, seed: int) -> Choice:
    stages = [certain_stage(market.products, market.consumers, market.size)]
    game = Game(Payoffs(stages), market.fixed_cost, options.menu_limit)
    found = find_portfolios(
        game, options.conduct, options.starts, generator(seed, f"starts in {market.name}")
    )
    return Choice(found, expected_outcomes(stages, found.offered))


def choice_totals(market: Market, choice: Choice) -> dict[str, object]:
    found, surplus = choice.portfolios, choice.outcomes.surplus
    return {
        "status": found.status,
        "equilibria": len(surplus) * (found.status == "equilibrium"),
        "cycles": len(found.cycles),
        "longest_cycle": max(found.cycles, default=0),
        "regret": found.regret,
        "fully_checked": int(found.fully_checked),
        "fixed_cost": np.nansum(market.fixed_cost[found.offered[0]]),
        "consumer_surplus_low": surplus.min(),
        "consumer_surplus_high": surplus.max(),
    }


def equilibrium_table(market: Market, names: pd.Series, choice: Choice) -> pd.DataFrame:
    """A row for each product in each portfolio found. Number 1 is the one in market.csv."""
    found, count = choice.portfolios, len(market.rows)
    return pd.DataFrame(
        {
            "market": market.name,
            "equilibrium": np.repeat(np.arange(len(found.offered)) + 1, count),
            "product": np.tile(names.to_numpy()[market.rows], len(found.offered)),
            "offered": found.offered.ravel().astype(int),
            "profit": choice.outcomes.profit.ravel(),
            "status": found.status,
            "starts": np.repeat(found.reached, count),
            "consumer_surplus": np.repeat(choice.outcomes.surplus, count),
        }
    )


def choice_checks(totals: pd.DataFrame) -> list[Check]:
    name, status, worst = "Portfolios", totals["status"], totals["regret"].max()
    if (status == "monopoly").any():
        detail = (
            f"Each firm chose as if alone. Facing its rivals, one would gain up to {worst:.1%} by changing."
        )
        return [Check(name, "note", detail)]
    checks = [Check(name, "passed", "No firm gains from any other portfolio.")]
    if partial := int((totals["fully_checked"] == 0).sum()):
        detail = (
            f"In {partial:,} markets a menu is longer than --menu-limit. Its firm was only shown not to gain "
            "from adding, dropping or swapping one product, or from offering all or none."
        )
        checks = [Check(name, "warning", detail)]
    if len(failed := totals[status != "equilibrium"]):
        detail = (
            f"In {len(failed):,} markets, such as '{failed['market'].iloc[0]}', firms' best responses "
            f"cycle, and the portfolio shown is not an equilibrium: a firm gains up to {worst:.1%} by "
            f"changing. {(status == 'no_equilibrium').sum():,} of them have none in pure strategies; for "
            "any others, try more --starts."
        )
        checks = [Check(name, "warning", detail), *checks[: bool(partial)]]
    elif cycles := int(totals["cycles"].sum()):
        checks.append(Check("Cycles", "note", f"{cycles:,} starts ended in a cycle, and are not counted."))
    if several := int((totals["equilibria"] > 1).sum()):
        detail = f"{several:,} markets have several equilibria. The one most often reached is shown."
        checks.append(
            Check("Several equilibria", "warning", f"{detail} equilibria.csv lists all that were found.")
        )
    return checks
