"""Diekert (2013), against the values of an independent implementation. Efforts in 1000, stocks in kt, NPV in 1e9."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import optfish

COD = optfish.load("cod")
STEADY = COD.replace({"noise": None})
CURVES = {
    "linear": {"model": "hockey_stick", "a": 1.2182, "b": 1461840},
    "bh": {"model": "beverton_holt", "a": 860660, "b": 120481.93},
    "ricker": {"model": "ricker", "a": 3.4557, "b": 1.7e-6},
}


def ices(f):
    return {"model": "control_rule", "f": f, "trigger": 460000, "natural_mortality": 0.2}


def share(percent):
    return {"model": "proportional", "share": percent / 100}


def figures(problem, rule, age):
    summary = problem.replace({"rule": rule, "policy.first_age": age, "status_quo": None}).simulate().summary
    return [summary[f"mean_{name}"] / 1e3 for name in ("effort", "biomass", "catch")] + [summary["objective"] / 1e9]


@pytest.fixture(scope="module")
def models(data):
    series = data / "nea_cod" / "afwg2007_summary.csv"
    around = {"model": "residuals", "table": series}
    return {
        "baseline": COD.replace({"recruitment": None, "noise": {"model": "series", "table": series}}),
        "linear": STEADY.replace({"recruitment": CURVES["linear"]}),
        **{name: COD.replace({"recruitment": CURVES[name], "noise": around}) for name in ("bh", "ricker")},
    }


def test_the_case(cli):
    document = cli("solve", "cod", "--json").document
    summary = document["summary"]
    assert (summary["first_age"], summary["objective"]) == (9, approx(32.4e9, rel=0.03))
    assert [check["status"] for check in document["checks"]] == ["passed"] * 8
    cohort = [1, 1.96, 4.02, 5.37, 7.23, 8.36, 10.92, 12.04, 11.3, 10.61, 9.54]
    assert document["tables"]["cohort"]["cohort_value"] == approx(cohort, abs=0.02)


@pytest.mark.parametrize(
    ("rule", "age", "expected"),
    [
        ({"model": "fixed_effort", "effort": 122000}, 3, [122, 3543.93, 677.98, 23.029]),
        (share(5.5), 9, [310.93, 5653.34, 1018.28, 32.648]),
        (ices(0.4), 3, [204.85, 2203.70, 662.86, 20.372]),
        ({"model": "escapement", "target": 5e6}, 9, [269.17, 5957.16, 974.73, 31.473]),
    ],
)
def test_exact_checks(rule, age, expected):
    assert figures(STEADY, rule, age) == approx(expected, rel=1e-4)


@pytest.mark.parametrize(("age", "best_known"), [(3, 27.99), (6, 30.46), (9, 34.49), (13, 11.99)])
def test_the_best_path_pulses(age, best_known):
    solution = STEADY.replace({"policy.form": "path", "policy.first_age": age, "policy.max_effort": 5e5}).solve()
    assert 0.99 * best_known < solution.summary["objective"] / 1e9 < 1.02 * best_known


BETAS = np.array(COD.stock.table["stock_elasticity"])


@pytest.mark.parametrize(
    ("model", "changes", "rule", "age", "expected"),
    [
        ("baseline", {}, ices(0.4), 3, [208, 2203, 662, 20.2]),
        ("baseline", {}, share(3.34), 3, [120, 3580, 675, 22.9]),
        ("baseline", {}, share(5.5), 9, [310, 5645, 1015, 32.4]),
        ("linear", {}, ices(0.4), 3, [218, 5132, 1544, 44.6]),  # the paper's 23.3 is not reproduced
        ("linear", {}, share(1.72), 3, [136, 7902, 1593, 49.1]),
        ("linear", {}, share(3.52), 9, [425, 12069, 2462, 74.9]),
        ("bh", {}, ices(0.4), 3, [210, 2780, 836, 25.4]),
        ("bh", {}, share(2.25), 3, [114, 5071, 898, 29.5]),
        ("bh", {}, share(5.37), 9, [386, 7179, 1423, 43.7]),
        ("ricker", {}, ices(0.4), 3, [209, 2350, 706, 20.7]),
        ("ricker", {}, share(9.86), 3, [227, 2306, 747, 21.3]),
        ("ricker", {}, share(10.06), 6, [274, 2723, 829, 23.6]),
        ("baseline", {"cost.per_effort": 1.1 * 7.8242}, share(5.5), 9, [310, 5645, 1015, 31.5]),
        ("baseline", {"cost.per_effort": 0.9 * 7.8242}, share(5.68), 9, [318, 5600, 1020, 33.3]),
        ("baseline", {"stock.scale.price": 1.25}, share(6.46), 9, [350, 5423, 1038, 43.0]),
        ("baseline", {"stock.scale.price": 0.75}, share(4.47), 9, [265, 5938, 977, 22.0]),
        ("baseline", {"harvest.stock_elasticity": BETAS + 0.03}, share(4.79), 9, [250, 5226, 1048, 35.9]),
        ("baseline", {"harvest.stock_elasticity": BETAS - 0.03}, share(6.93), 9, [413, 5952, 979, 27.7]),
        ("baseline", {"objective.discount_rate": 1 / 0.9 - 1}, share(6.87), 9, [367, 5341, 1044, 13.9]),
        ("baseline", {"objective.discount_rate": 1 / 0.98 - 1}, share(6.07), 9, [334, 5508, 1030, 76.2]),
        ("baseline", {}, ices(0.22), 3, [116, 3744, 673, 22.8]),
        ("baseline", {}, ices(0.2), 8, [212, 5467, 898, 27.3]),
        ("baseline", {}, {"model": "fixed_effort", "effort": 122000}, 3, [122, 3585, 679, 22.9]),
        ("baseline", {}, {"model": "fixed_effort", "effort": 284000}, 9, [284, 5870, 994, 31.9]),
        ("baseline", {}, {"model": "escapement", "target": 4e6}, 3, [83, 4608, 615, 21.8]),
        ("baseline", {}, {"model": "escapement", "target": 5e6}, 9, [308, 5961, 948, 29.6]),
    ],
)
def test_monte_carlo_values(models, model, changes, rule, age, expected):
    assert figures(models[model].replace(changes), rule, age) == approx(expected, rel=0.02)


def test_the_best_gear(models):
    solutions = {name: problem.solve() for name, problem in models.items()}
    assert [one.summary["first_age"] for one in solutions.values()] == [9, 9, 9, 6]
    baseline = solutions["baseline"]
    by_age = [22.6, 22.9, 24.2, 26.2, 28.6, 29.9, 32.0, 29.4, 22.5, 16.1, 9.4]
    assert list(baseline.tables["first_ages"]["objective"] / 1e9) == approx(by_age, rel=0.03)
    assert baseline.summary["rule_level"] == approx(0.055, rel=0.15)
    assert [baseline.summary[f"{name}_cv"] for name in ("catch", "biomass")] == approx([0.40, 0.17], abs=0.02)
    moving = models["baseline"].replace({"policy.first_age": "moving", "policy.offset": "best"}).solve().summary
    assert (moving["offset"], moving["objective"]) == (0, approx(26.2e9, rel=0.02))


@pytest.mark.parametrize(
    ("model", "rule", "age", "npv"),
    [("baseline", ices(0.4), 3, 16.9), ("baseline", share(7.91), 6, 20.0), ("bh", share(5.57), 7, 28.1)],
)
def test_density_dependent_weight(data, models, model, rule, age, npv):
    """The paper's 15.4, 18.0 and 23.1 are not reproduced: its weights are not printed."""
    numbers, weights = (
        pd.read_csv(data / "nea_cod" / f"afwg2018_{name}.csv", index_col=0).loc[1946:2005]
        for name in ("natage", "wstock")
    )
    numbers, weights = numbers.iloc[:, :10].assign(**{"13": numbers.iloc[:, 10:].sum(axis=1)}), weights.iloc[:, :11]
    low, high = numbers.quantile(0.25), numbers.quantile(0.75)
    density = {"sparse_below": low, "sparse_weight": weights[numbers < low].mean(), "width": 0}
    density |= {"dense_above": high, "dense_weight": weights[numbers > high].mean()}
    usual = weights[(numbers >= low) & (numbers <= high)].mean()
    problem = models[model].replace({"density": density, "stock.table.weight": list(usual)})
    assert figures(problem, rule, age)[3] == approx(npv, rel=0.02)
