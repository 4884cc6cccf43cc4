"""Finds and verifies the best path or constant controls: from several starts, and on ever finer meshes."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from optfish.common.arrays import Floats
from optfish.formulations.equations.path import Path
from optfish.formulations.equations.reading import read_path, read_prices
from optfish.formulations.equations.scaling import path_hints, path_start
from optfish.kinds.equations.checking.tolerances import tolerances_for
from optfish.kinds.equations.checks import Evidence, Verdict, verify_path
from optfish.kinds.equations.simulating.initial_guesses import search_over_states, starting_paths
from optfish.kinds.equations.simulating.sizes import size_ratio, sizes_on
from optfish.kinds.equations.simulating.survey import Survey
from optfish.kinds.equations.simulator import Simulator
from optfish.kinds.equations.tables import solved_path
from optfish.kinds.findings import Findings, describe_search
from optfish.kinds.workspace import CompiledModel, ModelOptimum, Workspace
from optfish.problems.equations.declaration import Equations
from optfish.problems.equations.mesh import Mesh
from optfish.problems.equations.sections import Grid
from optfish.problems.equations.trajectory import PathPrices, Sizes, Trajectory
from optfish.results.checks import measured, not_run
from optfish.solvers import Result, SolverError
from optfish.solvers.windows import TRUSTED

from .meshes import can_refine, first_mesh, refined_mesh
from .rounding import idle_floors, rounded_path

_REPAIRS = 2  # restarts from a rival that the simulator finds better
_NEAR_TIE = 0.02  # on the first mesh, an optimum this close to the best may prove better on a finer one
_FAINTEST_SEEN = 1e-9  # a discount factor
_BADLY_SCALED, _MOST_RESCALINGS = 30.0, 12
_MOST_REFUTED_MESHES = 4  # after which a finer one is unlikely to help


class Optimum(NamedTuple):
    model: CompiledModel[Path]
    mesh: Mesh
    result: Result
    trajectory: Trajectory  # at every point of the mesh
    prices: PathPrices
    sizes: Sizes  # as the solution shows them

    @property
    def score(self) -> float:
        """More is better."""
        return self.model.formulation.parameters.sense * self.result.objective


class Answer(NamedTuple):
    optimum: Optimum
    findings: Findings
    verdict: Verdict


class PathSearch:
    def __init__(self, problem: Equations, simulator: Simulator, survey: Survey, workspace: Workspace) -> None:
        self._problem, self._simulator, self._survey, self._workspace = problem, simulator, survey, workspace
        self._parameters = simulator.parameters
        self._iterations: list[int | None] = []
        self._objectives: list[float | None] = []  # of the starts, signed so that more is better

    def best_answer(self) -> Answer:
        optima = self.on_first_mesh()
        adapts = self._parameters.continuous and not (self._parameters.grid.elements or self._workspace.user_model)
        answer = self._on_finer_meshes(optima) if adapts else self._verified(optima[0], None)
        scale = self._scale(answer.optimum)
        answer.findings.solver = describe_search(self._objectives, self._iterations, scale)
        if self._parameters.continuous:
            answer.findings.solver["elements"] = answer.optimum.mesh.steps
        answer.optimum.model.formulation.move_nodes(answer.optimum.mesh.nodes)
        answer.findings.optimum = ModelOptimum(answer.optimum.model, answer.optimum.result)
        return answer

    def on_first_mesh(self, count: int | None = None) -> list[Optimum]:
        """The best optimum that the starts reach; and in continuous time the next, if it is nearly as good."""
        settings, user_model = self._problem.solver, self._workspace.user_model
        mesh = user_model.formulation.mesh if user_model else first_mesh(self._simulator, self._survey)
        starts = starting_paths(self._simulator, self._survey, count or settings.starts, settings.seed)
        best, self._objectives = self._solve(mesh, starts, self._survey.sizes)
        best = self._well_scaled(best, self._survey.sizes)
        reached = np.array([-np.inf if one is None else one for one in self._objectives])
        gaps = (reached.max() - reached) / self._scale(best)
        if not self._parameters.continuous and (np.isfinite(gaps) & (gaps > 1e-6)).any():
            return [self._after_finer_search(best)]
        runners_up = np.flatnonzero((gaps > 1e-5) & (gaps < _NEAR_TIE))
        if self._parameters.continuous and len(runners_up) and not (self._parameters.grid.elements or user_model):
            with suppress(SolverError):
                return [best, self._solve(mesh, [starts[runners_up[gaps[runners_up].argmin()]]], self._survey.sizes)[0]]
        return [best]

    def _after_finer_search(self, optimum: Optimum) -> Optimum:
        """Where starts end at different optima, as among pulses, a finer search over the states may find a better."""
        start = search_over_states(self._simulator, self._survey._replace(sizes=optimum.sizes), finely=True)
        if start is None or self._workspace.user_changes:
            return optimum
        try:
            other, scores = self._solve(optimum.mesh, [start], optimum.sizes)
        except SolverError:
            return optimum
        self._objectives += scores
        return max(optimum, other, key=lambda one: one.score)

    def _well_scaled(self, optimum: Optimum, used: Sizes) -> Optimum:
        """Solves again in the sizes that the solution shows, for as long as they are far from those that were used."""
        for _ in range(_MOST_RESCALINGS):
            if size_ratio(optimum.sizes, used) <= _BADLY_SCALED:
                break
            used = optimum.sizes
            try:
                optimum = self._solve(optimum.mesh, [optimum.trajectory], used)[0]
            except SolverError:
                break
        return optimum

    def _solve(self, mesh: Mesh, starts: Sequence[Trajectory], sizes: Sizes) -> tuple[Optimum, list[float | None]]:
        grid = Grid(method=self._parameters.grid.method, elements=mesh.steps if self._parameters.continuous else None)
        model = self._workspace.prepare(Path, self._problem, replace(self._parameters, grid=grid))
        path, solver = model.formulation, model.solver
        path.move_nodes(mesh.nodes)
        vectors: list[Floats | Result | None] = [solver.vector(path_start(path, start, sizes)) for start in starts]
        if self._workspace.user_model:
            vectors.append(None)  # the values that the model holds
        elif not self._parameters.continuous and (followed := self._workspace.optimum_to_follow(model)):
            vectors = [followed]
        hints = path_hints(path, solver, sizes, bool(self._workspace.user_changes))
        if self._workspace.user_changes.own_objective:  # of unknown size, and not known to be discounted
            hints = hints._replace(objective_size=None, horizon=None)
        try:
            result, objectives = solver.search(vectors, hints, self._workspace.progress)
        except SolverError as error:
            # The windows of a long horizon may disagree. One solve still sees its end, if the objective is magnified.
            last_discount = float(self._parameters.discount(self._parameters.years))
            if error.status != "failed" or not _FAINTEST_SEEN < last_discount < TRUSTED or not hints.objective_size:
                raise
            whole = hints._replace(horizon=None, objective_size=hints.objective_size * last_discount / TRUSTED)
            result, objectives = solver.search(vectors, whole, self._workspace.progress)
        self._iterations.append(result.iterations)
        trajectory = read_path(path, result)
        shown = sizes_on(self._simulator, trajectory, sizes)
        scores = [None if one is None else self._parameters.sense * one for one in objectives]
        return Optimum(model, mesh, result, trajectory, read_prices(path, result), shown), scores

    def _scale(self, optimum: Optimum) -> float:
        gains = self._simulator.dynamics(*optimum.trajectory)[-1] * self._parameters.discount(optimum.mesh.points)
        gross = np.nan_to_num(np.abs(gains[:-1]), posinf=0.0) @ np.diff(optimum.mesh.points)
        return self._simulator.objective_scale(max(float(gross), abs(optimum.score)), optimum.sizes)

    def _on_finer_meshes(self, optima: list[Optimum]) -> Answer:
        """Doubles the elements until that hardly moves the objective, and every check passes."""
        aim, refuted = tolerances_for(self._parameters).mesh_aim, 0
        if not can_refine(self._parameters, optima[0].mesh):
            return self._verified(optima[0], None)
        while True:
            self._workspace.progress(f"{2 * optima[0].mesh.steps} elements")
            coarser, finer = self._refined(optima)
            change, is_finest = (
                abs(finer.score - coarser.score) / self._scale(finer),
                not can_refine(self._parameters, finer.mesh),
            )
            if change <= aim or is_finest:
                answer = self._verified(finer, change)
                refuted += answer.verdict.refuted
                if not answer.verdict.refuted or is_finest or refuted == _MOST_REFUTED_MESHES:
                    return answer
                finer = answer.optimum
            optima = [finer]

    def _refined(self, optima: list[Optimum]) -> tuple[Optimum, Optimum]:
        """The one that does best on a finer mesh, before and after."""
        pairs, failure = [], None
        for optimum in optima:
            mesh = refined_mesh(self._simulator, optimum.mesh, optimum.trajectory, optimum.sizes)
            try:
                pairs.append((optimum, self._solve(mesh, [optimum.trajectory], optimum.sizes)[0]))
            except SolverError as error:
                failure = error
                with suppress(SolverError):
                    pairs.append((optimum, self._solve(mesh, [self._survey.best], self._survey.sizes)[0]))
        if not pairs:
            raise failure or SolverError("No mesh was solved.")
        return max(pairs, key=lambda pair: pair[1].score)

    def _verified(self, optimum: Optimum, mesh_change: float | None) -> Answer:
        """Starts again from any rival that beats the optimum."""
        answer = self._checked(self._without_idle_floors(optimum), mesh_change)
        for _ in range(_REPAIRS):
            if answer.verdict.better is None:
                break
            try:
                repaired, scores = self._solve(optimum.mesh, [answer.verdict.better], optimum.sizes)
            except SolverError:
                break
            self._objectives += scores
            answer = self._checked(self._without_idle_floors(repaired), mesh_change)
        return answer

    def _without_idle_floors(self, optimum: Optimum) -> Optimum:
        """Solves again without each floor that a state comes near, and that its own dynamics never cross.

        As a stock dies out, the solver's barrier on such a floor would distort its shadow price.
        """
        floors = idle_floors(self._simulator, optimum.trajectory, optimum.sizes)
        if not floors or self._workspace.user_model:
            return optimum
        path, solver = optimum.model.formulation, optimum.model.solver
        path.move_nodes(optimum.mesh.nodes)
        try:
            with path.floors_lowered(floors):
                result = solver.solve(optimum.result, path_hints(path, solver, optimum.sizes, is_changed=False))
        except SolverError:
            return optimum
        self._iterations.append(result.iterations)
        trajectory, states = read_path(path, result), self._parameters.states
        if (trajectory.states.min(axis=1) < states.lower - 1e-7 * optimum.sizes.states).any():
            return optimum
        trajectory = trajectory._replace(states=np.maximum(trajectory.states, states.lower[:, None]))
        freed = optimum._replace(result=result, trajectory=trajectory, prices=read_prices(path, result))
        return freed if freed.score >= optimum.score - 1e-8 * self._scale(optimum) else optimum

    def _checked(self, optimum: Optimum, mesh_change: float | None) -> Answer:
        simulator, changes = self._simulator, self._workspace.user_changes
        trajectory, prices = rounded_path(simulator, optimum.mesh, optimum.trajectory, optimum.prices, optimum.sizes)
        findings = solved_path(simulator, optimum.mesh, trajectory, prices, optimum.result.objective)
        evidence = Evidence(optimum.mesh, prices, optimum.sizes, changes)
        verdict = verify_path(simulator, findings.summary, findings.tables, evidence)
        if self._parameters.continuous and mesh_change is None:
            verdict.checks.append(not_run("mesh", "the mesh was not refined, so a finer one may find a better policy"))
        elif mesh_change is not None:
            detail = f"the change in the objective from {optimum.mesh.steps // 2} to {optimum.mesh.steps} elements"
            verdict.checks.append(measured("mesh", mesh_change, tolerances_for(self._parameters).mesh, detail))
        if self._parameters.backward_differences and verdict.course is not None:
            # Backward differences misstate the value of their own policy, so the simulator's is reported.
            findings.summary |= {"objective": verdict.course.objective, "model_objective": optimum.result.objective}
        negligible = 1e-6 * simulator.objective_scale(0.0, optimum.sizes)
        if verdict.course is not None and verdict.course.gross < negligible and not verdict.refuted:
            findings.summary["objective"] = 0.0  # doing nothing, of which the barrier leaves a trace
        findings.checks = verdict.checks
        return Answer(optimum, findings, verdict)
