"""What the biomass model and its simulator share, against values worked out separately. No check sees these."""

import numpy as np
import pyomo.environ as pyo
import pytest

import optfish
from optfish import curves
from optfish.problems.biomass.parameters import parameters_of

PROBLEM = optfish.Biomass(
    stock={"growth_rate": 0.4, "capacity": 200.0},
    harvest={"catchability": 0.01},
    price={"model": "constant", "level": 3.0},
    objective={"terminal": "none", "years": 1},
)


@pytest.mark.parametrize(
    ("curve", "argument", "expected"),
    [
        (curves.LogisticGrowth(), 0.25, 0.75),
        (curves.Fox(), 0.25, 1.3862944),
        (curves.PellaTomlinson(shape=2.0), 0.25, 0.46875),
        (curves.PellaTomlinson(shape=0.5), 0.25, 1.0),
        (curves.LinearDemand(reference_catch=20.0, flexibility=0.4), 30.0, 0.8),
        (curves.LinearDemand(reference_catch=20.0, flexibility=0.4), 0.0, 1.4),
        (curves.IsoelasticDemand(reference_catch=20.0, flexibility=0.5), 80.0, 0.5),
        (curves.IsoelasticDemand(reference_catch=20.0, flexibility=0.5), 0.0, 1000.0),
    ],
    ids=repr,
)
def test_a_curve_has_its_value_for_numbers_and_in_a_model(curve, argument, expected):
    variable = pyo.Var(initialize=argument)
    variable.construct()
    assert [curve(np.array([argument]))[0], pyo.value(curve(variable))] == pytest.approx([expected] * 2, rel=1e-6)


def test_the_record_fills_in_the_defaults():
    parameters = parameters_of(PROBLEM)
    assert (parameters.initial_biomass, parameters.price) == (200, 3)
    assert (parameters.usual_effort, parameters.max_effort) == pytest.approx((20, 400))
    assert parameters.max_effort_is_default and parameters.is_linear_in_effort
    assert parameters.priced_limits == pytest.approx({"max_effort": 400})


def test_the_record_keeps_the_limits_that_are_given():
    parameters = parameters_of(PROBLEM.replace({"policy.max_effort": 25, "limits.min_biomass": 60}))
    assert parameters.priced_limits == {"min_biomass": 60, "max_effort": 25}
    assert not parameters.max_effort_is_default


@pytest.mark.parametrize(
    ("form", "terminal", "has_tail"),
    [("path", "steady_state", True), ("path", "none", False), ("steady_state", "steady_state", False)],
)
def test_only_a_path_that_goes_on_has_a_tail(form, terminal, has_tail):
    assert parameters_of(PROBLEM.replace({"policy.form": form, "objective.terminal": terminal})).has_tail == has_tail


def test_a_yield_needs_no_price():
    parameters = parameters_of(PROBLEM.replace({"price": None, "objective.maximize": "yield"}))
    assert not parameters.has_price and not parameters.maximises_profit


def test_the_stock_starts_at_its_capacity_unless_told_otherwise():
    for initial, expected in (None, 200), (50, 50):
        path = PROBLEM.replace({"stock.initial": initial}).simulate(effort=0).tables["path"]
        assert path["biomass"][0] == pytest.approx(expected)


@pytest.mark.parametrize(("given", "bound"), [(None, 400), (25, 25)])
def test_the_default_bound_on_effort_is_a_mortality_of_ten_times_the_growth_rate(given, bound):
    path = PROBLEM.replace({"policy.max_effort": given}).solve().tables["path"]
    assert path["effort"].max() == pytest.approx(bound)


def test_a_price_curve_is_read_at_the_weight_of_a_fish():
    price = {"model": "linear", "level": 3.0, "slope": 1.0, "pivot": 2.0}  # 4.5 at a weight of 5
    first = PROBLEM.replace({"price": price, "harvest.fish_weight": 5}).simulate(effort=10).tables["path"].iloc[0]
    assert [first["catch"], first["profit"]] == pytest.approx([20, 90])


def test_every_cost_enters_the_profit():
    changes = {
        "cost": {"fixed": 7, "per_catch": 0.5, "per_effort": 2, "per_effort_squared": 0.03},
        "demand": {"model": "linear", "reference_catch": 10, "flexibility": 0.2},
    }
    first = PROBLEM.replace(changes).simulate(effort=10).tables["path"].iloc[0]
    assert first["profit"] == pytest.approx(3 * 0.8 * 20 - 7 - 10 - 20 - 3)


def test_discounting_is_continuous():
    """An effort of 20 holds half the capacity, which yields 20 a year."""
    held = PROBLEM.replace({"stock.initial": 100, "objective.years": 10, "objective.discount_rate": 0.1})
    assert held.simulate(effort=20).summary["objective"] == pytest.approx(60 * 6.3212056)
