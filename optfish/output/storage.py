"""Saved solutions. `solution.json` holds all that is read back; the other files are for people and spreadsheets."""

import os
import platform
import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from importlib.metadata import version
from pathlib import Path
from typing import Literal

import numpy as np
from pydantic import BaseModel, ValidationError

from optfish import __version__
from optfish.common.aliases import Columns, Data, Document
from optfish.common.declaration import as_data, as_toml, changes_as_toml
from optfish.common.errors import InputError
from optfish.common.files import csv_bytes, reading_from
from optfish.kinds.loading import declare
from optfish.problems.base import Problem
from optfish.results.checks import Check
from optfish.results.solution import Solution
from optfish.results.view import Viewable

from .file_names import REPORT, SOLUTION
from .html import report_html
from .records import read_record, write_result


class _SavedSolution(BaseModel):
    """What `solution.json` must hold to be opened."""

    status: Literal["optimal", "simulated", "refuted"]
    problem: Document
    summary: Document
    tables: dict[str, dict[str, list[Data]]]
    checks: list[Check]
    notes: list[str]
    solver: Document
    title: str | None = None


def save_result(folder: Path, record: str, result: Viewable, of_sweep: bool = False) -> Path:
    """Writes a result as JSON under the name `record`, beside its problems, its tables, its picture and its report."""
    from .figures import picture_of

    document, view = result.document(), result.view()
    files = {f"{name}.csv": csv_bytes(columns) for name, columns in document["tables"].items()}
    problems = document.get("problems", {}) | ({"problem.toml": document["problem"]} if "problem" in document else {})
    files |= {name: as_toml(data).encode(errors="replace") for name, data in problems.items()}
    if document.get("changes"):
        files["changes.toml"] = changes_as_toml(document["changes"]).encode(errors="replace")
    files |= {name: text.encode() for name, text in view.attachments.items()}
    pictures, used = {}, versions()
    if picture := picture_of(view):
        files["plot.png"] = pictures[f"Plots: {view.title}"] = picture
    files[REPORT] = report_html(view, pictures, used).encode(errors="replace")
    write_result(folder, record, document | {"versions": used}, files, of_sweep)
    return folder


def versions() -> dict[str, str]:
    libraries = {name: version(name) for name in ("pyomo", "casadi", "numpy", "scipy")}
    return {"optfish": __version__, "python": platform.python_version(), **libraries}


def problem_bytes(problem: Problem) -> bytes:
    return as_toml(as_data(problem, complete=True)).encode(errors="replace")


def load_solution(source: str | os.PathLike[str]) -> Solution:
    """Opens the solution that `Solution.save` or `--out` put in a folder, or that `--json` printed to a file.

    Parameters
    ----------
    source
        The folder, or the JSON file.

    Returns
    -------
    Solution
        Whole, with its problem, checks and notes.

    Examples
    --------
    >>> folder = optfish.load("schaefer").solve().save("out/schaefer")
    >>> optfish.load_solution(folder).verified
    True
    """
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


def saved_problem(data: Mapping[str, Data], record: Path) -> Problem:
    with warnings.catch_warnings(action="ignore"):
        return declare(data, {}, as_saved=True, folder=record.parent)


def saved_columns(columns: Mapping[str, list[Data]]) -> Columns:
    if len(set(map(len, columns.values()))) > 1:
        raise ValueError("the columns of a table differ in length")
    numeric = {name for name, cells in columns.items() if set(map(type, cells)) <= {float, type(None)}}
    return {name: np.array(cells, float) if name in numeric else cells for name, cells in columns.items()}
