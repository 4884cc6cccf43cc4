"""Finds the anchor stock that the steady-state model chooses to keep."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from ...errors import NotSolvedError
from ...formulations.age_structured.base import ON_THE_CURVE, Sizes
from ...formulations.age_structured.steady_state import SteadyState
from ...problems.age_structured import AgeStructured
from ...simulation.age_structured import Simulator
from ...solvers import Result, SolverError
from ...solvers.run import Hints
from ...verification.age_structured import verify
from ..findings import Findings, describe_search
from ..user_models import hand_out
from ..workspace import Workspace
from .equilibria import Equilibria, Equilibrium
from .kinks import rising_penalties
from .starts import typical_sizes
from .tables import optimal_findings

_SETTLED = 1e-8  # the relative change in effort that the model still wants
_STEPS = (0.0, 0.01, 0.05, 0.15, 0.3, 0.5, 0.75, 1.0)


def build(problem: AgeStructured) -> Any:
    formulation, equilibria = SteadyState(problem), Equilibria(problem)
    state = equilibria.at(min(equilibria.end, 1.0) / 4)
    sizes = typical_sizes(problem, state.effort, state.numbers)
    formulation.anchor_at(state.numbers, state.recruits)
    return hand_out(formulation, formulation.by_variable(*state), formulation.sized(sizes), sizes.gain)


class _Trial(NamedTuple):
    wish: float  # the relative change in effort that the model wants at this anchor
    result: Result | SolverError
    sizes: Sizes


class _Anchors:
    """Solves the model at any position along the equilibria, once."""

    def __init__(self, problem: AgeStructured, workspace: Workspace) -> None:
        self.equilibria, self.trials = Equilibria(problem), dict[float, _Trial]()
        self.formulation, self._solver = workspace.prepare(SteadyState, problem)
        self._problem, self._changed = problem, workspace.changes.unseen is not None

    def wish(self, position: float) -> float:
        if position not in self.trials:
            self.trials[position] = self._try(self.equilibria.at(position))
        return self.trials[position].wish

    def _try(self, state: Equilibrium) -> _Trial:
        problem, sizes = self._problem, typical_sizes(self._problem, state.effort, state.numbers)
        low, high = problem.policy.min_effort, problem._max_effort
        narrowed = problem.objective.discount_rate > 0 and not self._changed
        if narrowed:  # only the direction matters until the anchor is right, and far from it the model can be hard
            self._bound(max(low, state.effort / 1.3), min(high, state.effort + 0.3 * sizes.effort))
        try:
            result = self._solve(state, sizes)
        except SolverError as error:
            if error.status != "infeasible" or not self._changed:
                raise
            # A constraint of the user's bars this anchor: as too fished, if a less fished one was allowed.
            allowed = any(isinstance(trial.result, Result) for trial in self.trials.values())
            return _Trial(-1.0 if allowed else 1.0, error, sizes)
        finally:
            if narrowed:
                self._bound(low, high)
        control, control_for = result.value(self.formulation.control()), self.formulation.control_for
        change = (control - control_for(state.effort)) / control_for(sizes.effort)
        return _Trial(0.0 if abs(change) < _SETTLED else change, result, sizes)

    def _bound(self, low: float, high: float) -> None:
        control_for = self.formulation.control_for
        self.formulation.set({"min_control": control_for(low), "max_control": control_for(high)})

    def _solve(self, state: Equilibrium, sizes: Sizes) -> Result:
        formulation, solver = self.formulation, self._solver
        formulation.anchor_at(state.numbers, state.recruits)
        hints = Hints(solver.vector(formulation.sized(sizes)), sizes.gain)
        for _ in rising_penalties(formulation, sizes):
            result = solver.solve(solver.vector(formulation.by_variable(*state)), hints)
            if formulation.shortfall(result) <= 10 * ON_THE_CURVE:
                break
        return result


def solve(problem: AgeStructured, workspace: Workspace) -> Findings:
    anchors, simulator = _Anchors(problem, workspace), Simulator(problem)
    discounted = problem.objective.discount_rate > 0
    position = (
        _first_rest(anchors.wish, anchors.equilibria.end) if discounted else _best_gain(simulator, anchors.equilibria)
    )
    anchors.wish(anchors.equilibria.end if position is None else position)
    _, result, sizes = anchors.trials[anchors.equilibria.end if position is None else position]
    if isinstance(result, SolverError):
        raise result
    if position is None:
        raise NotSolvedError(
            "There is no optimal steady state with a living stock: at this discount rate, and these costs, it pays to "
            "fish the stock to extinction. Set limits.min_ssb, lower objective.discount_rate, or solve for a path.",
            "extinction",
        )
    state = anchors.equilibria.at(position)
    anchors.formulation.anchor_at(state.numbers, state.recruits)
    workspace.last, answer = result, anchors.formulation.read(result)
    checks = verify(simulator, answer, sizes, [], workspace.changes.unseen, workspace.changes.own_objective).checks
    findings = optimal_findings(simulator, answer, sizes, checks)
    counts = [trial.result.iterations for trial in anchors.trials.values() if isinstance(trial.result, Result)]
    findings.solver = describe_search([result.objective], counts, sizes.gain)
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


def _best_gain(simulator: Simulator, equilibria: Equilibria) -> float:
    """Without discounting the anchor drops out of the model, and serves only as its start."""
    positions = np.linspace(0, 1, 41) ** 2 * min(equilibria.end, 1.0)
    states = [equilibria.at(position) for position in positions]
    gains = simulator.year(np.array([s.numbers for s in states]), np.array([s.effort for s in states])).gain
    return float(positions[gains.argmax()])
