"""`efficiency`: from sealed bids to costs, and from costs to a frontier."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, Unpack

from tenderlab._auctions.costs.cautions import warn_about
from tenderlab._auctions.costs.estimate import Estimate, estimate_costs
from tenderlab._auctions.costs.options import as_terms, cost_options
from tenderlab._auctions.costs.prepare import COST_COLUMNS
from tenderlab._auctions.costs.resampling import bootstrap_costs
from tenderlab._auctions.costs.result import cost_fields
from tenderlab._auctions.costs.summaries import cost_figures, cost_grid
from tenderlab._data.table import Source
from tenderlab._frontier.checks import frontier_checks
from tenderlab._frontier.efficiency.inputs import load_both_steps
from tenderlab._frontier.efficiency.result import EfficiencyResult, efficiency_fields
from tenderlab._frontier.efficiency.second_step import both_steps, efficiency_figures, fit_second_step
from tenderlab._frontier.estimates import frontier_estimates
from tenderlab._frontier.resampling import warn_of_boundary_draws
from tenderlab._study.options import CommonOptions, Names, as_names, check_count
from tenderlab._study.run import Run

# Below this, the sieve's pull towards log-normal costs takes a visible part of the skew away.
_AUCTIONS_FOR_A_FACTOR = 2000


def efficiency(
    bids: Source,
    *,
    covariates: Names = None,
    winner: str = "lowest",
    method: str = "sieve",
    preference: Mapping[str, float] | None = None,
    heterogeneity: str = "auto",
    rivals: str = "auto",
    trim: float | None = None,
    awards: Source | None = None,
    selective_methods: Names = None,
    formula: str | None = None,
    kind: str | None = None,
    inefficiency: str | None = None,
    determinants: Names = None,
    output: Names = None,
    prices: Names = None,
    controls: Names = None,
    form: str | None = None,
    fixed_effects: Names = None,
    bootstrap: int = 200,
    **common: Unpack[CommonOptions],
) -> EfficiencyResult:
    """Recover costs from bids, fit a stochastic frontier to them, and compare the types of firm.

    The options are those of `costs` and of `frontier`. The frontier is in `output` and `prices`, or without
    them in the log of `estimate`; `controls` and `covariates` join it. `determinants="type"` gives each type
    its own mean inefficiency. Each of the `bootstrap` draws over auctions repeats both steps.
    """
    options = cost_options(
        covariates=covariates,
        winner=winner,
        method=method,
        preference=preference,
        heterogeneity=heterogeneity,
        rivals=rivals,
        trim=trim,
        selective_methods=selective_methods,
    )
    frontier: dict[str, Any] = {
        "formula": formula,
        "kind": kind,
        "inefficiency": inefficiency,
        "determinants": as_terms(determinants),
        "output": as_names(output),
        "prices": as_names(prices),
        "controls": as_terms(controls),
        "form": form,
        "fixed_effects": as_names(fixed_effects),
    }
    recorded = {**options.recorded(), **frontier, "bootstrap": check_count("bootstrap", bootstrap)}
    run = Run("efficiency", recorded, common, columns=COST_COLUMNS)
    loaded, rows, reasons = load_both_steps(run, bids, awards, options, frontier)
    estimate = estimate_costs(loaded.sample, options)
    warn_about(loaded, estimate, options.method)
    step, grid = fit_second_step(estimate, rows), cost_grid(estimate)
    if (left := 1 - len(step.bids) / estimate.inversion.usable.sum()) > 0.05:
        run.warn(
            f"{left:.0%} of the bids with a cost lack a term of the frontier and are not in it, which can "
            "bias it. If the estimate or output is only on an auction's first row, fill it down."
        )
    figures = cost_figures(estimate, grid) | efficiency_figures(estimate, step, step.fit)
    draws = bootstrap_costs(run, estimate, options, both_steps, (grid, rows, step.fit), figures, bootstrap)
    estimates = frontier_estimates(step.fit, step.model, draws)
    first = cost_fields(loaded, estimate, options.method, grid, figures, draws)
    second = efficiency_fields(estimate, step, first["costs"], reasons, figures, draws)
    for check in frontier_checks(estimates):
        if check.verdict == "warning":
            run.warn(check.detail)
    warn_of_boundary_draws(run, step.fit, draws)
    if step.fit.maximum:
        _warn_of_second_step(
            run, estimate, options.method == "kernel" and options.trim > 0, loaded.reserve_binds, second
        )
    return EfficiencyResult(**first, **vars(estimates), **second, _record=run.record())


def _warn_of_second_step(
    run: Run, estimate: Estimate, trimmed: bool, reserve_binds: bool, fields: Mapping[str, Any]
) -> None:
    if trimmed or reserve_binds:
        cause = "Trimming" if trimmed else "The reserve"
        run.warn(f"{cause} cuts the tails from which inefficiency is measured, so efficiency is overstated.")
    if (without := fields["draws_without_frontier"]) is None:
        run.warn("Without the bootstrap, the frontier's intervals take costs as known, and are too narrow.")
    elif without > 0.025:
        run.warn(
            f"{without:.0%} of the bootstrap draws had no frontier, so the level of efficiency is only "
            "weakly identified. The cost gap between types does not depend on it."
        )
    if estimate.with_factor and len(estimate.sample.sizes) < _AUCTIONS_FOR_A_FACTOR:
        run.warn(
            f"With an auction factor and under {_AUCTIONS_FOR_A_FACTOR:,} auctions, efficiency tends "
            "to be overstated, and its interval misses the truth more often than 5% of the time."
        )
