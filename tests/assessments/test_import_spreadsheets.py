"""Plain spreadsheets, steepness as a flag, runs side by side, and damaged files."""

import re
import shutil

import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from locations import TESTS
from pytest import approx

import optfish

FOLDERS = TESTS / "assessment_files"
PLAIN = "Age,M,F,Mat,Wt,N\n1,0.3,0.1,0,0.2,1000\n2,0.3,0.4,0.5,0.6,600\n3+,0.3,0.5,1,1.2,500\n"
EXPECTED = {
    "age": [1, 2, 3],
    "weight": [0.2, 0.6, 1.2],
    "maturity": [0, 0.5, 1],
    "natural_mortality": [0.3] * 3,
    "selectivity": [0.2, 0.8, 1],
    "numbers": [1000, 600, 500],
}


def imported(tmp_path, text, **options):
    (tmp_path / "stock.csv").write_text(text)
    return optfish.import_stock(tmp_path / "stock.csv", **options)


def assert_is_the_stock(problem):
    assert {name: list(cells) for name, cells in problem.stock.table.items()} == {
        name: approx(values) for name, values in EXPECTED.items()
    }


@pytest.mark.parametrize(
    "text",
    [
        PLAIN,
        "My stock\n\n" + PLAIN.replace(",", ";").replace(".", ",") + "Source: a report\n",
        PLAIN.replace("Age,M,F,Mat,Wt,N", "age,Natural mortality,Fishing mortality,Maturity,Weight (kg),Numbers"),
        PLAIN.replace("Wt,", "SWt,").replace("3+", "+gp"),
        "Age,M,F,Mat (%),Wt (g),N (millions)\n1,0.3,0.1,0,200,1\n2,0.3,0.4,50,600,0.6\n3,0.3,0.5,100,1200,0.5\n",
        "Age,M,F,Mat,Wt_g,N\n,1/yr,1/yr,,,fish\n1,0.3,0.1,0,200,1e6\n2,0.3,0.4,.5,600,6e5\n3,0.3,0.5,1,1200,5e5\n",
        "Age,1,2,3+\nM,0.3,0.3,0.3\nF,0.1,0.4,0.5\nMat,0,0.5,1\nWt,0.2,0.6,1.2\nN,1000,600,500\n",
        "Year," + re.sub(r"\n(?=\d)", "\n2020,", PLAIN),
    ],
)
def test_a_plain_table_typed_in_many_ways(tmp_path, text):
    assert_is_the_stock(imported(tmp_path, text).problem)


def test_a_workbook_gives_a_commented_problem_that_solves(cli, tmp_path):
    book = openpyxl.Workbook()
    for line in PLAIN.splitlines():
        book.active.append([float(cell) if re.fullmatch(r"[\d.]+", cell) else cell for cell in line.split(",")])
    book.save(tmp_path / "stock.xlsx")
    cli(
        "import", tmp_path / "stock.xlsx", "--steepness", 0.8, "--unfished-recruits", 1200, "--out", tmp_path / "s.toml"
    )
    assert "# Unchecked" in (tmp_path / "s.toml").read_text()
    problem = optfish.load(tmp_path / "s.toml")
    assert_is_the_stock(problem)
    assert (problem.recruitment.steepness, problem.recruitment.unfished_recruits) == (0.8, 1200)
    assert problem.replace({"policy.form": "steady_state"}).solve().verified


def test_the_spreadsheet_is_never_overwritten_by_the_table_that_is_written(tmp_path):
    for _ in range(2):
        imported(tmp_path, PLAIN, out=tmp_path / "stock.toml", overwrite=True)
        assert (tmp_path / "stock.csv").read_text() == PLAIN
    assert_is_the_stock(optfish.load(tmp_path / "stock.toml"))


def test_heavy_fish_and_pounds(tmp_path):
    tuna = PLAIN.replace("Wt", "Wt (kg)").replace("1.2,", "300,")
    assert imported(tmp_path, tuna).problem.stock.table["weight"][-1] == 300
    assert imported(tmp_path, PLAIN.replace("Wt", "Wt (lb)")).problem.stock.table["weight"][-1] == approx(0.5443108)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (PLAIN.replace("0.6,600", ",600"), "no weight for age 2"),
        (PLAIN.replace("0.4,", ","), "line 3, column 'F': the cell is empty"),
        (PLAIN.replace("0.4,", "O.4,"), "line 3, column 'F': 'O.4' is not a number"),
        (PLAIN.replace("Wt", "Wt (oz)"), "'oz' is not a unit"),
        (PLAIN.replace("M,F", "M (per month),F"), "rate per year"),
        (PLAIN.replace("Mat", "Ogiv"), "lacks: maturity"),
        (PLAIN.replace("\n2,", "\n1,"), "gap in its ages|age 1 twice"),
    ],
)
def test_faults_in_a_plain_table(tmp_path, text, words):
    with pytest.raises(optfish.InputError, match=words):
        imported(tmp_path, text)


def test_without_unfished_recruits_the_curve_passes_through_the_initial_stock(tmp_path):
    for curve in "beverton_holt", "ricker":
        problem = imported(tmp_path, PLAIN, steepness=0.7, recruitment=curve).problem
        assert list(problem.simulate(f=[0.3, 0.3]).tables["years"]["recruits"]) == approx([1000, 1000])


def test_with_a_history_unfished_recruits_are_fitted():
    """Given the steepness of the free fit, the fit of the other parameter must find that curve again."""
    free = optfish.import_stock(FOLDERS / "stray_csv_wins", fbar="2-3", recruitment="beverton_holt").problem
    spawners_per_recruit = np.exp(-0.3 * np.arange(4)) / [1, 1, 1, 1 - np.exp(-0.3)] @ [0, 0.3, 1.2, 2]
    unfished = free.recruitment.a - free.recruitment.b / spawners_per_recruit
    steepness = free.recruitment(0.2 * unfished * spawners_per_recruit) / unfished
    tied = optfish.import_stock(FOLDERS / "stray_csv_wins", fbar="2-3", steepness=steepness).problem
    assert tied.recruitment.unfished_recruits == approx(unfished, rel=1e-5)


def side_by_side(folder, runs):
    for run, factor in runs.items():
        for path in (FOLDERS / "half_year_steps").iterdir():
            table = pd.read_csv(path, index_col=[0, 1])
            (table * (factor if path.stem == "natage" else 1)).to_csv(folder / f"{run}-{path.name}")


def test_runs_side_by_side_are_never_mixed(tmp_path):
    def recruits(place=tmp_path, **options):
        return optfish.import_stock(place, fbar="2-3", **options).problem.stock.table["numbers"][0]

    side_by_side(tmp_path, {"cod": 1, "cod with forecast": 2})
    assert (recruits(), recruits(stock="cod with forecast")) == (799, 1598)
    side_by_side(tmp_path, {"hake": 3})
    with pytest.raises(optfish.InputError, match="several stocks: cod, cod with forecast, hake"):
        recruits()
    assert recruits(stock="hake") == recruits(tmp_path / "hake-fatage.csv") == 2397


def test_the_details_of_an_flr_forecast_show_the_ages_of_mean_f(tmp_path):
    shutil.copy(FOLDERS / "named_forecast_ignored/input.csv", tmp_path)
    rows = ['"Age","F(2013)","Year","F.bar"', '"1","0.1","2013","0.25"', '"2","0.2",,', '"3","0.3",,', '"4","0.7",,']
    (tmp_path / "options - details.csv").write_text("\n".join(['"a). No catch"', *rows, '""']))
    assert optfish.import_stock(tmp_path).problem.mean_f.ages == (2, 3)


SAMPLES = {
    name: {path.name: path.read_bytes() for path in sorted((FOLDERS / name).iterdir()) if path.is_file()}
    for name in ("spawning_time_mismatch", "half_year_steps", "layout_2_with_all_rows", "ica_sum_total_biomass")
} | {"plain": {"stock.csv": PLAIN.encode()}}


def outcome(folder, files):
    """The stock's table, and all that the import says. None if it is refused."""
    for name, content in files.items():
        (folder / name).write_bytes(content)
    try:
        result = optfish.import_stock(folder, fbar="2-3")
    except optfish.InputError as error:
        assert len(str(error)) < 1000
        return None
    return pd.DataFrame(dict(result.problem.stock.table)), {*result.choices, *result.verification.lines()}


@pytest.fixture(scope="module")
def undamaged(tmp_path_factory):
    return {name: outcome(tmp_path_factory.mktemp("whole"), files) for name, files in SAMPLES.items()}


def damage(content, draw):
    """Changes to a file's shape. A number that is changed into another is no fault that a reader could see."""
    lines = content.splitlines(keepends=True)
    at = draw(st.integers(0, len(lines) - 1))
    marks = [found.start() for found in re.finditer(rb"[ ,]", lines[at])] or [0]
    mark = draw(st.sampled_from(marks))
    left, right = lines[at][:mark], lines[at][mark:]
    changed = draw(
        st.sampled_from(
            [
                b"",
                lines[at] * 2,
                left + b"\n",
                left + b"\n" + right[1:],
                left + right[:1] + b"7" + right,
                left + b"x" + right,
                left + b"\x00" + right,
                left + b'"' + right,
            ]
        )
    )
    cut_off = draw(st.sampled_from([None, None, b"", left]))
    return b"".join([*lines[:at], changed, *lines[at + 1 :]] if cut_off is None else [*lines[:at], cut_off])


@settings(max_examples=200, suppress_health_check=list(HealthCheck))
@given(data=st.data())
def test_a_damaged_file_is_refused_or_remarked_on_or_changes_nothing(tmp_path_factory, undamaged, data):
    sample = data.draw(st.sampled_from(list(SAMPLES)))
    name = data.draw(st.sampled_from(list(SAMPLES[sample])))
    files = SAMPLES[sample] | {name: damage(SAMPLES[sample][name], data.draw)}
    if (found := outcome(tmp_path_factory.mktemp("damaged"), files)) is None:
        return
    (table, told), (whole_table, usually_told) = found, undamaged[sample]
    if table.shape == whole_table.shape and np.allclose(table, whole_table, rtol=1e-9):
        return
    # Rows lost from either end of the only table by age leave a smaller stock, which nothing contradicts.
    is_smaller_stock = name in ("stock.csv", "forecast.csv") and table["weight"].isin(whole_table["weight"]).all()
    alarms = [line for line in told - usually_told if re.match("Warning|Not verified", line)]
    assert alarms or (is_smaller_stock and len(table) < len(whole_table)), files[name]
