"""Checks a steady state of a size spectrum, and that it is the one that its regime asks for."""

import numpy as np

from optfish.common.arrays import Floats
from optfish.kinds.figure_checks import Figures
from optfish.kinds.size_spectrum.checks import REPLAY, check_status_quo, replay, replay_checks
from optfish.kinds.size_spectrum.indicators import Mode, Slopes
from optfish.kinds.size_spectrum.newton import UnsettledError
from optfish.kinds.size_spectrum.simulating.calibration import StatusQuo
from optfish.kinds.size_spectrum.simulator import Simulator, Snapshot
from optfish.kinds.user_changes import UserChanges
from optfish.problems.size_spectrum.sections import Regime
from optfish.results.checks import Check, difference, measured, not_run, worst

from .benefits import check_benefits, check_benefits_in_time, discounted_mean_after
from .stability import check_stability
from .tables import expect_calibration, expect_spectrum, expect_steady_summary, reported_snapshot

_OPTIMUM = 1e-5  # the tolerance
_CHECK_OF_REGIME = {"optimum": "optimum", "nash": "best_reply", "open_access": "complementarity"}
_EFFORT_CHANGES = (-0.2, -0.02, 0.02, 0.2)  # relative


def verify_steady_state(
    simulator: Simulator,
    status_quo: StatusQuo,
    figures: Figures,
    solved: Snapshot,
    slopes: Slopes,
    slowest: Mode | None,
    user_changes: UserChanges,
) -> list[Check]:
    """Reads the answer from the finished summary and tables. `solved` supplies only the plankton."""
    steady = reported_snapshot(simulator, figures.summary, figures.tables, solved.state.plankton)
    checks = verify_regime(simulator, status_quo, steady, slopes, simulator.parameters.regime, user_changes)
    checks.append(check_benefits_in_time(simulator, status_quo.cost_levels, steady, slopes))
    checks.append(check_stability(simulator, steady, figures.summary, slowest))
    with np.errstate(all="ignore"):
        expect_steady_summary(figures, simulator, steady.accounts, slopes)
        expect_calibration(figures, simulator, status_quo)
        expect_spectrum(figures, simulator, status_quo, steady.fished)
    return checks + figures.checks()


def verify_regime(
    simulator: Simulator,
    status_quo: StatusQuo,
    steady: Snapshot,
    slopes: Slopes,
    regime: Regime,
    user_changes: UserChanges,
) -> list[Check]:
    cost_levels, is_free = status_quo.cost_levels, simulator.fleets.is_free
    benefits = check_benefits(simulator, cost_levels, steady, slopes)
    checks = replay_checks(simulator, steady, replay(simulator, cost_levels, steady))
    checks += [check_status_quo(simulator, status_quo), benefits.check]
    if not is_free.all():
        checks.append(_held(simulator, steady))
    if regime not in _CHECK_OF_REGIME or not is_free.any() or benefits.slopes is None:
        return checks
    if user_changes:
        checks.append(not_run(_CHECK_OF_REGIME[regime], user_changes.caveat))
    elif regime == "open_access":
        checks.append(_no_gain_from_entry(simulator, cost_levels, steady))
    else:
        checks.append(_no_gain_from_moving(simulator, cost_levels, steady, benefits.slopes, regime))
    return checks


def _held(simulator: Simulator, steady: Snapshot) -> Check:
    fleets, accounts = simulator.fleets, steady.accounts
    in_effort = np.abs(steady.effort - fleets.held_effort)
    in_catch = difference(accounts.catch, fleets.held_catch, 1e-2 * simulator.tonnes * accounts.stock)
    error = float(np.fmax(in_effort, in_catch)[~fleets.is_free].max())
    return measured("held", error, REPLAY, "the efforts and catches that are given")


def _no_gain_from_entry(simulator: Simulator, cost_levels: Floats, steady: Snapshot) -> Check:
    fleets = simulator.fleets
    margin = simulator.margin(steady.accounts, cost_levels) - fleets.tax
    room = np.where(margin > 0, simulator.parameters.max_effort - steady.effort, steady.effort).clip(max=1.0)
    gains = np.abs(margin) * room / simulator.typical_prices(steady.accounts)
    error, (fleet,) = worst(np.where(fleets.is_free, gains, 0.0))
    detail = f"the gain from entering or leaving is largest for {fleets.names[fleet]}"
    return measured("complementarity", error, _OPTIMUM, detail)


def _no_gain_from_moving(
    simulator: Simulator, cost_levels: Floats, steady: Snapshot, slopes: Slopes, regime: Regime
) -> Check:
    gains: dict[str, float] = {}
    for fleet in np.flatnonzero(simulator.fleets.is_free).tolist():
        gains |= _gains_from_moving(simulator, cost_levels, steady, slopes, fleet, competing=regime == "nash")
    error, (index,) = worst(np.array(list(gains.values())))
    return measured(_CHECK_OF_REGIME[regime], error, _OPTIMUM, f"the largest gain is from {list(gains)[index]}")


def _gains_from_moving(
    simulator: Simulator, cost_levels: Floats, steady: Snapshot, slopes: Slopes, fleet: int, competing: bool
) -> dict[str, float]:
    """From changing one fleet's effort, to first order and by finite steps, as shares of revenue.

    A competing fleet counts its own rent after tax. Otherwise the gain is in the rent of all fleets.
    """
    parameters, fleets, accounts = simulator.parameters, simulator.fleets, steady.accounts
    name, level = fleets.names[fleet], steady.effort[fleet]
    is_moving = np.arange(fleets.count) == fleet
    counted = is_moving if competing else np.ones(fleets.count, bool)
    tax = fleets.tax if competing else np.zeros(fleets.count)
    keeps_yield = fleets.held_catch > 0
    if competing and parameters.holds_yield:
        keeps_yield |= fleets.is_free
    keeps_yield &= ~is_moving & (steady.effort > 1e-6)

    # The change in all efforts for one more unit of this fleet's, as the others keep their yields.
    direction = is_moving.astype(float)
    among_keepers = slopes.catch[np.ix_(keeps_yield, keeps_yield)]
    direction[keeps_yield] = -np.linalg.lstsq(among_keepers, slopes.catch[keeps_yield, fleet], rcond=None)[0]
    revenue_per_effort = simulator.tonnes * accounts.stock * simulator.typical_prices(accounts)
    scale = (counted @ revenue_per_effort) * np.abs(direction).max()
    slope = counted @ (slopes.rent - tax[:, None] * slopes.catch) @ direction
    room = parameters.max_effort - level if slope > 0 else level
    gains = {f"a slight change by {name}": abs(slope) * min(room, 1.0) / scale}

    kept_catch = np.where(keeps_yield, accounts.catch, np.nan)
    for change in _EFFORT_CHANGES:
        effort = np.where(is_moving, np.clip(level + change * max(level, 0.1), 0, parameters.max_effort), steady.effort)
        try:
            after = discounted_mean_after(simulator, cost_levels, steady.state, effort, kept_catch)
        except UnsettledError:  # the others' yields cannot be had there
            continue
        gain = counted @ (after.rent - accounts.rent - tax * (after.catch - accounts.catch))
        gains[f"{change:+.0%} by {name}"] = gain / scale
    return gains
