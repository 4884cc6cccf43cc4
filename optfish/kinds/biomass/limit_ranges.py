"""The range over which `frontier` tightens each limit of a biomass fishery."""

from optfish.problems.biomass.declaration import Biomass
from optfish.problems.biomass.parameters import parameters_of


def limit_range(problem: Biomass, key: str) -> tuple[float, float]:
    """From where a limit would begin to bind, to about as tight as it can be."""
    parameters = parameters_of(problem)
    if key == "policy.max_effort":
        return 4 * parameters.usual_effort, 0.1 * parameters.usual_effort
    unlimited = problem.replace({key: None}).solve()
    if key == "limits.max_catch":
        return 2 * unlimited.summary["msy"], 0.1 * unlimited.summary["msy"]
    highest_floor = min(parameters.initial_biomass, parameters.capacity) if parameters.is_path else parameters.capacity
    lowest_stock = min(table["biomass"].min() for name, table in unlimited.columns.items() if name in ("path", "tail"))
    return min(max(lowest_stock, 0.01 * highest_floor), 0.5 * highest_floor), 0.98 * highest_floor
