"""Brings every variable, row and the objective to a size near one, so that tolerances mean the same in any units."""

import numpy as np
import pyomo.core as pyo

from .arrays import Floats
from .compiled import OBJECTIVE, Compiled, Data
from .errors import UnsupportedModelError
from .evaluation import Evaluator
from .program import OBJECTIVE_SIZE, Scaling


def choose_scaling(
    compiled: Compiled, evaluator: Evaluator, data: Data, values: Floats, sizes: Floats, objective_size: float | None
) -> Scaling:
    """Completes the sizes given (NaN where unknown) and those of Pyomo's `scaling_factor` suffix.

    Rows are scaled by their steepest slope near `values`. Where no size at all is known, they are only scaled down,
    as Ipopt would.
    """
    sizes, row_factors = sizes.copy(), np.full(len(compiled.rows), np.nan)
    _read_suffixes(compiled, sizes, row_factors)
    informed = not np.isnan(sizes).all()
    if not informed:
        sizes[:] = 1.0
        sizes[compiled.variables.find(variable for variable, _ in compiled.long_sums)] = np.nan

    # Slopes often vanish on a bound, so they are taken a little inside.
    margin = 0.01 * np.minimum(np.nan_to_num(sizes, nan=1.0), data.upper - data.lower)
    probe = np.where(data.fixed, values, np.clip(values, data.lower + margin, data.upper - margin))
    slopes = np.nan_to_num(np.abs(evaluator.evaluate(probe)[1]), posinf=0.0) * ~data.fixed[evaluator.entry_columns]
    _infer_sizes(evaluator, slopes, sizes, len(row_factors))
    sizes = np.where(np.isnan(sizes), np.maximum(np.abs(values), 1.0), sizes)

    steepest = _row_sizes(evaluator, slopes, sizes, len(row_factors))
    steepest = np.where(steepest > 0, steepest, 1.0) if informed else np.maximum(steepest / OBJECTIVE_SIZE, 1.0)
    if objective_size is not None:
        row_factors[OBJECTIVE] = OBJECTIVE_SIZE / objective_size
    row_factors = np.where(np.isnan(row_factors), 1.0 / steepest, row_factors)
    objective_factor = float(row_factors[OBJECTIVE] * int(compiled.objective.sense))
    return Scaling(sizes, row_factors, objective_factor, informed, objective_size is not None)


def _read_suffixes(compiled: Compiled, sizes: Floats, row_factors: Floats) -> None:
    for suffix in compiled.model.component_objects(pyo.Suffix, active=True):
        if suffix.local_name != "scaling_factor":
            continue
        # Pyomo reads the key None as the default for every component. A member's own factor overrides its container's.
        default = _factor(suffix, None)
        if default:
            sizes[:], row_factors[:] = 1.0 / default, default
        components = [key for key in suffix if hasattr(key, "is_indexed")]
        for component in sorted(components, key=lambda key: not key.is_indexed()):
            factor = _factor(suffix, component)
            for member in component.values() if component.is_indexed() else [component]:
                if factor and member in compiled.variables:
                    sizes[compiled.variables.find([member])] = 1.0 / factor
                elif factor and member in compiled.rows:
                    row_factors[compiled.rows.find([member])] = factor


def _factor(suffix: pyo.Suffix, component: object) -> float:
    """The size of a component's scaling factor; 0 if it has none."""
    given = suffix.get(component)
    try:
        factor = abs(float(pyo.value(given or 0.0)))
    except (TypeError, ValueError):
        factor = np.nan
    if not np.isfinite(factor):
        name = getattr(component, "name", component)
        raise UnsupportedModelError(f"{suffix.name}[{name}] is {given}. Give a finite number, or remove it.")
    return factor


def _row_sizes(evaluator: Evaluator, slopes: Floats, sizes: Floats, count: int) -> Floats:
    steepest = np.zeros(count)
    np.maximum.at(steepest, evaluator.entry_rows, slopes * np.nan_to_num(sizes)[evaluator.entry_columns])
    return steepest


def _infer_sizes(evaluator: Evaluator, slopes: Floats, sizes: Floats, row_count: int) -> None:
    """A variable of unknown size gets the least size at which it matters in a constraint beside known ones."""
    rows, columns = evaluator.entry_rows, evaluator.entry_columns
    for _ in range(5):
        unknown = np.isnan(sizes)[columns] & (slopes > 0) & (rows != OBJECTIVE)
        if not unknown.any():
            return
        beside = _row_sizes(evaluator, slopes, sizes, row_count)[rows]
        unknown &= beside > 0
        np.fmin.at(sizes, columns[unknown], beside[unknown] / slopes[unknown])
