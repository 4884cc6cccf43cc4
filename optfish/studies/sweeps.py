"""One problem solved at many points."""

import os
import uuid
from collections.abc import Callable, Iterable, Iterator
from contextlib import closing
from pathlib import Path
from typing import Any

import numpy as np

from ..declaration import as_data
from ..errors import InputError
from ..files import reading_from
from ..kinds import KINDS
from ..problems.base import Problem
from ..records import RESULTS, SWEEP, read_record
from ..solving.trail import Place
from ..storage import reading_record, saved_columns, saved_problem
from .journal import Finished, Journal, finished_rows, open_journal, read_sweep, record_row, remove_drafts
from .points import Point, Source, Vary, as_json, as_problem, keys_of, points_of, refuse_if_all_bad, value_at
from .results import Results, Study, results_of
from .runs import Row, Run, failure
from .workers import carry_out, check_workers

Folder = str | os.PathLike[str]
Progress = Callable[[str], None] | None
_FRONTIER_POINTS = 11


def sweep(
    problem: Source,
    vary: Vary,
    *,
    jobs: int = 1,
    executor: Any = None,
    out: Folder | None = None,
    progress: Progress = None,
) -> Results:
    """Solves and verifies a problem at each point. A point that fails is a row with its reason.

    `vary` is a grid, as `{"price.strength": [0, 1, 2]}`; or the points, as a list of dicts, a DataFrame or a CSV file.
    The work goes to `jobs` local processes, or to a `concurrent.futures` executor or Dask client. With `out`, each
    point is saved as it finishes, and the same call resumes.
    """
    return _study("sweep", as_problem(problem), points_of(vary), jobs, executor, out, progress)


def frontier(
    problem: Source,
    limit: str | None = None,
    values: Iterable[float] | None = None,
    *,
    jobs: int = 1,
    executor: Any = None,
    out: Folder | None = None,
    progress: Progress = None,
) -> Results:
    """The objective against a limit, such as "limits.min_ssb". The column `shadow_price` is its slope.

    By default the limit is the first that its kind has, and the values run
    from where the limit begins to bind to about as tight as it can be.
    """
    problem = as_problem(problem)
    limit = next((key for key in problem._LIMITS if limit in (None, key.rpartition(".")[2])), limit or "")
    if limit not in problem._LIMITS:
        raise InputError(f"'{limit}' is not a limit. This kind of problem has: {', '.join(problem._LIMITS) or 'none'}.")
    if values is None:
        ends = KINDS[problem.kind].given_policy().limit_range(problem, limit)
        if np.ptp(ends) <= 1e-6 * max(ends):
            raise InputError(f"{limit} has no room between binding and infeasible, at {ends[0]:.6g}. Give its values.")
        values = [float(f"{value:.6g}") for value in np.linspace(min(ends), max(ends), _FRONTIER_POINTS)]
    return _study("frontier", problem, points_of({limit: values}), jobs, executor, out, progress)


def _study(
    name: str, problem: Problem, points: list[Point], jobs: int, executor: Any, out: Folder | None, progress: Progress
) -> Results:
    check_workers(jobs, executor)
    refuse_if_all_bad(problem, points)
    tell, token = progress or (lambda _: None), uuid.uuid4().hex
    journal = None if out is None else open_journal(Path(out), name, problem, points)
    earlier = Finished({}, set()) if journal is None else finished_rows(journal, len(points))
    # Bad input is tried again: the solver or the file that was missing may be there now.
    rows = {number: row for number, row in earlier.rows.items() if row["status"] != InputError.status}
    old_rows, waiting = len(earlier.from_first_release & rows.keys()), len(points) - len(rows)

    def finish(number: int, row: Row, keep: bool = True) -> None:
        if journal is not None and keep:
            record_row(journal.folder, number, row, journal.sweep_id)
        rows[number] = row
        tell(f"{len(rows)} of {len(points)} points done")

    def runs() -> Iterator[tuple[int, Run]]:
        for number, point in enumerate(points):
            try:
                if number not in rows:
                    yield number, Run(problem.replace(point), _place(token, point))
            except InputError as error:
                finish(number, failure(error.status, str(error)).row)

    tell(f"{len(rows)} of {len(points)} points done")
    with closing(carry_out(runs(), min(jobs, waiting), executor)) as outcomes:
        for number, outcome in outcomes:
            finish(number, outcome.row, keep=not outcome.lost)
    results = _table(name, problem, list(map(as_json, points)), rows)
    study = results._study
    study.summary["resumed"] = sum(rows[number] == row for number, row in earlier.rows.items())
    if old_rows:
        study.notes.append(
            f"Release 0.1.0 solved {old_rows} of these rows, and some of its results have been corrected since. To "
            "solve them again, choose another folder."
        )
    if journal is not None:
        remove_drafts(journal.folder)
        results._save(journal.folder, of_sweep=True)
    return results


def _place(token: str, point: Point) -> Place:
    numbers = {key: value for key, value in point.items() if type(value) in (int, float)}
    others = {key: as_json(value) for key, value in point.items() if key not in numbers}
    return Place(f"{token} {list(numbers)} {others}", tuple(numbers.values()))


def _table(name: str, problem: Problem, points: list[Point], rows: dict[int, Row]) -> Results:
    study, data = Study(name, problem, keys_of(points)), as_data(problem, complete=True)
    unchanged = {key: value_at(data, key) for key in study.keys}
    waiting = failure("not_run", "the sweep stopped before this point. Run it again to resume.").row
    table = [unchanged | point | rows.get(number, waiting) for number, point in enumerate(points)]
    if name == "frontier":
        price = problem._LIMITS[study.keys[0]]
        table = [row | {"shadow_price": row.get(price, 0.0 if row["verified"] else None)} for row in table]
        study.labels["shadow_price"] = problem._quantity(price)
        if not problem._prices_are_slopes():
            study.summary["price_is_slope"] = False
            study.notes.append("In this form of policy, the limit has no shadow price that is the objective's slope.")
    if any(key.endswith((".form", ".maximize")) or key.startswith("units") for key in study.keys):
        study.labels["objective"] = "objective", "its unit differs with the settings"
    return results_of(study, table)


def load_results(source: Folder) -> Results:
    """The results in a folder: of `Results.save`, or of a sweep with `out`, finished or not."""
    path = Path(source) / RESULTS if os.path.isdir(source) else Path(source)  # noqa: PTH112 (it never raises)
    with reading_from(path.parent):
        try:
            return _saved_results(path)
        except InputError:
            if path == Path(source) or not os.path.exists(path.parent / SWEEP):  # noqa: PTH110
                raise
        return _results_so_far(path.parent)


def _results_so_far(folder: Path) -> Results:
    """From a sweep's rows, when its table of results is not written yet, or is damaged."""
    saved = read_sweep(folder)
    finished = finished_rows(Journal(folder, saved["id"]), len(saved["points"]))
    with reading_record(folder / SWEEP):
        return _table(saved["study"], saved["problem"], saved["points"], finished.rows)


def _saved_results(path: Path) -> Results:
    record = read_record(path)
    with reading_record(path):
        tables = dict(record["tables"])
        columns = saved_columns(tables.pop("results"))
        problem = saved_problem(record["problem"], path)
        summary = {name: value for name, value in record["summary"].items() if name not in ("rows", "failed")}
        study = Study(record["study"], problem, record["keys"], record["notes"], tables, summary, record["labels"])
        study.problems = record.get("problems", {})
        return results_of(study, columns)
