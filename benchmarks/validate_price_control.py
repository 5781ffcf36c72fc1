"""Coverage of the intervals and accuracy of the best margin. Name parts to run: square, industry, margin."""

import itertools
from dataclasses import replace

import numpy as np
import pandas as pd
from harness import run_parts, show

import tenderlab
from tenderlab._inequalities.simulate import simulate_square
from tenderlab._markets.price_control import simulate
from tenderlab._markets.price_control.options import MARGINS

COMPARED = 50
DESIGN = simulate.Design(regions=4, years=5, firms=6, belief_draws=8)


def square(replications: int = 1200) -> None:
    """Each corner's two moments bind together, so coverage there is what calibration aims at."""
    truth, found = np.array([[-1, 1], [-2, 0]]), {"calibrated": [], "projection": []}
    for seed in range(replications):
        table = simulate_square(np.random.default_rng(seed), 500)
        for method, ends in list(found.items())[: 2 if seed < COMPARED else 1]:
            intervals = tenderlab.inequalities(table, method=method, seed=seed, jobs=1).intervals
            ends.append(intervals[["low", "high"]].to_numpy())
    excess = {}
    for method, ends in found.items():
        beyond = (np.array(ends) - truth) * [-1, 1]
        covered, excess[method] = (beyond >= 0).mean(axis=0).ravel(), beyond[:COMPARED].sum(axis=2).mean()
        figure = f"{', '.join(f'{c:.1%}' for c in covered)}; mean {covered.mean():.1%} of {len(ends)}"
        show(f"Square, {method}: coverage of each end", figure, "93%", bool(covered.min() >= 0.93))
    figure = f"{excess['calibrated']:.3f} against {excess['projection']:.3f}"
    show("Square: length beyond the true set", figure, "shorter", excess["calibrated"] < excess["projection"])


def study(simulated: simulate.Simulated, seed: int, **options: object) -> tenderlab.PriceControlResult:
    options = (
        simulate.study_options()
        | {"seed": seed, "jobs": 1, "try_cost_plus": [], "try_average_plus": []}
        | options
    )
    return tenderlab.price_control(simulated.sales, consumers=simulated.consumers, **options)


def population_set(tables: list[pd.DataFrame]) -> dict[str, object]:
    """The set that all replications' moments give together, with no fixed cost below 0."""
    pooled = [table.assign(market=table["market"] + f" {number}") for number, table in enumerate(tables)]
    signs = [
        {
            "market": market,
            "moment": f"sign {big} {poor}",
            "bound": 0,
            "Intercept": -1,
            "big": -big,
            "poor": -poor,
        }
        for market, big, poor in itertools.product("ab", (0, 1), (0, 1))
    ]
    return tenderlab.inequalities(
        pd.concat([*pooled, pd.DataFrame(signs)], ignore_index=True), bootstrap=0
    ).parameters


def industry() -> None:
    _industry("Valid instruments", DESIGN, 200)
    _industry("Invalid instruments", replace(DESIGN, shock_reach=40_000, appeal_reach=0.2), 20)


def _industry(name: str, design: simulate.Design, replications: int) -> None:
    regions = simulate.make_regions(design, np.random.default_rng(0))
    results, weighted = [], []
    for seed in range(replications):
        simulated = simulate.simulate_years(regions, design, np.random.default_rng([1, seed]))
        results.append(result := study(simulated, seed, try_margin=[], shock_draws=5, bootstrap=399))
        both = result.bounds.merge(simulated.choices, on=["region", "year", "firm", "molecule"])
        weighted.append(
            both.assign(shock=both["instrument"] * (both["fixed_cost"] - both["mean_fixed_cost"]))
        )
    sums = pd.concat(weighted).groupby("offered_x")[["shock", "instrument"]].sum()
    absent, offered = sums["shock"] / sums["instrument"]
    show(
        f"{name}: weighted mean shock",
        f"{offered:+,.0f} if offered (valid above 0), {absent:+,.0f} if not (below)",
    )
    population = population_set([result.inequalities for result in results])
    for parameter, truth in simulate.FIXED_COST.items():
        main = [result.fixed_cost[parameter] for result in results]
        support = [result.bounded_support[parameter] for result in results]
        low, high = population[parameter].set_low, population[parameter].set_high
        figure = (
            f"truth covered {coverage(main, truth):.1%} of {replications} ({coverage(support, truth):.1%} by "
            f"bounded support); the ends of the population's set, {low:,.0f} and {high:,.0f}, "
            f"{coverage(main, low):.1%} and {coverage(main, high):.1%}"
        )
        show(
            f"{name}: {parameter}",
            figure,
            *(("95%", coverage(main, truth) >= 0.95) if design == DESIGN else ()),
        )


def coverage(intervals: list, value: float) -> float:
    return float(np.mean([bounds.low - 1e-3 <= value <= bounds.high + 1e-3 for bounds in intervals]))


def margin(replications: int = 200) -> None:
    margins, rows = list(MARGINS[2:15]), []
    for seed in range(replications):
        rng = np.random.default_rng([2, seed])
        simulated = simulate.simulate_years(simulate.make_regions(DESIGN, rng), DESIGN, rng)
        surplus = simulate.true_surplus(simulated, margins, rng)
        found = study(simulated, seed, try_margin=margins, shock_draws=20, bootstrap=399).best_margin
        if found is not None:
            truth, loss = (
                margins[surplus.argmax()],
                1 - surplus[margins.index(found.estimate)] / surplus.max(),
            )
            rows.append((found.estimate - truth, found.low <= truth <= found.high, loss))
    error, within, loss = np.array(rows).T
    steps = np.abs(np.round(error / 0.02))
    figure = (
        f"of {replications} industries, the true one in {(steps == 0).sum()}, within one step of 2 points in "
        f"{(steps <= 1).sum()}, inside the range in {within.sum():.0f}; bias {error.mean():+.3f}, RMSE "
        f"{np.sqrt(np.mean(error**2)):.3f}; none found in {replications - len(rows)}; surplus "
        f"forgone {loss.mean():.2%} on average and {loss.max():.2%} at most"
    )
    show("Best margin", figure)


if __name__ == "__main__":
    run_parts(industry, margin, square)
