"""Checks the tables and the summary of a path against the simulator.

They test the solution of the equations as written. No check can tell whether those are the ones that were meant.
"""

from typing import NamedTuple

import numpy as np

from optfish.common.aliases import Summary, Tables
from optfish.common.arrays import Floats
from optfish.kinds.user_changes import UserChanges
from optfish.problems.equations.mesh import Mesh
from optfish.problems.equations.trajectory import PathPrices, Sizes, Trajectory
from optfish.results.checks import Check, measured, not_run, worst

from .checking.limits import limit_checks
from .checking.optimality import optimality_checks
from .checking.rivals import rivals_check
from .checking.tables import figure_checks, reported_path
from .checking.tolerances import Tolerances, tolerances_for
from .simulating.sizes import state_scales
from .simulating.steps import restart_nodes, singular_steps, steep_elements, step_slopes
from .simulator import Course, Schedule, Simulator, UndefinedError

_BETWEEN_POINTS = np.array([0.4, 0.83])  # shares of an element at which the model imposes no limit


class Evidence(NamedTuple):
    """What the checks need beside the tables, which hold only the nodes."""

    mesh: Mesh
    prices: PathPrices  # the prices of limits within the elements
    sizes: Sizes
    user_changes: UserChanges


class Verdict(NamedTuple):
    checks: list[Check]
    course: Course | None = None  # the replay
    restarts: int = 0  # how often it was put back on the reported states
    singular_times: tuple[float, ...] = ()  # at which the dynamics have an all but infinite slope
    better: Trajectory | None = None  # a policy that beats the answer

    @property
    def refuted(self) -> bool:
        return any(check.status == "failed" for check in self.checks)


def verify_path(simulator: Simulator, summary: Summary, tables: Tables, evidence: Evidence) -> Verdict:
    parameters, (mesh, prices, sizes, user_changes) = simulator.parameters, evidence
    tolerances, reported = tolerances_for(parameters), reported_path(parameters, tables["path"])
    schedule = Schedule.through(parameters, reported.times, reported.controls)
    shares = np.union1d(mesh.shares, _BETWEEN_POINTS) if parameters.continuous else mesh.shares
    try:
        slopes = step_slopes(simulator, schedule, reported.states[:, :-1], sizes, mesh.shares)
        restarts = restart_nodes(slopes, sizes)
        course = simulator.follow(schedule, sizes, shares, {node: reported.states[:, node] for node in restarts})
    except UndefinedError as error:
        return Verdict([measured("replay_states", np.nan, tolerances.states, f"the replay breaks off: {error}")])
    checks = [
        _states_check(simulator, reported, course.trajectory.states[:, :: len(shares)], sizes, tolerances),
        _objective_check(simulator, summary, course, evidence, tolerances),
        *limit_checks(simulator, course.trajectory, sizes, tolerances.limits),
        *figure_checks(simulator, summary, tables, mesh, prices),
    ]
    if user_changes:
        unchecked = [not_run(name, user_changes.caveat) for name in ("optimum", "prices", "rivals")]
        return Verdict(checks + unchecked, course, len(restarts))
    steep = steep_elements(simulator, reported, sizes)
    checks += optimality_checks(simulator, tables["path"], mesh, prices, course.trajectory, slopes, steep, sizes)
    rivals, better = rivals_check(simulator, reported, course, sizes, tolerances)
    singular = tuple(reported.times[sorted({*singular_steps(slopes, sizes), *steep})].tolist())
    return Verdict([*checks, rivals], course, len(restarts), singular, better)


def _states_check(
    simulator: Simulator, reported: Trajectory, replayed: Floats, sizes: Sizes, tolerances: Tolerances
) -> Check:
    scale = state_scales(replayed, sizes)
    error, (state, node) = worst(np.abs(reported.states - replayed) / scale)
    detail = f"{simulator.parameters.states.names[state]} differs most at time {reported.times[node]:.6g}"
    return measured("replay_states", error, tolerances.states, detail)


def _objective_check(
    simulator: Simulator, summary: Summary, course: Course, evidence: Evidence, tolerances: Tolerances
) -> Check:
    if evidence.user_changes.own_objective:
        return not_run("replay_objective", evidence.user_changes.caveat)
    claims = np.array([summary[name] for name in ("objective", "model_objective") if name in summary])
    error = np.abs(claims - course.objective).max() / simulator.objective_scale(course.gross, evidence.sizes)
    return measured("replay_objective", error, tolerances.objective, f"the simulator finds {course.objective:.9g}")
