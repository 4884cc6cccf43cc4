"""What the checks of a size spectrum share: the replay of a state in the simulator, and the check of the status quo."""

import numpy as np

from optfish.common.arrays import Floats
from optfish.results.checks import Check, difference, measured, worst

from .simulating.calibration import StatusQuo, shares_of_targets
from .simulator import Accounts, FishedState, Simulator, Snapshot, State

REPLAY = 1e-6  # the tolerance of a figure that the simulator reproduces exactly
NUDGE = 1e-4  # the step of finite differences, in effort or in log densities


def state_error(simulator: Simulator, claimed: State, found: State) -> float:
    """Densities under a millionth of the plankton's capacity are compared with that."""
    in_fish = difference(claimed.numbers, found.numbers, 1e-6 * simulator.grid.capacity_at_fish)
    in_plankton = difference(claimed.plankton, found.plankton, 1e-6 * simulator.grid.plankton_capacity)
    return float(np.max([in_fish.max(), in_plankton.max()]))


def accounts_error(simulator: Simulator, claimed: Accounts, found: Accounts) -> float:
    catch_per_effort = simulator.tonnes * found.stock
    errors = [
        difference(claimed.stock, found.stock, 0.0),
        difference(claimed.mean_price, found.mean_price, 1e-3 * simulator.fleets.prices.max(axis=1)),
        difference(claimed.catch, found.catch, 1e-2 * catch_per_effort),
        difference(claimed.rent, found.rent, 0.1 * catch_per_effort * simulator.typical_prices(found)),
    ]
    return float(np.max(errors))


def replay(simulator: Simulator, cost_levels: Floats, claimed: Snapshot | FishedState) -> Snapshot:
    """A steady state is the one that its own feeding and predation would make, given for ever."""
    with np.errstate(all="ignore"):
        state = simulator.advance(claimed.state, simulator.community(claimed.state), claimed.effort, 0.0)
        return Snapshot(state, claimed.effort, simulator.accounts(FishedState(state, claimed.effort), cost_levels))


def replay_checks(simulator: Simulator, claimed: Snapshot, found: Snapshot) -> list[Check]:
    with np.errstate(all="ignore"):
        in_state = state_error(simulator, claimed.state, found.state)
        in_accounts = accounts_error(simulator, claimed.accounts, found.accounts)
    total_rent = found.accounts.rent.sum()
    return [
        measured("replay_states", in_state, REPLAY, "the simulator's densities, under the same efforts"),
        measured("replay_objective", in_accounts, REPLAY, f"the simulator's total rent is {total_rent:.9g}"),
    ]


def check_status_quo(simulator: Simulator, status_quo: StatusQuo) -> Check:
    """It must be steady, and have the landings, efforts, rents and other targets that the fleets give for it."""
    fleets = simulator.fleets
    state, effort, accounts = replay(simulator, status_quo.cost_levels, status_quo.fished)
    rent_margin = simulator.margin(accounts, status_quo.cost_levels) / simulator.typical_prices(accounts)
    has_fitted_cost = np.isnan(fleets.cost_level) & (accounts.mean_price > 0)
    small_catch = 1e-3 * simulator.tonnes * accounts.stock
    errors = {
        "densities": state_error(simulator, status_quo.fished.state, state),
        "landings": np.nan_to_num(difference(accounts.catch, fleets.landings_today, small_catch)).max(),
        "efforts": np.nan_to_num(np.abs(effort - fleets.effort_today)).max(),
        "rents": np.abs(rent_margin - fleets.rent_margin)[has_fitted_cost].max(initial=0.0),
    }
    shares = np.array(list(shares_of_targets(fleets, accounts.stock, accounts.mean_price).values()))
    if 0 < len(shares) == len(simulator.parameters.to_calibrate):
        errors["targets of calibration"] = np.abs(shares - 1).max()
    error, (index,) = worst(np.array(list(errors.values())))
    return measured("today", error, REPLAY, f"today's sea in the simulator differs most in its {list(errors)[index]}")
