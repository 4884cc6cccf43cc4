"""Runs a policy that the user gives."""

from collections.abc import Callable
from typing import Any

import numpy as np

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
from optfish.kinds.age_structured.simulating.draws import History, continued, record
from optfish.kinds.age_structured.simulating.harvest_rules import Manager, RuleManager, Timetable
from optfish.kinds.age_structured.simulating.marginal_values import along_path
from optfish.kinds.findings import EffortPath, Findings, PolicyValue
from optfish.kinds.given_values import yearly
from optfish.problems.age_structured.declaration import OVER_DRAWS, AgeStructured
from optfish.problems.age_structured.noise import JUDGING
from optfish.results.checks import Check, measured, worst
from optfish.results.solution import Solution

from .checking import draws
from .checks import limit_checks
from .draw_tables import draw_findings
from .simulator import Simulator
from .tables import run_findings


def simulate(
    problem: AgeStructured,
    effort: Any = None,
    tail_effort: Any = None,
    catch: Any = None,
    f: Any = None,
    first_age: int | None = None,
) -> Findings:
    """Each of `effort`, `catch` and `f` is one number, or one for each year with None where another of them holds.

    A list of catches or of F sets the horizon. After the horizon comes `tail_effort`, by default the last year's
    effort. With none of the three, the policy is the problem's rule.
    """
    if first_age is not None:
        problem = problem.replace({"policy.first_age": first_age, "policy.offset": None})
    if problem.policy.offset == "best":
        raise InputError('simulate needs a gear, and policy.offset is "best". Give an offset, or solve.')
    if problem.policy.first_age == "best":
        return at_best_first_age(
            problem, lambda age: simulate(problem, effort, tail_effort, catch, f, age), lambda _: None
        )
    given = {name: value for name, value in {"effort": effort, "catch": catch, "f": f}.items() if value is not None}
    if not given:
        return _of_the_rule(problem)
    lengths = {np.size(value) for value in given.values() if np.size(value) > 1}
    is_forecast = bool(lengths) and given.keys() != {"effort"} and max(lengths) != problem.objective.years
    if is_forecast:
        problem = _over(problem, max(lengths))
    timetable = _timetable(problem, given, tail_effort)
    if problem.policy.form in OVER_DRAWS and (problem.noise or problem.policy.first_age == "moving"):
        manager, history = _recorded(problem, lambda simulator: Timetable(simulator, _gear(problem), **timetable))
        findings = draw_findings(manager, history)
        findings.checks += _shortfalls(timetable, history.yearly, problem.objective.years)
        return findings
    efforts, checks = timetable["effort"], []
    if np.isnan(efforts).any():
        plain = problem._without_noise()
        _, history = _recorded(plain, lambda simulator: Timetable(simulator, _gear(problem), **timetable))
        efforts = history.yearly["effort"][:, 0]
        checks = _shortfalls(timetable, history.yearly, problem.objective.years)
    with np.errstate(all="ignore"):  # in a chaotic stock, the price of a fish has no finite value
        long_run = follow(Simulator(problem), efforts)
        if not long_run.is_valued:
            raise unvalued_error(long_run)
        counting = long_run.shortened()
        prices = along_path(counting.simulator, counting.run).fish
    form = "constant" if (efforts == efforts[0]).all() else "path"
    findings = run_findings(long_run.simulator, long_run.run, long_run, long_run.objective, prices, form)
    if is_forecast:
        findings.notes.append("A list of catches or of F is a forecast: no year after its last is counted.")
    findings.checks = limit_checks(long_run.simulator, long_run.run) + checks
    return findings


def _recorded(problem: AgeStructured, manager_for: Callable[[Simulator], Manager]) -> tuple[Manager, History]:
    """A manager's history on the judging draws, with a tail as long as the stock needs."""
    shocks = problem._draws(JUDGING, problem._replicates)
    while True:
        manager = manager_for(Simulator(problem))
        followed = continued(manager, shocks[:, : draws.FOLLOWED], VALUED)
        if (longer := with_tail_for_draws(followed)) is problem:
            break
        problem = longer
    history = record(manager, shocks)
    if not all(check.passed for check in draws.terminal_value_checks(history, followed)):
        raise unsettled_error(problem, followed.simulator.years - problem.objective.years, is_users_model=False)
    return manager, history


def _gear(problem: AgeStructured) -> Any:
    return problem.policy.offset if problem.policy.first_age == "moving" else problem.policy.first_age or 0


def _of_the_rule(problem: AgeStructured) -> Findings:
    rule = problem.rule
    if problem.policy.form != "rule" or rule.level == "best":
        of_rule = f"; or give rule.{rule.key} a number" * (problem.policy.form == "rule")
        raise InputError(
            f"simulate needs a policy. Give effort, catch or f: one number, or one for each year{of_rule}."
        )
    manager, history = _recorded(problem, lambda simulator: RuleManager(simulator, _gear(problem), rule.level))
    findings = draw_findings(manager, history)
    findings.summary["rule_level"] = rule.level
    findings.checks += draws.floor_checks(manager.simulator, history)
    return findings


def _over(problem: AgeStructured, years: int) -> AgeStructured:
    """The problem as a forecast of so many years."""
    objective, late = problem.objective, problem.limits.min_ssb_from_year >= years
    horizon = {"years": years, "terminal": "none", "first_paid_year": min(objective.first_paid_year, years - 1)}
    floor = {"limits.min_ssb": None, "limits.min_ssb_from_year": None} if late else {}
    return problem.replace({f"objective.{key}": value for key, value in horizon.items()} | floor)


def _timetable(problem: AgeStructured, given: dict[str, Any], tail_effort: Any) -> dict[str, Floats]:
    """By year, the tail's included, with NaN where another of them holds."""
    years, span = problem.objective.years, problem.objective.years + problem._tail_years
    table = {name: np.full(span, np.nan) for name in ("effort", "catch", "f")}
    for name, values in given.items():
        numbers = yearly(name, values, years, blanks=len(given) > 1)
        table[name] = np.pad(numbers, (0, span - len(numbers)), mode="edge")
    counts = np.sum([~np.isnan(values) for values in table.values()], axis=0)
    for year in np.flatnonzero(counts != 1)[:1]:
        raise InputError(
            f"year {year} has {counts[year]} of {', '.join(given)}, and needs exactly one. Leave the others blank "
            "in that year, as in --catch 450000, --f ,0.33."
        )
    if tail_effort is not None:
        table["effort"][years:] = yearly("tail_effort", tail_effort, 1)
    return table


def _shortfalls(timetable: dict[str, Floats], reached: dict[str, Floats], years: int) -> list[Check]:
    """Whether the stock could give each catch, and each F could be reached."""
    checks = []
    for name, series in ("catch", "catch"), ("f", "mean_f"):
        wanted = timetable[name][:years, None]
        if (wanted > 0).any():
            short = 1 - np.divide(
                reached[series][:years], wanted, np.ones_like(reached[series][:years]), where=wanted > 0
            )
            error, missed = worst(short)[0], np.flatnonzero((short > 1e-9).any(axis=1))
            detail = f"first out of reach in year {missed[0]}" if len(missed) else "reached in every year"
            checks.append(measured(f"{name}_reached", error, 1e-9, detail))
    return checks


def effort_path(solution: Solution) -> EffortPath:
    efforts = np.asarray(solution.columns["years"]["effort"])
    return EffortPath(np.arange(len(efforts) + 1.0), efforts)


def policy_value(problem: AgeStructured, solution: Solution, path: EffortPath) -> PolicyValue:
    """What a solution's gear, with its rule or its efforts, brings under this problem's assumptions and draws.

    A path is cut to the horizon, and is followed by its own tail effort, or else by its mean.
    """
    theirs: Any = solution.problem
    unit = problem.units.money if problem.objective.maximize == "profit" else problem.units.biomass
    if theirs.policy.form in ("replan", "foresight"):
        if theirs != problem:
            raise InputError("a policy that is planned anew for each draw cannot be carried over")
        return PolicyValue(solution.summary["objective"], unit, [])
    problem = problem if problem.policy.form in OVER_DRAWS else problem._without_noise()
    changes: dict[str, Any] = {"noise.replicates": problem._replicates} if problem.noise else {}
    changes |= {"policy.form": "rule", "rule": {"model": "fixed_effort", "effort": 0}}
    if getattr(theirs.policy, "first_age", None) is not None or isinstance(problem.policy.first_age, str):
        gear = "moving" if "offset" in solution.summary else solution.summary.get("first_age")
        changes |= {"policy.first_age": gear, "policy.offset": solution.summary.get("offset")}
    if theirs.policy.form == "rule":
        changes["rule"] = theirs.rule.model_copy(
            update={theirs.rule.key: solution.summary["rule_level"], "method": "search"}
        )
    problem = problem.replace(changes)

    def manager_for(simulator: Simulator) -> Manager:
        if theirs.policy.form == "rule":
            return RuleManager(simulator, _gear(problem), problem.rule.level)
        return Timetable(simulator, _gear(problem), _efforts(simulator, solution, path))

    manager, history = _recorded(problem, manager_for)
    checks, _ = draws.limit_checks(manager.simulator, history, followed=theirs.policy.form == "rule")
    checks += draws.floor_checks(manager.simulator, history)
    return PolicyValue(float(history.objectives.mean()), unit, [check.name for check in checks if not check.passed])


def _efforts(simulator: Simulator, solution: Solution, path: EffortPath) -> Floats:
    times, efforts = path
    years = np.arange(np.ceil(times[-1]) + 1).clip(max=times[-1])
    efforts = np.diff(np.interp(years, times, np.append(0.0, np.cumsum(efforts * np.diff(times))))) / np.diff(years)
    kept, after = efforts[: simulator.problem.objective.years], solution.summary.get("tail_effort", efforts.mean())
    return np.pad(kept, (0, simulator.years - len(kept)), constant_values=after)


def limit_range(problem: AgeStructured, key: str) -> tuple[float, float]:
    """From where a limit would begin to bind, to about as tight as it can be."""
    years = problem.replace({key: None}).solve().columns["years"]
    if key == "limits.min_ssb":
        steady, first = problem.policy.form == "steady_state", problem.limits.min_ssb_from_year
        rested = problem.replace({"stock.initial": None, "stock.scale.initial": None}) if steady else problem
        most = simulate(rested, problem.policy.min_effort).tables["years"]["ssb"][first:].min()
        least = min(years["ssb"][0 if steady else first :].min(), most)
        return least, least + 0.98 * (most - least)
    ends = {
        "limits.max_catch": (years["catch"].max(), 0.1 * years["catch"].mean()),
        "limits.max_catch_change": (0.5, 0.02),
        "policy.max_effort": (years["effort"].max(), max(0.1 * years["effort"].mean(), problem.policy.min_effort)),
        "policy.min_effort": (years["effort"].min(), min(2 * years["effort"].mean(), problem._max_effort)),
    }
    return ends[key]
