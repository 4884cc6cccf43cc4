"""Optimal control under random recruitment: planning anew each year, and knowing all recruits beforehand."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import NamedTuple

import numpy as np

from optfish.common.aliases import Document
from optfish.common.arrays import Floats
from optfish.common.errors import InfeasibleError, NotSolvedError
from optfish.kinds.age_structured.checking.draw_replay import draw_replay_checks
from optfish.kinds.age_structured.checking.draw_tables import draw_tables_check
from optfish.kinds.age_structured.checking.draws import FOLLOWED, floor_checks, terminal_value_checks
from optfish.kinds.age_structured.checks import LIMIT
from optfish.kinds.age_structured.draw_tables import draw_findings
from optfish.kinds.age_structured.limits import YEARLY_BOUNDS, within_effort_bounds
from optfish.kinds.age_structured.simulating.draws import History, follow_draws, record_history
from optfish.kinds.age_structured.simulating.harvest_rules import HarvestStrategy, ScheduledStrategy, declared_gear
from optfish.kinds.age_structured.simulator import Simulator
from optfish.kinds.findings import Findings, total_iterations
from optfish.kinds.workspace import ModelOptimum, Workspace
from optfish.problems.age_structured.declaration import AgeStructured
from optfish.problems.age_structured.parameters import parameters_of
from optfish.problems.age_structured.variants import with_first_age
from optfish.results.checks import Check, worst_of
from optfish.solvers import SolverError

from . import paths
from .first_age import at_best_first_age
from .path_search import PathSearch
from .rule_search import floor_shortfall
from .tail_length import VALUED, with_tail_for_draws

_MARGIN_ROUNDS = 5  # tries at a margin over limits.min_ssb that keeps the risk within risk.allowed


class _Plans(NamedTuple):
    effort: Floats  # by year and draw; the last year's goes on for ever
    shadow_prices: Floats  # by year and age, the mean over the draws
    checks: list[Check]
    iterations: list[int | None]
    notes: list[str]
    optimum: ModelOptimum | None  # of the last plan that was solved


def solve(problem: AgeStructured, workspace: Workspace) -> Findings:
    path = problem.replace({"policy.form": "path", "status_quo": None})
    by_age = None
    if problem.policy.first_age == "best":
        by_age = at_best_first_age(
            problem,
            lambda age: paths.solve(with_first_age(path, age), workspace),
            workspace.progress,
            failures=(NotSolvedError, SolverError),
        )
        problem = with_first_age(problem, by_age.summary["first_age"])
        path = with_first_age(path, by_age.summary["first_age"])
    shocks = parameters_of(problem).judging_draws()
    make_plans = _replan_each_year if problem.policy.form == "replan" else _plan_with_foresight
    plans = make_plans(path, shocks, workspace)
    findings = _findings_of(plans, problem, shocks)
    if by_age is not None:
        findings.tables["first_ages"] = by_age.tables["first_ages"]
        findings.notes.append("The first age, and the table first_ages, come from paths with recruits on their curve.")
    return findings


def _findings_of(plans: _Plans, problem: AgeStructured, shocks: Floats) -> Findings:
    """What comes of the planned efforts in the simulator."""
    followed = follow_draws(_scheduled(problem, plans.effort), shocks[:, :FOLLOWED], VALUED)
    problem = with_tail_for_draws(problem, followed)
    strategy = _scheduled(problem, plans.effort)
    simulator = strategy.simulator
    history = record_history(strategy, shocks)
    findings = draw_findings(problem, strategy, history, plans.shadow_prices)
    of_history = [
        *draw_replay_checks(simulator, history),
        *terminal_value_checks(history, followed),
        *findings.checks,
        *floor_checks(simulator, history),
    ]
    # Limits are judged by what came of the plans, and not by the plans themselves.
    limits = {"effort_bounds", "max_catch_change", *(bound.key for bound in YEARLY_BOUNDS)}
    findings.checks = worst_of([[check for check in plans.checks if check.name not in limits], of_history])
    findings.checks.append(
        draw_tables_check(simulator, history, findings.summary, findings.tables, plans.shadow_prices)
    )
    findings.notes += plans.notes
    iterations = total_iterations(plans.iterations)
    findings.solver = {"optimum": "local", "iterations": iterations, "solves": len(plans.iterations)}
    findings.optimum = plans.optimum
    findings.suggested_start = plans.effort
    return findings


def _scheduled(problem: AgeStructured, effort: Floats) -> ScheduledStrategy:
    return ScheduledStrategy(Simulator(parameters_of(problem)), declared_gear(problem.policy), effort)


def _plan_with_foresight(path: AgeStructured, shocks: Floats, workspace: Workspace) -> _Plans:
    attempts = []
    iterations: list[int | None] = []
    for draw, shock in enumerate(shocks.T):
        workspace.progress(f"draw {draw + 1} of {shocks.shape[1]}")
        with _failing_at(f"in draw {draw}"):
            search = PathSearch(path, workspace.quiet(), shock)
            attempts.append(search.from_fresh_starts([efforts[:, draw] for efforts in workspace.suggested_starts]))
        iterations += search.iterations
    horizon = path.objective.years
    return _Plans(
        effort=np.array([attempt.answer.effort[: horizon + 1] for attempt in attempts]).T,
        shadow_prices=np.mean([attempt.answer.shadow_prices[:horizon] for attempt in attempts], axis=0),
        checks=worst_of(attempt.verdict.checks for attempt in attempts),
        iterations=iterations,
        notes=[],
        optimum=search.optimum_of(attempts[-1]),
    )


@contextmanager
def _failing_at(place: str) -> Iterator[None]:
    """Says which of many solves failed."""
    try:
        yield
    except (NotSolvedError, SolverError) as error:
        raise type(error)(f"{place.capitalize()}: {error}", error.status) from None


def _replan_each_year(path: AgeStructured, shocks: Floats, workspace: Workspace) -> _Plans:
    """Plans take later recruits to lie on their curve, so those that just keep a floor miss it about half the time.

    They are therefore given a higher floor, raised until the true one is missed no more often than is allowed.
    """
    draws = shocks.shape[1]
    margin = 1.0
    iterations: list[int | None] = []
    optimum = None
    for _ in range(_MARGIN_ROUNDS if _margin_can_help(path, shocks) else 1):
        planner = _Replanning(path, draws, workspace, margin)
        history = record_history(planner, shocks)
        iterations += planner.iterations
        optimum = planner.optimum or optimum
        if (shortfall := _worst_shortfall(path, history)) <= LIMIT:
            break
        margin *= 1.02 / max(1 - shortfall, 0.5)
    notes = []
    if planner.margin > 1:
        notes.append(
            f"To keep the risk within risk.allowed, each plan aims {planner.margin - 1:.0%} above limits.min_ssb. That "
            f"margin was chosen on these same {draws} draws, so on others the risk can be higher."
        )
    if planner.infeasible_years:
        aims = "that aim and the limits" if planner.margin > 1 else "the limits"
        notes.append(
            f"In {planner.infeasible_years} of {path.objective.years * draws} simulated years no plan could meet "
            f"{aims}, so effort was set to its minimum."
        )
    return _Plans(planner.efforts(history), planner.shadow_prices, planner.checks, iterations, notes, optimum)


def _margin_can_help(path: AgeStructured, shocks: Floats) -> bool:
    """It cannot if even the least effort runs too high a risk."""
    parameters = parameters_of(path)
    if path.noise is None or not any(year.limits.min_ssb for year in parameters.by_year or [parameters]):
        return False
    least_fished = record_history(
        _scheduled(path, within_effort_bounds(parameters, np.zeros(path.objective.years))), shocks
    )
    return _worst_shortfall(path, least_fished) <= LIMIT


def _worst_shortfall(path: AgeStructured, history: History) -> float:
    """How far under limits.min_ssb the stock falls, as a share of it, beyond the risk that is allowed."""
    parameters = parameters_of(path)
    return max(float(floor_shortfall(parameters, year, ssb)) for year, ssb in enumerate(history.yearly["ssb"]))


class _Replanning(HarvestStrategy):
    """Each year it sees the stock, plans a path with later recruits on their curve, and takes the first step."""

    def __init__(self, path: AgeStructured, draws: int, workspace: Workspace, margin: float) -> None:
        """Plans aim at `margin` times limits.min_ssb."""
        simulator = Simulator(parameters_of(path))
        super().__init__(simulator, declared_gear(path.policy))
        self._path = path
        self._workspace = workspace
        self._plans: list[Floats | None] = [None] * draws  # the latest of each draw
        self._ssb = list(simulator.earlier_ssb(np.tile(simulator.stock.initial, (draws, 1))))
        self.margin = margin
        self.shadow_prices = np.zeros((simulator.years, len(simulator.stock.ages)))
        self.checks: list[Check] = []
        self.iterations: list[int | None] = []
        self.infeasible_years = 0
        self.optimum: ModelOptimum | None = None

    def effort(self, year: int, numbers: Floats, selectivity: Floats, last_catch: Floats) -> Floats:
        horizon = self._path.objective.years
        if year < horizon:
            self._workspace.progress(f"planning in year {year} of {horizon}")
            distinct_draws = len(numbers) if year else 1  # in year 0 the draws have not parted yet
            for draw in range(distinct_draws):
                with _failing_at(f"in year {year} of draw {draw}"):
                    self._plans[draw] = self._plan(year, draw, numbers[draw], last_catch[draw], distinct_draws)
            if year == 0:
                self._plans = [self._plans[0]] * len(numbers)
        effort = self._planned_effort(max(year + 1 - horizon, 0))
        self._ssb.append(self.now.year(numbers, effort, selectivity).ssb)
        return effort

    def _planned_effort(self, years_ahead: int) -> Floats:
        least = self.now.fleet.min_effort
        return np.array([least if plan is None else plan[min(years_ahead, len(plan) - 1)] for plan in self._plans])

    def efforts(self, history: History) -> Floats:
        """By year and draw. After the horizon the last plan is followed, and then its steady effort."""
        later = range(1, self._path.policy.lookahead + 1) if self.simulator.parameters.tail_years else ()
        return np.vstack([history.yearly["effort"][: self._path.objective.years], *map(self._planned_effort, later)])

    def _plan(self, year: int, draw: int, numbers: Floats, last_catch: float, draws: int) -> Floats | None:
        if not numbers.any():
            return None
        try:
            search = PathSearch(self._problem_in(year, draw, numbers, last_catch), self._workspace.quiet())
            attempt = search.from_last_years_plan(self._plans[draw]) or search.from_fresh_starts()
        except InfeasibleError:
            if year == 0 and self.margin == 1:
                raise
            self.infeasible_years += 1
            return None
        self.optimum = search.optimum_of(attempt)
        self.checks = worst_of([self.checks, attempt.verdict.checks])
        self.iterations += search.iterations
        self.shadow_prices[year] += attempt.answer.shadow_prices[0] / draws
        return attempt.answer.effort

    def _problem_in(self, year: int, draw: int, numbers: Floats, last_catch: float) -> AgeStructured:
        """The problem as it looks in this year of this draw."""
        objective, limits, lookahead = (
            self._path.objective,
            self.simulator.parameters.limits,
            self._path.policy.lookahead,
        )
        last_paid = objective.years - 1 if objective.last_paid_year is None else objective.last_paid_year
        # It is too late to do anything about this year's spawners, so only the first plan must keep the floor at once.
        earliest_floor_year = 1 if year > 0 or self.margin > 1 else 0
        floor_from = max(limits.min_ssb_from_year - year, earliest_floor_year)
        change_is_limited = last_catch > 0 and limits.max_catch_change is not None
        return self._path.replace(
            {
                "stock.initial": numbers,
                "stock.scale.initial": None,
                "stock.earlier_ssb": [float(ssb[draw]) for ssb in self._ssb[year:]] or None,
                "objective.years": lookahead,
                "objective.first_paid_year": min(max(objective.first_paid_year - year, 0), lookahead - 1),
                "objective.last_paid_year": None if self.simulator.parameters.tail_years else max(last_paid - year, 0),
                "limits.min_ssb": None if limits.min_ssb is None else self.margin * limits.min_ssb,
                **self._changes_from(year),
                "limits.min_ssb_from_year": min(floor_from, lookahead - 1),
                "limits.previous_catch": last_catch if change_is_limited else None,
            }
        )

    def _changes_from(self, year: int) -> Document:
        """The calendar, and the part of [by_year] that a plan made in this year can see."""
        path, parameters = self._path, self.simulator.parameters
        first = (parameters.start_year or 0) + year
        changes: Document = {} if parameters.start_year is None else {"objective.start_year": first}
        if path.by_year is None:
            return changes
        ahead = range(1 - parameters.stock.lag, min(path.policy.lookahead, path.objective.years - year))
        columns = path.by_year.columns_in([first + step for step in ahead])
        if "limits.min_ssb" in columns:
            columns["limits.min_ssb"] *= self.margin
        years = [step if parameters.start_year is None else first + step for step in ahead]
        return changes | {"by_year": {"year": years, **columns}}
