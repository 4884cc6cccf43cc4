"""The numbers that a size spectrum's model and simulator share, against values derived separately.

The verifier cannot see an error in these, since both sides would have it.
"""

import math

import pytest
from pytest import approx
from random_problems import size_spectrum

import optfish
from optfish.problems.size_spectrum.parameters import parameters_of

COARSE = optfish.load("north-sea").replace({"ecosystem.preset": "coarse"})


def test_the_grid_gear_and_food_of_the_coarse_preset():
    grid, fleets = parameters_of(COARSE).grid, parameters_of(COARSE).fleets
    assert grid.asymptotic_weights == approx([16, 64, 256, 1024, 4096, 16384, 65536])
    assert list(grid.has_fish.sum(axis=1)) == [
        15,
        17,
        19,
        21,
        23,
        25,
        27,
    ]  # up to the first doubling past the asymptote
    kilogram = 20  # the cell of 0.001 x 2^20 = 1048.576 g
    assert [grid.weights[kilogram], grid.widths[kilogram]] == approx([1048.576, 1048.576])
    assert grid.capacity[grid.egg_index] == approx(0.005 * 10 ** (3 * 2.05))
    assert grid.prey_weights[grid.plankton_cells - 1] == approx(0.256)
    # exp(-ln(128 / 100)^2 / (2 x 1.3^2)) for prey seven doublings down.
    assert grid.preference[kilogram, grid.egg_index + kilogram - 7] == approx(0.98213, rel=1e-5)
    # At 1.024 times the weight at maturation: 1 - 0.256^0.25 / (1 + 1.024^-10).
    assert grid.growth_share[4, kilogram] == approx(0.60237, rel=1e-4)
    # 1 / (1 + exp(2 (100^0.33 - 131.072^0.33))), and only in the classes from 512 g on.
    assert fleets.selection[1, :, 17] == approx([0, 0, 0, 0.70132, 0.70132, 0.70132, 0.70132], rel=1e-3)
    assert fleets.prices[:, kilogram] == approx([161, 4830 * (1 - math.exp(-((1.019076 / 5.38) ** 0.523)))])


def test_a_number_that_a_fleet_lacks_is_nan():
    fleets = parameters_of(COARSE.replace({"fleets.forage.effort_today": 0.5, "fleets.large.catch": 4e5})).fleets
    assert fleets.names == ("forage", "large")
    assert fleets.stock_elasticity == approx([0.175, 0.28])
    assert fleets.effort_today == approx([0.5, math.nan], nan_ok=True)
    assert fleets.landings_today == approx([math.nan, 995_152], nan_ok=True)
    assert fleets.held_catch == approx([math.nan, 4e5], nan_ok=True)
    assert list(fleets.is_free) == [True, False]


def test_an_absent_fleet_is_left_out():
    fleets = parameters_of(COARSE.replace({"fleets.forage.present": False})).fleets
    assert fleets.names == ("large",) and len(fleets.selection) == 1


@pytest.mark.parametrize(
    ("changes", "unknown"),
    [
        ({}, ()),
        ({"ecosystem.classes": 7}, ()),
        ({"ecosystem.classes": 8}, ("recruit_level", "recruit_exponent", "volume")),
        ({"ecosystem.egg_weight": 0.002, "ecosystem.volume": 1e14}, ("recruit_level", "recruit_exponent")),
        ({"ecosystem.classes": 8, "ecosystem.calibrate": False}, ()),
        ({"ecosystem.calibrate": True, "ecosystem.recruit_exponent": 0}, ("recruit_level", "volume")),
    ],
)
def test_what_is_not_given_is_calibrated_on_a_grid_of_your_own(changes, unknown):
    assert parameters_of(COARSE.replace(changes)).to_calibrate == unknown


def test_a_given_key_replaces_the_presets_calibration():
    assert parameters_of(COARSE.replace({"ecosystem.volume": 1e14})).calibration == (0.009406, -0.5161, 1e14)


@pytest.mark.parametrize(
    ("changes", "bound"), [({}, 10), ({"policy.regime": "path"}, 3), ({"policy.max_effort": 2}, 2)]
)
def test_the_bound_on_effort(changes, bound):
    assert parameters_of(COARSE.replace(changes)).max_effort == bound


def test_a_separate_method_with_its_own_parameters_gives_the_same_value():
    problem = size_spectrum.generate(1)
    solution = problem.solve()
    assert solution.summary["objective"] == approx(size_spectrum.true_value(problem, solution), rel=1e-3)
    assert solution.summary["objective"] > 0


@pytest.mark.thorough
def test_a_best_reply_from_a_feasible_start_is_not_called_infeasible():
    problem = size_spectrum.generate(103)
    solution = problem.solve()
    assert solution.summary["objective"] == approx(size_spectrum.true_value(problem, solution), rel=1e-6)
