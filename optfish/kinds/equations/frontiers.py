"""The keys of a user's equations that `frontier` can trace, and the range over which each binds."""

import numpy as np

from optfish.common.errors import InputError
from optfish.problems.equations.declaration import Equations
from optfish.problems.equations.parameters import parameters_of
from optfish.problems.equations.sections import definitions_in

from .checking.tables import reported_path
from .simulator import Simulator
from .tables import price_name


def limit_keys(problem: Equations) -> dict[str, str]:
    """Each limit in text, whose right side is then varied; and each bound and final condition of a single variable."""
    parameters = parameters_of(problem)
    single = {limit.name for limit in parameters.limits}
    texts = [name for name, limit in definitions_in(problem.limits).items() if isinstance(limit.expression, str)]
    keys = {f"limits.{name}": price_name(name) for name in texts if name in single}
    for section, variables in ("controls", parameters.controls), ("states", parameters.states):
        for name in filter(variables.declared.__contains__, variables.names):
            keys |= {f"{section}.{name}.{side}": price_name(f"{name}.{side}") for side in ("max", "min")}
            if section == "states" and problem.policy.form != "steady_state":
                keys |= {
                    f"states.{name}.{end}": price_name(f"{name}.final") for end in ("final_min", "final_max", "final")
                }
    return keys


def limit_range(problem: Equations, key: str) -> tuple[float, float]:
    """From the most that the best policy takes of what is limited, to well inside that."""
    parameters, (section, name, *side) = parameters_of(problem), key.split(".")
    path = problem.solve().columns["path"]
    if section == "limits":
        at = [limit.name for limit in parameters.limits].index(name)
        values, is_cap = (
            Simulator(parameters).limit_sides(*reported_path(parameters, path))[at],
            parameters.limits[at].sign == "<=",
        )
    else:
        values, is_cap = np.array(path[name], float), side[0].endswith("max")
    values = values[np.isfinite(values)]
    if side and side[0].startswith("final"):
        return float(values[-1]), float(values.min() if is_cap else values.max())
    is_state = section == "states" or (section == "limits" and not parameters.limits[at].uses_controls)
    if is_state and len(values) > 1:  # it can be no tighter than the start
        return float(values.max() if is_cap else values.min()), float(values[0])
    if not values.any():
        raise InputError(f"what {key} limits is 0 all along, so its range is not known. Give its values.")
    return (
        (float(values.max()), 0.25 * float(values.mean()))
        if is_cap
        else (float(values.min()), 1.25 * float(values.mean()))
    )
