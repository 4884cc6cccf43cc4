"""Real assessments, against what SAM and FLR published from them."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import optfish


@pytest.fixture(scope="module")
def ices(data):
    return data / "ices"


def three_figures(values):
    return [float(f"{value:.3g}") for value in values]


def test_cod_as_sam_has_it(ices):
    problem = optfish.import_stock(ices / "cod_north_sea/sam_2015", average="2006-2015", selectivity_years=2015).problem
    assert problem.mean_f.ages == (2, 4)  # found from the summary
    summary = optfish.refpoints(problem).summary
    assert [round(summary[name], 4) for name in ("f_max", "f_01", "f_35spr")] == [0.3228, 0.2212, 0.2453]
    one_recruit = problem.replace(
        {"recruitment": {"model": "constant", "a": 1}, "stock.initial": None, "objective.years": 400}
    )
    fished, rested = (one_recruit.simulate(effort=f).summary for f in (0.3, 1e-6))
    assert np.log([fished["landings"], fished["ssb"], rested["ssb"]]) == approx(
        [-1.659799, 0.102960, 1.349035], abs=5e-7
    )


def test_cod_collapses_to_the_plus_group_of_taf(ices):
    folder = ices / "cod_north_sea/taf_2016"
    for year in 1963, 1990, 2015:
        files = {"fishing_mortality": "../output/fatage.csv"}
        table = optfish.import_stock(folder / "lowestoft", fbar=(2, 4), average=year, files=files).problem.stock.table
        for column, name in ("weight", "wstock"), ("catch_weight", "wcatch"), ("landed_fraction", "landfrac"):
            assert table[column] == approx(
                list(pd.read_csv(folder / f"data/{name}.csv", index_col=0).loc[year]), rel=1e-12
            )
    imported = optfish.import_stock(folder)
    assert any(choice.startswith("maturity: data/maturity.csv") for choice in imported.choices)
    summary = pd.read_csv(folder / "output/summary.csv", index_col=0)
    for year in 1963, 2015:
        problem = optfish.import_stock(folder, average=year, start_year=year).problem
        assert problem.simulate(effort=0).tables["years"]["ssb"][0] == approx(summary["SSB"][year], rel=7e-4)


def test_plaice_as_flbrp_has_it(ices):
    problem = optfish.import_stock(
        ices / "plaice_north_sea/flr_2009", fbar="2-6", average="2006-2008", recruitment="ricker"
    ).problem
    assert [problem.recruitment.a, problem.recruitment.b] == approx([9.162574, 3.545870e-6], rel=2e-7)
    prices = {"stock.table.price": [1.15] * 3 + [1.3] * 2 + [1.55] * 5, "cost": {"fixed": 35000, "per_effort": 70000}}
    points = optfish.refpoints(problem.replace(prices), spr=30).tables["points"].set_index("name")
    rows = points[["f", "yield", "recruits", "ssb", "profit"]]
    assert three_figures(rows.loc["unfished"]) == [0, 0, 2.35e5, 1.05e6, -3.5e4]
    assert three_figures(rows.loc["f_msy"]) == [0.291, 9.47e4, 8.37e5, 4.49e5, 7.64e4]
    assert three_figures(rows.loc["f_mey"]) == [0.242, 9.29e4, 7.56e5, 5.18e5, 7.90e4]
    assert three_figures(points["f"][["f_01", "f_max", "f_30spr", "f_crash"]]) == [0.0876, 0.135, 0.132, 0.789]


def test_two_commands_take_plaice_to_a_path_under_a_floor(ices, cli, tmp_path):
    cli(
        "import",
        ices / "plaice_north_sea/flr_2009",
        "--fbar",
        "2-6",
        "--average",
        "2006-2008",
        "--out",
        tmp_path / "p.toml",
    )
    document = cli(
        "solve", tmp_path / "p.toml", "--set", "limits.min_ssb=6e5", "--set", "limits.min_ssb_from_year=5", "--json"
    ).document
    assert document["verified"] and min(document["tables"]["years"]["ssb"][5:]) == approx(6e5)


def test_the_herring_forecast_as_flr_has_it(ices):
    folder = ices / "herring_north_sea/forecast_2017"
    problem = optfish.import_stock(folder, fbar="2-6").problem
    for name in "options_summary.csv", "multi_options_summary.csv":
        for _, row in pd.read_csv(folder / name).iterrows():
            years = problem.simulate(catch=[450000, None], f=[None, row["Fbar (2018)"]]).tables["years"]
            assert years["mean_f"][0] == approx(0.255821059545, abs=1e-11)
            assert [*years["ssb"], years["catch"][1]] == approx(
                list(row[["SSB (2017)", "SSB (2018)", "Catch (2018)"]]), abs=1e-6
            )


def test_sen_and_sum(ices):
    problem = optfish.import_stock(ices / "herring_north_sea/sen_sum_2012").problem
    assert (problem.mean_f.ages, problem.stock.table["numbers"][8]) == ((2, 6), 1581682.956)
    assert problem.recruitment(2e6) == approx(4e7, rel=0.3) and optfish.refpoints(problem).verified


@pytest.mark.parametrize(
    ("folder", "oldest"), [("plaice_north_sea/lowestoft_2015", 10), ("herring_north_sea/lowestoft_2021", 9)]
)
def test_folders_without_n_and_f(ices, folder, oldest):
    with pytest.raises(optfish.InputError, match=r"lacks: F at age.*numbers at age"):
        optfish.import_stock(ices / folder, fbar="2-6")
    problem = optfish.import_stock(ices / folder, fbar="2-6", values={"fishing_mortality": 1}).problem
    assert problem.stock.table["age"][-1] == oldest and optfish.refpoints(problem).summary["f_01"] > 0.05


@pytest.mark.parametrize("stock", ["cod", "plaice", "herring"])
def test_vintages_are_never_mixed(ices, stock):
    with pytest.raises(optfish.InputError, match="several assessments"):
        optfish.import_stock(ices / f"{stock}_north_sea", fbar="2-4")
