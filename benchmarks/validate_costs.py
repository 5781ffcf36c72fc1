"""Monte Carlos of `costs` and `efficiency` on simulated equilibria. Usage: validate_costs.py [PART ...]"""

from __future__ import annotations

import numpy as np
import pandas as pd
from harness import run_parts, show, show_coverage
from scipy import stats

import tenderlab
from tenderlab._auctions.costs.simulate import (
    Population,
    draw_bidders,
    log_normal,
    simulate_bids,
    true_figures,
)
from tenderlab._auctions.equilibrium.distribution import CostDistribution
from tenderlab._frontier.efficiency.simulate import frontier_costs

SIGMA_U, SIGMA_V = 0.25, 0.08
FRONTIER, MEAN_EFFICIENCY = frontier_costs(SIGMA_U, SIGMA_V)
ONE_TYPE = [Population("a", log_normal(1.0, 0.15))]
TWO_TYPES = [Population("a", log_normal(1.0, 0.15), 0.6), Population("b", log_normal(1.1, 0.15), 0.4, 0.05)]
REPLICATIONS, DRAWS = 200, 39


class Game:
    def __init__(
        self,
        types: list[Population],
        sizes: tuple[int, ...],
        factor: float = 0.0,
        reserve: float | None = None,
    ) -> None:
        self.types, self.sizes, self.rules = types, sizes, {"factor": factor, "reserve": reserve}
        self.options = {"preference": {kind.name: kind.preference for kind in types}, "jobs": 1}
        self.solved: dict = {}

    def bids(self, auctions: int, seed: int) -> pd.DataFrame:
        rng = np.random.default_rng(seed)
        bidders = draw_bidders(rng, self.types, auctions, self.sizes)
        return simulate_bids(rng, self.types, bidders, **self.rules, solved=self.solved)


def against_kernel() -> None:
    games = {
        "half-normal plus normal": [Population("a", FRONTIER)],
        "log-normal": [Population("a", log_normal(1.0, 0.2))],
        "uniform": [Population("a", CostDistribution.from_scipy(stats.uniform(1, 1)))],
        "two types, 5% preference": TWO_TYPES,
    }
    for name, types in games.items():
        game, errors = Game(types, (3, 4, 5, 6)), {"sieve": [], "kernel": []}
        for seed in range(10):
            table = game.bids(3000, seed)
            for method, extra in (("sieve", {}), ("kernel", {"trim": 0})):
                found = tenderlab.costs(table, method=method, bootstrap=0, **extra, **game.options).costs
                errors[method].append((found["cost"] - table["cost"]) / table["bid"])
        sieve, kernel = (pd.concat(parts).dropna() for parts in errors.values())
        squared = np.sqrt(np.mean(sieve**2)), np.sqrt(np.mean(kernel**2))
        absolute = sieve.abs().mean(), kernel.abs().mean()
        figure = "RMSE {:.4f} against {:.4f}; mean absolute {:.4f} against {:.4f}".format(*squared, *absolute)
        met = squared[0] <= squared[1] / 2 and absolute[0] <= absolute[1] / 2
        show(f"Margin error beside the untrimmed kernel, {name}", figure, "at most half", bool(met))


def with_factor() -> None:
    for name, types, spread in (
        ("one type", [Population("a", FRONTIER)], 0.17),
        ("two types", TWO_TYPES, 0.157),
    ):
        game, errors = Game(types, (2, 3, 4, 5, 6), spread), []
        for seed in range(20):
            table = game.bids(1000, seed)
            found = tenderlab.costs(table, bootstrap=0, **game.options).winners_mean_margin.estimate
            errors.append(found / true_figures(table, types)["winners_mean_margin"] - 1)
        worst = np.abs(errors).max()
        figure = f"bias {np.mean(errors):+.1%}, worst of 20 {worst:.1%}"
        show(f"Winners' mean margin, factor of half the variance, {name}", figure, "20%", bool(worst <= 0.2))


def frontier() -> None:
    for bidders in (2, 6):
        game, errors = Game([Population("a", FRONTIER)], (bidders,)), []
        for seed in range(50):
            found = tenderlab.efficiency(game.bids(4000, seed), bootstrap=0)
            figures = [getattr(found, name) or np.nan for name in ("mean_efficiency", "sigma_u", "sigma_v")]
            errors.append(np.array(figures, dtype=float) - (MEAN_EFFICIENCY, SIGMA_U, SIGMA_V))
        for name, error, limit in zip(
            ("mean efficiency", "sigma_u", "sigma_v"), np.array(errors).T, (0.015, 0.03, 0.03), strict=True
        ):
            inside = np.sum(np.abs(error) <= limit)
            figure = (
                f"bias {np.nanmean(error):+.4f}, RMSE {np.sqrt(np.nanmean(error**2)):.4f}, "
                f"{inside} of 50 within"
            )
            show(f"4,000 auctions of {bidders}, {name}", figure, str(limit), bool(inside >= 48))


def coverage() -> None:
    game = Game(TWO_TYPES, (2, 3, 4, 5))
    truth = true_figures(game.bids(400_000, 10**6), TWO_TYPES)
    runs = [
        tenderlab.costs(game.bids(500, s), bootstrap=DRAWS, seed=s, **game.options)
        for s in range(2 * REPLICATIONS)
    ]
    for name in ("median_margin", "winners_mean_margin", "cheapest_lost"):
        show_coverage(f"500 auctions, {name}", [getattr(run, name) for run in runs], truth[name])
    show_coverage("500 auctions, cost_gap", [run.cost_gap["b"] for run in runs], truth["cost_gap"]["b"])


def factor_coverage() -> None:
    _margin_coverage("a factor", Game(ONE_TYPE, (3, 4, 5), factor=0.15))


def reserve_coverage() -> None:
    _margin_coverage("a binding reserve", Game(ONE_TYPE, (4,), reserve=1.05))


def _margin_coverage(case: str, game: Game) -> None:
    truth = true_figures(game.bids(400_000, 10**6), game.types)
    runs = [tenderlab.costs(game.bids(300, s), bootstrap=DRAWS, seed=s, jobs=1) for s in range(REPLICATIONS)]
    for name in ("median_margin", "winners_median_margin", "winners_mean_margin"):
        show_coverage(f"300 auctions with {case}, {name}", [getattr(run, name) for run in runs], truth[name])


def beyond_the_model() -> None:
    """One sample of each of two cases in which margins are hard to find."""
    rng, types = np.random.default_rng(0), [Population("a", log_normal(1.0, 0.2))]
    pairs = simulate_bids(rng, types, np.full((1000, 1), 2)).drop(columns="estimate")
    parts = [
        simulate_bids(rng, types, draw_bidders(rng, types, 250, (3, 4, 5)), reserve=reserve)
        for reserve in (0.9, 1.1, 1.3, 1.6)
    ]
    mixed = pd.concat([part.assign(auction=part["auction"] + 250 * n) for n, part in enumerate(parts)])
    for name, table in (("Two bidders and no estimate", pairs), ("Reserves of 0.9 to 1.6 estimates", mixed)):
        found = tenderlab.costs(table.reset_index(drop=True), bootstrap=0)
        truth = (1 - table["cost"] / table["bid"]).median()
        show(
            name,
            f"median margin {found.median_margin:.1%} for a true {truth:.1%}; warnings: {found.warnings}",
        )


def efficiency_coverage() -> None:
    game, runs = Game([Population("a", FRONTIER)], (3, 4, 5)), []
    for seed in range(REPLICATIONS):
        table = game.bids(600, seed)
        table["type"] = np.random.default_rng(seed).choice(["a", "b"], len(table))
        runs.append(tenderlab.efficiency(table, bootstrap=DRAWS, seed=seed, jobs=1))
    unknown = tenderlab.Quantity(np.nan)
    show_coverage(
        "600 auctions, mean_efficiency", [run.mean_efficiency or unknown for run in runs], MEAN_EFFICIENCY
    )
    by_type = [run.efficiency_by_type.get("a", unknown) for run in runs]
    show_coverage("600 auctions, efficiency_by_type", by_type, MEAN_EFFICIENCY)
    rejected = np.mean([run.type_test.p_value < 0.05 for run in runs])
    show("Like types called different at 5%", f"{rejected:.1%}", "2% to 8%", bool(0.02 <= rejected <= 0.08))


def efficiency_factor_coverage() -> None:
    game = Game([Population("a", FRONTIER)], (3, 4, 5), factor=0.15)
    found = [
        tenderlab.efficiency(game.bids(600, seed), bootstrap=DRAWS, seed=seed, jobs=1).mean_efficiency
        for seed in range(REPLICATIONS)
    ]
    scored = [each for each in found if each is not None]
    show("600 auctions with a factor, no score given", f"{len(found) - len(scored)} of {len(found)}")
    show_coverage("600 auctions with a factor, mean_efficiency", scored, MEAN_EFFICIENCY)
    for auctions, samples in ((2400, 12), (10_000, 4)):
        runs = [tenderlab.efficiency(game.bids(auctions, seed), bootstrap=0) for seed in range(samples)]
        bias = np.mean([run.mean_efficiency.estimate for run in runs]) - MEAN_EFFICIENCY
        show(
            f"{auctions:,} auctions with a factor, mean_efficiency", f"bias {bias:+.4f} in {samples} samples"
        )


if __name__ == "__main__":
    run_parts(
        coverage,
        factor_coverage,
        reserve_coverage,
        against_kernel,
        with_factor,
        beyond_the_model,
        frontier,
        efficiency_coverage,
        efficiency_factor_coverage,
    )
