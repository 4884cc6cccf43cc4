"""Stock Synthesis, ASAP, FLR and SAM files of a made-up stock, against that stock's own values."""

import bz2
import gzip
import lzma
import re

import made_assessments as made
import numpy as np
import pytest
import r_files as r
from made_assessments import Stock
from pytest import approx

import optfish
from optfish import InputError, import_stock


@pytest.fixture
def write(tmp_path):
    def write(name, content):
        path = tmp_path / name
        path.parent.mkdir(exist_ok=True)
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return write


def column(imported, name):
    return np.array(imported.problem.stock.table[name])


def points(imported):
    return optfish.refpoints(imported.problem, 40).summary


def errors(imported):
    return {check.name: check.error for check in imported.verification.comparisons}


def assert_is_the_stock(imported, stock, start):
    assert column(imported, "weight") == approx(stock.weight[0], rel=1e-5)
    assert column(imported, "maturity") == approx(stock.maturity, rel=1e-5)
    assert column(imported, "natural_mortality") == approx(stock.mortality[0], rel=1e-5)
    assert column(imported, "m_before_spawning") == approx(stock.spawning_time)
    assert column(imported, "numbers") == approx(stock.numbers_and_next[0, start - 2001], rel=1e-5)
    assert imported.verification.warnings == []


@pytest.mark.parametrize(("version", "first_age", "time"), [("3.24", 0, 0.0), ("3.30", 0, 0.25), ("3.30", 1, 0.0)])
def test_stock_synthesis_keeps_its_reference_points_and_its_scale_of_f(write, version, first_age, time):
    stock = Stock(first_age, spawning_time=time)
    imported = import_stock(write("Report.sso", made.stock_synthesis(stock, version)))
    assert_is_the_stock(imported, stock, 2013)
    found = points(imported)
    assert (found["f_msy"], found["yield_msy"]) == approx(stock.msy(), rel=1e-4)
    assert (found["f_40spr"], found["ssb_unfished"]) == approx((stock.effort_at_spr(0.4), stock.ssb_unfished), rel=1e-4)
    assert errors(imported).keys() == {"ssb", "catch", "mean_f", "f_40spr", "f_msy", "yield_msy", "ssb_unfished"}
    assert max(errors(imported).values()) < 1e-4


def test_two_sexes_have_exact_spawners_and_report_the_error_in_yield(write):
    stock = Stock(0, sexes=2)
    imported = import_stock(write("Report.sso", made.stock_synthesis(stock)))
    found = points(imported)
    assert (found["f_40spr"], found["ssb_unfished"]) == approx((stock.effort_at_spr(0.4), stock.ssb_unfished), rel=1e-4)
    assert found["yield_msy"] == approx(stock.msy()[1], rel=0.01)
    assert errors(imported)["f_msy"] == approx(abs(found["f_msy"] / stock.msy()[0] - 1), abs=1e-5)
    without = import_stock(write("Report.sso", made.stock_synthesis(stock, benchmarks=False)))
    assert "the error of pooling its two sexes is unknown" in without.verification.warnings[0]


def test_fleets_take_the_shares_of_the_files_yield_curve(write):
    stock = Stock(0, fleets=2)
    stock.shares = np.array([0.15, 0.85])  # of no year
    path = write("Report.sso", made.stock_synthesis(stock))
    imported = import_stock(path)
    fishing = stock.shares[:, None] * stock.selectivity[:, 0]
    assert column(imported, "selectivity") == approx(fishing.sum(axis=0), rel=1e-4)
    assert column(imported, "landed_fraction") == approx(np.average(stock.landed[:, 0], 0, fishing), rel=1e-4)
    assert errors(imported)["landings"] < 1e-4
    assert "f_msy" not in errors(imported)  # the file's counts the discards
    last_year = column(import_stock(path, selectivity_years="2012"), "selectivity")
    assert last_year / last_year[-1] == approx(stock.fishing[0, -1] / stock.fishing[0, -1, -1], rel=1e-4)


@pytest.mark.parametrize("eggs", [1e-3, 2e5])
def test_spawning_output_keeps_its_unit_and_fish_their_weight(write, tmp_path, eggs):
    stock = Stock(0, eggs_per_kg=eggs)
    imported = import_stock(write("Report.sso", made.stock_synthesis(stock)), tmp_path / "stock.toml")
    assert_is_the_stock(imported, stock, 2013)
    summary = optfish.refpoints(tmp_path / "stock.toml").summary
    assert (summary["ssb_unfished"], summary["yield_msy"]) == approx((stock.ssb_unfished, stock.msy()[1]), rel=1e-4)


def test_a_curve_that_optfish_lacks_is_named_and_replaced(write):
    imported = import_stock(write("Report.sso", made.stock_synthesis(Stock(0), function=7)))
    assert "(function 7)" in imported.verification.warnings[0]
    assert errors(imported).keys() == {"ssb", "catch", "mean_f", "f_40spr"}


def test_flags_do_not_leave_the_files_curve_wrong(write):
    path = write("run.rdat", made.asap(Stock()))
    assert import_stock(path, numbers_unit="millions").curves[0]["unfished_recruits"] == approx(5e7, rel=1e-5)
    older = import_stock(path, min_age=2)
    assert "unfished_recruits" not in older.curves[0]
    assert any("not compared, since --min-age" in choice for choice in older.choices)


@pytest.mark.parametrize(
    ("pattern", "replacement", "message"),
    [
        ("N_seasons: 1", "N_seasons: 4", "has 4 seasons"),
        ("1 1 1 1 1 1 2005", "2 1 1 1 1 1 2005", "has 2 areas"),
        ("1 1 1 1 1 1 2005", "1 2 1 1 1 1 2005", "has 2 growth patterns"),
        ("1 1 1 1 1 1 2005", "1 1 1 1 2 1 2005", "has 2 platoons"),
        ("2 SR_BH", "2 Herm_Infl_age 5 -1\n3 SR_BH", "fish that change sex"),
        ("#V3.30", "#V3.11", "Stock Synthesis 3.11"),
        ("\nCATCH_AT_AGE", "\nOTHER", "no section CATCH_AT_AGE.*starter.ss"),
    ],
)
def test_what_the_model_cannot_hold_is_refused_by_name(write, pattern, replacement, message):
    with pytest.raises(InputError, match=message):
        import_stock(write("Report.sso", made.stock_synthesis(Stock(0)).replace(pattern, replacement)))


def test_a_report_is_found_among_the_other_outputs_and_may_be_compressed(write):
    report = made.stock_synthesis(Stock(0), benchmarks=False).replace("\n", "\r\n")
    for name in "CompReport.sso", "Forecast-report.sso", "ss_summary.sso":
        write(f"run/{name}", "#V3.30.20\nOther output\n")
    folder = write("run/Report.sso.gz", gzip.compress(report.encode())).parent
    assert import_stock(folder).verification.status == "verified"


def test_asap_with_discards(write):
    stock = Stock(fleets=2, spawning_time=0.25)
    imported = import_stock(write("RUN.RDAT", made.asap(stock)).parent)
    assert_is_the_stock(imported, stock, 2012)
    assert column(imported, "landed_fraction") == approx(np.average(stock.landed[:, 0], 0, stock.fleet_f[:, 0, -1]))
    found = points(imported)
    assert found["f_40spr"] == approx(stock.mean_f(stock.effort_at_spr(0.4)), rel=1e-5)
    assert found["ssb_unfished"] == approx(stock.ssb_unfished, rel=1e-5)
    assert imported.curves[0]["steepness"] == approx(made.STEEPNESS, rel=1e-5)
    assert errors(imported).keys() == {"ssb", "landings", "mean_f", "f_30spr", "f_40spr"}
    assert max(errors(imported).values()) < 1e-5


@pytest.mark.parametrize(("weighting", "eggs"), [(2, 1.0), (3, 1.0), (1, 300.0)])
def test_asap_with_weighted_f_or_fecundity(write, weighting, eggs):
    imported = import_stock(write("run.rdat", made.asap(Stock(eggs_per_kg=eggs), weighting, int(eggs != 1))))
    assert len(errors(imported)) == 5
    assert max(errors(imported).values()) < 1e-5


def test_code_in_an_rdat_file_is_refused(write):
    with pytest.raises(InputError, match=r"line 4: system\(\) is not data"):
        import_stock(write("run.rdat", made.asap(Stock()).replace('"ASAP3"', 'system("touch ran")')))
    with pytest.raises(InputError, match="not the output of ASAP"):
        import_stock(write("run.rdat", "structure(list(metadata = list(model = 'VPA')))"))


@pytest.mark.parametrize("compress", [bytes, gzip.compress, bz2.compress, lzma.compress])
@pytest.mark.parametrize("name", ["cod.rds", "cod.RData", "cod.rda"])
def test_an_flstock_in_any_of_rs_files(write, name, compress):
    stock = Stock(spawning_time=0.3)
    value = made.flr_stock(stock)
    content = r.rds(value) if name == "cod.rds" else r.workspace({"cod": value}, 2 if name == "cod.rda" else 3)
    imported = import_stock(write(name, compress(content)))
    assert_is_the_stock(imported, stock, 2012)
    assert (imported.problem.name, imported.problem.mean_f.ages) == ("Made-up cod", (3, 6))
    assert column(imported, "selectivity") == approx(stock.selectivity[0, 0] / stock.mean_f(1))
    assert errors(imported) == approx(dict.fromkeys(["catch", "landings", "total_biomass", "catch_numbers"], 0))


def test_the_long_table_gives_the_same_stock_as_the_r_file(write):
    stock = Stock(fleets=2)
    from_table = import_stock(write("cod.csv", made.flr_csv(stock)), fbar="3-6")
    from_r = import_stock(write("cod.rds", r.rds(made.flr_stock(stock))))
    assert column(from_r, "landed_fraction")[0] < 0.7
    for name in from_r.problem.stock.table:
        assert column(from_table, name) == approx(column(from_r, name))


def test_several_stocks_are_listed_and_one_is_chosen(write, cli, tmp_path):
    stocks = r.named_list({"cod": made.flr_stock(Stock()), "hake": made.flr_stock(Stock(spawning_time=0.5))})
    unfitted = made.flr_stock(Stock(), harvest=np.full((12, 8), np.nan))
    path = write("all.RData", r.workspace({"stocks": stocks, "raw": unfitted, "fit": made.sam_fit(Stock())}))
    with pytest.raises(InputError, match=r"several stocks: cod, hake, fit\. Choose one, as in --stock cod"):
        import_stock(path)
    cli("import", path, "--stock", "HAKE", "--out", tmp_path / "hake.toml")
    assert optfish.load(tmp_path / "hake.toml").stock.table["m_before_spawning"][0] == 0.5
    with pytest.raises(InputError, match="has no F"):
        import_stock(path, stock="raw")


def test_a_stock_takes_the_fit_that_is_saved_beside_it(write):
    stock, empty = Stock(), np.full((12, 8), np.nan)
    unfitted = made.flr_stock(stock, **{"harvest": empty, "stock.n": empty})
    fit = r.s4({name: made.flr_quant(stock, made.flr_slots(stock)[name]) for name in ("stock.n", "harvest")})
    assert_is_the_stock(import_stock(write("a.RData", r.workspace({"cod": unfitted, "cod.sam": fit}))), stock, 2012)
    with pytest.raises(InputError, match="has no F"):
        import_stock(write("b.RData", r.workspace({"cod": unfitted, "first": fit, "second": fit})))


@pytest.mark.parametrize(("axis", "what"), list(enumerate(["units", "seasons", "areas", "iterations"])))
def test_further_dimensions_of_an_flstock_are_refused_by_name(write, axis, what):
    sizes = [2 if index == axis else 1 for index in range(4)]
    with pytest.raises(InputError, match=f"has 2 {what}"):
        import_stock(write("cod.rds", r.rds(made.flr_stock(Stock(), sizes))))


def test_the_units_of_an_flstock(write):
    stock = Stock()
    counts = {name: values / 1000 for name, values in made.flr_slots(stock).items() if name.endswith(".n")}
    units = dict.fromkeys(counts, "10^6") | {"stock.wt": "g", "catch.wt": "g"}  # and yet the weights are in kg
    assert_is_the_stock(import_stock(write("a.rds", r.rds(made.flr_stock(stock, units=units, **counts)))), stock, 2012)
    with pytest.raises(InputError, match="harvest rates"):
        import_stock(write("b.rds", r.rds(made.flr_stock(stock, units={"harvest": "hr"}))))


def test_the_numbers_show_a_plus_group_that_the_range_does_not_name(write):
    stock = Stock()
    assert import_stock(write("a.rds", r.rds(made.flr_stock(stock, plus_group=np.nan)))).problem.stock.plus_group
    stock.numbers[0, 1:, -1] = stock.numbers[0, :-1, -2] * np.exp(-stock.fishing[0, :-1, -2] - stock.mortality[0, -2])
    assert not import_stock(write("b.rds", r.rds(made.flr_stock(stock, plus_group=np.nan)))).problem.stock.plus_group


def test_catches_by_popes_approximation_are_explained(write):
    stock = Stock()
    stock.mortality, stock.fishing = stock.mortality + 1, 5 * stock.fishing
    stock.caught = (stock.numbers * np.exp(-stock.mortality / 2) * (1 - np.exp(-stock.fishing)))[None]
    checks = import_stock(write("cod.rds", r.rds(made.flr_stock(stock))), recruits=1000).verification.comparisons
    assert [(check.status, "Pope" in check.cause) for check in checks if check.name == "catch_numbers"] == [
        ("explained", True)
    ]


@pytest.mark.parametrize("fleets", [1, 2])
def test_a_sam_fit_whose_last_year_has_no_catch(write, tmp_path, monkeypatch, fleets):
    monkeypatch.chdir(tmp_path)
    stock = Stock(fleets=fleets, spawning_time=0.2)
    imported = import_stock(write("model.RData", r.workspace({"fit": made.sam_fit(stock, has_fleet_axis=fleets > 1)})))
    assert_is_the_stock(imported, stock, 2012)
    fishing = stock.fishing[0, -4:-1]
    assert column(imported, "selectivity") == approx(
        (fishing / fishing[:, 2:6].mean(axis=1, keepdims=True)).mean(axis=0)
    )
    assert errors(imported) == approx({"ssb": 0, "catch": 0, "mean_f": 0})
    assert not (tmp_path / "ran").exists()


def test_sams_smoothed_weights_and_its_seasons(write):
    stock = Stock()
    smoothed = {"logSW": r.numbers(np.log(np.tile(stock.weight, (15, 1))))}
    fit = made.sam_fit(stock, conf={"stockWeightModel": r.integers(1)}, estimates=smoothed)
    assert_is_the_stock(import_stock(write("fit.rds", r.rds(fit))), stock, 2012)
    with pytest.raises(InputError, match="has 2 seasons"):
        import_stock(write("fit.rds", r.rds(made.sam_fit(stock, conf={"seasonTimes": r.numbers([0, 0.5, 1])}))))


def test_a_folders_other_r_files_are_passed_over(write):
    fit = made.sam_fit(Stock())
    other = write("run/data.RData", r.workspace({"dat": r.numbers([1], **{"class": r.texts("sam_data")})}))
    write("run/retro.RData", r.workspace({"retro": r.plain_list(fit, fit, **{"class": r.texts("samset")})}))
    write("run/model.RData", r.workspace({"fit": fit}))
    assert import_stock(other.parent).choices[0] == "Read model.RData as an R data file"
    with pytest.raises(InputError, match=re.escape("no FLStock and no SAM fit. It has: dat (sam_data)")):
        import_stock(other)
    write("run/second.rdat", made.asap(Stock()))
    with pytest.raises(InputError, match=r"several assessments: model\.RData, second\.rdat"):
        import_stock(other.parent)


@pytest.mark.parametrize(
    ("main", "other"),
    [("run/model.RData", "baserun/model.RData"), ("final/a.rds", "retro/a.rds"), ("a.rds", "old/a.rds")],
)
def test_the_main_run_of_a_folder_is_chosen_and_the_others_named(write, tmp_path, main, other):
    stock = Stock(spawning_time=0.4)
    write(main, r.rds(made.sam_fit(stock)))
    write(other, r.rds(made.sam_fit(Stock())))
    imported = import_stock(tmp_path)
    assert_is_the_stock(imported, stock, 2012)
    assert f"Chose {main}, and passed over: {other}" in imported.choices


def test_an_asap_folder_gives_its_named_run_and_not_its_peels_or_its_forecast(write, tmp_path):
    for name in "asap3.rdat", "COD_000.rdat":
        write(name, made.asap(Stock()))
    write("COD.RDAT", made.asap(Stock(spawning_time=0.4)))
    write("forecast/input.csv", "2013\nAge,N,M,Mat,PF,PM,SWt,Sel,CWt\n1,90,0.2,0,0,0,1,0.1,1\n2,50,0.2,1,0,0,2,0.3,2\n")
    assert import_stock(tmp_path / "forecast", fbar="1-2").problem.stock.table["weight"] == (1, 2)
    assert_is_the_stock(import_stock(tmp_path), Stock(spawning_time=0.4), 2012)
