"""Cartel damages against simulated truth. Name parts to run only those: `validate_cartels.py recovery`."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np
import pandas as pd
from harness import run_parts, show, show_coverage
from scipy import stats

import tenderlab
from tenderlab._auctions.english.lognormal import COLLUSION, HIDDEN_COLLUSION
from tenderlab._cartels.english.sample import english_sample
from tenderlab._cartels.english.simulate import simulate_english
from tenderlab._cartels.english.study import replay
from tenderlab._cartels.inputs import read_market
from tenderlab._cartels.sealed.simulate import simulate_sealed
from tenderlab._cartels.truth import true_damages
from tenderlab._study.quantity import Quantity
from tenderlab._study.run import Run

AUCTIONS = 2500
SMALL, REPLICATIONS = 250, 200
ENGLISH_DRAWS, SEALED_DRAWS = 60, 30


def english_overcharge(bids: pd.DataFrame, draws: int, bootstrap: int, seed: int = 0) -> Quantity:
    """The headline of `cartel --format english`, without the report's other models."""
    market = read_market(Run("cartel", {}, {"jobs": 1, "seed": seed}), bids, english=True)
    payments = replay(market, english_sample(market, None, "unit")[0], COLLUSION, draws, bootstrap).payments
    total = payments.total(np.ones(len(payments.paid), bool))
    assert total is not None
    return total.overcharge


def papers_game(rng: np.random.Generator) -> tuple[pd.DataFrame, pd.DataFrame]:
    """One game at its known cutoffs, scaled by product. No code of the package draws it."""
    costs = stats.lognorm.rvs(
        0.4, scale=np.exp([5.7] * 2 + [6.2] * 12), size=(AUCTIONS, 14), random_state=rng
    )
    serious = costs < np.repeat([716.7346, 401.2787], [2, 12])
    serious[np.arange(AUCTIONS), costs[:, :2].argmax(axis=1)] = False
    paid, but_for = (
        np.sort(np.where(entered, costs, 721.19))[:, 1]
        for entered in (serious, costs < np.repeat([604.5046, 401.9217], [2, 12]))
    )
    auction, firm = np.nonzero(serious)
    won, scale = costs[auction, firm] < paid[auction], np.exp(np.arange(AUCTIONS) % 25 * math.log(1e4) / 24)
    columns = {"auction": auction, "bidder": firm, "cartel": firm < 2, "won": won, "product": auction % 25}
    bid = np.maximum(costs[auction, firm], paid[auction]) * scale[auction]
    bids = pd.DataFrame({**columns, "bid": bid, "reserve": 721.19 * scale[auction], "quantity": 719})
    return bids, pd.DataFrame({"paid": paid * scale, "but_for": but_for * scale})[serious[:, :2].any(axis=1)]


def show_recovery(name: str, found: Quantity, truth: pd.DataFrame) -> None:
    true = true_damages(truth)["overcharge"]
    show(name, f"{found:.2%} for a true {true:.2%}", "within 2 points", abs(found.estimate - true) < 0.02)


def recovery() -> None:
    rng = np.random.default_rng(0)
    designs = {
        "English, the paper's game": papers_game(rng),
        "English, four random parameters": simulate_english(rng, AUCTIONS),
        "English, outsiders wrongly taken as informed": simulate_english(
            rng, AUCTIONS, regime=HIDDEN_COLLUSION
        ),
    }
    for name, (bids, truth) in designs.items():
        show_recovery(name, english_overcharge(bids, 200, 50), truth)
    for name, collude in (("Sealed, with a ring", True), ("Sealed, marked but competitive", False)):
        bids, truth = simulate_sealed(rng, AUCTIONS, collude=collude)
        found = tenderlab.cartel(bids, bootstrap=50, jobs=1).overcharge
        show_recovery(name, found, truth)


def everyone_enters() -> None:
    """A case outside the model: uniform costs and free entry, with a ring of three against three."""
    costs = np.random.default_rng(0).uniform(40, 100, (300, 6))
    serious = np.column_stack([costs[:, :3].min(axis=1), costs[:, 3:]])
    paid, but_for = np.sort(serious)[:, 1], np.sort(costs)[:, 1]
    auction, firm = np.indices(serious.shape).reshape(2, -1)
    bids = pd.DataFrame({"auction": auction, "cartel": firm == 0, "won": serious.ravel() < paid[auction]})
    bids["bid"], bids["bidder"] = (
        np.maximum(serious.ravel(), paid[auction]),
        np.where(firm, firm, -(auction % 3)),
    )
    result = tenderlab.cartel(bids.assign(product=1, quantity=1, reserve=100), format="english", jobs=1)
    show_recovery(
        "English, everyone enters", result.overcharge, pd.DataFrame({"paid": paid, "but_for": but_for})
    )
    show(
        "  Warns that the damage is understated", str(any("understated" in each for each in result.warnings))
    )


def less(found: Quantity, truth: pd.DataFrame) -> Quantity:
    """The truth is that of the tenders drawn, so each replication is measured from its own."""
    true = true_damages(truth)["overcharge"]
    assert found.low is not None and found.high is not None
    return replace(found, estimate=found.estimate - true, low=found.low - true, high=found.high - true)


def english_coverage() -> None:
    errors = []
    for seed in range(REPLICATIONS):
        bids, truth = simulate_english(np.random.default_rng([1, seed]), SMALL)
        try:
            errors.append(less(english_overcharge(bids, 200, ENGLISH_DRAWS, seed), truth))
        except tenderlab.NumericalError as error:
            show(f"English, replication {seed}", error.message)
    show_coverage(f"English, {SMALL} auctions, error in the overcharge", errors, 0.0)


def sealed_coverage() -> None:
    """No but-for price depends on a rigged tender's bids, so this is also the coverage with a ring."""
    found = []
    for seed in range(REPLICATIONS):
        bids = simulate_sealed(np.random.default_rng([2, seed]), SMALL, collude=False)[0]
        found.append(tenderlab.cartel(bids, bootstrap=SEALED_DRAWS, jobs=1, seed=seed).overcharge)
    show_coverage(f"Sealed, {SMALL} tenders, no collusion", found, 0.0)


if __name__ == "__main__":
    run_parts(english_coverage, recovery, everyone_enters, sealed_coverage)
