"""Solves the model of a path: a rough path shows where much happens, and the mesh is made fine there.

A fishery that goes on for ever takes its rough path from dynamic programming, which also starts the solver near the
best of several local optima. One that ends at the horizon takes it from a first solve.
"""

import numpy as np

from optfish.common.arrays import Floats
from optfish.formulations.biomass import scaling
from optfish.formulations.biomass.mesh import Mesh, TerminalCondition
from optfish.formulations.biomass.path import Path
from optfish.formulations.biomass.reading import PathAnswer, SteadyAnswer, read_path
from optfish.kinds.biomass.simulating.dynamic_programming import GridPath
from optfish.kinds.biomass.simulator import Schedule, Simulator
from optfish.kinds.workspace import Workspace
from optfish.problems.biomass.declaration import Biomass
from optfish.problems.biomass.parameters import parameters_of
from optfish.solvers.run import Hints
from optfish.solvers.windows import Horizon

from . import meshes
from .meshes import RoughPath

_MAX_REMESHINGS = 3
_MEMORY = 5  # the elements that a decision can take to show its effects
_SLACK = 1e-6  # relative; it leaves the solver some room where the tail's end can only just be reached


class PathSolver:
    """`grid_path` is the best path by dynamic programming, or None if the fishery ends at the horizon."""

    def __init__(
        self, problem: Biomass, workspace: Workspace, golden_rule: SteadyAnswer, grid_path: GridPath | None
    ) -> None:
        self.simulator = simulator = Simulator(parameters_of(problem))
        self.model = workspace.prepare(Path, problem, simulator.parameters)
        self.iterations: list[int | None] = []  # of each solve so far
        self._user_changes = workspace.user_changes
        self._golden_rule = golden_rule
        self._grid_path = grid_path
        if grid_path is None:
            self._first_times = meshes.first_times(simulator, tail_years=0.0)
            self._singular_stock = golden_rule.biomass
        else:
            self._first_times = meshes.first_times(simulator, meshes.tail_years(simulator, grid_path))
            self._singular_stock = float(simulator.biomass_at(grid_path.depletion[-1]))
        self._terminal = self._terminal_condition()

    def solve(self) -> PathAnswer:
        simulator = self.simulator
        if self._user_changes:  # the user's constraints may refer to these very points
            return self.solve_on_first_mesh(allow_for_user_constraints=True)
        if self._grid_path is None:
            rough = meshes.from_answer(simulator, self.solve_on_first_mesh())
        else:
            coarse = meshes.from_grid_path(simulator, self._grid_path, self._first_times)
            rough = meshes.from_grid_path(simulator, self._grid_path, meshes.refined_times(simulator, coarse))
        for _ in range(_MAX_REMESHINGS):
            mesh = meshes.mesh_on(simulator, meshes.refined_times(simulator, rough), rough, self._singular_stock)
            answer = self._solve(mesh, [rough])
            if not meshes.misses_the_catch_cap(simulator, answer):
                break
            rough = meshes.from_answer(simulator, answer)
        return answer

    def solve_on_first_mesh(self, *, allow_for_user_constraints: bool = False) -> PathAnswer:
        """With level effort throughout, as the model is handed to users.

        A user's constraint on the last years may bind a decision of the first, which the solver must then be told.
        """
        times = self._first_times
        curvature = meshes.penalty_curvature(self.simulator, times, self._singular_stock)
        guesses = [self._approach_to_steady_state()]
        if self._grid_path is not None:  # the best path on the grid may be far from what a user's constraints allow
            guesses.append(meshes.from_grid_path(self.simulator, self._grid_path, times))
        mesh = Mesh(times, np.zeros(len(curvature)), curvature)
        return self._solve(mesh, guesses, far_reaching=allow_for_user_constraints)

    def _approach_to_steady_state(self) -> RoughPath:
        parameters, times = self.simulator.parameters, self._first_times
        initial = self.simulator.depletion_of(parameters.initial_biomass)
        steady = np.log(max(self._golden_rule.biomass / parameters.capacity, 0.01))
        depletion = steady + (initial - steady) * np.exp(-parameters.growth_rate * times)
        efforts = np.full(len(times) - 1, min(self._golden_rule.effort, parameters.usual_effort))
        return RoughPath(times, depletion, efforts, np.zeros(len(efforts), bool))

    def _solve(self, mesh: Mesh, guesses: list[RoughPath], far_reaching: bool = False) -> PathAnswer:
        """The best optimum from these starts."""
        self.model.formulation.set_mesh(mesh, self._terminal)
        starts = [self._start(mesh, guess) for guess in guesses]
        result = self.model.solver.search(starts, self._hints(mesh, guesses[0], far_reaching)).best
        self.iterations.append(result.iterations)
        return read_path(self.model.formulation, result, mesh)

    def _start(self, mesh: Mesh, guess: RoughPath) -> Floats:
        efforts = guess.efforts[meshes.containing(guess.times, mesh.times)]
        values = scaling.path_start(self.model.formulation, mesh, _starting_depletion(mesh, guess), efforts)
        gains = self._starting_gains(mesh, guess)
        return self.model.solver.vector(values + scaling.path_gains(self.model.formulation, gains))

    def _starting_gains(self, mesh: Mesh, guess: RoughPath) -> Floats:
        """By element. Under a utility they must start where its slope is moderate."""
        simulator = self.simulator
        biomass = simulator.biomass_at(_starting_depletion(mesh, guess)[:-1])
        gains = simulator.gain_before_utility(biomass, guess.efforts[meshes.containing(guess.times, mesh.times)])
        return np.asarray(np.maximum(gains, 0.01 * simulator.usual_gain))

    def _hints(self, mesh: Mesh, guess: RoughPath, far_reaching: bool) -> Hints:
        path, solver = self.model.formulation, self.model.solver
        of_controls = scaling.path_control_sizes(path, mesh, _starting_depletion(mesh, guess))
        sizes = solver.vector(of_controls + scaling.path_gains(path, self._starting_gains(mesh, guess)), fill=1.0)
        if self._user_changes.own_objective:  # of unknown size, and not known to be discounted
            return Hints(sizes)
        rate = self.simulator.discount_rate
        stages = solver.vector(scaling.path_stages(path, mesh), fill=-1).astype(np.intp)
        horizon = Horizon(stages, np.exp(-rate * mesh.times[:-1]), _MEMORY, far_reaching)
        years = min(mesh.times[-1], 1 / self.simulator.parameters.growth_rate, 3 / rate if rate else np.inf)
        return Hints(sizes, self.simulator.gain_size * years, horizon)

    def _terminal_condition(self) -> TerminalCondition:
        simulator, grid_path = self.simulator, self._grid_path
        allowance = _SLACK / simulator.response_time
        if grid_path and simulator.parameters.initial_biomass > simulator.capacity:
            # Unfished, the stock may still be falling at the end.
            unfished = simulator.run(Schedule.of_efforts(self._first_times[[0, -1]], np.zeros(1)))
            allowance -= min(float(simulator.growth(simulator.biomass_at(unfished.depletion[-1]))), 0.0)
        target = float(simulator.depletion_of(self._golden_rule.biomass)) - _SLACK
        # A smaller stock may yield the same capped catch.
        if grid_path and grid_path.depletion[-1] < target - 0.02:
            target = float(grid_path.depletion[-1])
        return TerminalCondition(allowance, target, self._golden_rule.gain)


def _starting_depletion(mesh: Mesh, guess: RoughPath) -> Floats:
    """The solver scales its rows at the start, so there must be some fish throughout."""
    depletion = np.interp(mesh.times, guess.times, guess.depletion)
    return np.asarray(np.maximum(depletion, min(depletion[0], -4.0)))
