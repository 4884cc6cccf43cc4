"""Saved solutions. `solution.json` holds all that is read back; the other files are for people and spreadsheets."""

import json
import os
import platform
import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from functools import reduce
from importlib.metadata import version
from pathlib import Path
from typing import Any

import numpy as np

from . import __version__
from .declaration import as_data, as_toml
from .errors import InputError
from .files import csv_bytes, json_text, refuse_foreign, write_files
from .pages import Page
from .pages.contents import solution_page
from .problems.base import FORMAT, Problem
from .readers.problem_file import declare
from .readers.text import read_bytes
from .solution import Solution
from .verification.checks import Check

SOLUTION, RESULTS, SWEEP, ESTIMATE = "solution.json", "results.json", "sweep.json", "estimate.json"
REPORT = "report.html"
_MAX_BYTES = 1_000_000_000


def check_folder(folder: Path, record: str = SOLUTION) -> None:
    """Raises now, before any long work, if saving there is sure to be refused."""
    usual = {SOLUTION: ["problem.toml", "plot.png"], ESTIMATE: ["changes.toml", "plot.png"]}
    names = usual.get(SOLUTION if record == RESULTS else record, [])
    refuse_foreign(folder, [record, REPORT, *names], written_before(folder / record))


def save_solution(solution: Solution, folder: Path) -> Path:
    return save_result(folder, SOLUTION, solution._document(), solution.plot(), solution_page(solution))


def save_result(folder: Path, record: str, document: dict[str, Any], figure: Any, page: Page) -> Path:
    """Writes a document as JSON under the name `record`, beside its problems, its tables, its picture and its page."""
    from .plots.style import png_bytes

    files = {f"{name}.csv": csv_bytes(columns) for name, columns in document["tables"].items()}
    problems = document.get("problems", {}) | ({"problem.toml": document["problem"]} if "problem" in document else {})
    files |= {name: as_toml(data).encode(errors="replace") for name, data in problems.items()}
    if document.get("changes"):
        files["changes.toml"] = changes_text(document["changes"]).encode(errors="replace")
    if figure is not None:
        files["plot.png"] = png_bytes(figure)
        page.figures = {f"Plots: {page.title}": files["plot.png"]}
    page.versions = versions()
    files[REPORT] = page.html().encode()
    files[record] = json_text(document | {"versions": page.versions, "files": [*files, record]}).encode()
    write_files(folder, files, written_before(folder / record))
    return folder


def versions() -> dict[str, str]:
    libraries = {name: version(name) for name in ("pyomo", "casadi", "numpy", "scipy")}
    return {"optfish": __version__, "python": platform.python_version(), **libraries}


def problem_bytes(problem: Problem) -> bytes:
    return as_toml(as_data(problem, complete=True)).encode(errors="replace")


def changes_text(changes: Mapping[str, Any]) -> str:
    """Changes to a problem's keys, as sections of a problem file."""
    nested: dict[str, Any] = {}
    for key, value in changes.items():
        *path, last = key.split(".")
        reduce(lambda section, name: section.setdefault(name, {}), path, nested)[last] = value
    return as_toml(nested)


def written_before(record: Path) -> list[str]:
    try:
        names = read_record(record)["files"]
        return [name for name in names if isinstance(name, str)]
    except (InputError, KeyError, TypeError):
        return []


def read_record(path: Path) -> dict[str, Any]:
    content = read_bytes(path, _MAX_BYTES)
    try:
        document = json.loads(content)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path} is damaged, or is not JSON ({error}). Solve the problem again.") from None
    if not isinstance(document, dict) or not isinstance(document.get("format"), int):
        raise InputError(f"{path} was not saved by optfish: it has no format number. Name a folder made by --out.")
    if document["format"] > FORMAT:
        raise InputError(f"{path} has format {document['format']}, and this optfish reads {FORMAT}. Upgrade optfish.")
    return document


def load_solution(source: str | os.PathLike[str]) -> Solution:
    """The solution that `Solution.save` or `--out` put in a folder, or that `--json` printed to a file."""
    path = Path(source) / SOLUTION if os.path.isdir(source) else Path(source)  # noqa: PTH112 (it never raises)
    document = read_record(path)
    with reading_record(path):
        problem = saved_problem(document["problem"], path)
        tables = {name: saved_columns(columns) for name, columns in document["tables"].items()}
        checks = [Check(**check) for check in document["checks"]]
        summary, solver = dict(document["summary"]), dict(document["solver"])
        return Solution(
            problem, document["status"], summary, tables, checks, document["notes"], solver, document.get("title")
        )


@contextmanager
def reading_record(path: Path) -> Iterator[None]:
    try:
        yield
    except (KeyError, TypeError, AttributeError, ValueError) as error:
        fault = f"it has no {error}" if isinstance(error, KeyError) else str(error).rstrip(".")
        raise InputError(f"{path} is not a whole result of this kind: {fault}. Make it again.") from None


def saved_problem(data: Mapping[str, Any], record: Path) -> Problem:
    with warnings.catch_warnings(action="ignore"):
        return declare(data, {}, as_saved=True, folder=record.parent)


def saved_columns(columns: Mapping[str, list[Any]]) -> dict[str, Any]:
    if len(set(map(len, columns.values()))) > 1:
        raise ValueError("the columns of a table differ in length")
    numeric = {name for name, cells in columns.items() if set(map(type, cells)) <= {float, type(None)}}
    return {name: np.array(cells, float) if name in numeric else cells for name, cells in columns.items()}
