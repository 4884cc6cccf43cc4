"""Checks the slopes from which the benefit indicators are made.

The discounted effects of a lasting change in effort are those of one implicit step of 1 / discount_rate years. So the
simulator has them exactly, even where the steady state is unstable; and it also has them the long way, by running on.
"""

from typing import NamedTuple

import numpy as np

from optfish.common.arrays import Floats
from optfish.kinds.size_spectrum.checks import NUDGE
from optfish.kinds.size_spectrum.indicators import Slopes
from optfish.kinds.size_spectrum.newton import UnsettledError
from optfish.kinds.size_spectrum.simulator import Accounts, Simulator, Snapshot, State
from optfish.results.checks import Check, difference, measured, not_run

BENEFITS = 1e-4  # the tolerance against one implicit step
_IN_TIME = 1e-2  # the tolerance against a run
_STEP = 0.1
_YEARS = 60


class CheckedSlopes(NamedTuple):
    check: Check
    slopes: Slopes | None  # the simulator's own, if it found them


def discounted_mean_after(
    simulator: Simulator, cost_levels: Floats, start: State, effort: Floats, catch: Floats | None = None
) -> Accounts:
    """Of all that follows a lasting change to these efforts, or to these catches where they are not NaN."""
    with np.errstate(all="ignore"):
        fished = simulator.implicit_step(start, effort, simulator.parameters.discount_rate, catch)
        return simulator.accounts(fished, cost_levels)


def check_benefits(simulator: Simulator, cost_levels: Floats, steady: Snapshot, claimed: Slopes) -> CheckedSlopes:
    rent, catch = np.empty_like(claimed.rent), np.empty_like(claimed.catch)
    for fleet, nudge in enumerate(NUDGE * np.eye(len(steady.effort))):
        try:
            more = discounted_mean_after(simulator, cost_levels, steady.state, steady.effort + nudge)
            less = discounted_mean_after(simulator, cost_levels, steady.state, steady.effort - nudge)
        except UnsettledError:
            failed = measured("benefits", np.nan, BENEFITS, "the simulator finds no sea near this one")
            return CheckedSlopes(failed, None)
        rent[:, fleet] = (more.rent - less.rent) / (2 * NUDGE)
        catch[:, fleet] = (more.catch - less.catch) / (2 * NUDGE)
    found = claimed._replace(rent=rent, catch=catch)
    detail = "the discounted changes in rent and yield, against the simulator's differences"
    return CheckedSlopes(measured("benefits", _error(simulator, steady, claimed, found), BENEFITS, detail), found)


def check_benefits_in_time(simulator: Simulator, cost_levels: Floats, steady: Snapshot, claimed: Slopes) -> Check:
    """Runs on for 60 years after a small change in each effort. What is left then is taken to last.

    The run has an error of its own, in proportion to its step. So a failure counts only if it remains in shorter steps.
    """
    check = _check_by_running(simulator, cost_levels, steady, claimed, refinement=1)
    if check.status == "failed":
        return _check_by_running(simulator, cost_levels, steady, claimed, refinement=5)
    return check


def _check_by_running(
    simulator: Simulator, cost_levels: Floats, steady: Snapshot, claimed: Slopes, refinement: int
) -> Check:
    rate = simulator.parameters.discount_rate
    step = _STEP / max(1.0, 10 * rate) / refinement
    steps = round(refinement * _YEARS / _STEP)
    rent, catch = _responses_over_time(simulator, cost_levels, steady, step, steps)
    discount = (1 + rate * step) ** -np.arange(1.0, steps + 1)

    revenue_per_effort = simulator.tonnes * steady.accounts.stock * simulator.typical_prices(steady.accounts)
    late_swing = np.ptp(rent[-100 * refinement :], axis=0) / np.maximum(np.abs(claimed.rent), revenue_per_effort)
    if not discount[-1] * late_swing.max() < 0.2 * _IN_TIME:
        reason = f"after a small change the simulated sea has not settled in {steps * step:g} years"
        return not_run("benefits_in_time", reason)

    weights = rate * step * discount
    weights[-1] += discount[-1]
    found = claimed._replace(rent=np.tensordot(weights, rent, 1), catch=np.tensordot(weights, catch, 1))
    detail = f"the same, from {steps * step:g} simulated years after a small change"
    return measured("benefits_in_time", _error(simulator, steady, claimed, found), _IN_TIME, detail)


def _responses_over_time(
    simulator: Simulator, cost_levels: Floats, steady: Snapshot, step: float, steps: int
) -> tuple[Floats, Floats]:
    """The slopes of rent and of catch, by step, fleet affected and fleet acting.

    The runs go side by side: first one without a change, and then one for each fleet.
    """
    count = len(steady.effort)
    efforts = steady.effort + NUDGE * np.vstack([np.zeros(count), np.eye(count)])
    start = State(np.tile(steady.state.numbers, (count + 1, 1, 1)), np.tile(steady.state.plankton, (count + 1, 1)))
    with np.errstate(all="ignore"):
        by_step = [simulator.accounts(fished, cost_levels) for fished in simulator.run(start, [efforts] * steps, step)]
    accounts = Accounts.stacked(by_step)

    def slopes(figure: Floats) -> Floats:
        return np.asarray((figure[:, 1:] - figure[:, :1]).swapaxes(1, 2) / NUDGE)

    return slopes(accounts.rent), slopes(accounts.catch)


def _error(simulator: Simulator, steady: Snapshot, claimed: Slopes, found: Slopes) -> float:
    """The two parts of each indicator are compared, since their ratio has poles."""
    catch_per_effort = simulator.tonnes * steady.accounts.stock
    in_rent = difference(claimed.rent, found.rent, catch_per_effort * simulator.typical_prices(steady.accounts))
    in_catch = difference(claimed.catch, found.catch, catch_per_effort)
    return float(np.max([in_rent, in_catch]))
