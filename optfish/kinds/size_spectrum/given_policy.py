"""Runs a size spectrum through time from today, under given efforts or catches."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from optfish.common.arrays import Floats
from optfish.common.declaration import suggestion
from optfish.common.errors import InfeasibleError, InputError
from optfish.kinds.findings import Findings, PolicyValue
from optfish.kinds.given_values import yearly
from optfish.kinds.size_spectrum.simulating.calibration import Today, by_fleet, sketch_today
from optfish.problems.size_spectrum.declaration import SizeSpectrum
from optfish.results.checks import measured
from optfish.results.solution import Solution

from .simulator import Simulator
from .tables import by_fleet_columns, calibration_summary, spectrum_tables

_MOST_ROWS = 2000


def simulate(problem: SizeSpectrum, effort: Any = None, catch: Any = None) -> Findings:
    """Each is one number for all fleets, a list with one for each (None for the other), or a dict by name.

    In a dict an effort may be a list by year, whose last holds from then on. A fleet that is not named does as the
    problem says, or else as today.
    """
    today, dynamics, names = _today(problem), problem.dynamics, list(problem._fleets)
    efforts, catches = _by_fleet("effort", effort, names), _by_fleet("catch", catch, names)
    for name in efforts.keys() & catches.keys():
        raise InputError(f"the fleet {name} is given both an effort and a catch. Leave one blank.")
    years = (np.arange(max(round(dynamics.years / dynamics.step), 1)) * dynamics.step + 1e-9).astype(int)
    usual = np.where(np.isnan(by_fleet(problem, "effort")), today.fished.effort, by_fleet(problem, "effort"))
    series = [efforts.get(name, usual[at : at + 1]) for at, name in enumerate(names)]
    held = by_fleet(problem, "catch")
    for at, name in enumerate(names):
        held[at] = (
            yearly(f"the catch of {name}", catches[name], 1)[0]
            if name in catches
            else np.nan
            if name in efforts
            else held[at]
        )
    return _run(problem, today, np.array([values[np.minimum(years, len(values) - 1)] for values in series]).T, held)


def _today(problem: SizeSpectrum) -> Today:
    today, reached = sketch_today(problem)
    if not reached:
        raise InfeasibleError(
            "No steady state was found with the fleets' landings_today. Lower them, or give effort_today."
        )
    return today


def _by_fleet(what: str, given: Any, names: list[str]) -> dict[str, Floats]:
    if given is None:
        return {}
    if not isinstance(given, Mapping):
        if np.size(given) not in (1, len(names)):
            raise InputError(f"{what} has {np.size(given)} values. Give one, or one for each of: {', '.join(names)}.")
        values = np.broadcast_to(yearly(what, given, len(names), blanks=True), len(names))
        given = {name: value for name, value in zip(names, values, strict=True) if not np.isnan(value)}
    for name in given.keys() - set(names):
        raise InputError(f"{what}: there is no fleet '{name}'. {suggestion(str(name), names, 'fleets')}")
    return {name: yearly(f"the {what} of {name}", value, max(np.size(value), 1)) for name, value in given.items()}


def _run(problem: SizeSpectrum, today: Today, efforts: Floats, catch: Floats) -> Findings:
    simulator, step, rate = (
        Simulator(problem, today.calibration),
        problem.dynamics.step,
        problem.objective.discount_rate,
    )
    rows, starving = [], None
    for at, fished in enumerate(simulator.course(today.fished.state, efforts, step, catch)):
        accounts = simulator.accounts(*fished, today.cost_levels)
        rows.append((fished.effort, accounts.catch, accounts.rent, accounts.stock, accounts.mean_price))
        if starving is None and at % 5 == 0 and (weight := simulator.starving(fished.state)):
            starving = f"In year {at * step:.3g}, fish of {weight:.3g} g starve, which this model leaves out."
    series, times = np.array(rows).transpose(1, 0, 2), step * np.arange(len(rows))
    rent, discount = series[2].sum(axis=1), (1 + rate * step) ** -np.arange(1.0, len(rows) + 1)
    late = rent[-max(len(rent) // 6, 1) :]
    summary = {
        "objective": step * discount @ rent + discount[-1] * late.mean() / rate
        if problem.policy.regime == "path"
        else late.mean()
    }
    summary |= {"simulated_value": step * discount @ rent + discount[-1] * late.mean() / rate if rate else None}
    summary |= by_fleet_columns(problem, *series[:, -1]) | calibration_summary(problem, today)
    every = -(-len(rows) // _MOST_ROWS)
    tables = {
        "years": {"year": times[::every], **by_fleet_columns(problem, *series[:, ::every])},
        **spectrum_tables(simulator, fished, today),
    }
    checks, notes = (
        [],
        [*problem._sea.notes, *filter(None, [starving]), "The fleets' figures are those of the last step."],
    )
    if (catch > 0).any():
        short = (series[0] >= problem._max_effort)[:, catch > 0].any(axis=1)
        detail = (
            f"first out of reach in year {times[short.argmax()]:.3g}"
            if short.any()
            else "within policy.max_effort at all times"
        )
        checks.append(measured("catch_reached", float(short.mean()), 0.0, detail))
    if np.ptp(late) > 1e-3 * np.abs(series[1] * series[4]).sum(axis=1).max():
        notes.append(
            "The sea has not settled. If it oscillates, try a smaller dynamics.step: the scheme itself can do that."
        )
    return Findings(summary, tables, checks, notes)


def policy_value(problem: SizeSpectrum, solution: Solution) -> PolicyValue:
    """The present value, from today, of a solution's efforts; without discounting, the rent that they settle at."""
    theirs: Any = solution.problem
    if list(theirs._fleets) != list(problem._fleets):
        raise InputError("a policy for other fleets")
    columns = solution.columns.get("years") or {
        "year": [0.0],
        **{key: [value] for key, value in solution.summary.items()},
    }
    times = problem.dynamics.step * (np.arange(max(round(problem.dynamics.years / problem.dynamics.step), 1)) + 0.5)
    efforts = np.array([columns[f"effort_{name}"] for name in problem._fleets]).T[
        np.searchsorted(columns["year"], times) - 1
    ]
    summary = _run(problem, _today(problem), efforts, np.full(len(problem._fleets), np.nan)).summary
    if summary["simulated_value"] is None:
        return PolicyValue(float(summary["objective"]), f"{problem.units.money} / year", [])
    return PolicyValue(float(summary["simulated_value"]), problem.units.money, [])
