"""Solves the model of a path: a rough outline shows where much happens, and the mesh is made fine there.

A fishery that goes on for ever takes its outline from dynamic programming, which also starts the solver near the best
of several local optima. One that ends at the horizon takes it from a first solve.
"""

import numpy as np

from optfish.common.arrays import Floats
from optfish.formulations.biomass import path_values
from optfish.formulations.biomass.path import Ending, Mesh, Path
from optfish.formulations.biomass.path_values import Answer
from optfish.kinds.biomass.simulating.dynamic_programming import Route
from optfish.kinds.biomass.simulator import Schedule, Simulator
from optfish.kinds.workspace import Workspace
from optfish.solvers.run import Hints
from optfish.solvers.windows import Horizon

from . import meshes
from .meshes import Outline
from .steady_states import Point

_PASSES = 3
_SLACK = 1e-6  # relative; it leaves the solver some room where the tail's end can only just be reached


class PathSolver:
    """`route` is the simulator's best route from the initial stock, or None if the fishery ends at the horizon."""

    def __init__(self, simulator: Simulator, steady: Point, route: Route | None, workspace: Workspace) -> None:
        self._simulator, self._steady, self._route, self._workspace = simulator, steady, route, workspace
        self._path, self._solver = workspace.prepared(Path, simulator.problem)
        self._times = meshes.first_times(simulator, meshes.tail_years(simulator, route) if route else 0.0)
        self._singular_stock = float(simulator.biomass_at(route.depletion[-1])) if route else steady.biomass
        self._ending = self._ending_numbers()
        self.iterations: list[int | None] = []

    def solve(self) -> Answer:
        simulator = self._simulator
        if self._workspace.user_changes.unseen is not None:  # the user's constraints may refer to these very points
            return self.solve_on_first_mesh()
        if self._route is None:
            outline = meshes.outline_of_answer(simulator, self.solve_on_first_mesh())
        else:
            coarse = meshes.outline_of_route(simulator, self._route, self._times)
            outline = meshes.outline_of_route(simulator, self._route, meshes.refined_times(simulator, coarse))
        for _ in range(_PASSES):
            times = meshes.refined_times(simulator, outline)
            answer = self._solve(meshes.mesh_on(simulator, times, outline, self._singular_stock), outline)
            if not meshes.misses_the_catch_cap(simulator, answer):
                break
            outline = meshes.outline_of_answer(simulator, answer)
        return answer

    def solve_on_first_mesh(self) -> Answer:
        """With level effort throughout, as the model is handed to users."""
        simulator, times = self._simulator, self._times
        curvature = meshes.penalty_curvature(simulator, times, self._singular_stock)
        outlines = [self._approach_to_steady_state()]
        if self._route is not None:  # the best route may be far from what a user's constraints allow
            outlines.append(meshes.outline_of_route(simulator, self._route, times))
        return self._solve(Mesh(times, np.zeros(len(curvature)), curvature), *outlines)

    def _approach_to_steady_state(self) -> Outline:
        simulator, times, count = self._simulator, self._times, len(self._times) - 1
        first = simulator.depletion_of(simulator.initial)
        settled = np.log(max(self._steady.biomass / simulator.capacity, 0.01))
        depletion = settled + (first - settled) * np.exp(-simulator.problem.stock.growth_rate * times)
        efforts = np.full(count, min(self._steady.effort, simulator.usual_effort))
        return Outline(times, depletion, efforts, np.zeros(count, bool))

    def _solve(self, mesh: Mesh, *outlines: Outline) -> Answer:
        """The best optimum from these starts."""
        self._path.place(mesh, self._ending)
        starts = [self._start(mesh, outline) for outline in outlines]
        level_per_effort = np.exp(mesh.by_catch * _starting_depletion(mesh, outlines[0])[:-1])
        result = self._workspace.last = self._solver.search(starts, self._hints(mesh, level_per_effort)).best
        self.iterations.append(result.iterations)
        return path_values.read_answer(self._path, result, mesh)

    def _start(self, mesh: Mesh, outline: Outline) -> Floats:
        depletion = _starting_depletion(mesh, outline)
        efforts = outline.efforts[meshes.containing(outline.times, mesh.times)]
        controls = path_values.by_control(self._path, efforts * np.exp(mesh.by_catch * depletion[:-1]), efforts[-1])
        return self._solver.vector(path_values.by_state(self._path, depletion) + controls)

    def _hints(self, mesh: Mesh, level_per_effort: Floats) -> Hints:
        simulator, solver, changes = self._simulator, self._solver, self._workspace.user_changes
        usual = simulator.usual_effort
        sizes = solver.vector(path_values.by_control(self._path, usual * level_per_effort, usual), fill=1.0)
        if changes.own_objective:  # of unknown size, and not known to be discounted
            return Hints(sizes)
        stages = solver.vector(path_values.stages(self._path), fill=-1).astype(np.intp)
        horizon = Horizon(stages, np.exp(-simulator.rate * mesh.times[:-1]), 5, changes.unseen is not None)
        years = min(mesh.times[-1], 1 / simulator.problem.stock.growth_rate, 3 / (simulator.rate or 1e-300))
        return Hints(sizes, simulator.gain_size * years, horizon)

    def _ending_numbers(self) -> Ending:
        simulator, steady = self._simulator, self._steady
        allowance = _SLACK / simulator.response_time
        if self._route and simulator.initial > simulator.capacity:  # unfished, it may still be falling at the end
            unfished = simulator.run(Schedule.of_efforts(self._times[[0, -1]], np.zeros(1)))
            allowance -= min(float(simulator.growth(simulator.biomass_at(unfished.depletion[-1]))), 0.0)
        target = float(simulator.depletion_of(steady.biomass)) - _SLACK
        # A smaller stock may yield the same capped catch.
        if self._route and self._route.depletion[-1] < target - 0.02:
            target = float(self._route.depletion[-1])
        return Ending(allowance, target, steady.gain)


def _starting_depletion(mesh: Mesh, outline: Outline) -> Floats:
    """The solver scales its rows at the start, so there must be some fish throughout."""
    depletion = np.interp(mesh.times, outline.times, outline.depletion)
    return np.asarray(np.maximum(depletion, min(depletion[0], -4.0)))
