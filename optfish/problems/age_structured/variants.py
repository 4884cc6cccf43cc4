"""Problems that are derived from another."""

from optfish.common.arrays import Floats

from .declaration import AgeStructured
from .parameters import parameters_of


def without_noise(problem: AgeStructured) -> AgeStructured:
    """Recruits lie on their curve."""
    return problem.replace({"noise": None, "recruitment": parameters_of(problem).stock.recruitment})


def with_first_age(problem: AgeStructured, age: int) -> AgeStructured:
    return problem.replace({"policy.first_age": age})


def status_quo_problem(problem: AgeStructured) -> AgeStructured:
    """The problem of valuing the status quo, to which no limit applies."""
    assert problem.status_quo is not None
    first_age = problem.status_quo.first_age
    if first_age is None:
        first_age = getattr(problem.selectivity, "first_age", 0)
    policy = {"form": "rule", "first_age": first_age, "max_effort": parameters_of(problem).fleet.max_effort}
    return problem.replace({"policy": policy, "rule": problem.status_quo.rule, "limits": None, "status_quo": None})


def starting_in_equilibrium(problem: AgeStructured, numbers: Floats, ssb: float) -> AgeStructured:
    """The problem of one effort for ever, from a stock that has long been as it is."""
    objective = {"maximize": problem.objective.maximize, "discount_rate": problem.objective.discount_rate, "years": 1}
    return problem.replace(
        {
            "stock.initial": numbers,
            "stock.scale.initial": None,
            "stock.earlier_ssb": float(ssb),
            "objective": objective,
            "policy.form": "constant",
            "limits.min_ssb_from_year": None,
            "limits.previous_catch": None,
        }
    )
