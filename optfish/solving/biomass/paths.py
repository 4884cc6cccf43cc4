"""Solves the path twice: on a mesh that is fine at both ends, then on one that is fine wherever much happens."""

from typing import Any

import numpy as np

from ...arrays import Floats
from ...formulations.biomass.path import Answer, Path
from ...simulation.biomass import Salvage, Schedule, Simulator
from ...solvers.run import Hints
from ...solvers.windows import Horizon
from ..workspace import Workspace
from .points import Point


def salvage_of(simulator: Simulator, steady: Point) -> Salvage:
    """The value of the infinite future, to first order about the steady state. Undiscounted, only its slope counts."""
    objective = simulator.problem.objective
    if objective.terminal == "none":
        return Salvage()
    lasting = steady.gain / objective.discount_rate if objective.discount_rate else 0.0
    if steady.extinct:
        fixed = simulator.gain(0.0, 0.0) / (objective.discount_rate or np.inf)
        return Salvage(float(fixed), float(simulator.steady_values(steady.biomass)[1]))
    return Salvage(lasting - steady.shadow_price * steady.biomass, steady.shadow_price)


def solve_path(
    simulator: Simulator, steady: Point, workspace: Workspace, iterations: list[int | None]
) -> tuple[Schedule, Answer]:
    problem = simulator.problem
    formulation, solver = workspace.prepare(Path, problem)
    salvage, count, capacity = salvage_of(simulator, steady), problem.grid.elements or 0, problem.stock.capacity
    low, high = (simulator.steady_values(steady.biomass * share)[0] for share in (0.999, 1.001))
    curvature = max(steady.biomass * (high - low) / 0.002, 0.0)

    def solve(
        times: Floats, by_catch: Floats, depletion: Floats, efforts: Floats, free: Any = 1.0
    ) -> tuple[Schedule, Answer]:
        formulation.place(times, by_catch, curvature * free, salvage)
        depletion = np.maximum(depletion, min(depletion[0], -4.0))  # rows are scaled at the start, so it must have fish
        shrink = np.exp(by_catch * depletion[:-1])
        sizes = solver.vector([(formulation.model.level, problem._usual_effort * shrink)], fill=1.0)
        worth = np.exp(-problem.objective.discount_rate * times[:-1])
        horizon = Horizon(
            solver.vector(formulation.stages(), fill=-1).astype(np.intp), worth, 5, workspace.changes.unseen is not None
        )
        hints = Hints(sizes, simulator.gain_size * min(times[-1], 1 / problem.stock.growth_rate), horizon)
        result = workspace.last = solver.solve(
            solver.vector(formulation.by_variable(depletion, efforts * shrink)), hints
        )
        iterations.append(result.iterations)
        answer = formulation.read(result, by_catch)
        return Schedule(times, answer.levels, by_catch), answer

    times = _mesh(*_first_density(simulator), count)
    first, settled = np.log(problem._initial / capacity), np.log(max(steady.biomass / capacity, 0.01))
    guess = settled + (first - settled) * np.exp(-problem.stock.growth_rate * times)
    schedule, answer = solve(times, np.zeros(count), guess, np.full(count, min(steady.effort, problem._usual_effort)))
    if workspace.changes.unseen is not None:  # the user's constraints may refer to these very points
        return schedule, answer
    for _ in range(3):
        old, times = schedule.times, _mesh(*_next_density(simulator, schedule, answer), count)
        within = np.searchsorted(old, (times[1:] + times[:-1]) / 2) - 1
        bang = _at_catch_cap(simulator, schedule, answer) | (answer.mean_efforts < 1e-4 * problem._usual_effort)
        free = np.convolve(~bang & (answer.mean_efforts < (1 - 1e-4) * problem._max_effort), np.ones(3), "same") > 0
        capped = np.convolve(_at_catch_cap(simulator, schedule, answer), np.ones(3), "same") > 0  # and beside the cap
        by_catch = (
            1.0
            * (capped & (np.diff(old) * problem.stock.growth_rate < 1) | _at_catch_cap(simulator, schedule, answer))[
                within
            ]
        )
        schedule, answer = solve(
            times, by_catch, np.interp(times, old, answer.depletion), answer.mean_efforts[within], free[within]
        )
        moving = np.abs(np.diff(answer.depletion)) > 2e-3
        if not (_at_catch_cap(simulator, schedule, answer) & (by_catch == 0) & moving).any():
            break
    return schedule, answer


def _at_catch_cap(simulator: Simulator, schedule: Schedule, answer: Answer) -> np.ndarray:
    problem, sides = simulator.problem, np.array([answer.depletion[:-1], answer.depletion[1:]])
    catches = simulator.catch(
        problem.stock.capacity * np.exp(sides), simulator.effort(sides, schedule.levels, schedule.by_catch)
    )
    return np.asarray(catches.max(axis=0) > (1 - 1e-4) * (problem.limits.max_catch or np.inf))


def _mesh(times: Floats, density: Floats, count: int) -> Floats:
    progress = np.append(0.0, np.cumsum(density * np.diff(times)))
    return np.interp(np.linspace(0, progress[-1], count + 1), progress, times)


def _base_density(simulator: Simulator, times: Floats) -> Floats:
    problem, middles = simulator.problem, (times[1:] + times[:-1]) / 2
    brief = 0.3 / problem.stock.growth_rate
    ends = 1 / (middles + brief) + (problem.objective.terminal == "none") / (times[-1] - middles + brief)
    return np.asarray(ends / (ends @ np.diff(times)) + 0.5 / times[-1] + problem.objective.discount_rate / 15)


def _first_density(simulator: Simulator) -> tuple[Floats, Floats]:
    times = simulator.problem.objective.years * (1 - np.cos(np.linspace(0, np.pi, 2001))) / 2
    return times, _base_density(simulator, times)


def _next_density(simulator: Simulator, schedule: Schedule, answer: Answer) -> tuple[Floats, Floats]:
    """Half of the elements as before; the rest where the stock moves, and where effort does."""
    times, usual = schedule.times, simulator.problem._usual_effort
    moves = np.abs(np.diff(np.maximum(answer.depletion, -8.0)))
    jumps = np.abs(np.diff(np.log(answer.mean_efforts / usual + 0.5))) * (answer.depletion[1:-1] > -8.0)
    switches = np.append(jumps, 0.0) + np.append(0.0, jumps)
    shares = 0.5 * moves / (moves.sum() + 0.01) + 0.7 * switches / (switches.sum() + 0.01)
    return times, _base_density(simulator, times) + shares / np.diff(times)
