"""Checks a path of a size spectrum against the simulator."""

from typing import NamedTuple

import numpy as np

from optfish.common.aliases import Summary, Tables
from optfish.common.arrays import Floats
from optfish.kinds.figure_checks import Figures
from optfish.kinds.size_spectrum.checks import REPLAY, accounts_error, check_status_quo, state_error
from optfish.kinds.size_spectrum.newton import UnsettledError
from optfish.kinds.size_spectrum.simulating.calibration import StatusQuo
from optfish.kinds.size_spectrum.simulator import FishedState, Simulator, Snapshot
from optfish.kinds.user_changes import UserChanges
from optfish.results.checks import Check, measured, not_run

from .tables import expect_calibration, expect_spectrum, per_fleet, reported_accounts, reported_snapshot

_DISCRETISATION = 0.1  # the tolerance of the long steps' value
_OPTIMUM = 1e-6  # the tolerance of a gain
_SHORT_STEP = 0.02
_YEARS_AFTER = 60  # for which the last efforts are simulated
_DIRECTIONS = 6


class _Replay(NamedTuple):
    """A path in the model's own long steps."""

    steps: list[Snapshot]
    value: float  # net of the smoothing penalty


def verify_path(
    simulator: Simulator,
    status_quo: StatusQuo,
    summary: Summary,
    tables: Tables,
    solved: list[Snapshot],
    user_changes: UserChanges,
) -> list[Check]:
    """Reads the path from the finished summary and tables. `solved` supplies the states of its steps."""
    steps = _reported_steps(simulator, summary, tables, solved)
    efforts = np.array([step.effort for step in steps])
    try:
        with np.errstate(all="ignore"):
            replay = _in_long_steps(simulator, status_quo, efforts)
    except UnsettledError:
        return [measured("replay_states", np.nan, REPLAY, "the simulator cannot take these steps")]

    _, value_of_stocks = simulator.stock_and_value(status_quo.fished.state)
    revenue = simulator.tonnes * value_of_stocks.sum() / simulator.parameters.discount_rate
    scale = max(abs(replay.value), 0.01 * abs(revenue))
    value_of_rents = _value_of_rents(simulator, replay.steps)
    objective_error = abs(summary["objective"] - replay.value) / scale
    checks = [
        _states(simulator, steps, replay.steps),
        measured("replay_objective", objective_error, REPLAY, f"the simulator's objective is {replay.value:.9g}"),
        check_status_quo(simulator, status_quo),
        _discretisation(summary["simulated_value"], value_of_rents, scale),
    ]
    if user_changes:
        checks.append(not_run("optimum", user_changes.caveat))
    else:
        checks.append(_no_better_nearby(simulator, status_quo, efforts, replay.value, scale))
    figures = Figures(summary, tables, REPLAY)
    with np.errstate(all="ignore"):
        _expect_figures(figures, simulator, status_quo, steps, value_of_rents - replay.value, scale)
    return checks + figures.checks()


def value_in_short_steps(simulator: Simulator, status_quo: StatusQuo, efforts: Floats) -> float:
    """The present value of the rents, with the last efforts kept for ever."""
    long_step, rate = simulator.parameters.path.step, simulator.parameters.discount_rate
    parts = round(long_step / _SHORT_STEP)
    step = long_step / parts
    by_step = np.vstack([efforts[:-1].repeat(parts, axis=0), efforts[-1:].repeat(round(_YEARS_AFTER / step), axis=0)])
    run = simulator.run(status_quo.fished.state, by_step, step)
    rents = np.array([simulator.accounts(fished, status_quo.cost_levels).rent.sum() for fished in run])
    discount = (1 + rate * step) ** -np.arange(1.0, len(rents) + 1)
    return float(step * discount @ rents + discount[-1] * rents[-1] / rate)


def _reported_steps(simulator: Simulator, summary: Summary, tables: Tables, solved: list[Snapshot]) -> list[Snapshot]:
    """The fleets' figures from the table `years`, and the last step's fish from `classes`."""
    names = simulator.fleets.names
    efforts, accounts = per_fleet(names, tables["years"], "effort"), reported_accounts(names, tables["years"])
    last = reported_snapshot(simulator, summary, tables, solved[-1].state.plankton)
    return [Snapshot(step.state, efforts[t], accounts.take(t)) for t, step in enumerate([*solved[:-1], last])]


def _in_long_steps(simulator: Simulator, status_quo: StatusQuo, efforts: Floats) -> _Replay:
    path, rate = simulator.parameters.path, simulator.parameters.discount_rate
    previous = status_quo.fished
    steps = []
    value, discount = 0.0, 1.0
    for t, effort in enumerate(efforts):
        if t < path.steps:
            step_rate, years = 1 / path.step, path.step
            discount /= 1 + rate * path.step
        else:  # it stands for all later time
            step_rate, years = rate, 1 / rate
        fished = FishedState(simulator.implicit_step(previous.state, effort, step_rate).state, effort)
        accounts = simulator.accounts(fished, status_quo.cost_levels)
        change = effort - previous.effort
        value += discount * years * (accounts.rent.sum() - path.smoothing * change @ change)
        steps.append(Snapshot(fished.state, effort, accounts))
        previous = fished
    return _Replay(steps, float(value))


def _value_of_rents(simulator: Simulator, steps: list[Snapshot]) -> float:
    """Without the smoothing penalty."""
    path, rate = simulator.parameters.path, simulator.parameters.discount_rate
    rents = np.array([step.accounts.rent.sum() for step in steps])
    discount = (1 + rate * path.step) ** -np.arange(1.0, path.steps + 1)
    return float(path.step * discount @ rents[:-1] + discount[-1] * rents[-1] / rate)


def _states(simulator: Simulator, claimed: list[Snapshot], found: list[Snapshot]) -> Check:
    pairs = list(zip(claimed, found, strict=True))
    in_states = [state_error(simulator, step.state, replayed.state) for step, replayed in pairs]
    in_accounts = [accounts_error(simulator, step.accounts, replayed.accounts) for step, replayed in pairs]
    errors = np.maximum(in_states, in_accounts)
    t = int(np.argmax(errors))
    detail = f"the simulator, given only the efforts, differs most in step {t}"
    return measured("replay_states", errors[t], REPLAY, detail)


def _discretisation(in_short_steps: float, in_long_steps: float, scale: float) -> Check:
    detail = (
        f"in steps of {_SHORT_STEP:g} years the path is worth {in_short_steps:.6g}; a smaller path.step narrows the gap"
    )
    return measured("discretisation", abs(in_short_steps - in_long_steps) / scale, _DISCRETISATION, detail)


def _no_better_nearby(
    simulator: Simulator, status_quo: StatusQuo, efforts: Floats, value: float, scale: float
) -> Check:
    max_effort = simulator.parameters.max_effort
    random = np.random.default_rng(simulator.parameters.seed)
    is_near_a_bound = (efforts <= 0.01) | (efforts >= max_effort - 0.01)
    gains = []
    for number in range(_DIRECTIONS):
        change = 0.01 * random.uniform(-1, 1, efforts.shape)
        if number < _DIRECTIONS - 2:  # only the last ones leave the bounds, since that loss would hide a gain elsewhere
            change[is_near_a_bound] = 0.0
        for side in 1, -1:
            nudged = np.where(simulator.fleets.is_free, np.clip(efforts + side * change, 0, max_effort), efforts)
            gains.append(_in_long_steps(simulator, status_quo, nudged).value - value)
    detail = f"the best of {len(gains)} small changes in all the efforts"
    return measured("optimum", max(gains) / scale, _OPTIMUM, detail)


def _expect_figures(
    figures: Figures, simulator: Simulator, status_quo: StatusQuo, steps: list[Snapshot], penalty: float, scale: float
) -> None:
    parameters, last = simulator.parameters, steps[-1]
    figures.expect_column("years", "year", parameters.path.step * np.arange(parameters.path.steps + 1))
    of_last_step = {
        "effort": last.effort,
        "yield": last.accounts.catch,
        "rent": last.accounts.rent,
        "stock": last.accounts.stock,
        "mean_price": last.accounts.mean_price,
    }
    for figure, values in of_last_step.items():
        for name, found in zip(parameters.fleets.names, values, strict=True):
            figures.expect(f"{figure}_{name}", found)
    if "penalty" in figures.summary:
        figures.expect("penalty", penalty, scale)
    status_quo_rent = simulator.accounts(status_quo.fished, status_quo.cost_levels).rent.sum()
    figures.expect("value_of_no_change", status_quo_rent / parameters.discount_rate, scale)
    efforts = np.array([step.effort for step in steps])
    figures.expect("simulated_value", value_in_short_steps(simulator, status_quo, efforts), scale)
    expect_calibration(figures, simulator, status_quo)
    expect_spectrum(figures, simulator, status_quo, last.fished)
