"""Bounds on fixed costs: a product on offer earns at least its own, and an absent one would earn at most."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from tenderlab._errors import NumericalError
from tenderlab._markets.choice.compression import compress
from tenderlab._markets.choice.stage import Stage, certain_stage, offering_gains
from tenderlab._markets.price_control.expectations import Shocks
from tenderlab._markets.price_control.industry import Industry, RegionYear
from tenderlab._numerics.arrays import Floats
from tenderlab._numerics.parallel import generator
from tenderlab._study.run import Run


@dataclass(frozen=True)
class Gains:
    """What each decision's product adds to its firm's expected variable profit in the year.

    Each column of `sampling_errors` is a draw of what the forecasts' errors add to `gain`.
    `consumers` is the mean number used in a quarter, and `error` the largest found from not using all.
    """

    gain: Floats
    sampling_errors: Floats
    equilibria: int
    consumers: float
    error: float


def compute_gains(run: Run, industry: Industry, draws: int, exact: bool) -> Gains:
    shared = (industry.shocks, draws, exact, run.seed)
    parts = run.map(game_gains, shared, industry.games, label="Bounds", threads=True)
    order = np.argsort(np.concatenate([game.decisions for game in industry.games]))
    gain = np.concatenate([part.gain for part in parts])[order]
    sampling_errors = np.concatenate([part.sampling_errors for part in parts])[order]
    consumers = float(np.mean([part.consumers for part in parts]))
    equilibria, error = sum(part.equilibria for part in parts), max(part.error for part in parts)
    return Gains(gain, sampling_errors, equilibria, consumers, error)


def game_gains(shared: tuple[Shocks, int, bool, int], game: RegionYear) -> Gains:
    shocks, draws, exact, seed = shared
    rng = generator(seed, f"shocks in {game.region}", abs(game.year))
    stages, error = game.stages(shocks, draws, rng), 0.0
    try:
        for place, stage in enumerate([] if exact else stages):
            few, missed = compress([stage], game.offered, rng)
            stages[place], error = stage._replace(consumers=few), max(error, missed)
        gain, sampling_errors = offering_gains(stages, game.offered), _sampling_errors(game, stages)
    except NumericalError as failure:
        raise NumericalError(
            f"{game.region}, {game.year}: {failure.message}", remedy=failure.remedy
        ) from None
    consumers = float(np.mean([len(stage.consumers.weight) for stage in stages]))
    return Gains(gain, sampling_errors, len(stages) * draws * (len(gain) + 1), consumers, error)


def _sampling_errors(game: RegionYear, stages: list[Stage]) -> Floats:
    """How gains move with each draw of the forecasts' errors. One market with no shocks shows that."""

    def gains(errors: list[Floats]) -> Floats:
        moved = []
        for stage, (utility, log_cost) in zip(stages, errors, strict=True):
            usual = stage.products
            products = usual._replace(utility=usual.utility + utility, cost=usual.cost * np.exp(log_cost))
            moved.append(certain_stage(products, stage.consumers, stage.size))
        return offering_gains(moved, game.offered)

    errors = [quarter.errors for quarter in game.quarters]
    drawn = [gains([each[:, draw] for each in errors]) for draw in range(errors[0].shape[1])]
    return np.column_stack(drawn) - gains([0 * each[:, 0] for each in errors])[:, None]
