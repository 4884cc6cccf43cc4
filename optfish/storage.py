"""Saved solutions. `solution.json` holds all that is read back; the other files are for people and spreadsheets."""

import logging
import os
import platform
import warnings
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from functools import reduce
from importlib.metadata import version
from pathlib import Path
from typing import Any, Literal

import numpy as np
from pydantic import BaseModel, ValidationError

from . import __version__
from .declaration import as_data, as_toml
from .errors import InputError
from .files import csv_bytes, reading_from
from .pages import Page
from .pages.contents import solution_page
from .problems.base import Problem
from .readers.problem_file import declare
from .records import REPORT, SOLUTION, read_record, write_result
from .solution import Solution
from .text import harmless
from .verification.checks import Check


class _SavedSolution(BaseModel):
    """What `solution.json` must hold to be opened."""

    status: Literal["optimal", "simulated", "refuted"]
    problem: dict[str, Any]
    summary: dict[str, Any]
    tables: dict[str, dict[str, list[Any]]]
    checks: list[Check]
    notes: list[str]
    solver: dict[str, Any]
    title: str | None = None


def save_solution(solution: Solution, folder: Path) -> Path:
    return save_result(folder, SOLUTION, solution._document(), solution.plot, solution_page(solution))


def save_result(
    folder: Path,
    record: str,
    document: dict[str, Any],
    draw: Callable[[], Any] | None,
    page: Page,
    of_sweep: bool = False,
) -> Path:
    """Writes a document as JSON under the name `record`, beside its problems, its tables, its picture and its page."""
    files = {f"{name}.csv": csv_bytes(columns) for name, columns in document["tables"].items()}
    problems = document.get("problems", {}) | ({"problem.toml": document["problem"]} if "problem" in document else {})
    files |= {name: as_toml(data).encode(errors="replace") for name, data in problems.items()}
    if document.get("changes"):
        files["changes.toml"] = changes_text(document["changes"]).encode(errors="replace")
    if draw is not None and (picture := _picture(draw)):
        files["plot.png"] = picture
        page.figures = {f"Plots: {page.title}": picture}
    page.versions = versions()
    files[REPORT] = page.html().encode(errors="replace")
    write_result(folder, record, document | {"versions": page.versions}, files, of_sweep)
    return folder


def _picture(draw: Callable[[], Any]) -> bytes | None:
    """Numbers too extreme for an axis must not keep a result from being saved."""
    from .plots.style import png_bytes

    try:
        with np.errstate(all="ignore"):
            return png_bytes(draw())
    except (ArithmeticError, ValueError) as error:
        logging.getLogger("optfish").warning(harmless(f"The plot cannot be drawn ({error}), so it is not saved."))
        return None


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


def load_solution(source: str | os.PathLike[str]) -> Solution:
    """The solution that `Solution.save` or `--out` put in a folder, or that `--json` printed to a file."""
    path = Path(source) / SOLUTION if os.path.isdir(source) else Path(source)  # noqa: PTH112 (it never raises)
    with reading_from(path.parent):
        document = read_record(path)
    with reading_record(path):
        saved = _SavedSolution.model_validate(document)
        problem = saved_problem(saved.problem, path)
        tables = {name: saved_columns(columns) for name, columns in saved.tables.items()}
        is_refuted = saved.status == "optimal" and any(check.status == "failed" for check in saved.checks)
        status = "refuted" if is_refuted else saved.status
        return Solution(problem, status, saved.summary, tables, saved.checks, saved.notes, saved.solver, saved.title)


@contextmanager
def reading_record(path: Path) -> Iterator[None]:
    try:
        yield
    except (LookupError, TypeError, AttributeError, ValueError, ArithmeticError, RecursionError) as error:
        raise InputError(f"{path} is not a whole result of this kind: {_fault(error)}. Make it again.") from None


def _fault(error: Exception) -> str:
    if isinstance(error, ValidationError):
        first = error.errors()[0]
        place = ".".join(map(str, first["loc"]))
        return f"it has no '{place}'" if first["type"] == "missing" else f"its '{place}' is damaged"
    return f"it has no {error}" if isinstance(error, KeyError) else str(error).rstrip(".")


def saved_problem(data: Mapping[str, Any], record: Path) -> Problem:
    with warnings.catch_warnings(action="ignore"):
        return declare(data, {}, as_saved=True, folder=record.parent)


def saved_columns(columns: Mapping[str, list[Any]]) -> dict[str, Any]:
    if len(set(map(len, columns.values()))) > 1:
        raise ValueError("the columns of a table differ in length")
    numeric = {name for name, cells in columns.items() if set(map(type, cells)) <= {float, type(None)}}
    return {name: np.array(cells, float) if name in numeric else cells for name, cells in columns.items()}
