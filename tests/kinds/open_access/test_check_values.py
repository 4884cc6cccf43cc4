"""Plank (2017): a separate implementation's check values, and the paper's closed forms."""

import numpy as np
import pytest
from random_problems import open_access as random_stocks
from stocks import random_open_access

import optfish
from optfish.kinds.open_access.optimising.steady_states import Fishery, OpenFishery, OwnedFishery

RISING = {"model": "saturating", "half": 270, "exponent": 3}


@pytest.fixture(scope="module")
def stock():
    return optfish.load("balanced")


@pytest.mark.parametrize(
    ("model", "price", "ratio", "spawning", "lightest", "caught", "effort", "by_mass"),
    [
        ("constant", 0.2e-3, 1, 0.98836, 1092.8, 15.791, 0.003158, 3.641),
        ("constant", 1e-3, 1, 0.21340, 139.54, 800.33, 0.80033, 255.66),
        ("constant", 2e-3, 1, 0.10670, 69.63, 761.20, 1.52240, 326.55),
        ("beverton_holt", 0.2e-3, 0.99888, 0.98891, 1096.9, 15.042, 0.003008, 3.477),
        ("beverton_holt", 1e-3, 0.74901, 0.28491, 188.75, 572.94, 0.57294, 218.81),
        ("beverton_holt", 2e-3, 0.56783, 0.18791, 122.49, 456.75, 0.91350, 270.45),
        ("ricker", 0.2e-3, 1.00467, 0.98605, 1076.4, 18.951, 0.003790, 4.327),
        ("ricker", 1e-3, 0.69568, 0.30675, 204.22, 521.18, 0.52118, 208.65),
        ("ricker", 2e-3, 0.40832, 0.26132, 172.28, 318.37, 0.63674, 230.31),
    ],
)
def test_figure_1(stock, model, price, ratio, spawning, lightest, caught, effort, by_mass):
    summary = stock.replace({"recruitment.model": model, "price.level": price}).solve().summary
    found = [
        summary[name]
        for name in ("recruitment_ratio", "spawning_ratio", "min_weight", "yield", "effort", "effort_by_mass")
    ]
    assert found == pytest.approx([ratio, spawning, lightest, caught, effort, by_mass], rel=1e-3)
    assert summary["correlation"] > 0.9999


def test_effort_and_production_follow_equations_9_and_10(stock, backend):
    solution = stock.replace({"solver.name": backend}).solve()
    sizes = solution.tables["sizes"].query("150 < weight < 1260 and to_weight > from_weight + 1e-6")
    relative, last = sizes["weight"] / 2000, solution.tables["sizes"].query("effort > 0").iloc[-1]
    np.testing.assert_allclose(sizes["effort"], 0.8 * relative ** (-1 / 3) - 0.6 - 0.3 * relative**-0.2, atol=1e-4)
    np.testing.assert_allclose(sizes["production"], 600 * (relative ** (-1 / 3) - 1), rtol=1e-4)
    np.testing.assert_allclose(sizes["biomass"], 1000, rtol=1e-4)
    assert solution.summary["max_weight"] == pytest.approx(1281.6, abs=last["to_weight"] - last["from_weight"])
    assert solution.summary["peak_weight"] == pytest.approx(419.23, abs=0.01)


@pytest.mark.parametrize(
    ("model", "open_access", "managed", "mortality", "gap", "owner", "where"),
    [
        ("constant", (804.46, 1.160e-3, 119.9, 0.933), 1112.76, None, 0.3832, 1112.76, 419),
        ("beverton_holt", (582.26, 0.809e-3, 221.5, 0.471), 597.19, 1.1989, 0.0256, 668.1, 914),
        ("ricker", (650.97, 0.522e-3, 281.6, 0.340), 651.23, 0.9063, 0.0004, 756.0, 1005),
    ],
)
def test_figure_2(stock, model, open_access, managed, mortality, gap, owner, where):
    forms = ("largest_yield", "managed", "best_yield")
    largest, one_mass, free = (
        stock.replace({"recruitment.model": model, "policy.form": form}).solve() for form in forms
    )
    assert [largest.summary[name] for name in ("profitability", "min_weight", "effort")] == pytest.approx(
        open_access[1:], rel=1e-2
    )
    yields = [solution.summary["yield"] for solution in (largest, one_mass, free)]
    assert yields == pytest.approx([open_access[0], managed, owner], rel=1e-3)
    assert yields[1] / yields[0] - 1 == pytest.approx(gap, abs=1e-3)
    assert one_mass.summary["fishing_mortality"] == (mortality and pytest.approx(mortality, rel=1e-3))
    assert free.summary["min_weight"] == pytest.approx(where, rel=0.015)
    for solution in largest, one_mass:
        assert 0.99 < solution.tables["yield_curve"]["yield"].max() / solution.summary["yield"] <= 1 + 1e-9
        assert solution.plot().axes


@pytest.mark.parametrize(
    ("level", "lightest", "caught", "efforts"),
    [
        (0.2e-3, 1147.9, 9.667, (0.001911, 0.001933)),
        (0.6e-3, 358.35, 709.70, (0.35667, 0.42582)),
        (2e-3, 214.14, 943.38, (1.04243, 1.88677)),
    ],
)
def test_figure_3(stock, level, lightest, caught, efforts):
    by_price, by_gear = {"price": RISING | {"level": level}}, {"price.level": level, "harvest.by_weight": RISING}
    by_cost = {"price.level": level, "cost.by_weight": lambda weight: 1 + (270 / weight) ** 3}
    for changes, effort in zip((by_price, by_gear, by_cost), (*efforts, efforts[0]), strict=True):
        summary = stock.replace(changes).solve().summary
        found = [summary[name] for name in ("min_weight", "yield", "effort")]
        assert found == pytest.approx([lightest, caught, effort], rel=1e-2 if level < 3e-4 else 1e-3)
        assert summary["correlation"] > 0.98 or changes is by_gear


def test_the_owner_keeps_the_profit_that_open_access_loses(stock):
    results = optfish.compare(stock, {"policy.form": ["open_access", "best_profit"]})
    assert abs(results["profit"][0]) < 1e-4 < 0.4 < results["profit"][1]
    assert results.regret.iloc[0, 1] == pytest.approx(1, abs=1e-3)


def test_the_error_falls_with_the_square_of_the_cells(stock):
    """Open access leaves no profit."""
    errors = optfish.sweep(stock, {"grid.cells": [50, 71, 100, 141, 200, 283, 400, 566, 800], "price.level": [2e-3]})
    assert np.polyfit(np.log(errors["grid.cells"]), np.log(errors["profit"].abs()), 1)[0] == pytest.approx(-2, abs=0.3)


def test_growth_and_mortality_from_a_table_or_a_function(stock):
    weights = np.geomspace(0.001, 2000, 3000)
    table = {
        "weight": weights,
        "growth": stock.growth(weights).clip(min=0),
        "mortality": 0.3 * (weights / 2000) ** -0.2,
    }
    listed = {"stock.table": table, "growth": {"model": "table"}, "mortality": {"model": "table"}}
    own = {
        "growth": lambda weight: stock.growth(weight),
        "mortality": lambda weight: 0.3 * (weight / 2000) ** -0.2,
        "stock.max_weight": 2000,
    }
    for changes in listed, own:
        problem = stock.replace(changes | {"stock.natural_mortality": None, "recruitment.model": "ricker"})
        assert problem.solve().summary["yield"] == pytest.approx(521.18, rel=1e-3)


@pytest.mark.parametrize(("model", "caught"), [("constant", 800.33), ("beverton_holt", 572.94), ("ricker", 521.18)])
def test_the_dynamics_settle_on_the_equilibrium(stock, model, caught):
    summary = stock.replace({"recruitment.model": model}).simulate().summary
    assert summary["yield"] == pytest.approx(caught, rel=1e-2 if model == "constant" else 3e-2)
    assert summary["oscillation"] < 1e-4


def test_a_step_too_large_to_be_stable_is_reported(stock, cli):
    assert "too large to be stable" in cli("simulate", "balanced", "--set", "dynamics.entry_speed=300", code=3).stderr
    settled = stock.replace({"dynamics": {"entry_speed": 300, "step": 0.01, "years": 100}}).simulate()
    assert settled.summary["yield"] == pytest.approx(800.33, rel=2e-3)
    assert settled.plot().axes


@pytest.mark.parametrize("form", ["open_access", "best_profit"])
def test_no_viable_fishing_gives_zero_effort(stock, form):
    solution = stock.replace({"price.level": 1e-4, "policy.form": form}).solve()
    assert [solution.summary[name] for name in ("yield", "effort", "min_weight")] == [0, 0, None]
    assert "No fishing pays" in solution.notes[0] and solution.plot().axes


def failed_checks(problem):
    with pytest.raises(optfish.VerificationError) as caught:
        problem.replace({"grid.cells": 400}).solve()
    return {check.name for check in caught.value.solution.checks if check.status == "failed"}


@pytest.mark.parametrize("price", [0.99, 1.01])
def test_the_equilibrium_of_another_price_is_refuted(stock, monkeypatch, price):
    monkeypatch.setattr(
        OpenFishery,
        "equilibrium",
        lambda self, honest=OpenFishery.equilibrium: honest(self, price)._replace(price_multiple=1),
    )
    assert "complementarity" in failed_checks(stock)


@pytest.mark.parametrize(("name", "check"), [("catch", "replay_objective"), ("survival", "replay_states")])
def test_a_corrupted_answer_is_refuted(stock, monkeypatch, name, check):
    def outcome(*arguments, honest=Fishery._outcome):
        answer = honest(*arguments)
        return answer._replace(**{name: getattr(answer, name) * 1.01})

    monkeypatch.setattr(Fishery, "_outcome", outcome)
    assert failed_checks(stock) == {check}


def test_a_share_that_is_not_the_best_is_refuted(stock, monkeypatch):
    monkeypatch.setattr(
        OwnedFishery, "optimum", lambda self, honest=OwnedFishery.optimum: honest(self) and self.managed_at(0.9)
    )
    assert failed_checks(stock.replace({"policy.form": "managed", "recruitment.model": "beverton_holt"})) == {
        "optimum",
        "rivals",
    }


@pytest.mark.thorough
def test_99_percent_of_random_stocks_solve_and_verify():
    failures = {}
    for seed in range(200):
        try:
            assert random_open_access(seed).solve().summary["yield"] >= 0
        except (optfish.NotSolvedError, optfish.VerificationError) as error:
            failures[seed] = str(error)
    assert len(failures) <= 2, failures


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"stock.maturation_weight": 3000}, "no fish spawns"),
        ({"stock.egg_weight": 2500}, "egg_weight"),
        ({"recruitment.model": "ricker", "recruitment.ceiling": 0.9}, "ceiling"),
        ({"stock.natural_mortality": None}, "natural mortality once"),
        ({"stock.natural_mortality": 300}, "no fish lives to mature"),
        ({"growth": {"model": "polynomial", "coefficients": [1, -0.01]}, "stock.max_weight": 900}, "growth is -"),
        ({"policy.managed_weight": 5000}, "managed_weight"),
    ],
)
def test_impossible_parameters(stock, changes, words):
    with pytest.raises(optfish.InputError, match=words):
        stock.replace(changes)


def test_an_owner_for_whom_fishing_just_fails_to_pay_takes_nothing():
    problem = random_stocks.generate(5119)
    solution = problem.solve()
    assert solution.summary["profit"] == solution.summary["yield"] == random_stocks.best_value(problem) == 0
    assert not solution.tables["sizes"]["share_taken"].any()
