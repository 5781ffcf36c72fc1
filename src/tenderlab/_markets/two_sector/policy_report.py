"""The tables and the figure that compare scenarios."""

from __future__ import annotations

from collections.abc import Mapping
from functools import partial
from typing import TYPE_CHECKING

import pandas as pd

from tenderlab._markets.two_sector.policy import NO_AUCTION, REASSIGNED
from tenderlab._markets.two_sector.result import TwoSectorResult
from tenderlab._markets.two_sector.scenarios import BENCHMARK
from tenderlab._report.charts import percent_axis
from tenderlab._report.parts import Figure, Table

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_LEVELS = {
    "consumption": "Units consumed",
    "private_quantity": "– private",
    "public_quantity": "– public",
    "total_spending": "Spending",
    "consumer_spending": "– by consumers",
    "government_spending": "– by the government",
    "budget": "The contracts at their reserves",
    "profit": "Profit",
    "private_profit": "– private",
    "public_profit": "– public",
    "compensating_variation": "Consumers' gain (compensating variation)",
    "private_price": "Mean private price",
    "winning_bid": "Mean winning bid",
}
_AUCTION = {
    "winning_bid": ("Winning bid", ".4g"),
    "bidders": ("Bidders", ".1f"),
    "no_sale": ("No bid", ".1%"),
    "local_wins": ("Local wins", ".1%"),
    "two_sector_wins": ("Two-sector wins", ".1%"),
    "public_utility": ("Public product's utility", ".2f"),
    "price_change": ("Private prices, from no auction", "+.2%"),
}
_CHANGES = {
    "government_spending_change": ("Government spending", "+.1%"),
    "consumer_spending_change": ("Consumer spending", "+.1%"),
    "total_spending_change": ("Total spending", "+.1%"),
    "consumption_change": ("Units consumed", "+.1%"),
    "compensating_variation_change": ("Consumers' gain", "+.1%"),
}


def _scenario_table(
    result: TwoSectorResult,
    title: str,
    names: list[str],
    columns: Mapping[str, tuple[str, str]],
    note: str,
    *,
    intervals: bool = True,
) -> Table:
    records = [
        {"Scenario": result._labels[name.removesuffix(REASSIGNED)]}
        | {
            header: result.policies[name][key] if intervals else result.policies[name][key].estimate
            for key, (header, _) in columns.items()
        }
        for name in names
    ]
    return Table(
        title,
        pd.DataFrame(records),
        dict(columns.values()),
        note=note,
        headline=not intervals and "winning_bid_change" in columns,
    )


def policy_blocks(result: TwoSectorResult) -> list[str | Table | Figure]:
    policies, names = result.policies, list(result._labels)
    levels = pd.DataFrame(
        [
            (label, policies[NO_AUCTION][key].estimate, policies[BENCHMARK][key])
            for key, label in _LEVELS.items()
        ],
        columns=["Outcome", "No auction", "Benchmark"],
    )
    drawn = policies[BENCHMARK]["consumption"].low is not None
    blocks: list[str | Table | Figure] = [
        "The benchmark is each auction as it was, but with no preference. Sums are over the auctions "
        "studied, for one period of each one's market. "
        + ("Brackets hold 95% intervals." if drawn else "Intervals need more --bootstrap draws."),
        Table("No auction and the benchmark", levels),
        _scenario_table(
            result,
            "The auction under each scenario",
            names,
            _AUCTION,
            "results.json has the intervals." * drawn,
            intervals=False,
        ),
    ]
    if others := names[1:]:
        brief = {
            "winning_bid_change": ("Winning bid", "+.1%"),
            **{key: _CHANGES[key] for key in ("government_spending_change", "consumer_spending_change")},
        }
        blocks += [
            Figure(
                "Spending, from the benchmark",
                partial(_draw_changes, result, others),
                "Lines are 95% intervals." * drawn,
            ),
            _scenario_table(
                result, "Changes from the benchmark, in brief", others, brief, "", intervals=False
            ),
            _scenario_table(result, "Changes from the benchmark", others, _CHANGES, ""),
        ]
    reassigned = [name for name in policies if name.endswith(REASSIGNED)]
    note = (
        "Each winner's product, bid and cost are kept, but it no longer prices with the contract in "
        "mind. Changes are from the same scenario as it was."
    )
    columns = {
        key: (header, "+.2%")
        for key, (header, _) in ({"price_change": _AUCTION["price_change"]} | _CHANGES).items()
        if key != "total_spending_change"
    }
    return [
        *blocks,
        _scenario_table(result, "Contracts reassigned to public-only firms", reassigned, columns, note),
    ]


def _draw_changes(result: TwoSectorResult, names: list[str], axes: Axes) -> None:
    for shift, key in ((-0.15, "government_spending_change"), (0.15, "consumer_spending_change")):
        found = [result.policies[name][key] for name in names]
        places = [place + shift for place in range(len(names))]
        (points,) = axes.plot([each.estimate for each in found], places, "o", label=_CHANGES[key][0])
        for place, each in zip(places, found, strict=True):
            if each.low is not None and each.high is not None:
                axes.hlines(place, each.low, each.high, color=points.get_color())
    axes.axvline(0, color="grey", linewidth=0.8)
    axes.set_yticks(range(len(names)), [result._labels[name] for name in names])
    axes.invert_yaxis()
    percent_axis(axes.xaxis)
    axes.legend()
