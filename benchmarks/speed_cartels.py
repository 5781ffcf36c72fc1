"""The cutoff kernel beside nested brentq and quad, and the English estimator at the paper's size."""

from __future__ import annotations

import math
import tempfile
from collections.abc import Callable
from pathlib import Path

import numpy as np
from harness import best_seconds, peak_gigabytes, run_parts, show
from scipy import integrate, optimize, stats

from tenderlab._auctions.english.lognormal import COLLUSION, solve_games

MEMBERS, OUTSIDERS = 2, 12
PAPER = np.array([5.7 - math.log(721.19), 0.5, math.log(0.4), math.log(41.5 / 719 / 721.19)])
Survival = Callable[[float, float, float], float]
SURVIVALS: dict[str, Survival] = {
    "scipy.stats": lambda cost, location, scale: stats.lognorm.sf(cost, scale, scale=math.exp(location)),
    "math.erfc": lambda cost, location, scale: (
        math.erfc((math.log(cost) - location) / scale / math.sqrt(2)) / 2
    ),
}

ESTIMATE = """
import time
import numpy as np
from tenderlab._auctions.english.lognormal import COLLUSION
from tenderlab._cartels.english.estimate import estimate
from tenderlab._cartels.english.sample import english_sample
from tenderlab._cartels.english.simulate import simulate_english
from tenderlab._cartels.inputs import read_market
from tenderlab._study.run import Run

bids = simulate_english(np.random.default_rng(0), 29_341)[0]
started, run = time.process_time(), Run("cartel", {}, {"jobs": 2})
fit = estimate(run, english_sample(read_market(run, bids, english=True), None, "unit")[0], COLLUSION, 200)
open(PATH, "w").write(f"{time.process_time() - started} {fit.rounds}")
"""


def nested(game: np.ndarray, survival: Survival) -> tuple[float, float]:
    """Conditions (1) and (2) of Barbosa and Lima, each solved by brentq."""
    scale, fee = math.exp(game[2]), math.exp(game[3])

    def ring(cost: float) -> float:
        return survival(cost, game[0], scale) ** MEMBERS

    def ring_cutoff(stays_out: float, least: float) -> float:
        return optimize.brentq(lambda cost: stays_out**OUTSIDERS * (1 - cost) - fee, least, 1)

    def outsider_gain(cutoff: float) -> float:
        stays_out = survival(cutoff, game[0] + game[1], scale)
        if stays_out**OUTSIDERS * (1 - cutoff) <= fee:
            return -fee
        high = ring_cutoff(stays_out, cutoff)
        return (
            stays_out ** (OUTSIDERS - 1) * (ring(high) * (1 - high) + integrate.quad(ring, cutoff, high)[0])
            - fee
        )

    low = optimize.brentq(outsider_gain, 1e-6, 1, xtol=1e-9)
    return ring_cutoff(survival(low, game[0] + game[1], scale), low), low


def kernel() -> None:
    games = PAPER + np.random.default_rng(0).normal(size=(50_000, 4)) * [0.15, 0.1, 0.15, 1.0]
    firms = np.full(len(games), float(MEMBERS)), np.full(len(games), float(OUTSIDERS))
    cutoffs = solve_games(games, *firms, COLLUSION)
    ours = best_seconds(lambda: solve_games(games, *firms, COLLUSION)) / len(games)
    gap = np.abs([nested(game, SURVIVALS["math.erfc"]) for game in games[:200]] - cutoffs[:200]).max()
    show(
        "Cutoff kernel",
        f"{ours * 1e6:.1f} us a game; largest gap to the nested solver {gap:.1e} of the reserve",
    )
    for (name, survival), count in zip(SURVIVALS.items(), (10, 200), strict=True):
        theirs = best_seconds(lambda s=survival, n=count: [nested(game, s) for game in games[:n]]) / count
        figure = f"{theirs * 1e3:.2f} ms a game, {theirs / ours:,.0f} times the kernel's"
        show(f"Nested brentq and quad on {name}", figure, "200 times", theirs / ours >= 200)


def papers_size() -> None:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "figures"
        memory = peak_gigabytes(f"PATH = {str(path)!r}{ESTIMATE}")
        seconds, rounds = map(float, path.read_text().split())
    figure = f"{seconds:.0f} CPU seconds, with {rounds:.0f} rounds on every auction"
    show("Both stages, 29,341 auctions, 200 draws each", figure, "minutes on two cores", seconds < 1200)
    show("Their peak memory", f"{memory:.2f} GB", "under 4 GB", memory < 4)


if __name__ == "__main__":
    run_parts(kernel, papers_size)
