"""Optimal control under random recruitment: planning anew each year, and knowing all recruits beforehand."""

from typing import NamedTuple

import numpy as np

from ...arrays import Floats
from ...errors import InfeasibleError
from ...problems.age_structured import AgeStructured
from ...problems.noise import JUDGING
from ...simulation.age_structured import Simulator
from ...simulation.draws import record
from ...simulation.managers import Manager, Timetable
from ...verification.checks import Check, worst_of
from ...verification.draws import replay_checks
from ..findings import Findings
from ..workspace import Workspace
from . import paths
from .draw_tables import draw_findings
from .first_age import at_best_first_age


class _Planned(NamedTuple):
    effort: Floats  # by year and draw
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
    simulator, shocks = Simulator(problem), problem._draws(JUDGING, problem._replicates)
    plan = (_replanned if problem.policy.form == "replan" else _foreseen)(path, shocks, workspace)
    manager = Timetable(simulator, problem.policy.first_age or 0, plan.effort)
    history = record(manager, shocks)
    findings = draw_findings(manager, history, plan.fish_prices)
    of_plans = [check for check in plan.checks if check.name not in {one.name for one in findings.checks}]
    findings.checks = worst_of([of_plans, replay_checks(simulator, history), findings.checks])
    findings.notes += plan.notes
    counted = None if None in plan.iterations else sum(filter(None, plan.iterations))
    findings.solver = {"optimum": "local", "iterations": counted, "solves": len(plan.iterations)}
    if ages is not None:
        findings.tables["first_ages"] = ages.tables["first_ages"]
        findings.notes.append("The first age, and the table first_ages, come from paths with recruits on their curve.")
    if workspace.suggested is not None:
        workspace.suggested.append(plan.effort)
    return findings


def _foreseen(path: AgeStructured, shocks: Floats, workspace: Workspace) -> _Planned:
    progress, attempts, iterations = workspace.progress, [], list[int | None]()
    for draw, shock in enumerate(shocks.T):
        progress(f"draw {draw + 1} of {shocks.shape[1]}")
        try:
            with workspace.quietly():
                task = paths.Task(path, workspace, shock)
                attempts.append(task.from_fresh_starts([efforts[:, draw] for efforts in workspace.suggested or []]))
        except InfeasibleError as error:
            raise InfeasibleError(f"in draw {draw}: {error}") from None
        workspace.last, iterations = attempts[-1].searches[-1].best, iterations + task.iterations
    effort, prices = zip(*((one.answer.effort, one.answer.fish_prices) for one in attempts), strict=True)
    checks = worst_of(attempt.verdict.checks for attempt in attempts)
    return _Planned(np.array(effort).T, np.mean(prices, axis=0), checks, iterations, [])


def _replanned(path: AgeStructured, shocks: Floats, workspace: Workspace) -> _Planned:
    planner = _Planner(Simulator(path), shocks.shape[1], workspace)
    effort, notes = record(planner, shocks).yearly["effort"], []
    if planner.stuck:
        notes.append(f"In {planner.stuck} years of all the draws no plan could keep the limits, so effort was least.")
    return _Planned(effort, planner.fish_prices, planner.checks, planner.iterations, notes)


class _Planner(Manager):
    """Each year it sees the stock, plans a path with later recruits on their curve, and takes the first step."""

    def __init__(self, simulator: Simulator, draws: int, workspace: Workspace) -> None:
        problem = simulator.problem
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
                with self._workspace.quietly():
                    self._plans[draw] = self._plan(
                        year, draw, numbers[draw], last_catch[draw], len(numbers) if year else 1
                    )
            self._plans = self._plans if year else self._plans[:1] * len(numbers)
        step = 0 if year < problem.objective.years else -1  # after the horizon comes the last plan's steady effort
        effort = np.array([problem.policy.min_effort if plan is None else plan[step] for plan in self._plans])
        self._ssb.append(self.simulator.year(numbers, effort, selectivity).ssb)
        return effort

    def _plan(self, year: int, draw: int, numbers: Floats, last_catch: float, draws: int) -> Floats | None:
        if not numbers.any():
            return None
        try:
            task = paths.Task(self._seen_from(year, draw, numbers, last_catch), self._workspace)
            attempt = task.a_year_on(self._plans[draw]) or task.from_fresh_starts()
        except InfeasibleError:
            if year == 0:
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
        floor_from = max(problem.limits.min_ssb_from_year - year, min(year, 1))  # this year's spawners are as they are
        return problem.replace(
            {
                "stock.initial": numbers,
                "stock.scale.initial": None,
                "stock.earlier_ssb": [float(ssb[draw]) for ssb in self._ssb[year:]] or None,
                "objective.years": span,
                "objective.first_paid_year": min(max(objective.first_paid_year - year, 0), span - 1),
                "objective.last_paid_year": None if problem._tail_years else max(last - year, 0),
                "limits.min_ssb_from_year": min(floor_from, span - 1),
                "limits.previous_catch": last_catch
                if last_catch > 0 and problem.limits.max_catch_change is not None
                else None,
            }
        )
