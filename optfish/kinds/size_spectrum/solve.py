"""Finds a regime of a size spectrum, tabulates it, and has the simulator check those tables."""

import numpy as np

from optfish.common.aliases import Document, Progress
from optfish.common.arrays import Floats
from optfish.common.errors import NotSolvedError
from optfish.kinds.figure_checks import Figures
from optfish.kinds.findings import Findings, total_iterations
from optfish.kinds.user_changes import NO_CHANGES, UserChanges
from optfish.kinds.user_models import export_model
from optfish.kinds.workspace import ModelOptimum, Workspace
from optfish.problems.size_spectrum.declaration import SizeSpectrum
from optfish.problems.size_spectrum.sections import Map, Regime
from optfish.results.checks import Check, as_one, worst_of
from optfish.solvers import SolverError
from optfish.solvers.aliases import Model
from optfish.solvers.result import arrays_of

from . import notes
from .checking.steady_state import verify_regime, verify_steady_state
from .checking.tables import expect_map
from .checks import REPLAY
from .indicators import Mode
from .optimising import path
from .optimising.calibration import calibrated_solver
from .optimising.linearisation import Linearisation
from .optimising.maps import indicator_map
from .optimising.regimes import solve_regime
from .optimising.steady_state import SteadyStateSolver
from .simulator import Snapshot
from .tables import benefit_columns, calibration_summary, fleet_columns, marks_table, spectrum_tables

_MARKED_REGIMES: tuple[Regime, ...] = ("nash", "optimum")  # on a map, besides the status quo


def build(problem: SizeSpectrum) -> Model:
    """A steady model stands at the answer, which takes solving it."""
    if problem.policy.regime == "path":
        return path.build(problem)
    steady = calibrated_solver(problem, Workspace())
    answer = steady.read(solve_regime(steady, problem.policy.regime))
    objective_size = float(steady.revenue_per_effort.sum())
    return export_model(problem, steady.formulation, steady.start_at(answer.fished), steady.sizes, objective_size)


def solve(problem: SizeSpectrum, workspace: Workspace) -> Findings:
    if problem.policy.regime == "path":
        return path.solve(problem, workspace)
    if workspace.user_model is None:
        steady = calibrated_solver(problem, workspace)
        return _solve_steady_state(problem, steady, steady, NO_CHANGES)
    unchanged = calibrated_solver(problem, workspace.for_yardstick())  # the status quo is free of the user's changes
    with workspace.user_model.formulation.left_as_found():
        steady = SteadyStateSolver(problem, workspace, unchanged.status_quo)
        return _solve_steady_state(problem, steady, unchanged, workspace.user_changes)


def _solve_steady_state(
    problem: SizeSpectrum, steady: SteadyStateSolver, for_map: SteadyStateSolver, user_changes: UserChanges
) -> Findings:
    parameters, fleets = steady.parameters, steady.parameters.fleets
    result = solve_regime(steady, parameters.regime)
    answer = steady.read(result)

    steady.progress("the indicators")
    linear, values = Linearisation(steady), arrays_of(result).values
    slopes = linear.slopes(values)
    benefits = slopes.benefits(parameters.holds_yield)
    keeps_yield = ~np.isnan(fleets.held_catch) | (fleets.is_free & parameters.holds_yield)
    slowest = linear.slowest_mode(values, keeps_yield & (answer.effort > 1e-6))

    findings = Findings(
        summary=_summary(steady, answer, benefits, slowest),
        tables=spectrum_tables(steady.simulator, answer.fished, steady.status_quo),
        checks=[],
        notes=notes.on_setup(problem) + notes.on_steady_state(parameters, answer.effort, benefits, slowest),
        optimum=ModelOptimum(steady.model, result),
    )
    figures = Figures(findings.summary, findings.tables, REPLAY)
    map_check = None
    if problem.map is not None:
        map_check = _add_map(findings, figures, for_map, problem.map, answer.effort, steady.progress)

    steady.progress("verifying")
    findings.checks = verify_steady_state(
        steady.simulator, steady.status_quo, figures, answer, slopes, slowest, user_changes
    )
    if map_check is not None:
        findings.checks.append(map_check)
    findings.solver["iterations"] = total_iterations(steady.iterations)
    if parameters.regime in ("optimum", "nash"):
        findings.solver["optimum"] = "local"
    return findings


def _summary(steady: SteadyStateSolver, answer: Snapshot, benefits: Floats, slowest: Mode | None) -> Document:
    names = steady.parameters.fleets.names
    return {
        "objective": answer.accounts.rent.sum(),
        **fleet_columns(names, answer.effort, answer.accounts),
        **benefit_columns(names, benefits),
        **calibration_summary(steady.parameters, steady.status_quo),
        "growth_rate": None if slowest is None else slowest.eigenvalue.real,
        "period": None if slowest is None else slowest.period,
    }


def _add_map(
    findings: Findings, figures: Figures, steady: SteadyStateSolver, settings: Map, effort: Floats, progress: Progress
) -> Check:
    """Adds the tables `map` and `marks`, and has `figures` compare them. Returns the check of their steady states."""
    parameters = steady.parameters
    marks: dict[str, Floats] = {"today": steady.status_quo.fished.effort}
    checks_of_marks = []
    for regime in _MARKED_REGIMES:
        if regime == parameters.regime:
            marks[regime] = effort
            continue
        try:
            result = solve_regime(steady, regime)
        except (NotSolvedError, SolverError) as error:
            findings.notes.append(f"The map has no mark for {regime}. {error}")
            continue
        mark = steady.read(result)
        slopes = Linearisation(steady).slopes(arrays_of(result).values)
        checks_of_marks.append(verify_regime(steady.simulator, steady.status_quo, mark, slopes, regime, NO_CHANGES))
        marks[regime] = mark.effort

    grid = indicator_map(steady, settings, effort, progress)
    if not grid.checks:
        raise NotSolvedError("No point of the map has a steady state in which fish can grow. Change map.up_to.")
    findings.tables["map"] = grid.columns
    findings.tables["marks"] = marks_table(parameters.fleets.names, marks)
    findings.notes += notes.on_map(parameters, grid.columns["rent"], grid.sampled)
    with np.errstate(all="ignore"):
        expect_map(figures, steady.simulator, grid.evidence, list(marks.values()))
    return as_one("map", worst_of([grid.checks, *checks_of_marks]))
