"""Checks the reported shadow prices of an age-structured problem's limits.

The price of a bound on effort is the simulator's slope in that effort. That of any other limit is the multiplier with
which all those slopes vanish, as the check `optimum` confirms by differences.
"""

from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from optfish.common.arrays import Floats
from optfish.kinds.age_structured.simulating.after_horizon import LongRun, follow
from optfish.kinds.age_structured.simulating.marginal_values import MarginalValues
from optfish.kinds.age_structured.simulator import Simulator
from optfish.results.checks import Check, not_run

from .prices import PRICE, by_decision, multipliers, stakes
from .reported import Expected, compare_figures

if TYPE_CHECKING:
    from optfish.formulations.age_structured.base import Answer, Sizes

_ON_BOUND = 1e-5  # relative
_STEP = 3e-4  # of the last effort, for the slope of the stock that it settles at


def limit_price_check(
    answer: "Answer",
    long_run: LongRun,
    values: MarginalValues,
    sizes: "Sizes",
    names: list[str],
    reported: Mapping[str, ArrayLike | None],
) -> Check:
    """`reported` has the table's column of prices and the summary's price of each of the limits in `names`."""
    simulator, problem = long_run.simulator, long_run.simulator.problem
    if _share_a_price(answer, sizes, names, reported):
        return not_run("limit_prices", "several limits and bounds bind at once, so their shadow prices are not unique")
    years = len(answer.effort)
    count = 1 if problem.policy.form == "steady_state" else problem.objective.years
    slopes, stake = by_decision(simulator, values.effort), stakes(simulator, values, sizes)
    yearly = _prices_of_limits(answer, long_run) | _prices_of_bounds(simulator, answer, slopes)
    units = {"min_ssb": sizes.ssb, "max_catch": sizes.catch, "max_catch_change": 1.0}
    units |= dict.fromkeys(("min_effort", "max_effort"), sizes.effort)
    if problem.policy.min_effort > 0:  # where the harvest is steep in effort, so is its error
        units["min_effort"] *= min(problem.policy.min_effort / sizes.effort, 1.0) ** (1 - simulator.life.power)
    discount, stake = simulator.discount ** np.arange(years), np.pad(stake, (0, years - len(stake)), mode="edge")
    expected = {
        "limits.shadow_price": Expected(
            np.concatenate([yearly[name][:count] for name in names]),
            np.concatenate([stake[:count] / units[name] for name in names]),
        )
    }
    total_stake = float(discount[: len(slopes)] @ stake[: len(slopes)])
    for name in names:
        price = float(discount @ yearly[name])
        if name in answer.long_run_bounds:
            lasting = _long_run_price(answer, long_run, name, slopes[-1] * discount[len(slopes) - 1])
            if lasting is None:
                return not_run("limit_prices", f"the stock settles too slowly to check the price of {name}")
            price += lasting
        if name in ("max_catch", "max_catch_change") and getattr(problem.limits, name) == 0:
            return not_run("limit_prices", f"{name} is 0, where its shadow price is not unique")
        expected[f"summary.shadow_price_{name}"] = Expected(price, total_stake / units[name])
    return compare_figures("limit_prices", reported, expected, PRICE)


def _share_a_price(
    answer: "Answer", sizes: "Sizes", names: list[str], reported: Mapping[str, ArrayLike | None]
) -> bool:
    """Whether one effort is held by two things. The bound of zero is one of them, though it has no row."""
    priced = [name for name in names if reported.get(f"summary.shadow_price_{name}")]
    if answer.effort.max() <= _ON_BOUND * sizes.effort:
        return bool({"min_ssb", "max_catch_change"}.intersection(priced))
    return bool(np.ptp(answer.effort) == 0) and len(priced) > 1


def _prices_of_limits(answer: "Answer", long_run: LongRun) -> dict[str, Floats]:
    """By year of the model, in the money of that year."""
    years = len(answer.effort)
    cost, previous = multipliers(answer, years), long_run.simulator.problem.limits.previous_catch
    before = np.append(previous or 0.0, long_run.run.catch[: years - 1])
    return {
        "min_ssb": -cost["min_ssb"],
        "max_catch": cost["max_catch"],
        "max_catch_change": (cost["catch_rise"] + cost["catch_fall"]) * before,
    }


def _prices_of_bounds(simulator: Simulator, answer: "Answer", slopes: Floats) -> dict[str, Floats]:
    """The price of the last effort's bound stands in its first year."""
    problem, power, effort = simulator.problem, simulator.life.power, answer.effort[: len(slopes)]
    if power < 1:
        slopes = slopes * np.where(effort > 0, power * effort ** (power - 1), 0.0)
    at_least = effort <= (1 + _ON_BOUND) * problem.policy.min_effort + 1e-9 * problem._max_effort
    at_most = effort >= (1 - _ON_BOUND) * problem._max_effort
    later = 0, len(answer.effort) - len(slopes)
    return {
        "min_effort": np.pad(np.minimum(slopes, 0.0) * at_least, later),
        "max_effort": np.pad(np.maximum(slopes, 0.0) * at_most, later),
    }


def _long_run_price(answer: "Answer", long_run: LongRun, name: str, slope: float) -> float | None:
    """The objective's slope in the last effort, over that of the settled figure which the limit holds.

    None if that cannot be measured.
    """
    simulator, bound, effort = long_run.simulator, answer.long_run_bounds[name], answer.effort[-1]
    edge = bound.high if slope > 0 else bound.low
    if not effort or abs(effort - edge) > _ON_BOUND * edge or edge <= simulator.problem.policy.min_effort:
        return 0.0
    figure, limit = name.partition("_")[2], getattr(simulator.problem.limits, name)
    if long_run.has_settled and abs(getattr(long_run.run, figure)[-1] / limit - 1) > 1e-3:
        return 0.0  # more effort would collapse the stock, wherever the limit lay
    settled = []
    for step in (-_STEP, _STEP):
        changed = follow(simulator, np.append(answer.effort[:-1], effort * (1 + step)))
        if not changed.has_settled:
            return None
        settled.append(getattr(changed.run, figure)[-1])
    control_step = effort**simulator.life.power * 2 * _STEP * simulator.life.power
    return float(slope * control_step / (settled[1] - settled[0]))
