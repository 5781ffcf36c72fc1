"""What each rigged auction would have paid under competition, given all that was seen in it."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.special import log_ndtr, ndtri_exp

from tenderlab._auctions.english.lognormal import COMPETITION, solve_games
from tenderlab._cartels.english.estimate import blocks
from tenderlab._cartels.english.importance import effective_size, reweight
from tenderlab._cartels.english.likelihood import MEMBER, OUTSIDER, outcome_chances
from tenderlab._cartels.english.population import Population, draw_scores
from tenderlab._cartels.english.sample import Sample
from tenderlab._numerics.arrays import Floats
from tenderlab._numerics.parallel import generator
from tenderlab._study.run import Run

# Reweighting a few games follows only part of a draw's move from the estimate. Small samples move furthest,
# and can afford the most games.
_GAMES, _GAMES_IN_ALL = (32, 256), 100_000
_CANDIDATES_A_GAME = 4
_PRICES_AN_AUCTION = 512
_ENOUGH_DRAWS = 8.0
_MORE_DRAWS = 10


@dataclass(frozen=True)
class ButFor:
    """For each auction, equally likely games given its outcome, and but-for prices in each.

    `shares` are of the price paid, by auction, game and draw of the unseen costs; NaN if no game fits.
    """

    population: Population
    terms: Floats
    scores: Floats
    shares: np.ndarray

    @property
    def expected(self) -> Floats:
        return self.shares.mean(axis=(1, 2), dtype=float)

    def draw(self, rng: np.random.Generator, population: Population, count: int) -> np.ndarray:
        """`count` but-for shares for each auction, had `population` been the estimate."""
        weights = reweight(self.scores, *self.population.scores_under(population, self.terms)).cumsum(axis=1)
        rows = np.arange(len(weights))
        games = (weights < rng.random((count, len(rows), 1)) * weights[:, -1:]).sum(axis=2)
        return self.shares[rows, games, rng.integers(self.shares.shape[2], size=games.shape)]


def but_for_prices(run: Run, rigged: Sample, population: Population, regime: int, draws: int) -> ButFor:
    games = int(np.clip(_GAMES_IN_ALL // len(rigged.terms), *_GAMES))
    draws = max(draws, _CANDIDATES_A_GAME * games)
    job = (rigged, population, regime, draws, games, run.seed)
    parts = run.map(_block, job, blocks(len(rigged.terms), draws), label="But-for prices", threads=True)
    scores, shares = (np.concatenate(part) for part in zip(*parts, strict=True))
    return ButFor(population, rigged.terms, scores, shares)


def _block(job: tuple[Sample, Population, int, int, int, int], block: slice) -> tuple[Floats, np.ndarray]:
    rigged, population, regime, draws, games, seed = job
    outcomes, terms, rng = (
        rigged.outcomes[block],
        rigged.terms[block],
        generator(seed, "but-for", block.start),
    )
    scores, effective = _likely_scores(rng, outcomes, terms, population, regime, draws, games)
    if (thin := effective < _ENOUGH_DRAWS).any():
        again = _likely_scores(
            rng, outcomes[thin], terms[thin], population, regime, _MORE_DRAWS * draws, games
        )
        scores[thin], effective[thin] = again
    costs_a_game = _PRICES_AN_AUCTION // games
    prices = competitive_prices(rng, outcomes, population.games(terms, scores), regime, costs_a_game)
    price, paid = (outcomes[name][:, None, None] for name in ("log_price", "log_paid"))
    # A winner may have bid under the model's price. A rival raises the damage only by going lower still.
    shares = np.exp(np.where(prices < price, np.minimum(prices - paid, 0.0), prices - price))
    shares[effective == 0] = np.nan
    return scores, shares.astype(np.float32)


def _likely_scores(
    rng: np.random.Generator,
    outcomes: np.ndarray,
    terms: Floats,
    population: Population,
    regime: int,
    draws: int,
    games: int,
) -> tuple[Floats, Floats]:
    """Scores resampled by their games' likelihoods, and each auction's effective sample size."""
    scores = draw_scores(rng, len(outcomes), draws)
    chance = outcome_chances(outcomes, population.games(terms, scores), regime)[0]
    running = chance.cumsum(axis=1)
    marks = (np.arange(games) + rng.random((len(chance), 1))) / games * running[:, -1:]
    chosen = np.array([np.searchsorted(row, own) for row, own in zip(running, marks, strict=True)])
    return np.take_along_axis(scores, chosen[:, :, None], axis=1), effective_size(chance)


def competitive_prices(
    rng: np.random.Generator, outcomes: np.ndarray, games: Floats, regime: int, count: int
) -> Floats:
    """Log prices over the reserve, by auction, game and draw of the costs that the outcome leaves open."""
    seen, shape = outcomes[:, None, None], (*games.shape[:2], count)
    firms = [np.repeat(outcomes[name], shape[1]) for name in ("members", "outsiders")]
    scale = np.exp(games[..., [2]])
    costs = []
    with np.errstate(divide="ignore", invalid="ignore"):
        actual, competitive = (
            np.log(solve_games(games.reshape(-1, 4), firms[0], firms[1], played)).reshape(*shape[:2], 2)
            for played in (regime, COMPETITION)
        )
        for side, lowest_two in ((MEMBER, _members), (OUTSIDER, _outsiders)):
            location = games[..., [0]] + side * games[..., [1]]
            marks = (seen["log_paid"], seen["log_price"], actual[..., [side]], competitive[..., [side]])
            paid, price, cutoff, entry = (-log_ndtr((location - mark) / scale) for mark in marks)
            for hazard in lowest_two(rng, shape, seen, np.minimum(paid, cutoff), price, cutoff):
                cost = np.where(hazard == price, seen["log_price"], location - scale * ndtri_exp(-hazard))
                costs.append(np.where(hazard <= entry, cost, 0.0))
    return np.sort(costs, axis=0)[1]


def _lowest(
    rng: np.random.Generator,
    shape: tuple[int, ...],
    low: Floats | float,
    high: Floats | float,
    power: Floats | float,
) -> Floats:
    """A cost's hazard between two others, where the cost is the lowest of `power` draws."""
    return low - np.log1p(rng.random(shape) * np.expm1(-power * (high - low))) / power


def _members(
    rng: np.random.Generator,
    shape: tuple[int, ...],
    seen: np.ndarray,
    paid: Floats,
    price: Floats,
    cutoff: Floats,
) -> list[Floats]:
    """Hazards of the two lowest members' costs."""
    wins, out = seen["winner"] == MEMBER, seen["members_in"] == 0
    low = np.where(wins, 0.0, np.where(out, cutoff, price))
    high = np.where(wins, paid, np.where(out, np.inf, cutoff))
    best = np.where(seen["second"] == MEMBER, price, _lowest(rng, shape, low, high, seen["members"]))
    return [best, best + rng.exponential(size=shape) / (seen["members"] - 1)]


def _outsiders(
    rng: np.random.Generator,
    shape: tuple[int, ...],
    seen: np.ndarray,
    paid: Floats,
    price: Floats,
    cutoff: Floats,
) -> list[Floats]:
    """Hazards of the two lowest outsiders' costs, among the winner, the second, the rest and the absent."""
    wins, second = seen["winner"] == OUTSIDER, seen["second"] == OUTSIDER
    rest, absent = seen["outsiders_in"] - wins - second, seen["outsiders"] - seen["outsiders_in"]
    best_of_rest = price - np.log1p(-np.expm1(-rng.exponential(size=shape) / rest) * np.expm1(price - cutoff))
    best_absent = cutoff + rng.exponential(size=shape) / absent
    candidates = [
        np.where(wins, _lowest(rng, shape, 0.0, paid, 1.0), np.inf),
        np.broadcast_to(np.where(second, price, np.inf), shape),
        np.where(rest > 0, best_of_rest, np.inf),
        best_absent,
        best_absent + rng.exponential(size=shape) / np.maximum(absent - 1, 0),
    ]
    return list(np.sort(candidates, axis=0)[:2])
