import numpy as np
import pandas as pd
import pytest
from scipy import stats
from scipy.optimize import linprog

import tenderlab
from tenderlab._inequalities.criteria import accepts, box_radius, make_criterion
from tenderlab._inequalities.moments import build_moments
from tenderlab._inequalities.simplex import maximise
from tenderlab._inequalities.simulate import simulate_square


def square(seed=0, markets=300):
    return simulate_square(np.random.default_rng(seed), markets)


def noisy_polygon(seed, size=2, sides=7, markets=60):
    rng = np.random.default_rng(seed)
    normals = np.vstack([np.eye(size), -np.eye(size), rng.normal(size=(sides - 2 * size, size))])
    terms = np.tile(normals, (markets, 1)) + rng.normal(0, 0.5, (markets * sides, size))
    return pd.DataFrame(terms).add_prefix("x").assign(
        market=np.repeat(np.arange(markets), sides), moment=np.tile(np.arange(sides), markets),
        bound=rng.normal(0.6, 1, len(terms)),
    )  # fmt: skip


def criterion_of(table, method, draws=199):
    terms = table.filter(like="x")
    moments = build_moments(
        terms.to_numpy(), table["bound"].to_numpy(), table["moment"], table["market"], list(terms)
    )
    return make_criterion(moments, method, 0.95, draws, np.random.default_rng(0))


@pytest.mark.parametrize(
    ("slack", "firm", "expected"),
    [(500, 1, (-14.3, 22.6)), (500, 2, (-40, 35.9)), (1000, 1, (-40, 28.3)), (1000, 2, (-40, 57.4))],
)
def test_intervals_of_canay_illanes_and_velez(shared_data, slack, firm, expected):
    gains, offers, owners = (
        np.loadtxt(shared_data(f"inequalities/{name}.csv"), delimiter=",") for name in ("A", "D", "J0")
    )
    parts = []
    for place in np.flatnonzero(owners[:, 1] == firm):
        gain, offered = gains[:, 1 + place], offers[:, int(owners[place, 0])]
        sides = {"add": (offered - 1, slack * offered - gain * (1 - offered))} if not offered.all() else {}
        if offered.any():
            sides["drop"] = (offered, slack * (1 - offered) - gain * offered)
        parts += [
            pd.DataFrame({"market": np.arange(len(gain)), "moment": f"{side} {place}", "cost": t, "bound": b})
            for side, (t, b) in sides.items()
        ]
    found = tenderlab.inequalities(
        pd.concat(parts, ignore_index=True),
        method="self-normalised",
        lower={"cost": -40},
        upper={"cost": 100},
    ).parameters["cost"]
    on_their_grid = np.ceil(found.low * 10 - 1e-6) / 10, np.floor(found.high * 10 + 1e-6) / 10
    assert on_their_grid == pytest.approx(expected)


def test_box_radius():
    assert box_radius(10, 3) == pytest.approx(4.191, abs=1e-3)


def test_simplex_agrees_with_highs():
    rng, feasible = np.random.default_rng(0), 0
    for _ in range(150):
        size = rng.integers(1, 7)
        rows = rng.integers(-2, 3, (rng.integers(1, 20), size + 1)) - np.eye(size + 1)[-1]
        direction = np.eye(size)[0]
        peer = linprog(-direction, rows[:, :-1], -rows[:, -1], bounds=(-50, 50))
        ours = maximise(direction, rows, 50.0)
        assert (ours is None) == (peer.status == 2)
        if ours is not None:
            feasible += 1
            assert ours[0] == pytest.approx(-peer.fun, abs=1e-7)
    assert 30 < feasible < 140


def test_calibrated_level_agrees_with_a_programme_for_each_draw():
    criterion = criterion_of(noisy_polygon(1, size=3, sides=14, markets=12), "calibrated")
    point, direction = np.full(3, 0.1), np.array([1.0, 0.5, 0])
    rows, limits, noise = criterion.programme(point, direction, *criterion.selected_noise(point))
    levels = [
        linprog([0, 0, 0, 1], rows, np.append(limits[: -len(draw)], -draw), bounds=(None, None)).fun
        for draw in noise
    ]
    assert 0 < criterion.critical_level(point, direction) == pytest.approx(np.sort(levels)[-10], abs=1e-7)


def test_corner_of_the_square_has_its_closed_form():
    # At a corner, calibration averages the two moments' noise, and plain projection takes the larger.
    table = square(markets=2000)
    error = 1 / np.sqrt(2000)
    for method, level in (("calibrated", 1.645 / np.sqrt(2)), ("projection", stats.norm.ppf(0.95**0.5))):
        found = tenderlab.inequalities(table, method=method, bootstrap=4999).parameters["second"]
        assert found.set_high == pytest.approx(table["bound"][table["second"] > 0].mean())
        assert (found.high - found.set_high) / error == pytest.approx(level, rel=0.06)


@pytest.mark.parametrize("method", ["calibrated", "projection", "self-normalised"])
def test_no_point_of_a_grid_beyond_the_interval_is_accepted(method):
    result = tenderlab.inequalities(noisy_polygon(2), method=method, bootstrap=199, jobs=1)
    criterion, found = result._inference.criterion, result.parameters["x0"]
    unit, direction = criterion.moments.unit, np.array([1.0, 0])
    assert found.low < found.set_low < found.set_high < found.high
    assert accepts(criterion, result._inference.points["highest x0"] / unit, direction)
    for first in found.high + np.array([0.01, 0.03, 0.1, 1]):
        assert not any(
            accepts(criterion, np.array([first, x]) / unit, direction) for x in np.linspace(-2, 2, 200)
        )


def test_units_and_row_order_do_not_matter():
    table = noisy_polygon(3)
    changed = table.assign(x0=table["x0"] * 1e-4, bound=table["bound"] * 1e6).sample(frac=1, random_state=0)
    first, second = (tenderlab.inequalities(t, bootstrap=199).intervals.iloc[:, 1:] for t in (table, changed))
    np.testing.assert_allclose(second.to_numpy() / [[1e10], [1e6]], first, rtol=1e-5)


def test_an_empty_set_names_the_moments_in_conflict():
    table = square()
    table.loc[table["moment"] == "south-west", "bound"] -= 3
    result = tenderlab.inequalities(table)
    assert (result.status, result.rejected) == ("empty", True)
    assert result.conflict == ["north-east", "south-west"] and "rejected" in result.warnings[0]


def test_a_set_that_is_barely_empty_keeps_its_interval():
    table = square()
    opposite = table["moment"].isin(["north-east", "south-west"])
    table.loc[opposite, "bound"] -= table["bound"][opposite].mean() + 0.02
    result = tenderlab.inequalities(table)
    assert (result.status, result.rejected) == ("empty", False)
    assert result.parameters["first"].interval_shape == "bounded"


def test_an_unbounded_set_is_reported_and_limits_close_it(cli, tmp_path):
    square().query("second > 0").to_csv(tmp_path / "open.csv", index=False)
    results = cli("inequalities", tmp_path / "open.csv").results
    second = results["parameters"]["second"]
    assert results["status"] == "unbounded" and second["low"] is None and 0 < second["high"] < 0.3
    assert second["low_moments"] == ["north-east", "north-west"]
    closed = cli("inequalities", tmp_path / "open.csv", "--lower", "second=-1").results
    assert closed["status"] == "bounded" and closed["parameters"]["second"]["low"] == pytest.approx(-1)


def test_a_slope_that_may_be_zero_gives_an_open_interval():
    rng = np.random.default_rng(0)
    slope = rng.normal(size=50)
    table = pd.DataFrame(
        {"market": range(50), "moment": "only", "x": slope - slope.mean() + 0.05, "bound": 1.0}
    )
    found = tenderlab.inequalities(table, lower={"x": 0}).parameters["x"]
    assert found.set_high == pytest.approx(20) and found.high == np.inf


def test_one_moment_in_few_markets_is_students_interval():
    bound = np.array([3.0, 5, 4, 8, 6])
    table = pd.DataFrame({"market": range(5), "moment": "only", "x": 1.0, "bound": bound})
    found = tenderlab.inequalities(table, bootstrap=50_000).parameters["x"]
    assert found.high == pytest.approx(bound.mean() + stats.t.ppf(0.95, 4) * stats.sem(bound), abs=0.03)


def test_example_and_point_tests(cli, tmp_path):
    study = tenderlab.example("inequalities", tmp_path / "example")
    for second, rejected in ((-1, False), (0.5, True)):
        done = cli("inequalities", "--study", study, "--test", "first=0", "--test", f"second={second}")
        assert done.results["test"]["rejected"] is rejected


def test_faulty_rows_are_in_the_ledger():
    table = square(markets=20)
    table.loc[0, "first"], table.loc[1, "moment"] = np.nan, "alone"
    assert len(tenderlab.inequalities(table, bootstrap=0).problems) == 2


@pytest.mark.parametrize(
    "options",
    [
        {"lower": {"third": 0}},
        {"lower": {"first": 1}, "upper": {"first": 0}},
        {"bootstrap": 5},
        {"test": {"first": 0}},
    ],
)
def test_bad_options_are_refused(options):
    with pytest.raises(tenderlab.InputError):
        tenderlab.inequalities(square(markets=20), **options)


def test_a_separator_at_the_end_of_each_line_adds_no_parameter(tmp_path):
    path = tmp_path / "moments.csv"
    path.write_text(simulate_square(np.random.default_rng(0), 30).to_csv(index=False, lineterminator=",\n"))
    assert list(tenderlab.inequalities(path, bootstrap=0).parameters) == ["first", "second"]
