"""The commands that solve more than once."""

from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from optfish.common.aliases import Data
from optfish.common.errors import InputError
from optfish.output.file_names import RESULTS

from .arguments import AsJson, Out, Settings, SolverName, Source, load_problem, read_grid
from .results import check_out, hand_over, show
from .session import reporting_errors, showing_progress, tell

if TYPE_CHECKING:
    from optfish.results.study_table import Results

Variations = Annotated[
    list[str] | None,
    typer.Option("--vary", metavar="KEY=VALUES", help="As KEY=1,2,3 or KEY=START:STOP:COUNT. Several make a grid."),
]
Points = Annotated[Path | None, typer.Option(metavar="FILE", help="A table with a column for each key, a row a point.")]
Jobs = Annotated[int, typer.Option(metavar="N", help="How many local processes to use.")]
Scheduler = Annotated[str | None, typer.Option(metavar="ADDRESS", help="A Dask scheduler, whose workers have optfish.")]
Resumed = Annotated[
    Path | None, typer.Option("--out", metavar="DIR", help="Save each point as it finishes. The same command resumes.")
]


def sweep(
    source: Source,
    vary: Variations = None,
    points: Points = None,
    settings: Settings = None,
    solver: SolverName = None,
    jobs: Jobs = 1,
    scheduler: Scheduler = None,
    out: Resumed = None,
    as_json: AsJson = False,
) -> None:
    """Solve a problem at every point of a grid or a list."""
    with reporting_errors(as_json):
        from optfish.studies.sweeps import sweep

        problem, chosen = load_problem(source, settings, solver), _points(vary, points)
        if chosen is None:
            raise InputError("a sweep needs --vary KEY=1,2,3 or --points FILE.")
        _hand_over(_run(sweep, scheduler, problem, chosen, jobs=jobs, out=out), out, as_json, saved=True)


def frontier(
    source: Source,
    limit: Annotated[
        str | None,
        typer.Option(metavar="KEY[=VALUES]", help="Such as limits.min_ssb; by default over its whole range."),
    ] = None,
    settings: Settings = None,
    solver: SolverName = None,
    jobs: Jobs = 1,
    scheduler: Scheduler = None,
    out: Resumed = None,
    as_json: AsJson = False,
) -> None:
    """Trace the objective against a limit. The slope is the limit's shadow price."""
    with reporting_errors(as_json):
        from optfish.studies.sweeps import frontier

        problem = load_problem(source, settings, solver)
        key, values = read_grid([limit], "--limit").popitem() if limit and "=" in limit else (limit, None)
        _hand_over(_run(frontier, scheduler, problem, key, values, jobs=jobs, out=out), out, as_json, saved=True)


def compare(
    sources: Annotated[list[str], typer.Argument(metavar="PROBLEM...", help="Problem files or bundled cases.")],
    vary: Variations = None,
    points: Points = None,
    settings: Settings = None,
    solver: SolverName = None,
    jobs: Jobs = 1,
    scheduler: Scheduler = None,
    out: Out = None,
    as_json: AsJson = False,
) -> None:
    """Set problems, formulations or solvers side by side, with the cost of believing the wrong one."""
    with reporting_errors(as_json):
        from optfish.studies.comparison import compare

        problems = {source: load_problem(source, settings, solver) for source in sources}
        check_out(out, RESULTS)
        _hand_over(_run(compare, scheduler, problems, _points(vary, points), jobs=jobs), out, as_json)


def sensitivity(
    source: Source,
    keys: Annotated[
        list[str] | None, typer.Option("--key", metavar="KEY", help="Only this key or section. May be repeated.")
    ] = None,
    policy: Annotated[bool, typer.Option("--policy", help="Add the policy's elasticities, from reruns.")] = False,
    by_element: Annotated[
        bool, typer.Option("--by-element", help="Take lists and columns a number at a time.")
    ] = False,
    settings: Settings = None,
    solver: SolverName = None,
    jobs: Jobs = 1,
    scheduler: Scheduler = None,
    out: Out = None,
    as_json: AsJson = False,
) -> None:
    """Give the elasticity of the objective to every continuous parameter, from one solve."""
    with reporting_errors(as_json):
        from optfish.studies.sensitivity import sensitivity

        problem = load_problem(source, settings, solver)
        check_out(out, RESULTS)
        results = _run(sensitivity, scheduler, problem, keys or None, policy=policy, by_element=by_element, jobs=jobs)
        _hand_over(results, out, as_json)


def instruments(
    source: Source,
    settings: Settings = None,
    solver: SolverName = None,
    jobs: Jobs = 1,
    scheduler: Scheduler = None,
    out: Out = None,
    as_json: AsJson = False,
) -> None:
    """Rank quotas, size limits, taxes and other regimes by the share of first-best rent that each recovers."""
    with reporting_errors(as_json):
        from optfish.studies.instruments import instruments

        problem = load_problem(source, settings, solver)
        check_out(out, RESULTS)
        _hand_over(_run(instruments, scheduler, problem, jobs=jobs), out, as_json)


def advise(
    source: Source,
    min_ssb: Annotated[
        float | None, typer.Option(metavar="BIOMASS", help="The spawning floor; by default half of that at MSY.")
    ] = None,
    min_ssb_from_year: Annotated[
        int | None, typer.Option(metavar="YEAR", help="Its first year, counted from 0; by default the first possible.")
    ] = None,
    max_catch_change: Annotated[
        float | None, typer.Option(metavar="SHARE", help="The largest yearly change in catch; by default 0.2.")
    ] = None,
    previous_catch: Annotated[
        float | None, typer.Option(metavar="CATCH", help="Last year's; by default what the current F takes.")
    ] = None,
    current_f: Annotated[float | None, typer.Option(metavar="F", help="Today's mean F; an import sets it.")] = None,
    history: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Past year, ssb and recruits; an import sets it.")
    ] = None,
    settings: Settings = None,
    solver: SolverName = None,
    out: Out = None,
    as_json: AsJson = False,
) -> None:
    """Set the management options for a stock side by side: from no fishing and Fmsy to the best steady path."""
    with reporting_errors(as_json):
        from optfish.kinds.age_structured.studies.advice import advise

        problem = load_problem(source, settings, solver)
        check_out(out, RESULTS)
        with showing_progress() as progress:
            results = advise(
                problem,
                min_ssb=min_ssb,
                min_ssb_from_year=min_ssb_from_year,
                max_catch_change=max_catch_change,
                previous_catch=previous_catch,
                current_f=current_f,
                history=history,
                progress=progress,
            )
        _hand_over(results, out, as_json)


def strategies(
    source: Source, settings: Settings = None, solver: SolverName = None, out: Out = None, as_json: AsJson = False
) -> None:
    """Compare the status quo, harvest rules, yearly re-optimisation and perfect foresight on the same draws."""
    with reporting_errors(as_json):
        from optfish.kinds.age_structured.studies.strategies import strategies

        problem = load_problem(source, settings, solver)
        check_out(out, RESULTS)
        with showing_progress() as progress:
            results = strategies(problem, progress=progress)
        _hand_over(results, out, as_json)


def _points(vary: list[str] | None, points: Path | None) -> "dict[str, list[Data]] | Path | None":
    if vary and points:
        raise InputError("give either --vary or --points, not both.")
    return read_grid(vary) or points


def _run(study: Callable[..., "Results"], scheduler: str | None, *arguments: object, **settings: object) -> "Results":
    from optfish.studies.workers import dask_client

    with showing_progress() as progress, dask_client(scheduler) as client:
        return study(*arguments, executor=client, progress=progress, **settings)


def _hand_over(results: "Results", out: Path | None, as_json: bool, saved: bool = False) -> None:
    if saved:
        show(results, as_json, saved_in=out)
    else:
        hand_over(results, out, as_json)
    failed = results["status"][results["status"] != "optimal"]
    if len(failed):
        tell(
            f"{len(failed)} of {len(results)} rows were not solved and verified; each has its reason. The others stand."
        )
        raise typer.Exit(4 if (failed == "refuted").any() else 3)
