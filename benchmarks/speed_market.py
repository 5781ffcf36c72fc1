"""The Bertrand solver beside pyblp, and the 350,000 equilibria of Brugués's continuation values."""

from __future__ import annotations

import sys
import time
from pathlib import Path

import numpy as np
from harness import best_seconds, peak_gigabytes, run_parts, show

from tenderlab._markets.pricing.model import Products, lognormal_consumers, make_consumers, make_products
from tenderlab._markets.pricing.solve import solve_batch, solve_prices
from tenderlab._markets.two_sector.continuation import Stage, Values, continuation_values
from tenderlab._numerics.parallel import Workers, parallel_map

HERE = Path(__file__).resolve().parent
ALPHA, SIGMA, NODES = 0.5, 0.5, 9
# 50 auctions, each with 500 draws of: no sale, and one two-sector winner reassigned or at 12 margins.
AUCTIONS, DRAWS, DEGREE = 50, 500, 11
EQUILIBRIA = AUCTIONS * DRAWS * (DEGREE + 3)


def beside_pyblp() -> None:
    sys.path.insert(0, str(HERE.parent / "tests"))
    from markets.peer_prices import peer_market, random_products

    consumers, markets = (
        lognormal_consumers(ALPHA, SIGMA, NODES),
        [random_products(seed) for seed in range(10)],
    )
    for public in (0, 1):
        gap = 0.0
        for products in (random_products(seed, public=public) for seed in range(10)):
            theirs = peer_market(products, ALPHA, SIGMA, NODES)[1]()
            gap = max(gap, np.abs(solve_prices(products, consumers).price - theirs).max())
        show(f"Largest gap from pyblp's prices, {public} public", f"{gap:.1e}", "1e-9", gap < 1e-9)
    peers = [peer_market(products, ALPHA, SIGMA, NODES)[1] for products in markets]
    peer = best_seconds(lambda: [each(default_iteration=True) for each in peers]) / len(peers)
    # Neighbouring cases are unrelated markets, so starting from the last one's markups does not help.
    fields = {
        name: np.tile([getattr(each, name) for each in markets], (500, 1)) for name in ("utility", "cost")
    }
    batched = best_seconds(lambda: solve_batch(markets[0], consumers, **fields)) / 5000
    single = best_seconds(lambda: [solve_prices(each, consumers) for each in markets * 50]) / 500
    show("pyblp's compute_prices", f"{peer * 1e3:.1f} ms")
    show(
        "Ours, in a batch",
        f"{batched * 1e6:.1f} µs, {peer / batched:.0f} times as fast",
        "150",
        peer / batched >= 150,
    )
    show("Ours, one call from Python", f"{single * 1e6:.1f} µs, {peer / single:.0f} times as fast")
    rng = np.random.default_rng(0)
    many = make_consumers(rng.lognormal(ALPHA, SIGMA, 1000), taste=rng.normal(size=(30, 1000)))
    show(
        "30 products, 1,000 consumers",
        f"{best_seconds(lambda: solve_prices(markets[0], many), 20) * 1e6:.0f} µs",
    )
    large = random_products(0, count=300, firms=120)
    show("300 products, 9 nodes", f"{best_seconds(lambda: solve_prices(large, consumers), 20) * 1e6:.0f} µs")


def _market(rng: np.random.Generator) -> Products:
    """29 private products of 12 firms, and the slot for the public one."""
    slot = np.arange(30) == 29
    firm, payment = np.where(slot, 12, np.arange(30) % 12), np.where(slot, 0.0, np.nan)
    return make_products(firm, rng.normal(-1, 0.7, 30), rng.uniform(0.5, 1.5, 30), payment=payment)


def _one_auction(_: None, number: int) -> Values:
    rng = np.random.default_rng(number)
    consumers, shocks = [lognormal_consumers(ALPHA, SIGMA, NODES)], rng.normal(size=(2, DRAWS, 30))
    stage = Stage(
        _market(rng), 1.0, np.zeros(1, np.int64), np.zeros(1), consumers, 0.3 * shocks[0], 0.1 * shocks[1]
    )
    return continuation_values(stage, 0.0, 1.0, DEGREE)


def continuation_run(times: int) -> None:
    _one_auction(None, 0)
    wall, cpu = time.perf_counter(), time.process_time()
    parallel_map(
        _one_auction, None, range(times * AUCTIONS), workers=Workers(2), label="Values", threads=True
    )
    wall, cpu = time.perf_counter() - wall, time.process_time() - cpu
    show(
        f"{times * EQUILIBRIA:,} equilibria on two threads",
        f"{wall:.1f} s, {cpu:.1f} s of CPU ({cpu / wall:.1f} cores)",
    )


def continuation() -> None:
    for times in (1, 10):
        # The child's figures go to stderr, since its stdout carries its peak memory.
        code = f"import sys; sys.path.insert(0, {str(HERE)!r}); out, sys.stdout = sys.stdout, sys.stderr\n"
        peak = peak_gigabytes(
            code + f"import speed_market; speed_market.continuation_run({times}); sys.stdout = out"
        )
        show("Their peak memory", f"{peak:.2f} GB", "2 GB", peak < 2)


if __name__ == "__main__":
    run_parts(beside_pyblp, continuation)
