"""Points and effort tables, in which no row may be lost; and units in headers."""

import openpyxl
import pandas as pd
import pytest
from pytest import approx

import optfish
from optfish.cli.arguments import read_series
from optfish.studies.points import points_of


def points(tmp_path, content):
    (tmp_path / "points.csv").write_bytes(content if isinstance(content, bytes) else content.encode())
    return points_of(tmp_path / "points.csv")


def workbook(path, rows, merged=()):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    for cells in merged:
        book.active.merge_cells(cells)
    book.save(path)
    return path


@pytest.mark.parametrize("labels", [["#1 low", "base", "#3 high"], ["1", "2030", "+10%"], ["true", "1.50", "007"]])
def test_labels_stay_text(tmp_path, labels):
    text = "scenario,price.level\n" + "".join(f"{label},{level}\n" for level, label in enumerate(labels))
    assert points(tmp_path, text) == [{"name": label, "price.level": level} for level, label in enumerate(labels)]


def test_numbers_as_labels_in_workbooks_and_frames(tmp_path):
    path = workbook(tmp_path / "points.xlsx", [["scenario", "price.level"], [2030, 2]])
    for source in path, pd.DataFrame({"scenario": [2030], "price.level": [2]}):
        assert points_of(source) == [{"name": "2030", "price.level": 2}]


@pytest.mark.parametrize(
    "line", ["Source: ICES 2024", "Source: ICES, table 4", "Kilde: tokt,", "Total,5", "* provisional", "#mid,2.5"]
)
def test_a_line_that_is_no_point_is_left_out_with_a_warning(tmp_path, line):
    with pytest.warns(UserWarning, match="line 4"):
        found = points(tmp_path, f"scenario,price.level\nlow,2\nhigh,3\n{line}\n")
    assert [point["name"] for point in found] == ["low", "high"]


@pytest.mark.parametrize(("line", "words"), [("high,,", "sets no key"), ("high,3", "ends before cost.fixed")])
def test_a_row_left_at_the_defaults_is_pointed_out(tmp_path, line, words):
    with pytest.warns(UserWarning, match=words):
        found = points(tmp_path, f"scenario,price.level,cost.fixed\nbase,,\nlow,2,\n{line}\n")
    assert found[:2] == [{"name": "base"}, {"name": "low", "price.level": 2}]


def test_a_formula_without_its_value_is_refused_by_its_cell(tmp_path):
    path = workbook(tmp_path / "points.xlsx", [["scenario", "price.level"], ["base", 2], ["double", "=B2*2"]])
    with pytest.raises(optfish.InputError, match=r"cell B3.*=B2\*2 has no stored value"):
        points_of(path)


def test_a_merged_cell_holds_for_all_its_rows(tmp_path):
    rows = [["price.level", "cost.fixed"], [2, 10], [None, 20]]
    assert points_of(workbook(tmp_path / "points.xlsx", rows, ["A2:A3"]))[1] == {"price.level": 2, "cost.fixed": 20}


def test_an_uncertain_encoding_gets_a_warning(tmp_path):
    with pytest.warns(UserWarning, match="Windows-1252"):
        points(tmp_path, "scenario;price.level\nNiski połów;1\n".encode("cp1250"))


def test_columns_without_a_name(tmp_path):
    assert points(tmp_path, '"",price.level\n"low",1\n') == [{"name": "low", "price.level": 1}]
    assert points(tmp_path, ",price.level\n0,1\n") == [{"price.level": 1}]
    with pytest.raises(optfish.InputError, match="column 2 has values and no name"):
        points(tmp_path, "price.level,,cost.fixed\n1,2,3\n")


def efforts(tmp_path, text, column="effort"):
    (tmp_path / "effort.csv").write_text(text)
    return list(read_series(str(tmp_path / "effort.csv"), column, stock()))


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("effort\nO.9\n0.3\n0.4\n", "line 2, column 'effort': 'O.9' is not a number"),
        ("effort,note\nO.9,first\n0.3,\n", "line 2, column 'effort': 'O.9' is not a number"),
        ("effort,note\n0.9,first\nnone,\n0.4,\n", "line 3, column 'effort': 'none' is not a number"),
        ("effort\n0.9\n0.3\nO.4\n", "line 4, column 'effort': 'O.4' is not a number"),
        ("effort\n0.9\n\n0.4\n", "line 3 is empty"),
    ],
)
def test_a_bad_year_of_effort_is_never_skipped(tmp_path, text, words):
    with pytest.raises(optfish.InputError, match=words):
        efforts(tmp_path, text)


def test_a_missing_effort_keeps_its_year(tmp_path):
    expected = approx([float("nan"), 0.3], nan_ok=True)
    assert efforts(tmp_path, "effort\nNA\n0.3\n") == expected
    assert efforts(tmp_path, "effort,note\n,closed\n0.3,\n") == expected
    assert efforts(tmp_path, "effort\n(1/year)\n0.9\n# a closure follows\n0\n\n\n") == [0.9, 0]


def stock(weight="weight", numbers="numbers", price="price", **units):
    table = {"age": [1, 2], weight: [1, 2], numbers: [9, 5], price: [1, 2], "maturity": [0, 1], "selectivity": [1, 1]}
    return optfish.AgeStructured(
        units={"numbers": "thousand fish", "weight": "kg", "biomass": "t", "money": "EUR"} | units,
        stock={"table": table, "natural_mortality": 0.2, "initial": "numbers"},
        recruitment={"model": "constant", "a": 9},
    )


@pytest.mark.parametrize(
    ("headers", "remedy"),
    [
        ({"price": "Price (EUR/kg)"}, "stock.scale.price = 1000"),
        ({"price": "Price [€ per kg]", "money": "million EUR"}, "stock.scale.price = 0.001"),
        ({"price": "Price (NOK/t)"}, "exchange rate"),
        ({"weight": "Weight (g)"}, "stock.scale.weight = 0.001"),
        ({"weight": "Weight (lb)"}, "stock.scale.weight = 0.453592"),
        ({"numbers": "Numbers (millions)"}, "stock.scale.initial = 1000"),
    ],
)
def test_a_header_that_contradicts_the_units_gives_the_factor(headers, remedy):
    with pytest.raises(optfish.InputError, match=remedy):
        stock(**headers)


def test_headers_that_agree_or_are_scaled_are_accepted():
    plain = stock().simulate(effort=0.2).summary["objective"]
    labelled = stock("Weight (kg)", "Numbers ('000)", "Price (EUR/kg)", money="kEUR")
    assert labelled.simulate(effort=0.2).summary["objective"] == plain
    scaled = labelled.replace({"units.money": "EUR", "stock.scale.price": 1000})
    assert scaled.simulate(effort=0.2).summary["objective"] == approx(1000 * plain)


def test_a_row_of_units_and_a_table_of_catches_are_checked_too(tmp_path):
    (tmp_path / "stock.csv").write_text("age,weight,maturity,selectivity,price,numbers\n,g\n1,1,0,1,1,9\n2,2,1,1,2,5\n")
    with pytest.raises(optfish.InputError, match=r"is in g, and \[units\] needs kg"):
        stock().replace({"stock.table": tmp_path / "stock.csv"})
    with pytest.raises(optfish.InputError, match=r"Multiply the column by 0\.001"):
        efforts(tmp_path, "catch (kg)\n100\n", "catch")


def test_rows_of_units_and_other_dressing(tmp_path):
    assert (
        efforts(tmp_path, "```csv\nyear,effort\n,-\n2025,0.9\n```\n") == efforts(tmp_path, "effort,\n0.9,\n") == [0.9]
    )
    with pytest.raises(optfish.InputError, match="could be a unit, or a year without a value"):
        efforts(tmp_path, "effort\n-\n0.9\n")
    with pytest.warns(UserWarning, match="a row of units"):
        assert points(tmp_path, "name,price.level\n,$\nlow,1\n") == [{"name": "low", "price.level": 1}]
