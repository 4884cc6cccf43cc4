"""The status quo, harvest rules, yearly planning and perfect foresight, on the same draws of recruitment."""

from typing import Any

import numpy as np

from ..errors import InputError, OptfishError
from ..problems.age_structured import AgeStructured
from ..problems.rules import ControlRule
from ..solution import Solution
from ..solving.age_structured.status_quo import standard_error
from ..solving.dispatch import solve_in
from ..solving.workspace import Workspace
from .points import Source, as_problem
from .results import Results, Study, results_of
from .runs import Row, failure, row_of
from .sweeps import Progress

REPLAN, FORESIGHT = "yearly re-optimisation", "perfect foresight"


def strategies(problem: Source, *, progress: Progress = None) -> Results:
    """What each way of managing an age-structured stock brings, and how much it leaves on the table.

    `shortfall` is what a row lacks of yearly re-optimisation, which needs no knowledge of the future; `gap` is the
    share that it lacks of the best row. All rows are judged on the same `noise.replicates` draws, by default 8.
    """
    problem, tell = as_problem(problem), progress or (lambda _: None)
    if not isinstance(problem, AgeStructured):
        raise InputError(f"strategies are compared for an age_structured problem, and this one is {problem.kind}.")
    base = problem.replace({"policy.form": "rule"})
    if problem.noise is not None:
        base = base.replace({"noise.replicates": problem.noise.replicates or 8})
    rows, solved, workspace = dict[str, Row](), dict[str, Solution](), Workspace()
    workspace.suggested = []

    def run(name: str, variant: AgeStructured) -> None:
        workspace.progress = lambda stage: tell(f"{name}: {stage}")
        try:
            solved[name] = solve_in(workspace, variant)
            rows[name] = row_of(solved[name])
        except OptfishError as error:
            rows[name] = failure(error.status, str(error)).row

    if base.status_quo is not None:
        run("status quo", base._today())
    for rule in _rules(base):
        run(f"{'best' if rule.level == 'best' else 'given'} {rule.title}", base.replace({"rule": rule}))
    ruled = [one.summary for name, one in solved.items() if name != "status quo"]
    best = max(ruled, key=lambda summary: summary["objective"], default={})
    gear = best.get("first_age") or "best" if isinstance(base.policy.first_age, str) else base.policy.first_age
    for name, form in (REPLAN, "replan"), (FORESIGHT, "foresight"):
        run(name, base.replace({"policy.form": form, "policy.first_age": gear, "policy.offset": None}))
    study = Study("strategies", base, ["name"])
    study.labels["shortfall"] = f"shortfall from {REPLAN}", base._quantity("objective")[1]
    study.labels["shortfall_error"] = "its standard error", base._quantity("objective")[1]
    if base.noise is not None:
        study.notes.append(
            f"All rows face the same {base._replicates} draws, so their differences are known better than their "
            "levels. Set noise.replicates for more."
        )
    values = {name: solution.summary["objective"] for name, solution in solved.items()}
    if base._tail_years and FORESIGHT in values and values[FORESIGHT] < max(values.values()):
        study.notes.append(
            "Perfect foresight is beaten because it holds effort steady after the horizon, while rules and plans go on "
            "adjusting it. Lengthen objective.years for a fair comparison."
        )
    return results_of(
        study, ({"name": name, "status": None, **_gaps(name, solved), **row} for name, row in rows.items())
    )


def _rules(problem: AgeStructured) -> list[Any]:
    """The problem's own, and the best of each other rule that needs nothing more to be known."""
    others: list[Any] = [{"model": model} for model in ("fixed_effort", "proportional", "escapement")]
    if problem.status_quo is not None and isinstance(problem.status_quo.rule, ControlRule):
        others.insert(0, problem.status_quo.rule.model_copy(update={"f": "best"}))
    rules = [problem.replace({"rule": rule}).rule for rule in others]
    own = problem.rule
    return [*(rule for rule in rules if type(rule) is not type(own) or own.level != "best"), own]


def _gaps(name: str, solved: dict[str, Solution]) -> Row:
    row: Row = dict.fromkeys(("objective", "gap", "shortfall", "shortfall_error"))
    if name not in solved:
        return row
    values = {other: np.asarray(one._columns["replicates"]["objective"]) for other, one in solved.items()}
    top = max(draws.mean() for draws in values.values())
    row["gap"] = (top - values[name].mean()) / abs(top) if top else None
    if REPLAN in solved:
        lacking = values[REPLAN] - values[name]
        row |= {"shortfall": lacking.mean(), "shortfall_error": standard_error(lacking)}
    return row
