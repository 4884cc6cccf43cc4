"""Importing small assessments of our own making."""

import contextlib
import re
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from locations import ROOT
from pytest import approx

import optfish

EXAMPLE = ROOT / "examples" / "assessment"
FORECAST = """2020
"Age","N","M","Mat","PF","PM","SWt","Sel","CWt","DSel","DCWt"
"1",1000,0.2,0,0.25,0.5,0.5,0.1,0.6,0.1,0.3
"2",500,0.2,1,0.25,0.5,1,0.4,1.1,0,0
""
2021
"Age","N","M","Mat","PF","PM","SWt","Sel","CWt","DSel","DCWt"
"1",900,0.2,0,0.25,0.5,0.5,0.1,0.6,0.1,0.3
"2",-,0.2,1,0.25,0.5,1,0.4,1.1,0,0
"""
SEN = "A stock\n1,2,2020,3\n1,0,0\n" + "".join(
    f"'{label}{age}',{value},0.1\n"
    for label, values in {
        "N": (900, 500),
        "sH": (0.2, 0.4),
        "WH": (1, 2),
        "WS": (1, 2),
        "M": (0.2, 0.2),
        "MT": (0, 1),
    }.items()
    for age, value in enumerate(values, 1)
)
SUM = "A stock\n12\nMean F, total\n2 2\n" + "".join(f"{2010 + t} {0.6 + t / 20} {0.5 + t / 10} 9\n" for t in range(10))


@pytest.fixture
def folder(tmp_path):
    return Path(shutil.copytree(EXAMPLE, tmp_path / "run"))


def table(folder, **options):
    return pd.DataFrame(dict(optfish.import_stock(folder, **{"fbar": "3-6"} | options).problem.stock.table))


def grid(name):
    return pd.DataFrame(
        np.loadtxt(EXAMPLE / name, skiprows=5), index=pd.RangeIndex(2001, 2021, name="Year"), columns=range(1, 9)
    )


def edit(path, change):
    path.write_text(change(path.read_text()))


def lowestoft(path, values, code=2, title="a title"):
    head = f"{title}\n1 {code}\n{values.index[0]} {values.index[-1]}\n{values.columns[0]} {values.columns[-1]}\n1\n"
    path.write_text(head + values.to_csv(sep=" ", header=False, index=False, na_rep="NA"))


def test_the_files_written_are_the_problem(cli, folder, tmp_path):
    out = tmp_path / "new" / "stock.toml"
    printed = cli("import", folder, "--fbar", "3-6", "--average", "2017-2019", "--out", out).stdout
    for words in "weight: west.txt", "Averaged over 2017-2019", "8 is a plus group", "Mean F: ages 3-6", "read as kg":
        assert words in printed
    problem, fishing = optfish.load(out), grid("f.txt").loc[2017:2019]
    assert problem == optfish.import_stock(folder, fbar=(3, 6), average=(2017, 2019)).problem
    assert problem.stock.table["selectivity"] == approx(
        list(fishing.div(fishing.loc[:, 3:6].mean(axis=1), axis=0).mean())
    )
    assert problem.stock.table["numbers"] == approx(list(grid("n.txt").loc[2020]))
    assert problem.simulate(effort=1).summary["mean_f"] == approx(1)
    out.write_text("mine")
    assert "--overwrite" in cli("import", folder, "--fbar", "3-6", "--out", out, code=2).stderr
    assert out.read_text() == "mine"
    cli("import", folder, "--fbar", "3-6", "--out", out, "--overwrite", "--value", "m_before_spawning=0.5", "--json")
    assert optfish.load(out).stock.table["m_before_spawning"] == (0.5,) * 8


def body(change):
    return lambda text: "\n".join([*text.split("\n")[:5], *map(change, text.split("\n")[5:-1])])


@pytest.mark.parametrize(
    "change",
    [
        lambda text: text.replace(" ", "\t").replace("\n", "\t\t\r\n") + "\n\n",
        lambda text: text.replace(" ", ",") + ",,,\n",
        lambda text: text.replace(".", ","),
        lambda text: text.replace(".", ",").replace(" ", ";"),
        lambda text: text.replace("\n1\n", "\n1\n#' stop('never run')\n") + "Source: a report\n",
        lambda text: text.replace("2001 2020", "  2001   2020  first and last year"),
        body(lambda line: f"{line} 0 0 # 7"),
        body(lambda line: line[:18] + "\n" + line[18:]),
        body(lambda line: " ".join(f"{float(cell) * 1000:.0f}" for cell in line.split())),
    ],
)
def test_ways_of_writing_a_lowestoft_file(folder, change):
    edit(folder / "west.txt", change)
    pd.testing.assert_frame_equal(table(folder), table(EXAMPLE))


@pytest.mark.parametrize(
    "names", ["sw.dat nm.dat mo.dat cw.dat", "PLE4SW.DAT PLE4NM.DAT PLE4MO.DAT PLE4CW.DAT", "a b c d"]
)
def test_other_names(folder, names):
    for old, new in zip(["west", "natmor", "matprop", "weca"], names.split(), strict=True):
        (folder / f"{old}.txt").rename(folder / new)
    pd.testing.assert_frame_equal(table(folder), table(EXAMPLE))


def test_an_index_chooses_among_files(folder):
    shutil.copy(folder / "west.txt", folder / "west_new.txt")
    lowestoft(folder / "west.txt", 2 * grid("west.txt"), code=4)
    (folder / "index.txt").write_text("A stock\n1\nwest_new.txt\nweca.txt\ngone.txt\n")
    pd.testing.assert_frame_equal(table(folder), table(EXAMPLE))
    (folder / "index.txt").unlink()
    (folder / "west.txt").rename(folder / "west_old.txt")
    with pytest.raises(optfish.InputError, match=r"west_new.txt, west_old.txt. Choose one"):
        table(folder)
    pd.testing.assert_frame_equal(table(folder, files={"weight": "west_new.txt"}), table(EXAMPLE))


@pytest.mark.parametrize(
    "write",
    [
        lambda values, path: values.rename(columns={8: "8+"}).to_csv(path),
        lambda values, path: values[::-1].add_prefix("X").to_csv(path, sep=";", decimal=",", encoding="utf-16"),
        lambda values, path: values.T.rename_axis("age").to_csv(path),
        lambda values, path: values.rename_axis(columns="age").stack().rename("data").to_csv(path),
        lambda values, path: values.rename_axis(None).to_csv(path),
        lambda values, path: values.to_excel(path.with_suffix(".xlsx")),
    ],
)
def test_taf_tables(folder, write):
    (folder / "output").mkdir()
    for old, new in ("n.txt", "natage.csv"), ("f.txt", "fatage.csv"):
        (folder / old).unlink()
        write(grid(old), folder / "output" / new)
    pd.testing.assert_frame_equal(table(folder), table(EXAMPLE))


def test_a_younger_plus_group(folder):
    last, numbers, weights = (
        table(folder, plus_group=6, average=2020).iloc[-1],
        *(grid(name).loc[2020, 6:] for name in ("n.txt", "west.txt")),
    )
    assert [last["numbers"], last["weight"]] == approx([numbers.sum(), numbers @ weights / numbers.sum()])


def test_tables_of_other_years_and_with_gaps(folder):
    weights = grid("west.txt").loc[:2016]
    weights.loc[2016, 8] = 0
    lowestoft(folder / "west.txt", weights, code=4)
    imported = optfish.import_stock(folder, fbar="3-6")
    assert imported.problem.stock.table["weight"][-2:] == approx(
        [weights.loc[2014:, 7].mean(), weights.loc[2013:2015, 8].mean()]
    )
    assert any("has nothing for 2018-2020" in choice for choice in imported.choices)


def test_padding_titles_and_fleets(folder):
    mortality, fishing = 0 * grid("f.txt") + 0.25, grid("f.txt")
    mortality.loc[2020] = 0
    lowestoft(folder / "natmor.txt", mortality, code=5)
    lowestoft(folder / "n.txt", grid("n.txt") / 10, title="Stock number at age, Numbers*10**-4")
    (folder / "f.txt").unlink()
    for name, share in ("fatage_a.csv", np.linspace(0, 1, 8)), ("fatage_b.csv", np.linspace(1, 0, 8)):
        (share * fishing).to_csv(folder / name)
    with pytest.raises(optfish.InputError, match="If they are of fleets, add them"):
        table(folder)
    pd.testing.assert_frame_equal(
        table(folder, files={"fishing_mortality": "fatage_a.csv+fatage_b.csv"}), table(EXAMPLE)
    )


def test_a_forecast_in_two_blocks(tmp_path):
    blocks = (
        "MFDP\n2020\nAge,N,M,Mat,PF,PM,SWt\n1,9,0.2,0,0,0,1\n2,5,0.2,1,0,0,2\nCatch\nAge,Sel,CWt\n1,0.1,1\n2,0.4,2\n"
    )
    (tmp_path / "input.csv").write_text(blocks)
    assert list(table(tmp_path, fbar=2)["selectivity"]) == [0.25, 1]


def test_discards_from_numbers_landed(folder):
    lowestoft(folder / "cn.dat", grid("n.txt") / 5)
    lowestoft(folder / "lf.dat", grid("n.txt") / 5 * [0.25, *[1] * 7])
    assert list(table(folder)["landed_fraction"]) == approx([0.25, *[1] * 7])


def test_a_forecast_with_discards(cli, tmp_path):
    (tmp_path / "input.csv").write_text(FORECAST)
    cli("import", tmp_path, "--fbar", "2", "--out", tmp_path / "s.toml")
    years = cli("simulate", tmp_path / "s.toml", "--f", "0.4,", "--catch", ",100", "--json").document["tables"]["years"]
    young, old = 1000 * 0.5 * -np.expm1(-0.4), 500 * 0.4 / 0.6 * -np.expm1(-0.6)
    assert years["landings"][0] == approx(0.3 * young + 1.1 * old) and years["discards"][0] == approx(0.15 * young)
    assert (
        years["ssb"][0] == approx(500 * np.exp(-0.2))
        and years["catch"][1] == approx(100)
        and years["recruits"] == [1000, 900]
    )
    assert "first out of reach in year 1" in cli("simulate", tmp_path / "s.toml", "--catch", "1,1e9").stdout
    assert "year 1 has 2 of" in cli("simulate", tmp_path / "s.toml", "--catch", "1,1", "--f", ",1", code=2).stderr


def test_sen_and_a_sum_in_other_units(tmp_path):
    (tmp_path / "a.sen").write_text(SEN)
    (tmp_path / "a.sum").write_text(SUM)
    problem = optfish.import_stock(tmp_path, recruitment="beverton_holt").problem
    assert problem.stock.table["selectivity"] == (0.5, 1) and problem.recruitment(1000.0) == approx(900, rel=0.03)


@pytest.mark.parametrize(
    ("name", "change", "options", "words"),
    [
        ("f.txt", None, {}, "lacks: F at age"),
        ("west.txt", lambda text: text.replace("2020", "2019"), {}, "20 rows of data where its header implies 19"),
        ("west.txt", lambda text: text.replace("1 8", "1 9"), {}, "line 6 has 8 values for 9 ages"),
        ("west.txt", lambda text: text.replace("2020", "999999999"), {}, "line 3: the years run"),
        ("natmor.txt", lambda text: text.replace("0.25", "O.25"), {}, r"natmor.txt"),
        ("natmor.txt", lambda text: text.replace("0.25", "-0.25"), {}, "has -0.25 for age 1"),
        ("natmor.txt", lambda text: text.replace("\n3\n", "\n4\n"), {}, "line 5: the layout is 4"),
        ("natmor.txt", lambda text: text.replace("0.25", "0.8 0.3"), {}, "where its layout takes one"),
        ("matprop.txt", lambda text: text.replace("0.95", "9.5"), {}, "maturity 9.5 for age 4"),
        ("n.txt", str, {"fbar": None}, "as in --fbar 2-6"),
        ("n.txt", str, {"fbar": "3-12"}, "it has 1-8"),
        ("n.txt", str, {"fbar": "6-3"}, "the lower first"),
        ("n.txt", str, {"average": "1990-1995"}, "has only 2001-2020"),
        ("n.txt", str, {"plus_group": 12}, "has 1 to 8"),
        ("n.txt", str, {"files": {"wieght": "x"}}, "Did you mean 'weight'"),
        ("n.txt", str, {"avrage": 2020}, "Did you mean 'average'"),
    ],
)
def test_bad_input(folder, name, change, options, words):
    edit(folder / name, change) if change else (folder / name).unlink()
    with pytest.raises(optfish.InputError, match=words):
        table(folder, **options)


def test_an_oversized_file_is_refused(folder):
    with (folder / "n.txt").open("ab") as file:
        file.truncate(10**9)
    with pytest.raises(optfish.InputError, match="larger than the limit"):
        table(folder)


SAMPLES = {path.name: path.read_text() for path in sorted(EXAMPLE.iterdir())}
OTHERS = [{"input.csv": FORECAST}, {"a.sen": SEN, "a.sum": SUM}]
SUMMARY = "Year,Rec,SSB,Fbar\n" + "".join(f"{2001 + t},{1e5 + 3e3 * t},{5e4 + 900 * t},0.4\n" for t in range(20))
TAF = SAMPLES | {"natage.csv": grid("n.txt").to_csv(), "fatage.csv": grid("f.txt").to_csv(), "summary.csv": SUMMARY}
JUNK = [
    "",
    "0",
    "-1",
    "NA",
    "1e400",
    "1e-320",
    "9" * 30,
    "\n",
    ",",
    ";",
    '"',
    "#",
    "\x00",
    "é",
    "2.5",
    "300",
    "Age",
    "+",
]


@settings(max_examples=400, suppress_health_check=list(HealthCheck))
@given(st.data())
def test_damaged_files_give_a_result_or_a_clear_error(tmp_path_factory, data):
    files, folder = dict(data.draw(st.sampled_from([SAMPLES, TAF, *OTHERS]))), tmp_path_factory.mktemp("damaged")
    for _ in range(data.draw(st.integers(1, 3))):
        name = data.draw(st.sampled_from(list(files)))
        words = re.split(r"([\s,])", files[name])
        at, cut = data.draw(st.integers(0, len(words))), data.draw(st.sampled_from([0, 1, 1, 1, 7, 10**6]))
        files[name] = "".join([*words[:at], data.draw(st.sampled_from(JUNK)), *words[at + cut :]])
    for name, text in files.items():
        (folder / name).write_text(text, encoding="utf-8")
    with contextlib.suppress(optfish.InputError):
        problem = optfish.import_stock(folder, fbar=2).problem
        assert np.isfinite(problem.simulate(effort=0.2).summary["objective"])
