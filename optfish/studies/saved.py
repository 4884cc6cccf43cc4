"""Opens the saved results of a study."""

import os
from pathlib import Path

from optfish.common.errors import InputError
from optfish.common.files import reading_from
from optfish.kinds.register import kind_of
from optfish.output.file_names import RESULTS, SWEEP
from optfish.output.records import read_record
from optfish.output.storage import reading_record, saved_columns, saved_problem
from optfish.results.study import Study
from optfish.results.study_table import Results, results_of
from optfish.results.view import Quantity

from .journal import Journal, finished_rows, read_sweep
from .sweeps import Folder, sweep_table
from .views import Comparison, Frontier, Sensitivity, Sweep


def load_results(source: Folder) -> Results:
    """Opens what `Results.save` wrote, or the folder of a sweep, finished or not.

    Parameters
    ----------
    source
        The folder, or its results.json.

    Returns
    -------
    Results
        A point that a sweep has not reached has the status "not_run".

    Examples
    --------
    >>> results = optfish.sweep("schaefer", {"price.level": [1, 2]}, out="out/sweep")
    >>> len(optfish.load_results("out/sweep"))
    2
    """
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
        study_class = {study.name: study for study in (Sweep, Frontier)}[saved["study"]]
        return results_of(*sweep_table(study_class, saved["problem"], saved["points"], finished.rows))


def _saved_results(path: Path) -> Results:
    record = read_record(path)
    with reading_record(path):
        tables = dict(record["tables"])
        columns = saved_columns(tables.pop("results"))
        problem = saved_problem(record["problem"], path)
        kind = kind_of(problem)
        known: list[type[Study]] = [Sweep, Frontier, Comparison, Sensitivity, *kind.studies()]
        studies = {study.name: study for study in known}
        study = studies[record["study"]](
            presenter=kind.presenter(problem),
            keys=record["keys"],
            notes=record["notes"],
            tables=tables,
            summary={name: value for name, value in record["summary"].items() if name not in ("rows", "failed")},
            labels={name: Quantity(*quantity) for name, quantity in record["labels"].items()},
            problems=record.get("problems", {}),
        )
        return results_of(study, columns)
