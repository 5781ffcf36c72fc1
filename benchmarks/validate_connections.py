"""Bias, error and coverage of the study of connections and of the event study, on simulated data."""

from __future__ import annotations

from operator import attrgetter

import numpy as np
from harness import run_parts, show, show_coverage

import tenderlab
from tenderlab._connections.simulate.country import simulate_country
from tenderlab._regressions.simulate import simulate_panel

# Each estimate's place in the result, and its name in the truth.
FIGURES = {
    "effect_on_winning": "effect_on_winning",
    "markup": "markup",
    "demand_elasticity": "demand_elasticity",
    "excess_cost": "excess_cost",
    "costs.flexible": "excess_cost_flexible",
    "welfare.connected_share": "connected_share",
    "welfare.total_share": "total_share",
}


def show_size(name: str, p_values: list[float]) -> None:
    rate = np.mean(np.array(p_values) < 0.05)
    show(
        name, f"rejects {rate:.1%} of {len(p_values)} true hypotheses", "2% to 8%", bool(0.02 <= rate <= 0.08)
    )


def whole_study(replications: int = 200) -> None:
    results, truths, exact = [], [], 0
    for seed in range(replications):
        country = simulate_country(np.random.default_rng(seed), 600, people=0, purchases=6000, sectors=1)
        result = tenderlab.connections(**country.inputs, bootstrap=59, seed=seed, jobs=1)
        truth, parts = country.truth_tables["true_links"], ["firm", "year", "kind", "status"]
        found = result.links[result.links["firm"].isin(truth["firm"])]
        exact += found[parts].to_numpy().tolist() == truth.dropna()[parts].to_numpy().tolist()
        results.append(result)
        truths.append({**country.truth["welfare"], **country.truth})
    show(
        "Registers with every link found and no decoy",
        f"{exact} of {replications}",
        "all",
        exact == replications,
    )
    for place, name in FIGURES.items():
        show_coverage(
            place, [attrgetter(place)(r) for r in results], np.mean([truth[name] for truth in truths])
        )
    for name in results[0].winning.placebos:
        show_coverage(f"placebo {name}", [r.winning.placebos[name].effect for r in results], 0.0)
    show_coverage("prices before the link", [r.prices.by_transaction.before for r in results], 0.0)
    show_size("Pre-trend test", [r.winning.pre_trend.p_value for r in results])
    show_size("Test of constant returns", [r.costs.constant_returns_p for r in results])
    standardised = np.mean([r.prices.standardised["by_transaction"].after.estimate for r in results])
    show("Markup from standardised prices", f"mean {standardised:.4f}")
    for name in results[0].costs.by_estimator:
        show(
            f"Flexible excess cost by {name}",
            f"mean {np.mean([r.costs.by_estimator[name]['flexible'] for r in results]):.4f}",
        )


def price_takers(replications: int = 20) -> None:
    """Firms for which the instruments fail: the study must say so, and revenue shares must do better."""
    flagged, means = 0, []
    for seed in range(replications):
        country = simulate_country(
            np.random.default_rng(seed), 600, people=0, purchases=100, sectors=1, price_taking=True
        )
        tables = {name: country.inputs[name] for name in ("owners", "officials", "contracts", "accounts")}
        costs = [
            tenderlab.connections(**tables, production=name, bootstrap=0, jobs=1).costs
            for name in ("wooldridge", "shares")
        ]
        flagged += costs[0].doubtful
        means.append([each.flexible.estimate for each in costs])
    wooldridge, shares = np.mean(means, axis=0)
    truth = country.truth["excess_cost_flexible"]
    show(
        "Price-takers' flexible excess cost",
        f"truth {truth:.4f}, Wooldridge {wooldridge:.4f}, shares {shares:.4f}",
    )
    show("Price-takers flagged as doubtful", f"{flagged} of {replications}", "all", flagged == replications)


def event_study(replications: int = 200) -> None:
    panels = [simulate_panel(np.random.default_rng(seed)) for seed in range(replications)]
    results, truth = (
        [tenderlab.event_study(panel, log=True) for panel, _ in panels],
        np.mean([t for _, t in panels]),
    )
    show_coverage("event_study effect", [result.effect for result in results], truth)
    show(
        "event_study two-way effect",
        f"mean {np.mean([result.two_way_effect.estimate for result in results]):.4f}",
    )
    show_size("event_study pre-trend test", [result.pre_trend.p_value for result in results])


if __name__ == "__main__":
    run_parts(whole_study, price_takers, event_study)
