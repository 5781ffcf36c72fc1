import known_bids as known
import numpy as np
import pandas as pd
import pytest

import tenderlab
from tenderlab._auctions.costs.simulate import Population, log_normal, simulate_bids


def margin_error(frame, **options):
    result = tenderlab.costs(frame, bootstrap=0, **options)
    return np.sqrt(np.mean((result.costs["margin"] - known.true_margin(frame)) ** 2)), result


@pytest.mark.parametrize("table", [known.frontier_costs(), known.uniform(), known.log_normal()])
def test_the_default_halves_the_kernels_error_and_keeps_every_bid(table):
    frame = known.symmetric_bids(table, 1500, [2, 3, 4, 6])
    error, result = margin_error(frame)
    assert error < 0.5 * margin_error(frame, method="kernel", trim=0)[0]
    assert result.costs["cost"].between(0, frame["bid"], inclusive="neither").all()
    assert result.heterogeneity == "none"
    assert result.cheapest_lost.estimate == 0
    assert not result.warnings


def test_the_kernel_is_right_away_from_the_ends_and_trims_a_tenth():
    frame = known.symmetric_bids(known.log_normal(), 3000, [3, 4])
    error, result = margin_error(frame, method="kernel")
    assert error < 0.01
    assert (result.costs["status"] == "trimmed").mean() == pytest.approx(0.1, abs=0.005)


def test_the_kernel_conditions_on_covariates():
    frame = known.symmetric_bids(known.log_normal(), 3000, [3])
    frame["sewage"] = frame["auction"] % 2
    frame[["bid", "true_cost"]] *= np.exp(0.6 * frame[["sewage"]].to_numpy())
    assert margin_error(frame, method="kernel", covariates="sewage")[0] < 0.03
    assert margin_error(frame, method="kernel")[0] > 0.1


@pytest.mark.parametrize(("winner", "preference"), [("lowest", 0.0), ("lowest", 0.15), ("highest", 0.1)])
def test_asymmetric_bidders_match_the_closed_form(winner, preference):
    frame = known.two_uniform_bids(4000, winner=winner, preference=preference)
    error, result = margin_error(frame, winner=winner, preference={"weak": preference})
    assert error < 0.015
    logs = np.log(frame["true_cost"]).groupby(frame["type"]).mean()
    assert result.cost_gap["weak"].estimate == pytest.approx(logs["weak"] - logs["strong"], abs=0.01)
    sign = 1 if winner == "lowest" else -1
    best = (sign * frame["true_cost"]).groupby(frame["auction"]).idxmin()
    assert result.cheapest_lost.estimate == pytest.approx(1 - result.costs["won"][best].mean(), abs=0.02)
    assert result.checks.kolmogorov_smirnov["weak"].p_value < 0.001


def test_an_auction_factor_is_found_and_not_read_as_margin():
    frame = known.symmetric_bids(known.log_normal(0.15), 1500, [3, 4, 5], factor=0.15)
    truth = known.true_margin(frame)[frame.groupby("auction")["bid"].idxmin()].mean()
    result = tenderlab.costs(frame, bootstrap=0)
    assert result.heterogeneity == "auction"
    assert result.winners_mean_margin.estimate == pytest.approx(truth, rel=0.1)
    inside = frame["true_cost"].between(result.costs["cost_low"], result.costs["cost_high"])
    assert 0.75 < inside.mean() < 0.98
    ignored = tenderlab.costs(frame, bootstrap=0, heterogeneity="none")
    assert ignored.winners_mean_margin.estimate > 1.3 * truth
    assert any("inflates margins" in warning for warning in ignored.warnings)


def test_median_margins_under_a_factor_are_those_of_true_margins_not_of_expected_ones():
    frame = known.symmetric_bids(known.log_normal(0.15), 4000, [3, 4, 5], factor=0.15)
    truth, won = known.true_margin(frame), frame.groupby("auction")["bid"].idxmin()
    result = tenderlab.costs(frame, bootstrap=0)
    assert result.median_margin.estimate == pytest.approx(truth.median(), rel=0.03)
    assert result.winners_median_margin.estimate == pytest.approx(truth[won].median(), rel=0.04)
    assert result.costs["margin"][won].median() > 1.06 * truth[won].median()


@pytest.mark.parametrize("reserve", [0.85, 1.05])
@pytest.mark.parametrize("stated", [True, False])
def test_a_binding_reserve_keeps_lone_bids(reserve, stated):
    frame = known.symmetric_bids(known.log_normal(), 3000, [4], reserve=reserve)
    error, result = margin_error(frame.assign(potential=4) if stated else frame)
    assert result.rivals == "potential"
    assert error < 0.12 * known.true_margin(frame).mean()
    assert result.costs["cost"].notna().mean() > 0.995


def test_potential_bidders_that_vary_are_read_neither_as_known_rivals_nor_as_a_factor():
    markets = [
        known.symmetric_bids(known.log_normal(), 300, [size], reserve=1.1, seed=size).assign(potential=size)
        for size in (2, 7)
    ]
    frame = pd.concat(markets, ignore_index=True).eval("auction = auction + 1000 * potential")
    result = margin_error(frame)[1]
    assert result.rivals == "potential"
    assert result.median_margin.estimate == pytest.approx(known.true_margin(frame).median(), rel=0.1)
    assert result.checks.factor_p_value > 0.01


@pytest.mark.parametrize("preferred", [1, 2])
def test_a_preference_with_a_binding_reserve_matches_the_solver(preferred):
    types = [Population("a", log_normal(0.85, 0.15)), Population("b", log_normal(0.95, 0.2), preference=0.15)]
    frame = simulate_bids(np.random.default_rng(0), types, np.tile([3, preferred], (2000, 1)), reserve=0.95)
    error, result = margin_error(frame.rename(columns={"cost": "true_cost"}), preference={"b": 0.15})
    assert error < 0.012
    assert result.costs["status"].str.match("ok|at the reserve").all()


def test_covariates_stand_in_for_a_missing_estimate():
    frame = known.symmetric_bids(known.log_normal(), 1500, [3, 4]).rename(columns={"estimate": "volume"})
    assert margin_error(frame, covariates="log(volume)")[0] < 0.01


def test_types_that_are_alike_show_no_gap():
    frame = known.symmetric_bids(known.log_normal(), 800, [3, 4])
    frame["type"] = np.random.default_rng(1).choice(["a", "b", "c"], len(frame))
    result = tenderlab.costs(frame, bootstrap=60, jobs=1)
    for name in "bc":
        assert result.cost_gap[name].low < 0 < result.cost_gap[name].high
        assert result.checks.kolmogorov_smirnov[name].p_value > 0.01
    curve = result.cost_distributions.query("type == 'a'")
    truth = 1 - np.interp(curve["relative_cost"], *known.log_normal())
    assert (np.abs(curve["share_below"] - truth) <= curve["high"] - curve["low"] + 0.005).all()


def test_intervals_from_part_of_a_large_sample_match_the_full_bootstrap(monkeypatch):
    frame = known.symmetric_bids(known.log_normal(), 3000, [3])
    full = tenderlab.costs(frame, bootstrap=80, jobs=1).median_margin
    monkeypatch.setattr("tenderlab._auctions.costs.resampling._MOST_DRAWN", 750)
    part = tenderlab.costs(frame, bootstrap=80, jobs=1).median_margin
    assert part.std_error == pytest.approx(full.std_error, rel=0.35)
    assert part.low < part.estimate < part.high


@pytest.mark.parametrize("factor", [0.0, 0.15])
def test_units_and_row_order_change_nothing(factor):
    frame = known.symmetric_bids(known.log_normal(), 300, [2, 3, 5], factor=factor)
    frame["type"] = np.where(frame.index % 3, "a", "b")
    changed = frame.sample(frac=1, random_state=0)
    changed[["bid", "estimate"]] *= 1e-4
    first, second = (tenderlab.costs(table, bootstrap=10, jobs=1) for table in (frame, changed))
    np.testing.assert_allclose(second.costs["margin"], first.costs["margin"][changed.index], atol=1e-5)
    np.testing.assert_allclose(second.tidy().iloc[:, 1:], first.tidy().iloc[:, 1:], atol=1e-4)
