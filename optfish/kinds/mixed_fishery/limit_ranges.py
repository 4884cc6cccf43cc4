"""The limits that `frontier` can trace, and the values over which each binds."""

import numpy as np

from optfish.problems.mixed_fishery.declaration import MixedFishery
from optfish.problems.mixed_fishery.parameters import parameters_of

from .checking.claims import by_year
from .simulator import Simulator

_NEARLY_ALL = 0.98  # of the way to where a limit can no longer be kept
_FAVOURED = 1e3  # a weight that makes the owner all but serve one fleet


def limit_prices(problem: MixedFishery) -> dict[str, str]:
    """By key, the name of its price in the summary. Those that the problem sets come first."""
    fleets, stocks = problem.fleets.by_name(), problem.stocks.by_name()
    limits = [(f"fleets.{name}", name, "min_present_value", fleet.min_present_value) for name, fleet in fleets.items()]
    for name, stock in stocks.items():
        limits.append((f"stocks.{name}.limits", name, "min_ssb", stock.limits.min_ssb))
        limits.append((f"stocks.{name}.limits", name, "max_catch", stock.limits.max_catch))
    limits.sort(key=lambda limit: limit[-1] is None)
    return {f"{section}.{key}": f"shadow_price_{key}_{name}" for section, name, key, _ in limits}


def limit_range(problem: MixedFishery, key: str) -> tuple[float, float]:
    _, name, *_, limit = key.split(".")
    unlimited = problem.replace({key: None})
    solution, fishery = unlimited.solve(), parameters_of(unlimited)
    if limit == "min_present_value":
        favoured = unlimited.replace({f"fleets.{name}.weight": _FAVOURED * fishery.fleet_weights.max()}).solve()
        least, most = (one.summary[f"present_value_{name}"] for one in (solution, favoured))
        return least, least + _NEARLY_ALL * (most - least)
    stock = fishery.stocks.index(name)
    if limit == "max_catch":
        largest = float(by_year(solution.columns, "stocks", "catch")[:, stock].max())
        return 0.1 * largest, largest
    first_year = fishery.min_ssb_from_year[stock]
    lowest = float(by_year(solution.columns, "stocks", "ssb")[first_year:, stock].min())
    unfished = float(np.min(Simulator(fishery).run(fishery.yearly.min_effort).ssb[first_year:, stock]))
    return lowest, lowest + _NEARLY_ALL * max(unfished - lowest, 0.0)
