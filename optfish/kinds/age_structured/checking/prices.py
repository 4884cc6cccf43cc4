"""Checks the first-order conditions and shadow prices of an age-structured model, by differences of the simulator."""

from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from optfish.common.arrays import Floats
from optfish.kinds.age_structured.limits import YEARLY_BOUNDS, bounds_in_force, previous_efforts
from optfish.kinds.age_structured.simulating.marginal_values import (
    LimitValues,
    MarginalValues,
    along_path,
    in_steady_state,
)
from optfish.kinds.age_structured.simulator import Projection, Simulator
from optfish.results.checks import Check, difference, measured, worst

from .replacement import replacement_terms

if TYPE_CHECKING:
    from optfish.formulations.age_structured.reading import Answer
    from optfish.formulations.age_structured.scaling import TypicalSizes

OPTIMUM, PRICE = 1e-5, 1e-4  # tolerances
_SMALL_PRICE = 1e-2  # a price below this share of its typical size is compared with that share
_SCARCE = 1e-4  # of an age's typical numbers


def marginal_values(simulator: Simulator, answer: "Answer", run: Projection, sizes: "TypicalSizes") -> MarginalValues:
    """What fish and effort are worth along the run, with the limits priced as the solver says."""
    years = len(run.effort)
    cost = multipliers(answer, years)
    change = most_catch_change(simulator, run)
    by_total = {"ssb": np.zeros(years), "catch": cost["catch_fall"] - cost["catch_rise"]}
    for bound in YEARLY_BOUNDS:
        by_total[bound.total] -= bound.sign * cost[bound.key]
    # A catch also moves the limits on next year's.
    on_next_year = (1 + change) * cost["catch_rise"] - (1 - change) * cost["catch_fall"]
    by_total["catch"][:-1] += simulator.discount * on_next_year[1:]
    claimed = np.full((years, len(simulator.stock.ages)), np.nan)
    claimed[: len(answer.effort)] = np.where(_scarce(simulator, answer, sizes), np.nan, answer.shadow_prices)
    limit_values = LimitValues(**by_total)
    if simulator.parameters.policy.form == "steady_state":
        return in_steady_state(simulator, run, limit_values, claimed)

    def chained() -> MarginalValues:
        values = along_path(simulator, run, limit_values, claimed)
        if of_floor := replacement_terms(simulator, answer).control:
            last = simulator.parameters.effort_count - 1
            values.effort[last] += of_floor / simulator.discount**last
        return _with_effort_change_limit(simulator, answer, run, values)

    values = chained()
    is_kinked = simulator.stock.has_kinked_recruitment
    if not is_kinked or years == len(answer.effort) or optimum_check(simulator, answer, run, values, sizes).passed:
        return values
    # A stock that rests on the kink may be given either slope of recruitment, or any blend of them. The solver's choice
    # for the tail suits a model that ends, so another is sought there that makes the last effort's slope vanish.
    slope = by_decision(simulator, values.effort)[-1]
    in_the_tail = simulator.parameters.objective.years + simulator.parameters.tail_years // 2
    claimed[in_the_tail:] = np.sign(slope) * 1e6 * np.abs(answer.shadow_prices).max()  # dearer fish, or cheaper ones
    other = chained()
    other_slope = by_decision(simulator, other.effort)[-1]
    share = np.clip(slope / (slope - other_slope), 0.0, 1.0) if slope != other_slope else 0.0
    return MarginalValues(*((1 - share) * one + share * two for one, two in zip(values, other, strict=True)))


def _with_effort_change_limit(
    simulator: Simulator, answer: "Answer", run: Projection, values: MarginalValues
) -> MarginalValues:
    """An effort uses up its own year's limit, and moves next year's."""
    change, power = simulator.parameters.along(run.effort).limits.max_effort_change, simulator.fleet.control_power
    if change is None:
        return values
    cost = multipliers(answer, len(run.effort))
    on_next_year = (1 + change) ** power * cost["effort_rise"] - (1 - change) ** power * cost["effort_fall"]
    to_limits = cost["effort_fall"] - cost["effort_rise"] + simulator.discount * np.append(on_next_year[1:], 0.0)
    return values._replace(effort=values.effort + to_limits)


def most_catch_change(simulator: Simulator, run: Projection) -> float:
    """In each year of the run; 0 if there is no such limit."""
    change = simulator.parameters.along(run.effort).limits.max_catch_change
    return 0.0 if change is None else change


def multipliers(answer: "Answer", years: int) -> dict[str, Floats]:
    """What the solver says each limit costs, by year. A price of the wrong sign proves nothing, and counts as zero."""
    signs = {bound.key: bound.sign for bound in YEARLY_BOUNDS} | {
        f"{what}_{way}": 1 for what in ("catch", "effort", "mesh") for way in ("rise", "fall")
    }
    found = {}
    for name, sign in signs.items():
        given = np.maximum(sign * answer.limit_prices.get(name, np.zeros(0)), 0.0)
        found[name] = np.pad(given, (0, years - len(given)))
    return found


def by_decision(simulator: Simulator, yearly: Floats, count: int | None = None) -> Floats:
    """Gathers amounts by the effort that decides them, in the money of its first year. The last effort lasts.

    `count` is the number of decisions, if they are not the efforts.
    """
    count = count or simulator.parameters.effort_count
    lasting = yearly[count - 1 :]
    return np.append(yearly[: count - 1], lasting @ simulator.discount ** np.arange(len(lasting)))


def gross_by_decision(simulator: Simulator, values: MarginalValues, sizes: "TypicalSizes") -> Floats:
    """For each effort that is chosen, the gross revenue and costs that it decides."""
    return by_decision(simulator, np.maximum(sizes.gain, values.gross * sizes.effort**simulator.fleet.control_power))


def _unused_limits(simulator: Simulator, answer: "Answer", run: Projection) -> Floats:
    """Price times slack, by year: what could be gained by using up limits that the solver says are binding."""
    cost = multipliers(answer, len(run.effort))
    limits = simulator.parameters.along(run.effort).limits
    previous_catch = np.append(limits.previous_catch or 0.0, run.catch[:-1])
    change = most_catch_change(simulator, run)
    slacks = {
        **{bound.key: bound.sign * (level - bound.measure(run)) for bound, level in bounds_in_force(limits).items()},
        "catch_rise": (1 + change) * previous_catch - run.catch,
        "catch_fall": run.catch - (1 - change) * previous_catch,
    }
    if limits.max_effort_change is not None:
        power, before = simulator.fleet.control_power, previous_efforts(simulator.parameters, run.effort)
        slacks["effort_rise"] = ((1 + limits.max_effort_change) * before) ** power - run.effort**power
        slacks["effort_fall"] = run.effort**power - ((1 - limits.max_effort_change) * before) ** power
    total: Floats = np.sum([cost[name] * np.maximum(slack, 0.0) for name, slack in slacks.items()], axis=0)
    return total


def effort_bounds(simulator: Simulator, count: int) -> tuple[Floats, Floats]:
    """The bounds that the problem puts on each of the chosen efforts."""
    parameters = simulator.parameters
    fleet = parameters.along(np.empty(count)).fleet
    is_path = parameters.policy.form == "path"
    low, high = (fleet.min_effort, fleet.max_effort) if is_path else parameters.steady_effort_range
    return np.full(count, low), np.full(count, high)


def _effort_ranges(simulator: Simulator, answer: "Answer", count: int) -> tuple[Floats, Floats]:
    """The least and the most that each of the chosen efforts may be."""
    low, high = effort_bounds(simulator, count)
    high[list(answer.closed)] = 0.0
    for bound in answer.long_run_bounds.values():
        low[-1] = max(low[-1], bound.low)
        high[-1] = min(high[-1], bound.high)
    return low, high


def optimum_check(
    simulator: Simulator, answer: "Answer", run: Projection, values: MarginalValues, sizes: "TypicalSizes"
) -> Check:
    """The most that a change in any one effort could gain, to first order, with the limits priced in.

    Each effort is judged in the money of the year in which it is chosen, against that year's gross revenue and costs.
    """
    parameters = simulator.parameters
    power = simulator.fleet.control_power
    slope = by_decision(simulator, values.effort)
    control = answer.effort[: len(slope)] ** power
    size = sizes.effort**power
    low, high = _effort_ranges(simulator, answer, len(slope))
    room = np.where(slope > 0, high**power - control, control - low**power)
    if power < 1 and parameters.objective.maximize != "yield":
        # Near zero the cost of this control steepens so fast that a slope is used up within a tiny step.
        least = np.maximum(control, 1e-8 * size)
        payments = np.ones(1) if parameters.policy.form == "steady_state" else simulator.payments()
        cost_per_effort = parameters.along(payments).fleet.cost.per_effort * sizes.gain / sizes.turnover
        marginal_cost = by_decision(simulator, payments * cost_per_effort) / power * least ** (1 / power - 1)
        step = least * ((1 + np.maximum(slope, 0.0) / marginal_cost) ** (power / (1 - power)) - 1)
        room = np.where((slope > 0) & (control < 0.01 * size), np.fmin(room, step), room)
    gain = np.abs(slope) * np.clip(room, 0.0, size) + by_decision(simulator, _unused_limits(simulator, answer, run))
    if unused := replacement_terms(simulator, answer).unused:
        gain[-1] += unused / simulator.discount ** (len(gain) - 1)
    error, (year,) = worst(gain / gross_by_decision(simulator, values, sizes))
    which = f"effort in year {year}" if len(slope) > 1 else "effort"
    return measured("optimum", error, OPTIMUM, f"the largest first-order gain is from changing {which}")


def _scarce(simulator: Simulator, answer: "Answer", sizes: "TypicalSizes") -> NDArray[np.bool_]:
    """Under Cobb-Douglas, in an age that has all but no fish, the value of one changes too fast for differences."""
    return (answer.numbers < _SCARCE * sizes.numbers) & (simulator.fleet.stock_elasticity is not None)


def price_check(
    simulator: Simulator, answer: "Answer", prices: Floats, values: MarginalValues, sizes: "TypicalSizes"
) -> Check:
    """`prices` are those of a fish, by year and age, for the years that are reported."""
    years = len(prices)
    weight = simulator.stock.weight
    by_weight = np.where(weight > 0, weight / (sizes.numbers @ weight), np.inf)
    floor = _SMALL_PRICE * sizes.gain * np.minimum(1 / sizes.numbers, by_weight)
    errors = difference(prices, values.numbers[:years], floor)
    errors[_scarce(simulator, answer, sizes)[:years]] = 0.0
    error, (year, age) = worst(errors)
    where = f"year {year} at age {simulator.stock.ages[age]}"
    return measured("prices", error, PRICE, f"shadow prices differ most from the simulator's differences in {where}")
