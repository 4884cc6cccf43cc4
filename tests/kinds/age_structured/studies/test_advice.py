"""From a stock to the options that a manager weighs."""

from pathlib import Path

import numpy as np
import pytest
from locations import ROOT
from pytest import approx

import optfish

EXAMPLES = ROOT / "examples"
QUICK = {"objective.years": 12, "solver.starts": 2}
STEADY = "best path within 20% a year"


@pytest.fixture(scope="module")
def stock():
    return optfish.import_stock(EXAMPLES / "assessment", fbar=(3, 6)).problem.replace(QUICK)


@pytest.fixture(scope="module")
def advice(stock):
    return optfish.advise(stock)


def paths(advice, name):
    table = advice.document()["tables"]["paths"]
    return {key: np.array(cells)[np.array(table["name"]) == name] for key, cells in table.items()}


def test_the_options_agree_with_the_commands_that_give_each(stock, advice):
    rows = advice.set_index("name")
    assert list(rows.index) == ["no fishing", "current F", "Fmsy", "best constant F", STEADY, "unconstrained optimum"]
    assert advice["verified"].all()
    current = np.loadtxt(EXAMPLES / "assessment" / "f.txt", skiprows=5)[-1, 2:6].mean()
    for name, f in ("no fishing", 0), ("current F", current), ("Fmsy", optfish.refpoints(stock).summary["f_msy"]):
        given = stock.simulate(effort=f)
        years, figures = given.tables["years"], ["next_f", "next_catch", "next_ssb", "objective"]
        expected = [f, years["catch"][0], years["ssb"][1], given.summary["objective"]]
        assert list(rows.loc[name, figures]) == approx(expected, rel=1e-5, abs=1e-3)
    best = stock.solve().summary["objective"]
    assert rows["objective"]["best constant F"] == approx(
        stock.replace({"policy.form": "constant"}).solve().summary["objective"]
    )
    assert list(rows["gap"]) == approx(list(1 - rows["objective"] / best), abs=1e-6)


def test_the_steady_path_keeps_the_limits_that_are_printed(stock, advice):
    used, path = advice.document()["summary"], paths(advice, STEADY)
    assert used["min_ssb"] == approx(optfish.refpoints(stock).summary["ssb_msy"] / 2)
    assert np.abs(path["catch"] / np.append(used["previous_catch"], path["catch"][:-1]) - 1).max() <= 0.2 + 1e-6
    assert path["ssb"][used["min_ssb_from_year"] :].min() >= used["min_ssb"] * (1 - 1e-6)
    assert "by default half the spawning biomass at MSY" in " ".join(advice.remarks)


def test_a_depleted_stock_rebuilds_as_soon_as_it_can():
    haddock = optfish.load(EXAMPLES / "haddock.toml").replace(QUICK)
    advice = optfish.advise(haddock, min_ssb=120)
    rows, year = advice.set_index("name"), advice.document()["summary"]["min_ssb_from_year"]
    ssb = paths(advice, STEADY)["ssb"]
    assert rows["recovery_year"][STEADY] == year and ssb[year - 1] < 120 <= ssb[year] * (1 + 1e-6)
    assert np.isnan(rows["recovery_year"]["current F"]) and rows["next_catch"]["current F"] == approx(30)
    sooner = optfish.advise(haddock, min_ssb=120, min_ssb_from_year=year - 1).set_index("name")
    assert sooner["status"][STEADY] == "infeasible" and (sooner["status"] == "optimal").sum() == 5


def test_what_is_not_known_is_said(short):
    advice = optfish.advise(
        short.replace(QUICK | {"noise": {"model": "lognormal", "cv": 0.3}, "policy.max_effort": 0.1}),
        max_catch_change=0.1,
    )
    remarks = " ".join(advice.remarks)
    assert "Fmsy lies above policy.max_effort" in remarks
    assert "current F" not in list(advice["name"]) and "best path within 10% a year" in list(advice["name"])
    assert all(words in remarks for words in ("--current-f", "not checked against data", "lie on their curve"))


def test_a_curve_that_is_well_within_its_data_gets_no_warning(stock, tmp_path):
    curve = {"model": "beverton_holt", "a": 40_000.0, "b": 20_000.0}
    ssb = np.geomspace(2e3, 2e6, 40)
    recruits = curve["a"] * ssb / (curve["b"] + ssb) * np.exp(np.random.default_rng(0).normal(0, 0.02, 40))
    history = {"year": range(41), "ssb": [*ssb, 1.0], "recruits": [1.0, *recruits]}
    wide = stock.replace({"recruitment": curve, "assessment.history": history})
    assert "curve" not in " ".join(optfish.advise(wide).remarks)


def test_a_curve_that_the_history_rejects_is_named(stock):
    ssb = np.geomspace(2e3, 2e5, 20)
    history = {"year": range(21), "ssb": [*ssb, 1.0], "recruits": [1.0, *(4e4 * ssb / (2e4 + ssb))]}
    assessment = {"history": history, "start_year": 2021, "previous_catch": 9000.0}
    advice = optfish.advise(stock.replace({"recruitment": {"model": "constant", "a": 3e4}, "assessment": assessment}))
    remarks = " ".join(advice.remarks)
    assert "does not support the problem's recruitment curve" in remarks and "--recruitment beverton_holt" in remarks
    assert "Year 0 is 2021" in remarks and "9000 t, from the assessment" in remarks


def test_plaice_is_far_outside_its_data_and_its_curves_disagree(data):
    plaice = optfish.import_stock(data / "ices" / "plaice_north_sea" / "flr_2009").problem
    advice = optfish.advise(plaice.replace(QUICK))
    remarks = " ".join(advice.remarks)
    assert advice["verified"].all() and advice["next_f"][1] == approx(0.356, abs=1e-3)
    assert "used far outside its data" in remarks and "ricker gives Fmsy 0.291" in remarks


def test_the_command_prints_saves_and_repeats(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    cli("import", EXAMPLES / "assessment", "--fbar", "3-6")
    quick = [f"--set={key}={value}" for key, value in QUICK.items()]
    printed = cli("advise", "stock.toml", *quick, "--max-catch-change", 0.15, "--out", "advice").stdout
    assert all(words in printed for words in ("best path within 15% a year", "The spawning floor is", "6 of 6 solved"))
    saved = optfish.load_results("advice")
    assert len(saved.plot().axes) == 4 and len(saved.plot().axes[0].lines) == 7
    repeat = Path("advice/report.html").read_text().split("Run: optfish ")[1].split("<")[0].split()
    monkeypatch.chdir("advice")
    assert cli(*repeat, "--json").document["tables"]["results"]["objective"] == approx(
        list(saved["objective"]), abs=1e-2
    )


@pytest.mark.parametrize(
    ("given", "words"),
    [
        ({"max_catch_change": 20}, "such as 0.2 for 20%"),
        ({"min_ssb": -1}, "--min-ssb"),
        ({"min_ssb_from_year": 99}, "from 0 to 11"),
        ({"current_f": float("nan")}, "--current-f"),
        ({"history": "nowhere.csv"}, "nowhere.csv"),
    ],
)
def test_bad_settings(stock, given, words):
    with pytest.raises(optfish.InputError, match=words):
        optfish.advise(stock, **given)


def test_other_kinds_are_refused():
    with pytest.raises(optfish.InputError, match="age_structured"):
        optfish.advise("schaefer")
