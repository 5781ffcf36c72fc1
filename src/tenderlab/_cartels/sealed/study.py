"""`cartel --format sealed`: learn costs from the clean tenders, and price the rigged ones competitively."""

from __future__ import annotations

import numpy as np

from tenderlab._auctions.costs.cautions import largest_fit_distance
from tenderlab._auctions.costs.distributions import cost_distributions
from tenderlab._auctions.costs.estimate import estimate_costs
from tenderlab._auctions.costs.options import cost_options
from tenderlab._auctions.costs.resampling import bootstrap_costs
from tenderlab._cartels.damages import Appraisal, ButForPayments, paths_per_draw
from tenderlab._cartels.inputs import Market
from tenderlab._cartels.sealed.benchmarks import benchmarks, fit_by_bidders
from tenderlab._cartels.sealed.but_for import draw_figures, draw_luck, figures, predict, solve_prices
from tenderlab._cartels.sealed.conduct import efficient_ring
from tenderlab._cartels.sealed.report import (
    ASSUMPTIONS,
    SealedModel,
    sealed_checks,
    sealed_findings,
    sealed_sections,
)
from tenderlab._cartels.sealed.sample import SealedSample, sealed_sample, winning_bids
from tenderlab._errors import NumericalError
from tenderlab._numerics.arrays import Floats


def appraise_sealed(
    market: Market, *, covariates: str | None, heterogeneity: str, types: str, bootstrap: int
) -> Appraisal:
    run, options = market.screen.run, cost_options(covariates=covariates, heterogeneity=heterogeneity)
    pooled = types == "pooled"
    sample = sealed_sample(market, options, pooled)
    estimate = estimate_costs(sample.clean, options)
    prices = solve_prices(run, estimate, sample.rigged)
    prediction = predict(estimate, prices, sample.rigged)
    point = figures(estimate, prediction)
    draws = bootstrap_costs(run, estimate, options, draw_figures, (prices, sample.rigged), point, bootstrap)
    tenders = len(sample.auction)
    drawn = np.exp(draws.values("log_but_for") if len(draws.figures) >= 10 else np.zeros(0)).reshape(
        -1, tenders
    )
    paths = np.repeat(drawn, paths_per_draw(bootstrap, tenders), axis=0)
    paths *= draw_luck(run.generator("luck"), sample, prediction, len(paths))
    payments = ButForPayments(sample.auction, winning_bids(sample.rigged), prediction.rigged, paths)
    try:
        sensitivity = efficient_ring(run, sample, cost_distributions(estimate), prediction.rigged)
    except NumericalError as error:
        sensitivity = {}
        run.warn(f"The game between an efficient ring and its outsiders could not be solved. {error.message}")
    usable, separate = estimate.inversion.usable, len(sample.clean.type_names) > 1
    model = SealedModel(
        clean_tenders=len(sample.clean.sizes),
        clean_bids=sample.clean_bids,
        cost_gap=draws.quantity("cost_gap", point["cost_gap"]) if separate else None,
        median_margin=estimate.inversion.median_margin(usable),
        auction_factor=estimate.with_factor,
        bids_fit=bool(estimate.inversion.diagnostics["fit_distance"] <= largest_fit_distance(len(usable))),
        calibration=prediction.calibration,
        max_regret=prices.max_regret,
        outside_clean_range=_outside_clean_range(sample, prediction.rigged),
        fit_by_bidders=fit_by_bidders(sample, prediction),
        benchmarks=benchmarks(sample),
    )
    sections = sealed_sections(model, sample, prediction, payments, sensitivity)
    checks = sealed_checks(model, sample, pooled)
    return Appraisal(
        payments, sample.bids, model, sensitivity, sealed_findings(model), sections, checks, ASSUMPTIONS
    )


def _outside_clean_range(sample: SealedSample, but_for: Floats) -> float:
    """The share of but-for money in tenders whose terms or number of bidders no clean tender reaches."""
    clean, rigged = (
        np.column_stack([each.contract_terms(), each.sizes]) for each in (sample.clean, sample.rigged)
    )
    outside = ((rigged < clean.min(axis=0)) | (rigged > clean.max(axis=0))).any(axis=1)
    return float(but_for[outside].sum() / but_for.sum())
