"""Solves each management option for a stock, and sets them side by side."""

import os

import numpy as np

from optfish.common.aliases import Data, Progress, no_progress
from optfish.common.errors import InputError, OptfishError
from optfish.kinds.age_structured.notes import NEAR_COLLAPSE
from optfish.kinds.age_structured.view import AgeStructuredPresenter
from optfish.kinds.loading import Source, as_problem
from optfish.kinds.solving import solve_in
from optfish.kinds.workspace import Workspace
from optfish.problems.age_structured.declaration import AgeStructured
from optfish.problems.age_structured.parameters import parameters_of, start_year_of
from optfish.problems.age_structured.variants import without_noise
from optfish.results.rows import Row, failed_row, row_of
from optfish.results.solution import Solution
from optfish.results.study_table import Results, results_of
from optfish.results.view import Quantity

from .advice_settings import Arguments, Settings, choose_settings, effort_for_f, maximum_yield, recovery_year
from .advice_view import NO_FISHING, UNCONSTRAINED, Advice
from .recruitment_warnings import recruitment_warnings

BEST_CONSTANT = "best constant F"
_LIMITED_PATH_STARTS = 3  # a limit on the change in catch leaves few local optima


def advise(
    problem: Source,
    *,
    min_ssb: float | None = None,
    min_ssb_from_year: int | None = None,
    max_catch_change: float | None = None,
    previous_catch: float | None = None,
    current_f: float | None = None,
    history: str | os.PathLike[str] | None = None,
    progress: Progress | None = None,
) -> Results:
    """The management options for an age-structured stock, a row for each.

    Parameters
    ----------
    problem
        A problem, the path of a problem file, or a bundled case.
    min_ssb, min_ssb_from_year
        The spawning floor. By default it is half the spawning biomass at MSY, from the first year that can reach it.
    max_catch_change
        The largest yearly change in catch of the steady path, as a share. By default 0.2.
    previous_catch
        Last year's catch. By default it is what the current F would take in year 0.
    current_f, history
        Today's mean F, and a table of past `year`, `ssb` and `recruits`. An import puts both in the problem.
    progress
        A function that is told each stage of the work.

    Returns
    -------
    Results
        The rows are no fishing, current F, Fmsy, the best constant F, the best steady path above the floor, and the
        unconstrained optimum. `next_catch` and `next_f` are of year 0, and `next_ssb` is what that catch leaves in
        year 1. `remarks` has the defaults that were used, and warnings. `plot()` draws the paths together.

    Examples
    --------
    >>> advice = optfish.advise("stock.toml", min_ssb=150_000)  # doctest: +SKIP
    >>> advice[["name", "next_catch", "recovery_year", "gap"]]  # doctest: +SKIP
    """
    declared = as_problem(problem)
    report = progress or no_progress
    if not isinstance(declared, AgeStructured):
        raise InputError(f"advise takes an age_structured problem, and this one is {declared.kind}. Use solve.")
    if declared.policy.first_age == "moving":
        raise InputError("advice is for one gear. Set policy.first_age to an age.")
    if declared.policy.mesh != "given":
        raise InputError('advice is for one gear. Set policy.mesh to "given".')
    for key in "min_catch", "max_effort_change":
        if getattr(declared.limits, key) is not None:
            raise InputError(f"advice does not heed limits.{key}. Remove it, or use solve.")
    if declared.objective.years < 2:
        raise InputError("advice needs at least two years. Raise objective.years.")
    if declared.by_year is not None:
        raise InputError(
            "advice is for numbers that stay. Remove [by_year], as in --set by_year=, or use solve and compare."
        )
    if declared.objective.utility_curvature:
        raise InputError(
            "advice compares present values. Set objective.utility_curvature to 0, or use solve and compare."
        )
    if history is not None:
        declared = declared.replace({"assessment.history": history})
    workspace = Workspace()
    notes = list(parameters_of(declared).notes)
    base = _free_of_limits(declared, workspace, notes)
    if (year := start_year_of(declared)) is not None:
        notes.insert(0, f"Year 0 is {year}, whose numbers at age are the initial stock; year 1 is {year + 1}.")
    report("reference points")
    msy = maximum_yield(base, workspace)
    given = Arguments(min_ssb, min_ssb_from_year, max_catch_change, previous_catch, current_f)
    settings = choose_settings(declared, base, msy, given)
    notes += settings.notes + _notes_on_msy(msy)

    rows: dict[str, Row] = {}
    solved: dict[str, Solution] = {}
    for name, option in _options(declared, base, msy, settings).items():
        try:
            solved[name] = solve_in(Workspace(workspace.models, _with_prefix(name, report)), option)
            rows[name] = _row(solved[name], settings)
        except OptfishError as error:
            rows[name] = failed_row(error.status, str(error))
    max_effort = parameters_of(base).fleet.max_effort
    notes += [
        f"{name} lies above policy.max_effort, {max_effort:g}, which holds back the best options. Raise it."
        for name, solution in solved.items()
        if solution.tables["years"]["effort"].max() > 1.001 * max_effort
    ]
    report("other recruitment curves")
    fished = {name: solution for name, solution in solved.items() if name != NO_FISHING}
    notes += recruitment_warnings(base, fished, msy, workspace.for_yardstick())

    best = max((solution.summary["objective"] for solution in solved.values()), default=0.0)
    for name in solved:
        rows[name]["gap"] = (best - rows[name]["objective"]) / abs(best) if best else None
    study = Advice(
        AgeStructuredPresenter(declared),
        ["name"],
        notes,
        {"paths": _paths(solved)},
        settings.as_summary(),
        _labels(base),
    )
    return results_of(study, ({"name": name, **row} for name, row in rows.items()))


def _with_prefix(name: str, report: Progress) -> Progress:
    return lambda stage: report(f"{name}: {stage}")


def _free_of_limits(declared: AgeStructured, workspace: Workspace, notes: list[str]) -> AgeStructured:
    """The base problem: recruits on their curve, one gear, no limits, and a constant effort to choose."""
    if declared.noise is not None:
        notes.append("Recruits lie on their curve here. For policies under noise, use strategies.")
    base = without_noise(declared).replace(
        {"policy.form": "constant", "limits": None, "status_quo": None, "rule": None}
    )
    if base.policy.first_age == "best":
        first_age = solve_in(workspace, base).summary["first_age"]
        notes.append(f"All options fish from age {first_age}, which is best under a constant F.")
        base = base.replace({"policy.first_age": first_age})
    return base


def _options(
    declared: AgeStructured, base: AgeStructured, msy: Solution | None, settings: Settings
) -> dict[str, AgeStructured]:
    """A given F is a problem whose bounds leave one effort, so that it is verified like the others."""

    def at_effort(effort: float) -> AgeStructured:
        return base.replace({"policy.min_effort": effort, "policy.max_effort": effort})

    options = {NO_FISHING: at_effort(0.0)}
    if settings.current_f is not None:
        options["current F"] = at_effort(effort_for_f(base, settings.current_f))
    if msy is not None:
        options["Fmsy"] = at_effort(msy.summary["effort"])
    limited_path = {
        "policy.form": "path",
        "limits": settings.as_limits() | {"max_catch": declared.limits.max_catch},
        "solver.starts": min(base.solver.starts, _LIMITED_PATH_STARTS),
    }
    return options | {
        BEST_CONSTANT: base,
        f"best path within {100 * settings.max_catch_change:g}% a year": base.replace(limited_path),
        UNCONSTRAINED: base.replace({"policy.form": "path"}),
    }


def _notes_on_msy(msy: Solution | None) -> list[str]:
    if msy is None:
        return ["Fmsy does not exist, since yield still rises at the heaviest fishing. refpoints gives F0.1 and F35%."]
    if any("edge of collapse" in note for note in msy.notes):
        return [f"Fmsy is within {NEAR_COLLAPSE - 1:.0%} of the F that collapses the stock, so it is no safe target."]
    return []


def _row(solution: Solution, settings: Settings) -> Row:
    years = solution.tables["years"]
    problem = solution.problem
    assert isinstance(problem, AgeStructured)
    notes = [note for note in solution.notes if note not in parameters_of(problem).notes]
    if problem.policy.min_effort == problem.policy.max_effort:  # nothing was chosen, so only collapse is news
        notes = [note.partition(" Set ")[0] for note in notes if "fished to under" in note or "never settles" in note]
    row = {
        "status": solution.status,
        "next_catch": years["catch"][0],
        **({"next_landings": years["landings"][0]} if "landings" in years else {}),
        "next_f": years["mean_f"][0],
        "next_ssb": years["ssb"][1],
        "recovery_year": recovery_year(years["ssb"].to_numpy(), settings.min_ssb),
        "objective": solution.summary["objective"],
        "gap": None,
        "lowest_ssb": years["ssb"].min(),
        "final_ssb": solution.summary["final_ssb"],
    }
    figures = {name: value for name, value in row_of(solution).items() if name not in solution.summary}
    return row | figures | {"notes": " ".join(notes)}


def _paths(solved: dict[str, Solution]) -> dict[str, list[Data]]:
    columns: dict[str, list[Data]] = {name: [] for name in ("name", "year", "catch", "mean_f", "ssb")}
    for option, solution in solved.items():
        years = solution.tables["years"].assign(name=option)
        for name, cells in columns.items():
            cells += np.asarray(years[name]).tolist()
    return columns


def _labels(base: AgeStructured) -> dict[str, Quantity]:
    biomass = base.units.biomass
    return {
        "next_catch": Quantity("catch in year 0", biomass),
        "next_landings": Quantity("landings in year 0", biomass),
        "next_f": Quantity("F in year 0", "1 / year"),
        "next_ssb": Quantity("spawning biomass in year 1", biomass),
        "lowest_ssb": Quantity("lowest spawning biomass", biomass),
        "recovery_year": Quantity("first year from which the floor is kept", ""),
        "objective": AgeStructuredPresenter(base).quantity("objective"),
    }
