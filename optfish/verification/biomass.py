"""Checks a solved biomass model against the simulator."""

from typing import TYPE_CHECKING

import numpy as np

from ..arrays import Floats
from ..simulation.biomass import Course, Salvage, Schedule, Simulator
from .checks import Check, difference, measured, not_run, worst

if TYPE_CHECKING:
    from ..formulations.biomass.path import Answer
    from ..solving.biomass.points import Point

EXACT, STEADY = 1e-6, 1e-4  # tolerances
GRID = {"collocation": 1e-3, "finite_difference": 3e-2}  # the discretisation error allowed; ten times that for slopes
VISIBLE = 1e-4  # a stock under this share of capacity is too small for its price to be found


def limit_checks(simulator: Simulator, schedule: Schedule, course: Course, tolerance: float = EXACT) -> list[Check]:
    problem, sides = simulator.problem, np.array([course.depletion[:-1], course.depletion[1:]])
    effort, biomass = (
        simulator.effort(sides, schedule.levels, schedule.by_catch),
        problem.stock.capacity * np.exp(sides),
    )
    excesses = {"effort_bounds": np.maximum(-effort, effort - problem._max_effort) / problem._max_effort}
    if problem.limits.max_catch is not None:
        excesses["max_catch"] = simulator.catch(biomass, effort) / problem.limits.max_catch - 1
    if problem.limits.min_biomass is not None:
        excesses["min_biomass"] = 1 - biomass / problem.limits.min_biomass
    found = {name: worst(excess) for name, excess in excesses.items()}
    return [
        measured(name, error, tolerance, f"closest, or worst, at time {schedule.times[sum(at)]:.4g}")
        for name, (error, at) in found.items()
    ]


def verify_path(
    simulator: Simulator, schedule: Schedule, salvage: Salvage, answer: "Answer", unseen: str | None
) -> list[Check]:
    problem, times, tolerance = simulator.problem, schedule.times, GRID[simulator.problem.grid.method]
    with np.errstate(all="ignore"):  # nonsense in, NaN out, and the check fails
        course = simulator.run(schedule)
        objective, discount = (
            simulator.value(schedule, course, salvage)[0],
            np.exp(-problem.objective.discount_rate * times),
        )
        error, (at,) = worst(difference(np.exp(answer.depletion), np.exp(course.depletion), 1e-2))
        stake = 0.1 * simulator.gain_size * float(discount[1:] @ np.diff(times))
        gap = abs(answer.objective - objective) / max(abs(float(objective)), stake)
        checks = [
            measured(
                "replay_states",
                error,
                tolerance,
                f"the discretisation error in biomass is largest at time {times[at]:.4g}",
            ),
            measured("replay_objective", gap, tolerance, f"adaptive integration gives {objective:.9g}"),
            *limit_checks(simulator, schedule, course, tolerance),
        ]
        if unseen is not None:
            return checks + [not_run(name, unseen) for name in ("optimum", "prices")]
        return checks + _optimality(simulator, schedule, salvage, course, answer, discount, 10 * tolerance)


def _optimality(
    simulator: Simulator,
    schedule: Schedule,
    salvage: Salvage,
    course: Course,
    answer: "Answer",
    discount: Floats,
    tolerance: float,
) -> list[Check]:
    """The limits enter at the solver's multipliers, which count only if their signs are right."""
    problem, (times, levels, by_catch) = simulator.problem, schedule
    turn, sides = 1 - 2 * by_catch[:, None], np.column_stack([course.depletion[:-1], course.depletion[1:]])
    on_level = np.maximum(answer.cap_prices, 0.0) * np.exp(turn * sides)
    on_stock = -on_level * levels[:, None] * turn
    bonuses = np.maximum(-answer.floor_prices, 0.0) + np.append(on_stock[:, 0], 0.0) + np.append(0.0, on_stock[:, 1])
    stock, slopes = simulator.marginal_values(schedule, course, salvage, bonuses / discount)
    slopes -= on_level.sum(axis=1) / discount[:-1]
    catch_cap = (problem.limits.max_catch or np.inf) / simulator.catch(problem.stock.capacity, 1.0)
    room = np.where(slopes > 0, np.where(by_catch, catch_cap, problem._max_effort) - levels, levels)
    usual = problem._usual_effort * np.exp(by_catch * sides[:, 0])
    error, (at,) = worst(np.abs(slopes) * np.clip(room, 0.0, usual) / (np.diff(times) * simulator.gain_size))
    floor = 0.1 * simulator.gain_size / problem.stock.growth_rate * np.exp(course.depletion[:-1])
    gaps = difference(answer.stock_prices / discount[:-1], stock[:-1], floor)
    gap, (where,) = worst(np.where(course.depletion[:-1] > np.log(VISIBLE), gaps, 0.0))
    return [
        measured(
            "optimum", error, tolerance, f"the largest first-order gain is from changing effort at time {times[at]:.4g}"
        ),
        measured(
            "prices",
            gap,
            tolerance,
            f"the co-state differs most from the simulator's differences at time {times[where]:.4g}",
        ),
    ]


def verify_steady(simulator: Simulator, point: "Point", unseen: str | None) -> list[Check]:
    problem, biomass, effort = simulator.problem, point.biomass, point.effort
    depletion, stake = (
        np.log(biomass / problem.stock.capacity),
        float(simulator.gross(biomass, max(effort, problem._usual_effort))) or 1.0,
    )
    drift = abs(simulator.holding_effort(biomass) - effort) / problem._usual_effort
    held = Schedule(np.array([0.0, 1.0]), np.array([effort]), np.zeros(1)), Course(np.full(2, depletion), np.zeros(1))
    checks = [
        measured("replay_states", drift, EXACT, "the drift of the stock under this effort"),
        measured(
            "replay_objective",
            abs(point.gain - simulator.gain(biomass, effort)) / stake,
            EXACT,
            "the simulator's yearly gain",
        ),
        *limit_checks(simulator, *held),
    ]
    if unseen is not None:
        return checks + [not_run(name, unseen) for name in ("optimum", "prices")]
    down, at_once = simulator.steady_values(biomass)
    near = biomass * (1 - STEADY)
    capped = {
        "catch": simulator.catch(near, simulator.holding_effort(near)) > (problem.limits.max_catch or np.inf),
        "effort": simulator.holding_effort(near) > problem._max_effort,
    }
    stopped = any(capped.values()) or near < (problem.limits.min_biomass or 0.0) or point.extinct
    error = max(down * (not stopped), -down * (effort > EXACT * problem._usual_effort), 0.0) * biomass / stake
    checks.append(
        measured("optimum", error, STEADY, "the gain from moving to a slightly smaller or larger stock for good")
    )
    if point.extinct:
        return [*checks, not_run("prices", "no stock is left to price")]
    price = at_once
    if any(capped.values()) or effort <= EXACT * problem._usual_effort:  # one more unit is left to fade away
        nearby = effort * (biomass / near if capped["catch"] else 1.0)
        fading = (simulator.holding_effort(near) - nearby) * problem.harvest.catchability / STEADY
        price = (
            (point.gain - simulator.gain(near, nearby)) / (biomass - near) / (problem.objective.discount_rate + fading)
        )
    gap = float(difference(np.array(point.shadow_price), price, 0.1 * stake / (biomass * problem.stock.growth_rate)))
    return [*checks, measured("prices", gap, 100 * STEADY, f"the simulator's finite difference is {price:.6g}")]


def reference_points(simulator: Simulator, points: "dict[str, Point]") -> Check:
    """Each is steady; no steady stock of a thousand beats MSY or MEY; and open access leaves no profit."""
    stocks = simulator.problem.stock.capacity * np.linspace(1e-3, 1, 1000)
    efforts, errors = simulator.holding_effort(stocks), {}
    money = np.ptp(simulator.profit(stocks, efforts)) or 1.0
    for name, point in points.items():
        catch, profit = simulator.catch(point.biomass, point.effort), simulator.profit(point.biomass, point.effort)
        if name == "msy":
            miss = simulator.catch(stocks, efforts).max() / catch - 1
        elif name == "mey":
            miss = (simulator.profit(stocks, efforts).max() - profit) / money
        else:
            miss = abs(profit + simulator.problem.cost.fixed) / money
        errors[name] = max(
            miss, abs(simulator.holding_effort(point.biomass) - point.effort) / simulator.problem._usual_effort
        )
    error, (at,) = worst(np.array(list(errors.values())))
    return measured("reference_points", error, EXACT, f"the least exact is {list(errors)[at]}")
