"""One run of a study, wherever it takes place."""

import threading
from typing import NamedTuple

import cloudpickle

from optfish.common.errors import OptfishError
from optfish.kinds.register import is_built_in, kind_of, register
from optfish.kinds.solving import solve_in, solve_with_findings
from optfish.kinds.warm_starts import SweepPoint
from optfish.kinds.workspace import ModelCache, Workspace
from optfish.problems.base import Problem
from optfish.results.rows import Row, failed_row, row_of
from optfish.results.solution import Solution
from optfish.solvers import Result


class Run(NamedTuple):
    problem: Problem
    sweep_point: SweepPoint | None = None
    near: Problem | None = None  # a problem whose optimum is to be followed
    alone: bool = False  # shares nothing with other runs, and returns its whole solution


class Outcome(NamedTuple):
    row: Row
    solution: Solution | None = None
    lost: bool = False  # the worker or the program failed, which says nothing about the problem


def failure(status: str, reason: str, lost: bool = False) -> Outcome:
    return Outcome(failed_row(status, reason), lost=lost)


class Runner:
    """Carries out runs one after another, and keeps their compiled models."""

    def __init__(self) -> None:
        self._models = ModelCache()
        self._followed: tuple[Problem, Result | None] | None = None

    def __call__(self, run: Run) -> Outcome:
        try:
            workspace = Workspace(
                ModelCache() if run.alone else self._models,
                sweep_point=run.sweep_point,
                follow=None if run.near is None else self._optimum_of(run.near),
            )
            solution = solve_in(workspace, run.problem)
        except OptfishError as error:
            return failure(error.status, str(error))
        except Exception as error:  # the other runs must stand, whatever befalls this one
            self._models = ModelCache()
            return failure("failed", f"{type(error).__name__}: {error}", lost=True)
        return Outcome(row_of(solution), solution if run.alone else None)

    def _optimum_of(self, problem: Problem) -> Result | None:
        if self._followed is None or self._followed[0] != problem:
            optimum = solve_with_findings(Workspace(self._models), problem).findings.optimum
            self._followed = problem, None if optimum is None else optimum.result
        return self._followed[1]


_RUNNER, _TURN = Runner(), threading.Lock()


def pack(run: Run) -> bytes:
    """A kind of the user's own goes along, since a worker may not know it."""
    kind = kind_of(run.problem)
    return bytes(cloudpickle.dumps((run, None if is_built_in(kind) else kind)))


def run_packed(packed: bytes) -> bytes:
    """What a worker is sent. Each process keeps its compiled models, and its threads take turns with them."""
    with _TURN:
        run, own_kind = cloudpickle.loads(packed)
        if own_kind is not None:
            register(own_kind)
        return bytes(cloudpickle.dumps(_RUNNER(run)))
