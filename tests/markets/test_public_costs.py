import numpy as np
import pytest
from markets.economies import RESERVE, random_game, random_stage

from tenderlab._auctions.equilibrium.solve import solve_auction
from tenderlab._markets.pricing.solve import solve_prices
from tenderlab._markets.two_sector.continuation import OUTCOMES, continuation_values
from tenderlab._markets.two_sector.inversion import entry_cutoffs, implied_margins, rival_counts
from tenderlab._markets.two_sector.policy import TALLIES, solve_scenario, tally
from tenderlab._markets.two_sector.scenarios import OBSERVED, Scenario


def solved(game):
    return solve_scenario(game, OBSERVED)[0].solution


def hazards_of(solution, tender, scores, step=2e-3):
    def cumulative(at):
        bids = at[:, None] / (1 - tender.preference)
        return -np.log1p(-np.array([solution.bid_cdf(str(k), own) for k, own in enumerate(bids.T)]).T)

    return cumulative(scores), (cumulative(scores + step) - cumulative(scores - step)) / (2 * step)


@pytest.mark.parametrize("winner", [0, 2])
def test_series_match_markets_solved_one_by_one(winner):
    stage, margin = random_stage(0), 0.137
    values = continuation_values(stage, -0.4, 0.9)
    gains, gain_of_consumers = np.zeros(9), 0.0
    for utility, cost in zip(stage.utility_shocks, stage.cost_shocks, strict=True):
        market = stage.products._replace(
            firm=np.append(stage.products.firm[:-1], 0 if winner == 0 else 8),
            utility=stage.products.utility + utility + stage.utility[winner] * (np.arange(17) == 16),
            cost=np.append((stage.products.cost + cost)[:-1], 0.5),
            payment=np.append(stage.products.payment[:-1], 0.5 + margin),
        )
        after = solve_prices(market, stage.consumers[0])
        before = solve_prices(market._replace(offered=np.arange(17) < 16), stage.consumers[0])
        gains += np.bincount(market.firm, after.profit - before.profit, 9) * 1000 / 6
        gain_of_consumers += (after.surplus - before.surplus) * 1000 / 6
    expected = [gains[0], gains[1], gains[8] * (winner == 2), 0.0]
    np.testing.assert_allclose(values.at(values.gains[:, winner], [margin])[:, 0], expected, atol=1e-4)
    series = values.outcomes[winner, OUTCOMES.index("compensating_variation")]
    assert values.at(series, [margin])[0] == pytest.approx(gain_of_consumers, rel=1e-5)
    assert 0 < values.error < 1e-5


@pytest.mark.parametrize("preference", [0.0, 0.15])
def test_inversion_undoes_the_solver(preference):
    game = random_game(1, preference=preference)
    solution, tender = solved(game), game.tender
    scores = np.linspace(0.66, 0.72, 5)
    margins = implied_margins(
        game.values, tender.count, tender.preference, hazards_of(solution, tender, scores)[1]
    )
    for kind, bids in enumerate(scores / (1 - tender.preference[:, None])):
        np.testing.assert_allclose(bids - margins[:, kind], solution.cost_of(str(kind), bids), atol=5e-4)
    scores = np.union1d(np.linspace(0.7, RESERVE, 400), RESERVE * (1 - tender.preference))
    cumulative = hazards_of(solution, tender, scores)[0]
    bids = scores / (1 - tender.preference[:, None])
    margins = np.array([own - solution.cost_of(str(k), own) for k, own in enumerate(bids)]).T
    unbeaten = np.exp(-np.vstack([cumulative, cumulative[-1]]))
    cutoffs = entry_cutoffs(game.values, tender.count, tender.preference, RESERVE, scores, unbeaten, margins)
    np.testing.assert_allclose(cutoffs, list(solution.cutoffs.values()), atol=1e-3)


@pytest.mark.parametrize("market", [{"two_sector": 0}, {"private_utility": -40.0}])
def test_without_a_private_market_bids_and_costs_are_those_of_a_plain_auction(market):
    game = random_game(2, preference=0.15, **market)
    tender, solution = game.tender, solved(game)
    plain, costs = solve_auction(solution.strategies.auction.groups, RESERVE), np.linspace(0.4, 0.89, 30)
    for name in solution.names:
        np.testing.assert_allclose(solution.bid(name, costs), plain.bid(name, costs), atol=1e-10)
    hazards = np.random.default_rng(0).uniform(1, 5, (20, len(tender.count)))
    np.testing.assert_allclose(
        implied_margins(game.values, tender.count, tender.preference, hazards),
        1 / (hazards @ rival_counts(tender.count).T * (1 - tender.preference)),
        atol=1e-10,
    )


def test_regret_is_small_with_ten_types():
    assert solved(random_game(3, two_sector=8, preference=0.15)).max_regret < 1e-3


def test_a_set_aside_matches_auctions_played_one_by_one():
    game, count = random_game(4), 200_000
    rounds = solve_scenario(game, Scenario("", "", reserve=0.75, set_aside=True))
    rng, kinds = np.random.default_rng(0), np.repeat(np.arange(4), game.tender.count)
    costs = game.median_cost[kinds, None] * rng.lognormal(0, 0.25, (len(kinds), count))
    local = game.tender.local[kinds]
    bids = np.array(
        [rounds[1 - own].solution.bid(str(k), c) for k, own, c in zip(kinds, local * 1, costs, strict=True)]
    )
    ranked = np.nan_to_num(bids + 10 * ~local[:, None], nan=np.inf)
    sold = np.isfinite(ranked.min(axis=0))
    winner = ranked.argmin(axis=0)[sold]
    bid, cost = bids[winner, sold], costs[winner, sold]
    quantity = np.choose(kinds[winner], game.values.at(game.values.outcomes[:, 0], bid - cost))
    found = dict(zip(TALLIES, tally(game, rounds), strict=True))
    assert found["local_win"] == pytest.approx(local[winner].sum() / count, abs=0.004)
    assert found["sale"] == pytest.approx(sold.mean(), abs=0.004)
    assert found["contract_spending"] == pytest.approx(bid @ quantity / count, rel=0.005)
