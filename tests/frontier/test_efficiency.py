import json

import known_bids as known
import numpy as np
import pandas as pd
import pytest
from scipy import stats

import tenderlab

MEAN_EFFICIENCY = 2 * np.exp(0.25**2 / 2) * stats.norm.cdf(-0.25)


@pytest.mark.parametrize(("sizes", "factor"), [([2], 0.0), ([6], 0.0), ([3, 4, 5], 0.17)])
def test_both_steps_recover_the_frontier(sizes, factor):
    frame = known.symmetric_bids(known.frontier_costs(), 1500 if factor else 4000, sizes, factor=factor)
    result = tenderlab.efficiency(frame, bootstrap=0)
    assert result.mean_efficiency.estimate == pytest.approx(MEAN_EFFICIENCY, abs=0.015)
    assert result.sigma_u.estimate == pytest.approx(0.25, abs=0.03)
    assert result.sigma_v.estimate == pytest.approx(0.08, abs=0.03)
    assert result.coefficients["log(estimate)"].estimate == pytest.approx(1, abs=0.01)
    assert any("With an auction factor" in warning for warning in result.warnings) == bool(factor)
    scores = result.efficiency
    assert result.observations == scores["efficiency"].count()
    assert scores["efficiency"].mean() == pytest.approx(result.mean_efficiency.estimate)
    assert scores["efficiency"].between(scores["efficiency_low"], scores["efficiency_high"]).mean() > 0.99


def test_the_example_finds_the_less_efficient_type(cli, tmp_path):
    study = tenderlab.example("efficiency", tmp_path / "example")
    truth = json.loads((study.parent / "truth.json").read_text())
    results = cli("efficiency", "--study", study, "--bootstrap", 20, "--jobs", 1).results
    for name, value in truth["efficiency_by_type"].items():
        assert results["efficiency_by_type"][name]["estimate"] == pytest.approx(value, abs=0.03)
    for name, value in truth["elasticities"].items():
        assert results["elasticities"][name]["estimate"] == pytest.approx(value, abs=0.03)
    assert results["type_test"]["compares"] == "efficiency"
    assert results["type_test"]["p_value"] < 0.001


def test_the_bootstrap_is_the_same_on_one_worker_and_on_two():
    frame = known.symmetric_bids(known.frontier_costs(), 200, [4])
    one, two = (tenderlab.efficiency(frame, bootstrap=10, jobs=jobs).tidy() for jobs in (1, 2))
    pd.testing.assert_frame_equal(one, two, rtol=1e-9)


def test_wrong_skew_gives_the_cost_gap_and_no_scores():
    frame = known.symmetric_bids(known.cost_table(stats.skewnorm(-3, scale=0.2), -1.2, 0.4), 500, [5])
    result = tenderlab.efficiency(frame.assign(type=frame.index % 2), bootstrap=0)
    assert (result.status, result.mean_efficiency, result.efficiency_by_type) == ("wrong_skew", None, {})
    assert result.efficiency["efficiency"].isna().all()
    assert result.type_test.compares == "cost"
    assert "do not identify inefficiency" in result.summary()


def test_a_contract_without_its_output_is_explained():
    frame = known.symmetric_bids(known.frontier_costs(), 200, [4]).rename(columns={"estimate": "volume"})
    with pytest.raises(tenderlab.InputError, match="--output"):
        tenderlab.efficiency(frame, bootstrap=0)
    frame.loc[frame["auction"] == 0, "volume"] = 0
    result = tenderlab.efficiency(frame, output="volume", bootstrap=0)
    assert (result.efficiency["status"] != "ok").tolist() == (frame["auction"] == 0).tolist()
    assert "no logarithm" in " ".join(result.problems["problem"])


def test_the_test_of_types_sets_a_rare_one_aside():
    frame = known.symmetric_bids(known.frontier_costs(), 200, [4], seed=1)
    frame["type"] = np.where(frame.index % 2, "b", "c")
    frame.loc[frame["bid"].div(frame["estimate"]).idxmax(), "type"] = "a"
    for draws in (0, 12):
        result = tenderlab.efficiency(frame, bootstrap=draws, jobs=1)
        assert result.type_test.p_value > 0.01
        assert result.type_test.bootstrapped == bool(draws)
        assert result.efficiency_gap["b"].low is None


def test_firm_effects_in_the_frontier_do_not_move_the_costs():
    frame = known.symmetric_bids(known.frontier_costs(), 150, [4])
    frame["bidder"] = frame.index % 119
    plain = tenderlab.costs(frame, bootstrap=0)
    result = tenderlab.efficiency(frame, fixed_effects="bidder", bootstrap=0)
    np.testing.assert_allclose(result.costs["margin"], plain.costs["margin"], atol=1e-6)


def test_a_price_that_differs_a_little_between_rivals_is_no_auction_factor():
    frame, rng = known.symmetric_bids(known.frontier_costs(), 300, [4]), np.random.default_rng(1)
    frame["wage"] = np.exp(rng.normal(0, 0.4, 300)[frame["auction"]] + rng.normal(0, 0.01, len(frame)))
    frame["bid"] *= frame["wage"] ** 0.5
    result = tenderlab.efficiency(frame, controls="log(wage)", bootstrap=0)
    assert result.coefficients["log(wage)"].estimate == pytest.approx(0.5, abs=0.04)


def test_covariates_join_a_formula():
    frame = known.symmetric_bids(known.frontier_costs(), 200, [4]).eval("urban = auction % 2")
    frame["bid"] *= 1 + frame["urban"]
    result = tenderlab.efficiency(frame, formula="log(cost) ~ log(estimate)", covariates="urban", bootstrap=0)
    assert result.coefficients["urban"].estimate == pytest.approx(np.log(2), abs=0.04)
    assert result.mean_efficiency.estimate == pytest.approx(MEAN_EFFICIENCY, abs=0.04)


def test_an_estimate_on_first_rows_only_is_warned_of():
    frame = known.symmetric_bids(known.frontier_costs(), 200, [4])
    frame["estimate"] = frame["estimate"].mask(frame["auction"].duplicated())
    assert any("fill it down" in warning for warning in tenderlab.efficiency(frame, bootstrap=0).warnings)


def test_values_are_the_mirror_image_of_costs():
    frame = known.symmetric_bids(known.cost_table(stats.skewnorm(-3, scale=0.2), -1.2, 0.4), 300, [5])
    frame["bid"] = frame["estimate"] ** 2 / frame["bid"]
    result = tenderlab.efficiency(frame, winner="highest", bootstrap=0)
    assert (result.kind, result.status) == ("production", "wrong_skew")
    assert "log values a negative skew, and theirs is +" in " ".join(result.summary().split())


def test_caltrans_runs_as_published(cli, shared_data):
    columns = ["auction=ProjectID", "bidder=CompanyID", "type=SmallBusinessPreference"]
    options = [word for column in columns for word in ("--column", column)]
    done = cli(
        "efficiency",
        shared_data("bids/caltrans.csv"),
        *options,
        "--preference",
        "1=0.047619",
        "--bootstrap",
        0,
    )
    assert done.results["heterogeneity"] == "auction"
    assert 0.04 < done.results["median_margin"]["estimate"] < 0.08
    costs = pd.read_csv(done.out / "costs.csv")
    with_rival = costs[costs.groupby("auction")["bidder"].transform("nunique") > 1]
    assert len(costs) == 3078
    assert ((with_rival["cost"] > 0) & (with_rival["cost"] < with_rival["bid"])).mean() >= 0.98
