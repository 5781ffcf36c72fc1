"""Monte Carlo of `design`: python benchmarks/validate_design.py [accuracy|coverage]

The truth comes from games solved with the cost distributions that made the bids.
"""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from harness import run_parts, show, show_coverage

import tenderlab
from tenderlab._auctions.costs.simulate import Population, log_normal, simulate_bids
from tenderlab._auctions.design.simulate import true_outcomes

LARGE = Population("large", log_normal(0.85, 0.14))
SMALL = Population("small", log_normal(0.935, 0.14), preference=0.05)
MIXED = [[1, 1], [2, 1], [1, 2], [3, 1], [2, 3], [3, 0]]
PREFERRED = "preference small 15%"


@dataclass(frozen=True)
class World:
    combinations: list[list[int]]
    auctions: int = 1000
    small: Population = SMALL
    factor: float = 0.0
    reserve: float | None = None
    solved: dict = field(default_factory=dict)

    def run(self, seed: int, **options: Any) -> tenderlab.DesignResult:
        rng = np.random.default_rng(seed)
        table = simulate_bids(
            rng,
            [LARGE, self.small],
            rng.choice(self.combinations, self.auctions),
            estimate=np.exp(rng.normal(12, 0.5, self.auctions)),
            factor=self.factor,
            reserve=self.reserve,
            solved=self.solved,
        )
        return tenderlab.design(
            table.drop(columns=["cost", "private"]),
            preference={"small": self.small.preference},
            try_preference={"small": 0.15},
            seed=seed,
            jobs=1,
            **options,
        )

    def truth(self, rate: float = 0.15, more_large: int = 0) -> tuple[float, float]:
        """The change in payment, and small firms' win share."""
        bidders, size = np.array(self.combinations), np.ones(len(self.combinations))
        today = true_outcomes([LARGE, self.small], bidders, size, self.reserve)[0]
        types = [LARGE, replace(self.small, preference=rate)]
        payment, shares = true_outcomes(types, bidders + np.array([more_large, 0]), size, self.reserve)
        return payment / today - 1, shares[1]


def accuracy(replications: int = 10) -> None:
    unpreferred = replace(SMALL, preference=0.0)
    worlds = {
        "no reserve": World(MIXED),
        "300 auctions": World(MIXED, auctions=300),
        "auction factor": World(MIXED, factor=0.15),
        "binding reserve": World([[3, 2]], small=unpreferred, reserve=0.95),
        "binding reserve and a 5% preference": World([[3, 2]], reserve=0.95),
    }
    for name, world in worlds.items():
        change, share = world.truth()
        for method in ("sieve", "bernstein"):
            outcomes = [
                world.run(seed, method=method, bootstrap=0).outcomes[PREFERRED]
                for seed in range(replications)
            ]
            error = 100 * (np.array([each.payment_change.estimate for each in outcomes]) - change)
            share_bias = 100 * (np.mean([each.win_share["small"].estimate for each in outcomes]) - share)
            figure = (
                f"true change {change:+.2%}; error in points: mean {error.mean():+.2f}, "
                f"largest {np.abs(error).max():.2f}; win share off by {share_bias:+.1f}"
            )
            show(f"{name}, {method}", figure, "within 1 point", bool(np.abs(error).max() < 1))


def coverage(replications: int = 200) -> None:
    world = World([[2, 1], [1, 2]], auctions=400)
    results = [
        world.run(seed, try_bidders={"large": 1}, bootstrap=39).outcomes for seed in range(replications)
    ]
    change, share = world.truth()
    show_coverage("payment, 15% preference", [each[PREFERRED].payment_change for each in results], change)
    show_coverage(
        "win share, 15% preference", [each[PREFERRED].win_share["small"] for each in results], share
    )
    more = [each["bidders large +1"].payment_change for each in results]
    show_coverage("payment, one more bidder", more, world.truth(SMALL.preference, 1)[0])


if __name__ == "__main__":
    run_parts(coverage, accuracy)
