"""The numbers that model and simulator share in the kinds by size, against values derived separately.

The verifier cannot see an error in these, since both sides would have it.
"""

import math

import numpy as np
import pytest
from pytest import approx
from random_problems import open_access, size_game, size_spectrum

import optfish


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
    cohort, weight_at_4 = problem._cohort, 10 * (1 - math.exp(-0.25 * 4.5)) ** 3
    assert cohort.terms(4.0) == approx([2 * weight_at_4, 1, weight_at_4, weight_at_4])
    assert cohort.unfished(4.0) == approx(1000 * math.exp(-0.2 * 3))
    assert cohort.peak == approx(-0.5 + math.log(1 + 3 * 0.25 / 0.2) / 0.25, rel=1e-6)  # Alverson and Carney's age


def test_a_cohort_from_an_unsorted_table_with_price_classes():
    cohort = optfish.SizeGame(
        stock={"natural_mortality": 0.3, "table": {"size": [10, 0, 2, 20], "weight": [5, 0, 1, 6]}},
        price={"model": "weight_classes", "boundaries": [2], "prices": [1, 3]},
        cost={"per_effort": 1},
    )._cohort
    assert cohort.jumps == approx([4])  # where the weight, 1 + (size - 2) / 2, reaches 2
    assert cohort.terms(np.array([1, 3, 6]))[0] == approx([0.5, 1.5, 9])


def test_the_rates_by_body_mass():
    axis = optfish.OpenAccess(
        growth={"model": "von_bertalanffy", "k": 0.2, "asymptotic_weight": 8000},
        stock={"egg_weight": 0.01, "maturation_weight": 500, "natural_mortality": 0.3, "mortality_exponent": 1 / 3},
        recruitment={"model": "constant", "unfished": 1},
        harvest={"catchability": 0.5, "by_weight": {"model": "saturating", "half": 3000}},
        price={"model": "polynomial", "coefficients": [1, 0.002]},
        cost={"per_effort": 4, "by_weight": {"model": "polynomial", "coefficients": [1, 0.001]}},
    )._axis
    # A fish of 1000 has half the asymptotic length. Its length grows by k a year, and its weight three times as fast.
    weight = np.array(1000.0)
    rates = [rate(weight) for rate in (axis.growth, axis.mortality, axis.catchability, axis.price, axis.cost)]
    assert rates == approx([600, 0.6, 0.125, 3, 8])
    assert axis.endless and list(axis.breaks) == [500]


@pytest.mark.parametrize("model", ["beverton_holt", "ricker"])
def test_recruitment_is_one_without_fishing_and_at_most_its_ceiling(model):
    curve = (
        optfish.load("balanced")
        .replace({"recruitment.model": model, "recruitment.ceiling": 2.5})
        .recruitment.relative()
    )
    spawners = np.geomspace(1e-3, 1e7, 100_000)
    assert [curve(1.0), curve(spawners).max()] == approx([1, 2.5], rel=1e-5)
    recruits = curve.equilibrium(0.8)
    assert curve(0.8 * recruits) == approx(recruits) and recruits > 0


def test_the_grid_gear_and_food_of_a_sea():
    sea = optfish.load("north-sea").replace({"ecosystem.preset": "coarse"})._sea
    assert sea.asymptotes == approx([16, 64, 256, 1024, 4096, 16384, 65536])
    assert list(sea.alive.sum(axis=1)) == [15, 17, 19, 21, 23, 25, 27]  # up to the first doubling past the asymptote
    kilogram = 20  # the cell of 0.001 x 2^20 = 1048.576 g
    assert [sea.weights[kilogram], sea.widths[kilogram]] == approx([1048.576, 1048.576])
    assert sea.capacity[sea.first] == approx(0.005 * 10 ** (3 * 2.05))
    assert sea.prey_weights[sea.plankton_cells - 1] == approx(0.256)
    # By hand: exp(-ln(128 / 100)^2 / (2 x 1.3^2)) for prey seven doublings down.
    assert sea.preference[kilogram, sea.first + kilogram - 7] == approx(0.98213, rel=1e-5)
    # At 1.024 times the weight at maturation: 1 - 0.256^0.25 / (1 + 1.024^-10).
    assert sea.for_growth[4, kilogram] == approx(0.60237, rel=1e-4)
    # 1 / (1 + exp(2 (100^0.33 - 131.072^0.33))), and only in the classes from 512 g on.
    assert sea.selection[1, :, 17] == approx([0, 0, 0, 0.70132, 0.70132, 0.70132, 0.70132], rel=1e-3)
    assert sea.prices[:, kilogram] == approx([161, 4830 * (1 - math.exp(-((1.019076 / 5.38) ** 0.523)))])


@pytest.mark.parametrize(("kind", "seed"), [(size_game, 1), (open_access, 1), (size_spectrum, 1)])
def test_a_separate_method_with_its_own_parameters_gives_the_same_value(kind, seed):
    problem = kind.generate(seed)
    solution = problem.solve()
    assert solution.summary["objective"] == approx(kind.true_value(problem, solution), rel=1e-3)
    assert solution.summary["objective"] > 0


def test_an_owner_may_take_fish_at_the_mass_where_they_die():
    problem = open_access.generate(2)
    summary = problem.solve().summary
    assert summary["max_weight"] == problem.stock.max_weight
    assert summary["objective"] == approx(open_access.best_value(problem), rel=1e-3)


@pytest.mark.thorough
def test_an_equilibrium_in_another_price_class_is_found():
    problem = size_game.generate(24)
    assert problem.solve().summary["first_size"] == approx(problem._cohort.jumps[1])


@pytest.mark.thorough
def test_a_best_reply_from_a_feasible_start_is_not_called_infeasible():
    problem = size_spectrum.generate(103)
    solution = problem.solve()
    assert solution.summary["objective"] == approx(size_spectrum.true_value(problem, solution), rel=1e-6)


def test_a_race_that_ends_at_the_cap_within_a_cell():
    problem = size_game.generate(276)
    solution = problem.solve()
    assert solution.summary["objective"] == approx(size_game.true_value(problem, solution), rel=1e-4)
