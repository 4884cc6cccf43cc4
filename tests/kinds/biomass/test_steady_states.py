"""Steady states of a biomass: their rivals, their stability, and what the price of a limit means."""

import numpy as np
import pytest

import optfish
from optfish.kinds.biomass.optimising.steady_states import SteadyStates

BASE = optfish.Biomass(
    stock={"growth_rate": 0.3, "capacity": 1000.0},
    price={"model": "constant", "level": 1.0},
    policy={"form": "steady_state"},
)


def two_humps(u):
    """A surplus with a low peak at half the capacity, and a high one near a tenth of it."""
    return (1 - u) * (0.3 + 3 * optfish.curves.exp(-((u / 0.15) ** 2)))


@pytest.mark.parametrize("rate", [0, 0.01])
def test_a_local_optimum_gives_way_to_a_better_steady_state(rate, monkeypatch):
    problem = BASE.replace({"growth": two_humps, "objective.discount_rate": rate})
    stocks = np.linspace(1, 1000, 100_000)
    surplus = 0.3 * stocks * two_humps(stocks / 1000)
    best = stocks[np.argmax(surplus - rate * stocks)]  # without costs, the golden rule maximises this
    assert problem.solve().summary["biomass"] == pytest.approx(best, rel=1e-3)

    search = SteadyStates.golden_rule
    monkeypatch.setattr(SteadyStates, "golden_rule", lambda self, try_rivals: search(self, try_rivals=False))
    with pytest.raises(optfish.VerificationError, match="rivals"):
        problem.solve()


def test_an_unstable_steady_state_says_so():
    """Growth per head rises with the stock at its floor, so a constant effort does not hold it there."""
    changes = {"growth": lambda u: (1 - u) * (u + 0.05), "objective.discount_rate": 0.3, "limits.min_biomass": 200}
    solution = BASE.replace(changes).solve()
    assert solution.summary["biomass"] == pytest.approx(200)
    assert solution.summary["stable"] is False and "unstable" in solution.notes[0]
    assert BASE.solve().summary["stable"] is True


@pytest.mark.parametrize(
    ("key", "value"), [("limits.min_biomass", 450), ("limits.max_catch", 60), ("policy.max_effort", 0.1)]
)
def test_the_price_of_a_limit_is_the_interest_on_its_effect_on_present_value(key, value):
    steady = BASE.replace({key: value}).solve()
    onward = {"policy.form": "path", "stock.initial": steady.summary["biomass"]}
    looser = value * (0.999 if key == "limits.min_biomass" else 1.001)
    before, after = (BASE.replace(onward | {key: limit}).solve().summary["objective"] for limit in (value, looser))
    price = steady.summary[f"shadow_price_{key.partition('.')[2]}"]
    assert price == pytest.approx(0.05 * (after - before) / (looser - value), rel=2e-2)
    assert any("not the slope of the steady objective" in note for note in steady.notes)


def test_a_steep_demand_curve_under_heavy_discounting():
    """Without costs, the golden rule puts the catch at the peak of revenue, or the slope of the surplus at the rate."""
    demand = {"model": "linear", "reference_catch": 10, "flexibility": 2}
    solution = BASE.replace({"demand": demand, "objective.discount_rate": 2.5}).solve()
    assert solution.summary["catch"] == pytest.approx(7.5)


def test_a_floor_at_the_capacity_leaves_the_prices_unchecked():
    solution = BASE.replace({"limits.min_biomass": 1000}).solve()
    assert solution.summary["effort"] == 0
    assert {check.name for check in solution.checks if check.status == "not_run"} == {"prices", "limit_prices"}
    assert not any("No fishing pays" in note for note in solution.notes)


def test_a_stock_held_near_collapse_gets_a_note():
    solution = BASE.replace({"objective.discount_rate": 0.27}).solve()
    assert solution.summary["biomass"] == pytest.approx(50)
    assert solution.notes == ["In the long run the stock is held near collapse, at 5% of its capacity."]
