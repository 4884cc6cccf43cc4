"""Finds the status quo in the Pyomo model, from the simulator's estimate of it."""

import numpy as np

from optfish.common.errors import InfeasibleError
from optfish.kinds.size_spectrum.checks import REPLAY
from optfish.kinds.size_spectrum.simulating.calibration import (
    StatusQuo,
    cost_levels,
    estimate_status_quo,
    shares_of_targets,
)
from optfish.kinds.size_spectrum.simulating.steady_states import Approach
from optfish.kinds.workspace import Workspace
from optfish.problems.size_spectrum.declaration import SizeSpectrum
from optfish.problems.size_spectrum.grid import Calibration
from optfish.problems.size_spectrum.parameters import SizeSpectrumParameters, parameters_of

from .steady_state import SteadyStateSolver


def calibrated_solver(problem: SizeSpectrum, workspace: Workspace) -> SteadyStateSolver:
    """Its status quo has the fleets' landings; and their stocks and prices, as far as the calibration can give them."""
    parameters = parameters_of(problem)
    fleets = parameters.fleets
    estimate, reached = estimate_status_quo(parameters)
    solver = SteadyStateSolver(problem, workspace, estimate)
    workspace.progress("today's sea")
    if parameters.to_calibrate:
        _free_the_calibration(solver)
    try:
        approach = Approach(estimate.fished, reached)
        result = solver.solve_held_from(approach, fleets.effort_today, fleets.landings_today, "landings_today")
    except InfeasibleError:
        if parameters.to_calibrate:
            raise _targets_out_of_reach(parameters, "with today's landings") from None
        raise
    solver.formulation.set_arrays(stock_weight=np.zeros(fleets.count), price_weight=np.zeros(fleets.count))

    snapshot = solver.read(result)
    stock, mean_price = snapshot.accounts.stock, snapshot.accounts.mean_price
    shares = shares_of_targets(fleets, stock, mean_price)
    if len(shares) == len(parameters.to_calibrate) and any(abs(share - 1) > REPLAY for share in shares.values()):
        nearest = ", ".join(f"{share:.1%} of {key}" for key, share in shares.items())
        raise _targets_out_of_reach(parameters, f"({nearest} is the nearest found)")
    calibration = Calibration(*result.value(solver.formulation.model.calibrated).tolist())
    solver.set_status_quo(StatusQuo(calibration, snapshot.fished, cost_levels(fleets, stock, mean_price)))
    return solver


def _free_the_calibration(solver: SteadyStateSolver) -> None:
    """Lets the unknown keys move around their estimates, and puts the misfit to the targets in the objective."""
    fleets, estimate = solver.parameters.fleets, solver.status_quo.calibration
    is_unknown = [key in solver.parameters.to_calibrate for key in Calibration._fields]
    widths = Calibration(recruit_level=0.9 * estimate.recruit_level, recruit_exponent=1.0, volume=0.9 * estimate.volume)
    room = np.where(is_unknown, widths, 0.0)
    solver.formulation.set_arrays(
        min_calibrated=np.array(estimate) - room,
        max_calibrated=np.array(estimate) + room,
        stock_weight=np.where(np.isnan(fleets.stock_today), 0.0, 1.0),
        price_weight=np.where(np.isnan(fleets.mean_price_today), 0.0, 1.0),
    )


def _targets_out_of_reach(parameters: SizeSpectrumParameters, detail: str) -> InfeasibleError:
    return InfeasibleError(
        f"No {', '.join(parameters.to_calibrate)} give the fleets' stock_today and mean_price_today {detail}. Those "
        "targets are the North Sea's unless you give them, and depend on the gear and the prices. Give your own, or "
        "set ecosystem.calibrate = false."
    )
