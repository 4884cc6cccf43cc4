"""Chooses the age at first capture by trying each."""

from collections.abc import Callable
from typing import TYPE_CHECKING

import numpy as np

from optfish.common.aliases import Columns, Progress
from optfish.common.arrays import Floats
from optfish.common.errors import NotSolvedError
from optfish.kinds.age_structured.simulating.after_horizon import NEGLIGIBLE, follow_many
from optfish.kinds.age_structured.simulator import Simulator
from optfish.kinds.findings import Findings
from optfish.problems.age_structured.declaration import AgeStructured
from optfish.problems.age_structured.parameters import AgeStructuredParameters, parameters_of
from optfish.problems.age_structured.variants import starting_in_equilibrium, with_first_age

if TYPE_CHECKING:  # a plain simulation need not load Pyomo
    from optfish.solvers import SolverError

_COLUMNS = ("objective", "effort", "mean_effort", "catch", "mean_catch", "ssb", "final_ssb")


def first_ages(parameters: AgeStructuredParameters) -> list[int]:
    """Those that can be chosen."""
    fleet = parameters.fleet
    return [int(age) for age in parameters.stock.ages[fleet.full_selectivity * fleet.catch_weight > 0]]


def at_best_first_age(
    problem: AgeStructured,
    solve_at: Callable[[int], Findings],
    progress: Progress,
    steady: bool = False,
    failures: "tuple[type[NotSolvedError | SolverError], ...]" = (NotSolvedError,),
) -> Findings:
    """The best age's findings, with a table of all. An age that raises any of `failures` gets its reason there."""
    ages = first_ages(parameters_of(problem))
    found: dict[int, Findings] = {}
    errors: dict[int, NotSolvedError | SolverError] = {}
    for age in ages:
        progress(f"first age {age}, of {ages[0]} to {ages[-1]}")
        try:
            found[age] = solve_at(age)
        except failures as error:
            errors[age] = error
    if not found:
        raise errors[ages[-1]]
    scores = {age: findings.summary["objective"] for age, findings in found.items()}
    switching = {}
    if steady and problem.objective.discount_rate > 0:
        switching = dict(zip(found, _gains_from_switching(problem, found).tolist(), strict=True))
    best = found[max(scores, key=lambda age: (-switching.get(age, 0.0), scores[age]))]
    status = {age: error.status for age, error in errors.items()}
    status |= {age: "refuted" for age, one in found.items() if any(check.status == "failed" for check in one.checks)}
    rows = [found[age].summary if age in found and age not in status else {} for age in ages]
    table: Columns = {"first_age": ages}
    table |= {name: np.array([row.get(name) for row in rows], float) for name in _COLUMNS if name in best.summary}
    if switching:
        table["gain_from_switching"] = np.array([switching.get(age) for age in ages], float)
    table["failure"] = [status.get(age, "") for age in ages]
    best.tables["first_ages"] = table
    if status:
        listing = ", ".join(f"{age} ({why})" for age, why in sorted(status.items()))
        best.notes.append(f"There is no answer at these first ages: {listing}.")
    return best


def _gains_from_switching(problem: AgeStructured, found: dict[int, Findings]) -> Floats:
    """For each steady state, the most that is gained by taking up another's gear and effort for good.

    Steady profits alone would leave out the wait for a later first age to pay.
    """
    numbers = np.array([findings.tables["ages"]["numbers"] for findings in found.values()])
    ssb = np.array([findings.summary["ssb"] for findings in found.values()])
    for_ever = starting_in_equilibrium(problem, numbers[0], ssb[0])
    values = []
    for age, findings in found.items():
        simulator = Simulator(parameters_of(with_first_age(for_ever, age)))
        effort = np.full((1, len(found)), findings.summary["effort"])
        longer, runs = follow_many(simulator, effort, NEGLIGIBLE, numbers, ssb)
        values.append(longer.weights() @ runs.gain)
    return np.asarray(np.max(values, axis=0) - np.diag(values))
