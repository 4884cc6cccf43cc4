"""Solves for a constant effort or a path until the simulator accepts the answer."""

import math
from collections.abc import Sequence
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from optfish.common.arrays import Floats
from optfish.formulations.age_structured.branches import Branch
from optfish.formulations.age_structured.path import ForesightFormulation, PathFormulation
from optfish.formulations.age_structured.reading import ON_THE_CURVE, Answer, path_recruit_shortfalls, read_path
from optfish.formulations.age_structured.scaling import path_hints, path_start
from optfish.kinds.age_structured.checks import LIMIT, Verdict, verify
from optfish.kinds.age_structured.gains import refuse_hopeless_years
from optfish.kinds.age_structured.simulating.after_horizon import follow
from optfish.kinds.age_structured.simulator import Projection, Simulator
from optfish.kinds.workspace import ModelOptimum, Workspace
from optfish.problems.age_structured.declaration import AgeStructured
from optfish.problems.age_structured.long_run import equilibrium_catch
from optfish.problems.age_structured.parameters import parameters_of
from optfish.solvers import Result, SolverError
from optfish.solvers.solver import Search

from .closures import best_opening_year, closed_by_user, late_openings, may_open_late
from .infeasibility import refuse_impossible_limits
from .initial_guesses import (
    constant_rivals,
    first_mesh,
    scan,
    sizes_of_run,
    starting_efforts,
    starting_gain,
    trial_meshes,
)
from .kinks import rising_penalties
from .pulses import has_pulses
from .tail_length import (
    FIRST_TRY,
    cycles_error,
    refuse_creeping_breach,
    unsettled_error,
    with_tail_for_effort,
    with_tail_of,
    years_needed,
)

_REPAIRS = 2  # restarts from a policy that the simulator finds better than the solver's
_MISVALUED = 1e-3  # an objective this far from its true value may have put the starts in the wrong order

Start = Floats | Result  # efforts by year, or an earlier optimum


class Attempt(NamedTuple):
    """The best of some starts, and the simulator's verdict on it."""

    answer: Answer
    verdict: Verdict
    searches: list[Search]
    branch: Branch

    @property
    def refuted(self) -> bool:
        return self.verdict.refuted


class PathSearch:
    """If the simulator refutes an answer, it solves again: from better starts, or with a longer tail."""

    def __init__(self, problem: AgeStructured, workspace: Workspace, draw: Floats | None = None) -> None:
        """`draw` is the shock to each year's recruits, if they are foreseen."""
        self.workspace = workspace
        self.iterations: list[int | None] = []
        simulator = Simulator(parameters_of(problem), draw)
        self.mesh = first_mesh(simulator)  # that the starts use
        simulator = simulator.with_mesh(self.mesh)
        self.scanned = scan(simulator)
        refuse_impossible_limits(simulator, self.scanned)
        refuse_hopeless_years(list(map(simulator.with_mesh, trial_meshes(simulator.parameters))) or [simulator])
        self.starts = list(starting_efforts(simulator, self.scanned, problem.solver).T)
        if workspace.user_model is None:
            problem = with_tail_for_effort(problem, simulator, self.starts[0][-1], FIRST_TRY)
        parameters = parameters_of(problem)
        self.simulator = Simulator(parameters, draw).with_mesh(self.mesh)
        self.constant_run = self._run(self.starts[0])
        self.sizes = sizes_of_run(self.simulator, self.constant_run)
        self.rivals = constant_rivals(self.simulator, self.scanned, self.constant_run, self.mesh)
        self._prepare(problem)
        if workspace.user_changes and problem.policy.form == "path" and parameters.limits.max_catch_change is not None:
            self.formulation.choose(Branch(closed_by_user(self.formulation.model, self.formulation.control())))
        self._chooses_opening = may_open_late(parameters) and not self.formulation.branch.closed
        self._late_openings = late_openings(self.simulator, self.scanned.efforts) if self._chooses_opening else []
        self.rivals += [rival for _, rival in self._late_openings]

    def _prepare(self, problem: AgeStructured) -> None:
        """Takes up this problem, which differs from the first one only in its tail."""
        draw, user_changes = self.simulator.draw, self.workspace.user_changes
        self.problem = problem
        self.parameters = parameters_of(problem)
        self.simulator = Simulator(self.parameters, draw).with_mesh(self.mesh)
        formulation_class = PathFormulation if draw is None else ForesightFormulation
        self.model = self.workspace.prepare(formulation_class, problem, self.parameters)
        self.formulation = self.model.formulation
        if draw is not None:
            self.formulation.set_arrays(shock=self.simulator.extended(draw))
        self.hints = path_hints(self.formulation, self.model.solver, self.sizes, bool(user_changes))
        if user_changes.own_objective:  # of unknown size, and not known to be discounted
            self.hints = self.hints._replace(objective_size=None, horizon=None)

    def optimum_of(self, attempt: Attempt) -> ModelOptimum:
        return ModelOptimum(self.model, attempt.searches[-1].best)

    def from_fresh_starts(self, more: Sequence[Floats] = ()) -> Attempt:
        """`more` are efforts by year to start from too."""
        try:
            attempt = self._mend_after_horizon(self._with_best_opening([*self.starts, *more]))
        except SolverError as error:
            if error.status == "infeasible":
                refuse_impossible_limits(self.simulator, self.scanned, solver_failed=True)
                if self.parameters.utility.curvature:
                    raise SolverError(
                        f"{error} objective.utility_curvature also needs a gain above 0 in every year.", error.status
                    ) from None
            elif cycle := follow(self.simulator, self.constant_run.effort).cycle:
                raise cycles_error(self.parameters, cycle, f"an effort of {self.constant_run.effort[0]:.4g}") from None
            raise
        long_run = attempt.verdict.long_run
        if attempt.refuted and (cycle := long_run.cycle):
            raise cycles_error(self.parameters, cycle, f"an effort of {long_run.run.effort[-1]:.4g}")
        if attempt.refuted and self._tail_is_too_short(attempt):
            raise unsettled_error(self.parameters, years_needed(long_run), self.workspace.user_model is not None)
        return attempt

    def from_warm_start(self) -> Attempt | None:
        """A warm start stands in for the constant start alone, and only from one pulse-free optimum to another.

        Among pulses, the optimum reached depends on the start, and a sweep could be trapped in a poor one.
        """
        if followed := self.workspace.optimum_to_follow(self.model):
            return self._if_verified([followed])
        predicted = self.workspace.predicted_start(self.model) if self._discourages_pulses() else None
        if predicted is None:
            return None
        attempt = self._if_verified([predicted, *self.starts[1:]])
        return attempt if attempt and self.is_pulse_free(attempt) else None

    def from_last_years_plan(self, plan: Floats | None) -> Attempt | None:
        """From the rest of last year's plan, if that leads to an optimum which the simulator accepts."""
        if plan is None:
            return None
        horizon = self.problem.objective.years
        shifted = plan.copy()
        shifted[: horizon - 1] = plan[1:horizon]
        return self._if_verified([shifted])

    def _if_verified(self, starts: Sequence[Start]) -> Attempt | None:
        """One solve, where nothing more is needed: no repair, and no choice of the opening year."""
        next(rising_penalties(self.formulation, self.sizes))  # the lowest
        with suppress(SolverError):
            attempt = self._attempt(starts)
            if not self._would_open_later(attempt):
                attempt = self._mend_after_horizon(attempt)
                if not attempt.refuted:
                    return attempt
        self.formulation.choose(Branch())
        return None

    def _discourages_pulses(self) -> bool:
        fleet = self.parameters.fleet
        is_concave = (
            fleet.cost.per_effort_squared > 0 or fleet.demand is not None or self.parameters.utility.curvature > 0
        )
        return self.problem.policy.form == "path" and is_concave

    def is_pulse_free(self, attempt: Attempt) -> bool:
        effort = attempt.answer.effort
        return not has_pulses((effort - self.parameters.along(effort).fleet.min_effort) / self.sizes.effort)

    def _would_open_later(self, attempt: Attempt) -> bool:
        """A closure can pay where the catch is held back from rising above that of year 0."""
        if not self._chooses_opening:
            return False
        catch = attempt.answer.catch
        price_of_rising = attempt.answer.limit_prices["catch_rise"] * self.sizes.catch
        rises = catch.max() > 1.01 * catch[0] or catch[0] < 1e-3 * self.sizes.catch
        is_beaten = any(rival.objective > attempt.answer.objective for _, rival in self._late_openings)
        return is_beaten or bool(rises and price_of_rising.max() > 1e-6 * self.sizes.gain)

    def _with_best_opening(self, starts: Sequence[Floats]) -> Attempt:
        """The limit on the change in catch lapses after a closure, so each opening year is a problem of its own."""
        if not self._chooses_opening:
            return self._best_attempt(starts)
        attempts: dict[int, Attempt] = {}
        failure = None
        try:
            attempts[0] = self._best_attempt(starts)
            if not self._would_open_later(attempts[0]):
                return attempts[0]
        except SolverError as error:
            failure = error
        guess, rival = max(self._late_openings, key=lambda pair: pair[1].objective, default=(0, None))
        start = starts[0] if rival is None else np.array([rival.effort[-1]])

        def objective_at(year: int) -> float:
            if year:
                self.formulation.choose(Branch(tuple(range(year))))
                with suppress(SolverError):
                    attempt = self._best_attempt([start])
                    if not attempt.answer.effort[:year].any():  # the user may have fixed an effort there
                        attempts[year] = attempt
            return attempts[year].answer.objective if year in attempts else -math.inf

        year = best_opening_year(objective_at, self.problem.objective.years, guess)
        if failure and year not in attempts:
            raise failure
        self.formulation.choose(attempts[year].branch)
        if year == 0 or len(starts) == 1:
            return attempts[year]
        again = self._best_attempt([*starts[1:], attempts[year].answer.effort])
        return max(again, attempts[year], key=lambda one: (not one.refuted, one.answer.objective))

    def _tail_is_too_short(self, attempt: Attempt) -> bool:
        """Whether the model's own years replay well, and the years after them are what it has wrong."""
        failed = {check.name for check in attempt.verdict.checks if check.status == "failed"}
        too_short = years_needed(attempt.verdict.long_run) > self.parameters.tail_years
        return too_short and bool(failed) and not failed & {"replay_states", "replay_objective"}

    def _can_lengthen(self, attempt: Attempt) -> bool:
        if self.workspace.user_model is not None or not self._tail_is_too_short(attempt):
            return False
        return with_tail_of(self.problem, years_needed(attempt.verdict.long_run)) is not self.problem

    def _mend_after_horizon(self, attempt: Attempt) -> Attempt:
        """Solves again, as long as the answer fails for what happens after the model's last year."""
        while attempt.refuted and self.parameters.tail_years:
            if self._settles_over_the_cap(attempt):
                attempt = self._settling_under_the_cap(attempt)
                continue
            long_run = attempt.verdict.long_run
            longer = with_tail_of(self.problem, years_needed(long_run))
            if longer is self.problem or self.workspace.user_model is not None:
                break
            refuse_creeping_breach(parameters_of(longer), attempt.verdict.checks)
            self.mesh = attempt.answer.mesh
            self._prepare(longer)
            self.formulation.choose(attempt.branch)
            starts = [attempt.answer.effort]
            if not math.isclose(attempt.answer.objective, long_run.objective, rel_tol=_MISVALUED):
                starts = [*self.starts, *starts]
            attempt = self._best_attempt(starts)
        return attempt

    def _settles_over_the_cap(self, attempt: Attempt) -> bool:
        cap = self.parameters.last_year.limits.max_catch
        effort = float(attempt.answer.effort[-1])
        if cap is None or self.parameters.mesh_count or attempt.branch.over_cap is not None:
            return False
        breaks_it = attempt.verdict.long_run.run.catch[-1] > (1 + LIMIT) * cap
        return bool(breaks_it) and equilibrium_catch(self.parameters, effort) > cap

    def _settling_under_the_cap(self, attempt: Attempt) -> Attempt:
        """A steady catch is under the cap if the stock is fished lightly, or so hard that it yields little."""
        effort = attempt.answer.effort
        cap = self.parameters.last_year.limits.max_catch or 0.0
        attempts = []
        for below in True, False:
            branch = attempt.branch._replace(over_cap=float(effort[-1]), below=below)
            if (edge := branch.effort_at_cap(self.parameters, cap)) is not None:
                self.formulation.choose(branch)
                with suppress(SolverError):
                    attempts.append(self._best_attempt([np.where(effort == effort[-1], edge, effort)]))
        if not attempts:
            raise SolverError("Every effort that keeps limits.max_catch at first breaks it later.", "infeasible")
        best = max(attempts, key=lambda one: (not one.refuted or one.branch.below, one.verdict.long_run.objective))
        self.formulation.choose(best.branch)
        return best

    def _best_attempt(self, starts: Sequence[Start]) -> Attempt:
        """The best from these starts, with restarts from any policy that the simulator finds better."""
        for _ in rising_penalties(self.formulation, self.sizes):
            attempt = self._attempt(starts)
            while (better := attempt.verdict.better) and len(attempt.searches) <= _REPAIRS:
                opens_late = self._chooses_opening and better.effort[0] == 0 < better.effort[-1]
                if attempt.branch != Branch() or opens_late or self._is_misvalued(attempt):
                    break  # the rival lies outside this branch, or wins only because the tail is too short
                self.mesh = attempt.answer.mesh if better.mesh is None else better.mesh
                self.simulator = self.simulator.with_mesh(self.mesh)
                attempt = self._attempt([better.effort], attempt.searches)
            shortfall = path_recruit_shortfalls(self.formulation, attempt.searches[-1].best).max(initial=0.0)
            if not attempt.refuted or shortfall <= ON_THE_CURVE or self._can_lengthen(attempt):
                break
        return attempt

    def _is_misvalued(self, attempt: Attempt) -> bool:
        return any(check.name == "terminal_value" and not check.passed for check in attempt.verdict.checks)

    def _run(self, effort: Floats) -> Projection:
        return self.simulator.run(self.simulator.extended(effort)[:, None]).policy(0)

    def _starting_point(self, start: Start) -> Floats | Result:
        if isinstance(start, Result):
            return start
        effort = self.simulator.extended(start)
        effort[list(self.formulation.branch.closed)] = 0.0
        is_known = self.mesh is None and np.array_equal(effort, self.constant_run.effort)
        run = self.constant_run if is_known else self._run(effort)
        return self.model.solver.vector(
            path_start(
                self.formulation,
                run,
                starting_gain(self.simulator, run, self.sizes),
                0.0 if self.mesh is None else self.mesh,
            )
        )

    def _attempt(self, starts: Sequence[Start], earlier: Sequence[Search] = ()) -> Attempt:
        search = self.model.solver.search(list(map(self._starting_point, starts)), self.hints, self.workspace.progress)
        self.iterations.append(search.best.iterations)
        self.workspace.progress("verifying")
        answer = read_path(self.formulation, search.best)
        verdict = verify(
            self.simulator.with_mesh(answer.mesh), answer, self.sizes, self.rivals, self.workspace.user_changes
        )
        return Attempt(answer, verdict, [*earlier, search], self.formulation.branch)
