"""Bounds and inference at the size of the study of India's malaria drugs.

Times are CPU seconds on one core. The peers are timed on a sample of the same problems, and scaled up.
"""

import resource
import time
from unittest import mock

import numpy as np
import pyblp
from harness import best_seconds, run_parts, show
from scipy.optimize import linprog

import tenderlab
from tenderlab._inequalities import criteria
from tenderlab._markets.price_control import analysis, simulate
from tenderlab._markets.price_control.bounds import game_gains
from tenderlab._markets.pricing.solve import solve_prices

OPTIONS = simulate.study_options() | {"fixed_cost_terms": "big + poor + presence + novelty", "jobs": 1}
NO_POLICY = {"try_margin": [], "try_cost_plus": [], "try_average_plus": []}


def simulated(regions: int, years: int = 5, consumers: int = 1000) -> simulate.Simulated:
    design = simulate.Design(regions, years, firms=20, molecules=11, consumers=consumers, belief_draws=2)
    rng = np.random.default_rng(0)
    return simulate.simulate_years(simulate.make_regions(design, rng), design, rng)


def pyblp_seconds(region: simulate.Region, offered: np.ndarray) -> float:
    """One equilibrium after a change in costs, from the last prices. Building the market is not counted."""
    pyblp.options.verbose = False
    table, people = region.products[offered], region.people
    products = {"market_ids": np.zeros(len(table)), "firm_ids": table["firm"].to_numpy(object)}
    products |= {name: table[name].to_numpy(float) for name in ("utility", "novelty", "branded")}
    agents = {"market_ids": np.zeros(len(people)), "weights": np.full(len(people), 1 / len(people))}
    agents |= {
        f"d{k}": people[name].to_numpy() for k, name in enumerate(("price_coefficient", "novelty", "branded"))
    }
    agents["nodes"] = np.zeros((len(people), 3))
    market = pyblp.Simulation(
        (pyblp.Formulation("0 + utility"), pyblp.Formulation("0 + prices + novelty + branded")),
        products, beta=[1.0], sigma=np.zeros((3, 3)), pi=np.diag([-1.0, 1, 1]), xi=np.zeros(len(table)),
        agent_formulation=pyblp.Formulation("0 + d0 + d1 + d2"), agent_data=agents,
    )  # fmt: skip
    cost = table["cost"].to_numpy()
    solved = market.replace_endogenous(
        costs=cost, prices=cost + 20, compute_gradients=False, compute_hessians=False
    )
    ours = simulate.make_products(table["firm"], table["utility"], cost)
    consumers = region.consumers._replace(taste=region.consumers.taste[offered])
    np.testing.assert_allclose(
        solved.product_data.prices.ravel(), solve_prices(ours, consumers).price, rtol=1e-6
    )
    iteration = pyblp.Iteration("simple", {"atol": 1e-8})
    changed = cost * np.append(1.1, np.ones(len(cost) - 1))
    return best_seconds(lambda: solved.compute_prices(costs=changed, iteration=iteration), 5)


def bounds(regions: int) -> tenderlab.PriceControlResult:
    industry = simulated(regions)
    with mock.patch.object(analysis, "compute_gains", wraps=analysis.compute_gains) as spy:
        started = time.process_time()
        result = tenderlab.price_control(
            industry.sales, consumers=industry.consumers, bootstrap=0, **OPTIONS, **NO_POLICY
        )
        seconds = time.process_time() - started
    # Each quarter has 100 draws of the shocks, and 33 markets for the forecasts' errors.
    count = 4 * 133 * (len(result.bounds) + 5 * regions)
    show("Size", f"{len(result.costs):,} sales, {len(result.bounds):,} choices, {count:,} price equilibria")
    show("From the tables to the bounds", f"{seconds:.0f} s", "900 s on two cores", seconds < 900)
    memory = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024 / 1e9
    show("Peak memory, with the simulation", f"{memory:.2f} GB", "4 GB", memory < 4)
    show("Check", result._checks[0].detail)
    offered = industry.choices["offered"].to_numpy()[: len(industry.regions[0].products)]
    each = pyblp_seconds(industry.regions[0], offered)
    show(
        "Looping over pyblp",
        f"{each * 1e3:.1f} ms each, {each * count / 3600:.1f} hours: {each * count / seconds:,.0f} "
        f"times as long",
    )
    built = spy.call_args.args[1]
    few, exact = (game_gains((built.shocks, 10, flag, 0), built.games[0]).gain for flag in (False, True))
    estimate = best_seconds(lambda: game_gains((built.shocks, 100, True, 0), built.games[0]), 1) * len(
        built.games
    )
    show(
        "With --exact",
        f"about {estimate:,.0f} s; gains differ by {np.abs(few / exact - 1).max():.1e} at most",
    )
    return result


def inference(result: tenderlab.PriceControlResult) -> None:
    limits = {"lower": dict.fromkeys(result.fixed_cost, -1e6), "upper": dict.fromkeys(result.fixed_cost, 1e6)}
    with mock.patch.object(criteria, "ranked_level", wraps=criteria.ranked_level) as spy:
        started = time.process_time()
        found = tenderlab.inequalities(result.inequalities, jobs=1, **limits)
        seconds = time.process_time() - started
    size = f"{len(found.parameters)} parameters, {len(found.moments)} moments, 1,001 draws"
    show(f"Inference on {size}", f"{seconds:.1f} s", "60 s", seconds < 60)
    sample = [call.args for call in spy.call_args_list[:: max(1, spy.call_count // 100)]]

    def loop() -> None:
        for rows, bound, noise, _ in sample:
            linprog(
                np.eye(rows.shape[1])[-1],
                rows,
                np.append(bound[: -noise.shape[1]], -noise[0]),
                bounds=(None, None),
            )

    peer = best_seconds(loop, 1) / len(sample) * 1001 * spy.call_count
    show(
        "Looping over linprog",
        f"{1001 * spy.call_count:,} programmes, {peer:,.0f} s: {peer / seconds:,.0f} times as long",
    )


def papers_size() -> None:
    inference(bounds(21))


def policies() -> None:
    industry = simulated(2, years=2)
    options = OPTIONS | {
        "shock_draws": 2,
        "bootstrap": 0,
        "fixed_cost_terms": "big + presence + novelty + branded",
    }
    started = time.process_time()
    result = tenderlab.price_control(industry.sales, consumers=industry.consumers, **options)
    show(
        "Default policies", f"{(time.process_time() - started) / 2:.0f} s a region, {len(result.cases)} cases"
    )


if __name__ == "__main__":
    run_parts(papers_size, policies)
