"""Checks the growth rate and the period of a steady state's slowest disturbance."""

import numpy as np

from optfish.common.aliases import Summary
from optfish.common.arrays import Floats
from optfish.kinds.size_spectrum.checks import NUDGE
from optfish.kinds.size_spectrum.indicators import Mode
from optfish.kinds.size_spectrum.newton import UnsettledError
from optfish.kinds.size_spectrum.simulator import Simulator, Snapshot, State
from optfish.results.checks import Check, measured, not_run

_TOLERANCE = 1e-3  # per year


def check_stability(simulator: Simulator, steady: Snapshot, summary: Summary, mode: Mode | None) -> Check:
    """Disturbs the simulator's state along the model's slowest mode, and measures how it grows and turns in one step.

    That confirms the reported growth rate and period of this mode. It does not show that no other mode is slower.
    """
    if mode is None:
        return not_run("stability", "the slowest disturbance was not found")
    try:
        with np.errstate(all="ignore"):
            real_part = _response(simulator, steady, mode, mode.shape.real)
            imaginary_part = _response(simulator, steady, mode, mode.shape.imag)
    except UnsettledError:
        return not_run("stability", "the simulator cannot hold these yields after a disturbance")
    found = complex(mode.step_rate * (1 - 1 / np.vdot(mode.shape, real_part + 1j * imaginary_part)))
    frequency = 0.0 if summary["period"] is None else 2 * np.pi / summary["period"]
    error = abs(complex(summary["growth_rate"] - found.real, frequency - abs(found.imag))) / max(abs(found), 1.0)
    detail = f"in the simulator this disturbance grows at {found.real:.5g} a year"
    return measured("stability", error, _TOLERANCE, detail)


def _response(simulator: Simulator, steady: Snapshot, mode: Mode, disturbance: Floats) -> Floats:
    """What is left of a disturbance after one implicit step, by central differences."""
    largest = np.abs(disturbance).max()
    if largest == 0:
        return disturbance
    grid = simulator.grid
    is_grown = grid.has_fish & (np.arange(len(grid.weights)) > 0)
    in_fish, in_plankton = np.split(disturbance, [is_grown.sum()])
    catch = np.where(mode.keeps_yield, steady.accounts.catch, np.nan)

    def after_a_step(size: float) -> Floats:
        numbers = steady.state.numbers.copy()
        numbers[is_grown] *= np.exp(size * in_fish)
        start = State(numbers, steady.state.plankton + size * in_plankton * grid.plankton_capacity)
        state = simulator.implicit_step(start, steady.effort, mode.step_rate, catch).state
        return np.append(np.log(state.numbers[is_grown]), state.plankton / grid.plankton_capacity)

    return np.asarray((after_a_step(NUDGE / largest) - after_a_step(-NUDGE / largest)) * largest / (2 * NUDGE))
