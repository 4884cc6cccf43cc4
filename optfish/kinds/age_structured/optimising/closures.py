"""Closed years under a limit on the change in catch, which lapses around them."""

from collections.abc import Callable

import numpy as np
import pyomo.core as pyo

from optfish.common.arrays import Floats
from optfish.kinds.age_structured.checks import Rival
from optfish.kinds.age_structured.limits import within_effort_bounds, worst_excess
from optfish.kinds.age_structured.simulator import Simulator
from optfish.problems.age_structured.parameters import AgeStructuredParameters
from optfish.solvers.aliases import Component, Model

_OPENINGS_TRIED = 12


def may_open_late(parameters: AgeStructuredParameters) -> bool:
    """Whether a path may begin with closed years. A fishery that is open cannot close without breaking the limit."""
    limits = parameters.limits
    free_to_close = not limits.previous_catch or limits.max_catch_change == 1
    is_path = parameters.policy.form == "path" and parameters.steady_effort_range[0] == 0
    may_idle = limits.max_effort_change is None and not limits.min_catch
    return is_path and may_idle and limits.max_catch_change is not None and free_to_close


def late_openings(simulator: Simulator, efforts: Floats) -> list[tuple[int, Rival]]:
    """For some opening years, the best of these constant efforts from then on that keeps the limits, if any fishes."""
    horizon = simulator.parameters.objective.years
    efforts = efforts[efforts > 0]
    last = horizon if simulator.parameters.tail_years else horizon - 1
    if not last:
        return []
    found = []
    for year in np.unique(np.geomspace(1, last, _OPENINGS_TRIED).round().astype(int)).tolist():
        policies = np.where(np.arange(simulator.years)[:, None] < year, 0.0, efforts)
        policies = within_effort_bounds(simulator.parameters, policies)
        runs = simulator.totals(policies)
        values = np.where(worst_excess(simulator.parameters, runs) <= 0, simulator.weights() @ runs.gain, -np.inf)
        if np.isfinite(values).any():
            best = int(values.argmax())
            name = f"a constant effort of {efforts[best]:.4g} from year {year}"
            found.append((year, Rival(float(values[best]), policies[:, best], name)))
    return found


def best_opening_year(value: Callable[[int], float], horizon: int, guess: int) -> int:
    """Climbs from year 0 or the guess, whichever is better, in steps that double while they gain and halve if not."""
    values = {year: value(year) for year in {0, guess}}
    best = max(values, key=values.__getitem__)
    step = 1
    while step:
        for year in (best + step, best - step):
            if 0 < year <= horizon and year not in values:
                values[year] = value(year)
                if values[year] > values[best] + 1e-7 * abs(values[year]):
                    best = year
                    step = 2 * step
                    break
        else:
            step //= 2
    return best


def closed_by_user(model: Model, controls: Component) -> tuple[int, ...]:
    """The years whose effort the user has fixed at 0, or whose effort or catch a bound or a constraint holds there."""
    rows = model.component_data_objects(pyo.Constraint, active=True)
    held_at_zero = {id(row.body) for row in rows if row.parent_component().local_name != "dynamics" and row.ub == 0}

    def is_closed(year: int) -> bool:
        for member in controls[year], model.effort[year], model.catch[year]:
            is_zero = member.ctype is pyo.Var and (member.value == 0 if member.fixed else member.ub == 0)
            if is_zero or id(member) in held_at_zero:
                return True
        return False

    return tuple(filter(is_closed, model.years))
