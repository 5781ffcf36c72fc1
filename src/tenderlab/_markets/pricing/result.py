"""What `market` returns, and its report."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

import pandas as pd

from tenderlab._markets.choice.single_market import choice_checks
from tenderlab._markets.pricing.deviations import NEGLIGIBLE_GAIN
from tenderlab._report.charts import percent_axis
from tenderlab._report.parts import Check, Figure, Report, Section, Table, format_cell
from tenderlab._study.result import Result

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_SHOWN = 20
_MARKET_HEADERS = {
    "market": "Market",
    "products": "Products",
    "mean_price": "Mean price",
    "private_share": "Private share",
    "public_share": "Public share",
    "profit": "Profit",
    "consumer_surplus": "Consumer surplus",
}
_ASSUMPTIONS = (
    "Firms set private prices at the same time, knowing every product's utility and constant marginal cost.",
    "Each consumer buys one unit or none, with logit shocks and no income effect.",
    "A public product is free and never runs out. Its firm counts the payment when it sets private prices.",
    "Utilities, costs and the price coefficient are taken as known, so the figures have no intervals.",
)
_CHOICE_ASSUMPTION = "Firms choose their products at the same time, before prices, knowing every fixed cost."


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class MarketResult(Result):
    """Equilibrium prices: `market` has a row for each product, and `markets` one for each market.

    Sums of money are for `size` potential buyers, or for one. `compensating_variation` is what consumers gain
    against the same markets with no public product, ceiling or fixed margin. `profit` is before fixed
    costs and `net_profit` after them. With fixed costs, `equilibria` lists every portfolio that was found.
    """

    market: pd.DataFrame
    markets: pd.DataFrame
    equilibria: pd.DataFrame | None
    consumer_surplus: float
    compensating_variation: float
    profit: float
    net_profit: float
    consumer_spending: float
    government_spending: float
    max_residual: float
    max_deviation_gain: float

    def _report(self) -> Report:
        markets = Table(
            "Markets",
            self.markets[list(_MARKET_HEADERS)].rename(columns=_MARKET_HEADERS).head(_SHOWN),
            {"Private share": ".1%", "Public share": ".1%"},
            note="Shares are of all potential buyers. markets.csv has every market.",
            headline=True,
        )
        columns = ["market", "product", "firm", "sector", "price", "share", "margin", "profit"]
        products = Table(
            "Products with the largest sales",
            self.market.nlargest(_SHOWN, "quantity")[columns].rename(columns=str.capitalize),
            {"Share": ".1%", "Margin": ".1%"},
            note="The price is what consumers pay. market.csv has every product.",
        )
        chooses = self.equilibria is not None
        return Report(
            title="Market equilibrium",
            findings=self._findings(),
            sections=[
                Section("Prices", [markets, Figure("Margins and shares", self._draw_margins), products])
            ],
            checks=self._checks() + (choice_checks(self.markets) if chooses else []),
            assumptions=_ASSUMPTIONS + (_CHOICE_ASSUMPTION,) * chooses,
        )

    def _findings(self) -> list[str]:
        count = len(self.markets)
        findings = [
            f"In {count:,} market{'s' * (count > 1)}, consumer surplus is "
            f"{format_cell(self.consumer_surplus)} and firms' profit is {format_cell(self.profit)}. "
            f"Consumers spend {format_cell(self.consumer_spending)}"
            + (
                f" and the government {format_cell(self.government_spending)}."
                if self.government_spending
                else "."
            )
        ]
        if self.equilibria is not None:
            low, high = (self.markets[f"consumer_surplus_{end}"].sum() for end in ("low", "high"))
            findings.append(
                f"Firms offer {self.market['offered'].sum():,} of {len(self.market):,} products, and their "
                f"profit after fixed costs is {format_cell(self.net_profit)}."
                + f" Over the equilibria found, consumer surplus runs from {format_cell(low)} to "
                f"{format_cell(high)}." * bool(low < high)
            )
        if abs(self.compensating_variation) > 0:
            findings.append(
                "Against markets with no public product, ceiling or fixed margin, consumers "
                f"{'gain' if self.compensating_variation > 0 else 'lose'} "
                f"{format_cell(abs(self.compensating_variation))}."
            )
        if capped := int(self.market["at_ceiling"].sum()):
            findings.append(f"A ceiling binds for {capped:,} of {len(self.market):,} products.")
        return findings

    def _checks(self) -> list[Check]:
        stable = self.max_deviation_gain <= NEGLIGIBLE_GAIN
        return [
            Check(
                "First-order conditions", "passed", f"The largest gap is {self.max_residual:.0e} of a markup."
            ),
            Check(
                "Distant prices",
                "passed" if stable else "warning",
                "No firm was found to gain from very different prices."
                if stable
                else f"A firm gains {self.max_deviation_gain:.2%} from very different prices.",
            ),
        ]

    def _draw_margins(self, axes: Axes) -> None:
        for sector, rows in self.market.groupby("sector"):
            axes.plot(
                rows["share"], rows["margin"], "o", alpha=0.6, label=str(sector), rasterized=len(rows) > 2000
            )
        axes.set(xlabel="Share of potential buyers", ylabel="Margin")
        percent_axis(axes.xaxis)
        percent_axis(axes.yaxis)
        axes.legend()
