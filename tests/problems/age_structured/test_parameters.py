"""The model and the simulator share this record, so neither can find an error in it. Here it is worked out by hand."""

from math import exp, log

import numpy as np
import pytest
from pytest import approx

import optfish
from optfish.problems.age_structured.parameters import parameters_of
from optfish.problems.age_structured.per_recruit import equilibrium

HALVING = log(2)  # a mortality that half of the fish survive
TABLE = {
    "age": [2, 3, 4],
    "weight": [1, 2, 4],
    "maturity": [0, 0.5, 1],
    "selectivity": [0.25, 0.5, 1],
    "price": [1, 2, 3],
}


def parameters(changes=None):
    """Unfished, one recruit leaves 1, 0.5 and 0.5 fish at the three ages, and 2.5 of spawning biomass."""
    problem = optfish.AgeStructured(
        stock={"table": TABLE, "natural_mortality": HALVING},
        recruitment={"model": "beverton_holt", "a": 100.0, "b": 50.0},
        objective={"years": 10},
    )
    return parameters_of(problem.replace(changes or {}))


def test_the_unfished_stock_replaces_itself():
    stock = parameters().stock
    assert stock.unfished == approx([80, 40, 40])  # 100 x 200 / (50 + 200) = 80 = 200 / 2.5
    assert (stock.unfished_ssb, stock.unfished_biomass) == approx((200, 320))
    assert stock.initial == approx(stock.unfished)


def test_without_a_plus_group_the_oldest_fish_die():
    assert parameters({"stock.plus_group": False}).stock.unfished == approx(np.array([1, 0.5, 0.25]) * (100 - 50 / 1.5))


def test_rows_in_any_order_give_the_same_stock():
    backwards = {name: values[::-1] for name, values in TABLE.items()}
    stock = parameters({"stock.table": backwards}).stock
    assert (list(stock.ages), list(stock.weight)) == ([2, 3, 4], [1, 2, 4])


def test_steepness_gives_the_coefficients():
    steepness = (100 * 40 / (50 + 40)) / 80
    curve = {"model": "beverton_holt", "steepness": steepness, "unfished_recruits": 80.0}
    assert parameters({"recruitment": curve}).stock.recruitment.coefficients() == approx((100, 50))


def test_spawning_weight_counts_fecundity_and_deaths_before_spawning():
    stock = parameters({"stock.m_before_spawning": 1.0, "stock.relative_fecundity": 3.0}).stock
    assert stock.spawning_weight == approx([0, 1.5, 6])


def test_a_probability_of_death_becomes_a_rate():
    stock = parameters({"stock.natural_mortality": None, "stock.death_probability": 0.5}).stock
    assert stock.natural_mortality == approx([HALVING] * 3)


def test_scales_multiply():
    scales = {
        "weight": 2.0,
        "maturity": 0.5,
        "natural_mortality": 0.5,
        "selectivity": 3.0,
        "price": 5.0,
        "initial": 7.0,
    }
    scaled = parameters({"stock.scale": scales, "stock.initial": [3, 2, 1]})
    assert scaled.stock.weight == approx([2, 4, 8]) and scaled.fleet.catch_weight == approx([2, 4, 8])
    assert scaled.stock.maturity == approx([0, 0.25, 0.5])
    assert scaled.stock.natural_mortality == approx([HALVING / 2] * 3)
    assert scaled.stock.initial == approx([21, 14, 7])
    assert scaled.fleet.selectivity == approx([0.75, 1.5, 3]) and scaled.fleet.price == approx([5, 10, 15])


def test_the_lag_and_the_spawning_before_year_0():
    assert (parameters().stock.lag, parameters().stock.earlier_ssb) == (2, None)
    assert list(parameters({"recruitment.lag": 3, "stock.earlier_ssb": [7, 8, 9]}).stock.earlier_ssb) == [8, 9]


def test_weight_follows_density():
    density = {
        "sparse_weight": [2, 4, 8],
        "dense_weight": [0.5, 1, 2],
        "sparse_below": 1,
        "dense_above": 1e3,
        "width": 0,
    }
    stock = parameters({"density": density}).stock
    assert stock.at_usual_weight(np.ones(3), np.array([0.5, 10, 2e3])) == approx([2, 1, 0.5])


def test_boats_multiply_selectivity_and_the_costs_of_effort():
    cost = {"fixed": 1.0, "per_catch": 2.0, "per_effort": 3.0, "per_effort_squared": 4.0}
    fleet = parameters({"harvest": {"boats": 10.0, "catchability": 0.2}, "cost": cost, "policy.first_age": 3}).fleet
    assert fleet.full_selectivity == approx([0.5, 1, 2]) and fleet.selectivity == approx([0, 1, 2])
    assert dict(fleet.cost) == {"fixed": 1, "per_catch": 2, "per_effort": 30, "per_effort_squared": 40}
    assert fleet.max_effort == approx(1.5)  # F = 3 at the oldest age


def test_discards_are_caught_and_not_landed():
    fleet = parameters({"stock.landed_fraction": 0.75, "stock.landings_weight": 4.0, "stock.discard_weight": 2.0}).fleet
    assert fleet.has_discards and not parameters().fleet.has_discards
    assert fleet.landed_weight == approx([3] * 3) and fleet.catch_weight == approx([3.5] * 3)


def test_cobb_douglas_takes_all_of_the_most_fished_age_at_the_default_bound():
    fleet = parameters({"harvest": {"model": "cobb_douglas", "effort_elasticity": 0.5, "stock_elasticity": 0.5}}).fleet
    assert fleet.unit_pressure == approx([0.25 / 80**0.5, 0.5 / 80**0.5, 1 / 160**0.5])
    assert (fleet.max_effort, fleet.control_power) == approx((160, 0.5))


def test_an_equilibrium_under_fishing():
    recruits, recruit = equilibrium(parameters({"stock.table.selectivity": [0, 0, 1]}), HALVING)
    assert recruit.numbers == approx([1, 0.5, 1 / 3])
    assert recruit.catch == approx(4 * (1 / 3) * (1 - exp(-2 * HALVING)) / 2)
    assert recruits == approx(100 - 50 / (0.5 + 4 / 3))


@pytest.mark.parametrize(
    ("changes", "tail_years", "last_paid_year"),
    [
        ({}, 100, None),
        ({"objective.tail_years": 150}, 150, None),
        ({"recruitment.lag": 40}, 129, None),
        ({"objective.discount_rate": 0, "objective.tail_years": 150}, 150, 109),
        ({"objective.terminal": "none", "objective.tail_years": 150}, 0, 9),
        ({"objective.terminal": "none", "objective.last_paid_year": 4}, 0, 4),
    ],
)
def test_the_tail_and_the_last_year_that_counts(changes, tail_years, last_paid_year):
    found = parameters(changes)
    assert (found.tail_years, found.model_years, found.last_paid_year) == (tail_years, 10 + tail_years, last_paid_year)


def test_draws_have_no_shock_in_the_tail():
    noisy = parameters({"policy.form": "rule", "noise": {"model": "lognormal", "cv": 0.5}})
    judging, choosing = noisy.judging_draws(), noisy.choosing_draws()
    assert (judging.shape, choosing.shape) == ((110, 500), (110, 500)) and not np.array_equal(judging, choosing)
    assert (judging[:10].mean(), judging[:10].std()) == approx((1, 0.5), abs=0.03)
    assert (judging[10:] == 1).all() and (parameters().judging_draws() == 1).all()
