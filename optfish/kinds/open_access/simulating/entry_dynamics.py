"""The course in time of a stock by body mass, as effort enters where it pays and leaves where it does not."""

from typing import NamedTuple

import numpy as np
from scipy.integrate import solve_ivp

from optfish.common.arrays import Floats
from optfish.common.errors import InputError, NotSolvedError
from optfish.problems.open_access.mass_axis import MassAxis
from optfish.problems.open_access.parameters import OpenAccessParameters
from optfish.problems.open_access.sections import Dynamics

MAX_AGE_CLASSES = 200_000
MAX_UPDATES = 2e9  # age classes x steps
_FADED = 1e-6  # the share of its peak at which a cohort's biomass is dropped
_STABLE = 2.0  # entry_speed x step^2 x fishing mortality


class History(NamedTuple):
    years: dict[str, Floats]  # the totals at each step
    last_sixth: slice  # of the steps
    weights: Floats  # of the age classes; the rest are at the end of the run, by class
    flux: Floats
    unfished_flux: Floats
    effort: Floats


def run_entry(parameters: OpenAccessParameters, first_effort: float) -> History:
    """The McKendrick-von Foerster equation along its characteristics, with effort that enters and leaves in logs."""
    axis, dynamics, unfished_recruits = parameters.axis, parameters.dynamics, parameters.recruitment.unfished
    step, step_count = dynamics.step, max(round(dynamics.years / dynamics.step), 1)
    late_start = 5 * step_count // 6
    weights, natural_survival = _age_classes(axis, dynamics)
    unfished_flux = unfished_recruits * natural_survival
    growth, catchability = axis.growth(weights), axis.catchability(weights)
    revenue_over_cost = axis.price(weights) * catchability * weights**2 * unfished_flux / (growth * axis.cost(weights))
    production = weights * unfished_flux
    spawners = np.where(weights > axis.maturation_weight, production * step, 0.0)
    unfished_ssb, log_widths = spawners.sum(), growth / weights * step

    survival = np.ones(len(weights))  # the flux over the unfished
    effort = np.full(len(weights), first_effort)
    log_effort = np.full(len(weights), np.log(first_effort or 1.0))
    late_fishing = np.zeros(len(weights))  # the mean in a step
    catches, efforts, ssb, recruits = np.empty((4, step_count))
    for t in range(step_count):
        recruitment_ratio = parameters.relative_recruitment(survival @ spawners / unfished_ssb)
        survival[1:] = survival[:-1].copy()
        survival[0] = recruitment_ratio
        fishing = catchability * effort * step
        taken = survival * -np.expm1(-fishing)
        survival -= taken
        catches[t] = taken @ production
        efforts[t] = effort @ log_widths
        ssb[t] = survival @ spawners
        recruits[t] = recruitment_ratio * unfished_recruits
        if t >= late_start:
            late_fishing += np.minimum(fishing, 5.0) / (step_count - late_start)
        if first_effort:
            entry = dynamics.entry_speed * step * (revenue_over_cost * survival - 1)
            log_effort = np.clip(log_effort + entry, -700, 50)
            effort = np.exp(log_effort)
    _refuse_unstable(dynamics, float(late_fishing[revenue_over_cost * survival > 0].max(initial=0.0)))
    times = step * np.arange(1, step_count + 1, dtype=float)
    years = {"year": times, "yield": catches, "effort": efforts, "ssb": ssb, "recruits": recruits}
    return History(years, slice(late_start, None), weights, survival * unfished_flux, unfished_flux, effort)


def _age_classes(axis: MassAxis, dynamics: Dynamics) -> tuple[Floats, Floats]:
    """Weight and survival, a step of age apart, until a cohort has faded."""
    final_coordinate = float(axis.to_coordinate(axis.final_weight))

    def rates(_: float, state: Floats) -> list[float]:
        weight, slope = axis.from_coordinate(min(state[0], final_coordinate))
        return [float(axis.growth(weight) / slope), float(axis.mortality(weight))]

    def growth_left(_: float, state: Floats) -> float:
        return 1.0 if axis.growth_stops else float(final_coordinate - state[0])

    growth_left.terminal = True  # type: ignore[attr-defined]
    horizon = 1 / float(axis.mortality(axis.final_weight) or 1e-3) * -np.log(_FADED) * 3
    egg = [float(axis.to_coordinate(axis.egg_weight)), 0.0]
    run = solve_ivp(rates, (0, horizon), egg, "LSODA", dense_output=True, events=growth_left, rtol=1e-8, atol=1e-8)

    def weight_and_survival(ages: Floats) -> tuple[Floats, Floats]:
        assert run.sol is not None
        coordinates, deaths = run.sol(ages)
        weights, _ = axis.from_coordinate(np.minimum(coordinates, final_coordinate))
        return weights, np.exp(-deaths)

    ages = np.linspace(0, run.t[-1], 2000)
    weights, survival = weight_and_survival(ages)
    biomass = weights * survival
    spawners = np.where(weights > axis.maturation_weight, biomass, 0.0)
    lifespan = ages[np.flatnonzero(np.maximum(spawners / spawners.max(), biomass / biomass.max()) > _FADED)[-1]]
    _refuse_unsuitable_step(dynamics, lifespan)
    return weight_and_survival(np.arange(0, lifespan, dynamics.step))


def _refuse_unsuitable_step(dynamics: Dynamics, lifespan: float) -> None:
    age_classes, steps = lifespan / dynamics.step, dynamics.years / dynamics.step
    if age_classes * steps > MAX_UPDATES or steps > 2e6:
        raise InputError("dynamics.step is too small for so many years. Raise it, or lower dynamics.years.")
    if age_classes > MAX_AGE_CLASSES:
        raise InputError(
            f"dynamics.step is too small for fish that live {lifespan:.3g} years: it makes over {MAX_AGE_CLASSES} age "
            f"classes. Raise it to {2 * lifespan / MAX_AGE_CLASSES:.1g}."
        )
    if age_classes < 20:
        raise InputError(
            f"dynamics.step is too large for fish that live {lifespan:.3g} years. Lower it to {lifespan / 200:.1g}."
        )


def _refuse_unstable(dynamics: Dynamics, most_fishing: float) -> None:
    """A step corrects a cell's effort by this factor times its error, and so overshoots ever further beyond 2."""
    speed, step = dynamics.entry_speed, dynamics.step
    if speed * step * most_fishing > _STABLE:
        raise NotSolvedError(
            f"dynamics.step = {step:g} is too large to be stable at this entry_speed: effort would swing from step to "
            f"step. Lower it to about {0.5 * (_STABLE * step / (speed * most_fishing)) ** 0.5:.1g}.",
            "unstable",
        )
