"""The biomass model that comes nearest to an age-structured one."""

import math
from typing import NamedTuple

import numpy as np
from scipy.optimize import least_squares

from optfish.common.aliases import Document
from optfish.common.arrays import Floats
from optfish.common.declaration import suggestion
from optfish.common.errors import InputError
from optfish.kinds.loading import Source, as_problem
from optfish.problems.age_structured.declaration import AgeStructured
from optfish.problems.age_structured.parameters import AgeStructuredParameters, parameters_of
from optfish.problems.age_structured.per_recruit import equilibrium
from optfish.problems.biomass.declaration import Biomass

_SHAPES = {"logistic": 1.0, "fox": 1e-6, "pella_tomlinson": None}


@np.errstate(all="ignore")  # trial curves may overflow, and are then not chosen
def fit_biomass(problem: Source, growth: str = "logistic") -> Biomass:
    """Fits a biomass model to an age-structured problem.

    The fit is to equilibrium yield against effort, up to twice the effort of MSY. Effort keeps its unit, so `compare`
    can value either problem's policy in the other's simulator.

    Parameters
    ----------
    problem
        An age-structured problem, the path of a problem file, or a bundled case.
    growth
        The surplus production curve: "logistic", "fox" or "pella_tomlinson".

    Returns
    -------
    Biomass
        Its name says how close the fit is, and its price is that of the catch at MSY. A spawning floor and a limit on
        the change in catch have no counterpart, and are left out.

    Examples
    --------
    >>> optfish.fit_biomass("herring").kind
    'biomass'
    """
    problem = as_problem(problem)
    if not isinstance(problem, AgeStructured):
        raise InputError(f"a biomass model is fitted to an age_structured problem, and this one is {problem.kind}.")
    if growth not in _SHAPES:
        raise InputError(f"there is no growth model '{growth}'. {suggestion(growth, _SHAPES, 'models')}")
    if isinstance(problem.policy.first_age, str):
        raise InputError("a biomass model is fitted to one gear. Set policy.first_age to an age.")
    if problem.policy.mesh != "given":
        raise InputError('a biomass model is fitted to one gear. Set policy.mesh to "given".')
    if problem.objective.stock_value:
        raise InputError("objective.stock_value is for spawning biomass, which a biomass model lacks. Set it to 0.")
    if problem.by_year is not None:
        raise InputError("a biomass model has no numbers that change by year. Remove [by_year], as in --set by_year=")
    parameters = parameters_of(problem)
    trial_efforts = parameters.fleet.effort_for(np.geomspace(1e-3, 3, 300))
    msy_effort = float(trial_efforts[_yields(parameters, trial_efforts).argmax()])
    efforts = np.linspace(0, 2 * msy_effort, 41)[1:]
    yields = _yields(parameters, efforts)

    def misfits(logs: Floats) -> Floats:
        return np.asarray((_surplus_yield(efforts, _curve_from(logs, growth)) - yields) / yields.max())

    fit = least_squares(
        misfits,
        np.log([2 * msy_effort, yields[0] / efforts[0], 1.0]),
        bounds=([-np.inf, -np.inf, math.log(1.001e-3)], [np.inf, np.inf, math.log(19.9)]),
    )
    misfit = f"a {growth} fit to equilibrium yield, off by {np.abs(fit.fun).max():.1%} of MSY at most"
    name = f"{problem.name}: {misfit}" if problem.name else misfit
    return _biomass_problem(problem, name, growth, _curve_from(fit.x, growth), msy_effort)


class _SurplusCurve(NamedTuple):
    growth_rate: float
    capacity: float
    shape: float


def _biomass_problem(
    problem: AgeStructured, name: str, growth: str, curve: _SurplusCurve, msy_effort: float
) -> Biomass:
    parameters, objective = parameters_of(problem), problem.objective
    stock, fleet = parameters.stock, parameters.fleet
    catchable = fleet.selectivity * stock.weight
    sections: Document = {
        "name": name,
        "units": problem.units,
        "stock": {
            "growth_rate": curve.growth_rate,
            "capacity": curve.capacity,
            "initial": curve.capacity * (stock.initial @ catchable) / (stock.unfished @ catchable),
        },
        "growth": {"model": growth},
        "price": None,
        "demand": problem.demand,
        "cost": fleet.cost,
        "objective": {
            "maximize": objective.maximize,
            **({"utility_curvature": objective.utility_curvature} if objective.utility_curvature else {}),
            "years": objective.years,
            "terminal": objective.terminal,
            "discount_rate": math.log1p(objective.discount_rate),
        },
        "policy": {
            "form": "steady_state" if problem.policy.form in ("constant", "steady_state") else "path",
            "max_effort": fleet.max_effort,
        },
        "limits": {"max_catch": problem.limits.max_catch},
    }
    if growth == "pella_tomlinson":
        sections["growth"]["shape"] = curve.shape
    if fleet.price is not None:
        _, recruit = equilibrium(parameters, msy_effort)
        landings = recruit.caught * fleet.landed_weight
        sections["price"] = {"model": "constant", "level": max(fleet.price @ landings / landings.sum(), 0.0)}
    return Biomass(**sections)


def _yields(parameters: AgeStructuredParameters, efforts: Floats) -> Floats:
    states = [equilibrium(parameters, effort) for effort in efforts]
    return np.array([recruits * recruit.landings for recruits, recruit in states])


def _curve_from(logs: Floats, growth: str) -> _SurplusCurve:
    growth_rate, capacity, shape = np.exp(logs).tolist()
    return _SurplusCurve(growth_rate, capacity, _SHAPES[growth] or shape)


def _surplus_yield(efforts: Floats, curve: _SurplusCurve) -> Floats:
    share_of_capacity = np.maximum(1 - curve.shape * efforts / curve.growth_rate, 0.0) ** (1 / curve.shape)
    return np.asarray(efforts * curve.capacity * share_of_capacity)
