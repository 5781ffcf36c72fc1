import numpy as np
import pandas as pd
import pytest

import tenderlab
from tenderlab._auctions.equilibrium.solution import Solution
from tenderlab._errors import InputError
from tenderlab._markets.two_sector.simulate import example, simulate_economy

# A plain logit and no scenarios, for tests of the inputs.
QUICK = {
    "characteristics": "generic + local",
    "instruments": "exchange_rate",
    "shock_draws": 4,
    "policy_sample": 0,
    "bootstrap": 0,
    "jobs": 1,
}


@pytest.fixture(scope="module")
def economy():
    return example(0)


@pytest.fixture
def tables(economy):
    bids = economy.inputs["bids"]
    return economy.inputs["sales"].copy(), bids[bids["auction"] < "region 05"].copy()


def test_the_chain_recovers_the_truth(economy, tmp_path):
    result = tenderlab.two_sector(**economy.inputs, **economy.options | {"bootstrap": 2, "jobs": 1})
    truth, policies = economy.truth, result.policies
    assert result.price_coefficient.low < truth["price_coefficient"] < result.price_coefficient.high
    assert result.private_margin.estimate == pytest.approx(truth["private_margin"], abs=0.02)
    assert result.public_margin.estimate == pytest.approx(truth["public_margin"], abs=0.007)
    effect = policies["preference_15"]["government_spending_change"].estimate
    assert effect == pytest.approx(truth["government_spending_change"], abs=0.025)
    costs = result.public_costs.merge(economy.truth_tables["true_public_costs"]).query(
        "two_sector == 1 and status == 'ok'"
    )
    errors = (costs[["cost", "plain_cost"]].div(costs["true_cost"], axis=0) - 1).abs().median()
    assert errors["cost"] < 0.015 and errors["plain_cost"] > 0.03
    assert policies["no_auction"]["compensating_variation"].estimate == pytest.approx(0, abs=1e-6)
    assert (
        policies["public_only_0_reassigned"]["price_change"].estimate
        < policies["public_only_0"]["price_change"].estimate
    )
    assert result.max_regret < 1e-3 and result.price_effect is not None
    assert not any("failed" in warning for warning in result.warnings)
    assert "Set-aside" in result.save(tmp_path).read_text(encoding="utf-8")


def test_units_and_row_order_do_not_matter(tables):
    sales, bids = tables
    first = tenderlab.two_sector(sales, bids, **QUICK)
    sales[["price", "payment"]] *= 100
    bids[["bid", "reserve"]] *= 100
    second = tenderlab.two_sector(sales[::-1], bids[::-1], **QUICK)
    np.testing.assert_allclose(second.public_costs["cost"][::-1], 100 * first.public_costs["cost"], rtol=1e-4)


def test_a_market_that_already_holds_the_contract_is_recognised(tables):
    sales, bids = tables
    told, found = (
        tenderlab.two_sector(sales, each, **QUICK) for each in (bids, bids.drop(columns="replaces"))
    )
    np.testing.assert_array_equal(found.public_costs["cost"], told.public_costs["cost"])


def test_bids_for_whole_packs_draw_a_warning(tables):
    sales, bids = tables
    bids[["bid", "reserve"]] *= 30
    assert any("standard unit" in warning for warning in tenderlab.two_sector(sales, bids, **QUICK).warnings)


def test_faults_reach_the_ledger(tables):
    sales, bids = tables
    auctions = bids["auction"].unique()
    bids.loc[bids["auction"] == auctions[0], "market"] = "elsewhere"
    bids.loc[bids.index[bids["auction"] == auctions[1]][0], "generic"] = np.nan
    bids.loc[bids.index[-1], "bid"] = 5.0
    bids["bid"] = bids["bid"].astype(object)
    bids.loc[bids.index[bids["auction"] == auctions[2]][0], "bid"] = "see annex"
    result = tenderlab.two_sector(sales, pd.concat([bids, bids.iloc[[-2]]]), **QUICK, absorb="period")
    assert result.auctions == len(auctions) - 3 and len(result.public_costs) == len(bids) + 1
    assert set(result.problems["problem"]) >= {
        "its market is not in the sales",
        "an offered product lacks a characteristic",
        "bid above the reserve",
        "a bid cannot be read",
        "repeats a bidder whose lowest bid is used",
        "matches no private seller in its market",
    }


def test_bidders_that_match_no_firm_have_the_costs_of_a_plain_auction(tables):
    sales, bids = tables
    result = tenderlab.two_sector(sales, bids.assign(bidder="Other " + bids["bidder"]), **QUICK)
    np.testing.assert_allclose(result.public_costs["cost"], result.public_costs["plain_cost"], rtol=1e-10)
    assert any("plain auction" in warning for warning in result.warnings)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda sales, bids: (sales, bids.replace({"bidder": {"Alder": "ÁLDER."}})), "how it is typed"),
        (lambda sales, bids: (sales, bids.assign(two_sector=1)), "sales disagree"),
        (lambda sales, bids: (sales, bids.drop(columns="generic")), "depends on 'generic'"),
        (lambda sales, bids: (sales.query("sector == 'private'"), bids), "must include a public product"),
        (lambda sales, bids: (sales.assign(local=0), bids), "do not reveal the demand"),
        (lambda sales, bids: (sales, bids.head(14)), "Add auctions"),
    ],
)
def test_bad_input_is_refused(tables, change, message):
    with pytest.raises(InputError, match=message):
        tenderlab.two_sector(*change(*tables), **QUICK)


def test_an_equilibrium_partly_set_by_rule_draws_a_warning(tables, monkeypatch):
    options = QUICK | {"try_public_only": [], "try_reserve": [], "try_preference": {}, "try_set_aside": []}
    monkeypatch.setattr(Solution, "unsolved_share", {"0": 0.02})
    result = tenderlab.two_sector(*tables, **options | {"policy_sample": 1})
    assert any("set by rule" in warning and "Benchmark" in warning for warning in result.warnings)


def test_an_unreadable_preference_does_not_pass_for_none(tables):
    sales, bids = tables
    bids["preference"] = ["O.15", *bids["preference"][1:]]
    with pytest.raises(InputError, match="not a number"):
        tenderlab.two_sector(sales, bids, **QUICK)


@pytest.mark.parametrize(
    ("words", "tried"),
    [
        (["--try-preference", "local=10%,0.2", "--try-set-aside", ""], {"preference_10", "preference_20"}),
        (["--try-preference", "local=", "--try-set-aside", "local"], {"set_aside"}),
    ],
)
def test_scenarios_are_named_as_in_design(cli, tmp_path, words, tried):
    for name, table in zip(("sales", "bids"), simulate_economy(0, 10), strict=True):
        table.to_csv(tmp_path / f"{name}.csv", index=False)
    quick = ["--characteristics", "generic + local", "--instruments", "exchange_rate", "--bootstrap", 0]
    quick += ["--shock-draws", 4, "--policy-sample", 1, "--try-reserve", "", "--try-public-only", ""]
    done = cli("two-sector", tmp_path / "sales.csv", tmp_path / "bids.csv", *quick, *words, "--jobs", 1)
    assert set(done.results["policies"]) == {"no_auction", "benchmark", "benchmark_reassigned", *tried}


def test_only_local_firms_can_be_favoured():
    with pytest.raises(InputError, match="only firms marked `local`"):
        tenderlab.two_sector("sales.csv", "bids.csv", try_set_aside="small", **QUICK)
