"""Diekert (2012): Table 1, a separate implementation's check values, and closed forms."""

import numpy as np
import pyomo.environ as pyo
import pytest
from random_problems import size_game as random_games
from scipy.integrate import quad
from scipy.optimize import brentq, minimize_scalar
from stocks import random_size_game

import optfish
from optfish.kinds.size_game.optimising.knife_edge import KnifeEdgeGame
from optfish.kinds.size_game.optimising.perfect import OwnerGame, RaceGame

PERFECT, OWNER, FREE = {"fleet.selectivity": "perfect"}, {"fleet.players": 1}, {"quota.unit": "none"}


@pytest.fixture(scope="module")
def game(root):
    return optfish.load(root / "benchmarks" / "size_game.toml")


def numbers(problem, changes, *names):
    summary = problem.replace(changes).solve().summary
    return [summary[name] for name in names]


def test_the_problem_file_as_stated(game, backend):
    game = game.replace({"solver.name": backend})
    assert numbers(game, {}, "quota_price") == pytest.approx([11.99863], rel=1e-6)
    assert numbers(game, FREE, "rent", "first_best_rent") == pytest.approx([0.23313, 2.68748], abs=1e-5)


# cost, players: first size, total effort and profit of a player; as published, then the check values
TABLE_1 = {
    (0.03, 1): ((4.29, 1.21, 1.78), (4.29263, 1.21368, 1.78275)),
    (0.03, 2): ((0.22, 3.88, 0.15), (0.22173, 3.88943, 0.15377)),
    (0.03, 3): ((0.10, 4.53, 0.05), (0.09941, 4.51664, 0.05228)),
    (0.03, 4): ((0.06, 4.80, 0.02), (0.06314, 4.80153, 0.02634)),
    (0.03, 5): ((0.05, 4.95, 0.01), (0.04608, 4.96506, 0.01587)),
    (0.3, 1): ((3.55, 0.49, 1.60), (3.54966, 0.48949, 1.59844)),
    (0.3, 2): ((0.56, 1.11, 0.33), (0.56103, 1.11040, 0.33492)),
    (0.3, 3): ((0.27, 1.29, 0.13), (0.27105, 1.29848, 0.12690)),
    (0.3, 4): ((0.18, 1.40, 0.07), (0.17628, 1.38583, 0.06623)),
    (0.3, 5): (None, (0.13013, 1.43632, 0.04061)),
    (0.3, 10): (None, (0.05599, 1.53339, 0.00936)),
    (3, 1): ((2.15, 0.15, 0.95), (2.15312, 0.15126, 0.94597)),
    (3, 2): ((0.85, 0.26, 0.34), (0.85478, 0.25039, 0.34487)),
    (3, 3): ((0.50, 0.30, 0.16), (0.50129, 0.29183, 0.16164)),
    (3, 4): ((0.35, 0.32, 0.09), (0.35083, 0.31316, 0.09218)),
}


def test_table_1():
    results = optfish.sweep("race", [{"cost.per_effort": cost, "fleet.players": players} for cost, players in TABLE_1])
    found = results[["first_size", "effort", "profit_per_player"]].to_numpy()
    for ((_, players), (published, check)), row in zip(TABLE_1.items(), found, strict=True):
        assert row == pytest.approx(check, abs=1e-4)
        assert published is None or (abs(row - published) <= [0.007, 0.016, 0.007]).all()
        own = row[1] / players
        assert row[0] == pytest.approx(own / ((0.2 + row[1] - own) * (0.2 + row[1])), rel=1e-7)  # Proposition 2


def test_the_best_reply_curve():
    changes = {"fleet.effort": 1.1, "best_reply.rival_sizes": [0, 0.5, 1, 2, 3, 5, 10, 1e9]}
    replies = optfish.load("race").replace(changes).solve().tables["best_reply"]["first_size"]
    assert list(replies) == pytest.approx(
        [0.5641, 0.5641, 0.72647, 1.14775, 1.59578, 2.44794, 3.55466, 3.66667], abs=1e-4
    )


@pytest.mark.parametrize(
    ("changes", "linear", "rising", "costate"),
    [
        (OWNER, (5, 5, 0.99537), (7.07107, 7.07107, 1.95051), 2.63468),
        (OWNER | {"fleet.max_effort": 1}, (4.40342, 6.19224, 0.98857), (6.37756, 8.63288, 1.94054), 2.61713),
        (OWNER | {"fleet.max_effort": 0.2}, (2.90615, 10.29124, 0.88204), (4.48276, 14.05243, 1.77450), 2.34868),
        (OWNER | {"cost.per_effort_squared": 0.5}, (2.69414, 11.83339, 0.75737), (4.40003, 15.67201, 1.61659), 2.32807),
        ({}, (0.31982, 5, 0), (0.30958, 7.07107, 0), 0),
    ],
)
def test_perfect_selectivity(game, changes, linear, rising, costate):
    for problem, (first, last, rent) in (optfish.load("race"), linear), (game, rising):
        solution = problem.replace(PERFECT | FREE | changes).solve()
        summary, sizes = solution.summary, solution.tables["sizes"]
        cell = sizes["size"].diff(-1).abs()[sizes["effort"] > 1e-6].max()
        assert [summary["first_size"], summary["last_size"]] == pytest.approx([first, last], abs=cell)
        assert summary["rent"] == pytest.approx(rent, abs=1e-4)
    assert sizes["costate"][0] == sizes["shadow_price"][0] == pytest.approx(costate, rel=1e-3)


def test_the_error_falls_with_the_square_of_the_cells(game):
    rents = [numbers(game, PERFECT | FREE | {"grid.cells": cells}, "rent")[0] for cells in (120, 480)]
    assert 12 < rents[0] / rents[1] < 20  # the race leaves none


@pytest.mark.parametrize(
    ("unit", "best", "clearing"),
    [
        ("value", (0.77754, 1.04858, 1.60123, 7.07107, 0.81532), {1: [0, 0.56679, 0.80263], 0.5: [0.87386]}),
        ("weight", (1.30916, 1.22376, 4.72515, 11.77931, 1.60210), {1: [0, 0.69330, 1.48788], 0.5: [1.79600]}),
        ("numbers", (8.57415, 0.21703, 5.98509, 11.65082, 1.86087), {0.2: [9.28178], 0.1: [15.70804]}),
    ],
)
def test_quotas_under_perfect_selectivity(game, unit, best, clearing):
    problem = game.replace(PERFECT | {"quota.unit": unit})
    found = numbers(problem, {"quota.size": "best"}, "quota_price", "quota", "first_size", "last_size", "rent")
    assert found == pytest.approx(best, rel=1e-4)
    for size, prices in clearing.items():
        assert numbers(problem, {"quota.size": size}, "quota_prices")[0] == pytest.approx(prices, rel=1e-4)


def test_two_prices_close_to_the_turn_of_demand_are_both_found(game):
    """Demand for value quota is y ln(X / y) with y = c / (1 - price), and at most X / e = 1.07961."""
    (prices,) = numbers(game, PERFECT | {"quota.unit": "value", "quota.size": 1.0795}, "quota_prices")
    left = 0.3 / (1 - np.array(prices[1:]))
    assert left * np.log(2.93468 / left) == pytest.approx([1.0795, 1.0795], rel=2e-5)
    assert numbers(game, PERFECT | {"quota.unit": "value", "quota.size": 1.0798}, "quota_prices") == [[0]]


@pytest.mark.parametrize(
    ("unit", "players", "expected"),
    [
        ("none", 2, (0.84120, 0, 0.64111, 1.19680)),
        ("none", 5, (0.23313, 0, 0.14026, 1.52779)),
        ("none", "free_entry", (0, 0, 0, 1.71855)),
        ("value", 2, (2.20222, 0.94864, 1.29749, 0.19793)),
        ("value", 5, (1.99376, 0.97126, 0.42634, 0.15725)),
        ("value", "free_entry", (1.88148,)),
        ("weight", 2, (2.68689, 1.42885, 5.61524, 0.54528)),
        ("weight", 5, (2.67815, 1.55260, 5.83760, 0.64341)),
        ("weight", "free_entry", (2.66830,)),
        ("numbers", 2, (2.62086, 8.83217, 6.33229, 0.93223)),
        ("numbers", 5, (2.56613, 10.53162, 6.57924, 1.14387)),
        ("numbers", "free_entry", (2.53120,)),
    ],
)
def test_the_best_quota_under_a_knife_edge(game, unit, players, expected):
    changes = {"quota.unit": unit, "quota.size": "best", "fleet.players": players}
    found = numbers(game, changes, "rent", "quota_price", "first_size", "effort")
    assert found[: len(expected)] == pytest.approx(expected, rel=1e-4, abs=1e-7)


@pytest.mark.parametrize(("unit", "prices"), [("value", [0, 0.57700, 0.99128]), ("weight", [0, 0.81171, 2.04437])])
def test_every_clearing_price_is_given_and_the_choice_explained(game, unit, prices):
    solution = game.replace({"quota.unit": unit, "quota.size": 1}).solve()
    assert solution.summary["quota_prices"] == pytest.approx(prices, rel=1e-4)
    assert solution.summary["quota_price"] == solution.summary["quota_prices"][-1]
    assert "Reported is the highest" in solution.notes[0]
    assert numbers(solution.problem, {"quota.reported": "lowest"}, "quota_price") == [0]


def tax(unit, rate):
    return FREE | {"tax.unit": unit, "tax.rate": rate}


@pytest.mark.parametrize(
    ("changes", "expected"),
    [
        (PERFECT | FREE | {"limits.min_size": 7.07107}, {"rent": 1.95051}),
        (PERFECT | FREE | {"limits.min_size": 7.07107, "fleet.max_effort": 1}, {"rent": 1.92675}),
        (
            PERFECT | FREE | {"limits.max_effort": "best"},
            {"max_effort": 0.11151, "last_size": 15.91622, "rent": 1.27808},
        ),
        (PERFECT | tax("value", 0.5), {"first_size": 0.64098, "rent": 0.47623}),
        (PERFECT | tax("weight", 0.5 * 1.707107), {"first_size": 1.38819, "rent": 0.98333}),
        (PERFECT | tax("numbers", 0.5 * 12.07107), {"first_size": 4.64079, "rent": 1.78370}),
        (FREE | {"limits.min_size": 7.07107}, {"effort": 7.82434, "rent": 0.58629}),
        (FREE | {"limits.min_size": 5.5351}, {"effort": 7.61081, "rent": 0.57420}),
        (FREE | {"fleet.effort": 0.51599}, {"first_size": 0.30594, "rent": 1.32813}),
        (FREE | {"limits.max_effort": 0.51599}, {"first_size": 0.30594, "rent": 1.32813}),
        (tax("weight", 0.5 * 1.707107) | {"fleet.effort": 0.51599}, {"first_size": 0.62033}),
        (tax("numbers", 0.5 * 12.07107) | {"fleet.effort": 0.51599}, {"first_size": 4.51247}),
        (
            {"quota.unit": "value", "quota.size": 2.84228, "limits.min_size": 5.5351},
            {"quota_price": 0.93284, "rent": 2.68748},
        ),
        (tax("weight", 1.57477) | {"fleet.first_size": 5.5351}, {"effort": 0.51599}),
        (tax("weight", 1.57477) | {"limits.min_size": 5.5351}, {"first_size": 6.05771, "rent": 2.67644}),
        (tax("numbers", 10.5455) | {"limits.min_size": 5.5351}, {"first_size": 6.58537, "rent": 2.56613}),
        ({"quota.size": "best", "tax.unit": "value"}, {"quota": 0.23821, "quota_price": 1.86786, "tax_rate": 0.76761}),
    ],
    ids=str,
)
def test_other_rules(game, changes, expected):
    assert numbers(game, changes, *expected) == pytest.approx(list(expected.values()), rel=1e-3)


def test_the_instruments_are_ranked(cli):
    rows = cli("instruments", "quota", "--json").document["tables"]["results"]
    shares = dict(zip(rows["name"], rows["rent_share"], strict=True))
    assert rows["rent_share"] == sorted(rows["rent_share"], reverse=True) and rows["name"][-1] == "no rules"
    assert shares["quota in value + minimum size"] == pytest.approx(1, abs=1e-6)
    assert shares["quota in weight"] == pytest.approx(2.67815 / 2.68748, rel=1e-4) == shares["tax on weight"]


@pytest.mark.parametrize("gear", [{}, PERFECT, PERFECT | {"fleet.max_effort": 0.4, "grid.cells": 1500}])
def test_the_owners_quota_price_is_a_multiplier_and_the_slope_of_rent(game, gear):
    results = optfish.frontier(game.replace(OWNER | gear), "quota.size", [0.099, 0.1, 0.101])
    assert (results["rent"][2] - results["rent"][0]) / 0.002 == pytest.approx(results["shadow_price"][1], rel=2e-3)


@pytest.mark.parametrize("changes", [{}, OWNER, PERFECT, PERFECT | OWNER, {"quota.size": "best"}])
def test_an_unprofitable_fishery_says_so(game, changes):
    solution = game.replace(changes | {"cost.per_effort": 100}).solve()
    assert [solution.summary[name] for name in ("effort", "rent", "first_size")] == [0, 0, None]
    assert "No fishing pays" in solution.notes[0]
    assert solution.plot().axes


@pytest.mark.parametrize("gear", [{}, PERFECT])
def test_a_table_or_another_size_axis_gives_the_same_answer(game, gear, tmp_path):
    rent, first = numbers(game, gear, "rent", "first_size")
    stretched = {
        "stock.natural_mortality": 2e-4,
        "weight.coefficients": [0, 1e-3],
        "cost.per_effort": 0.3 if gear else 300,
    }
    assert numbers(game, gear | stretched, "rent", "first_size") == pytest.approx([rent, 1000 * first], rel=1e-6)
    (tmp_path / "sizes.csv").write_text("Size;Weight (kg)\n0;0\n7,5;7,5\n150;150\n")
    listed = {"stock.table": tmp_path / "sizes.csv", "weight": {"model": "table"}}
    assert numbers(game, gear | listed, "rent", "first_size") == pytest.approx([rent, first], rel=1e-5)


@pytest.mark.parametrize("gear", [{}, PERFECT])
def test_the_owner_waits_for_a_dearer_class(game, gear):
    classes = {"price": {"model": "weight_classes", "boundaries": [9], "prices": [1, 3]}}
    assert numbers(game, gear | OWNER | FREE | classes, "first_size") == pytest.approx([9], rel=1e-9)


def test_past_the_peak_the_owner_fishes_at_the_minimum_size(game):
    biovalue = 9 * 1.9 * np.exp(-1.8)
    found = numbers(game, PERFECT | OWNER | FREE | {"limits.min_size": 9}, "first_size", "rent")
    assert found == pytest.approx([9, biovalue - 0.3 - 0.3 * np.log(biovalue / 0.3)], rel=1e-6)


@pytest.mark.parametrize("first", [0, 100])
@pytest.mark.thorough
def test_99_percent_of_random_games_solve_and_verify(first):
    failures = {}
    for seed in range(first, first + 100):
        try:
            share = random_size_game(seed).solve().summary["rent_share"]
        except (optfish.NotSolvedError, optfish.VerificationError) as error:
            failures[seed] = str(error)
        else:
            assert share is None or -1e-2 < share < 1 + 1e-2
    assert len(failures) <= 1, failures


def failed_checks(problem):
    with pytest.raises(optfish.VerificationError) as caught:
        problem.solve()
    return {check.name for check in caught.value.solution.checks if check.status == "failed"}


@pytest.mark.parametrize(
    ("solver", "changes", "lie", "check"),
    [
        (KnifeEdgeGame, FREE, {"min_size": 0.2}, "leader"),
        (KnifeEdgeGame, FREE, {"max_effort": 1.4}, "follower"),
        (KnifeEdgeGame, FREE | OWNER, {"min_size": 5.7}, "optimum"),
        (KnifeEdgeGame, FREE | {"limits.min_size": 3}, {"min_size": 2.9}, "min_size"),
        (KnifeEdgeGame, FREE | {"limits.max_effort": 1}, {"max_effort": 1.01}, "effort_bounds"),
        (RaceGame, FREE | PERFECT, {"min_size": 0.4}, "leader"),
        (RaceGame, tax("value", 0.5) | PERFECT, {"tax_rate": 0.49}, "complementarity"),
        (OwnerGame, FREE | PERFECT | OWNER, {"min_size": 9}, "optimum"),
        (OwnerGame, FREE | PERFECT, {"min_size": 9}, "first_best"),
    ],
)
def test_an_answer_to_other_rules_is_refuted(game, monkeypatch, solver, changes, lie, check):
    honest = solver.solve
    monkeypatch.setattr(
        solver,
        "solve",
        lambda self, rules, quota=None: honest(self, rules._replace(**lie), quota)._replace(rules=rules),
    )
    assert check in failed_checks(game.replace(changes))


@pytest.mark.parametrize(
    ("solver", "changes", "name", "check"),
    [
        (KnifeEdgeGame, FREE, "rent", "replay_objective"),
        (KnifeEdgeGame, FREE, "numbers", "replay_states"),
        (KnifeEdgeGame, {}, "quota_used", "market"),
        (OwnerGame, FREE | PERFECT | OWNER, "costate", "prices"),
    ],
)
def test_a_corrupted_answer_is_refuted(game, monkeypatch, solver, changes, name, check):
    def solve(*arguments, honest=solver.solve):
        outcome = honest(*arguments)
        return outcome._replace(**{name: getattr(outcome, name) * 1.01})

    monkeypatch.setattr(solver, "solve", solve)
    assert check in failed_checks(game.replace(changes))


def test_a_wrong_multiplier_or_a_setting_that_is_not_best_is_refuted(game, monkeypatch):
    from optfish.kinds.size_game.optimising.regulator import Regulator
    from optfish.solvers import Result

    monkeypatch.setattr(Result, "dual", lambda *arguments, honest=Result.dual: 1.1 * honest(*arguments))
    assert "quota_price" in failed_checks(game.replace(OWNER | {"quota.size": 0.1}))
    monkeypatch.setattr(Regulator, "_loss", lambda self, at, honest=Regulator._loss: honest(self, at) + 0.5 * at[0])
    assert failed_checks(game.replace({"quota.size": "best"})) == {"best_setting"}


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"stock.natural_mortality": 0}, "never peaks"),
        ({"weight": lambda size: np.exp(0.3 * size)}, "never peaks"),
        ({"weight.coefficients": [1]}, "never peaks"),
        ({"stock.max_size": 3}, "never peaks"),
        ({"stock.table": {"size": [0, 2], "weight": [0, 2]}, "weight": {"model": "table"}}, "never peaks.*Add rows"),
        ({"weight.coefficients": [0, 1, -0.1]}, "has weight -"),
        ({"quota.size": -1}, "quota.size = -1"),
        ({"fleet.players": 0}, "fleet.players = 0"),
        ({"fleet.players": 2.5}, "whole number"),
        ({"tax.rate": 0.1}, "needs tax.unit"),
        (PERFECT | {"fleet.effort": 1}, "knife_edge"),
        ({"limits.min_size": 1e6}, "past the last fish"),
    ],
)
def test_bad_input(game, changes, words):
    with pytest.raises(optfish.InputError, match=words):
        game.replace(changes)


def test_simulate_save_compare_and_sensitivity(game, cli, tmp_path):
    document = cli("solve", "race", "--out", tmp_path, "--json").document
    assert {"size", "numbers", "biovalue", "fishing_mortality"} <= document["tables"]["sizes"].keys()
    assert optfish.load_solution(tmp_path).summary == document["summary"]
    again = cli("simulate", "race", "--effort", 1.1104, "--first-size", 0.56103, "--json").document
    assert again["summary"]["rent"] == pytest.approx(2 * 0.33492, rel=1e-4)
    for gear in {}, PERFECT:
        results = optfish.compare(game.replace(FREE | gear), {"fleet.players": [1, 5]})
        assert results.regret.iloc[1, 0] == pytest.approx(results["gap"][1], abs=1e-4)
    (slope,) = optfish.sensitivity(game.replace(FREE | OWNER), ["cost.per_effort"])["slope"]
    assert slope == pytest.approx(-0.51599, rel=1e-4)


def test_a_constraint_of_the_users_own(game):
    problem = game.replace(FREE | OWNER)
    model = problem.build()
    model.small_catch = pyo.Constraint(expr=model.catch <= 1)
    solution = problem.solve(model)
    assert solution.summary["rent"] == pytest.approx(
        numbers(game, OWNER | {"quota": {"unit": "weight", "size": 1}}, "rent")[0]
    )
    assert "not_run" in [check.status for check in solution.checks]


def best_season_at_the_cap(problem, quota=None):
    """The rent and first size of the best policy that fishes at the cap between two sizes, by quadrature."""
    cap, mortality = problem.fleet.max_effort, problem.stock.natural_mortality

    def landed(per_fish, first, last):
        def rate(size):
            return cap * problem.stock.recruits * np.exp(-mortality * size - cap * (size - first)) * per_fish(size)

        return quad(rate, first, last, epsrel=1e-12)[0]

    def value(size):
        return problem.weight(size) * problem.price(problem.weight(size))

    def rent(first, last):
        return landed(value, first, last) - problem.cost.per_effort * cap * (last - first)

    def loss(first):
        latest = 10 / mortality
        last = minimize_scalar(lambda last: -rent(first, last), bounds=(first, latest)).x
        if quota is not None and landed(problem.weight, first, last) > quota:
            last = brentq(lambda last: landed(problem.weight, first, last) - quota, first, last)
        return -rent(first, last)

    best = minimize_scalar(loss, bounds=(0, 4 / mortality))
    return -best.fun, best.x


def test_an_owner_at_the_cap_begins_at_the_right_size():
    """Here an even grid has no edge near the size at which fishing should begin."""
    game = random_games.generate(5097)
    owner = game.replace(OWNER | dict.fromkeys(("quota", "tax", "limits")))
    rent, first_size = best_season_at_the_cap(owner)
    assert owner.solve().summary["first_size"] == pytest.approx(first_size, rel=3e-3)
    assert game.solve().summary["first_best_rent"] == pytest.approx(rent, rel=1e-4)


@pytest.mark.parametrize("factor", [1, 1.015])
def test_the_quota_price_of_an_owner_at_the_cap(factor):
    """The quota is near the most that the capped fleet can land, so its price falls steeply as it grows."""
    problem = random_games.generate(5163)
    quota = factor * problem.quota.size
    less, more = (best_season_at_the_cap(problem, quota * (1 + step))[0] for step in (-1e-4, 1e-4))
    price = problem.replace({"quota.size": quota}).solve().summary["quota_price"]
    assert price == pytest.approx((more - less) / (2e-4 * quota), rel=1e-3)


def test_a_rent_that_is_a_thousandth_of_revenue():
    problem = random_games.generate(5064)
    solution = problem.solve()
    assert solution.summary["rent"] == pytest.approx(random_games.true_value(problem, solution), rel=1e-5)
