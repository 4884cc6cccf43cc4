"""Runs a policy that the user gives."""

from collections.abc import Callable

import numpy as np

from optfish.common.aliases import Data, Document, no_progress
from optfish.common.arrays import Floats
from optfish.common.errors import InputError
from optfish.kinds.age_structured.optimising.first_age import at_best_first_age
from optfish.kinds.age_structured.optimising.tail_length import (
    VALUED,
    unsettled_error,
    unvalued_error,
    with_tail_for_draws,
)
from optfish.kinds.age_structured.simulating.after_horizon import follow
from optfish.kinds.age_structured.simulating.draws import History, follow_draws, record_history
from optfish.kinds.age_structured.simulating.harvest_rules import (
    HarvestStrategy,
    RuleStrategy,
    ScheduledStrategy,
    declared_gear,
)
from optfish.kinds.age_structured.simulating.marginal_values import along_path
from optfish.kinds.findings import Findings
from optfish.kinds.given_values import yearly
from optfish.problems.age_structured.declaration import AgeStructured
from optfish.problems.age_structured.parameters import AgeStructuredParameters, parameters_of
from optfish.problems.age_structured.rules import chooses_trigger
from optfish.problems.age_structured.sections import OVER_DRAWS
from optfish.problems.age_structured.variants import with_given_mesh, without_noise
from optfish.results.checks import Check, measured, worst

from .calendar_years import with_calendar_years
from .checking import draws
from .checks import limit_checks
from .draw_tables import draw_findings
from .simulator import Simulator
from .tables import run_findings


def simulate(
    problem: AgeStructured,
    effort: Data = None,
    tail_effort: Data = None,
    catch: Data = None,
    f: Data = None,
    first_age: int | None = None,
    mesh: Data = None,
) -> Findings:
    """Each of `effort`, `catch` and `f` is one number, or one for each year with None where another of them holds.

    A list of catches or of F sets the horizon. After the horizon comes `tail_effort`, by default the last year's
    effort. With none of the three, the policy is the problem's rule. `mesh` is one midpoint, or one for each year.
    """
    if first_age is not None:
        problem = problem.replace({"policy.first_age": first_age, "policy.offset": None})
    if problem.policy.form == "steady_state" and problem.by_year is not None:  # a simulation runs through the years
        problem = problem.replace({"policy.form": "path"})
    notes = []
    if mesh is not None:
        problem = with_given_mesh(problem, yearly("mesh", mesh, problem.objective.years))
    elif problem.policy.mesh != "given":
        problem = problem.replace({"policy.mesh": None})
        notes.append("A simulation chooses nothing, so the mesh is selectivity.midpoint. Give mesh for another.")
    findings = _simulate(problem, effort, tail_effort, catch, f)
    findings.notes += notes
    return with_calendar_years(problem, findings)


def _simulate(problem: AgeStructured, effort: Data, tail_effort: Data, catch: Data, f: Data) -> Findings:
    if problem.policy.offset == "best":
        raise InputError('simulate needs a gear, and policy.offset is "best". Give an offset, or solve.')
    if problem.policy.first_age == "best":
        return at_best_first_age(
            problem, lambda age: simulate(problem, effort, tail_effort, catch, f, age), no_progress
        )
    given = {name: value for name, value in {"effort": effort, "catch": catch, "f": f}.items() if value is not None}
    if not given:
        return _simulate_rule(problem)
    lengths = {np.size(value) for value in given.values() if np.size(value) > 1}
    is_forecast = bool(lengths) and given.keys() != {"effort"} and max(lengths) != problem.objective.years
    if is_forecast:
        problem = _as_forecast(problem, max(lengths))
    schedule = _schedule(parameters_of(problem), given, tail_effort)
    if problem.policy.form in OVER_DRAWS and (problem.noise or problem.policy.first_age == "moving"):
        problem, strategy, history = _run_schedule(problem, schedule)
        findings = draw_findings(problem, strategy, history)
        findings.checks += _target_checks(schedule, history.yearly, problem.objective.years)
        return findings
    findings = _simulate_without_noise(problem, schedule)
    if is_forecast:
        findings.notes.append("A list of catches or of F is a forecast: no year after its last is counted.")
    return findings


def run_on_judging_draws(
    problem: AgeStructured, make_strategy: Callable[[Simulator], HarvestStrategy]
) -> tuple[AgeStructured, HarvestStrategy, History]:
    """The problem with a tail as long as the stock needs, the strategy for that problem, and its history."""
    shocks = parameters_of(problem).judging_draws()
    while True:
        strategy = make_strategy(Simulator(parameters_of(problem)))
        followed = follow_draws(strategy, shocks[:, : draws.FOLLOWED], VALUED)
        longer = with_tail_for_draws(problem, followed)
        if longer is problem:
            break
        problem = longer
    history = record_history(strategy, shocks)
    if not all(check.passed for check in draws.terminal_value_checks(history, followed)):
        needed = followed.simulator.years - problem.objective.years
        raise unsettled_error(parameters_of(problem), needed, is_users_model=False)
    return problem, strategy, history


def _run_schedule(
    problem: AgeStructured, schedule: dict[str, Floats]
) -> tuple[AgeStructured, HarvestStrategy, History]:
    gear = declared_gear(problem.policy)
    return run_on_judging_draws(problem, lambda simulator: ScheduledStrategy(simulator, gear, **schedule))


def _simulate_without_noise(problem: AgeStructured, schedule: dict[str, Floats]) -> Findings:
    efforts = schedule["effort"]
    target_checks = []
    if np.isnan(efforts).any():  # catches and F are first turned into efforts
        _, _, history = _run_schedule(without_noise(problem), schedule)
        efforts = history.yearly["effort"][:, 0]
        target_checks = _target_checks(schedule, history.yearly, problem.objective.years)
    with np.errstate(all="ignore"):  # in a chaotic stock, the price of a fish has no finite value
        long_run = follow(Simulator(parameters_of(problem)), efforts)
        if not long_run.is_valued:
            raise unvalued_error(long_run)
        valued = long_run.shortened()
        prices = along_path(valued.simulator, valued.run).numbers
    form = "constant" if (efforts == efforts[0]).all() else "path"
    findings = run_findings(problem, long_run.simulator, long_run.run, long_run, long_run.objective, prices, form)
    findings.checks = limit_checks(long_run.simulator, long_run.run) + target_checks
    return findings


def _simulate_rule(problem: AgeStructured) -> Findings:
    rule = problem.rule
    no_policy = "simulate needs a policy. Give effort, catch or f: one number, or one for each year"
    if problem.policy.form != "rule":
        raise InputError(f"{no_policy}.")
    if rule.level == "best":
        raise InputError(f"{no_policy}; or give rule.{rule.key} a number.")
    if chooses_trigger(rule):
        raise InputError(f"{no_policy}; or give rule.trigger a number.")
    gear = declared_gear(problem.policy)
    problem, strategy, history = run_on_judging_draws(
        problem, lambda simulator: RuleStrategy(simulator, gear, rule.given_level)
    )
    findings = draw_findings(problem, strategy, history)
    findings.summary["rule_level"] = rule.level
    findings.checks += draws.floor_checks(strategy.simulator, history)
    return findings


def _as_forecast(problem: AgeStructured, years: int) -> AgeStructured:
    """The problem over so many years, with nothing after them."""
    changes: Document = {
        "objective.years": years,
        "objective.terminal": "none",
        "objective.first_paid_year": min(problem.objective.first_paid_year, years - 1),
    }
    if problem.limits.min_ssb_from_year >= years:
        changes |= {"limits.min_ssb": None, "limits.min_ssb_from_year": None}
    return problem.replace(changes)


def _schedule(parameters: AgeStructuredParameters, given: Document, tail_effort: Data) -> dict[str, Floats]:
    """Effort, catch and F by year, the tail's included, with NaN where another of them holds."""
    horizon, years = parameters.objective.years, parameters.model_years
    schedule = {name: np.full(years, np.nan) for name in ("effort", "catch", "f")}
    for name, values in given.items():
        series = yearly(name, values, horizon, blanks=len(given) > 1)
        schedule[name] = np.pad(series, (0, years - len(series)), mode="edge")
    counts = np.sum([~np.isnan(values) for values in schedule.values()], axis=0)
    if (counts != 1).any():
        year = np.argmax(counts != 1)
        raise InputError(
            f"year {year} has {counts[year]} of {', '.join(given)}, and needs exactly one. Leave the others blank "
            "in that year, as in --catch 450000, --f ,0.33."
        )
    if tail_effort is not None:
        schedule["effort"][horizon:] = yearly("tail_effort", tail_effort, 1)
    return schedule


def _target_checks(schedule: dict[str, Floats], simulated: dict[str, Floats], years: int) -> list[Check]:
    """Whether the stock could give each catch, and each F could be reached."""
    checks = []
    for name, series in ("catch", "catch"), ("f", "mean_f"):
        target = schedule[name][:years, None]
        if (target > 0).any():
            reached = simulated[series][:years]
            shortfall = 1 - np.divide(reached, target, np.ones_like(reached), where=target > 0)
            missed = np.flatnonzero((shortfall > 1e-9).any(axis=1))
            detail = f"first out of reach in year {missed[0]}" if len(missed) else "reached in every year"
            checks.append(measured(f"{name}_reached", worst(shortfall)[0], 1e-9, detail))
    return checks
