"""The `market` analysis."""

from __future__ import annotations

from dataclasses import asdict, dataclass, replace
from typing import Unpack

import numpy as np
import pandas as pd

from tenderlab._data.table import Source
from tenderlab._errors import InputError, NumericalError
from tenderlab._markets.choice.single_market import (
    Choice,
    ChoiceOptions,
    choice_checks,
    choice_options,
    choice_totals,
    choose_products,
    equilibrium_table,
)
from tenderlab._markets.options import given_consumers
from tenderlab._markets.pricing.deviations import NEGLIGIBLE_GAIN, solve_without_deviations
from tenderlab._markets.pricing.inputs import (
    CONSUMER_COLUMNS,
    PRODUCT_COLUMNS,
    Market,
    read_consumers,
    read_markets,
)
from tenderlab._markets.pricing.model import Consumers, make_products
from tenderlab._markets.pricing.result import MarketResult
from tenderlab._markets.pricing.solve import Equilibrium
from tenderlab._markets.rows import MarketRows
from tenderlab._numerics.arrays import Flags
from tenderlab._study.options import CommonOptions, check_number
from tenderlab._study.run import Run


@dataclass(frozen=True)
class _Solved:
    equilibrium: Equilibrium
    deviation_gain: float
    surplus_without_state: float
    offered: Flags
    choice: Choice | None


def market(
    products: Source,
    *,
    alpha: float | None = None,
    sigma: float = 0.0,
    nodes: int = 9,
    lerner: float | None = None,
    consumers: Source | None = None,
    conduct: str = "strategic",
    starts: int = 8,
    menu_limit: int = 12,
    **common: Unpack[CommonOptions],
) -> MarketResult:
    """Solve for Bertrand prices in each market, with public products, price ceilings and fixed margins.

    The price coefficient is exp(`alpha` + `sigma` * v), with v standard normal, integrated over `nodes`
    Gauss-Hermite nodes. For any other random coefficients give `consumers`, a table with `price_coefficient`,
    perhaps `weight` and `market`, and each consumer's coefficient on any column of `products`, under that
    column's name. `lerner` fixes every private margin, (price - cost) / price; a `lerner` column
    fixes some.

    With a `fixed_cost` column, firms first choose which products to offer. Best responses run from `starts`
    portfolios, and a firm with at most `menu_limit` products weighs its every portfolio. With
    `conduct="monopoly"` each firm chooses as if it had no rival. `profit` is always before fixed costs.
    """
    people = given_consumers(consumers, alpha, sigma, nodes)
    lerner = None if lerner is None else check_number("lerner", lerner, least=0, most=0.999)
    choosing = choice_options(conduct, starts, menu_limit)
    options = {"alpha": alpha, "sigma": sigma, "nodes": nodes, "lerner": lerner, **asdict(choosing)}
    run = Run("market", options, common, columns=(*PRODUCT_COLUMNS, *CONSUMER_COLUMNS))
    rows = MarketRows(run, run.load(products, PRODUCT_COLUMNS, "products"))
    buyers = people if isinstance(people, Consumers) else read_consumers(run, people, rows)
    markets = read_markets(rows, buyers, lerner)
    chooses = "fixed_cost" in rows.frame
    if conduct == "monopoly" and not chooses:
        raise InputError("--conduct is about the choice of products.", remedy="Give a `fixed_cost` column.")
    shared = (choosing if chooses else None, run.seed)
    solved = run.map(_solve, shared, markets, label="Markets", threads=not chooses)
    table = _product_table(rows, markets, solved)
    totals = pd.DataFrame([_market_totals(*pair) for pair in zip(markets, solved, strict=True)])
    _warn(rows, table, totals)
    found = [
        equilibrium_table(m, rows.frame["product"], s.choice)
        for m, s in zip(markets, solved, strict=True)
        if s.choice
    ]
    return MarketResult(
        _record=run.record(),
        market=table,
        markets=totals,
        equilibria=pd.concat(found, ignore_index=True) if chooses else None,
        consumer_surplus=float(totals["consumer_surplus"].sum()),
        compensating_variation=float(totals["compensating_variation"].sum(skipna=False)),
        profit=float(totals["profit"].sum()),
        net_profit=float(totals["profit"].sum() - (totals["fixed_cost"].sum() if chooses else 0)),
        consumer_spending=float(totals["consumer_spending"].sum()),
        government_spending=float(totals["government_spending"].sum()),
        max_residual=float(totals["residual"].max()),
        max_deviation_gain=float(totals["deviation_gain"].max()),
    )


def _solve(shared: tuple[ChoiceOptions | None, int], market: Market) -> _Solved:
    try:
        solved = _choose_and_price(market, *shared)
    except NumericalError as error:
        raise NumericalError(f"Market '{market.name}': {error.message}", remedy=error.remedy) from None
    products = market.products
    private = np.isnan(products.payment)
    if private.all() and np.isnan(products.lerner).all() and np.isinf(products.ceiling).all():
        return solved
    return replace(solved, surplus_without_state=_surplus_without_state(market, private, *shared))


def _choose_and_price(market: Market, choosing: ChoiceOptions | None, seed: int) -> _Solved:
    choice = choose_products(market, choosing, seed) if choosing else None
    offered = choice.portfolios.offered[0] if choice else market.products.offered
    equilibrium, gain = solve_without_deviations(market.products._replace(offered=offered), market.consumers)
    if choice and not np.isclose(choice.outcomes.surplus[0], market.size * equilibrium.surplus, 1e-5, 0):
        raise NumericalError(
            "A firm's profit has several peaks in price, so its portfolios cannot be compared reliably.",
            remedy="Check that the least price-sensitive consumers are realistic.",
        )
    return _Solved(equilibrium, gain, equilibrium.surplus, offered, choice)


def _surplus_without_state(
    market: Market, private: Flags, choosing: ChoiceOptions | None, seed: int
) -> float:
    if not private.any():
        return 0.0
    products, consumers = market.products, market.consumers
    free = make_products(products.firm[private], products.utility[private], products.cost[private])
    buyers = consumers._replace(taste=consumers.taste[private]) if len(consumers.taste) else consumers
    unregulated = replace(market, products=free, consumers=buyers, fixed_cost=market.fixed_cost[private])
    try:
        solved = _choose_and_price(unregulated, choosing, seed)
    except NumericalError:
        return np.nan
    cycling = solved.choice is not None and not solved.choice.portfolios.settled
    return np.nan if cycling or solved.deviation_gain > NEGLIGIBLE_GAIN else solved.equilibrium.surplus


def _product_table(rows: MarketRows, markets: list[Market], solved: list[_Solved]) -> pd.DataFrame:
    count = len(rows.frame)
    price, share, profit, quantity, margin = np.full((5, count), np.nan)
    fixed_cost = np.nan_to_num(rows.numbers("fixed_cost"))
    offered, capped = np.zeros((2, count), dtype=np.int64)
    for market, outcome in zip(markets, solved, strict=True):
        at, products, found = market.rows, market.products, outcome.equilibrium
        price[at], share[at], offered[at] = found.price, found.share, outcome.offered
        profit[at], quantity[at] = market.size * found.profit, market.size * found.share
        private = np.isnan(products.payment)
        received = np.where(private | ~outcome.offered, found.price, products.payment)
        margin[at] = 1 - products.cost / np.where(received > 0, received, np.nan)
        capped[at] = private & (found.price >= products.ceiling)
    table = rows.frame[["market", "product"]].assign(
        offered=offered, price=price, share=share, profit=profit, firm=rows.frame["firm"],
        sector=np.where(rows.is_public(), "public", "private"), quantity=quantity, margin=margin,
        at_ceiling=capped, net_profit=profit - offered * fixed_cost,
    )  # fmt: skip
    return table[rows.kept]


def _market_totals(market: Market, outcome: _Solved) -> dict[str, object]:
    products, found, size = market.products, outcome.equilibrium, market.size
    private = np.isnan(products.payment)
    spending, private_share = np.nansum(found.price * found.share), found.share[private].sum()
    by_firm = np.bincount(products.firm, found.share)
    return {
        "market": market.name,
        "products": int(outcome.offered.sum()),
        "firms": len(np.unique(products.firm[outcome.offered])),
        "mean_price": spending / private_share if private_share > 0 else np.nan,
        "private_share": private_share,
        "public_share": found.share[~private].sum(),
        "concentration": ((by_firm / by_firm.sum()) ** 2).sum() if by_firm.any() else np.nan,
        "profit": size * found.profit.sum(),
        "consumer_spending": size * spending,
        "government_spending": size * np.nansum(products.payment * found.share),
        "consumer_surplus": size * found.surplus,
        "compensating_variation": size * (found.surplus - outcome.surplus_without_state),
        "residual": found.residual,
        "deviation_gain": outcome.deviation_gain,
        **(choice_totals(market, outcome.choice) if outcome.choice else {}),
    }


def _warn(rows: MarketRows, table: pd.DataFrame, totals: pd.DataFrame) -> None:
    losing = rows.frame.index.isin(table.index[table["profit"] < 0])
    if losing.any():
        rows.note(losing, "cost", "sold below cost", "kept on offer")
        rows.run.warn(f"{losing.sum():,} products are sold below cost.")
    for check in choice_checks(totals) if "status" in totals else []:
        if check.verdict == "warning":
            rows.run.warn(check.detail)
    unstable = totals[totals["deviation_gain"] > NEGLIGIBLE_GAIN]
    if len(unstable):
        rows.run.warn(
            f"In {len(unstable):,} markets, such as '{unstable['market'].iloc[0]}', the prices meet "
            "their first-order conditions but are not an equilibrium: a firm gains up to "
            f"{unstable['deviation_gain'].max():.2%} from very different prices. There may be none. "
            "Check that the least price-sensitive consumers are realistic."
        )
    if totals["compensating_variation"].isna().any():
        rows.run.warn(
            "Some markets have no compensating variation: without the state, no equilibrium was found."
        )
