"""The benchmark's expected values, and a separate implementation's for Zimmermann, Heino and Steinshamn (2011)."""

import numpy as np
import pytest

import optfish


@pytest.mark.parametrize(
    ("changes", "expected"),
    [
        ({}, {"objective": 88.728968}),
        ({"price.strength": 2}, {"objective": 75.815789}),
        ({"policy.form": "constant"}, {"objective": 85.102590, "effort": 0.254709}),
        ({"policy.form": "steady_state"}, {"effort": 0.214959, "ssb": 15.3485}),
    ],
)
def test_benchmark(benchmark, backend, changes, expected):
    summary = benchmark.replace({**changes, "solver.name": backend}).solve().summary
    for name, value in expected.items():
        assert summary[name] == pytest.approx(value, rel=1e-6 if name == "objective" else 1e-4)


def test_discounting_does_not_hide_late_years(benchmark):
    solution = benchmark.replace({"objective.years": 1000}).solve()
    ages = solution.tables["ages"].query("age == 7 and 50 <= year <= 900")
    assert solution.summary["objective"] == pytest.approx(88.732277, rel=1e-6)
    np.testing.assert_allclose(solution.tables["years"]["effort"][50:901], 0.214959, rtol=1e-4)
    np.testing.assert_allclose(ages["shadow_price"], np.full(851, 0.27569), rtol=1e-3)


@pytest.mark.parametrize(
    ("case", "expected"),
    [
        ("herring", [1.082439e10, 1.674706e9, 4.588590e8, 1.559114e10, 1.778926e10]),
        ("mackerel", [8.811790e9, 1.680970e9, 5.798466e8, 7.395280e10, 8.480989e10]),
    ],
)
def test_simulation_alone(case, expected):
    problem = optfish.load(case)
    run, paid = problem.simulate(effort=0.2), problem.replace({"objective.first_paid_year": 0}).simulate(effort=0.2)
    years = run.tables["years"]
    found = [
        years["ssb"][0],
        years["catch"][0],
        run.summary["catch"],
        run.summary["objective"],
        paid.summary["objective"],
    ]
    assert found == pytest.approx(expected, rel=1e-5)


@pytest.mark.parametrize(
    ("case", "efforts", "values", "weights", "mean_fs", "shadow_cost"),
    [
        (
            "herring",
            [0.2948, 0.2105, 0.1545],
            [19.540, 15.605, 12.820],
            [0.2097, 0.2237, 0.2345],
            [0.1942, 0.1461, 0.1114],
            0.0386,
        ),
        (
            "mackerel",
            [0.3415, 0.2471, 0.1865],
            [78.789, 74.838, 76.573],
            [0.3446, 0.3724, 0.3940],
            [0.3346, 0.2420, 0.1827],
            0.0290,
        ),
    ],
)
def test_the_price_slope(case, efforts, values, weights, mean_fs, shadow_cost):
    problem = optfish.load(case)
    found = [problem.replace({"price.strength": strength}).solve().summary for strength in (0, 1, 2)]
    assert [one["effort"] for one in found] == pytest.approx(efforts, rel=5e-3)
    assert [one["objective"] / 1e9 for one in found] == pytest.approx(values, rel=5e-3)
    assert [one["mean_catch_weight"] for one in found] == pytest.approx(weights, rel=5e-3)
    assert [one["mean_f"] for one in found] == pytest.approx(mean_fs, rel=5e-3)
    naive = problem.simulate(effort=found[0]["effort"]).summary["objective"]
    assert 1 - naive / found[1]["objective"] == pytest.approx(shadow_cost, abs=5e-4)


@pytest.mark.parametrize(
    ("case", "key", "value", "mean_fs"),
    [
        ("herring", "objective.discount_rate", 0, [0.1100, 0.0918, 0.0755]),
        ("herring", "objective.discount_rate", 0.1, [0.2616, 0.1854, 0.1372]),
        ("herring", "objective.discount_rate", 1, [0.4237, 0.3155, 0.2517]),
        ("herring", "stock.scale.natural_mortality", 0.8, [0.2201, 0.1559, 0.1185]),
        ("herring", "stock.scale.natural_mortality", 1.2, [0.2039, 0.1421, 0.1052]),
        ("herring", "selectivity.exponent", 4.3 * 0.8, [0.1916, 0.1450, 0.1078]),
        ("herring", "selectivity.exponent", 4.3 * 1.2, [0.1948, 0.1459, 0.1134]),
        ("mackerel", "objective.discount_rate", 0, [0.3346, 0.1929, 0.1392]),
        ("mackerel", "objective.discount_rate", 0.1, [0.3346, 0.2797, 0.2193]),
        ("mackerel", "objective.discount_rate", 1, [0.5638, 0.4730, 0.4236]),
        ("mackerel", "stock.scale.natural_mortality", 0.8, [0.3569, 0.2231, 0.1760]),
        ("mackerel", "stock.scale.natural_mortality", 1.2, [0.2613, 0.2606, 0.1881]),
        ("mackerel", "selectivity.exponent", 3.3 * 0.8, [0.3064, 0.2334, 0.1756]),
        ("mackerel", "selectivity.exponent", 3.3 * 1.2, [0.3622, 0.2488, 0.1884]),
    ],
)
def test_mean_f(case, key, value, mean_fs):
    problem = optfish.load(case).replace({key: value})
    assert list(optfish.sweep(problem, {"price.strength": [0, 1, 2]})["mean_f"]) == pytest.approx(mean_fs, rel=5e-3)


@pytest.mark.parametrize(
    ("case", "changes", "mean_f"),
    [
        ("herring", {"price.floor": 0.6, "price.cap": 4.16}, 0.1477),
        ("mackerel", {"price.floor": 0.6, "price.cap": 11.7}, 0.2446),
        ("herring", {"stock.natural_mortality": 0.15 * 0.8}, 0.1523),
        ("herring", {"stock.natural_mortality": 0.15 * 1.2}, 0.1650),
    ],
)
def test_other_assumptions(case, changes, mean_f):
    assert optfish.load(case).replace(changes).solve().summary["mean_f"] == pytest.approx(mean_f, rel=5e-3)


@pytest.mark.parametrize(
    ("case", "strength", "effort", "constant", "best"),
    [
        ("herring", 0, 0.4091, 22.995, 24.890),
        ("herring", 1, 0.2662, 18.079, 20.961),
        ("mackerel", 0, 0.3415, 92.148, 98.369),
        ("mackerel", 1, 0.3415, 89.377, 97.705),
    ],
)
def test_free_paths_find_the_pulses(case, strength, effort, constant, best):
    changes = {"price.strength": strength, "objective.years": 100, "objective.first_paid_year": 0}
    problem = optfish.load(case).replace(changes)
    flat, free = problem.solve(), problem.replace({"policy.form": "path"}).solve()
    assert [flat.summary["effort"], flat.summary["objective"] / 1e9] == pytest.approx([effort, constant], rel=5e-3)
    assert 0.998 * best <= free.summary["objective"] / 1e9 <= 1.002 * best
    assert (free.solver["optimum"], free.solver["starts"]) == ("local", 8)
    assert (free.solver["distinct_optima"] > 1) == (free.solver["spread"] > 1e-6)
