"""Says which limit cannot be kept, and when."""

import numpy as np

from optfish.common.arrays import Floats
from optfish.common.errors import InfeasibleError
from optfish.kinds.age_structured.checks import LIMIT
from optfish.kinds.age_structured.simulator import Simulator
from optfish.problems.age_structured.per_recruit import equilibrium

from .initial_guesses import Scan


def refuse_impossible_limits(simulator: Simulator, scanned: Scan, solver_failed: bool = False) -> None:
    """Raises where the least or the most effort proves a limit out of reach.

    Fishing can raise later spawning if recruitment falls at a high stock, and lower later catches. Such years prove
    nothing, so they are named only once the solver has failed too.
    """
    problem, limits, unit = simulator.problem, simulator.problem.limits, simulator.problem.units.biomass
    excesses, runs = simulator.excesses(scanned.runs), scanned.runs
    least = "even without fishing" if problem.policy.min_effort == 0 else "even at policy.min_effort"
    if (year := _first_breach(excesses.get("min_ssb"))) is not None and (
        solver_failed or problem._recruitment.never_falls() or year <= problem._lag
    ):
        later = np.flatnonzero(excesses["min_ssb"][:, 0] > LIMIT)[-1] + 1
        remedy = f", or set limits.min_ssb_from_year = {later}" if later < problem.objective.years else ""
        raise InfeasibleError(
            f"limits.min_ssb = {limits.min_ssb:g} cannot be kept: it first fails in year {year}, when spawning biomass "
            f"is {runs.ssb[year, 0]:.6g} {unit} {least}. Lower it{remedy}."
        )
    if limits.min_ssb is not None and problem._tail_years:
        recruits, recruit = equilibrium(simulator.life, problem._recruitment, problem.policy.min_effort)
        if recruits * recruit.spawners < (1 - LIMIT) * limits.min_ssb:
            raise InfeasibleError(
                f"limits.min_ssb = {limits.min_ssb:g} cannot be kept for ever: in equilibrium, spawning biomass is "
                f"{recruits * recruit.spawners:.6g} {unit} {least}. Lower it."
            )
    if (year := _first_breach(excesses.get("max_catch"))) is not None and (solver_failed or year == 0):
        raise InfeasibleError(
            f"limits.max_catch = {limits.max_catch:g} cannot be kept: it first fails in year {year}, when the catch is "
            f"{runs.catch[year, 0]:.6g} {unit} {least}. Raise it, or lower policy.min_effort."
        )
    if limits.max_catch_change is not None and limits.previous_catch:
        most = float(simulator.year(simulator.life.initial, np.array(problem._max_effort)).catch)
        low, high = runs.catch[0, 0], min(most, np.inf if limits.max_catch is None else limits.max_catch)
        if abs(np.clip(limits.previous_catch, low, high) / limits.previous_catch - 1) > limits.max_catch_change + LIMIT:
            raise InfeasibleError(
                f"limits.max_catch_change = {limits.max_catch_change:g} cannot be kept: it first fails in year 0, when "
                f"the catch must lie between {low:.6g} and {high:.6g} {unit}, too far from limits.previous_catch = "
                f"{limits.previous_catch:g}. Loosen one of them."
            )
    if solver_failed and scanned.excesses.min() > LIMIT:
        nearest = int(scanned.excesses.argmin())
        name = max(excesses, key=lambda name: excesses[name][:, nearest].max())
        year = int(np.flatnonzero(excesses[name][:, nearest] > LIMIT)[0])
        is_cramped = problem.policy.form == "path" and problem._tail_years
        longer = ", or lengthen objective.years, after which effort must be steady" if is_cramped else ""
        raise InfeasibleError(
            f"No policy was found that keeps the limits. Under the constant effort that comes nearest, "
            f"{scanned.efforts[nearest]:.4g}, limits.{name} first fails in year {year}. Loosen it{longer}."
        )


def _first_breach(excess: Floats | None) -> int | None:
    """The first year in which the least effort breaks a limit."""
    broken = [] if excess is None else np.flatnonzero(excess[:, 0] > LIMIT).tolist()
    return broken[0] if broken else None
