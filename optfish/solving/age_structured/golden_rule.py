"""Finds the anchor stock that the steady-state model chooses to keep."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from ...arrays import Floats
from ...errors import InfeasibleError, NotSolvedError
from ...formulations.age_structured.equations import Sizes
from ...formulations.age_structured.steady_state import SteadyState
from ...problems.age_structured import AgeStructured
from ...problems.per_recruit import per_recruit
from ...simulation.age_structured import Simulator
from ...solvers import Result, SolverError
from ...solvers.run import Hints
from ...verification.age_structured import verify
from ..findings import Findings, describe_search
from ..user_models import hand_out
from ..workspace import Workspace
from .kinks import onto_the_curve
from .starts import typical_sizes
from .tables import optimal_findings

_VANISHING = 1e-4  # recruits, relative to the unfished stock's
_SETTLED = 1e-8  # the relative change in effort that the model still wants
_STEPS = (0.0, 0.01, 0.05, 0.15, 0.3, 0.5, 0.75, 1.0)


class Equilibrium(NamedTuple):
    effort: float
    numbers: Floats
    ssb: float
    catch: float
    recruits: float


class Equilibria:
    """The stock's equilibria, from the least fished (position 0) to the most (position `end`).

    Up to position 1 effort rises. A hockey stick can be in equilibrium at any size below its kink, all at the one effort
    beyond which it collapses; from position 1 to 2 the stock shrinks through those sizes.
    """

    def __init__(self, problem: AgeStructured) -> None:
        self._problem = problem
        self._least = _VANISHING * problem.recruitment.equilibrium(per_recruit(problem._life, 0.0).spawners)
        self._low, self._high = problem.policy.min_effort, problem._max_effort
        self._refuse_from_the_start()
        self.vanishes = self._recruits(self._high) < self._least
        self._high = _last_true(lambda effort: self._recruits(effort) >= self._least, self._low, self._high)
        last = 2.0 if self.vanishes and self._recruits(self._high) > 2 * self._least else 1.0
        positions = np.linspace(0, last, 201)
        barred = next((position for position in positions if self._breach(self.at(position))), None)
        self.end = last if barred is None else _last_true(lambda x: not self._breach(self.at(x)), 0.0, barred)
        self.vanishes &= barred is None

    def at(self, position: float) -> Equilibrium:
        effort = self._low + min(position, 1.0) * (self._high - self._low)
        effort = min(effort, self._high)
        recruit, recruits = per_recruit(self._problem._life, effort), self._recruits(effort)
        recruits += max(position - 1, 0.0) * (self._least - recruits)
        return Equilibrium(effort, recruits * recruit.numbers, recruits * recruit.spawners, recruits * recruit.catch, recruits)

    def _recruits(self, effort: float) -> float:
        return self._problem.recruitment.equilibrium(per_recruit(self._problem._life, effort).spawners)

    def _breach(self, state: Equilibrium) -> str | None:
        limits, unit = self._problem.limits, self._problem.units.biomass
        if limits.min_ssb is not None and state.ssb < limits.min_ssb:
            return f"limits.min_ssb = {limits.min_ssb:g} cannot be kept: spawning biomass is {state.ssb:.6g} {unit}"
        if limits.max_catch is not None and state.catch > limits.max_catch:
            return f"limits.max_catch = {limits.max_catch:g} cannot be kept: the catch is {state.catch:.6g} {unit}"
        return None

    def _refuse_from_the_start(self) -> None:
        if self._recruits(self._low) < self._least:
            raise InfeasibleError("There is no steady state: the stock collapses even at policy.min_effort. Lower it.")
        if breach := self._breach(self.at(0.0)):
            raise InfeasibleError(f"{breach} in the least fished steady state, from year 0 on. Loosen the limit.")


def _last_true(holds: Callable[[float], bool], low: float, high: float) -> float:
    """Bisection that stays on the true side, since the stock is gone just beyond it."""
    if holds(high):
        return high
    while high - low > 1e-14 * high and high > 1e-200:
        middle = (low + high) / 2
        low, high = (middle, high) if holds(middle) else (low, middle)
    return low


def build(problem: AgeStructured) -> Any:
    formulation, equilibria = SteadyState(problem), Equilibria(problem)
    state = equilibria.at(min(equilibria.end, 1.0) / 4)
    sizes = typical_sizes(problem, state.effort, state.numbers)
    formulation.anchor_at(state.numbers, state.recruits)
    return hand_out(formulation, formulation.by_variable(*state), formulation.sized(sizes), sizes.gain)


class _Trial(NamedTuple):
    wish: float  # the relative change in effort that the model wants at this anchor
    result: Result | None
    sizes: Sizes


def solve(problem: AgeStructured, workspace: Workspace) -> Findings:
    equilibria = Equilibria(problem)
    formulation, solver = workspace.prepare(SteadyState, problem)
    trials: dict[float, _Trial] = {}
    infeasible: list[SolverError] = []

    def wish(position: float) -> float:
        if position not in trials:
            state = equilibria.at(position)
            sizes = typical_sizes(problem, state.effort, state.numbers)
            formulation.anchor_at(state.numbers, state.recruits)
            start, hints = solver.vector(formulation.by_variable(*state)), Hints(solver.vector(formulation.sized(sizes)), sizes.gain)
            try:
                result = onto_the_curve(formulation, sizes, lambda: solver.search([start], hints)).best
                change = (result.value(formulation.model.effort) - state.effort) / sizes.effort
                trials[position] = _Trial(0.0 if abs(change) < _SETTLED else change, result, sizes)
            except SolverError as error:
                if error.status != "infeasible" or not workspace.changes.unseen:
                    raise
                infeasible.append(error)  # a constraint of the user's bars this anchor: too much fishing, if any will do
                trials[position] = _Trial(-1.0 if any(trial.result for trial in trials.values()) else 1.0, None, sizes)
        return trials[position].wish

    position = _first_rest(wish, equilibria.end) if problem.objective.discount_rate > 0 else None
    if problem.objective.discount_rate == 0:
        position = _best_undiscounted(problem, equilibria)
        wish(position)
    if position is None and infeasible:
        raise infeasible[0]
    if position is None:
        raise NotSolvedError(
            "There is no optimal steady state with a living stock: at this discount rate, and these costs, it pays to "
            "fish the stock to extinction. Set limits.min_ssb, lower objective.discount_rate, or solve for a path.",
            "extinction",
        )
    _, result, sizes = trials[position]
    if result is None:
        raise infeasible[0]
    state = equilibria.at(position)
    formulation.anchor_at(state.numbers, state.recruits)
    workspace.last, simulator, answer = result, Simulator(problem), formulation.read(result)
    if problem.objective.discount_rate == 0:
        sizes = typical_sizes(problem, float(answer.effort[0]) if state.effort else 0.0, answer.numbers[0])
    checks = verify(simulator, answer, sizes, [], workspace.changes.unseen, workspace.changes.own_objective).checks
    findings = optimal_findings(simulator, answer, sizes, checks)
    counts = [trial.result.iterations for trial in trials.values() if trial.result]
    findings.solver = describe_search([result.objective], None if None in counts else sum(filter(None, counts)), sizes.gain)
    return findings


def _first_rest(wish: Callable[[float], float], end: float) -> float | None:
    """The least fished anchor at which the model wants no more effort."""
    from scipy.optimize import brentq

    positions = [step * min(end, 1.0) for step in _STEPS] + [1 + step * (end - 1) for step in _STEPS[3:] if end > 1]
    for before, position in zip([0.0, *positions], positions, strict=False):
        if wish(position) == 0 or (wish(position) < 0 and position == 0):
            return position
        if wish(position) < 0:
            root = float(brentq(wish, before, position, xtol=1e-13))
            wish(root)
            return root
    return None


def _best_undiscounted(problem: AgeStructured, equilibria: Equilibria) -> float:
    """Without discounting the anchor drops out of the model, and serves only as its start."""
    positions = np.linspace(0, 1, 41) ** 2 * min(equilibria.end, 1.0)
    states = [equilibria.at(position) for position in positions]
    gains = Simulator(problem).year(np.array([s.numbers for s in states]), np.array([s.effort for s in states])).gain
    return float(positions[gains.argmax()])
