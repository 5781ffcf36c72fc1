"""The report of `two-sector`."""

from __future__ import annotations

import math
from functools import partial
from typing import TYPE_CHECKING

import pandas as pd

from tenderlab._markets.demand.result import (
    DEMAND_ASSUMPTIONS,
    coefficient_frame,
    cost_tables,
    demand_checks,
    demand_tables,
)
from tenderlab._markets.two_sector.policy import NO_AUCTION
from tenderlab._markets.two_sector.policy_report import policy_blocks
from tenderlab._markets.two_sector.public_costs import OK
from tenderlab._markets.two_sector.result import TwoSectorResult
from tenderlab._markets.two_sector.scenarios import BENCHMARK
from tenderlab._markets.two_sector.tables import FEW_RISING, POOR_FIT
from tenderlab._regressions.report import event_checks, path_figure
from tenderlab._report.charts import percent_axis
from tenderlab._report.parts import Check, Figure, Report, Section, Table, format_p
from tenderlab._study.quantity import Quantity

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_ASSUMPTIONS = (
    *DEMAND_ASSUMPTIONS,
    "Auctions are sealed-bid and free to enter. Firms know who could bid, and their costs are "
    "independent and log-normal.",
    "Firms expect the auction's market to last, and learn the winner's cost before they set private prices.",
    "Each auction is valued alone. In every scenario, products, firms and their cost distributions stay "
    "as they are.",
    "Where several equilibria exist, the figures describe the one found.",
)


def build_report(result: TwoSectorResult) -> Report:
    sections = [
        *([Section("Policy", policy_blocks(result))] if result.policies else []),
        Section("Costs of public supply", _cost_blocks(result)),
        Section(
            "Demand and private costs",
            [*demand_tables(result.classes, headline=False), *cost_tables(result.classes)],
        ),
        Section("Without the model", _evidence_blocks(result)),
    ]
    return Report(
        "The public auction and the private market",
        _findings(result),
        sections,
        _checks(result),
        _ASSUMPTIONS,
    )


def _findings(result: TwoSectorResult) -> list[str]:
    findings, policies = [], result.policies
    if policies:
        benchmark, without = policies[BENCHMARK], policies[NO_AUCTION]
        more = benchmark["consumption"].estimate / without["consumption"].estimate - 1
        findings.append(
            f"In the {len(result.policy_auctions)} of {result.auctions} auctions studied, public supply "
            f"without preferences changes consumption by {more:+.1%} and private prices by "
            f"{benchmark['price_change']:+.2%}. Consumers gain "
            f"{_amount(benchmark['compensating_variation'])}, and the contracts cost "
            f"{_amount(benchmark['contract_spending'])}."
        )
    if preferences := [name for name in policies if name.startswith("preference")]:
        name = "preference_15" if "preference_15" in policies else preferences[0]
        own = policies[name]
        findings.append(
            f"A {result._labels[name]} for local firms changes the winning bid by "
            f"{own['winning_bid_change']:+.1%}, government spending by "
            f"{own['government_spending_change']:+.1%} and consumers' spending by "
            f"{own['consumer_spending_change']:+.1%}."
        )
    findings.append(
        f"The median margin is {result.private_margin:.1%} in the private market, and "
        f"{result.public_margin:.1%} on public bids."
    )
    if math.isfinite(result.plain_cost_error.estimate):
        findings.append(
            "Ignoring the private market would misstate a two-sector firm's cost by a median of "
            f"{result.plain_cost_error:.1%}."
        )
    return findings


def _amount(value: Quantity) -> str:
    return format(value, ",.0f" if abs(float(value)) >= 1000 else ".3g")


def _cost_blocks(result: TwoSectorResult) -> list[str | Table | Figure]:
    margins = {
        "Private products": result.private_margin,
        "Public bids": result.public_margin,
        "– two-sector firms": result.two_sector_margin,
        "– public-only firms": result.public_only_margin,
    }
    fit = result.fit.rename(
        columns=lambda name: (
            name.replace("_data", ", data").replace("_model", ", model").replace("_", " ").capitalize()
        )
    )
    formats = {name: ".1%" if name.startswith("Discount") else ".3f" for name in fit}
    return [
        Table(
            "Median margins", pd.DataFrame(margins.items(), columns=["Sales", "Margin"]), {"Margin": ".1%"}
        ),
        Figure(
            "Ignoring the private market",
            partial(_draw_costs, result),
            "A firm whose product would draw its own customers away asks for more than its cost alone "
            "explains. One that keeps a more attractive product out asks for less.",
        ),
        Table(
            "Mean of log(cost / reserve)",
            coefficient_frame(result.cost_coefficients | {"Standard deviation": result.cost_spread}),
            note="The reserve is relative to its median. Terms that do not vary have no effect.",
        ),
        Table(
            "Fit under the observed rules",
            fit,
            formats,
            note="Entrants are per auction, and the discount is from the reserve.",
        ),
    ]


def _draw_costs(result: TwoSectorResult, axes: Axes) -> None:
    table = result.public_costs[result.public_costs["status"] == OK]
    for flag, label in ((0, "Public-only firms"), (1, "Two-sector firms")):
        own = table[table["two_sector"] == flag]
        axes.plot(
            own["bid"] / own["reserve"],
            own["plain_cost"] / own["cost"] - 1,
            ".",
            alpha=0.6,
            label=label,
            rasterized=len(own) > 2000,
        )
    axes.set(xlabel="Bid, as a share of the reserve", ylabel="Error in cost if it is ignored")
    percent_axis(axes.xaxis)
    percent_axis(axes.yaxis)
    axes.margins(y=0.15)
    axes.legend(loc="upper left", ncols=2, borderaxespad=0)


def _evidence_blocks(result: TwoSectorResult) -> list[str | Table | Figure]:
    bids = Table(
        "Log bids",
        coefficient_frame(result.bid_regression),
        note="Associations, with errors clustered by auction.",
    )
    if isinstance(result._events, str):
        return [bids]
    effects, path = result._events
    return [
        f"After a public product first appears, log private prices change by {effects.effect:+.3f}, "
        "against classes or regions that do not yet have one.",
        path_figure(path, "Private prices around public supply", "Log price"),
        bids,
    ]


def _checks(result: TwoSectorResult) -> list[Check]:
    solved = Check("Auction equilibria", "skipped", "No scenario was solved.")
    if result.max_regret is not None:
        solved = Check("Auction equilibria", "passed", f"The largest regret is {result.max_regret:.0e}.")
    fit = Check("Fit of bids", "skipped", "No auction could be solved under its observed rules.")
    if math.isfinite(result.fit_p_value):
        fit = Check(
            "Fit of bids",
            "warning" if result.fit_p_value < POOR_FIT else "passed",
            f"Kolmogorov-Smirnov {format_p(result.fit_p_value)}; lenient, as the same bids were fitted.",
        )
    events = result._events
    return [
        *demand_checks(result.classes),
        Check(
            "Continuation values",
            "passed",
            f"Interpolation errs by at most {result.continuation_error:.0e} of the stake.",
        ),
        Check(
            "Monotone bids",
            "warning" if result.rising_share < FEW_RISING else "passed",
            f"Implied costs rise with bids at {result.rising_share:.1%} of the points tried.",
        ),
        solved,
        fit,
        *(
            [Check("Price event study", "skipped", events)]
            if isinstance(events, str)
            else event_checks(events[0], "products")
        ),
    ]
