"""Reports, notebooks, and the scoreboard."""

import re
from html.parser import HTMLParser

import pytest

import optfish
from optfish.papers import PAPERS, plank2017
from optfish.papers.board import Board
from optfish.papers.verdicts import VERDICTS, Agreement

HOSTILE = '<script>alert(1)</script> "><img src=x onerror=y> $\\bad{ \x1b[31m {{7*7}}'


class Parsed(HTMLParser):
    def __init__(self, html):
        super().__init__()
        self.tags, self.sources, self.text = set(), [], ""
        self.feed(html)

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.sources += [value for name, value in attributes if name in ("src", "href") or name.startswith("on")]

    def handle_data(self, data):
        self.text += data


@pytest.fixture(scope="module")
def results(short):
    problem = short.replace({"name": HOSTILE, "units.money": HOSTILE})
    return {
        "solution": problem.solve(),
        "simulation": problem.simulate(effort=0.2),
        "points": optfish.refpoints(problem),
        "sweep": optfish.sweep(
            problem, [{"scenario": HOSTILE, "price.level": 2}, {"scenario": "=1", "price.level": -1}]
        ),
        "comparison": optfish.compare({HOSTILE: problem, "other": problem.replace({"policy.form": "constant"})}),
        "sensitivity": optfish.sensitivity(problem, ["price"]),
    }


@pytest.mark.parametrize("name", ["solution", "simulation", "points", "sweep", "comparison", "sensitivity"])
def test_a_report_stands_alone_and_text_stays_text(results, name, tmp_path):
    html = (results[name].save(tmp_path) / "report.html").read_text(encoding="utf-8")
    page = Parsed(html)
    assert "script" not in page.tags and "\x1b" not in html and "<script>alert(1)</script>" in page.text
    assert [source[:22] for source in page.sources] == ["data:image/png;base64,"]
    assert all(
        words in page.text for words in ("To repeat it", 'kind = "age_structured"', f"optfish {optfish.__version__}")
    )


def test_the_answer_comes_first_and_the_problems_solve_again(results, tmp_path):
    solution, comparison = results["solution"], results["comparison"]
    text = Parsed((solution.save(tmp_path / "one") / "report.html").read_text(encoding="utf-8")).text
    assert (
        text.index(f"net present value is {solution.summary['objective']:.4g}")
        < text.index("Summary")
        < text.index("Checks")
    )
    optfish.load_results(comparison.save(tmp_path / "two")).save(tmp_path / "three")
    assert optfish.load(tmp_path / "three" / "problem_2.toml").solve().summary["objective"] == pytest.approx(
        comparison["objective"][1]
    )


def test_a_report_of_ones_own_is_not_replaced(results, tmp_path):
    (tmp_path / "report.html").write_text("mine")
    with pytest.raises(optfish.InputError, match=r"report\.html exists"):
        results["solution"].save(tmp_path)
    assert [path.name for path in tmp_path.iterdir()] == ["report.html"]


def test_a_notebook_shows_each(results):
    problem = results["solution"].problem.replace({"price": lambda weight: 1 + weight})
    for shown in problem, results["solution"], results["points"], results["comparison"]:
        page = Parsed(shown._repr_html_())
        assert "script" not in page.tags and "alert(1)" in page.text
    assert results["solution"].plot()._repr_png_().startswith(b"\x89PNG")


@pytest.mark.thorough
def test_the_scoreboard_in_the_manual_is_true(cli, root):
    rows = cli("reproduce", "--json").document["tables"]["results"]
    verdicts = list(zip(rows["paper"], rows["verdict"], strict=True))
    for name in PAPERS:
        printed = re.search(
            rf"(?m)^\| `{name}` .*\| (\d+) \| (\d+) \| (\d+) \| (\d+) \| (\d+) \|$",
            (root / "docs/papers.md").read_text(),
        )
        counts = [verdicts.count((name, one)) for one in VERDICTS[:-1]]
        assert counts == list(map(int, printed.groups()))
    assert all(
        reason for reason, verdict in zip(rows["reason"], rows["verdict"], strict=True) if verdict != "reproduced"
    )


def test_the_cod_on_its_real_series(cli, data):
    summary = cli("reproduce", "cod", "--series", data / "nea_cod/afwg2007_summary.csv", "--json").document["summary"]
    assert (summary["reproduced"], summary["calibrated"], summary["needs data"]) == (5, 30, 1)


@pytest.mark.parametrize(
    ("published", "ours", "options", "verdict"),
    [
        (3.1, 3.86, {}, "not reproduced"),
        (3.1, 3.86, {"calibrated": "a price"}, "not reproduced"),
        (3.1, 3.5, {}, "close"),
        (3.1, 3.1, {"calibrated": "a price"}, "calibrated"),
        (-100, -101.9, {}, "reproduced"),
        (-100, -102.1, {}, "close"),
        (100, 115.1, {}, "not reproduced"),
        (0.05, 0.046, {}, "reproduced"),
        (0.10, 0.14, {"decimals": 2}, "not reproduced"),
        (100, 103, {"expected": Agreement.SAME}, "MISMATCH"),
        (100, float("nan"), {"expected": Agreement.CLOSE, "calibrated": "a price"}, "MISMATCH"),
    ],
)
def test_one_rule_judges_every_row(published, ours, options, verdict):
    board = Board(False, None, lambda stage: None)
    board.compare("text", "a figure", published, ours, **{"expected": Agreement.FAR} | options)
    assert board.document()["tables"]["results"]["verdict"] == [verdict]


def test_a_row_that_should_match_and_does_not(cli, monkeypatch):
    monkeypatch.setattr(plank2017, "_GAPS", {"constant": 30})
    assert "MISMATCH" in cli("reproduce", "plank", code=4).stdout
    assert "Did you mean 'plank2017'" in cli("reproduce", "plonk2017", code=2).stderr
