"""A curve fitted to log recruits is a median. What goes into a problem file must give the right mean under noise."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import optfish
from optfish.curves import BevertonHolt, HockeyStick, Ricker

SIGMA = 0.8


def history_around(mean_curve, years=4000, stocks=(300, 4000)):
    random = np.random.default_rng(1)
    ssb = random.uniform(*stocks, years)
    recruits = mean_curve(ssb) * random.lognormal(-(SIGMA**2) / 2, SIGMA, years)
    return pd.DataFrame({"year": range(years), "ssb": ssb, "recruits": np.roll(recruits, 1)})


def first_recruits(problem, cv):
    """The mean over many draws of the recruits in year 1, and what the curve gives for their spawners."""
    noise = {"model": "lognormal", "cv": cv, "replicates": 40_000}
    rule = {"model": "fixed_effort", "effort": 0.3}
    changes = {"policy.form": "rule", "rule": rule, "noise": noise, "objective.years": 2, "objective.terminal": "none"}
    years = problem.replace(changes).simulate().tables["years"]
    return years["recruits"][1], years["ssb"][0]


@pytest.fixture(scope="module")
def imported(root):
    return optfish.import_stock(root / "examples/assessment", fbar=(3, 6))


@pytest.mark.parametrize("curve", [BevertonHolt(a=1000, b=400), Ricker(a=2, b=6e-4), HockeyStick(a=0.8, b=1000)])
def test_the_curve_offered_is_the_mean(curve):
    estimate = optfish.estimate.recruitment(history_around(curve), 1, model=curve.model)
    summary, ssb = estimate.summary, np.array([600.0, 2000.0, 3500.0])
    offered = type(curve)(**estimate.changes["recruitment"])
    median = type(curve)(a=summary["median_a"], b=summary["median_b"])
    assert offered(ssb) == approx(curve(ssb), rel=0.05)
    assert median(ssb) == approx(curve(ssb) * np.exp(-(SIGMA**2) / 2), rel=0.05)
    assert (summary["a"], summary["b"]) == (offered.a, offered.b)
    assert summary["cv"] == approx(0.947, rel=0.05)


def test_the_simulated_mean_is_that_of_the_history(root, cli, tmp_path):
    truth = BevertonHolt(a=320, b=25)
    history_around(truth, stocks=(15, 200)).to_csv(tmp_path / "history.csv", index=False)
    words = "estimate", "recruitment", tmp_path / "history.csv", "--lag", 1
    fit = cli(*words, "--json").document
    recruits, ssb = first_recruits(optfish.load(root / "examples/haddock.toml").replace(fit["changes"]), 0.947)
    assert recruits == approx(truth(ssb), rel=0.05)
    printed = " ".join(cli(*words).stdout.split())
    assert "give the mean recruits" in printed and "give the median" in printed


def test_an_imported_curve_is_a_median_and_noise_allows_for_that(imported):
    problem = imported.problem
    recruits, ssb = first_recruits(problem, np.sqrt(np.expm1(SIGMA**2)))
    assert recruits == approx(problem.recruitment(ssb) * np.exp(SIGMA**2 / 2), rel=0.02)
    assert any("the curve is the median" in choice for choice in imported.choices)


def test_without_noise_a_median_curve_is_used_as_it_is(imported):
    unmarked = imported.problem.replace({"recruitment.gives": None})
    assert imported.problem.simulate(effort=0.3).summary == unmarked.simulate(effort=0.3).summary
