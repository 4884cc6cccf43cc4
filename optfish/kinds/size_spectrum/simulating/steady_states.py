"""Steady states by the simulator alone: under given efforts, under given catches, and under open access."""

from typing import NamedTuple

import numpy as np

from optfish.common.arrays import Floats
from optfish.common.errors import NotSolvedError
from optfish.kinds.size_spectrum.newton import UnsettledError
from optfish.kinds.size_spectrum.simulator import MIN_STOCK, FishedState, Simulator, State

_MAX_ENTRY_ROUNDS = 20


class Approach(NamedTuple):
    """A steady state with the catches that were asked for, or else the nearest that was found."""

    fished: FishedState
    reached: bool


def steady_at_efforts(simulator: Simulator, effort: Floats, near: State | None = None) -> FishedState:
    try:
        return simulator.steady_state(effort, near)
    except UnsettledError:
        raise NotSolvedError(
            "The sea has no steady state that could be found at efforts of "
            f"{', '.join(f'{one:.3g}' for one in effort)}. Its parameters may starve the fish: move them towards a "
            "preset's."
        ) from None


def approach_catches(simulator: Simulator, start: FishedState, effort: Floats, catch: Floats) -> Approach:
    """Moves in small steps from a known steady state to these catches, or to these efforts where the catch is NaN."""
    first_catch = simulator.catch(start)
    max_effort = np.fmax(simulator.parameters.max_effort, effort)
    found = start
    progress, step = 0.0, 1.0  # shares of the way
    while progress < 1 and step > 0.01:
        share = min(progress + step, 1.0)
        efforts = np.where(np.isnan(catch), start.effort + share * (effort - start.effort), found.effort)
        try:
            with np.errstate(all="ignore"):
                moved = simulator.implicit_step(found.state, efforts, catch=first_catch + share * (catch - first_catch))
        except UnsettledError:
            moved = None
        if moved is None or (moved.effort > max_effort).any():
            step /= 2
        else:
            found = moved
            progress = share
    return Approach(found, reached=progress == 1)


def rough_open_access(simulator: Simulator, cost_levels: Floats, start: FishedState) -> FishedState:
    """Each free fleet in turn enters or leaves, until its margin is zero or its effort is at a bound."""
    from scipy.optimize import brentq

    fleets = simulator.fleets
    latest = start

    def move_to(level: float, fleet: int) -> float:
        """Moves `latest` to this effort of one fleet. Returns that fleet's margin there, after tax."""
        nonlocal latest
        efforts = latest.effort.copy()
        efforts[fleet] = level
        approach = approach_catches(simulator, latest, efforts, fleets.held_catch)
        latest = approach.fished if approach.reached else steady_at_efforts(simulator, efforts)
        stock, value = (max(total[fleet], MIN_STOCK) for total in simulator.stock_and_value(latest.state))
        return float(value / stock - cost_levels[fleet] * stock ** -fleets.stock_elasticity[fleet] - fleets.tax[fleet])

    def enter_or_leave(fleet: int) -> None:
        level = latest.effort[fleet]
        first_margin = move_to(level, fleet)
        step = 0.1 * np.sign(first_margin)
        while (further := float(np.clip(level + step, 0, simulator.parameters.max_effort))) != level:
            if move_to(further, fleet) * first_margin < 0:
                move_to(brentq(move_to, level, further, (fleet,), xtol=1e-4), fleet)
                return
            level = further
            step *= 2

    for _ in range(_MAX_ENTRY_ROUNDS):
        previous_effort = latest.effort
        for fleet in np.flatnonzero(fleets.is_free).tolist():
            enter_or_leave(fleet)
        if np.abs(latest.effort - previous_effort).max() < 1e-2:
            break
    return latest
