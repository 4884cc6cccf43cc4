"""A catch limit or a quota of 0 has the price that a very small one approaches."""

import pytest
from pytest import approx

import optfish

SHORT = optfish.load("three-stocks").replace({"objective.years": 6, "objective.terminal": "none", "solver.starts": 1})


@pytest.mark.parametrize(
    ("stock", "changes"),
    [("sprat", {"objective.terminal": "steady_state"}), ("haddock", {}), ("haddock", {"policy.form": "constant"})],
)
def test_the_price_of_a_closure_is_the_worth_of_the_first_catch(stock, changes):
    closed, nearly = (
        SHORT.replace(changes | {f"stocks.{stock}.limits.max_catch": limit}).solve().summary for limit in (0.0, 1e-3)
    )
    slope = (nearly["objective"] - closed["objective"]) / 1e-3
    assert closed[f"shadow_price_max_catch_{stock}"] == approx(slope, rel=2e-3)


def test_a_quota_of_nothing_has_the_least_price_that_clears_the_market():
    market = SHORT.replace({"policy.regime": "tradable_quotas"})
    market = market.replace({f"stocks.{stock}.quota": {"catch": 60.0} for stock in SHORT.stocks.by_name()})
    closed, nearly = (
        market.replace({"stocks.haddock.quota.catch": quota}).solve().columns["stocks"]["quota_price"]
        for quota in (0.0, 1e-4)
    )
    assert closed == approx(nearly, rel=1e-4, abs=1e-6)
