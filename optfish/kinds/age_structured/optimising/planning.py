"""Optimal control under random recruitment: planning anew each year, and knowing all recruits beforehand."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import NamedTuple

import numpy as np

from optfish.common.arrays import Floats
from optfish.common.errors import InfeasibleError, NotSolvedError
from optfish.kinds.age_structured.checking.draw_tables import draw_tables_check
from optfish.kinds.age_structured.checking.draws import FOLLOWED, floor_checks, replay_checks, terminal_value_checks
from optfish.kinds.age_structured.checks import LIMIT
from optfish.kinds.age_structured.draw_tables import draw_findings
from optfish.kinds.age_structured.simulating.draws import History, continued, record
from optfish.kinds.age_structured.simulating.harvest_rules import Manager, Timetable
from optfish.kinds.age_structured.simulator import Simulator
from optfish.kinds.findings import Findings
from optfish.kinds.workspace import Workspace
from optfish.problems.age_structured.declaration import AgeStructured
from optfish.problems.age_structured.noise import JUDGING
from optfish.results.checks import Check, worst_of
from optfish.solvers import SolverError

from . import paths
from .first_age import at_best_first_age
from .rule_search import breach
from .tail_length import VALUED, with_tail_for_draws

_MARGIN_ROUNDS = 5  # tries at a margin over limits.min_ssb that keeps the risk within risk.allowed


class _Planned(NamedTuple):
    effort: Floats  # by year and draw; the last year's goes on for ever
    fish_prices: Floats  # by year and age, the mean over the draws
    checks: list[Check]
    iterations: list[int | None]
    notes: list[str]


def solve(problem: AgeStructured, workspace: Workspace) -> Findings:
    path, ages = problem.replace({"policy.form": "path", "status_quo": None}), None
    if problem.policy.first_age == "best":
        ages = at_best_first_age(
            problem, lambda age: paths.solve(path.replace({"policy.first_age": age}), workspace), workspace.progress
        )
        problem, path = (one.replace({"policy.first_age": ages.summary["first_age"]}) for one in (problem, path))
    shocks = problem._draws(JUDGING, problem._replicates)
    plan = (_replanned if problem.policy.form == "replan" else _foreseen)(path, shocks, workspace)
    followed = continued(_following(problem, plan.effort), shocks[:, :FOLLOWED], VALUED)
    manager = _following(with_tail_for_draws(followed), plan.effort)
    simulator, history = manager.simulator, record(manager, shocks)
    findings = draw_findings(manager, history, plan.fish_prices)
    of_history = [
        *replay_checks(simulator, history),
        *terminal_value_checks(history, followed),
        *findings.checks,
        *floor_checks(simulator, history),
    ]
    limits = {"effort_bounds", "min_ssb", "max_catch", "max_catch_change"}  # which are judged by what came of the plans
    findings.checks = worst_of([[check for check in plan.checks if check.name not in limits], of_history])
    findings.checks.append(draw_tables_check(simulator, history, findings.summary, findings.tables, plan.fish_prices))
    findings.notes += plan.notes
    counted = None if None in plan.iterations else sum(filter(None, plan.iterations))
    findings.solver = {"optimum": "local", "iterations": counted, "solves": len(plan.iterations)}
    if ages is not None:
        findings.tables["first_ages"] = ages.tables["first_ages"]
        findings.notes.append("The first age, and the table first_ages, come from paths with recruits on their curve.")
    findings.suggested_start = plan.effort
    return findings


def _following(problem: AgeStructured, effort: Floats) -> Timetable:
    return Timetable(Simulator(problem), problem.policy.first_age or 0, effort)


def _foreseen(path: AgeStructured, shocks: Floats, workspace: Workspace) -> _Planned:
    progress, attempts, iterations = workspace.progress, [], list[int | None]()
    for draw, shock in enumerate(shocks.T):
        progress(f"draw {draw + 1} of {shocks.shape[1]}")
        with _naming(f"in draw {draw}"):
            task = paths.Task(path, workspace.quiet(), shock)
            attempts.append(task.from_fresh_starts([efforts[:, draw] for efforts in workspace.suggested_starts]))
        workspace.last, iterations = attempts[-1].searches[-1].best, iterations + task.iterations
    horizon = path.objective.years
    effort = np.array([one.answer.effort[: horizon + 1] for one in attempts]).T
    prices = np.mean([one.answer.fish_prices[:horizon] for one in attempts], axis=0)
    return _Planned(effort, prices, worst_of(attempt.verdict.checks for attempt in attempts), iterations, [])


@contextmanager
def _naming(place: str) -> Iterator[None]:
    """Says which of many solves failed."""
    try:
        yield
    except (NotSolvedError, SolverError) as error:
        raise type(error)(f"{place.capitalize()}: {error}", error.status) from None


def _replanned(path: AgeStructured, shocks: Floats, workspace: Workspace) -> _Planned:
    """Plans take later recruits to lie on their curve, so those that just keep a floor miss it about half the time.

    They are therefore given a higher floor, raised until the true one is missed no more often than is allowed.
    """
    floor, margin, iterations = path.limits.min_ssb, 1.0, list[int | None]()
    rounds = _MARGIN_ROUNDS if floor and path.noise is not None else 1
    if rounds > 1 and _shortfall(path, record(_following(path, np.array([path.policy.min_effort])), shocks)) > LIMIT:
        rounds = 1  # even the least effort runs too high a risk, so no margin can help
    for _ in range(rounds):
        planner = _Planner(Simulator(path), shocks.shape[1], workspace, margin)
        history = record(planner, shocks)
        iterations += planner.iterations
        if (shortfall := _shortfall(path, history)) <= LIMIT:
            break
        margin *= 1.02 / max(1 - shortfall, 0.5)
    notes = []
    if floor and planner.margin > 1:
        notes.append(
            f"To keep the risk within risk.allowed, each plan aims {planner.margin - 1:.0%} above limits.min_ssb. That "
            f"margin was chosen on these same {shocks.shape[1]} draws, so on others the risk can be higher."
        )
    if planner.stuck:
        notes.append(
            f"In {planner.stuck} of {path.objective.years * shocks.shape[1]} simulated years no plan could meet "
            f"{'that aim and ' if planner.margin > 1 else ''}the limits, so effort was set to its minimum."
        )
    return _Planned(planner.efforts(history), planner.fish_prices, planner.checks, iterations, notes)


def _shortfall(path: AgeStructured, history: History) -> float:
    """How far under limits.min_ssb the stock falls, as a share of it, beyond the risk that is allowed."""
    return max(float(breach(path, year, ssb)) for year, ssb in enumerate(history.yearly["ssb"]))


class _Planner(Manager):
    """Each year it sees the stock, plans a path with later recruits on their curve, and takes the first step."""

    def __init__(self, simulator: Simulator, draws: int, workspace: Workspace, margin: float) -> None:
        """Plans aim at `margin` times limits.min_ssb."""
        self.margin, problem = margin, simulator.problem
        super().__init__(simulator, problem.policy.first_age or 0)
        self._workspace, self._plans = workspace, list[Floats | None]([None] * draws)
        self._ssb = list(simulator.earlier_ssb(np.tile(simulator.life.initial, (draws, 1))))
        self.fish_prices = np.zeros((simulator.years, len(simulator.life.ages)))
        self.checks, self.iterations, self.stuck = list[Check](), list[int | None](), 0

    def effort(self, year: int, numbers: Floats, selectivity: Floats, last_catch: Floats) -> Floats:
        problem = self.simulator.problem
        if year < problem.objective.years:
            self._workspace.progress(f"planning in year {year} of {problem.objective.years}")
            for draw in range(len(numbers) if year else 1):  # in year 0 the draws have not parted yet
                with _naming(f"in year {year} of draw {draw}"):
                    self._plans[draw] = self._plan(
                        year, draw, numbers[draw], last_catch[draw], len(numbers) if year else 1
                    )
            self._plans = self._plans if year else self._plans[:1] * len(numbers)
        effort = self._planned(max(year + 1 - problem.objective.years, 0))
        self._ssb.append(self.simulator.year(numbers, effort, selectivity).ssb)
        return effort

    def _planned(self, step: int) -> Floats:
        least = self.simulator.problem.policy.min_effort
        return np.array([least if plan is None else plan[min(step, len(plan) - 1)] for plan in self._plans])

    def efforts(self, history: History) -> Floats:
        """By year and draw. After the horizon the last plan is followed, and then its steady effort."""
        problem = self.simulator.problem
        later = range(1, problem.policy.lookahead + 1) if problem._tail_years else ()
        return np.vstack([history.yearly["effort"][: problem.objective.years], *map(self._planned, later)])

    def _plan(self, year: int, draw: int, numbers: Floats, last_catch: float, draws: int) -> Floats | None:
        if not numbers.any():
            return None
        try:
            task = paths.Task(self._seen_from(year, draw, numbers, last_catch), self._workspace.quiet())
            attempt = task.a_year_on(self._plans[draw]) or task.from_fresh_starts()
        except InfeasibleError:
            if year == 0 and self.margin == 1:
                raise
            self.stuck += 1
            return None
        self._workspace.last = attempt.searches[-1].best
        self.checks, self.iterations = (
            worst_of([self.checks, attempt.verdict.checks]),
            self.iterations + task.iterations,
        )
        self.fish_prices[year] += attempt.answer.fish_prices[0] / draws
        return attempt.answer.effort

    def _seen_from(self, year: int, draw: int, numbers: Floats, last_catch: float) -> AgeStructured:
        problem = self.simulator.problem
        objective, span = problem.objective, problem.policy.lookahead
        last = objective.years - 1 if objective.last_paid_year is None else objective.last_paid_year
        too_late = year > 0 or self.margin > 1  # to do anything about this year's spawners
        floor_from = max(problem.limits.min_ssb_from_year - year, int(too_late))
        return problem.replace(
            {
                "stock.initial": numbers,
                "stock.scale.initial": None,
                "stock.earlier_ssb": [float(ssb[draw]) for ssb in self._ssb[year:]] or None,
                "objective.years": span,
                "objective.first_paid_year": min(max(objective.first_paid_year - year, 0), span - 1),
                "objective.last_paid_year": None if problem._tail_years else max(last - year, 0),
                "limits.min_ssb": problem.limits.min_ssb and self.margin * problem.limits.min_ssb,
                "limits.min_ssb_from_year": min(floor_from, span - 1),
                "limits.previous_catch": last_catch
                if last_catch > 0 and problem.limits.max_catch_change is not None
                else None,
            }
        )
