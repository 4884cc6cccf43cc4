"""Checks that a biomass path is optimal to first order, and its shadow prices, by the simulator's differences.

The solver's multipliers on the limits enter those differences, but only with the right sign and where their limit
binds. `optimum` then holds only if they are the right ones, and the price of each limit is added up from them anew.
"""

from __future__ import annotations

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from optfish.common.aliases import Summary, Tables
from optfish.common.arrays import Floats
from optfish.kinds.biomass.checks import MIN_PRICED_STOCK, Replay, least_exact, mismatch
from optfish.kinds.biomass.simulating.marginal_values import STEP, marginal_values
from optfish.kinds.biomass.simulator import MIN_DEPLETION, Simulator
from optfish.results.checks import Check, difference, measured, not_run, worst

if TYPE_CHECKING:
    from optfish.formulations.biomass.reading import Multipliers, PathAnswer


class _LimitTerms(NamedTuple):
    """What the binding limits add to the Lagrangian, in money of time 0."""

    level_cap: Floats  # by interval: the cap on what is level
    on_other_cap: Floats  # by interval: the multipliers of the cap on what is not
    on_floor: Floats  # by time
    slope_in_depletion: Floats  # by time
    slope_in_level: Floats  # by interval


class _TerminalPrices(NamedTuple):
    """The prices of the stock that is held after the last interval. All but `error` are in money of time 0."""

    depletion: float = 0.0
    max_effort: float = 0.0
    max_catch: float = 0.0
    error: float = 0.0  # the first-order gain from changing the last effort, as a share of the usual gain


class _FirstOrder(NamedTuple):
    """The slopes of the Lagrangian along a replayed path."""

    discount: Floats  # by time
    depletion_prices: Floats  # by time, in money of that time
    level_slopes: Floats  # by interval, in money of its start
    limits: _LimitTerms
    terminal: _TerminalPrices


def optimality_checks(
    simulator: Simulator,
    summary: Summary,
    tables: Tables,
    run: Replay,
    answer: PathAnswer,
    turnover: float,
    tolerance: float,
) -> list[Check]:
    first_order = _first_order(simulator, run, answer, binding=1 - tolerance)
    return [
        _optimum(simulator, run, first_order, tolerance),
        _stock_prices(simulator, tables, first_order.depletion_prices[: run.horizon_intervals + 1], tolerance),
        _limit_prices(simulator, summary, run, first_order, turnover, tolerance),
    ]


def _first_order(simulator: Simulator, run: Replay, answer: PathAnswer, binding: float) -> _FirstOrder:
    """A limit counts as binding where more than the share `binding` of it is used."""
    discount = np.exp(-simulator.discount_rate * run.schedule.times)
    limits = _limit_terms(simulator, run, answer.multipliers, binding)
    terminal = _terminal_prices(simulator, answer, discount[-1], binding)
    values = marginal_values(
        simulator,
        run.schedule,
        run.trajectory,
        last_price=terminal.depletion / discount[-1],
        limit_terms=limits.slope_in_depletion / discount,
        claimed_prices=answer.multipliers.depletion / discount[:-1],
    )
    level_slopes = values.levels + limits.slope_in_level / discount[:-1]
    return _FirstOrder(discount, values.depletion, level_slopes, limits, terminal)


def _limit_terms(simulator: Simulator, run: Replay, multipliers: Multipliers, binding: float) -> _LimitTerms:
    """The cap on what is not level (the catch, where effort is level) applies at both sides of an interval."""
    catch_is_level, levels, depletion = run.schedule.catch_is_level, run.schedule.levels, run.trajectory.depletion
    catch_cap = simulator.max_catch / simulator.catch(simulator.capacity, 1.0)
    other_cap = np.where(catch_is_level, simulator.max_effort, catch_cap)
    exponent = (1 - 2 * catch_is_level)[:, None]
    other_per_level = np.exp(exponent * np.column_stack([depletion[:-1], depletion[1:]]))

    other_cap_binds = levels[:, None] * other_per_level > binding * other_cap[:, None]
    floor_binds = binding * simulator.biomass_at(depletion) < simulator.min_biomass
    on_other_cap = np.where(other_cap_binds, np.maximum(multipliers.other_cap, 0.0), 0.0)
    on_floor = np.where(floor_binds, np.maximum(-multipliers.floor, 0.0), 0.0)
    at_sides = -on_other_cap * other_per_level * levels[:, None] * exponent
    return _LimitTerms(
        level_cap=np.where(catch_is_level, catch_cap, simulator.max_effort),
        on_other_cap=on_other_cap.sum(axis=1),
        on_floor=on_floor,
        slope_in_depletion=on_floor + np.append(at_sides[:, 0], 0.0) + np.append(0.0, at_sides[:, 1]),
        slope_in_level=-(on_other_cap * other_per_level).sum(axis=1),
    )


def _terminal_prices(simulator: Simulator, answer: PathAnswer, discount: float, binding: float) -> _TerminalPrices:
    """For prices, the last stock is taken as held. The check `terminal_value` shows that this is what it is worth."""
    multipliers, effort = answer.multipliers, answer.tail_effort
    if effort is None:
        return _TerminalPrices(depletion=max(-multipliers.settled, 0.0))
    biomass = simulator.biomass_at(max(answer.depletion[-1], MIN_DEPLETION))
    discounted_years = discount / simulator.discount_rate
    takes_whole_surplus = simulator.steady_effort(biomass) - effort < (1 - binding) * simulator.usual_effort
    catch_cap_binds = simulator.catch(biomass, effort) > binding * simulator.max_catch
    on_surplus = max(multipliers.sustainable, 0.0) if takes_whole_surplus else 0.0
    on_catch = max(multipliers.last_catch_cap, 0.0) if catch_cap_binds else 0.0

    def lagrangian(biomass: float, effort: float) -> float:
        unused_growth = simulator.growth(biomass) - simulator.catch(1.0, effort)
        gain = discounted_years * simulator.gain(biomass, effort)
        return float(gain + on_surplus * unused_growth - on_catch * simulator.catch(biomass, effort))

    rise = lagrangian(biomass * (1 + STEP), effort) - lagrangian(biomass * (1 - STEP), effort)
    step = STEP * max(effort, 1e-2 * simulator.usual_effort)
    slope = (lagrangian(biomass, effort + step) - lagrangian(biomass, effort)) / step
    room = np.clip(simulator.max_effort - effort if slope > 0 else effort, 0.0, simulator.usual_effort)
    return _TerminalPrices(
        depletion=rise / (2 * STEP),
        max_effort=max(slope, 0.0) if effort > binding * simulator.max_effort else 0.0,
        max_catch=on_catch,
        error=abs(slope) * room / (discounted_years * simulator.gain_size),
    )


def _usual_levels(simulator: Simulator, run: Replay) -> Floats:
    return np.asarray(simulator.usual_effort * np.exp(run.schedule.catch_is_level * run.trajectory.depletion[:-1]))


def _optimum(simulator: Simulator, run: Replay, first_order: _FirstOrder, tolerance: float) -> Check:
    """Each interval of the horizon is judged in its own money, and the tail in that of the horizon's end."""
    times, levels, slopes = run.schedule.times, run.schedule.levels, first_order.level_slopes
    room = np.where(slopes > 0, first_order.limits.level_cap - levels, levels)
    gains = np.abs(slopes) * np.clip(room, 0.0, _usual_levels(simulator, run)) / (np.diff(times) * simulator.gain_size)
    weights = np.minimum(first_order.discount / first_order.discount[run.horizon_intervals], 1.0)
    error, (index,) = worst(np.append(gains, first_order.terminal.error) * weights)
    detail = f"the largest first-order gain is from changing effort at time {times[index]:.4g}"
    return measured("optimum", error, tolerance, detail)


def _stock_prices(simulator: Simulator, tables: Tables, depletion_prices: Floats, tolerance: float) -> Check:
    path = tables["path"]
    small_price = 0.1 * simulator.gain_size / (simulator.parameters.growth_rate * simulator.capacity)
    errors = difference(path["shadow_price"], depletion_prices / path["biomass"], small_price)
    blank = np.isnan(path["shadow_price"]) & (path["biomass"] <= MIN_PRICED_STOCK * simulator.capacity)
    error, (index,) = worst(np.where(blank, 0.0, errors))
    detail = f"the co-state differs most from the simulator's differences at time {path['time'][index]:.4g}"
    return measured("prices", error, tolerance, detail)


def _limit_prices(
    simulator: Simulator, summary: Summary, run: Replay, first_order: _FirstOrder, turnover: float, tolerance: float
) -> Check:
    catch_is_level, levels = run.schedule.catch_is_level, run.schedule.levels
    if summary.get("shadow_price_min_biomass") and levels.max() <= 1e-6 * _usual_levels(simulator, run).max():
        return not_run("limit_prices", "the floor allows no fishing at all, so its price is not unique")

    # Without discounting, a limit's price is that of relaxing it during the horizon.
    count = len(levels) if simulator.discount_rate else run.horizon_intervals
    limits, terminal = first_order.limits, first_order.terminal
    at_cap = levels > (1 - 1e-3) * limits.level_cap
    on_level_cap = np.where(at_cap, np.maximum(first_order.level_slopes, 0.0) * first_order.discount[:-1], 0.0)
    on_effort = np.where(catch_is_level, limits.on_other_cap, on_level_cap)[:count].sum()
    on_catch = np.where(catch_is_level, on_level_cap, limits.on_other_cap)[:count].sum()
    found = {
        "max_effort": on_effort + terminal.max_effort,
        "max_catch": on_catch / simulator.catch(simulator.capacity, 1.0) + terminal.max_catch,
        "min_biomass": -limits.on_floor[: count + 1].sum() / (simulator.min_biomass or 1.0),
    }
    errors = {
        f"shadow_price_{name}": mismatch(summary[f"shadow_price_{name}"], found[name], 0.05 * turnover / limit)
        for name, limit in simulator.parameters.priced_limits.items()
    }
    return least_exact("limit_prices", errors, tolerance)
