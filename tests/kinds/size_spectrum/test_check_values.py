"""Ravn-Jonsen, Andersen and Vestergaard (2015), against the values of an independent implementation."""

import numpy as np
import pyomo.environ as pyo
import pytest
from pytest import approx
from random_problems import size_spectrum as random_seas

import optfish
from optfish.formulations.size_spectrum import coefficients
from optfish.kinds.size_spectrum.optimising.linearisation import Linearisation
from optfish.kinds.size_spectrum.optimising.steady_state import SteadyStateSolver

COSTS = {
    "base": {},
    "gamma": {"fleets.forage.stock_elasticity": 0.2625, "fleets.large.stock_elasticity": 0.42},
    "zero rent": {"fleets.forage.rent_margin": 0, "fleets.large.rent_margin": 0},
    "hold yield": {"policy.hold": "yield"},
}
INDICATORS = {
    "printed": [
        [0.3, 0.8, -100.1, -864.9],
        [-12.2, 0.9, -80.7, -957.4],
        [-29.4, 0.4, -118.6, -1076.8],
        [0.1, 0.8, 24.3, -865.3],
    ],
    "matched": [
        [3.9, -6.4, -79.6, -1108.1],
        [-6.6, -7.9, -59.3, -1213.6],
        [-25.0, -3.7, -98.9, -1324.8],
        [4.8, -5.7, 85.6, -1097.0],
    ],
    "medium": [
        [3.8, -3.9, -71.9, -1111.3],
        [-6.8, -4.8, -52.2, -1223.1],
        [-25.1, -2.2, -90.6, -1330.3],
        [4.4, -3.5, 89.4, -1104.2],
    ],
    "coarse": [[-5.3, 0.6, -61.3, -1266.6]],
}
REGIMES = [
    ("optimum", 0, "effort"),
    ("optimum", 0.04, "effort"),
    ("nash", 0, "effort"),
    ("nash", 0.04, "effort"),
    ("nash", 0.04, "yield"),
    ("open_access", 0.04, "effort"),
]
POINTS = {  # efforts, and rents in millions
    "printed": [
        [0.3942, 0.2937, 17.13, 469.2],
        [0.3686, 0.3112, 16.29, 469.0],
        [1.4296, 0.2865, 28.36, 407.5],
        [1.4453, 0.3097, 27.98, 405.3],
        [1.4518, 0.2976, 28.17, 405.7],
        [5.004, 0.8386, 0, 0],
    ],
    "matched": [
        [0.6501, 0.2976, 23.98, 497.1],
        [0.5988, 0.3119, 22.78, 497.5],
        [1.5958, 0.2853, 31.58, 458.3],
        [1.6071, 0.3024, 31.24, 456.8],
        [1.6196, 0.2928, 31.43, 456.9],
        [5.207, 0.7700, 0, 0],
    ],
    "medium": [
        [0.6526, 0.3031, 22.85, 506.1],
        [0.6011, 0.3191, 21.70, 506.4],
        [1.6539, 0.2925, 30.48, 469.4],
        [1.6682, 0.3111, 30.16, 467.8],
        [1.6796, 0.3031, 30.30, 468.0],
        [5.480, 0.8423, 0, 0],
    ],
}
FLEETS = ("forage", "large")


def sea(preset="coarse", regime="optimum", **changes):
    return optfish.SizeSpectrum(ecosystem={"preset": preset}, policy={"regime": regime}).replace(changes)


def of_fleets(summary, name):
    return [summary[f"{name}_{fleet}"] for fleet in FLEETS]


def benefits(summary):
    return [summary[f"benefit_{to}_from_{by}"] for to in FLEETS for by in FLEETS]


def test_the_case_has_the_printed_parameters():
    assert optfish.load("north-sea") == sea("printed", name="North Sea")


@pytest.mark.parametrize("preset", INDICATORS)
def test_todays_indicators(preset):
    for changes, expected in zip(COSTS.values(), INDICATORS[preset], strict=False):
        solution = sea(preset, "today", **changes).solve()
        assert (np.abs(np.subtract(benefits(solution.summary), expected)) <= 0.3 + 0.002 * np.abs(expected)).all()
        assert all(check.passed for check in solution.checks) and "no stock can collapse" in solution.notes[0]


@pytest.mark.parametrize("preset", POINTS)
@pytest.mark.parametrize("row", range(6))
def test_regimes(preset, row):
    regime, rate, hold = REGIMES[row]
    summary = sea(preset, regime, **{"objective.discount_rate": rate, "policy.hold": hold}).solve().summary
    assert of_fleets(summary, "effort") + [rent / 1e6 for rent in of_fleets(summary, "rent")] == approx(
        POINTS[preset][row], rel=3e-3, abs=1e-5
    )


@pytest.mark.parametrize(
    ("preset", "hold", "rate", "frequency"),
    [
        ("printed", "effort", -0.218, 1.34),
        ("matched", "effort", -0.234, 1.23),
        ("printed", "yield", -0.084, 1.14),
        ("matched", "yield", -0.097, 0.95),
    ],
)
def test_stability(preset, hold, rate, frequency):
    summary = sea(preset, "today", **{"policy.hold": hold}).solve().summary
    assert (summary["growth_rate"], 2 * np.pi / summary["period"]) == (
        approx(rate, abs=1e-3),
        approx(frequency, abs=6e-3),
    )


def test_calibration_finds_the_presets_and_follows_the_grid():
    summary = sea("coarse", "today", **{"ecosystem.classes": 13, "ecosystem.cells_per_doubling": 2}).solve().summary
    assert [summary[key] for key in ("recruit_level", "recruit_exponent", "volume")] == approx(
        [0.01642, -0.6261, 1.0916e14], rel=5e-4
    )
    assert of_fleets(summary, "cost_level") == approx([57.48, 275.9], rel=2e-4)
    for case, levels in ("gamma", [37.38, 147.6]), ("zero rent", [68.09, 326.8]):
        summary = sea("coarse", "today", **COSTS[case] | {"ecosystem.calibrate": True}).solve().summary
        assert of_fleets(summary, "cost_level") == approx(levels, rel=4e-4)


def test_a_calibration_says_what_it_takes_up_and_what_it_cannot_reach():
    refitted = sea("coarse", "today", **{"ecosystem.calibrate": True})
    assert "price scenario" not in " ".join(refitted.solve().notes)
    notes = " ".join(refitted.replace({"fleets.large.price.level": 5500}).solve().notes)
    assert "give cost_level" in notes and "refitted so that large earns" in notes
    with pytest.raises(optfish.InfeasibleError, match=r"mean_price_today.*calibrate = false"):
        refitted.replace({"fleets.large.half_weight": 2000}).solve()
    with pytest.raises(optfish.InputError, match="Give them in kg"):
        refitted.replace({"fleets.large.price": {"model": "weight_classes", "boundaries": [500], "prices": [1, 2]}})


def test_the_corrective_taxes_make_nash_the_optimum():
    best = sea().solve().summary
    taxed = sea(regime="nash", **{f"fleets.{fleet}.tax": best[f"tax_{fleet}"] for fleet in FLEETS}).solve().summary
    assert of_fleets(taxed, "effort") == approx(of_fleets(best, "effort"), rel=1e-5)


def test_holding_yield_in_time_gives_its_indicator():
    problem = sea(regime="today", **{"policy.hold": "yield", "dynamics.years": 200, "dynamics.step": 0.05})
    same, more = (problem.simulate(catch=[995152 + extra, 995152]).tables["years"] for extra in (0, 100))
    discount = np.exp(-0.04 * same["year"])
    simulated = discount @ (more["rent_large"] - same["rent_large"]) / (100 * discount.sum())
    assert problem.solve().summary["benefit_large_from_forage"] == approx(simulated, abs=2, rel=0.01)


@pytest.mark.parametrize("regime", ["optimum", "nash", "open_access", "today"])
def test_one_fleet_and_three(regime, tmp_path):
    alone = sea(regime=regime, **{"fleets.forage.present": False, "fleets.large.landings_today": 4e5}).solve()
    assert "effort_forage" not in alone.summary and alone.summary["tax_large"] == 0
    anglers = {
        "from_class": 8000,
        "half_weight": 5000,
        "price": {"model": "constant", "level": 6000},
        "effort_today": 0.05,
    }
    three = sea(regime=regime, **{"fleets.anglers": anglers, "fleets.anglers.rent_margin": 0.05}).solve()
    assert three.summary["benefit_anglers_from_large"] <= 1e-6 or three.summary["effort_anglers"] < 1e-6
    assert optfish.load_solution(three.save(tmp_path)).problem == three.problem


def test_fleets_held_at_an_effort_or_a_catch():
    summary = sea(**{"fleets.forage.catch": 5e5}).solve().summary
    assert summary["yield_forage"] == approx(5e5)
    given = sea(regime="today", **{f"fleets.{fleet}.effort": summary[f"effort_{fleet}"] for fleet in FLEETS})
    assert given.solve().summary["objective"] == approx(summary["objective"]) == given.simulate().summary["objective"]


@pytest.mark.parametrize("key", ["catch", "landings_today"])
def test_a_yield_that_the_sea_cannot_give(key):
    with pytest.raises(optfish.InfeasibleError, match=rf"cannot give .*fleets.large.{key} = 5e\+07"):
        sea(regime="today", **{f"fleets.large.{key}": 5e7}).solve()


@pytest.mark.parametrize("regime", ["optimum", "nash", "open_access"])
def test_a_fleet_that_cannot_pay_stays_in_port(regime):
    solution = sea(regime=regime, **{"fleets.forage.cost_level": 500}).solve()
    assert solution.summary["effort_forage"] < 1e-6 and "forage does not fish" in " ".join(solution.notes)


def test_a_map():
    solution = sea("medium", "today", map={"points": 8, "up_to": [4, 8]}).solve()
    table = solution.tables["map"].set_index(["effort_forage", "effort_large"])
    point = sea("medium", "today", **{"fleets.forage.effort": 2, "fleets.large.effort": 1}).solve().summary
    assert benefits(table.loc[2, 1]) == approx(benefits(point), rel=1e-6)
    assert table["pole"].any() and table[table["pole"]].filter(like="benefit").isna().any(axis=1).all()
    assert list(solution.tables["marks"]["effort_forage"]) == approx([1.246, 1.6682, 0.6011], rel=3e-3)
    assert len(solution.plot().axes) > 8


def test_the_path():
    solution = sea(regime="path", **{"path.smoothing": 1e8}).solve()
    summary = solution.summary
    assert [summary["objective"] + summary["penalty"], summary["value_of_no_change"]] == approx(
        [13850e6, 5047e6], rel=3e-3
    )
    assert list(solution.tables["years"].loc[22, ["effort_forage", "effort_large"]]) == approx([0.740, 0.377], rel=0.02)


def test_a_constraint_of_your_own(backend):
    problem = sea(**{"solver.name": backend})
    model = problem.build()
    model.small_fleet = pyo.Constraint(expr=model.effort["forage"] <= 0.5)
    solution = problem.solve(model)
    assert solution.summary["effort_forage"] == approx(0.5) and solution.tables["constraints"]["shadow_price"][0] > 0
    assert [check.name for check in solution.checks if not check.passed] == ["optimum"]


def test_wrong_answers_are_refuted(monkeypatch):
    def refuted(target, name, change, words, regime="optimum"):
        with monkeypatch.context() as patch:
            patch.setattr(target, name, change(getattr(target, name)))
            with pytest.raises(optfish.VerificationError, match=words):
                sea(regime=regime).solve()

    refuted(coefficients, "max_assimilation", lambda real: lambda given: 1.0001 * real(given), "replay_states")
    refuted(
        Linearisation,
        "slopes",
        lambda real: lambda *given: real(*given)._replace(rent=1.1 * real(*given).rent),
        "benefits:.*benefits_in_time",
        "today",
    )
    for regime, check in ("optimum", "optimum"), ("nash", "best_reply"):
        refuted(
            SteadyStateSolver,
            "solve",
            lambda real: lambda self, start, size=1.0, *_, **__: real(self, start, size),
            check,
            regime,
        )


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"ecosystem.preset": "medium", "policy.regime": "path"}, 'Set ecosystem.preset = "coarse"'),
        ({"ecosystem.classes": 200, "ecosystem.cells_per_doubling": 16}, "past the limits"),
        ({"fleets.larg.effort": 1}, "fleets.larg.half_weight is missing"),
        ({"fleets.large.efort": 1}, "Did you mean 'effort'"),
        ({"fleets.large.effort": -1}, "fleets.large.effort = -1"),
        ({"fleets.large.half_weight": -1}, "fleets.large.half_weight = -1"),
        ({"fleets.large.effort": 1, "fleets.large.catch": 1}, "both effort and catch"),
        ({"fleets.large.from_class": 1e9}, "catches next to nothing"),
        ({"fleets.large.present": False, "fleets.forage.present": False}, "there are 0"),
        ({"fleets.large.present": False, "ecosystem.classes": 5}, "calibrating"),
        ({"map.fleets": ["forage", "whales"]}, "two of the fleets"),
    ],
)
def test_bad_input(changes, words):
    with pytest.raises(optfish.InputError, match=words):
        sea(**changes)


def test_starving_fish_are_an_error():
    with pytest.raises(optfish.NotSolvedError, match=r"food|starve"):
        sea(**{"ecosystem.metabolism": 11.5}).solve()


def test_a_yield_of_today_that_cannot_be_held_is_blamed_on_the_policy():
    """With the forage fleet nearly closed, the fleet of large fish can land only 59% of what it lands today."""
    problem = random_seas.generate(5063)
    with pytest.raises(optfish.InfeasibleError, match=r"today's yield of 500.298 to the fleet large.*policy.hold"):
        problem.solve()
    assert not random_seas.is_solvable(problem)
    for change in {"policy.hold": "effort"}, {"fleets.forage.catch": 470}:
        assert random_seas.is_solvable(changed := problem.replace(change))
        assert changed.solve().summary["effort_forage"] > 0


def test_an_optimum_too_far_from_today_for_a_warm_start():
    problem = random_seas.generate(5151)
    solution = problem.solve()
    assert solution.summary["objective"] == approx(random_seas.true_value(problem, solution), rel=1e-6)
