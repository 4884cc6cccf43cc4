"""Finds and verifies a regime of a size spectrum."""

from typing import Any

import numpy as np

from optfish.common.errors import NotSolvedError
from optfish.formulations.size_spectrum.equations import Reading
from optfish.kinds.figure_checks import Figures
from optfish.kinds.findings import Findings
from optfish.kinds.size_spectrum.optimising.linearisation import Linearised, Mode, Slopes
from optfish.kinds.size_spectrum.optimising.maps import indicator_map
from optfish.kinds.size_spectrum.optimising.steady_state import Steady, as_fished
from optfish.kinds.size_spectrum.simulating.calibration import by_fleet
from optfish.kinds.user_models import export_model
from optfish.kinds.workspace import Workspace
from optfish.problems.size_spectrum.declaration import SizeSpectrum
from optfish.results.checks import Check, as_one, worst_of
from optfish.solvers import Result, SolverError
from optfish.solvers.result import arrays_of

from . import checks as verification
from .checking import tables as figures
from .optimising import path
from .tables import by_fleet_columns, calibration_summary, marks_table, spectrum_tables


def build(problem: SizeSpectrum) -> Any:
    """A steady model stands at the answer, which takes solving it."""
    if problem.policy.regime == "path":
        return path.build(problem)
    steady = Steady(problem, Workspace())
    reading = steady.read(_regime(steady, problem.policy.regime))
    start, sizes = steady.start_at(as_fished(reading)), {id(variable): size for variable, size in steady.sizes}
    return export_model(
        steady.formulation.parameters,
        steady.formulation,
        start,
        [(one, sizes[id(one)]) for one, _ in start],
        float(steady.revenues.sum()),
    )


def solve(problem: SizeSpectrum, workspace: Workspace) -> Findings:
    if problem.policy.regime == "path":
        return path.solve(problem, workspace)
    if not workspace.adopted:
        return _findings(Steady(problem, workspace), None, workspace)
    aside = Steady(problem, workspace.for_yardstick())  # today's sea knows nothing of the user's changes
    with workspace.formulation.left_as_found():
        return _findings(Steady(problem, workspace, aside.today), aside, workspace)


def _regime(steady: Steady, regime: str) -> Result:
    problem, today = steady.problem, steady.today.fished
    effort, catch = by_fleet(problem, "effort"), by_fleet(problem, "catch")
    free = np.isnan(effort) & np.isnan(catch)
    if regime == "today" or not free.any():
        by_yield = free & (problem.policy.hold == "yield")
        landed = steady.simulator.tonnes * today.effort * steady.simulator.stocks(today.state)[0]
        return steady.held(np.where(free & ~by_yield, today.effort, effort), np.where(by_yield, landed, catch))
    start = today if free.all() else as_fished(steady.read(steady.held(np.where(free, today.effort, effort), catch)))
    if regime == "open_access":
        return steady.open_access(effort, catch, start)
    players = [free] if regime == "optimum" else list(np.eye(len(free), dtype=bool)[free])
    return steady.at_rest(effort, catch, players, start, competing=regime == "nash")


def _findings(steady: Steady, aside: Steady | None, workspace: Workspace) -> Findings:
    problem, today, simulator, hold = steady.problem, steady.today, steady.simulator, steady.problem.policy.hold
    result = _regime(steady, problem.policy.regime)
    workspace.progress("the indicators")
    reading, linear = steady.read(result), Linearised(steady)
    slopes = linear.slopes(arrays_of(result).values)
    benefits = slopes.benefits(hold)
    by_yield = np.isnan(by_fleet(problem, "effort")) & ((hold == "yield") | ~np.isnan(by_fleet(problem, "catch")))
    mode = linear.slowest(arrays_of(result).values, by_yield & (reading.effort > 1e-6))
    slowest = None if mode is None else mode.eigenvalue
    summary = {"objective": reading.rent.sum()}
    summary |= by_fleet_columns(
        problem, reading.effort, reading.catch, reading.rent, reading.stock, reading.mean_price, benefits
    )
    summary |= calibration_summary(problem, today)
    summary["growth_rate"] = None if slowest is None else slowest.real
    summary["period"] = 2 * np.pi / abs(slowest.imag) if slowest is not None and abs(slowest.imag) > 1e-4 else None
    findings = Findings(summary, spectrum_tables(simulator, as_fished(reading), today), [], list(problem._sea.notes))
    findings.notes += _remarks(problem, reading.effort, benefits, slowest)
    reported = Figures(findings.summary, findings.tables, verification.REPLAY)
    map_checks = [] if problem.map is None else _add_map(findings, reported, aside or steady, reading.effort, workspace)
    workspace.progress("verifying")
    findings.checks = _verdict(steady, reported, reading, slopes, mode, workspace.user_changes.unseen) + map_checks
    counts, workspace.last = steady.iterations, result
    findings.solver = {"iterations": None if None in counts else sum(filter(None, counts))}
    findings.solver |= {"optimum": "local"} if problem.policy.regime in ("optimum", "nash") else {}
    return findings


def _verdict(
    steady: Steady, reported: Figures, solved: Reading, slopes: Slopes, mode: Mode | None, unseen: str | None
) -> list[Check]:
    """The checks, which read the answer from the finished summary and tables."""
    simulator, today = steady.simulator, steady.today
    reading = figures.reported_reading(steady.problem, reported.summary, reported.tables, solved)
    checks = verification.verify(simulator, today, reading, slopes, steady.problem.policy.regime, unseen)
    checks.append(verification.benefits_in_time(simulator, today.cost_levels, reading, slopes))
    checks.append(figures.check_stability(simulator, reading, reported.summary, mode))
    with np.errstate(all="ignore"):
        figures.expect_steady_summary(reported, simulator, reading, slopes)
        figures.expect_calibration(reported, simulator, today)
        figures.expect_spectrum(reported, simulator, today, reading)
    return checks + reported.checks()


def _remarks(problem: SizeSpectrum, effort: Any, benefits: Any, slowest: complex | None) -> list[str]:
    notes = []
    for name, level, column in zip(problem._fleets, effort, benefits.T, strict=True):
        if np.isnan(column).any():
            notes.append(f"More effort by {name} brings next to no more yield, so its indicators have a pole here.")
        if problem.policy.regime != "today" and problem._fleets[name].effort is None:
            notes += [f"The fleet {name} does not fish."] * bool(level < 1e-6)
            notes += [f"The fleet {name} is at policy.max_effort."] * bool(level > (1 - 1e-6) * problem._max_effort)
    if slowest is None or slowest.real > 0:
        notes.append(
            "Its stability could not be found."
            if slowest is None
            else "This steady state is unstable: a disturbance grows."
        )
    return notes


def _add_map(findings: Findings, reported: Figures, steady: Steady, around: Any, workspace: Workspace) -> list[Check]:
    """Adds the tables `map` and `marks`, has `reported` compare them, and returns the check of the points' seas."""
    problem, marks, checks = steady.problem, {"today": steady.today.fished.effort}, list[list[Check]]()
    for regime in "nash", "optimum":
        if regime == problem.policy.regime:
            marks[regime] = around
            continue
        try:
            result = _regime(steady, regime)
        except (NotSolvedError, SolverError) as error:
            findings.notes.append(f"The map has no mark for {regime}. {error}")
            continue
        reading, slopes = steady.read(result), Linearised(steady).slopes(arrays_of(result).values)
        checks.append(verification.verify(steady.simulator, steady.today, reading, slopes, regime, None))
        marks[regime] = reading.effort
    grid = indicator_map(steady, around, workspace.progress)
    if not grid.checks:
        raise NotSolvedError("No point of the map has a steady state in which fish can grow. Change map.up_to.")
    findings.tables["map"], findings.tables["marks"] = grid.columns, marks_table(problem, marks)
    with np.errstate(all="ignore"):
        figures.expect_map(reported, steady.simulator, grid.efforts, grid.replayed, grid.slopes, grid.beside_pole)
    for at, fleet in enumerate(problem._fleets):
        reported.expect_column("marks", f"effort_{fleet}", [efforts[at] for efforts in marks.values()])
    findings.notes.append(
        f"The map's indicators were checked by differences at {grid.sampled} of its {len(grid.efforts)} points. The "
        "others are unchecked."
    )
    if len(problem._fleets) > 2:
        findings.notes.append(
            "The map holds the other fleets as in the answer. At the marks they differ: see that table."
        )
    if empty := int(np.isnan(findings.tables["map"]["rent"]).sum()):
        findings.notes.append(f"At {empty} points of the map no steady state was found in which fish can grow.")
    return [as_one("map", worst_of([grid.checks, *checks]))]
