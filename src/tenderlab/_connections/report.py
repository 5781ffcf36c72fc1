"""The report's sections. They show totals only: no person and no firm."""

from __future__ import annotations

from collections.abc import Mapping
from functools import partial
from typing import TYPE_CHECKING

import pandas as pd

from tenderlab._connections.checks import PLACEBOS
from tenderlab._connections.costs.estimates import Costs
from tenderlab._connections.estimates import Estimates, Welfare
from tenderlab._connections.links.standing import LinkCounts
from tenderlab._connections.prices.demand import Demand
from tenderlab._connections.prices.markup import Prices
from tenderlab._connections.winning.effects import Winning
from tenderlab._regressions.events import EventEffects
from tenderlab._regressions.report import path_figure
from tenderlab._report.charts import estimates_with_intervals, percent_axis
from tenderlab._report.parts import Figure, Section, Table
from tenderlab._study.quantity import Quantity

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_KINDS = {"direct": "Direct", "indirect": "Inferred sibling", "both": "Both kinds"}
_POPULATIONS = {"contractors": "Contractors only", "registered": "All registered firms"}
_METHODS = {
    "wooldridge": "Wooldridge",
    "levinsohn-petrin": "Levinsohn-Petrin",
    "ols": "Least squares",
    "shares": "Revenue shares",
    "control": "Markup as a control",
    "before": "Years before the link only",
    "deflate": "Sales deflated by the markup",
    "none": "No correction for the markup",
}
_AMOUNTS = {
    "deadweight_loss": "Deadweight loss of higher prices",
    "budget_change": "Change in the budget",
    "cost_of_public_funds": "That change at the cost of public funds",
    "price_cost": "Cost of higher prices",
    "excess_cost": "Excess cost of provision",
    "total": "Total",
    "total_less_transfer": "Total, less the transfer to the firms",
}


def sections(estimates: Estimates, path: pd.DataFrame | None, sectors: pd.DataFrame | None) -> list[Section]:
    parts = [_links(estimates.link_counts)]
    if estimates.winning and path is not None:
        parts.append(_winning(estimates.winning, path))
    if estimates.prices:
        parts.append(_prices(estimates.prices))
    if estimates.demand:
        parts.append(_demand(estimates.demand))
    if estimates.costs and sectors is not None:
        parts.append(_costs(estimates.costs, sectors))
    if estimates.welfare.price_cost or estimates.welfare.excess_cost:
        parts.append(_welfare(estimates.welfare))
    return parts


def _links(counts: LinkCounts) -> Section:
    rows = [(_KINDS[kind], count) for kind, count in counts.by_kind.items()]
    rows += [(f"Set aside: {reason}", count) for reason, count in counts.set_aside.items()]
    note = (
        f"Among {counts.people:,} people, of whom {counts.officials:,} are officials. "
        f"{counts.through_companies:,} first links run through other companies. Shares were read as "
        f"{counts.share_unit}s. Names and evidence are in links.csv alone."
    ).replace("percents", "percentages")
    return Section("Links", [Table("Linked firms", pd.DataFrame(rows, columns=["Link", "Firms"]), note=note)])


def _effects(
    title: str, studies: Mapping[str, EventEffects | None], spec: str = "+.1%", note: str = ""
) -> Table:
    rows = [
        (name, e.effect, e.two_way_effect, e.baseline, e.pre_trend.p_value, e.treated_units)
        for name, e in studies.items()
        if e is not None
    ]
    frame = pd.DataFrame(
        rows, columns=["", "Effect", "Two-way fixed effects", "Before", "Pre-trend p", "Firms"]
    )
    formats = {
        "Effect": spec,
        "Two-way fixed effects": spec,
        "Before": spec.lstrip("+"),
        "Pre-trend p": ".3f",
    }
    return Table(title, frame, formats, note)


def _winning(winning: Winning, path: pd.DataFrame) -> Section:
    splits = {
        **{_POPULATIONS[name]: effects for name, effects in winning.by_population.items()},
        **{f"Link: {_KINDS[kind].lower()}": effects for kind, effects in winning.by_kind.items()},
        **{f"Method: {method}": effects for method, effects in winning.by_method.items()},
    }
    placebos = {PLACEBOS[name]: effects for name, effects in winning.placebos.items()}
    note = (
        "Effects are in percentage points. The headline and the splits use "
        f"{_POPULATIONS[winning.population].lower()}."
    )
    bars = {"True links": winning.effect}
    bars |= {
        name.replace("_", " ").capitalize(): e.effect for name, e in winning.placebos.items() if e is not None
    }
    label = "Change in the chance of a contract"
    blocks: list[Figure | Table] = [
        path_figure(path, "Winning, around the first link", label, unit="Years", percent=True),
        Figure(
            "True and false links",
            partial(_draw_fractions, bars, label),
            "A false link should have no effect.",
        ),
        _effects("Yearly chance of any contract", splits, note=note),
        _effects("Placebos, among firms with no link", placebos),
        _effects("Number of contracts a year", {"Contracts": winning.by_outcome["contracts"]}, "+.3f"),
        _effects("Value of contracts a year", {"Value": winning.by_outcome["value"]}, "+,.0f"),
    ]
    return Section(
        "Winning", [block for block in blocks if not (isinstance(block, Table) and block.frame.empty)]
    )


def _draw_fractions(quantities: Mapping[str, Quantity], label: str, axes: Axes) -> None:
    estimates_with_intervals(axes, quantities)
    axes.axhline(0, color="C6", linewidth=0.8)
    axes.set_ylabel(label)
    percent_axis(axes.yaxis)


def _draw_sectors(quantities: Mapping[str, Quantity], axes: Axes) -> None:
    _draw_fractions(quantities, "Excess cost", axes)
    axes.set_xlabel("Sector")


def _prices(prices: Prices) -> Section:
    markups = {
        "By transaction": prices.by_transaction,
        "By contractor": prices.by_contractor,
        **{f"Method: {name}": markup for name, markup in prices.by_method.items()},
        **{f"Standardised, {name.replace('_', ' ')}": markup for name, markup in prices.standardised.items()},
    }
    rows = [(name, m.after, m.before, m.change, m.observations) for name, m in markups.items()]
    frame = pd.DataFrame(rows, columns=["", "After the link", "Before", "Change", "Observations"])
    note = (
        "The first rows compare sellers within a product and year. The standardised rows regress prices, "
        "less their product's yearly mean, on links: that mean includes the markup, so they lean towards "
        "zero."
    )
    return Section(
        "Prices",
        [Table("Markup over unlinked sellers", frame, dict.fromkeys(frame.columns[1:4], "+.1%"), note)],
    )


def _demand(demand: Demand) -> Section:
    rows: list[tuple[object, ...]] = [("Least squares", demand.least_squares, None, demand.observations)]
    if demand.first_stage:
        strength = demand.first_stage.f_statistic
        rows.append(
            ("Exchange-rate instrument", demand.instrumented, strength, demand.instrumented_observations)
        )
    frame = pd.DataFrame(rows, columns=["", "Elasticity", "First-stage F", "Product-years"])
    return Section(
        "Demand", [Table("The state's demand", frame, {"Elasticity": ".2f", "First-stage F": ".1f"})]
    )


def _costs(costs: Costs, sectors: pd.DataFrame) -> Section:
    methods = pd.DataFrame([*costs.by_estimator.values(), *costs.by_correction.values()]).drop(
        columns="marginal_cost"
    )
    methods.insert(0, "", [_METHODS[name] for name in (*costs.by_estimator, *costs.by_correction)])
    methods = methods.rename(columns=lambda name: name.replace("_", " ").capitalize())
    formats = dict.fromkeys(methods.columns[1:5], ".3f") | dict.fromkeys(("Flexible", "Fixed"), "+.1%")
    note = (
        "Mean elasticities, and excess costs with capital flexible and fixed. Each row changes one choice "
        f"from the headline: {_METHODS[costs.estimator]}; {_METHODS[costs.correction].lower()}."
    )
    largest = sectors.dropna(subset="excess_fixed").nlargest(15, "linked_rows").sort_values("excess_fixed")
    limits = largest[["sector", "excess_fixed", "excess_fixed_low", "excess_fixed_high"]].to_numpy()
    bars = {str(name)[:20]: Quantity(estimate, None, low, high) for name, estimate, low, high in limits}
    caption = "With capital fixed, in up to 15 sectors with the most linked firms. sectors.csv has them all."
    figures = [Figure("Excess cost by sector", partial(_draw_sectors, bars), caption)] if bars else []
    return Section(
        "Costs", [*figures, Table("Production functions and excess costs", methods, formats, note)]
    )


def _welfare(welfare: Welfare) -> Section:
    amounts = {label: getattr(welfare, name) for name, label in _AMOUNTS.items()}
    rows = [(label, amount, amount.estimate / welfare.budget) for label, amount in amounts.items() if amount]
    frame = pd.DataFrame(rows, columns=["", "Amount", "Of the budget"])
    note = (
        f"Firms that are set aside received a further {welfare.set_aside_share:.1%} of the budget, "
        "not counted here."
    )
    if welfare.price_cost:
        note += (
            f" The markup used is {welfare.markup:.1%}, the elasticity {welfare.elasticity:.2f}, and the "
            f"cost of a unit of public funds {welfare.cost_of_funds:g}."
        )
    formats = {"Amount": ",.0f", "Of the budget": ".3%"}
    return Section("Welfare", [Table("Welfare cost", frame, formats, note, headline=True)])
