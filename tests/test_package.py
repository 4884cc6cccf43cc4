"""The layers of imports, the wheel, and the examples."""

import ast
import shutil
import zipfile
from importlib.util import resolve_name
from pathlib import Path

import pytest

from optfish.kinds.register import kind_names

ROOT = Path(__file__).parent.parent
FOLDERS = {"optfish": "optfish", "formulations": "optfish/formulations", "solvers": "optfish/solvers"}
# A module may import from its own part, and from parts in earlier rows.
LAYERS = [
    {"errors", "arrays", "text", "cases", "kinds", "solvers"},
    {"locking", "swapping"},
    {"declaration", "files"},
    {"table", "curves"},
    {"readers"},
    {"problems"},
    {"simulation", "formulations", "readers.problem_file"},
    {"verification", "reference"},
    {"solution"},
    {"solving"},
    {"plots", "pages", "records"},
    {"storage"},
    {"studies", "estimate"},
    {"assessments", "advice", "papers"},
    {"cli"},
]
LEVEL = {part: level for level, parts in enumerate(LAYERS) for part in parts}


def sources():
    for folder, home in FOLDERS.items():
        for path in (ROOT / folder).rglob("*"):
            if path.is_file() and "__pycache__" not in path.parts:
                yield path, Path(home, path.relative_to(ROOT / folder))


def part(module):
    inner = module.removeprefix("optfish.")
    return inner if inner in LEVEL else inner.split(".")[0]


def imports(path, installed, on_loading):
    tree = ast.parse(path.read_text())
    for node in tree.body if on_loading else ast.walk(tree):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            module = resolve_name("." * node.level + (node.module or ""), ".".join(installed.parent.parts))
            yield from (f"optfish.{alias.name}" if module == "optfish" else module for alias in node.names)


def test_imports_run_one_way():
    """Methods such as `Problem.solve` reach upwards, but only once they are called."""
    for path, installed in sources():
        own = part(".".join(installed.with_suffix("").parts))
        if path.suffix != ".py" or own.startswith("__"):
            continue
        facade = own == "solution" or installed == Path("optfish/problems/base.py")
        for module in imports(path, installed, on_loading=facade or own == "verification"):
            if module.startswith("optfish.") and part(module) not in (own, "__version__"):
                assert LEVEL[part(module)] < LEVEL[own], f"{installed} imports {module}"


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
