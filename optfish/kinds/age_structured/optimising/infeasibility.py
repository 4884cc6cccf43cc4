"""Says which limit cannot be kept, and when."""

import numpy as np

from optfish.common.arrays import Floats
from optfish.common.errors import InfeasibleError
from optfish.kinds.age_structured.checks import LIMIT
from optfish.kinds.age_structured.limits import limit_excesses
from optfish.kinds.age_structured.simulator import Projection, Simulator
from optfish.problems.age_structured.parameters import AgeStructuredParameters
from optfish.problems.age_structured.per_recruit import equilibrium

from .initial_guesses import Scan


def refuse_impossible_limits(simulator: Simulator, scanned: Scan, solver_failed: bool = False) -> None:
    """Raises where the least or the most effort proves a limit out of reach.

    Fishing can raise later spawning if recruitment falls at a high stock, and lower later catches. Such years prove
    nothing, so they are named only once the solver has failed too.
    """
    excesses = limit_excesses(simulator.parameters, scanned.runs)
    parameters = simulator.parameters
    if not (parameters.mesh_count and parameters.steady_effort_range[0]):  # another mesh might keep them
        _refuse_floor(parameters, scanned.runs, excesses, solver_failed)
        _refuse_cap(parameters, scanned.runs, excesses, solver_failed)
    if not parameters.mesh_count:
        _refuse_first_change(simulator, scanned.runs)
    if solver_failed and scanned.excesses.min() > LIMIT:
        raise _nearest_miss(simulator.parameters, scanned, excesses)


def _refuse_floor(
    parameters: AgeStructuredParameters, runs: Projection, excesses: dict[str, Floats], solver_failed: bool
) -> None:
    floor, stock, unit = parameters.last_year.limits.min_ssb, parameters.stock, parameters.units.biomass
    if floor is None:
        return
    years = _years_broken_at_least_effort(excesses["min_ssb"])
    if years and (solver_failed or stock.recruitment.never_falls() or years[0] <= stock.lag):
        recovered = years[-1] + 1
        remedy = f", or set limits.min_ssb_from_year = {recovered}" if recovered < parameters.objective.years else ""
        raise InfeasibleError(
            f"limits.min_ssb = {parameters.in_year(years[0]).limits.min_ssb:g} cannot be kept: it first fails in "
            f"{parameters.year_name(years[0])}, when spawning biomass "
            f"is {runs.ssb[years[0], 0]:.6g} {unit} {_even_at_least_effort(parameters)}. Lower it{remedy}."
        )
    if parameters.tail_years:
        recruits, recruit = equilibrium(parameters, parameters.last_year.fleet.min_effort)
        if recruits * recruit.spawners < (1 - LIMIT) * floor:
            raise InfeasibleError(
                f"limits.min_ssb = {floor:g} cannot be kept for ever: in equilibrium, spawning biomass is "
                f"{recruits * recruit.spawners:.6g} {unit} {_even_at_least_effort(parameters)}. Lower it."
            )


def _refuse_cap(
    parameters: AgeStructuredParameters, runs: Projection, excesses: dict[str, Floats], solver_failed: bool
) -> None:
    cap = parameters.limits.max_catch
    if cap is None:
        return
    years = _years_broken_at_least_effort(excesses["max_catch"])
    if years and (solver_failed or years[0] == 0):
        raise InfeasibleError(
            f"limits.max_catch = {parameters.in_year(years[0]).limits.max_catch:g} cannot be kept: it first fails in "
            f"{parameters.year_name(years[0])}, when the catch is "
            f"{runs.catch[years[0], 0]:.6g} {parameters.units.biomass} {_even_at_least_effort(parameters)}. Raise it, "
            "or lower policy.min_effort."
        )


def _refuse_first_change(simulator: Simulator, runs: Projection) -> None:
    limits, unit = simulator.parameters.limits, simulator.parameters.units.biomass
    if limits.max_catch_change is None or not limits.previous_catch:
        return
    low = runs.catch[0, 0]
    high = float(simulator.year(simulator.stock.initial, np.array(simulator.fleet.max_effort)).catch)
    if limits.max_catch is not None:
        high = min(high, limits.max_catch)
    if abs(np.clip(limits.previous_catch, low, high) / limits.previous_catch - 1) > limits.max_catch_change + LIMIT:
        raise InfeasibleError(
            f"limits.max_catch_change = {limits.max_catch_change:g} cannot be kept: it first fails in year 0, when "
            f"the catch must lie between {low:.6g} and {high:.6g} {unit}, too far from limits.previous_catch = "
            f"{limits.previous_catch:g}. Loosen one of them."
        )


def _nearest_miss(parameters: AgeStructuredParameters, scanned: Scan, excesses: dict[str, Floats]) -> InfeasibleError:
    nearest = int(scanned.excesses.argmin())
    name = max(excesses, key=lambda name: excesses[name][:, nearest].max())
    year = int(np.flatnonzero(excesses[name][:, nearest] > LIMIT)[0])
    is_path_with_tail = parameters.policy.form == "path" and parameters.tail_years
    longer = ", or lengthen objective.years, after which effort must be steady" if is_path_with_tail else ""
    return InfeasibleError(
        f"No policy was found that keeps the limits. Under the constant effort that comes nearest, "
        f"{scanned.efforts[nearest]:.4g}, limits.{name} first fails in {parameters.year_name(year)}. Loosen it{longer}."
    )


def _years_broken_at_least_effort(excess: Floats) -> list[int]:
    return [int(year) for year in np.flatnonzero(excess[:, 0] > LIMIT)]


def _even_at_least_effort(parameters: AgeStructuredParameters) -> str:
    return "even without fishing" if parameters.steady_effort_range[0] == 0 else "even at policy.min_effort"
