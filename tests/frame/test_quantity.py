import numpy as np
import pytest

from tenderlab._study.quantity import from_draws


@pytest.mark.parametrize("draws", [10, 20, 39, 100])
def test_an_interval_covers_95_percent_with_any_number_of_draws(draws):
    rng = np.random.default_rng(0)
    found = [from_draws(error, error + rng.normal(size=draws)) for error in rng.normal(size=4000)]
    assert np.mean([each.low <= 0 <= each.high for each in found]) == pytest.approx(0.95, abs=0.012)


def test_too_few_draws_give_no_interval():
    assert from_draws(1.0, [1.0] * 9 + [np.nan]).low is None
