"""Reference points, discards, and fitted recruitment."""

import numpy as np
import pytest
from pytest import approx
from scipy.optimize import least_squares
from stocks import random_managed_stock

import optfish
from optfish.kinds.age_structured.studies import reference_points
from optfish.problems.age_structured.parameters import parameters_of


def test_the_values_of_an_ices_course():
    ages = np.arange(9)
    table = {"age": ages, "weight": 0.0059 * (70 * -np.expm1(-0.2 * ages)) ** 3.13, "maturity": (ages >= 3) * 1.0}
    table["selectivity"] = np.array([0.025, 0.076, 0.327, 0.238, 0.465, 0.255, 0.058, 0.040, 0.118]) / 0.465
    problem = optfish.AgeStructured(
        stock={"table": table, "natural_mortality": 0.2, "plus_group": False},
        recruitment={"model": "constant", "a": 1},
        objective={"maximize": "yield"},
    )
    solution, fished = optfish.refpoints(problem), problem.simulate(effort=0.1).summary
    assert (
        solution.summary["ssb_unfished"] == approx(1764.324, abs=5e-4) and round(solution.summary["f_max"], 3) == 0.558
    )
    assert [fished["catch"], fished["ssb"]] == approx([51.85808, 1371.21917], abs=5e-6)
    reasons = solution.tables["points"].set_index("name")["reason"]
    assert solution.summary["f_crash"] is solution.summary["f_mey"] is None
    assert "cannot collapse" in reasons["f_crash"] and "no price" in reasons["f_mey"]


def test_the_points_agree_with_projections(benchmark, cli, root, tmp_path):
    problem = benchmark.replace({"objective.years": 500})
    points = cli("refpoints", root / "benchmarks/benchmark.toml", "--spr", 40, "--json", "--out", tmp_path).document[
        "summary"
    ]
    assert optfish.load_solution(tmp_path).summary == points and points["f_mey"] < points["f_discounted"]
    for name, quantity in ("msy", "catch"), ("mey", "profit"):
        effort = points[f"f_{name}"] / parameters_of(problem).fleet.selectivity.max()
        less, at, more = (problem.simulate(effort=k * effort).summary[quantity] for k in (0.99, 1, 1.01))
        assert max(less, more) < at == approx(points[f"{quantity.replace('catch', 'yield')}_{name}"], rel=1e-6)
    assert points["f_40spr"] < points["f_35spr"] < points["f_crash"] and points["yield_crash"] == 0


def test_a_yield_that_never_peaks(short):
    late = short.replace({"selectivity": {"model": "knife_edge", "first_age": 12}})
    solution = optfish.refpoints(late)
    assert [solution.summary[name] for name in ("f_max", "f_msy", "f_35spr", "f_crash", "yield_msy")] == [None] * 5
    assert solution.summary["f_01"] > 0 and solution.plot().axes


def test_a_wrong_equilibrium_is_refuted(short, monkeypatch):
    real = reference_points.per_recruit
    monkeypatch.setattr(
        reference_points, "per_recruit", lambda stock, fleet, effort, count: real(stock, fleet, 1.001 * effort, count)
    )
    with pytest.raises(optfish.VerificationError, match="refutes the equilibria"):
        optfish.refpoints(short)


@pytest.mark.parametrize("seed", range(12))
@pytest.mark.thorough
def test_random_stocks_have_their_points(seed):
    solution = optfish.refpoints(random_managed_stock(seed, "path"))
    if solution.summary["f_msy"] is not None:
        assert solution.summary["yield_msy"] >= (1 - 1e-6) * solution.tables["curves"]["yield"].max()


@pytest.mark.parametrize("form", ["constant", "path", "steady_state"])
def test_discards_die_and_cost_but_earn_nothing(short, form):
    problem = short.replace({"policy.form": form, "price": {"model": "constant", "level": 2.0}})
    heavy = list(1.5 * parameters_of(problem).stock.weight)
    dumping = problem.replace({"stock.catch_weight": heavy, "stock.landed_fraction": 0.8}).solve()
    same = problem.replace({"price.level": 2.0 * 1.5 * 0.8, "cost.per_catch": 0.7 * 1.5}).solve()
    assert dumping.summary["objective"] == approx(same.summary["objective"])
    assert list(dumping.tables["years"]["discards"]) == approx(
        list(0.3 * same.tables["years"]["catch"]), rel=1e-5, abs=1e-9
    )


@pytest.mark.parametrize(
    "curve",
    [
        optfish.curves.BevertonHolt(a=900, b=40),
        optfish.curves.Ricker(a=20, b=0.01),
        optfish.curves.HockeyStick(a=8, b=700),
    ],
)
def test_a_curve_is_recovered_at_its_lag(curve, short, tmp_path):
    random = np.random.default_rng(0)
    ssb = random.uniform(10, 250, 300)
    history = {"Year": np.arange(300), "SSB": ssb, "Rec": np.roll(curve(ssb), 3) * random.lognormal(0, 0.05, 300)}
    estimate = optfish.estimate.recruitment(history, 3)
    assert estimate.summary["model"] == curve.model and estimate.summary["sigma"] == approx(0.05, rel=0.1)

    def misfits(factors):
        return np.log(np.roll(history["Rec"], -3) / type(curve)(a=factors[0] * curve.a, b=factors[1] * curve.b)(ssb))[
            :-3
        ]

    factors = least_squares(misfits, [1, 1]).x
    median = estimate.summary["median_a"], estimate.summary["median_b"]
    assert [median[0] / curve.a, median[1] / curve.b] == approx(factors, rel=1e-4)
    assert optfish.estimate.recruitment(history, 2).summary["sigma"] > 0.1
    assert (
        parameters_of(short.replace(estimate.changes)).stock.lag == 3
        and (estimate.save(tmp_path) / "changes.toml").exists()
    )
