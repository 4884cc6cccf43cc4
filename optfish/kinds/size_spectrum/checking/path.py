"""Checks a path of a size spectrum against the simulator."""

from typing import TYPE_CHECKING

import numpy as np

from optfish.common.arrays import Floats
from optfish.kinds.figure_checks import Figures, Summary, Tables
from optfish.kinds.size_spectrum.checks import REPLAY, accounts_error, state_error, today_check
from optfish.kinds.size_spectrum.simulating.calibration import Today, by_fleet
from optfish.kinds.size_spectrum.simulator import Accounts, Simulator, State, UnsettledError
from optfish.results.checks import Check, measured, not_run

from .tables import FLEET_FIGURES, expect_calibration, expect_spectrum, per_fleet, reported_reading

if TYPE_CHECKING:
    from optfish.formulations.size_spectrum.equations import Reading

DISCRETISATION, OPTIMUM = 0.1, 1e-6  # tolerances
_FINE_STEP, _AFTER, _DIRECTIONS = 0.02, 60, 6


def _in_long_steps(simulator: Simulator, today: Today, efforts: Floats) -> tuple[list[State], list[Accounts], float]:
    """As the model takes them. The value is net of the smoothing penalty."""
    path, rate = simulator.problem.path, simulator.problem.objective.discount_rate
    states, accounts, value, worth = [today.fished.state], [], 0.0, 1.0
    for t, (effort, change) in enumerate(zip(efforts, np.diff([today.fished.effort, *efforts], axis=0), strict=True)):
        last = t == path.steps
        states.append(simulator.implicit(states[-1], effort, rate if last else 1 / path.step).state)
        accounts.append(simulator.accounts(states[-1], effort, today.cost_levels))
        worth /= 1 if last else 1 + rate * path.step
        value += (
            worth * (1 / rate if last else path.step) * (accounts[-1].rent.sum() - path.smoothing * change @ change)
        )
    return states[1:], accounts, float(value)


def value_in_short_steps(simulator: Simulator, today: Today, efforts: Floats) -> float:
    """The present value of the rents, with the last efforts kept for ever."""
    path, rate = simulator.problem.path, simulator.problem.objective.discount_rate
    parts = round(path.step / _FINE_STEP)
    step = path.step / parts
    fine = np.vstack([efforts[:-1].repeat(parts, axis=0), efforts[-1:].repeat(round(_AFTER / step), axis=0)])
    rents = np.array(
        [
            simulator.accounts(*fished, today.cost_levels).rent.sum()
            for fished in simulator.course(today.fished.state, fine, step)
        ]
    )
    discount = (1 + rate * step) ** -np.arange(1.0, len(rents) + 1)
    return float(step * discount @ rents + discount[-1] * rents[-1] / rate)


def verify_path(
    simulator: Simulator, today: Today, summary: Summary, tables: Tables, solved: "list[Reading]", unseen: str | None
) -> list[Check]:
    """Reads the path from the finished summary and tables. `solved` supplies the seas of its steps."""
    problem, objective, simulated = simulator.problem, summary["objective"], summary["simulated_value"]
    series = {field: per_fleet(problem, tables["years"], name) for name, field in FLEET_FIGURES.items()}
    solved = [*solved[:-1], reported_reading(problem, summary, tables, solved[-1])]
    readings = [one._replace(**{field: rows[t] for field, rows in series.items()}) for t, one in enumerate(solved)]
    efforts = series["effort"]
    try:
        with np.errstate(all="ignore"):
            states, accounts, value = _in_long_steps(simulator, today, efforts)
    except UnsettledError:
        return [measured("replay_states", np.nan, REPLAY, "the simulator cannot take these steps")]
    errors = [
        np.max(
            [
                state_error(simulator, State(reading.fish, reading.plankton), state),
                accounts_error(simulator, reading, found),
            ]
        )
        for reading, state, found in zip(readings, states, accounts, strict=True)
    ]
    revenue = simulator.tonnes * simulator.stocks(today.fished.state)[1].sum() / problem.objective.discount_rate
    stake, at = max(abs(value), 0.01 * abs(revenue)), int(np.argmax(errors))
    checks = [
        measured(
            "replay_states", errors[at], REPLAY, f"the simulator, given only the efforts, differs most in step {at}"
        )
    ]
    checks.append(
        measured(
            "replay_objective", abs(objective - value) / stake, REPLAY, f"the simulator's objective is {value:.9g}"
        )
    )
    rents = _without_penalty(simulator, accounts)
    detail = f"in steps of {_FINE_STEP:g} years the path is worth {simulated:.6g}; a smaller path.step narrows the gap"
    checks += [
        today_check(simulator, today),
        measured("discretisation", abs(simulated - rents) / stake, DISCRETISATION, detail),
    ]
    checks.append(_no_better(simulator, today, efforts, value, stake) if unseen is None else not_run("optimum", unseen))
    figures = Figures(summary, tables, REPLAY)
    with np.errstate(all="ignore"):
        _expect_figures(figures, simulator, today, readings, rents - value, stake)
    return checks + figures.checks()


def _expect_figures(
    figures: Figures, simulator: Simulator, today: Today, readings: "list[Reading]", penalty: float, stake: float
) -> None:
    problem, last = simulator.problem, readings[-1]
    figures.expect_column("years", "year", problem.path.step * np.arange(problem.path.steps + 1))
    for name, field in FLEET_FIGURES.items():
        for fleet, found in zip(problem._fleets, getattr(last, field), strict=True):
            figures.expect(f"{name}_{fleet}", found)
    if "penalty" in figures.summary:
        figures.expect("penalty", penalty, stake)
    rent_today = simulator.accounts(*today.fished, today.cost_levels).rent.sum()
    figures.expect("value_of_no_change", rent_today / problem.objective.discount_rate, stake)
    efforts = np.array([reading.effort for reading in readings])
    figures.expect("simulated_value", value_in_short_steps(simulator, today, efforts), stake)
    expect_calibration(figures, simulator, today)
    expect_spectrum(figures, simulator, today, last)


def _without_penalty(simulator: Simulator, accounts: list[Accounts]) -> float:
    path, rate = simulator.problem.path, simulator.problem.objective.discount_rate
    rents, discount = (
        np.array([one.rent.sum() for one in accounts]),
        (1 + rate * path.step) ** -np.arange(1.0, path.steps + 1),
    )
    return float(path.step * discount @ rents[:-1] + discount[-1] * rents[-1] / rate)


def _no_better(simulator: Simulator, today: Today, efforts: Floats, value: float, stake: float) -> Check:
    problem, random = simulator.problem, np.random.default_rng(simulator.problem.solver.seed)
    free, gains = np.isnan(by_fleet(problem, "effort")), []
    inside = (efforts > 0.01) & (efforts < problem._max_effort - 0.01)
    for number in range(_DIRECTIONS):  # the last ones also leave the bounds, which would hide a gain elsewhere
        change = 0.01 * random.uniform(-1, 1, efforts.shape) * (inside | (number >= _DIRECTIONS - 2))
        for side in 1, -1:
            nudged = np.where(free, np.clip(efforts + side * change, 0, problem._max_effort), efforts)
            gains.append(_in_long_steps(simulator, today, nudged)[2] - value)
    return measured(
        "optimum", max(gains) / stake, OPTIMUM, f"the best of {len(gains)} small changes in all the efforts"
    )
