"""Finds the anchor stock that the steady-state model chooses to keep."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from optfish.common.errors import NotSolvedError
from optfish.formulations.age_structured.base import ON_THE_CURVE, Sizes
from optfish.formulations.age_structured.steady_state import SteadyState
from optfish.kinds.age_structured.checking.steady_state import Others, stability, verify_steady_state
from optfish.kinds.age_structured.checks import Rival
from optfish.kinds.age_structured.notes import notes_on_stability
from optfish.kinds.age_structured.simulator import Simulator
from optfish.kinds.age_structured.tables import optimal_findings
from optfish.kinds.findings import Findings, describe_search
from optfish.kinds.user_models import export_model
from optfish.kinds.workspace import Workspace
from optfish.problems.age_structured.declaration import AgeStructured
from optfish.problems.age_structured.per_recruit import equilibrium
from optfish.solvers import Result, SolverError
from optfish.solvers.run import Hints

from .equilibria import Equilibria, Equilibrium
from .initial_guesses import effort_grid, typical_sizes
from .kinks import rising_penalties

_SETTLED = 1e-8  # the relative change in effort that the model still wants
_STEPS = (0.0, 0.01, 0.05, 0.15, 0.3, 0.5, 0.75, 1.0)
_FINE_STEPS = (np.linspace(0, 1, 33) ** 2).tolist()


def build(problem: AgeStructured) -> Any:
    formulation, equilibria = SteadyState(problem), Equilibria(problem)
    state = equilibria.at(min(equilibria.end, 1.0) / 4)
    sizes = typical_sizes(problem, state.effort, state.numbers)
    formulation.anchor_at(state.numbers, state.recruits)
    return export_model(
        formulation.parameters, formulation, formulation.by_variable(*state), formulation.sized(sizes), sizes.gain
    )


class _Trial(NamedTuple):
    wish: float  # the relative change in effort that the model wants at this anchor
    result: Result | SolverError
    sizes: Sizes


class _Anchors:
    """Solves the model at any position along the equilibria, once."""

    def __init__(self, problem: AgeStructured, workspace: Workspace) -> None:
        self.equilibria, self.trials = Equilibria(problem), dict[float, _Trial]()
        self.formulation, self._solver = workspace.prepared(SteadyState, problem)
        self._problem, self._changed = problem, workspace.user_changes.unseen is not None

    def wish(self, position: float) -> float:
        if position not in self.trials:
            self.trials[position] = self._try(self.equilibria.at(position))
        return self.trials[position].wish

    def optimum_at(self, position: float) -> tuple[Result, Sizes]:
        """Leaves the model anchored there."""
        self.wish(position)
        _, result, sizes = self.trials[position]
        if isinstance(result, SolverError):
            raise result
        state = self.equilibria.at(position)
        self.formulation.anchor_at(state.numbers, state.recruits)
        return result, sizes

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
    """The least fished stock that meets the first-order conditions, and from which no other effort does better."""
    anchors, simulator, changes = _Anchors(problem, workspace), Simulator(problem), workspace.user_changes
    if problem.objective.discount_rate > 0:
        positions, others = _resting_positions(anchors.wish, anchors.equilibria.end), Others(effort_grid(problem))
    else:
        positions, others = _best_equilibria(simulator, anchors.equilibria)
    better = None
    for position in positions:
        result, sizes = anchors.optimum_at(position)
        answer = anchors.formulation.read(result)
        verdict = verify_steady_state(simulator, answer, sizes, others, changes.unseen, changes.own_objective)
        better = verdict.better
        failed = [check.name for check in verdict.checks if check.status == "failed"]
        if failed == ["rivals"]:
            continue
        workspace.last, findings = result, optimal_findings(simulator, answer, sizes, verdict)
        found = stability(simulator, verdict.long_run.run)
        findings.checks.append(found.check)
        findings.notes += notes_on_stability(found, problem)
        counts = [trial.result.iterations for trial in anchors.trials.values() if isinstance(trial.result, Result)]
        findings.solver = describe_search([result.objective], counts, sizes.gain)
        return findings
    if better is None:
        anchors.optimum_at(anchors.equilibria.end)  # raises if a constraint of the user's is the cause
    raise _no_steady_state(problem, better)


def _no_steady_state(problem: AgeStructured, better: Rival | None) -> NotSolvedError:
    if better is None or not equilibrium(problem._life, problem._recruitment, float(better.effort[0]))[0]:
        return NotSolvedError(
            "There is no optimal steady state with a living stock: at this discount rate, and these costs, it pays to "
            "fish the stock to extinction. Set limits.min_ssb, lower objective.discount_rate, or solve for a path.",
            "extinction",
        )
    return NotSolvedError(
        f"There is no optimal steady state: each one that meets the first-order conditions is beaten by {better.name}. "
        'Fishing in pulses pays here, so solve with policy.form = "path", or "constant".',
        "no_steady_state",
    )


def _resting_positions(wish: Callable[[float], float], end: float) -> Iterator[float]:
    """The anchors at which the model wants neither more effort nor less, from the least fished on.

    The first is found on a coarse grid. Only if more are asked for is a fine one searched.
    """

    def grid(steps: Sequence[float]) -> list[float]:
        beyond = [1 + step * (end - 1) for step in _STEPS[3:]] if end > 1 else []
        return [step * min(end, 1.0) for step in steps] + beyond

    first = next(_sign_changes(wish, grid(_STEPS)), None)
    if first is not None:
        yield first
        yield from (position for position in _sign_changes(wish, grid(_FINE_STEPS)) if position > first + 1e-9)


def _sign_changes(wish: Callable[[float], float], positions: list[float]) -> Iterator[float]:
    from scipy.optimize import brentq

    for before, position in zip([0.0, *positions], positions, strict=False):
        if wish(position) == 0 or (wish(position) < 0 and position == 0):
            yield position
        elif wish(position) < 0 < wish(before):
            yield float(brentq(wish, before, position, xtol=1e-13))


def _best_equilibria(simulator: Simulator, equilibria: Equilibria) -> tuple[Iterator[float], Others]:
    """Without discounting the anchor drops out of the model, and serves only as its start."""
    positions = np.linspace(0, 1, 41) ** 2 * min(equilibria.end, 1.0)
    states = [equilibria.at(position) for position in positions]
    efforts, numbers = np.array([state.effort for state in states]), np.array([state.numbers for state in states])
    best_first = np.argsort(-simulator.year(numbers, efforts).gain, kind="stable")
    return iter(positions[best_first[:3]].tolist()), Others(efforts, numbers)
