"""The chain from demand to policy, for the estimate and for each bootstrap draw."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from tenderlab._errors import NumericalError, TenderlabError
from tenderlab._markets.pricing.deviations import NEGLIGIBLE_GAIN, best_deviation
from tenderlab._markets.pricing.solve import solve_prices
from tenderlab._markets.two_sector.continuation import Stage, Values, continuation_values
from tenderlab._markets.two_sector.expectations import Expectations
from tenderlab._markets.two_sector.policy import Game, Played, play, scenario_outcomes
from tenderlab._markets.two_sector.public_costs import (
    AT_RESERVE,
    OK,
    STRAY,
    PublicCosts,
    estimate_public_costs,
)
from tenderlab._markets.two_sector.scenarios import Scenario
from tenderlab._markets.two_sector.tender import Tender
from tenderlab._numerics.arrays import Floats

Tallies = dict[str, Floats]

# A draw needs only the change in the continuation values, which a few shocks and nodes capture.
_ROUGH_SHOCKS, _ROUGH_DEGREE = 4, 3
_LOWEST_MARGIN = -0.5
_MOST_UNSOLVED = 0.2


@dataclass(frozen=True, eq=False)
class Setting:
    """What continuation values depend on. `highest_reserve` is a multiple of the observed one."""

    expectations: Mapping[str, Expectations]
    shock_draws: int
    highest_reserve: float
    seed: int

    def stage(self, tender: Tender, draws: int) -> Stage:
        return self.expectations[tender.drug_class].stage(tender, draws, self.seed)

    def margins(self, tender: Tender) -> tuple[float, float]:
        """A firm may bid below cost to keep a better product out."""
        return _LOWEST_MARGIN * tender.reserve, self.highest_reserve * tender.reserve

    def rough_values(self, tender: Tender) -> Values:
        return continuation_values(self.stage(tender, _ROUGH_SHOCKS), *self.margins(tender), _ROUGH_DEGREE)

    def game(self, tender: Tender, values: Values, costs: PublicCosts) -> Game:
        return Game(
            tender,
            values,
            self.expectations[tender.drug_class].offered_utility(tender),
            *costs.model.of(tender),
        )


@dataclass(frozen=True, eq=False)
class Valued:
    """`second_peak` says that at the mean shocks some firm gains from prices far from those solved."""

    tender: Tender
    values: Values
    rough: Values
    second_peak: bool


def value_tender(setting: Setting, tender: Tender) -> Valued | str:
    """A tender's continuation values, or why there are none."""
    try:
        stage = setting.stage(tender, setting.shock_draws)
        values, rough = continuation_values(stage, *setting.margins(tender)), setting.rough_values(tender)
        market = stage.products._replace(offered=np.append(stage.products.offered[:-1], False))
        solved = solve_prices(market, stage.consumers[0])
    except TenderlabError as error:
        return str(error)
    gain = best_deviation(market, stage.consumers[0], solved.price, solved.profit)[0]
    return Valued(tender, values, rough, bool(gain > NEGLIGIBLE_GAIN))


def play_tender(scenarios: Sequence[Scenario], game: Game) -> Played | str:
    try:
        return play(game, scenarios, "standard")
    except TenderlabError as error:
        return error.message


def headline_figures(setting: Setting, costs: PublicCosts) -> dict[str, float]:
    """Medians, since the lowest bids' margins are overstated. With no positive cost, the margin is 1."""
    private = np.concatenate([each.private_margins for each in setting.expectations.values()])
    inverted = ~np.isin(costs.status, [AT_RESERVE, STRAY]) & ~np.isnan(costs.cost)
    margin = np.minimum(1 - costs.cost / costs.bid, 1.0)
    compared = (costs.status == OK) & costs.two_sector
    samples = {
        "private_margin": private,
        "public_margin": margin[inverted],
        "two_sector_margin": margin[inverted & costs.two_sector],
        "public_only_margin": margin[inverted & ~costs.two_sector],
        "plain_cost_error": np.abs(costs.plain_cost[compared] / costs.cost[compared] - 1),
    }
    normal = costs.model.normal
    return (
        {name: float(np.median(sample)) if len(sample) else np.nan for name, sample in samples.items()}
        | {f"cost slope {place}": slope for place, slope in enumerate(normal.mean_slopes)}
        | {"cost_spread": float(np.exp(normal.spread_slopes[0]))}
    )


@dataclass(frozen=True, eq=False)
class Resampling:
    """`policy` maps the places, in `valued`, of the tenders that were solved to their tallies."""

    setting: Setting
    valued: Sequence[Valued]
    typical_reserve: float
    scenarios: Sequence[Scenario]
    policy: Mapping[int, Tallies]


def draw_chain(base: Resampling, rng: np.random.Generator) -> dict[str, float]:
    """Demand's parameters are drawn and auctions resampled; the auctions studied under policy stay fixed."""
    expectations = {name: each.redrawn(rng) for name, each in base.setting.expectations.items()}
    setting = replace(base.setting, expectations=expectations)
    drawn = rng.integers(len(base.valued), size=len(base.valued)).tolist()
    tenders = [each.tender for each in base.valued]
    values = {
        place: base.valued[place].values.moved(base.valued[place].rough, setting.rough_values(tenders[place]))
        for place in {*drawn, *base.policy}
    }
    costs = estimate_public_costs(
        [tenders[p] for p in drawn], [values[p] for p in drawn], base.typical_reserve
    )
    figures, tallies, unsolved = headline_figures(setting, costs), [], 0
    for place, estimated in base.policy.items():
        try:
            tallies.append(
                play(setting.game(tenders[place], values[place], costs), base.scenarios, "quick").tallies
            )
        except TenderlabError:
            # Keeping the estimate for a few auctions keeps the totals comparable between draws.
            tallies.append(estimated)
            unsolved += 1
    if unsolved > _MOST_UNSOLVED * len(tallies):
        raise NumericalError(f"No equilibrium was found in {unsolved} of {len(tallies)} auctions.")
    outcomes = scenario_outcomes(tallies) if tallies else {}
    return figures | {f"{name} {key}": value for name, own in outcomes.items() for key, value in own.items()}
