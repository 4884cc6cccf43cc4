"""Files as people really save them."""

import openpyxl
import pandas as pd
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

import optfish
from optfish.readers.tables import read_table

PLAIN = "age,weight\n1,0.5\n2,1250.25\n"


@pytest.mark.parametrize(
    "content",
    [
        PLAIN.encode("utf-8-sig"),
        PLAIN.encode("utf-16"),
        PLAIN.encode("utf-16-le"),
        PLAIN.replace("\n", "\r\n").encode(),
        PLAIN.replace("\n", "\r").encode(),
        "Sild på Møre\n\nAge;Weight (kg);\n1;0,5;\n2;1.250,25;\n;;\nKilde: tokt\n".encode("cp1252"),
        b"sep=;\nage;weight\n1;0,5\n2;1250,25",
        b'"","age","weight"\n"1",1,0.5\n"2",2,1250.25\n',
        b'age, weight\n1, .5\n2, "1,250.25"\n',
        b"# by age\nage\tweight\nyears\tkg\n1\t5e-1\n2\t1250.25\n\n\n",
        b"age   weight\n  1      0.5\n  2  1250.25\n",
    ],
)
def test_one_table_saved_in_many_ways(tmp_path, content):
    (tmp_path / "stock.csv").write_bytes(content)
    table = read_table(tmp_path / "stock.csv", "age")
    assert [*table.numbers("age"), *table.numbers("weight")] == [1, 2, 0.5, 1250.25]


def test_a_workbook(tmp_path):
    book = openpyxl.Workbook()
    for row in ["Weights"], [], ["Age", "Weight"], [1, 0.5], [2, "1250.25"]:
        book.active.append(row)
    book.create_sheet("notes").append(["nothing here"])
    book.save(tmp_path / "stock.xlsx")
    assert list(read_table(tmp_path / "stock.xlsx", "age").numbers("weight")) == [0.5, 1250.25]


@pytest.mark.parametrize(
    ("text", "words"),
    [("age;weight\n1;1.250\n2;2.500\n", "decimal or thousands"), ("age,weight\n1,0,5\n", "semicolons")],
)
def test_what_is_ambiguous_is_not_guessed(tmp_path, text, words):
    (tmp_path / "stock.csv").write_text(text)
    with pytest.raises(optfish.InputError, match=f"line 2.*{words}"):
        read_table(tmp_path / "stock.csv", "age")


def test_a_spreadsheets_error_is_no_comment(tmp_path):
    (tmp_path / "stock.csv").write_text("weight,age\n#DIV/0!,1\n2.5,2\n")
    with pytest.raises(optfish.InputError, match="line 2"):
        read_table(tmp_path / "stock.csv", "age").numbers("weight")


def test_rows_in_any_order_a_marked_plus_group_and_a_dataframe(own_stock):
    expected = optfish.load("benchmark.toml").simulate(effort=0.2).summary
    frame = pd.read_csv("benchmark.csv")
    header, *rows = (own_stock / "benchmark.csv").read_text().replace("\n15,", "\n15+,").splitlines()
    (own_stock / "benchmark.csv").write_text("\n".join([header, *reversed(rows)]))
    problem = optfish.load("benchmark.toml")
    assert problem.simulate(effort=0.2).summary == expected
    assert problem.replace({"stock.table": frame.set_index("age")}).simulate(effort=0.2).summary == pytest.approx(
        expected
    )


def test_a_problem_file_from_windows(own_stock, monkeypatch):
    (own_stock / "new").mkdir()
    (own_stock / "benchmark.csv").rename(own_stock / "new" / "benchmark.csv")
    text = (own_stock / "benchmark.toml").read_text().replace('"benchmark.csv"', r'".\new\benchmark.csv"')
    (own_stock / "benchmark.toml").write_bytes(
        text.replace("Benchmark herring", "Møre").replace("\n", "\r\n").encode("utf-16")
    )
    monkeypatch.chdir(own_stock / "new")
    assert optfish.load("../benchmark.toml").name == "Møre"


@settings(max_examples=150, suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(
    st.sampled_from(["csv", "toml"]),
    st.floats(0, 1),
    st.integers(0, 30),
    st.text('0159.,;-+e="[]\n\t\0#aé', max_size=4),
)
def test_a_damaged_file_gives_a_problem_or_a_clear_error(own_stock, root, suffix, where, lost, added):
    text, path = (root / "benchmarks" / f"benchmark.{suffix}").read_text(), own_stock / f"benchmark.{suffix}"
    at = int(where * len(text))
    path.write_text(text[:at] + added + text[at + lost :], encoding="utf-8")
    try:
        assert optfish.load("benchmark.toml").kind == "age_structured"
    except optfish.InputError as error:
        assert "benchmark.toml" in str(error)
    finally:
        path.write_text(text)


def test_a_decimal_mark_after_grouped_digits(tmp_path):
    (tmp_path / "t.csv").write_text("year;ssb\n-;(t)\n2001;106 079,996\n2002;87'284,219\n")
    assert read_table(tmp_path / "t.csv")["ssb"] == (106079.996, 87284.219)
