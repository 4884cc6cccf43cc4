"""The numbers that the models and the simulator of a stock by body mass share, against values derived separately.

The verifier cannot see an error in these, since both sides would have it.
"""

import math

import numpy as np
import pytest
from pytest import approx
from random_problems import open_access

import optfish
from optfish.problems.open_access.parameters import parameters_of

VON_BERTALANFFY = {
    "growth": {"model": "von_bertalanffy", "k": 0.2, "asymptotic_weight": 8000},
    "stock": {"egg_weight": 0.01, "maturation_weight": 500, "natural_mortality": 0.3, "mortality_exponent": 1 / 3},
    "recruitment": {"model": "constant", "unfished": 1},
    "harvest": {"catchability": 0.5, "by_weight": {"model": "saturating", "half": 3000}},
    "price": {"model": "polynomial", "coefficients": [1, 0.002]},
    "cost": {"per_effort": 4, "by_weight": {"model": "polynomial", "coefficients": [1, 0.001]}},
}


def rates(axis, weight):
    return [rate(weight) for rate in (axis.growth, axis.mortality, axis.catchability, axis.price, axis.cost)]


def test_the_rates_by_body_mass():
    axis = parameters_of(optfish.OpenAccess(**VON_BERTALANFFY)).axis
    # A fish of 1000 has half the asymptotic length. Its length grows by k a year, and its weight three times as fast.
    assert rates(axis, 1000.0) == approx([600, 0.6, 0.125, 3, 8])
    assert axis.growth_stops and list(axis.breaks) == [500]


def test_a_max_weight_ends_the_axis_and_leaves_mortality_as_it_was():
    axis = parameters_of(optfish.OpenAccess(**VON_BERTALANFFY).replace({"stock.max_weight": 2000})).axis
    assert not axis.growth_stops and axis.final_weight == 2000
    assert axis.mortality(1000.0) == approx(0.6)


def test_the_rates_from_an_unsorted_table():
    table = {"weight": [101, 1], "growth": [30, 10], "mortality": [0.2, 0.6], "price": [3, 1], "cost": [2, 1]}
    problem = optfish.OpenAccess(
        stock={"egg_weight": 1, "maturation_weight": 50, "table": table},
        mortality={"model": "table"},
        recruitment={"model": "constant", "unfished": 1},
        cost={"per_effort": 4, "by_weight": {"model": "table"}},
    )
    axis = parameters_of(problem).axis
    assert rates(axis, 26.0) == approx([15, 0.5, 1, 1.5, 5])
    assert axis.final_weight == 101


@pytest.mark.parametrize(
    ("max_weight", "coordinate", "slope"), [(None, math.log(2000), 1600 * 0.8), (2000, math.log(1600), 1600)]
)
def test_the_coordinate_is_a_logit_where_growth_stops_and_otherwise_a_log(max_weight, coordinate, slope):
    axis = parameters_of(optfish.OpenAccess(**VON_BERTALANFFY).replace({"stock.max_weight": max_weight})).axis
    assert axis.to_coordinate(1600.0) == approx(coordinate)  # 1600 / (1 - 1600 / 8000) = 2000
    assert axis.from_coordinate(coordinate) == approx((1600, slope))


@pytest.mark.parametrize("model", ["beverton_holt", "ricker"])
def test_recruitment_is_one_without_fishing_and_at_most_its_ceiling(model):
    problem = optfish.load("balanced").replace({"recruitment.model": model, "recruitment.ceiling": 2.5})
    curve = parameters_of(problem).relative_recruitment
    spawners = np.geomspace(1e-3, 1e7, 100_000)
    assert [curve(1.0), curve(spawners).max()] == approx([1, 2.5], rel=1e-5)
    recruits = curve.equilibrium(0.8)
    assert curve(0.8 * recruits) == approx(recruits) and recruits > 0


def test_a_separate_method_with_its_own_parameters_gives_the_same_value():
    problem = open_access.generate(1)
    solution = problem.solve()
    assert solution.summary["objective"] == approx(open_access.true_value(problem, solution), rel=1e-3)
    assert solution.summary["objective"] > 0


def test_an_owner_may_take_fish_at_the_mass_where_they_die():
    problem = open_access.generate(2)
    summary = problem.solve().summary
    assert summary["max_weight"] == problem.stock.max_weight
    assert summary["objective"] == approx(open_access.best_value(problem), rel=1e-3)
