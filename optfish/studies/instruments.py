"""Ranks the ways of regulating a fishery. Each kind says which there are, and how their table is shown."""

import pandas as pd

from optfish.common.aliases import Progress
from optfish.common.errors import InputError
from optfish.kinds.loading import Source, as_problem
from optfish.kinds.register import AnyKind, kind_named, kind_names, kind_of
from optfish.results.study import Study
from optfish.results.study_table import Results, results_of

from .comparison import compare
from .workers import Executor


def instruments(
    problem: Source, *, jobs: int = 1, executor: Executor | None = None, progress: Progress | None = None
) -> Results:
    """Ranks the ways of regulating a fishery, each at its best setting, by the share of first-best rent recovered.

    Parameters
    ----------
    problem
        A problem, the path of a problem file, or a bundled case.
    jobs
        How many local processes to use.
    executor
        In their place, a `concurrent.futures` executor or a Dask client.
    progress
        A function that is told each stage of the work.

    Returns
    -------
    Results
        A row for each instrument or pair of them, the best first.

    Examples
    --------
    >>> ranking = optfish.instruments("quota")  # doctest: +SKIP
    >>> ranking[["name", "rent_share"]]  # doctest: +SKIP
    """
    problem = as_problem(problem)
    kind = kind_of(problem)
    study = _study_of(kind)
    if study is None:
        suited = " or a ".join(name for name in kind_names() if _study_of(kind_named(name)))
        raise InputError(f"a problem of kind {problem.kind} has no instruments to rank. Use a {suited}.")
    rows = pd.DataFrame(compare(kind.instruments(problem), jobs=jobs, executor=executor, progress=progress))
    rows = rows.drop(columns=["gap", "unit"], errors="ignore").sort_values("objective", ascending=False, kind="stable")
    ranking = study(kind.presenter(problem), ["name"])
    rows = ranking.completed(rows)
    return results_of(ranking, {str(name): rows[name].to_numpy() for name in rows})


def _study_of(kind: AnyKind) -> type[Study] | None:
    return {study.name: study for study in kind.studies()}.get("instruments")
