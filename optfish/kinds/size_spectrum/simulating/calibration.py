"""The status quo as the simulator finds it: where simulations begin, and where the Pyomo model's calibration starts.

It is the steady state that the keys `*_today` describe.
"""

from typing import NamedTuple

import numpy as np

from optfish.common.arrays import Floats
from optfish.kinds.size_spectrum.simulator import MIN_STOCK, FishedState, Simulator, State
from optfish.problems.size_spectrum.grid import Calibration
from optfish.problems.size_spectrum.parameters import FleetParameters, SizeSpectrumParameters

from .steady_states import approach_catches, steady_at_efforts


class StatusQuo(NamedTuple):
    calibration: Calibration
    fished: FishedState
    cost_levels: Floats


def shares_of_targets(fleets: FleetParameters, stock: Floats, mean_price: Floats) -> dict[str, float]:
    """What these stocks and prices are of each target of the calibration, by its key."""
    shares = {}
    by_key = {"stock_today": (stock, fleets.stock_today), "mean_price_today": (mean_price, fleets.mean_price_today)}
    for key, (values, targets) in by_key.items():
        for name, value, target in zip(fleets.names, values, targets, strict=True):
            if not np.isnan(target):
                shares[f"fleets.{name}.{key}"] = float(value / target)
    return shares


def cost_levels(fleets: FleetParameters, stock: Floats, mean_price: Floats) -> Floats:
    """As given, or those that leave each fleet its share of rent at these stocks and prices."""
    calibrated = (1 - fleets.rent_margin) * mean_price * stock**fleets.stock_elasticity
    return np.asarray(np.where(np.isnan(fleets.cost_level), np.maximum(calibrated, 0.0), fleets.cost_level))


def estimate_status_quo(parameters: SizeSpectrumParameters) -> tuple[StatusQuo, bool]:
    """And whether it has the fleets' landings_today. Of two efforts that land the same, it tends to the lighter."""
    fleets = parameters.fleets
    calibration = _fitted_calibration(parameters) if parameters.to_calibrate else parameters.calibration
    simulator = Simulator(parameters, calibration)
    for first_effort in _guessed_efforts(parameters, calibration), np.nan_to_num(fleets.effort_today, nan=0.02):
        start = steady_at_efforts(simulator, first_effort)
        fished, reached = approach_catches(simulator, start, fleets.effort_today, fleets.landings_today)
        if reached:
            break
    stock, value = simulator.stock_and_value(fished.state)
    return StatusQuo(calibration, fished, cost_levels(fleets, stock, value / np.maximum(stock, MIN_STOCK))), reached


def _guessed_efforts(parameters: SizeSpectrumParameters, calibration: Calibration) -> Floats:
    """As given, or those that take landings_today from stock_today."""
    fleets = parameters.fleets
    needed = np.nan_to_num(1e6 * fleets.landings_today / (calibration.volume * fleets.stock_today), nan=0.05)
    most = parameters.max_effort if parameters.to_calibrate else 2.0
    return np.where(np.isnan(fleets.effort_today), np.minimum(needed, most), fleets.effort_today)


def _fitted_calibration(parameters: SizeSpectrumParameters) -> Calibration:
    """By least squares in the logarithms of the stocks and mean prices."""
    from scipy.optimize import least_squares

    targets = np.concatenate([parameters.fleets.stock_today, parameters.fleets.mean_price_today])
    latest: State | None = None

    def changed(changes: Floats) -> Calibration:
        by_key = dict(zip(parameters.to_calibrate, changes.tolist(), strict=True))
        start = parameters.calibration
        return Calibration(
            recruit_level=start.recruit_level * np.exp(by_key.get("recruit_level", 0.0)),
            recruit_exponent=start.recruit_exponent + by_key.get("recruit_exponent", 0.0),
            volume=start.volume * np.exp(by_key.get("volume", 0.0)),
        )

    def misfits(changes: Floats) -> Floats:
        nonlocal latest
        simulator = Simulator(parameters, changed(changes))
        latest = steady_at_efforts(simulator, _guessed_efforts(parameters, simulator.calibration), latest).state
        stock, value = simulator.stock_and_value(latest)
        found = np.append(stock, value / np.maximum(stock, MIN_STOCK))
        return np.asarray(np.log(np.maximum(found, 1e-30) / targets)[~np.isnan(targets)])

    no_change = np.zeros(len(parameters.to_calibrate))
    return changed(least_squares(misfits, no_change, bounds=(-4, 4), x_scale=0.2, xtol=1e-6).x)
