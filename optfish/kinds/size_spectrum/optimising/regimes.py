"""The steady state under each regime: the status quo, the optimum, Nash and open access."""

import numpy as np

from optfish.common.arrays import Floats
from optfish.common.errors import NotSolvedError
from optfish.formulations.size_spectrum.scaling import relative_state
from optfish.kinds.size_spectrum.simulating.steady_states import rough_open_access, steady_at_efforts
from optfish.kinds.size_spectrum.simulator import FishedState
from optfish.problems.size_spectrum.parameters import FleetMask
from optfish.problems.size_spectrum.sections import Regime
from optfish.solvers import Result, SolverError

from .steady_state import SteadyStateSolver

_MAX_ROUNDS = 80
_CONVERGED = 5e-7  # efforts and log densities that move less than this in a round have come to rest


def solve_regime(solver: SteadyStateSolver, regime: Regime) -> Result:
    fleets = solver.parameters.fleets
    if regime == "today" or not fleets.is_free.any():
        return _as_in_status_quo(solver, keep_yields=solver.parameters.holds_yield)
    start = solver.status_quo.fished
    if not fleets.is_free.all():
        start = solver.read(_as_in_status_quo(solver, keep_yields=False)).fished
    if regime == "open_access":
        return _open_access(solver, start)
    if regime == "optimum":
        return _best_replies(solver, [fleets.is_free], start, competing=False)
    each_alone = list(np.eye(fleets.count, dtype=bool)[fleets.is_free])
    return _best_replies(solver, each_alone, start, competing=True)


def _as_in_status_quo(solver: SteadyStateSolver, keep_yields: bool) -> Result:
    """The free fleets keep their efforts, or their yields. The others are held as the problem says."""
    fleets, fished = solver.parameters.fleets, solver.status_quo.fished
    effort, catch = fleets.held_effort, fleets.held_catch
    if keep_yields:
        catch = np.where(fleets.is_free, solver.simulator.catch(fished), catch)
    else:
        effort = np.where(fleets.is_free, fished.effort, effort)
    return solver.solve_held(effort, catch)


def _best_replies(solver: SteadyStateSolver, players: list[FleetMask], start: FishedState, competing: bool) -> Result:
    """Each player, a set of fleets, does its best in turn, until none moves. A lone player's is the optimum."""
    parameters, model = solver.parameters, solver.formulation.model
    needs_one_round = parameters.discount_rate == 0 and len(players) == 1
    latest: FishedState | Result = start
    effort = start.effort
    catch = solver.simulator.accounts(start, solver.status_quo.cost_levels).catch
    position = np.append(effort, relative_state(parameters.grid, *start.state).log_fish)
    for round_number in range(1, _MAX_ROUNDS + 1):
        solver.progress(f"round {round_number}")
        for player in players:
            counted = player if competing else np.ones(len(player), bool)
            _pose_reply(solver, player, effort, catch, counted, taxed=competing)
            if isinstance(latest, Result) and len(players) > 1:  # its duals are another player's
                latest = solver.read(latest).fished
            result = _best_reply(solver, latest, float(solver.revenue_per_effort @ counted), close=round_number > 1)
            latest = result
            effort, catch = result.value(model.effort), result.value(model.catch)
        previous_position = position
        position = np.append(effort, result.value(model.log_fish))
        if needs_one_round or np.abs(position - previous_position).max() < _CONVERGED:
            return result
    raise NotSolvedError(
        f"The fleets' efforts still move after {_MAX_ROUNDS} rounds of best replies, so no steady state was found. "
        f"They were last {', '.join(f'{one:.3g}' for one in effort)}."
    )


def _pose_reply(
    solver: SteadyStateSolver, player: FleetMask, effort: Floats, catch: Floats, counted: FleetMask, taxed: bool
) -> None:
    """The free fleets outside the player keep their latest effort or catch, as the policy says."""
    fleets = solver.parameters.fleets
    others = fleets.is_free & ~player
    keeps_yield = others & solver.parameters.holds_yield & (effort > 1e-6)
    held_effort = np.where(others & ~keeps_yield, effort, fleets.held_effort)
    held_catch = np.where(keeps_yield, catch, fleets.held_catch)
    solver.pose(held_effort, held_catch, counted=counted, taxed=taxed)


def _best_reply(solver: SteadyStateSolver, start: FishedState | Result, objective_size: float, close: bool) -> Result:
    """If a later round fails, it starts again with the steady state of the last efforts as its trial state."""
    rate = solver.parameters.discount_rate
    try:
        return solver.solve(start, objective_size, rate, close)
    except SolverError:
        if not close:
            raise
    effort = solver.read(start).effort if isinstance(start, Result) else start.effort
    return solver.solve(steady_at_efforts(solver.simulator, effort), objective_size, rate, close=False)


def _open_access(solver: SteadyStateSolver, start: FishedState) -> Result:
    """A fleet that can pay its way enters until it no longer can. The simulator suggests who does."""
    fleets = solver.parameters.fleets
    guess = rough_open_access(solver.simulator, solver.status_quo.cost_levels, start)
    entering = fleets.is_free & (guess.effort > 0) & (guess.effort < solver.parameters.max_effort)
    held_effort = np.where(fleets.is_free & ~entering, guess.effort, fleets.held_effort)
    solver.pose(held_effort, fleets.held_catch, entering=entering, taxed=True)
    try:
        return solver.solve(guess)
    except SolverError as error:
        raise NotSolvedError(f"No open-access equilibrium was found. {error}") from None
