"""Recruitment stated by its steepness and unfished recruits."""

import numpy as np
import pytest
from pytest import approx

import optfish

WEIGHT, MATURITY, M = np.array([0.2, 0.6, 1.2, 2.0]), np.array([0, 0.5, 1, 1]), 0.3
SURVIVORS = np.exp(-M * np.arange(4)) / [1, 1, 1, 1 - np.exp(-M)]
UNFISHED_SSB = 1000 * SURVIVORS @ (WEIGHT * MATURITY)


def stock(**recruitment):
    table = {"age": [1, 2, 3, 4], "weight": WEIGHT, "maturity": MATURITY, "selectivity": [0.2, 1, 1, 1]}
    return optfish.AgeStructured(
        stock={"table": table, "natural_mortality": M},
        recruitment={"model": "beverton_holt"} | recruitment,
        objective={"maximize": "yield"},
        policy={"form": "steady_state"},
    )


def recruits_from(problem, share_of_unfished):
    """What the simulator gives in the year after the stock is at this share of its unfished numbers."""
    changes = {"stock.scale.initial": share_of_unfished, "objective.years": 3, "policy.form": "path"}
    years = problem.replace(changes).simulate(effort=0).tables["years"]
    return years["ssb"][0], years["recruits"][1]


@pytest.mark.parametrize(("model", "steepness"), [("beverton_holt", 0.7), ("beverton_holt", 1), ("ricker", 1.3)])
def test_steepness_is_the_share_of_recruits_at_a_fifth_of_the_unfished_spawners(model, steepness):
    problem = stock(model=model, steepness=steepness, unfished_recruits=1000)
    assert recruits_from(problem, 1) == approx((UNFISHED_SSB, 1000))
    assert recruits_from(problem, 0.2) == approx((0.2 * UNFISHED_SSB, 1000 * steepness))


def test_steepness_one_is_constant_recruitment():
    constant = stock(model="constant", a=1000).solve().summary["effort"]
    for problem in stock(steepness=1, unfished_recruits=1000), stock(a=1000, b=0):
        assert problem.solve().summary["effort"] == approx(constant, rel=1e-7)


def test_steepness_and_unfished_recruits_hold_when_the_biology_changes():
    changed = stock(steepness=0.7, unfished_recruits=1000).replace({"stock.natural_mortality": 0.5})
    assert [recruits_from(changed, share)[1] for share in (1, 0.2)] == approx([1000, 700])


def test_a_change_in_one_statement_keeps_the_rest_of_the_curve():
    by_coefficients = stock(a=1200, b=0.2 * UNFISHED_SSB)  # 1000 unfished recruits, and a steepness of 0.6
    assert by_coefficients.replace({"recruitment.steepness": 0.8}).recruitment.unfished_recruits == approx(1000)
    assert by_coefficients.replace({"recruitment.unfished_recruits": 5}).recruitment.steepness == approx(0.6)
    back = stock(steepness=0.6, unfished_recruits=1000).replace({"recruitment.a": 1500})
    assert back.recruitment.b == approx(0.2 * UNFISHED_SSB)
    ricker = stock(model="constant", a=1000).replace({"recruitment.model": "ricker", "recruitment.steepness": 0.8})
    assert recruits_from(ricker, 0.2)[1] == approx(800)


def test_sweeps_sensitivity_and_saving(tmp_path):
    problem = stock(steepness=0.7, unfished_recruits=1000)
    rows = optfish.sweep(problem, {"recruitment.steepness": [0.699, 0.701, 1]})
    low, high, constant = rows["objective"]
    assert low < high < constant
    elasticities = optfish.sensitivity(problem, ["recruitment"]).set_index("parameter")
    assert elasticities["elasticity"]["recruitment.unfished_recruits"] == approx(1, rel=1e-3)
    slope = (high - low) / 0.002
    assert elasticities["elasticity"]["recruitment.steepness"] == approx(slope * 0.7 / low, rel=1e-2)
    problem.solve().save(tmp_path)
    assert optfish.load(tmp_path / "problem.toml").recruitment == problem.recruitment


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"steepness": 0.8}, "unfished_recruits is missing"),
        ({"a": 1}, "b is missing"),
        ({"a": 1, "b": 1, "steepness": 0.8}, "either a and b, or steepness"),
        ({"steepness": 0.2, "unfished_recruits": 1}, "greater than 0.2"),
        ({"steepness": 80, "unfished_recruits": 1}, "less than or equal to 1"),
    ],
)
def test_bad_statements(keys, words):
    with pytest.raises(optfish.InputError, match=words):
        stock(**keys)
