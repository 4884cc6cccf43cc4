"""The status quo, harvest rules, yearly planning and perfect foresight, on the same draws of recruitment."""

import numpy as np

from optfish.common.aliases import Document, Progress, no_progress
from optfish.common.arrays import Floats
from optfish.common.errors import InputError, OptfishError
from optfish.kinds.age_structured.optimising.status_quo import standard_error
from optfish.kinds.age_structured.view import AgeStructuredPresenter
from optfish.kinds.loading import Source, as_problem
from optfish.kinds.solving import solve_with_findings
from optfish.kinds.workspace import ModelCache, Workspace
from optfish.problems.age_structured.declaration import AgeStructured
from optfish.problems.age_structured.parameters import parameters_of
from optfish.problems.age_structured.rules import ControlRule, Rule
from optfish.problems.age_structured.variants import status_quo_problem
from optfish.results.rows import Row, failed_row, row_of
from optfish.results.solution import Solution
from optfish.results.study_table import Results, results_of
from optfish.results.view import Quantity

from .strategies_view import Strategies

REPLAN, FORESIGHT = "yearly re-optimisation", "perfect foresight"


def strategies(problem: Source, *, progress: Progress | None = None) -> Results:
    """Compares the status quo, harvest rules, yearly re-optimisation and perfect foresight.

    All are judged on the same `noise.replicates` draws of recruitment, by default 8.

    Parameters
    ----------
    problem
        An age-structured problem, the path of a problem file, or a bundled case.
    progress
        A function that is told each stage of the work.

    Returns
    -------
    Results
        A row for each strategy. `shortfall` is how much less it brings than yearly re-optimisation, which needs no
        knowledge of the future. `gap` is how much less it brings than the best row, as a share.

    Examples
    --------
    >>> results = optfish.strategies("cod")  # doctest: +SKIP
    >>> results[["name", "objective", "gap", "risk"]]  # doctest: +SKIP
    """
    problem = as_problem(problem)
    report = progress or no_progress
    if not isinstance(problem, AgeStructured):
        raise InputError(f"strategies are compared for an age_structured problem, and this one is {problem.kind}.")
    base = problem.replace({"policy.form": "rule"})
    if problem.noise is not None:
        base = base.replace({"noise.replicates": problem.noise.replicates or 8})
    rows: dict[str, Row] = {}
    solved: dict[str, Solution] = {}
    models = ModelCache()
    policies: list[Floats] = []  # a plan must beat the policies that were found before it

    def run(name: str, variant: AgeStructured) -> None:
        workspace = Workspace(models, lambda stage: report(f"{name}: {stage}"), suggested_starts=tuple(policies))
        try:
            solved[name], findings = solve_with_findings(workspace, variant)
            if findings.suggested_start is not None:
                policies.append(findings.suggested_start)
            rows[name] = row_of(solved[name])
        except OptfishError as error:
            rows[name] = failed_row(error.status, str(error))

    if base.status_quo is not None:
        run("status quo", status_quo_problem(base))
    for rule in _rules(base):
        run(f"{'best' if rule.level == 'best' else 'given'} {rule.title}", base.replace({"rule": rule}))
    gear = base.policy.first_age
    if isinstance(gear, str):  # plans take the first age of the best rule
        of_rules = [solution.summary for name, solution in solved.items() if name != "status quo"]
        best_rule = max(of_rules, key=lambda summary: summary["objective"], default={})
        gear = best_rule.get("first_age") or "best"
    for name, form in (REPLAN, "replan"), (FORESIGHT, "foresight"):
        run(name, base.replace({"policy.form": form, "policy.first_age": gear, "policy.offset": None}))
    study = Strategies(AgeStructuredPresenter(base), ["name"])
    unit = study.quantity("objective").unit
    study.labels["shortfall"] = Quantity(f"shortfall from {REPLAN}", unit)
    study.labels["shortfall_error"] = Quantity("its standard error", unit)
    if base.noise is not None:
        draws = parameters_of(base).noise.judging_replicates
        study.notes.append(
            f"All rows face the same {draws} draws, so their differences are known better than their levels. Set "
            "noise.replicates for more."
        )
    values = {name: solution.summary["objective"] for name, solution in solved.items()}
    if parameters_of(base).tail_years and FORESIGHT in values and values[FORESIGHT] < max(values.values()):
        study.notes.append(
            "Perfect foresight is beaten because it holds effort steady after the horizon, while rules and plans go on "
            "adjusting it. Lengthen objective.years for a fair comparison."
        )
    return results_of(
        study, ({"name": name, "status": None, **_gaps(name, solved), **row} for name, row in rows.items())
    )


def _rules(problem: AgeStructured) -> list[Rule]:
    """The problem's own, and the best of each other rule that needs nothing more to be known."""
    others: list[Rule | Document] = [{"model": model} for model in ("fixed_effort", "proportional", "escapement")]
    if problem.status_quo is not None and isinstance(problem.status_quo.rule, ControlRule):
        others.insert(0, problem.status_quo.rule.model_copy(update={"f": "best"}))
    rules = [problem.replace({"rule": rule}).rule for rule in others]
    own = problem.rule
    return [*(rule for rule in rules if type(rule) is not type(own) or own.level != "best"), own]


def _gaps(name: str, solved: dict[str, Solution]) -> Row:
    row: Row = dict.fromkeys(("objective", "gap", "shortfall", "shortfall_error"))
    if name not in solved:
        return row
    values = {other: np.asarray(one.columns["replicates"]["objective"]) for other, one in solved.items()}
    top = max(draws.mean() for draws in values.values())
    row["gap"] = (top - values[name].mean()) / abs(top) if top else None
    if REPLAN in solved:
        shortfall = values[REPLAN] - values[name]
        row |= {"shortfall": shortfall.mean(), "shortfall_error": standard_error(shortfall)}
    return row
