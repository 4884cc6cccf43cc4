"""Finds and verifies the best constant effort or path."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from ...arrays import Floats
from ...errors import InfeasibleError
from ...formulations.age_structured.base import ON_THE_CURVE, Answer, Sizes
from ...formulations.age_structured.over_time import Foreseen, OverTime
from ...problems.age_structured import AgeStructured
from ...simulation.age_structured import Projection, Simulator
from ...solvers import Result, SolverError
from ...solvers.solver import Search
from ...verification.age_structured import Verdict, verify
from ..findings import Findings, describe_search
from ..user_models import hand_out
from ..workspace import Workspace
from .infeasibility import refuse_impossible_limits
from .kinks import rising_penalties
from .starts import constant_rivals, has_pulses, scan, starting_efforts, typical_sizes
from .tables import optimal_findings

_REPAIRS = 2  # restarts from a policy that the simulator finds better than the solver's


def build(problem: AgeStructured) -> Any:
    simulator, formulation = Simulator(problem), OverTime(problem)
    flat = simulator.run(starting_efforts(simulator, scan(simulator))[:, :1]).policy(0)
    sizes = _sizes(problem, flat)
    return hand_out(formulation, formulation.starting_at(flat), formulation.sized(sizes), sizes.gain)


def solve(problem: AgeStructured, workspace: Workspace) -> Findings:
    task = Task(problem, workspace)
    attempt = task.from_warm_start() or task.from_fresh_starts()
    workspace.last = attempt.searches[-1].best
    if not attempt.refuted and task.is_calm(attempt):
        workspace.remember(workspace.last)
    findings = optimal_findings(task.simulator, attempt.answer, task.sizes, attempt.verdict.checks)
    objectives = [objective for search in attempt.searches for objective in search.objectives]
    findings.solver = describe_search(objectives, task.iterations, task.sizes.gain)
    return findings


class _Attempt(NamedTuple):
    answer: Answer
    verdict: Verdict
    searches: list[Search]

    @property
    def refuted(self) -> bool:
        return any(check.status == "failed" for check in self.verdict.checks)


class Task:
    def __init__(self, problem: AgeStructured, workspace: Workspace, draw: Floats | None = None) -> None:
        """`draw` is the shock to each year's recruits, if they are foreseen."""
        self.problem, self.workspace, self.simulator = problem, workspace, Simulator(problem, draw)
        self.scanned = scan(self.simulator)
        refuse_impossible_limits(self.simulator, self.scanned)
        efforts = starting_efforts(self.simulator, self.scanned)
        self.flat = self.simulator.run(efforts[:, :1]).policy(0)
        self.sizes, self.rivals = _sizes(problem, self.flat), constant_rivals(self.simulator, self.scanned, self.flat)
        self.formulation, self.solver = workspace.prepare(OverTime if draw is None else Foreseen, problem)
        if draw is not None:
            self.formulation.set_arrays(shock=draw)
        self.hints = self.formulation.hints(self.solver, self.sizes, changed=workspace.changes.unseen is not None)
        if workspace.changes.own_objective:  # of unknown size, and not known to be discounted
            self.hints = self.hints._replace(objective_size=None, horizon=None)
        self.other_efforts = efforts.T[1:]
        self.iterations: list[int | None] = []

    def from_fresh_starts(self, more: Sequence[Floats] = ()) -> _Attempt:
        """`more` are efforts by year to start from too."""
        starts = [self.solver.vector(self.formulation.starting_at(self.flat))]
        starts += map(self._vector, [*self.other_efforts, *more])
        for _ in rising_penalties(self.formulation, self.sizes):
            attempt = self._attempt(starts)
            while attempt.verdict.better is not None and len(attempt.searches) <= _REPAIRS:
                attempt = self._attempt([self._vector(attempt.verdict.better)], attempt.searches)
            shortfall = self.formulation.shortfalls(attempt.searches[-1].best).max(initial=0.0)
            if not attempt.refuted or shortfall <= ON_THE_CURVE:
                break
        return attempt

    def from_warm_start(self) -> _Attempt | None:
        """A warm start stands in for the constant start alone, and only from one calm optimum to another.

        Among pulses, the optimum reached depends on the start, and a sweep could be trapped in a poor one.
        """
        followed = self.workspace.followed()
        warm = followed or (self.workspace.predicted() if self._prefers_calm() else None)
        if warm is None:
            return None
        next(rising_penalties(self.formulation, self.sizes))
        try:
            attempt = self._attempt([warm] if followed else [warm, *map(self._vector, self.other_efforts)])
        except (SolverError, InfeasibleError):
            return None
        return attempt if not attempt.refuted and (followed or self.is_calm(attempt)) else None

    def a_year_on(self, plan: Floats | None) -> _Attempt | None:
        """From the rest of last year's plan, if that leads to an optimum which stands."""
        if plan is None:
            return None
        horizon, shifted = self.problem.objective.years, plan.copy()
        shifted[: horizon - 1] = plan[1:horizon]
        next(rising_penalties(self.formulation, self.sizes))
        try:
            attempt = self._attempt([self._vector(shifted)])
        except (SolverError, InfeasibleError):
            return None
        return None if attempt.refuted else attempt

    def _prefers_calm(self) -> bool:
        problem = self.problem
        return problem.policy.form == "path" and (problem.cost.per_effort_squared > 0 or problem.demand is not None)

    def is_calm(self, attempt: _Attempt) -> bool:
        return not has_pulses((attempt.answer.effort - self.problem.policy.min_effort) / self.sizes.effort)

    def _vector(self, effort: Floats) -> Floats:
        return self.solver.vector(self.formulation.starting_at(self.simulator.run(effort[:, None]).policy(0)))

    def _attempt(self, starts: Sequence[Floats | Result], earlier: Sequence[Search] = ()) -> _Attempt:
        changes = self.workspace.changes
        try:
            search = self.solver.search(starts, self.hints, self.workspace.progress)
        except SolverError as error:
            if error.status == "infeasible":
                refuse_impossible_limits(self.simulator, self.scanned, solver_failed=True)
            raise
        self.iterations.append(search.best.iterations)
        self.workspace.progress("verifying")
        answer = self.formulation.read(search.best)
        verdict = verify(self.simulator, answer, self.sizes, self.rivals, changes.unseen, changes.own_objective)
        return _Attempt(answer, verdict, [*earlier, search])


def _sizes(problem: AgeStructured, flat: Projection) -> Sizes:
    numbers = np.maximum(flat.numbers.max(axis=0), problem._life.unfished)
    return typical_sizes(problem, float(flat.effort[0]), numbers)
