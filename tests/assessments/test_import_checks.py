"""Imports are checked against what the assessment published, and awkward folders give the right stock.

The folders in tests/assessment_files are made up. All hold one stock of four ages, whose spawning biomass at the start
of 2012 is 700.4 t, or 460.2 t if it spawns at 0.4 of the year.
"""

import re
import shlex
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from locations import ROOT, TESTS
from pytest import approx
from scipy.optimize import brentq

import optfish
from optfish.assessments.own_points import compare_reference_points

FOLDERS = TESTS / "assessment_files"
EXAMPLE = ROOT / "examples" / "assessment"


def imported(folder, **options):
    return optfish.import_stock(FOLDERS / folder, **{"fbar": "2-3"} | options)


def column(result, name):
    return list(result.problem.stock.table[name])


def told(result):
    return "\n".join([*result.choices, *result.verification.lines()])


def last_ssb(result):
    return result.history["ssb"][-1]


@pytest.fixture
def copy(tmp_path):
    return lambda name: Path(shutil.copytree(FOLDERS / name, tmp_path / "a run"))


@pytest.fixture
def whole(copy):
    """Tables of the stock and its catch, and no summary."""
    folder = copy("ssb_file_unused")
    (folder / "SSB.csv").unlink()
    return folder


def grid(folder, name):
    return pd.read_csv(folder / f"{name}.csv", index_col=0)


def results(folder):
    """Worked out here, for spawning at the start of the year."""
    n, f, m, weight, mature = (grid(folder, name) for name in ("natage", "fatage", "natmort", "wstock", "maturity"))
    caught = n * f / (f + m) * (1 - np.exp(-f - m))
    totals = {"SSB": n * weight * mature, "TSB": n * weight, "Catch": caught * weight}
    return pd.DataFrame({name: parts.sum(axis=1) for name, parts in totals.items()}).assign(Rec=n["1"], Fbar=f["2"])


def check(result, name):
    return next(one for one in result.verification.checks if one.name == name)


def test_a_long_table_from_flr():
    assert column(imported("flr_long_csv"), "weight") == approx([0.2, 0.6, 1.2, 2])


def test_projected_years_are_left_out():
    result = imported("forecast_years_as_data")
    assert "Averaged over 2007-2009" in told(result) and result.history["year"][-1] == 2010
    assert column(result, "numbers")[0] == 809
    assert column(imported("forecast_years_as_data", last_data_year=2012), "numbers")[0] == 799


def test_years_that_flr_filled_with_means_are_a_projection(whole):
    weights = grid(whole, "wstock").mul(np.linspace(1, 1.5, 12), axis=0)
    weights.loc[2010:] = weights.loc[2007:2009].mean().to_numpy()
    weights.to_csv(whole / "wstock.csv")
    assert "Averaged over 2007-2009" in told(imported(whole))


@pytest.mark.parametrize("rates_are_yearly", [False, True])
def test_seasons_are_joined(copy, rates_are_yearly):
    folder = copy("half_year_steps")
    for name in ("fatage", "natmort") if rates_are_yearly else ():
        (2 * pd.read_csv(folder / f"{name}.csv", index_col=[0, 1])).to_csv(folder / f"{name}.csv")
    joined, yearly = imported(folder), imported("stray_csv_wins")
    for name in yearly.problem.stock.table:
        assert column(joined, name) == approx(column(yearly, name))


def test_the_spawners_of_an_ica_summary_are_its_fourth_column():
    result = imported("ica_sum_total_biomass", fbar=None)
    assert result.history["ssb"][0] == 1994 and result.problem.mean_f.ages == (2, 3)


@pytest.mark.parametrize("folder", ["latage_is_length", "wrong_advice"])
def test_lengths_are_not_taken_for_landings(folder):
    result = imported(folder)
    assert "landed_fraction" not in result.problem.stock.table and "as lengths do" in told(result)


def test_without_a_landed_fraction_none_is_worked_out(whole):
    (grid(whole, "catage") / 2).to_csv(whole / "latage.csv")
    assert column(imported(whole), "landed_fraction") == approx([0.5] * 4)
    assert "landed_fraction" not in imported(whole, files={"landed_fraction": "none"}).problem.stock.table


def test_a_constant_table_with_the_wrong_number_of_rows():
    assert column(imported("layout_2_with_all_rows"), "maturity") == [0, 0.5, 1, 1]
    result = imported("row_count_constant_table")
    assert column(result, "natural_mortality") == approx([0.3] * 4) and "13 rows" in told(result)


def test_a_value_stands_in_for_a_file_that_cannot_be_read(whole):
    (whole / "natmort.csv").write_text("Year,1,2\n2001,x,y\n2002,1,z\n")
    assert column(imported(whole, values={"natural_mortality": 0.3}), "natural_mortality") == [0.3] * 4


def test_the_file_that_is_named_serves(whole):
    assert column(imported("named_forecast_ignored/input.csv"), "numbers")[0] == 654
    (2 * grid(whole, "natage")).to_csv(whole / "natage_new.csv")
    assert column(imported(whole / "natage_new.csv"), "numbers")[0] == 2 * 799
    (whole / "notes.txt").write_text("nothing")
    with pytest.raises(optfish.InputError, match=r"notes\.txt is no assessment"):
        imported(whole / "notes.txt")
    with pytest.raises(optfish.InputError, match="has no column of SSB"):
        imported(whole, files={"history": "wstock.csv"})


@pytest.mark.parametrize("place", ["plots", "."])
def test_a_stray_table_gives_way(copy, place):
    folder = copy("stray_csv_wins")
    (folder / "plots/N.csv").rename(folder / place / "N.csv")
    assert column(imported(folder), "numbers")[1] == 535.194


def test_numbers_in_millions_show_in_the_catch():
    result = imported("numbers_in_millions")
    assert np.dot(column(result, "numbers"), column(result, "weight")) == approx(1021, abs=0.5)
    assert "numbers are read as millions" in told(result)


@pytest.mark.parametrize(("numbers", "weights"), [(1e-3, 1), (1e3, 1), (1, 1e3), (1e-3, 1e3)])
def test_units_follow_from_published_tonnes_and_thousands(whole, numbers, weights):
    small_fish = 0.01 * grid(whole, "wstock")  # in grams they would pass for kg
    small_fish.to_csv(whole / "wstock.csv")
    (1000 * grid(whole, "natage")).to_csv(whole / "natage.csv")
    (whole / "catage.csv").unlink()
    results(whole).rename(columns={"SSB": "SSB (t)", "Rec": "Rec (thousands)"}).to_csv(whole / "summary.csv")
    (numbers * grid(whole, "natage")).to_csv(whole / "natage.csv")
    (weights * small_fish).to_csv(whole / "wstock.csv")
    result = imported(whole)
    assert (column(result, "numbers")[0], column(result, "weight")[-1]) == approx((799_000, 0.02))
    assert result.verification.status == "verified"


def test_a_summary_in_thousand_tonnes_leaves_the_tables_alone(whole):
    (results(whole) / [1000, 1000, 1000, 1000, 1]).to_csv(whole / "summary.csv")
    result = imported(whole)
    assert (column(result, "numbers")[0], last_ssb(result)) == approx((799, 700.4), abs=0.05)


@pytest.mark.parametrize(
    ("folder", "share", "ssb"),
    [("spawning_time_mismatch", 0.4, 460.2), ("ssb_file_unused", 0.4, 460.2), ("small_mismatch_mixed", 0.11, 624.0)],
)
def test_the_time_of_spawning_follows_from_the_published_spawners(folder, share, ssb):
    result = imported(folder)
    assert column(result, "f_before_spawning") == column(result, "m_before_spawning") == approx([share] * 4)
    simulated = result.problem.simulate(f=[0.75]).tables["years"]["ssb"][0]
    assert [last_ssb(result), simulated] == approx([ssb, ssb], abs=0.05)
    assert f"700.4 against {ssb}" in told(result) and result.verification.status == "verified"


def test_the_stock_starts_where_its_biology_does():
    for options in {}, {"min_age": 2}:
        result = imported("young_age_missing", **options)
        assert column(result, "age") == [2, 3, 4] and "history: summary.csv" in told(result)
        assert result.verification.status == "verified"


def test_holes_in_f_and_in_the_numbers_get_warnings():
    unfished, empty = imported("zero_f_inside", fbar=2).verification.warnings[-2:]
    assert "Age 3 is never fished" in unfished and "plus group, is empty in the numbers of 2012" in empty


def test_the_verdict_is_in_the_terminal_the_json_and_the_file(cli, whole, tmp_path):
    results(whole).to_csv(whole / "summary.csv")
    words = ["import", whole, "--out", tmp_path / "s.toml", "--overwrite"]
    assert "Verified: the tables" in cli(*words).stdout
    document = cli(*words, "--json").document
    passed = {one["name"] for one in document["checks"] if one["status"] == "passed" and one["error"] < 1e-5}
    assert document["verified"] and passed == {"ssb", "total_biomass", "catch", "recruits", "mean_f", "catch_numbers"}
    assert "# Verified: the tables" in (tmp_path / "s.toml").read_text().splitlines()[1]


def test_with_nothing_to_compare_an_import_is_unchecked_even_beside_its_own_files(cli, copy):
    folder = copy("stray_csv_wins")
    for _ in range(2):
        document = cli("import", folder, "--fbar", "2-3", "--out", folder / "s.toml", "--overwrite", "--json").document
        assert (document["verified"], document["verification"]) == (False, "unchecked")
    assert "# Unchecked" in (folder / "s.toml").read_text()


def in_2012(values, factor):
    return values * np.where(values.index == 2012, factor, 1)


@pytest.mark.parametrize(
    ("name", "change", "cause"),
    [
        ("ssb", lambda table: table.assign(SSB=table["TSB"]), "the wrong column"),
        ("ssb", lambda table: table.assign(SSB=table["SSB"] / 2), "females only"),
        ("ssb", lambda table: table.assign(SSB=in_2012(table["SSB"], 1.04)), "a projection"),
        ("ssb", lambda table: table.assign(SSB=table["SSB"] * 1.2), "other weights or maturity"),
        ("recruits", lambda table: table.assign(Rec=table["Rec"].shift(1)), "a year later"),
        ("catch", lambda table: table.assign(Catch=table["Catch"] * 1.1), "weights of the catch"),
    ],
)
def test_a_gap_gets_its_cause(whole, name, change, cause):
    change(results(whole)).to_csv(whole / "summary.csv")
    result = imported(whole)
    assert result.verification.status == "differs" and cause in check(result, name).cause
    assert last_ssb(result) == approx(700.4, rel=0.05)


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("fbar.csv", "Year,F2_3\n2011,0.7\n2012,0.75\n"),
        ("summary.txt", '"R(age 1)" "Low" "SSB" "Low" "Fbar(2-3)"\n"2010" 809 1 955.6 1 0.65\n'
         '"2011" 831 1 817.3 1 0.7\n"2012" 799 1 700.4 1 0.75\n'),
        ("conf/model.cfg", "$fbarRange\n# lowest and highest age\n2 3 \n"),
        ("run.ypr", '"Fbar age range: 2-3"\n'),
        ("model.R", '# conf$fbarRange <- c(1, 4)\nrange(stock)[c("minfbar", "maxfbar")] <- c(2, 3)\n'),
        ("sam.out", "  min max plusgroup minyear maxyear minfbar maxfbar \n 1 4 4 2001 2012 2 3 \n"),
    ],
)  # fmt: skip
def test_the_ages_of_mean_f_are_taken_from_wherever_they_are_stated(whole, name, text):
    (whole / name).parent.mkdir(exist_ok=True)
    (whole / name).write_text(text)
    assert imported(whole, fbar=None).problem.mean_f.ages == (2, 3)


def flags_in(text):
    """Those that come with a value, as they would be copied."""
    found = re.findall(r"--[a-z-]+ (?:'[^']+'|[\w=.+/-]*\w)", text.split("Try:")[-1].split("as in")[-1])
    return [word for flag in found if not re.search("=(FILE|X)", flag) for word in shlex.split(flag)]


def put(name, change):
    return lambda folder: change(folder).to_csv(folder / name)


def two_tables_of_f(folder):
    (folder / "fatage.csv").rename(folder / "fatage trawl.csv")
    (grid(folder, "fatage trawl") / 2).to_csv(folder / "fatage nets.csv")


@pytest.mark.parametrize(
    ("spoil", "given"),
    [
        (lambda folder: None, ""),
        (lambda folder: None, "--fbar 3-9"),
        (lambda folder: None, "--fbar 2-3 --average 1990-1992"),
        (lambda folder: None, "--fbar 2-3 --start-year 1990"),
        (lambda folder: None, "--fbar 2-3 --plus-group 9"),
        (lambda folder: None, "--fbar 2-3 --unfished-recruits 900"),
        (lambda folder: None, "--fbar 2-3 --steepness 1.2"),
        (lambda folder: None, "--fbar 2-3 --steepness 0.21"),
        (lambda folder: [(folder / name).unlink() for name in ("natmort.csv", "maturity.csv")], "--fbar 2-3"),
        (lambda folder: (folder / "catage.csv").write_text("Year,1,2\n2001,1,x\n2002,1,2\n"), "--fbar 2-3"),
        (put("latage.csv", lambda folder: 3 * grid(folder, "catage")), "--fbar 2-3"),
        (put("propf.csv", lambda folder: 3 * grid(folder, "wstock")), "--fbar 2-3"),
        (put("wstock.csv", lambda folder: grid(folder, "wstock").iloc[:, 1:]), "--fbar 2-3 --min-age 1"),
        (put("natmort.csv", lambda folder: grid(folder, "natmort").assign(**{"1": np.nan})), "--fbar 2-3"),
        (two_tables_of_f, "--fbar 2-3"),
    ],
)
def test_the_flags_of_an_error_work_when_pasted(cli, whole, tmp_path, spoil, given):
    spoil(whole)
    words = ["import", whole, "--out", tmp_path / "s.toml", *given.split()]
    flags = flags_in(cli(*words, code=2).stderr)
    assert flags
    cli(*words, *flags)


def landings_below_catch(folder):
    return results(folder).assign(Landings=lambda table: 0.8 * table["Catch"]).drop(columns="Catch")


def with_catch_weights(folder):
    (grid(folder, "wstock") * [3, 2, 1.2, 1]).to_csv(folder / "wcatch.csv")
    spawners = grid(folder, "natage") * grid(folder, "wcatch") * grid(folder, "maturity")
    return spawners.sum(axis=1).rename("SSB")


@pytest.mark.parametrize(
    ("summary", "given"),
    [
        (results, "--fbar 1-2"),
        (lambda folder: results(folder).rename(columns={"SSB": "SSB (t)"}), "--numbers-unit fish"),
        (lambda folder: grid(FOLDERS / "ssb_file_unused", "SSB"), "--fbar 2-3 --value m_before_spawning=0"),
        (landings_below_catch, ""),
        (with_catch_weights, "--fbar 2-3"),
    ],
)
def test_the_flags_of_a_gap_close_it(cli, whole, tmp_path, summary, given):
    summary(whole).to_csv(whole / "summary.csv")
    words = ["import", whole, "--out", tmp_path / "s.toml", "--overwrite", "--json", *given.split()]
    [flags] = {one["flags"] for one in cli(*words).document["checks"] if one["status"] == "failed"}
    assert cli(*words, *shlex.split(flags)).document["verified"]


def with_rows(tmp_path, name, change):
    folder = Path(shutil.copytree(EXAMPLE, tmp_path / "run"))
    lines = (folder / name).read_text().splitlines()
    (folder / name).write_text("\n".join(lines[:5] + [change(at, line) for at, line in enumerate(lines[5:], 1)]))
    return optfish.import_stock(folder, fbar="3-6").problem.stock.table


def grouped(line, mark, between="\t"):
    return between.join(f"{int(cell):,}".replace(",", mark) for cell in line.split())


@pytest.mark.parametrize(
    ("name", "change"),
    [
        ("n.txt", lambda at, line: grouped(line, " ")),
        ("n.txt", lambda at, line: grouped(line, "\u00a0", ";")),
        ("west.txt", lambda at, line: f"{at} {line}"),
        ("west.txt", lambda at, line: f"{line} {2000 + at}"),
    ],
)
def test_lowestoft_rows_with_more_than_their_values(tmp_path, name, change):
    assert with_rows(tmp_path, name, change) == optfish.import_stock(EXAMPLE, fbar="3-6").problem.stock.table


@pytest.mark.parametrize(
    ("name", "change", "words"),
    [
        ("n.txt", lambda at, line: grouped(line, ","), "could be a decimal or thousands"),
        ("n.txt", lambda at, line: grouped(line, " ", " "), "values for the 8 ages"),
        ("west.txt", lambda at, line: f"7 {line}" if at == 20 else line, "line 25 has 9 values for the 8 ages"),
    ],
)
def test_lowestoft_rows_that_leave_a_doubt_are_refused(tmp_path, name, change, words):
    with pytest.raises(optfish.InputError, match=words):
        with_rows(tmp_path, name, change)


def test_one_row_that_is_left_of_a_table_of_weights_is_no_constant(tmp_path):
    with pytest.raises(optfish.InputError, match="1 rows of data where its header implies 20"):
        with_rows(tmp_path, "west.txt", lambda at, line: line if at == 1 else "")


def test_a_source_s_own_reference_points_are_compared():
    """Fishing at 0.2 on age 1 and 1 on the rest leaves 40% of the spawners per recruit at the F found here."""

    def spawners(f):
        deaths = 0.3 + f * np.array([0.2, 1, 1, 1])
        return np.exp(deaths - deaths.cumsum()) / [1, 1, 1, 1 - np.exp(-deaths[-1])] @ [0, 0.3, 1.2, 2]

    f_40 = brentq(lambda f: spawners(f) / spawners(0) - 0.4, 0, 2)
    right, wrong = compare_reference_points(imported("stray_csv_wins").problem, {"f_40spr": f_40, "f_35spr": f_40})
    assert (right.status, right.error) == ("passed", approx(0, abs=1e-6)) and wrong.status == "failed"
