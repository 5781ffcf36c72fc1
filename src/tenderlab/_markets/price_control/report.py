"""The report of a study of price control."""

from __future__ import annotations

import math
from functools import partial
from typing import TYPE_CHECKING

import pandas as pd

from tenderlab._inequalities.report import bounds_table, edges_table, span
from tenderlab._markets.price_control.policies import FIXED_MARGIN
from tenderlab._markets.price_control.welfare import Range
from tenderlab._report.charts import percent_axis
from tenderlab._report.parts import Figure, Report, Section, Table, format_cell

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from tenderlab._markets.price_control.result import PriceControlResult

_RANGES = "Brackets give the range over fixed costs and equilibria, which is not a confidence interval."
_ASSUMPTIONS = (
    "Each year firms choose their products in each region, knowing every fixed cost. They then learn the "
    "quarter's shocks and set prices, region by region. Nothing links regions or years.",
    "Demand is taken as known: no interval or range counts the error in estimating it, or marginal costs.",
    "The bounds need the chosen correction for selection to be valid. The data cannot show that it is.",
    "Clusters are independent. If they are region-years, no fixed-cost shock lasts from year to year.",
    "Policy figures also assume normal shocks to fixed costs, or none if --fixed-cost-draws is 0.",
    "Consumer surplus is willingness to pay, which rises with income and with every added brand. It is "
    "not health.",
)
_DEMAND_HEADERS = {
    "region": "Region",
    "willingness_to_pay": "Worth of a unit of utility",
    "own_elasticity": "Own elasticity",
    "market_elasticity": "Market elasticity",
    "mean_price": "Mean price",
    "mean_margin": "Mean margin",
}


def build_report(result: PriceControlResult) -> Report:
    inference = result._inference
    title = "Fixed cost of a product in a region, a year"
    fixed = [bounds_table(title, inference), *([] if inference.conflict else [edges_table(inference)])]
    sections = [Section("Fixed costs", fixed), Section("Demand and marginal costs", _demand_tables(result))]
    if result.policies is not None:
        sections.insert(0, Section("Policies", _policy_blocks(result, result.policies)))
    return Report("Price control", _findings(result), sections, result._checks, _ASSUMPTIONS)


def _percent(value: float) -> str:
    return "none" if math.isnan(value) else f"{round(100 * value, 4):g}%"


def _margin_text(found: Range) -> str:
    if math.isnan(found.low):
        return "none"
    return f"{_percent(found.estimate)} ({_percent(found.low)} to {_percent(found.high)})"


def _findings(result: PriceControlResult) -> list[str]:
    findings, mean, settings = [], result.mean_fixed_cost, result._inference.settings
    if result.policies is not None and result.best_margin and result.break_even_margin:
        findings += _margin_findings(result.policies, result.best_margin, result.break_even_margin)
    if result.status == "rejected":
        return ["No fixed costs fit firms' choices: the model or its instruments are rejected."]
    text = (
        "The estimated set for the mean fixed cost of a product, a region and year, is "
        f"{span(mean.set_low, mean.set_high)}"
    )
    interval = f" ({100 * settings.level:g}% interval {span(mean.low, mean.high)})" * settings.has_intervals
    return [*findings, f"{text}{interval}."]


def _margin_findings(policies: pd.DataFrame, best: Range, break_even: Range) -> list[str]:
    today, fixed = policies.iloc[0], policies[policies["kind"] == FIXED_MARGIN]
    row = fixed[fixed["level"] == best.estimate].iloc[0]
    change, low, high, prices, products = (
        f"{row[name] / today['consumer_surplus']:+.1%}"
        if today["consumer_surplus"]
        else format_cell(row[name])
        for name in (
            "surplus_change",
            "surplus_change_low",
            "surplus_change_high",
            "from_prices",
            "from_products",
        )
    )
    findings = [
        f"Of the fixed margins tried, consumers do best at {_percent(best.estimate)} (from "
        f"{_percent(best.low)} to {_percent(best.high)} over the fixed costs that fit the data).",
        f"There, their surplus changes by {change} ({low} to {high}) against today's rules: {prices} from "
        f"prices and {products} from the products on offer. Summed over regions, firms offer "
        f"{row['products']:,.0f} products, against {today['products']:,.0f}.",
    ]
    if math.isnan(break_even.estimate):
        return [
            *findings,
            "In the central case, no fixed margin tried leaves consumers as well off as today.",
        ]
    if break_even.estimate == fixed["level"].iloc[0]:
        return [
            *findings,
            "In the central case, even the tightest margin tried leaves consumers no worse off.",
        ]
    doubt = " With some fixed costs that fit, no margin helps them." * math.isnan(break_even.high)
    reach = f"from {_percent(break_even.low)}" + f" to {_percent(break_even.high)}" * (not doubt)
    return [
        *findings,
        f"The tightest margin tried that leaves them no worse off is {_percent(break_even.estimate)} "
        f"({reach}).{doubt}",
    ]


def _ranges(table: pd.DataFrame, name: str) -> list[Range]:
    return [Range(*row) for row in table[[name, f"{name}_low", f"{name}_high"]].to_numpy(float).tolist()]


def _policy_blocks(result: PriceControlResult, policies: pd.DataFrame) -> list[str | Table | Figure]:
    best = result.best_margin.estimate if result.best_margin else None
    fixed = policies[policies["kind"] == FIXED_MARGIN]
    shown = policies[(policies["kind"] != FIXED_MARGIN) | (policies["level"] == best) | (len(fixed) <= 5)]
    today = policies.iloc[0]
    base = today["consumer_surplus"] or math.nan
    shares = shown.filter(regex="^(surplus_change|from_)") / base
    welfare = pd.DataFrame(
        {
            "Policy": shown["policy"],
            "Products": _ranges(shown, "products"),
            "Consumer surplus": _ranges(shares, "surplus_change"),
            "From prices": shares["from_prices"],
            "From products": shares["from_products"],
        }
    )
    formats = {"Products": ",.0f"} | dict.fromkeys(welfare.columns[2:], "+.1%")
    structure = pd.DataFrame(
        {"Policy": shown["policy"]}
        | {n.capitalize(): _ranges(shown, n) for n in ("firms", "molecules", "concentration")}
    )
    blocks: list[str | Table | Figure] = [
        Table(
            f"Policies in {result.year}", welfare, formats, f"Changes are from today's rules. {_RANGES}", True
        ),
        Table(
            "The mean region",
            structure,
            {"Firms": ".1f", "Molecules": ".1f", "Concentration": ".2f"},
            "Concentration is the Herfindahl index of patients. regional_policies.csv has every region.",
        ),
    ]
    if best is None:
        return blocks
    band = "The band is the range over fixed costs and equilibria."
    return [
        Figure("Consumer surplus by fixed margin", partial(_draw_welfare, fixed, base, best), band),
        Figure(
            "Products on offer, summed over regions", partial(_draw_products, fixed, today["products"]), band
        ),
        *blocks,
        _regional_margins(result.regions.dropna(subset="best_margin")),
    ]


def _regional_margins(regions: pd.DataFrame) -> Table:
    headers = {
        "best": "Best for consumers",
        "break_even": "Tightest with no loss",
        "full_supply": "Tightest with as many products",
    }
    columns = {
        header: list(map(_margin_text, _ranges(regions, f"{n}_margin"))) for n, header in headers.items()
    }
    note = f'"none" means that no margin tried is enough. {_RANGES}'
    return Table(
        "Fixed margins by region", pd.DataFrame({"Region": regions["region"], **columns}), {}, note, True
    )


def _demand_tables(result: PriceControlResult) -> list[Table]:
    demand = result.regions[list(_DEMAND_HEADERS)].rename(columns=_DEMAND_HEADERS)
    note = (
        "Means weighted by sales. The market elasticity is that of total sales when all prices move together."
    )
    tables = [Table("Demand by region", demand, {"Mean margin": ".1%"}, note)]
    if result.cost_coefficients:
        frame = pd.DataFrame(result.cost_coefficients.items(), columns=["Term", "Coefficient (95% interval)"])
        note = "With molecule and period effects, and errors clustered by product."
        tables.append(Table("Log marginal cost", frame, note=note))
    return tables


def _draw_band(axes: Axes, fixed: pd.DataFrame, name: str, scale: float, label: str) -> None:
    low, high = fixed[f"{name}_low"] / scale, fixed[f"{name}_high"] / scale
    axes.fill_between(fixed["level"], low, high, color="C0", alpha=0.18, linewidth=0)
    axes.plot(fixed["level"], fixed[name] / scale, color="C0", marker=".", label=label)
    axes.set_xlabel("Fixed margin, (price − cost) / price")
    percent_axis(axes.xaxis)


def _draw_welfare(fixed: pd.DataFrame, base: float, best: float, axes: Axes) -> None:
    _draw_band(axes, fixed, "surplus_change", base, "In all")
    axes.plot(fixed["level"], fixed["from_prices"] / base, "--", color="C2", label="From prices")
    axes.plot(fixed["level"], fixed["from_products"] / base, "--", color="C1", label="From products")
    axes.axhline(0, color="C6", linewidth=0.8)
    axes.axvline(best, color="C6", linewidth=0.8, linestyle=":")
    axes.set_ylabel("Change from today's rules")
    percent_axis(axes.yaxis)
    axes.legend()


def _draw_products(fixed: pd.DataFrame, today: float, axes: Axes) -> None:
    _draw_band(axes, fixed, "products", 1.0, "With a fixed margin")
    axes.axhline(today, color="C6", linewidth=0.8, label="Today's rules")
    axes.set(ylabel="Products", ylim=(0, None))
    axes.legend()
