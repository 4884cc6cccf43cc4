"""The wheel, the key pages, and the examples."""

import shutil
import zipfile
from pathlib import Path

import pytest

from optfish.kinds.register import kind_names

ROOT = Path(__file__).parent.parent
FOLDERS = {"optfish": "optfish", "formulations": "optfish/formulations", "solvers": "optfish/solvers"}


def sources():
    for folder, home in FOLDERS.items():
        for path in (ROOT / folder).rglob("*"):
            if path.is_file() and "__pycache__" not in path.parts:
                yield path, Path(home, path.relative_to(ROOT / folder))


def test_the_simulator_runs_without_pyomo(python):
    script = "import optfish, sys; optfish.load('herring').simulate(effort=0.2); print(*sys.modules)"
    loaded = python("-c", script).communicate()[0].split()
    assert "optfish.kinds.age_structured.simulator" in loaded
    assert not [name for name in loaded if name.startswith(("pyomo", "casadi", "optfish.formulations"))]


def test_the_wheel_holds_every_file_in_one_package(python, tmp_path):
    for name in FOLDERS:
        shutil.copytree(ROOT / name, tmp_path / name)
    for name in "pyproject.toml", "README.md", "LICENSE":
        shutil.copy(ROOT / name, tmp_path)
    process = python("-c", "from setuptools.build_meta import build_wheel; build_wheel('dist')")
    assert process.communicate() and process.returncode == 0
    with zipfile.ZipFile(next((tmp_path / "dist").glob("*.whl"))) as wheel:
        held = {Path(name) for name in wheel.namelist() if ".dist-info" not in name}
    assert held == {installed for _, installed in sources()}


@pytest.mark.parametrize("kind", kind_names())
def test_the_reference_page_is_what_the_declarations_say(cli, kind):
    page = (ROOT / "docs" / "keys" / f"{kind}.md").read_text(encoding="utf-8")
    assert page == cli("keys", kind).stdout, f"run: optfish keys {kind} > docs/keys/{kind}.md"


@pytest.mark.parametrize("example", sorted((ROOT / "examples").glob("*.py")), ids=lambda path: path.name)
def test_an_example_runs(python, example):
    process = python("-W", "error", example)
    printed, told = process.communicate()
    assert (process.returncode, told) == (0, "")
    assert printed
