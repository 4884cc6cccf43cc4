"""Cuts a discounted horizon into overlapping windows.

A solver works to a tolerance on the whole objective, so it cannot see stages whose discount factor is below it, and
leaves nonsense there. Each window is therefore solved in the money of its own first stage.
"""

from typing import NamedTuple

import numpy as np

from .arrays import Floats, Indices, Mask
from .compiled import OBJECTIVE, Compiled

# Discount factors, from a window's first stage.
_STEP_BACK = 1e-4  # under a binding limit the next window begins here, since its first multipliers are not unique
TRUSTED = 1e-5  # stages worth at least this are solved accurately
_SEEN = 1e-9  # stages worth less than this hardly affect the trusted ones, and are left out


class Horizon(NamedTuple):
    stages: Indices  # of each variable; -1 where unknown
    discounts: Floats  # the discount factor of each stage; never rising
    memory: int  # how many stages a decision can take to show its effects
    far_reaching: bool = False  # a constraint on the last stages may bind a decision of the first


class Window(NamedTuple):
    begin: int
    step_back: int
    trusted: int  # the first stage that is not
    end: int


class Windows:
    def __init__(self, compiled: Compiled, horizon: Horizon, movable: Mask) -> None:
        self.discounts, self.memory = horizon.discounts, horizon.memory
        rows, columns = compiled.incidence()
        kept = movable[columns] & (rows != OBJECTIVE)
        self._rows, self._columns = rows[kept], columns[kept]
        self.stages = horizon.stages.copy()
        unknown = movable & (self.stages < 0)
        self._may_truncate = not (
            horizon.far_reaching or unknown.any()
        )  # a row left out may be a variable's only bound
        if unknown.any():
            self._place(unknown, len(compiled.rows))
        self.row_stages = self._latest(len(compiled.rows))

    def _latest(self, row_count: int) -> Indices:
        latest = np.full(row_count, -1, np.intp)
        np.maximum.at(latest, self._rows, self.stages[self._columns])
        return latest

    def _place(self, unknown: Mask, row_count: int) -> None:
        """A variable without a stage is decided with the first row that it shares with a staged one."""
        beside = self._latest(row_count)[self._rows]
        first = np.full(len(self.stages), len(self.discounts), np.intp)
        np.minimum.at(first, self._columns[beside >= 0], beside[beside >= 0])
        self.stages[unknown] = np.where(first < len(self.discounts), first, 0)[unknown]

    @staticmethod
    def counterparts(stages: Indices, stage: int) -> tuple[Indices, Indices]:
        """The variables or rows of each later stage that has as many as this one, and those that match them in it."""
        sources, later = np.flatnonzero(stages == stage), np.flatnonzero(stages > stage)
        later = later[np.bincount(stages[later])[stages[later]] == len(sources)]
        return later[np.argsort(stages[later], kind="stable")], np.resize(sources, len(later))

    def starting_at(self, begin: int) -> Window:
        count = len(self.discounts)
        step_back, trusted, end = (
            max(int(np.count_nonzero(self.discounts >= share * self.discounts[begin])), begin + 1)
            for share in (_STEP_BACK, TRUSTED, _SEEN)
        )
        end = max(end, trusted + 2 * self.memory) if self._may_truncate else count
        return Window(begin, step_back, trusted, min(end, count))
