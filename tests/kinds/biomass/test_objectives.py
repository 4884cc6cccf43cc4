"""Surplus, a value of the stock, and a utility, against closed forms."""

import numpy as np
import pytest
from planting import distort, failed_checks
from pytest import approx

import optfish
from optfish.formulations.biomass import equations

GROWTH, CAPACITY, RATE = 0.5, 100.0, 0.05
PROBLEM = optfish.Biomass(
    stock={"growth_rate": GROWTH, "capacity": CAPACITY, "initial": 70.0},
    price={"model": "constant", "level": 2.0},
    objective={"discount_rate": RATE, "years": 30},
)
DEMAND = {"model": "linear", "reference_catch": 10.0, "flexibility": 0.8}


def test_a_valued_stock_is_held_higher():
    """With free effort, G'(x) + stock_value / price = the discount rate."""
    summary = PROBLEM.replace({"policy.form": "steady_state", "objective.stock_value": 0.2}).solve().summary
    assert summary["biomass"] == approx(CAPACITY / 2 * (1 - (RATE - 0.2 / 2) / GROWTH))
    assert summary["objective"] == approx(summary["profit"] + 0.2 * summary["biomass"])


def test_society_catches_more_than_a_monopolist():
    steady = PROBLEM.replace({"policy.form": "steady_state", "demand": DEMAND})
    assert steady.solve().summary["catch"] == approx(10 * 1.8 / (2 * 0.8), rel=1e-5)  # where marginal revenue is 0
    solution = steady.replace({"objective.maximize": "surplus"}).solve()
    catch, row = solution.summary["catch"], solution.tables["path"].iloc[0]
    assert solution.summary["biomass"] == approx(CAPACITY / 2 * (1 - RATE / GROWTH))
    assert row["consumer_surplus"] == approx(2 * 0.8 * catch**2 / 20)
    assert solution.summary["objective"] == approx(row["revenue"] + row["consumer_surplus"])


@pytest.mark.parametrize("curvature", [0.5, 1, 3])
def test_a_path_under_a_utility_follows_ramseys_rule(curvature):
    """curvature d log(catch) / dt = G'(x) - the discount rate."""
    solution = PROBLEM.replace({"objective.utility_curvature": curvature, "grid.elements": 200}).solve()
    path = solution.tables["path"]
    interest = GROWTH * (1 - 2 * path["biomass"] / CAPACITY) - RATE
    change = curvature * np.log(path["catch"].iloc[-1] / path["catch"].iloc[0])
    assert change == approx(np.trapezoid(interest, path["time"]), rel=0.02)
    gain = solution.summary["equivalent_gain"]
    utility = np.log(gain) if curvature == 1 else gain ** (1 - curvature) / (1 - curvature)
    assert utility / RATE == approx(solution.summary["objective"])


def test_a_gain_that_cannot_be_positive_is_refused():
    problem = PROBLEM.replace({"objective.utility_curvature": 1})
    with pytest.raises(optfish.InputError, match=r"utility_curvature = 1 .* at time 0"):
        problem.replace({"cost.per_effort": 40, "stock.initial": 10}).solve()
    with pytest.raises(optfish.InputError, match="at time 0 this policy gains 0"):
        problem.simulate(effort=0)


@pytest.mark.parametrize(
    ("name", "changes"), [("gain", {"objective.stock_value": 0.1}), ("utility", {"objective.utility_curvature": 2})]
)
def test_a_wrong_term_of_the_objective_is_caught(monkeypatch, name, changes):
    distort(monkeypatch, equations, name, lambda amount: 1.05 * amount)
    assert "replay_objective" in failed_checks(PROBLEM.replace(changes | {"grid.elements": 50}))
