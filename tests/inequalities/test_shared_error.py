import numpy as np
import pytest

from tenderlab._inequalities.moments import build_moments


def test_an_error_that_markets_share_does_not_average_out():
    rng = np.random.default_rng(0)
    bound, errors = rng.normal(500, 30, 400), np.tile([4.0, -4.0], (400, 1))
    moments = build_moments(np.ones((400, 1)), bound, ["upper"] * 400, range(400), ["cost"], None, errors)
    point, expected = np.array([510.0]) / moments.unit, np.sqrt(bound.var() / 400 + 4**2)
    assert moments.t_ratios(point)[0] == pytest.approx((510 - bound.mean()) / expected)
    drawn = moments.noise(5000, rng)[0] @ np.append(point, 1.0)
    assert drawn.std() == pytest.approx(moments.std_errors(point)[0], rel=0.04)
