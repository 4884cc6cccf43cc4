"""A stock by body mass: its steady state under given mortality, and its course in time under open access."""

from typing import Any, NamedTuple

import numpy as np
from scipy.integrate import solve_ivp

from optfish.common.arrays import Floats
from optfish.common.errors import InputError, NotSolvedError
from optfish.kinds.size_pattern import FishingPattern
from optfish.problems.open_access.declaration import OpenAccess

MAX_AGE_CLASSES = 200_000
MAX_UPDATES = 2e9  # age classes x steps
_FADED = 1e-6  # the share of its peak at which a cohort's biomass is dropped
_STABLE = 2.0  # entry_speed x step^2 x fishing mortality


class Lives(NamedTuple):
    """By cell, for one recruit."""

    arriving: Floats  # at each edge
    caught: Floats  # weight
    revenue: Floats
    spawners: Floats  # biomass; the last cell's includes that beyond the end
    costs: Floats  # not for one recruit, but in all


def lives(problem: OpenAccess, pattern: FishingPattern) -> Lives:
    """Integrates all the cells at once, by an adaptive Runge-Kutta method."""
    axis, (edges, fishing), thin = problem._axis, pattern, pattern.widths() == 0
    places, count = axis.stretched(edges), len(fishing)
    spans, mature = np.diff(places) * ~thin, edges[1:] + edges[:-1] > 2 * problem.stock.maturation_weight
    even = np.where(thin, 0.0, fishing)

    def rates(along: float, state: Floats) -> Floats:
        weights, slopes = axis.unstretched(places[:-1] + along * spans)
        weights = np.clip(weights, edges[:-1], edges[1:])
        growth, alive = axis.growth(weights), np.exp(-state[:count] - even * along)
        years, caught = spans * slopes / growth, even * alive * weights / edges[1:]
        cost = even * axis.cost(weights) * growth / (axis.catchability(weights) * weights * usual_cost)
        return np.concatenate(
            [
                years * axis.mortality(weights),
                caught,
                caught * axis.price(weights) / price,
                years * alive * weights / edges[1:],
                cost,
            ]
        )

    tops = edges[1:]
    price, usual_cost = (
        np.abs(axis.price(tops)).max() or 1.0,
        axis.cost(tops) * axis.growth(tops) / (axis.catchability(tops) * tops),
    )
    run = solve_ivp(rates, (0, 1), np.zeros(5 * count), "DOP853", rtol=1e-8, atol=1e-10, first_step=1.0)
    deaths, caught, revenue, spawners, costs = run.y[:, -1].reshape(5, count) + (0.0 if run.success else np.nan)
    arriving, at_once = np.exp(-np.append(0.0, np.cumsum(deaths + fishing))), -np.expm1(-fishing) * thin
    whole = arriving[:-1] * tops
    spawners = whole * spawners * mature
    spawners[-1] += arriving[-1] * axis.heaviest / axis.mortality(tops[-1:])[0] if axis.endless else 0.0
    revenue = whole * (price * revenue + at_once * axis.price(tops))
    return Lives(arriving, whole * (caught + at_once), revenue, spawners, usual_cost * (costs + fishing * thin))


class Steady(NamedTuple):
    lives: Lives
    unfished: Lives
    recruits: float


def steady(problem: OpenAccess, pattern: FishingPattern) -> Steady:
    fished, unfished = lives(problem, pattern), lives(problem, FishingPattern(pattern.edges, 0 * pattern.efforts))
    return Steady(fished, unfished, recruits_at(problem, fished.spawners.sum() / unfished.spawners.sum()))


def recruits_at(problem: OpenAccess, spawning_ratio: float) -> float:
    """In the steady state at this spawning per recruit, over the unfished."""
    return problem.recruitment.unfished * problem.recruitment.relative().equilibrium(spawning_ratio)


class History(NamedTuple):
    years: dict[str, Floats]
    weights: Floats  # of the age classes; the rest are at the end, by class
    flux: Floats
    unfished: Floats
    effort: Floats


def _age_classes(problem: OpenAccess) -> tuple[Floats, Floats]:
    """Weight and survival, a step of age apart, until a cohort has faded."""
    axis, step = problem._axis, problem.dynamics.step
    last = float(axis.stretched(axis.heaviest))

    def rates(_: float, state: Floats) -> list[float]:
        weight, slope = axis.unstretched(min(state[0], last))
        return [float(axis.growth(weight) / slope), float(axis.mortality(weight))]

    def grown(_: float, state: Floats) -> float:
        return float(last - state[0] if not axis.endless else 1.0)

    grown.terminal = True  # type: ignore[attr-defined]
    horizon = 1 / float(axis.mortality(np.array(axis.heaviest)) or 1e-3) * -np.log(_FADED) * 3
    run = solve_ivp(
        rates,
        (0, horizon),
        [float(axis.stretched(axis.lightest)), 0.0],
        "LSODA",
        dense_output=True,
        events=grown,
        rtol=1e-8,
        atol=1e-8,
    )

    def at(ages: Floats) -> tuple[Floats, Floats]:
        places, deaths = run.sol(ages)  # type: ignore[misc]
        return axis.unstretched(np.minimum(places, last))[0], np.exp(-deaths)

    ages = np.linspace(0, run.t[-1], 2000)
    weights, alive = at(ages)
    biomass = weights * alive * (weights > problem.stock.maturation_weight)
    life = ages[
        np.flatnonzero(np.maximum(biomass / biomass.max(), weights * alive / (weights * alive).max()) > _FADED)[-1]
    ]
    if life / step * problem.dynamics.years / step > MAX_UPDATES or problem.dynamics.years / step > 2e6:
        raise InputError("dynamics.step is too small for so many years. Raise it, or lower dynamics.years.")
    if life / step > MAX_AGE_CLASSES:
        raise InputError(
            f"dynamics.step is too small for fish that live {life:.3g} years: it makes over {MAX_AGE_CLASSES} age "
            f"classes. Raise it to {2 * life / MAX_AGE_CLASSES:.1g}."
        )
    if life < 20 * step:
        raise InputError(
            f"dynamics.step is too large for fish that live {life:.3g} years. Lower it to {life / 200:.1g}."
        )
    return at(np.arange(0, life, step))


def in_time(problem: OpenAccess, first_effort: float) -> History:
    """The McKendrick-von Foerster equation along its characteristics, with effort that enters and leaves in logs."""
    axis, (speed, step, years) = problem._axis, (value for _, value in problem.dynamics)
    weights, alive = _age_classes(problem)
    unfished, catchability = problem.recruitment.unfished * alive, axis.catchability(weights)
    margins = axis.price(weights) * catchability * weights**2 * unfished / (axis.growth(weights) * axis.cost(weights))
    spawning = weights * unfished * (weights > problem.stock.maturation_weight) * step
    recruits, bands = problem.recruitment.relative(), axis.growth(weights) / weights * step
    survival, count = np.ones(len(weights)), max(round(years / step), 1)
    log_effort, effort = np.full(len(weights), np.log(first_effort or 1.0)), np.full(len(weights), first_effort)
    totals, late = np.empty((count, 4)), np.zeros(len(weights))
    for t in range(count):
        survival[1:], survival[0] = survival[:-1].copy(), recruits(survival @ spawning / spawning.sum())
        recruited, fishing = survival[0], catchability * effort * step
        taken = survival * -np.expm1(-fishing)
        survival -= taken
        totals[t] = (
            taken @ (weights * unfished),
            effort @ bands,
            survival @ spawning,
            recruited * problem.recruitment.unfished,
        )
        late += np.minimum(fishing, 5.0) / (count - 5 * count // 6) * (t >= 5 * count // 6)
        if first_effort:
            log_effort = np.clip(log_effort + speed * step * (margins * survival - 1), -700, 50)
            effort = np.exp(log_effort)
    _refuse_unstable(problem, float(late[margins * survival > 0].max(initial=0.0)))
    columns: dict[str, Any] = dict(zip(("yield", "effort", "ssb", "recruits"), totals.T, strict=True))
    return History({"year": step * np.arange(1, count + 1)} | columns, weights, survival * unfished, unfished, effort)


def _refuse_unstable(problem: OpenAccess, most_fishing: float) -> None:
    """A step corrects a cell's effort by this factor times its error, and so overshoots ever further beyond 2."""
    speed, step = problem.dynamics.entry_speed, problem.dynamics.step
    if speed * step * most_fishing > _STABLE:
        raise NotSolvedError(
            f"dynamics.step = {step:g} is too large to be stable at this entry_speed: effort would swing from step to "
            f"step. Lower it to about {0.5 * (_STABLE * step / (speed * most_fishing)) ** 0.5:.1g}.",
            "unstable",
        )
