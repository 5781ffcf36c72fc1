import numpy as np
import pandas as pd
import pytest

from tenderlab._errors import InputError, NumericalError
from tenderlab._regressions.linear import ols, two_stage
from tenderlab._regressions.logit import logit


@pytest.fixture(scope="module")
def data():
    rng = np.random.default_rng(1)
    n = 1500
    frame = pd.DataFrame(rng.normal(size=(n, 4)), columns=["x", "z1", "z2", "u"])
    frame["firm"], frame["year"] = rng.integers(300, size=n), rng.integers(7, size=n)
    frame["w"] = rng.uniform(0.5, 2, n)
    frame["p"] = frame.z1 + 0.5 * frame.z2 + frame.u + rng.normal(size=n)
    frame["y"] = frame.x - 0.6 * frame.p + frame.u + np.sin(frame.firm) + frame.year / 3
    frame["won"] = (frame.x + np.sin(frame.firm) + rng.logistic(size=n) > 0).astype(int)
    return frame


def assert_same(fit, peer, rel=1e-5):
    for name, quantity in fit.quantities().items():
        assert quantity.estimate == pytest.approx(peer.coef()[name], rel=rel)
        assert quantity.std_error == pytest.approx(peer.se()[name], rel=rel)


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("effects", [[], ["year"], ["firm", "year"]])
@pytest.mark.parametrize("cluster", [None, "firm"])
def test_linear_fits_match_pyfixest(data, effects, cluster):
    from pyfixest import feols

    ours = {"absorb": [data[e] for e in effects], "clusters": data.get(cluster), "weights": data.w}
    theirs = {"data": data, "vcov": {"CRV1": cluster} if cluster else "hetero", "weights": "w"}
    absorbed = " | " + " + ".join(effects) if effects else ""
    fit, peer = ols(data.y, data[["x", "p"]], **ours), feols("y ~ x + p" + absorbed, **theirs)
    assert_same(fit, peer)
    assert fit.quantity("x").low == pytest.approx(peer.confint().loc["x"].iloc[0], rel=1e-5)
    fit = two_stage(data.y, data[["x"]], data[["p"]], data[["z1", "z2"]], **ours)
    assert_same(fit, feols("y ~ x" + absorbed + " | p ~ z1 + z2", **theirs))
    first = ols(data.p, data[["x", "z1", "z2"]], **ours).wald(["z1", "z2"])
    assert fit.first_stage["p"].f_statistic == pytest.approx(first.f_statistic)


@pytest.mark.filterwarnings("ignore")
def test_two_way_clusters_match_pyfixest(data):
    from pyfixest import feols

    data = data.assign(product=np.arange(len(data)) % 40)
    fit = ols(
        data.y,
        data[["x", "p"]],
        absorb=[data["product"]],
        clusters=data.firm,
        second_clusters=data["product"],
    )
    peer = feols("y ~ x + p | product", data=data, vcov={"CRV1": "firm + product"})
    assert_same(fit, peer)
    assert fit.quantity("x").low == pytest.approx(peer.confint().loc["x"].iloc[0], rel=1e-5)


def test_return_to_schooling_matches_card(shared_data):
    card = pd.read_csv(shared_data("production/card.csv"))
    controls = ["exper", "expersq", "black", "smsa", "south", "smsa66", *(f"reg66{k}" for k in range(2, 10))]
    fit = two_stage(card.lwage, card[controls], card[["educ"]], card[["nearc4"]])
    assert fit.estimate("educ") == pytest.approx(0.1315, abs=5e-5)


def test_conditional_strength_sees_two_regressors_that_share_one_instrument(data):
    rng = np.random.default_rng(2)
    both = {name: data.z1 + rng.normal(size=len(data)) for name in "ab"}
    assert two_stage(data.y, {}, both, data[["z1", "z2"]]).first_stage["a"].weak
    both["b"] = both["b"] + data.z2
    fit = two_stage(2 * both["a"] - both["b"] + data.u, {}, both, data[["z1", "z2"]])
    assert not fit.first_stage["a"].weak
    assert fit.coefficients[1:] == pytest.approx([2, -1], abs=0.1)


def test_logit_matches_a_fit_with_dummies(data):
    import statsmodels.api as sm

    fit = logit(data.won, data[["x"]], absorb=[data.firm, data.year], clusters=data.firm)
    used = data[fit.used]
    dummies = pd.get_dummies(used[["x", "firm", "year"]], columns=["firm", "year"], drop_first=True)
    peer = sm.Logit(used.won, sm.add_constant(dummies.astype(float))).fit(
        disp=0, cov_type="cluster", cov_kwds={"groups": used.firm, "use_correction": False}
    )
    assert not fit.used.all()
    assert fit.estimate("x") == pytest.approx(peer.params["x"], rel=1e-6)
    assert fit.log_likelihood == pytest.approx(peer.llf)
    assert fit.quantity("x").std_error == pytest.approx(peer.bse["x"], rel=0.01)


def test_separation_fails_loudly(data):
    with pytest.raises(NumericalError, match="perfectly"):
        logit(data.won, {"x": data.x, "sure": (data.won == 1) & (data.year == 0)})


def test_odd_names_units_and_redundant_terms(data):
    terms = {"i": data.x * 1e9, "a + b | c": data.p * 1e-9, "twice": data.x, "fixed": data.year * 0.1}
    fit = ols(data.y * 1e-8, terms, absorb=[data.firm.astype(str), data.year])
    plain = ols(data.y, data[["x", "p"]], absorb=[data.firm, data.year])
    assert fit.dropped == ("twice", "fixed")
    assert np.isnan(fit.quantity("fixed").estimate)
    assert fit.coefficients * [1e17, 0.1] == pytest.approx(plain.coefficients, rel=1e-8)


def test_thinly_joined_effects_are_removed():
    rng = np.random.default_rng(3)
    first = np.repeat(np.arange(400), 6)
    second = first + rng.integers(2, size=len(first))
    x = rng.normal(size=len(first)) + first / 50
    assert ols(2 * x + first - second**1.5, {"x": x}, absorb=[first, second]).estimate("x") == pytest.approx(
        2
    )


def test_bad_input_is_named(data):
    with pytest.raises(InputError, match="'x' has missing"):
        ols(data.y, {"x": data.x.where(data.x > 0)})
    with pytest.raises(InputError, match="cannot identify"):
        two_stage(data.y, data[["x"]], data[["p"]], {"z": 2 * data.x})
