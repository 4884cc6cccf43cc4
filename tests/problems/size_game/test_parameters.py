"""The numbers that a size game's models and simulator share, against values derived separately.

The verifier cannot see an error in these, since both sides would have it.
"""

import math

import numpy as np
import pytest
from pytest import approx
from random_problems import size_game

import optfish
from optfish.problems.size_game.parameters import Rules, parameters_of


def linear_growth(**sections):
    """Value is twice the size, so biovalue peaks at 1 / M = 5."""
    plain = {
        "stock": {"recruits": 10, "natural_mortality": 0.2},
        "weight": {"model": "polynomial", "coefficients": [0, 1]},
        "price": {"model": "constant", "level": 2},
        "cost": {"per_effort": 1},
    }
    return optfish.SizeGame(**plain | sections)


def test_a_cohort_that_grows_by_von_bertalanffy():
    problem = optfish.SizeGame(
        stock={"recruits": 1000, "natural_mortality": 0.2, "recruit_size": 1},
        growth={"model": "von_bertalanffy", "asymptotic_length": 100, "k": 0.25, "t0": -0.5},
        weight={"model": "allometric", "coefficient": 1e-5, "exponent": 3},
        price={"model": "constant", "level": 2},
        cost={"per_effort": 1},
        quota={"unit": "numbers", "size": 10},
        tax={"unit": "weight", "rate": 0.1},
    )
    cohort, weight_at_4 = parameters_of(problem).cohort, 10 * (1 - math.exp(-0.25 * 4.5)) ** 3
    assert cohort.measures(4.0) == approx([2 * weight_at_4, 1, weight_at_4, weight_at_4])
    assert cohort.unfished_numbers(4.0) == approx(1000 * math.exp(-0.2 * 3))
    # Alverson and Carney's age.
    assert cohort.peak_size == approx(-0.5 + math.log(1 + 3 * 0.25 / 0.2) / 0.25, rel=1e-6)


def test_a_cohort_from_an_unsorted_table_with_price_classes():
    problem = optfish.SizeGame(
        stock={"natural_mortality": 0.3, "table": {"size": [10, 0, 2, 20], "weight": [5, 0, 1, 6]}},
        price={"model": "weight_classes", "boundaries": [2], "prices": [1, 3]},
        cost={"per_effort": 1},
    )
    cohort = parameters_of(problem).cohort
    assert cohort.jumps == approx([4])  # where the weight, 1 + (size - 2) / 2, reaches 2
    assert cohort.breaks == approx([2, 4, 10, 20])
    assert cohort.value(np.array([1, 3, 6])) == approx([0.5, 1.5, 9])


def test_where_biovalue_peaks_and_fades():
    cohort = parameters_of(linear_growth()).cohort
    assert [cohort.peak_size, cohort.peak_biovalue] == approx([5, 100 / math.e])
    # x exp(1 - x) falls to 1e-4 at x = 12.756, and to 1e-13 at x = 34.474.
    assert [cohort.tail_size, cohort.final_size] == approx([5 * 12.756, 5 * 34.474], rel=0.02)


@pytest.mark.parametrize(("of", "price"), [("age", 2), ("length", 6), ("weight", 12), (None, 12)])
def test_a_custom_price_takes_the_measure_that_it_names(of, price):
    problem = linear_growth(
        growth=lambda size: 3 * size,
        weight=lambda length: 2 * length,
        price={"model": "custom", "function": lambda measure: measure, "of": of},
    )
    assert parameters_of(problem).cohort.value(2.0) == approx(12 * price)


@pytest.mark.parametrize(("players", "share"), [(1, 1), (4, 0.25), ("free_entry", 0)])
def test_a_players_share(players, share):
    assert parameters_of(linear_growth(fleet={"players": players})).player_share == share


def test_given_rules_take_the_tighter_cap_and_charge_for_quota_and_tax():
    problem = linear_growth(
        fleet={"max_effort": 2},
        limits={"min_size": 1, "max_effort": 3},
        quota={"unit": "numbers", "size": 4},
        tax={"unit": "value", "rate": 0.25},
    )
    parameters = parameters_of(problem)
    assert parameters.given_rules == Rules(quota_price=0, tax_rate=0.25, min_size=1, max_effort=2)
    assert parameters.given_quota == 4
    assert parameters.given_rules.at_price(0.5).net_value(parameters.cohort.measures(4.0)) == approx(8 - 0.5 - 2)


def test_a_rule_that_is_to_be_chosen_starts_as_no_rule():
    best = {"min_size": "best", "max_effort": "best"}
    parameters = parameters_of(linear_growth(limits=best, quota={"unit": "weight"}, tax={"unit": "value"}))
    assert parameters.given_rules == Rules(0, 0, 0, math.inf)
    assert parameters.given_quota is None


def test_a_separate_method_with_its_own_parameters_gives_the_same_value():
    problem = size_game.generate(1)
    solution = problem.solve()
    assert solution.summary["objective"] == approx(size_game.true_value(problem, solution), rel=1e-3)
    assert solution.summary["objective"] > 0


@pytest.mark.thorough
def test_an_equilibrium_in_another_price_class_is_found():
    problem = size_game.generate(24)
    assert problem.solve().summary["first_size"] == approx(parameters_of(problem).cohort.jumps[1])


def test_a_race_that_ends_at_the_cap_within_a_cell():
    problem = size_game.generate(276)
    solution = problem.solve()
    assert solution.summary["objective"] == approx(size_game.true_value(problem, solution), rel=1e-4)
