"""Finds and verifies the best constant effort or path."""

import math
from collections.abc import Sequence
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np

from optfish.common.arrays import Floats
from optfish.formulations.age_structured.base import ON_THE_CURVE, Answer, Sizes
from optfish.formulations.age_structured.limits import Branch
from optfish.formulations.age_structured.over_time import Foreseen, OverTime
from optfish.kinds.age_structured.checks import LIMIT, Verdict, verify
from optfish.kinds.age_structured.simulating.after_horizon import follow
from optfish.kinds.age_structured.simulator import Projection, Simulator
from optfish.kinds.age_structured.tables import optimal_findings
from optfish.kinds.findings import Findings, describe_search
from optfish.kinds.user_models import export_model
from optfish.kinds.workspace import ModelOptimum, Workspace
from optfish.problems.age_structured.declaration import AgeStructured
from optfish.problems.age_structured.long_run import equilibrium_catch
from optfish.solvers import Result, SolverError
from optfish.solvers.solver import Search

from .closures import best_opening_year, closed_by_user, late_openings, may_open_late
from .infeasibility import refuse_impossible_limits
from .initial_guesses import constant_rivals, scan, starting_efforts, typical_sizes
from .kinks import rising_penalties
from .pulses import has_pulses
from .tail_length import CLOSE, FIRST_TRY, cycles_error, unsettled_error, with_tail_of, years_needed

_REPAIRS = 2  # restarts from a policy that the simulator finds better than the solver's
_MISLED = 1e-3  # an objective this far from its true value may have put the starts in the wrong order

Start = Floats | Result  # efforts by year, or an earlier optimum


def build(problem: AgeStructured) -> Any:
    effort = scan(Simulator(problem)).peaks()[0]
    problem = _with_tail_for(Simulator(problem), effort, CLOSE)
    simulator, formulation = Simulator(problem), OverTime(problem)
    flat = simulator.run(np.full((simulator.years, 1), effort)).policy(0)
    sizes = _sizes(problem, flat)
    return export_model(
        formulation.parameters, formulation, formulation.starting_at(flat), formulation.sized(sizes), sizes.gain
    )


def solve(problem: AgeStructured, workspace: Workspace) -> Findings:
    task = Task(problem, workspace)
    attempt = task.from_warm_start() or task.from_fresh_starts()
    workspace.last = attempt.searches[-1].best
    if not attempt.refuted and task.is_calm(attempt):
        workspace.remember(ModelOptimum(workspace.current, workspace.last))
    findings = optimal_findings(task.simulator, attempt.answer, task.sizes, attempt.verdict)
    objectives = [objective for search in attempt.searches for objective in search.objectives]
    findings.solver = describe_search(objectives, task.iterations, task.sizes.gain)
    return findings


class _Attempt(NamedTuple):
    answer: Answer
    verdict: Verdict
    searches: list[Search]
    branch: Branch

    @property
    def refuted(self) -> bool:
        return self.verdict.refuted


class Task:
    """One problem, solved until the simulator accepts the answer: from better starts, or with a longer tail."""

    def __init__(self, problem: AgeStructured, workspace: Workspace, draw: Floats | None = None) -> None:
        """`draw` is the shock to each year's recruits, if they are foreseen."""
        self.workspace, simulator = workspace, Simulator(problem, draw)
        self.scanned = scan(simulator)
        refuse_impossible_limits(simulator, self.scanned)
        self.efforts = list(starting_efforts(simulator, self.scanned).T)
        if not workspace.adopted:
            problem = _with_tail_for(simulator, self.efforts[0][0], FIRST_TRY)
        self.simulator = Simulator(problem, draw)
        self.flat = self._run(self.efforts[0])
        self.sizes, self.rivals = _sizes(problem, self.flat), constant_rivals(self.simulator, self.scanned, self.flat)
        self.iterations: list[int | None] = []
        self._prepare(problem)
        if (
            workspace.user_changes.unseen
            and problem.policy.form == "path"
            and problem.limits.max_catch_change is not None
        ):
            self.formulation.choose(Branch(closed_by_user(self.formulation.model, self.formulation.control())))
        self._chooses_opening = may_open_late(problem) and not self.formulation.branch.closed
        self._late_openings = late_openings(self.simulator, self.scanned.efforts) if self._chooses_opening else []
        self.rivals += [rival for _, rival in self._late_openings]

    def _prepare(self, problem: AgeStructured) -> None:
        workspace, draw = self.workspace, self.simulator.draw
        self.problem, self.simulator = problem, Simulator(problem, draw)
        self.formulation, self.solver = workspace.prepared(OverTime if draw is None else Foreseen, problem)
        if draw is not None:
            self.formulation.set_arrays(shock=self.simulator.extended(draw))
        self.hints = self.formulation.hints(self.solver, self.sizes, changed=workspace.user_changes.unseen is not None)
        if workspace.user_changes.own_objective:  # of unknown size, and not known to be discounted
            self.hints = self.hints._replace(objective_size=None, horizon=None)

    def from_fresh_starts(self, more: Sequence[Floats] = ()) -> _Attempt:
        """`more` are efforts by year to start from too."""
        try:
            attempt = self._true_for_ever(self._with_best_opening([*self.efforts, *more]))
        except SolverError as error:
            if error.status == "infeasible":
                refuse_impossible_limits(self.simulator, self.scanned, solver_failed=True)
            elif cycle := follow(self.simulator, self.flat.effort).cycle:
                raise cycles_error(self.problem, cycle, f"an effort of {self.flat.effort[0]:.4g}") from None
            raise
        long_run = attempt.verdict.long_run
        if attempt.refuted and (cycle := long_run.cycle):
            raise cycles_error(self.problem, cycle, f"an effort of {long_run.run.effort[-1]:.4g}")
        if attempt.refuted and self._blames_the_tail(attempt):
            raise unsettled_error(self.problem, years_needed(long_run), self.workspace.adopted)
        return attempt

    def from_warm_start(self) -> _Attempt | None:
        """A warm start stands in for the constant start alone, and only from one calm optimum to another.

        Among pulses, the optimum reached depends on the start, and a sweep could be trapped in a poor one.
        """
        followed = self.workspace.optimum_to_follow(self.workspace.current)
        warm = followed or (self.workspace.predicted_start(self.workspace.current) if self._prefers_calm() else None)
        if warm is None:
            return None
        attempt = self._if_it_stands([warm] if followed else [warm, *self.efforts[1:]])
        return attempt if attempt and (followed or self.is_calm(attempt)) else None

    def a_year_on(self, plan: Floats | None) -> _Attempt | None:
        """From the rest of last year's plan, if that leads to an optimum which stands."""
        if plan is None:
            return None
        horizon, shifted = self.problem.objective.years, plan.copy()
        shifted[: horizon - 1] = plan[1:horizon]
        return self._if_it_stands([shifted])

    def _if_it_stands(self, starts: Sequence[Start]) -> _Attempt | None:
        """One solve, where nothing more is needed: no repair, and no choice of the opening year."""
        next(rising_penalties(self.formulation, self.sizes))
        with suppress(SolverError):
            attempt = self._attempt(starts)
            if not self._would_open_later(attempt):
                attempt = self._true_for_ever(attempt)
                if not attempt.refuted:
                    return attempt
        self.formulation.choose(Branch())
        return None

    def _prefers_calm(self) -> bool:
        problem = self.problem
        return problem.policy.form == "path" and (problem.cost.per_effort_squared > 0 or problem.demand is not None)

    def is_calm(self, attempt: _Attempt) -> bool:
        return not has_pulses((attempt.answer.effort - self.problem.policy.min_effort) / self.sizes.effort)

    def _would_open_later(self, attempt: _Attempt) -> bool:
        """A closure can pay where the catch is held back from rising above that of year 0."""
        if not self._chooses_opening:
            return False
        catch, held_back = attempt.answer.catch, attempt.answer.limit_prices["catch_rise"] * self.sizes.catch
        rises = catch.max() > 1.01 * catch[0] or catch[0] < 1e-3 * self.sizes.catch
        is_beaten = any(rival.objective > attempt.answer.objective for _, rival in self._late_openings)
        return is_beaten or bool(rises and held_back.max() > 1e-6 * self.sizes.gain)

    def _with_best_opening(self, starts: Sequence[Floats]) -> _Attempt:
        """The limit on the change in catch lapses after a closure, so each opening year is a problem of its own."""
        if not self._chooses_opening:
            return self._optimum(starts)
        attempts, failure = dict[int, _Attempt](), None
        try:
            attempts[0] = self._optimum(starts)
            if not self._would_open_later(attempts[0]):
                return attempts[0]
        except SolverError as error:
            failure = error
        guess, rival = max(self._late_openings, key=lambda pair: pair[1].objective, default=(0, None))
        start = starts[0] if rival is None else np.array([rival.effort[-1]])

        def value(year: int) -> float:
            if year:
                self.formulation.choose(Branch(tuple(range(year))))
                with suppress(SolverError):
                    attempt = self._optimum([start])
                    if not attempt.answer.effort[:year].any():  # the user may have fixed an effort there
                        attempts[year] = attempt
            return attempts[year].answer.objective if year in attempts else -math.inf

        year = best_opening_year(value, self.problem.objective.years, guess)
        if failure and year not in attempts:
            raise failure
        self.formulation.choose(attempts[year].branch)
        if year == 0 or len(starts) == 1:
            return attempts[year]
        again = self._optimum([*starts[1:], attempts[year].answer.effort])
        return max(again, attempts[year], key=lambda one: (not one.refuted, one.answer.objective))

    def _blames_the_tail(self, attempt: _Attempt) -> bool:
        """Whether the model's own years replay well, and the years after them are what it has wrong."""
        failed = {check.name for check in attempt.verdict.checks if check.status == "failed"}
        too_short = years_needed(attempt.verdict.long_run) > self.problem._tail_years
        return too_short and bool(failed) and not failed & {"replay_states", "replay_objective"}

    def _can_lengthen(self, attempt: _Attempt) -> bool:
        if self.workspace.adopted or not self._blames_the_tail(attempt):
            return False
        return with_tail_of(self.problem, years_needed(attempt.verdict.long_run)) is not self.problem

    def _true_for_ever(self, attempt: _Attempt) -> _Attempt:
        """Solves again, as long as the answer fails for what happens after the model's last year."""
        while attempt.refuted and self.problem._tail_years:
            if self._settles_over_the_cap(attempt):
                attempt = self._settling_under_the_cap(attempt)
                continue
            long_run = attempt.verdict.long_run
            longer = with_tail_of(self.problem, years_needed(long_run))
            if longer is self.problem or self.workspace.adopted:
                break
            self._prepare(longer)
            self.formulation.choose(attempt.branch)
            starts = [attempt.answer.effort]
            if not math.isclose(attempt.answer.objective, long_run.objective, rel_tol=_MISLED):
                starts = [*self.efforts, *starts]
            attempt = self._optimum(starts)
        return attempt

    def _settles_over_the_cap(self, attempt: _Attempt) -> bool:
        cap, effort = self.problem.limits.max_catch, float(attempt.answer.effort[-1])
        if cap is None or attempt.branch.over_cap is not None:
            return False
        breaks_it = attempt.verdict.long_run.run.catch[-1] > (1 + LIMIT) * cap
        return bool(breaks_it) and equilibrium_catch(self.problem, effort) > cap

    def _settling_under_the_cap(self, attempt: _Attempt) -> _Attempt:
        """A steady catch is under the cap if the stock is fished lightly, or so hard that it yields little."""
        effort, cap, attempts = attempt.answer.effort, self.problem.limits.max_catch or 0.0, []
        for below in True, False:
            branch = attempt.branch._replace(over_cap=float(effort[-1]), below=below)
            if (edge := branch.effort_at_cap(self.problem, cap)) is not None:
                self.formulation.choose(branch)
                with suppress(SolverError):
                    attempts.append(self._optimum([np.where(effort == effort[-1], edge, effort)]))
        if not attempts:
            raise SolverError("Every effort that keeps limits.max_catch at first breaks it later.", "infeasible")
        best = max(attempts, key=lambda one: (not one.refuted or one.branch.below, one.verdict.long_run.objective))
        self.formulation.choose(best.branch)
        return best

    def _optimum(self, starts: Sequence[Start]) -> _Attempt:
        """The best from these starts, with restarts from any policy that the simulator finds better."""
        for _ in rising_penalties(self.formulation, self.sizes):
            attempt = self._attempt(starts)
            while (better := attempt.verdict.better) and len(attempt.searches) <= _REPAIRS:
                opens_late = self._chooses_opening and better.effort[0] == 0 < better.effort[-1]
                if attempt.branch != Branch() or opens_late or self._is_misvalued(attempt):
                    break  # the rival lies outside this branch, or wins only because the tail is too short
                attempt = self._attempt([better.effort], attempt.searches)
            shortfall = self.formulation.shortfalls(attempt.searches[-1].best).max(initial=0.0)
            if not attempt.refuted or shortfall <= ON_THE_CURVE or self._can_lengthen(attempt):
                break
        return attempt

    def _is_misvalued(self, attempt: _Attempt) -> bool:
        return any(check.name == "terminal_value" and not check.passed for check in attempt.verdict.checks)

    def _run(self, effort: Floats) -> Projection:
        return self.simulator.run(self.simulator.extended(effort)[:, None]).policy(0)

    def _point(self, start: Start) -> Floats | Result:
        if isinstance(start, Result):
            return start
        effort = self.simulator.extended(start)
        effort[list(self.formulation.branch.closed)] = 0.0
        run = self.flat if np.array_equal(effort, self.flat.effort) else self._run(effort)
        return self.solver.vector(self.formulation.starting_at(run))

    def _attempt(self, starts: Sequence[Start], earlier: Sequence[Search] = ()) -> _Attempt:
        changes = self.workspace.user_changes
        search = self.solver.search(list(map(self._point, starts)), self.hints, self.workspace.progress)
        self.iterations.append(search.best.iterations)
        self.workspace.progress("verifying")
        answer = self.formulation.read(search.best)
        verdict = verify(self.simulator, answer, self.sizes, self.rivals, changes.unseen, changes.own_objective)
        return _Attempt(answer, verdict, [*earlier, search], self.formulation.branch)


def _with_tail_for(simulator: Simulator, effort: float, tolerance: float) -> AgeStructured:
    """The problem with a tail that is long enough for this constant effort."""
    problem = simulator.problem
    if not problem._tail_years:
        return problem
    needed = follow(simulator, np.array([effort]), tolerance, until_settled=False).years_that_count(tolerance)
    return with_tail_of(problem, needed)


def _sizes(problem: AgeStructured, flat: Projection) -> Sizes:
    numbers = np.maximum(flat.numbers.max(axis=0), problem._life.unfished)
    return typical_sizes(problem, float(flat.effort[0]), numbers)
