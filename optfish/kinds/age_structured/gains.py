"""What a policy earns and costs in each year, and the gains that a utility needs."""

import numpy as np

from optfish.common.arrays import Floats
from optfish.common.errors import InputError
from optfish.problems.age_structured.parameters import AgeStructuredParameters

from .simulator import Accounts, Projection, Simulator

_REMEDY = "Set it to 0, add objective.stock_value, or lower the costs."


def accounts_of(simulator: Simulator, run: Projection) -> Accounts:
    """Of a run that begins in year 0 and has its detail by age."""
    return simulator.along(run.effort).accounts(run.numbers, run.caught, run.effort, run.ssb)


def account_names(parameters: AgeStructuredParameters) -> list[str]:
    """The columns that a table of years shows. Where the gain is just profit or landings, it has a column already."""
    return [name for name in Accounts._fields if name != "yearly_gain" or not parameters.has_plain_objective]


def equivalent_gain(simulator: Simulator, objective: float, is_steady: bool = False) -> dict[str, float]:
    """With a utility: the gain that would be as good if it came in every year that counts."""
    utility = simulator.parameters.utility
    if not utility.curvature:
        return {}
    return {"equivalent_gain": utility.gain_for(objective if is_steady else objective / simulator.weights().sum())}


def refuse_gains_without_utility(parameters: AgeStructuredParameters, gains: Floats) -> None:
    """`gains` are a policy's by year, and by draw if there are several."""
    if not parameters.utility.curvature:
        return
    lowest = gains.reshape(len(gains), -1).min(axis=1)
    years = np.flatnonzero(~parameters.utility.is_defined(lowest))
    if len(years):
        when = "the steady state" if parameters.policy.form == "steady_state" else parameters.year_name(years[0])
        raise InputError(
            f"{_needs_gain(parameters)}, but in {when} this policy gains {lowest[years[0]]:.6g}. {_REMEDY}"
        )


def refuse_hopeless_years(simulators: list[Simulator]) -> None:
    """Raises if no effort gains anything in some year, though the stock was spared until then.

    There is a simulator for each gear that could be used.
    """
    parameters = simulators[0].parameters
    if not parameters.utility.curvature:
        return
    most = np.max([_most_gain(simulator) for simulator in simulators], axis=0)
    years = np.flatnonzero(most <= parameters.utility.least_gain)
    if len(years):
        raise InputError(
            f"{_needs_gain(parameters)}, but in {parameters.year_name(years[0])} no effort that is allowed gains more "
            f"than {most[years[0]]:.6g}. {_REMEDY}"
        )


def _most_gain(simulator: Simulator) -> Floats:
    shares = np.append(0.0, np.geomspace(1e-6, 1, 120))
    now = simulator.along(np.empty((simulator.years, 1)))
    fleet, cap = now.fleet, now.parameters.limits.max_catch
    efforts = fleet.min_effort + (fleet.max_effort - fleet.min_effort) * np.tile(shares, (simulator.years, 1))
    numbers = simulator.run(efforts[:, :1]).numbers
    year = now.year(numbers, efforts)
    gains = now.accounts(numbers, year.caught, efforts, year.ssb).yearly_gain
    if cap is not None:
        gains = np.where(year.catch <= cap, gains, gains[:, :1])
    return np.asarray(gains.max(axis=1))


def _needs_gain(parameters: AgeStructuredParameters) -> str:
    return f"objective.utility_curvature = {parameters.utility.curvature:g} needs a gain above 0 in every year"
