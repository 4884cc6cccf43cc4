import json
import os
import subprocess
import sys
from pathlib import Path

os.environ.setdefault("OMP_NUM_THREADS", "1")
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import pytest
from hypothesis import settings
from locations import ROOT
from typer.testing import CliRunner

import optfish
from optfish.cli import app

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def root():
    return ROOT


@pytest.fixture(scope="session")
def benchmark():
    return optfish.load(ROOT / "benchmarks" / "benchmark.toml")


@pytest.fixture(scope="session")
def short(benchmark):
    return benchmark.replace({"objective.years": 30})


@pytest.fixture(params=["ipopt", "cyipopt", "pyomo:pounce"])
def backend(request):
    return request.param


@pytest.fixture
def own_stock(tmp_path, monkeypatch):
    """The working folder holds benchmark.toml and benchmark.csv, to be edited."""
    for name in ("benchmark.toml", "benchmark.csv"):
        text = (ROOT / "benchmarks" / name).read_text()
        (tmp_path / name).write_text(text.replace("years = 200", "years = 20"))
    monkeypatch.chdir(tmp_path)
    return tmp_path


def _no_nan(word):
    raise AssertionError(f"{word} is not strict JSON")


@pytest.fixture
def cli():
    """Runs a command in this process. With --json, the result has its `document`."""

    def run(*words, code=0):
        result = CliRunner().invoke(app, list(map(str, words)), catch_exceptions=False)
        assert result.exit_code == code, result.output
        if "--json" in words:
            result.document = json.loads(result.stdout, parse_constant=_no_nan)
        return result

    return run


@pytest.fixture
def python(tmp_path):
    """Starts a new Python in an empty folder."""

    def start(*words, env=None, **settings):
        env = os.environ | {"PYTHONPATH": str(Path(optfish.__file__).parent.parent)} | (env or {})
        pipes = {"cwd": tmp_path, "stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
        return subprocess.Popen([sys.executable, *map(str, words)], env=env, **pipes | settings)

    return start


@pytest.fixture(scope="session")
def data():
    """Assessment files that may not be shipped."""
    folder = os.environ.get("OPTFISH_TEST_DATA")
    if not folder:
        pytest.skip("needs real assessment files, which cannot be shipped: set OPTFISH_TEST_DATA to their folder")
    return Path(folder)
