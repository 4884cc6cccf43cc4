"""One run of a study, wherever it takes place."""

import threading
from typing import Any, NamedTuple

import cloudpickle

from ..errors import OptfishError
from ..problems.base import Problem
from ..solution import Solution
from ..solvers import Result
from ..solving.dispatch import solve_in
from ..solving.trail import Place
from ..solving.workspace import Workspace

Row = dict[str, Any]
EVIDENCE = ("variables", "constraints", "iterations", "distinct_optima", "seconds")


class Run(NamedTuple):
    problem: Problem
    place: Place | None = None  # in a sweep
    near: Problem | None = None  # a problem whose optimum is to be followed
    alone: bool = False  # shares nothing with other runs, and returns its whole solution


class Outcome(NamedTuple):
    row: Row
    solution: Solution | None = None
    lost: bool = False  # the worker or the program failed, which says nothing about the problem


def failure(status: str, reason: str, lost: bool = False) -> Outcome:
    return Outcome({"status": status, "verified": False, "reason": reason}, lost=lost)


def row_of(solution: Solution) -> Row:
    evidence = {name: solution.solver.get(name) for name in EVIDENCE}
    remarks = {"notes": " ".join(solution.notes), "reason": ""}
    return {"status": solution.status, **solution.summary, "verified": True, **evidence, **remarks}


class Runner:
    def __init__(self) -> None:
        self._workspace = Workspace()
        self._followed: tuple[Problem, Result | None] | None = None

    def __call__(self, run: Run) -> Outcome:
        workspace = Workspace() if run.alone else self._workspace
        try:
            workspace.place = workspace.follow = None
            workspace.follow = None if run.near is None else self._optimum_of(run.near)
            workspace.place = run.place
            solution = solve_in(workspace, run.problem)
        except OptfishError as error:
            return failure(error.status, str(error))
        except Exception as error:  # the other runs must stand, whatever befalls this one
            self._workspace = Workspace()
            return failure("failed", f"{type(error).__name__}: {error}", lost=True)
        return Outcome(row_of(solution), solution if run.alone else None)

    def _optimum_of(self, problem: Problem) -> Result | None:
        if self._followed is None or self._followed[0] != problem:
            solve_in(self._workspace, problem)
            self._followed = problem, self._workspace.last
        return self._followed[1]


_RUNNER, _TURN = Runner(), threading.Lock()


def run_packed(packed: bytes) -> bytes:
    """What a worker is sent. Each process keeps its compiled models, and its threads take turns with them."""
    with _TURN:
        return bytes(cloudpickle.dumps(_RUNNER(cloudpickle.loads(packed))))
