"""Estimates every class in parallel, and reports what went wrong in any."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from tenderlab._errors import InputError, NumericalError, TenderlabError
from tenderlab._markets.demand.costs import Costs, recover_costs
from tenderlab._markets.demand.estimate import WEAK_F, DemandFit, estimate_demand
from tenderlab._markets.demand.inputs import ONE_CLASS
from tenderlab._markets.demand.options import DemandOptions
from tenderlab._markets.demand.sales import Sales
from tenderlab._markets.rows import MarketRows
from tenderlab._numerics.arrays import Flags

CONVERGED, UPWARD, NO_COSTS = "converged", "upward_sloping", "no_costs"
NOT_CONVERGED, NOT_IDENTIFIED = "not_converged", "not_identified"


@dataclass(frozen=True, eq=False)
class ClassEstimate:
    """`fit` is None if demand could not be estimated, and `costs` unless `status` is CONVERGED."""

    name: str
    status: str
    fit: DemandFit | None = None
    costs: Costs | None = None
    error: str | None = None


def estimate_classes(rows: MarketRows, classes: list[Sales], options: DemandOptions) -> list[ClassEstimate]:
    """Writes warnings and ledger rows. If no class can be estimated, raises the first one's error."""
    estimates = rows.run.map(_estimate, options, classes, label="Demand")
    if all(estimate.fit is None for estimate in estimates):
        kind = NumericalError if estimates[0].status == NOT_CONVERGED else InputError
        raise kind(str(estimates[0].error))
    if dropped := int((~rows.kept).sum()):
        rows.run.warn(
            f"{dropped:,} rows of sales were left out, and count as buying nothing. If they are "
            "products that sold none, the rest are selected on their shocks: pool periods or regions."
        )
    for sales, estimate in zip(classes, estimates, strict=True):
        where = "" if sales.name == ONE_CLASS else f"Class {sales.name}: "
        for message in _cautions(estimate):
            rows.run.warn(where + message)
        if estimate.fit is None:
            rows.note(_marked(rows, sales, True), "class", "demand could not be estimated", "left out")
        if estimate.costs is not None:
            negative = _marked(rows, sales, estimate.costs.cost < 0)
            rows.note(negative, "product", "negative implied cost", "kept and marked")
    return estimates


def _estimate(options: DemandOptions, sales: Sales) -> ClassEstimate:
    try:
        fit = estimate_demand(sales, options)
    except TenderlabError as error:
        return ClassEstimate(
            sales.name, NOT_CONVERGED if error.exit_status == 3 else NOT_IDENTIFIED, error=str(error)
        )
    if fit.demand.wrong_sign_share() >= 0.5:
        return ClassEstimate(sales.name, UPWARD, fit)
    try:
        return ClassEstimate(sales.name, CONVERGED, fit, recover_costs(fit.demand))
    except TenderlabError as error:
        return ClassEstimate(sales.name, NO_COSTS, fit, error=str(error))


def _marked(rows: MarketRows, sales: Sales, which: Flags | bool) -> Flags:
    marked = np.zeros(len(rows.frame), dtype=bool)
    marked[sales.rows] = which
    return marked


def _cautions(estimate: ClassEstimate) -> list[str]:
    fit, costs = estimate.fit, estimate.costs
    messages = [] if estimate.error is None else [estimate.error]
    if fit is None:
        return messages
    if not fit.first_stage_f >= WEAK_F:
        messages.append(
            f"The instruments are weak (first-stage F {fit.first_stage_f:.1f}, below {WEAK_F:g}). The "
            "price coefficient is biased towards least squares, and no interval can be trusted."
        )
    if fit.overidentification_p < 0.01:
        messages.append("Hansen's test rejects the instruments or the model at the 1% level.")
    if fit.size_estimated:
        messages.append(
            "The market size is estimated, and intervals leave out its error, which can be large. Give "
            "`size` to see how much it matters."
        )
    wrong = fit.demand.wrong_sign_share()
    if estimate.status == UPWARD:
        messages.append("Estimated demand rises with price, so there are no costs. Check the instruments.")
    elif wrong > 0.001:
        messages.append(
            f"Up to {wrong:.1%} of a market's consumers prefer higher prices. --lognormal rules that out."
        )
    if costs is not None and (negative := np.mean(costs.cost[~fit.demand.sales.public] < 0)) > 0:
        messages.append(
            f"{negative:.1%} of implied private costs are negative: demand is too inelastic there for "
            "these prices to maximise profit."
        )
    return messages
