"""No input gives a traceback or a NumPy warning, and a small input is refused before it costs much."""

import io
import resource
import sys
import zipfile

import openpyxl
import pytest

import optfish
from optfish.common.declaration import Section
from optfish.problems.base import Problem
from optfish.readers.problem_file import read_toml
from optfish.studies import workers


def cap_resources():
    """Each of these inputs, if it were taken on, would need far more."""
    resource.setrlimit(resource.RLIMIT_AS, (2 << 30, 2 << 30))
    resource.setrlimit(resource.RLIMIT_CPU, (40, 40))


def workbook_with(member, closing_tag, addition):
    plain, changed = io.BytesIO(), io.BytesIO()
    workbook = openpyxl.Workbook()
    workbook.active.append(["age", "weight"])
    workbook.save(plain)
    with zipfile.ZipFile(plain) as old, zipfile.ZipFile(changed, "w", zipfile.ZIP_DEFLATED) as new:
        for name in old.namelist():
            content = old.read(name)
            new.writestr(name, content.replace(closing_tag, addition + closing_tag) if member in name else content)
    return changed.getvalue()


LOAD_EACH = """
import optfish, sys
for name in sys.argv[1:]:
    try:
        optfish.load(name) if name.endswith(".toml") else optfish.load("benchmark.toml").replace({"stock.table": name})
        print("read")
    except optfish.InputError as error:
        print(str(error)[:200].replace("\\n", " "))
"""


def test_small_files_cost_little(own_stock, python):
    problem = (own_stock / "benchmark.toml").read_bytes()
    sparse = b"age," + b",".join(b"c%d" % number for number in range(999)) + b"\n" + b"1\n" * 99_000
    files = {
        "wide.xlsx": (
            workbook_with("sheet1", b"</sheetData>", b"<row>" + b"<c/>" * 6_000_000 + b"</row>"),
            "too large",
        ),
        "styles.xlsx": (workbook_with("styles", b"</cellXfs>", b"<xf/>" * 6_000_000), "too large"),
        "blank.toml": (b"\n" * 500_000 + problem, "read"),
        "dotted.toml": (b"a." * 50_000 + b"a = 1\n", "nested"),
        "inline.toml": (b"x = {" + b'"a" . ' * 50_000 + b"a = 1}\n", "nested"),
        "deep.toml": (problem + b"[solver.options" + b".a" * 3000 + b"]", "nested"),
        "lists.toml": (b"name = " + b"[" * 300 + b"]" * 300, "nested"),
        "number.toml": (b"format = 0x" + b"f" * 9000, "too large"),
        "brackets.csv": (b"age," + b"(" * 130_000 + b"\n1,2\n", "age"),
        "sparse.csv": (sparse, "empty"),
    }
    for name, (content, _) in files.items():
        (own_stock / name).write_bytes(content)
    with python("-c", LOAD_EACH, *files, preexec_fn=cap_resources) as process:
        printed, errors = process.communicate()
    assert errors == ""
    for line, (_, words) in zip(printed.splitlines(), files.values(), strict=True):
        assert words in line


def test_a_misspelt_key_is_not_tried_at_every_point(cli, monkeypatch):
    tried, replace = [], Problem.replace
    monkeypatch.setattr(Problem, "replace", lambda self, changes: tried.append(1) or replace(self, changes))
    assert "Did you mean 'level'" in cli("sweep", "schaefer", "--vary", "price.levle=1:2:100000", code=2).stderr
    assert len(tried) <= 1000


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("simulate balanced --set dynamics.step=1e-6 --set dynamics.years=1e-6", "age classes"),
        ("solve benchmark.toml --set stock.table=~$benchmark.xlsx", "no file"),
        (f"sweep schaefer --vary price.level=1:{'9' * 400}:3", "a range is"),
        ("sweep schaefer --vary price.level=1:1e308:5", "too large"),
        ("sweep schaefer --vary price.level=1:nan:3", "not numbers"),
        (f"solve schaefer --set {'a.' * 3000}a=1", "so many parts"),
        (f"init schaefer {'a' * 300}.toml", "cannot write"),
    ],
    ids=lambda text: text[:40],
)
def test_an_extreme_command_is_refused(own_stock, cli, words, message):
    assert message in cli(*words.split(), code=2).stderr


MANY_AGES = {"stock.max_age": 300, "objective.years": 100}
RULE = {"policy.form": "rule", "rule": {"model": "fixed_effort", "effort": 0.2}, "objective.terminal": "none"}
FINE_GRID = {"ecosystem.classes": 80, "ecosystem.cells_per_doubling": 12}


@pytest.mark.parametrize(
    ("case", "changes", "key"),
    [
        ("mackerel", MANY_AGES | {"policy.form": "path", "solver.starts": 1000}, "solver.starts"),
        ("mackerel", MANY_AGES | RULE | {"noise": {"model": "lognormal", "cv": 1, "replicates": 99_000}}, "replicates"),
        ("cod", {"policy.form": "replan", "policy.first_age": 5, "rule": None, "noise.replicates": 9000}, "plans"),
        ("north-sea", FINE_GRID | {"map.points": 101}, "map.points"),
        ("north-sea", FINE_GRID | {"dynamics.years": 1000, "dynamics.step": 0.01}, "dynamics"),
    ],
)
def test_sizes_that_are_allowed_singly_are_refused_together(case, changes, key):
    with pytest.raises(optfish.InputError, match=f"{key}.* past the limit"):
        optfish.load(case).replace(changes)


def test_an_overflow_names_the_number_to_blame(root):
    with pytest.raises(optfish.InputError, match=r"recruitment.a = 1e\+308"):
        optfish.load(root / "examples/haddock.toml").replace({"recruitment.a": 1e308}).solve()


@pytest.mark.parametrize("level", [1e308, 10**25])
def test_a_sweep_is_saved_even_if_it_cannot_be_drawn(tmp_path, level):
    problem = optfish.load("schaefer").replace({"policy.form": "steady_state"})
    optfish.sweep(problem, {"price.level": [1, level]}, out=tmp_path)
    assert list(optfish.load_results(tmp_path / "results.json")["price.level"]) == [1, level]


def test_no_warning_leaks_from_a_fit_or_a_collapsed_sea():
    """Any warning is an error in these tests."""
    history = {"year": range(6), "ssb": [5, 1e308, 9, 3, 1e-320, 2], "recruits": [3, 5, 4, 8, 4, 1]}
    sea = optfish.load("north-sea").replace({"ecosystem.preset": "coarse", "dynamics.years": 1})
    with pytest.raises(optfish.OptfishError):
        sea.replace({"ecosystem.recruit_level": 1e-300}).simulate(effort=0.5)
    with pytest.raises(optfish.InputError, match="too large or too small to fit"):
        optfish.estimate.recruitment(history, 1)


def keys_of(section, start=""):
    for name, value in section:
        yield from keys_of(value, f"{start}{name}.") if isinstance(value, Section) else [start + name]


@pytest.mark.parametrize("case", ["herring", "cod", "schaefer", "quota", "balanced", "north-sea"])
def test_any_value_of_any_key_is_taken_or_refused_by_name(case):
    problem, refusals = optfish.load(case), 0
    for key in keys_of(problem):
        for value in "\0.csv", [[1]], {"a": 1}, 10**400, 1e308, 5e-324:
            try:
                problem.replace({key: value})
            except optfish.InputError:
                refusals += 1
    assert refusals > 100


def test_an_unforeseen_error_is_a_message(cli, monkeypatch):
    monkeypatch.setattr(Problem, "solve", lambda *_, **__: {}["lost"])
    document = cli("solve", "schaefer", "--json", code=3).document
    assert document["status"] == "failed" and "KeyError: 'lost'" in document["error"]
    monkeypatch.setenv("OPTFISH_TRACEBACK", "1")
    with pytest.raises(KeyError):
        cli("solve", "schaefer")


@pytest.mark.parametrize("words", ["--help", "cases", "simulate schaefer --effort 0.1 --json"])
def test_output_to_a_full_disk(python, words):
    with open("/dev/full", "w") as full, python("-m", "optfish", *words.split(), stdout=full) as process:  # noqa: PTH123
        assert process.communicate()[1].startswith("Error: cannot write the output: No space left on device.")
    assert process.returncode == 2


def test_a_missing_argument_is_named(cli):
    assert "PROBLEM" in cli("solve", code=2).stderr


@pytest.mark.parametrize(
    ("written", "meant"),
    [
        (r"\\\\server\\share\\h.csv", "//server/share/h.csv"),
        (r"\\server\share\h.csv", "//server/share/h.csv"),
        (r"bl\u00e5.csv", "bl\u00e5.csv"),
        (r"data\\bl\u00e5.csv", "data/bl\u00e5.csv"),
        (r"C:\Users\under\new.csv", "C:/Users/under/new.csv"),
    ],
)
def test_a_windows_path(tmp_path, written, meant):
    (tmp_path / "p.toml").write_text(f'table = "{written}"')
    assert read_toml(tmp_path / "p.toml") == {"table": meant}


def test_windows_takes_at_most_61_jobs(monkeypatch):
    monkeypatch.setattr(sys, "platform", "win32")
    workers.check_workers(61, None)
    with pytest.raises(optfish.InputError, match="from 1 to 61"):
        workers.check_workers(62, None)
