"""Finds the steady states from many starts, and picks the one that the best path approaches."""

from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from optfish.common.arrays import Floats
from optfish.common.errors import NotSolvedError
from optfish.formulations.equations.reading import read_steady_state
from optfish.formulations.equations.scaling import ByVariable, steady_sizes
from optfish.formulations.equations.steady_state import SteadyState
from optfish.kinds.equations.checking.limits import limit_sides
from optfish.kinds.equations.checking.steady_state import point_checks
from optfish.kinds.equations.simulating.stability import CURVED, Stability, stability_of
from optfish.kinds.equations.simulating.survey import survey, within_bounds
from optfish.kinds.equations.simulator import Simulator
from optfish.kinds.workspace import CompiledModel, Workspace
from optfish.problems.equations.declaration import Equations
from optfish.problems.equations.parameters import EquationsParameters
from optfish.problems.equations.sections import Grid
from optfish.problems.equations.trajectory import Sizes, SteadyPoint, Trajectory
from optfish.solvers import Result, SolverError
from optfish.solvers.run import Hints

from .path import Optimum, PathSearch
from .rounding import rounded_steady_state

STARTS_FOR_EACH = 4  # of solver.starts
_MOST_ITERATIONS = 80  # a start that needs more is far from any steady state
_MOST_ITERATIONS_OF_PATH = 200  # which only guides the search
_SAME = 1e-4  # relative to the typical sizes
_REACHED = 1e-2  # the relative distance within which the best path has reached a steady state
_LONGEST_APPROACH = 200  # years, in discrete time


class SteadyStates(NamedTuple):
    model: CompiledModel[SteadyState]
    results: list[Result]
    points: list[SteadyPoint]  # in the order of the first state
    stabilities: list[Stability]
    reported: int
    distance: float | None  # the least relative distance between it and the best path; None if that was not solved
    sizes: Sizes
    starts: int


def find_steady_states(problem: Equations, simulator: Simulator, workspace: Workspace) -> SteadyStates:
    parameters = simulator.parameters
    approaching = Simulator(_long_path(parameters))
    constants, approach = survey(approaching), None
    workspace.progress("the best path, to see where it leads")
    with suppress(SolverError):
        brief = _with_few_iterations(problem, _MOST_ITERATIONS_OF_PATH)
        approach = PathSearch(brief, approaching, constants, workspace.for_yardstick()).on_first_mesh()[0]
    sizes = constants.sizes if approach is None else approach.sizes

    model = workspace.prepare(SteadyState, _with_few_iterations(problem, _MOST_ITERATIONS), parameters)
    limit_sizes = np.zeros(0)
    if parameters.limits:
        limit_sizes = np.median(limit_sides(simulator, constants.best, sizes).scale, axis=1)
    lifetime = 1 / (parameters.discount_rate + constants.timescales / approaching.parameters.years)
    typical = steady_sizes(model.formulation, sizes, np.nan_to_num(limit_sizes, nan=1.0), lifetime)
    starts = _starts(problem, simulator, sizes, approach)
    found = _solve_from_each(starts, model, typical, simulator, sizes, workspace)

    points = [point for _, point in found]
    stabilities = [stability_of(simulator, point, sizes) for point in points]
    reported, distance = _approached(parameters, points, stabilities, approach, sizes)
    if stabilities[reported].is_degenerate and distance is not None and distance < _REACHED:
        stabilities[reported] = stabilities[reported]._replace(attracts=True)  # as the best path shows
    return SteadyStates(model, [one for one, _ in found], points, stabilities, reported, distance, sizes, len(starts))


def _solve_from_each(
    starts: list[tuple[Floats, Floats, Floats]],
    model: CompiledModel[SteadyState],
    typical: ByVariable,
    simulator: Simulator,
    sizes: Sizes,
    workspace: Workspace,
) -> list[tuple[Result, SteadyPoint]]:
    """The different steady states that the starts lead to, in the order of the first state."""
    hints = Hints(model.solver.vector(typical), sizes.gain)
    variables = [variable for variable, _ in typical]
    _, typical_multipliers = typical[-1]
    found: list[tuple[Result, SteadyPoint]] = []
    for number, (states, controls, costates) in enumerate(starts, 1):
        workspace.progress(f"start {number} of {len(starts)}")
        start = list(zip(variables, [states, controls, costates, 0.1 * typical_multipliers], strict=True))
        with suppress(SolverError, ArithmeticError, ValueError):  # a formula may have no value where a start leads
            result = model.solver.solve(model.solver.vector(start), hints)
            point = read_steady_state(model.formulation, model.solver, result)
            if not _is_new(point, [other for _, other in found], sizes):
                continue
            for version in rounded_steady_state(simulator, point, sizes), point:
                if _stands(simulator, version, sizes):
                    found.append((result, version))
                    break
    return sorted(found, key=lambda pair: tuple(pair[1].states))


def _with_few_iterations(problem: Equations, most: int) -> Equations:
    return problem.replace({"solver.max_iterations": min(problem.solver.max_iterations, most)})


def _long_path(parameters: EquationsParameters) -> EquationsParameters:
    """The same fishery over a horizon whose end hardly matters to its middle."""
    years = float(np.clip(6 / max(parameters.discount_rate, 1e-9), parameters.years, 10 * parameters.years))
    free = np.full(len(parameters.states), np.inf)
    return replace(
        parameters,
        form="path",
        years=years if parameters.continuous else float(round(min(years, _LONGEST_APPROACH))),
        grid=Grid(),
        final_lower=-free,
        final_upper=free,
    )


def _starts(
    problem: Equations, simulator: Simulator, sizes: Sizes, approach: Optimum | None
) -> list[tuple[Floats, Floats, Floats]]:
    """States, controls and co-states: from the best path, from the user's guesses, and spread over all sizes."""
    parameters = simulator.parameters
    states, controls, starts = parameters.states, parameters.controls, []
    centre = np.where(parameters.initial < 0, -sizes.states, sizes.states)
    if approach is not None:
        for node in approach.mesh.steps // 2, approach.mesh.steps // 3, 2 * approach.mesh.steps // 3:
            time = approach.mesh.nodes[node : node + 1]
            there = approach.trajectory.at(time)
            costates = parameters.sense * approach.prices.states[:, node] / parameters.discount(time)
            starts.append((there.states[:, 0], there.controls[:, 0], np.nan_to_num(costates)))
    count, random = STARTS_FOR_EACH * problem.solver.starts, np.random.default_rng(problem.solver.seed)
    spread = np.concatenate([np.linspace(0.04, 1.3, count - count // 3), np.geomspace(3e-3, 30, count // 3)])
    trials = [
        centre * factor * np.exp(random.normal(0, 0.5 if len(centre) > 1 else 0, len(centre))) for factor in spread
    ]
    extinct = np.where(np.isfinite(states.lower), states.lower, 0.0)
    starts.append((extinct, within_bounds(simulator, np.zeros(len(controls))), np.zeros(len(states))))
    if not np.isnan(states.guess).all():
        trials.append(np.where(np.isnan(states.guess), centre, states.guess))
    levels = sizes.controls[:, None] * np.exp(random.uniform(-6, 3, (len(controls), 300)))
    levels = within_bounds(
        simulator, np.where(controls.lower[:, None] < 0, random.choice([-1, 1], levels.shape), 1) * levels
    )
    return starts + [
        _nearly_at_rest(simulator, np.clip(trial, states.lower, states.upper), levels, sizes) for trial in trials
    ]


def _nearly_at_rest(
    simulator: Simulator, states: Floats, levels: Floats, sizes: Sizes
) -> tuple[Floats, Floats, Floats]:
    """The states; those of the controls' `levels` that move them least; and the co-states that fit both best."""
    parameters, count = simulator.parameters, len(states)
    laws = simulator.dynamics(0.0, np.broadcast_to(states[:, None], (count, levels.shape[1])), levels)
    drift = np.abs(laws[:-1] - (0.0 if parameters.continuous else states[:, None])) / sizes.states[:, None]
    controls = levels[:, np.where(np.isfinite(laws).all(axis=0), drift.sum(axis=0), np.inf).argmin()]
    slopes = simulator.dynamics.slopes(np.zeros(1), states[:, None], controls[:, None], sizes)[:, 0]
    rate, typical = parameters.discount_rate, np.append(sizes.states, sizes.controls)
    own = np.eye(len(typical), count)
    matrix = slopes[:-1].T - rate * own if parameters.continuous else slopes[:-1].T / (1 + rate) - own
    matrix, target = np.nan_to_num(matrix * typical[:, None] / sizes.states), np.nan_to_num(-slopes[-1] * typical)
    return states, controls, parameters.sense * np.linalg.lstsq(matrix, target, rcond=None)[0] / sizes.states


def _distances(point: SteadyPoint, others: Trajectory, sizes: Sizes) -> Floats:
    scale = np.maximum(np.abs(point.states), sizes.states)[:, None]
    return np.asarray((np.abs(others.states - point.states[:, None]) / scale).max(axis=0))


def _is_new(point: SteadyPoint, known: list[SteadyPoint], sizes: Sizes) -> bool:
    """Where the states and the gain are the same, a control that differs does nothing."""
    scale = np.maximum(np.abs(point.states), sizes.states)
    return not any(
        (np.abs(point.states - other.states) <= _SAME * scale).all()
        and abs(point.gain - other.gain) <= _SAME * sizes.gain
        for other in known
    )


def _stands(simulator: Simulator, point: SteadyPoint, sizes: Sizes) -> bool:
    """A start can also end at a local minimum of the complementarity, or drift off to where everything is flat."""
    is_near = (np.abs(np.append(point.states, point.controls)) < 1e4 * np.append(sizes.states, sizes.controls)).all()
    return bool(is_near) and all(check.passed for check in point_checks(simulator, point, sizes))


def _approached(
    parameters: EquationsParameters,
    points: list[SteadyPoint],
    stabilities: list[Stability],
    approach: Optimum | None,
    sizes: Sizes,
) -> tuple[int, float | None]:
    """Of those that no lasting change improves, the nearest to the best path; or else the best stable one."""
    candidates = [at for at, stability in enumerate(stabilities) if stability.gain_from_shift <= CURVED]
    if not candidates:
        reason = (
            "Each point that meets the first-order conditions can be improved on." if points else "No start led to one."
        )
        raise NotSolvedError(
            f"No optimal steady state was found. {reason} The best policy may grow, decline or cycle for ever: see it "
            'with policy.form = "path". Or give the states a guess.',
            "no_steady_state",
        )
    if approach is None:
        return max(candidates, key=lambda at: (stabilities[at].stable, parameters.sense * points[at].gain)), None
    middle = approach.trajectory.at(approach.mesh.nodes[-1] * np.linspace(0.4, 0.8, 41))
    distances = {at: float(np.median(_distances(points[at], middle, sizes))) for at in candidates}
    nearest = min(distances, key=distances.__getitem__)
    return nearest, distances[nearest]
