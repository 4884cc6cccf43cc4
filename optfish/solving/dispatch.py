"""Solves a problem of any kind, and lets no unverified answer out."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from pyomo.common.gc_manager import PauseGC

from ..errors import InfeasibleError, InputError, NotSolvedError, VerificationError
from ..kinds import KINDS
from ..problems.base import Problem
from ..problems.extremes import explaining_overflow
from ..solution import Solution
from ..solvers import SolverError, SolverUnavailableError, UnsupportedModelError
from ..solvers.backends import find_backend
from .findings import Findings
from .own_constraints import check_own_constraints
from .user_models import take_back
from .workspace import Workspace

_REMEDIES = {
    "iteration_limit": "Raise solver.max_iterations.",
    "acceptable": "That is short of an optimum. Try more solver.starts, or another solver.seed.",
    "failed": "Try more solver.starts, another solver.seed, or tighter bounds.",
}


def build(problem: Problem) -> Any:
    problem._check()
    with explaining_overflow(problem):
        return KINDS[problem.kind].optimum().build(problem)


def solve(problem: Problem, model: Any, progress: Callable[[str], None] | None) -> Solution:
    workspace = Workspace(progress)
    if model is None:
        return solve_in(workspace, problem)
    with _in_our_terms():
        workspace.adopt(*take_back(problem, model))
    return solve_in(workspace, problem, into_model=True)


def load_machinery(problem: Problem) -> Any:
    """Imports what solving takes, so that no solve's time includes it. Returns the kind's module."""
    with _in_our_terms():
        find_backend(problem.solver.name)
    return KINDS[problem.kind].optimum()


def solve_in(workspace: Workspace, problem: Problem, into_model: bool = False) -> Solution:
    problem._check()
    optimum = load_machinery(problem)
    started, workspace.last = time.perf_counter(), None
    # A model is a hundred thousand small objects, which the collector would otherwise visit again and again.
    with explaining_overflow(problem), _in_our_terms(), PauseGC():
        findings = optimum.solve(problem, workspace)
    size = _take_from_model(workspace, findings, into_model)
    if into_model:
        findings.checks += check_own_constraints(workspace.changes, workspace.last)
        _record_changes(workspace, findings)
    about = {"name": problem.solver.name, **findings.solver, **size, "seconds": time.perf_counter() - started}
    failed = [check for check in findings.checks if check.status == "failed"]
    status = "refuted" if failed else "optimal"
    solution = Solution(problem, status, findings.summary, findings.tables, findings.checks, findings.notes, about)
    if failed:
        reasons = "; ".join(f"{check.name}: {check.detail} ({_against(check)})" for check in failed)
        cause = f" Note that {workspace.changes.unseen}." if workspace.changes.unseen else ""
        raise VerificationError(f"The simulator refutes the solver's answer. {reasons}.{cause}", solution)
    return solution


def _take_from_model(workspace: Workspace, findings: Findings, into_model: bool) -> dict[str, int]:
    """Returns the model's size, unless the answer came from none."""
    if (result := workspace.last) is None:
        return {}
    if into_model:
        workspace.solver.load(result)
    if rows := workspace.changes.constraints:
        prices = [result.dual(row) for row in rows]
        findings.tables["constraints"] = {"constraint": [row.name for row in rows], "shadow_price": prices}
    compiled = workspace.solver.compiled
    return {"variables": int(compiled.used.sum()), "constraints": len(compiled.rows) - 1}


def _record_changes(workspace: Workspace, findings: Findings) -> None:
    """Marks the answer of a changed model as such, and reports a user's own objective as the objective."""
    changes, summary = workspace.changes, findings.summary
    if not changes.description:
        return
    findings.solver["model_changes"] = changes.description
    findings.notes.append(
        f"You {changes.description} in the Pyomo model, so the problem file alone does not repeat this answer."
    )
    if not changes.own_objective or workspace.last is None:
        return
    findings.solver["own_objective"] = True
    if any(check.name == "replay_objective" and check.passed for check in findings.checks):
        summary["problem_objective"] = summary["objective"]  # the kind has valued the answer in its usual terms too
    summary["objective"] = workspace.last.objective
    if "terminal_value" in summary:
        summary["terminal_value"] = None  # it is a part of the problem's objective, and not of the user's


def _against(check: Any) -> str:
    return "not a number" if check.error is None else f"error {check.error:.2g}, tolerance {check.tolerance:g}"


@contextmanager
def _in_our_terms() -> Iterator[None]:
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
