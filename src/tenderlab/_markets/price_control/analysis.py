"""The `price-control` analysis."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import asdict, replace
from typing import Unpack

import pandas as pd

from tenderlab._data.table import Source
from tenderlab._errors import InputError
from tenderlab._inequalities.inference import Inference, Settings, checked_settings, infer
from tenderlab._inequalities.moments import Restrictions, build_moments, parameter_limits
from tenderlab._inequalities.report import inference_checks
from tenderlab._markets.choice.equilibria import CONDUCTS
from tenderlab._markets.options import Numbers, checked_numbers, given_consumers
from tenderlab._markets.price_control import checks
from tenderlab._markets.price_control.bounds import compute_gains
from tenderlab._markets.price_control.costs import recover_costs, regional_demand
from tenderlab._markets.price_control.evaluation import evaluate_policies
from tenderlab._markets.price_control.fixed_costs import MEAN
from tenderlab._markets.price_control.industry import Industry, build_industry
from tenderlab._markets.price_control.inputs import PEOPLE_COLUMNS, SALES_COLUMNS, check_molecules, read_sales
from tenderlab._markets.price_control.options import (
    CLUSTERS,
    GROUPINGS,
    MARGINS,
    SELECTIONS,
    Experiment,
    Model,
)
from tenderlab._markets.price_control.policies import CEILING_COLUMNS, list_policies
from tenderlab._markets.price_control.result import PriceControlResult
from tenderlab._markets.price_control.selection import (
    MomentRows,
    check_terms,
    instruments,
    moment_rows,
    nonnegative_costs,
)
from tenderlab._markets.rows import MarketRows
from tenderlab._study.options import CommonOptions, Names, as_names, check_choice, check_count, check_number
from tenderlab._study.run import Run


def price_control(
    sales: Source,
    *,
    consumers: Source | None = None,
    alpha: float | None = None,
    sigma: float = 0.0,
    controlled: Names = None,
    legal_margin: float = 0.12,
    utility_terms: str | None = None,
    cost_terms: str | None = None,
    fixed_cost_terms: str | None = None,
    big_firms: int = 3,
    shock_draws: int = 100,
    exact: bool = False,
    selection: str = "instruments",
    moments_by: Names = ("region", "firm_group"),
    cluster: str = "region-year",
    method: str = "calibrated",
    level: float = 0.95,
    lower: Mapping[str, float] | None = None,
    upper: Mapping[str, float] | None = None,
    bootstrap: int = 1001,
    try_margin: Numbers = MARGINS,
    try_cost_plus: Numbers = (0.15,),
    try_average_plus: Numbers = (0.0, 0.16),
    ceilings: Source | None = None,
    molecules: Names = None,
    year: int | None = None,
    conduct: str = "strategic",
    starts: int = 3,
    menu_limit: int | None = None,
    policy_draws: int = 12,
    fixed_cost_draws: int = 5,
    **common: Unpack[CommonOptions],
) -> PriceControlResult:
    """Bound the fixed cost of offering a medicine in a region, and find what price controls drive out.

    `sales` and `consumers` are the products and consumers that `demand` returns; or give the price
    coefficient exp(`alpha` + `sigma` * v). The `controlled` molecules have `legal_margin` today.

    Firms forecast utility and log cost from fixed effects, `utility_terms` and `cost_terms`, and average over
    `shock_draws` draws of the shocks a quarter. The mean fixed cost is linear in `fixed_cost_terms`, or else
    differs by firm group. `method`, `level`, `lower`, `upper` and `bootstrap` are as in `inequalities`.

    Policies apply to `molecules` (all by default) in `year` (the last): each of `try_margin` fixed, ceilings
    at each of `try_cost_plus` above cost and `try_average_plus` above the average price, and a table of
    `ceilings`. Each is tried with `fixed_cost_draws` draws of products' fixed costs, and at the extremes of
    their set.
    """
    model = Model(
        controlled=as_names(controlled),
        legal_margin=check_number("legal_margin", legal_margin, least=0, most=0.999),
        utility_terms=utility_terms,
        cost_terms=cost_terms,
        fixed_cost_terms=fixed_cost_terms,
        big_firms=check_count("big_firms", big_firms),
        shock_draws=check_count("shock_draws", shock_draws, least=2, most=100_000),
        exact=bool(exact),
        selection=check_choice("selection", selection, SELECTIONS),
        moments_by=[check_choice("moments_by", name, GROUPINGS) for name in as_names(moments_by)],
        cluster=check_choice("cluster", cluster, CLUSTERS),
    )
    experiment = Experiment(
        try_margin=checked_numbers("try_margin", try_margin, 0, 0.99),
        try_cost_plus=checked_numbers("try_cost_plus", try_cost_plus, 0, 10),
        try_average_plus=checked_numbers("try_average_plus", try_average_plus, -0.99, 10),
        molecules=as_names(molecules),
        year=None if year is None else check_count("year", year),
        conduct=check_choice("conduct", conduct, CONDUCTS),
        starts=check_count("starts", starts, least=1, most=1000),
        menu_limit=None if menu_limit is None else check_count("menu_limit", menu_limit, least=3, most=20),
        policy_draws=check_count("policy_draws", policy_draws, least=2, most=10_000),
        fixed_cost_draws=check_count("fixed_cost_draws", fixed_cost_draws, most=1000),
    )
    settings, people = checked_settings(method, level, bootstrap), given_consumers(consumers, alpha, sigma)
    options = {"alpha": alpha, "sigma": sigma, **asdict(model), "method": method, "level": level}
    options |= {"lower": lower, "upper": upper, "bootstrap": bootstrap, **asdict(experiment)}
    run = Run("price-control", options, common, columns=(*SALES_COLUMNS, *PEOPLE_COLUMNS, *CEILING_COLUMNS))
    rows = MarketRows(run, run.load(sales, SALES_COLUMNS, "sales"))
    read = read_sales(rows, people, model)
    costs = recover_costs(rows, read)
    industry = build_industry(read, costs, model.big_firms, run.generator("forecast errors"))
    # Everything that can be refused is read before the long computation.
    check_molecules("--molecules", experiment.molecules, costs["molecule"])
    policy_year = _policy_year(run, costs, experiment.year)
    policies = list_policies(run, experiment, costs, policy_year, ceilings)
    terms, decisions = industry.fixed_cost_terms, industry.decisions
    check_terms(terms)
    known = nonnegative_costs(terms).joined(parameter_limits(list(terms), lower or {}, upper or {}))
    if selection == "instruments":
        decisions = decisions.assign(instrument=instruments(decisions))

    gains = compute_gains(run, industry, model.shock_draws, model.exact)
    moments = moment_rows(decisions, terms, gains, model)
    inference, support = _bound(run, industry, moments, known, settings), None
    if selection != "bounded-support":
        others = moment_rows(decisions, terms, gains, replace(model, selection="bounded-support"))
        support = _bound(run, industry, others, known, settings)
    found = evaluate_policies(
        run, industry, gains.gain, inference, policies, policy_year, experiment, model.exact
    )
    verdicts = [
        checks.pricing_check(gains),
        checks.distant_prices_check([game for game in industry.games if game.year == policy_year]),
        *inference_checks(inference),
        *checks.selection_checks(inference, support, selection, moments.lone),
        *found.checks,
    ]
    for check in verdicts:
        if check.verdict == "warning":
            run.warn(check.detail)
    regions = regional_demand(costs)
    return PriceControlResult(
        _record=run.record(),
        status="rejected" if inference.rejected else inference.status,
        year=policy_year,
        best_margin=found.margins.best if found.margins else None,
        break_even_margin=found.margins.break_even if found.margins else None,
        full_supply_margin=found.margins.full_supply if found.margins else None,
        mean_fixed_cost=inference.bounds[MEAN],
        fixed_cost={name: inference.bounds[name] for name in terms},
        bounded_support=support.bounds if support else None,
        conflict=inference.conflict,
        cost_coefficients=industry.cost_regression.quantities() if industry.cost_regression else {},
        cost_r_squared=industry.cost_r_squared,
        big_firms=industry.big_firms,
        costs=costs.drop(columns=["joint_elasticity", "willingness_to_pay"]).reset_index(drop=True),
        regions=regions if found.by_region is None else regions.merge(found.by_region, how="left"),
        bounds=decisions.assign(offered=decisions["offered"].astype(int), gain=gains.gain),
        inequalities=moments.table.reset_index(drop=True),
        moments=inference.moment_table(),
        **found.tables,
        _inference=inference,
        _checks=verdicts,
    )


def _policy_year(run: Run, costs: pd.DataFrame, year: int | None) -> int:
    years = costs["year"]
    chosen = int(years.max()) if year is None else year
    if chosen not in set(years):
        raise InputError(
            f"Nothing is sold in {chosen}.", remedy=f"Give a --year from {years.min()} to {years.max()}."
        )
    if absent := sorted(set(costs["region"]) - set(costs["region"][years == chosen])):
        run.warn(f"Policies are not tried in regions with no sales in {chosen}: {', '.join(absent)}.")
    quarters = costs.groupby(["region", "year"])["quarter"].nunique()
    if short := int((quarters < quarters.max()).sum()):
        run.warn(
            f"{short:,} region-years have fewer than {quarters.max()} quarters of sales. Their profits "
            "cover only those quarters, which understates the bounds on a year's fixed cost. Remove "
            "incomplete years."
        )
    return chosen


def _bound(
    run: Run, industry: Industry, rows: MomentRows, known: Restrictions, settings: Settings
) -> Inference:
    market, moment, bound = (rows.table.iloc[:, place] for place in range(3))
    terms = industry.fixed_cost_terms
    moments = build_moments(
        rows.terms, bound.to_numpy(float), moment, market, list(terms), known, rows.bound_errors
    )
    return infer(run, moments, settings, {MEAN: terms.mean().to_numpy()})
