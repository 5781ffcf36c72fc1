import tomllib

import pytest

import tenderlab


@pytest.mark.parametrize(
    "name",
    ["costs", "cartel", "cartel-english", "demand", "market", "price-control", "event-study", "inequalities"],
)
def test_an_examples_table_is_drafted_for_its_own_analysis(name, tmp_path):
    written = tomllib.loads(tenderlab.example(name, tmp_path).read_text(encoding="utf-8"))
    table = next(value for value in written.values() if str(value).endswith(".csv"))
    drafted = tomllib.loads(tenderlab.inspect(tmp_path / table).study)
    assert drafted["analysis"] == written["analysis"]
    assert drafted.get("format", "sealed") == written.get("format", "sealed")
