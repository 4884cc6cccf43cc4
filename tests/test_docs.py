"""The manual's commands and code run, and its links lead somewhere."""

import doctest
import inspect
import re
import shlex
import shutil
from pathlib import Path

import pytest

import optfish

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page):
    return re.findall(r"(?ms)^```(sh|python|toml)\n(.*?)^```", page.read_text(encoding="utf-8"))


@pytest.mark.parametrize("page", [page for page in PAGES if blocks(page)], ids=lambda page: page.name)
def test_a_pages_blocks_run_in_order(page, cli, tmp_path, monkeypatch):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    shutil.copy(ROOT / "examples" / "haddock.csv", tmp_path)
    monkeypatch.chdir(tmp_path)
    for language, text in blocks(page):
        if language == "python":
            exec(compile(text, page.name, "exec"), {"__name__": "__main__"})
        elif language == "toml":
            Path("block.toml").write_text(text)
            assert "Verified" in cli("solve", "block.toml", "--set", "policy.form=constant").stdout
        else:  # the lines that install are run by .ci/run
            for line in (line for line in text.splitlines() if line.startswith("optfish ")):
                assert cli(*shlex.split(line)[1:]).stdout


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_a_pages_links_and_files_exist(page):
    text = page.read_text(encoding="utf-8")
    links = [page.parent / link for link in re.findall(r"\]\(([^)#]+)[^)]*\)", text)]
    files = [ROOT / name for name in re.findall(r"`((?:examples|tests|benchmarks)/[\w./]+)`", text)]
    assert [path for path in links + files if not path.exists()] == []
    assert page.name == "README.md" or f"docs/{page.name}" in PAGES[0].read_text(encoding="utf-8")


def documented():
    """The public functions and classes, and the methods that users call most."""
    modules = optfish, optfish.curves, optfish.estimate, optfish.solvers
    things = {f"{module.__name__}.{name}": getattr(module, name) for module in modules for name in module.__all__}
    for owner, methods in (optfish.Problem, "solve build simulate replace"), (optfish.Solution, "plot save"):
        things |= {f"{owner.__name__}.{name}": getattr(owner, name) for name in methods.split()}
    return {name: one for name, one in things.items() if not (inspect.isclass(one) and issubclass(one, Exception))}


@pytest.mark.parametrize("name", documented())
def test_a_public_name_has_an_example_that_runs(name, tmp_path, monkeypatch):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    names = {"optfish": optfish, "curves": optfish.curves}
    examples = doctest.DocTestParser().get_doctest(inspect.getdoc(documented()[name]), names, name, None, 0)
    assert examples.examples
    assert doctest.DocTestRunner().run(examples).failed == 0
