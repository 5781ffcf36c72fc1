"""The findings, sections and assumptions of the `lottery` report."""

from __future__ import annotations

from collections.abc import Iterator, Mapping

import pandas as pd

from tenderlab._lotteries.checks import lottery_checks, why_no_wedges
from tenderlab._lotteries.common_scale import CONSTANT_RETURNS
from tenderlab._lotteries.efficiency import SIZE, EfficiencyTests
from tenderlab._lotteries.figures import p_value_figure, response_figures
from tenderlab._lotteries.misallocation import Misallocation
from tenderlab._lotteries.moments import Moments
from tenderlab._lotteries.study import Study
from tenderlab._regressions.fit import WEAK_BELOW
from tenderlab._report.parts import Figure, Report, Section, Table, format_p
from tenderlab._study.quantity import Quantity

_ONE_SIDED = (
    "In brackets, 95% intervals from a bootstrap over firms: one-sided for the variance and the cost."
)


def lottery_report(study: Study) -> Report:
    sections = [_test_section(study, study.tests)] if study.tests else []
    sections += [_wedge_section(study, study.wedges)] if study.wedges else []
    sections += [_scale_section(study)] if study.common_scale.variants else []
    return Report(
        title="Misallocation, from " + ("procurement lotteries" if study.lotteries else "shocks to firms"),
        findings=list(_findings(study)),
        sections=[*sections, _response_section(study), _shock_section(study)],
        checks=lottery_checks(study),
        assumptions=_assumptions(study),
    )


def _findings(study: Study) -> Iterator[str]:
    sample, wedges = study.sample, study.wedges
    if wedges is None:
        yield f"No wedges are estimated. {why_no_wedges(study.first_stage_f, sample.changes_for_wedges)}"
    elif study.first_stage_f < WEAK_BELOW:
        yield f"The first stage is weak (F = {study.first_stage_f:.1f}), so what follows is not reliable."
    if study.tests:
        yield from _test_findings(study, study.tests)
    if wedges:
        base, parts = wedges.baseline, wedges.welfare_parts
        yield (
            f"Weighted by sales, a unit more spent on inputs brings {base.mean:.3f} in sales; efficiency "
            f"needs this wedge to be 1. Its variance between firms is {_at_most(base.variance, '.3f')}."
        )
        yield (
            f"Misallocation costs {_at_most(base.welfare_cost, '.1%')} of welfare: "
            f"{parts['dispersion'].estimate:.1%} from how inputs are shared between firms, and "
            f"{parts['level'].estimate:.1%} from their total amount. Errors in firms' reported costs would "
            "overstate the first part."
        )
    if study.hall_markup.low is not None:
        yield f"Hall's markup, which assumes one wedge for all firms, is {study.hall_markup:.3f}."
    source = f"{sample.lotteries:,} lotteries and " if study.lotteries else ""
    yield (
        f"This rests on {source}{sample.changes:,} changes in the accounts of {sample.tested_firms:,} firms."
    )


def _at_most(quantity: Quantity, spec: str) -> str:
    bound = "" if quantity.high is None else f" (at most {quantity.high:{spec}}, with 95% confidence)"
    return f"{quantity.estimate:{spec}}{bound}"


def _test_findings(study: Study, tests: EfficiencyTests) -> Iterator[str]:
    draws = study.options.draws

    def verdict(p_value: float) -> str:
        floor = f", the least that {draws:,} draws allow" if p_value * (1 + draws) < 1.5 else ""
        return f"{'is' if p_value <= SIZE else 'is not'} rejected ({format_p(p_value)}{floor})"

    yield f"Full efficiency, a wedge of 1 in every firm, {verdict(tests.p_unconstrained)}."
    finding = f"Efficient sharing of inputs, the same wedge in every firm, {verdict(tests.p_constrained)}."
    if tests.p_common > SIZE:
        finding += f" The common wedge that fits best is {study.common_wedge:.3f}."
    elif tests.p_constrained > SIZE:
        finding += f" It needs wedges that differ by input: one for all inputs {verdict(tests.p_common)}."
    elif tests.p_plain > SIZE:
        finding += (
            " The evidence is that winning spreads profits out, which much noise in proportion to sales "
            f"would also do. Ignoring that spread, it {verdict(tests.p_plain)}."
        )
    yield finding


def _test_section(study: Study, tests: EfficiencyTests) -> Section:
    blocks: list[str | Table | Figure] = [
        "If every firm has the same wedge, the change in sales less that wedge times the change in costs is "
        "unrelated to luck. Its largest slope on the shock, over nine quantiles, is set against "
        f"{study.options.draws:,} new draws of the shocks. A wedge that is not rejected is not thereby "
        "proven.",
        "The slopes are on the change in luck, which shows a wrong level of the wedge, and on total luck, "
        "which shows wedges that are spread around the right one. The second kind count only beyond "
        f"{study.options.spread_allowance:g} per unit of costs, to allow for noise that grows with sales.",
        p_value_figure(tests),
    ]
    if tests.by_input is not None and tests.p_by_input is not None:
        note = f"{format_p(tests.p_by_input)}. The search is local, and many other sets may fit as well."
        frame = pd.DataFrame({"Input": study.inputs, "Wedge": tests.by_input})
        blocks.append(Table("The best wedges found for each input", frame, {"Wedge": ".3f"}, note))
    return Section("Tests of efficiency", blocks)


def _moments_table(title: str, label: str, rows: Mapping[str, Moments], note: str) -> Table:
    columns = [label, "Mean wedge", "Variance", "Welfare cost"]
    frame = pd.DataFrame([[name, *vars(row).values()] for name, row in rows.items()], columns=columns)
    return Table(title, frame, dict(zip(columns[1:], [".3f", ".3f", ".1%"], strict=True)), note)


def _quantity_table(title: str, columns: list[str], rows: Mapping[str, Quantity], spec: str) -> Table:
    frame = pd.DataFrame([[name.replace("_", " "), row] for name, row in rows.items()], columns=columns)
    return Table(title, frame, {columns[1]: spec}, headline=True)


def _wedge_section(study: Study, wedges: Misallocation) -> Section:
    bins = wedges.bins.drop(columns="collinear_share").set_axis(
        ["Sales from", "Changes", "Share of sales", "First-stage F", "Mean", "Variance", "Bandwidth"], axis=1
    )
    formats = {
        "Share of sales": ".0%",
        "First-stage F": ",.0f",
        "Mean": ".3f",
        "Variance": "z.3f",
        "Bandwidth": ".3f",
    }
    note = "A variance below zero is sampling error. Only the overall one is cut off at zero."
    blocks = [
        _moments_table("Wedges and their cost", "Variant", wedges.robustness, _ONE_SIDED),
        Table(f"By sales in {study.sample.base_year}", bins, formats, note),
    ]
    if wedges.sectors:
        blocks.append(_moments_table("Wedges by sector", "Sector", wedges.sectors, _ONE_SIDED))
        blocks.append(
            _quantity_table("Welfare cost with sectors", ["Part", "Cost"], wedges.sector_welfare, ".1%")
        )
    if wedges.input_means:
        blocks.append(_quantity_table("Mean wedge by input", ["Input", "Wedge"], wedges.input_means, ".3f"))
        blocks.append(
            _quantity_table("Welfare cost with two inputs", ["Part", "Cost"], wedges.input_welfare, ".1%")
        )
    return Section("The cost of misallocation", blocks)


def _scale_section(study: Study) -> Section:
    scale = study.common_scale
    cost = scale.variants[CONSTANT_RETURNS].welfare_cost
    text = (
        "The usual method takes sales over costs as a firm's wedge, so it counts every difference in "
        f"technology or overhead as misallocation. It gives a cost of {cost:.1%} in {scale.year}, the "
        "median year."
    )
    note = "The top and bottom 1% of wedges are left out. Rows in logs give moments of the log wedge."
    variants = _moments_table(f"Common scale elasticity, {scale.year}", "Variant", scale.variants, note)
    years = _moments_table("Constant returns, by year", "Year", scale.years, "")
    return Section("If all firms had the same returns to scale", [text, variants, years])


def _quantities(frame: pd.DataFrame) -> list[Quantity]:
    rows = frame[["estimate", "std_error", "low", "high"]].astype(float).to_numpy()
    return [Quantity(*row) if pd.notna(row).all() else Quantity(row[0]) for row in rows]


def _response_section(study: Study) -> Section:
    totals = study.response_totals
    frame = totals[["outcome", "period", "split", "group"]].rename(columns=str.capitalize)
    frame = frame.assign(**{"Total response": _quantities(totals), "p of leads": totals["p_leads"]})
    note = "Per unit of shock, summed from its own period on. A small p means a response before the shock."
    table = Table("Total responses", frame, {"Total response": ".3g", "p of leads": ".2f"}, note)
    return Section("How firms respond", [*response_figures(study.responses), table])


def _shock_section(study: Study) -> Section:
    balance = study.balance
    frame = pd.DataFrame({"Trait": balance["trait"], "Years before": balance["years_before"]})
    frame = frame.assign(**{"Slope on the shock": _quantities(balance), "p": balance["p_value"]})
    note = "Each row is one regression, with the trait's top 1% capped and errors clustered by firm."
    if pd.notna(study.balance_test.p_value):
        note += f" Jointly, {format_p(study.balance_test.p_value)}."
    blocks: list[str | Table] = [Table("Balance", frame, {"Slope on the shock": ".2g", "p": ".2f"}, note)]
    if fair := study.fair_draws:
        blocks.append(
            f"Firms' wins stray from their expected wins {fair.dispersion:.2f} times as much as chance "
            f"implies ({format_p(fair.p_dispersion)}). The luckiest firm won {fair.luckiest_wins} where it "
            f"could expect {fair.luckiest_expected_wins:.2f} ({format_p(fair.p_luckiest)}, allowing for the "
            "search over firms)."
        )
    return Section("Are the shocks random?", blocks)


def _assumptions(study: Study) -> list[str]:
    options = study.options
    chance = (
        "Every listed entrant had the same chance of winning. Redraws keep the entrants as they were, "
        "although a win may change which lotteries a firm enters later."
        if study.lotteries
        else "The instrument is independent of firms' technology and wedges. The data cannot confirm this."
    )
    return [
        chance,
        "A shock changes the quantities that a firm buys and sells, and not its prices or its technology. "
        "Costs include every input.",
        "The mean and variance need a shock to leave firms in the same order of changes in costs. They "
        "describe the sales that shocks bring, and lean towards least squares where a shock is small "
        "beside a firm's other changes.",
        "Costs are measured without error. Errors that grow with a firm's costs are read as differences in "
        "wedges: they raise the variance and the welfare cost, and lower the mean.",
        "The welfare cost is a second-order approximation, with elasticities of "
        f"{options.demand_elasticity:g} between firms' products and {options.supply_elasticity:g} in the "
        f"supply of inputs, and a consumption share of {options.consumption_share:g}. These are assumed, "
        "not estimated.",
    ]
