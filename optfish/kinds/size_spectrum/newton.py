"""Newton's method for the simulator's implicit steps, with slopes by differences that are kept while they serve."""

import warnings
from collections.abc import Callable, Hashable
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import LinAlgWarning, lu_factor, lu_solve

from optfish.common.arrays import Floats

T = TypeVar("T")
Equations = Callable[[Floats], tuple[Floats, T]]  # the residuals at one point or at rows of points, and what gave them
_Factors = tuple[Floats, NDArray[np.int32]]

_TOLERANCE = 1e-11
_MAX_ITERATIONS = 150
_DIFFERENCE_STEP = 1e-6


class UnsettledError(ArithmeticError):
    """No steady state was found."""


class Newton:
    def __init__(self) -> None:
        self._factors: dict[Hashable, _Factors] = {}

    def solve(self, equations: Equations[T], point: Floats, key: Hashable, batches: int) -> T:
        """Systems with the same `key` share their slopes. Those are worked out in so many batches, to bound memory."""
        residuals, found = equations(point)
        for _ in range(_MAX_ITERATIONS):
            error = np.abs(residuals).max()
            if error < _TOLERANCE:
                return found
            slopes_are_new = key not in self._factors
            if slopes_are_new:
                self._factors[key] = _factorised_slopes(equations, point, residuals, batches)
            change = -lu_solve(self._factors[key], residuals, check_finite=False)
            improved = _line_search(equations, point, residuals, change, tries=6 if slopes_are_new else 1)
            if improved is not None:
                point, residuals, found = improved
            elif slopes_are_new:
                break
            if not np.abs(residuals).max() < 0.4 * error:
                del self._factors[key]
        self._factors.pop(key, None)
        raise UnsettledError


def _factorised_slopes(equations: Equations[T], point: Floats, residuals: Floats, batches: int) -> _Factors:
    directions = np.array_split(np.eye(len(point)), batches)
    moved = np.concatenate([equations(point + _DIFFERENCE_STEP * batch)[0] for batch in directions])
    with warnings.catch_warnings(action="ignore", category=LinAlgWarning):  # singular slopes fail the line search
        factors: _Factors = lu_factor((moved - residuals).T / _DIFFERENCE_STEP, check_finite=False)
    return factors


def _line_search(
    equations: Equations[T], point: Floats, residuals: Floats, change: Floats, tries: int
) -> tuple[Floats, Floats, T] | None:
    """Halves the change until the residuals fall. No unknown moves by more than 2."""
    for length in min(1.0, 2 / np.abs(change).max()) * 0.5 ** np.arange(tries):
        trial = point + length * change
        trial_residuals, found = equations(trial)
        if np.linalg.norm(trial_residuals) < np.linalg.norm(residuals):
            return trial, trial_residuals, found
    return None
