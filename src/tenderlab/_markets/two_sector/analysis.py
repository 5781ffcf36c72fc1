"""The `two-sector` analysis."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any, Unpack

import numpy as np
import pandas as pd

from tenderlab._data.schema import Column
from tenderlab._data.table import Source
from tenderlab._errors import InputError, NumericalError
from tenderlab._markets.demand.classes import estimate_classes
from tenderlab._markets.demand.inputs import DEMAND_COLUMNS, SALES_COLUMNS, read_sales
from tenderlab._markets.demand.options import DemandArguments, Names, demand_options
from tenderlab._markets.demand.summaries import product_table, summarise_class
from tenderlab._markets.options import Numbers, checked_numbers
from tenderlab._markets.rows import MarketRows
from tenderlab._markets.two_sector.chain import (
    Resampling,
    Setting,
    Tallies,
    Valued,
    draw_chain,
    headline_figures,
    play_tender,
    value_tender,
)
from tenderlab._markets.two_sector.evidence import bid_regression, price_event_study
from tenderlab._markets.two_sector.expectations import Expectations
from tenderlab._markets.two_sector.fit import compare_tender, fit_table
from tenderlab._markets.two_sector.inputs import BID_COLUMNS, BidTable
from tenderlab._markets.two_sector.policy import Game, scenario_outcomes
from tenderlab._markets.two_sector.public_costs import COST_TERMS, estimate_public_costs
from tenderlab._markets.two_sector.result import TwoSectorResult
from tenderlab._markets.two_sector.scenarios import LOCAL, Scenario, favours, list_scenarios
from tenderlab._markets.two_sector.tables import bid_table, warn_of_costs
from tenderlab._markets.two_sector.tender import Tender
from tenderlab._regressions.report import event_checks
from tenderlab._study.bootstrap import Draws, run_bootstrap
from tenderlab._study.commands import near
from tenderlab._study.options import as_names, check_count
from tenderlab._study.run import Run

_REGION = Column("region", "id", required=False)
_MOST_COMPARED = 40
# As multiples of the median private price.
_PLAUSIBLE_RESERVE = (0.01, 5.0)


def two_sector(
    sales: Source,
    bids: Source,
    *,
    covariates: str = "1",
    try_public_only: Numbers = (0.0, 0.5, 2.0),
    try_reserve: Numbers = (0.75, 1.25),
    try_preference: Mapping[str, Numbers | str] | None = None,
    try_set_aside: Names = LOCAL,
    policy_auctions: Names = None,
    policy_sample: int = 10,
    shock_draws: int = 100,
    bootstrap: int = 100,
    **arguments: Unpack[DemandArguments],
) -> TwoSectorResult:
    """Estimate demand and both sectors' costs, and show how both markets respond to other auction rules.

    `sales` and the demand options are those of `demand`. `bids` has a row for each potential bidder in each
    auction, with an empty bid if it stayed out. `covariates` are terms of the mean log public cost.

    Beside no auction and a benchmark without preferences, the scenarios multiply the number of public-only
    firms (`try_public_only`) and the reserve (`try_reserve`), and favour local firms. As in `design`,
    `try_preference` and `try_set_aside` name the type, which here is always "local". The default rates are
    {"local": [0.075, 0.15, 0.3]}, and an empty value tries none.

    The scenarios are solved in the `policy_auctions`, or else in an evenly spaced `policy_sample` of
    them. Firms' expectations average over `shock_draws` draws of demand and cost shocks. Each `bootstrap`
    draw repeats the whole chain.
    """
    options, consumers, common = demand_options(arguments)
    own: dict[str, Any] = {
        "covariates": covariates,
        "try_public_only": checked_numbers("try_public_only", try_public_only, 0, 10),
        "try_reserve": checked_numbers("try_reserve", try_reserve, 0.1, 5),
        **favours(try_preference, try_set_aside),
        "policy_auctions": as_names(policy_auctions),
        "policy_sample": check_count("policy_sample", policy_sample),
        "shock_draws": check_count("shock_draws", shock_draws, least=4, most=10_000),
        "bootstrap": check_count("bootstrap", bootstrap),
    }
    run = Run(
        "two-sector", options.recorded() | own, common, columns=(*DEMAND_COLUMNS, _REGION, *BID_COLUMNS)
    )
    sales_rows = MarketRows(run, run.load(sales, (*SALES_COLUMNS, _REGION), "sales"))
    bid_rows = MarketRows(run, run.load(bids, BID_COLUMNS, "bids"))
    classes = read_sales(run, sales_rows, options, consumers)
    estimates = estimate_classes(sales_rows, classes, options)
    fitted = {each.name: (each.fit.demand, each.costs) for each in estimates if each.fit and each.costs}
    if not fitted:
        raise InputError(
            "Demand gives no private costs in any class.", remedy="Run `tenderlab demand` to see why."
        )
    sold = {name: demand.sales for name, (demand, _) in fitted.items()}
    table = BidTable(bid_rows, sales_rows, sold, options, covariates)
    expectations = {
        name: Expectations(*fitted[name]) for name in sorted({t.drug_class for t in table.tenders})
    }
    _check_markets(run, expectations, table.tenders)
    setting = Setting(expectations, shock_draws, max([1.0, *own["try_reserve"]]), run.seed)
    valued = _value_tenders(table, setting)
    tenders = [each.tender for each in valued]
    typical_reserve = float(np.median([tender.reserve for tender in tenders]))
    costs = estimate_public_costs(tenders, [each.values for each in valued], typical_reserve)
    games = [setting.game(each.tender, each.values, costs) for each in valued]
    chosen = _chosen(games, own["policy_auctions"], policy_sample)
    scenarios = _scenarios(run, own, [games[place] for place in chosen])
    policy, regret = _solve_policy(run, games, chosen, scenarios)
    compared = [games[place] for place in _evenly(len(games), _MOST_COMPARED)]
    fit, fit_p_value = fit_table(compared, run.map(compare_tender, None, compared, label="Fit"))
    draws = run_bootstrap(
        run, draw_chain, Resampling(setting, valued, typical_reserve, scenarios, policy), bootstrap
    )
    figures = {name: draws.quantity(name, value) for name, value in headline_figures(setting, costs).items()}
    outcomes = scenario_outcomes(list(policy.values())) if policy else {}
    summaries = {each.name: summarise_class(each, Draws()) for each in estimates}
    events = price_event_study(sales_rows, classes)
    for check in [] if isinstance(events, str) else event_checks(events[0], "products"):
        if check.verdict == "warning":
            run.warn(f"Price event study: {check.detail}")
    bidders = bid_table(table, tenders, costs)
    warn_of_costs(bid_rows, bidders, costs, fit_p_value)
    nothing_else = pd.DataFrame(index=sales_rows.frame.index)
    return TwoSectorResult(
        _record=run.record(),
        _labels={scenario.name: scenario.label for scenario in scenarios},
        _events=events,
        auctions=len(tenders),
        price_coefficient=next(iter(summaries.values())).price_coefficient if len(summaries) == 1 else None,
        private_margin=figures["private_margin"],
        public_margin=figures["public_margin"],
        two_sector_margin=figures["two_sector_margin"],
        public_only_margin=figures["public_only_margin"],
        plain_cost_error=figures["plain_cost_error"],
        cost_coefficients={
            name: figures[f"cost slope {place}"]
            for place, name in enumerate([*COST_TERMS, *table.covariates])
        },
        cost_spread=figures["cost_spread"],
        policy_auctions=[tenders[place].name for place in policy],
        policies={
            name: {key: draws.quantity(f"{name} {key}", value) for key, value in found.items()}
            for name, found in outcomes.items()
        },
        max_regret=regret,
        continuation_error=max(each.values.error for each in valued),
        rising_share=costs.rising_share,
        fit_p_value=fit_p_value,
        price_effect=None if isinstance(events, str) else events[0].effect,
        bid_regression=bid_regression(tenders, sold, list(table.covariates)),
        classes=summaries,
        scenarios=pd.DataFrame(
            [{"scenario": name, **found} for name, found in outcomes.items()],
            columns=None if outcomes else ["scenario"],
        ),
        public_costs=bidders,
        private_costs=pd.concat(
            [product_table(*pair, nothing_else) for pair in fitted.values()], ignore_index=True
        ),
        fit=fit,
    )


def _check_markets(run: Run, expectations: dict[str, Expectations], tenders: Sequence[Tender]) -> None:
    far = []
    for tender in tenders:
        sales = expectations[tender.drug_class].demand.sales
        ratio = tender.reserve / np.median(sales.price[~sales.public])
        far += [tender.name] * (not _PLAUSIBLE_RESERVE[0] < ratio < _PLAUSIBLE_RESERVE[1])
    if far:
        run.warn(
            f"In {len(far):,} auctions, such as '{far[0]}', the reserve is far from the class's private "
            "prices. Bids and reserves must be for one standard unit, not a pack or the whole contract."
        )
    for demand in (each.demand for each in expectations.values()):
        if demand.wrong_sign_share():
            raise InputError(
                "Some consumers' estimated demand rises with price, so firms have no best price.",
                remedy="Use --lognormal for a price coefficient that varies.",
            )
        if np.isnan(demand.sales.payment[demand.sales.public]).any():
            run.warn("Some public products have no `payment`, so government spending leaves them out.")


def _value_tenders(table: BidTable, setting: Setting) -> list[Valued]:
    rows, run = table.rows, table.rows.run
    found = run.map(value_tender, setting, table.tenders, label="Continuation values", threads=True)
    valued, failures = (
        [each for each in found if isinstance(each, Valued)],
        [each for each in found if isinstance(each, str)],
    )
    if len(failures) > len(valued):
        raise NumericalError(
            f"The market after {len(failures)} of {len(found)} auctions could not be solved. {failures[0]}"
        )
    for at, each in zip(table.members, found, strict=True):
        if isinstance(each, str):
            rows.leave_out(
                np.isin(np.arange(len(rows.frame)), at), "auction", "the market after it could not be solved"
            )
    if lost := len(np.unique(table.auction[table.auction >= 0])) - len(valued):
        run.warn(f"{lost:,} auctions were left out; problems.csv says why.")
    if peaks := sum(each.second_peak for each in valued):
        run.warn(
            f"In the markets of {peaks:,} auctions, a firm would gain from serving only the least "
            "price-sensitive buyers. Prices there meet first-order conditions, but are not an equilibrium."
        )
    return valued


def _evenly(count: int, wanted: int) -> list[int]:
    return np.unique(
        ((np.arange(min(wanted, count)) + 0.5) * count / max(min(wanted, count), 1)).astype(int)
    ).tolist()


def _chosen(games: Sequence[Game], names: list[str], sample: int) -> list[int]:
    places = {game.tender.name: place for place, game in enumerate(games)}
    for name in names:
        if name not in places:
            raise InputError(
                f"--policy-auctions names '{name}', which is not among the auctions used.",
                remedy=near(name, list(places)[:20]),
            )
    return sorted({places[name] for name in names}) or _evenly(len(games), sample)


def _scenarios(run: Run, options: dict[str, Any], games: Sequence[Game]) -> list[Scenario]:
    has_local = any(game.tender.local.any() for game in games)
    rates, set_aside = options["try_preference"][LOCAL], bool(options["try_set_aside"])
    if games and not has_local and (rates or set_aside):
        run.warn(
            "No bidder in the auctions studied is marked `local`, so preferences and set-asides are skipped."
        )
    return list_scenarios(
        options["try_public_only"],
        options["try_reserve"],
        rates * has_local,
        set_aside and has_local,
    )


def _solve_policy(
    run: Run, games: Sequence[Game], chosen: list[int], scenarios: list[Scenario]
) -> tuple[dict[int, Tallies], float | None]:
    """An auction that fails in one scenario is left out of all, so that they stay comparable."""
    played = dict(
        zip(
            chosen,
            run.map(play_tender, scenarios, [games[p] for p in chosen], label="Scenarios"),
            strict=True,
        )
    )
    solved = {place: each for place, each in played.items() if not isinstance(each, str)}
    failures = [
        f"Auction '{games[place].tender.name}': {each}"
        for place, each in played.items()
        if isinstance(each, str)
    ]
    if len(failures) > len(solved):
        raise NumericalError(
            f"{len(failures)} of {len(played)} auctions could not be solved. {failures[0]}",
            remedy="Try fewer scenarios, or other --policy-auctions.",
        )
    if failures:
        run.warn(
            f"{len(failures)} of {len(played)} auctions could not be solved, and are in no scenario. "
            f"{failures[0]}"
        )
    if rough := [each.rough for each in solved.values() if each.rough]:
        labels = dict.fromkeys(label for found in rough for label in found)
        run.warn(
            f"In {len(rough)} of {len(solved)} auctions, the bids at some firms' highest costs were set by "
            "rule and not solved for. Regret is still small, but the number of bidders and the chance of "
            f"no bid are rough in: {'; '.join(labels)}."
        )
    regret = max((each.regret for each in solved.values()), default=None)
    return {place: each.tallies for place, each in solved.items()}, regret
