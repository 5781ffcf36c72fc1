"""The report on efficiency: the comparison of types first, then each step's own parts."""

from __future__ import annotations

from typing import TYPE_CHECKING

import pandas as pd

from tenderlab._auctions.costs.figures import noun
from tenderlab._auctions.costs.report import costs_report, gap_findings, margin_finding
from tenderlab._frontier.checks import frontier_checks
from tenderlab._frontier.efficiency.result import EfficiencyResult
from tenderlab._frontier.report import frontier_assumptions, frontier_findings, frontier_sections
from tenderlab._report.charts import estimates_with_intervals, percent_axis
from tenderlab._report.parts import Figure, Report, Section, Table, format_p

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def efficiency_report(result: EfficiencyResult) -> Report:
    costs = costs_report(result)
    assumptions = [*costs.assumptions, *frontier_assumptions(result)]
    if result.heterogeneity == "auction":
        assumptions.append("The auction factor is not inefficiency, and is taken out before the frontier.")
    return Report(
        title="Costs, margins and efficiency behind the bids",
        findings=[
            *_efficiency_findings(result),
            *gap_findings(result),
            margin_finding(result),
            costs.findings[-1],
        ],
        sections=[*_by_type(result), *costs.sections, *frontier_sections(result)],
        checks=[*costs.checks, *frontier_checks(result)],
        assumptions=assumptions,
    )


def _efficiency_findings(result: EfficiencyResult) -> list[str]:
    if result.mean_efficiency is None:
        if result.status != "wrong_skew":
            return [" ".join(frontier_findings(result, "bids"))]
        side, sign = ("positive", 1) if result._setting.lowest_wins else ("negative", -1)
        return [
            "These bids do not identify inefficiency, so no efficiency score is given.",
            f"Inefficiency would give the residuals of log {noun(result)}s a {side} skew, and theirs is "
            f"{sign * result._fit.skewness:+.2f}. That does not show that there is none. The figures below "
            "do not depend on it.",
        ]
    findings = frontier_findings(result, "bids")[:1]
    if not result._setting.lowest_wins:
        findings[0] += " Output here is a bidder's value, and the inputs are the traits of what is sold."
    if result.efficiency_gap:
        means = "; ".join(f"'{name}' {mean:.1%}" for name, mean in result.efficiency_by_type.items())
        findings.append(f"Mean efficiency by type: {means}. {_verdict(result)}")
    return findings


def _verdict(result: EfficiencyResult) -> str:
    if (test := result.type_test) is None:
        return ""
    differ = "differ" if test.p_value < 0.05 else "do not clearly differ"
    measure = noun(result) if test.compares == "cost" else test.compares
    return f"The types {differ} in {measure} ({format_p(test.p_value)})."


def _by_type(result: EfficiencyResult) -> list[Section]:
    if not result.efficiency_gap:
        return []

    def draw(axes: Axes) -> None:
        estimates_with_intervals(axes, result.efficiency_by_type)
        axes.set(xlabel="Type", ylabel="Mean efficiency")
        percent_axis(axes.yaxis)

    table = pd.DataFrame(
        {
            "Type": list(result.efficiency_by_type),
            "Mean efficiency": list(result.efficiency_by_type.values()),
            "Gap to the first type": [None, *result.efficiency_gap.values()],
        }
    )
    note = _verdict(result)
    if not any(name.startswith("type[") for name in result.mu):
        note += " Scores shrink towards one mean, which understates the gap; --determinants type does not."
    formats = {"Mean efficiency": ".1%", "Gap to the first type": "+.1%"}
    figure = Figure("Efficiency by type", draw, "Mean Battese-Coelli scores, with 95% intervals.")
    return [Section("Efficiency by type", [figure, Table("Efficiency by type", table, formats, note, True)])]
