"""Finds the discounted steady state as a fixed point: the trial stock that the steady-state model chooses to keep."""

from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from optfish.common.errors import NotSolvedError
from optfish.formulations.age_structured.reading import ON_THE_CURVE, read_steady_state, steady_recruit_shortfall
from optfish.formulations.age_structured.scaling import TypicalSizes, steady_sizes, steady_values, typical_sizes
from optfish.formulations.age_structured.steady_state import SteadyStateFormulation
from optfish.kinds.age_structured.checking.mesh import mesh_bound_checks, mesh_optimum_checks
from optfish.kinds.age_structured.checking.steady_state import RivalEfforts, stability, verify_steady_state
from optfish.kinds.age_structured.checks import Rival
from optfish.kinds.age_structured.gains import refuse_gains_without_utility
from optfish.kinds.age_structured.notes import notes_on_stability
from optfish.kinds.age_structured.simulator import Simulator
from optfish.kinds.age_structured.tables import optimal_findings
from optfish.kinds.findings import Findings, describe_search
from optfish.kinds.user_models import export_model
from optfish.kinds.workspace import ModelOptimum, Workspace
from optfish.problems.age_structured.declaration import AgeStructured
from optfish.problems.age_structured.parameters import AgeStructuredParameters, parameters_of
from optfish.problems.age_structured.per_recruit import equilibrium
from optfish.solvers import Result, SolverError
from optfish.solvers.aliases import Model
from optfish.solvers.run import Hints

from .equilibria import Equilibria, Equilibrium
from .initial_guesses import effort_grid
from .kinks import rising_penalties

_CONVERGED = 1e-8  # the relative change in effort that the model still wants
_STEPS = (0.0, 0.01, 0.05, 0.15, 0.3, 0.5, 0.75, 1.0)
_FINE_STEPS = (np.linspace(0, 1, 33) ** 2).tolist()


def build(problem: AgeStructured) -> Model:
    parameters = parameters_of(problem)
    formulation = SteadyStateFormulation(parameters)
    equilibria = Equilibria(parameters)
    state = equilibria.at(min(equilibria.end, 1.0) / 4)
    sizes = typical_sizes(parameters, state.effort, state.numbers)
    formulation.set_trial_stock(state.numbers, state.recruits)
    start = steady_values(formulation, *state)
    return export_model(problem, formulation, start, steady_sizes(formulation, sizes), sizes.gain)


def solve(problem: AgeStructured, workspace: Workspace) -> Findings:
    """The least fished stock that meets the first-order conditions, and from which no other effort does better."""
    parameters = parameters_of(problem)
    trials = _Trials(problem, workspace)
    simulator = Simulator(parameters)
    if problem.objective.discount_rate > 0:
        positions = _fixed_points(trials.effort_change, trials.equilibria.end)
        rivals = RivalEfforts(effort_grid(parameters))
    else:
        positions, rivals = _best_equilibria(simulator, trials.equilibria)
    better = None
    for position in positions:
        result, sizes = trials.optimum_at(position)
        answer = read_steady_state(trials.model.formulation, result)
        refuse_gains_without_utility(parameters, answer.accounts["yearly_gain"])
        sizes = sizes._replace(gain=sizes.gain * float(parameters.utility.slope(answer.accounts["yearly_gain"][0])))
        verdict = verify_steady_state(problem, simulator, answer, sizes, rivals, workspace.user_changes)
        better = verdict.better
        if [check.name for check in verdict.checks if check.status == "failed"] == ["rivals"]:
            continue
        findings = optimal_findings(problem, simulator, answer, sizes, verdict)
        disturbance = stability(simulator, verdict.long_run.run)
        findings.checks += [disturbance.check, *mesh_bound_checks(simulator, answer)]
        if verdict.values is not None:
            findings.checks += mesh_optimum_checks(simulator, answer, verdict.long_run.run, verdict.values, sizes)
        findings.notes += notes_on_stability(disturbance, parameters)
        findings.solver = describe_search([answer.objective], trials.iterations(), sizes.gain)
        findings.optimum = ModelOptimum(trials.model, result)
        return findings
    if better is None:
        trials.optimum_at(trials.equilibria.end)  # raises if a constraint of the user's is the cause
    raise _no_steady_state(parameters, better)


class _Trial(NamedTuple):
    effort_change: float  # from the trial stock's own effort to the one that the model chooses, relative
    result: Result | SolverError
    sizes: TypicalSizes


class _Trials:
    """Solves the model with the equilibrium at any position as its trial stock, and remembers the outcome."""

    def __init__(self, problem: AgeStructured, workspace: Workspace) -> None:
        self._parameters = parameters_of(problem)
        self._has_user_changes = bool(workspace.user_changes)
        self._by_position: dict[float, _Trial] = {}
        self.equilibria = Equilibria(self._parameters)
        self.model = workspace.prepare(SteadyStateFormulation, problem, self._parameters)

    def effort_change(self, position: float) -> float:
        return self._at(position).effort_change

    def optimum_at(self, position: float) -> tuple[Result, TypicalSizes]:
        """Leaves the model with that trial stock."""
        trial = self._at(position)
        if isinstance(trial.result, SolverError):
            raise trial.result
        state = self.equilibria.at(position)
        self.model.formulation.set_trial_stock(state.numbers, state.recruits)
        return trial.result, trial.sizes

    def iterations(self) -> list[int | None]:
        return [result.iterations for result in self._results()]

    def _results(self) -> list[Result]:
        return [trial.result for trial in self._by_position.values() if isinstance(trial.result, Result)]

    def _at(self, position: float) -> _Trial:
        if position not in self._by_position:
            self._by_position[position] = self._try(self.equilibria.at(position))
        return self._by_position[position]

    def _try(self, state: Equilibrium) -> _Trial:
        formulation, fleet = self.model.formulation, self._parameters.fleet
        sizes = typical_sizes(self._parameters, state.effort, state.numbers)
        # Only the direction matters until the trial stock is right, and far from it the model can be hard.
        narrows_effort = self._parameters.objective.discount_rate > 0 and not self._has_user_changes
        if narrows_effort:
            low, high = state.effort / 1.3, state.effort + 0.3 * sizes.effort
            self._bound_effort(max(fleet.min_effort, low), min(fleet.max_effort, high))
        try:
            result = self._solve(state, sizes)
        except SolverError as error:
            if error.status != "infeasible" or not self._has_user_changes:
                raise
            # A constraint of the user's bars this stock: as too fished, if a less fished one was allowed.
            return _Trial(-1.0 if self._results() else 1.0, error, sizes)
        finally:
            if narrows_effort:
                self._bound_effort(fleet.min_effort, fleet.max_effort)
        chosen = result.value(formulation.control())
        change = (chosen - formulation.control_for(state.effort)) / formulation.control_for(sizes.effort)
        return _Trial(0.0 if abs(change) < _CONVERGED else change, result, sizes)

    def _bound_effort(self, low: float, high: float) -> None:
        formulation = self.model.formulation
        formulation.set({"min_control": formulation.control_for(low), "max_control": formulation.control_for(high)})

    def _solve(self, state: Equilibrium, sizes: TypicalSizes) -> Result:
        formulation, solver = self.model.formulation, self.model.solver
        formulation.set_trial_stock(state.numbers, state.recruits)
        hints = Hints(solver.vector(steady_sizes(formulation, sizes)), sizes.gain)
        for _ in rising_penalties(formulation, sizes):
            result = solver.solve(solver.vector(steady_values(formulation, *state)), hints)
            if steady_recruit_shortfall(formulation, result) <= 10 * ON_THE_CURVE:
                break
        return result


def _no_steady_state(parameters: AgeStructuredParameters, better: Rival | None) -> NotSolvedError:
    if better is None or not equilibrium(parameters, float(better.effort[0]))[0]:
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


def _fixed_points(effort_change: Callable[[float], float], end: float) -> Iterator[float]:
    """The positions at which the model chooses neither more effort nor less, from the least fished on.

    The first is found on a coarse grid. Only if more are asked for is a fine one searched.
    """

    def grid(steps: Sequence[float]) -> list[float]:
        beyond = [1 + step * (end - 1) for step in _STEPS[3:]] if end > 1 else []
        return [step * min(end, 1.0) for step in steps] + beyond

    first = next(_sign_changes(effort_change, grid(_STEPS)), None)
    if first is not None:
        yield first
        yield from (position for position in _sign_changes(effort_change, grid(_FINE_STEPS)) if position > first + 1e-9)


def _sign_changes(effort_change: Callable[[float], float], positions: list[float]) -> Iterator[float]:
    from scipy.optimize import brentq

    for before, position in zip([0.0, *positions], positions, strict=False):
        if effort_change(position) == 0 or (effort_change(position) < 0 and position == 0):
            yield position
        elif effort_change(position) < 0 < effort_change(before):
            yield float(brentq(effort_change, before, position, xtol=1e-13))


def _best_equilibria(simulator: Simulator, equilibria: Equilibria) -> tuple[Iterator[float], RivalEfforts]:
    """Without discounting the trial stock drops out of the model, and serves only as its start."""
    positions = np.linspace(0, 1, 41) ** 2 * min(equilibria.end, 1.0)
    states = [equilibria.at(position) for position in positions]
    efforts = np.array([state.effort for state in states])
    numbers = np.array([state.numbers for state in states])
    best_first = np.argsort(-simulator.year(numbers, efforts).gain, kind="stable")
    return iter(positions[best_first[:3]].tolist()), RivalEfforts(efforts, numbers)
