"""Solves a problem of any kind, and lets no unverified answer out."""

import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import NamedTuple

from pyomo.common.gc_manager import PauseGC

from optfish.common.aliases import Progress, no_progress
from optfish.common.errors import InfeasibleError, InputError, NotSolvedError, VerificationError
from optfish.problems.base import Problem, validate
from optfish.problems.extremes import explaining_overflow
from optfish.results.checks import Check
from optfish.results.solution import Solution
from optfish.solvers import SolverError, SolverUnavailableError, UnsupportedModelError
from optfish.solvers.aliases import Model
from optfish.solvers.backends import find_backend

from .findings import Findings
from .own_constraints import check_own_constraints
from .register import kind_of
from .user_changes import UserChanges
from .user_models import mark_as_built_from, read_user_model
from .workspace import ModelOptimum, Workspace

_REMEDIES = {
    "iteration_limit": "Raise solver.max_iterations.",
    "acceptable": "That is short of an optimum. Try more solver.starts, or another solver.seed.",
    "failed": "Try more solver.starts, another solver.seed, or tighter bounds.",
}


class Solved(NamedTuple):
    """A verified solution, with what a study needs to go on from it."""

    solution: Solution
    findings: Findings


def build(problem: Problem) -> Model:
    validate(problem)
    with explaining_overflow(problem):
        model = kind_of(problem).build(problem)
    mark_as_built_from(problem, model)
    return model


def solve(problem: Problem, model: Model | None, progress: Progress | None) -> Solution:
    progress = progress or no_progress
    if model is None:
        return solve_in(Workspace(progress=progress), problem)
    with _translating_solver_errors():
        workspace = Workspace.for_user_model(read_user_model(problem, model), progress)
    return solve_in(workspace, problem)


def import_solver(problem: Problem) -> None:
    """Imports what solving takes, so that no solve's time includes it."""
    with _translating_solver_errors():
        find_backend(problem.solver.name)
    kind_of(problem).solution_method()


def solve_in(workspace: Workspace, problem: Problem) -> Solution:
    return solve_with_findings(workspace, problem).solution


def solve_with_findings(workspace: Workspace, problem: Problem) -> Solved:
    """Raises VerificationError if any check fails."""
    validate(problem)
    import_solver(problem)
    find_optimum = kind_of(problem).solution_method()
    started = time.perf_counter()
    # A model is a hundred thousand small objects, which the collector would otherwise visit again and again.
    with explaining_overflow(problem), _translating_solver_errors(), PauseGC():
        findings = find_optimum(problem, workspace)
    if workspace.user_model is not None:
        _report_user_changes(findings, workspace.user_changes)
    seconds = time.perf_counter() - started
    about = {"name": problem.solver.name, **findings.solver, **_model_size(findings.optimum), "seconds": seconds}
    failed = [check for check in findings.checks if check.status == "failed"]
    status = "refuted" if failed else "optimal"
    solution = Solution(problem, status, findings.summary, findings.tables, findings.checks, findings.notes, about)
    if failed:
        reasons = "; ".join(f"{check.name}: {check.detail} ({_error_and_tolerance(check)})" for check in failed)
        cause = f" Note that {workspace.user_changes.caveat}." if workspace.user_changes else ""
        raise VerificationError(f"The simulator refutes the solver's answer. {reasons}.{cause}", solution)
    return Solved(solution, findings)


def _model_size(optimum: ModelOptimum | None) -> dict[str, int]:
    if optimum is None:
        return {}
    compiled = optimum.model.solver.compiled
    return {"variables": int(compiled.used.sum()), "constraints": len(compiled.rows) - 1}


def _report_user_changes(findings: Findings, changes: UserChanges) -> None:
    """Leaves the answer in the user's model, checks and prices their constraints, and says what they changed."""
    optimum = findings.optimum
    if optimum is not None:
        optimum.model.solver.load(optimum.result)
        if rows := changes.added_constraints:
            prices = [optimum.result.dual(row) for row in rows]
            findings.tables["constraints"] = {"constraint": [row.name for row in rows], "shadow_price": prices}
    findings.checks += check_own_constraints(changes, None if optimum is None else optimum.result)
    if not changes:
        return
    findings.solver["model_changes"] = changes.description
    findings.notes.append(
        f"You {changes.description} in the Pyomo model, so the problem file alone does not repeat this answer."
    )
    if changes.own_objective and optimum is not None:
        _report_own_objective(findings, optimum.result.objective)


def _report_own_objective(findings: Findings, objective: float) -> None:
    summary = findings.summary
    findings.solver["own_objective"] = True
    if any(check.name == "replay_objective" and check.passed for check in findings.checks):
        summary["problem_objective"] = summary["objective"]  # the kind has valued the answer in its usual terms too
    summary["objective"] = objective
    if "terminal_value" in summary:
        summary["terminal_value"] = None  # it is a part of the problem's objective, and not of the user's


def _error_and_tolerance(check: Check) -> str:
    return "not a number" if check.error is None else f"error {check.error:.2g}, tolerance {check.tolerance:g}"


@contextmanager
def _translating_solver_errors() -> Iterator[None]:
    try:
        yield
    except (UnsupportedModelError, SolverUnavailableError) as error:
        raise InputError(str(error)) from None
    except SolverError as error:
        if error.status == "infeasible":
            raise InfeasibleError(
                f"No policy was found that keeps the limits. {error} Loosen it, or another."
            ) from None
        raise NotSolvedError(f"{error} {_REMEDIES.get(error.status, '')}".strip(), error.status) from None
