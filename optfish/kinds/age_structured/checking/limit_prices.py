"""Checks the reported shadow prices of an age-structured problem's limits.

The price of a bound on effort is the simulator's slope in that effort. That of any other limit is the multiplier with
which all those slopes vanish, as the check `optimum` confirms by differences.
"""

from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from optfish.common.arrays import Floats
from optfish.kinds.age_structured.limits import MESH_LIMITS, YEARLY_BOUNDS, effort_change_prices
from optfish.kinds.age_structured.simulating.after_horizon import LongRun, follow
from optfish.kinds.age_structured.simulating.marginal_values import MarginalValues
from optfish.kinds.age_structured.simulator import Simulator
from optfish.problems.age_structured.fleet import FleetParameters
from optfish.results.checks import Check, not_run

from .expected_figures import Expected, compare_figures
from .mesh import prices_of_mesh_limits
from .prices import PRICE, by_decision, effort_bounds, gross_by_decision, multipliers
from .replacement import replacement_terms

if TYPE_CHECKING:
    from optfish.formulations.age_structured.reading import Answer
    from optfish.formulations.age_structured.scaling import TypicalSizes

_ON_BOUND = 1e-5  # relative
_STEP = 3e-4  # of the last effort, for the slope of the stock that it settles at


def limit_price_check(
    answer: "Answer",
    long_run: LongRun,
    values: MarginalValues,
    sizes: "TypicalSizes",
    names: list[str],
    reported: Mapping[str, ArrayLike | None],
) -> Check:
    """`reported` has the table's column of prices and the summary's price of each of the limits in `names`."""
    simulator = long_run.simulator
    parameters = simulator.parameters
    if _share_a_price(answer, sizes, names, reported):
        return not_run("limit_prices", "several limits and bounds bind at once, so their shadow prices are not unique")
    years = len(answer.effort)
    count = parameters.reported_years
    slopes = by_decision(simulator, values.effort)
    gross = gross_by_decision(simulator, values, sizes)
    yearly = _prices_of_limits(answer, long_run) | _prices_of_bounds(simulator, answer, slopes)
    if answer.mesh is not None:
        valued = long_run if long_run.settling is None else long_run.shortened()
        yearly |= prices_of_mesh_limits(valued.simulator, answer, valued.run, values)
    if "max_effort_change" in names:
        cost = multipliers(answer, years)
        yearly["max_effort_change"] = effort_change_prices(
            parameters, answer.effort, cost["effort_rise"], cost["effort_fall"]
        )
    typical = _typical_levels(simulator.fleet, sizes)
    discount = simulator.discount ** np.arange(years)
    gross = np.pad(gross, (0, years - len(gross)), mode="edge")
    expected = {
        "limits.shadow_price": Expected(
            np.concatenate([yearly[name][:count] for name in names]),
            np.concatenate([gross[:count] / typical[name] for name in names]),
        )
    }
    total_gross = float(discount[: len(slopes)] @ gross[: len(slopes)])
    for name in names:
        price = float(discount @ yearly[name])
        if name == "min_ssb" and answer.mesh is not None:
            price += replacement_terms(simulator, answer).floor
        elif name in answer.long_run_bounds:
            long_run_price = _long_run_price(answer, long_run, name, slopes[-1] * discount[len(slopes) - 1])
            if long_run_price is None:
                return not_run("limit_prices", f"the stock settles too slowly to check the price of {name}")
            price += long_run_price
        if name in ("max_catch", "max_catch_change") and np.any(
            getattr(parameters.along(answer.effort).limits, name) == 0
        ):
            return not_run("limit_prices", f"{name} is 0, where its shadow price is not unique")
        expected[f"summary.shadow_price_{name}"] = Expected(price, total_gross / typical[name])
    return compare_figures("limit_prices", reported, expected, PRICE)


def _typical_levels(fleet: FleetParameters, sizes: "TypicalSizes") -> dict[str, float]:
    """The size of each limit, by which an error in its price is judged."""
    typical = {bound.key: getattr(sizes, bound.total) for bound in YEARLY_BOUNDS}
    typical |= {
        "max_catch_change": 1.0,
        "max_effort_change": 1.0,
        "min_effort": sizes.effort,
        "max_effort": sizes.effort,
    }
    if fleet.mesh is not None:
        typical |= dict.fromkeys(MESH_LIMITS, 100 * fleet.mesh.width)  # the objective is flat in the mesh
    if fleet.min_effort > 0:  # where the harvest is steep in effort, so is its error
        typical["min_effort"] *= min(fleet.min_effort / sizes.effort, 1.0) ** (1 - fleet.control_power)
    return typical


def _share_a_price(
    answer: "Answer", sizes: "TypicalSizes", names: list[str], reported: Mapping[str, ArrayLike | None]
) -> bool:
    """Whether one effort is held by two things. The bound of zero is one of them, though it has no row."""
    priced = [name for name in names if name not in MESH_LIMITS and reported.get(f"summary.shadow_price_{name}")]
    if answer.effort.max() <= _ON_BOUND * sizes.effort:
        return bool({"min_ssb", "max_catch_change", "max_effort_change"}.intersection(priced))
    return bool(np.ptp(answer.effort) == 0) and len(priced) > 1


def _prices_of_limits(answer: "Answer", long_run: LongRun) -> dict[str, Floats]:
    """By year of the model, in the money of that year."""
    years = len(answer.effort)
    cost = multipliers(answer, years)
    previous = long_run.simulator.parameters.limits.previous_catch
    before = np.append(previous or 0.0, long_run.run.catch[: years - 1])
    return {
        **{bound.key: bound.sign * cost[bound.key] for bound in YEARLY_BOUNDS},
        "max_catch_change": (cost["catch_rise"] + cost["catch_fall"]) * before,
    }


def _prices_of_bounds(simulator: Simulator, answer: "Answer", slopes: Floats) -> dict[str, Floats]:
    """The price of the last effort's bound stands in its first year."""
    power = simulator.fleet.control_power
    low, high = effort_bounds(simulator, len(slopes))
    effort = answer.effort[: len(slopes)]
    if power < 1:
        slopes = slopes * np.where(effort > 0, power * effort ** (power - 1), 0.0)
    at_least = effort <= (1 + _ON_BOUND) * low + 1e-9 * high
    at_most = effort >= (1 - _ON_BOUND) * high
    later = 0, len(answer.effort) - len(slopes)
    return {
        "min_effort": np.pad(np.minimum(slopes, 0.0) * at_least, later),
        "max_effort": np.pad(np.maximum(slopes, 0.0) * at_most, later),
    }


def _long_run_price(answer: "Answer", long_run: LongRun, name: str, slope: float) -> float | None:
    """The objective's slope in the last effort, over that of the settled figure which the limit holds.

    None if that cannot be measured.
    """
    simulator = long_run.simulator
    bound = answer.long_run_bounds[name]
    effort = answer.effort[-1]
    edge = bound.high if slope > 0 else bound.low
    if not effort or abs(effort - edge) > _ON_BOUND * edge or edge <= simulator.parameters.last_year.fleet.min_effort:
        return 0.0
    figure = next(yearly.total for yearly in YEARLY_BOUNDS if yearly.key == name)
    limit = getattr(simulator.parameters.last_year.limits, name)
    if long_run.has_settled and abs(getattr(long_run.run, figure)[-1] / limit - 1) > 1e-3:
        return 0.0  # more effort would collapse the stock, wherever the limit lay
    settled = []
    for step in (-_STEP, _STEP):
        changed = follow(simulator, np.append(answer.effort[:-1], effort * (1 + step)))
        if not changed.has_settled:
            return None
        settled.append(getattr(changed.run, figure)[-1])
    control_step = effort**simulator.fleet.control_power * 2 * _STEP * simulator.fleet.control_power
    return float(slope * control_step / (settled[1] - settled[0]))
