"""Problems on which constant policies, an even mesh or a local search would each mislead."""

import numpy as np
import pytest
from literature_models import continuous, discrete

import optfish

LOGISTIC = {"x": {"initial": 0.5, "min": 0, "rate": "0.5 * x * (1 - x) - h"}}


@pytest.mark.parametrize(("most", "objective"), [(1 / 9, 4.0), (0.3, 2.0)])
def test_bryson_and_denhams_problem_whose_sizes_no_constant_policy_shows(most, objective):
    states = {"x": {"initial": 0, "max": most, "final": 0, "rate": "v"}, "v": {"initial": 1, "final": -1, "rate": "u"}}
    problem = continuous({}, states, {"u": {}}, {"minimize": "u^2 / 2", "discount_rate": 0, "years": 1})
    assert problem.solve().summary["objective"] == pytest.approx(objective, rel=1e-5)


def test_a_pest_that_every_constant_policy_lets_run_away():
    riccati = 0.0
    for _ in range(80):
        riccati = 1 + riccati / 1.05 * 1.8**2 * 5 / (5 + riccati / 1.05)
    states = {"x": {"initial": 100, "min": 0, "next": "1.8 * x - u"}}
    problem = discrete({}, states, {"u": {"min": 0}}, {"minimize": "x^2 + 5 * u^2", "years": 80})
    assert problem.solve().summary["objective"] == pytest.approx(1e4 * riccati, rel=1e-8)


@pytest.mark.parametrize("cap", ["season", "1 - exp(-((t - 7.34) / 0.05)^2)"])
def test_a_short_closed_season_is_kept(cap):
    season = {"season": {"series": [1, 0, 0, 1], "times": [7.3, 7.31, 7.37, 7.38]}}
    objective = {"maximize": "h - h^2 / 2", "years": 50}
    problem = continuous(season, LOGISTIC, {"h": {"min": 0}}, objective, limits={"closed": f"h <= {cap} + 0.01"})
    path = problem.solve().tables["path"]
    assert np.interp(7.34, path["time"], path["h"]) < 0.012
    with pytest.raises(optfish.VerificationError, match="closed is broken"):
        problem.replace({"grid.elements": 40}).solve()


def test_a_short_peak_in_the_price_is_used():
    price = {"p": {"series": [1, 20, 1], "times": [7.3, 7.32, 7.34]}}
    problem = continuous(price, LOGISTIC, {"h": {"min": 0}}, {"maximize": "p * h - h^2 / 2", "years": 50})
    by_hand = problem.simulate(h={"times": [7.3, 7.32, 7.34], "values": [0.1, 15, 0.1]})
    assert problem.solve().summary["objective"] > by_hand.summary["objective"] > 3


def test_a_shallow_lake_near_its_threshold_is_brought_back():
    states = {"x": {"initial": 1.0, "min": 0, "next": "0.48 * x + u + x^2 / (1 + x^2)"}}
    objective = {"maximize": "log(u) - x^2", "discount_rate": 0.03, "years": 200}
    problem = discrete({}, states, {"u": {"min": 0.005, "max": 0.6}}, objective)
    assert problem.solve().summary["objective"] > -146.08  # by dynamic programming; left turbid it is -153.5
    steady = problem.replace({"policy.form": "steady_state"}).solve()
    assert steady.summary["x"] == pytest.approx(0.3007, rel=1e-3)
    assert list(steady.tables["steady_states"]["stable"]) == [True, False, True]


def test_a_state_that_starts_on_its_floor_has_the_price_of_one_more_unit():
    states = {"x": {"initial": 0, "min": 0, "final": 1e6, "rate": "u"}}
    problem = continuous(
        {}, states, {"u": {"min": 0}}, {"minimize": "1e-4 * u^2 + 2 * x", "discount_rate": 0, "years": 30}
    )
    assert problem.solve().summary["shadow_price_x"] == pytest.approx(2 * (30 - np.sqrt(200)), rel=1e-4)


def test_capital_and_a_resource_that_both_run_out():
    """Dasgupta and Heal (1974). Direct shooting in SciPy gives 21.81."""
    states = {
        "K": {"initial": 10, "min": 0, "rate": "K^0.3 * R^0.1 - C"},
        "S": {"initial": 100, "min": 0, "rate": "-R"},
    }
    objective = {"maximize": "log(C)", "discount_rate": 0.03, "years": 50}
    solution = continuous({}, states, {"C": {"min": 0}, "R": {"min": 0}}, objective).solve()
    assert solution.summary["objective"] == pytest.approx(21.81, abs=0.01) and "unchecked" in " ".join(solution.notes)


def test_a_fleet_that_is_too_dear_to_build_is_worth_exactly_nothing():
    problem = optfish.load("investment").replace(
        {"states.boats.initial": 0, "parameters.boat_price": 1e4, "objective.terminal": None, "solver.starts": 2}
    )
    summary = problem.solve().summary
    assert (summary["objective"], summary["mean_investment"]) == (0, 0)


def test_the_timing_of_pulses_is_that_of_dynamic_programming():
    problem = discrete(
        {},
        {"x": {"initial": 0.5, "min": 0, "next": "left + 0.8 * left * (1 - left)"}},
        {"share": {"min": 0, "max": 0.95, "guess": None}},
        {"maximize": "(share * x)^1.5", "years": 40},
        quantities={"left": "x * (1 - share)"},
    )
    solution = problem.solve()
    assert solution.summary["objective"] == pytest.approx(2.4573, rel=1e-4) and "pulses" in " ".join(solution.notes)
