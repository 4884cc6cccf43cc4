"""Runs a size spectrum through time from the status quo, under given efforts or catches."""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from optfish.common.aliases import Data, Document
from optfish.common.arrays import Floats
from optfish.common.declaration import suggestion
from optfish.common.errors import InfeasibleError, InputError
from optfish.kinds.findings import Findings, PolicyValue
from optfish.kinds.given_values import yearly
from optfish.problems.size_spectrum.declaration import SizeSpectrum
from optfish.problems.size_spectrum.parameters import SizeSpectrumParameters, parameters_of
from optfish.problems.size_spectrum.sections import Dynamics, present_fleets
from optfish.results.checks import Check, measured
from optfish.results.solution import Solution

from . import notes
from .simulating.calibration import StatusQuo, estimate_status_quo
from .simulator import Accounts, FishedState, Simulator
from .tables import calibration_summary, fleet_columns, spectrum_tables

_MAX_ROWS = 2000
_UNSETTLED = "The sea has not settled. If it oscillates, try a smaller dynamics.step: the scheme itself can do that."


class _Run(NamedTuple):
    """The arrays are by step and fleet."""

    times: Floats
    efforts: Floats
    accounts: Accounts
    last: FishedState
    starvation: str | None  # a note on the first time that fish starve

    @property
    def late_rents(self) -> Floats:
        """Of all fleets, in the last sixth of the steps. Their mean is taken to last for ever."""
        return np.asarray(self.accounts.rent.sum(axis=1)[-max(len(self.times) // 6, 1) :])


def simulate(problem: SizeSpectrum, effort: Data = None, catch: Data = None) -> Findings:
    """Each is one number for all fleets, a list with one for each (None for the other), or a dict by name.

    In a dict an effort may be a list by year, whose last holds from then on. A fleet that is not named does as the
    problem says, or else as in the status quo.
    """
    parameters = parameters_of(problem)
    fleets, dynamics = parameters.fleets, parameters.dynamics
    status_quo = _status_quo(parameters)
    given_efforts = _by_fleet("effort", effort, fleets.names)
    given_catches = _by_fleet("catch", catch, fleets.names)
    if both := [name for name in given_efforts if name in given_catches]:
        raise InputError(f"the fleet {both[0]} is given both an effort and a catch. Leave one blank.")

    year_of_step = (_steps(dynamics) * dynamics.step + 1e-9).astype(int)
    usual_efforts = np.where(np.isnan(fleets.held_effort), status_quo.fished.effort, fleets.held_effort)
    efforts = np.tile(usual_efforts, (len(year_of_step), 1))
    catches = fleets.held_catch.copy()
    for fleet, name in enumerate(fleets.names):
        if name in given_efforts:
            by_year = given_efforts[name]
            efforts[:, fleet] = by_year[np.minimum(year_of_step, len(by_year) - 1)]
            catches[fleet] = np.nan
        elif name in given_catches:
            catches[fleet] = yearly(f"the catch of {name}", given_catches[name], 1)[0]

    simulator = Simulator(parameters, status_quo.calibration)
    return _tabulate(problem, simulator, status_quo, _run(simulator, status_quo, efforts, catches), catches)


def policy_value(problem: SizeSpectrum, solution: Solution, solved_problem: SizeSpectrum) -> PolicyValue:
    """The present value of a solution's efforts from the status quo; without discounting, the rent they settle at."""
    parameters = parameters_of(problem)
    names, dynamics = parameters.fleets.names, parameters.dynamics
    if tuple(present_fleets(solved_problem.fleets)) != names:
        raise InputError("a policy for other fleets")
    middles = dynamics.step * (_steps(dynamics) + 0.5)
    if years := solution.columns.get("years"):
        rows = np.searchsorted(years["year"], middles) - 1
        efforts = np.column_stack([years[f"effort_{name}"] for name in names])[rows]
    else:
        efforts = np.tile([solution.summary[f"effort_{name}"] for name in names], (len(middles), 1))
    status_quo = _status_quo(parameters)
    run = _run(Simulator(parameters, status_quo.calibration), status_quo, efforts)
    if not parameters.discount_rate:
        return PolicyValue(float(run.late_rents.mean()), f"{problem.units.money} / year", [])
    return PolicyValue(_present_value(parameters, run), problem.units.money, [])


def _steps(dynamics: Dynamics) -> Floats:
    return np.arange(max(round(dynamics.years / dynamics.step), 1), dtype=float)


def _status_quo(parameters: SizeSpectrumParameters) -> StatusQuo:
    status_quo, reached = estimate_status_quo(parameters)
    if not reached:
        raise InfeasibleError(
            "No steady state was found with the fleets' landings_today. Lower them, or give effort_today."
        )
    return status_quo


def _by_fleet(what: str, given: Data, names: Sequence[str]) -> dict[str, Floats]:
    if given is None:
        return {}
    if not isinstance(given, Mapping):
        if np.size(given) not in (1, len(names)):
            raise InputError(f"{what} has {np.size(given)} values. Give one, or one for each of: {', '.join(names)}.")
        values = np.broadcast_to(yearly(what, given, len(names), blanks=True), len(names))
        given = {name: value for name, value in zip(names, values, strict=True) if not np.isnan(value)}
    if unknown := [str(name) for name in given if name not in names]:
        raise InputError(f"{what}: there is no fleet '{unknown[0]}'. {suggestion(unknown[0], list(names), 'fleets')}")
    return {name: yearly(f"the {what} of {name}", value, max(np.size(value), 1)) for name, value in given.items()}


def _run(simulator: Simulator, status_quo: StatusQuo, efforts: Floats, catch: Floats | None = None) -> _Run:
    step = simulator.parameters.dynamics.step
    used_efforts, accounts = [], []
    starvation = None
    for index, fished in enumerate(simulator.run(status_quo.fished.state, efforts, step, catch)):
        used_efforts.append(fished.effort)
        accounts.append(simulator.accounts(fished, status_quo.cost_levels))
        if starvation is None and index % 5 == 0 and (weight := simulator.starving_weight(fished.state)):
            starvation = f"In year {index * step:.3g}, fish of {weight:.3g} g starve, which this model leaves out."
    times = step * np.arange(len(efforts), dtype=float)
    return _Run(times, np.array(used_efforts), Accounts.stacked(accounts), fished, starvation)


def _present_value(parameters: SizeSpectrumParameters, run: _Run) -> float:
    step, rate = parameters.dynamics.step, parameters.discount_rate
    discount = (1 + rate * step) ** -np.arange(1.0, len(run.times) + 1)
    return float(step * discount @ run.accounts.rent.sum(axis=1) + discount[-1] * run.late_rents.mean() / rate)


def _tabulate(problem: SizeSpectrum, simulator: Simulator, status_quo: StatusQuo, run: _Run, catch: Floats) -> Findings:
    parameters, names = simulator.parameters, simulator.fleets.names
    present_value = _present_value(parameters, run) if parameters.discount_rate else None
    summary: Document = {
        "objective": present_value if parameters.regime == "path" else run.late_rents.mean(),
        "simulated_value": present_value,
        **fleet_columns(names, run.efforts[-1], run.accounts.take(-1)),
        **calibration_summary(parameters, status_quo),
    }
    rows = slice(None, None, math.ceil(len(run.times) / _MAX_ROWS))
    years = {"year": run.times[rows], **fleet_columns(names, run.efforts[rows], run.accounts.take(rows))}
    tables = {"years": years, **spectrum_tables(simulator, run.last, status_quo)}
    findings = Findings(summary, tables, [], notes.on_setup(problem))

    if (catch > 0).any():
        findings.checks.append(_catch_reached(parameters, run, catch))
    if run.starvation:
        findings.notes.append(run.starvation)
    findings.notes.append("The fleets' figures are those of the last step.")
    largest_revenue = np.abs(run.accounts.catch * run.accounts.mean_price).sum(axis=1).max()
    if np.ptp(run.late_rents) > 1e-3 * largest_revenue:
        findings.notes.append(_UNSETTLED)
    return findings


def _catch_reached(parameters: SizeSpectrumParameters, run: _Run, catch: Floats) -> Check:
    falls_short = (run.efforts[:, catch > 0] >= parameters.max_effort).any(axis=1)
    detail = "within policy.max_effort at all times"
    if falls_short.any():
        detail = f"first out of reach in year {run.times[falls_short.argmax()]:.3g}"
    return measured("catch_reached", float(falls_short.mean()), 0.0, detail)
