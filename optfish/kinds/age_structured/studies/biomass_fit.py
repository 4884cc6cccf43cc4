"""The biomass model that comes nearest to an age-structured one."""

import math
from typing import Any

import numpy as np
from scipy.optimize import least_squares

from optfish.common.arrays import Floats
from optfish.common.declaration import suggestion
from optfish.common.errors import InputError
from optfish.kinds.loading import Source, as_problem
from optfish.problems.age_structured.declaration import AgeStructured
from optfish.problems.age_structured.per_recruit import equilibrium
from optfish.problems.biomass.declaration import Biomass

_SHAPES = {"logistic": 1.0, "fox": 1e-6, "pella_tomlinson": None}


@np.errstate(all="ignore")  # trial curves may overflow, and are then not chosen
def fit_biomass(problem: Source, growth: str = "logistic") -> Biomass:
    """A biomass problem whose equilibrium yield against effort fits this problem's, up to twice the effort of MSY.

    Effort keeps its unit, so `compare` can value either problem's policy in the other's simulator. The price is that
    of the catch at MSY. A spawning floor and a limit on the change in catch have no counterpart, and are left out.
    """
    aged = as_problem(problem)
    if not isinstance(aged, AgeStructured):
        raise InputError(f"a biomass model is fitted to an age_structured problem, and this one is {aged.kind}.")
    if growth not in _SHAPES:
        raise InputError(f"there is no growth model '{growth}'. {suggestion(growth, _SHAPES, 'models')}")
    if isinstance(aged.policy.first_age, str):
        raise InputError("a biomass model is fitted to one gear. Set policy.first_age to an age.")
    life, objective = aged._life, aged.objective
    trials = life.effort_for(np.geomspace(1e-3, 3, 300))
    best = float(trials[_yields(aged, trials).argmax()])
    efforts = np.linspace(0, 2 * best, 41)[1:]
    yields = _yields(aged, efforts)

    def misfits(logs: Floats) -> Floats:
        return np.asarray((_surplus_yield(efforts, *_unpack(logs, growth)) - yields) / yields.max())

    fit = least_squares(
        misfits,
        np.log([2 * best, yields[0] / efforts[0], 1.0]),
        bounds=([-np.inf, -np.inf, math.log(1.001e-3)], [np.inf, np.inf, math.log(19.9)]),
    )
    rate, capacity, shape = _unpack(fit.x, growth)
    catchable, caught = (
        life.selectivity * life.weight,
        equilibrium(life, aged._recruitment, best)[1].caught * life.landed_weight,
    )
    misfit = f"a {growth} fit to equilibrium yield, off by {np.abs(fit.fun).max():.1%} of MSY at most"
    settings: dict[str, Any] = {
        "name": f"{aged.name}: {misfit}" if aged.name else misfit,
        "units": aged.units,
        "stock": {
            "growth_rate": rate,
            "capacity": capacity,
            "initial": capacity * (life.initial @ catchable) / (life.unfished @ catchable),
        },
        "growth": {"model": growth} | ({"shape": shape} if growth == "pella_tomlinson" else {}),
        "price": None
        if life.price is None
        else {"model": "constant", "level": max(life.price @ caught / caught.sum(), 0.0)},
        "demand": aged.demand,
        "cost": aged._cost,
        "objective": {name: getattr(objective, name) for name in ("maximize", "years", "terminal")}
        | {"discount_rate": math.log1p(objective.discount_rate)},
        "policy": {
            "form": "steady_state" if aged.policy.form in ("constant", "steady_state") else "path",
            "max_effort": aged._max_effort,
        },
        "limits": {"max_catch": aged.limits.max_catch},
    }
    return Biomass(**settings)


def _yields(problem: AgeStructured, efforts: Floats) -> Floats:
    states = [equilibrium(problem._life, problem._recruitment, effort) for effort in efforts]
    return np.array([recruits * recruit.landings for recruits, recruit in states])


def _unpack(logs: Floats, growth: str) -> tuple[float, float, float]:
    rate, capacity, shape = np.exp(logs).tolist()
    return rate, capacity, _SHAPES[growth] or shape


def _surplus_yield(efforts: Floats, rate: float, capacity: float, shape: float) -> Floats:
    return np.asarray(efforts * capacity * np.maximum(1 - shape * efforts / rate, 0.0) ** (1 / shape))
