"""Problems that are derived from another."""

import numpy as np

from optfish.common.aliases import Document
from optfish.common.arrays import Floats
from optfish.common.errors import InputError
from optfish.curves import Logistic
from optfish.problems.by_year import problem_in_year, varying_keys

from .declaration import AgeStructured
from .noise import Series
from .parameters import parameters_of, start_year_of


def without_noise(problem: AgeStructured) -> AgeStructured:
    """Recruits lie on their curve."""
    if varying_keys(problem) and not isinstance(problem.noise, Series):
        return problem.replace({"noise": None})
    return problem.replace({"noise": None, "recruitment": parameters_of(problem).stock.recruitment})


def as_in_last_year(problem: AgeStructured) -> AgeStructured:
    """Every year has the numbers of the horizon's last."""
    return problem_in_year(problem, (start_year_of(problem) or 0) + problem.objective.years - 1)


def with_first_age(problem: AgeStructured, age: int) -> AgeStructured:
    return problem.replace({"policy.first_age": age})


def with_given_mesh(problem: AgeStructured, midpoints: Floats) -> AgeStructured:
    """The problem with this mesh for all years, or these for each year from 0. The last goes on."""
    if not isinstance(problem.selectivity, Logistic):
        raise InputError('a mesh is the midpoint of a logistic curve, and selectivity.model is not "logistic"')
    changes: Document = {"policy.mesh": None, "selectivity.midpoint": float(midpoints[0])}
    if len(midpoints) == 1:
        return problem.replace(changes | ({"by_year.selectivity.midpoint": None} if problem.by_year else {}))
    steps = np.arange(1 - parameters_of(problem).stock.lag, max(problem.objective.years, len(midpoints)))
    years = (steps + (start_year_of(problem) or 0)).tolist()
    columns = {} if problem.by_year is None else problem.by_year.columns_in(years)
    columns["selectivity.midpoint"] = midpoints[steps.clip(0, len(midpoints) - 1)]
    return problem.replace(changes | {"by_year": {"year": years, **columns}})


def status_quo_problem(problem: AgeStructured) -> AgeStructured:
    """The problem of valuing the status quo, to which no limit applies."""
    assert problem.status_quo is not None
    first_age = problem.status_quo.first_age
    if first_age is None:
        first_age = getattr(problem.selectivity, "first_age", 0)
    policy = {"form": "rule", "first_age": first_age, "max_effort": parameters_of(problem).fleet.max_effort}
    changes = {"policy": policy, "rule": problem.status_quo.rule, "limits": None, "status_quo": None}
    return problem.replace(changes | ({"by_year.policy.min_effort": None} if problem.by_year else {}))


def starting_in_equilibrium(problem: AgeStructured, numbers: Floats, ssb: float) -> AgeStructured:
    """The problem of one effort for ever, from a stock that has long been as it is."""
    problem = as_in_last_year(problem)
    kept = "maximize", "stock_value", "utility_curvature", "discount_rate"
    objective = {key: getattr(problem.objective, key) for key in kept} | {"years": 1}
    return problem.replace(
        {
            "stock.initial": numbers,
            "stock.scale.initial": None,
            "stock.earlier_ssb": float(ssb),
            "objective": objective,
            "policy.form": "constant",
            "limits.min_ssb_from_year": None,
            "limits.previous_catch": None,
            "limits.previous_effort": None,
        }
    )
