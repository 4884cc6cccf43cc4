"""What an import says of today's fishery, and files whose parts contradict each other or state things in passing."""

import gzip

import made_assessments as made
import numpy as np
import pytest
import r_files as r
from made_assessments import Stock
from pytest import approx

from optfish import InputError, import_stock

ROWS = "1,0.3,0.1,0,0.2,1000\n2,0.3,0.4,0.5,0.6,600\n3,0.3,0.5,1,1.2,500\n"
PLAIN = "Age,M,F,Mat,Wt,N\n" + ROWS
JANUARY_SSB = 0.5 * 0.6 * 600 + 1.2 * 500


@pytest.fixture
def imported(tmp_path):
    def imported(content, name="stock.csv", **options):
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return import_stock(tmp_path / name, **options)

    return imported


def flr_file(stock, **changed):
    return r.rds(made.flr_stock(stock, **{name.replace("_", "."): values for name, values in changed.items()}))


@pytest.mark.parametrize(
    ("text", "options", "expected"),
    [
        (PLAIN, {}, 0.5),
        (PLAIN, {"values": {"fishing_mortality": 1}}, None),
        ("Age,M,Selectivity,Mat,Wt,N\n" + ROWS, {}, None),
        ("Age,M,Sel,Mat,Wt,N\n" + ROWS, {}, None),
        ("Age,M,Sel,Mat,SWt,N\n" + ROWS, {}, 0.5),
        ("Age,M,Sel,Mat,SWt,N\n" + ROWS.replace("0.3,0.5", "0.3,1"), {}, None),
        ("Age,M,F,Mat,Wt,N,Sel\n" + ROWS.replace("\n", ",1\n"), {}, 0.5),
    ],
)
def test_current_f_is_written_only_for_a_real_f(imported, text, options, expected):
    assessment = imported(text, **options).problem.assessment
    assert (assessment.current_f, assessment.start_year, assessment.previous_catch) == (expected, None, None)


def test_the_previous_catch_includes_discards(imported):
    stock = Stock(fleets=2)
    assessment = imported(flr_file(stock), "cod.rds").problem.assessment
    assert (assessment.start_year, assessment.previous_catch) == (2012, approx(stock.catch[:, -2].sum(), rel=1e-5))


@pytest.mark.parametrize("fault", ["placeholder", "copy of the landings", "copies of the catch"])
def test_discards_that_contradict_the_catch_do_not_set_the_landed_fraction(imported, fault):
    stock = Stock(fleets=2)
    slots = made.flr_slots(stock)
    caught, fraction = slots["catch.n"], slots["landings.n"] / slots["catch.n"]
    weights = {"discards_wt": slots["landings.wt"] / 2, "catch_wt": slots["landings.wt"] * (1 + fraction) / 2}
    changed = {
        "placeholder": {"discards_n": np.full_like(caught, 0.001)},
        "copy of the landings": {"discards_n": slots["landings.n"]},
        "copies of the catch": {"discards_n": caught, "landings_n": caught},
    }[fault]
    result = imported(flr_file(stock, **changed, **weights), "cod.rds")
    assert result.problem.stock.table["landed_fraction"] == approx(fraction[-3:].mean(axis=0))
    assert any("landed fraction" in warning for warning in result.verification.warnings)


@pytest.mark.parametrize("last_ssb", [JANUARY_SSB, 0.65 * JANUARY_SSB])
def test_a_forecast_is_compared_with_the_end_of_its_history(tmp_path, last_ssb):
    columns = np.array([row.split(",") for row in ROWS.split()]).T
    rows = [
        f"'{label}{age}',{value},0.1"
        for label, values in zip(("M", "sH", "MT", "WS", "N"), columns[1:], strict=True)
        for age, value in enumerate(values, 1)
    ]
    (tmp_path / "cod.sen").write_text("\n".join(["Cod", "1,3,2012,3", "1,0,0", *rows]))
    history = [f"{2011 - ago} {1000 + 30 * (-1) ** ago} {last_ssb + 40 * ago} 900 250 0 0 0 0.4" for ago in range(9)]
    (tmp_path / "cod.sum").write_text("\n".join(["Cod", "Recruits", "SSB", "TSB", *reversed(history)]))
    result = import_stock(tmp_path, fbar=(2, 3))
    assert (result.problem.assessment.current_f, result.problem.assessment.previous_catch) == approx((0.45, 250))
    assert "the files hold published results" in result.verification.headline()
    jumps = [warning for warning in result.verification.warnings if "780 t in 2012" in warning]
    if last_ssb == JANUARY_SSB:
        assert not jumps
        assert any("1 January is ASSUMED" in choice for choice in result.choices)
    else:
        assert "--value f_before_spawning=0.5 --value m_before_spawning=0.5 gives 529 t" in jumps[0]


def test_progress_messages_in_a_report_are_passed_over(imported):
    before, heading, after = made.stock_synthesis(Stock()).rpartition("Iter Fmult")
    text = before + heading + after.replace("\n", "\nready for equilcalc \nready for loops \n", 1)
    text = text.replace("Fmult catch:_1", "Fmult Tot_Catch")
    result = imported(text, "hake_Report.sso")
    assert (result.verification.status, result.problem.name) == ("verified", "hake")


@pytest.mark.parametrize("table", ["Year,1,2\n2001,0.1,0.2\n2002,0.1,0.2\n", "Year,1,2\n2001,0.1,oops\n"])
def test_a_folder_whose_tables_are_refused_names_its_other_assessment(tmp_path, table):
    (tmp_path / "fatage.csv").write_text(table)
    (tmp_path / "cod.rds").write_bytes(flr_file(Stock()))
    with pytest.raises(InputError, match=r"also holds an assessment in cod\.rds"):
        import_stock(tmp_path)


@pytest.mark.parametrize(
    ("text", "numbers", "weight"),
    [
        ("Bay cod 2024 (numbers in millions)\n" + PLAIN, 1e6, 0.2),
        (PLAIN + '\n"Note: N in millions, weights in g"\n', 1e6, 2e-4),
        (PLAIN + "Catch numbers are in millions\n", 1e3, 0.2),
        ("Numbers in millions\nAge,M,F,Mat,Wt,N (thousands)\n" + ROWS, 1e3, 0.2),
        ("Age,M,F,Mat,Wt,N x 10^6\n" + ROWS, 1e6, 0.2),
        ("Age,M,F 2023,Mat,Wt,N 2024 (millions)\n" + ROWS, 1e6, 0.2),
    ],
)
def test_units_in_notes_and_headers(imported, text, numbers, weight):
    result = imported(text)
    table = result.problem.stock.table
    assert (table["numbers"][0], table["weight"][0]) == approx((numbers, weight))
    assert result.problem.assessment.start_year == (2024 if "N 2024" in text else None)
    assert bool(result.verification.warnings) == ("Catch" in text or "thousands" in text)


def test_the_error_for_a_missing_column_lists_those_seen(imported):
    with pytest.raises(InputError, match="columns are: Age, M, Fishing, Mat, Wt, N"):
        imported(PLAIN.replace(",F,", ",Fishing,"))


def test_the_rdat_of_another_program_is_not_called_damaged(imported):
    with pytest.raises(InputError, match="not the output of ASAP"):
        imported('structure(list(N.age = c(1, 2), SSB = c(3, 4)), .Names = c("N.age", "SSB"))', "other.rdat")


def test_a_placeholder_is_not_compared_as_a_catch(imported):
    stock = Stock()
    catch = made.flr_slots(stock)["catch"].copy()
    catch[4] = 0.001
    checks = imported(flr_file(stock, catch=catch), "cod.rds").verification.checks
    detail = next(check.detail for check in checks if check.name == "catch")
    assert "without 1 of the years 2005" in detail
    assert "within 0.01% in every year" in detail


@pytest.mark.parametrize(("stated", "name"), [("in/index.txt", "cod"), ("cod.27.nea", "cod.27.nea")])
def test_a_path_is_no_name_for_a_stock(imported, stated, name):
    def counted(text):
        return len(text).to_bytes(4, "big") + text.encode()

    content = flr_file(Stock())
    content = gzip.decompress(content) if content.startswith(b"\x1f\x8b") else content
    assert imported(content.replace(counted("Made-up cod"), counted(stated)), "cod.rds").problem.name == name
