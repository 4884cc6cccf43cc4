"""Solves a small complementarity problem: each unknown rises while its push is positive, until a bound stops it."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from optfish.common.arrays import Floats

_SOLVED, _NEARLY_SOLVED = 1e-12, 1e-9  # the second is enough, once no step helps
_SMOOTHING = (*np.geomspace(0.1, 1e-8, 15), 0.0)
_STEP_LENGTHS = 0.4 ** np.arange(12)


class Pushes(NamedTuple):
    values: Floats
    slopes: Callable[[], Floats]  # in the unknowns; worked out only when a step is to be taken


class Complementarity(NamedTuple):
    """Unknowns and pushes are of a size near 1."""

    pushes: Callable[[Floats], Pushes]
    least: Floats
    most: Floats
    most_steps: int = 40  # for each degree of smoothing
    restarts: int = 12

    def solve(self, start: Floats) -> Floats | None:
        """By Newton's method. If that stalls, the bounds are smoothed and sharpened by degrees, from further starts."""
        start = np.clip(start, self.least, self.most)
        point, error = self._newton(start, 0.0)
        generator = np.random.default_rng(0)
        for restart in range(self.restarts):
            if error <= _NEARLY_SOLVED:
                break
            point = np.clip(generator.uniform(size=len(start)) ** 2, self.least, self.most) if restart else start
            for smoothing in _SMOOTHING[restart % 3 * 2 :]:
                point, error = self._newton(point, smoothing)
        if error > _NEARLY_SOLVED:
            return None
        target = point + self.pushes(point).values
        return np.select([target <= self.least, target >= self.most], [self.least, self.most], point)

    def _newton(self, point: Floats, smoothing: float) -> tuple[Floats, float]:
        residuals, slopes = self._residuals(point, smoothing)
        for _ in range(self.most_steps):
            if not np.abs(residuals).max() > max(_SOLVED, 0.01 * smoothing):
                break
            step = np.linalg.lstsq(np.nan_to_num(slopes()), -residuals, rcond=1e-13)[0]
            for length in _STEP_LENGTHS:
                trial = np.clip(point + length * step, self.least, self.most)
                trial_residuals, trial_slopes = self._residuals(trial, smoothing)
                if np.linalg.norm(trial_residuals) < (1 - 1e-4 * length) * np.linalg.norm(residuals):
                    break
            else:
                break
            point, residuals, slopes = trial, trial_residuals, trial_slopes
        return point, float(np.nan_to_num(np.abs(residuals).max(), nan=np.inf))

    def _residuals(self, point: Floats, smoothing: float) -> tuple[Floats, Callable[[], Floats]]:
        """The point, less the point pushed and brought back within its bounds; and the slopes of that."""
        pushes = self.pushes(point)
        under, under_slope = _positive_part(self.least - point - pushes.values, smoothing)
        over, over_slope = _positive_part(point + pushes.values - self.most, smoothing)
        is_free = np.maximum(1 - under_slope - over_slope, 0.0)
        return over - under - pushes.values, lambda: np.diag(1 - is_free) - is_free[:, None] * pushes.slopes()


def _positive_part(x: Floats, smoothing: float) -> tuple[Floats, Floats]:
    """max(x, 0) and its slope, with the corner rounded."""
    if not smoothing:
        return np.maximum(x, 0.0), (x >= 0).astype(float)
    x = np.maximum(x, -1e6)
    root = np.sqrt(x**2 + 4 * smoothing**2)
    return (x + root) / 2, (1 + x / root) / 2
