"""One problem solved at many points."""

import os
import uuid
from collections.abc import Iterable, Iterator
from contextlib import closing
from pathlib import Path

import numpy as np

from optfish.common.aliases import Progress, no_progress
from optfish.common.declaration import as_data
from optfish.common.errors import InputError
from optfish.kinds.loading import Source, as_problem
from optfish.kinds.register import kind_of
from optfish.kinds.warm_starts import SweepPoint
from optfish.output.file_names import RESULTS
from optfish.output.storage import save_result
from optfish.problems.base import Problem
from optfish.results.rows import Row, failed_row
from optfish.results.study_table import Results, results_of
from optfish.results.view import Quantity

from .journal import Finished, finished_rows, open_journal, record_row, remove_drafts
from .points import Point, Vary, as_json, keys_of, points_of, refuse_if_all_bad, value_at
from .runs import Run
from .views import Frontier, Sweep
from .workers import Executor, carry_out, check_workers

Folder = str | os.PathLike[str]
_FRONTIER_POINTS = 11


def sweep(
    problem: Source,
    vary: Vary,
    *,
    jobs: int = 1,
    executor: Executor | None = None,
    out: Folder | None = None,
    progress: Progress | None = None,
) -> Results:
    """Solves and verifies a problem at each of many points.

    Parameters
    ----------
    problem
        A problem, the path of a problem file, or a bundled case.
    vary
        A grid, as a dict of each key's values; or the points, as a list of dicts, a DataFrame or a CSV file.
    jobs
        How many local processes to use.
    executor
        In their place, a `concurrent.futures` executor or a Dask client.
    out
        A folder in which each point is saved as it finishes. The same call then resumes.
    progress
        A function that is told each stage of the work.

    Returns
    -------
    Results
        A row for each point. One that fails has its `reason`, and the others stand.

    Examples
    --------
    >>> optfish.sweep("schaefer", {"price.level": [1, 2], "cost.per_effort": [10, 20]}).shape[0]
    4
    """
    return _solve_points(Sweep, as_problem(problem), points_of(vary), jobs, executor, out, progress)


def frontier(
    problem: Source,
    limit: str | None = None,
    values: Iterable[float] | None = None,
    *,
    jobs: int = 1,
    executor: Executor | None = None,
    out: Folder | None = None,
    progress: Progress | None = None,
) -> Results:
    """Traces the objective against a limit.

    Parameters
    ----------
    problem
        A problem, the path of a problem file, or a bundled case.
    limit
        A key such as "limits.min_ssb". By default the first limit that the problem's kind has.
    values
        By default they run from where the limit begins to bind to about as tight as it can be.
    jobs
        How many local processes to use.
    executor
        In their place, a `concurrent.futures` executor or a Dask client.
    out
        A folder in which each point is saved as it finishes. The same call then resumes.
    progress
        A function that is told each stage of the work.

    Returns
    -------
    Results
        A row for each value. The column `shadow_price` is the slope of the objective.

    Examples
    --------
    >>> prices = optfish.frontier("schaefer", "limits.max_catch", [15, 20])["shadow_price"]
    """
    problem = as_problem(problem)
    kind = kind_of(problem)
    limits = kind.limits(problem)
    limit = next((key for key in limits if limit in (None, key.rpartition(".")[2])), limit or "")
    if limit not in limits:
        raise InputError(f"'{limit}' is not a limit. This kind of problem has: {', '.join(limits) or 'none'}.")
    if values is None:
        ends = kind.limit_range(problem, limit)
        if np.ptp(ends) <= 1e-6 * max(ends):
            raise InputError(f"{limit} has no room between binding and infeasible, at {ends[0]:.6g}. Give its values.")
        values = [float(f"{value:.6g}") for value in np.linspace(min(ends), max(ends), _FRONTIER_POINTS)]
    return _solve_points(Frontier, problem, points_of({limit: values}), jobs, executor, out, progress)


def _solve_points(
    study_class: type[Sweep],
    problem: Problem,
    points: list[Point],
    jobs: int,
    executor: Executor | None,
    out: Folder | None,
    progress: Progress | None,
) -> Results:
    check_workers(jobs, executor)
    refuse_if_all_bad(problem, points)
    tell, token = progress or no_progress, uuid.uuid4().hex
    journal = None if out is None else open_journal(Path(out), study_class.name, problem, points)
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
                    yield number, Run(problem.replace(point), _sweep_point(token, point))
            except InputError as error:
                finish(number, failed_row(error.status, str(error)))

    tell(f"{len(rows)} of {len(points)} points done")
    with closing(carry_out(runs(), min(jobs, waiting), executor)) as outcomes:
        for number, outcome in outcomes:
            finish(number, outcome.row, keep=not outcome.lost)
    study, table = sweep_table(study_class, problem, list(map(as_json, points)), rows)
    study.summary["resumed"] = sum(rows[number] == row for number, row in earlier.rows.items())
    if old_rows:
        study.notes.append(
            f"Release 0.1.0 solved {old_rows} of these rows, and some of its results have been corrected since. To "
            "solve them again, choose another folder."
        )
    results = results_of(study, table)
    if journal is not None:
        remove_drafts(journal.folder)
        save_result(journal.folder, RESULTS, results, of_sweep=True)
    return results


def _sweep_point(token: str, point: Point) -> SweepPoint:
    numbers = {key: value for key, value in point.items() if type(value) in (int, float)}
    others = {key: as_json(value) for key, value in point.items() if key not in numbers}
    return SweepPoint(f"{token} {list(numbers)} {others}", tuple(numbers.values()))


def sweep_table(
    study_class: type[Sweep], problem: Problem, points: list[Point], rows: dict[int, Row]
) -> tuple[Sweep, list[Row]]:
    """A row for every point, with the values of the varied keys. `rows` has those that are finished, by number."""
    study, data = study_class(kind_of(problem).presenter(problem), keys_of(points)), as_data(problem, complete=True)
    unchanged = {key: value_at(data, key) for key in study.keys}
    waiting = failed_row("not_run", "the sweep stopped before this point. Run it again to resume.")
    table = study.complete([unchanged | point | rows.get(number, waiting) for number, point in enumerate(points)])
    if any(key.endswith((".form", ".maximize", ".utility_curvature")) or key.startswith("units") for key in study.keys):
        study.labels["objective"] = Quantity("objective", "its unit differs with the settings")
    return study, table
