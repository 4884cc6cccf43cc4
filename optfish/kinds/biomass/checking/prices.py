"""Checks that a biomass path is optimal to first order, and its shadow prices, by the simulator's differences.

The solver's multipliers on the limits enter those differences, but only with the right sign and where their limit
binds. `optimum` then holds only if they are the right ones, and the price of each limit is added up from them anew.
"""

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from optfish.common.arrays import Floats
from optfish.kinds.biomass.checks import VISIBLE, Replay, Summary, Tables, least_exact, limits_of, mismatch
from optfish.kinds.biomass.simulator import Simulator
from optfish.results.checks import Check, difference, measured, not_run, worst

if TYPE_CHECKING:
    from optfish.formulations.biomass.path_values import Answer

_STEP = 1e-5


class _Ending(NamedTuple):
    """The worth of the stock after the last interval. All but `error` are in money of time 0."""

    depletion_price: float = 0.0
    max_effort_price: float = 0.0
    max_catch_price: float = 0.0
    error: float = 0.0  # the first-order gain from changing the last effort, as a share of the usual gain


def optimality_checks(
    simulator: Simulator,
    summary: Summary,
    tables: Tables,
    run: Replay,
    answer: "Answer",
    turnover: float,
    tolerance: float,
) -> list[Check]:
    schedule, depletion, count = run.schedule, run.course.depletion, len(tables["path"]["time"]) - 1
    times, levels, by_catch = schedule.times, schedule.levels, schedule.catch_is_level
    discount, binds, multipliers = np.exp(-simulator.rate * times), 1 - tolerance, answer.multipliers

    # The cap on what is not level (the catch, where effort is level) applies at both sides of an interval.
    catch_per_level = simulator.catch(simulator.capacity, 1.0)
    catch_cap = simulator.max_catch / catch_per_level
    level_cap = np.where(by_catch, catch_cap, simulator.max_effort)
    other_cap = np.where(by_catch, simulator.max_effort, catch_cap)
    turn = (1 - 2 * by_catch)[:, None]
    other_per_level = np.exp(turn * np.column_stack([depletion[:-1], depletion[1:]]))
    on_other = np.maximum(multipliers.other_cap, 0.0) * (levels[:, None] * other_per_level > binds * other_cap[:, None])
    on_floor = np.maximum(-multipliers.floor, 0.0) * (binds * simulator.biomass_at(depletion) < simulator.floor)
    on_sides = -on_other * other_per_level * levels[:, None] * turn
    bonuses = on_floor + np.append(on_sides[:, 0], 0.0) + np.append(0.0, on_sides[:, 1])

    ending = _ending(simulator, answer, discount[-1], binds)
    prices, slopes = simulator.marginal_values(
        schedule,
        run.course,
        ending.depletion_price / discount[-1],
        bonuses / discount,
        multipliers.depletion / discount[:-1],
    )
    slopes -= (on_other * other_per_level).sum(axis=1) / discount[:-1]

    # Each interval of the horizon is judged in its own money, and the tail in that of the horizon's end.
    room = np.where(slopes > 0, level_cap - levels, levels)
    usual = simulator.usual_effort * np.exp(by_catch * depletion[:-1])
    gains = np.abs(slopes) * np.clip(room, 0.0, usual) / (np.diff(times) * simulator.gain_size)
    error, (at,) = worst(np.append(gains, ending.error) * np.minimum(discount / discount[count], 1.0))
    detail = f"the largest first-order gain is from changing effort at time {times[at]:.4g}"

    # Without discounting, a limit's price is that of relaxing it during the horizon.
    priced = len(levels) if simulator.rate else count
    on_level = np.maximum(slopes, 0.0) * discount[:-1] * (levels > (1 - 1e-3) * level_cap)
    on_effort = np.where(by_catch, on_other.sum(axis=1), on_level)[:priced].sum()
    on_catch = np.where(by_catch, on_level, on_other.sum(axis=1))[:priced].sum()
    limit_prices = {
        "max_effort": on_effort + ending.max_effort_price,
        "max_catch": on_catch / catch_per_level + ending.max_catch_price,
        "min_biomass": -on_floor[: priced + 1].sum() / (simulator.floor or 1.0),
    }
    errors = {
        f"shadow_price_{name}": mismatch(summary[f"shadow_price_{name}"], limit_prices[name], 0.05 * turnover / limit)
        for name, limit in limits_of(simulator.problem).items()
    }
    limit_check = least_exact("limit_prices", errors, tolerance)
    if summary.get("shadow_price_min_biomass") and levels.max() <= 1e-6 * usual.max():
        limit_check = not_run("limit_prices", "the floor allows no fishing at all, so its price is not unique")
    return [
        measured("optimum", error, tolerance, detail),
        _stock_prices(simulator, tables, prices[: count + 1], tolerance),
        limit_check,
    ]


def _stock_prices(simulator: Simulator, tables: Tables, depletion_prices: Floats, tolerance: float) -> Check:
    path = tables["path"]
    small = 0.1 * simulator.gain_size / (simulator.problem.stock.growth_rate * simulator.capacity)
    errors = difference(path["shadow_price"], depletion_prices / path["biomass"], small)
    blank = np.isnan(path["shadow_price"]) & (path["biomass"] <= VISIBLE * simulator.capacity)
    error, (at,) = worst(np.where(blank, 0.0, errors))
    detail = f"the co-state differs most from the simulator's differences at time {path['time'][at]:.4g}"
    return measured("prices", error, tolerance, detail)


def _ending(simulator: Simulator, answer: "Answer", discount: float, binds: float) -> _Ending:
    """For prices, the last stock is taken as held. The check `terminal_value` shows that this is what it is worth."""
    multipliers, effort = answer.multipliers, answer.tail_effort
    if effort is None:
        return _Ending(depletion_price=max(-multipliers.settled, 0.0))
    biomass, years = simulator.biomass_at(max(answer.depletion[-1], -200.0)), discount / simulator.rate
    spare_effort = simulator.holding_effort(biomass) - effort
    on_surplus = max(multipliers.sustainable, 0.0) * (spare_effort < (1 - binds) * simulator.usual_effort)
    on_catch = max(multipliers.last_catch_cap, 0.0) * (simulator.catch(biomass, effort) > binds * simulator.max_catch)

    def lagrangian(biomass: float, effort: float) -> float:
        unused_growth = simulator.growth(biomass) - simulator.catch(1.0, effort)
        gain = years * simulator.gain(biomass, effort)
        return float(gain + on_surplus * unused_growth - on_catch * simulator.catch(biomass, effort))

    here, step = lagrangian(biomass, effort), _STEP * max(effort, 1e-2 * simulator.usual_effort)
    depletion_price = (lagrangian(biomass * (1 + _STEP), effort) - lagrangian(biomass * (1 - _STEP), effort)) / (
        2 * _STEP
    )
    slope = (lagrangian(biomass, effort + step) - here) / step
    room = np.clip(simulator.max_effort - effort if slope > 0 else effort, 0.0, simulator.usual_effort)
    on_effort = max(slope, 0.0) * (effort > binds * simulator.max_effort)
    return _Ending(depletion_price, on_effort, on_catch, abs(slope) * room / (years * simulator.gain_size))
