"""The runs on public data that the docs quote. Their truth is unknown, so there is nothing to meet."""

from __future__ import annotations

from pathlib import Path

from harness import CALTRANS, public_file, run_parts, show

import tenderlab


def caltrans_efficiency() -> None:
    if path := public_file("bids/caltrans.csv"):
        print(tenderlab.efficiency(path, **CALTRANS).summary())


def caltrans_design() -> None:
    if path := public_file("bids/caltrans.csv"):
        result = tenderlab.design(
            path,
            try_preference={"1": [0, 0.05, 0.1, 0.15]},
            try_set_aside="1",
            scenario={"two rounds": "set-aside 1; reserve 1.5"},
            **CALTRANS,
        )
        print(result.summary())
        for name, outcome in result.outcomes.items():
            figure = (
                f"payment {outcome.payment.estimate:.3f}, buyer's cost {outcome.buyer_cost_change:+.2%}, "
                f"small firms win {outcome.win_share['1']:.1%}"
            )
            show(name, figure)
        show("Fit", f"observed payment {result.observed_payment:.3f}; {result.fit}")


def timber() -> None:
    if path := public_file("bids/timber.csv"):
        columns = {"auction": "auctionid", "bid": "actual_bid", "estimate": "adv_value"}
        print(tenderlab.costs(path, columns=columns, winner="highest", bootstrap=0, jobs=1).summary())


def brazil() -> None:
    if path := public_file("bids/brazil_cartel.csv"):
        columns = {"bidder": "Competitors", "estimate": "Pre-Tender Estimate (PTE)"}
        result = _cartel(path, columns)
        print(result.summary())
        show("With tenders weighted alike", f"{result.mean_overcharge:.1%}")
        show("Benchmarks", str(result.model.benchmarks))
        pooled = _cartel(path, columns, types="pooled", bootstrap=0)
        show("With pooled types", f"{pooled.overcharge:.1%}")


def comprasnet() -> None:
    if path := public_file("bids/comprasnet.csv"):
        columns = {"bidder": "Competitor", "product": "codmat", "quantity": "ipgQuantidade"}
        columns |= {"reserve": "Pre_Tender", "won": "Winner"}
        result = _cartel(path, columns, format="english", priced_by="total", bootstrap=0)
        show("ComprasNet", f"{result.model.auctions} auctions used; {result.model.effective_draws}")
        print(*result.warnings, sep="\n")


def _cartel(path: Path, columns: dict[str, str], **options: object) -> tenderlab.CartelResult:
    alike = {"auction": "Tender", "bid": "Bid_value", "cartel": "Collusive_competitor_original"}
    return tenderlab.cartel(path, columns=alike | columns, jobs=1, **options)


def schooling() -> None:
    if path := public_file("production/card.csv"):
        model = {"outcome": "lwage", "endogenous": "educ", "instruments": "nearc4 + age + I(age^2)"}
        for rule in ({}, {"collinear": "minimum-norm"}):
            print(tenderlab.ivcrc(path, **model, **rule, bootstrap=0, jobs=1).summary())


if __name__ == "__main__":
    run_parts(caltrans_efficiency, caltrans_design, timber, brazil, comprasnet, schooling)
