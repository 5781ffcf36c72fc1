"""Size and power of the efficiency tests, and the accuracy of the wedges, on simulated economies.

Name parts to run only those: size, power, accuracy, markup, coverage.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np
from harness import run_parts, show, show_coverage

import tenderlab
from tenderlab._lotteries.accounts import read_accounts
from tenderlab._lotteries.changes import stack_changes
from tenderlab._lotteries.efficiency import SIZE, Statistic, Tester, p_value_curve
from tenderlab._lotteries.entries import read_lotteries
from tenderlab._lotteries.fairness import balance, fair_draws
from tenderlab._lotteries.misallocation import misallocation
from tenderlab._lotteries.options import checked_options
from tenderlab._lotteries.responses import Shocks, hall_markup
from tenderlab._lotteries.shocks import Redraws
from tenderlab._lotteries.simulate import Economy, simulate_lotteries
from tenderlab._lotteries.wedges import Method, WedgeEstimator, wedge_sample
from tenderlab._study.run import Run

PAPER, SMALL = (9393, 18474), (1200, 4000)
DEFAULTS = tenderlab.lottery.__kwdefaults__


class Replication:
    """The steps of the analysis one at a time, so that each part pays only for what it measures."""

    def __init__(self, economy: Economy, seed: int) -> None:
        self.economy, self.run = economy, Run("lottery", {}, {"seed": seed, "jobs": 1})
        self.lotteries = read_lotteries(self.run, economy.entries)
        self.accounts = read_accounts(self.run, economy.firms, self.lotteries, checked_options(DEFAULTS))
        self.shocks = self.lotteries.shocks(self.accounts.periods)
        self.changes = stack_changes(self.accounts, [self.shocks])

    def tester(self, draws: int, allowance: float | None = DEFAULTS["spread_allowance"]) -> Tester:
        chance = Redraws(self.lotteries, self.accounts.periods)
        return Tester(self.run, Statistic(self.changes, allowance), self.shocks, chance, draws)


def replications(count: int, size: tuple[int, int], noise: float = 0, **model: Any) -> Iterator[Replication]:
    for seed in range(count):
        generator = np.random.default_rng([count, seed])
        economy = simulate_lotteries(generator, *size, **model)
        economy.firms["costs"] *= generator.lognormal(0, noise, len(economy.firms))
        yield Replication(economy, seed)


def show_rejections(name: str, p_values: list[float], least: float | None = None, most: float = 1) -> None:
    rate = float(np.mean(np.array(p_values) <= SIZE))
    target = () if least is None else (f"{least:.0%} to {most:.0%}", least <= rate <= most)
    show(name, f"rejects {rate:.1%} of {len(p_values)}", *target)


def size() -> None:
    unconstrained, fair, balanced = [], [], []
    for each in replications(400, SMALL, wedge=1.0):
        unconstrained.append(each.tester(39).common(np.ones(1))["p_value"].item())
        balanced.append(balance(each.accounts, each.shocks, each.lotteries, [])[1].p_value)
        if len(fair) < 100:
            fair.append(fair_draws(each.run, each.lotteries).p_value)
    show_rejections("Unconstrained test, all wedges 1", unconstrained, 0.03, 0.08)
    show_rejections("Fair draws check, fair lotteries", fair, 0, 0.08)
    show_rejections("Balance test, fair lotteries", balanced, 0, 0.08)
    common = [p_value_curve(each.tester(19), None, 11)["p_value"].max() for each in replications(60, SMALL)]
    show_rejections("Constrained test, all wedges 1.15", common, 0, 0.08)


def power() -> None:
    cases = {
        "all wedges 1.15, 3% noise in costs": ({"noise": 0.03}, ()),
        "log deviation 0.2": ({"spread": 0.2}, ()),
        "log deviation 0.4": ({"spread": 0.4}, (0.9,)),
    }
    for name, (model, target) in cases.items():
        ours, plain = [], []
        for each in replications(10, PAPER, **model):
            ours.append(p_value_curve(each.tester(19), None, 11)["p_value"].max())
            plain.append(p_value_curve(each.tester(19, None), None, 11)["p_value"].max())
        show_rejections(f"Constrained test, {name}", ours, *target)
        show_rejections("  ignoring spread, as the paper does", plain)


def accuracy() -> None:
    cases = {
        "All wedges 1.15": {},
        "All wedges 1.15, three times the endogeneity": {"endogeneity": 0.15},
        "All wedges 1.15, 10% noise in costs": {"noise": 0.1},
        "Log deviation 0.1, as the paper finds": {"spread": 0.1},
        "Log deviation 0.2": {"spread": 0.2},
        "Log deviation 0.3": {"spread": 0.3},
        "Log deviation 0.3, ranks invariant": {"spread": 0.3, "rank_invariant": True},
    }
    for name, model in cases.items():
        errors, truths = [], []
        for each in replications(25, PAPER, **model):
            estimator, economy = WedgeEstimator(wedge_sample(each.changes)), each.economy
            fit, raw = (
                estimator.fit(Method(0.01, 5, "epanechnikov", None, centred)) for centred in (True, False)
            )
            truths.append([economy.wedge_mean, economy.wedge_variance, economy.wedge_variance])
            errors.append([fit.mean[0], fit.covariance[0, 0], raw.covariance[0, 0]] - np.array(truths[-1]))
        bias, spread = np.mean(errors, axis=0), np.std(errors, axis=0, ddof=1)
        figures = [f"bias {one:+.3f}, deviation {other:.3f}" for one, other in zip(bias, spread, strict=True)]
        show(f"{name}: mean wedge", figures[0], "bias within 0.03", abs(bias[0]) <= 0.03)
        show(
            f"  variance of {np.mean(truths, axis=0)[1]:.3f}",
            f"{figures[1]}; squares not centred: {figures[2]}",
        )


def markup() -> None:
    found = [
        hall_markup(each.accounts, Shocks(each.lotteries, each.shocks)) for each in replications(200, SMALL)
    ]
    bounded = [each for each in found if each.low is not None]
    show("Hall's markup has no interval, for want of a first stage", f"{200 - len(bounded)} of 200")
    show_coverage("Hall's markup, where it has one", bounded, 1.15)


def coverage() -> None:
    options = checked_options(DEFAULTS | {"bootstrap": 39, "robustness": False})
    moments = [
        misallocation(each.run, each.accounts, wedge_sample(each.changes), options).baseline
        for each in replications(200, SMALL)
    ]
    variances, costs = [found.variance for found in moments], [found.welfare_cost for found in moments]
    show_coverage("Mean wedge", [found.mean for found in moments], 1.15)
    for name, found, truth in (
        ("Variance", variances, 0),
        ("Cost", costs, tenderlab.welfare_cost(1.15, 0)["total"]),
    ):
        error, covered = (
            np.array([q.estimate for q in found]) - truth,
            np.mean([q.high >= truth for q in found]),
        )
        figure = (
            f"truth {truth:.4f}, bias {error.mean():+.4f}, RMSE {np.sqrt(np.mean(error**2)):.4f}, "
            f"upper bound holds in {covered:.1%}"
        )
        show(name, figure, "92% to 98%", bool(0.92 <= covered <= 0.98))


if __name__ == "__main__":
    run_parts(coverage, size, power, accuracy, markup)
