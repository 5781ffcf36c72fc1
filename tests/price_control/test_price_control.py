import json

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import fsolve

import tenderlab
from tenderlab._markets.price_control import simulate
from tenderlab._markets.price_control.expectations import forecast_utility, wild_signs
from tenderlab._markets.price_control.filling import Filler
from tenderlab._markets.price_control.fixed_costs import Case
from tenderlab._markets.price_control.policies import average_prices
from tenderlab._markets.price_control.selection import instruments

NO_POLICY = {"try_margin": [], "try_cost_plus": [], "try_average_plus": []}
QUICK = {"shock_draws": 4, "bootstrap": 0, "policy_draws": 2, "fixed_cost_draws": 1, "jobs": 1}


@pytest.fixture(scope="module")
def industry():
    rng, design = np.random.default_rng(0), simulate.Design(regions=2, years=4, firms=6, belief_draws=6)
    return simulate.simulate_years(simulate.make_regions(design, rng), design, rng)


def study(industry, sales=None, consumers=None, **options):
    return tenderlab.price_control(
        industry.sales if sales is None else sales,
        consumers=industry.consumers if consumers is None else consumers,
        **simulate.study_options() | QUICK | NO_POLICY | options,
    )


def test_example_finds_its_truth(cli, tmp_path):
    study_file = tenderlab.example("price-control", tmp_path / "example")
    truth = json.loads((study_file.parent / "truth.json").read_text())
    done = cli(
        "price-control", "--study", study_file, "--bootstrap", 199, "--try-average-plus", 0, "--jobs", 1
    )
    results = done.results
    for name, value in truth["fixed_cost"].items():
        assert results["fixed_cost"][name]["low"] < value < results["fixed_cost"][name]["high"]
    assert results["best_margin"]["estimate"] == truth["best_margin"]
    slope = results["cost_coefficients"]["presence"]
    assert slope["low"] < truth["cost_coefficients"]["presence"] < slope["high"]
    policies = pd.read_csv(done.out / "policies.csv").set_index("policy")
    np.testing.assert_allclose(
        policies["surplus_change"], policies["from_prices"] + policies["from_products"]
    )
    tight = policies.loc["margin 4%"]
    assert tight["from_prices"] > 0 > tight["surplus_change"] and tight["withdrawn"] > 20
    assert (policies["products_low"] <= policies["products"]).all()
    regional = pd.read_csv(done.out / "regional_policies.csv").groupby("policy")["consumer_surplus"].sum()
    np.testing.assert_allclose(regional[policies.index], policies["consumer_surplus"])


def logit_prices(firm, utility, cost, legal):
    """A price coefficient of 1: each free product's markup is 1 plus its firm's profit a consumer."""

    def outcome(price):
        share = np.exp(utility - price) / (1 + np.exp(utility - price).sum())
        return np.bincount(firm, share * (price - cost), minlength=3)

    price = fsolve(
        lambda p: p - np.where(legal, cost / 0.88, cost + 1 + outcome(p)[firm]), cost + 1, xtol=1e-11
    )
    return price, outcome(price)


def test_costs_and_gains_equal_those_worked_out_separately():
    firm, molecule = np.array([0, 0, 1, 1, 2]), np.array(list("abab" + "b"))
    utility, cost, legal = (
        np.array([1.0, 2, 0.5, 1.5, 1.2]),
        np.array([1.0, 1.4, 0.9, 1.2, 1.1]),
        molecule == "a",
    )
    offers, sizes, parts = {}, {"1": 100.0, "2": 300.0}, []
    for number, (region, year) in enumerate((r, y) for r in ("north", "south") for y in (1, 2, 3)):
        at = offers[region, year] = np.arange(5) != number
        price = logit_prices(firm[at], utility[at], cost[at], legal[at])[0]
        rows = pd.DataFrame(
            {"firm": firm[at], "molecule": molecule[at], "utility": utility[at], "price": price}
        )
        parts += [
            rows.assign(region=region, year=year, quarter=q, size=n, true=cost[at]) for q, n in sizes.items()
        ]
    sales = pd.concat(parts, ignore_index=True)
    result = tenderlab.price_control(
        sales, alpha=0, controlled="a", selection="bounded-support", **QUICK, **NO_POLICY
    )
    np.testing.assert_allclose(result.costs["cost"], sales["true"])
    own = -result.costs["price"] * (1 - result.costs["share"])
    np.testing.assert_allclose(result.costs["elasticity"], own)
    assert result.regions["willingness_to_pay"].tolist() == pytest.approx([1, 1])

    def profit(offered, j):
        at = np.where(np.arange(5) == j, offered[0], offered[1])
        return 400 * logit_prices(firm[at], utility[at], cost[at], legal[at])[1][firm[j]]

    gains = [profit((True, at), j) - profit((False, at), j) for at in offers.values() for j in range(5)]
    np.testing.assert_allclose(result.bounds["gain"], gains, rtol=1e-6)
    assert result.bounds["offered"].tolist() == np.concatenate(list(offers.values())).tolist()


def test_small_firms_enter_only_where_they_have_been(industry):
    sales = industry.sales.drop(columns="share").dropna(subset="price")
    gone = sales["firm"].isin(["firm 01", "firm 06"]) & (sales["region"] == "region 02")
    result = study(industry, sales[~gone], big_firms=6)
    assert {"firm 01", "firm 06"} & set(sales["firm"]) <= set(
        result.bounds.query("region == 'region 02'")["firm"]
    )
    local = study(industry, sales[~gone], big_firms=0)
    assert not local.bounds.query("region == 'region 02'")["firm"].isin(["firm 01", "firm 06"]).any()


def test_units_and_row_order_do_not_matter(industry):
    first = study(industry, try_margin=[0.1, 0.2, 0.3])
    sales = industry.sales.assign(price=industry.sales["price"] / 100).sample(frac=1, random_state=0)
    people = industry.consumers.assign(price_coefficient=industry.consumers["price_coefficient"] * 100)
    second = study(industry, sales, people, try_margin=[0.1, 0.2, 0.3])
    np.testing.assert_allclose(second.bounds["gain"] * 100, first.bounds["gain"], rtol=1e-5)
    np.testing.assert_allclose(
        second.policies["surplus_change"] * 100, first.policies["surplus_change"], rtol=1e-5
    )


def test_ceilings_act_only_where_they_bind(industry):
    ceilings = pd.DataFrame(
        {
            "policy": ["slack", "tight"],
            "molecule": "molecule 02",
            "ceiling": [1e4, 1.0],
            "region": [None, "region 01"],
        }
    )
    result = study(
        industry, ceilings=ceilings, try_cost_plus=[0.25], try_margin=[0.2], molecules="molecule 03"
    )
    change = result.regional_policies.set_index(["policy", "region"])["surplus_change"]
    assert (
        change["slack"].tolist() == [0, 0]
        and change["tight", "region 02"] == 0 > change["tight", "region 01"]
    )
    left = result.offers.query("policy == 'tight' and region == 'region 01' and molecule == 'molecule 02'")
    assert not left["offered"].any()
    # A ceiling of 25% over cost binds, so it is the margin of 20%.
    np.testing.assert_allclose(change["cost plus 25%"], change["margin 20%"], rtol=1e-3)


def test_the_monopoly_shortcut_keeps_more_products(industry):
    strategic, alone = (
        study(industry, try_margin=[0.15], conduct=conduct, fixed_cost_draws=0).policies["products"][1]
        for conduct in ("strategic", "monopoly")
    )
    assert alone > strategic


@pytest.mark.parametrize("draws", [0, 1])
def test_a_match_by_construction_is_not_a_check_passed(industry, draws):
    summary = study(industry, try_margin=0.15, fixed_cost_draws=draws).summary()
    assert ("[note] Status quo" in summary) == bool(draws)


def test_reweighted_consumers_change_no_figure():
    rng, design = np.random.default_rng(1), simulate.Design(2, 2, firms=5, consumers=150, belief_draws=3)
    many = simulate.simulate_years(simulate.make_regions(design, rng), design, rng)
    options = {
        "try_margin": [0.1, 0.3],
        "selection": "bounded-support",
        "moments_by": "firm_group",
        "fixed_cost_terms": None,
    }
    sales = many.sales.drop(columns="firm_group")
    few, exact = (study(many, sales, exact=flag, cluster="region", **options) for flag in (False, True))
    assert "reweighted" in few.summary() and few.moments["markets"].tolist() == [2] * 4
    np.testing.assert_allclose(few.bounds["gain"], exact.bounds["gain"], rtol=2e-3)
    np.testing.assert_allclose(
        few.policies["consumer_surplus"], exact.policies["consumer_surplus"], rtol=2e-3
    )


def test_an_open_set_gives_no_policy(industry):
    result = study(industry, industry.sales.assign(upper_instrument=0.0), try_margin=[0.2])
    assert result.status == "unbounded" and result.best_margin is None and result.policies is None
    assert "No policy was tried" in result.summary()


def test_limits_that_the_choices_contradict_reject_the_model(industry):
    limits = {"Intercept": 1e6, "big": 0, "poor": 0}
    result = study(industry, try_margin=[0.2], lower=limits, moments_by="firm_group", bootstrap=99)
    assert result.status == "rejected" and result.policies is None
    assert any(name.startswith("upper, ") for name in result.conflict) and "rejected" in result.summary()


def test_it_runs_on_what_demand_writes(industry):
    sales = industry.sales.dropna(subset="price").drop(columns="utility")
    sales["market"] = sales["region"] + sales["year"].astype(str) + sales["quarter"].astype(str)
    sales["product"] = sales["firm"] + sales["molecule"]
    demand = tenderlab.demand(
        sales.assign(shifter=sales["price"]), absorb="product,region", instruments="shifter", bootstrap=0
    )
    result = study(industry, demand.products, demand.consumers, controlled=None)
    np.testing.assert_allclose(np.sort(result.costs["cost"]), np.sort(demand.products["cost"]))


def test_average_price_leaves_out_brands_below_one_per_cent():
    sales = pd.DataFrame(
        {
            "firm": list("aabc"),
            "molecule": "m",
            "price": [10.0, 14, 20, 500],
            "quantity": [300, 100, 50, 0.01],
        }
    )
    assert average_prices(sales)["m"] == pytest.approx((11 + 20) / 2)


def test_instruments_follow_the_paper():
    decisions = pd.DataFrame(
        {"firm": "a", "molecule": "m", "offered": [True, False], "presence": 0.2, "skus": [2, 5]}
    )
    np.testing.assert_allclose(instruments(decisions), [0.8 + np.log(4), 0.2 + np.log(6)])


def test_drawn_fixed_costs_make_the_observed_choices_right():
    rng = np.random.default_rng(0)
    gain, offered = rng.uniform(1, 200, 500), rng.random(500) < 0.5
    costs = Case("", np.array([50.0]), 3.0, 0).costs(np.ones((500, 1)), gain, offered, rng.random(500))
    assert ((costs < gain) == offered).all() and (costs >= 0).all()


def test_an_absent_product_takes_values_from_the_right_level():
    keys = {"region_group": "all", "year": 1, "quarter": "1"}
    known = pd.DataFrame({"region": list("nnss"), "firm": "f", "molecule": list("abac"), **keys})
    wanted = pd.DataFrame({"region": ["s"], "firm": "f", "molecule": "b", **keys})
    by_region, by_molecule, by_row = [0, 0, 1, 1], [3, 4, 3, 5], [1, 7, 2, 9]
    filled = Filler(known, wanted).fill(np.array([by_region, by_molecule, by_row], dtype=float).T)
    assert filled.tolist() == [[1, 4, 7]]


@pytest.mark.parametrize(
    ("column", "value", "message"),
    [
        ("price", np.nan, "price of a sale"),
        ("price", -1, "not positive"),
        ("utility", 9, "do not give the share"),
        ("presence", 40, "out of range"),
        ("size", 5, "differs within"),
        ("year", 2001.5, "not a year"),
        ("firm", None, "firm is missing"),
    ],
)
def test_a_faulty_sale_stops_the_run(industry, column, value, message):
    sales = industry.sales.astype({"year": float})
    sales.loc[sales["price"].first_valid_index(), column] = value
    with pytest.raises(tenderlab.InputError, match=message):
        study(industry, sales)


@pytest.mark.parametrize(
    "options",
    [
        {"controlled": "aspirin"},
        {"try_margin": [12]},
        {"year": 1900},
        {"fixed_cost_terms": "big + I(2*big)"},
        {"alpha": 0},
    ],
)
def test_bad_options_are_refused(industry, options):
    with pytest.raises(tenderlab.InputError):
        study(industry, **options)


def test_a_forecasts_drawn_errors_are_as_large_as_its_errors_over_new_samples():
    rng = np.random.default_rng(0)
    levels = {"region": range(5), "year": range(6), "quarter": range(4), "firm": range(6), "molecule": ["m"]}
    possible = pd.MultiIndex.from_product(levels.values(), names=levels).to_frame(index=False)
    terms = pd.DataFrame({"x": rng.normal(size=len(possible))})
    sold = rng.random(len(possible)) < 0.7
    forecasts = []
    for _ in range(25):
        known = possible.assign(utility=possible["firm"] + terms["x"] + rng.normal(size=len(possible)))[sold]
        signs = wild_signs(known, rng)[:, :4]
        forecasts.append(forecast_utility(known, terms[sold], possible, terms.to_numpy(), signs))
    actual = np.std([each.expected - possible["firm"] - terms["x"] for each in forecasts])
    assert np.std([each.errors for each in forecasts]) == pytest.approx(actual, rel=0.1)


def test_intervals_carry_the_error_of_the_forecasts(industry):
    result = study(industry, bootstrap=99, selection="bounded-support", fixed_cost_terms=None)
    taken_as_known = tenderlab.inequalities(result.inequalities, bootstrap=99).parameters["big firms"]
    found = result.fixed_cost["big firms"]
    assert found.set_high == pytest.approx(taken_as_known.set_high)
    assert found.high - found.set_high > 1.1 * (taken_as_known.high - taken_as_known.set_high)
