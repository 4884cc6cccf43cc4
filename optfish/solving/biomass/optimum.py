"""Finds and verifies the best path or steady state of a biomass."""

import math
from typing import Any

import numpy as np

from ...errors import InfeasibleError
from ...problems.biomass import Biomass
from ...simulation.biomass import Simulator
from ...solvers import SolverError
from ...verification import biomass as verification
from ...verification.checks import as_one
from ..findings import Findings
from ..user_models import hand_out
from ..workspace import Workspace
from .paths import salvage_of, solve_path
from .points import Point, SteadyStates
from .tables import add_references, arcs, limits_of, path_findings, steady_findings

_DOUBLINGS = 3


def has_envelope(problem: Biomass) -> bool:
    return problem.policy.form == "path" and problem._prices_are_slopes()


def build(problem: Biomass) -> Any:
    """The model as it stands at the answer, on the first mesh."""
    workspace, simulator = Workspace(), Simulator(_with_elements(problem, 0))
    workspace.changes.unseen = "it is to be handed out"
    steady = SteadyStates(simulator, workspace).golden_rule()
    if problem.policy.form == "path":
        solve_path(simulator, steady, workspace, [])
    assert workspace.last is not None
    workspace.solver.load(workspace.last)
    workspace.formulation.problem = problem
    return hand_out(workspace.formulation, [], [], None)


def solve(problem: Biomass, workspace: Workspace) -> Findings:
    simulator, on_path = Simulator(problem), problem.policy.form == "path"
    yardsticks = SteadyStates(simulator, workspace.aside())
    references = yardsticks.references()
    states = yardsticks if on_path else SteadyStates(simulator, workspace)
    steady = states.golden_rule()
    checks = verification.verify_steady(simulator, steady, None if on_path else workspace.changes.unseen)
    if on_path:
        findings = _path(problem, steady, workspace, states.iterations)
        findings.checks.append(as_one("steady_state", checks))
    else:
        findings = steady_findings(problem, steady, checks)
    findings.checks.append(verification.reference_points(simulator, references))
    add_references(findings, simulator, references, steady)
    findings.solver |= {
        "optimum": "local",
        "iterations": None if None in states.iterations else sum(filter(None, states.iterations)),
    }
    return findings


def _with_elements(problem: Biomass, doublings: int) -> Biomass:
    usual = 50 if problem.grid.method == "collocation" else 300
    usual += (
        math.ceil(
            (2 if problem.grid.method == "collocation" else 40)
            * problem.objective.discount_rate
            * problem.objective.years
            / 10
        )
        * 10
        - 10
    )
    return problem.replace({"grid.elements": problem.grid.elements or min(max(usual, 50) * 2**doublings, 20_000)})


def _path(problem: Biomass, steady: Point, workspace: Workspace, iterations: list[int | None]) -> Findings:
    if (floor := problem.limits.min_biomass or 0.0) > problem._initial:
        raise InfeasibleError(
            f"limits.min_biomass = {floor:g} cannot be kept: it fails at time 0. Lower it to stock.initial."
        )
    last = 0 if problem.grid.elements or workspace.adopted else _DOUBLINGS
    for doublings in range(last + 1):
        simulator = Simulator(_with_elements(problem, doublings))
        workspace.progress(f"{simulator.problem.grid.elements} elements")
        try:
            schedule, answer = solve_path(simulator, steady, workspace, iterations)
        except SolverError as error:
            if doublings == last or error.status == "iteration_limit":
                raise
            continue
        salvage = salvage_of(simulator, steady)
        checks = verification.verify_path(simulator, schedule, salvage, answer, workspace.changes.unseen)
        if not any(check.status == "failed" for check in checks):
            break
    discount = np.exp(-problem.objective.discount_rate * schedule.times[:-1])
    prices = np.append(
        answer.stock_prices / discount, salvage.price * problem.stock.capacity * np.exp(answer.depletion[-1])
    )
    findings = path_findings(
        simulator, schedule, answer.depletion, answer.mean_efforts, prices, answer.objective, salvage, checks
    )
    dust = 1e-7 * simulator.gain_size / problem.stock.growth_rate
    for name, limit in limits_of(problem).items():
        findings.summary[f"shadow_price_{name}"] = (
            price if abs((price := answer.limit_prices[name]) * limit) > dust else 0.0
        )
    findings.tables["arcs"] = arcs(simulator, schedule, answer.depletion, answer.mean_efforts)
    findings.solver["elements"] = simulator.problem.grid.elements
    return findings
